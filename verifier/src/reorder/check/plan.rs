//! The claim that the search makes and the checker tests. It is plain data, and may be nonsense.

use katval_ir::{Name, Span};
use serde::{Deserialize, Serialize};

use super::expr::Expr;
use super::stored;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::term::Sort;

/// Two versions of a function, which differ only in the order of the statements of some regions.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Plan {
    /// The code that both versions share.
    #[serde(with = "stored")]
    pub(crate) context: Code,
    /// Each region runs just before a jump of the context, which is at this place.
    pub(crate) regions: Vec<(Pc, Region)>,
}

/// Statements, and two ways to put loops around them.
///
/// A register that a statement writes and that is neither a variable nor an output is a
/// *temporary*: the statement writes it before it reads it, and it has no value after the region.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Region {
    /// The registers that are only read.
    pub(crate) inputs: Vec<(Reg, Sort)>,
    /// Conditions on the inputs. Both versions fail on entry unless they hold.
    pub(crate) assumptions: Vec<Expr>,
    pub(crate) variables: Vec<Variable>,
    /// The registers that are written for the code after the region, and that no statement reads
    /// from another.
    pub(crate) outputs: Vec<Reg>,
    pub(crate) statements: Vec<Statement>,
    /// The earlier order and the later, which is to refine it.
    pub(crate) orders: [Order; 2],
}

/// A register that carries values between statements.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Variable {
    pub(crate) register: Reg,
    pub(crate) sort: Sort,
    /// For a *private* variable, how many loops of each order lie around its scope. It starts
    /// afresh in each iteration of the innermost of those, and has no value after the region.
    pub(crate) private: Option<[usize; 2]>,
}

/// Code that runs once for each value of its *axes*. One such run is an *instance*.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Statement {
    pub(crate) axes: Vec<(Reg, Sort)>,
    /// It ends by reaching the place after its last instruction. Its registers are the context's.
    #[serde(with = "stored")]
    pub(crate) body: Code,
}

/// A tree of loops, with each statement at one leaf.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Order {
    pub(crate) loops: Vec<Loop>,
    /// The leaves, as they are written.
    pub(crate) visits: Vec<Visit>,
}

/// `for counter = first; test; counter = next`. It may read the counters of the loops around it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Loop {
    pub(crate) counter: Reg,
    pub(crate) first: Expr,
    pub(crate) test: Expr,
    pub(crate) next: Expr,
    /// Whether it is written with its test at the bottom, and a copy of that as a guard.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_rotated: bool,
    #[serde(skip)]
    pub(crate) origin: Origin,
}

/// The loop of the programs that a loop is modelled on. This is only for reports and for the search.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    pub(crate) label: Option<Name>,
    /// The variable that it branches on.
    pub(crate) condition: Option<Name>,
    pub(crate) span: Span,
}

/// Where an order runs a statement.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Visit {
    pub(crate) statement: usize,
    /// The values of each axis. An axis with no range is a *sequence*: it takes the values of the
    /// counter of one loop, which is the same in both orders, whatever those are.
    pub(crate) ranges: Vec<Option<Range>>,
    /// One for each loop around the statement, the outermost first.
    pub(crate) levels: Vec<Level>,
}

/// An interval of integers. It may depend on the axes that outer loops have fixed.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Range {
    /// The least value, and one more than the greatest.
    pub(crate) bounds: [Expr; 2],
    /// Whether the loops may go past each bound, so that the statement is guarded by a test of it.
    pub(crate) clipped: [bool; 2],
}

/// What one loop does for one statement: it cuts what is left of an axis into consecutive parts,
/// one for each iteration. The last level of an axis cuts it into single points.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Level {
    /// A place in [`Order::loops`].
    pub(crate) number: usize,
    pub(crate) axis: usize,
    /// The least value of the part, and unless that is a point, one more than the greatest.
    pub(crate) from: Expr,
    pub(crate) to: Option<Expr>,
    /// Whether the greatest part comes first.
    pub(crate) descends: bool,
}

impl Statement {
    pub(crate) fn writes(&self) -> impl Iterator<Item = Reg> {
        self.body.insts.iter().filter_map(|inst| inst.operands().0)
    }

    pub(crate) fn mentions(&self, register: Reg) -> bool {
        let mut operands = self.body.insts.iter().map(Inst::operands);
        operands.any(|(written, read)| written == Some(register) || read.contains(&register))
    }
}

impl Order {
    /// The place of a statement among the leaves, and its visit.
    pub(crate) fn find(&self, statement: usize) -> Option<(usize, &Visit)> {
        self.visits.iter().enumerate().find(|(_, visit)| visit.statement == statement)
    }
}

impl Visit {
    /// How many loops lie around both.
    pub(crate) fn common_depth(&self, other: &Visit) -> usize {
        self.levels.iter().zip(&other.levels).take_while(|(x, y)| x.number == y.number).count()
    }
}
