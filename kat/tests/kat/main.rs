//! Tests of the crate through its public interface.

mod certificates;
mod coq;
mod corpus;
mod decide;
mod hints;
mod limits;
mod models;
mod naive;
mod random;
mod search;
mod syntax;
mod types;

use katval_kat::{Arena, Equation, Hypothesis, Limits, Verdict};

/// A goal and its hypotheses, each of which is named by its own text.
struct Problem {
    arena: Arena,
    goal: Equation,
    hypotheses: Vec<Hypothesis>,
}

impl Problem {
    fn new(goal: &str, hypotheses: &[impl AsRef<str>]) -> Problem {
        let mut arena = Arena::new();
        let mut parse = |text: &str| arena.parse_equation(text).expect(text);
        let goal = parse(goal);
        let named =
            hypotheses.iter().map(|text| Hypothesis::new(text.as_ref(), parse(text.as_ref())));
        let hypotheses = named.collect();
        Problem { arena, goal, hypotheses }
    }

    fn decide_within(&mut self, limits: &Limits) -> Verdict {
        katval_kat::decide(&mut self.arena, self.goal, &self.hypotheses, limits)
    }

    fn decide(&mut self) -> Verdict {
        self.decide_within(&Limits::default())
    }
}

const NONE: &[&str] = &[];
