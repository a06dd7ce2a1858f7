//! Values and arrays to try as arguments.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use fastrand::Rng;
use katval_ir::bril::{Arguments, Cell, Function, Literal, Op, Program, Type};
use rustc_hash::FxBuildHasher;

const SMALL_INTS: [i64; 10] = [0, 1, 2, 3, -1, 5, 4, 7, 10, -2];
pub(super) const SMALL_FLOATS: [f64; 8] = [0.0, 1.0, 2.0, -1.0, 0.5, -0.0, 0.1, 3.0];
const SMALL_CHARS: [char; 4] = ['a', 'b', '0', 'Z'];
const EDGE_FLOATS: [f64; 9] =
    [1e16, -1e16, 1e-16, 1e308, f64::MAX, 5e-324, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const EDGE_CHARS: [char; 5] = ['~', 'é', '\u{d7ff}', '\u{e000}', char::MAX];
/// The lengths of arrays. Most hold a square matrix of a small size.
const LENGTHS: [usize; 8] = [4, 16, 1, 9, 2, 32, 3, 128];
/// The longest array that a constant of the programs may ask for, and the longest of pointers.
const MAX_LENGTH: usize = 2048;
const MAX_POINTERS: usize = 8;
/// Once an input has this many arrays, each further one gets a single cell.
const MAX_ARRAYS: usize = 32;

pub(super) struct Inputs {
    types: Vec<Type>,
    sample: Option<Arguments>,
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
            sample: function.parse_arguments(words).ok(),
            constants: constants.into_iter().collect(),
            rng: Rng::with_seed(0),
        }
    }

    /// The arguments that the program came with, or the only ones that the function can have.
    pub(super) fn sample(&self) -> Option<Arguments> {
        self.sample.clone()
    }

    /// Small values: first the same for every parameter, then mixed.
    pub(super) fn small(&mut self, turn: usize) -> Arguments {
        let mut args = Arguments::default();
        for position in 0..self.types.len() {
            let value = match self.types[position] {
                ty if ty.pointee().is_some() => {
                    self.pointer(ty, LENGTHS[turn % LENGTHS.len()], turn >= 4, &mut args)
                }
                ty if turn < 4 => Cell::Scalar(small_value(ty, turn)),
                ty => Cell::Scalar(small_value(ty, self.rng.usize(..840))),
            };
            args.values.push(value);
        }
        args
    }

    /// New arguments, which are often a variation on some that reached something new.
    pub(super) fn next(&mut self, turn: usize, fruitful: &[Arguments]) -> Arguments {
        let mut args = match self.rng.choice(fruitful) {
            Some(args) if turn > 16 && self.rng.u8(..4) > 0 => args.clone(),
            _ => self.small(turn / 2),
        };
        let count = args.values.len();
        let changes = if turn > 16 { 1 + self.rng.usize(..=count) / 2 } else { 0 };
        for _ in 0..changes.min(count) {
            let (position, other) = (self.rng.usize(..count), self.rng.usize(..count));
            let (value, neighbour) = (args.values[position], args.values[other]);
            args.values[position] =
                self.vary_cell(value, self.types[position], neighbour, &mut args);
        }
        args
    }

    /// A pointer of type `ty` into a new array, or if it `may_alias`, sometimes into an old one.
    fn pointer(&mut self, ty: Type, length: usize, may_alias: bool, args: &mut Arguments) -> Cell {
        let element = ty.pointee().unwrap_or(ty);
        let alike =
            args.arrays.iter().enumerate().take(MAX_ARRAYS).filter(|(_, it)| it.0 == element);
        let alike: Vec<usize> = alike.map(|(allocation, _)| allocation).collect();
        if let Some(allocation) =
            self.rng.choice(alike).filter(|_| may_alias && self.rng.u8(..3) == 0)
        {
            return Cell::Pointer { allocation, offset: self.rng.i64(-2..=2).max(0) };
        }
        let count = match element.pointee() {
            _ if args.arrays.len() >= MAX_ARRAYS => 1,
            Some(inner) if inner.pointee().is_some() => 1,
            Some(_) => length.min(MAX_POINTERS),
            None => length,
        };
        // The array takes its place first, so that what it points to counts as allocated.
        let (allocation, pattern) = (args.arrays.len(), self.rng.u8(..5));
        args.arrays.push((element, vec![Cell::Unwritten; count]));
        for at in 0..count {
            args.arrays[allocation].1[at] = match (element, pattern) {
                _ if element.pointee().is_some() => self.pointer(element, length, false, args),
                (Type::INT, 0) => Cell::Scalar(Literal::Int(at as i64)),
                (Type::INT, 1) => Cell::Scalar(Literal::Int(self.rng.i64(0..count as i64))),
                (Type::INT, 2) => Cell::Scalar(Literal::Int(self.rng.i64(0..2))),
                _ => Cell::Scalar(small_value(element, self.rng.usize(..840))),
            };
        }
        Cell::Pointer { allocation, offset: 0 }
    }

    /// A variation on `cell`, which is of type `ty`. For a pointer, it may be the array that varies.
    fn vary_cell(&mut self, cell: Cell, ty: Type, neighbour: Cell, args: &mut Arguments) -> Cell {
        let (allocation, offset) = match (cell, neighbour) {
            (Cell::Scalar(value), Cell::Scalar(other)) => {
                return Cell::Scalar(self.vary(value, other));
            }
            (Cell::Scalar(value), _) => return Cell::Scalar(self.vary(value, value)),
            (Cell::Pointer { allocation, offset }, _) => (allocation, offset),
            _ => return cell,
        };
        let (element, length) = (args.arrays[allocation].0, args.arrays[allocation].1.len());
        let at = self.rng.usize(..length) >> self.rng.u8(..4);
        match self.rng.u8(..10) {
            0 => return Cell::Pointer { allocation, offset: offset + self.rng.i64(-1..=2) },
            1 => return Cell::Pointer { allocation, offset: at as i64 },
            2 | 3 => {
                let length = self.length();
                return self.pointer(ty, length, true, args);
            }
            4 => args.arrays[allocation].1[at] = Cell::Unwritten,
            _ => {
                let inner = args.arrays[allocation].1[at];
                args.arrays[allocation].1[at] = self.vary_cell(inner, element, neighbour, args);
            }
        }
        cell
    }

    /// A usual length, or one that a constant of the programs would fit in.
    fn length(&mut self) -> usize {
        let usual = LENGTHS[self.rng.usize(..LENGTHS.len())];
        match self.rng.choice(&self.constants) {
            Some(&Literal::Int(size))
                if self.rng.bool() && (4..MAX_LENGTH as i64).contains(&size) =>
            {
                size as usize + self.rng.usize(..2)
            }
            _ => usual,
        }
    }

    fn vary(&mut self, value: Literal, neighbour: Literal) -> Literal {
        let ty = value.ty();
        let constants: Vec<Literal> =
            self.constants.iter().copied().filter(|it| it.ty() == ty).collect();
        let base = match self.rng.u8(..9) {
            0 | 1 => small_value(ty, self.rng.usize(..840)),
            2 | 3 => self.rng.choice(constants.iter().copied()).unwrap_or(value),
            4 if neighbour.ty() == ty => neighbour,
            5 | 6 => self.unusual(ty),
            // What is at an extreme is often not an argument, but its sum with a constant.
            7 if let Some(Literal::Int(constant)) = self.rng.choice(constants.iter().copied()) => {
                let distance = if self.rng.bool() { constant } else { constant.wrapping_neg() };
                Literal::Int(i64::MIN.wrapping_add(distance))
            }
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

pub(super) fn small_value(ty: Type, choice: usize) -> Literal {
    match ty {
        Type::INT => Literal::Int(SMALL_INTS[choice % SMALL_INTS.len()]),
        Type::FLOAT => Literal::float(SMALL_FLOATS[choice % SMALL_FLOATS.len()]),
        Type::CHAR => Literal::Char(SMALL_CHARS[choice % SMALL_CHARS.len()]),
        _ => Literal::Bool(choice % 2 == 1),
    }
}

/// The values, and then the cells of each array. A *position* counts in this order.
pub(super) fn cells(args: &Arguments) -> impl Iterator<Item = Cell> {
    args.values.iter().chain(args.arrays.iter().flat_map(|array| &array.1)).copied()
}

pub(super) fn cells_mut(args: &mut Arguments) -> impl Iterator<Item = &mut Cell> {
    args.values.iter_mut().chain(args.arrays.iter_mut().flat_map(|array| &mut array.1))
}

/// `args` with `cell` at `position`.
pub(super) fn with(args: &Arguments, position: usize, cell: Cell) -> Arguments {
    let mut args = args.clone();
    cells_mut(&mut args).nth(position).into_iter().for_each(|it| *it = cell);
    args
}

/// The size of the largest integer.
pub(super) fn magnitude(args: &Arguments) -> u64 {
    let size = |cell| if let Cell::Scalar(Literal::Int(it)) = cell { it.unsigned_abs() } else { 0 };
    cells(args).map(size).max().unwrap_or(0)
}

/// Stands for `args` in a set of inputs, where their arrays would take too much room.
pub(super) fn fingerprint(args: &Arguments) -> u64 {
    FxBuildHasher.hash_one(args)
}
