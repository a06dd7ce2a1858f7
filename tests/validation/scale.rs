//! Large functions, in which many temporaries are live at once. The benchmarks time them.

#[path = "../../benches/shapes/mod.rs"]
mod shapes;

use std::num::NonZeroUsize;

use katval_ir::bril::Program;
use katval_verifier::bril::{Certificate, Options, Validation, certify, validate};

use self::shapes::{Shape, many_functions};

/// The JSON of the certificate of a pair, which must be proved.
#[track_caller]
fn certificate(texts: [String; 2]) -> String {
    let ([before, after], options) =
        (texts.map(|text| Program::read(&text).unwrap()), Options::default().proof_only());
    match validate(&before, &after, &options) {
        Validation::Proved(proof) => {
            serde_json::to_string(&certify(&before, &after, &proof, &options).unwrap()).unwrap()
        }
        other => panic!("not proved: {other:?}"),
    }
}

fn recheck(json: &str) -> Result<String, String> {
    serde_json::from_str::<Certificate>(json).unwrap().recheck(&Options::default())
}

#[test]
fn every_shape_has_a_certificate_that_rechecks() {
    for shape in Shape::ALL {
        let result = recheck(&certificate(shape.pair(1000)));
        assert!(result.is_ok(), "{shape:?}: {result:?}");
    }
}

#[test]
fn a_certificate_grows_as_its_function_does() {
    let [small, large] = [1000, 10_000].map(|size| certificate(Shape::Nested.pair(size)).len());
    assert!(large <= 15 * small, "{small} bytes, and then {large}");
}

#[test]
fn only_a_large_invariant_needs_version_2() {
    let [small, large] = [20, 1000].map(|size| certificate(Shape::Nested.pair(size)));
    assert!(small.contains(r#""version":1,"before""#) && !small.contains(r#""base""#));
    assert!(large.contains(r#""version":2,"before""#) && large.contains(r#""base""#));
    let too_old = large.replacen(r#""version":2"#, r#""version":1"#, 1);
    assert!(recheck(&too_old).is_err());
}

/// Defines 100 temporaries, runs `body` in a branch in a loop, and prints them all.
fn with_many_live(body: &str) -> String {
    let each = |line: fn(usize) -> String| (1..=100).map(line).collect::<String>();
    let definitions = each(|at| format!("t{at}: int = mul t{} n;", at - 1));
    let uses = each(|at| format!("print t{at};"));
    format!(
        "@main(n: int, t0: int) {{ one: int = const 1; i: int = const 0; {definitions}
         .head: more: bool = lt i n; br more .body .done;
         .body: second: bool = eq i one; br second .then .next; .then: {body}
         .next: print i; i: int = add i one; jmp .head; .done: {uses} }}"
    )
}

#[test]
fn a_change_to_one_of_many_live_variables_is_noticed() {
    for at in [1, 37, 100] {
        let copying = |source| with_many_live(&format!("t{at}: int = id {source};"));
        let (same, other) = (copying(format!("t{at}")), copying("t0".into()));
        let json = certificate([with_many_live("t0: int = id n;"), same]);
        assert!(json.contains(r#""base""#) && recheck(&json).is_ok());

        // The schedule stays, and the program under it changes.
        let copy =
            |source: &str| format!(r#""op":"id","dest":"t{at}","type":"int","args":["{source}"]"#);
        let compact: String = json.split_whitespace().collect();
        let altered = compact.replace(&copy(&format!("t{at}")), &copy("t50"));
        assert!(altered != compact && recheck(&compact).is_ok() && recheck(&altered).is_err());

        let [before, after] = [with_many_live(""), other].map(|it| Program::read(&it).unwrap());
        assert!(validate(&before, &after, &Options::default()).is_refuted());
    }
}

#[test]
fn the_number_of_threads_changes_no_result() {
    let [before, after] = many_functions(4, 600).map(|text| Program::read(&text).unwrap());
    let [alone, together] = [1, 3].map(|jobs| {
        let options = Options::default().with_jobs(NonZeroUsize::new(jobs));
        let Validation::Proved(proof) = validate(&before, &after, &options) else { panic!() };
        serde_json::to_string(&certify(&before, &after, &proof, &options).unwrap()).unwrap()
    });
    assert!(alone == together);
}
