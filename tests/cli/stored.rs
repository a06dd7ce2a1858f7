//! What users stored with a release still opens. The files of `tests/stored` are never rewritten.

use crate::support::{Scratch, files_in, katval, repository};

#[test]
fn fixtures_of_format_1_get_their_verdicts() {
    katval(&["check", "tests/stored/1"]).exits(0).prints("5 proved, 1 refuted, 0 unknown");
}

#[test]
fn certificates_of_format_1_are_verified() {
    let certificates = files_in(&repository().join("tests/stored/1"), "json");
    assert_eq!(certificates.len(), 3);
    for certificate in certificates {
        katval(&["recheck", certificate.to_str().unwrap()]).exits(0).prints("verified");
    }
}

#[test]
fn a_certificate_holds_a_constant_that_json_numbers_cannot() {
    let program = |args| {
        format!("@main(x: float) {{ k: float = const 1e999; y: float = fadd {args}; print y; }}")
    };
    let scratch = Scratch::with(&[("a.bril", &program("x k")), ("b.bril", &program("k x"))]);
    scratch.katval(&["validate", "a.bril", "b.bril", "--certificate", "proof.json"]).exits(0);
    scratch.katval(&["recheck", "proof.json"]).exits(0);
}
