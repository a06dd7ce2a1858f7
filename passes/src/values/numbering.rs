//! Global value numbering: which values are equal, and which variable holds one at a place.

use cranelift_entity::SecondaryMap;
use katval_ir::BlockId;
use katval_ir::bril::{Arith, Literal, Op, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ssa::{Def, Ssa, UNSET, Value};

/// How many equal values are tried in the search for a holder.
const MAX_TRIES: usize = 16;

/// For each value, the first that is known to equal it.
pub(crate) struct Numbering<'a> {
    pub(crate) ssa: &'a Ssa,
    number: SecondaryMap<Value, Value>,
    members: SecondaryMap<Value, Vec<Value>>,
    /// The nearest equal value that dominates a value.
    above: SecondaryMap<Value, Option<Value>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Phi(BlockId, SmallVec<[Value; 2]>),
    Op(Op, SmallVec<[Value; 2]>),
}

impl<'a> Numbering<'a> {
    /// Equates copies with their sources, and the results of an operation that is `repeatable`
    /// on equal operands.
    pub(crate) fn new(ssa: &'a Ssa, repeatable: impl Fn(&Op) -> bool) -> Self {
        let (number, members, above) = Default::default();
        let mut this = Numbering { ssa, number, members, above };
        ssa.values().for_each(|value| this.number[value] = value);
        let mut known = FxHashMap::default();
        for value in ssa.values().filter(|&value| ssa[value].var.is_some()) {
            let operands: SmallVec<_> = ssa[value].operands.iter().map(|&it| this.of(it)).collect();
            let mut first = |key| *known.entry(key).or_insert(value);
            let number = match &ssa[value].def {
                Def::Instr(Op::Id) => sole_source(&operands, value).unwrap_or(value),
                Def::Phi => sole_source(&operands, value)
                    .unwrap_or_else(|| first(Key::Phi(ssa[value].block, operands))),
                Def::Instr(op) if repeatable(op) => first(canonical(op, operands)),
                _ => value,
            };
            this.number[value] = number;
            let above = this.dominating(number, value).next();
            this.above[value] = above;
            this.members[number].push(value);
        }
        this
    }

    /// The numbering that knows every pure operation.
    pub(crate) fn of_arithmetic(ssa: &'a Ssa) -> Self {
        Numbering::new(ssa, |op| op.effects().is_pure())
    }

    pub(crate) fn of(&self, value: Value) -> Value {
        self.number[value]
    }

    /// The operation that computes `value`, and the numbers of its two operands.
    pub(crate) fn binary(&self, value: Value) -> Option<(Arith, Value, Value)> {
        let (op, &[left, right]) = self.ssa.arith(self.of(value))? else { return None };
        Some((op, self.of(left), self.of(right)))
    }

    /// The number of `x`, if `value` is `not x`.
    pub(crate) fn negated(&self, value: Value) -> Option<Value> {
        let (Arith::Not, &[inner]) = self.ssa.arith(self.of(value))? else { return None };
        Some(self.of(inner))
    }

    pub(crate) fn int(&self, value: Value) -> Option<i64> {
        if let Literal::Int(int) = self.ssa.literal(self.of(value))? { Some(int) } else { None }
    }

    /// The variable that has held something equal to `value` for longest, just before `place`.
    pub(crate) fn holder(&self, value: Value, place: Value) -> Option<Var> {
        let number = self.of(value);
        let nearest = self.dominating(number, place).take(MAX_TRIES);
        let holders = nearest.chain([number]).filter_map(|member| self.ssa.holder(member, place));
        holders.last()
    }

    /// The values with this `number` that dominate `place`, nearest first.
    fn dominating(&self, number: Value, place: Value) -> impl Iterator<Item = Value> {
        let members = &self.members[number];
        let last = members[..members.partition_point(|&member| member < place)].last().copied();
        let chain = std::iter::successors(last, |&member| self.above[member]);
        chain.skip_while(move |&member| !self.ssa.dominates(member, place))
    }
}

/// The one earlier value that the phi or copy `value` can take.
fn sole_source(operands: &[Value], value: Value) -> Option<Value> {
    let mut others = operands.iter().copied().filter(|&operand| operand != value);
    let first = others.next().filter(|&first| first != UNSET && first < value)?;
    others.all(|other| other == first).then_some(first)
}

/// One key for the ways of writing an operation with its operands swapped.
fn canonical(op: &Op, mut operands: SmallVec<[Value; 2]>) -> Key {
    if let &Op::Arith(op) = op
        && let Some(mirrored) = mirror(op).filter(|_| !operands.is_sorted())
    {
        operands.reverse();
        return Key::Op(Op::Arith(mirrored), operands);
    }
    Key::Op(op.clone(), operands)
}

/// The operation that gives the same result with the operands swapped.
pub(crate) fn mirror(op: Arith) -> Option<Arith> {
    use Arith::*;
    const PAIRS: [(Arith, Arith); 6] =
        [(Lt, Gt), (Le, Ge), (Flt, Fgt), (Fle, Fge), (Clt, Cgt), (Cle, Cge)];
    if matches!(op, Add | Mul | Eq | And | Or | Feq | Ceq) {
        return Some(op);
    }
    PAIRS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|it| it.0 == op).map(|it| it.1)
}

/// The comparison with the opposite result. Floats have none, because of NaN.
pub(crate) fn opposite(op: Arith) -> Option<Arith> {
    use Arith::*;
    const PAIRS: [(Arith, Arith); 4] = [(Lt, Ge), (Le, Gt), (Clt, Cge), (Cle, Cgt)];
    PAIRS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|it| it.0 == op).map(|it| it.1)
}
