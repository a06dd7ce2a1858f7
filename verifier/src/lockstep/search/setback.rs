//! Why an attempt of the search failed.

use katval_ir::Span;

use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Invariant;
use crate::lockstep::describe::Namer;
use crate::symbolic::code::Pc;
use crate::symbolic::state::State;
use crate::symbolic::term::Terms;

pub(crate) struct Setback {
    pub(super) cause: Cause,
    /// The instructions of `before` and `after` at which it happened.
    pub(crate) places: [Span; 2],
    pub(crate) terms: Terms,
    pub(crate) halt: Halt,
}

/// Where an attempt stopped, for a caller that would rewrite the code there and try again.
#[derive(Default)]
pub(crate) struct Halt {
    pub(crate) pcs: [Pc; 2],
    /// What could not be shown and on which path, if it was on one.
    pub(crate) gap: Option<Box<(Gap, Path)>>,
    /// The fuel that the attempt used.
    pub(crate) spent: usize,
}

pub(super) enum Cause {
    Gap(Gap),
    /// A gap on the way from a node, or from the start. The states give names to its terms.
    OnPath {
        gap: Gap,
        origin: Option<Invariant>,
        reached: Box<[State; 2]>,
    },
    OutOfFuel,
    TooMuchLive,
}

impl Setback {
    /// Whether every other strategy would fail in the same way.
    pub(crate) fn is_final(&self) -> bool {
        matches!(self.cause, Cause::TooMuchLive | Cause::Gap(Gap::Time))
    }

    /// Whether the attempt was cut short, so that it says nothing of what is wrong with the pair.
    pub(crate) fn is_out_of_fuel(&self) -> bool {
        matches!(self.cause, Cause::OutOfFuel)
    }

    /// The cause in words, with the names that `pair` uses.
    pub(crate) fn reason(&self, pair: &Pair) -> String {
        let namer = |origin| Namer::new(pair, &self.terms, origin);
        match &self.cause {
            Cause::Gap(gap) => namer(None).gap(gap),
            Cause::OnPath { gap, origin, reached } => {
                namer(origin.as_ref()).moved_to(reached).gap(gap)
            }
            Cause::TooMuchLive => "too many variables are live across too many branches".into(),
            Cause::OutOfFuel => {
                "the search for a way to match the two sides ran out of steps".into()
            }
        }
    }
}
