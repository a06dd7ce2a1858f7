//! Writes flow programs, with labels and `goto` for all control flow.

use std::fmt::{self, Display, Formatter};

use rustc_hash::{FxHashMap, FxHashSet};

use super::lex::{CONTROL_WORDS, is_name};
use super::{Cond, EQUALS, Effect, Program, Statement, Term};
use crate::{BlockId, Edge, Exit, Name};

impl Display for Term {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Term::Var(name) => out.write_str(name),
            Term::Apply(name, _) if name.starts_with(|c: char| c.is_ascii_digit()) => {
                out.write_str(name)
            }
            Term::Apply(name, args) => write_call(out, name, args),
        }
    }
}

fn write_call(out: &mut Formatter<'_>, name: &str, args: &[Term]) -> fmt::Result {
    write!(out, "{name}(")?;
    for (index, arg) in args.iter().enumerate() {
        write!(out, "{}{arg}", if index == 0 { "" } else { ", " })?;
    }
    out.write_str(")")
}

fn write_name(out: &mut Formatter<'_>, name: &str, needs_quotes: bool) -> fmt::Result {
    match needs_quotes {
        false => out.write_str(name),
        true if name.contains('"') => write!(out, "`{name}`"),
        true => write!(out, "\"{name}\""),
    }
}

impl Cond {
    fn compared(&self) -> Option<&[Term; 2]> {
        match self {
            Cond::Predicate(name, args) if &**name == EQUALS => args[..].try_into().ok(),
            _ => None,
        }
    }

    fn precedence(&self) -> u8 {
        match self {
            Cond::Or(_) => 0,
            Cond::And(_) => 1,
            _ => 2,
        }
    }

    fn write_within(&self, out: &mut Formatter<'_>, needed: u8) -> fmt::Result {
        if self.precedence() < needed { write!(out, "({self})") } else { self.fmt(out) }
    }
}

impl Display for Cond {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (parts, symbol, unit) = match self {
            Cond::Const(value) => return value.fmt(out),
            Cond::Opaque(name) => return write_name(out, name, !is_name(name)),
            _ if let Some([x, y]) = self.compared() => return write!(out, "{x} == {y}"),
            Cond::Not(inner) if let Some([x, y]) = inner.compared() => {
                return write!(out, "{x} != {y}");
            }
            Cond::Predicate(name, args) => return write_call(out, name, args),
            Cond::Not(inner) => {
                out.write_str("!")?;
                return inner.write_within(out, self.precedence());
            }
            Cond::And(parts) => (parts, " & ", true),
            Cond::Or(parts) => (parts, " | ", false),
        };
        if parts.is_empty() {
            return unit.fmt(out);
        }
        for (index, part) in parts.iter().enumerate() {
            out.write_str(if index == 0 { "" } else { symbol })?;
            part.write_within(out, self.precedence() + 1)?;
        }
        Ok(())
    }
}

impl Display for Effect {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Effect::Opaque(name) => {
                write_name(out, name, !is_name(name) || CONTROL_WORDS.contains(&&**name))
            }
            Effect::Assign(var, term) => write!(out, "{var} := {term}"),
        }
    }
}

impl Display for Statement {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.effect.fmt(out)
    }
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let labels = self.labels();
        for (block, next) in self.blocks_and_next() {
            if let Some(label) = labels.get(&block) {
                writeln!(out, "{label}:")?;
            }
            for statement in &self.cfg[block].instrs {
                writeln!(out, "  {statement}")?;
            }
            let mut targets = self.written_targets(block, next).filter_map(|to| labels.get(&to));
            match (self.cfg[block].exit(), targets.next(), targets.next()) {
                (Exit::Branch(cond), Some(yes), Some(no)) => {
                    writeln!(out, "  if {cond} goto {yes} else goto {no}")?;
                }
                (Exit::Branch(cond), Some(yes), None) => writeln!(out, "  if {cond} goto {yes}")?,
                (_, Some(target), _) => writeln!(out, "  goto {target}")?,
                (Exit::Fall, ..) => {}
                (Exit::End, ..) if next.is_none() => {}
                _ => writeln!(out, "  halt")?,
            }
        }
        Ok(())
    }
}

impl Program {
    fn blocks_and_next(&self) -> impl Iterator<Item = (BlockId, Option<BlockId>)> {
        let layout = self.cfg.layout();
        layout.iter().enumerate().map(|(index, &block)| (block, layout.get(index + 1).copied()))
    }

    /// The successors of `block` that it does not reach by falling into `next`.
    fn written_targets(
        &self,
        block: BlockId,
        next: Option<BlockId>,
    ) -> impl Iterator<Item = BlockId> {
        let is_jump = matches!(self.cfg[block].exit(), Exit::Jump);
        self.cfg.successors(block).filter_map(move |(edge, target)| {
            (is_jump || edge == Edge::True || Some(target) != next).then_some(target)
        })
    }

    /// A distinct label for each block that has or needs one.
    fn labels(&self) -> FxHashMap<BlockId, Name> {
        let mut labels = FxHashMap::default();
        let mut taken = FxHashSet::default();
        for &block in self.cfg.layout() {
            let own = self.cfg[block].label.as_ref().filter(|label| is_name(label));
            if let Some(label) = own.filter(|&label| taken.insert(label.clone())) {
                labels.insert(block, label.clone());
            }
        }
        let targets = self.blocks_and_next().flat_map(|(at, next)| self.written_targets(at, next));
        let targets: FxHashSet<BlockId> = targets.collect();
        let fresh = (1..).map(|n: u64| Name::from(format!("l{n}"))).filter(|l| !taken.contains(l));
        let unnamed = self.cfg.layout().iter().copied();
        let unnamed =
            unnamed.filter(|block| targets.contains(block) && !labels.contains_key(block));
        let made_up: Vec<_> = unnamed.zip(fresh).collect();
        labels.extend(made_up);
        labels
    }
}
