//! The checker rejects plans that the search would never make. Each is a true plan, altered in its
//! certificate.

use fastrand::Rng;
use katval_ir::bril::Program;
use katval_verifier::bril::{Certificate, Options, Validation, certify, validate};
use serde_json::{Value, json};

const NOT_COMMUTING: &str = "not shown to commute";
const OTHER_STATEMENTS: &str = "not shown to run the same statements";

/// The certificate of a pair in `fixtures/reorder`.
fn certificate(name: &str) -> Value {
    let path = format!("{}/fixtures/reorder/right/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let fixture: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    let [before, after] = ["before", "after"]
        .map(|side| Program::read(fixture[side]["bril"].as_str().unwrap()).unwrap());
    let options = Options::default().proof_only();
    let Validation::Proved(proof) = validate(&before, &after, &options) else { panic!("{name}") };
    serde_json::to_value(certify(&before, &after, &proof, &options).unwrap()).unwrap()
}

fn plan(certificate: &mut Value) -> &mut Value {
    &mut certificate["functions"]["main"]["reorderings"][0]["plan"]
}

fn recheck(certificate: &Value) -> Result<String, String> {
    let read = serde_json::from_str::<Certificate>(&certificate.to_string());
    read.map_err(|error| error.to_string())?.recheck(&Options::default())
}

#[test]
fn a_plan_that_claims_too_much_is_rejected() {
    let three = || json!({ "apply": [{ "Const": { "Int": 3 } }, []] });

    let forgeries = [
        ("swap-arrays", "/assumptions", json!([]), NOT_COMMUTING),
        ("interchange-conditional", "/assumptions", json!([]), NOT_COMMUTING),
        ("matmul-private", "/variables/0/private", Value::Null, NOT_COMMUTING),
        ("matmul-private", "/variables/0/private", json!([1, 1]), OTHER_STATEMENTS),
        ("strip-min", "/assumptions", json!([]), OTHER_STATEMENTS),
        ("reverse-array", "/orders/1/visits/0/levels/0/descends", json!(false), OTHER_STATEMENTS),
        ("fuse-behind", "/orders/1/loops/0/first", three(), OTHER_STATEMENTS),
        ("fuse-behind", "/orders/1/visits/0/statement", json!(1), OTHER_STATEMENTS),
        ("fuse-behind", "/variables", json!([]), OTHER_STATEMENTS),
        ("fuse-guarded", "/orders/1/visits/1/ranges/0/clipped/0", json!(false), OTHER_STATEMENTS),
        ("fuse-le", "/orders/1/loops/0/first", three(), OTHER_STATEMENTS),
        ("interchange-triangle", "/orders/1/visits/0/ranges/0/bounds/0", three(), OTHER_STATEMENTS),
    ];
    for (name, place, value, reason) in forgeries {
        let mut forged = certificate(name);
        recheck(&forged).unwrap();
        *plan(&mut forged)["regions"][0][1].pointer_mut(place).unwrap() = value;
        let rejection = recheck(&forged).unwrap_err();
        assert!(rejection.contains(reason), "{name} {place}: {rejection}");
    }
}

/// Such an `alloc` could bring a freed array back, and so does not commute with a use of it.
#[test]
fn an_allocation_that_chooses_its_region_is_rejected() {
    let mut forged = certificate("swap-arrays");
    let region = &mut plan(&mut forged)["regions"][0][1];
    let input = |pointers: u8| {
        let mut inputs = region["inputs"].as_array().unwrap().iter();
        inputs.find(|input| input[1]["Value"]["pointers"] == pointers).unwrap().clone()
    };
    let (size, array) = (input(0), input(1));
    let body = &mut region["statements"][0]["body"]["insts"];
    let temporary = body[0][1].clone();
    *body = json!([
        [{ "apply": "Region" }, temporary, [array[0]]],
        [{ "alloc": array[1]["Value"] }, null, [size[0], temporary]],
    ]);
    assert!(recheck(&forged).unwrap_err().contains(OTHER_STATEMENTS));
}

/// The numbers in `value`, which name registers, places, loops and axes.
fn numbers(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Number(_) => vec![value],
        Value::Array(items) => items.iter_mut().flat_map(numbers).collect(),
        Value::Object(fields) => fields.values_mut().flat_map(numbers).collect(),
        _ => Vec::new(),
    }
}

#[test]
fn a_garbled_plan_causes_no_panic() {
    let (mut rng, mut rejected) = (Rng::with_seed(0), 0);
    for name in ["matmul-private", "fuse-guarded", "swap-while"] {
        let original = certificate(name);
        for _ in 0..40 {
            let mut forged = original.clone();
            let part = rng.choice(["regions", "regions", "context"]).unwrap();
            let values = [0, 1, 2, rng.u32(..60), u32::MAX - 1];
            *rng.choice(numbers(&mut plan(&mut forged)[part])).unwrap() = json!(rng.choice(values));
            rejected += usize::from(recheck(&forged).is_err());
        }
    }
    assert!(rejected > 60, "{rejected}");
}
