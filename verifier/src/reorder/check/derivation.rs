//! The permutation rule, derived in KAT from the hypotheses that flipped instances commute.
//!
//! Two cursors walk over the same instances: `first`, `next` and `end` in the earlier order, and the
//! primed letters in the later. `run` and `run'` run the instance under each. The proof is insertion
//! sort. Its invariant is that running the earlier order up to its cursor does the same as `replay`,
//! which goes through the later order and runs only the instances that are `done` by then. The next
//! instance commutes back through those that the later order has `past` it, into its own place.

use std::sync::OnceLock;

use katval_kat::hints::{self, Law, Lemma, Outcome, Script, Tactic};
use katval_kat::{Abbreviations, Arena, Hypothesis, Limits, Side};

use super::commute::{Basis, Commutation};

/// A hint as a fixture writes it. Each acts on the left side.
#[derive(Clone, Copy)]
pub(crate) enum Hint<'a> {
    Via(&'a str),
    Rewrite(&'a str),
    Reverse(&'a str),
    MoveLeft(&'a str),
    Induction(Side),
}

/// A name, a statement, and the hints that prove it.
pub(crate) type Claim<'a> = (&'a str, &'a str, &'a [Hint<'a>]);

pub(crate) const ABBREVIATIONS: [(&str, &str); 7] = [
    ("earlier", "(run;next)*;[end]"),
    ("later", "first';(run';next')*;[end']"),
    ("step", "([done];run' + [!done]);next'"),
    ("replay", "first';step*;[end']"),
    ("replay_more", "first';(([done | here];run' + [!(done | here)]);next')*;[end']"),
    ("head", "first';([!past & !here];step)*"),
    ("tail", "[past];step"),
];

/// What holds of two cursors over the same instances, each with its reason.
pub(crate) const CURSORS: [(&str, &str, &str); 20] = [
    ("same_instance", "[here];run = [here];run'", "both orders run the same statements"),
    (
        "none_done",
        "first;first';next'*;[done & !end'] = 0",
        "nothing comes before the first instance",
    ),
    (
        "all_done",
        "[end];first';(run' + next')*;[!done] = 0",
        "the earlier order covers every instance",
    ),
    ("one_more_done", "[done | here];next = next;[done]", "it takes them one at a time"),
    ("starts_ahead", "{1} first' {!past}", "the later order starts before every instance"),
    ("stays_ahead", "{!past & !here} next' {!past}", "it skips none"),
    ("passes", "{past | here} next' {past}", "it repeats none"),
    ("reaches", "[end' & !past];run = 0", "it ends after every instance"),
    ("only_here", "[here & (past | done)] = 0", "no instance comes before itself"),
    ("keeps_end", "[!end];first';(run' + next')*;[end] = 0", APART),
    ("next_first", "next;first' = first';next", APART),
    ("next_next", "next;next' = next';next", APART),
    ("next_end", "next;[end'] = [end'];next", APART),
    ("next_run", "next;run' = run';next", UNMOVED),
    ("run_next", "run;next' = next';run", UNMOVED),
    ("run_past", "run;[past] = [past];run", UNMOVED),
    ("run_done", "run;[done] = [done];run", UNMOVED),
    ("run_end", "run;[end'] = [end'];run", UNMOVED),
    ("replay_past", "run';[past] = [past];run'", UNMOVED),
    ("replay_here", "run';[here] = [here];run'", UNMOVED),
];
const APART: &str = "each cursor moves by itself";
const UNMOVED: &str = "statements write no counter, axis or input";

/// The one hypothesis that depends on what the statements do.
pub(crate) const FLIPS: &str = "[past & done];run';run <= [past & done];run;run'";

pub(crate) const LEMMAS: [Claim; 6] = {
    use Hint::{Induction, MoveLeft, Reverse, Rewrite, Via};
    [
        (
            "past_one",
            "tail;run <= run;tail",
            &[
                Via("[past & done];run';next';run + [past & !done];next';run"),
                Reverse("run_next"),
                Rewrite("flips"),
            ],
        ),
        ("past_all", "tail*;run <= run;tail*", &[Induction(Side::Left), Rewrite("past_one")]),
        (
            "insert",
            "replay;run <= replay_more",
            &[
                Via("head;[here];next';tail*;run;[end']"),
                Rewrite("past_all"),
                Reverse("run_next"),
                Rewrite("same_instance"),
            ],
        ),
        ("still_to_do", "[!(done | here)];next = next;[!done]", &[]),
        ("advance", "replay_more;next = next;replay", &[MoveLeft("next")]),
        (
            "sort",
            "replay;(run;next)* <= next*;replay",
            &[Induction(Side::Right), Rewrite("insert"), Rewrite("advance")],
        ),
    ]
};

/// The sides of the goal, of which the first is at most the second. Each also walks the other's
/// cursor to its end, running nothing, so that they end in the same state.
pub(crate) const GOAL: [&str; 2] =
    ["first;first';([!end'];next')*;[end'];earlier", "first;next*;[end];later"];
pub(crate) const HINTS: [Hint; 2] = [Hint::Via("first;replay;earlier"), Hint::Rewrite("sort")];

/// The letter of a statement.
pub(crate) fn letter(statement: usize) -> String {
    format!("s{}", statement + 1)
}

/// The hypotheses from which [`FLIPS`] follows, by rewriting with each in turn: a split into cases,
/// one for each of `commutations`, and the way back.
pub(crate) fn cases(commutations: &[Commutation]) -> Vec<(String, String)> {
    let (mut found, mut sums) = (Vec::new(), [Vec::new(), Vec::new()]);
    for commutation in commutations {
        let [p, q] = commutation.statements.map(letter);
        let sides = [format!("[flip_{p}_{q}];{p}';{q}"), format!("[flip_{p}_{q}];{q};{p}'")];
        found.push((format!("commute_{p}_{q}"), sides.join(" <= ")));
        sums.iter_mut().zip(sides).for_each(|(sum, side)| sum.push(side));
    }
    let [old, new] = sums.map(|sum| if sum.is_empty() { "0".into() } else { sum.join(" + ") });
    found.insert(0, ("cases".into(), format!("[past & done];run';run <= {old}")));
    if !commutations.is_empty() {
        found.push(("cases_back".into(), format!("{new} <= [past & done];run;run'")));
    }
    found
}

/// Has `kat` derive the goal from those of `commutations` that were shown.
pub(super) fn prove(commutations: &[Commutation], limits: &Limits) -> Result<(), String> {
    // Only the first step speaks of the statements, so the rest is derived once for all regions.
    static SORTS: OnceLock<bool> = OnceLock::new();
    let sorts = || {
        let cursors = CURSORS.iter().map(|&(name, statement, _)| (name, statement));
        let hypotheses: Vec<_> = cursors.chain([("flips", FLIPS)]).collect();
        follows(&hypotheses, &LEMMAS, (&GOAL.join(" <= "), &HINTS), &Limits::default()).is_some()
    };
    let cases = cases(commutations);
    let hints: Vec<Hint> = cases.iter().map(|(name, _)| Hint::Rewrite(name)).collect();
    let is_shown = |at: usize| {
        let commutation = at.checked_sub(1).and_then(|at| commutations.get(at));
        commutation.is_none_or(|it| !matches!(it.basis, Basis::Missing(_)))
    };
    let shown = cases.iter().enumerate().filter(|&(at, _)| is_shown(at));
    let shown: Vec<_> = shown.map(|(_, (name, statement))| (&**name, &**statement)).collect();
    let is_derived =
        follows(&shown, &[], (FLIPS, &hints), limits).is_some() && *SORTS.get_or_init(sorts);
    is_derived
        .then_some(())
        .ok_or("two statements that change places are not shown to commute".into())
}

fn follows(
    hypotheses: &[(&str, &str)],
    lemmas: &[Claim],
    (goal, hints): (&str, &[Hint]),
    limits: &Limits,
) -> Option<()> {
    let (arena, mut names) = (&mut Arena::new(), Abbreviations::new());
    for (name, text) in ABBREVIATIONS {
        let expr = arena.parse_expr_with(text, &names).ok()?;
        names.define(name, expr);
    }
    let law = |name: &str| {
        let lemma = lemmas.iter().position(|it| it.0 == name).map(Law::Lemma);
        lemma.or(hypotheses.iter().position(|it| it.0 == name).map(Law::Hypothesis))
    };
    let read = |arena: &mut Arena, hints: &[Hint]| {
        let mut expr = |text| arena.parse_expr_with(text, &names).ok();
        let tactics = hints.iter().map(|&hint| {
            let tactic = match hint {
                Hint::Via(text) => Tactic::Via(expr(text)?),
                Hint::Rewrite(name) => {
                    Tactic::Rewrite { law: law(name)?, reverse: false, at: None }
                }
                Hint::Reverse(name) => Tactic::Rewrite { law: law(name)?, reverse: true, at: None },
                Hint::MoveLeft(text) => {
                    Tactic::Move { mover: expr(text)?, toward: Side::Left, at: None, across: None }
                }
                Hint::Induction(side) => Tactic::Induction(side),
            };
            Some(hints::Hint { side: Side::Left, tactic })
        });
        tactics.collect::<Option<Vec<_>>>()
    };
    let mut script = Script { hints: read(arena, hints)?, ..Script::default() };
    for &(name, claim, hints) in lemmas {
        let claim = arena.parse_equation_with(claim, &names).ok()?;
        script.lemmas.push(Lemma { name: name.into(), claim, hints: read(arena, hints)? });
    }
    let mut equation = |text| arena.parse_equation_with(text, &names).ok();
    let goal = equation(goal)?;
    let hypotheses =
        hypotheses.iter().map(|&(name, text)| Some(Hypothesis::new(name, equation(text)?)));
    let (hypotheses, mut limits) = (hypotheses.collect::<Option<Vec<_>>>()?, limits.proof_only());
    limits.hint_search_effort = 0;
    let attempt = hints::prove(arena, goal, &hypotheses, &script, None, &limits);
    matches!(attempt.outcome, Outcome::Proved(_)).then_some(())
}
