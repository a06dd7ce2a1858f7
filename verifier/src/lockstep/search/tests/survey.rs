//! The loops and live registers of one side.

use super::{pair, while_loop};
use crate::lockstep::search::survey::{Survey, condition_name};
use crate::symbolic::code::{Code, Pc};

/// A `do`-`while` loop inside a `while` loop.
fn nest() -> (Code, Survey) {
    let inner =
        ".inner: a: int = sub a one; again.2: bool = lt zero a; br again.2 .inner .next; .next:";
    let [code, _] = pair(&(while_loop(inner) + "print i;"), "").code;
    let survey = Survey::new(&code).unwrap();
    (code, survey)
}

fn label(code: &Code, name: &str) -> Pc {
    *code.labels.iter().find(|(_, label)| &***label == name).unwrap().0
}

#[test]
fn loops_are_told_apart_by_where_they_test() {
    let (code, survey) = nest();
    let header = |name| survey.header(label(&code, name)).map(|it| (it.depth, it.tests_first));
    assert_eq!(["head", "inner", "next"].map(header), [Some((1, true)), Some((2, false)), None]);
    let tests = ["more", "again"].map(|name| {
        let branch = (0..code.insts.len()).find(|&pc| condition_name(&code, pc) == Some(name));
        branch.map(|pc| (survey.is_top_test(pc), survey.is_bottom_test(pc)))
    });
    assert_eq!(tests, [Some((true, false)), Some((false, true))]);
}

#[test]
fn a_loop_comes_before_its_exit() {
    let (code, survey) = nest();
    let order = ["head", "inner", "next", "done"].map(|name| survey.order(label(&code, name)));
    assert!(order.is_sorted(), "{order:?}");
}

#[test]
fn a_register_is_live_until_its_last_use() {
    let (code, mut survey) = nest();
    let mut live = |name| -> Vec<&str> {
        survey.live(&code, label(&code, name)).iter().map(|&it| &*code.names[it]).collect()
    };
    assert_eq!(live("head"), ["n", "a", "zero", "one", "i"]);
    assert_eq!(live("done"), ["i"]);
}
