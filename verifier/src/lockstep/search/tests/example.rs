//! The worked example at the top of the module is read from there, so that it stays true.

use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::product::Product;
use crate::lockstep::check::schedule::{Schedule, Step};
use crate::lockstep::describe::Namer;
use crate::lockstep::search::{Strategy, find};

/// The lines of the numbered `text` block in the module's documentation.
fn block(number: usize) -> impl Iterator<Item = &'static str> {
    let text = include_str!("../mod.rs").split("```").nth(2 * number + 1).unwrap();
    text.lines().filter_map(|line| line.strip_prefix("//! ")).filter(|line| !line.is_empty())
}

fn example() -> Pair {
    let (before, after): (String, String) = block(0).map(|it| it.split_once('|').unwrap()).unzip();
    Pair::of_bril(&before, &after)
}

/// The schedule with one line for each case, and without the values that `Enter` gives.
fn outline(pair: &Pair, schedule: &Schedule) -> Vec<String> {
    let cases = |steps: &[Step]| -> Vec<String> {
        let spell = |step: &Step| match step {
            Step::Enter(node, _) => format!("Enter({node})"),
            _ => format!("{step:?}"),
        };
        let cases = steps.split_inclusive(|step| matches!(step, Step::Enter(..) | Step::Return));
        cases.map(|case| case.iter().map(spell).collect::<Vec<_>>().join(" ")).collect()
    };
    let product = Product::new(pair, schedule, None).unwrap();
    assert!(product.segments.iter().all(|segment| segment.gap.is_none()));
    let mut lines = vec!["start:".to_owned()];
    lines.extend(cases(&schedule.start));
    for (number, node) in product.nodes.iter().enumerate() {
        let namer = Namer::new(pair, &product.terms, Some(&node.invariant));
        lines.push(format!("node {number}: {}", namer.invariant(&node.invariant).join(", ")));
        lines.extend(cases(&node.steps));
    }
    lines
}

#[test]
fn the_example_has_the_schedule_that_is_shown() {
    let pair = example();
    let schedule = find(&pair, &Strategy::RELATIONS, None).ok().unwrap();
    let words = |text: String| text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(outline(&pair, &schedule).join(" "), words(block(1).collect::<Vec<_>>().join(" ")));
}

#[test]
fn equalities_alone_fail_at_the_print() {
    let pair = example();
    let reason = find(&pair, &Strategy::EQUALITIES, None).err().unwrap().reason(&pair);
    assert!(reason.contains("print"), "{reason}");
}
