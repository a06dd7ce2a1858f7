//! Schedules written by hand: each rule of the product check rejects one that breaks it.

use cranelift_entity::EntityRef;
use katval_ir::bril::{Program, Type};
use katval_kat::{Limits, decide};

use crate::bril::Side::{self, After, Before};
use crate::bril::programs::Programs;
use crate::lockstep::check::goal::Goal;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::product::Product;
use crate::lockstep::check::schedule::Step::{Absurd, Effect, Enter, Return, Run, Split, Take};
use crate::lockstep::check::schedule::{Base, Invariant, Node, Schedule, Step};
use crate::symbolic::code::Reg;
use crate::symbolic::state::{Slot, State};
use crate::symbolic::term::{Instance, Operator, Sort, Term, Terms};

/// What every function here starts with. It takes two instructions, and registers 0 to 3.
const HEAD: &str = "@main(i: int, d: int) { zero: int = const 0; one: int = const 1;";
const COUNT_DOWN: &str =
    ".top: c: bool = lt zero i; br c .body .end; .body: i: int = sub i one; jmp .top; .end:";
const DIVIDE: &str = "q: int = div one d;";

/// A schedule that is being written.
struct Draft {
    bodies: [String; 2],
    terms: Terms,
    /// The symbol that stands for `i` at each node.
    i: Term,
    start: Vec<Step>,
    nodes: Vec<Node>,
}

impl Draft {
    fn new(before: &str, after: &str) -> Draft {
        let mut terms = Terms::new(false);
        let i = terms.symbol(0, Sort::INT);
        Draft { bodies: [before.into(), after.into()], terms, i, start: vec![], nodes: vec![] }
    }

    /// Adds a node at which the sides agree, and which the start enters with no branch on the way.
    fn enter_at(&mut self, pcs: [usize; 2], steps: Vec<Step>) {
        let terms = &mut self.terms;
        let values = [self.i, terms.input(3, Sort::INT), Term::ZERO, terms.int(1)];
        let slots = values.iter().enumerate().map(|(at, &it)| (Reg::new(at), Slot::holding(it)));
        let (shape, cells) = (terms.input(0, Sort::Shape), terms.input(1, Sort::Cells));
        let states = pcs.map(|pc| State { pc, slots: slots.clone().collect(), shape, cells });
        let invariant = Invariant { symbols: vec![self.i], states, facts: vec![], debts: vec![] };
        let enter = Enter(self.nodes.len(), vec![terms.input(2, Sort::INT)]);
        self.start = vec![Run(Before, pcs[0]), Run(After, pcs[1]), enter];
        self.nodes.push(Node { invariant, base: None, ranks: Default::default(), steps });
    }

    /// The step that goes round to the first node with `i` one less.
    fn next_iteration(&mut self) -> Step {
        let one = self.terms.int(1);
        Enter(0, vec![self.terms.sub(self.i, one)])
    }

    fn divisor_is_not_zero(&mut self) -> Term {
        let divisor = self.terms.input(3, Sort::INT);
        let is_zero = self.terms.same(divisor, Term::ZERO);
        self.terms.not(is_zero)
    }

    fn schedule(&self) -> Schedule {
        let all = (0..self.terms.len()).map(|number| self.terms.view(Term::new(number)));
        let terms = all.map(|(operator, operands)| (operator, operands.to_vec())).collect();
        let (start, nodes) = (self.start.clone(), self.nodes.clone());
        Schedule { terms, start, nodes, exact_arithmetic: false }
    }

    fn check(&self) -> Result<(), Gap> {
        self.check_as(&self.schedule())
    }

    /// The first gap of `schedule`. Its goal must be a theorem just when there is none.
    fn check_as(&self, schedule: &Schedule) -> Result<(), Gap> {
        let read = |body| Program::read(&format!("{HEAD} {body} }}")).unwrap();
        let [before, after] = self.bodies.each_ref().map(read);
        let [before, after] = [&before, &after].map(Program::lowered);
        let programs = Programs::new(&before, &after).unwrap();
        let pair = programs.pair(programs.shared().next().unwrap()).unwrap();
        let product = Product::new(&pair, schedule, None).ok_or(Gap::Malformed)?;
        let limits = Limits::default().proof_only();
        let mut goal = Goal::new(&product, &limits).unwrap();
        let verdict = decide(&mut goal.arena, goal.equation, &goal.hypotheses, &limits);
        let gap = product.segments.into_iter().find_map(|segment| segment.gap);
        assert_eq!(verdict.is_proved(), gap.is_none());
        gap.map_or(Ok(()), |(gap, _)| Err(gap))
    }
}

/// Both sides count down together, and print.
fn lockstep() -> Draft {
    let body = format!("{COUNT_DOWN} print i;");
    let mut draft = Draft::new(&body, &body);
    let test = [Run(Before, 1), Run(After, 1), Split(Before)];
    let round = [Take(After, true), Run(Before, 2), Run(After, 2), draft.next_iteration()];
    draft.enter_at([2, 2], [&test[..], &round, &[Take(After, false), Effect, Return]].concat());
    draft
}

/// Only `side` counts down, while the other waits at its return.
fn alone(side: Side) -> Draft {
    let mut draft = Draft::new("", "");
    draft.bodies[side.index()] = COUNT_DOWN.into();
    let steps = vec![Run(side, 1), Split(side), Run(side, 2), draft.next_iteration(), Return];
    draft.enter_at([2, 2], steps);
    draft.nodes[0].invariant.states[side.other().index()].slots.clear();
    draft.nodes[0].ranks[side.other().index()] = vec![draft.i];
    draft
}

/// Both sides count down. `before` divides after the loop and `after` ahead of it, on credit.
fn hoisted() -> Draft {
    let mut draft =
        Draft::new(&format!("{COUNT_DOWN} {DIVIDE}"), &format!("{DIVIDE} {COUNT_DOWN}"));
    let test = [Run(Before, 1), Run(After, 1), Split(Before)];
    let round = [Take(After, true), Run(Before, 2), Run(After, 2), draft.next_iteration()];
    let leave = [Take(After, false), Run(Before, 1), Return];
    draft.enter_at([2, 3], [&test[..], &round, &leave].concat());
    draft.nodes[0].invariant.debts = vec![draft.divisor_is_not_zero()];
    draft.nodes[0].ranks[After.index()] = vec![draft.i];
    draft
}

/// As [`lockstep`], with a second node in the body, which inherits all that the first claims.
fn inheriting(body: &str) -> Draft {
    let body = format!("{} print i d;", COUNT_DOWN.replace(".body:", &format!(".body: {body};")));
    let mut draft = Draft::new(&body, &body);
    let test = [Run(Before, 1), Run(After, 1), Split(Before)];
    let to_body = [Take(After, true), Run(Before, 1), Run(After, 1), Enter(1, vec![])];
    draft.enter_at([2, 2], [&test[..], &to_body, &[Take(After, false), Effect, Return]].concat());
    let mut node = draft.nodes[0].clone();
    node.base = Some(Base { node: 0, dropped: Default::default() });
    node.steps = vec![Run(Before, 2), Run(After, 2), draft.next_iteration()];
    node.invariant.symbols.clear();
    for state in &mut node.invariant.states {
        (state.pc, state.slots) = (5, Vec::new());
    }
    draft.nodes.push(node);
    draft
}

/// Asserts that the draft is accepted as it stands, and has this gap once `damage` is done.
macro_rules! assert_gap {
    ($draft:expr, $damage:expr, $gap:pat) => {{
        let (mut draft, damage): (Draft, fn(&mut Draft)) = ($draft, $damage);
        draft.check().unwrap();
        damage(&mut draft);
        let result = draft.check();
        assert!(matches!(result, Err($gap)), "{result:?}");
    }};
}

#[test]
fn no_case_may_be_left_out() {
    assert_gap!(lockstep(), |it| it.nodes[0].steps.truncate(7), Gap::Malformed);
    assert_gap!(lockstep(), |it| it.nodes[0].steps[2] = Take(Before, true), Gap::Unproved(_));
    assert_gap!(lockstep(), |it| it.nodes[0].steps[7] = Absurd, Gap::Mismatch { .. });
    assert_gap!(lockstep(), |it| it.start.clear(), Gap::Malformed);
}

#[test]
fn no_branch_effect_or_return_may_be_run_alone() {
    assert_gap!(lockstep(), |it| it.nodes[0].steps[0] = Run(Before, 2), Gap::Stuck(Before));
    assert_gap!(lockstep(), |it| it.nodes[0].steps[8] = Run(After, 1), Gap::Malformed);
    assert_gap!(lockstep(), |it| it.nodes[0].steps[8] = Return, Gap::Mismatch { .. });
    assert_gap!(lockstep(), |it| it.nodes[0].steps[9] = Run(After, 1), Gap::Stuck(After));
}

#[test]
fn effects_must_match() {
    assert_gap!(lockstep(), |it| it.bodies[1] = format!("{COUNT_DOWN} print d;"), Gap::Unequal(..));
    let longer = |it: &mut Draft| it.bodies[1] = format!("{COUNT_DOWN} print i i;");
    assert_gap!(lockstep(), longer, Gap::Mismatch { .. });
}

#[test]
fn an_invariant_must_hold_on_every_way_in() {
    assert_gap!(lockstep(), |it| it.nodes[0].invariant.facts = vec![Term::FALSE], Gap::Unproved(_));
    assert_gap!(lockstep(), |it| it.nodes[0].steps[6] = Enter(0, vec![it.i]), Gap::Unequal(..));
    assert_gap!(lockstep(), |it| it.start[1] = Run(After, 3), Gap::Malformed);
    let true_only_at_first = |it: &mut Draft| {
        let first = it.terms.input(2, Sort::INT);
        it.nodes[0].invariant.facts = vec![it.terms.same(it.i, first)];
    };
    assert_gap!(lockstep(), true_only_at_first, Gap::Unproved(_));
    let other_heap = |it: &mut Draft| {
        it.nodes[0].invariant.states[1].cells = it.terms.symbol(1, Sort::Cells);
    };
    assert_gap!(lockstep(), other_heap, Gap::Unequal(..));
}

#[test]
fn every_claim_about_a_register_is_checked() {
    fn claim(draft: &mut Draft, register: usize, slot: Slot) {
        draft.nodes[0].invariant.states[0].slots.push((Reg::new(register), slot));
    }
    assert_gap!(lockstep(), |it| claim(it, 0, Slot::holding(Term::ZERO)), Gap::Unequal(..));
    assert_gap!(lockstep(), |it| claim(it, 0, Slot::holding(Term::TRUE)), Gap::Unequal(..));
    assert_gap!(lockstep(), |it| claim(it, 0, Slot::UNDEF), Gap::Unequal(..));
    assert_gap!(lockstep(), |it| claim(it, 4, Slot::UNDEF), Gap::Unequal(..));
    assert_gap!(lockstep(), |it| claim(it, 4, Slot::EMPTY), Gap::Unequal(..));
    assert_gap!(lockstep(), |it| it.nodes[0].invariant.states[0].slots.clear(), Gap::Stuck(Before));
}

#[test]
fn an_inherited_claim_is_checked_on_every_way_in() {
    const HARMLESS: &str = "d: int = add d zero";
    let overwrites = |it: &mut Draft| it.bodies[1] = inheriting("d: int = id i").bodies[1].clone();
    assert_gap!(inheriting(HARMLESS), overwrites, Gap::Unequal(..));
    let undefines = |it: &mut Draft| it.bodies[0] = inheriting("d: int = undef").bodies[0].clone();
    assert_gap!(inheriting(HARMLESS), undefines, Gap::Unequal(..));
    // The way in leads through a node that knows nothing of `i`.
    let from_elsewhere = |it: &mut Draft| {
        let steps = vec![Run(Before, 1), Run(After, 1), Enter(1, vec![])];
        let mut node = Node { base: None, steps, ..it.nodes[1].clone() };
        for state in &mut node.invariant.states {
            let known = [(1, it.terms.input(3, Sort::INT)), (2, Term::ZERO)];
            state.slots = known.map(|(at, value)| (Reg::new(at), Slot::holding(value))).to_vec();
            state.pc = 4;
        }
        it.nodes.push(node);
        it.nodes[0].steps.splice(4..7, [Enter(2, vec![])]);
    };
    assert_gap!(inheriting(HARMLESS), from_elsewhere, Gap::Stuck(Before));
    let listed_wrongly = |it: &mut Draft| {
        it.nodes[1].invariant.states[1].slots.push((Reg::new(1), Slot::holding(it.i)));
    };
    assert_gap!(inheriting(HARMLESS), listed_wrongly, Gap::Unequal(..));
}

#[test]
fn a_claim_that_is_dropped_or_not_inherited_is_not_known() {
    let drops = |it: &mut Draft| it.nodes[1].base.as_mut().unwrap().dropped[1].push(Reg::new(1));
    assert_gap!(inheriting("c: bool = not c"), drops, Gap::Stuck(After));
    assert_gap!(inheriting("c: bool = not c"), |it| it.nodes[1].base = None, Gap::Stuck(Before));
}

#[test]
fn a_base_comes_earlier_and_mentions_no_symbol_that_gets_a_new_value() {
    fn rebase(draft: &mut Draft, node: usize, base: usize) {
        draft.nodes[node].base = Some(Base { node: base, dropped: Default::default() });
    }
    // The symbol is newer than every other term that the first node has.
    let draft = || {
        let mut draft = inheriting("c: bool = not c");
        let (old, new) = (draft.i, draft.terms.symbol(1, Sort::INT));
        let mut renaming = Instance::new(&draft.terms, &[old], &[new]).unwrap();
        let renamed = draft.schedule().try_map(&mut |term| renaming.of(&mut draft.terms, term));
        ((draft.start, draft.nodes), draft.i) = (renamed.unwrap(), new);
        draft
    };
    assert_gap!(draft(), |it| rebase(it, 1, 1), Gap::Malformed);
    assert_gap!(draft(), |it| rebase(it, 0, 1), Gap::Malformed);
    assert_gap!(draft(), |it| rebase(it, 1, usize::MAX), Gap::Malformed);
    // The register `i` still holds its symbol, but with the symbol now zero that is a false claim.
    fn rebind(draft: &mut Draft) {
        draft.nodes[1].invariant.symbols = vec![draft.i];
        draft.nodes[1].invariant.facts = vec![draft.terms.same(draft.i, Term::ZERO)];
        draft.nodes[0].steps[6] = Enter(1, vec![Term::ZERO]);
    }
    assert_gap!(draft(), rebind, Gap::Malformed);
    let by_way_of_another = |it: &mut Draft| {
        it.nodes.push(it.nodes[1].clone());
        rebind(it);
        it.nodes.swap(1, 2);
        it.nodes[0].steps[6] = Enter(2, vec![Term::ZERO]);
        rebase(it, 2, 1);
    };
    assert_gap!(draft(), by_way_of_another, Gap::Malformed);
}

#[test]
fn a_symbol_gets_one_value_of_its_own_sort() {
    assert_gap!(lockstep(), |it| it.start[2] = Enter(0, vec![]), Gap::Malformed);
    assert_gap!(lockstep(), |it| it.start[2] = Enter(0, vec![Term::TRUE]), Gap::Malformed);
    assert_gap!(lockstep(), |it| it.start[2] = Enter(1, vec![it.i]), Gap::Malformed);
    let input = |it: &mut Draft| it.nodes[0].invariant.symbols = vec![it.terms.input(3, Sort::INT)];
    assert_gap!(lockstep(), input, Gap::Malformed);
}

#[test]
fn a_debt_may_not_be_dropped() {
    assert_gap!(hoisted(), |it| it.nodes[0].invariant.debts.clear(), Gap::Debt(_));
    let never_paid = |it: &mut Draft| it.bodies[0] = format!("{COUNT_DOWN} q: int = id d;");
    assert_gap!(hoisted(), never_paid, Gap::Debt(_));
}

#[test]
fn a_debt_goes_round_a_cycle_only_if_the_cycle_ends() {
    assert_gap!(hoisted(), |it| it.nodes[0].ranks[1].clear(), Gap::Stall(After));
}

#[test]
fn a_side_waits_only_while_its_rank_falls() {
    assert_gap!(alone(Before), |it| it.nodes[0].ranks[1].clear(), Gap::Stall(After));
    assert_gap!(alone(After), |it| it.nodes[0].ranks.swap(0, 1), Gap::Stall(Before));
    assert_gap!(alone(After), |it| it.nodes[0].ranks[0] = vec![Term::ZERO], Gap::Stall(Before));
    let rises_first = |it: &mut Draft| it.nodes[0].ranks[0].insert(0, it.terms.scale(it.i, -1));
    assert_gap!(alone(After), rises_first, Gap::Stall(Before));
    let wraps = |it: &mut Draft| it.nodes[0].ranks[0] = vec![it.terms.scale(it.i, 2)];
    assert_gap!(alone(After), wraps, Gap::Stall(Before));
    let idles = |it: &mut Draft| {
        it.nodes[0].steps = vec![Run(Before, 0), Run(After, 0), Enter(0, vec![it.i])];
    };
    assert_gap!(lockstep(), idles, Gap::Stall(Before));
}

#[test]
fn nodes_must_be_well_sorted_and_inside_the_code() {
    assert_gap!(lockstep(), |it| it.nodes[0].invariant.facts = vec![it.i], Gap::Malformed);
    assert_gap!(lockstep(), |it| it.nodes[0].invariant.debts = vec![it.i], Gap::Malformed);
    assert_gap!(lockstep(), |it| it.nodes[0].invariant.states[0].shape = it.i, Gap::Malformed);
    assert_gap!(lockstep(), |it| it.nodes[0].ranks[0] = vec![Term::TRUE], Gap::Malformed);
    let far_away = |it: &mut Draft| {
        let mut node = Node { steps: vec![Absurd], ..it.nodes[0].clone() };
        node.invariant.states[0].pc = usize::MAX;
        it.nodes.push(node);
    };
    assert_gap!(lockstep(), far_away, Gap::Malformed);
}

#[test]
fn terms_must_be_well_formed() {
    let mut draft = lockstep();
    let (cells, pointer) = (draft.terms.input(1, Sort::Cells), Type::INT.pointer().unwrap());
    let place = draft.terms.symbol(1, Sort::Value(pointer));
    for term in [
        (Operator::Add, vec![draft.i, Term::TRUE]),
        (Operator::Not, vec![Term::new(draft.terms.len())]),
        (Operator::Symbol(1, Sort::INT), vec![draft.i]),
        (Operator::Patch, [vec![cells; 2], vec![place; 1000]].concat()),
    ] {
        let mut schedule = draft.schedule();
        schedule.terms.push(term);
        assert!(matches!(draft.check_as(&schedule), Err(Gap::Malformed)));
    }
}

#[test]
fn a_short_schedule_cannot_ask_for_endless_time_or_memory() {
    assert_gap!(lockstep(), |it| it.start[0] = Run(Before, usize::MAX), Gap::Malformed);

    let mut spin = Draft::new(&format!(".top: {} jmp .top;", "i: int = id i;".repeat(999)), "");
    spin.start = vec![Run(Before, 2000); 100_000];
    assert!(matches!(spin.check(), Err(Gap::Size)));

    // Every split copies the path, which is longer each time.
    let mut comb = Draft::new(".top: i: int = add i d; c: bool = lt i d; br c .top .top;", "");
    let rounds = [Run(Before, 2), Split(Before)].into_iter().cycle().take(200_000);
    comb.start = [Run(Before, 2)].into_iter().chain(rounds).collect();
    assert!(matches!(comb.check(), Err(Gap::Size)));
}
