//! Why an attempt of the search failed.

use katval_ir::Span;

use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::schedule::Invariant;
use crate::lockstep::describe::Namer;
use crate::symbolic::state::State;
use crate::symbolic::term::Terms;

pub(crate) struct Setback {
    pub(super) cause: Cause,
    /// The instructions of `before` and `after` at which it happened.
    pub(crate) places: [Span; 2],
    pub(super) terms: Terms,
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
        matches!(self.cause, Cause::TooMuchLive)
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
