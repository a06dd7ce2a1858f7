//! The arguments of a run with the arrays that they point into, and the words that spell them.
//!
//! `[1,2,_]` is a new array whose last cell is unwritten, and `[1,2,3]+1` points at its second cell.
//! Arrays are numbered as they open, and `&memory0[2]` points into the first once more.

use std::fmt::{self, Write};

use super::Cell;
use crate::Error;
use crate::bril::opcode::expect_count;
use crate::bril::{Function, Literal, Type};

/// What a function is called with.
///
/// ```
/// use katval_ir::bril::{Cell, Program};
///
/// let program = Program::read("@copy(from: ptr<int>, to: ptr<int>) { }")?;
/// let arguments = program.functions[0].parse_arguments(&["[7, _]", "&memory0[1]"])?;
/// assert_eq!(arguments.values[1], Cell::Pointer { allocation: 0, offset: 1 });
/// assert_eq!(arguments.to_words(), ["[7,_]", "&memory0[1]"]);
/// # Ok::<(), katval_ir::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Arguments {
    /// One for each parameter.
    pub values: Vec<Cell>,
    /// The allocations that pointers name: the type of their cells, and at least one cell.
    pub arrays: Vec<(Type, Vec<Cell>)>,
}

impl From<&[Literal]> for Arguments {
    fn from(scalars: &[Literal]) -> Arguments {
        Arguments {
            values: scalars.iter().copied().map(Cell::Scalar).collect(),
            arrays: Vec::new(),
        }
    }
}

impl Arguments {
    /// The words that [`Function::parse_arguments`] reads. An array that nothing leads to is left out.
    pub fn to_words(&self) -> Vec<String> {
        let mut numbers = vec![None; self.arrays.len()];
        let mut speller = Speller { arguments: self, numbers: &mut numbers, opened: 0 };
        let word = |&value: &Cell| match value {
            Cell::Scalar(literal) => literal.to_argument(),
            _ => speller.spell(value, None),
        };
        self.values.iter().map(word).collect()
    }

    /// Whether these are well-formed, and of the types that `function` takes.
    pub(super) fn suit(&self, function: &Function) -> bool {
        let fits = |cell: Cell, ty: Type| match cell {
            Cell::Unwritten => true,
            Cell::Scalar(literal) => literal.ty() == ty,
            Cell::Pointer { allocation, .. } => {
                self.arrays.get(allocation).is_some_and(|array| Some(array.0) == ty.pointee())
            }
            Cell::Dangling => ty.pointee().is_some(),
        };
        let mut values = self.values.iter().zip(&function.params);
        self.values.len() == function.params.len()
            && values.all(|(&value, param)| value != Cell::Unwritten && fits(value, param.ty))
            && (self.arrays.iter())
                .all(|(ty, cells)| !cells.is_empty() && cells.iter().all(|&it| fits(it, *ty)))
    }
}

/// The cell as `katval run` shows it, and as it is written in an array.
impl fmt::Display for Cell {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Cell::Unwritten => out.write_str("_"),
            Cell::Scalar(literal) => out.write_str(&literal.to_argument()),
            Cell::Pointer { allocation, offset } => write!(out, "&memory{allocation}[{offset}]"),
            Cell::Dangling => out.write_str("&freed"),
        }
    }
}

struct Speller<'a> {
    arguments: &'a Arguments,
    /// The number that each array has in the words, once it is written.
    numbers: &'a mut [Option<usize>],
    opened: usize,
}

impl Speller<'_> {
    /// `cell` is in an array of type `within`. Types nest only so deep, which bounds the recursion.
    fn spell(&mut self, cell: Cell, within: Option<Type>) -> String {
        let (allocation, offset) = match cell {
            Cell::Pointer { allocation, offset } => (allocation, offset),
            Cell::Scalar(it @ Literal::Char(c)) if !c.is_alphanumeric() => return it.to_string(),
            _ => return cell.to_string(),
        };
        let array = self.arguments.arrays.get(allocation);
        let Some((ty, cells)) =
            array.filter(|it| within.is_none_or(|ty| ty.pointee() == Some(it.0)))
        else {
            return Cell::Dangling.to_string();
        };
        if let Some(allocation) = self.numbers[allocation] {
            return Cell::Pointer { allocation, offset }.to_string();
        }
        self.numbers[allocation] = Some(self.opened);
        self.opened += 1;
        let cells: Vec<String> = cells.iter().map(|&cell| self.spell(cell, Some(*ty))).collect();
        let mut word = format!("[{}]", cells.join(","));
        if offset != 0 {
            _ = write!(word, "{offset:+}");
        }
        word
    }
}

impl Function {
    /// The arguments that these words of a command line spell, if all are scalars.
    pub fn parse_args(&self, words: &[impl AsRef<str>]) -> Result<Vec<Literal>, Error> {
        self.parse_each(words, |word, ty| Literal::from_argument(word, ty).ok_or(None))
    }

    /// The arguments that these words of a command line spell, arrays included.
    pub fn parse_arguments(&self, words: &[impl AsRef<str>]) -> Result<Arguments, Error> {
        let mut arrays = Vec::new();
        let values = self.parse_each(words, |word, ty| {
            if ty.pointee().is_none() {
                return Literal::from_argument(word, ty).map(Cell::Scalar).ok_or(None);
            }
            let mut reader = Reader { rest: word, arrays: &mut arrays };
            let pointer = reader.pointer(ty)?;
            match reader.rest.trim() {
                "" => Ok(pointer),
                rest => Err(Some(format!("`{rest}` is left over"))),
            }
        })?;
        Ok(Arguments { values, arrays })
    }

    /// An error of `parse` may say what is wrong with the word.
    fn parse_each<T>(
        &self,
        words: &[impl AsRef<str>],
        mut parse: impl FnMut(&str, Type) -> Result<T, Option<String>>,
    ) -> Result<Vec<T>, Error> {
        let fail = |message| Error::new(message, self.span);
        let name = format!("@{}", self.name);
        expect_count(&name, self.params.len(), "argument", words.len()).map_err(fail)?;
        let pairs = self.params.iter().zip(words.iter().map(AsRef::as_ref));
        let parsed = pairs.map(|(param, word)| {
            parse(word, param.ty).map_err(|why| {
                let (var, why) = (&self.vars[param.var], why.map(|why| format!(": {why}")));
                let why = why.unwrap_or_default();
                fail(format!("`{word}` is not a value for `{var}: {}`{why}", param.ty))
            })
        });
        parsed.collect()
    }
}

struct Reader<'a> {
    rest: &'a str,
    arrays: &'a mut Vec<(Type, Vec<Cell>)>,
}

impl<'a> Reader<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }

    /// The text up to the next bracket or comma.
    fn token(&mut self) -> &'a str {
        let (token, rest) =
            self.rest.split_at(self.rest.find([',', '[', ']']).unwrap_or(self.rest.len()));
        self.rest = rest;
        token.trim()
    }

    fn offset(text: &str) -> Result<i64, String> {
        text.parse().map_err(|_| format!("`{text}` is no offset"))
    }

    fn pointer(&mut self, ty: Type) -> Result<Cell, String> {
        let element = ty.pointee().unwrap_or(ty);
        if self.eat("&freed") {
            return Ok(Cell::Dangling);
        } else if self.eat("&memory") {
            return self.alias(element);
        } else if !self.eat("[") {
            return Err("a pointer is an array such as `[1,2,_]`, or `&memory0[1]`".into());
        }
        let allocation = self.arrays.len();
        self.arrays.push((element, Vec::new()));
        loop {
            let cell = self.cell(element)?;
            self.arrays[allocation].1.push(cell);
            if self.eat("]") {
                break;
            } else if !self.eat(",") {
                return Err("a cell must be followed by `,` or `]`".into());
            }
        }
        let offset = match self.token() {
            "" => 0,
            signed if signed.starts_with(['+', '-']) => Self::offset(signed)?,
            other => return Err(format!("`{other}` is no offset, such as `+1`")),
        };
        Ok(Cell::Pointer { allocation, offset })
    }

    fn alias(&mut self, element: Type) -> Result<Cell, String> {
        let number = self.token();
        let known = number.parse().ok().filter(|&it: &usize| it < self.arrays.len());
        let allocation = known.ok_or_else(|| format!("no earlier array is `memory{number}`"))?;
        if self.arrays[allocation].0 != element {
            return Err(format!("`memory{number}` holds {}", self.arrays[allocation].0));
        }
        let offset = self.eat("[").then(|| self.token()).filter(|_| self.eat("]"));
        let offset = offset.ok_or_else(|| format!("name a cell, as in `&memory{number}[0]`"))?;
        Ok(Cell::Pointer { allocation, offset: Self::offset(offset)? })
    }

    fn cell(&mut self, ty: Type) -> Result<Cell, String> {
        if self.eat("_") {
            return Ok(Cell::Unwritten);
        } else if ty.pointee().is_some() {
            return self.pointer(ty);
        }
        let text = if ty == Type::CHAR && self.eat("'") { self.quoted() } else { self.token() };
        Literal::from_argument(text, ty).map(Cell::Scalar).ok_or_else(|| match text {
            "" => "a cell is missing; `_` is one that is unwritten".into(),
            _ => format!("`{text}` is no {ty}"),
        })
    }

    /// The text up to a closing quote. Its first character may be a quote itself.
    fn quoted(&mut self) -> &'a str {
        let end = self.rest.char_indices().skip(1).find(|it| it.1 == '\'').map(|it| it.0);
        let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest.get(1..).unwrap_or_default();
        text
    }
}
