//! `promote`: gives each cell of a private allocation a variable, and removes the allocation.
//!
//! An allocation is private if its pointer is only copied, moved by constants, loaded from, stored to
//! and freed. It must be freed on every path, since a leak is something that callers can see.
//!
//! A pointer that was stored in a promoted cell may be private afterwards. That is left to the next
//! run of the pass, so that each run is one step for the validator.

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use katval_ir::analysis::BlockMap;
use katval_ir::bril::{Function, Op, Type};

use crate::Context;
use crate::draft::new_var;
use crate::values::numbering::Numbering;
use crate::values::ssa::{Def, Ssa, Value};
use crate::values::webs::lower_shadows;

/// An allocation, and everything that is done with it.
struct Private {
    alloc: Value,
    cell_type: Type,
    /// The loads and stores of each cell.
    cells: BTreeMap<i64, Vec<Value>>,
    /// The instructions that make pointers into it, the `alloc` among them.
    pointers: Vec<Value>,
    frees: Vec<Value>,
}

pub(crate) fn run(function: &mut Function, _: &Context) -> bool {
    lower_shadows(function);
    let ssa = Ssa::new(function);
    let (numbering, live) = (Numbering::of_arithmetic(&ssa), ssa.live());
    let allocs = ssa.values().filter(|&value| ssa.op(value) == Some(&Op::Alloc));
    let private = allocs.filter_map(|alloc| Private::new(&numbering, &live, alloc));
    let private: Vec<_> = private.filter(|it| it.is_always_freed(function, &ssa)).collect();

    let mut removed = EntitySet::new();
    for allocation in private {
        let name = ssa[allocation.alloc].var.map(|var| function.vars[var].clone());
        for (offset, accesses) in allocation.cells {
            let cell =
                new_var(function, &format!("{}.at{offset}", name.as_deref().unwrap_or("cell")));
            for access in accesses {
                let instr = ssa.instr_mut(function, access);
                if std::mem::replace(&mut instr.op, Op::Id) == Op::Load {
                    instr.args[0] = cell;
                } else {
                    instr.args.remove(0);
                    (instr.dest, instr.ty) = (Some(cell), Some(allocation.cell_type));
                }
            }
        }
        removed.extend(allocation.pointers.into_iter().chain(allocation.frees));
    }
    ssa.retain(function, |value| !removed.contains(value))
}

impl Private {
    /// No pointer passes a merge, so in a loop each belongs to the latest run of the `alloc`.
    fn new(numbering: &Numbering, live: &EntitySet<Value>, alloc: Value) -> Option<Private> {
        let ssa = numbering.ssa;
        let length = numbering.int(*ssa[alloc].operands.first()?).filter(|&cells| cells > 0)?;
        let (cell_type, (cells, pointers, frees)) = (ssa[alloc].ty?.pointee()?, Default::default());
        let mut this = Private { alloc, cell_type, cells, pointers, frees };
        let mut pending = vec![(alloc, 0_i64)];
        while let Some((pointer, offset)) = pending.pop() {
            this.pointers.push(pointer);
            for &user in &ssa[pointer].users {
                let is_inside = (0..length).contains(&offset);
                match (ssa.op(user), &ssa[user].operands[..]) {
                    (None, _) if ssa[user].def == Def::Phi && !live.contains(user) => {}
                    (Some(Op::Id), _) => pending.push((user, offset)),
                    (Some(Op::PtrAdd), &[_, cells]) => {
                        pending.push((user, offset.checked_add(numbering.int(cells)?)?));
                    }
                    (Some(Op::Load), [_]) if is_inside => this.access(offset, user),
                    (Some(Op::Store), &[_, stored]) if is_inside && stored != pointer => {
                        this.access(offset, user);
                    }
                    (Some(Op::Free), _) if offset == 0 => this.frees.push(user),
                    _ => return None,
                }
            }
        }
        let is_store = |&access: &Value| ssa.op(access) == Some(&Op::Store);
        this.cells.values().all(|accesses| accesses.iter().any(is_store)).then_some(this)
    }

    fn access(&mut self, offset: i64, instr: Value) {
        self.cells.entry(offset).or_default().push(instr);
    }

    /// Whether no path from the `alloc` gets to a return, or back to the `alloc`, before a `free`.
    fn is_always_freed(&self, function: &Function, ssa: &Ssa) -> bool {
        let (cfg, home) = (&function.cfg, ssa[self.alloc].block);
        let mut is_settled = BlockMap::new(cfg, false);
        self.frees.iter().for_each(|&free| is_settled[ssa[free].block] = true);
        let mut pending = vec![home];
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut is_settled[block], true) {
                let onward: Vec<_> = cfg.successors(block).map(|(_, to)| to).collect();
                if onward.is_empty() || onward.contains(&home) {
                    return false;
                }
                pending.extend(onward);
            }
        }
        true
    }
}
