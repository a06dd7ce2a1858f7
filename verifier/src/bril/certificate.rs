//! A stored proof of a pair of Bril programs, which can be checked again with no search.

use std::collections::BTreeMap;

use katval_ir::Name;
use katval_ir::bril::{Function, Program};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::check::goal::Goal;
use super::check::pair::Programs;
use super::check::product::Product;
use super::check::schedule::Schedule;
use super::describe::first_gap;
use super::{Options, Proof};

const FORMAT: &str = "katval-bril-certificate";
const VERSION: u32 = 1;

/// Both programs, and a proof of each function in which they differ.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    format: String,
    version: u32,
    before: Box<RawValue>,
    after: Box<RawValue>,
    functions: BTreeMap<Name, Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    schedule: Schedule,
    /// That the schedule's goal follows from its hypotheses.
    kat: katval_kat::Certificate,
}

/// Writes down `proof`, which [`validate`](super::validate) gave for these programs.
pub fn certify(
    before: &Program,
    after: &Program,
    proof: &Proof,
    options: &Options,
) -> Result<Certificate, String> {
    let programs = Programs::new(before, after).map_err(|defect| defect.error.message)?;
    let mut functions = BTreeMap::new();
    for (pair, proof) in programs.shared().zip(proof.functions()) {
        if let Some(schedule) = proof.schedule() {
            let mut goal = goal(&programs, pair, schedule, options)?;
            let kat = katval_kat::Certificate::new(
                &mut goal.arena,
                goal.equation,
                &goal.hypotheses,
                &options.limits(),
            );
            let kat = kat.map_err(|error| error.to_string())?;
            functions.insert(proof.name().clone(), Entry { schedule: schedule.clone(), kat });
        }
    }
    let json = |program: &Program| {
        RawValue::from_string(program.to_json()).map_err(|error| error.to_string())
    };
    Ok(Certificate {
        format: FORMAT.into(),
        version: VERSION,
        before: json(before)?,
        after: json(after)?,
        functions,
    })
}

impl Certificate {
    /// Checks the proof, and gives the statement that it verified or why it is rejected.
    pub fn recheck(&self, options: &Options) -> Result<String, String> {
        if self.format != FORMAT || self.version != VERSION {
            return Err(format!("expected version {VERSION} of `{FORMAT}`"));
        }
        let read = |json: &RawValue| match json.get().starts_with('{') {
            true => Program::read(json.get()).map_err(|error| error.message),
            false => Err("a program is not Bril JSON".into()),
        };
        let (before, after) = (read(&self.before)?, read(&self.after)?);
        let programs = Programs::new(&before, &after).map_err(|defect| defect.error.message)?;
        for functions in programs.shared() {
            let name = &functions[0].name;
            self.recheck_function(&programs, functions, options)
                .map_err(|why| format!("in @{name}: {why}"))?;
        }
        Ok(format!(
            "on every input where this program commits no error:\n\n{}\n\
             this one commits none, prints the same, ends exactly when it does, and returns the same:\n\n{}",
            before.to_text(),
            after.to_text().trim_end(),
        ))
    }

    fn recheck_function(
        &self,
        programs: &Programs,
        functions: [&Function; 2],
        options: &Options,
    ) -> Result<(), String> {
        let Some(Entry { schedule, kat }) = self.functions.get(&functions[0].name) else {
            let pair = programs.pair(functions, &Default::default());
            return pair
                .filter(|pair| pair.is_identical())
                .map(drop)
                .ok_or("the sides differ, and there is no proof".into());
        };
        let goal = goal(programs, functions, schedule, options)?;
        let checked = kat.proves(&goal.arena, goal.equation, &goal.hypotheses, &options.limits());
        checked.map_err(|rejection| rejection.to_string())
    }
}

fn goal(
    programs: &Programs,
    functions: [&Function; 2],
    schedule: &Schedule,
    options: &Options,
) -> Result<Goal, String> {
    let pair = programs.pair(functions, &schedule.inlining).ok_or("too much is inlined")?;
    let product = Product::new(programs.terms(), &pair, schedule, options.deadline());
    let product = product.ok_or("the schedule is ill-formed")?;
    if let Some((missing, _)) = first_gap(&pair, &product) {
        return Err(missing);
    }
    Goal::new(&product, &options.limits()).map_err(|limit| limit.to_string())
}
