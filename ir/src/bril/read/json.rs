//! The reader of Bril JSON. It pulls tokens, so that every instruction knows where it stood.

use std::borrow::Cow;

use jiter::{Jiter, JiterError, Peek};

use super::build::{Builder, Constant, Words, Written};
use super::{pointer_type, scalar_type, unsupported};
use crate::bril::{Import, Literal, Program, Type, literal};
use crate::{Error, Name, Span};

pub(super) fn read(source: &str) -> Result<Program, Error> {
    // Python writes `NaN` and `Infinity`, though JSON has neither.
    let mut reader = Reader { source, json: Jiter::new(source.as_bytes()).with_allow_inf_nan() };
    let (mut program, mut functions, mut imports) = (Program::default(), None, None);
    let span = reader.object(|reader, key| match key {
        "functions" => reader.once(key, &mut functions, |r| r.array(|r| r.function(&mut program))),
        "imports" => reader.once(key, &mut imports, |r| r.array(|r| r.imports(&mut program))),
        "structs" => reader.array(|reader| Err(unsupported(key, "struct", reader.here()))),
        _ => reader.skip(),
    })?;
    reader.json.finish().map_err(syntax)?;
    functions.ok_or_else(|| missing("a program", "functions", span))?;
    Ok(program)
}

fn syntax(error: JiterError) -> Error {
    Error::new(
        format!("invalid Bril JSON: {}", error.error_type),
        Span::new(error.index..error.index),
    )
}

fn missing(what: &str, key: &str, span: Span) -> Error {
    Error::new(format!("{what} needs the key `{key}`"), span)
}

/// A decoded string, borrowed from `source` if it stood there without escapes from `start` on.
fn borrow<'s>(source: &'s str, start: usize, decoded: &str) -> Cow<'s, str> {
    match source.get(start..start + decoded.len()) {
        Some(written) if written == decoded => written.into(),
        _ => decoded.to_owned().into(),
    }
}

struct Reader<'s> {
    source: &'s str,
    json: Jiter<'s>,
}

impl<'s> Reader<'s> {
    fn here(&self) -> Span {
        self.since(self.json.current_index())
    }

    fn since(&self, start: usize) -> Span {
        Span::new(start..self.json.current_index())
    }

    /// The kind of the next value, and where it starts.
    fn peek(&mut self) -> Result<(Peek, usize), Error> {
        Ok((self.json.peek().map_err(syntax)?, self.json.current_index()))
    }

    fn skip(&mut self) -> Result<(), Error> {
        self.json.next_skip().map_err(syntax)
    }

    /// Reads the value of a key that may stand only once, since tools disagree on which one counts.
    fn once<T>(
        &mut self,
        key: &str,
        slot: &mut Option<T>,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(), Error> {
        if slot.is_some() {
            return Err(Error::new(format!("the key `{key}` is given twice"), self.here()));
        }
        *slot = Some(read(self)?);
        Ok(())
    }

    /// The next key of an object, or its first.
    fn key(&mut self, first: bool) -> Result<Option<Cow<'s, str>>, Error> {
        let from = self.json.current_index();
        let key = if first { self.json.next_object() } else { self.json.next_key() };
        let Some(key) = key.map_err(syntax)? else { return Ok(None) };
        let quote = self.source.bytes().skip(from).position(|byte| byte == b'"');
        Ok(Some(borrow(self.source, from + quote.unwrap_or(0) + 1, key)))
    }

    /// Reads each field of an object. A field that is `null` counts as absent.
    fn object(
        &mut self,
        mut field: impl FnMut(&mut Self, &str) -> Result<(), Error>,
    ) -> Result<Span, Error> {
        let (_, start) = self.peek()?;
        let mut next = self.key(true)?;
        while let Some(key) = next {
            match self.peek()?.0 {
                Peek::Null => self.skip()?,
                _ => field(self, &key)?,
            }
            next = self.key(false)?;
        }
        Ok(self.since(start))
    }

    fn array(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        let mut next = self.json.next_array().map_err(syntax)?;
        while next.is_some() {
            item(self)?;
            next = self.json.array_step().map_err(syntax)?;
        }
        Ok(())
    }

    fn string(&mut self) -> Result<Cow<'s, str>, Error> {
        let (_, start) = self.peek()?;
        Ok(borrow(self.source, start + 1, self.json.next_str().map_err(syntax)?))
    }

    fn words(&mut self) -> Result<Words<'s>, Error> {
        let mut words = Words::new();
        self.array(|reader| reader.string().map(|word| words.push(word)))?;
        Ok(words)
    }

    fn name(&mut self) -> Result<(Name, Span), Error> {
        let (_, start) = self.peek()?;
        Ok((self.string()?.into(), self.since(start)))
    }

    /// What is imported from one file.
    fn imports(&mut self, program: &mut Program) -> Result<(), Error> {
        let (mut path, mut functions, mut names) = (None, None, Vec::new());
        let span = self.object(|reader, key| match key {
            "path" => reader.once(key, &mut path, Reader::name),
            "functions" => reader.once(key, &mut functions, |reader| {
                reader.array(|reader| reader.imported().map(|it| names.push(it)))
            }),
            _ => reader.skip(),
        })?;
        let (path, path_span) = path.ok_or_else(|| missing("an import", "path", span))?;
        for (name, alias, span) in names {
            program.imports.push(Import { path: path.clone(), name, alias, path_span, span });
        }
        Ok(())
    }

    /// The name of an imported function, and its alias.
    fn imported(&mut self) -> Result<(Name, Name, Span), Error> {
        let (mut name, mut alias) = (None, None);
        let span = self.object(|reader, key| match key {
            "name" => reader.once(key, &mut name, Reader::name),
            "alias" => reader.once(key, &mut alias, Reader::name),
            _ => reader.skip(),
        })?;
        let (name, _) = name.ok_or_else(|| missing("an imported function", "name", span))?;
        Ok((name.clone(), alias.map_or(name, |(alias, _)| alias), span))
    }

    fn function(&mut self, program: &mut Program) -> Result<(), Error> {
        let mut builder = Builder::new();
        let (mut name, mut returns, mut params, mut body) = (None, None, None, None);
        let span = self.object(|reader, key| match key {
            "name" => reader.once(key, &mut name, Reader::name),
            "type" => reader.once(key, &mut returns, Reader::ty),
            "args" => reader.once(key, &mut params, |r| r.array(|r| r.param(&mut builder))),
            "instrs" => reader.once(key, &mut body, |r| r.array(|r| r.line(&mut builder))),
            _ => reader.skip(),
        })?;
        let (name, name_span) = name.ok_or_else(|| missing("a function", "name", span))?;
        builder.function.name = name;
        builder.function.span = name_span;
        builder.function.returns = returns;
        builder.finish(self.since(self.json.current_index() - 1), program)
    }

    fn param(&mut self, builder: &mut Builder<'s>) -> Result<(), Error> {
        let (mut name, mut ty) = (None, None);
        let span = self.object(|reader, key| match key {
            "name" => reader.once(key, &mut name, Reader::string),
            "type" => reader.once(key, &mut ty, Reader::ty),
            _ => reader.skip(),
        })?;
        let name = name.ok_or_else(|| missing("a parameter", "name", span))?;
        builder.param(&name, ty.ok_or_else(|| missing("a parameter", "type", span))?);
        Ok(())
    }

    /// An instruction or a label.
    fn line(&mut self, builder: &mut Builder<'s>) -> Result<(), Error> {
        let (mut label, mut opcode, mut dest, mut ty, mut value) = (None, None, None, None, None);
        let (mut args, mut funcs, mut labels) = (None, None, None);
        let span = self.object(|reader, key| match key {
            "label" => reader.once(key, &mut label, Reader::string),
            "op" => reader.once(key, &mut opcode, Reader::string),
            "dest" => reader.once(key, &mut dest, Reader::string),
            "type" => reader.once(key, &mut ty, Reader::ty),
            "args" => reader.once(key, &mut args, Reader::words),
            "funcs" => reader.once(key, &mut funcs, Reader::words),
            "labels" => reader.once(key, &mut labels, Reader::words),
            "value" => reader.once(key, &mut value, Reader::constant),
            _ => reader.skip(),
        })?;
        let [args, funcs, labels] = [args, funcs, labels].map(Option::unwrap_or_default);
        match (label, opcode) {
            (Some(label), None) => builder.label(&label, span),
            (None, Some(opcode)) => {
                builder.instr(Written { opcode, dest, ty, args, funcs, labels, value, span })
            }
            (None, None) => Err(missing("an instruction", "op", span)),
            (Some(_), Some(_)) => Err(Error::new("this is both a label and an instruction", span)),
        }
    }

    fn ty(&mut self) -> Result<Type, Error> {
        let (_, start) = self.peek()?;
        let malformed = |span| Error::new(r#"expected a type such as {"ptr": "int"}"#, span);
        let mut depth = 0;
        while self.peek()?.0 == Peek::Object {
            if self.key(true)?.as_deref() != Some("ptr") {
                return Err(malformed(self.since(start)));
            }
            depth += 1;
        }
        let scalar = scalar_type(&self.string()?, self.since(start))?;
        for _ in 0..depth {
            while let Some(key) = self.key(false)? {
                if key == "ptr" {
                    return Err(malformed(self.since(start)));
                }
                self.skip()?;
            }
        }
        pointer_type(scalar, depth, self.since(start))
    }

    fn constant(&mut self) -> Result<Constant<'s>, Error> {
        let (kind, start) = self.peek()?;
        if kind == Peek::String {
            let text = self.string()?;
            let value = text.parse().ok().map(Literal::Char).or_else(|| literal::exact_nan(&text));
            let message = "expected one character, or a number or Boolean without quotes";
            return value
                .map(Constant::Other)
                .ok_or_else(|| Error::new(message, self.since(start)));
        }
        self.skip()?;
        Ok(match kind {
            Peek::True | Peek::False => Constant::Other(Literal::Bool(kind == Peek::True)),
            Peek::Array | Peek::Object => {
                return Err(Error::new("expected a constant", self.since(start)));
            }
            _ => Constant::Number(self.source.get(self.since(start).range()).unwrap_or_default()),
        })
    }
}
