//! Says what the tests of a lockstep goal stand for, and why its hypotheses hold or do not.

use katval_ir::Span;

use super::Side;
use super::check::Simulation;
use super::check::goal::test_name;
use super::check::product::{Segment, Target};
use super::complaint::Complaint;
use super::describe::Namer;

impl Simulation {
    /// What the first segment that was not borne out is missing, and where.
    pub(crate) fn first_gap(&self) -> Option<(String, [Span; 2])> {
        self.product.segments.iter().find_map(|segment| {
            let (gap, places) = segment.gap.as_ref()?;
            let origin = segment.from.map(|node| &self.product.nodes[node].invariant.states);
            let complaint = Complaint::new(&self.pair, &self.product.terms, origin.as_slice());
            Some((complaint.of(gap), *places))
        })
    }

    /// Lines that say what each test stands for.
    pub(crate) fn tests(&self) -> Vec<String> {
        let start = match self.pair.own_contract {
            Some(_) => "the same memory, and arguments that meet the contract",
            None => "the same arguments and memory",
        };
        let mut lines = vec![format!("{}: both sides start with {start}", test_name(None))];
        for (number, node) in self.product.nodes.iter().enumerate() {
            let namer = Namer::new(&self.pair, &self.product.terms, Some(&node.invariant));
            let [old, new] =
                Side::BOTH.map(|side| namer.place(side, node.invariant.states[side.index()].pc));
            lines.push(format!(
                "{}: before is at {old}, after is at {new}",
                test_name(Some(number))
            ));
            let bases = node.base.iter().map(|base| test_name(Some(base.node)));
            lines.extend(
                bases.map(|it| format!("  the live variables are as in {it}, apart from these")),
            );
            lines.extend(namer.invariant(&node.invariant).iter().map(|part| format!("  {part}")));
        }
        lines
    }

    /// Why the Hoare triple of `segment` holds.
    pub(crate) fn reason(&self, segment: &Segment) -> String {
        let from = test_name(segment.from);
        let Target::Node(to) = segment.to else {
            return format!(
                "on every way out of {from} the effects and results match, and after fails only if before does"
            );
        };
        let origin = segment.from.map(|node| &self.product.nodes[node].invariant);
        let namer = Namer::new(&self.pair, &self.product.terms, origin);
        let conditions: Vec<String> =
            segment.conditions.iter().map(|&(it, value)| namer.fact(it, value)).collect();
        let when = if conditions.is_empty() {
            String::new()
        } else {
            format!(" when {}", conditions.join(" and "))
        };
        let target = &self.product.nodes[to].invariant;
        let updates = Namer::new(&self.pair, &self.product.terms, Some(target)).updates(
            target,
            &segment.values,
            &namer,
        );
        let with = if updates.is_empty() {
            String::new()
        } else {
            format!(", with {}", updates.join(", "))
        };
        format!("from {from}{when}, both sides reach {}{with}", test_name(Some(to)))
    }
}
