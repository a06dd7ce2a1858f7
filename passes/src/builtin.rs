//! The built-in passes by name, and the default pipeline.

use std::str::FromStr;

use katval_ir::bril::{Function, Program};
use katval_ir::did_you_mean;
use katval_ir::flow::Program as Flow;

use crate::reorder::{fuse, interchange};
use crate::unroll::Factor;
use crate::{Context, Pass, draft, flow};
use crate::{bounds_check, copy_prop, cse, dce, induction, inline, licm, load_store};
use crate::{promote, schedule, sentinel, simplify, simplify_cfg, tail_call, unroll};

/// The names of twelve of the built-in passes. Its length is part of its type, so it never grows;
/// [`names`] gives them all.
pub const NAMES: [&str; 12] = [
    "dce",
    "cse",
    "copy-prop",
    "simplify",
    "licm",
    "induction",
    "schedule",
    "unroll",
    "load-store",
    "bounds-check",
    "sentinel",
    "simplify-cfg",
];

/// The name of each built-in pass.
pub fn names() -> Vec<&'static str> {
    [&NAMES[..], &["inline", "tail-call", "promote", "fuse", "interchange"]].concat()
}

/// What `all` stands for. It leaves out `sentinel`, `fuse` and `interchange`, which seldom save an
/// instruction.
const ALL: &str = "tail-call inline copy-prop bounds-check simplify dce promote licm cse load-store \
    copy-prop induction simplify unroll:full simplify-cfg simplify promote licm cse load-store \
    copy-prop dce schedule simplify-cfg";

const MAX_FACTOR: usize = 64;

/// One of katval's own passes. Parse it from its name, or use [`lookup`].
#[derive(Clone, Debug)]
pub struct Builtin {
    name: String,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Plain(fn(&mut Function, &Context) -> bool, fn(&mut Flow)),
    Unroll(Factor),
    Sentinel { spare: Option<String> },
}

/// Why a name is not that of a pass.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnknownPass(String);

/// The passes that `name` stands for, in order: one, or the default pipeline for `all`.
///
/// `unroll:4` gives a factor. `sentinel:a` declares that the array `a` has a spare cell.
pub fn lookup(name: &str) -> Result<Vec<Builtin>, UnknownPass> {
    match name {
        "all" => ALL.split_whitespace().map(str::parse).collect(),
        _ => Ok(vec![name.parse()?]),
    }
}

impl FromStr for Builtin {
    type Err = UnknownPass;

    fn from_str(name: &str) -> Result<Builtin, UnknownPass> {
        let (stem, argument) = name.split_once(':').map_or((name, None), |(a, b)| (a, Some(b)));
        let kind = match stem {
            "dce" => Kind::Plain(dce::run, flow::dce),
            "cse" => Kind::Plain(cse::run, flow::cse),
            "copy-prop" => Kind::Plain(copy_prop::run, flow::copy_prop),
            "simplify" => Kind::Plain(simplify::run, flow::simplify),
            "licm" => Kind::Plain(licm::run, flow::licm),
            "induction" => Kind::Plain(induction::run, |_| ()),
            "schedule" => Kind::Plain(schedule::run, flow::schedule),
            "unroll" => Kind::Unroll(argument.map_or(Ok(Factor::Default), factor)?),
            "load-store" => Kind::Plain(load_store::run, |_| ()),
            "bounds-check" => Kind::Plain(bounds_check::run, flow::remove_decided_branches),
            "sentinel" => Kind::Sentinel { spare: argument.map(str::to_owned) },
            "simplify-cfg" => Kind::Plain(simplify_cfg::run, simplify_cfg::run_flow),
            "inline" => Kind::Plain(inline::run, |_| ()),
            "tail-call" => Kind::Plain(tail_call::run, |_| ()),
            "promote" => Kind::Plain(promote::run, |_| ()),
            "fuse" => Kind::Plain(fuse::run, |_| ()),
            "interchange" => Kind::Plain(interchange::run, |_| ()),
            _ => return Err(misspelt(stem)),
        };
        if matches!(kind, Kind::Plain(..)) && argument.is_some() {
            return Err(UnknownPass(format!("the pass `{stem}` takes no argument")));
        }
        Ok(Builtin { name: name.to_owned(), kind })
    }
}

fn factor(text: &str) -> Result<Factor, UnknownPass> {
    match text.parse() {
        Ok(factor @ 2..=MAX_FACTOR) => Ok(Factor::Exactly(factor)),
        _ if text == "full" => Ok(Factor::Full),
        _ => Err(UnknownPass(format!(
            "the factor of `unroll` must be `full` or from 2 to {MAX_FACTOR}, not `{text}`"
        ))),
    }
}

fn misspelt(name: &str) -> UnknownPass {
    let advice = did_you_mean(name, names().into_iter().chain(["all"]))
        .unwrap_or_else(|| format!("; the passes are {} and all", names().join(", ")));
    UnknownPass(format!("there is no pass `{name}`{advice}"))
}

impl Builtin {
    fn rewrite(&self, function: &mut Function, context: &Context) -> bool {
        draft::edit(function, |function| match &self.kind {
            Kind::Plain(run, _) => run(function, context),
            Kind::Unroll(factor) => unroll::run(function, *factor),
            Kind::Sentinel { spare } => sentinel::run(function, context, spare.as_deref()),
        })
    }
}

impl Pass for Builtin {
    fn name(&self) -> &str {
        &self.name
    }

    fn run(&self, function: &mut Function, context: &Context) {
        self.rewrite(function, context);
    }

    /// A function with `phi`, speculation or loose types comes out lowered, if it changes at all.
    fn apply(&self, program: &Program) -> Program {
        let lowered = program.lowered();
        let context = Context::new(lowered.program());
        let mut result = program.clone();
        for (slot, function) in result.functions.iter_mut().zip(&lowered.program().functions) {
            let mut function = function.clone();
            if self.rewrite(&mut function, &context) {
                *slot = function;
            }
        }
        result
    }

    fn run_flow(&self, program: &mut Flow) {
        match &self.kind {
            Kind::Plain(_, run) => run(program),
            Kind::Unroll(factor) => unroll::run_flow(program, *factor),
            Kind::Sentinel { .. } => {}
        }
    }
}
