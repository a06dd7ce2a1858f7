//! Which functions of two whole programs correspond, and how. It is plain data, and may be nonsense.

use std::collections::BTreeSet;

use katval_ir::Name;
use serde::{Deserialize, Serialize};

use crate::lockstep::check::contract::Clause;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Linkage {
    /// The functions that `after` refines on all arguments. `main` is among them.
    pub(crate) shared: BTreeSet<Name>,
    pub(crate) contracts: Vec<Clauses>,
}

/// A [contract](crate::lockstep::check::contract), with its functions by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Clauses {
    pub(crate) functions: [Name; 2],
    pub(crate) requires: Vec<Clause>,
    pub(crate) ensures: Vec<Clause>,
}
