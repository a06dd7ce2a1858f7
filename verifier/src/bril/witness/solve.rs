//! Finds rare arguments by solving the conditions of paths, bit by bit.
//!
//! The first path is the one that the proof could not close. That is exact only up to its first
//! loop or call, so the others are those of real runs ([`trace`](super::trace)). Each of those asks
//! for arguments that take the same path but give unequal results, make `after` fail, turn a branch
//! of `after` alone, or turn a branch in a way that no run has yet.

use std::collections::VecDeque;

use cranelift_entity::EntityRef;
use katval_ir::bril::{Arguments, Cell, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Found;
use super::inputs::{self, Inputs};
use super::trace::{FIRST_INPUT, Site, Start, Trace, Tracer, Turn};
use super::trial::{Patience, Trial};
use crate::lockstep::search::Unclosed;
use crate::symbolic::bits::{self, Answer, Products};
use crate::symbolic::term::{Operator, Term, Terms};

/// The solver's steps for one question, and what following one instruction counts for in those.
const MAX_QUESTION: usize = 1_000_000;
const TRACING_COST: usize = 8;
/// The runs to start from, and the most cells that their arrays may have.
const MAX_SEEDS: usize = 32;
const MAX_CELLS: usize = 80;
/// How often one instruction is asked about, over all runs.
const MAX_QUESTIONS_OF_A_SITE: usize = 4;

/// `budget` is in steps of the solver.
pub(super) fn solve(trial: &mut Trial, unclosed: Option<&Unclosed>, budget: u64) -> Option<Found> {
    let mut inputs = Inputs::new(trial.sides.programs, trial.function);
    let known = trial.record.fruitful.iter().cloned().chain([inputs.small(2)]);
    let is_small = |args: &Arguments| inputs::cells(args).count() <= args.values.len() + MAX_CELLS;
    let seeds: VecDeque<Arguments> = known.filter(is_small).take(MAX_SEEDS).collect();
    if trial.function.params.is_empty() {
        return None;
    }
    let mut budget = budget as usize;
    if let Some(Unclosed { terms, condition, .. }) = unclosed {
        let mut share = budget / 2;
        budget -= share;
        let values = ask(terms, condition, &mut share);
        budget += share;
        // The path says nothing of arrays, nor of some arguments, so each seed is tried for those.
        let is_argument = |&&(position, _): &&(usize, Cell)| position < trial.function.params.len();
        let values: Vec<_> = values.iter().flatten().filter(is_argument).copied().collect();
        let mut candidates = seeds.iter().map(|seed| assign(seed, &values));
        if let Some(found) = candidates.find_map(|args| trial.attempt(args, Patience::SHORT)) {
            return Some(found);
        }
    }
    let lowered = trial.sides.programs.map(Program::lowered);
    let tracers = lowered.each_ref().map(|it| Tracer::new(it.program()));
    let (covered, asked, supports) = Default::default();
    Solver { trial, tracers, terms: Terms::new(true), budget, covered, asked, supports }.run(seeds)
}

/// The values that a solution of `facts` gives to inputs, by their positions.
fn ask(terms: &Terms, facts: &[(Term, bool)], budget: &mut usize) -> Option<Vec<(usize, Cell)>> {
    let mut share = MAX_QUESTION.min(*budget);
    *budget -= share;
    let answer = bits::solve(terms, facts, Products::Exact, &mut share);
    *budget += share;
    let Answer::Model(model) = answer else { return None };
    let value = |(leaf, value)| Some((position(terms, leaf)?, Cell::Scalar(value)));
    Some(model.into_iter().filter_map(value).collect())
}

fn position(terms: &Terms, term: Term) -> Option<usize> {
    let Operator::Input(number, _) = terms.view(term).0 else { return None };
    Some(number.checked_sub(FIRST_INPUT)? as usize)
}

fn assign(seed: &Arguments, values: &[(usize, Cell)]) -> Arguments {
    values
        .iter()
        .fold(seed.clone(), |args, &(position, value)| inputs::with(&args, position, value))
}

/// A condition to solve for, on a path that is that of the seed for so many conditions of each side.
struct Question {
    goal: Term,
    site: (usize, Site),
    lengths: [usize; 2],
}

struct Solver<'t, 'h, 'p, 'l> {
    trial: &'t mut Trial<'h, 'p>,
    tracers: [Tracer<'l>; 2],
    terms: Terms,
    budget: usize,
    /// The ways that branches of `before` have gone.
    covered: FxHashSet<Turn>,
    /// The goals that each instruction of each side has been asked about.
    asked: FxHashMap<(usize, Site), Vec<Term>>,
    /// For each term, the positions of the inputs in it, modulo 64, as bits.
    supports: Vec<u64>,
}

impl Solver<'_, '_, '_, '_> {
    fn run(&mut self, mut seeds: VecDeque<Arguments>) -> Option<Found> {
        let entry = &*self.trial.function.name;
        self.covered.extend(seeds.iter().flat_map(|seed| self.tracers[0].turns(entry, seed)));
        while self.budget > 0
            && !self.trial.is_late()
            && let Some(seed) = seeds.pop_front()
        {
            let Some(start) = Start::new(&mut self.terms, &seed) else { continue };
            let turns = self.tracers.each_ref().map(|tracer| tracer.turns(entry, &seed));
            self.covered.extend(&turns[0]);
            let traces = [0, 1]
                .map(|side| self.tracers[side].trace(&mut self.terms, entry, &start, &turns[side]));
            let steps = traces.iter().map(|trace| trace.steps as usize).sum::<usize>();
            self.budget = self.budget.saturating_sub((steps + 1) * TRACING_COST);
            for question in self.questions(&traces) {
                let asked = self.asked.entry(question.site).or_default();
                if asked.len() >= MAX_QUESTIONS_OF_A_SITE
                    || self.budget == 0
                    || self.trial.is_late()
                {
                    continue;
                }
                let is_new = !asked.contains(&question.goal);
                asked.push(question.goal);
                // The goal alone is cheaper to solve, and other paths may serve as well as this one.
                let facts = self.path_to(&question, &traces);
                let alone = (is_new && facts.len() > 1).then(|| &facts[..1]);
                for facts in alone.into_iter().chain([&facts[..]]) {
                    let Some(values) = ask(&self.terms, facts, &mut self.budget) else { break };
                    let args = assign(&seed, &values);
                    if let Some(found) = self.trial.attempt(args.clone(), Patience::SHORT) {
                        return Some(found);
                    }
                    let known = self.covered.len();
                    self.covered.extend(self.tracers[0].turns(entry, &args));
                    if self.covered.len() > known {
                        seeds.push_front(args);
                    }
                }
            }
        }
        None
    }

    /// Those that would show a difference at once come first.
    fn questions(&mut self, [before, after]: &[Trace; 2]) -> Vec<Question> {
        let whole = [before.conditions.len(), after.conditions.len()];
        let mut questions = Vec::new();
        for (&(x, _), &(y, site)) in before.results.iter().zip(&after.results) {
            let same = self.terms.apply(Operator::Same, &[x, y]).filter(|&it| it != Term::TRUE);
            let goal = same.map(|same| self.terms.not(same));
            questions.extend(goal.map(|goal| Question { goal, site: (1, site), lengths: whole }));
        }
        let known: FxHashSet<Term> = before.conditions.iter().map(|it| it.term).collect();
        for (length, it) in
            after.conditions.iter().enumerate().filter(|it| !known.contains(&it.1.term))
        {
            let goal = self.terms.not(it.term);
            questions.push(Question { goal, site: (1, it.site), lengths: [whole[0], length] });
        }
        for (length, it) in before.conditions.iter().enumerate() {
            if it.turn.is_some_and(|(function, block, taken)| {
                !self.covered.contains(&(function, block, !taken))
            }) {
                let goal = self.terms.not(it.term);
                questions.push(Question { goal, site: (0, it.site), lengths: [length, 0] });
            }
        }
        questions
    }

    /// The goal, and then the conditions of the path that share inputs with it, however indirectly.
    /// The others hold as long as the other inputs stay as they are.
    fn path_to(&mut self, question: &Question, traces: &[Trace; 2]) -> Vec<(Term, bool)> {
        for term in (self.supports.len()..self.terms.len()).map(Term::new) {
            let own = position(&self.terms, term).map_or(0, |it| 1 << (it % 64));
            let operands = self.terms.view(term).1.iter();
            self.supports.push(operands.fold(own, |all, it| all | self.supports[it.index()]));
        }
        let path =
            traces.iter().zip(question.lengths).flat_map(|(it, length)| &it.conditions[..length]);
        let mut rest: Vec<Term> = path.map(|it| it.term).collect();
        let (mut facts, mut inputs) =
            (vec![(question.goal, true)], self.supports[question.goal.index()]);
        loop {
            let near: Vec<Term> =
                rest.extract_if(.., |it| self.supports[it.index()] & inputs != 0).collect();
            if near.is_empty() {
                return facts;
            }
            inputs = near.iter().fold(inputs, |all, it| all | self.supports[it.index()]);
            facts.extend(near.into_iter().map(|it| (it, true)));
        }
    }
}
