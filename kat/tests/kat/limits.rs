//! Large goals that must be decided, and hopeless ones that must end with the limit named.

use std::time::{Duration, Instant};

use katval_kat::{Arena, Equation, Expr, Guard, Hypothesis, Limit, Limits, Reason, Verdict};

use crate::{NONE, Problem};

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn limit_reached(mut problem: Problem, change: impl FnOnce(&mut Limits)) -> Limit {
    let mut limits = Limits::default();
    change(&mut limits);
    match problem.decide_within(&limits) {
        Verdict::Unknown(unknown) => match unknown.reason {
            Reason::Limit(limit) => limit,
            other => panic!("{other:?}"),
        },
        other => panic!("{other:?}"),
    }
}

/// Its subset construction has 2^40 states.
fn exponential_subsets() -> Problem {
    let tail = joined(40, ";", |_| "(p + q)".into());
    Problem::new(&format!("(p + q)*;p;{tail} = (p*;q*)*;p;{tail}"), NONE)
}

/// No resolution proof that 15 pigeons need more than 14 holes is short.
fn pigeons() -> Problem {
    let housed = joined(15, " & ", |i| format!("({})", joined(14, " | ", |j| format!("x{i}_{j}"))));
    let apart = |i, k| joined(14, " & ", |j| format!("!(x{i}_{j} & x{k}_{j})"));
    let apart = joined(14, " & ", |i| joined(i + 1, " & ", |k| apart(i + 1, k)));
    Problem::new(&format!("[{housed} & {apart}] = 0"), NONE)
}

#[test]
fn each_limit_ends_a_hopeless_search() {
    let soon = || Some(Instant::now() + Duration::from_millis(30));
    assert_eq!(limit_reached(exponential_subsets(), |x| x.states = 1_000), Limit::States);
    assert_eq!(limit_reached(exponential_subsets(), |x| x.memory = 1 << 20), Limit::Memory);
    assert_eq!(limit_reached(exponential_subsets(), |x| x.steps = 100_000), Limit::Steps);
    assert_eq!(limit_reached(exponential_subsets(), |x| x.deadline = soon()), Limit::Time);
    assert_eq!(limit_reached(pigeons(), |x| x.guard_nodes = 100), Limit::GuardSize);
    assert_eq!(limit_reached(pigeons(), |x| x.steps = 1_000_000), Limit::Steps);
    assert_eq!(
        limit_reached(pigeons(), |x| (x.steps, x.deadline) = (u64::MAX, soon())),
        Limit::Time
    );
}

#[test]
fn the_smaller_side_of_an_inequation_needs_no_subsets() {
    let tail = joined(40, ";", |_| "(p + q)".into());
    for goal in [format!("(p + q)*;p;{tail} <= (p*;q)*;p*"), format!("(p + q)* >= (q*;p)*;{tail}")]
    {
        let mut problem = Problem::new(&goal, NONE);
        assert!(problem.decide().is_proved());
        problem.assert_certified(&goal);
    }
}

#[test]
fn exponentially_many_cases_of_one_action_end_at_a_limit() {
    let side = |last| joined(60, " + ", |i| format!("[a{i}];p;q{i};{last}"));
    let problem = Problem::new(&format!("{} = {}", side("r*"), side("r*;r*")), NONE);
    assert_eq!(limit_reached(problem, |x| x.memory = 1 << 20), Limit::Memory);
}

#[test]
fn guards_too_large_for_the_hypotheses_may_do_without_them() {
    let wide = joined(6_000, " & ", |i| format!("a{i}"));
    let goal = format!("[{wide}];[{wide} & b];p* = [{wide} & b];p*;p*");
    assert!(Problem::new(&goal, &["{b} p {b}"]).decide().is_proved());
}

#[test]
fn sixty_four_pairs_of_tests_commute() {
    let agree = joined(64, " & ", |i| format!("(a{i} & b{i} | !a{i} & !b{i})"));
    let [left, right] =
        ["a", "b"].map(|t| joined(64, ";", |i| format!("([{t}{i}];p + [!{t}{i}];q)")));
    let commute = |(t, x)| (0..64).map(move |i| format!("[{t}{i}];{x} = {x};[{t}{i}]"));
    let all = [("a", "p"), ("a", "q"), ("b", "p"), ("b", "q")].into_iter().flat_map(commute);
    let mut problem =
        Problem::new(&format!("[{agree}];{left} = [{agree}];{right}"), &all.collect::<Vec<_>>());
    assert!(problem.decide().is_proved());
    problem.hypotheses.pop();
    let Verdict::Refuted(refutation) = problem.decide() else { panic!("b63 may change") };
    assert_eq!(refutation.string.actions.len(), 64);
}

/// Each level holds the one below twice, so there are 2^3000 derivatives.
#[test]
fn a_deep_shared_hoare_goal_is_proved_and_certified() {
    let (mut arena, mut hypotheses) = (Arena::new(), Vec::new());
    let mut segment = |arena: &mut Arena, from: Guard, to: Guard| {
        let name = format!("s{}", hypotheses.len());
        let action = arena.action(&name);
        hypotheses.push(Hypothesis::new(name, Equation::hoare(arena, from, action, to)));
        action
    };
    let (mut program, mut inner) = (Expr::ONE, arena.test("I0"));
    for level in 1..=3_000 {
        let outer = arena.test(&format!("I{level}"));
        let [enter, again, leave] = [(outer, inner), (inner, inner), (inner, outer)]
            .map(|(a, b)| segment(&mut arena, a, b));
        let round = arena.seq(program, again);
        let rounds = arena.star(round);
        (program, inner) = (arena.seq_all([enter, rounds, program, leave]), outer);
    }
    let goal = Equation::hoare(&mut arena, inner, program, inner);
    let mut problem = Problem { arena, goal, hypotheses };
    assert!(problem.decide().is_proved());
    problem.assert_certified("nested loops");
}

#[test]
fn depth_and_length_cost_no_stack() {
    let ladder =
        |last: &str| format!("{}{last}{}", "(if a (seq p ".repeat(30_000), ") q)".repeat(30_000));
    for (last, equivalent) in [("(seq (test 1) (if b r r))", true), ("(if b r s)", false)] {
        let mut arena = Arena::new();
        let text = format!("{} {} (equiv 1)", ladder("r"), ladder(last));
        let goal = arena.parse_gkat(&text).unwrap().goal;
        let verdict = Problem { arena, goal, hypotheses: Vec::new() }.decide();
        assert_eq!((verdict.is_proved(), verdict.is_refuted()), (equivalent, !equivalent));
    }
}
