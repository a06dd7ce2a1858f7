//! What actions and tests mean. A letter with no entry here is opaque, and may do anything.

use std::fmt::Write;

use indexmap::IndexSet;
use katval_ir::Name;
use katval_kat::{Action, Arena, Equation, Guard, GuardNode, Test};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::terms::{Shape, Symbol, Term, Terms};

/// The slot for all the state that has no name, which only opaque letters and resets touch.
const WORLD: usize = 0;
/// About how many characters of a term are shown.
const SHOWN: usize = 160;

/// What an action does. The leaves of its terms are slots.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Meaning {
    /// Where this holds, the action has no run.
    pub(crate) unless: Option<Term>,
    pub(crate) change: Change,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Change {
    /// These slots get these values, all at once.
    Assign(Vec<(usize, Term)>),
    /// Nothing but this value is left of the variables.
    Reset(Term),
}

/// A value for each slot.
pub(super) type State = Vec<Term>;

/// Answers questions, which are terms that stand for truth values, or leaves them open.
pub(super) type Oracle<'a> = dyn FnMut(Term) -> Option<bool> + 'a;

/// Letters with the same meaning are the same letter.
#[derive(Default)]
pub(crate) struct Letters {
    pub(super) terms: Terms,
    /// The variables. Their slots come after [`WORLD`].
    variables: IndexSet<Name, FxBuildHasher>,
    actions: FxHashMap<Action, Meaning>,
    by_meaning: FxHashMap<Meaning, Action>,
    tests: FxHashMap<Test, Term>,
    by_question: FxHashMap<Term, Test>,
}

/// Defining letters.
impl Letters {
    pub(crate) fn slot(&mut self, variable: &str) -> usize {
        let known = self.variables.get_index_of(variable);
        1 + known.unwrap_or_else(|| self.variables.insert_full(variable.into()).0)
    }

    pub(crate) fn variable(&mut self, variable: &str) -> Term {
        let slot = self.slot(variable);
        self.terms.leaf(slot)
    }

    pub(crate) fn function(&mut self, name: &str, args: &[Term]) -> Term {
        let symbol = Symbol::Function(self.terms.number_of(name));
        self.terms.apply(symbol, args)
    }

    pub(crate) fn predicate(&mut self, name: &str, args: &[Term]) -> Term {
        let symbol = Symbol::Predicate(self.terms.number_of(name));
        self.terms.apply(symbol, args)
    }

    /// The action with this meaning. A new one is called `name`, with primes if that is taken.
    pub(crate) fn action(&mut self, arena: &mut Arena, meaning: Meaning, name: &str) -> Action {
        *self.by_meaning.entry(meaning).or_insert_with_key(|meaning| {
            let name = unused(name, |name| arena.find_action(name).is_some());
            let action = arena.action_id(&name);
            self.actions.insert(action, meaning.clone());
            action
        })
    }

    /// The test that asks `question`. A new one is called `name`, with primes if that is taken.
    pub(crate) fn test(&mut self, arena: &mut Arena, question: Term, name: &str) -> Test {
        *self.by_question.entry(question).or_insert_with(|| {
            let name = unused(name, |name| arena.find_test(name).is_some());
            let test = arena.test_id(&name);
            self.tests.insert(test, question);
            test
        })
    }
}

fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = name.to_owned();
    while is_taken(&name) {
        name.push('\'');
    }
    name
}

/// Looking letters up.
impl Letters {
    /// Whether every letter is opaque.
    pub(crate) fn is_empty(&self) -> bool {
        self.actions.is_empty() && self.tests.is_empty()
    }

    /// An opaque letter of `goal` that is written like an assignment or a predicate.
    pub(crate) fn lookalike<'a>(&self, arena: &'a Arena, goal: Equation) -> Option<&'a str> {
        let actions = arena.actions_in(goal.sides()).into_iter();
        let actions = actions.filter(|it| !self.actions.contains_key(it));
        let tests = arena.tests_in(goal.sides()).into_iter();
        let tests = tests.filter(|it| !self.tests.contains_key(it));
        (actions.map(|it| arena.action_name(it)).find(|name| name.contains(":=")))
            .or_else(|| tests.map(|it| arena.test_name(it)).find(|name| name.ends_with(')')))
    }

    pub(super) fn meaning(&self, action: Action) -> Option<&Meaning> {
        self.actions.get(&action)
    }

    pub(super) fn question(&self, test: Test) -> Option<Term> {
        self.tests.get(&test).copied()
    }

    pub(super) fn test_asking(&self, question: Term) -> Option<Test> {
        self.by_question.get(&question).copied()
    }

    pub(super) fn slot_name(&self, slot: usize) -> &str {
        slot.checked_sub(1).and_then(|at| self.variables.get_index(at)).map_or("state", |name| name)
    }

    /// `term` as text, cut short if it is long. `leaf` names its leaves.
    pub(super) fn show(&self, arena: &Arena, term: Term, leaf: &dyn Fn(usize) -> String) -> String {
        let mut text = String::new();
        self.write(&mut text, arena, term, leaf);
        text
    }

    fn write(&self, out: &mut String, arena: &Arena, term: Term, leaf: &dyn Fn(usize) -> String) {
        let (symbol, args) = match self.terms.shape(term) {
            _ if out.len() > SHOWN => return out.push('…'),
            Shape::Leaf(number) => return out.push_str(&leaf(*number)),
            Shape::Apply(symbol, args) => (*symbol, args),
        };
        _ = match symbol {
            Symbol::Function(name) | Symbol::Predicate(name) => {
                out.write_str(self.terms.name(name))
            }
            Symbol::Action(action) => out.write_str(arena.action_name(action)),
            Symbol::Test(test) => out.write_str(arena.test_name(test)),
            Symbol::Reset => out.write_str("reset"),
            Symbol::Part(slot) => write!(out, "{}_of", self.slot_name(slot)),
        };
        for (position, &arg) in args.iter().enumerate() {
            out.push_str(if position == 0 { "(" } else { ", " });
            self.write(out, arena, arg, leaf);
        }
        out.push_str(if args.is_empty() { "" } else { ")" });
    }
}

/// Running letters. No variable may be added between making a state and using it.
impl Letters {
    /// The state about which nothing is known.
    pub(super) fn start(&mut self) -> State {
        (0..=self.variables.len()).map(|slot| self.terms.leaf(slot)).collect()
    }

    /// Makes the change of `action`, whether or not it has a run in `state`.
    pub(super) fn perform(&mut self, action: Action, state: &mut State) {
        let world = match self.actions.get(&action).map(|meaning| &meaning.change) {
            None => self.terms.apply(Symbol::Action(action), state),
            // An opaque action may have no run, so not even a reset can undo it.
            Some(&Change::Reset(kept)) => {
                let kept = self.terms.evaluate(kept, state);
                self.terms.apply(Symbol::Reset, &[kept, state[WORLD]])
            }
            Some(Change::Assign(updates)) => {
                let evaluate = |&(slot, value)| (slot, self.terms.evaluate(value, state));
                let updates: Vec<_> = updates.iter().map(evaluate).collect();
                return updates.into_iter().for_each(|(slot, value)| state[slot] = value);
            }
        };
        for (slot, value) in state.iter_mut().enumerate() {
            *value =
                if slot == WORLD { world } else { self.terms.apply(Symbol::Part(slot), &[world]) };
        }
    }

    /// Whether `guard` holds in `state`, or else an open question that it depends on.
    pub(super) fn evaluate(
        &mut self,
        arena: &Arena,
        guard: Guard,
        state: &State,
        oracle: &mut Oracle,
    ) -> Result<bool, Term> {
        let mut values = FxHashMap::<Guard, Result<bool, Term>>::default();
        let join = |first, second, decisive: bool| match (first, second) {
            _ if first == Ok(decisive) || second == Ok(decisive) => Ok(decisive),
            (Err(open), _) | (_, Err(open)) => Err(open),
            _ => Ok(!decisive),
        };
        for part in arena.subguards([guard]) {
            let value = match arena.guard_node(part) {
                GuardNode::False => Ok(false),
                GuardNode::True => Ok(true),
                GuardNode::Not(a) => values[&a].map(|value| !value),
                GuardNode::And(a, b) => join(values[&a], values[&b], false),
                GuardNode::Or(a, b) => join(values[&a], values[&b], true),
                GuardNode::Test(test) => {
                    let question = match self.question(test) {
                        Some(template) => self.terms.evaluate(template, state),
                        None => self.terms.apply(Symbol::Test(test), state),
                    };
                    oracle(question).ok_or(question)
                }
            };
            values.insert(part, value);
        }
        values[&guard]
    }
}
