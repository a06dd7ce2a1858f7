//! One fixture, from its file to its verdict: reads the sides and runs the passes.

use std::path::Path;

use katval_kat::{Arena, Limits};
use katval_passes::{Builtin, Pass, lookup};
use katval_verifier::fixture::{
    self, After, Fixture, Input, Origin, Report, Text, Verdict, solve, verify_stages,
};

use crate::findings::{Detail, Subject};
use crate::io::{Source, has_extension};
use crate::options::Effort;
use crate::report::{Diagnostic, Item};

/// A fixture that has been verified.
pub(crate) struct Case {
    source: Source,
    expect: Verdict,
    pub(crate) report: Report,
}

/// A side, and its text if it is Bril.
struct Side {
    input: Input,
    source: Option<Source>,
}

pub(crate) fn run(path: &Path, effort: Effort) -> Result<Case, Diagnostic> {
    let source = Source::read(path)?;
    let limits = || Limits::default().with_deadline(effort.deadline());
    if is_gkat(path, &source) {
        let mut arena = Arena::new();
        let file =
            arena.parse_gkat(&source.text).map_err(|it| source.error(it.message, it.span))?;
        let expect = if file.equivalent { Verdict::Proved } else { Verdict::Refuted };
        let report = solve(arena, file.goal, Vec::new(), &limits());
        return Ok(Case { source, expect, report });
    }
    let locate = |error: fixture::Error| source.error(error.message, error.span);
    let Fixture { before, after, expect, context, .. } =
        Fixture::parse(&source.text).map_err(locate)?;
    let load = |origin| load(origin, &source, path.parent().unwrap_or(path));
    let before = load(before)?;
    let stages = match after {
        After::Given(origin) => vec![before, load(origin)?],
        After::Passes(names) => optimise(before, &names, &source)?,
    };
    let inputs: Vec<&Input> = stages.iter().map(|stage| &stage.input).collect();
    let report = verify_stages(&inputs, &context, &limits()).map_err(locate)?;
    Ok(Case { expect, report, source })
}

/// Goes by the extension or, if that says nothing, by a form that every `.gkat` file ends with.
fn is_gkat(path: &Path, source: &Source) -> bool {
    has_extension(path, &["gkat"])
        || (!has_extension(path, &["toml"]) && source.text.contains("(equiv "))
}

fn load(origin: Origin, fixture: &Source, folder: &Path) -> Result<Side, Diagnostic> {
    let name = match origin {
        Origin::Inline(input) => return Ok(Side { input, source: None }),
        Origin::File(name) => name,
    };
    let mut path = folder.join(name.as_str());
    if path == Path::new("-") {
        path = Path::new(".").join(path);
    }
    let source = Source::read(&path).map_err(|error| error.at(fixture, name.span(), ""))?;
    if source.is_flow() {
        return Ok(Side { input: Input::Flow(source.flow()?), source: None });
    }
    Ok(Side { input: Input::Bril(source.bril()?), source: Some(source) })
}

/// `before`, and what each pass makes of the one before.
fn optimise(before: Side, names: &[Text], fixture: &Source) -> Result<Vec<Side>, Diagnostic> {
    if let (Input::Bril(program), Some(source)) = (&before.input, &before.source) {
        program.check_types().map_err(|error| source.locate(&error))?;
    }
    let mut stages = vec![before];
    for name in names {
        let fail = |message: String| fixture.error(message, name.span());
        for pass in lookup(name.as_str()).map_err(|error| fail(error.to_string()))? {
            let next = stages.last().and_then(|last| last.after(&pass));
            stages.push(next.ok_or_else(|| fail("passes need a flow or Bril program".into()))?);
        }
    }
    Ok(stages)
}

impl Side {
    fn after(&self, pass: &Builtin) -> Option<Side> {
        let input = match &self.input {
            Input::Bril(program) => Input::Bril(pass.apply(program)),
            Input::Flow(program) => {
                let mut program = program.clone();
                pass.run_flow(&mut program);
                Input::Flow(program)
            }
            _ => return None,
        };
        Some(Side { input, source: self.source.clone() })
    }
}

impl Case {
    /// A case that did not go as expected always shows its evidence.
    pub(crate) fn item(&self, detail: Detail) -> Item {
        let is_expected = self.report.verdict() == self.expect;
        let detail = if is_expected { detail } else { detail.max(Detail::Evidence) };
        let subject = Subject { path: &self.source.name, fixture: Some(&self.source) };
        subject.item(&self.report, detail).expecting(self.expect.into())
    }
}
