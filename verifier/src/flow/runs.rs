//! Runs a KAT expression on terms, along every path that an oracle's answers allow.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use katval_kat::{Arena, Expr, Node};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::letters::{Letters, Oracle, State};
use super::terms::Term;

/// Why not all paths were followed to their end.
pub(super) enum Interruption {
    /// The oracle left this question open.
    Open(Term),
    OutOfFuel,
}

/// What is left to run: an expression and the number of what follows it, or nothing.
type Rest = Option<usize>;

impl Letters {
    /// Every state in which a run of `expr` from [`Letters::start`] ends.
    pub(super) fn endings(
        &mut self,
        arena: &Arena,
        expr: Expr,
        oracle: &mut Oracle,
        fuel: &mut usize,
    ) -> Result<BTreeSet<State>, Interruption> {
        let mut states = IndexSet::<State, FxBuildHasher>::from_iter([self.start()]);
        let mut rests = IndexSet::<(Expr, Rest), FxBuildHasher>::from_iter([(expr, None)]);
        let (mut pending, mut seen) = (vec![(Some(0), 0)], FxHashSet::default());
        let mut endings = BTreeSet::new();
        while let Some((rest, state)) = pending.pop() {
            *fuel = fuel.checked_sub(1 + states[0].len() / 8).ok_or(Interruption::OutOfFuel)?;
            if self.terms.is_full() {
                return Err(Interruption::OutOfFuel);
            }
            let Some(number) = rest else {
                endings.insert(states[state].clone());
                continue;
            };
            if !seen.insert((number, state)) {
                continue;
            }
            let (expr, then) = rests[number];
            let mut before = |expr, then| Some(rests.insert_full((expr, then)).0);
            match arena.node(expr) {
                Node::Zero => {}
                Node::One => pending.push((then, state)),
                Node::Sum(x, y) => pending.extend([x, y].map(|it| (before(it, then), state))),
                Node::Star(body) => pending.extend([(before(body, rest), state), (then, state)]),
                Node::Seq(x, y) => {
                    let second = before(y, then);
                    pending.push((before(x, second), state));
                }
                Node::Guard(guard) => {
                    let value = self.evaluate(arena, guard, &states[state], oracle);
                    pending.extend(value.map_err(Interruption::Open)?.then_some((then, state)));
                }
                Node::Action(action) => {
                    let mut next = states[state].clone();
                    if let Some(unless) = self.meaning(action).and_then(|meaning| meaning.unless) {
                        let question = self.terms.evaluate(unless, &next);
                        if oracle(question).ok_or(Interruption::Open(question))? {
                            continue;
                        }
                    }
                    self.perform(action, &mut next);
                    pending.push((then, states.insert_full(next).0));
                }
            }
        }
        Ok(endings)
    }
}

/// The answer to `question` among `answers`.
pub(super) fn look_up(answers: &[(Term, bool)], question: Term) -> Option<bool> {
    answers.iter().find(|(asked, _)| *asked == question).map(|&(_, answer)| answer)
}
