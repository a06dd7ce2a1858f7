//! The loops and live registers of one side.

use super::{pair, while_loop};
use crate::lockstep::search::survey::{Survey, condition_name};
use crate::symbolic::code::{Code, Inst, Pc, Reg};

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
    let (code, survey) = nest();
    let live = |name| -> Vec<&str> {
        survey
            .live(&code, label(&code, name))
            .members()
            .iter()
            .map(|&it| &*code.names[it])
            .collect()
    };
    assert_eq!(live("head"), ["n", "a", "zero", "one", "i"]);
    assert_eq!(live("done"), ["i"]);
}

/// Whether some path from `start` reads `register` before it writes it.
fn is_live(code: &Code, start: Pc, register: Reg) -> bool {
    let (mut pending, mut seen) = (vec![start], vec![false; code.insts.len()]);
    while let Some(pc) = pending.pop() {
        let (written, read) = code.insts[pc].operands();
        match code.insts[pc] {
            _ if read.contains(&register) => return true,
            _ if std::mem::replace(&mut seen[pc], true) || written == Some(register) => {}
            Inst::Jump(target) => pending.push(target),
            Inst::Branch(_, targets) => pending.extend(targets),
            Inst::Return(_) => {}
            _ => pending.push(pc + 1),
        }
    }
    false
}

#[test]
fn live_registers_are_those_that_a_path_reads_first() {
    const BLOCKS: usize = 40;
    let mut rng = fastrand::Rng::with_seed(0);
    let mut body = String::from("c: bool = lt n a;");
    for block in 0..BLOCKS {
        body += &format!(".b{block}:");
        for _ in 0..rng.usize(..80) {
            let [x, y, z] = [(); 3].map(|()| rng.usize(..600));
            body += &format!("v{x}: int = add v{y} v{z};");
        }
        body += &format!("br c .b{} .b{};", block + 1, rng.usize(..=BLOCKS));
    }
    let [code, _] = pair(&format!("{body} .b{BLOCKS}:"), "").code;
    let survey = Survey::new(&code).unwrap();
    let mut last = survey.live(&code, 0);
    for pc in (0..code.insts.len()).step_by(29) {
        let live = survey.live(&code, pc);
        let expected: Vec<Reg> = code.names.keys().filter(|&it| is_live(&code, pc, it)).collect();
        assert_eq!(live.members(), expected);
        let differences = live.differences(&last);
        let mut others = code.names.keys().filter(|register| !differences.contains(register));
        assert!(others.all(|register| live.contains(register) == last.contains(register)));
        last = live;
    }
}
