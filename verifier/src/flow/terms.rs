//! Hash-consed terms: the values of variables when nothing is known of the functions.

use indexmap::IndexSet;
use katval_kat::{Action, Test};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

const MAX_BYTES: usize = 256 << 20;

/// A term of one [`Terms`]. Equal ids mean equal terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Term(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Symbol {
    /// The function whose name has this number.
    Function(usize),
    Predicate(usize),
    /// The state after an opaque action, as a function of every slot.
    Action(Action),
    /// An opaque test, as a function of every slot.
    Test(Test),
    /// The state after a reset, as a function of what it keeps and of the state that has no name.
    Reset,
    /// What a state has in this slot.
    Part(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    /// An unknown: the first value of the slot with this number, or a variable of a pattern.
    Leaf(usize),
    Apply(Symbol, SmallVec<[Term; 3]>),
}

#[derive(Default)]
pub(super) struct Terms {
    shapes: IndexSet<Shape, FxBuildHasher>,
    names: IndexSet<String, FxBuildHasher>,
    /// Roughly the memory that `shapes` takes.
    bytes: usize,
}

impl Terms {
    pub(super) fn leaf(&mut self, number: usize) -> Term {
        Term(self.shapes.insert_full(Shape::Leaf(number)).0)
    }

    pub(super) fn apply(&mut self, symbol: Symbol, args: &[Term]) -> Term {
        let (index, is_new) = self.shapes.insert_full(Shape::Apply(symbol, args.into()));
        self.bytes += if is_new { 2 * size_of::<Shape>() + size_of_val(args) } else { 0 };
        Term(index)
    }

    /// Whether whatever makes terms should give up.
    pub(super) fn is_full(&self) -> bool {
        self.bytes > MAX_BYTES
    }

    pub(super) fn shape(&self, term: Term) -> &Shape {
        &self.shapes[term.0]
    }

    pub(super) fn number_of(&mut self, name: &str) -> usize {
        self.names.get_index_of(name).unwrap_or_else(|| self.names.insert_full(name.into()).0)
    }

    pub(super) fn name(&self, number: usize) -> &str {
        &self.names[number]
    }

    /// `template` with `values` for its leaves. It recurses, so `template` must come from source
    /// text, where nesting is limited.
    pub(super) fn evaluate(&mut self, template: Term, values: &[Term]) -> Term {
        match self.shape(template).clone() {
            Shape::Leaf(slot) => values[slot],
            Shape::Apply(symbol, mut args) => {
                args.iter_mut().for_each(|arg| *arg = self.evaluate(*arg, values));
                self.apply(symbol, &args)
            }
        }
    }
}
