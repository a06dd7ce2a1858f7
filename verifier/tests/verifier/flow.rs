//! Verdicts on random flow programs, against an interpreter over a small domain.

use fastrand::Rng;
use katval_ir::flow::Program;
use katval_kat::Limits;
use katval_verifier::fixture::{Context, Finding, Fixture, Input, Report, Verdict, verify};

use crate::flow_model::{VARIABLES, differ};

fn variable(rng: &mut Rng) -> &'static str {
    VARIABLES[rng.usize(..VARIABLES.len())]
}

fn statement(rng: &mut Rng) -> String {
    let [a, b, c] = [(); 3].map(|()| variable(rng));
    match rng.u8(..12) {
        0 => "p".to_owned(),
        1..3 => format!("{a} := {}", rng.u8(..2)),
        3..6 => format!("{a} := {b}"),
        6..9 => format!("{a} := f({b})"),
        9 => format!("{a} := neg({b})"),
        _ => format!("{a} := add({b}, {c})"),
    }
}

/// Adds the lines of a random program. Each is a statement or has a brace.
fn lines(rng: &mut Rng, depth: usize, out: &mut Vec<String>) {
    for _ in 0..rng.usize(1..4) {
        let [a, b] = [(); 2].map(|()| variable(rng));
        let cond = match rng.u8(..10) {
            0 => "a".to_owned(),
            1..4 => format!("P({a})"),
            4..6 => format!("!P({a})"),
            6..9 => format!("{a} == {}", rng.u8(..2)),
            _ => format!("{a} != f({b})"),
        };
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

/// The report on two programs with the TOML `rest`, and whether runs of them differ.
fn compare(texts: [&str; 2], rest: &str, locals: &[&str]) -> (Report, bool) {
    let fixture = format!("before.flow = ''\nafter.flow = ''\nlocals = {locals:?}\n{rest}");
    let programs = texts.map(|text| Program::parse(text).unwrap());
    let (context, differs) = (Fixture::parse(&fixture).unwrap().context, differ(&programs, locals));
    let report =
        verify(programs.map(Input::Flow).each_ref(), &context, &Limits::default()).unwrap();
    assert!(!differs || report.verdict() != Verdict::Proved, "{}\n\n{}", texts[0], texts[1]);
    (report, differs)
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
        let locals = &["z"][..rng.usize(..2)];
        let (report, differs) = compare([&before, &text.join("\n")], "", locals);
        proved += usize::from(matches!(&report.finding, Finding::Proved(it) if !it.identical));
        refuted += usize::from(report.verdict() == Verdict::Refuted);
        confirmed += usize::from(report.verdict() == Verdict::Refuted && differs);
    }
    assert!(proved > 30 && refuted > 80, "{proved} proved, {refuted} refuted");
    assert!(confirmed * 10 >= refuted * 9, "only {confirmed} of {refuted} differ on small values");
}

fn term(rng: &mut Rng, depth: usize) -> String {
    match rng.u8(..if depth == 0 { 2 } else { 8 }) {
        0 => "x".to_owned(),
        1 => ["y", "0"][rng.usize(..2)].to_owned(),
        2 => format!("neg({})", term(rng, depth - 1)),
        _ => format!("add({}, {})", term(rng, depth - 1), term(rng, depth - 1)),
    }
}

#[test]
fn what_follows_from_axioms_holds_in_a_model_of_them() {
    // The hint keeps the search for a proof short.
    let rest = "[axioms]
        swap = 'add(a, b) = add(b, a)'
        group = 'add(a, add(b, c)) = add(add(a, b), c)'
        unit = 'add(a, 0) = a'
        inverse = 'add(a, neg(a)) = 0'
        [proof]
        hints = [{ via = '`z := RIGHT`' }]";
    let (mut proved, mut different) = (0, 0);
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let [left, right] = [(); 2].map(|()| term(rng, 2));
        let right =
            if rng.bool() { right } else { format!("add(add(neg({right}), {left}), {right})") };
        let texts = [&left, &right].map(|term| format!("z := {term}"));
        let (report, differs) =
            compare([&texts[0], &texts[1]], &rest.replace("RIGHT", &right), &[]);
        if let Finding::Proved(proof) = report.finding {
            assert_eq!(proof.assumed, ["swap", "group", "unit", "inverse"]);
            proved += usize::from(!proof.identical);
        }
        different += usize::from(differs);
    }
    assert!(proved > 20 && different > 40, "{proved} proved, {different} differ");
}

/// What each block of a goto program does, its test, and where it goes then. One past the last block
/// is the end.
type Graph = Vec<(String, String, [usize; 2])>;

fn with_gotos(graph: &Graph) -> String {
    let blocks = graph.iter().enumerate().map(|(at, (action, test, [yes, no]))| {
        format!("b{at}: {action}; if {test} goto b{yes} else goto b{no}\n")
    });
    format!("{}b{}: z := 0", blocks.collect::<String>(), graph.len())
}

/// The construction of Böhm and Jacopini: one loop, with `z` for the number of the next block.
fn with_one_loop(graph: &Graph) -> String {
    let cases = graph.iter().enumerate().map(|(at, (action, test, [yes, no]))| {
        format!("if z == {at} {{ {action}; if {test} {{ z := {yes} }} else {{ z := {no} }} }}")
    });
    let cases = cases.collect::<Vec<_>>().join("\nelse ");
    format!("z := 0; while z != {} {{ {cases} }}; z := 0", graph.len())
}

#[test]
fn goto_programs_are_proved_against_one_loop_with_a_state_variable() {
    let mut different = 0;
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let count = rng.usize(2..12);
        let block = |_| {
            let action = ["p", "q", "x := f(y)", "y := x", "skip"][rng.usize(..5)].to_owned();
            let test = ["a", "b", "P(x)", "P(y) & a", "true"][rng.usize(..5)].to_owned();
            (action, test, [(); 2].map(|()| rng.usize(..=count)))
        };
        let mut graph: Graph = (0..count).map(block).collect();
        let before = with_gotos(&graph);
        let (report, _) = compare([&before, &with_one_loop(&graph)], "", &["z"]);
        assert_eq!(report.verdict(), Verdict::Proved, "seed {seed}");

        graph[rng.usize(..2)].2[0] = rng.usize(..=count);
        let mutant = with_one_loop(&graph);
        let programs = [&before, &mutant].map(|text| Program::parse(text).unwrap());
        if differ(&programs, &["z"]) {
            different += usize::from(compare([&before, &mutant], "", &["z"]).1);
        }
    }
    assert!(different > 10, "only {different} mutants differ");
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

#[test]
fn loops_are_fused_only_if_they_are_independent() {
    let verdict = |between: &str, first: &str, second: &str| {
        let apart = format!(
            "while L(i) {{ {first}; i := s(i) }}; {between}; while L(j) {{ {second}; j := s(j) }}"
        );
        let fused = format!("{between}; while L(i) {{ {first}; i := s(i); {second}; j := s(j) }}");
        [[&apart, &fused], [&fused, &apart]].map(|texts| {
            let inputs =
                texts.map(|it| Input::Flow(Program::parse(&format!("i := 0; {it}")).unwrap()));
            verify(inputs.each_ref(), &Context::default(), &Limits::default()).unwrap().verdict()
        })
    };
    let branching = "if P(y) { y := g(y, j) } else { z := j }";
    assert_eq!(verdict("j := 0", "x := f(x, i)", branching), [Verdict::Proved; 2]);
    assert_eq!(verdict("j := 0", "x := f(x, i)", "y := g(y, x)"), [Verdict::Refuted; 2]);
    assert_eq!(verdict("j := 0; y := x", "x := f(x, i)", "y := g(y)"), [Verdict::Refuted; 2]);
    assert_eq!(verdict("j := 1", "x := f(x, i)", "y := g(y)"), [Verdict::Refuted; 2]);
}
