//! Reads the tables and steps of a certificate into an arena, checking every reference.

use super::Fault;
use crate::certificate::format::{self, Contents, Evidence, ExprRow, GuardRow, VERSION};
use crate::{Arena, Equation, Expr, Guard, Hypothesis, Rule, Step};

#[derive(Default)]
pub(super) struct Tables {
    guards: Vec<Guard>,
    exprs: Vec<Expr>,
}

impl Tables {
    pub(super) fn load(contents: &Contents, arena: &mut Arena) -> Result<Tables, Fault> {
        Fault::unless(contents.version == VERSION, "its version is not one that can be read")?;
        let mut tables = Tables::default();
        for row in &contents.guards {
            tables.guards.push(match *row {
                GuardRow::False => Guard::FALSE,
                GuardRow::True => Guard::TRUE,
                GuardRow::Test(ref name) => arena.test(name),
                GuardRow::Not(a) => arena.not(tables.guard(a)?),
                GuardRow::And(a, b) => arena.and(tables.guard(a)?, tables.guard(b)?),
                GuardRow::Or(a, b) => arena.or(tables.guard(a)?, tables.guard(b)?),
            });
        }
        for row in &contents.expressions {
            tables.exprs.push(match *row {
                ExprRow::Zero => Expr::ZERO,
                ExprRow::One => Expr::ONE,
                ExprRow::Action(ref name) => arena.action(name),
                ExprRow::Guard(a) => arena.guard(tables.guard(a)?),
                ExprRow::Seq(x, y) => arena.seq(tables.expr(x)?, tables.expr(y)?),
                ExprRow::Sum(x, y) => arena.sum(tables.expr(x)?, tables.expr(y)?),
                ExprRow::Star(x) => arena.star(tables.expr(x)?),
            });
        }
        Ok(tables)
    }

    fn guard(&self, row: usize) -> Result<Guard, Fault> {
        self.guards.get(row).copied().ok_or(Fault::Invalid("it refers to a guard that it lacks"))
    }

    fn expr(&self, row: usize) -> Result<Expr, Fault> {
        let missing = Fault::Invalid("it refers to an expression that it lacks");
        self.exprs.get(row).copied().ok_or(missing)
    }

    fn equation(&self, (left, relation, right): format::Equation) -> Result<Equation, Fault> {
        Ok(Equation::new(self.expr(left)?, relation, self.expr(right)?))
    }

    pub(super) fn statement(
        &self,
        contents: &Contents,
    ) -> Result<(Equation, Vec<Hypothesis>), Fault> {
        let hypothesis =
            |h: &format::Hypothesis| Ok(Hypothesis::new(&h.name, self.equation(h.equation)?));
        let hypotheses =
            contents.hypotheses.iter().map(hypothesis).collect::<Result<_, Fault>>()?;
        Ok((self.equation(contents.goal)?, hypotheses))
    }

    pub(super) fn step(
        &self,
        step: &format::Step,
        arena: &mut Arena,
    ) -> Result<(Step, Option<Evidence<Guard, Expr>>), Fault> {
        let mut given = None;
        let rule = match step.rule {
            format::Rule::Decide { ref premises, ref evidence } => {
                given = Some(evidence.try_map(|a| self.guard(a), |x| self.expr(x))?);
                Rule::Decide(premises.clone())
            }
            format::Rule::Rewrite { fact, context, ref hole } => {
                Rule::Rewrite { fact, context: self.expr(context)?, hole: arena.action_id(hole) }
            }
            format::Rule::Chain(ref facts) => Rule::Chain(facts.clone()),
            format::Rule::Induction(fact) => Rule::Induction(fact),
            format::Rule::Commute(fact) => Rule::Commute(fact),
            format::Rule::Both(forth, back) => Rule::Both(forth, back),
        };
        Ok((Step { claim: self.equation(step.claim)?, rule }, given))
    }
}
