//! What validating a pair of Bril programs can come to, with the evidence.

use std::fmt;

use katval_ir::{Error, Name, Span};

use super::Side;

/// The answer for a pair of programs.
#[derive(Debug)]
#[non_exhaustive]
pub enum Validation {
    /// On every input where `before` commits no error, `after` does the same as it.
    Proved(super::Proof),
    /// The interpreter showed a difference.
    Refuted(Box<Refutation>),
    /// Neither was shown.
    Unknown(Undecided),
    /// A program is ill-typed, or `after` no longer has the functions that it must, and no run was
    /// found that shows it.
    Invalid(Defect),
}

impl Validation {
    /// Whether the pair was proved.
    pub fn is_proved(&self) -> bool {
        matches!(self, Validation::Proved(_))
    }

    /// Whether the pair was refuted.
    pub fn is_refuted(&self) -> bool {
        matches!(self, Validation::Refuted(_))
    }
}

/// Something wrong with one program that shows without running it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Defect {
    /// The program that the error's span points into.
    pub side: Side,
    /// What is wrong, and where.
    pub error: Error,
}

/// How far a proof got.
#[derive(Debug)]
#[non_exhaustive]
pub struct Undecided {
    /// One for each function that was not proved.
    pub obstacles: Vec<Obstacle>,
    /// The other functions. Each is right provided that the functions which it calls are.
    pub proved: Vec<super::FunctionProof>,
    /// What the first function that was not proved seems to have undergone, if that is a kind of
    /// change of which only some cases are proved.
    pub change: Option<Change>,
    /// On how many inputs both programs were run and did the same.
    pub agreements: usize,
    /// A sign that `after` does not end, though no invariant shows it.
    pub long_run: Option<LongRun>,
    /// Whether the deadline passed.
    pub timed_out: bool,
    /// Whether only runs of `main` counted.
    pub is_whole_program: bool,
}

/// A kind of change of which only some cases are proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only one side calls itself.
    Recursion,
    /// The number of loops changed.
    Loops,
    /// The number of `alloc`s changed.
    Allocations,
    /// The sides stop matching at an operation on floats.
    Floats,
    /// They stop matching at a product, a quotient or an operation on bits.
    Arithmetic,
    /// The number of calls changed.
    Calls,
    /// The number of loads and stores changed.
    Memory,
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Change::Recursion => "a recursion was removed or introduced",
            Change::Loops => "loops were removed, added, fused or split",
            Change::Allocations => "allocations were removed or added",
            Change::Floats => "floating-point arithmetic was rewritten",
            Change::Arithmetic => "products, quotients or bit operations were rewritten",
            Change::Calls => "calls were removed or added",
            Change::Memory => "loads or stores were removed or added",
        })
    }
}

/// Arguments on which `before` ended, and `after` ran a thousand times as long without ending.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LongRun {
    /// The function to start at.
    pub function: Name,
    /// Its arguments, as a command line spells them.
    pub args: Vec<String>,
    /// The steps in which `before` ended, and those at which `after` was given up.
    pub steps: [u64; 2],
}

impl fmt::Display for LongRun {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let LongRun { function, args, steps: [before, after] } = self;
        write!(out, "after may never end: on @{function}({}) it ran ", args.join(", "))?;
        write!(out, "over a thousand times as long as before, {after} steps against {before}")
    }
}

/// Why a function was not proved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The function.
    pub function: Name,
    /// The places in `before` and `after` that could not be matched.
    pub places: [Span; 2],
    /// The fact that was missing, or the limit that was reached.
    pub reason: String,
    /// If loops have changed their order, a fixture of the proof that lacks only what `reason` names.
    pub fixture: Option<String>,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "in @{}: {}", self.function, self.reason)
    }
}

/// Arguments on which the programs differ, and what each did with them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refutation {
    /// The function to start at.
    pub function: Name,
    /// Its arguments, as a command line spells them.
    pub args: Vec<String>,
    /// The first thing that differs.
    pub difference: Difference,
    /// The runs of `before` and `after`.
    pub runs: [Run; 2],
    /// What is wrong with `after` even without running it.
    pub defect: Option<Defect>,
}

/// How two runs differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Difference {
    /// They print different lines, or one prints a line and the other never does.
    Output,
    /// Only `after` commits an error.
    Error,
    /// One ends and the other never does.
    Termination,
    /// They return different values.
    Result,
    /// They leave different memory behind.
    Heap,
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Difference::Output => "the outputs differ",
            Difference::Error => "after commits an error and before does not",
            Difference::Termination => "one run ends and the other never does",
            Difference::Result => "the returned values differ",
            Difference::Heap => "the memory left behind differs",
        })
    }
}

/// What one program did with a witness.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// How many lines both runs print alike.
    pub common_lines: usize,
    /// The first few lines printed after those.
    pub lines: Vec<String>,
    /// Whether more lines follow.
    pub more_lines: bool,
    /// How the run ended.
    pub ending: Ending,
    /// What it left in memory that the other run did not, such as `memory0 = [1, 2]`.
    pub memory: Vec<String>,
    /// Where this run parts from the other: the print, failing instruction, loop or return.
    pub place: Span,
    /// The branches taken, each once: the function, the block that ends in the branch, the outcome.
    pub branches: Vec<(Name, katval_ir::BlockId, bool)>,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It returned, with this value as `katval run` shows it.
    Returned(Option<String>),
    /// It committed this error.
    Failed(String),
    /// It was shown never to end.
    Endless,
    /// An invariant shows that it cannot return, so it fails or never ends.
    Trapped,
    /// An invariant shows that it cannot return without printing a wrong line: this one, or one too many.
    MustPrint(Option<String>),
    /// It was stopped once it had printed a wrong line.
    Stopped,
}

impl fmt::Display for Ending {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ending::Returned(None) => out.write_str("ends"),
            Ending::Returned(Some(value)) => write!(out, "returns {value}"),
            Ending::Failed(error) => write!(out, "fails: {error}"),
            Ending::Endless => out.write_str("never ends"),
            Ending::Trapped => out.write_str("can never return"),
            Ending::MustPrint(Some(line)) => {
                write!(out, "cannot return without printing {line} next")
            }
            Ending::MustPrint(None) => out.write_str("cannot return without printing more"),
            Ending::Stopped => out.write_str("goes on"),
        }
    }
}
