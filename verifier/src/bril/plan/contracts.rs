//! Proves a whole program by finding contracts for the functions that changed their meaning.
//!
//! It starts from `main`. When a proof halts with both sides at calls that nothing pairs, a contract is
//! proposed for them. When it halts because a contract is not kept, that is weakened ([`clauses`]), and
//! whatever rested on it is proved again. A contract that cannot be proved is refused from then on,
//! which leaves its calls to be unfolded. So are those of a shared function that cannot be proved.
//!
//! [`clauses`]: super::clauses

use std::collections::{BTreeMap, BTreeSet};

use katval_ir::Name;
use katval_ir::bril::Function;

use super::calls::{calls, reachable};
use super::clauses::{NEVER, Observation};
use crate::bril::callees::{Callees, called_by};
use crate::bril::chain::{Chain, Closed};
use crate::bril::linkage::{Clauses, Linkage};
use crate::bril::programs::{Programs, signature};
use crate::bril::reordering::Effort;
use crate::bril::task::Task;
use crate::bril::{FunctionProof, Options, Proof, Side};
use crate::lockstep::check::path::Gap;
use crate::lockstep::search::{Setback, Strategy};
use crate::symbolic::code::Inst;

/// How many times a function may be attempted, on average. Each change to a contract takes one.
const ATTEMPTS_PER_FUNCTION: usize = 24;
/// A clause that a strategy cannot show is lost for good, so the first is one that finds ranges.
const STRATEGIES: [Strategy; 4] =
    [Strategy::LEMMAS, Strategy::RELATED_SEGMENTS, Strategy::COUNTERS, Strategy::PATHS];

/// The names of a function of `before` and one of `after`.
type Names = [Name; 2];

/// The first linkage to try: each function that `main` can call in `after` is shared if it can be.
pub(in crate::bril) fn by_name(callees: &Callees) -> Linkage {
    let main = callees.get_index_of("main");
    let called = reachable(callees, Side::After, main).into_iter().chain(main);
    let shared = called.filter_map(|number| match callees[number].functions {
        [Some(old), Some(new)] if signature(old) == signature(new) => Some(old.name.clone()),
        _ => None,
    });
    Linkage { shared: shared.collect(), contracts: Vec::new() }
}

/// `proved` holds those of the shared functions of `programs` that have been proved as such.
pub(in crate::bril) fn prove(
    programs: &Programs,
    proved: &[FunctionProof],
    options: &Options,
) -> Option<Proof> {
    let mut search = Search {
        programs,
        linkage: programs.linkage.clone()?,
        proofs: BTreeMap::new(),
        refused: BTreeSet::new(),
    };
    let mut recycled =
        proved.iter().map(|proof| (proof.0.names().clone(), &proof.0)).collect::<BTreeMap<_, _>>();
    search
        .linkage
        .shared
        .retain(|name| &**name == "main" || recycled.contains_key(&[name.clone(), name.clone()]));
    for _ in 0..ATTEMPTS_PER_FUNCTION * programs.callees.len() {
        let needed = search.needed();
        let Some(names) = needed.iter().rev().find(|&names| !search.proofs.contains_key(names))
        else {
            return search.finish(&needed, options);
        };
        let linked = programs.linked(search.linkage.clone())?;
        let functions = search.functions(names)?;
        match recycled
            .remove(names)
            .and_then(|closed| closed.again(&linked, functions, &options.limits()))
        {
            Some(closed) => drop(search.proofs.insert(names.clone(), closed)),
            None => search.attempt(&linked, names, options)?,
        }
    }
    None
}

struct Search<'a, 'p> {
    programs: &'a Programs<'p>,
    linkage: Linkage,
    /// The proofs that hold under the present linkage.
    proofs: BTreeMap<Names, Closed>,
    refused: BTreeSet<Names>,
}

impl<'p> Search<'_, 'p> {
    fn functions(&self, names: &Names) -> Option<[&'p Function; 2]> {
        let find = |side: usize| self.programs.callees.get(&*names[side])?.functions[side];
        Some([find(0)?, find(1)?])
    }

    /// The functions that the code of `after` calls in the proof of `names`, or would with no rewrite.
    fn callees(&self, names: &Names) -> Vec<Name> {
        match self.proofs.get(names).and_then(Closed::lockstep) {
            Some(it) => calls(&it.pair.code[1])
                .map(|(_, callee)| it.pair.callees[callee].name.clone())
                .collect(),
            None => self
                .functions(names)
                .into_iter()
                .flat_map(|[_, new]| called_by(new))
                .map(Name::from)
                .collect(),
        }
    }

    /// The pairs of functions that `main` rests on, callers before their callees.
    fn needed(&self) -> Vec<Names> {
        let mut needed = vec![["main", "main"].map(Name::from)];
        let (mut seen, mut next) = (BTreeSet::from_iter(needed.clone()), 0);
        while let Some(names) = needed.get(next).cloned() {
            next += 1;
            for callee in self.callees(&names) {
                let shared =
                    self.linkage.shared.get(&callee).map(|name| [name.clone(), name.clone()]);
                let contracts = self.linkage.contracts.iter().map(|it| it.functions.clone());
                let pairs = shared.into_iter().chain(contracts.filter(|it| it[1] == callee));
                needed.extend(pairs.filter(|it| seen.insert(it.clone())));
            }
            // A contract that was proposed in unfolded code is needed before its caller has a proof.
            if next == needed.len() && needed.iter().any(|it| !self.proofs.contains_key(it)) {
                let contracts = self.linkage.contracts.iter().map(|it| it.functions.clone());
                needed.extend(contracts.filter(|it| seen.insert(it.clone())));
            }
        }
        needed
    }

    /// Proves `names`, or changes the linkage. `None` if neither can be done.
    fn attempt(&mut self, linked: &Programs<'p>, names: &Names, options: &Options) -> Option<()> {
        let (mut task, mut changed) = (Task::new(self.functions(names)?), None);
        task.attempt_unless(linked, &STRATEGIES, options, &mut |chain, setback| {
            changed = self.revise(chain, setback);
            changed.is_some()
        });
        if changed.is_none() {
            task.reorder(linked, Effort::Brief, options);
        }
        if let Some(FunctionProof(closed)) = task.into_proof() {
            self.proofs.insert(names.clone(), closed);
            return Some(());
        }
        let changed = match changed {
            Some(changed) => changed,
            None if names.iter().all(|name| &**name == "main") => return None,
            None => {
                if names[0] == names[1] && self.linkage.shared.remove(&names[0]) {
                    self.proofs.remove(names);
                } else {
                    self.linkage.contracts.retain(|it| it.functions != *names);
                    self.refused.insert(names.clone());
                }
                names.clone()
            }
        };
        let rests_on_it = |it: &&Names| **it == changed || self.callees(it).contains(&changed[1]);
        for stale in self.proofs.keys().filter(rests_on_it).cloned().collect::<Vec<_>>() {
            self.proofs.remove(&stale);
        }
        Some(())
    }

    /// Proposes or weakens the contract that an attempt halted at, and gives its functions.
    fn revise(&mut self, chain: &Chain, setback: &mut Setback) -> Option<Names> {
        let (pair, (gap, path)) = (chain.ends(), &mut **setback.halt.gap.as_mut()?);
        let names_of = |numbers: [usize; 2]| numbers.map(|it| pair.callees[it].name.clone());
        let next = Side::BOTH.map(|side| path.next(pair, side).ok());
        if let Gap::Contract(numbers, values) = gap {
            let names = names_of(*numbers);
            let [function, _] = self.functions(&names)?;
            let contract = self.linkage.contracts.iter_mut().find(|it| it.functions == names)?;
            let is_return = matches!(next[0], Some(Inst::Return(_)));
            let clauses = if is_return { &mut contract.ensures } else { &mut contract.requires };
            let mut observation =
                Observation { terms: &mut setback.terms, facts: &mut path.facts, values };
            return observation.weaken(clauses, function, is_return).then_some(names);
        }
        let [Some(&Inst::Call { callee: old, .. }), Some(&Inst::Call { callee: new, .. })] = next
        else {
            return None;
        };
        let names = names_of([old, new]);
        let is_new_function = self.programs.callees[new].functions[0].is_none();
        let is_worth_a_try = pair.callees[new].needs_contract
            && (old == new || is_new_function)
            && pair.contract([old, new]).is_none()
            && !self.refused.contains(&names);
        is_worth_a_try.then(|| {
            let (requires, ensures) = (vec![NEVER], vec![NEVER]);
            self.linkage.contracts.push(Clauses { functions: names.clone(), requires, ensures });
            names
        })
    }

    /// Checks each proof once more, under the linkage of just the functions that are `needed`.
    fn finish(&self, needed: &[Names], options: &Options) -> Option<Proof> {
        let mut linkage = self.linkage.clone();
        linkage.contracts.retain(|it| needed.contains(&it.functions));
        linkage.shared.retain(|name| needed.contains(&[name.clone(), name.clone()]));
        let linked = self.programs.linked(linkage)?;
        let proofs = linked.shared().map(|functions| {
            let closed = self.proofs.get(&functions.map(|it| it.name.clone()))?;
            closed.again(&linked, functions, &options.limits()).map(FunctionProof)
        });
        Some(Proof::new(proofs.collect::<Option<_>>()?).linked(linked.linkage.clone()))
    }
}
