//! Looking passes up.

use katval_passes::{Pass, lookup, names};

#[test]
fn the_default_pipeline_has_every_pass_that_pays() {
    let all = lookup("all").unwrap();
    for name in names() {
        let is_in = all.iter().any(|pass| pass.name().split(':').next() == Some(name));
        assert_eq!(is_in, !["sentinel", "fuse", "interchange"].contains(&name), "{name}");
    }
}

#[test]
fn a_bad_name_is_explained() {
    for (name, help) in [
        ("copyprop", "did you mean `copy-prop`?"),
        ("LICM", "did you mean `licm`?"),
        ("vectorise", "the passes are dce, cse"),
        ("dce:2", "takes no argument"),
        ("unroll:1", "from 2 to 64"),
        ("unroll:", "from 2 to 64"),
    ] {
        let error = lookup(name).unwrap_err().to_string();
        assert!(error.contains(help), "{error}");
    }
}
