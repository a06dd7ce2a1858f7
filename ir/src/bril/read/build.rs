//! Turns labels and instructions, as both formats write them, into a control-flow graph.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::unsupported;
use crate::bril::opcode::expect_count;
use crate::bril::{Arith, Function, Instr, Literal, Op, Param, Type, Var, literal};
use crate::{BlockId, Error, Name, Span, did_you_mean};

pub(super) type Words<'s> = SmallVec<[Cow<'s, str>; 2]>;

/// A constant whose type may not have been read yet.
pub(super) enum Constant<'s> {
    Number(&'s str),
    Other(Literal),
}

/// An instruction as it was written.
#[derive(Default)]
pub(super) struct Written<'s> {
    pub(super) opcode: Cow<'s, str>,
    pub(super) dest: Option<Cow<'s, str>>,
    pub(super) ty: Option<Type>,
    pub(super) args: Words<'s>,
    pub(super) funcs: Words<'s>,
    pub(super) labels: Words<'s>,
    pub(super) value: Option<Constant<'s>>,
    pub(super) span: Span,
}

/// A jump or branch whose labels may be yet to come.
struct Transfer<'s> {
    from: BlockId,
    condition: Option<Var>,
    labels: Words<'s>,
}

pub(super) struct Builder<'s> {
    pub(super) function: Function,
    /// The block that takes the next instruction; none after a jump, branch or return.
    open: Option<BlockId>,
    labels: FxHashMap<Name, BlockId>,
    transfers: Vec<Transfer<'s>>,
}

impl<'s> Builder<'s> {
    pub(super) fn new() -> Self {
        let function = Function::new("".into());
        let open = Some(function.cfg.entry());
        Builder { function, open, labels: FxHashMap::default(), transfers: Vec::new() }
    }

    pub(super) fn param(&mut self, name: &str, ty: Type) {
        let var = self.function.vars.intern(name);
        self.function.params.push(Param { var, ty });
    }

    pub(super) fn label(&mut self, name: &str, span: Span) -> Result<(), Error> {
        let name = Name::from(name);
        let cfg = &mut self.function.cfg;
        let block = match self.open {
            Some(entry) if cfg[entry].label.is_none() && cfg[entry].instrs.is_empty() => entry,
            Some(previous) => {
                let block = cfg.add_block(None);
                cfg.set_fall(previous, block);
                block
            }
            None => cfg.add_block(None),
        };
        cfg[block].label = Some(name.clone());
        self.open = Some(block);
        match self.labels.insert(name.clone(), block) {
            Some(_) => Err(Error::new(format!("label `.{name}` is defined twice"), span)),
            None => Ok(()),
        }
    }

    pub(super) fn instr(&mut self, written: Written<'s>) -> Result<(), Error> {
        let span = written.span;
        let block = *self.open.get_or_insert_with(|| self.function.cfg.add_block(None));
        let added = match &*written.opcode {
            "jmp" | "br" | "ret" => self.exit(block, written),
            opcode @ ("speculate" | "commit" | "guard") => {
                return Err(unsupported(opcode, "speculation", span));
            }
            "phi" => return Err(unsupported("phi", "old SSA", span)),
            _ => self.plain(&written).map(|instr| self.function.cfg[block].instrs.push(instr)),
        };
        added.map_err(|message| Error::new(message, span))
    }

    fn exit(&mut self, block: BlockId, written: Written<'s>) -> Result<(), String> {
        let opcode = &*written.opcode;
        let (args, labels) = match opcode {
            "jmp" => (0, 1),
            "br" => (1, 2),
            _ => (written.args.len().min(1), 0),
        };
        expect_count(opcode, args, "argument", written.args.len())?;
        expect_count(opcode, labels, "label", written.labels.len())?;
        expect_count(opcode, 0, "function", written.funcs.len())?;
        if written.dest.is_some() {
            return Err(format!("`{opcode}` has no result to assign"));
        }
        let operand = written.args.first().map(|name| self.function.vars.intern(name));
        if labels == 0 {
            self.function.cfg.set_return(block, operand);
        } else {
            self.transfers.push(Transfer {
                from: block,
                condition: operand,
                labels: written.labels,
            });
        }
        self.function.cfg[block].exit_span = written.span;
        self.open = None;
        Ok(())
    }

    fn plain(&mut self, written: &Written<'s>) -> Result<Instr, String> {
        let vars = &mut self.function.vars;
        let opcode = &*written.opcode;
        let mut args: SmallVec<_> = written.args.iter().map(|name| vars.intern(name)).collect();
        let op = match opcode {
            "const" => Op::Const(constant(written)?),
            "call" => Op::Call(written.funcs.first().map_or("", |name| name).into()),
            "set" => {
                expect_count(opcode, 2, "argument", args.len())?;
                Op::Set(args.remove(0))
            }
            _ => bare_op(opcode)?,
        };
        expect_count(opcode, usize::from(opcode == "call"), "function", written.funcs.len())?;
        expect_count(opcode, 0, "label", written.labels.len())?;
        let dest = written.dest.as_ref().map(|name| vars.intern(name));
        let instr = Instr { op, dest, ty: dest.and(written.ty), args, span: written.span };
        instr.check_shape()?;
        Ok(instr)
    }

    /// Resolves the labels. `end` is the text that closes the function.
    pub(super) fn finish(mut self, end: Span) -> Result<Function, Error> {
        let cfg = &mut self.function.cfg;
        if let Some(last) = self.open {
            cfg[last].exit_span = end;
        }
        for Transfer { from, condition, labels } in self.transfers {
            let span = cfg[from].exit_span;
            let target = |index: usize| {
                let name = &*labels[index];
                self.labels.get(name).copied().ok_or_else(|| {
                    let known = self.labels.keys().map(|label| &**label);
                    let hint = did_you_mean(name, known).unwrap_or_default();
                    Error::new(format!("there is no label `.{name}`{hint}"), span)
                })
            };
            match condition {
                Some(condition) => cfg.set_branch(from, condition, target(0)?, target(1)?),
                None => cfg.set_jump(from, target(0)?),
            }
        }
        Ok(self.function)
    }
}

/// An operation that its opcode describes in full.
fn bare_op(opcode: &str) -> Result<Op, String> {
    use Op::{Alloc, Free, Get, Id, Load, Nop, Print, PtrAdd, Store, Undef};
    static OPS: [Op; 10] = [Id, Print, Get, Load, Store, PtrAdd, Alloc, Free, Nop, Undef];
    let op = Arith::named(opcode).map(Op::Arith);
    op.or_else(|| OPS.iter().find(|op| op.name() == opcode).cloned()).ok_or_else(|| {
        let known = OPS.iter().map(Op::name).chain(Arith::ALL.iter().map(|arith| arith.name()));
        let hint = did_you_mean(opcode, known.chain(["const", "call", "set", "jmp", "br", "ret"]));
        format!("unknown operation `{opcode}`{}", hint.unwrap_or_default())
    })
}

fn constant(written: &Written<'_>) -> Result<Literal, String> {
    match (&written.value, written.ty) {
        (None, _) => Err("`const` needs a value".into()),
        (Some(Constant::Number(text)), declared) => number(text, declared),
        (
            Some(Constant::Other(Literal::Char(_))),
            Some(ty @ (Type::INT | Type::FLOAT | Type::BOOL)),
        ) => Err(format!("a constant in quotes is a char, not {ty}")),
        (Some(Constant::Other(value)), _) => Ok(*value),
    }
}

/// As in `brili`, a number is a float only where `float` is declared, however it is written, and
/// is otherwise rounded down to an integer. A fraction that is declared `int` is refused, though.
fn number(text: &str, declared: Option<Type>) -> Result<Literal, String> {
    let float = literal::float(text).ok_or_else(|| format!("`{text}` is not a constant"))?;
    let integer = match declared {
        Some(Type::FLOAT) => return Ok(float),
        Some(Type::INT) => literal::integer(text),
        _ => literal::rounded_down(text),
    };
    integer.map(Literal::Int).ok_or_else(|| {
        format!("`{text}` is not a 64-bit integer, and only a constant declared `float` is a float")
    })
}
