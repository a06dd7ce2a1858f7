//! The value of each live register at each place, as a term, and the facts that are known there.
//!
//! A value that is not computed from others is an *atom*: a parameter, the result of a load, call or
//! `alloc`, or a phi where paths meet. Each atom is a symbol, numbered in the order of the code.

use std::collections::BTreeMap;

use katval_ir::bril::Op;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edit::{RegSet, successors};
use crate::lockstep::check::pair::Pair;
use crate::reorder::check::solver::Solver;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::{Needs, Thread};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// How often needless phis are removed. Removing one can show that another is needless.
const MAX_PRUNINGS: usize = 16;

pub(super) struct Atom {
    /// `register` holds it just after the instruction at `pc`.
    pub(super) pc: Pc,
    pub(super) register: Reg,
    pub(super) source: Source,
    /// The operands of its instruction, or the values that meet.
    pub(super) operands: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Param(usize),
    Alloc,
    Load,
    Call(usize),
    Phi,
}

#[derive(Clone, Default)]
struct State {
    values: BTreeMap<Reg, Term>,
    /// The latest of the facts that are known, as a place in [`Values::facts`].
    latest: Option<usize>,
}

#[derive(Default)]
pub(super) struct Values {
    /// The state before each instruction, with the phis of that place.
    states: Vec<State>,
    results: Vec<Option<Term>>,
    /// A tree, in which each fact comes with the one that was learnt before it.
    facts: Vec<(Term, Option<usize>)>,
    pub(super) atoms: BTreeMap<Term, Atom>,
}

impl Values {
    /// `code` has been laid out, and `loops` gives the last place of the loop at each top.
    pub(super) fn new(
        solver: &mut Solver,
        pair: &Pair,
        code: &Code,
        loops: &BTreeMap<Pc, Pc>,
        live: &[RegSet],
    ) -> Values {
        let mut walk = Walk { solver, pair, code, found: Values::default() };
        let (mut arrivals, mut start) = (vec![Vec::new(); code.insts.len()], State::default());
        for (number, &(register, sort)) in code.params.iter().enumerate() {
            let atom =
                Atom { pc: 0, register, source: Source::Param(number), operands: Vec::new() };
            start.values.insert(register, walk.atom(atom, sort));
        }
        arrivals[0].push(start);
        for (pc, inst) in code.insts.iter().enumerate() {
            let mut state = walk.merge(pc, std::mem::take(&mut arrivals[pc]), &live[pc]);
            if let Some(&last) = loops.get(&pc) {
                let written: RegSet =
                    code.insts[pc..last].iter().filter_map(|it| it.operands().0).collect();
                for (&register, value) in
                    state.values.iter_mut().filter(|it| written.contains(*it.0))
                {
                    let sort = walk.solver.terms.sort(*value);
                    *value = walk.atom(
                        Atom { pc, register, source: Source::Phi, operands: vec![*value] },
                        sort,
                    );
                }
            }
            walk.found.states.push(state.clone());
            let result = walk.result(pc, &mut state);
            walk.found.results.push(result);
            if let Some(written) = inst.operands().0 {
                state.values.remove(&written);
                state.values.extend(result.map(|value| (written, value)));
            }
            for (way, next) in
                successors(&code.insts, pc).into_iter().enumerate().filter(|it| it.1 > pc)
            {
                let mut state = state.clone();
                if let Some(condition) = walk.found.condition(code, pc) {
                    let fact = walk.solver.terms.is(condition, way == 0);
                    walk.learn(&mut state, fact);
                }
                arrivals[next].push(state);
            }
        }
        let mut found = walk.found;
        for _ in 0..MAX_PRUNINGS {
            let needless = found.needless_phis(&solver.terms, loops);
            if needless.is_empty() {
                break;
            }
            found.replace(&mut solver.terms, needless);
        }
        found
    }

    /// The phis that have only one value, each with that value. A copy that could not be coalesced
    /// makes one in each loop around it.
    fn needless_phis(&self, terms: &Terms, loops: &BTreeMap<Pc, Pc>) -> FxHashMap<Term, Term> {
        let mut found = FxHashMap::default();
        for (&symbol, atom) in self.atoms.iter().filter(|(_, it)| it.source == Source::Phi) {
            let first = atom.operands[0];
            let is_needless = match loops.get(&atom.pc) {
                Some(&latch) => {
                    self.at(latch, atom.register).is_some_and(|it| it == symbol || it == first)
                }
                None => atom.operands.len() > 1 && atom.operands.iter().all(|&it| it == first),
            };
            // A value that is itself being replaced has to wait for the next round.
            if is_needless && symbols(terms, first).iter().all(|it| !found.contains_key(it)) {
                found.insert(symbol, first);
            }
        }
        found
    }

    /// What `register` holds before the instruction at `pc`.
    pub(super) fn at(&self, pc: Pc, register: Reg) -> Option<Term> {
        self.states[pc].values.get(&register).copied()
    }

    /// What the instruction at `pc` writes.
    pub(super) fn result(&self, pc: Pc) -> Option<Term> {
        self.results[pc]
    }

    /// What the instruction at `pc` branches on.
    pub(super) fn condition(&self, code: &Code, pc: Pc) -> Option<Term> {
        let Inst::Branch(register, _) = code.insts[pc] else { return None };
        self.at(pc, register)
    }

    /// What is known on every path to `pc`, the latest first.
    pub(super) fn facts(&self, pc: Pc) -> Vec<Term> {
        let known = std::iter::successors(self.states[pc].latest, |&fact| self.facts[fact].1);
        known.map(|fact| self.facts[fact].0).collect()
    }

    /// Replaces atoms by the terms that they have been found to equal.
    pub(super) fn replace(&mut self, terms: &mut Terms, mut equal: FxHashMap<Term, Term>) {
        self.atoms.retain(|atom, _| !equal.contains_key(atom));
        let held = self.states.iter_mut().flat_map(|state| state.values.values_mut());
        let operands = self.atoms.values_mut().flat_map(|atom| &mut atom.operands);
        let facts = self.facts.iter_mut().map(|(fact, _)| fact);
        for term in held.chain(operands).chain(facts).chain(self.results.iter_mut().flatten()) {
            *term = terms.substitute(*term, 0, &mut equal).unwrap_or(*term);
        }
    }
}

/// The symbols in `term`.
pub(super) fn symbols(terms: &Terms, term: Term) -> Vec<Term> {
    let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![term], Vec::new());
    while let Some(term) = pending.pop() {
        match terms.view(term) {
            _ if !terms.has_symbol_from(term, 0) || !seen.insert(term) => {}
            (Operator::Symbol(..), _) => found.push(term),
            (_, operands) => pending.extend(operands),
        }
    }
    found
}

/// `term` with each symbol that `map` names replaced.
pub(super) fn replaced(
    terms: &mut Terms,
    term: Term,
    map: impl IntoIterator<Item = (Term, Term)>,
) -> Option<Term> {
    terms.substitute(term, 0, &mut map.into_iter().collect())
}

struct Walk<'a> {
    solver: &'a mut Solver,
    pair: &'a Pair,
    code: &'a Code,
    found: Values,
}

impl Walk<'_> {
    fn atom(&mut self, atom: Atom, sort: Sort) -> Term {
        let symbol = self.solver.fresh(self.code.names[atom.register].clone(), sort);
        self.found.atoms.insert(symbol, atom);
        symbol
    }

    fn learn(&mut self, state: &mut State, fact: Term) {
        self.found.facts.push((fact, state.latest.replace(self.found.facts.len())));
    }

    fn merge(&mut self, pc: Pc, mut arrivals: Vec<State>, live: &RegSet) -> State {
        if arrivals.len() == 1 {
            arrivals[0].values.retain(|&register, _| live.contains(register));
            return arrivals.remove(0);
        }
        // Each way in is traced back to the facts that all share. `parting` is its first other fact.
        let mut ways: Vec<_> = arrivals.iter().map(|state| (state.latest, None)).collect();
        while ways.iter().any(|way| way.0 != ways[0].0)
            && let Some((latest, parting)) = ways.iter_mut().max_by_key(|way| way.0)
            && let Some(fact) = *latest
        {
            (*latest, *parting) = (self.found.facts[fact].1, Some(self.found.facts[fact].0));
        }
        let choice = match ways[..] {
            [(_, Some(yes)), (_, Some(no))] if self.solver.terms.not(yes) == no => Some(yes),
            _ => None,
        };
        let mut state = State { latest: ways.first().and_then(|way| way.0), ..State::default() };
        for register in live.iter() {
            let operands: Vec<Term> =
                arrivals.iter().filter_map(|it| it.values.get(&register).copied()).collect();
            let Some(&first) = operands.first() else { continue };
            let value = if operands.len() == arrivals.len()
                && operands.iter().all(|&it| it == first)
            {
                first
            } else if let Some(chosen) = choice.and_then(|it| self.choice(it, &operands, &arrivals))
            {
                chosen
            } else {
                let sort = self.solver.terms.sort(first);
                self.atom(Atom { pc, register, source: Source::Phi, operands }, sort)
            };
            state.values.insert(register, value);
        }
        state
    }

    /// A choice between two integers, such as the end of a tile, unless an arm made one of its atoms.
    fn choice(&mut self, condition: Term, arms: &[Term], arrivals: &[State]) -> Option<Term> {
        let (terms, &[yes, no]) = (&mut self.solver.terms, arms) else { return None };
        let is_older = |atom: Term| {
            let Some(made) =
                self.found.atoms.get(&atom).and_then(|it| self.found.states.get(it.pc))
            else {
                return false;
            };
            arrivals.iter().all(|state| {
                std::iter::successors(Some(state.latest), |&it| Some(self.found.facts[it?].1))
                    .any(|it| it == made.latest)
            })
        };
        let is_plain = |&arm: &Term| {
            terms.sort(arm) == Sort::INT && symbols(terms, arm).into_iter().all(is_older)
        };
        arms.iter().all(is_plain).then_some(())?;
        terms.apply(Operator::Ite, &[condition, yes, no])
    }

    fn result(&mut self, pc: Pc, state: &mut State) -> Option<Term> {
        let (inst, terms) = (&self.code.insts[pc], &mut self.solver.terms);
        let (register, read) = (inst.operands().0?, inst.operands().1);
        let operands: Vec<Term> =
            read.iter().map(|it| state.values.get(it).copied()).collect::<Option<_>>()?;
        let (source, ty) = match *inst {
            Inst::Compute { op: Op::Load, .. } => {
                (Source::Load, terms.sort(*operands.first()?).pointer()?.pointee()?)
            }
            Inst::Compute { op: Op::Alloc, ty, .. } => {
                let is_positive = terms.apply(Operator::Less, &[Term::ZERO, *operands.first()?])?;
                self.learn(state, is_positive);
                (Source::Alloc, ty?)
            }
            Inst::Call { callee, .. } => {
                (Source::Call(callee), self.pair.callees.get(callee)?.returns??)
            }
            _ => {
                let mut thread = Thread::empty(terms);
                read.iter().zip(operands).for_each(|(&it, value)| thread.write(Some(it), value));
                thread.step(terms, &[], inst, &mut Needs::new())?;
                return thread.slot(register)?.value;
            }
        };
        Some(self.atom(Atom { pc, register, source, operands }, Sort::Value(ty)))
    }
}
