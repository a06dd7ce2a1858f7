//! Lowers two flow programs to the code of the symbolic machine, for a proof in lockstep. This is
//! trusted.
//!
//! Each becomes a function that takes every variable and returns every variable. It cannot fail, so
//! if one refines the other then they are equal.

use std::sync::Arc;

use katval_ir::Span;
use katval_ir::bril::{Arith, Literal};
use katval_kat::{Arena, Guard, GuardNode};
use rustc_hash::FxHashMap;

use super::chart::{Chart, Next, run_of};
use crate::letters::Letters;
use crate::lockstep::check::pair::Pair;
use crate::symbolic::code::{Code, Inst, Reg, Regs};
use crate::symbolic::term::Operator;

/// Instructions and operands on one side. An opaque action has one of each for every variable.
const MAX_SIZE: usize = 4_000_000;

/// `None` if a side gets too large.
pub(crate) fn lower(letters: &mut Letters, arena: &Arena, charts: [&Chart; 2]) -> Option<Pair> {
    let mut lowering = Lowering { letters, arena, guards: FxHashMap::default() };
    let [before, after] = [lowering.chart(charts[0])?, lowering.chart(charts[1])?];
    let code = [before, after].map(|insts| Code {
        spans: vec![Span::default(); insts.len()],
        insts,
        names: letters.names.clone(),
        params: letters.variables.clone().into_iter().collect(),
        ..Code::default()
    });
    let functions = letters.symbol_names(arena);
    Some(Pair {
        contracts: Arc::default(),
        own_contract: None,
        code,
        callees: Arc::new([]),
        functions,
        ends_program: false,
        nans_differ: false,
        axioms: letters.terms.axioms(),
    })
}

struct Lowering<'a> {
    letters: &'a mut Letters,
    arena: &'a Arena,
    /// The register that each guard is computed into.
    guards: FxHashMap<Guard, Reg>,
}

impl Lowering<'_> {
    fn chart(&mut self, chart: &Chart) -> Option<Vec<Inst>> {
        let (mut insts, mut starts, mut size) = (Vec::new(), Vec::new(), 0);
        for block in &chart.0 {
            starts.push(insts.len());
            for action in block.statements.iter().flat_map(|&it| run_of(self.arena, it)) {
                insts.extend_from_slice(&self.letters.action_code(action));
                (insts.len() <= MAX_SIZE).then_some(())?;
            }
            // Until every block has its place, a jump holds the number of its target.
            let exit = match block.next {
                Next::Halt => Inst::Return(self.letters.variables.keys().copied().collect()),
                Next::Goto(target) => Inst::Jump(target),
                Next::Branch(guard, yes, no) => {
                    Inst::Branch(self.guard(guard, &mut insts)?, [yes, no])
                }
            };
            insts.push(exit);
            let added = insts.iter().skip(*starts.last()?);
            size += added.map(|inst| 1 + inst.operands().1.len()).sum::<usize>();
            (size <= MAX_SIZE).then_some(())?;
        }
        insts.iter_mut().for_each(|inst| inst.renumber(|register| register, |block| starts[block]));
        Some(insts)
    }

    /// Adds the instructions that compute `root`, and gives the register that holds it.
    fn guard(&mut self, root: Guard, insts: &mut Vec<Inst>) -> Option<Reg> {
        for guard in self.arena.subguards([root]) {
            let node = self.arena.guard_node(guard);
            let name = match node {
                GuardNode::Test(test) => self.arena.test_name(test),
                _ => "condition",
            };
            let dest = *self.guards.entry(guard).or_insert_with(|| self.letters.temporary(name));
            let mut apply = |operator, args: &[Reg]| {
                insts.push(Inst::Apply { operator, dest, args: Regs::from_slice(args) });
            };
            match node {
                GuardNode::False => apply(Operator::Const(Literal::Bool(false)), &[]),
                GuardNode::True => apply(Operator::Const(Literal::Bool(true)), &[]),
                GuardNode::Not(a) => apply(Operator::Not, &[self.guards[&a]]),
                GuardNode::And(a, b) => apply(Operator::And, &[self.guards[&a], self.guards[&b]]),
                GuardNode::Or(a, b) => {
                    apply(Operator::Scalar(Arith::Or), &[self.guards[&a], self.guards[&b]]);
                }
                GuardNode::Test(test) => insts.extend(self.letters.test_code(test, dest)?),
            }
        }
        self.guards.get(&root).copied()
    }
}
