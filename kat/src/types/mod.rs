//! Typed KAT, where an action goes from one type to another and a test has one type.
//!
//! This file declares and checks types. [`untyping`] carries answers over from untyped KAT.

mod untyping;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::syntax::{Written, postfix};
use crate::{Abbreviations, Arena, Equation, Expr, Node, ParseError};

/// How many characters of an expression a message quotes.
const QUOTED: usize = 40;

/// The types of actions and tests, by name.
///
/// ```
/// use katval_kat::{Arena, Types};
///
/// let (mut arena, mut types) = (Arena::new(), Types::default());
/// types.declare_action("open", "Shut", "Open");
/// types.declare_action("close", "Open", "Shut");
/// let sliding = arena.parse_equation("open;(close;open)* = (open;close)*;open")?;
/// assert!(types.check(&arena, sliding).is_ok());
/// let twice = arena.parse_equation("open;open = 0")?;
/// assert!(types.check(&arena, twice).is_err());
/// # Ok::<(), katval_kat::ParseError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Types {
    /// A type is its position here.
    pub(crate) names: IndexSet<String>,
    actions: FxHashMap<String, Arrow>,
    tests: FxHashMap<String, Arrow>,
}

/// The type of an expression. Those of `0` and `1` leave both ends open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Arrow {
    from: Option<usize>,
    to: Option<usize>,
    /// Whether the ends must be the same, even if they are open.
    is_loop: bool,
}

impl Arrow {
    const ZERO: Arrow = Arrow { from: None, to: None, is_loop: false };
    const ONE: Arrow = Arrow { from: None, to: None, is_loop: true };

    /// Both ends, unless one is open. In an arena, only `0` and `1` have open ends.
    pub(crate) fn ends(self) -> Option<(usize, usize)> {
        self.from.zip(self.to)
    }

    /// The type of a product.
    fn then(self, next: Arrow) -> Option<Arrow> {
        let middle = unify(self.to, next.from)?;
        let from = if self.is_loop { middle } else { self.from };
        let to = if next.is_loop { middle } else { next.to };
        Some(Arrow { from, to, is_loop: self.is_loop && next.is_loop })
    }

    /// The type of a sum, or of an equation.
    fn or(self, other: Arrow) -> Option<Arrow> {
        let (from, to) = (unify(self.from, other.from)?, unify(self.to, other.to)?);
        if self.is_loop || other.is_loop {
            return unify(from, to).map(|both| Arrow { from: both, to: both, is_loop: true });
        }
        Some(Arrow { from, to, is_loop: false })
    }
}

fn unify(first: Option<usize>, second: Option<usize>) -> Option<Option<usize>> {
    first.zip(second).is_none_or(|(first, second)| first == second).then_some(first.or(second))
}

/// The type of each part of some expressions.
pub(crate) type Arrows = FxHashMap<Expr, Arrow>;

impl Types {
    /// Says that the action `name` goes from the type `from` to the type `to`.
    pub fn declare_action(&mut self, name: &str, from: &str, to: &str) {
        let [from, to] = [from, to].map(|it| Some(self.names.insert_full(it.to_owned()).0));
        self.actions.insert(name.to_owned(), Arrow { from, to, is_loop: false });
    }

    /// Says that the test `name` is about states of the type `on`.
    pub fn declare_test(&mut self, name: &str, on: &str) {
        let on = Some(self.names.insert_full(on.to_owned()).0);
        self.tests.insert(name.to_owned(), Arrow { from: on, to: on, is_loop: true });
    }

    /// Checks that the sides of `equation` have one type, or says what is wrong.
    pub fn check(&self, arena: &Arena, equation: Equation) -> Result<(), String> {
        self.of_equation(arena, equation).map(drop)
    }

    /// Checks an expression or an equation as it is written, and points at what is wrong. This also
    /// sees the parts that an arena drops, such as what is multiplied by `0`.
    pub fn check_text(
        &self,
        arena: &mut Arena,
        text: &str,
        abbreviations: &Abbreviations,
    ) -> Result<(), ParseError> {
        let mut operands = Vec::new();
        for (written, mut span) in postfix(arena, text, abbreviations)? {
            let arrow = if let Written::Leaf(expr) = written {
                let arrows = self.of_parts(arena, [expr]);
                arrows.map_err(|message| ParseError::new(message, span.clone()))?[&expr]
            } else {
                let mut taken = operands.split_off(operands.len() - written.arity());
                let (last, last_span): (Arrow, std::ops::Range<usize>) =
                    taken.remove(taken.len() - 1);
                let (first, first_span) = taken.pop().unwrap_or((last, last_span.clone()));
                span = first_span.start.min(span.start)..last_span.end.max(span.end);
                let quote = || [&first_span, &last_span].map(|it| text[it.clone()].to_owned());
                let arrow = self.apply(written, [first, last], quote);
                arrow.map_err(|message| ParseError::new(message, last_span.clone()))?
            };
            operands.push((arrow, span));
        }
        Ok(())
    }

    pub(crate) fn of_equation(&self, arena: &Arena, it: Equation) -> Result<Arrow, String> {
        let arrows = self.of_parts(arena, it.sides())?;
        self.apply(Written::Relation, it.sides().map(|x| arrows[&x]), || shown(arena, it.sides()))
    }

    pub(crate) fn of_parts(
        &self,
        arena: &Arena,
        roots: impl IntoIterator<Item = Expr>,
    ) -> Result<Arrows, String> {
        let mut arrows = Arrows::default();
        for part in arena.subexprs(roots) {
            let apply = |operator, operands: [Expr; 2]| {
                self.apply(operator, operands.map(|it| arrows[&it]), || shown(arena, operands))
            };
            let arrow = match arena.node(part) {
                Node::Zero => Arrow::ZERO,
                Node::One => Arrow::ONE,
                Node::Action(action) => self.of_action(arena.action_name(action))?,
                Node::Guard(_) => self.of_guard(arena, part)?,
                Node::Seq(x, y) => apply(Written::Product, [x, y])?,
                Node::Sum(x, y) => apply(Written::Sum, [x, y])?,
                Node::Star(x) => apply(Written::Star, [x, x])?,
            };
            arrows.insert(part, arrow);
        }
        Ok(arrows)
    }

    pub(crate) fn of_action(&self, name: &str) -> Result<Arrow, String> {
        let missing = || format!("the action `{name}` has no type such as `A -> B`");
        self.actions.get(name).copied().ok_or_else(missing)
    }

    pub(crate) fn of_test(&self, name: &str) -> Result<Arrow, String> {
        let missing = || format!("the test `{name}` has no type such as `A`");
        self.tests.get(name).copied().ok_or_else(missing)
    }

    fn of_guard(&self, arena: &Arena, guard: Expr) -> Result<Arrow, String> {
        let (mut all, mut previous) = (Arrow::ONE, "");
        for name in arena.tests_in([guard]).into_iter().map(|test| arena.test_name(test)) {
            let quote = || [previous, name].map(str::to_owned);
            all = self.apply(Written::Connective, [all, self.of_test(name)?], quote)?;
            previous = name;
        }
        Ok(all)
    }

    /// The type of `operator` on its operands, whose texts `quote` gives. A lone one is given twice.
    fn apply(
        &self,
        operator: Written,
        [first, second]: [Arrow; 2],
        quote: impl FnOnce() -> [String; 2],
    ) -> Result<Arrow, String> {
        let arrow = match operator {
            Written::Leaf(_) | Written::Brackets => Some(first),
            Written::Product | Written::Connective => first.then(second),
            Written::Sum | Written::Relation => first.or(second),
            Written::Star => first.or(Arrow::ONE),
        };
        arrow.ok_or_else(|| {
            let [left, right] = quote().map(|text| shortened(&text));
            let [x, y] = [(left, first), (right, second)]
                .map(|(text, arrow)| format!("`{text}` ({})", self.show(arrow)));
            match operator {
                Written::Product => format!("{y} cannot follow {x}"),
                Written::Star => format!("{x} cannot be repeated, since it ends in another type"),
                Written::Relation => format!("the sides {x} and {y} have different types"),
                _ => format!("{x} and {y} have different types"),
            }
        })
    }

    fn show(&self, arrow: Arrow) -> String {
        let [from, to] = [arrow.from, arrow.to].map(|end| end.map_or("_", |it| &self.names[it]));
        match arrow {
            Arrow::ONE => "from a type to itself".to_owned(),
            Arrow { is_loop: true, .. } => from.to_owned(),
            _ => format!("{from} -> {to}"),
        }
    }
}

fn shown(arena: &Arena, exprs: [Expr; 2]) -> [String; 2] {
    exprs.map(|expr| format!("{:#}", arena.display(expr)))
}

fn shortened(text: &str) -> String {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match text.char_indices().nth(QUOTED) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
