//! Verdicts that turn on a fine point of what Bril means.

use katval::ir::bril::{Literal, Op, Program};
use katval::verifier::bril::{self, Options, Validation};

use crate::support::{Output, Scratch};

/// Validates two bodies of `main`.
fn validate(before: &str, after: &str) -> Output {
    let [before, after] = [before, after].map(|body| format!("@main {{ {body} }}"));
    let scratch = Scratch::with(&[("a.bril", &before), ("b.bril", &after)]);
    scratch.katval(&["validate", "a.bril", "b.bril"])
}

#[test]
fn output_is_compared_as_bytes() {
    let with =
        |prints| format!(r"n: char = const '\n'; s: char = const ' '; x: int = const 1; {prints}");
    for (one, other) in [("print n;", "print; print;"), ("print n n;", "print; print s; print;")] {
        validate(&with(one), &with(other)).exits(3);
        validate(&with(other), &with(one)).exits(3);
    }
    for (one, other) in [("print n;", "print;"), ("print n x;", "print; print x;")] {
        validate(&with(one), &with(other)).exits(1).prints("after 1 equal line");
        validate(&with(other), &with(one)).exits(1).prints("after 1 equal line");
    }
    let late = validate(&with("print n; print x;"), &with("print; print; print x x;")).exits(1);
    late.prints("after 2 equal lines").prints("before prints 1\n").prints("after  prints 1 1\n");
}

#[test]
fn a_constant_with_no_type_is_no_float() {
    let output = validate("x = const 2.0; print x;", "x: float = const 2.0; print x;").exits(1);
    output.prints("before prints 2\n").prints("after  prints 2.00000000000000000\n");
}

/// `docs/bril.md` gives this as a difference from `brili`.
#[test]
fn pointer_offsets_wrap_at_64_bits() {
    let with = |moves| {
        format!(
            "one: int = const 1; half: int = const -9223372036854775808; p: ptr<int> = alloc one;
             q: ptr<int> = id p; {} store q one; free p;",
            "q: ptr<int> = ptradd q half;".repeat(moves)
        )
    };
    validate(&with(0), &with(2)).exits(0);
    validate(&with(0), &with(1)).exits(1).prints("outside an allocation");
}

#[test]
fn a_certificate_holds_every_float_that_json_numbers_cannot() {
    let unusual_nans = [0xfff8 << 48, 0x7ff0 << 48 | 1].map(f64::from_bits);
    for value in [f64::INFINITY, f64::NEG_INFINITY, f64::NAN].into_iter().chain(unusual_nans) {
        let [before, after] = ["y: float = id x;", ""].map(|copy| {
            let last = if copy.is_empty() { "x" } else { "y" };
            let source = format!(
                "@main {{ x: float = const 0; {copy} n: int = float2bits {last}; print n; }}"
            );
            let mut program = Program::read(&source).unwrap();
            let cfg = &mut program.functions[0].cfg;
            let entry = cfg.entry();
            cfg[entry].instrs[0].op = Op::Const(Literal::float(value));
            program
        });
        let options = Options::default();
        let Validation::Proved(proof) = bril::validate(&before, &after, &options) else {
            panic!("not proved of {:#x}", value.to_bits())
        };
        let certificate = bril::certify(&before, &after, &proof, &options).unwrap();
        let scratch = Scratch::with(&[("c.json", &serde_json::to_string(&certificate).unwrap())]);
        scratch.katval(&["recheck", "c.json"]).exits(0).prints(&before.to_text());
    }
}
