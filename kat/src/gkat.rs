//! Reads `.gkat` files: two while programs as s-expressions, and whether they are equivalent.
//!
//! ```text
//! file ::= e e (equiv 1) | e e (equiv 0)
//! e ::= name | (test b) | (seq e e...) | (if b e e) | (while b e)
//! b ::= name | 0 | 1 | (not b) | (and b b...) | (or b b...)
//! ```

use std::ops::Range;

use crate::{Arena, Equation, Expr, Guard, ParseError};

/// How deep the forms of a `.gkat` file may nest.
const MAX_DEPTH: usize = 200_000;

/// What a `.gkat` file says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GkatFile {
    /// That the first program equals the second.
    pub goal: Equation,
    /// Whether the goal is expected to hold.
    pub equivalent: bool,
}

impl Arena {
    /// Reads the text of a `.gkat` file.
    pub fn parse_gkat(&mut self, text: &str) -> Result<GkatFile, ParseError> {
        let start = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
        let mut reader = Reader { arena: self, text, token: start..start };
        let goal = Equation::equal(reader.program()?, reader.program()?);
        let equivalent = reader.expectation()?;
        match reader.next() {
            "" => Ok(GkatFile { goal, equivalent }),
            _ => Err(reader.expected("the end of the file")),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Test,
    Seq,
    If,
    While,
    Not,
    And,
    Or,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Program,
    Guard,
}

impl Form {
    fn named(name: &str, sort: Sort) -> Option<Form> {
        match (sort, name) {
            (Sort::Program, "test") => Some(Form::Test),
            (Sort::Program, "seq") => Some(Form::Seq),
            (Sort::Program, "if") => Some(Form::If),
            (Sort::Program, "while") => Some(Form::While),
            (Sort::Guard, "not") => Some(Form::Not),
            (Sort::Guard, "and") => Some(Form::And),
            (Sort::Guard, "or") => Some(Form::Or),
            _ => None,
        }
    }

    /// What may follow `count` operands.
    fn operand(self, count: usize) -> Option<Sort> {
        match (self, count) {
            (Form::And | Form::Or, _) | (Form::Test | Form::If | Form::While | Form::Not, 0) => {
                Some(Sort::Guard)
            }
            (Form::Seq, _) | (Form::If, 1 | 2) | (Form::While, 1) => Some(Sort::Program),
            _ => None,
        }
    }

    fn is_complete(self, count: usize) -> bool {
        self.operand(count).is_none()
            || (count > 0 && matches!(self, Form::Seq | Form::And | Form::Or))
    }
}

/// The operands that have been read and whose form is still open.
#[derive(Default)]
struct Operands {
    programs: Vec<Expr>,
    guards: Vec<Guard>,
}

impl Operands {
    /// Replaces the last `count` operands by `form` applied to them.
    fn reduce(&mut self, arena: &mut Arena, form: Form, count: usize) -> Option<()> {
        let Operands { programs, guards } = self;
        if let Form::Not | Form::And | Form::Or = form {
            let last = guards.pop()?;
            let others = guards.drain(guards.len() + 1 - count..);
            let guard = match form {
                Form::And => others.rfold(last, |rest, guard| arena.and(guard, rest)),
                Form::Or => others.rfold(last, |rest, guard| arena.or(guard, rest)),
                _ => (drop(others), arena.not(last)).1,
            };
            guards.push(guard);
            return Some(());
        }
        let program = match form {
            Form::Test => arena.guard(guards.pop()?),
            Form::While => arena.while_do(guards.pop()?, programs.pop()?),
            Form::If => {
                let otherwise = programs.pop()?;
                arena.if_else(guards.pop()?, programs.pop()?, otherwise)
            }
            _ => arena.seq_all(programs.drain(programs.len() - count..)),
        };
        programs.push(program);
        Some(())
    }
}

struct Reader<'a> {
    arena: &'a mut Arena,
    text: &'a str,
    /// The last token read.
    token: Range<usize>,
}

impl<'a> Reader<'a> {
    /// The next bracket or word; empty at the end. `;` starts a comment.
    fn next(&mut self) -> &'a str {
        let bytes = self.text.as_bytes();
        let skip = |from: usize, wanted: fn(u8) -> bool| {
            from + bytes[from..].iter().take_while(|&&byte| wanted(byte)).count()
        };
        let mut start = skip(self.token.end, |byte| byte.is_ascii_whitespace());
        while bytes.get(start) == Some(&b';') {
            let line_end = skip(start, |byte| byte != b'\n' && byte != b'\r');
            start = skip(line_end, |byte| byte.is_ascii_whitespace());
        }
        let end = match bytes.get(start) {
            Some(b'(' | b')') => start + 1,
            _ => skip(start, |byte| !byte.is_ascii_whitespace() && !b"();".contains(&byte)),
        };
        self.token = start..end;
        &self.text[start..end]
    }

    fn expected(&self, what: &str) -> ParseError {
        let found = match &self.text[self.token.clone()] {
            "" => "the end of the file".to_owned(),
            token => format!("`{}`", token.escape_debug()),
        };
        ParseError::new(format!("expected {what}, found {found}"), self.token.clone())
    }

    fn program(&mut self) -> Result<Expr, ParseError> {
        let mut operands = Operands::default();
        let mut open: Vec<(Form, usize)> = Vec::new();
        loop {
            let token = self.next();
            match open.last() {
                Some(&(form, count)) if token == ")" && form.is_complete(count) => {
                    open.pop();
                    operands.reduce(self.arena, form, count);
                }
                innermost => {
                    let sort = innermost.map_or(Some(Sort::Program), |(form, n)| form.operand(*n));
                    let sort = sort.ok_or_else(|| self.expected("`)`"))?;
                    if token == "(" {
                        open.push((self.form(sort, open.len())?, 0));
                        continue;
                    }
                    self.leaf(token, sort, &mut operands)?;
                }
            }
            match open.last_mut() {
                Some((_, count)) => *count += 1,
                None => return operands.programs.pop().ok_or_else(|| self.expected("a program")),
            }
        }
    }

    fn form(&mut self, sort: Sort, depth: usize) -> Result<Form, ParseError> {
        if depth == MAX_DEPTH {
            let message = format!("brackets nest more than {MAX_DEPTH} deep");
            return Err(ParseError::new(message, self.token.clone()));
        }
        Form::named(self.next(), sort).ok_or_else(|| match sort {
            Sort::Program => self.expected("`test`, `seq`, `if` or `while`"),
            Sort::Guard => self.expected("`not`, `and` or `or`"),
        })
    }

    fn leaf(&mut self, word: &str, sort: Sort, operands: &mut Operands) -> Result<(), ParseError> {
        match (sort, word) {
            (Sort::Guard, "0") => operands.guards.push(Guard::FALSE),
            (Sort::Guard, "1") => operands.guards.push(Guard::TRUE),
            (Sort::Guard, _) if is_name(word) => operands.guards.push(self.arena.test(word)),
            (Sort::Program, _) if is_name(word) => operands.programs.push(self.arena.action(word)),
            (Sort::Guard, _) => return Err(self.expected("a test")),
            (Sort::Program, _) => return Err(self.expected("a program")),
        }
        Ok(())
    }

    fn expectation(&mut self) -> Result<bool, ParseError> {
        const WHAT: &str = "`(equiv 1)` or `(equiv 0)`";
        if self.next() != "(" || self.next() != "equiv" {
            return Err(self.expected(WHAT));
        }
        let answer = self.next();
        if !matches!(answer, "0" | "1") || self.next() != ")" {
            return Err(self.expected(WHAT));
        }
        Ok(answer == "1")
    }
}

/// Invisible characters are refused, since they would make two names out of one.
fn is_name(word: &str) -> bool {
    let visible = |c: char| !c.is_control() && !c.is_whitespace() && c != '\u{feff}';
    word.starts_with(|c: char| c.is_alphabetic() || c == '_') && word.chars().all(visible)
}
