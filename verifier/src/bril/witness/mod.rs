//! Looks for arguments on which two programs differ. Whatever it reports, it has run.
//!
//! An *entry* is a function that a witness may start at. Arguments for it come from [`inputs`], from
//! measuring comparisons ([`probe`]) and from a solver ([`solve`]). Only [`trial`] judges them.

mod difference;
mod explore;
mod inputs;
mod output;
mod probe;
mod report;
mod shrink;
mod solve;
mod trace;
mod trial;

use std::time::Instant;

use katval_ir::bril::{Arguments, Function, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use self::trial::{Finding, Record, Sides, Trial};
use super::{LongRun, Refutation};
use crate::bril::callees::called_by;
use crate::lockstep::search::Unclosed;

const MAX_ENTRIES: usize = 32;

/// The work that the first entry gets at each depth, and that the others get between them: steps of
/// the interpreter, and then steps of the solver.
const QUICK_STEPS: u64 = 1_000_000;
const THOROUGH_STEPS: u64 = 24_000_000;
const SOLVER_STEPS: u64 = 2_400_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// Small values, and the program's own sample arguments.
    Quick,
    /// Also boundary values, constants, and values that turn comparisons the other way.
    Thorough,
    /// Solutions of the conditions of paths.
    Solved,
}

/// A function that was not proved.
#[derive(Clone, Copy)]
pub(super) struct Suspect<'a> {
    pub(super) name: &'a str,
    pub(super) unclosed: Option<&'a Unclosed>,
}

pub(super) struct Hunt<'p> {
    sides: Sides<'p>,
    /// Whether only runs of `main` count.
    keeps_to_main: bool,
    records: FxHashMap<&'p str, Record>,
}

type Found = (Arguments, Finding);

impl<'p> Hunt<'p> {
    pub(super) fn new(
        programs: [&'p Program; 2],
        keeps_to_main: bool,
        deadline: Option<Instant>,
    ) -> Self {
        let sides = Sides::new(programs, deadline);
        Hunt { sides, keeps_to_main, records: FxHashMap::default() }
    }

    /// A witness that starts at a function from which one of the `suspects` is reached. Another
    /// function is only settled for once `main` has had its full chance.
    pub(super) fn find(&mut self, suspects: &[Suspect], depth: Depth) -> Option<Refutation> {
        let mut entries = self.entries(suspects);
        let main = entries.first().copied().filter(|it| &*it.name == "main");
        if depth == Depth::Quick && main.is_some() {
            entries.truncate(1);
        }
        let found = entries.iter().enumerate().find_map(|(position, &function)| {
            let parts = if position == 0 { 1 } else { entries.len() as u64 };
            self.find_at(function, suspects, depth, parts)
        })?;
        let main = main.filter(|main| depth == Depth::Thorough && main.name != found.function);
        main.and_then(|main| self.find_at(main, suspects, Depth::Solved, 1)).or(Some(found))
    }

    /// On how many inputs both programs were seen to do the same.
    pub(super) fn agreements(&self) -> usize {
        self.records.values().map(|record| record.agreed.len()).sum()
    }

    /// An input on which `after` ran far longer than `before` without ending, at `main` if possible.
    pub(super) fn long_run(&self) -> Option<LongRun> {
        let runs = self.records.values().filter_map(|record| record.long_run.as_ref());
        runs.min_by_key(|run| (&*run.function != "main", &run.function)).cloned()
    }

    /// Spends one of `parts` equal shares of the work for `depth`.
    fn find_at(
        &mut self,
        function: &'p Function,
        suspects: &[Suspect],
        depth: Depth,
        parts: u64,
    ) -> Option<Refutation> {
        let record = self.records.entry(&function.name).or_default();
        let mut trial = Trial::new(&self.sides, function, record);
        let (args, finding) = match depth {
            Depth::Quick => explore::try_obvious(&mut trial, QUICK_STEPS / parts)?,
            Depth::Thorough => explore::explore(&mut trial, THOROUGH_STEPS / parts)?,
            Depth::Solved => {
                let own = suspects.iter().find(|it| it.name == &*function.name);
                // A caller that was proved is no likelier to be wrong than `main` is.
                let parts = if own.is_some() { parts.min(suspects.len() as u64) } else { parts };
                solve::solve(&mut trial, own.and_then(|it| it.unclosed), SOLVER_STEPS / parts)?
            }
        };
        let args = shrink::shrink(&mut trial, args, &finding);
        report::replay(&mut trial, &args, finding.patience)
    }

    /// The functions that both programs have and that reach a suspect, `main` first.
    fn entries(&self, suspects: &[Suspect]) -> Vec<&'p Function> {
        let [before, after] = self.sides.programs;
        let mut callers = FxHashMap::<&str, Vec<&str>>::default();
        for function in before.functions.iter().chain(&after.functions) {
            called_by(function)
                .for_each(|callee| callers.entry(callee).or_default().push(&function.name));
        }
        let suspects: FxHashSet<&str> = suspects.iter().map(|it| it.name).collect();
        let (mut pending, mut reaching) = (Vec::from_iter(suspects.clone()), FxHashSet::default());
        while let Some(name) = pending.pop() {
            if reaching.insert(name) {
                pending.extend(callers.get(name).into_iter().flatten());
            }
        }
        let types =
            |function: &Function| function.params.iter().map(|param| param.ty).collect::<Vec<_>>();
        let counts =
            |name: &str| if self.keeps_to_main { name == "main" } else { reaching.contains(name) };
        let mut entries: Vec<&Function> =
            before.functions.iter().filter(|it| counts(&it.name)).collect();
        entries.sort_by_key(|it| {
            let has_pointers = it.params.iter().any(|param| param.ty.pointee().is_some());
            (&*it.name != "main", !suspects.contains(&*it.name), has_pointers)
        });
        entries.truncate(MAX_ENTRIES);
        entries.retain(|old| {
            let new = after.function(&old.name);
            new.is_some_and(|new| types(old) == types(new) && old.returns == new.returns)
        });
        entries
    }
}
