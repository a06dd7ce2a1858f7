//! The KAT goal of a product graph: no run from the start reaches the failure exit.

use katval_kat::{Arena, Equation, Expr, Guard, Hypothesis, Limit, Limits, Verdict, decide};
use petgraph::graph::{DiGraph, NodeIndex};

use super::product::{Product, Segment, Target};
use crate::eliminate;

pub(crate) struct Goal {
    pub(crate) arena: Arena,
    pub(crate) equation: Equation,
    /// One for each segment whose triple was borne out, in their order.
    pub(crate) hypotheses: Vec<Hypothesis>,
}

impl Goal {
    /// Each invariant is a test and each segment an action.
    pub(crate) fn new(product: &Product, limits: &Limits) -> Result<Goal, Limit> {
        let mut arena = Arena::new();
        let mut graph = DiGraph::<(), Expr>::new();
        product.nodes.iter().for_each(|_| _ = graph.add_node(()));
        let (start, failure) = (graph.add_node(()), graph.add_node(()));
        let mut hypotheses = Vec::new();
        for (number, segment) in product.segments.iter().enumerate() {
            let name = action_name(number, segment);
            let action = arena.action(&name);
            let pre = arena.test(&test_name(segment.from));
            let (to, post) = match segment.to {
                Target::Node(node) => (NodeIndex::new(node), arena.test(&test_name(Some(node)))),
                Target::Failure => (failure, Guard::FALSE),
            };
            graph.add_edge(segment.from.map_or(start, NodeIndex::new), to, action);
            if segment.gap.is_none() {
                hypotheses
                    .push(Hypothesis::new(name, Equation::hoare(&mut arena, pre, action, post)));
            }
        }
        let failing_runs = eliminate(&mut arena, &graph, start, [failure], limits)?;
        let at_start = arena.test(&test_name(None));
        let equation = Equation::equal(arena.when(at_start, failing_runs), Expr::ZERO);
        Ok(Goal { arena, equation, hypotheses })
    }

    /// Asks the decision procedure. The error says why the goal was not proved.
    pub(crate) fn decide(&mut self, limits: &Limits) -> Result<(), String> {
        match decide(&mut self.arena, self.equation, &self.hypotheses, limits) {
            verdict if verdict.is_proved() => Ok(()),
            Verdict::Unknown(unknown) => Err(unknown.to_string()),
            _ => Err("the checked hypotheses do not prove the goal".into()),
        }
    }
}

/// The test for the invariant of a node, or for the start.
pub(crate) fn test_name(node: Option<usize>) -> String {
    node.map_or("start".into(), |node| format!("I{}", node + 1))
}

pub(crate) fn action_name(number: usize, segment: &Segment) -> String {
    match segment.to {
        Target::Node(_) => format!("go{}", number + 1),
        Target::Failure => format!("fail{}", number + 1),
    }
}
