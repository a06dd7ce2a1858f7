//! The circuit of each term. A Boolean is one bit, and every other scalar is 64.

use std::collections::BTreeMap;

use batsat::Lit;
use katval_ir::bril::{Arith, Literal, Type};
use rustc_hash::FxHashMap;

use super::Products;
use super::circuit::Circuit;
use super::words::{Word, sign};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

const WIDTH: usize = 64;
const FLOAT: Sort = Sort::Value(Type::FLOAT);
const CHAR: Sort = Sort::Value(Type::CHAR);

pub(super) struct Encoder<'t> {
    terms: &'t Terms,
    products: Products,
    pub(super) circuit: Circuit,
    words: FxHashMap<Term, Word>,
    leaves: Vec<Term>,
}

impl<'t> Encoder<'t> {
    pub(super) fn new(terms: &'t Terms, products: Products, budget: usize) -> Self {
        let circuit = Circuit::new(budget);
        Encoder { terms, products, circuit, words: FxHashMap::default(), leaves: Vec::new() }
    }

    /// Requires `fact` to have this value. `None` if it is no Boolean, or the budget runs out.
    pub(super) fn require(&mut self, fact: Term, value: bool) -> Option<()> {
        let mut pending = vec![Some(fact).filter(|&it| self.terms.sort(it) == Sort::BOOL)?];
        while let Some(&term) = pending.last() {
            self.circuit.spend(1);
            (self.circuit.steps_left() > 0).then_some(())?;
            if self.words.contains_key(&term) {
                pending.pop();
                continue;
            }
            let (operator, operands) = self.terms.view(term);
            let word = if !self.has_circuit(operator, operands) {
                self.leaf(term)
            } else if let Some(&next) = operands.iter().find(|it| !self.words.contains_key(it)) {
                pending.push(next);
                continue;
            } else {
                self.operation(operator, operands)?
            };
            self.words.insert(term, word);
        }
        let bit = self.words[&fact][0];
        self.circuit.require_any(&[if value { bit } else { !bit }]);
        Some(())
    }

    /// The leaves in the solution just found.
    pub(super) fn model(&self) -> BTreeMap<Term, Literal> {
        let literal = |leaf: Term| {
            let bits = self.words[&leaf].iter().rev();
            let number = bits.fold(0, |high, &bit| high << 1 | u64::from(self.circuit.value(bit)));
            Some(match self.terms.sort(leaf) {
                Sort::BOOL => Literal::Bool(number == 1),
                FLOAT => Literal::Float(number),
                CHAR => Literal::Char(char::from_u32(number.try_into().ok()?)?),
                _ => Literal::Int(number.cast_signed()),
            })
        };
        self.leaves.iter().filter_map(|&leaf| Some((leaf, literal(leaf)?))).collect()
    }

    fn has_circuit(&self, operator: Operator, operands: &[Term]) -> bool {
        use Arith::{Bitand, BitsToFloat, CharToInt, Div, Feq, Fle, FloatToBits, Flt, IntToChar};
        use Operator::{Add, And, Const, IsChar, Ite, Less, Mul, Not, Same, Scalar};
        let is_exact = self.products == Products::Exact;
        let last = operands.last().and_then(|&it| self.terms.as_int(it));
        match operator {
            Const(_) | Add | Less | Not | And | Ite | IsChar => true,
            Same => matches!(self.terms.sort(operands[0]), Sort::INT | FLOAT | CHAR),
            Mul => is_exact || last.is_some(),
            Scalar(Div) => is_exact || last.is_some_and(|it| it.unsigned_abs().is_power_of_two()),
            Scalar(Bitand | Arith::Shl | Arith::Shr | Feq | Flt | Fle) => true,
            Scalar(CharToInt | IntToChar | FloatToBits | BitsToFloat) => true,
            _ => false,
        }
    }

    fn leaf(&mut self, term: Term) -> Word {
        let sort = self.terms.sort(term);
        let width = if sort == Sort::BOOL { 1 } else { WIDTH };
        let word: Word = (0..width).map(|_| self.circuit.fresh()).collect();
        if sort == CHAR {
            let is_char = is_char(&mut self.circuit, &word);
            self.circuit.require_any(&[is_char]);
        }
        self.leaves.push(term);
        word
    }

    /// The circuit of an operator that has one, on operands that have theirs.
    fn operation(&mut self, operator: Operator, operands: &[Term]) -> Option<Word> {
        use Operator::Scalar;
        let words: Vec<&[Lit]> = operands.iter().map(|it| &*self.words[it]).collect();
        let circuit = &mut self.circuit;
        Some(match (operator, &words[..]) {
            (Operator::Const(literal), []) => match literal {
                Literal::Bool(value) => vec![circuit.constant(value)],
                Literal::Int(value) => circuit.word(value.cast_unsigned(), WIDTH),
                Literal::Float(bits) => circuit.word(bits, WIDTH),
                Literal::Char(value) => circuit.word(value.into(), WIDTH),
                _ => return None,
            },
            (Operator::Add, [x, y]) => circuit.add(x, y),
            (Operator::Mul, [x, y]) => circuit.multiply(x, y),
            (Operator::Less, [x, y]) => vec![circuit.less(x, y)],
            (Operator::Same, [x, y])
                if self.terms.sort(operands[0]) == FLOAT && !self.terms.nans_differ() =>
            {
                let (is_equal, [x, y]) =
                    (circuit.equal(x, y), [x, y].map(|it| is_nan(circuit, it)));
                let are_nans = circuit.and(x, y);
                vec![circuit.or(is_equal, are_nans)]
            }
            (Operator::Same, [x, y]) => vec![circuit.equal(x, y)],
            (Operator::Not, [x]) => vec![!x[0]],
            (Operator::And | Scalar(Arith::Bitand), [x, y]) => circuit.bitand(x, y),
            (Operator::Ite, [condition, x, y]) => circuit.select_word(condition[0], x, y),
            (Operator::IsChar, [x]) => vec![is_char(circuit, x)],
            (Scalar(Arith::Div), [x, y]) => circuit.divide(x, y),
            (Scalar(op @ (Arith::Shl | Arith::Shr)), [x, y]) => {
                circuit.shift(x, y, op == Arith::Shl)
            }
            (Scalar(Arith::CharToInt | Arith::FloatToBits | Arith::BitsToFloat), [x]) => x.to_vec(),
            (Scalar(Arith::IntToChar), [x]) => {
                let is_char = is_char(circuit, x);
                circuit.bitand(x, &[is_char; WIDTH])
            }
            (Scalar(op), [x, y]) => vec![compare_floats(circuit, op, [x, y])?],
            _ => return None,
        })
    }
}

fn is_char(circuit: &mut Circuit, x: &[Lit]) -> Lit {
    let [below_surrogates, below_private, below_end] =
        [0xd800, 0xe000, 0x11_0000].map(|bound| circuit.below(x, &circuit.word(bound, WIDTH)));
    circuit.select(below_private, below_surrogates, below_end)
}

fn is_nan(circuit: &mut Circuit, x: &[Lit]) -> Lit {
    let infinity = circuit.word(f64::INFINITY.to_bits(), WIDTH - 1);
    circuit.below(&infinity, &x[..WIDTH - 1])
}

/// Floats that are no NaNs are ordered as their magnitudes are, negated where the sign is set.
fn compare_floats(circuit: &mut Circuit, op: Arith, floats: [&[Lit]; 2]) -> Option<Lit> {
    let [x, y] = floats.map(|it| {
        let magnitude = [&it[..WIDTH - 1], &[circuit.constant(false)]].concat();
        circuit.negate_if(sign(it), &magnitude)
    });
    let holds = match op {
        Arith::Feq => circuit.equal(&x, &y),
        Arith::Flt => circuit.less(&x, &y),
        Arith::Fle => !circuit.less(&y, &x),
        _ => return None,
    };
    let nans = floats.map(|it| is_nan(circuit, it));
    let is_unordered = circuit.any(&nans);
    Some(circuit.and(holds, !is_unordered))
}
