//! One fixture, from its file to its verdict: reads the sides and runs the passes.

use std::path::Path;

use katval_kat::{Arena, Limits};
use katval_passes::{Builtin, Pass, lookup};
use katval_verifier::bril::Validation;
use katval_verifier::fixture::{
    self, After, Finding, Fixture, Input, Origin, Report, Text, Verdict, solve, verify_stages,
};

use crate::findings::{Detail, Subject};
use crate::io::{Source, has_extension, quote};
use crate::options::Effort;
use crate::pair::{Pair, Version};
use crate::report::{Diagnostic, Item};

/// A fixture that has been verified.
pub(crate) struct Case {
    source: Source,
    expect: Verdict,
    pub(crate) report: Report,
    /// The sides that `report` is about, if they are Bril.
    versions: Option<[Version; 2]>,
}

/// A side and, if it is Bril, its text and the command that prints it.
struct Side {
    input: Input,
    source: Option<Source>,
    recipe: Option<String>,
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
        return Ok(Case { source, expect, report, versions: None });
    }
    let locate = |error: fixture::Error| source.error(error.message, error.span);
    let Fixture { before, after, expect, context, .. } =
        Fixture::parse(&source.text).map_err(|it| source.toml_error(&it.message, it.span))?;
    let load = |origin| load(origin, &source, path.parent().unwrap_or(path));
    let before = load(before)?;
    let mut stages = match after {
        After::Given(origin) => vec![before, load(origin)?],
        After::Passes(names) => optimise(before, &names, &source)?,
        _ => return Err(unsupported_side(&source)),
    };
    let inputs: Vec<&Input> = stages.iter().map(|stage| &stage.input).collect();
    let report = verify_stages(&inputs, &context, &limits()).map_err(locate)?;
    stages.drain(1..stages.len() - 1);
    let versions: Option<Vec<Version>> = stages.into_iter().map(Side::into_version).collect();
    Ok(Case { expect, report, versions: versions.and_then(|it| it.try_into().ok()), source })
}

/// Goes by the extension or, if that says nothing, by a form that every `.gkat` file ends with.
fn is_gkat(path: &Path, source: &Source) -> bool {
    has_extension(path, &["gkat"])
        || (!has_extension(path, &["toml"]) && source.text.contains("(equiv "))
}

fn unsupported_side(fixture: &Source) -> Diagnostic {
    Diagnostic::error(format!("{}: this command cannot load that kind of side", fixture.name))
}

fn load(origin: Origin, fixture: &Source, folder: &Path) -> Result<Side, Diagnostic> {
    let name = match origin {
        Origin::Inline(input) => return Ok(Side::from(input)),
        Origin::File(name) => name,
        _ => return Err(unsupported_side(fixture)),
    };
    let mut path = folder.join(name.as_str());
    if path == Path::new("-") {
        path = Path::new(".").join(path);
    }
    let source = Source::read(&path).map_err(|error| error.at(fixture, name.span(), ""))?;
    if source.is_flow() {
        return Ok(Input::Flow(source.flow()?).into());
    }
    Ok(Side { input: Input::Bril(source.bril()?), source: Some(source), recipe: None })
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
    if let [Side { source: Some(original), .. }, .., last] = &mut stages[..] {
        last.show_as_result_of(names, original);
    }
    Ok(stages)
}

impl From<Input> for Side {
    fn from(input: Input) -> Side {
        Side { input, source: None, recipe: None }
    }
}

impl Side {
    /// Gives a Bril program that passes made a text for messages to point into.
    fn show_as_result_of(&mut self, passes: &[Text], original: &Source) {
        let Input::Bril(program) = &mut self.input else { return };
        let passes = passes.iter().map(Text::as_str).collect::<Vec<_>>().join(",");
        let source = Source::new(format!("{} after {passes}", original.name), "");
        let shown =
            Version { source, program: std::mem::take(program), recipe: None }.shown_as_text();
        let (passes, file) = (quote(&passes), quote(&original.name));
        self.recipe = Some(format!("katval opt --no-validate --passes {passes} {file}"));
        (*program, self.source) = (shown.program, Some(shown.source));
    }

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
        Some(input.into())
    }

    fn into_version(self) -> Option<Version> {
        let Input::Bril(program) = self.input else { return None };
        Some(Version { source: self.source?, program, recipe: self.recipe })
    }
}

impl Case {
    fn pair(&self) -> Option<Pair<'_>> {
        self.versions.as_ref().map(|versions| Pair(versions.each_ref()))
    }

    /// The answer, if it is the Bril validator's.
    pub(crate) fn validation(&self) -> Option<(Pair<'_>, &Validation)> {
        let Finding::Bril(validation) = &self.report.finding else { return None };
        Some((self.pair()?, validation))
    }

    /// A case that did not go as expected always shows its evidence.
    pub(crate) fn item(&self, detail: Detail) -> Item {
        let is_expected = self.report.verdict() == self.expect;
        let detail = if is_expected { detail } else { detail.max(Detail::Evidence) };
        let subject =
            Subject { path: &self.source.name, fixture: Some(&self.source), pair: self.pair() };
        subject.item(&self.report, detail).expecting(self.expect.into())
    }
}
