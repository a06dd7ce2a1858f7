//! Why an attempt of the search failed.

use katval_ir::Span;

use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Invariant;
use crate::lockstep::complaint::Complaint;
use crate::symbolic::code::Pc;
use crate::symbolic::machine::Thread;
use crate::symbolic::state::State;
use crate::symbolic::term::{Operator, Term, Terms};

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

/// A path on which the proof failed, for finding a witness on it and the instruction to blame.
pub(crate) struct Unclosed {
    pub(crate) terms: Terms,
    /// What holds if the path is taken and what could not be shown is false.
    pub(crate) condition: Vec<(Term, bool)>,
    /// Both sides at its end.
    pub(crate) threads: [Thread; 2],
    /// The instruction of `after` that may fail, if that is the trouble.
    pub(crate) hazard: Option<Span>,
    /// Whether the trouble is that the sides have come to unlike places.
    pub(crate) is_of_control: bool,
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

    /// The path that could not be closed, if the attempt failed on one.
    pub(crate) fn into_unclosed(self) -> Option<Unclosed> {
        let (mut terms, (gap, path)) = (self.terms, *self.halt.gap?);
        let (goal, hazard) = match gap {
            Gap::Debt(debt) => (Some(debt.condition), debt.cause.map(|(_, span)| span)),
            Gap::Unequal(_, values) => (terms.apply(Operator::Same, &values), None),
            Gap::Unproved(fact) => (Some(fact), None),
            _ => (None, None),
        };
        let condition =
            goal.map(|goal| (goal, false)).into_iter().chain(path.facts.iter()).collect();
        let is_of_control = matches!(gap, Gap::Mismatch { .. });
        Some(Unclosed { terms, condition, threads: path.threads, hazard, is_of_control })
    }

    /// The cause in words, with the names that `pair` uses.
    pub(crate) fn reason(&self, pair: &Pair) -> String {
        match &self.cause {
            Cause::Gap(gap) => Complaint::new(pair, &self.terms, &[]).of(gap),
            Cause::OnPath { gap, origin, reached } => {
                let earlier = origin.iter().map(|it| &it.states);
                let states: Vec<_> = [&**reached].into_iter().chain(earlier).collect();
                Complaint::new(pair, &self.terms, &states).of(gap)
            }
            Cause::TooMuchLive => "too many variables change at too many branches".into(),
            Cause::OutOfFuel => {
                "the search for a way to match the two sides ran out of steps".into()
            }
        }
    }
}
