//! Puts a reordering into words.

use cranelift_entity::PrimaryMap;
use katval_ir::Name;
use katval_ir::bril::Op;

use super::check::Findings;
use super::check::commute::{Basis, Commutation, Conflict};
use super::check::derivation::{HINTS, LEMMAS, cases, letter};
use super::check::expr::{Expr, Scope};
use super::check::link::Detour;
use super::check::plan::{Order, Region, Statement};
use super::check::solver::Solver;
use super::fixture::{hint, write};
use crate::lockstep::check::pair::Pair;
use crate::lockstep::spell;
use crate::symbolic::code::{Inst, Pc, Reg};
use crate::symbolic::term::{Operator, Sort, Term};

/// How many instructions of a statement are shown.
const MAX_SHOWN: usize = 16;

impl Detour {
    fn wordings(&self) -> impl Iterator<Item = Wording<'_>> {
        let (pair, names) = (&self.lockstep.pair, &self.plan.context.names);
        let regions = self.plan.regions.iter().zip(&self.findings);
        regions.map(move |((_, region), findings)| Wording { pair, names, region, findings })
    }

    /// For each region its orders, its letters, its hypotheses, and the rewrites of its derivation.
    pub(crate) fn explain(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for wording in self.wordings() {
            let commutations = &wording.findings.commutations;
            lines.extend(wording.legend());
            lines.push("hypotheses, each checked against the instructions (s1' is the instance that came first)".into());
            let cases = cases(commutations);
            for (commutation, (_, statement)) in commutations.iter().zip(&cases[1..]) {
                lines.extend([
                    format!("  {statement}"),
                    format!("    {}", wording.because(commutation)),
                ]);
            }
            lines.extend(
                commutations.is_empty().then(|| "  none: no two instances change places".into()),
            );
            lines.push("rewrites, which sort the one order into the other".into());
            let names: Vec<&str> = cases.iter().map(|(name, _)| &**name).collect();
            lines.push(format!("  flips: by {}", names.join(", ")));
            for (name, claim, hints) in
                LEMMAS.into_iter().chain([("goal", "earlier <= later", &HINTS[..])])
            {
                lines.push(format!("  {name}: {claim}"));
                lines.extend(hints.iter().map(|&it| format!("    {}", hint(it))));
            }
        }
        lines
    }

    /// The derivation for each region, as a fixture.
    pub(crate) fn fixtures(&self) -> Vec<String> {
        self.wordings().map(|wording| write(&wording)).collect()
    }
}

/// What it takes to speak of one region.
pub(super) struct Wording<'a> {
    pub(super) pair: &'a Pair,
    pub(super) names: &'a PrimaryMap<Reg, Name>,
    pub(super) region: &'a Region,
    pub(super) findings: &'a Findings,
}

impl Wording<'_> {
    /// The two orders, the letters, and the assumptions.
    pub(super) fn legend(&self) -> Vec<String> {
        let (region, mut lines) = (self.region, Vec::new());
        for (heading, order) in
            ["the earlier order", "the later order"].into_iter().zip(&region.orders)
        {
            lines.push(heading.to_owned());
            self.tree(order, &mut lines);
        }
        lines.push("letters".into());
        for (number, statement) in region.statements.iter().enumerate() {
            let axes: Vec<&str> =
                statement.axes.iter().map(|&(axis, _)| &*self.names[axis]).collect();
            let insts = statement.body.insts.iter().take(MAX_SHOWN).map(|inst| self.inst(inst));
            let insts: Vec<String> = insts
                .chain((statement.body.insts.len() > MAX_SHOWN).then(|| "...".into()))
                .collect();
            lines.push(format!("  {}({}): {}", letter(number), axes.join(", "), insts.join("; ")));
        }
        lines
            .extend((!region.assumptions.is_empty()).then(|| "on entry, as lockstep shows".into()));
        lines.extend(region.assumptions.iter().map(|it| format!("  {}", self.expr(it))));
        lines
    }

    fn tree(&self, order: &Order, lines: &mut Vec<String>) {
        let mut previous = None;
        for visit in &order.visits {
            let kept = previous.replace(visit).map_or(0, |it| visit.common_depth(it));
            for (depth, level) in visit.levels.iter().enumerate().skip(kept) {
                let it = &order.loops[level.number];
                let (counter, [first, test, next]) = (
                    &self.names[it.counter],
                    [&it.first, &it.test, &it.next].map(|it| self.expr(it)),
                );
                lines.push(format!(
                    "{}for {counter} = {first}; {test}; {counter} = {next}",
                    "  ".repeat(depth + 1)
                ));
            }
            let mut points: Vec<_> =
                visit.levels.iter().filter(|level| level.to.is_none()).collect();
            points.sort_by_key(|level| level.axis);
            let points: Vec<String> = points.iter().map(|level| self.expr(&level.from)).collect();
            let is_clipped = visit.ranges.iter().flatten().any(|range| range.clipped != [false; 2]);
            let (indent, guard) = (
                "  ".repeat(visit.levels.len() + 1),
                if is_clipped { ", if in range" } else { "" },
            );
            lines.push(format!(
                "{indent}{}({}){guard}",
                letter(visit.statement),
                points.join(", ")
            ));
        }
    }

    /// What the guard of `commutation` means, and why it holds or is not shown to.
    pub(super) fn because(&self, commutation: &Commutation) -> String {
        let case = |facts: &Vec<Term>| {
            let facts: Vec<String> =
                facts.iter().map(|&fact| self.term(&self.findings.solver, fact)).collect();
            if facts.is_empty() { "always".into() } else { format!("when {}", facts.join(" and ")) }
        };
        let why = match commutation.basis {
            Basis::Independent => "neither writes what the other uses".into(),
            Basis::BothOrders => "both orders were run on symbols, with the same result".into(),
            Basis::Missing(conflict) => self.conflict(commutation.statements, conflict),
        };
        format!(
            "they flip {}: {why}",
            commutation.cases.iter().map(case).collect::<Vec<_>>().join(", or ")
        )
    }

    /// The instruction of each statement that is to blame for `conflict`.
    pub(super) fn culprits(&self, statements: [usize; 2], conflict: Conflict) -> [Pc; 2] {
        let uses = |statement: &Statement, register| {
            let insts = || statement.body.insts.iter().map(Inst::operands);
            let write = insts().rposition(|(written, _)| written == Some(register));
            write.or_else(|| insts().position(|(_, read)| read.contains(&register))).unwrap_or(0)
        };
        match conflict {
            Conflict::Variable(register) => {
                statements.map(|it| uses(&self.region.statements[it], register))
            }
            Conflict::Memory(accesses) => accesses.map(|(pc, _)| pc),
            Conflict::Output(pcs) => pcs,
            Conflict::Endless(_) | Conflict::Limit => [0, 0],
        }
    }

    pub(super) fn conflict(&self, statements: [usize; 2], conflict: Conflict) -> String {
        let pcs = self.culprits(statements, conflict);
        let [x, y] = [0, 1].map(|at| {
            let inst = self.region.statements[statements[at]].body.insts.get(pcs[at]);
            format!("`{}`", inst.map_or(String::new(), |inst| self.inst(inst)))
        });
        let why = match conflict {
            Conflict::Variable(register) => format!("both use `{}`", self.names[register]),
            Conflict::Memory([(_, Some(p)), (_, Some(q))]) => {
                let [p, q] = [p, q].map(|it| self.term(&self.findings.solver, it));
                format!("{p} and {q} may be the same cell")
            }
            Conflict::Memory(_) => "they may use the same memory".into(),
            Conflict::Output(_) => "both print".into(),
            Conflict::Limit => "a limit was reached".into(),
            Conflict::Endless(0) => {
                return format!(
                    "the code from {x} on may never end, and that from {y} on may print or fail"
                );
            }
            Conflict::Endless(_) => {
                return format!(
                    "the code from {y} on may never end, and that from {x} on may print"
                );
            }
        };
        format!("could not show that {x} and {y} commute: {why}")
    }

    fn inst(&self, inst: &Inst) -> String {
        let (written, read) = inst.operands();
        let operation = match inst {
            Inst::Compute { op: Op::Const(literal), .. }
            | Inst::Apply { operator: Operator::Const(literal), .. } => {
                format!("const {}", literal.to_argument())
            }
            Inst::Compute { op, .. } => op.name().into(),
            Inst::Apply { operator: Operator::Uninterpreted(number, _), .. } => self
                .pair
                .functions
                .get(*number as usize)
                .map_or("?".into(), |name| name.to_string()),
            Inst::Apply { operator: Operator::Scalar(op), .. } => op.name().into(),
            Inst::Apply { operator, .. } => format!("{operator:?}").to_lowercase(),
            &Inst::Call { callee, .. } => format!("call @{}", self.pair.callees[callee].name),
            Inst::Print(_) => "print".into(),
            Inst::Jump(_) => "jmp".into(),
            Inst::Branch(..) => "br".into(),
            Inst::Require(..) => "assert".into(),
            _ => "id".into(),
        };
        let operands = read.iter().map(|&it| format!(" {}", self.names[it]));
        let operands: String =
            operands.chain(inst.targets().iter().map(|target| format!(" .{target}"))).collect();
        format!(
            "{}{operation}{operands}",
            written.map_or(String::new(), |it| format!("{} = ", self.names[it]))
        )
    }

    fn expr(&self, expr: &Expr) -> String {
        let (mut solver, mut scope) = (Solver::new(self.pair.terms()), Scope::default());
        for &(register, sort) in &self.region.inputs {
            scope.insert(register, solver.fresh(self.names[register].clone(), sort));
        }
        for it in self.region.orders.iter().flat_map(|order| &order.loops) {
            let sort = it
                .first
                .value(&mut solver.terms, &scope)
                .map_or(Sort::INT, |it| solver.terms.sort(it));
            scope.insert(it.counter, solver.fresh(self.names[it.counter].clone(), sort));
        }
        expr.value(&mut solver.terms, &scope).map_or("?".into(), |term| self.term(&solver, term))
    }

    /// A region goes by the name of the pointer that it is known by.
    fn term(&self, solver: &Solver, term: Term) -> String {
        let is_cell = solver.terms.view(term).0 == Operator::Pointer;
        let names =
            (0..solver.terms.len()).map(cranelift_entity::EntityRef::new).filter_map(|it| {
                match solver.terms.view(it) {
                    (Operator::Symbol(..), _) => Some((it, solver.name(it).to_string())),
                    (Operator::Region, &[pointer]) if is_cell => {
                        Some((it, solver.name(pointer).to_string()))
                    }
                    _ => None,
                }
            });
        spell(self.pair, &solver.terms, &names.collect::<Vec<_>>(), term)
    }
}
