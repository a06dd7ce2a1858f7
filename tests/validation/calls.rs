//! Calls, recursion, contracts and allocations. Each change is proved by the rule that is named, and
//! is not proved once it is spoilt.

use katval_ir::bril::Program;
use katval_verifier::bril::{Certificate, Options, Validation, certify, validate};
use serde_json::{Value, json};

const CONSTANTS: &str = "zero: int = const 0; one: int = const 1; two: int = const 2;";

fn read(text: &str) -> Program {
    Program::read(&text.replace("CONSTANTS", CONSTANTS)).unwrap()
}

struct Change {
    before: String,
    after: String,
    options: Options,
}

fn change(before: &str, after: &str) -> Change {
    Change { before: before.into(), after: after.into(), options: Options::default() }
}

fn whole(before: &str, after: &str) -> Change {
    Change { options: Options::default().whole_program(), ..change(before, after) }
}

impl Change {
    /// Asserts that the change is proved, with `words` in its explanation, and gives its certificate.
    #[track_caller]
    fn certificate(&self, words: &str) -> Value {
        let (before, after) = (read(&self.before), read(&self.after));
        let proof = match validate(&before, &after, &self.options) {
            Validation::Proved(proof) => proof,
            other => panic!("not proved: {other:?}"),
        };
        let explanation: String = proof.functions().iter().map(|it| it.explain()).collect();
        assert!(explanation.contains(words), "{explanation}");
        let certificate = json!(certify(&before, &after, &proof, &self.options).unwrap());
        assert_eq!(recheck(&certificate).err(), None);
        certificate
    }

    /// Each of `spoils` is a piece of text, and what makes the change wrong when it is put in the
    /// piece's place in both programs. The proof of the right change must not fit the wrong one either.
    #[track_caller]
    fn check(&self, words: &str, spoils: &[(&str, &str)]) {
        let certificate = self.certificate(words);
        for (piece, spoilt) in spoils {
            assert!(self.before.contains(piece) || self.after.contains(piece), "no `{piece}`");
            let [before, after] =
                [&self.before, &self.after].map(|it| read(&it.replace(piece, spoilt)));
            let validation = validate(&before, &after, &self.options.proof_only());
            assert!(matches!(validation, Validation::Unknown(_)), "`{spoilt}`: {validation:?}");
            let mut forged = certificate.clone();
            forged["before"] = serde_json::from_str(&before.to_json()).unwrap();
            forged["after"] = serde_json::from_str(&after.to_json()).unwrap();
            assert!(recheck(&forged).is_err(), "`{spoilt}` is verified");
        }
    }
}

fn recheck(certificate: &Value) -> Result<String, String> {
    let certificate: Certificate = serde_json::from_str(&certificate.to_string()).unwrap();
    certificate.recheck(&Options::default())
}

/// `@f(n)`, which returns `base` if `n <= 0` and otherwise does `step` with `m = n - 1`.
fn recursion(base: &str, step: &str) -> String {
    format!(
        "@f(n: int): int {{ CONSTANTS c: bool = le n zero; br c .base .step;
         .base: ret {base}; .step: m: int = sub n one; {step} }}"
    )
}

const MAIN: &str = "@main(x: int) { y: int = call @f x; print y; }";

#[test]
fn a_recursion_is_unfolded_as_far_as_the_other_side_was() {
    let twice = "print n; d: bool = le m zero; br d .last .more; .last: ret zero;
        .more: print m; k: int = sub m one; r: int = call @f k; ret r;";
    let once = recursion("zero", "print n; r: int = call @f m; ret r;") + MAIN;
    let twice = recursion("zero", twice) + MAIN;
    change(&once, &twice).check("in before: a call of @f is unfolded", &[("@f k", "@f m")]);
}

#[test]
fn a_function_that_was_outlined_is_unfolded_in_after() {
    change(
        "@main(x: int) { print x; y: int = add x x; print y; }",
        "@main(x: int) { call @show x; } @show(a: int) { print a; b: int = add a a; print b; }",
    )
    .check("in after: a call of @show is unfolded", &[("add a a", "mul a a")]);
}

#[test]
fn a_pending_sum_becomes_an_accumulator() {
    let looped = "@f(n: int): int { CONSTANTS s: int = const 0; .top: c: bool = le n zero;
        br c .base .step; .base: t: int = add s two; ret t;
        .step: q: int = div two n; s: int = add s q; n: int = sub n one; jmp .top; }";
    let step = "r: int = call @f m; q: int = div two n; u: int = add r q; ret u;";
    // A division that fails only after the call has returned does not free `after` if it never does.
    let spoils = [
        ("add r q", "sub q r"),
        ("add r q", "add r r"),
        ("add s two", "id s"),
        ("le n zero", "eq n two"),
    ];
    change(&(recursion("two", step) + MAIN), &(looped.to_owned() + MAIN))
        .check("accumulator for `add`", &spoils);
}

#[test]
fn a_tail_call_starts_with_no_variables_and_after_its_effects() {
    let looped = "@f(n: int): int { CONSTANTS .top: c: bool = le n zero; br c .base .step;
        .base: ret zero; .step: print n; n: int = sub n one; jmp .top; }";
    let recursive = recursion("zero", "print n; r: int = call @f m; ret r;");
    let spoils = [("print n; r: int = call @f m;", "r: int = call @f m; print n;")];
    change(&recursive, looped).check("in before: a tail call of @f becomes a jump", &spoils);
    change(looped, &recursive).check("in after: a tail call of @f becomes a jump", &spoils);
}

#[test]
fn mutual_tail_calls_become_one_loop() {
    let half = |name: &str, other: &str, result: &str| {
        format!(
            "@{name}(n: int): bool {{ CONSTANTS c: bool = eq n zero; br c .base .step;
             .base: r: bool = const {result}; ret r;
             .step: m: int = sub n one; t: bool = call @{other} m; ret t; }}"
        )
    };
    let before = "@main(x: int) { y: bool = call @even x; print y; }".to_owned()
        + &half("even", "odd", "true")
        + &half("odd", "even", "false");
    let after = "@main(x: int) { CONSTANTS .even: a: bool = eq x zero; br a .yes .on;
        .on: x: int = sub x one; b: bool = eq x zero; br b .no .back;
        .back: x: int = sub x one; jmp .even; .yes: print a; ret; .no: z: bool = not b; print z; }";
    change(&before, after).check("becomes a jump", &[("not b", "id b")]);
}

#[test]
fn a_recursion_that_is_shown_to_end_may_be_dropped_or_replaced() {
    let step =
        "a: int = call @f m; k: int = sub m one; b: int = call @f k; r: int = mul a b; ret r;";
    let endless = [("le n zero", "eq n two"), ("call @f k", "call @f n")];
    let constant =
        change(&(recursion("one", step) + MAIN), "@main(x: int) { y: int = const 1; print y; }");
    constant.check("by induction", &[endless[0], endless[1], ("mul a b", "add a b")]);
    let unused = recursion("two", step) + "@main(x: int) { y: int = call @f x; print x; }";
    change(&unused, "@main(x: int) { print x; }")
        .check("by induction", &[endless[1], ("ret r", "print r; ret r")]);
}

#[test]
fn a_call_with_constant_arguments_is_folded() {
    let step =
        "a: int = call @f m; k: int = sub m one; b: int = call @f k; r: int = add a b; ret r;";
    let before = recursion("one", step)
        + "@main(x: int) { n: int = const 15; y: int = call @f n; print y; }";
    let spoils = [
        ("const 1597", "const 1598"),
        ("n: int = const 15", "n: int = id x"),
        ("ret r", "print r; ret r"),
    ];
    change(&before, "@main(x: int) { y: int = const 1597; print y; }")
        .check("@f(15) is run", &spoils);
}

#[test]
fn a_function_with_no_parameters_is_followed_through_its_calls() {
    let program = |first: &str| {
        format!(
            "@main {{ CONSTANTS p: ptr<int> = alloc one; n: int = const {first}; store p n;
            call @halve p; x: int = load p; print x; free p; }}
            @halve(p: ptr<int>) {{ CONSTANTS .top: x: int = load p; y: int = div x two; store p y;
            c: bool = lt two y; br c .top .end; .end: }}"
        )
    };
    change(&program("40"), &program("41")).check("unfolded", &[("const 41", "const 31")]);
}

#[test]
fn a_scratch_array_is_hoisted_out_of_its_loop() {
    let program = |first: &str, top: &str, bottom: &str, last: &str| {
        format!(
            "@main(n: int, k: int) {{ CONSTANTS size: int = const 8; i: int = const 0; {first}
             .head: c: bool = lt i n; br c .body .done;
             .body: {top} q: ptr<int> = ptradd p i; store q i; r: ptr<int> = ptradd p k;
             v: int = load r; print v; {bottom} i: int = add i one; jmp .head; .done: {last} }}"
        )
    };
    let (alloc, free) = ("p: ptr<int> = alloc size;", "free p;");
    let (inside, outside) = (program("", alloc, free, ""), program(alloc, "", "", free));
    change(&inside, &outside).check("does not escape", &[(".done: free p;", ".done:")]);
    // A fresh array has lost what earlier rounds stored.
    let sunk = validate(&read(&outside), &read(&inside), &Options::default());
    assert!(sunk.is_refuted(), "{sunk:?}");
}

#[test]
fn a_private_region_must_be_freed_once_and_not_used_afterwards() {
    let after = "@main(x: int) { CONSTANTS p: ptr<int> = alloc two; q: ptr<int> = ptradd p one;
        store q x; y: int = load q; free p; print y; }";
    let spoils = [
        ("free p;", ""),
        ("free p;", "free p; free p;"),
        ("free p;", "free q;"),
        ("y: int = load q; free p;", "free p; y: int = load q;"),
        ("load q", "load p"),
        ("ptradd p one", "ptradd p two"),
        ("alloc two", "alloc x"),
        ("store q x;", "store q x; free p; p: ptr<int> = alloc two;"),
    ];
    change("@main(x: int) { print x; }", after).check("in after: the allocation of `p`", &spoils);
}

#[test]
fn a_region_that_escapes_is_not_private() {
    let program =
        |body: &str| format!("@f(out: ptr<ptr<int>>, x: int): int {{ CONSTANTS {body} }}");
    let before = program("p: ptr<int> = alloc one; store p x; y: int = load p; free p; ret y;");
    change(&before, &program("ret x;"))
        .check("does not escape", &[("store p x;", "store p x; store out p;")]);
}

#[test]
fn a_cell_that_holds_a_pointer_is_promoted_while_its_target_stays() {
    let program = |keep: &str, last: &str| {
        format!(
            "@main(x: int) {{ CONSTANTS p: ptr<int> = alloc one; store p x; {keep}
            y: int = load q; print y; free p; {last} }}"
        )
    };
    let cell = "h: ptr<ptr<int>> = alloc one; store h p; q: ptr<int> = load h;";
    change(&program(cell, "free h;"), &program("q: ptr<int> = id p;", ""))
        .check("the allocation of `h`", &[("id p", "ptradd p one")]);
}

/// Recursive, so that its calls cannot be unfolded away.
const FILL: &str = "@fill(p: ptr<int>, n: int) { CONSTANTS c: bool = le n zero; br c .end .more;
    .more: m: int = sub n one; call @fill p m; store p n; print n; .end: }";

#[test]
fn allocations_that_escape_may_change_places() {
    let program = |allocs: &str, frees: &str| {
        format!(
            "@main(x: int) {{ CONSTANTS {allocs} call @fill a x; call @fill b x; {frees} }} {FILL}"
        )
    };
    let [a, b] = ["a: ptr<int> = alloc one;", "b: ptr<int> = alloc x;"];
    let (before, after) = (
        program(&[a, b].concat(), "free a; free b;"),
        program(&[b, a].concat(), "free b; free a;"),
    );
    change(&before, &after).check("reserved region", &[("free b; free a;", "free b; free b;")]);
}

#[test]
fn a_call_leaves_alone_what_it_cannot_reach() {
    let program = |value: &str| {
        format!(
            "@main(x: int) {{ CONSTANTS a: ptr<int> = alloc one; b: ptr<int> = alloc one; store a x;
             call @fill b x; {value} print y; call @fill a x; free a; free b; }} {FILL}"
        )
    };
    change(&program("y: int = load a;"), &program("y: int = id x;"))
        .check("", &[("@fill b x", "@fill a two")]);
}

#[test]
fn a_contract_drops_and_reorders_arguments_of_a_renamed_function() {
    let before = "@main(x: int) { k: int = const 7; call @f x k x; }
        @f(n: int, k: int, s: int) { CONSTANTS c: bool = le n zero; br c .end .more;
        .more: m: int = sub n one; t: int = add s k; call @f m k t; print t; .end: }";
    let after = "@main(x: int) { call @g x x; }
        @g(s: int, n: int) { CONSTANTS c: bool = le n zero; br c .end .more;
        .more: m: int = sub n one; j: int = const 7; t: int = add s j; call @g t m; print t; .end: }";
    whole(before, after)
        .check("@g of after stands for @f", &[("@f m k t", "@f m s t"), ("@g t m", "@g m t")]);
    assert!(!validate(&read(before), &read(after), &Options::default()).is_proved());
}

#[test]
fn a_contract_drops_a_constant_result() {
    let before = recursion("two", "r: int = call @f m; print n; ret r;") + MAIN;
    let after = "@f(n: int) { CONSTANTS c: bool = le n zero; br c .end .more;
        .more: k: int = sub n one; call @f k; print n; .end: }
        @main(x: int) { call @f x; y: int = const 2; print y; }";
    whole(&before, after).check("result = 2", &[("ret r", "ret n")]);
}

#[test]
fn a_contract_knows_the_range_of_an_argument() {
    let program = |test: &str| {
        format!(
            "@main {{ n: int = const 90; call @f n; }}
             @f(n: int) {{ CONSTANTS c: bool = {test} n zero; br c .end .more;
             .more: m: int = sub n one; call @f m; print n; .end: }}"
        )
    };
    whole(&program("le"), &program("eq"))
        .check("0 <= n", &[("const 90", "const -1"), ("sub n one", "add n one")]);
}

#[test]
fn a_contract_knows_that_callers_keep_pointers_apart() {
    let program = |body: &str| {
        format!(
            "@main(x: int) {{ CONSTANTS a: ptr<int> = alloc one; b: ptr<int> = alloc one; store b x;
             call @f a b x; free a; free b; }}
             @f(p: ptr<int>, q: ptr<int>, n: int) {{ CONSTANTS {body} c: bool = le n zero; br c .end .more;
             .more: m: int = sub n one; call @f p q m; .end: print v; }}"
        )
    };
    let (before, after) =
        (program("store p n; v: int = load q;"), program("v: int = load q; store p n;"));
    whole(&before, &after)
        .check("different regions", &[("@f a b x", "@f b b x"), ("@f p q m", "@f q q m")]);
}

#[test]
fn folding_pays_for_the_memory_that_it_clears() {
    let program = |body: &str| {
        format!(
            "@main {{ n: int = const 4; {body} }}
            @f(n: int) {{ CONSTANTS .top: p: ptr<int> = alloc n; free p; n: int = sub n one;
            c: bool = lt zero n; br c .top .end; .end: }}"
        )
    };
    let before = program("call @f n; print n;");
    let mut forged = change(&before, &program("print n;")).certificate("");
    let reshaping =
        json!([{"expansion": {"folded": {"1": [{"Int": 1_000_000}]}}}, {"expansion": {}}]);
    forged["functions"]["main"]["reshaping"] = reshaping;
    assert!(recheck(&forged).unwrap_err().contains("a rewrite does not apply"));
}

#[test]
fn a_forged_linkage_is_rejected() {
    let program = |k: &str| {
        format!(
            "@main(x: int) {{ k: int = const 7; call @f x k; }}
            @f(n: int, k: int) {{ CONSTANTS j: int = const 7; c: bool = le n zero; br c .end .more;
            .more: m: int = sub n one; call @f m k; print {k}; .end: }}"
        )
    };
    let sound = whole(&program("k"), &program("j")).certificate("k = 7");
    assert!(recheck(&sound).unwrap().contains("every input of `@main`"));
    let never = json!([{"less": [{"constant": {"Int": 0}}, {"constant": {"Int": 0}}]}]);
    for (place, forgery) in [
        ("/whole_program", Value::Null),
        ("/whole_program/shared", json!([])),
        ("/whole_program/shared", json!(["f", "main"])),
        ("/whole_program/contracts", json!([])),
        ("/whole_program/contracts/0/requires", json!([])),
        ("/whole_program/contracts/0/requires", never.clone()),
        ("/whole_program/contracts/0/ensures", never),
        ("/version", json!(1)),
    ] {
        let mut forged = sound.clone();
        *forged.pointer_mut(place).unwrap() = forgery;
        assert!(recheck(&forged).is_err(), "{place}");
    }
}
