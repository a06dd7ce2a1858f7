//! Verdicts on random flow programs, against an interpreter over a small domain.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use fastrand::Rng;
use katval_ir::flow::{Cond, Effect, Program, Term};
use katval_ir::{Edge, Exit, Name};
use katval_kat::Limits;
use katval_verifier::fixture::{Context, Finding, Input, Verdict, verify};
use rustc_hash::FxSeededState;

const VARIABLES: [&str; 3] = ["x", "y", "z"];

fn variable(rng: &mut Rng) -> &'static str {
    VARIABLES[rng.usize(..VARIABLES.len())]
}

fn statement(rng: &mut Rng) -> String {
    let [a, b, c] = [(); 3].map(|()| variable(rng));
    match rng.u8(..12) {
        0 => "p".to_owned(),
        1..3 => format!("{a} := 0"),
        3..6 => format!("{a} := {b}"),
        6..10 => format!("{a} := f({b})"),
        _ => format!("{a} := g({b}, {c})"),
    }
}

/// Adds the lines of a random program. Each is a statement or has a brace.
fn lines(rng: &mut Rng, depth: usize, out: &mut Vec<String>) {
    for _ in 0..rng.usize(1..4) {
        let cond =
            ["a".to_owned(), format!("P({})", variable(rng)), format!("!P({})", variable(rng))];
        let cond = &cond[rng.usize(..8).div_ceil(4)];
        match rng.u8(..if depth == 0 { 3 } else { 5 }) {
            0..3 => out.push(statement(rng)),
            kind => {
                out.push(format!("{} {cond} {{", if kind == 3 { "if" } else { "while" }));
                lines(rng, depth - 1, out);
                out.push("}".to_owned());
            }
        }
    }
}

/// A small change, which often keeps the meaning.
fn mutate(rng: &mut Rng, lines: &mut Vec<String>) {
    let at = rng.usize(..lines.len());
    let is_statement = !lines[at].contains(['{', '}']);
    match rng.u8(..4) {
        0 if is_statement => lines[at] = "skip".to_owned(),
        1 if is_statement && at > 0 => lines.swap(at - 1, at),
        2 => lines.insert(at, statement(rng)),
        _ => {
            let [old, new] = [(); 2].map(|()| variable(rng));
            lines[at] = lines[at].replacen(old, new, 1);
        }
    }
}

/// A state, under the interpretation of the symbols that `seed` stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Machine {
    seed: usize,
    values: BTreeMap<Name, u64>,
    hidden: u64,
}

impl Machine {
    fn symbol(&self, application: impl Hash) -> u64 {
        Rng::with_seed(FxSeededState::with_seed(self.seed).hash_one(application)).u64(..4)
    }

    fn apply(&self, name: &Name, args: &[Term]) -> u64 {
        let value = |arg: &Term| match arg {
            Term::Var(name) => self.values[name],
            Term::Apply(name, args) => self.apply(name, args),
        };
        self.symbol((name, args.iter().map(value).collect::<Vec<_>>()))
    }

    fn holds(&self, cond: &Cond) -> bool {
        match cond {
            Cond::Const(value) => *value,
            Cond::Opaque(name) => self.symbol((name, self)) < 2,
            Cond::Predicate(name, args) => self.apply(name, args) < 2,
            Cond::Not(inner) => !self.holds(inner),
            Cond::And(parts) => parts.iter().all(|part| self.holds(part)),
            Cond::Or(parts) => parts.iter().any(|part| self.holds(part)),
        }
    }

    fn perform(&mut self, effect: &Effect) {
        match effect {
            Effect::Assign(name, Term::Var(other)) => {
                _ = self.values.insert(name.clone(), self.values[other])
            }
            Effect::Assign(name, Term::Apply(f, args)) => {
                _ = self.values.insert(name.clone(), self.apply(f, args))
            }
            Effect::Opaque(name) => {
                let old = self.clone();
                self.hidden = old.symbol((name, &old));
                self.values
                    .iter_mut()
                    .for_each(|(var, value)| *value = old.symbol((name, var, &old)));
            }
        }
    }
}

/// The final state, or none if the run comes back to where it has been.
fn run(program: &Program, seed: usize) -> Option<Machine> {
    let rng = &mut Rng::with_seed(seed as u64);
    let values = VARIABLES.iter().map(|&name| (name.into(), rng.u64(..4))).collect();
    let (mut machine, cfg) = (Machine { seed, values, hidden: 0 }, &program.cfg);
    let (mut block, mut seen) = (cfg.entry(), std::collections::HashSet::new());
    while seen.insert((block, machine.clone())) {
        cfg[block].instrs.iter().for_each(|statement| machine.perform(&statement.effect));
        let edge = match cfg[block].exit() {
            Exit::Branch(cond) if machine.holds(cond) => Edge::True,
            Exit::Branch(_) => Edge::False,
            _ => Edge::Always,
        };
        let Some(next) = cfg.target(block, edge) else { return Some(machine) };
        block = next;
    }
    None
}

#[test]
fn proved_programs_never_differ() {
    let seeds = std::env::var("KATVAL_SEEDS").map_or(400, |count| count.parse().unwrap());
    let (mut proved, mut refuted, mut confirmed) = (0, 0, 0);
    for seed in 0..seeds {
        let (rng, mut text) = (&mut Rng::with_seed(seed), Vec::new());
        lines(rng, 2, &mut text);
        text.push("z := 0".to_owned());
        let before = text.join("\n");
        mutate(rng, &mut text);
        let after = text.join("\n");
        let programs = [&before, &after].map(|text| Program::parse(text).unwrap());
        let differs = (0..60).any(|seed| run(&programs[0], seed) != run(&programs[1], seed));
        let inputs = programs.map(Input::Flow);
        let report = verify(inputs.each_ref(), &Context::default(), &Limits::default()).unwrap();
        if let Finding::Proved(proof) = &report.finding {
            assert!(!differs, "seed {seed}:\n{before}\n\n{after}");
            proved += usize::from(!proof.identical);
        }
        refuted += usize::from(report.verdict() == Verdict::Refuted);
        confirmed += usize::from(report.verdict() == Verdict::Refuted && differs);
    }
    assert!(proved > 40 && refuted > 80, "{proved} proved, {refuted} refuted");
    assert!(confirmed * 10 >= refuted * 9, "only {confirmed} of {refuted} differ on small values");
}

#[test]
fn long_programs_are_proved_in_lockstep() {
    let [before, after] = ["t := f(x); y := t; t := 0", "y := f(x); t := 0"].map(|body| {
        let text =
            format!("while P(y) {{ {body}; if Q(x) {{ x := g(x, y) }} }} y := h(y);").repeat(500);
        Input::Flow(Program::parse(&text).unwrap())
    });
    let report = verify([&before, &after], &Context::default(), &Limits::default()).unwrap();
    assert_eq!(report.verdict(), Verdict::Proved, "{:?}", report.finding);
}
