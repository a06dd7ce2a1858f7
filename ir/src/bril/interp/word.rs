//! Run-time values, packed so that they move as two machine words.

use crate::bril::{Literal, Type};

/// The content of a register or cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word {
    /// One of the constants below; for a pointer, with its generation and slot in the higher bits.
    kind: u64,
    bits: u64,
}

const INT: u64 = 2;
const BOOL: u64 = 3;
const FLOAT: u64 = 4;
const CHAR: u64 = 5;
const POINTER: u64 = 6;

#[derive(Clone, Copy)]
pub(super) struct Pointer {
    pub(super) slot: u32,
    pub(super) generation: u16,
    pub(super) offset: i64,
}

impl From<Pointer> for Word {
    #[inline(always)]
    fn from(Pointer { slot, generation, offset }: Pointer) -> Word {
        let kind = u64::from(slot) << 32 | u64::from(generation) << 16 | POINTER;
        Word { kind, bits: offset.cast_unsigned() }
    }
}

impl From<Literal> for Word {
    #[inline(always)]
    fn from(literal: Literal) -> Word {
        match literal {
            Literal::Int(value) => Word { kind: INT, bits: value.cast_unsigned() },
            Literal::Bool(value) => Word { kind: BOOL, bits: value.into() },
            Literal::Float(bits) => Word { kind: FLOAT, bits },
            Literal::Char(value) => Word { kind: CHAR, bits: value.into() },
        }
    }
}

impl Word {
    pub(super) const UNSET: Word = Word { kind: 0, bits: 0 };
    pub(super) const UNDEF: Word = Word { kind: 1, bits: 0 };

    #[inline(always)]
    pub(super) fn int(self) -> Option<i64> {
        (self.kind == INT).then_some(self.bits.cast_signed())
    }

    #[inline(always)]
    pub(super) fn bool(self) -> Option<bool> {
        (self.kind == BOOL).then_some(self.bits != 0)
    }

    #[inline(always)]
    pub(super) fn scalar(self) -> Option<Literal> {
        match self.kind {
            INT => self.int().map(Literal::Int),
            BOOL => self.bool().map(Literal::Bool),
            FLOAT => Some(Literal::Float(self.bits)),
            CHAR => char::from_u32(self.bits as u32).map(Literal::Char),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn pointer(self) -> Option<Pointer> {
        let (slot, generation) = ((self.kind >> 32) as u32, (self.kind >> 16) as u16);
        let offset = self.bits.cast_signed();
        (self.kind >= POINTER).then_some(Pointer { slot, generation, offset })
    }

    /// Whether both words are pointers, scalars of one type, `undef` or unset.
    pub(super) fn is_same_kind(self, other: Word) -> bool {
        self.kind.min(POINTER) == other.kind.min(POINTER)
    }

    /// Whether the word may be passed, returned or stored as `ty`. As in `brili`, any pointer
    /// passes for any other.
    #[inline(always)]
    pub(super) fn fits(self, ty: Type) -> bool {
        match ty {
            Type::INT => self.kind == INT,
            Type::BOOL => self.kind == BOOL,
            Type::FLOAT => self.kind == FLOAT,
            Type::CHAR => self.kind == CHAR,
            _ => self.kind >= POINTER,
        }
    }
}
