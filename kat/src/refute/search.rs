//! Searches for a small relational model that satisfies all hypotheses and breaks the goal.
//!
//! For one size after another, every entry of every relation is an unknown, expressions are
//! evaluated to matrices of circuits, and the SAT solver is asked for the unknowns. What it finds
//! is checked by evaluation, like any other refutation.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::finite::Structure;
use crate::atoms::{Atoms, Circuits, Set};
use crate::decide::Difference;
use crate::decide::automaton::Automaton;
use crate::limits::{Bounded, Budget};
use crate::{Action, Arena, Equation, Expr, GuardNode, Limits, Node, Refutation, Side, Test};

const MAX_STATES: usize = 8;

pub(crate) fn search(
    arena: &mut Arena,
    goal: Equation,
    assumed: &[Equation],
    limits: &Limits,
) -> Option<Refutation> {
    let budget = Budget::of_steps(limits.model_search_steps, limits);
    for states in 1..=MAX_STATES {
        let mut encoding =
            Encoding::new(arena, &super::sides(goal, assumed), states, &budget).ok()?;
        let Some((model, side, pair)) = encoding.solve(goal, assumed).ok()? else { continue };
        let budget = Budget::new(limits);
        let accepting = if side == Side::Left { goal.left } else { goal.right };
        let run = shortest_run(arena, &model, accepting, side, pair, &budget).ok()??;
        return super::checked(arena, goal, assumed, &model, pair, &run, &budget).ok()?;
    }
    None
}

#[derive(Clone, Copy)]
enum Unknown {
    Holds(Test, usize),
    Steps(Action, usize, usize),
    /// This side relates state 0 to this state, and the other does not.
    Alone(Side, usize),
}

/// A square matrix, by rows.
type Matrix = Vec<Set>;

struct Encoding<'a> {
    circuits: Circuits<'a>,
    states: usize,
    unknowns: Vec<Unknown>,
    values: FxHashMap<Expr, Matrix>,
}

impl<'a> Encoding<'a> {
    fn new(arena: &Arena, roots: &[Expr], states: usize, budget: &'a Budget) -> Bounded<Self> {
        budget.spend(1)?;
        let (unknowns, values) = Default::default();
        let mut this = Encoding { circuits: Circuits::new(budget), states, unknowns, values };
        let exprs = arena.subexprs(roots.iter().copied());
        let mut guards = FxHashMap::<_, Vec<Set>>::default();
        for guard in arena.subguards(exprs.iter().filter_map(|&expr| arena.as_guard(expr))) {
            let holds = (0..states).map(|i| match arena.guard_node(guard) {
                GuardNode::False => Ok(Set::EMPTY),
                GuardNode::True => Ok(Set::ALL),
                GuardNode::Test(test) => this.unknown(Unknown::Holds(test, i)),
                GuardNode::Not(a) => Ok(!guards[&a][i]),
                GuardNode::And(a, b) => this.circuits.and(guards[&a][i], guards[&b][i]),
                GuardNode::Or(a, b) => this.circuits.or(guards[&a][i], guards[&b][i]),
            });
            guards.insert(guard, holds.collect::<Bounded<_>>()?);
        }
        for expr in exprs {
            budget.spend(states * states)?;
            let holds = arena.as_guard(expr).map(|guard| &guards[&guard]);
            let cells = (0..states * states).map(|cell| match (cell / states, cell % states) {
                (i, j) if let Some(holds) = holds => Ok(if i == j { holds[i] } else { Set::EMPTY }),
                (i, j) => this.entry(arena.node(expr), i, j),
            });
            let mut matrix: Matrix = cells.collect::<Bounded<_>>()?;
            if let Node::Star(_) = arena.node(expr) {
                this.close(&mut matrix)?;
            }
            this.values.insert(expr, matrix);
        }
        Ok(this)
    }

    fn unknown(&mut self, unknown: Unknown) -> Bounded<Set> {
        self.unknowns.push(unknown);
        self.circuits.input(self.unknowns.len() as u32 - 1)
    }

    fn at(&self, expr: Expr, i: usize, j: usize) -> Set {
        self.values[&expr][i * self.states + j]
    }

    /// An entry of the matrix of `node`; for a star, before it is closed.
    fn entry(&mut self, node: Node, i: usize, j: usize) -> Bounded<Set> {
        match node {
            Node::Action(action) => self.unknown(Unknown::Steps(action, i, j)),
            Node::Sum(x, y) => self.circuits.or(self.at(x, i, j), self.at(y, i, j)),
            Node::Seq(x, y) => (0..self.states).try_fold(Set::EMPTY, |some, via| {
                let path = self.circuits.and(self.at(x, i, via), self.at(y, via, j))?;
                self.circuits.or(some, path)
            }),
            Node::Star(x) => Ok(if i == j { Set::ALL } else { self.at(x, i, j) }),
            Node::Zero | Node::One | Node::Guard(_) => Ok(Set::EMPTY),
        }
    }

    /// Warshall's transitive closure.
    fn close(&mut self, matrix: &mut Matrix) -> Bounded<()> {
        let n = self.states;
        for (via, cell) in (0..n).flat_map(|via| (0..n * n).map(move |cell| (via, cell))) {
            let path = self.circuits.and(matrix[cell / n * n + via], matrix[via * n + cell % n])?;
            matrix[cell] = self.circuits.or(matrix[cell], path)?;
        }
        Ok(())
    }

    /// A model, the side that relates more in it, and where. By symmetry that is from state 0
    /// to state 0 or 1.
    fn solve(&mut self, goal: Equation, assumed: &[Equation]) -> Bounded<Option<Solution>> {
        let (mut wanted, mut required) = (Set::EMPTY, Vec::new());
        for (smaller, larger) in goal.inclusions() {
            let side = if smaller == goal.left { Side::Left } else { Side::Right };
            for to in 0..self.states.min(2) {
                let alone = self.circuits.and(self.at(smaller, 0, to), !self.at(larger, 0, to))?;
                let chosen = self.unknown(Unknown::Alone(side, to))?;
                wanted = self.circuits.or(wanted, chosen)?;
                required.push(self.circuits.or(!chosen, alone)?);
            }
        }
        for (smaller, larger) in assumed.iter().flat_map(|equation| equation.inclusions()) {
            for (&x, &y) in self.values[&smaller].iter().zip(&self.values[&larger]) {
                required.push(self.circuits.or(!x, y)?);
            }
        }
        let wanted = required.iter().try_fold(wanted, |all, &x| self.circuits.and(all, x))?;
        let Some(values) = self.circuits.pick(wanted)? else { return Ok(None) };
        let (mut model, mut broken) =
            (Structure { states: self.states, ..Default::default() }, None);
        for (variable, _) in values.into_iter().filter(|(_, value)| *value) {
            match self.unknowns[variable as usize] {
                Unknown::Holds(test, state) => _ = model.holding.insert((test, state)),
                Unknown::Steps(action, from, to) => _ = model.steps.insert((action, from, to)),
                Unknown::Alone(side, to) => broken = Some((side, to)),
            }
        }
        Ok(broken.map(|(side, to)| (model, side, (0, to))))
    }
}

type Solution = (Structure, Side, (usize, usize));

/// A shortest run of `expr` through `model` between the states of `pair`.
fn shortest_run(
    arena: &mut Arena,
    model: &Structure,
    expr: Expr,
    accepted_by: Side,
    pair: (usize, usize),
    budget: &Budget,
) -> Bounded<Option<Difference>> {
    let tests = arena.tests_in([expr]);
    let atom =
        |state| tests.iter().map(move |&test| (test, model.holding.contains(&(test, state))));
    let mut automaton = Automaton::new(arena, Circuits::new(budget), budget);
    let mut moves = Vec::new();
    let mut visits = IndexMap::<_, Option<(usize, Action)>, FxBuildHasher>::default();
    visits.insert((expr, pair.0), None);
    let mut visit = 0;
    while let Some((&(rest, state), _)) = visits.get_index(visit) {
        let here = atom(state).try_fold(Set::ALL, |all, (test, value)| {
            let holding = automaton.atoms.test(test)?;
            automaton.atoms.and(all, if value { holding } else { !holding })
        })?;
        let accepting = automaton.accepting(rest)?;
        if state == pair.1 && automaton.atoms.meet(here, accepting)? != Set::EMPTY {
            let back = |&visit: &usize| visits[visit].map(|(source, _)| source);
            let path: Vec<usize> = std::iter::successors(Some(visit), back).collect();
            let steps = path.iter().rev().filter_map(|&visit| visits.get_index(visit));
            let atoms = steps.clone().map(|(&(_, state), _)| atom(state).collect()).collect();
            let actions = steps.filter_map(|(_, via)| Some((*via)?.1)).collect();
            return Ok(Some(Difference { atoms, actions, accepted_by }));
        }
        automaton.moves(rest, &mut moves)?;
        for step in &moves {
            if automaton.atoms.meet(here, step.atoms)? != Set::EMPTY {
                for next in model.successors(step.action, state) {
                    visits.entry((step.target, next)).or_insert(Some((visit, step.action)));
                }
            }
        }
        visit += 1;
    }
    Ok(None)
}
