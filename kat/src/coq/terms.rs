//! Writes expressions in the notation of Coq's RelationAlgebra library.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::{Action, Arena, Equation, Expr, GuardNode, Node, Relation, Test, Types};

/// A term longer than this gets a notation, which keeps the script linear in the size of the arena.
const LONGEST: usize = 160;

/// An identifier that shows `name` if it can, and is told from all others by `kind` and `number`.
fn identifier(kind: &str, name: &str, number: usize) -> String {
    let plain = name.len() < 40 && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if plain { format!("{kind}_{name}") } else { format!("{kind}'{number}") }
}

/// A comment that holds `name` and cannot be broken out of.
pub(super) fn comment(name: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '*' | '\\' => c.escape_unicode().to_string(),
        _ if c.is_control() => c.escape_unicode().to_string(),
        _ => c.to_string(),
    };
    format!("(* {} *)", name.chars().map(escaped).collect::<String>())
}

/// The types that an expression goes from and to. Untyped KAT has the one type 0.
pub(super) type Ends = (usize, usize);

#[derive(Default)]
pub(super) struct Terms<'a> {
    types: Option<&'a Types>,
    /// The identifier of each type.
    pub(super) objects: Vec<String>,
    /// What the notations `e0`, `e1`, ... stand for.
    notations: IndexSet<String>,
    /// The actions and tests that have been written.
    actions: BTreeSet<Action>,
    tests: BTreeSet<Test>,
    known: FxHashMap<Expr, String>,
}

impl<'a> Terms<'a> {
    pub(super) fn new(types: Option<&'a Types>) -> Self {
        let objects = types.map_or(vec!["n".to_owned()], |types| {
            types.names.iter().enumerate().map(|(at, name)| identifier("typ", name, at)).collect()
        });
        Terms { types, objects, ..Terms::default() }
    }

    /// The type of a well-typed `equation`. One with no letter is taken at the first type.
    pub(super) fn ends(&self, arena: &Arena, equation: Equation) -> Ends {
        self.types.and_then(|it| it.of_equation(arena, equation).ok()?.ends()).unwrap_or_default()
    }

    /// What must stand before the terms that have been written.
    pub(super) fn declarations(&self, arena: &Arena) -> Vec<String> {
        let mut lines = vec![format!("Context ({}: ob X).", self.objects.join(" "))];
        // With several types, Coq infers the one at which a constant stands.
        let any = if let [only] = &self.objects[..] { only } else { "_" };
        lines.push(format!("Local Notation skip := (@one (@kar X) {any})."));
        lines.push(format!("Local Notation abort := (@bot (@mor (@kar X) {any} {any}))."));
        for &action in &self.actions {
            let name = arena.action_name(action);
            let (from, to) =
                self.types.and_then(|it| it.of_action(name).ok()?.ends()).unwrap_or_default();
            let (action, from, to) =
                (Terms::action(arena, action), &self.objects[from], &self.objects[to]);
            lines.push(format!("Context ({action}: X {from} {to}). {}", comment(name)));
        }
        for &test in &self.tests {
            let name = arena.test_name(test);
            let (on, _) =
                self.types.and_then(|it| it.of_test(name).ok()?.ends()).unwrap_or_default();
            let (test, on) = (Terms::test(arena, test), &self.objects[on]);
            lines.push(format!("Context ({test}: tst {on}). {}", comment(name)));
        }
        let notations = self.notations.iter().enumerate();
        lines
            .extend(notations.map(|(number, term)| format!("Local Notation e{number} := {term}.")));
        lines
    }

    /// `expr`, whose type is spelt out as `ends` if it is a constant and so has none of its own.
    pub(super) fn between(&mut self, arena: &Arena, expr: Expr, ends: Ends) -> String {
        let (from, to) = (&self.objects[ends.0], &self.objects[ends.1]);
        match expr {
            Expr::ZERO if self.objects.len() > 1 => format!("(@bot (@mor (@kar X) {from} {to}))"),
            Expr::ONE if self.objects.len() > 1 => format!("(@one (@kar X) {from})"),
            _ => self.expr(arena, expr),
        }
    }

    fn action(arena: &Arena, action: Action) -> String {
        identifier("act", arena.action_name(action), action.as_u32() as usize)
    }

    fn test(arena: &Arena, test: Test) -> String {
        identifier("tst", arena.test_name(test), test.as_u32() as usize)
    }

    pub(super) fn expr(&mut self, arena: &Arena, expr: Expr) -> String {
        if let Some(known) = self.known.get(&expr) {
            return known.clone();
        }
        let text = self.filled(arena, expr, None);
        self.known.insert(expr, text.clone());
        text
    }

    /// `context`, with a term in place of an action, and nothing simplified.
    pub(super) fn filled(
        &mut self,
        arena: &Arena,
        context: Expr,
        hole: Option<(Action, &str)>,
    ) -> String {
        let parts = arena.subexprs([context]);
        let mut guards = FxHashMap::default();
        for guard in arena.subguards(parts.iter().filter_map(|&part| arena.as_guard(part))) {
            let text = match arena.guard_node(guard) {
                GuardNode::False => "bot".to_owned(),
                GuardNode::True => "top".to_owned(),
                GuardNode::Test(test) => {
                    self.tests.insert(test);
                    Terms::test(arena, test)
                }
                GuardNode::Not(a) => format!("(!{})", guards[&a]),
                GuardNode::And(a, b) => format!("({} ⊓ {})", guards[&a], guards[&b]),
                GuardNode::Or(a, b) => format!("({} ⊔ {})", guards[&a], guards[&b]),
            };
            guards.insert(guard, self.shortened(text));
        }
        let mut exprs = FxHashMap::default();
        for part in parts {
            let text = match (arena.node(part), hole) {
                (Node::Action(action), Some((hole, filling))) if action == hole => filling.into(),
                (Node::Action(action), _) => {
                    self.actions.insert(action);
                    Terms::action(arena, action)
                }
                (Node::Zero, _) => "abort".to_owned(),
                (Node::One, _) => "skip".to_owned(),
                (Node::Guard(a), _) => format!("[{}]", guards[&a]),
                (Node::Seq(x, y), _) => format!("({} ⋅ {})", exprs[&x], exprs[&y]),
                (Node::Sum(x, y), _) => format!("({} + {})", exprs[&x], exprs[&y]),
                (Node::Star(x), _) => format!("({}^* )", exprs[&x]),
            };
            exprs.insert(part, self.shortened(text));
        }
        exprs.remove(&context).unwrap_or_default()
    }

    pub(super) fn equation(&mut self, arena: &Arena, equation: Equation) -> String {
        let ends = self.ends(arena, equation);
        let [left, right] = equation.sides().map(|side| self.between(arena, side, ends));
        match equation.relation {
            Relation::Equal => format!("{left} ≡ {right}"),
            Relation::AtMost => format!("{left} ≦ {right}"),
            Relation::AtLeast => format!("{right} ≦ {left}"),
        }
    }

    fn shortened(&mut self, text: String) -> String {
        if text.len() <= LONGEST {
            text
        } else {
            format!("e{}", self.notations.insert_full(text).0)
        }
    }
}
