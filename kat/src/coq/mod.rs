//! Writes a derivation as a script for Coq and Damien Pous's RelationAlgebra library.
//!
//! The script proves the goal in every Kleene algebra with tests. Each fact is held as its one or
//! two inclusions, so that no step has to mind which way round an equation was written.

mod terms;

use rustc_hash::FxHashMap;

use crate::elaborate::elaborate;
use crate::recheck::{Instance, commutations, inductions};
use crate::{Action, Arena, Equation, Expr, Hypothesis, Limits, Rejection, Relation, Rule, Step};
use terms::{Terms, comment};

/// A script that proves `goal` from `hypotheses` as `steps` do, with no axiom.
pub fn coq_script(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    steps: &[Step],
    limits: &Limits,
) -> Result<String, Rejection> {
    let steps = elaborate(arena, goal, hypotheses, steps, limits)?;
    let (terms, facts, proofs, lines) = Default::default();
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
    Ok(script.finish())
}

/// A smaller expression and a larger one.
type Inclusion = (Expr, Expr);

struct Script<'a> {
    arena: &'a mut Arena,
    terms: Terms,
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
            Some(proof) => proof.clone(),
            None => format!("(same {})", self.term(inclusion.0)),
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

    /// The paper's method: add `Σ*zΣ*`, and call the `kat` tactic.
    fn decide(&mut self, claim: Equation, premises: &[usize]) -> String {
        let zeros: Vec<Expr> =
            premises.iter().filter_map(|&p| self.facts[p].claimed_empty()).collect();
        let proofs = zeros.iter().map(|&zero| self.proof((zero, Expr::ZERO)));
        let Some(none) = proofs.reduce(|x, y| format!("(neither {x} {y})")) else {
            return "kat".into();
        };
        let actions = self.arena.actions_in(claim.sides().into_iter().chain(zeros));
        let actions: Vec<Expr> = actions.into_iter().map(|p| self.arena.perform(p)).collect();
        let any = self.arena.sum_all(actions);
        let any = self.arena.star(any);
        let any = self.term(any);
        let lemma = if claim.relation == Relation::Equal { "weq" } else { "leq" };
        format!("apply (elim_hoare_hypotheses_{lemma} {any} {any} _ _ _ {none}); kat")
    }

    fn rewrite(&mut self, wanted: Inclusion, fact: usize, context: Expr, hole: Action) -> String {
        let mut fill = |x| self.arena.substitute(context, |p| (p == hole).then_some(x));
        let applied = self.facts[fact].inclusions().find(|&(x, y)| (fill(x), fill(y)) == wanted);
        let (x, y) = applied.unwrap_or(wanted);
        let [smaller, larger] = [x, y].map(|side| {
            let side = self.term(side);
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
        let arena = &*self.arena;
        let actions = self.terms.actions.iter().map(|&p| {
            format!(
                "Context ({}: X n n). {}",
                Terms::action(arena, p),
                comment(arena.action_name(p))
            )
        });
        let tests = self.terms.tests.iter().map(|&a| {
            format!("Context ({}: tst n). {}", Terms::test(arena, a), comment(arena.test_name(a)))
        });
        let notations = self.terms.notations.iter().enumerate();
        let notations =
            notations.map(|(number, term)| format!("Local Notation e{number} := {term}."));
        let symbols: Vec<String> = actions.chain(tests).chain(notations).collect();
        let (prelude, symbols, proof) =
            (include_str!("prelude.v"), symbols.join("\n"), self.lines.join("\n"));
        format!("{prelude}\n{symbols}\n\n{proof}\n\nEnd Statement.\n\nPrint Assumptions goal.\n")
    }
}

fn giving(wanted: Inclusion, instances: Vec<Instance>) -> Option<Instance> {
    instances.into_iter().find(|instance| instance.claim.inclusions().any(|found| found == wanted))
}
