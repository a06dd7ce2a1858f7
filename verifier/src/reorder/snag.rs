//! Says why a reordering is not shown to be right.

use katval_ir::Span;

use super::check::Findings;
use super::check::commute::{Basis, Commutation, Conflict};
use super::check::plan::Order;
use super::explain::Wording;
use super::fixture::write;
use super::search::Doubt;
use crate::lockstep::check::pair::Pair;
use crate::symbolic::term::Operator;

/// A reordering that lacks only a commutation.
pub(crate) struct Snag {
    pub(crate) reason: String,
    /// In the side that was reordered an instruction that is to blame, and in the other its loop.
    pub(crate) places: [Span; 2],
    /// The fixture of the derivation, without the hypotheses that were not shown.
    pub(crate) fixture: String,
}

impl Snag {
    pub(super) fn new(pair: &Pair, Doubt { side, plan, mut findings }: Doubt) -> Option<Snag> {
        findings.name_pointers();
        let (names, region) = (&plan.context.names, &plan.regions.first()?.1);
        let wording = Wording { pair, names, region, findings: &findings };
        let &Commutation { statements, basis: Basis::Missing(conflict), .. } =
            findings.missing()?
        else {
            return None;
        };
        let [own, other] = [side, side.other()].map(|it| &region.orders[it.index()]);
        let around = |order: &Order| {
            let levels =
                statements.iter().filter_map(|&it| order.find(it)).flat_map(|(_, it)| &it.levels);
            let mut numbers: Vec<usize> = levels.map(|level| level.number).collect();
            numbers.sort_unstable();
            numbers.dedup();
            numbers.into_iter().map(|number| order.loops[number].origin.clone()).collect::<Vec<_>>()
        };
        let labels: Vec<String> =
            around(own).iter().flat_map(|it| &it.label).map(|it| format!(".{it}")).collect();
        let what = match &labels[..] {
            [] => format!("code of {side} has"),
            [only] => format!("the loop at {only} of {side} has"),
            [most @ .., last] => {
                format!("the loops at {} and {last} of {side} have", most.join(", "))
            }
        };
        let reason = format!(
            "{what} another order in {}, but {}",
            side.other(),
            wording.conflict(statements, conflict)
        );
        let pc = wording.culprits(statements, conflict)[0];
        let mut places = [
            region.statements[statements[0]].body.spans.get(pc).copied(),
            around(other).last().map(|it| it.span),
        ];
        places.rotate_left(side.index());
        let places = [0, 1]
            .map(|at| places[at].or(pair.code[at].spans.first().copied()).unwrap_or_default());
        Some(Snag { reason, places, fixture: write(&wording) })
    }
}

impl Findings {
    /// Measures each offset in a conflict from the input that it is added to, as programs write it.
    fn name_pointers(&mut self) {
        for commutation in &mut self.commutations {
            let Basis::Missing(Conflict::Memory(accesses)) = &mut commutation.basis else {
                continue;
            };
            for pointer in accesses.iter_mut().flat_map(|(_, pointer)| pointer) {
                let Some((region, offset)) = self.solver.terms.parts(*pointer) else { continue };
                let (Operator::Region, &[base]) = self.solver.terms.view(region) else { continue };
                let Some((_, start)) = self.solver.terms.parts(base) else { continue };
                let offset = self.solver.minus(offset, start);
                *pointer = self
                    .solver
                    .terms
                    .apply(Operator::Pointer, &[region, offset])
                    .unwrap_or(*pointer);
            }
        }
    }
}
