//! What a run shows and how it ends.

use std::fmt;

use crate::Error;
use crate::bril::Literal;

/// A finished run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// How it ended.
    pub outcome: Outcome,
    /// The instructions executed, counted as by `brili -p`.
    pub steps: u64,
    /// With [`Future::PrintsBeforeReturning`]: what the next `print` prints if one runs, where the
    /// invariant shows that too.
    pub next_print: Option<Vec<Value>>,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The function returned.
    Returned(Returned),
    /// The program committed an error.
    Error(Error),
    /// The run came back to an earlier state, so it takes one path for ever and commits no error.
    Endless {
        /// Whether the part that repeats prints. What it prints may change from round to round.
        prints: bool,
    },
    /// The run was cut short, and an invariant shows this much of how it would go on.
    Foreseen(Future),
    /// The run was cut short, which says nothing of how it would go on.
    Limit(Limit),
    /// The observer stopped the run.
    Stopped,
}

/// What lies ahead of a run. Each of these says more than the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Future {
    /// It prints once more, fails or never ends.
    PrintsBeforeReturning,
    /// It fails or never ends.
    NeverReturns,
    /// It never ends, and commits no error.
    NeverEnds,
}

/// The bound that cut a run short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// Too many instructions.
    Steps,
    /// Too many calls in progress.
    Depth,
    /// Too many cells.
    Memory,
    /// Too much printed.
    Output,
    /// The deadline passed.
    Time,
}

/// What a function left to its caller, in a form that compares between programs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Returned {
    /// The value returned.
    pub value: Option<Cell>,
    /// The arrays of the arguments, with no cells if they were freed. Then the other allocations
    /// that `value` and those arrays lead to, in the order that a breadth-first walk meets them.
    pub heap: Vec<Vec<Cell>>,
    /// How many other allocations were never freed.
    pub leaked: usize,
}

/// An argument, a returned value, or the content of a heap cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cell {
    /// Nothing was stored here.
    Unwritten,
    /// A scalar.
    Scalar(Literal),
    /// A pointer into a live allocation.
    Pointer {
        /// An index of [`Returned::heap`], or of [`Arguments::arrays`](super::Arguments::arrays).
        allocation: usize,
        /// The cell, which may be out of bounds.
        offset: i64,
    },
    /// A pointer into memory that was freed.
    Dangling,
}

/// An argument of `print`. Values that differ may still print alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A scalar.
    Scalar(Literal),
    /// Any pointer.
    Pointer,
}

impl Value {
    /// The line that `print` writes for `values`, without its line break.
    pub fn line(values: &[Value]) -> impl fmt::Display {
        fmt::from_fn(move |out| {
            let Some((first, rest)) = values.split_first() else { return Ok(()) };
            write!(out, "{first}")?;
            rest.iter().try_for_each(|value| write!(out, " {value}"))
        })
    }
}

/// The value as `print` writes it.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Scalar(literal) => literal.print(out),
            Value::Pointer => out.write_str("[object Object]"),
        }
    }
}
