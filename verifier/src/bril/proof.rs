//! A proof of a pair of programs, and the ways to show it to people.

use std::fmt::{self, Write};

use katval_ir::Name;

use super::Side;
use super::check::goal::{Goal, test_name};
use super::check::pair::Pair;
use super::check::product::{Product, Segment, Target};
use super::check::schedule::Schedule;
use super::describe::Namer;

/// A proof of each function that both programs have.
#[derive(Debug)]
pub struct Proof {
    functions: Vec<FunctionProof>,
}

impl Proof {
    pub(super) fn new(functions: Vec<FunctionProof>) -> Proof {
        Proof { functions }
    }

    /// The functions, in the order of `before`.
    pub fn functions(&self) -> &[FunctionProof] {
        &self.functions
    }

    /// Whether every function is the same in both programs.
    pub fn identical(&self) -> bool {
        self.functions.iter().all(FunctionProof::identical)
    }
}

/// A proof of one function.
pub struct FunctionProof {
    name: Name,
    evidence: Option<Box<Evidence>>,
}

struct Evidence {
    pair: Pair,
    schedule: Schedule,
    product: Product,
    goal: Goal,
}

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
        out.debug_struct("FunctionProof").field("name", &self.name).finish_non_exhaustive()
    }
}

impl FunctionProof {
    pub(super) fn of_identical(name: Name) -> Self {
        FunctionProof { name, evidence: None }
    }

    pub(super) fn of_schedule(
        name: Name,
        pair: Pair,
        schedule: Schedule,
        product: Product,
        goal: Goal,
    ) -> Self {
        FunctionProof { name, evidence: Some(Box::new(Evidence { pair, schedule, product, goal })) }
    }

    pub(super) fn schedule(&self) -> Option<&Schedule> {
        self.evidence.as_ref().map(|evidence| &evidence.schedule)
    }

    /// The name of the function.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// Whether both programs have the same instructions for it, so that there was no goal.
    pub fn identical(&self) -> bool {
        self.evidence.is_none()
    }

    /// The hypotheses of the goal.
    pub fn hypotheses(&self) -> Vec<Explained> {
        let Some(evidence) = &self.evidence else { return Vec::new() };
        let Evidence { product, goal, .. } = &**evidence;
        let granted = product.segments.iter().filter(|segment| segment.gap.is_none());
        let explained = granted.zip(&goal.hypotheses).map(|(segment, hypothesis)| Explained {
            name: hypothesis.name.clone(),
            statement: goal.arena.display_equation(hypothesis.equation).to_string(),
            because: evidence.reason(segment),
        });
        explained.collect()
    }

    /// The goal, what its tests mean, and why each hypothesis holds.
    pub fn explain(&self) -> String {
        let Some(evidence) = &self.evidence else {
            return format!("@{} is the same in both programs\n", self.name);
        };
        let goal = evidence.goal.arena.display_equation(evidence.goal.equation);
        let mut text =
            format!("@{}\n  goal: no run of both sides together fails\n    {goal}\n", self.name);
        text.push_str("  tests (x' is x in after)\n");
        evidence.tests().iter().for_each(|line| _ = writeln!(text, "    {line}"));
        text.push_str("  hypotheses, each checked by running its instructions on symbols\n");
        for Explained { statement, because, .. } in self.hypotheses() {
            _ = writeln!(text, "    {statement}\n      {because}");
        }
        text
    }

    /// The goal and its hypotheses as a fixture, unless there was no goal.
    pub fn fixture(&self) -> Option<String> {
        let evidence = self.evidence.as_ref()?;
        let Goal { arena, equation, .. } = &evidence.goal;
        let comment = |text: &str| format!("# {}\n", text.replace(char::is_control, " "));
        let mut text =
            comment(&format!("No run of @{} before and after together fails.", self.name));
        text.extend(evidence.tests().iter().map(|line| comment(line)));
        let [before, after] =
            equation.sides().map(|side| toml::Value::from(arena.display(side).to_string()));
        _ = write!(text, "before.kat = {before}\nafter.kat = {after}\n\n[hypotheses]\n");
        for Explained { name, statement, because } in self.hypotheses() {
            _ = writeln!(text, "{}{name} = {}", comment(&because), toml::Value::from(statement));
        }
        Some(text)
    }
}

impl Evidence {
    /// Lines that say what each test stands for.
    fn tests(&self) -> Vec<String> {
        let mut lines = vec![format!(
            "{}: both sides start with the same arguments and memory",
            test_name(None)
        )];
        for (side, inlining) in Side::BOTH.into_iter().zip(&self.schedule.inlining) {
            lines.extend(
                inlining
                    .callees
                    .iter()
                    .map(|name| format!("  calls of {side} to @{name} are inlined")),
            );
        }
        for (number, node) in self.product.nodes.iter().enumerate() {
            let namer = Namer::new(&self.pair, &self.product.terms, Some(&node.invariant));
            let [old, new] =
                Side::BOTH.map(|side| namer.place(side, node.invariant.states[side.index()].pc));
            lines.push(format!(
                "{}: before is at {old}, after is at {new}",
                test_name(Some(number))
            ));
            lines.extend(namer.invariant(&node.invariant).iter().map(|part| format!("  {part}")));
        }
        lines
    }

    fn reason(&self, segment: &Segment) -> String {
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
