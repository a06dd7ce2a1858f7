//! Two kinds of goal that the search must prove in many forms: confluence, and the removal of flags.

use crate::search::is_found;

#[test]
fn confluence_needs_no_hints() {
    const CONFLUENT: &str = "q* p* <= p* q*";
    let goals: &[(&str, &[&str])] = &[
        ("(p + q)* = p* q*", &[CONFLUENT]),
        ("(p + q)* = p* q*", &["q* p <= p* q*"]),
        ("(p + q)* = p* q*", &["q p <= p* (q + 1)"]),
        ("(p + q)* = p* q*", &["q p <= (1 + p)(1 + q)"]),
        ("(p + q + r + s)* = (p + q)* (r + s)*", &["(r + s)* (p + q)* <= (p + q)* (r + s)*"]),
        ("(p + q + r)* = p* q* r*", &[CONFLUENT, "r* p* <= p* r*", "r* q* <= q* r*"]),
        ("(p + q)* r* <= r* (p + q)*", &["p* r* <= r* p*", "q* r* <= r* q*"]),
        ("u (p + q)* v <= u p* q* v + w", &[CONFLUENT]),
    ];
    let missed: Vec<_> = goals.iter().filter(|(goal, given)| !is_found(goal, given)).collect();
    assert!(missed.is_empty(), "{missed:#?}");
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
