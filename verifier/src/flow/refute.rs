//! Refutes a goal about assignments by running both sides on terms, with the predicates at random.
//!
//! Terms are a legitimate choice of values, so a difference found this way is a real one. Where
//! an equality is to hold, one of its terms is taken to be the other, and the run starts again.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Instant;

use fastrand::Rng;
use indexmap::IndexMap;
use katval_ir::Name;
use katval_kat::{Arena, Equation, Expr, Limits, Relation, Side};
use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::Serialize;

use crate::letters::{Interruption, Letters, Values};
use crate::symbolic::term::{Operator, Term, Terms};

const TRIALS: u64 = 4_000;
/// How many trials follow the first success, in the hope of a shorter witness.
const MORE_TRIALS: u64 = 200;
/// The steps for all trials, and for one beyond a few for each part of the goal.
const FUEL: usize = 1_000_000;
const FUEL_PER_TRIAL: usize = 500;
/// How often, out of 16, a question is answered yes. The trials take turns.
const BIASES: [u8; 5] = [8, 4, 12, 1, 15];
/// About how many characters of a term are shown.
const SHOWN: usize = 160;

/// Values for the predicates under which two flow programs end differently, when each variable
/// starts as its own name and each function builds a term.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// Each predicate that was asked, and the answer.
    pub answers: Vec<(String, bool)>,
    /// For `before` and `after`, the final values that differ; none if the side never ends.
    pub endings: [Option<Vec<(String, String)>>; 2],
    /// For each side, whether it has no ending because an `assert` fails.
    #[serde(skip_serializing_if = "is_neither")]
    pub fails_assert: [bool; 2],
    /// What to change in the fixture if the difference was not meant to count, a line each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub advice: Vec<String>,
}

fn is_neither(sides: &[bool; 2]) -> bool {
    !sides.contains(&true)
}

impl fmt::Display for Witness {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (question, answer)) in self.answers.iter().enumerate() {
            writeln!(
                out,
                "{} {question} is {answer}",
                if position == 0 { "when" } else { " and" }
            )?;
        }
        let outcomes = self.endings.iter().zip(self.fails_assert);
        for (side, (ending, fails_assert)) in ["before", "after "].into_iter().zip(outcomes) {
            let values = ending.iter().flatten().map(|(name, value)| format!("{name} = {value}"));
            match values.collect::<Vec<_>>().join(", ") {
                _ if fails_assert => writeln!(out, "{side} fails an `assert`")?,
                _ if ending.is_none() => writeln!(out, "{side} never ends")?,
                values if values.is_empty() => writeln!(out, "{side} ends")?,
                values => writeln!(out, "{side} ends with {values}")?,
            }
        }
        self.advice.iter().try_for_each(|line| writeln!(out, "{line}"))
    }
}

struct Trial {
    answers: IndexMap<Term, bool, FxBuildHasher>,
    /// An ending of one side that the other lacks, and some ending of the other.
    endings: [Option<Values>; 2],
    fails_assert: [bool; 2],
}

/// Looks for a witness against `goal`. `failures` are the runs of each side up to a failed `assert`.
pub(crate) fn refute(
    letters: &mut Letters,
    arena: &Arena,
    goal: Equation,
    failures: [Expr; 2],
    limits: &Limits,
) -> Option<Witness> {
    let per_trial =
        FUEL_PER_TRIAL + 8 * arena.subexprs(goal.sides().into_iter().chain(failures)).len();
    let (mut best, mut last, mut spent) = (None::<Witness>, TRIALS, 0);
    let for_proofs = std::mem::replace(&mut letters.terms, Terms::new(false));
    for seed in 0..TRIALS {
        if seed > last || spent > FUEL || limits.deadline.is_some_and(|it| Instant::now() > it) {
            break;
        }
        let allowance = FUEL.min(per_trial * (1 + letters.variables.len() / 8));
        let mut fuel = allowance;
        let (trial, is_only_case) = try_once(letters, arena, goal, failures, seed, &mut fuel);
        spent += allowance - fuel;
        let is_shorter =
            |new: &Trial| best.as_ref().is_none_or(|it| new.answers.len() < it.answers.len());
        if let Some(trial) = trial.filter(is_shorter) {
            (best, last) = (Some(describe(letters, arena, &trial)), last.min(seed + MORE_TRIALS));
        }
        if is_only_case {
            break;
        }
    }
    letters.terms = for_proofs;
    best
}

/// A difference if this seed shows one, and whether nothing was left to chance.
fn try_once(
    letters: &mut Letters,
    arena: &Arena,
    goal: Equation,
    failures: [Expr; 2],
    seed: u64,
    fuel: &mut usize,
) -> (Option<Trial>, bool) {
    let (mut rng, bias) = (Rng::with_seed(seed), BIASES[seed as usize % BIASES.len()]);
    letters.terms = Terms::new(false);
    let mut choices = FxHashMap::<Term, bool>::default();
    // Each term that is taken to be another, and the equality that says so.
    let mut equalities = BTreeMap::<Term, Term>::new();
    loop {
        let mut answers: IndexMap<_, _, _> = equalities.values().map(|&it| (it, true)).collect();
        let mut oracle = |terms: &Terms, question| {
            let answer = *choices.entry(question).or_insert_with(|| rng.u8(..16) < bias);
            answers.insert(question, answer);
            (!answer || terms.view(question).0 != Operator::Same).then_some(answer)
        };
        let start = letters.start();
        let mut run = |side| letters.endings(arena, side, &start, &mut oracle, fuel);
        let mut compare = || {
            let Some(endings) = difference(&[run(goal.left)?, run(goal.right)?], goal.relation)
            else {
                return Ok(None);
            };
            let mut fails_assert = [false; 2];
            for side in (0..2).filter(|&side| endings[side].is_none()) {
                fails_assert[side] = !run(failures[side])?.is_empty();
            }
            Ok(Some((endings, fails_assert)))
        };
        match compare() {
            Err(Interruption::Open(equality)) => {
                equate(&mut letters.terms, &mut equalities, equality)
            }
            outcome => {
                let trial = |(endings, fails_assert)| Trial { answers, endings, fails_assert };
                return (outcome.ok().flatten().map(trial), choices.is_empty());
            }
        }
    }
}

/// Makes `equality` true, by taking its newer term to be the older, or either to be a numeral.
fn equate(terms: &mut Terms, equalities: &mut BTreeMap<Term, Term>, equality: Term) {
    let (_, &[older, newer]) = terms.view(equality) else { return };
    let [value, term] = if terms.is_constant(newer) { [newer, older] } else { [older, newer] };
    // Later terms may be made of this one, so what was decided about them is taken back.
    equalities.split_off(&term).into_keys().for_each(|later| terms.interpret_as(later, later));
    terms.interpret_as(term, value);
    equalities.insert(term, equality);
}

fn difference(
    [left, right]: &[BTreeSet<Values>; 2],
    relation: Relation,
) -> Option<[Option<Values>; 2]> {
    let extra = |side| match side {
        Side::Left if relation != Relation::AtLeast => left.difference(right).next(),
        Side::Right if relation != Relation::AtMost => right.difference(left).next(),
        _ => None,
    };
    let extras = [Side::Left, Side::Right].map(extra);
    let shown = [extras[0].or(left.first()).cloned(), extras[1].or(right.first()).cloned()];
    extras.iter().any(Option::is_some).then_some(shown)
}

fn describe(letters: &Letters, arena: &Arena, trial: &Trial) -> Witness {
    let variables: Vec<&str> = letters.variables.keys().map(|&it| &*letters.names[it]).collect();
    let printer = Printer {
        terms: &letters.terms,
        variables: &variables,
        functions: letters.symbol_names(arena),
    };
    let show = |term| {
        let mut text = String::new();
        printer.write(&mut text, term);
        text
    };
    let differing: Vec<usize> = match &trial.endings {
        [Some(left), Some(right)] => (0..left.len()).filter(|&at| left[at] != right[at]).collect(),
        _ => Vec::new(),
    };
    // Once opaque actions have made the states differ, so does everything in them.
    let slots = if differing.first() == Some(&0) { &differing[..1] } else { &differing };
    let values = |state: &Values| {
        slots.iter().map(|&slot| (variables[slot].to_owned(), show(state[slot]))).collect()
    };
    Witness {
        answers: trial
            .answers
            .iter()
            .map(|(&question, &answer)| (show(question), answer))
            .collect(),
        endings: trial.endings.each_ref().map(|ending| ending.as_ref().map(values)),
        fails_assert: trial.fails_assert,
        advice: Vec::new(),
    }
}

/// Writes terms as flow does.
struct Printer<'a> {
    terms: &'a Terms,
    variables: &'a [&'a str],
    functions: Vec<Name>,
}

impl Printer<'_> {
    /// Each level adds to `out`, so [`SHOWN`] also limits the recursion.
    fn write(&self, out: &mut String, term: Term) {
        let (operator, args) = self.terms.view(term);
        match operator {
            Operator::Same if let &[x, y] = args => {
                let [x, y] = if self.terms.is_constant(x) { [y, x] } else { [x, y] };
                self.write(out, x);
                out.push_str(" == ");
                return self.write(out, y);
            }
            Operator::Input(number, _) if out.len() <= SHOWN => {
                out.push_str(self.variables[number as usize])
            }
            Operator::Uninterpreted(number, _) | Operator::Numeral(number)
                if out.len() <= SHOWN =>
            {
                out.push_str(&self.functions[number as usize])
            }
            _ => return out.push('…'),
        }
        for (position, &arg) in args.iter().enumerate() {
            out.push_str(if position == 0 { "(" } else { ", " });
            self.write(out, arg);
        }
        out.push_str(if args.is_empty() { "" } else { ")" });
    }
}
