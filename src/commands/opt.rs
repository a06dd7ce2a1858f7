//! `katval opt`: the built-in passes, each validated as it runs.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use katval::{Rejection, apply_validated_with};
use katval_ir::{bril, flow};
use katval_kat::Limits;
use katval_passes::{Builtin, Pass, lookup};
use katval_verifier::bril::{Options, Undecided, Validation};
use katval_verifier::fixture::{Context, Finding, Input, verify};

use crate::io::{self, Source};
use crate::options::{Effort, Scope};
use crate::report::Diagnostic;
use crate::status::{Failure, Status};
use crate::validation::sloppy_places;

/// Run built-in passes, validating each, and print the program in the format it came in
#[derive(Args)]
#[command(after_help = HELP)]
pub(crate) struct Opt {
    /// A Bril or flow program, or - for standard input
    file: PathBuf,
    /// The passes to run, in order
    #[arg(short, long, value_name = "A,B,C", value_delimiter = ',', default_value = "all")]
    passes: Vec<String>,
    /// Show on standard error what each pass changed and how long validation took
    #[arg(long)]
    stats: bool,
    /// Keep every change without proving it
    #[arg(long)]
    no_validate: bool,
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    effort: Effort,
}

const HELP: &str = "\
Passes: dce, cse, copy-prop, simplify, licm, induction, schedule, unroll[:FACTOR], load-store,
bounds-check, sentinel[:ARRAY], simplify-cfg, inline, tail-call, promote, fuse, interchange, and
all for the default pipeline.
A function whose change is not proved keeps its previous form.

Example:
  bril2json < p.bril | katval opt --passes all - | brili";

/// What one pass did.
#[derive(Default)]
struct Step {
    /// The parts of the program that changed.
    changed: Vec<String>,
    /// A warning for each change that was left out, and the exit status that it calls for.
    rejected: Vec<(Diagnostic, Status)>,
    validation_time: Duration,
}

/// A program in either language.
trait Subject {
    /// The number of instructions, not counting those that transfer control.
    fn size(&self) -> usize;

    /// Runs `pass`, and keeps what `opt` allows.
    fn step(&mut self, pass: &Builtin, opt: &Opt, source: &Source) -> Step;
}

impl Opt {
    pub(crate) fn execute(mut self) -> Result<Status, Failure> {
        self.effort = self.scope.of(self.effort);
        let mut passes = Vec::new();
        for name in &self.passes {
            passes
                .extend(lookup(name.trim()).map_err(|error| Diagnostic::error(error.to_string()))?);
        }
        let source = Source::read(&self.file)?;
        let (status, text) = if source.is_flow() {
            let mut program = source.flow()?;
            (self.optimise(&mut program, &passes, &source), program.to_string())
        } else {
            let mut program = source.bril()?;
            program.lowered().check_types().map_err(|error| source.locate(&error))?;
            if self.effort.whole_program && program.function("main").is_none() {
                return Err(source.error("a whole program needs a `@main`", 0..0).into());
            }
            sloppy_places(&program, &source).iter().for_each(Diagnostic::emit);
            let status = self.optimise(&mut program, &passes, &source);
            (status, program.write(bril::Format::of(&source.text)))
        };
        io::print(text)?;
        Ok(status)
    }

    fn optimise(&self, program: &mut impl Subject, passes: &[Builtin], source: &Source) -> Status {
        let mut status = Status::Success;
        let mut stats =
            format!("{:<14}{:>16}{:>14}  changed\n", "pass", "instructions", "validation");
        for pass in passes {
            let size = program.size();
            let step = program.step(pass, self, source);
            for (warning, calls_for) in step.rejected {
                warning.emit();
                status = if status == Status::Refuted { status } else { calls_for };
            }
            let sizes = format!("{size} -> {}", program.size());
            let milliseconds = step.validation_time.as_secs_f64() * 1000.0;
            let changed =
                if step.changed.is_empty() { "nothing".into() } else { step.changed.join(" ") };
            _ = writeln!(stats, "{:<14}{sizes:>16}{milliseconds:>11.1} ms  {changed}", pass.name());
        }
        if self.stats {
            // There is nowhere left to complain to if this fails.
            _ = std::io::stderr().write_all(io::printable(&stats).as_bytes());
        }
        status
    }
}

impl Subject for bril::Program {
    fn size(&self) -> usize {
        self.functions.iter().flat_map(bril::Function::instrs).count()
    }

    fn step(&mut self, pass: &Builtin, opt: &Opt, source: &Source) -> Step {
        if opt.no_validate {
            let before = std::mem::replace(self, pass.apply(self));
            let pairs = before.functions.iter().zip(&self.functions);
            let changed = pairs.filter(|(old, new)| old.to_text() != new.to_text());
            return Step {
                changed: changed.map(|(it, _)| format!("@{}", it.name)).collect(),
                ..Step::default()
            };
        }
        let options = Options::default();
        let options = if opt.effort.whole_program { options.whole_program() } else { options };
        let applied = apply_validated_with(pass, self, opt.effort.timeout, &options);
        *self = applied.program;
        Step {
            changed: applied.changed.iter().map(|name| format!("@{name}")).collect(),
            rejected: applied.rejected.iter().map(|it| warning(it, source)).collect(),
            validation_time: applied.validation_time,
        }
    }
}

/// Instructions keep their spans through the passes, so `before` still points into `source`.
fn warning(rejection: &Rejection, source: &Source) -> (Diagnostic, Status) {
    let Rejection { pass, function, before, validation, .. } = rejection;
    let kept = format!("@{function} keeps the form that it had before `{pass}`");
    let Validation::Unknown(Undecided { obstacles, .. }) = validation else {
        return (Diagnostic::warning(kept).note(rejection.to_string()), Status::Refuted);
    };
    let mut warning = Diagnostic::warning(format!("{kept}, whose change was not proved"));
    let places = obstacles.iter().map(|obstacle| obstacle.places[0]);
    if let Some(place) =
        places.chain(before.function(function).map(|it| it.span)).find(|it| !it.is_empty())
    {
        warning = warning.at(source, place.range(), "");
    }
    (obstacles.iter().fold(warning, |warning, it| warning.note(&it.reason)), Status::Unknown)
}

impl Subject for flow::Program {
    fn size(&self) -> usize {
        self.statements().count()
    }

    fn step(&mut self, pass: &Builtin, opt: &Opt, _: &Source) -> Step {
        let (mut after, mut step) = (self.clone(), Step::default());
        pass.run_flow(&mut after);
        if after.to_string() == self.to_string() {
            return step;
        }
        if !opt.no_validate {
            let started = Instant::now();
            let objection = flow_objection(self, &after, opt.effort);
            step.validation_time = started.elapsed();
            if let Some((reason, status)) = objection {
                let kept =
                    format!("the program keeps the form that it had before `{}`", pass.name());
                step.rejected.push((Diagnostic::warning(kept).note(reason), status));
                return step;
            }
        }
        *self = after;
        Step { changed: vec!["the program".into()], ..step }
    }
}

/// Why `after` is not proved equal to `before`, unless it is.
fn flow_objection(
    before: &flow::Program,
    after: &flow::Program,
    effort: Effort,
) -> Option<(String, Status)> {
    let sides = [before, after].map(|program| Input::Flow(program.clone()));
    let limits = Limits::default().with_deadline(effort.deadline());
    match verify(sides.each_ref(), &Context::default(), &limits).map(|report| report.finding) {
        Ok(Finding::Proved(_)) => None,
        Ok(Finding::Unknown { reason, .. }) => Some((reason, Status::Unknown)),
        Ok(_) => Some((format!("this does not do the same:\n{after}"), Status::Refuted)),
        Err(error) => Some((error.message, Status::Unknown)),
    }
}
