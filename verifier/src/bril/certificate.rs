//! A stored proof of a pair of Bril programs, which can be checked again with no search.

use std::collections::BTreeMap;

use katval_ir::Name;
use katval_ir::bril::{Function, Program};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::chain::{Broken, Chain, Closed, Rewrite};
use super::programs::Programs;
use super::unfold::Unfolding;
use super::{FunctionProof, Options, Proof, Side};
use crate::lockstep::check::schedule::{Node, Schedule, Step};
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
    schedule: StoredSchedule,
    /// That the schedule's goal follows from its hypotheses.
    kat: katval_kat::Certificate,
}

/// A [`Schedule`], and the calls that each side unfolds first.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSchedule {
    inlining: [Unfolding; 2],
    terms: Vec<(Operator, Vec<Term>)>,
    start: Vec<Step>,
    nodes: Vec<Node>,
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
    // Version 1 has no way to write a NaN constant.
    let has_nan = [before, after].iter().any(|it| it.to_strict_json() != it.to_json());
    let (format, version) = (FORMAT.into(), if has_nan { 2 } else { oldest_version(&via) });
    let (before, after, functions) = (json(before)?, json(after)?, entries(last)?);
    Ok(Certificate { format, version, before, via, after, functions })
}

/// The oldest version that can hold the proof. Writing that lets older releases recheck it.
fn oldest_version(via: &[Stage]) -> u32 {
    if via.is_empty() { 1 } else { 2 }
}

impl Certificate {
    /// Checks the proof, and gives the statement that it verified or why it is rejected.
    pub fn recheck(&self, options: &Options) -> Result<String, String> {
        let oldest = oldest_version(&self.via);
        if self.format != FORMAT || !(oldest..=2).contains(&self.version) {
            let versions = if oldest == 1 { "1 or 2" } else { "2" };
            return Err(format!("expected version {versions} of `{FORMAT}`"));
        }
        let (before, after) = (read(&self.before)?, read(&self.after)?);
        let between = self.via.iter().map(|stage| read(&stage.program));
        let between = between.collect::<Result<Vec<Program>, String>>()?;
        let ends = [&before, &after].map(Program::lowered);
        let between: Vec<_> = between.iter().map(Program::lowered).collect();
        let steps = Programs::in_stages(&ends[0], &between, &ends[1]);
        let entries = self.via.iter().map(|stage| &stage.functions).chain([&self.functions]);
        for (programs, entries) in steps.map_err(|it| it.error.message)?.iter().zip(entries) {
            for functions in programs.shared() {
                let name = &functions[0].name;
                close(programs, functions, entries.get(name), options)
                    .map_err(|broken| format!("in @{name}: {}", broken.reason))?;
            }
        }
        Ok(format!(
            "on every input where this program commits no error:\n\n{}\n\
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
        let mut inlining = <[Unfolding; 2]>::default();
        for Rewrite::Unfold(side, unfolding) in chain.rewrites() {
            inlining[side.index()] = unfolding.clone();
        }
        let (goal, Schedule { terms, start, nodes }) =
            (&simulation.goal, simulation.schedule.clone());
        let (arena, limits) = (&mut goal.arena.clone(), options.limits());
        let kat = katval_kat::Certificate::new(arena, goal.equation, &goal.hypotheses, &limits);
        let kat = kat.map_err(|error| error.to_string())?;
        let schedule = StoredSchedule { inlining, terms, start, nodes };
        Ok(Some((chain.name().clone(), Entry { schedule, kat })))
    }
}

/// Builds the chain that `entry` describes, which checks each of its links.
fn close(
    programs: &Programs,
    functions: [&Function; 2],
    entry: Option<&Entry>,
    options: &Options,
) -> Result<Closed, Broken> {
    let Some(Entry { schedule, kat }) = entry else {
        let closed = Chain::new(programs, functions, &[])?.close_if_identical();
        return Ok(closed.ok_or("the sides differ, and there is no proof".to_owned())?);
    };
    let StoredSchedule { inlining, terms, start, nodes } = schedule.clone();
    let rewrites = Side::BOTH.map(|side| Rewrite::Unfold(side, inlining[side.index()].clone()));
    let (chain, limits) = (Chain::new(programs, functions, &rewrites)?, options.limits());
    chain.close_in_lockstep(Schedule { terms, start, nodes }, &limits, |goal| {
        let checked = kat.proves(&goal.arena, goal.equation, &goal.hypotheses, &limits);
        checked.map_err(|rejection| rejection.to_string())
    })
}
