//! Matrices over any model.

use super::Model;

/// A rectangular table of elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix<E> {
    rows: usize,
    columns: usize,
    entries: Vec<E>,
}

impl<E> Matrix<E> {
    /// The matrix that has `entry(row, column)` in each place.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> E) -> Self {
        let places = (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)));
        Matrix { rows, columns, entries: places.map(|(row, column)| entry(row, column)).collect() }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The entry at a place, if the matrix reaches so far.
    pub fn get(&self, row: usize, column: usize) -> Option<&E> {
        (row < self.rows && column < self.columns)
            .then(|| &self.entries[row * self.columns + column])
    }
}

/// The matrices over a model. A test is a diagonal matrix of tests.
///
/// `0` and `1` are square, of the given size. The operations take matrices of any shape, so that an
/// automaton can be evaluated as `start;moves*;finish`; where shapes do not fit, the missing entries
/// count as `0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrices<M> {
    model: M,
    size: usize,
}

impl<M: Model> Matrices<M> {
    /// The matrices over `model`, with units of `size` rows and columns.
    pub fn new(model: M, size: usize) -> Self {
        Matrices { model, size }
    }

    /// The square matrix that has `entry(i)` on its diagonal and `0` elsewhere.
    pub fn diagonal(&self, mut entry: impl FnMut(usize) -> M::Element) -> Matrix<M::Element> {
        Matrix::from_fn(
            self.size,
            self.size,
            |i, j| if i == j { entry(i) } else { self.model.zero() },
        )
    }

    fn at(&self, x: &Matrix<M::Element>, row: usize, column: usize) -> M::Element {
        x.get(row, column).cloned().unwrap_or_else(|| self.model.zero())
    }
}

impl<M: Model> Model for Matrices<M> {
    type Element = Matrix<M::Element>;

    fn zero(&self) -> Self::Element {
        self.diagonal(|_| self.model.zero())
    }

    fn one(&self) -> Self::Element {
        self.diagonal(|_| self.model.one())
    }

    fn sum(&self, x: &Self::Element, y: &Self::Element) -> Self::Element {
        let entry = |i, j| self.model.sum(&self.at(x, i, j), &self.at(y, i, j));
        Matrix::from_fn(x.rows.max(y.rows), x.columns.max(y.columns), entry)
    }

    fn product(&self, x: &Self::Element, y: &Self::Element) -> Self::Element {
        Matrix::from_fn(x.rows, y.columns, |i, j| {
            let paths =
                (0..x.columns).filter_map(|k| Some(self.model.product(x.get(i, k)?, y.get(k, j)?)));
            paths.fold(self.model.zero(), |sum, path| self.model.sum(&sum, &path))
        })
    }

    /// Kleene's algorithm: allows paths through one more index at a time.
    fn star(&self, x: &Self::Element) -> Self::Element {
        let (model, size) = (&self.model, x.rows.max(x.columns));
        let paths = (0..size).fold(x.clone(), |paths, via| {
            let loops = model.star(&self.at(&paths, via, via));
            let into =
                Matrix::from_fn(size, 1, |i, _| model.product(&self.at(&paths, i, via), &loops));
            let onward = Matrix::from_fn(1, size, |_, j| self.at(&paths, via, j));
            self.sum(&paths, &self.product(&into, &onward))
        });
        let stay =
            Matrix::from_fn(size, size, |i, j| if i == j { model.one() } else { model.zero() });
        self.sum(&stay, &paths)
    }

    fn complement(&self, test: &Self::Element) -> Self::Element {
        self.diagonal(|i| self.model.complement(&self.at(test, i, i)))
    }
}
