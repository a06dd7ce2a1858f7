//! Checks that two statements commute wherever their instances flip.

use super::Checker;
use super::flips::Flip;
use super::instance::Instance;
use crate::symbolic::code::{Pc, Reg};
use crate::symbolic::term::Term;

/// The hypothesis that two statements commute, with the evidence for it.
pub(crate) struct Commutation {
    /// The first is the one that the earlier order runs first.
    pub(crate) statements: [usize; 2],
    /// The guard: the facts of each way in which they flip.
    pub(crate) cases: Vec<Vec<Term>>,
    pub(crate) basis: Basis,
}

#[derive(Clone, Copy)]
pub(crate) enum Basis {
    /// Neither writes what the other uses.
    Independent,
    /// They were run in both orders, with the same result.
    BothOrders,
    /// The hypothesis was not shown.
    Missing(Conflict),
}

/// Why two instances may not commute.
#[derive(Clone, Copy)]
pub(crate) enum Conflict {
    Variable(Reg),
    /// These instructions may use the same cell or region. Each load and store has its pointer.
    Memory([(Pc, Option<Term>); 2]),
    /// These instructions print.
    Output([Pc; 2]),
    /// The first or the second may never end, and the other may print or fail.
    Endless(usize),
    /// The work or the time ran out.
    Limit,
}

impl Checker<'_> {
    /// `None` if the earlier order never runs the first of `pair` first where the later does not.
    pub(super) fn commutation(&mut self, pair: [&Instance; 2]) -> Option<Commutation> {
        let flips = self.flips(pair).filter(|flips| !flips.is_empty())?;
        let mut basis = self.hides_divergence(pair).map_or(Basis::Independent, Basis::Missing);
        for flip in &flips {
            if let Basis::Missing(_) = basis {
                break;
            } else if self.solver.is_spent() {
                basis = Basis::Missing(Conflict::Limit);
                break;
            }
            let premises =
                [&self.assumptions[..], &pair[0].domain, &pair[1].domain, &flip.facts].concat();
            let (conflict, apart) = self.conflict(pair, flip, &premises);
            match conflict {
                None => {}
                Some(_) if self.is_vacuous(&premises, flip) => {}
                Some(_) if self.both_orders_agree(pair, flip, &premises, &apart) => {
                    basis = Basis::BothOrders
                }
                Some(conflict) => basis = Basis::Missing(conflict),
            }
        }
        let cases = flips.into_iter().map(|flip| flip.facts).collect();
        Some(Commutation { statements: pair.map(|it| it.statement), cases, basis })
    }

    /// What comes after an endless loop never happens. So a statement that is moved in front of one
    /// must not print or fail, and one that is moved behind it must not print.
    fn hides_divergence(&self, [first, second]: [&Instance; 2]) -> Option<Conflict> {
        let is_endless = |instance: &Instance| {
            let mut cuts = self.nests[instance.statement].iter().flatten();
            !self.ends && (instance.may_loop || cuts.any(|cut| cut.trend.is_none()))
        };
        if is_endless(first) && (second.prints.is_some() || second.may_fail) {
            Some(Conflict::Endless(0))
        } else {
            (is_endless(second) && first.prints.is_some()).then_some(Conflict::Endless(1))
        }
    }

    /// The first thing that one instance may write and the other may use, and the pairs of
    /// instructions that are shown never to use the same cell.
    fn conflict(
        &mut self,
        pair: [&Instance; 2],
        flip: &Flip,
        premises: &[Term],
    ) -> (Option<Conflict>, Vec<[Pc; 2]>) {
        let region = self.region;
        let [p, q] = pair.map(|it| &region.statements[it.statement]);
        let shared = region.variables.iter().filter(|it| flip.shares(it)).map(|it| it.register);
        let variable = shared.chain(region.outputs.iter().copied()).find(|&register| {
            p.mentions(register)
                && q.mentions(register)
                && p.writes().chain(q.writes()).any(|it| it == register)
        });
        self.solver.terms.work += pair[0].accesses.len() * pair[1].accesses.len();
        let (mut apart, mut meeting) = (Vec::new(), Vec::new());
        for x in &pair[0].accesses {
            for y in pair[1].accesses.iter().filter(|y| x.writes || y.writes) {
                if self.are_apart(premises, [(pair[0], x), (pair[1], y)]) {
                    apart.push([x.pc, y.pc]);
                } else {
                    meeting.push([x, y].map(|it| (it.pc, it.place.pointer())));
                }
            }
        }
        apart.retain(|&pcs| meeting.iter().all(|it| it.map(|(pc, _)| pc) != pcs));
        let output = pair[0].prints.zip(pair[1].prints).map(|(x, y)| Conflict::Output([x, y]));
        let memory = meeting.first().copied().map(Conflict::Memory);
        (output.or(memory).or(variable.map(Conflict::Variable)), apart)
    }

    /// Whether the ranges of the axes leave no two instances that flip in this way.
    fn is_vacuous(&mut self, premises: &[Term], flip: &Flip) -> bool {
        let first = premises.len() - flip.facts.len();
        (first..premises.len()).any(|at| self.solver.excludes(&premises[..at], premises[at]))
    }
}
