//! Values to try as arguments, and simpler ones to try in their place.

use std::collections::BTreeSet;

use fastrand::Rng;
use katval_ir::bril::{Function, Literal, Op, Program, Type};

use super::Args;

const SMALL_INTS: [i64; 10] = [0, 1, 2, 3, -1, 5, 4, 7, 10, -2];
const SMALL_FLOATS: [f64; 8] = [0.0, 1.0, 2.0, -1.0, 0.5, -0.0, 0.1, 3.0];
const SMALL_CHARS: [char; 4] = ['a', 'b', '0', 'Z'];
const EDGE_FLOATS: [f64; 9] =
    [1e16, -1e16, 1e-16, 1e308, f64::MAX, 5e-324, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const EDGE_CHARS: [char; 5] = ['~', 'é', '\u{d7ff}', '\u{e000}', char::MAX];

pub(super) struct Inputs {
    types: Vec<Type>,
    sample: Option<Args>,
    /// The constants of both programs.
    constants: Vec<Literal>,
    rng: Rng,
}

impl Inputs {
    pub(super) fn new(programs: [&Program; 2], function: &Function) -> Inputs {
        let words = programs.iter().find_map(|program| program.sample_args.as_deref());
        let words = words.filter(|_| &*function.name == "main").unwrap_or_default();
        let instrs = programs.iter().flat_map(|it| &it.functions).flat_map(Function::instrs);
        let constants: BTreeSet<Literal> = instrs
            .filter_map(|instr| if let Op::Const(value) = instr.op { Some(value) } else { None })
            .collect();
        Inputs {
            types: function.params.iter().map(|param| param.ty).collect(),
            sample: function.parse_args(words).ok(),
            constants: constants.into_iter().collect(),
            rng: Rng::with_seed(0),
        }
    }

    /// The arguments that the program came with, or the only ones that the function can have.
    pub(super) fn sample(&self) -> Option<Args> {
        self.sample.clone()
    }

    /// Small values: first the same for every parameter, then mixed.
    pub(super) fn small(&mut self, turn: usize) -> Args {
        let pick = |ty| small_value(ty, if turn < 4 { turn } else { self.rng.usize(..840) });
        self.types.iter().copied().map(pick).collect()
    }

    /// New arguments, which are often a variation on some that reached something new.
    pub(super) fn next(&mut self, turn: usize, fruitful: &[Args]) -> Args {
        let mut args = match self.rng.choice(fruitful) {
            Some(args) if turn > 16 && self.rng.u8(..4) > 0 => args.clone(),
            _ => self.small(turn / 2),
        };
        let changes = if turn > 16 { 1 + self.rng.usize(..=args.len()) / 2 } else { 0 };
        for _ in 0..changes.min(args.len()) {
            let (position, other) = (self.rng.usize(..args.len()), self.rng.usize(..args.len()));
            args[position] = self.vary(args[position], args[other]);
        }
        args
    }

    fn vary(&mut self, value: Literal, neighbour: Literal) -> Literal {
        let ty = value.ty();
        let constants: Vec<Literal> =
            self.constants.iter().copied().filter(|it| it.ty() == ty).collect();
        let base = match self.rng.u8(..8) {
            0 | 1 => small_value(ty, self.rng.usize(..840)),
            2 | 3 => self.rng.choice(constants).unwrap_or(value),
            4 if neighbour.ty() == ty => neighbour,
            5 | 6 => self.unusual(ty),
            _ => value,
        };
        match (base, self.rng.u8(..8)) {
            (Literal::Int(value), 0..3) => Literal::Int(value.wrapping_add(self.rng.i64(-2..=2))),
            (Literal::Int(value), 3) => Literal::Int(value.wrapping_neg()),
            (Literal::Float(bits), 0) => Literal::float(-f64::from_bits(bits)),
            _ => base,
        }
    }

    fn unusual(&mut self, ty: Type) -> Literal {
        let rng = &mut self.rng;
        match (ty, rng.u8(..4)) {
            (Type::INT, 0) => Literal::Int(if rng.bool() { i64::MAX } else { i64::MIN }),
            (Type::INT, 1) => Literal::Int(1 << rng.u32(..64)),
            (Type::INT, 2) => Literal::Int(rng.i64(..) >> rng.u32(..64)),
            (Type::INT, _) => Literal::Int(rng.i64(-20..200)),
            (Type::FLOAT, 0) => Literal::float(rng.choice(EDGE_FLOATS).unwrap_or(0.0)),
            (Type::FLOAT, _) => Literal::float(f64::from(rng.i32(-100_000..100_000)) / 1000.0),
            (Type::CHAR, 0) => Literal::Char(rng.choice(EDGE_CHARS).unwrap_or('a')),
            (Type::CHAR, _) => Literal::Char(rng.alphanumeric()),
            _ => Literal::Bool(rng.bool()),
        }
    }
}

fn small_value(ty: Type, choice: usize) -> Literal {
    match ty {
        Type::INT => Literal::Int(SMALL_INTS[choice % SMALL_INTS.len()]),
        Type::FLOAT => Literal::float(SMALL_FLOATS[choice % SMALL_FLOATS.len()]),
        Type::CHAR => Literal::Char(SMALL_CHARS[choice % SMALL_CHARS.len()]),
        _ => Literal::Bool(choice % 2 == 1),
    }
}

/// The size of the largest integer.
pub(super) fn magnitude(args: &[Literal]) -> u64 {
    let sizes =
        args.iter().map(|arg| if let Literal::Int(value) = arg { value.unsigned_abs() } else { 0 });
    sizes.max().unwrap_or(0)
}

/// Values that are simpler than `value`, the simplest first.
pub(super) fn simpler(value: Literal) -> Vec<Literal> {
    let small = |count| (0..count).map(|choice| small_value(value.ty(), choice));
    match value {
        Literal::Int(value) => {
            let nearer = (1..63).map(|shift| value - value / (1 << shift));
            let size = |value: i64| (value.unsigned_abs(), value < 0);
            let candidates = [0, 1, -1, 2, value.wrapping_abs(), value - value.signum()]
                .into_iter()
                .chain(nearer);
            let ordered: BTreeSet<_> =
                candidates.filter(|&it| size(it) < size(value)).map(|it| (size(it), it)).collect();
            ordered.into_iter().map(|(_, it)| Literal::Int(it)).collect()
        }
        Literal::Float(_) => small(SMALL_FLOATS.len()).take_while(|&it| it != value).collect(),
        _ => small(1).filter(|&it| it != value).collect(),
    }
}
