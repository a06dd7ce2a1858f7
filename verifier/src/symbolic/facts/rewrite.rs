//! Simplifies terms with the facts: equations, known conditions, and stores that do not matter.

use rustc_hash::FxHashMap;

use super::Facts;
use super::exact::{self, Sweeper};
use crate::symbolic::term::{Operands, Operator, Sort, Term, Terms};

/// How deep into a term the rewriter looks, which bounds its recursion.
const MAX_DEPTH: usize = 96;
/// How many new subterms it looks at for one question.
const MAX_VISITS: usize = 1024;
/// How many equations it uses, the latest.
const MAX_EQUATIONS: usize = 32;

#[derive(Clone, Default)]
pub(super) struct Rewriter {
    /// The facts, simplified as goals will be.
    pub(super) restated: Facts,
    /// Terms, each with another that equals it.
    pub(super) equations: FxHashMap<Term, Term>,
    /// The same as facts, if arithmetic is exact. They are trivial once restated.
    solved: Facts,
    sweeper: Sweeper,
    memo: FxHashMap<Term, Term>,
    visits_left: usize,
}

impl Rewriter {
    pub(super) fn new(terms: &mut Terms, facts: &Facts) -> Rewriter {
        let mut rewriter = Rewriter::default();
        let equations = facts.iter().rev().filter_map(|(fact, value)| {
            equation(terms, facts, fact, value)
                .or_else(|| exact::reached_bound(terms, facts, (fact, value)))
        });
        for sides in equations.take(MAX_EQUATIONS).collect::<Vec<_>>().into_iter().rev() {
            // An equation about a select is only of use once it is about the arm that was chosen.
            for (_, [condition, ..]) in terms.choices_in(sides.into_iter()) {
                facts
                    .lookup(terms, condition)
                    .inspect(|&value| rewriter.restated.assign(terms, condition, value));
            }
            let [x, y] = sides.map(|side| rewriter.simplify(terms, side));
            rewriter.equations.extend(orient(terms, x, y));
            if terms.is_exact() && terms.sort(x) == Sort::INT {
                let same = terms.same(x, y);
                rewriter.solved.assume(terms, same);
            }
            rewriter.memo.clear();
        }
        for (fact, value) in facts.iter() {
            let fact = rewriter.simplify(terms, fact);
            rewriter.restated.assign(terms, fact, value);
        }
        rewriter.memo.clear();
        rewriter
    }

    pub(super) fn has_equations(&self) -> bool {
        !self.equations.is_empty()
    }

    /// Whether exact arithmetic shows `goal`, which has been simplified.
    pub(super) fn implies_exactly(&self, terms: &mut Terms, goal: Term) -> bool {
        exact::follows(terms, self.solved.iter().rev().chain(self.restated.iter().rev()), goal)
    }

    pub(super) fn simplify(&mut self, terms: &mut Terms, term: Term) -> Term {
        self.visits_left = MAX_VISITS;
        self.visit(terms, term, MAX_DEPTH)
    }

    fn visit(&mut self, terms: &mut Terms, term: Term, depth: usize) -> Term {
        if let Some(value) = self.restated.lookup(terms, term) {
            return Term::bool(value);
        }
        if let Some(&done) = self.memo.get(&term) {
            return done;
        }
        let mut simpler = term;
        if depth > 0 && self.visits_left > 0 {
            self.visits_left -= 1;
            terms.work += 1;
            let (operator, operands) = terms.view(term);
            let mut operands = Operands::from_slice(operands);
            operands.iter_mut().for_each(|x| *x = self.visit(terms, *x, depth - 1));
            simpler = self.rebuild(terms, operator, &operands).unwrap_or(term);
            simpler = self.sweeper.sweep(terms, [&self.solved, &self.restated], simpler);
            if let Some(&equal) = self.equations.get(&simpler).or(self.equations.get(&term)) {
                simpler = self.visit(terms, equal, depth - 1);
            }
        }
        let simpler = self.restated.lookup(terms, simpler).map_or(simpler, Term::bool);
        self.memo.insert(term, simpler);
        simpler
    }
}

/// The two terms that `fact`, having this value among `facts`, shows to be equal.
fn equation(terms: &mut Terms, facts: &Facts, fact: Term, value: bool) -> Option<[Term; 2]> {
    match (terms.view(fact), value) {
        ((Operator::Same, &[x, y]), true) => Some([x, y]),
        ((Operator::Less, &[x, y]), false) => {
            let converse = terms.less(y, x);
            (facts.lookup(terms, converse) == Some(false)).then_some([x, y])
        }
        _ => None,
    }
}

/// An equation as a rule that replaces something newer by something older.
fn orient(terms: &mut Terms, x: Term, y: Term) -> Option<(Term, Term)> {
    if let Operator::Symbol(number, Sort::INT) = terms.view(x).0
        && terms.is_exact()
        && !terms.has_symbol_from(y, number)
    {
        // A trip count is a newer term than the symbol that it bounds, but is made of older ones.
        return Some((x, y));
    }
    if terms.sort(x) == Sort::INT {
        let difference = terms.sub(x, y);
        let mut linear = terms.linear(difference);
        if let Some((newest, sign @ (1 | -1))) = linear.multiples.pop_last() {
            let rest = terms.sum(&linear);
            return Some((newest, terms.scale(rest, -sign)));
        }
    }
    let rank = |term: &Term| (!terms.is_constant(*term), *term);
    let [old, new] = if rank(&x) < rank(&y) { [x, y] } else { [y, x] };
    (old != new && !terms.is_constant(new)).then_some((new, old))
}
