//! Writes goals as their author would: with abbreviations, on several lines, the difference marked.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::shape::{MAX_LEAVES, Pick, carve, common_ends, factors, fits, normal, terms};
use crate::syntax::Binding;
use crate::{Abbreviations, Arena, Equation, Expr, Guard, GuardNode, Node};

/// The characters of an expression that go on one line, and the lines that are shown of it.
const WIDTH: usize = 72;
const MAX_LINES: usize = 12;

pub(super) struct Wording<'a> {
    pub(super) arena: &'a mut Arena,
    /// What each abbreviation stands for, the largest first, and an action that bears its name.
    exprs: Vec<(Expr, Expr)>,
    /// Likewise for those that stand for tests.
    guards: FxHashMap<Guard, Guard>,
}

impl<'a> Wording<'a> {
    pub(super) fn new(arena: &'a mut Arena, abbreviations: &Abbreviations) -> Self {
        let mut named: Vec<(&str, Expr)> = abbreviations.iter().collect();
        named.retain(|&(_, expr)| fits(arena, expr, MAX_LEAVES));
        named.sort_by_cached_key(|&(name, expr)| (Reverse(arena.subexprs([expr]).len()), name));
        let (mut exprs, mut guards) = (Vec::new(), FxHashMap::default());
        for (name, expr) in named {
            match arena.node(expr) {
                Node::Guard(guard) if !matches!(arena.guard_node(guard), GuardNode::Test(_)) => {
                    guards.entry(guard).or_insert_with(|| arena.test(name));
                }
                Node::Seq(..) | Node::Sum(..) | Node::Star(_) => {
                    exprs.push((normal(arena, expr), arena.action(name)));
                }
                _ => {}
            }
        }
        Wording { arena, exprs, guards }
    }

    /// `expr` on one line.
    pub(super) fn expr(&mut self, expr: Expr) -> String {
        match self.abbreviated(expr) {
            Some(short) => self.text(short, Binding::Sum),
            None => format!("{:#}", self.arena.display(expr)).replace('\n', " "),
        }
    }

    /// `equation` on one line.
    pub(super) fn equation(&mut self, it: Equation) -> String {
        format!("{} {} {}", self.expr(it.left), it.relation, self.expr(it.right))
    }

    /// Each side on lines of its own, with `«` and `»` around the part in which they differ.
    pub(super) fn contrast(&mut self, equation: Equation) -> Vec<String> {
        let [left, right] = match equation.sides().map(|side| self.abbreviated(side)) {
            [Some(left), Some(right)] => self.marked([left, right], Binding::Sum),
            _ => equation.sides().map(|side| self.expr(side)),
        };
        let mut lines = Vec::new();
        for (mut margin, side) in [(String::new(), left), (equation.relation.to_string(), right)] {
            for line in wrapped(&side) {
                lines.push(format!("  {:>2} {line}", std::mem::take(&mut margin)));
            }
        }
        lines
    }

    /// The normal form of `expr` with the abbreviations put back, unless it is too large.
    fn abbreviated(&mut self, expr: Expr) -> Option<Expr> {
        let expr = fits(self.arena, expr, MAX_LEAVES).then(|| normal(self.arena, expr))?;
        let fold = |expr, &(long, name)| carve(self.arena, expr, long, Pick::All, name).0;
        Some(self.exprs.iter().fold(expr, fold))
    }

    /// The normal `expr`, in brackets if it binds less tightly than its `place` needs.
    fn text(&mut self, expr: Expr, place: Binding) -> String {
        let (operands, binding) = match self.arena.node(expr) {
            Node::Sum(..) => (terms(self.arena, expr), Binding::Sum),
            Node::Seq(..) => (factors(self.arena, expr), Binding::Product),
            Node::Star(body) => return self.text(body, Binding::Tight) + "*",
            Node::Guard(guard) => {
                let short = self.arena.replace_guards(guard, |_, it| self.guards.get(&it).copied());
                return format!("[{:#}]", self.arena.display_guard(short)).replace('\n', " ");
            }
            _ => return self.arena.display(expr).to_string(),
        };
        joined(self.texts(&operands, binding), binding, place)
    }

    fn texts(&mut self, operands: &[Expr], place: Binding) -> Vec<String> {
        operands.iter().map(|&operand| self.text(operand, place)).collect()
    }

    /// Descends for as long as the normal `sides` differ in one operand only, and marks what is left.
    fn marked(&mut self, sides: [Expr; 2], place: Binding) -> [String; 2] {
        let (lists, binding, unit) = match sides.map(|side| self.arena.node(side)) {
            _ if sides[0] == sides[1] => return sides.map(|side| self.text(side, place)),
            [Node::Star(left), Node::Star(right)] => {
                return self.marked([left, right], Binding::Tight).map(|body| body + "*");
            }
            [Node::Sum(..), _] | [_, Node::Sum(..)] => {
                (sides.map(|side| terms(self.arena, side)), Binding::Sum, "0")
            }
            _ => (sides.map(|side| factors(self.arena, side)), Binding::Product, "1"),
        };
        let (start, end) = common_ends(&lists);
        if start + end == 0 {
            return sides.map(|side| format!("«{}»", self.text(side, place)));
        }
        let middles = match lists.each_ref().map(|list| &list[start..list.len() - end]) {
            [&[left], &[right]] => self.marked([left, right], binding),
            middles => middles.map(|middle| match middle {
                [] => format!("«{unit}»"),
                _ => format!("«{}»", joined(self.texts(middle, binding), binding, binding)),
            }),
        };
        let opening = self.texts(&lists[0][..start], binding);
        let closing = self.texts(&lists[0][lists[0].len() - end..], binding);
        middles.map(|middle| joined([&opening[..], &[middle], &closing].concat(), binding, place))
    }
}

fn joined(operands: Vec<String>, binding: Binding, place: Binding) -> String {
    let text = operands.join(if binding == Binding::Sum { " + " } else { ";" });
    if binding < place { format!("({text})") } else { text }
}

/// `text`, broken after operators. Of a long one, only the lines from just before its mark are kept.
fn wrapped(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for piece in text.split_inclusive([';', '+']) {
        match lines.last_mut() {
            Some(line) if line.chars().count() + piece.chars().count() <= WIDTH => *line += piece,
            _ => lines.push(piece.trim_start().to_owned()),
        }
    }
    if lines.len() > MAX_LINES {
        let mark = lines.iter().position(|line| line.contains('«')).unwrap_or(0);
        if mark > 1 {
            lines.splice(..mark - 1, ["…".to_owned()]);
        }
    }
    if lines.len() > MAX_LINES {
        lines.splice(MAX_LINES - 1.., ["…".to_owned()]);
    }
    lines
}
