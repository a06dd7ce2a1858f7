//! Bril programs, their functions and their variables.

use std::ops::Index;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::{Instr, Type};
use crate::{Cfg, Error, Name, Span};

/// A variable of one function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "v");

/// The names of a function's variables.
#[derive(Clone, Debug, Default)]
pub struct Vars {
    names: PrimaryMap<Var, Name>,
    by_name: FxHashMap<Name, Var>,
}

impl Vars {
    /// The variable called `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> Var {
        self.get(name).unwrap_or_else(|| {
            let name = Name::from(name);
            let var = self.names.push(name.clone());
            self.by_name.insert(name, var);
            var
        })
    }

    /// The variable called `name`.
    pub fn get(&self, name: &str) -> Option<Var> {
        self.by_name.get(name).copied()
    }

    /// A new variable whose name starts with `stem`.
    pub fn fresh(&mut self, stem: &str) -> Var {
        let mut suffix = self.names.len();
        while self.get(&format!("{stem}.{suffix}")).is_some() {
            suffix += 1;
        }
        self.intern(&format!("{stem}.{suffix}"))
    }

    /// Every variable, in the order they were added.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Var> + use<> {
        self.names.keys()
    }
}

impl Index<Var> for Vars {
    type Output = Name;

    fn index(&self, var: Var) -> &Name {
        &self.names[var]
    }
}

/// A parameter of a function.
#[derive(Clone, Copy, Debug)]
pub struct Param {
    /// The variable that receives the argument.
    pub var: Var,
    /// Its type.
    pub ty: Type,
}

/// A function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// The name, without `@`.
    pub name: Name,
    /// The parameters.
    pub params: Vec<Param>,
    /// The type of the value returned.
    pub returns: Option<Type>,
    /// The names of the variables.
    pub vars: Vars,
    /// The body.
    pub cfg: Cfg<Instr, Var>,
    /// The source text of the name.
    pub span: Span,
}

impl Function {
    /// A function that takes nothing and does nothing.
    pub fn new(name: Name) -> Function {
        let (vars, cfg, span) = Default::default();
        Function { name, params: Vec::new(), returns: None, vars, cfg, span }
    }

    /// Every instruction, in written order.
    pub fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.cfg.layout().iter().flat_map(|&block| &self.cfg[block].instrs)
    }
}

/// One function that a program takes from another file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The file, as it was written.
    pub path: Name,
    /// The function's name in that file.
    pub name: Name,
    /// Its name in the importing program.
    pub alias: Name,
    /// The source text of the path.
    pub path_span: Span,
    /// The source text of the names.
    pub span: Span,
}

/// A whole program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Program {
    /// The functions, in written order.
    pub functions: Vec<Function>,
    /// Arguments for `main` from an `# ARGS:` comment.
    pub sample_args: Option<Vec<String>>,
    /// The imports. Until the caller replaces one by its function, a call to it is an error.
    pub imports: Vec<Import>,
    /// The instructions of which the reader dropped a part that has no meaning.
    pub leftovers: Vec<Error>,
}

impl Program {
    /// The function called `name`.
    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|function| &*function.name == name)
    }
}
