//! The reader of Bril text.

use super::build::{Builder, Constant, Written};
use super::{pointer_type, scalar_type, unsupported};
use crate::bril::{Import, Literal, Program, Type, literal};
use crate::{Error, Name, Span};

pub(super) fn read(source: &str) -> Result<Program, Error> {
    let mut reader = Reader { source, at: 0, token_end: 0, sample_args: None };
    reader.advance(0);
    let mut program = Program::default();
    while !reader.rest().is_empty() {
        if reader.keyword("from") {
            reader.imports(&mut program.imports)?;
        } else {
            reader.function(&mut program)?;
        }
    }
    Ok(Program { sample_args: reader.sample_args, ..program })
}

fn starts_name(c: char) -> bool {
    continues_name(c) && c != '.' && !c.is_ascii_digit()
}

fn continues_name(c: char) -> bool {
    if c.is_ascii() {
        c.is_ascii_alphanumeric() || matches!(c, '_' | '%' | '.')
    } else {
        !c.is_whitespace() && !c.is_control() && c != '\u{feff}'
    }
}

fn prefix(text: &str, takes: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !takes(c)).unwrap_or(text.len())]
}

struct Reader<'s> {
    source: &'s str,
    /// The start of the next token.
    at: usize,
    /// The end of the last token.
    token_end: usize,
    sample_args: Option<Vec<String>>,
}

impl<'s> Reader<'s> {
    fn rest(&self) -> &'s str {
        &self.source[self.at..]
    }

    /// Takes a token of `length` bytes, and the space and comments after it.
    fn advance(&mut self, length: usize) {
        self.at += length;
        self.token_end = self.at;
        loop {
            self.at += prefix(self.rest(), char::is_whitespace).len();
            let Some(comment) = self.rest().strip_prefix('#') else { return };
            let comment = prefix(comment, |c| c != '\n' && c != '\r');
            self.at += 1 + comment.len();
            if let Some(args) = comment.trim_start().strip_prefix("ARGS:") {
                // `-p` there is the reference interpreter's flag for counting instructions.
                let args = args.split_whitespace().filter(|&arg| arg != "-p");
                self.sample_args.get_or_insert_with(|| args.map(str::to_owned).collect());
            }
        }
    }

    fn since(&self, start: usize) -> Span {
        Span::new(start..self.token_end)
    }

    fn expected(&self, what: &str) -> Error {
        let word = prefix(self.rest(), continues_name);
        let (found, length) = match self.rest().chars().next() {
            None => ("the end of the file".into(), 0),
            Some(_) if (1..=40).contains(&word.len()) => (format!("`{word}`"), word.len()),
            Some(c) => (format!("`{}`", c.escape_debug()), c.len_utf8()),
        };
        Error::new(format!("expected {what}, found {found}"), Span::new(self.at..self.at + length))
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.rest().starts_with(mark);
        if found {
            self.advance(1);
        }
        found
    }

    fn expect(&mut self, mark: char) -> Result<(), Error> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn name(&mut self, what: &str) -> Result<&'s str, Error> {
        if !self.rest().starts_with(starts_name) {
            return Err(self.expected(what));
        }
        let name = prefix(self.rest(), continues_name);
        self.advance(name.len());
        Ok(name)
    }

    /// The name after `sigil`, if one comes next.
    fn marked(&mut self, sigil: char) -> Option<&'s str> {
        let name = prefix(self.rest().strip_prefix(sigil)?, continues_name);
        (!name.is_empty()).then(|| self.advance(1 + name.len()))?;
        Some(name)
    }

    fn keyword(&mut self, word: &str) -> bool {
        let found = prefix(self.rest(), continues_name) == word;
        if found {
            self.advance(word.len());
        }
        found
    }

    /// What follows `from` in `from "lib.bril" import @f, @g as @h;`.
    fn imports(&mut self, imports: &mut Vec<Import>) -> Result<(), Error> {
        let start = self.at;
        let quoted = self.rest().strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let (path, _) = quoted.ok_or_else(|| self.expected("a path between double quotes"))?;
        self.advance(path.len() + 2);
        let (path, path_span) = (Name::from(path), self.since(start));
        if !self.keyword("import") {
            return Err(self.expected("`import`"));
        }
        while !self.eat(';') {
            let start = self.at;
            let function = |reader: &mut Self| {
                reader.marked('@').map(Name::from).ok_or_else(|| reader.expected("a function"))
            };
            let name = function(self)?;
            let alias = if self.keyword("as") { function(self)? } else { name.clone() };
            let span = self.since(start);
            imports.push(Import { path: path.clone(), name, alias, path_span, span });
            if !self.eat(',') {
                return self.expect(';');
            }
        }
        Ok(())
    }

    fn function(&mut self, program: &mut Program) -> Result<(), Error> {
        let mut builder = Builder::new();
        let start = self.at;
        builder.function.name = self.marked('@').ok_or_else(|| self.not_a_function())?.into();
        builder.function.span = self.since(start);
        if self.eat('(') && !self.eat(')') {
            self.params(&mut builder)?;
        }
        builder.function.returns = self.annotation()?;
        self.expect('{')?;
        loop {
            let start = self.at;
            if self.eat('}') {
                return builder.finish(self.since(start), program);
            } else if let Some(label) = self.marked('.') {
                self.expect(':')?;
                builder.label(label, self.since(start))?;
            } else {
                builder.instr(self.instr()?)?;
            }
        }
    }

    fn not_a_function(&self) -> Error {
        let word = prefix(self.rest(), continues_name);
        let span = Span::new(self.at..self.at + word.len());
        match word {
            "struct" => unsupported(word, "struct", span),
            _ => self.expected("a function such as `@main`"),
        }
    }

    fn params(&mut self, builder: &mut Builder<'s>) -> Result<(), Error> {
        loop {
            let name = self.name("a parameter")?;
            let ty = self.annotation()?.ok_or_else(|| self.expected("`:` and a type"))?;
            builder.param(name, ty);
            if !self.eat(',') {
                return self.expect(')');
            }
        }
    }

    fn annotation(&mut self) -> Result<Option<Type>, Error> {
        if !self.eat(':') {
            return Ok(None);
        }
        let (start, mut depth) = (self.at, 0);
        let scalar = loop {
            let word_start = self.at;
            match self.name("a type")? {
                "ptr" => self.expect('<')?,
                word => break scalar_type(word, self.since(word_start))?,
            }
            depth += 1;
        };
        let ty = pointer_type(scalar, depth, self.since(start))?;
        (0..depth).try_for_each(|_| self.expect('>'))?;
        Ok(Some(ty))
    }

    fn instr(&mut self) -> Result<Written<'s>, Error> {
        let start = self.at;
        let mut written = Written::default();
        let mut word = self.name("an instruction, a label or `}`")?;
        if self.rest().starts_with([':', '=']) {
            written.dest = Some(word.into());
            written.ty = self.annotation()?;
            self.expect('=')?;
            word = self.name("an operation")?;
        }
        written.opcode = word.into();
        if word == "const" {
            written.value = Some(self.constant()?);
            self.expect(';')?;
        } else {
            self.operands(&mut written)?;
        }
        written.span = self.since(start);
        Ok(written)
    }

    fn operands(&mut self, written: &mut Written<'s>) -> Result<(), Error> {
        while !self.eat(';') {
            if let Some(function) = self.marked('@') {
                written.funcs.push(function.into());
            } else if let Some(label) = self.marked('.') {
                written.labels.push(label.into());
            } else {
                written.args.push(self.name("a variable or `;`")?.into());
            }
        }
        Ok(())
    }

    fn constant(&mut self) -> Result<Constant<'s>, Error> {
        if self.rest().starts_with('\'') {
            return self.character().map(|value| Constant::Other(Literal::Char(value)));
        }
        let start = self.at;
        let word = prefix(self.rest(), |c| continues_name(c) || c == '+' || c == '-');
        if word.is_empty() {
            return Err(self.expected("a constant"));
        }
        self.advance(word.len());
        Ok(match word {
            "true" | "false" => Constant::Other(Literal::Bool(word == "true")),
            "nullptr" => return Err(unsupported(word, "struct", self.since(start))),
            // In text this is the integer zero, which has no sign even where it stands for a float.
            _ if word.strip_prefix('-').is_some() && word.parse() == Ok(0) => Constant::Number("0"),
            _ => Constant::Number(word),
        })
    }

    fn character(&mut self) -> Result<char, Error> {
        let quoted = &self.rest()[1..];
        let closing = quoted.char_indices().skip(1).take(2).find(|&(_, c)| c == '\'');
        let (length, value) = closing
            .and_then(|(length, _)| Some((length, literal::character(&quoted[..length])?)))
            .ok_or_else(|| {
                Error::new("expected one character between quotes", Span::new(self.at..self.at + 1))
            })?;
        self.advance(length + 2);
        Ok(value)
    }
}
