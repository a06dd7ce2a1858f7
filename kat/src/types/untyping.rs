//! Carries an answer about untyped KAT over to typed KAT.
//!
//! The *untyping theorem* says that a well-typed equation holds in every typed KAT if it holds in
//! every untyped one. It does not extend to all hypotheses, because a typed `1` is the identity of one
//! type only. `[a] = 0` and `[!a] = 0` say that the type of `a` is empty, and untyped they prove all.
//!
//! It does cover hypotheses `z = 0` that leave some atom possible. A run of `z` with an action fits
//! only where its types do. One with no action restricts the tests of its own type, and a typed run
//! can be given harmless values for the tests of the other types. The other eliminable hypotheses
//! come to those and to well-typed substitutions. The remaining rules of a derivation are laws of
//! typed KAT wherever their statements are well typed.

use super::Types;
use crate::decide::holds;
use crate::hints::{Derivation, Outcome};
use crate::limits::Budget;
use crate::{
    Arena, Equation, Expr, Guard, Hypothesis, Limits, Reason, Refutation, Rule, Step, Unknown,
    Verdict, decide,
};

impl Types {
    /// What the untyped `outcome` for `goal` under `hypotheses` comes to in typed KAT.
    ///
    /// A proof stands if each of its steps is typed. A refutation always stands, since an untyped
    /// model is a typed one in which every type has the same states. Its run keeps only the tests
    /// that belong at each place.
    pub fn confirm(
        &self,
        arena: &mut Arena,
        goal: Equation,
        hypotheses: &[Hypothesis],
        outcome: Outcome,
        limits: &Limits,
    ) -> Outcome {
        let refutation = match outcome {
            Outcome::Proved(ref it) if !self.is_typed(arena, goal, &it.derivation, limits) => {
                self.refute(arena, goal, hypotheses, limits)
            }
            Outcome::Refuted(refutation) => Some(refutation),
            other => return other,
        };
        match refutation.and_then(|it| self.with_typed_run(arena, goal, it)) {
            Some(refutation) => Outcome::Refuted(refutation),
            None => {
                let (reason, uneliminated) = (Reason::Untyped, Vec::new());
                Outcome::Unknown(Unknown { reason, uneliminated, difference: None })
            }
        }
    }

    /// Whether a `derivation` that is right in untyped KAT is right in typed KAT.
    pub(crate) fn is_typed(
        &self,
        arena: &mut Arena,
        goal: Equation,
        Derivation { hypotheses, steps }: &Derivation,
        limits: &Limits,
    ) -> bool {
        let claims = steps.iter().map(|step| step.claim);
        let facts: Vec<Equation> =
            hypotheses.iter().map(|it| it.equation).chain(claims).chain([goal]).collect();
        let Ok(arrows) = self.of_parts(arena, facts.iter().flat_map(|fact| fact.sides())) else {
            return false;
        };
        let types = facts.iter().map(|it| Some(arrows[&it.left].or(arrows[&it.right])?.ends()));
        let Some(types) = types.collect::<Option<Vec<_>>>() else { return false };
        if self.names.len() <= 1 {
            return true;
        }
        // Of the statements with no letter, and so no type, only `1 <= 0` is not true of every type.
        let collapse = (Expr::ONE, Expr::ZERO);
        if facts.iter().any(|fact| fact.inclusions().any(|it| it == collapse)) {
            return false;
        }
        let own_types = &types[hypotheses.len()..];
        steps.iter().zip(own_types).all(|(Step { rule, .. }, &own)| match rule {
            Rule::Decide(premises) if !premises.is_empty() => {
                let premises: Vec<Equation> = premises.iter().map(|&it| facts[it]).collect();
                let collapse = Equation::at_most(Expr::ONE, Expr::ZERO);
                holds(arena, collapse, &premises, &Budget::new(limits)) == Ok(false)
            }
            // A chain could pass from one type to another by way of `0` or `1`.
            Rule::Chain(links) => {
                own.is_none()
                    || links.iter().all(|&link| types[link].is_none_or(|it| Some(it) == own))
            }
            // These build their claim from the parts of their facts, which fixes the types.
            Rule::Decide(_)
            | Rule::Rewrite { .. }
            | Rule::Induction(_)
            | Rule::Commute(_)
            | Rule::Both(..) => true,
        })
    }

    /// Seeks a model whose types have different states. Each type becomes a test, each statement is
    /// made only of runs that start in its type, and each action leads to the type that it should.
    fn refute(
        &self,
        arena: &mut Arena,
        goal: Equation,
        hypotheses: &[Hypothesis],
        limits: &Limits,
    ) -> Option<Refutation> {
        let mut members: Vec<Guard> = Vec::new();
        for name in &self.names {
            let mut name = format!("in {name}");
            while arena.find_test(&name).is_some() {
                name.push('\'');
            }
            members.push(arena.test(&name));
        }
        let mut confine = |equation: Equation| {
            let from = self.of_equation(arena, equation).ok()?.from;
            let start = from.map_or(Guard::TRUE, |from| members[from]);
            let [left, right] = equation.sides().map(|side| arena.when(start, side));
            Some(Equation { left, right, ..equation })
        };
        let confined = hypotheses.iter().map(|it| confine(it.equation));
        let mut assumed: Vec<Equation> = confined.collect::<Option<_>>()?;
        let goal = confine(goal)?;
        for action in arena.actions_in(assumed.iter().chain([&goal]).flat_map(|it| it.sides())) {
            let (from, to) = self.of_action(arena.action_name(action)).ok()?.ends()?;
            let action = arena.perform(action);
            assumed.push(Equation::hoare(arena, members[from], action, members[to]));
        }
        let assumed: Vec<_> = assumed.into_iter().map(|it| Hypothesis::new("", it)).collect();
        match decide(arena, goal, &assumed, limits) {
            Verdict::Refuted(refutation) => Some(refutation),
            _ => None,
        }
    }

    fn with_typed_run(
        &self,
        arena: &Arena,
        goal: Equation,
        mut refutation: Refutation,
    ) -> Option<Refutation> {
        let run = &mut refutation.string;
        let mut places = vec![self.of_equation(arena, goal).ok()?.from];
        for action in &run.actions {
            places.push(self.of_action(action).ok()?.to);
        }
        for (atom, place) in run.atoms.iter_mut().zip(places) {
            atom.retain(|(test, _)| self.of_test(test).is_ok_and(|it| it.from == place));
        }
        Some(refutation)
    }
}
