//! The interpreter. Like `brili` it checks types as it goes, so ill-typed programs run too.

mod arguments;
mod code;
mod heap;
mod invariant;
mod machine;
mod outcome;
mod repetition;
mod word;

use std::fmt::Write;
use std::ops::ControlFlow;
use std::time::Instant;

pub use arguments::Arguments;
pub use outcome::{Cell, Future, Limit, Outcome, Returned, Run, Value};

use super::{Arith, Literal, Program};
use crate::{BlockId, Span};

/// The bounds of one run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Instructions. Clearing a large allocation or frame uses up some too.
    pub steps: u64,
    /// Calls in progress.
    pub depth: usize,
    /// Cells on the heap and variables on the stack, of 16 bytes each.
    pub cells: usize,
    /// Lines and values printed.
    pub output: u64,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Whether to watch for a repeated state, and end with [`Outcome::Endless`] on finding one.
    pub detect_endless: bool,
    /// Whether, at any bound but the deadline, to look for an invariant of the rest of the run, and
    /// end with [`Outcome::Foreseen`] on finding one.
    pub foresee: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            steps: 2_000_000_000,
            depth: 1_000_000,
            cells: 1 << 25,
            output: 100_000_000,
            deadline: None,
            detect_endless: false,
            foresee: false,
        }
    }
}

/// Is told of a run's events, and may stop it.
pub trait Observer {
    /// A `print` ran. [`Value::line`] gives its text.
    fn print(&mut self, _values: &[Value], _span: Span) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// A `br` ran in the function at this index of [`Program::functions`].
    fn branch(&mut self, _function: usize, _block: BlockId, _taken: bool) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Two integers or two floats were compared.
    fn compare(&mut self, _op: Arith, _operands: [Literal; 2], _span: Span) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// Ignores everything.
impl Observer for () {}

/// Collects what is printed.
impl Observer for String {
    fn print(&mut self, values: &[Value], _span: Span) -> ControlFlow<()> {
        match writeln!(self, "{}", Value::line(values)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}

/// A program compiled for running many times.
///
/// ```
/// use katval_ir::bril::{Interpreter, Limits, Literal, Outcome, Program};
///
/// let program = Program::read("@main(x: int) { y: int = mul x x; print y; }")?;
/// let mut output = String::new();
/// let interpreter = Interpreter::new(&program);
/// let run = interpreter.run("main", &[Literal::Int(-3)], &Limits::default(), &mut output);
/// assert!(matches!(run.outcome, Outcome::Returned(_)));
/// assert_eq!((output.as_str(), run.steps), ("9\n", 2));
/// # Ok::<(), katval_ir::Error>(())
/// ```
#[derive(Debug)]
pub struct Interpreter<'p> {
    compiled: code::Compiled<'p>,
}

impl<'p> Interpreter<'p> {
    /// Compiles `program`. Whatever is wrong with it shows when a run gets there.
    pub fn new(program: &'p Program) -> Self {
        Interpreter { compiled: code::Compiled::new(program) }
    }

    /// Calls `function` on an empty heap. Memory left allocated is an error only for `main`.
    pub fn run(
        &self,
        function: &str,
        args: &[Literal],
        limits: &Limits,
        observer: &mut impl Observer,
    ) -> Run {
        self.call(function, &args.into(), limits, observer)
    }

    /// Calls `function` on a heap that holds the arrays of `arguments`.
    pub fn call(
        &self,
        function: &str,
        arguments: &Arguments,
        limits: &Limits,
        observer: &mut impl Observer,
    ) -> Run {
        machine::run(&self.compiled, function, arguments, limits, observer)
    }
}
