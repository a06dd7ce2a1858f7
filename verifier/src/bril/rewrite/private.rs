//! Moves allocations that never escape out of the heap and into registers. This is trusted.
//!
//! A program cannot tell which region an allocation got. So a region is as good as a variable of the
//! function if no pointer into it is stored, passed, returned or printed, and it is freed before the
//! function returns. Such a region is *private*. The two sides need not agree on those.
//!
//! A register that points into one holds `undef`. Two more registers go with it: its *owner*, which
//! is the number of the region, and its offset. Copies take all three along. These side conditions
//! make the new code do what the old did:
//!
//! - an instruction of a [`Region`] only ever meets pointers into that region's live allocation;
//! - a region has at most one allocation alive, and none at a return;
//! - no other instruction uses a private pointer. On the `after` side this needs no check, since a
//!   use of `undef` fails, and `after` is shown not to. A `select` only passes the `undef` on.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use katval_ir::bril::{Literal, Op, Type};
use serde::{Deserialize, Serialize};

use super::MAX_SIZE;
use super::splice::Splice;
use crate::bril::Side;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::Hazard;
use crate::symbolic::term::{Operator, Sort};

/// The owner of a register that holds no private pointer.
const SHARED: Literal = Literal::Int(0);
/// The owner of a private pointer whose allocation has been freed.
const FREED: Literal = Literal::Int(-1);

/// A private region, which may be allocated and freed many times.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Region {
    /// The type of the pointers into it. If that is wrong, a store to an array cannot be evaluated.
    pub(crate) ty: Type,
    /// Its `alloc`, `ptradd`, `load`, `store` and `free` instructions, and the places where a
    /// pointer into it is passed to or from an unfolded call.
    pub(crate) places: BTreeSet<Pc>,
    pub(crate) storage: Storage,
}

/// What holds the cells of a private region.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Storage {
    /// A register for each cell, on the side condition that each load and store has this offset.
    Scalars(BTreeMap<Pc, i64>),
    /// One register for all cells.
    Array,
    /// The same, but a new allocation starts with the cells of the last, as one that was hoisted out
    /// of its loop would. That only removes errors, so it is not allowed on the `after` side.
    Reused,
}

/// The registers that stand for one region.
struct Home<'r> {
    region: &'r Region,
    number: Literal,
    is_live: Reg,
    size: Reg,
    /// For an array. Its cells are those of a heap of its own, all in one region.
    cells: Reg,
    scalars: BTreeMap<i64, Reg>,
    /// The registers that may come to point into it.
    pointers: BTreeSet<Reg>,
}

/// What goes with a register that may hold a private pointer.
#[derive(Clone, Copy)]
struct Shadow {
    owner: Reg,
    offset: Reg,
}

type Shadows = BTreeMap<Reg, Shadow>;

pub(super) fn apply(code: &Code, side: Side, regions: &[Region]) -> Option<Code> {
    let mut copies = SecondaryMap::<Reg, Vec<Reg>>::new();
    for inst in &code.insts {
        if let Inst::Copy { dest, source } | Inst::Move { dest, source } = *inst {
            copies[source].push(dest);
        }
    }
    let (mut out, mut shadows, mut homes) = (Splice::new(code), Shadows::new(), Vec::new());
    let (mut home_of, mut room) = (BTreeMap::new(), MAX_SIZE);
    for (region, number) in regions.iter().zip(1..) {
        if region.storage == Storage::Reused && side == Side::After {
            return None;
        }
        home_of.extend(region.places.iter().map(|&pc| (pc, homes.len())));
        let home = Home::new(&mut out, region, number, pointers(code, &copies, region)?)?;
        for &pointer in &home.pointers {
            shadows.entry(pointer).or_insert_with(|| {
                let owner = out.register(&format!("(owner of {})", code.names[pointer]));
                out.set(owner, SHARED);
                Shadow {
                    owner,
                    offset: out.register(&format!("(offset of {})", code.names[pointer])),
                }
            });
        }
        room = room.checked_sub(home.pointers.len())?;
        homes.push(home);
        out.has_room()?;
    }
    out.finish(|out, pc, inst| {
        let home = home_of.get(&pc).map(|&at| &homes[at]);
        let (written, read) = inst.operands();
        if let Inst::Copy { dest, source } | Inst::Move { dest, source } = *inst
            && let Some(from) = shadows.get(&source)
        {
            let to = shadows.get(&dest)?;
            out.keep(pc);
            out.emit(Inst::Move { dest: to.owner, source: from.owner });
            out.emit(Inst::Move { dest: to.offset, source: from.offset });
            return Some(());
        }
        // The first operand of an instruction of a region is its pointer, unless it is a size.
        let is_alloc = matches!(inst, Inst::Compute { op: Op::Alloc, .. });
        let others = read.iter().skip(usize::from(home.is_some() && !is_alloc));
        for shadow in others.filter_map(|it| shadows.get(it)).filter(|_| side == Side::Before) {
            out.guarantee_that(shadow.owner, SHARED);
        }
        if matches!(inst, Inst::Return(_)) {
            homes.iter().for_each(|home| out.guarantee_that(home.is_live, Literal::Bool(false)));
        }
        match home {
            // The new instructions would lose the side condition that the old one stands for.
            Some(_) if code.guaranteed.contains(&pc) => return None,
            Some(home) => home.replace(out, &shadows, pc, inst)?,
            None => out.keep(pc),
        }
        match (written.and_then(|it| shadows.get(&it)), home.filter(|_| makes_pointer(inst))) {
            (Some(shadow), None) => out.set(shadow.owner, SHARED),
            (Some(shadow), Some(home)) => {
                out.set(shadow.owner, home.number);
                out.emit(Inst::Undef(written?));
            }
            (None, _) => {}
        }
        Some(())
    })
}

/// Whether `inst`, as an instruction of a region, gives a pointer into it.
fn makes_pointer(inst: &Inst) -> bool {
    matches!(inst, Inst::Compute { op: Op::Alloc | Op::PtrAdd, .. } | Inst::Pass { .. })
}

/// The registers that the instructions of `region` give pointers to, and their `copies`.
fn pointers(
    code: &Code,
    copies: &SecondaryMap<Reg, Vec<Reg>>,
    region: &Region,
) -> Option<BTreeSet<Reg>> {
    let (mut pending, mut found) = (Vec::new(), BTreeSet::new());
    for &pc in &region.places {
        let inst = code.insts.get(pc)?;
        pending.extend(inst.operands().0.filter(|_| makes_pointer(inst)));
    }
    while let Some(register) = pending.pop() {
        if found.insert(register) {
            pending.extend(&copies[register]);
        }
    }
    Some(found)
}

impl<'r> Home<'r> {
    /// Makes the registers, and gives them their values on entry.
    fn new(
        out: &mut Splice,
        region: &'r Region,
        number: i64,
        pointers: BTreeSet<Reg>,
    ) -> Option<Self> {
        let [is_live, size, cells] =
            ["(allocated)", "(size)", "(cells)"].map(|it| out.register(it));
        let mut home = Home {
            region,
            number: Literal::Int(number),
            is_live,
            size,
            cells,
            scalars: BTreeMap::new(),
            pointers,
        };
        region.ty.pointee()?;
        out.set(is_live, Literal::Bool(false));
        match &region.storage {
            Storage::Scalars(offsets) => {
                for &offset in offsets.values() {
                    home.scalars
                        .entry(offset)
                        .or_insert_with(|| out.register(&format!("(cell {offset})")));
                }
            }
            Storage::Array => {}
            Storage::Reused => home.forget_cells(out),
        }
        Some(home)
    }

    /// Emits what an instruction of the region does, but for the owner and value of a new pointer.
    fn replace(&self, out: &mut Splice, shadows: &Shadows, pc: Pc, inst: &Inst) -> Option<()> {
        let (dest, args) = inst.operands();
        let new_offset = || Some(shadows.get(&dest?)?.offset);
        if let (Inst::Compute { op: Op::Alloc, .. }, &[size]) = (inst, args) {
            let name = out.name(dest?).clone();
            out.note(format!("the allocation of `{name}` does not escape, and becomes variables"));
            self.allocate(out, size);
            out.set(new_offset()?, Literal::Int(0));
            return Some(());
        }
        let Shadow { owner, offset } = *shadows.get(args.first()?)?;
        out.guarantee_that(owner, self.number);
        match (inst, args) {
            (Inst::Pass { .. }, _) => out.emit(Inst::Move { dest: new_offset()?, source: offset }),
            (Inst::Compute { op: Op::PtrAdd, .. }, &[_, step]) => {
                let sum = out.apply(Operator::Add, &[offset, step]);
                out.emit(Inst::Move { dest: new_offset()?, source: sum });
            }
            (Inst::Compute { op: Op::Free, .. }, [_]) => self.free(out, shadows, offset),
            (Inst::Compute { op: Op::Load, .. }, [_]) => {
                let source = match self.cell(out, pc, offset)? {
                    Cell::Scalar(register) => register,
                    Cell::Element(address) => {
                        let is_written = out.apply(Operator::Written, &[self.cells, address]);
                        out.emit(Inst::Require(is_written, Hazard::Unwritten));
                        out.apply(Operator::Load, &[self.cells, address])
                    }
                };
                out.emit(Inst::Pass { dest: dest?, source });
            }
            (Inst::Compute { op: Op::Store, .. }, &[_, value]) => {
                match self.cell(out, pc, offset)? {
                    Cell::Scalar(dest) => out.emit(Inst::Pass { dest, source: value }),
                    Cell::Element(address) => {
                        let source = out.apply(Operator::Store, &[self.cells, address, value]);
                        out.emit(Inst::Move { dest: self.cells, source });
                    }
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn allocate(&self, out: &mut Splice, size: Reg) {
        let zero = out.constant(Literal::Int(0));
        let is_positive = out.apply(Operator::Less, &[zero, size]);
        out.emit(Inst::Require(is_positive, Hazard::Size));
        out.guarantee_that(self.is_live, Literal::Bool(false));
        out.set(self.is_live, Literal::Bool(true));
        out.emit(Inst::Move { dest: self.size, source: size });
        self.scalars.values().for_each(|&cell| out.emit(Inst::Clear(cell)));
        if self.region.storage == Storage::Array {
            self.forget_cells(out);
        }
    }

    fn free(&self, out: &mut Splice, shadows: &Shadows, offset: Reg) {
        let [zero, number, freed] =
            [Literal::Int(0), self.number, FREED].map(|it| out.constant(it));
        let is_start = out.apply(Operator::Same, &[offset, zero]);
        out.emit(Inst::Require(is_start, Hazard::Free));
        out.set(self.is_live, Literal::Bool(false));
        for owner in self.pointers.iter().map(|pointer| shadows[pointer].owner) {
            let dangles = out.apply(Operator::Same, &[owner, number]);
            let source = out.apply(Operator::Ite, &[dangles, freed, owner]);
            out.emit(Inst::Move { dest: owner, source });
        }
    }

    /// Checks the bounds of the load or store at `pc`, and says where its cell is.
    fn cell(&self, out: &mut Splice, pc: Pc, offset: Reg) -> Option<Cell> {
        let minus_one = out.constant(Literal::Int(-1));
        for ordered in [[minus_one, offset], [offset, self.size]] {
            let holds = out.apply(Operator::Less, &ordered);
            out.emit(Inst::Require(holds, Hazard::Bounds));
        }
        if let Storage::Scalars(offsets) = &self.region.storage {
            let index = offsets.get(&pc)?;
            out.guarantee_that(offset, Literal::Int(*index));
            return Some(Cell::Scalar(self.scalars[index]));
        }
        let region = self.array(out);
        Some(Cell::Element(out.apply(Operator::Pointer, &[region, offset])))
    }

    /// The region in which an array's cells lie. Any would do, so long as it is always the same.
    fn array(&self, out: &mut Splice) -> Reg {
        let shape = out.apply(Operator::Input(0, Sort::Shape), &[]);
        out.apply(Operator::NewRegion(self.region.ty), &[shape])
    }

    fn forget_cells(&self, out: &mut Splice) {
        let (cells, region) = (out.apply(Operator::Input(1, Sort::Cells), &[]), self.array(out));
        let source = out.apply(Operator::Forget, &[cells, region]);
        out.emit(Inst::Move { dest: self.cells, source });
    }
}

enum Cell {
    /// The register that is the cell.
    Scalar(Reg),
    /// A register with the cell's address among the cells of the array.
    Element(Reg),
}
