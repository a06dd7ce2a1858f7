//! Writes expressions, naming with `let` the parts that are shared or lie too deep.

use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

use super::lexer::spell;
use crate::walk::post_order;
use crate::{Arena, Equation, Expr, Guard, GuardNode, Node, Relation};

/// A part that occurs twice is named once it has more leaves than this.
const SHARED_LEAVES: usize = 12;
/// A part is named once brackets would nest deeper than this in it.
const DEPTH: usize = 100;

/// An expression, guard or equation, ready to be formatted.
///
/// With `{}`, parsing the text gives back the very same ids. `{:#}` is easier on the eye: it leaves
/// out the brackets that associativity makes needless. The length of either is linear in the number
/// of distinct parts.
pub struct Printed<'a> {
    arena: &'a Arena,
    left: Part,
    right: Option<(Relation, Part)>,
}

impl Arena {
    /// Shows `expr`.
    pub fn display(&self, expr: Expr) -> Printed<'_> {
        Printed { arena: self, left: Part::Expr(expr), right: None }
    }

    /// Shows `guard`, without square brackets.
    pub fn display_guard(&self, guard: Guard) -> Printed<'_> {
        Printed { arena: self, left: Part::Guard(guard), right: None }
    }

    /// Shows `equation`.
    pub fn display_equation(&self, equation: Equation) -> Printed<'_> {
        let right = Some((equation.relation, Part::Expr(equation.right)));
        Printed { arena: self, left: Part::Expr(equation.left), right }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Expr(Expr),
    Guard(Guard),
}

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Binding {
    Sum,
    Product,
    Tight,
}

enum Piece {
    Text(&'static str),
    /// A part, in a place that needs brackets around anything that binds less tightly.
    Part(Part, Binding),
}

impl Part {
    fn operands(self, arena: &Arena) -> [Option<Part>; 2] {
        match self {
            Part::Expr(expr) => match arena.node(expr) {
                Node::Guard(guard) => [Some(Part::Guard(guard)), None],
                node => node.parts().map(|part| part.map(Part::Expr)),
            },
            Part::Guard(guard) => arena.guard_node(guard).parts().map(|part| part.map(Part::Guard)),
        }
    }

    fn infix(self, arena: &Arena) -> Option<(&'static str, Binding)> {
        match self {
            Part::Expr(expr) => match arena.node(expr) {
                Node::Sum(..) => Some((" + ", Binding::Sum)),
                Node::Seq(..) => Some((";", Binding::Product)),
                _ => None,
            },
            Part::Guard(guard) => match arena.guard_node(guard) {
                GuardNode::Or(..) => Some((" | ", Binding::Sum)),
                GuardNode::And(..) => Some((" & ", Binding::Product)),
                _ => None,
            },
        }
    }

    fn binding(self, arena: &Arena) -> Binding {
        self.infix(arena).map_or(Binding::Tight, |(_, binding)| binding)
    }
}

struct Writer<'a> {
    arena: &'a Arena,
    flat: bool,
    names: FxHashMap<Part, String>,
}

impl Writer<'_> {
    /// How tightly the operands of `part` must bind to go without brackets.
    fn places(&self, part: Part) -> [Binding; 2] {
        match (part.binding(self.arena), part) {
            (Binding::Tight, Part::Expr(x)) if self.arena.as_guard(x).is_some() => {
                [Binding::Sum; 2]
            }
            (Binding::Sum, _) if !self.flat => [Binding::Product, Binding::Sum],
            (Binding::Product, _) if !self.flat => [Binding::Tight, Binding::Product],
            (binding, _) => [binding; 2],
        }
    }

    /// The parts that get a name, each after those that it mentions.
    fn parts_to_name(&self, roots: &[Part]) -> Vec<Part> {
        let order = post_order(roots.iter().copied(), |part| part.operands(self.arena));
        let mut uses = FxHashMap::<Part, usize>::default();
        let operands = order.iter().flat_map(|part| part.operands(self.arena)).flatten();
        for part in operands.chain(roots.iter().copied()) {
            *uses.entry(part).or_default() += 1;
        }
        let mut measures = FxHashMap::<Part, (usize, usize)>::default();
        let mut named = Vec::new();
        for part in order {
            let (mut leaves, mut depth) = (0, 0);
            for (operand, place) in
                part.operands(self.arena).into_iter().flatten().zip(self.places(part))
            {
                let (its_leaves, its_depth) = measures[&operand];
                leaves += its_leaves;
                depth = depth.max(its_depth + usize::from(operand.binding(self.arena) < place));
            }
            if depth > DEPTH || (leaves > SHARED_LEAVES && uses[&part] > 1) {
                named.push(part);
                (leaves, depth) = (1, 0);
            }
            measures.insert(part, (leaves.max(1), depth));
        }
        named
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, root: Part) -> fmt::Result {
        let mut pending = vec![Piece::Part(root, Binding::Sum)];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(text) => f.write_str(text)?,
                Piece::Part(part, place) => match self.names.get(&part) {
                    Some(name) => f.write_str(name)?,
                    None if part.binding(self.arena) < place => {
                        f.write_char('(')?;
                        pending.extend([Piece::Text(")"), Piece::Part(part, Binding::Sum)]);
                    }
                    None => self.open(f, part, &mut pending)?,
                },
            }
        }
        Ok(())
    }

    /// Writes what comes before the first operand of `part`, and schedules the rest.
    fn open(&self, f: &mut fmt::Formatter<'_>, part: Part, rest: &mut Vec<Piece>) -> fmt::Result {
        let (before, after) = match part {
            Part::Expr(expr) => match self.arena.node(expr) {
                Node::Action(action) => return f.write_str(&spell(self.arena.action_name(action))),
                Node::Zero => ("0", ""),
                Node::One => ("1", ""),
                Node::Guard(_) => ("[", "]"),
                Node::Star(_) => ("", "*"),
                Node::Seq(..) | Node::Sum(..) => ("", ""),
            },
            Part::Guard(guard) => match self.arena.guard_node(guard) {
                GuardNode::Test(test) => return f.write_str(&spell(self.arena.test_name(test))),
                GuardNode::False => ("0", ""),
                GuardNode::True => ("1", ""),
                GuardNode::Not(_) => ("!", ""),
                GuardNode::And(..) | GuardNode::Or(..) => ("", ""),
            },
        };
        let ([first, second], places) = (part.operands(self.arena), self.places(part));
        rest.extend(second.map(|second| Piece::Part(second, places[1])));
        rest.push(Piece::Text(part.infix(self.arena).map_or(after, |(operator, _)| operator)));
        rest.extend(first.map(|first| Piece::Part(first, places[0])));
        f.write_str(before)
    }
}

impl fmt::Display for Printed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arena = self.arena;
        let mut writer = Writer { arena, flat: f.alternate(), names: FxHashMap::default() };
        let roots: Vec<Part> = [self.left].into_iter().chain(self.right.map(|r| r.1)).collect();
        let unused_names = (1usize..)
            .map(|number| format!("X{number}"))
            .filter(|name| arena.find_action(name).is_none() && arena.find_test(name).is_none());
        for (part, name) in writer.parts_to_name(&roots).into_iter().zip(unused_names) {
            let (open, close) = if matches!(part, Part::Guard(_)) { ("[", "]") } else { ("", "") };
            write!(f, "let {name} = {open}")?;
            writer.write(f, part)?;
            writeln!(f, "{close} in")?;
            writer.names.insert(part, name);
        }
        writer.write(f, self.left)?;
        if let Some((relation, right)) = self.right {
            write!(f, " {relation} ")?;
            writer.write(f, right)?;
        }
        Ok(())
    }
}
