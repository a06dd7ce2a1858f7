//! Every pass keeps the result of random flow programs, with their symbols read as hash functions.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;
use katval_ir::Edge;
use katval_ir::flow::{Cond, Effect, Program, Term};
use katval_passes::{Pass, lookup};

use crate::support::{pipelines, seeds};

const VARS: [&str; 4] = ["w", "x", "y", "z"];

/// The value of each variable, and under the empty name the state that has none.
type State = BTreeMap<String, u64>;

fn hash(what: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    hasher.finish()
}

fn value(term: &Term, state: &State) -> u64 {
    match term {
        Term::Var(name) => state[&**name],
        Term::Apply(name, args) => {
            args.iter().fold(hash(name), |sum, it| hash((sum, value(it, state))))
        }
    }
}

fn holds(condition: &Cond, state: &State) -> bool {
    match condition {
        Cond::Const(outcome) => *outcome,
        Cond::Opaque(name) => hash((name, state)) & 1 == 0,
        Cond::Predicate(name, args) => {
            value(&Term::Apply(name.clone(), args.clone()), state) & 1 == 0
        }
        Cond::Not(inner) => !holds(inner, state),
        Cond::And(parts) => parts.iter().all(|part| holds(part, state)),
        Cond::Or(parts) => parts.iter().any(|part| holds(part, state)),
    }
}

/// The final state, if the run ends within this many blocks.
fn run(program: &Program, input: u64, blocks: usize) -> Option<State> {
    let mut state: State =
        VARS.iter().chain(&[""]).map(|&it| (it.into(), hash((it, input)))).collect();
    let mut block = program.cfg.entry();
    for _ in 0..blocks {
        for statement in &program.cfg[block].instrs {
            match &statement.effect {
                Effect::Assign(var, term) => _ = state.insert(var.to_string(), value(term, &state)),
                action => {
                    let all = hash((action, &state));
                    state.iter_mut().for_each(|(var, value)| *value = hash((all, var)));
                }
            }
        }
        let edge = match program.cfg[block].exit_operand() {
            Some(condition) if holds(condition, &state) => Edge::True,
            Some(_) => Edge::False,
            None => Edge::Always,
        };
        let Some(next) = program.cfg.target(block, edge) else { return Some(state) };
        block = next;
    }
    None
}

fn statements(rng: &mut Rng, depth: usize) -> String {
    let statement = |_| {
        let [a, b] = [(); 2].map(|()| VARS[rng.usize(..VARS.len())]);
        let test =
            ["a", "P(@)", "P(@)", "!P(@)", "a & P(f(@))", "P(@) | P(x)", "false"][rng.usize(..7)];
        let test = test.replace('@', a);
        match rng.u8(..if depth == 0 { 9 } else { 13 }) {
            0 => ["p", "q", "skip"][rng.usize(..3)].to_owned(),
            1 => format!("{a} := 0"),
            2 | 3 => format!("{a} := {b}"),
            4..7 => format!("{a} := f({b})"),
            7 => format!("{a} := g(f({b}), {a})"),
            8 => format!("if {test} {{ {} }}", ["goto top", "goto middle", "halt"][rng.usize(..3)]),
            9 | 10 => format!("while {test} {{ {}; {a} := h({a}) }}", statements(rng, depth - 1)),
            _ => {
                let [yes, no] = [(); 2].map(|()| statements(rng, depth - 1));
                format!("if {test} {{ {yes} }} else {{ {no} }}")
            }
        }
    };
    (0..3).map(statement).collect::<Vec<_>>().join("; ")
}

#[test]
fn passes_keep_the_result_of_flow_programs() {
    // For each pipeline, the runs that were compared on programs that it changed.
    let mut compared = BTreeMap::new();
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let [a, b, c] = [2, 1, 1].map(|depth| statements(rng, depth));
        let text = format!("top: {a}; while Q(w) {{ {b}; middle: {c} }}");
        let before = Program::parse(&text).unwrap();
        for names in pipelines() {
            let mut after = before.clone();
            lookup(names).unwrap().iter().for_each(|pass| pass.run_flow(&mut after));
            let is_changed = after.to_string() != before.to_string();
            let count = compared.entry(names).or_insert(0);
            for input in 0..4 {
                if let Some(expected) = run(&before, input, 100) {
                    assert_eq!(
                        run(&after, input, 1000),
                        Some(expected),
                        "{names}: {text}\n{after}"
                    );
                    *count += usize::from(is_changed);
                }
            }
        }
    }
    compared.retain(|_, count| *count < 10);
    let only_for_bril = "fuse induction inline interchange load-store promote sentinel tail-call";
    assert_eq!(Vec::from_iter(compared.into_keys()).join(" "), only_for_bril);
}
