//! Proposes to fuse two loops that follow each other, with the hints that prove it in KAT.
//!
//! This is not trusted: if the loops are not independent, the hints fail. The two loops become one
//! that runs both bodies while both tests hold, and then what is left of each. That is right however
//! often each loop runs, and it is left to a lockstep proof to see that nothing is left.
//!
//! Write `P` and `Q` for one round of each loop, test included. If `P;Q = Q;P`, then
//! `P*;Q* = (P;Q)*;(P* + Q*)`, and the rest follows by moving tests.

use std::collections::BTreeSet;

use katval_kat::hints::{Hint, Law, Lemma, Script, Tactic};
use katval_kat::{Arena, Equation, Expr, Guard, Limits, Side};

use super::chart::{Block, Chart, Next};

/// How many blocks a loop's body may have, and how many may lie between two loops.
const MAX_BLOCKS: usize = 64;

/// Two loops with only straight code between them.
pub(crate) struct Neighbours {
    first: Loop,
    between: Vec<Expr>,
    second: Loop,
}

/// A loop that is left only by the test at its top.
struct Loop {
    header: usize,
    /// While this holds, the loop goes to `entry`, and otherwise to `exit`.
    test: Guard,
    entry: usize,
    exit: usize,
    body: Vec<usize>,
}

impl Chart {
    /// Each pair of loops that might be fused.
    pub(crate) fn neighbours(&self, arena: &mut Arena) -> Vec<Neighbours> {
        let pair = |header| {
            let first = self.loop_at(arena, header)?;
            let (mut at, mut between) = (first.exit, Vec::new());
            for _ in 0..MAX_BLOCKS {
                let Next::Goto(next) = self.0[at].next else { break };
                between.extend(&self.0[at].statements);
                at = next;
            }
            Some(Neighbours { first, between, second: self.loop_at(arena, at)? })
        };
        (0..self.0.len()).filter_map(pair).collect()
    }

    fn loop_at(&self, arena: &mut Arena, header: usize) -> Option<Loop> {
        let Block { ref statements, next: Next::Branch(test, yes, no) } = self.0[header] else {
            return None;
        };
        let ways = [(test, yes, no), (arena.not(test), no, yes)];
        ways.into_iter().filter(|_| statements.is_empty()).find_map(|(test, entry, exit)| {
            let (mut body, mut pending) = (BTreeSet::new(), vec![entry]);
            while let Some(block) = pending.pop() {
                if block == header || !body.insert(block) {
                    continue;
                }
                match self.0[block].next {
                    _ if block == exit || body.len() > MAX_BLOCKS => return None,
                    Next::Halt => return None,
                    Next::Goto(target) => pending.push(target),
                    Next::Branch(_, yes, no) => pending.extend([yes, no]),
                }
            }
            Some(Loop { header, test, entry, exit, body: body.into_iter().collect() })
        })
    }

    fn add(&mut self, statements: Vec<Expr>, next: Next) -> usize {
        self.0.push(Block { statements, next });
        self.0.len() - 1
    }

    /// Adds a copy of the body that `source` has for `cycle`, which ends at `then`. Gives its start.
    fn add_body(&mut self, source: &Chart, cycle: &Loop, then: usize) -> usize {
        let first = self.0.len();
        let copy = |block: usize| cycle.body.binary_search(&block).map_or(then, |at| first + at);
        for Block { statements, next } in cycle.body.iter().map(|&block| &source.0[block]) {
            let next = match *next {
                Next::Halt => Next::Halt,
                Next::Goto(target) => Next::Goto(copy(target)),
                Next::Branch(test, yes, no) => Next::Branch(test, copy(yes), copy(no)),
            };
            self.add(statements.clone(), next);
        }
        copy(cycle.entry)
    }

    /// The expression for one round of `cycle`, test included.
    fn round(&self, arena: &mut Arena, cycle: &Loop, limits: &Limits) -> Option<Expr> {
        let mut round = Chart(Vec::new());
        let [start, end] = [(); 2].map(|()| round.add(Vec::new(), Next::Halt));
        round.0[start].next = Next::Goto(round.add_body(self, cycle, end));
        let body = round.expression(arena, limits).ok()?;
        Some(arena.when(cycle.test, body))
    }
}

impl Neighbours {
    /// `chart` with these loops fused.
    pub(crate) fn fused(&self, arena: &mut Arena, chart: &Chart) -> Chart {
        let (Neighbours { first, between, second }, mut fused) = (self, chart.clone());
        let [both, rest] = [(); 2].map(|()| fused.add(Vec::new(), Next::Halt));
        let second_body = fused.add_body(chart, second, both);
        let bodies = fused.add_body(chart, first, second_body);
        let first_alone = fused.add_body(chart, first, rest);
        fused.0[first.header] = Block { statements: between.clone(), next: Next::Goto(both) };
        fused.0[both].next = Next::Branch(arena.and(first.test, second.test), bodies, rest);
        fused.0[rest].next = Next::Branch(first.test, first_alone, second.header);
        fused
    }

    /// Hints for the goal that the expression of `chart` equals that of [`Neighbours::fused`].
    pub(crate) fn script(
        &self,
        arena: &mut Arena,
        chart: &Chart,
        limits: &Limits,
    ) -> Option<Script> {
        let Neighbours { first, between, second } = self;
        let (p, q) = (chart.round(arena, first, limits)?, chart.round(arena, second, limits)?);
        let (between, pq, qp) =
            (arena.seq_all(between.iter().copied()), arena.seq(p, q), arena.seq(q, p));
        let [ps, qs, pqs] = [p, q, pq].map(|it| arena.star(it));
        let (apart, remainder) = (arena.seq(ps, qs), arena.sum(ps, qs));
        let together = arena.seq(pqs, remainder);

        let hint = |tactic| Hint { side: Side::Left, tactic };
        let rewrite =
            |lemma, reverse| hint(Tactic::Rewrite { law: Law::Lemma(lemma), reverse, at: None });
        let carry =
            |mover| hint(Tactic::Move { mover, toward: Side::Right, at: Some(0), across: None });
        let induction = hint(Tactic::Induction(Side::Left));
        let mut commute = |x, y| Equation::equal(arena.seq(x, y), arena.seq(y, x));
        let mut script = Script::default();
        let mut lemma = |name: &str, claim, hints| {
            script.lemmas.push(Lemma { name: name.to_owned(), claim, hints });
            script.lemmas.len() - 1
        };
        let rounds = lemma("rounds_commute", Equation::equal(pq, qp), Vec::new());
        let past_first = lemma("past_first_loop", commute(q, ps), vec![carry(q)]);
        let past_fused = lemma("past_fused_loop", commute(p, pqs), vec![rewrite(rounds, false)]);
        lemma(
            "forth",
            Equation::at_most(apart, together),
            vec![induction, rewrite(past_fused, false)],
        );
        lemma(
            "back",
            Equation::at_most(together, apart),
            vec![induction, rewrite(past_first, false)],
        );
        let fusion = lemma("fusion", Equation::equal(apart, together), Vec::new());
        let hoist = (between != Expr::ONE)
            .then(|| lemma("hoist", commute(between, ps), vec![carry(between)]));

        // The program with both loops as one statement, which has their exit tests at its end.
        let (mut shown, either) = (chart.clone(), arena.or(first.test, second.test));
        let neither = arena.not(either);
        let statements = vec![ps, between, qs, arena.guard(neither)];
        shown.0[first.header] = Block { statements, next: Next::Goto(second.exit) };
        script.hints.push(hint(Tactic::Via(shown.expression(arena, limits).ok()?)));
        script.hints.extend(hoist.map(|hoist| rewrite(hoist, true)));
        script.hints.push(rewrite(fusion, false));
        Some(script)
    }
}
