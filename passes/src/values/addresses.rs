//! Which pointers may point at the same cell.

use cranelift_entity::SecondaryMap;
use katval_ir::bril::{Op, Type};

use super::numbering::Numbering;
use super::ssa::{Def, Value};

/// A pointer, taken apart.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Address {
    /// The pointer is `offset` cells past this one.
    base: Value,
    offset: i64,
    /// The pointer that it was derived from by any additions.
    pub(crate) root: Value,
    origin: Origin,
    ty: Option<Type>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Origin {
    Alloc,
    Param,
    #[default]
    Unknown,
}

/// The address that each pointer stands for.
pub(crate) fn addresses(numbering: &Numbering) -> SecondaryMap<Value, Address> {
    let ssa = numbering.ssa;
    let mut addresses = SecondaryMap::<Value, Address>::new();
    for value in ssa.values() {
        let node = &ssa[value];
        let own = |origin| Address { base: value, offset: 0, root: value, origin, ty: node.ty };
        addresses[value] = match (&node.def, &node.operands[..]) {
            _ if numbering.of(value) != value => addresses[numbering.of(value)],
            (Def::Instr(Op::PtrAdd), &[pointer, cells]) => {
                let from = addresses[pointer];
                match numbering.int(cells) {
                    Some(cells) => Address { offset: from.offset.wrapping_add(cells), ..from },
                    None => Address { base: value, offset: 0, ..from },
                }
            }
            (Def::Instr(Op::Alloc), _) => own(Origin::Alloc),
            (Def::Param, _) => own(Origin::Param),
            _ => own(Origin::Unknown),
        };
    }
    addresses
}

impl Address {
    /// Whether the two may lie in one allocation.
    pub(crate) fn may_share_array(self, other: Address) -> bool {
        use Origin::{Alloc, Param};
        let one_is_new =
            matches!((self.origin, other.origin), (Alloc, Alloc | Param) | (Param, Alloc));
        self.ty.zip(other.ty).is_none_or(|(a, b)| a == b)
            && (self.root == other.root || !one_is_new)
    }

    /// Whether the two may be one cell.
    pub(crate) fn may_alias(self, other: Address) -> bool {
        if self.base == other.base {
            self.offset == other.offset
        } else {
            self.may_share_array(other)
        }
    }
}
