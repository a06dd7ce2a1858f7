//! A stored proof of a pair of Bril programs, which can be checked again with no search.

use std::collections::BTreeMap;
use std::fmt;

use katval_ir::Name;
use katval_ir::bril::{Function, Literal, Op, Program};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::chain::{Broken, Chain, Closed, Rewrite};
use super::linkage::Linkage;
use super::programs::Programs;
use super::rewrite::{Reshaping, Unfolding};
use super::{FunctionProof, Options, Proof, Side};
use crate::lockstep::check::Simulation;
use crate::lockstep::check::goal::Goal;
use crate::lockstep::check::schedule::{Node, Schedule, Step};
use crate::reorder::check::link::Detour;
use crate::reorder::check::plan::Plan;
use crate::symbolic::term::{Operator, Term};

const FORMAT: &str = "katval-bril-certificate";

/// Both programs, and a proof of each function in which they differ.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    format: String,
    version: u32,
    before: Box<RawValue>,
    /// The programs in between, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    via: Vec<Stage>,
    after: Box<RawValue>,
    /// Which functions correspond, if the claim is only about runs of `main`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    whole_program: Option<Linkage>,
    /// The proofs of `after` against the program that comes just before it.
    functions: Entries,
}

/// A program, and its proofs against the program that comes just before it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stage {
    program: Box<RawValue>,
    functions: Entries,
}

type Entries = BTreeMap<Name, Entry>;

/// The chain of one function.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    /// What is done to each side first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reshaping: Option<[Reshaping; 2]>,
    /// The changes in the order of loops that come next.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reorderings: Vec<StoredDetour>,
    schedule: StoredSchedule,
    /// That the schedule's goal follows from its hypotheses.
    kat: katval_kat::Certificate,
}

/// A plan for one side, and the lockstep proof that joins the side to it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredDetour {
    side: Side,
    plan: Plan,
    schedule: Schedule,
    kat: katval_kat::Certificate,
}

impl fmt::Debug for StoredDetour {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StoredDetour").field("side", &self.side).finish_non_exhaustive()
    }
}

/// A [`Schedule`], and the calls that each side unfolds first.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSchedule {
    inlining: [Unfolding; 2],
    terms: Vec<(Operator, Vec<Term>)>,
    start: Vec<Step>,
    nodes: Vec<Node>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    exact_arithmetic: bool,
}

/// Writes down `proof`, which [`validate`](super::validate) gave for these programs.
pub fn certify(
    before: &Program,
    after: &Program,
    proof: &Proof,
    options: &Options,
) -> Result<Certificate, String> {
    let json = |program: &Program| {
        RawValue::from_string(program.to_strict_json()).map_err(|error| error.to_string())
    };
    let entries = |proofs: &[FunctionProof]| {
        let entries = proofs.iter().filter_map(|proof| Entry::new(&proof.0, options).transpose());
        entries.collect::<Result<Entries, String>>()
    };
    let (between, last) = proof.stages();
    let via = between.map(|(program, proofs)| {
        Ok(Stage { program: json(program)?, functions: entries(proofs)? })
    });
    let via = via.collect::<Result<Vec<Stage>, String>>()?;
    let mut certificate = Certificate {
        format: FORMAT.into(),
        version: 2,
        before: json(before)?,
        via,
        after: json(after)?,
        whole_program: proof.linkage().cloned(),
        functions: entries(last)?,
    };
    // Version 1 has no way to write a NaN constant.
    if ![before, after].into_iter().any(has_nan) {
        certificate.version = certificate.oldest_version();
    }
    Ok(certificate)
}

fn has_nan(program: &Program) -> bool {
    let mut instrs = program.functions.iter().flat_map(Function::instrs);
    instrs
        .any(|it| matches!(it.op, Op::Const(Literal::Float(bits)) if f64::from_bits(bits).is_nan()))
}

/// What the entry for a pair of functions is filed under.
fn key([old, new]: [&Name; 2]) -> Name {
    if old == new { old.clone() } else { format!("{old} @{new}").into() }
}

impl Certificate {
    /// The oldest version that can hold the proof, which is the one that the most releases read.
    fn oldest_version(&self) -> u32 {
        let is_plain = self.via.is_empty()
            && self.whole_program.is_none()
            && self.functions.values().all(|it| {
                it.reshaping.is_none() && it.reorderings.is_empty() && !it.schedule.exact_arithmetic
            })
            && self
                .functions
                .values()
                .flat_map(|it| &it.schedule.nodes)
                .all(|it| it.base.is_none());
        if is_plain { 1 } else { 2 }
    }

    /// Checks the proof, and gives the statement that it verified or why it is rejected.
    pub fn recheck(&self, options: &Options) -> Result<String, String> {
        let oldest = self.oldest_version();
        if self.format != FORMAT || !(oldest..=2).contains(&self.version) {
            let versions = if oldest == 1 { "1 or 2" } else { "2" };
            return Err(format!("expected version {versions} of `{FORMAT}`"));
        }
        let (before, after) = (read(&self.before)?, read(&self.after)?);
        let between = self.via.iter().map(|stage| read(&stage.program));
        let between = between.collect::<Result<Vec<Program>, String>>()?;
        let ends = [&before, &after].map(Program::lowered);
        let between: Vec<_> = between.iter().map(Program::lowered).collect();
        let (steps, claim) = match &self.whole_program {
            None => (Programs::in_stages(&ends[0], &between, &ends[1]), "input"),
            Some(_) if !between.is_empty() => return Err("a whole program has no stages".into()),
            Some(linkage) => {
                let programs = Programs::whole(&ends[0], &ends[1], |_| linkage.clone());
                (programs.map(|it| vec![it]), "input of `@main`")
            }
        };
        let entries = self.via.iter().map(|stage| &stage.functions).chain([&self.functions]);
        for (programs, entries) in steps.map_err(|it| it.error.message)?.iter().zip(entries) {
            for functions in programs.shared() {
                let name = &key(functions.map(|function| &function.name));
                close(programs, functions, entries.get(name), options)
                    .map_err(|broken| format!("in @{name}: {}", broken.reason))?;
            }
        }
        Ok(format!(
            "on every {claim} where this program commits no error:\n\n{}\n\
             this one commits none, prints the same, ends exactly when it does, and returns the same:\n\n{}",
            before.to_text(),
            after.to_text().trim_end(),
        ))
    }
}

fn read(json: &RawValue) -> Result<Program, String> {
    match json.get().starts_with('{') {
        true => Program::read(json.get()).map_err(|error| error.message),
        false => Err("a program is not Bril JSON".into()),
    }
}

impl Entry {
    /// `None` for a function that did not change.
    fn new(chain: &Closed, options: &Options) -> Result<Option<(Name, Entry)>, String> {
        let Some(simulation) = chain.lockstep() else { return Ok(None) };
        let (mut inlining, mut reshaping) = (<[Unfolding; 2]>::default(), None::<[Reshaping; 2]>);
        for rewrite in chain.rewrites().iter().cloned() {
            match rewrite {
                Rewrite::Unfold(side, it) => inlining[side.index()] = it,
                Rewrite::Reshape(side, it) => reshaping.get_or_insert_default()[side.index()] = it,
            }
        }
        let certify = |Simulation { goal, .. }: &Simulation| {
            let (arena, limits) = (&mut goal.arena.clone(), options.limits());
            let kat = katval_kat::Certificate::new(arena, goal.equation, &goal.hypotheses, &limits);
            kat.map_err(|error| error.to_string())
        };
        let reorderings = chain.detours().map(|Detour { side, plan, lockstep, .. }| {
            let (side, plan) = (*side, plan.clone());
            Ok(StoredDetour {
                side,
                plan,
                schedule: lockstep.schedule.clone(),
                kat: certify(lockstep)?,
            })
        });
        let reorderings = reorderings.collect::<Result<_, String>>()?;
        let Schedule { terms, start, nodes, exact_arithmetic } = simulation.schedule.clone();
        let (schedule, kat) = (
            StoredSchedule { inlining, terms, start, nodes, exact_arithmetic },
            certify(simulation)?,
        );
        Ok(Some((key(chain.names().each_ref()), Entry { reshaping, reorderings, schedule, kat })))
    }
}

/// Builds the chain that `entry` describes, which checks each of its links.
fn close(
    programs: &Programs,
    functions: [&Function; 2],
    entry: Option<&Entry>,
    options: &Options,
) -> Result<Closed, Broken> {
    let Some(Entry { reshaping, reorderings, schedule, kat }) = entry else {
        let closed = Chain::new(programs, functions, &[])?.close_if_identical();
        return Ok(closed.ok_or("the sides differ, and there is no proof".to_owned())?);
    };
    let StoredSchedule { inlining, terms, start, nodes, exact_arithmetic } = schedule.clone();
    let reshaped = Side::BOTH.into_iter().zip(reshaping.iter().flatten().cloned());
    let unfolded = Side::BOTH.into_iter().zip(inlining).map(|(side, it)| Rewrite::Unfold(side, it));
    let rewrites: Vec<_> =
        reshaped.map(|(side, it)| Rewrite::Reshape(side, it)).chain(unfolded).collect();
    let (mut chain, limits) = (Chain::new(programs, functions, &rewrites)?, options.limits());
    let proves = |kat: &katval_kat::Certificate, goal: &mut Goal| {
        let checked = kat.proves(&goal.arena, goal.equation, &goal.hypotheses, &limits);
        checked.map_err(|rejection| rejection.to_string())
    };
    for StoredDetour { side, plan, schedule, kat } in reorderings {
        chain = chain
            .reorder((*side, plan.clone(), schedule.clone()), &limits, |goal| proves(kat, goal))?;
    }
    chain.close_in_lockstep(Schedule { terms, start, nodes, exact_arithmetic }, &limits, |goal| {
        proves(kat, goal)
    })
}
