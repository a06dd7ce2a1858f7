//! Times the decision procedure and its certificates as the hypotheses grow many.

use std::error::Error;
use std::time::{Duration, Instant};

use katval_kat::{Arena, Certificate, Equation, Expr, Guard, Hypothesis, Limits, decide};
use katval_verifier::eliminate;
use petgraph::Graph;
use petgraph::graph::NodeIndex;

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Problem {
    arena: Arena,
    goal: Equation,
    hypotheses: Vec<Hypothesis>,
}

/// Two chains of branches, on tests that agree at first and commute with the actions.
fn commuting_tests(pairs: usize) -> Outcome<Problem> {
    let all =
        |factor: &dyn Fn(usize) -> String| (0..pairs).map(factor).collect::<Vec<_>>().join(";");
    let agree = all(&|i| format!("[a{i} & b{i} | !a{i} & !b{i}]"));
    let [left, right] = ["a", "b"].map(|t| all(&|i| format!("([{t}{i}];p + [!{t}{i}];q)")));
    let mut arena = Arena::new();
    let goal = arena.parse_equation(&format!("{agree};{left} = {agree};{right}"))?;
    let mut hypotheses = Vec::new();
    for (test, action) in [("a", "p"), ("a", "q"), ("b", "p"), ("b", "q")] {
        for text in (0..pairs).map(|i| format!("[{test}{i}];{action} = {action};[{test}{i}]")) {
            hypotheses.push(Hypothesis::new(&text, arena.parse_equation(&text)?));
        }
    }
    Ok(Problem { arena, goal, hypotheses })
}

/// The kind of goal that validation makes: a graph of nested loops and branches with a test for
/// each node and a hypothesis for each edge, from every node of which an impossible edge fails.
fn invariants(edges: usize) -> Outcome<Problem> {
    let (nodes, mut rng) = (edges * 2 / 5, fastrand::Rng::with_seed(1));
    let (mut arena, mut hypotheses, mut graph) = (Arena::new(), Vec::new(), Graph::new());
    let points: Vec<NodeIndex> = (0..=nodes).map(|_| graph.add_node(())).collect();
    let mut holds: Vec<Guard> = (0..nodes).map(|node| arena.test(&format!("I{node}"))).collect();
    holds.push(Guard::FALSE);
    for from in 0..nodes {
        let skip = (from + 3).min(nodes - 1);
        let back = from - from % (2 << from.trailing_ones().min(6));
        let third = (from % 2 == 1).then(|| if rng.bool() { skip } else { back });
        for to in [from + 1, nodes].into_iter().chain(third) {
            let name = format!("s{}", hypotheses.len());
            let segment = arena.action(&name);
            graph.add_edge(points[from], points[to], segment);
            let triple = Equation::hoare(&mut arena, holds[from], segment, holds[to]);
            hypotheses.push(Hypothesis::new(name, triple));
        }
    }
    let failures = eliminate(&mut arena, &graph, points[0], [points[nodes]], &Limits::default())?;
    let goal = Equation::equal(arena.when(holds[0], failures), Expr::ZERO);
    Ok(Problem { arena, goal, hypotheses })
}

/// The median time of `work`, on fresh copies of `arena`, and what it returned.
fn median<T>(arena: &Arena, work: impl Fn(&mut Arena) -> T) -> (Duration, T) {
    let (start, mut times) = (Instant::now(), Vec::new());
    loop {
        let (mut arena, run) = (arena.clone(), Instant::now());
        let result = work(&mut arena);
        times.push(run.elapsed());
        if times.len() >= 3 && start.elapsed() > Duration::from_millis(300) {
            times.sort();
            return (times[times.len() / 2], result);
        }
    }
}

fn measure(label: &str, problem: Problem, limits: &Limits) -> Outcome<()> {
    let Problem { arena, goal, hypotheses } = problem;
    let (deciding, verdict) = median(&arena, |arena| decide(arena, goal, &hypotheses, limits));
    if !verdict.is_proved() {
        return Err(format!("{label}: {verdict:?}").into());
    }
    let (writing, written) =
        median(&arena, |arena| Certificate::new(arena, goal, &hypotheses, limits));
    let certificate = written?;
    let (checking, checked) =
        median(&arena, |arena| certificate.proves(arena, goal, &hypotheses, limits));
    checked?;
    let cells =
        [deciding, writing, checking].map(|t| format!("{:>11.3} ms", t.as_secs_f64() * 1e3));
    println!("{label:<28}{}", cells.concat());
    Ok(())
}

fn main() -> Outcome<()> {
    println!("{:<28}{:>14}{:>14}{:>14}", "goal", "decide", "certify", "recheck");
    let limits = Limits::default();
    for pairs in [3, 16, 64] {
        measure(&format!("commuting tests, n = {pairs}"), commuting_tests(pairs)?, &limits)?;
    }
    for edges in [20, 200, 2_000, 20_000] {
        measure(&format!("invariants, {edges} edges"), invariants(edges)?, &limits.proof_only())?;
    }
    Ok(())
}
