//! The printer of Bril JSON. It writes an instruction a line, so that line numbers mean something.

use std::fmt::{self, Display, Formatter};

use super::lines::{Line, Nans, Spelled, lines};
use crate::bril::literal::NAN_PREFIX;
use crate::bril::{Function, Import, Literal, Program, Type};

impl Program {
    /// The program as Bril JSON. A NaN constant, which JSON lacks, is written as Python does.
    pub fn to_json(&self) -> String {
        self.json(Nans::Portable)
    }

    /// As [`Program::to_json`], but valid JSON that reads back instruction for instruction: a NaN
    /// constant is a string of its bits. Certificates hold programs so.
    #[doc(hidden)]
    pub fn to_strict_json(&self) -> String {
        self.json(Nans::Exact)
    }

    fn json(&self, nans: Nans) -> String {
        let functions =
            self.functions.iter().map(|f| fmt::from_fn(move |out| function(f, nans, out)));
        let imports = match self.imports.is_empty() {
            true => String::new(),
            false => format!("\"imports\": [{}\n], ", joined(self.imports.iter().map(import), ",")),
        };
        format!("{{{imports}\"functions\": [{}\n]}}\n", joined(functions, ","))
    }
}

fn joined(items: impl Iterator<Item: Display> + Clone, separator: &str) -> impl Display {
    fmt::from_fn(move |out| {
        let mut items = items.clone().enumerate();
        items.try_for_each(|(at, item)| {
            write!(out, "{}{item}", if at == 0 { "" } else { separator })
        })
    })
}

fn string(text: &str) -> impl Display {
    fmt::from_fn(move |out| out.write_str(&serde_json::to_string(text).map_err(|_| fmt::Error)?))
}

fn ty(ty: Type) -> String {
    let (mut scalar, mut depth) = (ty, 0);
    while let Some(pointee) = scalar.pointee() {
        (scalar, depth) = (pointee, depth + 1);
    }
    format!(r#"{}"{scalar}"{}"#, r#"{"ptr": "#.repeat(depth), "}".repeat(depth))
}

fn import(import: &Import) -> String {
    let [path, name, alias] = [&import.path, &import.name, &import.alias].map(|it| string(it));
    format!("\n  {{\"path\": {path}, \"functions\": [{{\"name\": {name}, \"alias\": {alias}}}]}}")
}

fn function(function: &Function, nans: Nans, out: &mut Formatter<'_>) -> fmt::Result {
    write!(out, "\n  {{\"name\": {}", string(&function.name))?;
    if !function.params.is_empty() {
        let params = function.params.iter().map(|param| {
            format!(
                r#"{{"name": {}, "type": {}}}"#,
                string(&function.vars[param.var]),
                ty(param.ty)
            )
        });
        write!(out, r#", "args": [{}]"#, joined(params, ", "))?;
    }
    if let Some(returns) = function.returns {
        write!(out, r#", "type": {}"#, ty(returns))?;
    }
    let lines = lines(function, nans);
    let lines = lines.iter().map(|line| {
        fmt::from_fn(move |out| match line {
            Line::Label(label) => write!(out, "\n    {{\"label\": {}}}", string(label)),
            Line::Instr(spelled) => instr(spelled, nans, out),
        })
    });
    write!(out, ", \"instrs\": [{}\n  ]}}", joined(lines, ","))
}

fn instr(instr: &Spelled, nans: Nans, out: &mut Formatter<'_>) -> fmt::Result {
    write!(out, "\n    {{\"op\": \"{}\"", instr.opcode)?;
    if let Some(dest) = &instr.dest {
        write!(out, r#", "dest": {}"#, string(dest))?;
    }
    if let Some(declared) = instr.ty {
        write!(out, r#", "type": {}"#, ty(declared))?;
    }
    let lists =
        [("funcs", instr.func.as_slice()), ("args", &instr.args), ("labels", &instr.labels)];
    for (key, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
        write!(out, r#", "{key}": [{}]"#, joined(names.iter().map(|name| string(name)), ", "))?;
    }
    match instr.value {
        Some(Literal::Char(value)) => write!(out, r#", "value": {}}}"#, string(&value.to_string())),
        Some(Literal::Float(bits)) if nans == Nans::Exact && f64::from_bits(bits).is_nan() => {
            write!(out, r#", "value": "{NAN_PREFIX}{bits:x}"}}"#)
        }
        Some(value) => write!(out, r#", "value": {value}}}"#),
        None => out.write_str("}"),
    }
}
