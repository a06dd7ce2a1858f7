//! Says why a hint failed, and what is there instead of what it asked for.

use super::Place;
use super::carry::opposite;
use super::prover::{Gap, Prover};
use super::replay::from_side;
use super::shape::{MAX_DEPTH, MAX_LEAVES, Pick, carve};
use crate::{Equation, Expr, Limit, Relation, Side};

/// How many occurrences are listed, and how many characters on each side of one.
const LISTED: usize = 8;
const MARGIN: usize = 32;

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
}

/// What went wrong, before it is put into words.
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
        obstacle: Option<Expr>,
    },
    NothingAbsorbed {
        mover: Expr,
        obstacle: Option<Expr>,
    },
    NoStar(Expr, Side),
    Open(Gap),
}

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

impl Prover<'_> {
    pub(super) fn describe(&mut self, stuck: &Stuck) -> Failure {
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
            _ => Vec::new(),
        };
        Failure { place: stuck.place, goal: stuck.goal, message: self.message(stuck), notes }
    }

    fn message(&self, stuck: &Stuck) -> String {
        let show = |expr: &Expr| format!("`{:#}`", self.arena.display(*expr));
        let state = |it: &Equation| format!("`{:#}`", self.arena.display_equation(*it));
        let stop = |obstacle: &Option<Expr>| match obstacle {
            Some(obstacle) => format!("is not known to commute with {}", show(obstacle)),
            None => "reaches the end of its product".to_owned(),
        };
        let side = side_name(stuck.side);
        match &stuck.snag {
            Snag::TooLarge => format!(
                "hints need expressions of at most {MAX_LEAVES} leaves, nested at most {MAX_DEPTH} deep"
            ),
            Snag::Late => Limit::Time.to_string(),
            Snag::NoSuchLaw => "the hint names no hypothesis and no earlier lemma".to_owned(),
            Snag::Unsound { law, needed } => format!(
                "rewriting with {} is unsound here: `{side}` may only be replaced by something {}",
                state(law),
                match needed {
                    Relation::Equal => "equal",
                    Relation::AtMost => "larger",
                    Relation::AtLeast => "smaller",
                }
            ),
            Snag::Absent { pattern, at: None, .. } => {
                format!("{} does not occur in `{side}`", show(pattern))
            }
            Snag::Absent { pattern, at: Some(at), .. } => {
                format!("{} has no occurrence {} in `{side}`", show(pattern), at.saturating_add(1))
            }
            Snag::Ambiguous(mover) => {
                format!("{} occurs more than once in `{side}`: choose with `at`", show(mover))
            }
            Snag::Unproved(claim, _) => format!("cannot prove {}", state(claim)),
            Snag::Blocked { mover, obstacle } => {
                format!("cannot move {}: it {}", show(mover), stop(obstacle))
            }
            Snag::NothingAbsorbed { mover, obstacle } => {
                format!("{} absorbs nothing before it {}", show(mover), stop(obstacle))
            }
            Snag::NoStar(expr, end) => {
                format!("induction needs a star at the {} end of {}", end_name(*end), show(expr))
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
        if self.count(other, pattern) > 0 {
            let other = side_name(opposite(side));
            notes.push(format!("it occurs in `{other}`: try `side = \"{other}\"`"));
        }
        if let Some(result) = result.filter(|&it| it != Expr::ONE && self.count(subject, it) > 0) {
            notes.push(format!("`{:#}` occurs: try turning `reverse`", self.arena.display(result)));
        }
        if notes.is_empty() {
            notes
                .push("matching is up to associativity only: bring it into view with `via`".into());
        }
        notes
    }

    pub(super) fn count(&mut self, expr: Expr, pattern: Expr) -> usize {
        carve(self.arena, expr, pattern, Pick::Nothing, Expr::ONE).1
    }

    /// Each occurrence of `pattern`, marked in its surroundings.
    fn occurrences(&mut self, expr: Expr, pattern: Expr) -> Vec<String> {
        let (count, hole) = (self.count(expr, pattern), self.hole_expr());
        let mut lines = Vec::new();
        for at in 0..count.min(LISTED) {
            let (context, _) = carve(self.arena, expr, pattern, Pick::Only(at), hole);
            let [text, mark, pattern] =
                [context, hole, pattern].map(|it| format!("{:#}", self.arena.display(it)));
            let text = text.replace('\n', " ");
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
