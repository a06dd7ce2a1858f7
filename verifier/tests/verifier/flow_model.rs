//! An interpreter of flow over four values, in which `add` and `neg` are those of a group.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use fastrand::Rng;
use katval_ir::flow::{Cond, EQUALS, Effect, Program, Term};
use katval_ir::{Edge, Exit, Name};
use rustc_hash::FxSeededState;

pub(crate) const VARIABLES: [&str; 3] = ["x", "y", "z"];

/// Whether the programs end differently under one of several interpretations.
pub(crate) fn differ(programs: &[Program; 2], locals: &[&str]) -> bool {
    (0..60).any(|seed| run(&programs[0], locals, seed) != run(&programs[1], locals, seed))
}

/// A state, under the interpretation of the symbols that `seed` stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Machine {
    seed: usize,
    values: BTreeMap<Name, u64>,
    locals: BTreeMap<Name, u64>,
    hidden: u64,
}

impl Machine {
    fn symbol(&self, application: impl Hash) -> u64 {
        Rng::with_seed(FxSeededState::with_seed(self.seed).hash_one(application)).u64(..4)
    }

    fn apply(&self, name: &Name, args: &[Term]) -> u64 {
        let value = |arg: &Term| match arg {
            Term::Var(name) => self.get(name),
            Term::Apply(name, args) => self.apply(name, args),
        };
        let args: Vec<u64> = args.iter().map(value).collect();
        match (&**name, &args[..]) {
            ("add", [x, y]) => (x + y) % 4,
            ("neg", [x]) => (4 - x) % 4,
            (EQUALS, [x, y]) if x == y => 0,
            (EQUALS, _) => 3,
            _ => name.parse().unwrap_or_else(|_| self.symbol((name, args))),
        }
    }

    fn holds(&self, cond: &Cond) -> bool {
        match cond {
            Cond::Const(value) => *value,
            Cond::Opaque(name) => self.symbol((name, &self.values, self.hidden)) < 2,
            Cond::Predicate(name, args) => self.apply(name, args) < 2,
            Cond::Not(inner) => !self.holds(inner),
            Cond::And(parts) => parts.iter().all(|part| self.holds(part)),
            Cond::Or(parts) => parts.iter().any(|part| self.holds(part)),
        }
    }

    fn get(&self, name: &Name) -> u64 {
        *self.values.get(name).or(self.locals.get(name)).unwrap()
    }

    fn perform(&mut self, effect: &Effect) {
        match effect {
            Effect::Assign(name, term) => {
                let value = match term {
                    Term::Var(other) => self.get(other),
                    Term::Apply(function, args) => self.apply(function, args),
                };
                *self.values.get_mut(name).or(self.locals.get_mut(name)).unwrap() = value;
            }
            Effect::Opaque(name) => {
                let old = self.clone();
                let outcome = |part: &str| old.symbol((name, part, &old.values, old.hidden));
                self.hidden = outcome("");
                self.values.iter_mut().for_each(|(var, value)| *value = outcome(var));
            }
        }
    }
}

/// The final state, or none if the run comes back to where it has been.
fn run(program: &Program, locals: &[&str], seed: usize) -> Option<Machine> {
    let rng = &mut Rng::with_seed(seed as u64);
    let all = VARIABLES.iter().map(|&name| (Name::from(name), rng.u64(..4)));
    let (locals, values) = all.partition(|(name, _)| locals.contains(&&**name));
    let (mut machine, cfg) = (Machine { seed, values, locals, hidden: 0 }, &program.cfg);
    let (mut block, mut seen) = (cfg.entry(), std::collections::HashSet::new());
    while seen.insert((block, machine.clone())) {
        cfg[block].instrs.iter().for_each(|statement| machine.perform(&statement.effect));
        let edge = match cfg[block].exit() {
            Exit::Branch(cond) if machine.holds(cond) => Edge::True,
            Exit::Branch(_) => Edge::False,
            _ => Edge::Always,
        };
        let Some(next) = cfg.target(block, edge) else { return Some(machine) };
        block = next;
    }
    None
}
