//! Proofs by way of other programs, and their certificates.

use katval_ir::bril::Program;
use serde_json::Value;

use crate::bril::{Certificate, Options, certify, prove_in_stages};

const SUM: &str = "@main(x: int) { y: int = add x x; print y; }";
const PRODUCT: &str = "@main(x: int) { c: int = const 2; y: int = mul c x; print y; }";
const COMMUTED: &str = "@main(x: int) { c: int = const 2; z: int = mul x c; print z; }";
const SQUARE: &str = "@main(x: int) { c: int = const 2; y: int = mul x x; print y; }";

fn certificate(stages: [&str; 3]) -> Option<Value> {
    let [before, between, after] = stages.map(|text| Program::read(text).unwrap());
    let proof = prove_in_stages(&before, vec![between], &after, &Options::default())?;
    let certificate = certify(&before, &after, &proof, &Options::default()).unwrap();
    Some(serde_json::to_value(certificate).unwrap())
}

fn recheck(certificate: &Value) -> Result<String, String> {
    let certificate: Certificate = serde_json::from_str(&certificate.to_string()).unwrap();
    certificate.recheck(&Options::default())
}

fn json(text: &str) -> Value {
    serde_json::from_str(&Program::read(text).unwrap().to_json()).unwrap()
}

#[test]
fn every_stage_of_a_certificate_is_checked() {
    let sound = certificate([SUM, PRODUCT, COMMUTED]).unwrap();
    assert_eq!(sound["version"], 2);
    assert!(recheck(&sound).unwrap().contains("z: int = mul x c"));
    for (place, forgery) in [
        ("/before", json(SQUARE)),
        ("/via/0/program", json(SQUARE)),
        ("/after", json(SQUARE)),
        ("/via/0/functions", serde_json::json!({})),
        ("/functions", serde_json::json!({})),
        ("/version", 1.into()),
    ] {
        let mut forged = sound.clone();
        *forged.pointer_mut(place).unwrap() = forgery;
        assert!(recheck(&forged).is_err(), "{place}");
    }
}

#[test]
fn a_wrong_stage_is_not_proved_though_the_ends_agree() {
    assert!(certificate([SUM, SQUARE, SUM]).is_none());
}

#[test]
fn a_function_cannot_change_by_being_dropped_and_put_back() {
    let [before, after] = ["print x;", ""].map(|body| format!("{SUM} @f(x: int) {{ {body} }}"));
    assert!(certificate([&before, SUM, SUM]).is_some());
    assert!(certificate([SUM, SUM, &after]).is_some());
    assert!(certificate([&before, SUM, &after]).is_none());
}
