//! Each circuit computes what its operation does, on every pair of four-bit words.

use batsat::Lit;
use katval_ir::bril::{Arith, Literal};

use super::circuit::Circuit;
use super::words::Word;

const WIDTH: usize = 4;

fn build(circuit: &mut Circuit, op: Arith, x: &[Lit], y: &[Lit]) -> Word {
    match op {
        Arith::Add => circuit.add(x, y),
        Arith::Sub => circuit.subtract(x, y),
        Arith::Mul => circuit.multiply(x, y),
        Arith::Div => circuit.divide(x, y),
        Arith::Bitand => circuit.bitand(x, y),
        Arith::Shl | Arith::Shr => circuit.shift(x, y, op == Arith::Shl),
        Arith::Lt => vec![circuit.less(x, y)],
        _ => vec![circuit.equal(x, y)],
    }
}

/// A word with this value, which the circuit either knows or must work out.
fn operand(circuit: &mut Circuit, value: i64, is_constant: bool) -> Word {
    let constant = circuit.word(value.cast_unsigned(), WIDTH);
    if is_constant {
        return constant;
    }
    let word: Word = (0..WIDTH).map(|_| circuit.fresh()).collect();
    let is_equal = circuit.equal(&word, &constant);
    circuit.require_any(&[is_equal]);
    word
}

#[test]
fn circuits_force_the_right_result_at_four_bits() {
    use Arith::{Add, Bitand, Div, Eq, Lt, Mul, Shl, Shr, Sub};
    for op in [Add, Sub, Mul, Div, Bitand, Shl, Shr, Lt, Eq] {
        for (x, y, known) in (0..1024).map(|n: i64| (n % 16 - 8, n / 16 % 16 - 8, n / 256)) {
            let count = if matches!(op, Shl | Shr) { y & 3 } else { y };
            let expected = match op.evaluate(&[Literal::Int(x), Literal::Int(count)]) {
                Some(Literal::Int(value)) => value,
                other => i64::from(other == Some(Literal::Bool(true))),
            };
            let circuit = &mut Circuit::new(usize::MAX);
            let words = [(x, 1), (y, 2)].map(|(it, bit)| operand(circuit, it, known & bit != 0));
            let result = build(circuit, op, &words[0], &words[1]);
            assert_eq!(circuit.is_satisfiable(), Some(true));
            let expected = circuit.word(expected.cast_unsigned(), result.len());
            let is_right = circuit.equal(&result, &expected);
            circuit.require_any(&[!is_right]);
            assert_eq!(circuit.is_satisfiable(), Some(false), "{op:?} {x} {y}");
        }
    }
}
