//! The oracle: the paper's Figure 1 and section 4 as they stand, with a loop over all atoms.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::rc::Rc;

pub(crate) const ACTIONS: [&str; 2] = ["p", "q"];
pub(crate) const TESTS: [&str; 3] = ["a", "b", "c"];

/// Bit `i` is the value of test `i`.
pub(crate) type Atom = usize;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Boolean {
    Constant(bool),
    Test(usize),
    Not(Rc<Boolean>),
    And(Rc<Boolean>, Rc<Boolean>),
    Or(Rc<Boolean>, Rc<Boolean>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Term {
    Action(usize),
    Guard(Boolean),
    Seq(Rc<Term>, Rc<Term>),
    Sum(Rc<Term>, Rc<Term>),
    Star(Rc<Term>),
}

pub(crate) const ZERO: Term = Term::Guard(Boolean::Constant(false));
pub(crate) const ONE: Term = Term::Guard(Boolean::Constant(true));

impl Boolean {
    fn holds(&self, atom: Atom) -> bool {
        match self {
            Boolean::Constant(value) => *value,
            Boolean::Test(test) => atom >> test & 1 == 1,
            Boolean::Not(a) => !a.holds(atom),
            Boolean::And(a, b) => a.holds(atom) && b.holds(atom),
            Boolean::Or(a, b) => a.holds(atom) || b.holds(atom),
        }
    }

    pub(crate) fn yes(&self) -> Term {
        Term::Guard(self.clone())
    }

    pub(crate) fn no(&self) -> Term {
        Term::Guard(Boolean::Not(self.clone().into()))
    }
}

impl Term {
    pub(crate) fn then(&self, next: &Term) -> Term {
        Term::Seq(self.clone().into(), next.clone().into())
    }

    pub(crate) fn or(&self, other: &Term) -> Term {
        Term::Sum(self.clone().into(), other.clone().into())
    }

    pub(crate) fn star(&self) -> Term {
        Term::Star(self.clone().into())
    }

    fn epsilon(&self, atom: Atom) -> bool {
        match self {
            Term::Action(_) => false,
            Term::Guard(a) => a.holds(atom),
            Term::Seq(x, y) => x.epsilon(atom) && y.epsilon(atom),
            Term::Sum(x, y) => x.epsilon(atom) || y.epsilon(atom),
            Term::Star(_) => true,
        }
    }

    fn delta(&self, atom: Atom, action: usize) -> Vec<Term> {
        let then = |x: &Term, y: &Term| x.delta(atom, action).iter().map(|x| x.then(y)).collect();
        match self {
            Term::Action(own) if *own == action => vec![ONE],
            Term::Action(_) | Term::Guard(_) => Vec::new(),
            Term::Seq(x, y) if x.epsilon(atom) => [then(x, y), y.delta(atom, action)].concat(),
            Term::Seq(x, y) => then(x, y),
            Term::Sum(x, y) => [x.delta(atom, action), y.delta(atom, action)].concat(),
            Term::Star(x) => then(x, self),
        }
    }

    fn substitute(&self, images: &[Term]) -> Term {
        match self {
            Term::Action(action) => images[*action].clone(),
            Term::Guard(_) => self.clone(),
            Term::Seq(x, y) => x.substitute(images).then(&y.substitute(images)),
            Term::Sum(x, y) => x.substitute(images).or(&y.substitute(images)),
            Term::Star(x) => x.substitute(images).star(),
        }
    }

    /// Whether this has the run that takes `steps` and ends in `last`.
    pub(crate) fn accepts(&self, steps: &[(Atom, usize)], last: Atom) -> bool {
        let start = BTreeSet::from([self.clone()]);
        let end = steps.iter().fold(start, |set, &(atom, action)| delta(&set, atom, action));
        end.iter().any(|x| x.epsilon(last))
    }
}

fn delta(set: &BTreeSet<Term>, atom: Atom, action: usize) -> BTreeSet<Term> {
    set.iter().flat_map(|x| x.delta(atom, action)).collect()
}

/// What a hypothesis is eliminated as.
pub(crate) enum Meaning {
    Zero(Term),
    /// `[a];p = [a]`
    NoOpFrom(Boolean, usize),
    /// `p;[a] = [a]`
    NoOpTo(Boolean, usize),
}

/// The two sides of a goal, with the hypotheses worked into them.
pub(crate) fn eliminate(sides: [&Term; 2], meanings: &[Meaning]) -> [Term; 2] {
    let mut zero = ZERO;
    let mut parts: Vec<_> = (0..ACTIONS.len()).map(|p| (Term::Action(p), ZERO)).collect();
    for meaning in meanings {
        match meaning {
            Meaning::Zero(z) => zero = zero.or(z),
            Meaning::NoOpFrom(a, p) => {
                parts[*p] = (a.no().then(&parts[*p].0), parts[*p].1.or(&a.yes()));
            }
            Meaning::NoOpTo(a, p) => {
                parts[*p] = (parts[*p].0.then(&a.no()), parts[*p].1.or(&a.yes()));
            }
        }
    }
    let images: Vec<Term> = parts.iter().map(|(acting, idle)| acting.or(idle)).collect();
    let any = (0..ACTIONS.len()).fold(ZERO, |sum, p| sum.or(&Term::Action(p))).star();
    let forbidden = any.then(&zero.substitute(&images)).then(&any);
    sides.map(|side| side.substitute(&images).or(&forbidden))
}

/// The number of actions in a shortest run that only one of `sides` has.
pub(crate) fn shortest_difference(sides: &[Term; 2]) -> Option<usize> {
    let mut queue = VecDeque::from([(sides.clone().map(|x| BTreeSet::from([x])), 0)]);
    let mut seen = BTreeSet::new();
    while let Some((sets, length)) = queue.pop_front() {
        if !seen.insert(sets.clone()) {
            continue;
        }
        for atom in 0..1 << TESTS.len() {
            let [left, right] = sets.each_ref().map(|set| set.iter().any(|x| x.epsilon(atom)));
            if left != right {
                return Some(length);
            }
            for action in 0..ACTIONS.len() {
                queue.push_back((sets.each_ref().map(|set| delta(set, atom, action)), length + 1));
            }
        }
    }
    None
}

impl fmt::Display for Boolean {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Boolean::Constant(value) => write!(f, "{}", u8::from(*value)),
            Boolean::Test(test) => f.write_str(TESTS[*test]),
            Boolean::Not(a) => write!(f, "!{a}"),
            Boolean::And(a, b) => write!(f, "({a} & {b})"),
            Boolean::Or(a, b) => write!(f, "({a} | {b})"),
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Term::Action(action) => f.write_str(ACTIONS[*action]),
            Term::Guard(a) => write!(f, "[{a}]"),
            Term::Seq(x, y) => write!(f, "({x};{y})"),
            Term::Sum(x, y) => write!(f, "({x} + {y})"),
            Term::Star(x) => write!(f, "{x}*"),
        }
    }
}
