//! What the machine knows of a function when it meets a call to it.

use katval_ir::Name;
use katval_ir::bril::Type;

/// What the callers of a function need to know of it.
pub(crate) struct Summary {
    pub(crate) name: Name,
    pub(crate) effects: Effects,
    /// The type returned, if `before` has the function. Only then does a call mean anything.
    pub(crate) returns: Option<Option<Type>>,
    /// Whether `after` has a function of this name that is not taken to refine that of `before` on
    /// all arguments. Then a call of it in `after` means nothing unless it is matched under a contract.
    pub(crate) needs_contract: bool,
}

impl Summary {
    /// A function that may do anything.
    pub(crate) fn unknown(name: Name, returns: Option<Type>) -> Summary {
        let effects = Effects {
            uses_memory: true,
            stores: true,
            reshapes: true,
            prints: true,
            may_loop: true,
            may_fail: true,
        };
        Summary { name, effects, returns: Some(returns), needs_contract: false }
    }

    /// Whether a call is only a computation, which the other side need never match.
    pub(crate) fn is_quiet(&self) -> bool {
        self.effects.is_pure() && !self.effects.may_loop
    }
}

/// What a function and those it calls may do.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effects {
    pub(crate) uses_memory: bool,
    pub(crate) stores: bool,
    /// Allocates or frees.
    pub(crate) reshapes: bool,
    pub(crate) prints: bool,
    pub(crate) may_loop: bool,
    /// In `before`. Where it does not fail, the function of `after` is proved not to.
    pub(crate) may_fail: bool,
}

impl Effects {
    /// Whether a call that returns has only computed a value.
    pub(crate) fn is_pure(self) -> bool {
        !(self.stores || self.reshapes || self.prints)
    }

    pub(crate) fn absorb(&mut self, other: Effects) {
        self.uses_memory |= other.uses_memory;
        self.stores |= other.stores;
        self.reshapes |= other.reshapes;
        self.prints |= other.prints;
        self.may_loop |= other.may_loop;
        self.may_fail |= other.may_fail;
    }
}
