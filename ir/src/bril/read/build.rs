//! Turns labels and instructions, as both formats write them, into a control-flow graph.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::MAX_FUNCTIONS;
use crate::bril::opcode::expect_count;
use crate::bril::{Arith, Function, Instr, Literal, Op, Param, Program, Type, Var, literal};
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

/// A jump, branch or guard whose labels may be yet to come.
struct Transfer<'s> {
    from: BlockId,
    condition: Option<Var>,
    labels: Words<'s>,
    /// For a guard, the block that follows it.
    next: Option<BlockId>,
}

pub(super) struct Builder<'s> {
    pub(super) function: Function,
    /// The block that takes the next instruction; none after a jump, branch or return.
    open: Option<BlockId>,
    labels: FxHashMap<Name, BlockId>,
    transfers: Vec<Transfer<'s>>,
    leftovers: Vec<Error>,
}

impl<'s> Builder<'s> {
    pub(super) fn new() -> Self {
        let function = Function::new("".into());
        let open = Some(function.cfg.entry());
        let (labels, transfers, leftovers) = Default::default();
        Builder { function, open, labels, transfers, leftovers }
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

    pub(super) fn instr(&mut self, mut written: Written<'s>) -> Result<(), Error> {
        let span = written.span;
        self.leftovers.extend(drop_leftovers(&mut written)?);
        let block = *self.open.get_or_insert_with(|| self.function.cfg.add_block(None));
        let added = match &*written.opcode {
            "jmp" | "br" | "guard" | "ret" => self.exit(block, written),
            _ => self.plain(&written).map(|instr| self.function.cfg[block].instrs.push(instr)),
        };
        added.map_err(|message| Error::new(message, span))
    }

    fn exit(&mut self, block: BlockId, written: Written<'s>) -> Result<(), String> {
        let opcode = &*written.opcode;
        let args = match opcode {
            "jmp" => 0,
            "ret" => written.args.len().min(1),
            _ => 1,
        };
        expect_count(opcode, args, "argument", written.args.len())?;
        if written.dest.is_some() {
            return Err(format!("`{opcode}` has no result to assign"));
        }
        let operand = written.args.first().map(|name| self.function.vars.intern(name));
        self.function.cfg[block].exit_span = written.span;
        self.open = (opcode == "guard").then(|| self.function.cfg.add_block(None));
        if opcode == "ret" {
            self.function.cfg.set_return(block, operand);
        } else {
            let (labels, next) = (written.labels, self.open);
            self.transfers.push(Transfer { from: block, condition: operand, labels, next });
        }
        Ok(())
    }

    fn plain(&mut self, written: &Written<'s>) -> Result<Instr, String> {
        let vars = &mut self.function.vars;
        let opcode = &*written.opcode;
        let mut args: SmallVec<_> = written.args.iter().map(|name| vars.intern(name)).collect();
        let op = match opcode {
            "const" => Op::Const(constant(written)?),
            "call" => Op::Call(written.funcs.first().map_or("", |name| name).into()),
            "phi" => Op::Phi(written.labels.iter().map(|label| Name::from(&**label)).collect()),
            "set" => {
                expect_count(opcode, 2, "argument", args.len())?;
                Op::Set(args.remove(0))
            }
            _ => bare_op(opcode)?,
        };
        let dest = written.dest.as_ref().map(|name| vars.intern(name));
        let instr = Instr { op, dest, ty: dest.and(written.ty), args, span: written.span };
        instr.check_shape()?;
        Ok(instr)
    }

    /// Resolves the labels, and adds the function to `program`. `end` is the text that closes it.
    pub(super) fn finish(mut self, end: Span, program: &mut Program) -> Result<(), Error> {
        if program.functions.len() == MAX_FUNCTIONS {
            let message = format!("a program may have at most {MAX_FUNCTIONS} functions");
            return Err(Error::new(message, self.function.span));
        }
        let cfg = &mut self.function.cfg;
        if let Some(last) = self.open {
            cfg[last].exit_span = end;
        }
        for Transfer { from, condition, labels, next } in self.transfers {
            let span = cfg[from].exit_span;
            let target = |index: usize| {
                let name = &*labels[index];
                self.labels.get(name).copied().ok_or_else(|| {
                    let known = self.labels.keys().map(|label| &**label);
                    let hint = did_you_mean(name, known).unwrap_or_default();
                    Error::new(format!("there is no label `.{name}`{hint}"), span)
                })
            };
            match (condition, next) {
                (Some(condition), Some(next)) => cfg.set_guard(from, condition, next, target(0)?),
                (Some(condition), None) => cfg.set_branch(from, condition, target(0)?, target(1)?),
                (None, _) => cfg.set_jump(from, target(0)?),
            }
        }
        program.functions.push(self.function);
        program.leftovers.append(&mut self.leftovers);
        Ok(())
    }
}

/// Checks that `written` has the labels and functions that it needs, and drops what `brili` never
/// looks at. Passes leave such things behind when they change an opcode. Gives a warning if any was.
fn drop_leftovers(written: &mut Written<'_>) -> Result<Option<Error>, Error> {
    let (opcode, span) = (&*written.opcode, written.span);
    let labels = match opcode {
        "jmp" | "guard" => 1,
        "br" => 2,
        "phi" => written.args.len(),
        _ => 0,
    };
    let args = if opcode == "const" { 0 } else { written.args.len() };
    let mut warning = None;
    for (words, needed, noun) in [
        (&mut written.args, args, "argument"),
        (&mut written.labels, labels, "label"),
        (&mut written.funcs, usize::from(opcode == "call"), "function"),
    ] {
        let Err(message) = expect_count(opcode, needed, noun, words.len()) else { continue };
        if words.len() < needed || (opcode, noun) == ("phi", "label") {
            return Err(Error::new(message, span));
        }
        words.truncate(needed);
        warning = Some(Error::new(format!("{message}; what is left over is ignored"), span));
    }
    Ok(warning)
}

/// An operation that its opcode describes in full.
fn bare_op(opcode: &str) -> Result<Op, String> {
    use Op::{
        Alloc, Commit, Free, Get, Id, Load, Nop, Print, PtrAdd, Select, Speculate, Store, Undef,
    };
    static OPS: [Op; 13] =
        [Id, Print, Get, Load, Store, PtrAdd, Alloc, Free, Nop, Undef, Select, Speculate, Commit];
    const OTHERS: [&str; 8] = ["const", "call", "set", "phi", "jmp", "br", "guard", "ret"];
    let op = Arith::named(opcode).map(Op::Arith);
    op.or_else(|| OPS.iter().find(|op| op.name() == opcode).cloned()).ok_or_else(|| {
        let known = OPS.iter().map(Op::name).chain(Arith::ALL.iter().map(|arith| arith.name()));
        let mut known: Vec<&str> = known.chain(OTHERS).collect();
        known.sort_unstable();
        let hint = did_you_mean(opcode, known.iter().copied()).unwrap_or_else(|| ".".into());
        format!("unknown operation `{opcode}`{hint} The operations are {}", known.join(", "))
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
