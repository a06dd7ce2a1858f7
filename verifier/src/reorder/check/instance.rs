//! An instance of a statement with unknown axes, and all that it may do from an unknown state.

use katval_ir::Name;

use super::Checker;
use super::expr::Scope;
use super::run::{Access, Path, Paths, Place};
use crate::symbolic::code::{Inst, Pc};
use crate::symbolic::machine::Thread;
use crate::symbolic::term::{Sort, Term};

/// How many uses of the heap a statement may have. Each is compared with each of another's.
const MAX_ACCESSES: usize = 64;

pub(super) struct Instance {
    pub(super) statement: usize,
    pub(super) axes: Vec<Term>,
    /// For each axis that is a sequence, an integer that is greater for each later value.
    pub(super) ranks: Vec<Term>,
    /// What is known of the axes.
    pub(super) domain: Vec<Term>,
    /// The range of each axis, if every axis has one that depends only on the inputs.
    pub(super) bounds: Option<Vec<[Term; 2]>>,
    pub(super) accesses: Vec<Access>,
    /// The cells that it uses on every path.
    pub(super) certain: Vec<Place>,
    /// An instruction that may print.
    pub(super) prints: Option<Pc>,
    pub(super) may_fail: bool,
    pub(super) may_loop: bool,
    /// Whether its paths tell all that it does: it has no loop, and no call with an effect.
    pub(super) is_exact: bool,
}

impl Checker<'_> {
    /// `mark` follows the names of its axes.
    pub(super) fn instance(&mut self, number: usize, mark: &str) -> Option<Instance> {
        let (region, callees) = (self.region, &self.pair.callees);
        let statement = &region.statements[number];
        let (mut axes, mut ranks) = (Vec::new(), Vec::new());
        for &(register, sort) in &statement.axes {
            let name: Name = format!("{}{mark}", self.names[register]).into();
            ranks.push(self.solver.fresh(format!("rank({name})"), Sort::INT));
            axes.push(self.solver.fresh(name, sort));
        }
        let domain = self.domain(number, &axes)?;
        let ranges = region.orders[0].find(number)?.1.ranges.iter();
        let bounds = ranges.map(|it| it.as_ref()?.value(&mut self.solver.terms, &self.inputs));
        let bounds = bounds.collect();

        let mut start = self.unknown_state();
        start.assign(&self.scope(statement, &axes));
        let Paths { ended, cycles, loops_end } =
            start.run(&mut self.solver, callees, &statement.body)?;
        let sort = |value| self.solver.terms.sort(value);
        let keeps_sorts = |path: &Path| {
            region.variables.iter().all(|it| path.value(it.register).map(sort) == Some(it.sort))
        };
        ended.iter().all(keeps_sorts).then_some(())?;

        let accesses = distinct(ended.iter().chain(&cycles).flat_map(|path| &path.accesses))?;
        let mut certain: Vec<Place> = accesses.iter().map(|access| access.place).collect();
        certain.retain(|&place| {
            ended.iter().all(|path| path.accesses.iter().any(|it| it.place == place))
        });
        let effects = |inst: &Inst| match *inst {
            Inst::Call { callee, .. } => Some(callees[callee].effects),
            _ => None,
        };
        let insts = || statement.body.insts.iter();
        let prints =
            |inst| matches!(inst, &Inst::Print(_)) || effects(inst).is_some_and(|it| it.prints);
        Some(Instance {
            statement: number,
            axes,
            ranks,
            domain,
            bounds,
            accesses,
            certain,
            prints: insts().position(prints),
            may_fail: ended.iter().chain(&cycles).any(|path| !path.needs.is_empty()),
            may_loop: !loops_end || insts().filter_map(effects).any(|it| it.may_loop),
            is_exact: cycles.is_empty()
                && insts().filter_map(effects).all(|it| it.is_pure() && !it.may_loop),
        })
    }

    /// A path that starts with any heap, and any values of their sorts in the variables.
    pub(super) fn unknown_state(&mut self) -> Path {
        let mut thread = Thread::empty(&mut self.solver.terms);
        thread.shape = self.solver.fresh("regions", Sort::Shape);
        thread.cells = self.solver.fresh("memory", Sort::Cells);
        for variable in &self.region.variables {
            let value = self.solver.fresh(self.names[variable.register].clone(), variable.sort);
            thread.write(Some(variable.register), value);
        }
        Path::new(thread)
    }
}

impl Path {
    pub(super) fn assign(&mut self, scope: &Scope) {
        scope.iter().for_each(|(&register, &value)| self.thread.write(Some(register), value));
    }
}

/// Each access once, with the conditions that all the paths to it share.
fn distinct<'a>(all: impl Iterator<Item = &'a Access>) -> Option<Vec<Access>> {
    let mut found: Vec<Access> = Vec::new();
    for access in all {
        match found.iter_mut().find(|it| (it.pc, it.place) == (access.pc, access.place)) {
            Some(known) => known.conditions.retain(|it| access.conditions.contains(it)),
            None => found.push(access.clone()),
        }
        (found.len() <= MAX_ACCESSES).then_some(())?;
    }
    Some(found)
}
