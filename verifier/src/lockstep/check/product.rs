//! Builds the product graph of a schedule, and checks the Hoare triple of each of its edges.

use std::time::Instant;

use cranelift_entity::EntityRef;
use katval_ir::Span;

use super::budget::Budget;
use super::inherit;
use super::pair::Pair;
use super::path::{Gap, Path, Subject};
use super::schedule::{Invariant, Node, Schedule, Step, try_map_all};
use crate::lockstep::Side;
use crate::symbolic::code::Code;
use crate::symbolic::state::{Slots, State};
use crate::symbolic::term::{Allowance, Instance, Sort, Term, Terms};

/// A loop-free way through both functions.
pub(crate) struct Segment {
    /// The node that it leaves, or `None` for the start.
    pub(crate) from: Option<usize>,
    pub(crate) to: Target,
    /// The branch conditions that pick it out.
    pub(crate) conditions: Vec<(Term, bool)>,
    /// The values that it gives to the symbols of its target.
    pub(crate) values: Vec<Term>,
    /// What is missing for the segment's triple: that from the first invariant it reaches the
    /// second, or that it never reaches the failure exit.
    pub(crate) gap: Option<(Gap, [Span; 2])>,
}

impl Segment {
    fn to_failure(from: Option<usize>, gap: Option<(Gap, [Span; 2])>) -> Segment {
        Segment { from, to: Target::Failure, conditions: Vec::new(), values: Vec::new(), gap }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Target {
    Node(usize),
    /// Stands for every way out of the node on which the effects or results differ, `after` alone
    /// fails, or the schedule does not say how to go on.
    Failure,
}

pub(crate) struct Product {
    pub(crate) terms: Terms,
    pub(crate) nodes: Vec<Node>,
    pub(crate) segments: Vec<Segment>,
}

impl Product {
    /// `None` if the schedule's terms or nodes are ill-formed.
    pub(crate) fn new(
        pair: &Pair,
        schedule: &Schedule,
        deadline: Option<Instant>,
    ) -> Option<Product> {
        let allowance = schedule.exact_arithmetic.then_some(Allowance::CHECK);
        let mut terms = pair.terms().with_exact_arithmetic(allowance);
        let mut budget = Budget::new(pair, deadline);
        let mut imported: Vec<Term> = Vec::new();
        for (operator, operands) in &schedule.terms {
            if let Err(gap) = budget.spend(&terms, 0) {
                let segments = vec![Segment::to_failure(None, Some((gap, Default::default())))];
                return Some(Product { terms, nodes: Vec::new(), segments });
            }
            let operands = try_map_all(operands, &mut |term| imported.get(term.index()).copied())?;
            imported.push(terms.apply(*operator, &operands)?);
        }
        let (start, nodes) = schedule.try_map(&mut |term| imported.get(term.index()).copied())?;
        nodes.iter().all(|node| is_well_formed(&terms, pair, node)).then_some(())?;
        let slots = &inherit::all_slots(&nodes)?;

        let mut checker =
            Checker { terms, pair, nodes: &nodes, slots, segments: Vec::new(), budget };
        let path = Path::start(&mut checker.terms, pair);
        checker.leave(None, path, &start);
        for (number, node) in nodes.iter().enumerate() {
            let path = Path::resume(&checker.terms, &node.invariant, &slots[number]);
            checker.leave(Some(number), path, &node.steps);
        }
        let Checker { terms, segments, .. } = checker;
        Some(Product { terms, nodes, segments })
    }
}

/// Whether the node's places are in the code, and its terms have the sorts that their uses need.
fn is_well_formed(terms: &Terms, pair: &Pair, Node { invariant, ranks, .. }: &Node) -> bool {
    let is = |sort| move |&term: &Term| terms.sort(term) == sort;
    let fits = |(State { pc, slots, shape, cells }, code): (&State, &Code)| {
        *pc < code.insts.len()
            && slots.iter().all(|(_, it)| [it.assigned, it.proper].iter().all(is(Sort::BOOL)))
            && is(Sort::Shape)(shape)
            && is(Sort::Cells)(cells)
    };
    invariant.states.iter().zip(&pair.code).all(fits)
        && invariant.facts.iter().chain(&invariant.debts).all(is(Sort::BOOL))
        && ranks.iter().flatten().all(is(Sort::INT))
}

struct Checker<'a> {
    terms: Terms,
    pair: &'a Pair,
    nodes: &'a [Node],
    /// All that each node claims of registers.
    slots: &'a [[Slots; 2]],
    segments: Vec<Segment>,
    budget: Budget,
}

impl Checker<'_> {
    /// Adds the segments out of a node: one for each case that enters a node, and one to failure.
    fn leave(&mut self, from: Option<usize>, path: Path, steps: &[Step]) {
        let (mut cases, mut steps) = (vec![path], steps.iter());
        let mut gap = None;
        self.budget.renew();
        while let Some(mut path) = cases.pop() {
            if let Err(missing) = self.case(from, &mut path, &mut steps, &mut cases) {
                gap = Some((missing, path.places(self.pair)));
                break;
            }
        }
        self.segments.push(Segment::to_failure(from, gap));
    }

    /// Follows `steps` to the end of one case. The false side of each split goes on `cases`.
    fn case<'s>(
        &mut self,
        from: Option<usize>,
        path: &mut Path,
        steps: &mut impl Iterator<Item = &'s Step>,
        cases: &mut Vec<Path>,
    ) -> Result<(), Gap> {
        let (terms, pair) = (&mut self.terms, self.pair);
        loop {
            self.budget.spend(terms, 1)?;
            match *steps.next().ok_or(Gap::Malformed)? {
                Step::Run(side, count) if count <= 2 * pair.code[side.index()].insts.len() => {
                    for _ in 0..count {
                        self.budget.spend(terms, 1)?;
                        path.step(terms, pair, side)?;
                    }
                }
                Step::Run(..) => return Err(Gap::Malformed),
                Step::Take(side, outcome) => {
                    let condition = path.condition(terms, pair, side)?;
                    let taken = terms.is(condition, outcome);
                    require(path, terms, taken)?;
                    path.follow(terms, pair, side, outcome)?;
                }
                Step::Split(side) => {
                    self.budget.spend(terms, path.size())?;
                    let mut other = path.clone();
                    other.follow(terms, pair, side, false)?;
                    path.follow(terms, pair, side, true)?;
                    cases.push(other);
                }
                Step::Effect => {
                    let claims = path.effect(terms, pair)?;
                    path.prove(terms, &claims)?;
                }
                Step::Return => {
                    let claims = path.finish(terms, pair)?;
                    return path.prove(terms, &claims);
                }
                Step::Absurd => {
                    return if path.is_impossible(terms, pair) {
                        Ok(())
                    } else {
                        Err(path.mismatch())
                    };
                }
                Step::Enter(to, ref values) => {
                    let (source, target) = (from.map(|from| &self.nodes[from]), self.nodes.get(to));
                    let target = (target.ok_or(Gap::Malformed)?, &self.slots[to]);
                    let entered = enter(terms, path, source, target, values);
                    let gap = entered.err().map(|gap| (gap, path.places(pair)));
                    let (conditions, values) = (path.choices.clone(), values.clone());
                    self.segments.push(Segment {
                        from,
                        to: Target::Node(to),
                        conditions,
                        values,
                        gap,
                    });
                    return Ok(());
                }
            }
        }
    }
}

fn require(path: &mut Path, terms: &mut Terms, fact: Term) -> Result<(), Gap> {
    if path.facts.implies(terms, fact) { Ok(()) } else { Err(Gap::Unproved(fact)) }
}

/// Checks that the invariant of `target` holds on `path`, and that no side stands still for ever.
fn enter(
    terms: &mut Terms,
    path: &mut Path,
    source: Option<&Node>,
    (target, slots): (&Node, &[Slots; 2]),
    values: &[Term],
) -> Result<(), Gap> {
    let mut instance =
        Instance::new(terms, &target.invariant.symbols, values).ok_or(Gap::Malformed)?;
    let invariant = target.invariant.try_map(&mut |term| instance.of(terms, term));
    let mut invariant = invariant.ok_or(Gap::Malformed)?;
    if target.base.is_some() {
        for (side, state) in invariant.states.iter_mut().enumerate() {
            inherit::add_unmet(state, &slots[side], &path.threads[side]);
        }
    }
    establish(terms, path, &invariant)?;

    for side in Side::BOTH {
        // While `after` may have failed, it is not known to be running.
        let is_running =
            path.moved[side.index()] && (side == Side::Before || invariant.debts.is_empty());
        if let Some(source) = source.filter(|_| !is_running) {
            let new =
                try_map_all(&target.ranks[side.index()], &mut |term| instance.of(terms, term));
            if !falls(terms, path, &source.ranks[side.index()], &new.ok_or(Gap::Malformed)?) {
                return Err(Gap::Stall(side));
            }
        }
    }
    Ok(())
}

fn establish(terms: &mut Terms, path: &mut Path, invariant: &Invariant) -> Result<(), Gap> {
    for (side, state) in Side::BOTH.into_iter().zip(&invariant.states) {
        let (thread, facts) = (&path.threads[side.index()], &mut path.facts);
        if thread.pc != state.pc {
            return Err(Gap::Malformed);
        }
        let mut equal = |subject, actual, claimed| match facts.equal(terms, actual, claimed) {
            true => Ok(()),
            false => Err(Gap::Unequal(subject, [actual, claimed])),
        };
        equal(Subject::Heap, thread.shape, state.shape)?;
        equal(Subject::Heap, thread.cells, state.cells)?;
        for &(register, claimed) in &state.slots {
            let subject = Subject::Register(side, register);
            let actual = thread.slot(register).ok_or(Gap::Stuck(side))?;
            equal(subject, actual.assigned, claimed.assigned)?;
            equal(subject, actual.proper, claimed.proper)?;
            match (actual.value, claimed.value) {
                (_, None) => {}
                (Some(actual), Some(claimed)) if equal(subject, actual, claimed).is_ok() => {}
                // A register that is not proper has no value to be wrong about.
                _ => equal(subject, actual.proper, Term::FALSE)?,
            }
        }
    }
    invariant.facts.iter().try_for_each(|&fact| require(path, terms, fact))?;

    let mut if_paid = path.facts.clone();
    invariant.debts.iter().for_each(|&debt| if_paid.assume(terms, debt));
    let dropped = path.debts.iter().find(|debt| !if_paid.implies(terms, debt.condition));
    dropped.map_or(Ok(()), |&debt| Err(Gap::Debt(debt)))
}

/// Whether `new` comes before `old` in dictionary order.
fn falls(terms: &mut Terms, path: &mut Path, old: &[Term], new: &[Term]) -> bool {
    for (&old, &new) in old.iter().zip(new) {
        let (less, at_most) = (terms.less(new, old), terms.at_most(new, old));
        if path.facts.implies(terms, less) {
            return true;
        }
        if !path.facts.implies(terms, at_most) {
            return false;
        }
    }
    false
}
