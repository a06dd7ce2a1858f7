//! Writes a derivation as a script for Coq and Damien Pous's RelationAlgebra library.
//!
//! The script proves the goal in every Kleene algebra with tests. Each fact is held as its one or
//! two inclusions, so that no step has to mind which way round an equation was written.

mod terms;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::closure::close;
use crate::elaborate::elaborate;
use crate::hints::Derivation;
use crate::recheck::{Fault, Instance, commutations, inductions};
use crate::{
    Action, Arena, Equation, Expr, Hypothesis, Limits, Rejection, Relation, Rule, Step, Types,
};
use terms::{Ends, Terms, comment};

/// A script that proves `goal` from `hypotheses` as `steps` do, with no axiom.
pub fn coq_script(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    steps: &[Step],
    limits: &Limits,
) -> Result<String, Rejection> {
    let steps = elaborate(arena, goal, hypotheses, steps, limits)?;
    Ok(write(arena, None, goal, hypotheses, &steps))
}

impl Types {
    /// Like [`coq_script`], for a theorem about every typed Kleene algebra with tests.
    pub fn coq_script(
        &self,
        arena: &mut Arena,
        goal: Equation,
        hypotheses: &[Hypothesis],
        steps: &[Step],
        limits: &Limits,
    ) -> Result<String, Rejection> {
        let steps = elaborate(arena, goal, hypotheses, steps, limits)?;
        let derivation = Derivation { hypotheses: hypotheses.to_vec(), steps };
        if !self.is_typed(arena, goal, &derivation, limits) {
            return Err(Fault::Invalid("it does not respect the types").at(None));
        }
        let types = Some(self).filter(|it| !it.names.is_empty());
        Ok(write(arena, types, goal, hypotheses, &derivation.steps))
    }
}

fn write(
    arena: &mut Arena,
    types: Option<&Types>,
    goal: Equation,
    hypotheses: &[Hypothesis],
    steps: &[Step],
) -> String {
    let (terms, (facts, proofs, lines)) = (Terms::new(types), Default::default());
    let mut script = Script { arena, terms, facts, proofs, lines };
    script.lines.push("Theorem goal".into());
    for hypothesis in hypotheses {
        let (name, statement) = (script.next_name(), script.statement(hypothesis.equation));
        script.lines.push(format!("  {}\n  ({name}: {statement})", comment(&hypothesis.name)));
        script.learn(hypothesis.equation, &name);
    }
    let statement = script.statement(goal);
    script.lines.push(format!("  : {statement}.\nProof."));
    steps.iter().for_each(|step| script.step(step));
    let last =
        script.by_inclusions(goal, |script, wanted| format!("exact {}", script.proof(wanted)));
    script.lines.push(format!("  {last}.\nQed."));
    script.finish()
}

/// A smaller expression and a larger one.
type Inclusion = (Expr, Expr);

struct Script<'a> {
    arena: &'a mut Arena,
    terms: Terms<'a>,
    facts: Vec<Equation>,
    /// A proof term for each inclusion that the facts state.
    proofs: FxHashMap<Inclusion, String>,
    lines: Vec<String>,
}

impl Script<'_> {
    fn next_name(&self) -> String {
        format!("fact{}", self.facts.len())
    }

    fn statement(&mut self, equation: Equation) -> String {
        self.terms.equation(self.arena, equation)
    }

    fn term(&mut self, expr: Expr) -> String {
        self.terms.expr(self.arena, expr)
    }

    fn learn(&mut self, fact: Equation, name: &str) {
        for (inclusion, half) in fact.inclusions().zip(["forth", "back"]) {
            let whole = fact.relation != Relation::Equal;
            self.proofs
                .insert(inclusion, if whole { name.into() } else { format!("({half} {name})") });
        }
        self.facts.push(fact);
    }

    /// A proof of an inclusion that is known or trivial.
    fn proof(&mut self, inclusion: Inclusion) -> String {
        match self.proofs.get(&inclusion) {
            // These hold at any type, and were stated at one.
            _ if inclusion == (Expr::ZERO, Expr::ONE) => "(leq_bx skip)".to_owned(),
            Some(proof) if inclusion.0 != inclusion.1 => proof.clone(),
            _ => format!("(same {})", self.term(inclusion.0)),
        }
    }

    /// A tactic for `claim`, made of one for each of its inclusions.
    fn by_inclusions(
        &mut self,
        claim: Equation,
        mut tactic: impl FnMut(&mut Self, Inclusion) -> String,
    ) -> String {
        let tactics = claim.inclusions().map(|(smaller, larger)| match smaller == larger {
            true => "equal".to_owned(),
            false => tactic(self, (smaller, larger)),
        });
        match &tactics.collect::<Vec<_>>()[..] {
            [forth, back] => format!("apply antisym; [{forth} | {back}]"),
            only => only.concat(),
        }
    }

    fn step(&mut self, &Step { claim, ref rule }: &Step) {
        let tactic = match *rule {
            Rule::Decide(ref premises) if claim.left != claim.right => self.decide(claim, premises),
            _ => self.by_inclusions(claim, |script, wanted| match *rule {
                Rule::Rewrite { fact, context, hole } => {
                    script.rewrite(wanted, fact, context, hole)
                }
                Rule::Chain(ref links) => script.chain(wanted, claim, links),
                Rule::Induction(fact) => script.induction(wanted, fact),
                Rule::Commute(fact) => script.commute(wanted, fact),
                Rule::Decide(_) | Rule::Both(..) => format!("exact {}", script.proof(wanted)),
            }),
        };
        let (name, statement) = (self.next_name(), self.statement(claim));
        self.lines.push(format!("  assert ({name}: {statement}).\n  {{ {tactic}. }}"));
        self.learn(claim, &name);
    }

    /// The paper's method: add `Σ*zΣ*`, and call the `kat` tactic. That is done once for each type
    /// of `z`, with the paths that lead to it and away from it for `Σ*`.
    fn decide(&mut self, claim: Equation, premises: &[usize]) -> String {
        let zeros = premises.iter().filter_map(|&p| self.facts[p].claimed_empty());
        let zeros: Vec<Expr> = zeros.filter(|&zero| zero != Expr::ZERO).collect();
        let mut by_type = BTreeMap::<Ends, Vec<String>>::new();
        for &zero in &zeros {
            let ends = self.terms.ends(self.arena, Equation::at_most(zero, Expr::ZERO));
            by_type.entry(ends).or_default().push(self.proof((zero, Expr::ZERO)));
        }
        let paths = self.paths(claim.sides().into_iter().chain(zeros));
        let (start, end) = self.terms.ends(self.arena, claim);
        let lemma = if claim.relation == Relation::Equal { "weq" } else { "leq" };
        let mut tactic = String::new();
        for ((from, to), proofs) in by_type {
            let none = proofs.into_iter().reduce(|x, y| format!("(neither {x} {y})"));
            let [before, after] = [(start, from), (to, end)]
                .map(|ends| self.terms.between(self.arena, paths[ends.0][ends.1], ends));
            let arguments = format!("{before} {after} _ _ _ {}", none.unwrap_or_default());
            tactic += &format!("apply (elim_hoare_hypotheses_{lemma} {arguments}); ");
        }
        tactic + "kat"
    }

    /// For each two types, every sequence of the actions of `exprs` from the one to the other.
    fn paths(&mut self, exprs: impl IntoIterator<Item = Expr>) -> Vec<Vec<Expr>> {
        let size = self.terms.objects.len();
        let mut paths = vec![vec![Expr::ZERO; size]; size];
        for action in self.arena.actions_in(exprs).into_iter().rev() {
            let action = self.arena.perform(action);
            let (from, to) = self.terms.ends(self.arena, Equation::equal(action, action));
            paths[from][to] = self.arena.sum(action, paths[from][to]);
        }
        close(self.arena, &mut paths);
        paths
    }

    fn rewrite(&mut self, wanted: Inclusion, fact: usize, context: Expr, hole: Action) -> String {
        let mut fill = |x| self.arena.substitute(context, |p| (p == hole).then_some(x));
        let applied = self.facts[fact].inclusions().find(|&(x, y)| (fill(x), fill(y)) == wanted);
        let (x, y) = applied.unwrap_or(wanted);
        let ends = self.terms.ends(self.arena, Equation::at_most(x, y));
        let [smaller, larger] = [x, y].map(|side| {
            let side = self.terms.between(self.arena, side, ends);
            self.terms.filled(self.arena, context, Some((hole, &side)))
        });
        let proof = self.proof((x, y));
        format!("apply (widen {smaller} {larger}); [within {proof} | tidy | tidy]")
    }

    fn chain(&mut self, wanted: Inclusion, claim: Equation, links: &[usize]) -> String {
        let mut stations = vec![claim.left];
        for &link in links {
            let Equation { left, right, .. } = self.facts[link];
            stations.push(if stations.last() == Some(&left) { right } else { left });
        }
        if wanted.0 != claim.left {
            stations.reverse();
        }
        let proofs = stations.windows(2).map(|hop| self.proof((hop[0], hop[1])));
        format!("exact {}", proofs.reduce(|x, y| format!("(chain {x} {y})")).unwrap_or_default())
    }

    fn induction(&mut self, wanted: Inclusion, fact: usize) -> String {
        let instances = inductions(self.arena, self.facts[fact]);
        let Some(Instance { parts: [x, y, z], .. }) = giving(wanted, instances) else {
            return "tidy".into();
        };
        let premise = (self.arena.seq_all([x, y, z]), y);
        let left = z == Expr::ONE;
        let [x, y, z] = [x, y, z].map(|part| self.term(part));
        match left {
            true => self.star_law(&format!("({x}^* ⋅ {y}) {y}"), "str_ind_l", premise),
            false => self.star_law(&format!("({y} ⋅ {z}^* ) {y}"), "str_ind_r", premise),
        }
    }

    fn commute(&mut self, wanted: Inclusion, fact: usize) -> String {
        let instances = commutations(self.arena, self.facts[fact]);
        let Some(Instance { claim, parts: [x, y, z] }) = giving(wanted, instances) else {
            return "tidy".into();
        };
        let (xy, zx) = (self.arena.seq(x, y), self.arena.seq(z, x));
        let [x, y, z] = [x, y, z].map(|part| self.term(part));
        let (xys, zsx) = (format!("({x} ⋅ {y}^* )"), format!("({z}^* ⋅ {x})"));
        match wanted.0 == claim.left {
            true => self.star_law(&format!("{xys} {zsx}"), "str_move_l", (xy, zx)),
            false => self.star_law(&format!("{zsx} {xys}"), "str_move_r", (zx, xy)),
        }
    }

    /// Applies `law`, which concludes that the first of `sides` is within the second.
    fn star_law(&mut self, sides: &str, law: &str, premise: Inclusion) -> String {
        let premise = format!("apply (widen _ _ {}); tidy", self.proof(premise));
        format!("apply (widen {sides}); [apply {law}; {premise} | tidy | tidy]")
    }

    fn finish(self) -> String {
        let symbols = self.terms.declarations(self.arena);
        let (prelude, symbols, proof) =
            (include_str!("prelude.v"), symbols.join("\n"), self.lines.join("\n"));
        format!("{prelude}\n{symbols}\n\n{proof}\n\nEnd Statement.\n\nPrint Assumptions goal.\n")
    }
}

fn giving(wanted: Inclusion, instances: Vec<Instance>) -> Option<Instance> {
    instances.into_iter().find(|instance| instance.claim.inclusions().any(|found| found == wanted))
}
