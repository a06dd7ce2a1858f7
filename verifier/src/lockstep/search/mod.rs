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
mod setback;
mod strategy;
mod survey;
mod walk;

use std::time::Instant;

use self::setback::Cause;
pub(crate) use self::setback::Setback;
pub(crate) use self::strategy::Strategy;
use self::survey::Survey;
use crate::lockstep::Side;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::schedule::Schedule;
use crate::symbolic::term::{Sort, Term, Terms};

/// Makes one attempt at a schedule for `pair`.
pub(crate) fn find(
    pair: &Pair,
    strategy: &Strategy,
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
    let fuel = strategy.fuel.base + strategy.fuel.per_instruction * size;
    let search = Search { pair, surveys, terms, next_symbol: 0, strategy, fuel, deadline };
    graph::explore(search)
}

/// What every part of one attempt shares.
struct Search<'a> {
    pair: &'a Pair,
    surveys: [Survey; 2],
    terms: Terms,
    /// The number of the next symbol.
    next_symbol: u32,
    strategy: &'a Strategy,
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
}
