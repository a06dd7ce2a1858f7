//! A walk that pairs no branches, and follows every path from one loop header to the next.
//!
//! Each side runs by itself to its next *event*: a header, an effect or a return. `before` goes
//! first, so the facts of its path tend to decide the branches of `after`, and the conditions of its
//! selects. Nodes are only made where the sides have done the same work, so nothing is lost by
//! merging, and it does not matter how an optimiser has restructured the code between two headers.
//! The price is that the paths between them multiply.

use rustc_hash::FxHashSet;

use super::Walker;
use crate::lockstep::Side;
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Step;
use crate::lockstep::search::align::Move;
use crate::lockstep::search::case::{Case, Stop};
use crate::symbolic::code::Inst;
use crate::symbolic::facts::Facts;
use crate::symbolic::state::Slot;
use crate::symbolic::term::{Sort, Term, Terms};

/// After this many splits and effects, a case ends at the next effect.
const MAX_LENGTH: usize = 8;
/// How often a case may pass one branch before its cycle gets a node.
const MAX_PASSES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    /// The header of a loop, or a branch in a cycle that has none.
    Header,
    Effect,
    Return,
}

/// What the facts say of the test at the top of a loop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TopTest {
    /// The side is at no such loop.
    None,
    Open,
    Stays,
    Exits,
}

impl Walker<'_, '_> {
    /// Follows a case to its end.
    pub(super) fn finish_segment(&mut self, case: &mut Case) -> Result<(), Gap> {
        while self.search.fuel > 0 && !self.search.is_late() {
            let events =
                [self.run_to_event(case, Side::Before)?, self.run_to_event(case, Side::After)?];
            match events {
                [Event::Return, Event::Return] => return self.return_together(case),
                [Event::Effect, Event::Effect] if case.length >= MAX_LENGTH => {
                    return self.end_segment(case, Move::Effect);
                }
                [Event::Effect, Event::Effect] => self.make_move(case, Move::Effect)?,
                _ if !events.contains(&Event::Header) => return Err(case.path.mismatch()),
                _ if self.pass_top_test(case, events)? => {}
                _ => return self.end_segment(case, Move::AtHeader),
            }
        }
        Ok(())
    }

    /// Ends the case at a node. What the path says of each select and each flag is written out
    /// first, so that a variable has the very term that its counterpart has.
    fn end_segment(&mut self, case: &mut Case, next: Move) -> Result<(), Gap> {
        let (search, Path { threads, facts, .. }) = (&mut *self.search, &mut case.path);
        let mut resolver = Resolver { facts: facts.clone(), seen: FxHashSet::default() };
        for (side, thread) in threads.iter_mut().enumerate() {
            for register in search.surveys[side].live(&search.pair.code[side], thread.pc).members()
            {
                if let Some(Slot { proper: Term::TRUE, value: Some(value), .. }) =
                    thread.slot(register)
                    && let resolved = resolver.resolve(&mut search.terms, value)
                    && resolved != value
                {
                    thread.write(Some(register), resolved);
                }
            }
        }
        let [before, after] = threads;
        for (old, new) in [(before.shape, &mut after.shape), (before.cells, &mut after.cells)] {
            if facts.equal(&mut search.terms, old, *new) {
                *new = old;
            }
        }
        self.arrive(case, next)
    }

    /// Passes a top test that the other side has already made, or has no need of. Says whether the
    /// case goes on. If not, the sides are now where their node belongs.
    fn pass_top_test(&mut self, case: &mut Case, events: [Event; 2]) -> Result<bool, Gap> {
        let tests = Side::BOTH.map(|side| self.top_test(case, side));
        for side in Side::BOTH {
            let is_alone = events[side.other().index()] != Event::Header;
            let goes_on = match tests[side.index()] {
                TopTest::Exits => true,
                // The other loop is rotated, unless there is no other.
                TopTest::Stays if tests[side.other().index()] == TopTest::None => is_alone,
                _ => continue,
            };
            self.search.run(case, side, &mut self.walk.steps)?;
            let is_unrolled = case.passes(side) >= MAX_PASSES;
            self.leave_stop(case, side)?;
            return Ok(goes_on && !is_unrolled);
        }
        Ok(false)
    }

    fn top_test(&mut self, case: &Case, side: Side) -> TopTest {
        let (search, header) = (&mut *self.search, case.pc(side));
        if !search.survey(side).header(header).is_some_and(|it| it.tests_first) {
            return TopTest::None;
        }
        let mut ahead = case.clone();
        let mut outcome = || {
            search.run(&mut ahead, side, &mut Vec::new()).ok().filter(|&it| it == Stop::Branch)?;
            let condition = ahead.path.condition(&mut search.terms, search.pair, side).ok()?;
            let outcome = search.decide(&mut ahead.path, condition)?;
            search.follow(&mut ahead, side, outcome).ok()
        };
        if outcome().is_none() {
            return TopTest::Open;
        }
        let survey = search.survey(side);
        let target = ahead.pc(side);
        let is_deeper = survey.depth(target) > survey.depth(header);
        let stays = is_deeper || survey.innermost_loop(target) == survey.innermost_loop(header);
        if stays { TopTest::Stays } else { TopTest::Exits }
    }

    /// Runs one side through its branches, splitting the case at those that are open.
    fn run_to_event(&mut self, case: &mut Case, side: Side) -> Result<Event, Gap> {
        loop {
            let (search, pc) = (&mut *self.search, case.pc(side));
            // A side that has not left its node's header has yet to go round that loop.
            let has_arrived = case.path.moved[side.index()] || self.origin.is_none();
            match case.path.next(search.pair, side)? {
                _ if case.path.facts.is_absurd() || search.fuel == 0 => {
                    return Err(case.path.mismatch());
                }
                _ if has_arrived && search.survey(side).header(pc).is_some() => {
                    return Ok(Event::Header);
                }
                Inst::Branch(..) if case.passes(side) > MAX_PASSES => return Ok(Event::Header),
                Inst::Branch(..) => self.leave_stop(case, side)?,
                Inst::Return(_) => return Ok(Event::Return),
                Inst::Print(_) => return Ok(Event::Effect),
                // Even a call that is known to return waits, so that it can be unfolded on demand.
                &Inst::Call { callee, .. } if !search.pair.callees[callee].is_quiet() => {
                    return Ok(Event::Effect);
                }
                _ => {
                    search.step(case, side)?;
                    let size = search.pair.code[side.index()].insts.len();
                    match self.walk.steps.last_mut() {
                        Some(Step::Run(last, count)) if *last == side && *count < size => {
                            *count += 1
                        }
                        _ => self.walk.steps.push(Step::Run(side, 1)),
                    }
                }
            }
        }
    }
}

/// Simplifies terms by the facts of one path.
struct Resolver {
    /// Those facts, and which arm each choice has been found to equal.
    facts: Facts,
    /// The choices that have been looked at.
    seen: FxHashSet<Term>,
}

impl Resolver {
    fn resolve(&mut self, terms: &mut Terms, term: Term) -> Term {
        let choices = terms.choices_in([term].into_iter());
        if choices.is_empty() && terms.sort(term) != Sort::BOOL {
            return term;
        }
        // A maximum equals one arm even where the facts allow a tie, and so leave its condition open.
        for (choice, [condition, yes, no]) in choices.into_iter().rev() {
            if self.seen.insert(choice)
                && self.facts.lookup(terms, condition).is_none()
                && let Some(arm) =
                    [yes, no].into_iter().find(|&arm| self.facts.equal(terms, choice, arm))
            {
                let equation = terms.same(choice, arm);
                self.facts.assume(terms, equation);
            }
        }
        self.facts.simplify(terms, term)
    }
}
