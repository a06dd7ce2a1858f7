//! Goals that the search must prove by itself, and that its hints must then prove again.

use katval_kat::Limits;
use katval_kat::hints::{Outcome, Script, prove};

use crate::Problem;

const SWAP: &str = "p q = q p";
const CONFLUENT: &str = "q* p* <= p* q*";

const GOALS: &[(&str, &[&str])] = &[
    // Words.
    ("r p q s = r q p s", &[SWAP]),
    ("p p p q q q = q q q p p p", &[SWAP]),
    ("p q r s = s r q p", &[SWAP, "p r = r p", "p s = s p", "q r = r q", "q s = s q", "r s = s r"]),
    ("p = s", &["p = q", "r = q", "r = s"]),
    ("p q r = p", &["q r = 1"]),
    ("p r q = r", &["p q = 1", "p r = r p"]),
    ("p p p p p = p", &["p p = p"]),
    // Through sums.
    ("p (q + r) = (q + r) p", &[SWAP, "p r = r p"]),
    ("p (q + r) = q p + p r", &[SWAP]),
    ("(p + r)(q + s) = q p + p s + r q + r s", &[SWAP]),
    ("(p + r)(q + s) = t + p s + r (q + s)", &["p q = t"]),
    ("(p + s + q)* = (s + r)*", &["q + p = r"]),
    // Through stars.
    ("p q* = q* p", &[SWAP]),
    ("p q* = r* p", &["p q = r p"]),
    ("p* q* = q* p*", &[SWAP]),
    ("(p q)* = (q p)*", &[SWAP]),
    ("p* q = q", &["p q = q"]),
    ("p (q r)* q = p q s*", &["r q = s"]),
    ("(p q)* r = q* r", &[SWAP, "p r = r"]),
    ("p q* = p (q p)*", &["p q = p q p"]),
    ("p (q + r)* s = (q + r)* t", &[SWAP, "p r = r p", "p s = t"]),
    // Induction.
    ("(p + q)* = p* q*", &[SWAP]),
    ("r (p + q)* s = r q* p* s", &[SWAP]),
    ("(p + q)* = p* q*", &["q p <= p q"]),
    ("p* = 1 + p", &["p p = p"]),
    ("p* = 1 + p", &["p p = 1"]),
    ("p* = 1", &["p <= 1"]),
    ("(p q)* <= p* q*", &[SWAP]),
    ("p* q* <= q* p*", &["p q <= q p"]),
    ("p* q <= r", &["q <= r", "p r <= r"]),
    ("p* = p", &["1 + p p <= p"]),
    ("(p + q)* = p* q*", &["q p <= p q*"]),
    ("(p + q + r)* = p* q* r*", &[SWAP, "p r = r p", "q r = r q"]),
    (
        "(p + q + r + s)* = s* q* p* r*",
        &[SWAP, "p r = r p", "p s = s p", "q r = r q", "q s = s q", "r s = s r"],
    ),
    // Confluence.
    ("(p + q)* = p* q*", &[CONFLUENT]),
    ("(p + q)* = p* q*", &["q* p <= p* q*"]),
    ("(p + q)* = p* q*", &["q p <= p* (q + 1)"]),
    ("(p + q)* = p* q*", &["q p <= (1 + p)(1 + q)"]),
    ("(p + q + r + s)* = (p + q)* (r + s)*", &["(r + s)* (p + q)* <= (p + q)* (r + s)*"]),
    ("(p + q + r)* = p* q* r*", &[CONFLUENT, "r* p* <= p* r*", "r* q* <= q* r*"]),
    ("(p + q)* r* <= r* (p + q)*", &["p* r* <= r* p*", "q* r* <= r* q*"]),
    ("u (p + q)* v <= u p* q* v + w", &[CONFLUENT]),
    // Inequations.
    ("(p r)* <= (q r)*", &["p <= q"]),
    ("(p + q)* = q*", &["p <= q"]),
    ("p = q", &["p <= q", "q <= r", "r <= p"]),
    // With tests.
    ("p [a] q = [a] q p", &[SWAP, "p [a] = [a] p"]),
    ("p ([a] q + [!a] r) = ([a] q + [!a] r) p", &[SWAP, "p r = r p", "p [a] = [a] p"]),
    ("p ([a] q)* [!a] = ([a] q)* [!a] p", &[SWAP, "p [a] = [a] p"]),
    (
        "([a] p)* [!a] ([b] q)* [!b] = ([b] q)* [!b] ([a] p)* [!a]",
        &[SWAP, "p [b] = [b] p", "q [a] = [a] q"],
    ),
    ("u (p r)* = u (q r)*", &["[a] p = [a] q", "{1} u {a}", "{1} r {a}"]),
    ("p = [a] q + [!a] r", &["[a] p = [a] q", "[!a] p = [!a] r"]),
    ("([a & b] p + [!b] r)* = ([a & b] q + [!b] r)*", &["[a] p = [a] q"]),
    ("u (p q)* = u (q p)*", &["[a] p q = [a] q p", "{1} u {a}", "{a} p {a}", "{a} q {a}"]),
    ("p ([a] r + [!a]) s* q = q p", &[SWAP, "p = p[!a]", "[!a] s = 0"]),
    // Optimisations.
    ("p q = p r", &["p = p[a]", "[a]q = [a]q[b]", "[b]r = [b]", "r = w r", "q w = w"]),
    (
        "s (t p q)* = s (t p r)*",
        &["p = p[a]", "[a]q = [a]q[b]", "[b]r = [b]", "r = w r", "q w = w"],
    ),
    (
        "p q r v = p s v",
        &["q = q[a]", "[a]r = [a]r[b]", "[b]s = [b]", "s = w s", "r w = w", "s v = v s", "q v = v"],
    ),
    (
        "q ([a] p q)* = q ([a] p r)*",
        &["q = q[b]", "[b] = [b]q", "[c]r = [c]r[b]", "[b]p = [b]p[c]", "[c]q = [c]r"],
    ),
    (
        "p u ([a] r s)* [!a] w = p ([a] q s)* [!a] w",
        &[
            "u[b] = u",
            "[b]u = [b]",
            "[b]q = q[b]",
            "[b]s = s[b]",
            "[b]r = r[b]",
            "[a]w = w[a]",
            "u r = q",
            "u w = w",
            "q s w = w q s",
        ],
    ),
    (
        "([a] u p q)* [!a] u = ([a] p q)* [!a] u",
        &["u = w u", "u w = w", "w p q = p q w", "w[a] = [a]w"],
    ),
];

fn is_found(goal: &str, hypotheses: &[&str]) -> bool {
    let Problem { mut arena, goal, hypotheses } = Problem::new(goal, hypotheses);
    let limits = Limits::default();
    let attempt = prove(&mut arena, goal, &hypotheses, &Script::default(), None, &limits);
    let script = attempt.found.unwrap_or_default();
    matches!(attempt.outcome, Outcome::Proved(_))
        && matches!(
            prove(&mut arena, goal, &hypotheses, &script, None, &limits).outcome,
            Outcome::Proved(again) if again.spare.is_empty()
        )
}

#[test]
fn goals_of_many_kinds_need_no_hints() {
    let missed: Vec<_> = GOALS.iter().filter(|(goal, given)| !is_found(goal, given)).collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn the_way_that_a_problem_is_written_does_not_matter() {
    let flip = |text: &str| {
        let relation = ["<=", "="].into_iter().find(|it| text.contains(it));
        let Some(relation) = relation else { return text.to_owned() };
        let (left, right) = text.split_once(relation).unwrap();
        format!("{right} {} {left}", relation.replace('<', ">"))
    };
    let is_missed = |(goal, given): &&(&str, &[&str])| {
        let given: Vec<String> = given.iter().rev().map(|text| flip(text)).collect();
        !is_found(&flip(goal), &given.iter().map(String::as_str).collect::<Vec<_>>())
    };
    let missed: Vec<_> = GOALS.iter().filter(is_missed).collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn many_independent_changes_are_found() {
    let [before, after] = [["p", "q"], ["q", "p"]].map(|[first, second]| {
        (0..12).map(|n| format!("([a{n}] {first}{n} {second}{n})*")).collect::<String>()
    });
    let swaps: Vec<String> = (0..12).map(|n| format!("p{n} q{n} = q{n} p{n}")).collect();
    assert!(is_found(
        &format!("{before} = {after}"),
        &swaps.iter().map(String::as_str).collect::<Vec<_>>()
    ));
}

/// That `set` and `clear` write the flag `f`, which nothing else reads or writes.
fn flag() -> Vec<String> {
    let writes =
        ["set = set [f]", "clear = clear [!f]", "set clear = clear", "clear clear = clear"];
    let keeps = ["p", "q", "r"].map(|it| format!("{it} [f] = [f] {it}"));
    let passes = ["p", "q", "r", "[a]", "[b]"].map(|it| format!("{it} clear = clear {it}"));
    writes.map(str::to_owned).into_iter().chain(keeps).chain(passes).collect()
}

#[test]
fn flags_need_no_hints() {
    let (flag, with_break) = (flag(), "([a] p [!b] q)* ([!a] + [a] p [b])");
    let with_flag = "clear ([!f & a] p ([b] set + [!b] q))* [f | !a]";
    for (plain, flagged) in [
        (with_break, with_flag),
        (with_break, "clear ([!f] ([a] p ([b] set + [!b]) ([!f] q + [f]) + [!a] set))* [f]"),
        // A loop that runs at least once, and two loops as one.
        ("p ([a] p)* [!a]", "set ([f | a] clear p)* [!f & !a]"),
        (
            "([a] p ([b] q)* [!b])* [!a]",
            "clear ([f | a] ([f] ([b] q + [!b] clear) + [!f] p set))* [!f & !a]",
        ),
        (&format!("(r {with_break})*"), &format!("(r {with_flag})*")),
    ] {
        let goal = format!("{plain} clear = {flagged} clear");
        assert!(is_found(&goal, &flag.iter().map(String::as_str).collect::<Vec<_>>()), "{goal}");
    }
}
