//! Says why a hint failed, and what is there instead of what it asked for.

use super::Place;
use super::carry::opposite;
use super::prover::Gap;
use super::replay::from_side;
use super::shape::{MAX_DEPTH, MAX_LEAVES, Pick, carve, count};
use super::wording::Wording;
use crate::{Abbreviations, Arena, Equation, Expr, Limit, Relation, Side};

/// How many occurrences are listed, and how many characters on each side of one.
const LISTED: usize = 8;
const MARGIN: usize = 32;
/// A step that is longer than this is left out of the message, and is only in the notes.
const LONGEST_STEP: usize = 80;

/// A hint that does not apply, or a goal that is still open after the last hint.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The hint, or the lemma or goal that was left open.
    pub place: Place,
    /// The goal as it stood.
    pub goal: Equation,
    /// What is wrong, as a sentence without its full stop.
    pub message: String,
    /// The counterexample, the occurrences that do exist, or advice; a line each.
    pub notes: Vec<String>,
    stuck: Stuck,
    /// An action that is nowhere else, which marks places.
    hole: Expr,
}

impl Failure {
    pub(super) fn new(arena: &mut Arena, stuck: Stuck, hole: Expr) -> Failure {
        let wording = Wording::new(arena, &Abbreviations::new());
        Describer { wording, hole }.describe(stuck)
    }

    /// This failure as its author should see it. Expressions use `abbreviations`, and the notes open
    /// with the goal, in which `«` and `»` enclose the part where the sides differ.
    pub fn explained(&self, arena: &mut Arena, abbreviations: &Abbreviations) -> Failure {
        let mut describer =
            Describer { wording: Wording::new(arena, abbreviations), hole: self.hole };
        let mut failure = describer.describe(self.stuck.clone());
        let mut lines = vec!["the goal stood as".to_owned()];
        lines.extend(describer.wording.contrast(self.goal));
        if let Snag::Unproved(step, _) = self.stuck.snag {
            lines.push("and the hint needs".to_owned());
            lines.extend(describer.wording.contrast(step));
        }
        failure.notes.splice(..0, lines);
        failure
    }
}

/// What went wrong, before it is put into words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Snag {
    TooLarge,
    Late,
    NoSuchLaw,
    Unsound {
        law: Equation,
        needed: Relation,
    },
    /// `result` is the other side of the law, if the pattern is a side of one.
    Absent {
        pattern: Expr,
        at: Option<usize>,
        result: Option<Expr>,
    },
    Ambiguous(Expr),
    Unproved(Equation, Gap),
    Blocked {
        mover: Expr,
        toward: Side,
        obstacle: Option<Expr>,
    },
    NothingAbsorbed {
        mover: Expr,
        obstacle: Option<Expr>,
    },
    /// An `absorb` changed what it crossed into something that it cannot cross again.
    NoWayBack {
        mover: Expr,
        obstacle: Option<Expr>,
    },
    NoStar(Expr, Side),
    Open(Gap),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stuck {
    pub(super) place: Place,
    pub(super) side: Side,
    pub(super) goal: Equation,
    pub(super) snag: Snag,
}

fn end_name(side: Side) -> &'static str {
    if side == Side::Left { "left" } else { "right" }
}

fn side_name(side: Side) -> &'static str {
    if side == Side::Left { "before" } else { "after" }
}

fn gap_notes(gap: &Gap) -> Vec<String> {
    match gap {
        Gap::Run(string, side) => {
            vec![format!(
                "without rewriting, only the {} side has the run {string}",
                end_name(*side)
            )]
        }
        Gap::Limit(limit) => vec![limit.to_string()],
        Gap::Unexplained => Vec::new(),
    }
}

struct Describer<'a> {
    wording: Wording<'a>,
    hole: Expr,
}

impl Describer<'_> {
    fn describe(&mut self, stuck: Stuck) -> Failure {
        let [subject, other] = from_side(stuck.goal, stuck.side).sides();
        let notes = match &stuck.snag {
            Snag::Unproved(_, gap) | Snag::Open(gap) => gap_notes(gap),
            Snag::Ambiguous(pattern) => self.occurrences(subject, *pattern),
            &Snag::Absent { pattern, result, .. } => {
                let mut notes = self.occurrences(subject, pattern);
                if notes.is_empty() {
                    notes = self.elsewhere([subject, other], pattern, result, stuck.side);
                }
                notes
            }
            &Snag::NothingAbsorbed { mover, .. } => {
                let mover = self.wording.expr(mover);
                vec![
                    format!("`absorb` deletes an earlier `x` for which `x;{mover} = {mover}`"),
                    "to delete a later one, use `move` with `to = \"right\"`".to_owned(),
                ]
            }
            _ => Vec::new(),
        };
        let message = self.message(&stuck);
        Failure { place: stuck.place, goal: stuck.goal, message, notes, stuck, hole: self.hole }
    }

    fn show(&mut self, expr: Expr) -> String {
        format!("`{}`", self.wording.expr(expr))
    }

    fn stop(&mut self, toward: Side, obstacle: Option<Expr>) -> String {
        match obstacle {
            Some(obstacle) => format!("is not known to commute with {}", self.show(obstacle)),
            None => format!("reaches the {} end of its product", end_name(toward)),
        }
    }

    fn message(&mut self, stuck: &Stuck) -> String {
        let side = side_name(stuck.side);
        match stuck.snag {
            Snag::TooLarge => format!(
                "hints need expressions of at most {MAX_LEAVES} leaves, nested at most {MAX_DEPTH} deep"
            ),
            Snag::Late => Limit::Time.to_string(),
            Snag::NoSuchLaw => "the hint names no hypothesis and no earlier lemma".to_owned(),
            Snag::Unsound { law, needed } => format!(
                "rewriting with `{}` is unsound here: `{side}` may only be replaced by something {}",
                self.wording.equation(law),
                match needed {
                    Relation::Equal => "equal",
                    Relation::AtMost => "larger",
                    Relation::AtLeast => "smaller",
                }
            ),
            Snag::Absent { pattern, at: None, .. } => {
                format!("{} does not occur in `{side}`", self.show(pattern))
            }
            Snag::Absent { pattern, at: Some(at), .. } => {
                format!(
                    "{} has no occurrence {} in `{side}`",
                    self.show(pattern),
                    at.saturating_add(1)
                )
            }
            Snag::Ambiguous(mover) => {
                format!("{} occurs more than once in `{side}`: choose with `at`", self.show(mover))
            }
            Snag::Unproved(claim, _) => match self.wording.equation(claim) {
                step if step.len() <= LONGEST_STEP => format!("cannot prove `{step}`"),
                _ => "cannot prove the step that this hint takes".to_owned(),
            },
            Snag::Blocked { mover, toward, obstacle } => {
                let (mover, stop) = (self.show(mover), self.stop(toward, obstacle));
                format!("cannot move {mover} to the {}: it {stop}", end_name(toward))
            }
            Snag::NothingAbsorbed { mover, obstacle } => {
                let (mover, stop) = (self.show(mover), self.stop(Side::Left, obstacle));
                format!("{mover} absorbs nothing to its left: it {stop}")
            }
            Snag::NoWayBack { mover, obstacle } => {
                let (mover, stop) = (self.show(mover), self.stop(Side::Right, obstacle));
                format!("{mover} went left to absorb, and cannot go back to the right: it {stop}")
            }
            Snag::NoStar(expr, end) => {
                format!(
                    "induction needs a star at the {} end of {}",
                    end_name(end),
                    self.show(expr)
                )
            }
            Snag::Open(_) if stuck.place.lemma.is_some() => "the lemma is not proved".to_owned(),
            Snag::Open(_) => "the goal that the hints leave is not proved".to_owned(),
        }
    }

    /// Advice for a pattern that is not in the subject.
    fn elsewhere(
        &mut self,
        [subject, other]: [Expr; 2],
        pattern: Expr,
        result: Option<Expr>,
        side: Side,
    ) -> Vec<String> {
        let mut notes = Vec::new();
        if count(self.wording.arena, other, pattern) > 0 {
            let other = side_name(opposite(side));
            notes.push(format!("it occurs in `{other}`: try `side = \"{other}\"`"));
        }
        if let Some(result) =
            result.filter(|&it| it != Expr::ONE && count(self.wording.arena, subject, it) > 0)
        {
            notes.push(format!("{} occurs: try turning `reverse`", self.show(result)));
        }
        if notes.is_empty() {
            notes
                .push("matching is up to associativity only: bring it into view with `via`".into());
        }
        notes
    }

    /// Each occurrence of `pattern`, marked in its surroundings.
    fn occurrences(&mut self, expr: Expr, pattern: Expr) -> Vec<String> {
        let (count, hole) = (count(self.wording.arena, expr, pattern), self.hole);
        let mut lines = Vec::new();
        for at in 0..count.min(LISTED) {
            let (context, _) = carve(self.wording.arena, expr, pattern, Pick::Only(at), hole);
            let [text, mark, pattern] = [context, hole, pattern].map(|it| self.wording.expr(it));
            let (before, after) = text.split_once(&mark).unwrap_or_default();
            let before: Vec<char> = before.chars().collect();
            let cut = before.len().saturating_sub(MARGIN);
            lines.push(format!(
                "at = {}: {}{}«{pattern}»{}{}",
                at + 1,
                if cut > 0 { "…" } else { "" },
                String::from_iter(&before[cut..]),
                String::from_iter(after.chars().take(MARGIN)),
                if after.chars().count() > MARGIN { "…" } else { "" },
            ));
        }
        lines.extend((count > LISTED).then(|| format!("and {} more", count - LISTED)));
        lines
    }
}
