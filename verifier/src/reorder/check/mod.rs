//! The trusted half of a reordering: the permutation rule. It imports nothing from the search.
//!
//! A [`Plan`](plan::Plan) gives some statements, and two trees of loops around them. The later tree refines the
//! earlier if
//!
//! 1. each runs every instance of each statement once ([`nest`]), and
//! 2. every two instances that [flip](flips) [commute].
//!
//! Each commutation is a hypothesis of a [`derivation`] in KAT, which sorts the one order into the
//! other. KAT speaks only of runs that end without error. That is enough where the loops are known
//! to end, since `after` is free where `before` fails; [`commute`] has a side condition for the rest.
//!
//! The rule knows nothing of the code around a region. Whatever it needs from there, such as that two
//! pointers are into different regions, is [written](emit) as an assertion into both versions. The
//! lockstep proof that leads to the earlier version must show that the assertions hold.

mod apart;
mod both_orders;
pub(crate) mod commute;
pub(crate) mod control;
pub(crate) mod derivation;
mod emit;
pub(crate) mod expr;
mod flips;
pub(crate) mod form;
mod instance;
pub(crate) mod link;
mod nest;
pub(crate) mod plan;
mod polynomial;
mod run;
pub(crate) mod solver;
mod stored;

use cranelift_entity::PrimaryMap;
use katval_ir::Name;
use katval_kat::Limits;
use rustc_hash::FxHashMap;

use self::commute::{Basis, Commutation};
use self::expr::Scope;
use self::instance::Instance;
use self::nest::{Cut, Entered, Kind};
use self::plan::Region;
use self::solver::Solver;
use crate::lockstep::check::pair::Pair;
use crate::symbolic::code::Reg;
use crate::symbolic::term::{Sort, Term};

/// The commutations that a region needs, whether they were shown or not.
pub(crate) struct Findings {
    pub(crate) commutations: Vec<Commutation>,
    /// The terms of their guards.
    pub(crate) solver: Solver,
}

impl Findings {
    /// `None` if the region is ill-formed, or its orders are not shown to run the same instances.
    pub(crate) fn new(
        pair: &Pair,
        names: &PrimaryMap<Reg, Name>,
        region: &Region,
        limits: &Limits,
    ) -> Option<Findings> {
        region.is_well_formed(pair, names.len()).then_some(())?;
        let mut checker = Checker::new(pair, names, region, limits)?;
        let numbers = || 0..region.statements.len();
        let mut instances = |mark| numbers().map(|it| checker.instance(it, mark)).collect();
        let [firsts, seconds]: [Option<Vec<Instance>>; 2] = ["'", ""].map(&mut instances);
        let (firsts, seconds) = (firsts?, seconds?);
        checker.ends = checker.always_ends(&firsts);
        let mut commutations = Vec::new();
        for (first, second) in firsts.iter().flat_map(|x| seconds.iter().map(move |y| (x, y))) {
            commutations.extend(checker.commutation([first, second]));
            (!checker.solver.is_spent()).then_some(())?;
        }
        Some(Findings { commutations, solver: checker.solver })
    }

    /// A commutation that was not shown.
    pub(crate) fn missing(&self) -> Option<&Commutation> {
        self.commutations.iter().find(|it| matches!(it.basis, Basis::Missing(_)))
    }
}

/// What all parts of the check of one region share.
struct Checker<'a> {
    pair: &'a Pair,
    names: &'a PrimaryMap<Reg, Name>,
    region: &'a Region,
    solver: Solver,
    inputs: Scope,
    /// The symbols below this number are the inputs.
    first_local: u32,
    assumptions: Vec<Term>,
    /// The loops, by their order and their number in it.
    entered: FxHashMap<(usize, usize), Entered>,
    /// The loops around each statement, in each order.
    nests: Vec<[Vec<Cut>; 2]>,
    /// Whether the earlier order is known to end or fail. Then so does the later.
    ends: bool,
}

impl<'a> Checker<'a> {
    fn new(
        pair: &'a Pair,
        names: &'a PrimaryMap<Reg, Name>,
        region: &'a Region,
        limits: &Limits,
    ) -> Option<Self> {
        let mut solver = Solver { deadline: limits.deadline, ..Solver::new(pair.terms()) };
        let inputs =
            region.inputs.iter().map(|&(it, sort)| (it, solver.fresh(names[it].clone(), sort)));
        let inputs: Scope = inputs.collect();
        let assumptions =
            region.assumptions.iter().map(|it| it.value_as(Sort::BOOL, &mut solver.terms, &inputs));
        let assumptions = assumptions.collect::<Option<_>>()?;
        let (first_local, (entered, nests, ends)) = (solver.next_symbol(), Default::default());
        let mut checker = Checker {
            pair,
            names,
            region,
            solver,
            inputs,
            first_local,
            assumptions,
            entered,
            nests,
            ends,
        };
        for statement in 0..region.statements.len() {
            let [earlier, later] =
                [0, 1].map(|at| checker.cuts(at, region.orders[at].find(statement)?.1));
            checker.nests.push([earlier?, later?]);
        }
        Some(checker)
    }

    /// A loop ends if its counter never wraps around. It also ends or fails if its counter has a
    /// constant step and each iteration moves an offset by that step, since it then leaves the region.
    fn always_ends(&mut self, instances: &[Instance]) -> bool {
        // Each iteration does run the statement, since `sequence` has rejected any that has both a
        // guard and a loop that is not known to end.
        let mut swept = Vec::new();
        for instance in instances {
            if let Some(&Cut { number, axis, kind: Kind::Sequence(Some(step)), .. }) =
                self.nests[instance.statement][0].last()
                && ![0, i64::MIN].contains(&step)
                && self.sweeps(instance, axis)
            {
                swept.push(number);
            }
        }
        let mut cuts = self.nests.iter().flat_map(|[earlier, _]| earlier);
        instances.iter().all(|instance| !instance.may_loop)
            && cuts.all(|cut| cut.trend.is_some() || swept.contains(&cut.number))
    }
}
