//! Code as a certificate holds it, for `#[serde(with)]`.

use katval_ir::bril::{Arith, Literal, Op, Type};
use katval_ir::{Name, Span};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::Hazard;
use crate::symbolic::term::{Operator, Sort};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    names: Vec<Name>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    params: Vec<(Reg, Sort)>,
    insts: Vec<Row>,
}

/// An operation, the register that it writes, and those that it reads.
type Row = (Kind, Option<Reg>, Vec<Reg>);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Copy,
    Move,
    Pass,
    Undef,
    Clear,
    Const(Literal),
    Arith(Arith),
    Select,
    PtrAdd,
    Alloc(Option<Type>),
    Free,
    Load,
    Store,
    Apply(Operator),
    Require,
    Print,
    Call(usize),
    Jump(Pc),
    Branch([Pc; 2]),
    Return,
    Fail,
}

pub(super) fn serialize<S: Serializer>(code: &Code, out: S) -> Result<S::Ok, S::Error> {
    let insts = code.insts.iter().map(row).collect::<Option<_>>();
    let insts = insts.ok_or_else(|| ser::Error::custom("an instruction cannot be stored"))?;
    let (names, params) = (code.names.values().cloned().collect(), code.params.clone());
    Stored { names, params, insts }.serialize(out)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Code, D::Error> {
    let Stored { names, params, insts } = Stored::deserialize(input)?;
    let mut code = Code { names: names.into_iter().collect(), params, ..Code::default() };
    for row in insts {
        let inst = inst(row).ok_or_else(|| de::Error::custom("an instruction is malformed"))?;
        code.push(inst, Span::default());
    }
    Ok(code)
}

fn row(inst: &Inst) -> Option<Row> {
    let kind = match *inst {
        Inst::Copy { .. } => Kind::Copy,
        Inst::Move { .. } => Kind::Move,
        Inst::Pass { .. } => Kind::Pass,
        Inst::Undef(_) => Kind::Undef,
        Inst::Clear(_) => Kind::Clear,
        Inst::Compute { ref op, ty, .. } => match *op {
            Op::Const(literal) => Kind::Const(literal),
            Op::Arith(op) => Kind::Arith(op),
            Op::Select => Kind::Select,
            Op::PtrAdd => Kind::PtrAdd,
            Op::Alloc => Kind::Alloc(ty),
            Op::Free => Kind::Free,
            Op::Load => Kind::Load,
            Op::Store => Kind::Store,
            _ => return None,
        },
        Inst::Apply { operator, .. } => Kind::Apply(operator),
        Inst::Require(..) => Kind::Require,
        Inst::Print(_) => Kind::Print,
        Inst::Call { callee, .. } => Kind::Call(callee),
        Inst::Jump(target) => Kind::Jump(target),
        Inst::Branch(_, targets) => Kind::Branch(targets),
        Inst::Return(_) => Kind::Return,
        Inst::Fail => Kind::Fail,
    };
    let (written, read) = inst.operands();
    Some((kind, written, read.to_vec()))
}

fn inst((kind, dest, args): Row) -> Option<Inst> {
    let compute = |op, ty| Inst::Compute { op, dest, ty, args: args[..].into() };
    Some(match (kind, &args[..]) {
        (Kind::Copy, &[source]) => Inst::Copy { dest: dest?, source },
        (Kind::Move, &[source]) => Inst::Move { dest: dest?, source },
        (Kind::Pass, &[source]) => Inst::Pass { dest: dest?, source },
        (Kind::Undef, []) => Inst::Undef(dest?),
        (Kind::Clear, []) => Inst::Clear(dest?),
        (Kind::Const(literal), _) => compute(Op::Const(literal), None),
        (Kind::Arith(op), _) => compute(Op::Arith(op), None),
        (Kind::Select, _) => compute(Op::Select, None),
        (Kind::PtrAdd, _) => compute(Op::PtrAdd, None),
        (Kind::Alloc(ty), _) => compute(Op::Alloc, ty.filter(|ty| ty.pointee().is_some())),
        (Kind::Free, _) if dest.is_none() => compute(Op::Free, None),
        (Kind::Load, _) => compute(Op::Load, None),
        (Kind::Store, _) if dest.is_none() => compute(Op::Store, None),
        (Kind::Apply(operator), args) => Inst::Apply { operator, dest: dest?, args: args.into() },
        (Kind::Require, &[condition]) => Inst::Require(condition, Hazard::SideCondition),
        (Kind::Print, args) => Inst::Print(args.into()),
        (Kind::Call(callee), args) => Inst::Call { callee, dest, args: args.into() },
        (Kind::Jump(target), []) => Inst::Jump(target),
        (Kind::Branch(targets), &[condition]) => Inst::Branch(condition, targets),
        (Kind::Return, args) => Inst::Return(args.into()),
        (Kind::Fail, []) => Inst::Fail,
        _ => return None,
    })
}
