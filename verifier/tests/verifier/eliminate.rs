//! State elimination against the paths of graphs.

use std::collections::BTreeSet;

use fastrand::Rng;
use katval_kat::models::{GuardedStrings, Matrices, Matrix, Model, Relations, Trace};
use katval_kat::{Arena, Expr, Limit, Limits};
use katval_verifier::eliminate;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::stable_graph::StableDiGraph;
use petgraph::visit::EdgeRef;

type Graph = DiGraph<(), Expr>;
type Words = BTreeSet<Trace>;

const LENGTH: usize = 5;

/// The short words of an expression without tests.
fn words(arena: &Arena, expr: Expr) -> Words {
    GuardedStrings::new(Vec::new(), LENGTH).unwrap().language(arena, expr)
}

fn path_words(arena: &Arena, graph: &Graph, exits: &[NodeIndex]) -> Words {
    let mut seen = BTreeSet::new();
    let mut pending = vec![(NodeIndex::new(0), Vec::new())];
    while let Some((node, word)) = pending.pop() {
        if word.len() <= LENGTH && seen.insert((node, word.clone())) {
            for edge in graph.edges(node) {
                let labels = words(arena, *edge.weight()).into_iter();
                pending.extend(labels.map(|it| (edge.target(), [&word[..], &it.steps].concat())));
            }
        }
    }
    let ended = seen.into_iter().filter(|(node, _)| exits.contains(node));
    ended.map(|(_, steps)| Trace { start: 0, steps }).collect()
}

/// A graph whose entry is node 0, and its exits.
fn random_graph(rng: &mut Rng, arena: &mut Arena, labels: &[&str]) -> (Graph, Vec<NodeIndex>) {
    let mut graph = Graph::new();
    let nodes: Vec<_> = (0..rng.usize(1..9)).map(|_| graph.add_node(())).collect();
    for _ in 0..rng.usize(..3 * nodes.len()) {
        let [from, to] = [(); 2].map(|()| nodes[rng.usize(..nodes.len())]);
        graph.add_edge(from, to, arena.parse_expr(labels[rng.usize(..labels.len())]).unwrap());
    }
    (graph, nodes.into_iter().filter(|_| rng.usize(..3) == 0).collect())
}

fn paths(arena: &mut Arena, graph: &Graph, exits: &[NodeIndex]) -> Expr {
    eliminate(arena, graph, NodeIndex::new(0), exits.iter().copied(), &Limits::default()).unwrap()
}

#[test]
fn the_expression_has_the_words_of_the_paths() {
    let mut with_many_words = 0;
    for seed in 0..1500 {
        let mut arena = Arena::new();
        let labels = ["p", "q", "r", "p;q", "q + r", "1", "0"];
        let (graph, exits) = random_graph(&mut Rng::with_seed(seed), &mut arena, &labels);
        let expr = paths(&mut arena, &graph, &exits);
        let expected = path_words(&arena, &graph, &exits);
        assert_eq!(words(&arena, expr), expected, "seed {seed}");
        with_many_words += usize::from(expected.len() > 10);
    }
    assert!(with_many_words > 200, "only {with_many_words} graphs were interesting");
}

#[test]
fn the_expression_denotes_what_the_matrix_star_does() {
    let (model, mut inhabited) = (Relations::new(3), 0);
    for seed in 0..300 {
        let (rng, mut arena) = (&mut Rng::with_seed(seed), Arena::new());
        let labels = ["p", "q", "[a];p", "[!a];q", "[b]", "[!b]", "p*", "1"];
        let (graph, exits) = random_graph(rng, &mut arena, &labels);
        let expr = paths(&mut arena, &graph, &exits);
        let [p, q] =
            [(); 2].map(|()| BTreeSet::from([(); 3].map(|()| (rng.usize(..3), rng.usize(..3)))));
        let [a, b] = [(); 2].map(|()| model.test(|_| rng.bool()));
        let value = |expr| {
            let action = |it| if arena.action_name(it) == "p" { p.clone() } else { q.clone() };
            let test = |it| if arena.test_name(it) == "a" { a.clone() } else { b.clone() };
            model.evaluate(&arena, expr, action, test)
        };
        let size = graph.node_count();
        let moves = Matrix::from_fn(size, size, |from, to| {
            let edges = graph.edges_connecting(NodeIndex::new(from), NodeIndex::new(to));
            edges.flat_map(|edge| value(*edge.weight())).collect()
        });
        let star = Matrices::new(Relations::new(3), size).star(&moves);
        let expected: BTreeSet<_> =
            exits.iter().flat_map(|exit| star.get(0, exit.index()).unwrap()).copied().collect();
        assert_eq!(value(expr), expected, "seed {seed}");
        inhabited += usize::from((1..9).contains(&expected.len()));
    }
    assert!(inhabited > 50, "only {inhabited} graphs were interesting");
}

fn graph_of(arena: &mut Arena, edges: &[(u32, u32, &str)]) -> Graph {
    Graph::from_edges(edges.iter().map(|&(a, b, text)| (a, b, arena.parse_expr(text).unwrap())))
}

#[test]
fn structured_code_comes_out_as_written() {
    let mut arena = Arena::new();
    let edges = [
        (0, 1, "[a]"),
        (0, 4, "[!a]"),
        (1, 2, "[b]"),
        (1, 3, "[!b]"),
        (2, 3, "p"),
        (3, 0, "q"),
        (4, 5, "r"),
    ];
    let graph = graph_of(&mut arena, &edges);
    let expr = paths(&mut arena, &graph, &[NodeIndex::new(5)]);
    assert_eq!(format!("{:#}", arena.display(expr)), "([a];([b];p + [!b]);q)*;[!a];r");
}

#[test]
fn a_graph_may_have_gaps_in_its_indices() {
    let mut arena = Arena::new();
    let mut graph = StableDiGraph::from(graph_of(&mut arena, &[(0, 1, "q"), (1, 2, "p")]));
    graph.remove_node(0.into());
    let expr = eliminate(&mut arena, &graph, 1.into(), [2.into()], &Limits::default());
    assert_eq!(expr, Ok(arena.action("p")));
}

#[test]
fn a_two_way_ladder_has_an_expression_of_linear_size() {
    let (mut arena, rungs) = (Arena::new(), 50_000);
    let (up, down) = (arena.action("up"), arena.action("down"));
    let graph = Graph::from_edges((0..rungs).flat_map(|at| [(at, at + 1, up), (at + 1, at, down)]));
    let expr = paths(&mut arena, &graph, &[rungs.into()]);
    assert!(arena.subexprs([expr]).len() < 6 * rungs as usize);
}

#[test]
fn a_dense_graph_ends_at_the_limit() {
    let mut arena = Arena::new();
    let p = arena.action("p");
    let graph = Graph::from_edges((0..60).flat_map(|a| (0..60).map(move |b| (a, b, p))));
    let mut limits = Limits::default();
    limits.memory = 1 << 20;
    assert_eq!(eliminate(&mut arena, &graph, 0.into(), [1.into()], &limits), Err(Limit::Memory));
}
