//! The untrusted search for a [`Schedule`]. A mistake here can cost a proof but never make one.
//!
//! It runs both functions symbolically from one pair of branches or effects to the next ([`walk`]),
//! choosing which side moves ([`align`]). Where ways meet it keeps what they have in common
//! ([`merge`]), and at loops it starts from the state on entry and weakens that until it survives
//! an iteration ([`induction`]). [`graph`] drives this to a fixpoint. Cheap attempts come first.

mod align;
mod case;
mod columns;
mod export;
mod frames;
mod graph;
mod guess;
mod induction;
mod key;
mod lemmas;
mod merge;
mod ranks;
mod recipes;
mod survey;
mod walk;

use std::time::Instant;

use katval_ir::Span;

use self::survey::Survey;
use crate::lockstep::Side;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::schedule::{Invariant, Schedule};
use crate::lockstep::describe::Namer;
use crate::symbolic::state::State;
use crate::symbolic::term::{Sort, Term, Terms};

/// How hard to try. Each level does what the ones before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    /// Keeps only which variables are equal, and the values of those that a loop leaves alone.
    Equalities,
    /// Also writes variables as terms over others, and keeps the facts that all ways in share.
    Relations,
    /// Also looks for orderings, and for what cells hold.
    Lemmas,
    /// Also counts each loop's iterations, and asks the solver about every branch.
    Counters,
    /// Also keeps apart the ways into each node, which peels loops and threads jumps, and makes
    /// nodes only at branches and effects.
    Paths,
    /// Also runs loops whose tests are constant to their end.
    Unrolling,
}

/// Why an attempt failed.
pub(crate) struct Setback {
    pub(crate) cause: Cause,
    pub(crate) places: [Span; 2],
    pub(crate) terms: Terms,
}

pub(crate) enum Cause {
    Gap(Gap),
    /// A gap on the way from a node, or from the start. The states give names to its terms.
    OnPath {
        gap: Gap,
        origin: Option<Invariant>,
        reached: Box<[State; 2]>,
    },
    OutOfSteps,
    TooMuchLive,
}

impl Setback {
    /// The cause in words, with the names that `pair` uses.
    pub(crate) fn reason(&self, pair: &Pair) -> String {
        let namer = |origin| Namer::new(pair, &self.terms, origin);
        match &self.cause {
            Cause::Gap(gap) => namer(None).gap(gap),
            Cause::OnPath { gap, origin, reached } => {
                namer(origin.as_ref()).moved_to(reached).gap(gap)
            }
            Cause::TooMuchLive => TOO_MUCH_LIVE.into(),
            Cause::OutOfSteps => OUT_OF_STEPS.into(),
        }
    }
}

pub(crate) const TOO_MUCH_LIVE: &str = "too many variables are live across too many branches";
pub(crate) const OUT_OF_STEPS: &str =
    "the search for a way to match the two sides ran out of steps";

/// Looks for a schedule.
pub(crate) fn find(
    pair: &Pair,
    effort: Effort,
    deadline: Option<Instant>,
) -> Result<Schedule, Box<Setback>> {
    let terms = Terms::new(pair.nans_differ);
    let [Some(before), Some(after)] = pair.code.each_ref().map(Survey::new) else {
        let places =
            pair.code.each_ref().map(|code| code.spans.first().copied().unwrap_or_default());
        return Err(Box::new(Setback { cause: Cause::TooMuchLive, places, terms }));
    };
    let surveys = [before, after];
    let size = surveys.iter().map(Survey::weight).sum::<usize>();
    let fuel = match effort {
        Effort::Equalities => 20_000 + 200 * size,
        _ => 300_000 + 500 * size,
    };
    let search = Search { pair, surveys, terms, next_symbol: 0, effort, fuel, deadline };
    graph::explore(search)
}

/// What every part of one attempt shares.
struct Search<'a> {
    pair: &'a Pair,
    surveys: [Survey; 2],
    terms: Terms,
    /// The number of the next symbol.
    next_symbol: u32,
    effort: Effort,
    /// Work left, in units of about one instruction.
    fuel: usize,
    deadline: Option<Instant>,
}

impl Search<'_> {
    fn survey(&self, side: Side) -> &Survey {
        &self.surveys[side.index()]
    }

    fn fresh_symbol(&mut self, sort: Sort) -> Term {
        let symbol = self.terms.symbol(self.next_symbol, sort);
        self.next_symbol = self.next_symbol.saturating_add(1);
        symbol
    }

    fn spend(&mut self, work: usize) {
        self.fuel = self.fuel.saturating_sub(work + std::mem::take(&mut self.terms.work));
    }

    fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    fn proposes_lemmas(&self) -> bool {
        self.effort >= Effort::Lemmas
    }

    fn keeps_relations(&self) -> bool {
        self.effort >= Effort::Relations
    }
}
