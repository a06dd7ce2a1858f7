//! The star of a matrix of expressions.

use crate::{Arena, Expr};

/// Turns `matrix[i][j]`, the steps from `i` to `j`, into all the paths from `i` to `j`.
///
/// This is Gauss-Jordan elimination. State 0 goes last, so its row reads as a loop and its exits.
pub(crate) fn close(arena: &mut Arena, matrix: &mut [Vec<Expr>]) {
    let size = matrix.len();
    for pivot in (0..size).rev() {
        let rounds = arena.star(matrix[pivot][pivot]);
        matrix[pivot][pivot] = Expr::ONE;
        let onward: Vec<Expr> = matrix[pivot].iter().map(|&exit| arena.seq(rounds, exit)).collect();
        for row in matrix.iter_mut() {
            let entry = std::mem::replace(&mut row[pivot], Expr::ZERO);
            for (paths, &onward) in row.iter_mut().zip(&onward) {
                let through = arena.seq(entry, onward);
                *paths = arena.sum(*paths, through);
            }
        }
        matrix[pivot] = onward;
    }
}
