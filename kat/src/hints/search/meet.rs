//! Changes both sides of a goal, each by itself, until the decision procedure joins them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::distance::{distance, outline};
use super::moves::{Move, Repertoire, pruned};
use crate::hints::prover::Prover;
use crate::hints::replay::from_side;
use crate::hints::shape::fits;
use crate::hints::tactics::Subject;
use crate::hints::{Hint, Tactic};
use crate::{Equation, Expr, Relation, Side};

/// How many forms of the other side with the same outline a form is compared with.
const LOOKALIKES: usize = 3;

/// A form of one side.
struct Form {
    /// The form that it was made from, and how. The first form is made from itself by nothing.
    parent: usize,
    step: Move,
    cost: usize,
    distance: usize,
    visited: bool,
}

/// The forms of one side that have been found.
struct Front {
    side: Side,
    relation: Relation,
    repertoire: Repertoire,
    /// The outline of the other side as it was given.
    target: Vec<Expr>,
    forms: Vec<Form>,
    seen: FxHashSet<Expr>,
    /// The forms to visit: by distance above all, and by cost above all. They take turns.
    queues: [BinaryHeap<Reverse<(usize, usize)>>; 2],
    /// The visited forms, by outline.
    outlines: FxHashMap<Vec<Expr>, Vec<usize>>,
    /// The visited form that is nearest the target.
    nearest: usize,
}

impl Front {
    fn new(prover: &mut Prover, goal: Equation, side: Side) -> Front {
        let Equation { left, relation, right } = from_side(goal, side);
        let mut front = Front {
            side,
            relation,
            repertoire: Repertoire::new(prover, relation),
            target: outline(prover.arena, right),
            forms: Vec::new(),
            seen: FxHashSet::default(),
            queues: Default::default(),
            outlines: FxHashMap::default(),
            nearest: 0,
        };
        front.offer(prover, 0, Move { tactics: Vec::new(), result: left, cost: 0, proviso: None });
        front
    }

    fn offer(&mut self, prover: &mut Prover, parent: usize, step: Move) {
        let marks = outline(prover.arena, step.result);
        prover.work += 10 + 2 * marks.len();
        // A form whose proviso may fail must not hide another way to the same expression.
        if self.seen.contains(&step.result)
            || (step.proviso.is_none() && !self.seen.insert(step.result))
        {
            return;
        }
        let cost = self.forms.get(parent).map_or(0, |form| form.cost) + step.cost;
        let (distance, index) = (distance(&marks, &self.target), self.forms.len());
        self.queues[0].push(Reverse((2 * distance + cost, index)));
        self.queues[1].push(Reverse((distance + 8 * cost, index)));
        self.forms.push(Form { parent, step, cost, distance, visited: false });
    }

    /// The next form from one of the queues that is new and properly derived.
    fn next(&mut self, prover: &mut Prover, queue: usize) -> Option<usize> {
        while !prover.is_spent() {
            let Reverse((_, index)) = self.queues[queue].pop()?;
            let form = &mut self.forms[index];
            if std::mem::replace(&mut form.visited, true) {
                continue;
            }
            let Move { result, proviso, .. } = form.step;
            let is_derived = proviso.is_none_or(|claim| {
                !self.seen.contains(&result)
                    && prover.settle(claim).is_ok()
                    && self.seen.insert(result)
            });
            if is_derived && fits(prover.arena, result, super::MAX_LEAVES) {
                return Some(index);
            }
        }
        None
    }

    fn expand(&mut self, prover: &mut Prover, index: usize, marks: Vec<Expr>) {
        prover.work += marks.len() * (2 + prover.known.len());
        self.outlines.entry(marks).or_default().push(index);
        if self.forms[index].distance < self.forms[self.nearest].distance {
            self.nearest = index;
        }
        let subject = Subject { expr: self.forms[index].step.result, relation: self.relation };
        for step in self.repertoire.moves(prover, subject) {
            if !prover.is_spent() {
                self.offer(prover, index, step);
            }
        }
    }

    fn hints_to(&self, mut index: usize) -> Vec<Hint> {
        let mut tactics = Vec::<Tactic>::new();
        while index != 0 {
            tactics.extend(self.forms[index].step.tactics.iter().rev());
            index = self.forms[index].parent;
        }
        tactics.into_iter().rev().map(|tactic| Hint { side: self.side, tactic }).collect()
    }
}

/// Hints that prove the normal `goal`, if some are found within `budget`.
pub(super) fn meet(prover: &mut Prover, goal: Equation, budget: usize) -> Option<Vec<Hint>> {
    prover.allowance = prover.work + budget;
    let hints = take_turns(prover, goal);
    prover.allowance = usize::MAX;
    hints
}

fn take_turns(prover: &mut Prover, goal: Equation) -> Option<Vec<Hint>> {
    let mut fronts = [Side::Left, Side::Right].map(|side| Front::new(prover, goal, side));
    let mut idle_turns = 0;
    for turn in 0usize.. {
        if idle_turns == 4 {
            break;
        }
        let [left, right] = &mut fronts;
        let (this, other) = if turn % 2 == 0 { (left, right) } else { (right, left) };
        let Some(index) = this.next(prover, turn / 2 % 2) else {
            idle_turns += 1;
            continue;
        };
        idle_turns = 0;
        let expr = this.forms[index].step.result;
        let marks = outline(prover.arena, expr);
        let lookalikes = other.outlines.get(&marks).into_iter().flatten().take(LOOKALIKES);
        for &partner in [0, other.nearest].iter().chain(lookalikes) {
            let claim = Equation::new(expr, this.relation, other.forms[partner].step.result);
            if prover.settle(from_side(claim, this.side)).is_ok() {
                let mut hints = [this.hints_to(index), other.hints_to(partner)].concat();
                hints.sort_by_key(|hint| hint.side == Side::Right);
                return Some(hints);
            }
        }
        this.expand(prover, index, marks);
        if index == 0 {
            let simpler = pruned(prover, expr);
            this.offer(prover, index, simpler);
        }
    }
    None
}
