//! Reads `.gkat` files: two while programs as s-expressions, and whether they are equivalent.
//!
//! ```text
//! file ::= e e (equiv 1) | e e (equiv 0)
//! e ::= name | (test b) | (seq e e...) | (if b e e) | (while b e)
//! b ::= name | 0 | 1 | (not b) | (and b b...) | (or b b...)
//! ```

mod words;

use rustc_hash::FxHashMap;

use crate::{Arena, Equation, Expr, Guard, ParseError};
use words::{Word, Words};

/// How deep the forms of a `.gkat` file may nest.
const MAX_DEPTH: usize = 200_000;

/// About how much text makes one node. Tables that start large enough need not be moved.
const BYTES_PER_NODE: usize = 24;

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
        self.reserve(text.len().min(1 << 24) / BYTES_PER_NODE);
        let (programs, guards, actions, tests) = Default::default();
        let words = Words::new(text);
        let mut reader = Reader { arena: self, words, programs, guards, actions, tests };
        let goal = Equation::equal(reader.program()?, reader.program()?);
        let equivalent = reader.expectation()?;
        match reader.words.next() {
            Word::END => Ok(GkatFile { goal, equivalent }),
            _ => Err(reader.words.expected("the end of the file")),
        }
    }
}

#[derive(Clone, Copy)]
enum Form {
    Test,
    Seq,
    If,
    While,
    Not,
    And,
    Or,
}

#[derive(Clone, Copy)]
enum Sort {
    Program,
    Guard,
}

impl Form {
    fn named(word: Word, sort: Sort) -> Option<Form> {
        match (sort, word) {
            (Sort::Program, Word::TEST) => Some(Form::Test),
            (Sort::Program, Word::SEQ) => Some(Form::Seq),
            (Sort::Program, Word::IF) => Some(Form::If),
            (Sort::Program, Word::WHILE) => Some(Form::While),
            (Sort::Guard, Word::NOT) => Some(Form::Not),
            (Sort::Guard, Word::AND) => Some(Form::And),
            (Sort::Guard, Word::OR) => Some(Form::Or),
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
        match self {
            Form::Seq | Form::And | Form::Or => count > 0,
            _ => self.operand(count).is_none(),
        }
    }
}

struct Reader<'a> {
    arena: &'a mut Arena,
    words: Words<'a>,
    /// The operands that have been read and whose form is still open.
    programs: Vec<Expr>,
    guards: Vec<Guard>,
    /// The short names met so far, which saves checking and interning them again.
    actions: FxHashMap<Word, Expr>,
    tests: FxHashMap<Word, Guard>,
}

impl Reader<'_> {
    fn program(&mut self) -> Result<Expr, ParseError> {
        // The whole is read as if it were the body of a loop: one program, and no more.
        let (mut form, mut count, mut outer) = (Form::While, 1, Vec::new());
        loop {
            match (self.words.next(), form.operand(count)) {
                (Word::CLOSE, _) if form.is_complete(count) => {
                    self.reduce(form, count);
                    (form, count) = outer.pop().unwrap_or((form, count));
                }
                (_, None) => return Err(self.words.expected("`)`")),
                (Word::OPEN, Some(sort)) => {
                    outer.push((form, count));
                    (form, count) = (self.form(sort, outer.len())?, 0);
                    continue;
                }
                (word, Some(sort)) => self.leaf(word, sort)?,
            }
            count += 1;
            if outer.is_empty() {
                return self.programs.pop().ok_or_else(|| self.words.expected("a program"));
            }
        }
    }

    fn form(&mut self, sort: Sort, depth: usize) -> Result<Form, ParseError> {
        if depth > MAX_DEPTH {
            return Err(self.words.error(format!("brackets nest more than {MAX_DEPTH} deep")));
        }
        Form::named(self.words.next(), sort).ok_or_else(|| match sort {
            Sort::Program => self.words.expected("`test`, `seq`, `if` or `while`"),
            Sort::Guard => self.words.expected("`not`, `and` or `or`"),
        })
    }

    fn leaf(&mut self, word: Word, sort: Sort) -> Result<(), ParseError> {
        let Reader { arena, words, programs, guards, actions, tests } = self;
        match (sort, word) {
            (Sort::Guard, Word::ZERO) => guards.push(Guard::FALSE),
            (Sort::Guard, Word::ONE) => guards.push(Guard::TRUE),
            (Sort::Guard, _) => {
                guards.push(cached(tests, word, || Ok(arena.test(words.name("a test")?)))?);
            }
            (Sort::Program, _) => {
                programs.push(cached(
                    actions,
                    word,
                    || Ok(arena.action(words.name("a program")?)),
                )?);
            }
        }
        Ok(())
    }

    /// Replaces the last `count` operands by `form` applied to them.
    fn reduce(&mut self, form: Form, count: usize) -> Option<()> {
        let Reader { arena, programs, guards, .. } = self;
        match form {
            Form::Test => programs.push(arena.guard(guards.pop()?)),
            Form::Not => {
                let operand = guards.last_mut()?;
                *operand = arena.not(*operand);
            }
            Form::While => {
                let body = programs.last_mut()?;
                *body = arena.while_do(guards.pop()?, *body);
            }
            Form::If => {
                let (otherwise, then) = (programs.pop()?, programs.last_mut()?);
                *then = arena.if_else(guards.pop()?, *then, otherwise);
            }
            Form::Seq => fold_last(programs, count, |x, y| arena.seq(x, y))?,
            Form::And => fold_last(guards, count, |a, b| arena.and(a, b))?,
            Form::Or => fold_last(guards, count, |a, b| arena.or(a, b))?,
        }
        Some(())
    }

    fn expectation(&mut self) -> Result<bool, ParseError> {
        const WHAT: &str = "`(equiv 1)` or `(equiv 0)`";
        let words = &mut self.words;
        if words.next() != Word::OPEN || words.next() != Word::EQUIV {
            return Err(words.expected(WHAT));
        }
        let answer = words.next();
        if !matches!(answer, Word::ZERO | Word::ONE) || words.next() != Word::CLOSE {
            return Err(words.expected(WHAT));
        }
        Ok(answer == Word::ONE)
    }
}

/// Joins the last `count` items of `stack` into one, grouping to the right.
fn fold_last<T: Copy>(
    stack: &mut Vec<T>,
    count: usize,
    mut join: impl FnMut(T, T) -> T,
) -> Option<()> {
    for _ in 1..count {
        let (second, first) = (stack.pop()?, stack.last_mut()?);
        *first = join(*first, second);
    }
    Some(())
}

fn cached<T: Copy>(
    known: &mut FxHashMap<Word, T>,
    word: Word,
    make: impl FnOnce() -> Result<T, ParseError>,
) -> Result<T, ParseError> {
    if let Some(&value) = known.get(&word) {
        return Ok(value);
    }
    let value = make()?;
    if word != Word::LONG {
        known.insert(word, value);
    }
    Ok(value)
}
