//! The printer of Bril text.

use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

use super::lines::{Line, Namer, Nans, Spelled, lines};
use crate::Name;
use crate::bril::{Function, Import, Instr, Program};

impl Program {
    /// The program as Bril text. Names that `bril2json` would not read are replaced.
    pub fn to_text(&self) -> String {
        fmt::from_fn(|out| {
            if let Some(args) = &self.sample_args {
                writeln!(out, "{}", format!("# ARGS: {}", args.join(" ")).trim_end())?;
            }
            let mut printer =
                Printer { out, program: Some(self), namer: None, renamed: <_>::default() };
            self.imports.iter().try_for_each(|import| printer.import(import))?;
            self.functions.iter().try_for_each(|function| printer.function(function))
        })
        .to_string()
    }
}

impl Function {
    /// The function as Bril text, with its names as they are.
    pub fn to_text(&self) -> String {
        fmt::from_fn(|out| {
            Printer { out, program: None, namer: None, renamed: <_>::default() }.function(self)
        })
        .to_string()
    }

    /// One of the function's instructions as Bril text, without the semicolon.
    pub fn instr_text(&self, instr: &Instr) -> String {
        fmt::from_fn(|out| {
            let mut printer = Printer { out, program: None, namer: None, renamed: <_>::default() };
            printer.instr(&Spelled::of(instr, self))
        })
        .to_string()
    }
}

struct Printer<'a, W> {
    out: W,
    /// The program whose unspellable names are to be replaced, if any are.
    program: Option<&'a Program>,
    namer: Option<Namer>,
    renamed: FxHashMap<Name, Name>,
}

impl<W: Write> Printer<'_, W> {
    fn name(&mut self, before: &str, name: &Name) -> fmt::Result {
        self.out.write_str(before)?;
        let Some(program) = self.program.filter(|_| !is_identifier(name)) else {
            return self.out.write_str(name);
        };
        let namer = self.namer.get_or_insert_with(|| Namer::avoiding(all_names(program)));
        let replacement = self.renamed.entry(name.clone()).or_insert_with(|| {
            let stem = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            namer.fresh(&format!("%{stem}"))
        });
        self.out.write_str(replacement)
    }

    fn import(&mut self, import: &Import) -> fmt::Result {
        write!(self.out, "from \"{}\" import @{}", import.path, import.name)?;
        if import.alias != import.name || !is_identifier(&import.name) {
            self.name(" as @", &import.alias)?;
        }
        self.out.write_str(";\n")
    }

    fn function(&mut self, function: &Function) -> fmt::Result {
        self.name("@", &function.name)?;
        for (index, param) in function.params.iter().enumerate() {
            self.name(if index == 0 { "(" } else { ", " }, &function.vars[param.var])?;
            write!(self.out, ": {}", param.ty)?;
        }
        if !function.params.is_empty() {
            self.out.write_char(')')?;
        }
        function.returns.iter().try_for_each(|ty| write!(self.out, ": {ty}"))?;
        self.out.write_str(" {\n")?;
        for line in lines(function, Nans::Portable) {
            match line {
                Line::Label(label) => {
                    self.name(".", &label)?;
                    self.out.write_str(":\n")?;
                }
                Line::Instr(instr) => {
                    self.out.write_str("  ")?;
                    self.instr(&instr)?;
                    self.out.write_str(";\n")?;
                }
            }
        }
        self.out.write_str("}\n")
    }

    fn instr(&mut self, instr: &Spelled) -> fmt::Result {
        if let Some(dest) = &instr.dest {
            self.name("", dest)?;
            instr.ty.iter().try_for_each(|ty| write!(self.out, ": {ty}"))?;
            self.out.write_str(" = ")?;
        }
        self.out.write_str(instr.opcode)?;
        instr.value.iter().try_for_each(|value| write!(self.out, " {value}"))?;
        instr.func.iter().try_for_each(|func| self.name(" @", func))?;
        instr.args.iter().try_for_each(|arg| self.name(" ", arg))?;
        instr.labels.iter().try_for_each(|label| self.name(" .", label))
    }
}

/// Whether `bril2json` reads `name`. katval's own reader also takes letters outside ASCII.
fn is_identifier(name: &str) -> bool {
    let starts = |c: char| c.is_ascii_alphabetic() || c == '_' || c == '%';
    name.starts_with(starts) && name.chars().all(|c| starts(c) || c.is_ascii_digit() || c == '.')
}

fn all_names(program: &Program) -> impl Iterator<Item = Name> {
    program.functions.iter().flat_map(|function| {
        let vars = function.vars.iter().map(|var| function.vars[var].clone());
        let others = lines(function, Nans::Portable).into_iter().filter_map(|line| match line {
            Line::Label(label) => Some(label),
            Line::Instr(instr) => instr.func,
        });
        vars.chain(others).chain([function.name.clone()])
    })
}
