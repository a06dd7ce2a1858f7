//! A proof of a pair of programs, and the ways to show it to people.

use std::fmt::{self, Write};
use std::ops::Range;

use katval_ir::Name;
use katval_ir::bril::Program;

use super::chain::Closed;
use super::linkage::Linkage;
use crate::lockstep::check::Simulation;
use crate::lockstep::check::goal::Goal;

/// A proof of each function that both programs have.
#[derive(Debug)]
pub struct Proof {
    functions: Vec<FunctionProof>,
    /// The programs between `before` and `after`, each with the proofs that lead to it.
    between: Vec<(Program, Range<usize>)>,
    /// Which functions correspond, if the proof is only about runs of `main`.
    linkage: Option<Linkage>,
}

impl Proof {
    pub(super) fn new(functions: Vec<FunctionProof>) -> Proof {
        Proof { functions, between: Vec::new(), linkage: None }
    }

    pub(super) fn linked(self, linkage: Option<Linkage>) -> Proof {
        Proof { linkage, ..self }
    }

    pub(super) fn linkage(&self) -> Option<&Linkage> {
        self.linkage.as_ref()
    }

    /// `stages` has the proofs that lead to each of `between`, and then those that lead to `after`.
    pub(super) fn in_stages(between: Vec<Program>, stages: Vec<Vec<FunctionProof>>) -> Proof {
        let (mut proof, mut between) = (Proof::new(Vec::new()), between.into_iter());
        for stage in stages {
            let start = proof.functions.len();
            proof.functions.extend(stage);
            proof.between.extend(between.next().map(|it| (it, start..proof.functions.len())));
        }
        proof
    }

    /// Each program in between with the proofs that lead to it, and those that lead to `after`.
    pub(super) fn stages(
        &self,
    ) -> (impl Iterator<Item = (&Program, &[FunctionProof])>, &[FunctionProof]) {
        let last = self.between.last().map_or(0, |(_, proofs)| proofs.end);
        let between = self.between.iter().map(|(it, proofs)| (it, &self.functions[proofs.clone()]));
        (between, &self.functions[last..])
    }

    /// The proof of every function, under the number of its stage if there are several.
    pub(crate) fn explain(&self) -> String {
        let explain = |proofs: &[FunctionProof]| {
            proofs.iter().map(FunctionProof::explain).collect::<Vec<_>>().join("\n")
        };
        if self.between.is_empty() {
            return explain(&self.functions);
        }
        let (between, last) = self.stages();
        let stages = between.map(|(_, proofs)| proofs).chain([last]).zip(1..);
        let stages = stages.map(|(proofs, number)| format!("stage {number}\n{}", explain(proofs)));
        stages.collect::<Vec<_>>().join("\n")
    }

    /// The functions, in the order of `before`. A proof by way of other programs has those of each
    /// stage in turn.
    pub fn functions(&self) -> &[FunctionProof] {
        &self.functions
    }

    /// Whether every function is the same in both programs.
    pub fn identical(&self) -> bool {
        self.functions.iter().all(FunctionProof::identical)
    }
}

/// A proof of one function.
pub struct FunctionProof(pub(super) Closed);

/// A hypothesis that was derived from the instructions and checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explained {
    /// The name of the hypothesis, which is that of its action.
    pub name: String,
    /// The hypothesis, as a KAT equation.
    pub statement: String,
    /// Why it holds.
    pub because: String,
}

impl fmt::Debug for FunctionProof {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("FunctionProof").field("name", self.name()).finish_non_exhaustive()
    }
}

impl FunctionProof {
    /// The name of the function.
    pub fn name(&self) -> &Name {
        &self.0.names()[0]
    }

    /// Whether both programs have the same instructions for it, so that there was no goal.
    pub fn identical(&self) -> bool {
        self.0.lockstep().is_none()
    }

    /// The hypotheses of the goal. Where loops are reordered, that is the goal of the lockstep proof
    /// between the reordered sides.
    pub fn hypotheses(&self) -> Vec<Explained> {
        self.0.lockstep().map(hypotheses).unwrap_or_default()
    }

    /// The goal, what its tests mean, and why each hypothesis holds. Where loops are reordered, there
    /// is a goal for each link.
    pub fn explain(&self) -> String {
        let Some(simulation) = self.0.lockstep() else {
            return format!("@{} is the same in both programs\n", self.name());
        };
        let mut lines: Vec<String> = self.rewrites().collect();
        let mut section = |heading: String, body: Vec<String>| {
            lines.push(heading);
            lines.extend(body.iter().map(|line| format!("  {line}")));
        };
        for detour in self.0.detours() {
            let (side, lockstep) = (detour.side, &detour.lockstep);
            section(
                format!("reorder: the loops of {side} are put in the other side's order"),
                detour.explain(),
            );
            let order = ["earlier", "later"][side.index()];
            section(
                format!("lockstep: {side} does what the {order} order does"),
                explain(lockstep),
            );
        }
        match self.0.detours().next() {
            Some(_) => section(
                "lockstep: the sides agree once they are reordered".into(),
                explain(simulation),
            ),
            None => lines.extend(explain(simulation)),
        }
        lines.iter().fold(format!("@{}\n", self.name()), |text, line| text + "  " + line + "\n")
    }

    /// The first of [`FunctionProof::fixtures`], unless there was no goal.
    pub fn fixture(&self) -> Option<String> {
        self.fixtures().into_iter().next()
    }

    /// Each goal and its hypotheses as a fixture: those of the reorderings, with their hints, and then
    /// those of the lockstep proofs.
    pub fn fixtures(&self) -> Vec<String> {
        let reorderings = self.0.detours().flat_map(|it| it.fixtures());
        let simulations = self.0.detours().map(|it| &it.lockstep).chain(self.0.lockstep());
        reorderings.chain(simulations.map(|it| self.lockstep_fixture(it))).collect()
    }

    fn lockstep_fixture(&self, simulation: &Simulation) -> String {
        let Goal { arena, equation, .. } = &simulation.goal;
        let comment = |text: &str| format!("# {}\n", text.replace(char::is_control, " "));
        let mut text =
            comment(&format!("No run of @{} before and after together fails.", self.name()));
        text.extend(
            self.0
                .detours()
                .next()
                .map(|_| comment("This is a link to or from a reordering of its loops.")),
        );
        text.extend(self.rewrites().chain(simulation.tests()).map(|line| comment(&line)));
        let [before, after] =
            equation.sides().map(|side| toml::Value::from(arena.display(side).to_string()));
        _ = write!(text, "before.kat = {before}\nafter.kat = {after}\n\n[hypotheses]\n");
        for Explained { name, statement, because } in hypotheses(simulation) {
            _ = writeln!(text, "{}{name} = {}", comment(&because), toml::Value::from(statement));
        }
        text
    }

    /// A line for the contract, and for each link that is made by a named rule.
    fn rewrites(&self) -> impl Iterator<Item = String> {
        super::narrate::lines(&self.0).into_iter()
    }
}

fn hypotheses(simulation: &Simulation) -> Vec<Explained> {
    let Simulation { product, goal, .. } = simulation;
    let granted = product.segments.iter().filter(|segment| segment.gap.is_none());
    let explained = granted.zip(&goal.hypotheses).map(|(segment, hypothesis)| Explained {
        name: hypothesis.name.clone(),
        statement: goal.arena.display_equation(hypothesis.equation).to_string(),
        because: simulation.reason(segment),
    });
    explained.collect()
}

/// The lines that explain one lockstep proof.
fn explain(simulation: &Simulation) -> Vec<String> {
    let goal = simulation.goal.arena.display_equation(simulation.goal.equation);
    let mut lines = vec!["goal: no run of both sides together fails".into(), format!("  {goal}")];
    lines.push("tests (x' is x in after)".into());
    lines.extend(simulation.tests().iter().map(|line| format!("  {line}")));
    lines.push("hypotheses, each checked by running its instructions on symbols".into());
    for Explained { statement, because, .. } in hypotheses(simulation) {
        lines.extend([format!("  {statement}"), format!("    {because}")]);
    }
    lines
}
