//! Programs that the generator does not make.

use katval_ir::bril::{Limit, Outcome, Program};

use crate::support::{execute, optimise, pipelines, run};

fn read(source: &str) -> Program {
    Program::read(source).unwrap()
}

#[test]
fn a_search_finds_the_same_with_a_sentinel() {
    let source = include_str!("../../../fixtures/passes/sentinel.bril");
    for names in ["sentinel", "sentinel all"] {
        let (before, after) = (read(source), optimise(&read(source), names));
        assert!(after.to_text().contains("store sentinel"), "{names}");
        for args in (0..6).flat_map(|n| (-1..30).map(move |key| [n, key].map(|it| it.to_string())))
        {
            assert_eq!(run(&after, &args, 1000).unwrap().0, run(&before, &args, 1000).unwrap().0);
        }
    }
}

#[test]
fn no_sentinel_is_planted_in_a_cell_that_may_be_missing_or_read() {
    let source = include_str!("../../../fixtures/passes/sentinel.bril");
    for (old, new) in [
        ("add n one", "id n"),
        ("free array;", "end: ptr<int> = ptradd array n; i: int = load end; free array;"),
        ("free array;", "call @release array;"),
        (".next:", ".next: store cell one;"),
    ] {
        let before = read(&(source.replace(old, new) + "@release(p: ptr<int>) { free p; }"));
        assert_eq!(optimise(&before, "sentinel").to_text(), before.to_text());
    }
}

#[test]
fn float_identities_apply_only_while_no_bits_are_read() {
    let source = "@main(x: float) { one: float = const 1; y: float = fmul x one; print y; }";
    assert!(!optimise(&read(source), "simplify").to_text().contains("fmul"));
    let source = format!("{source} @bits(x: float): int {{ b: int = float2bits x; ret b; }}");
    assert!(optimise(&read(&source), "simplify").to_text().contains("fmul"));
}

#[test]
fn nothing_folds_to_a_constant_that_json_tools_would_misread() {
    let before = read(
        "@main { n: int = const 3037000499; square: int = mul n n;
         zero: float = const 0; nan: float = fdiv zero zero; print square nan; }",
    );
    assert_eq!(optimise(&before, "simplify").to_text(), before.to_text());
}

#[test]
fn endless_loops_stay() {
    for body in [
        ".a: jmp .a;",
        ".a: jmp .b; .b: jmp .a;",
        ".a: br c .a .a;",
        "br c .a .b; .a: jmp .b; .b: jmp .a;",
    ] {
        for names in pipelines() {
            let after = optimise(&read(&format!("@main(c: bool) {{ {body} }}")), names);
            let (_, run) = execute(&after, &["true".into()], 1000);
            assert_eq!(run.outcome, Outcome::Limit(Limit::Steps), "{names}: {}", after.to_text());
        }
    }
}

#[test]
fn a_function_nested_too_deeply_to_analyse_is_left_alone() {
    let open = |k| format!("i{k}: bool = id c; .h{k}: br i{k} .b{k} .d{k}; .b{k}:");
    let close = |k| format!("i{k}: bool = not c; jmp .h{k}; .d{k}:");
    let body: String = (0..1500).map(open).chain((0..1500).rev().map(close)).collect();
    let before = read(&format!("@main(c: bool) {{ {body} }}"));
    assert_eq!(optimise(&before, "dce licm").to_text(), before.to_text());
}
