//! Decides a goal under hypotheses.

use crate::{Arena, Equation, Hypothesis, Limit, Limits, Proof, Reason, Unknown, Verdict, Warning};

/// Decides whether `goal` follows from `hypotheses` in every Kleene algebra with tests.
///
/// So far only identical sides are proved.
pub fn decide(_: &mut Arena, goal: Equation, _: &[Hypothesis], _: &Limits) -> Verdict {
    if goal.left == goal.right {
        return Verdict::Proved(Proof { used: Vec::new(), identical: true });
    }
    let reason = Reason::Limit(Limit::States);
    Verdict::Unknown(Unknown { reason, uneliminated: Vec::new(), difference: None })
}

/// Whether [`decide`] makes full use of `hypothesis`, with no need for rewriting.
pub fn is_eliminable(_: &mut Arena, hypothesis: Equation) -> bool {
    hypothesis.left == hypothesis.right
}

/// Looks for signs that `hypotheses` do not say what their author meant.
pub fn warnings(_: &mut Arena, _: Equation, _: &[Hypothesis], _: &Limits) -> Vec<Warning> {
    Vec::new()
}
