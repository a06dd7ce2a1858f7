//! What the letters of a fixture mean: its KAT actions and tests. This is trusted.
//!
//! A letter stands for a few instructions of the symbolic machine, be it from Bril or from flow. A
//! letter that was given none is *opaque*, and may read and write all but the locals. Together the letters are
//! one model of KAT, whose states give a value to each variable. Every fact that is checked is true
//! in that model, so checked facts cannot contradict each other.

mod facts;
mod paths;
mod run;

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use indexmap::{IndexMap, IndexSet};
use katval_ir::Name;
use katval_kat::{Action, Arena, Equation, Expr, Guard, Test};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(crate) use self::paths::Interruption;
pub(crate) use self::run::Values;
use crate::symbolic::callee::Summary;
use crate::symbolic::code::{Inst, Reg, Regs};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// What an action does.
#[derive(Clone)]
pub(crate) enum Meaning {
    /// It runs these instructions, and has no run where one of them fails.
    Run(Rc<[Inst]>),
    /// It runs this instruction, and forgets every variable but the one that this writes.
    Exit(Inst),
}

/// What a test asks.
#[derive(Clone)]
pub(crate) enum Question {
    /// Whether the last of these instructions puts true in [`Letters::answer`]. None of them writes
    /// a variable.
    Holds(Vec<Inst>),
    /// Whether this action, which is not opaque, has no run.
    Fails(Action),
}

/// A function of which nothing is known.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Named(Name),
    /// The hidden state after an opaque action, given the value of every variable.
    Action(Action),
    /// An opaque test, given the value of every variable.
    Test(Test),
    /// What an opaque action leaves in this variable, given the hidden state after it.
    Part(Reg),
    /// What an exit or an `undef` leaves in a variable.
    Forgotten,
}

/// The variables for what a Bril function acts on, besides its own.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings {
    /// A record of the lines printed and the calls made.
    pub(crate) events: Reg,
    pub(crate) shape: Reg,
    pub(crate) cells: Reg,
}

pub(crate) struct Letters {
    pub(crate) terms: Terms,
    /// The name of each register.
    pub(crate) names: PrimaryMap<Reg, Name>,
    /// The registers that have a value in every state. The others have none between letters.
    pub(crate) variables: IndexMap<Reg, Sort, FxBuildHasher>,
    /// The first variable. It stands for all the state that has no name, and only opaque letters
    /// touch it.
    hidden: Reg,
    /// The register that a test is computed into.
    pub(crate) answer: Reg,
    surroundings: Option<Surroundings>,
    /// The variables that opaque letters neither read nor write.
    pub(crate) locals: FxHashSet<Reg>,
    /// The variables that some test compares with a numeral.
    pub(crate) flags: FxHashSet<Reg>,
    callees: Vec<Summary>,
    registers: FxHashMap<Name, Reg>,
    shadows: FxHashMap<Name, Reg>,
    symbols: IndexSet<Symbol, FxBuildHasher>,
    actions: FxHashMap<Action, Meaning>,
    tests: FxHashMap<Test, Question>,
    /// Each letter by its key: a text that determines its meaning, whatever the user calls it.
    action_keys: FxHashMap<String, Action>,
    test_keys: FxHashMap<String, Test>,
    /// The guards that ask each term of the starting state.
    askers: FxHashMap<Term, Vec<Guard>>,
    /// What the solver has said about pairs of comparisons.
    consequences: FxHashMap<[Term; 2], Vec<[bool; 2]>>,
}

impl Default for Letters {
    fn default() -> Letters {
        let mut names = PrimaryMap::new();
        let hidden = names.push("state".into());
        let answer = names.push("answer".into());
        let (callees, registers, symbols, actions, tests, action_keys, test_keys, askers) =
            Default::default();
        Letters {
            // A fact about a few instructions cannot know that nothing later looks at a NaN's bits.
            terms: Terms::new(true),
            names,
            variables: IndexMap::from_iter([(hidden, Sort::Opaque)]),
            hidden,
            answer,
            surroundings: None,
            shadows: FxHashMap::default(),
            locals: FxHashSet::default(),
            flags: FxHashSet::default(),
            callees,
            registers,
            symbols,
            actions,
            tests,
            action_keys,
            test_keys,
            askers,
            consequences: FxHashMap::default(),
        }
    }
}

/// Defining letters.
impl Letters {
    /// The register for the program's variable `name`. It has no value unless it is declared.
    pub(crate) fn register(&mut self, name: &Name) -> Reg {
        *self.registers.entry(name.clone()).or_insert_with(|| self.names.push(name.clone()))
    }

    /// The register for the shadow of the variable `name`, which Bril's `set` writes.
    pub(crate) fn shadow(&mut self, name: &Name) -> Reg {
        *self.shadows.entry(name.clone()).or_insert_with(|| self.names.push(name.clone()))
    }

    /// Whether a letter has used `name` as a variable.
    pub(crate) fn is_variable(&self, name: &str) -> bool {
        self.registers.get(name).is_some_and(|register| self.variables.contains_key(register))
    }

    /// Makes `register` a variable, if it is not one yet.
    pub(crate) fn declare(&mut self, register: Reg, sort: Sort) -> Reg {
        self.variables.entry(register).or_insert(sort);
        register
    }

    /// A register that no program can name.
    pub(crate) fn temporary(&mut self, description: &str) -> Reg {
        self.names.push(description.into())
    }

    /// The surroundings, which become part of the state when they are first asked for.
    pub(crate) fn surroundings(&mut self) -> Surroundings {
        let surroundings = self.surroundings.unwrap_or_else(|| {
            let parts =
                [("events", Sort::Opaque), ("regions", Sort::Shape), ("memory", Sort::Cells)];
            let [events, shape, cells] = parts.map(|(name, sort)| {
                let register = self.temporary(name);
                self.declare(register, sort)
            });
            Surroundings { events, shape, cells }
        });
        *self.surroundings.insert(surroundings)
    }

    /// The number by which an instruction calls this function.
    pub(crate) fn callee(&mut self, callee: Summary) -> usize {
        let is_it = |it: &Summary| (&it.name, it.returns) == (&callee.name, callee.returns);
        self.callees.iter().position(is_it).unwrap_or_else(|| {
            self.callees.push(callee);
            self.callees.len() - 1
        })
    }

    /// The instruction `dest := symbol(args)`.
    pub(crate) fn apply(&mut self, dest: Reg, sort: Sort, symbol: Symbol, args: Regs) -> Inst {
        Inst::Apply { operator: Operator::Uninterpreted(self.number(symbol), sort), dest, args }
    }

    pub(crate) fn number(&mut self, symbol: Symbol) -> u32 {
        // The size of a fixture is limited, so it has far fewer symbols than a `u32` can number.
        self.symbols.insert_full(symbol).0 as u32
    }

    /// The action with this key. A new one is called `name`, with primes if that is taken.
    pub(crate) fn action(
        &mut self,
        arena: &mut Arena,
        key: &str,
        name: &str,
        meaning: impl FnOnce(&mut Letters) -> Meaning,
    ) -> Action {
        if let Some(&action) = self.action_keys.get(key) {
            return action;
        }
        let action = arena.action_id(&unused(name, |name| arena.find_action(name).is_some()));
        let meaning = meaning(self);
        self.actions.insert(action, meaning);
        self.action_keys.insert(key.to_owned(), action);
        action
    }

    /// The test with this key. A new one is called `name`, with primes if that is taken.
    pub(crate) fn test(
        &mut self,
        arena: &mut Arena,
        key: &str,
        name: &str,
        question: impl FnOnce(&mut Letters) -> Question,
    ) -> Test {
        if let Some(&test) = self.test_keys.get(key) {
            return test;
        }
        let test = arena.test_id(&unused(name, |name| arena.find_test(name).is_some()));
        let question = question(self);
        self.tests.insert(test, question);
        self.test_keys.insert(key.to_owned(), test);
        let start = self.start();
        if let Some(asked) = self.ask(test, &start) {
            let (guard, opposite) = (arena.primitive(test), self.terms.not(asked));
            self.askers.entry(asked).or_default().push(guard);
            self.askers.entry(opposite).or_default().push(arena.not(guard));
        }
        test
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

    /// The tests in `exprs` that have no meaning.
    pub(crate) fn opaque_tests(&self, arena: &Arena, exprs: &[Expr]) -> Vec<Test> {
        let mut tests = arena.tests_in(exprs.iter().copied());
        tests.retain(|test| !self.tests.contains_key(test));
        tests
    }

    /// An opaque letter of `goal` that is written like an assignment or a predicate.
    pub(crate) fn lookalike<'a>(&self, arena: &'a Arena, goal: Equation) -> Option<&'a str> {
        let actions = arena.actions_in(goal.sides()).into_iter();
        let actions = actions.filter(|it| !self.actions.contains_key(it));
        let tests = self.opaque_tests(arena, &goal.sides()).into_iter();
        (actions.map(|it| arena.action_name(it)).find(|name| name.contains(":=")))
            .or_else(|| tests.map(|it| arena.test_name(it)).find(|name| name.ends_with(')')))
    }

    /// The name of each uninterpreted function, by its number.
    pub(crate) fn symbol_names(&self, arena: &Arena) -> Vec<Name> {
        let name = |symbol: &Symbol| match *symbol {
            Symbol::Named(ref name) => name.clone(),
            Symbol::Action(action) => arena.action_name(action).into(),
            Symbol::Test(test) => arena.test_name(test).into(),
            Symbol::Part(variable) => format!("{}_of", self.names[variable]).into(),
            Symbol::Forgotten => "forgotten".into(),
        };
        self.symbols.iter().map(name).collect()
    }
}
