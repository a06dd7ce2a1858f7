//! The untrusted search for a [`Schedule`]. A mistake here can cost a proof but never make one.
//!
//! # An example
//!
//! Strength reduction has replaced a product by a running sum:
//!
//! ```text
//! @main(n: int) {             | @main(n: int) {
//!   one: int = const 1;       |   one: int = const 1;
//!   four: int = const 4;      |   four: int = const 4;
//!   i: int = const 0;         |   i: int = const 0;
//!                             |   x: int = const 0;
//! .loop:                      | .loop:
//!   c: bool = lt i n;         |   c: bool = lt i n;
//!   br c .body .done;         |   br c .body .done;
//! .body:                      | .body:
//!   x: int = mul i four;      |   print x;
//!   print x;                  |   x: int = add x four;
//!   i: int = add i one;       |   i: int = add i one;
//!   jmp .loop;                |   jmp .loop;
//! .done:                      | .done:
//! }                           | }
//! ```
//!
//! The search is an abstract interpretation of the product of the two *sides*, `before` and
//! `after`, which it builds as it goes. A *node* of the product is a pair of places with an
//! invariant, which gives each live variable as a term. A prime marks a variable of `after`.
//!
//! 1. Both sides are run on terms from the start ([`walk`]). Both come to a loop header, so that
//!    pair of places becomes a node. Its first invariant is just the state on entry: `i = i' = 0`
//!    and `x' = 0`.
//! 2. The search walks on from the node. Both sides stop at a branch, and [`align`] sees that they
//!    test the same term, so they take it together. That splits the walk into two *cases*. In one,
//!    both return. In the other, both print 0 and come back to the node with `i = i' = 1` and
//!    `x' = 4`, which refutes the invariant.
//! 3. The invariant is weakened to cover both states ([`induction`], [`generalise`]). `i` and `i'`
//!    agree in each, so they share a new symbol, as they would a phi in SSA. `x'` has moved four
//!    times as far, so it is guessed to be four times that symbol.
//! 4. All that followed from the old invariant is forgotten ([`graph`]), and the node is walked
//!    again. Now both sides print `i * 4`, and come back with `i + 1` and `i * 4 + 4`. That fits
//!    the invariant, so the search has reached a [`fixpoint`].
//!
//! The steps of the last walks are the schedule ([`export`]), which the checker replays. `Run`
//! counts instructions, and each `Enter` also gives the symbol its new value, which is left out
//! here.
//!
//! ```text
//! start:
//!   Run(Before, 3) Run(After, 4) Enter(0)
//! node 0: n = n' = entry(n), one = one' = 1, four = four' = 4, i = i', x' = i * 4
//!   Run(Before, 1) Run(After, 1) Split(Before)
//!     Take(After, true) Run(Before, 1) Effect Run(Before, 2) Run(After, 3) Enter(0)
//!     Take(After, false) Return
//! ```
//!
//! Had one side gone round a loop while the other stood still, the schedule would also need
//! [`ranks`], to show that it does not do so for ever. Had the proof rested on a fact that no
//! branch tests, such as `0 <= i`, it would need [`lemmas`]. A [`Strategy`] says which of these
//! techniques an attempt uses: the cheapest keeps only `i = i'`, and fails here at the `print`.
//!
//! # Other terms
//!
//! - A state or an invariant is a [`row`], with a *column* for each part of the heap and of each
//!   live variable. An invariant's term for a column, such as `i * 4`, is its *template*, and the
//!   symbols that a node makes are its *phis*. A row also has *facts*: conditions known to hold.
//! - Rows and states are persistent maps, so a node costs what changes there and not what is live
//!   there ([`contents`], [`origin`]).
//! - An *effect* is a print, or a call that the other side must match.
//! - A *debt* is a condition that `after` needed in order not to fail, such as that a divisor is
//!   not zero, and that is yet to be shown. `before` may come to need it too, which settles it.
//! - A *gap* is something that a walk needed and could not show.
//! - *Fuel* is an attempt's budget of work. It is counted, so it is the same on every run.

mod align;
mod case;
mod contents;
mod export;
mod fixpoint;
mod generalise;
mod graph;
mod induction;
mod key;
mod lemmas;
mod origin;
mod ranks;
mod row;
mod setback;
mod strategy;
mod survey;
#[cfg(test)]
mod tests;
mod walk;

use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexSet;
use katval_ir::Span;
use katval_ir::bril::{Arith, Op};
use rustc_hash::FxBuildHasher;

use self::setback::Cause;
pub(crate) use self::setback::{Halt, Setback, Unclosed};
pub(crate) use self::strategy::{Strategy, Zeal};
use self::survey::Survey;
use crate::lockstep::Side;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::schedule::Schedule;
use crate::symbolic::code::{Code, Inst, Pc};
use crate::symbolic::term::{Allowance, Sort, Term, Terms};

/// Makes the only attempt at a schedule for `pair`. Several share their [`Surveys`].
pub(crate) fn find(
    pair: &Pair,
    strategy: &Strategy,
    deadline: Option<Instant>,
) -> Result<Schedule, Box<Setback>> {
    Surveys::new(pair).find(pair, strategy, deadline)
}

/// The static analyses of both sides of a pair, or `None` if they would take too long.
pub(crate) struct Surveys(Option<Arc<[Survey; 2]>>);

impl Surveys {
    pub(crate) fn new(pair: &Pair) -> Surveys {
        let [before, after] = pair.code.each_ref().map(Survey::new);
        Surveys(before.zip(after).map(|both| Arc::new(both.into())))
    }

    /// Makes one attempt at a schedule for `pair`, which is the one that was surveyed.
    pub(crate) fn find(
        &self,
        pair: &Pair,
        strategy: &Strategy,
        deadline: Option<Instant>,
    ) -> Result<Schedule, Box<Setback>> {
        fixpoint::explore(Search::new(pair, self, strategy, deadline)?)
    }
}

/// How many loops each instruction of `code` is in.
pub(crate) fn loop_depths(code: &Code) -> Vec<usize> {
    let survey = Survey::new(code);
    (0..code.insts.len()).map(|pc| survey.as_ref().map_or(0, |it| it.depth(pc))).collect()
}

pub(crate) fn count_loops(code: &Code) -> usize {
    Survey::new(code).map_or(0, |it| (0..code.insts.len()).filter_map(|pc| it.header(pc)).count())
}

/// Terms in the order in which they were added, which is the same on every run.
type TermSet = IndexSet<Term, FxBuildHasher>;

/// The fuel that one question to the solver costs, on top of the work that the solver counts
/// itself.
const QUERY_COST: usize = 10;

/// What every part of one attempt shares.
struct Search<'a> {
    pair: &'a Pair,
    /// The loops, merges and live registers of each side.
    surveys: Arc<[Survey; 2]>,
    /// Whether each side chooses between values without a branch.
    selects: [bool; 2],
    terms: Terms,
    /// The number of the next symbol.
    next_symbol: u32,
    strategy: &'a Strategy,
    /// Work left, in units of about one instruction run.
    fuel: usize,
    deadline: Option<Instant>,
}

impl<'a> Search<'a> {
    fn new(
        pair: &'a Pair,
        surveys: &Surveys,
        strategy: &'a Strategy,
        deadline: Option<Instant>,
    ) -> Result<Self, Box<Setback>> {
        let terms = pair
            .terms()
            .with_exact_arithmetic(strategy.exact_arithmetic.then_some(Allowance::SEARCH));
        let Some(surveys) = surveys.0.clone() else {
            let places =
                pair.code.each_ref().map(|code| code.spans.first().copied().unwrap_or_default());
            return Err(Box::new(Setback {
                cause: Cause::TooMuchLive,
                places,
                terms,
                halt: Halt::default(),
            }));
        };
        let size: usize = surveys.iter().map(Survey::weight).sum();
        let fuel = strategy.fuel.base + strategy.fuel.per_instruction * size;
        let selects = pair
            .code
            .each_ref()
            .map(|code| strategy.exact_arithmetic || code.insts.iter().any(is_select));
        Ok(Search { pair, surveys, selects, terms, next_symbol: 0, strategy, fuel, deadline })
    }

    fn survey(&self, side: Side) -> &Survey {
        &self.surveys[side.index()]
    }

    /// Where in the source these instructions are.
    fn places(&self, pcs: [Pc; 2]) -> [Span; 2] {
        [0, 1].map(|side| self.pair.code[side].spans.get(pcs[side]).copied().unwrap_or_default())
    }

    fn fresh_symbol(&mut self, sort: Sort) -> Term {
        let symbol = self.terms.symbol(self.next_symbol, sort);
        self.next_symbol = self.next_symbol.saturating_add(1);
        symbol
    }

    /// Takes `work` from the fuel, and whatever the solver has done since the last call.
    fn spend(&mut self, work: usize) {
        self.fuel = self.fuel.saturating_sub(work + std::mem::take(&mut self.terms.work));
        if self.terms.allowance_left() == Some(0) {
            // All that is left of such a strategy has been tried already.
            self.fuel = 0;
        }
    }

    fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }
}

/// Whether `inst` becomes an if-then-else term.
fn is_select(inst: &Inst) -> bool {
    use Arith::{Abs, Fmax, Fmin, Smax, Smin};
    matches!(
        inst,
        Inst::Compute { op: Op::Select | Op::Arith(Abs | Fmax | Fmin | Smax | Smin), .. }
    )
}
