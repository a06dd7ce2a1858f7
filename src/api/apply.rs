//! Runs a pass and keeps only what is proved.

use std::time::{Duration, Instant};

use katval_ir::Name;
use katval_ir::bril::Program;
use katval_passes::Pass;
use katval_verifier::bril::{Options, Validation, validate};

use super::Rejection;

/// What came of [`apply_validated`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Applied {
    /// The program with the proved changes, and no others.
    pub program: Program,
    /// The functions that it has in a new form.
    pub changed: Vec<Name>,
    /// The changes that were left out.
    pub rejected: Vec<Rejection>,
    /// The time spent validating.
    pub validation_time: Duration,
}

/// Runs `pass` on a well-typed program. A function whose change is not proved, within `timeout`
/// if there is one, keeps its form.
///
/// ```
/// use katval::ir::bril::Program;
///
/// let mut program = Program::read("@main(x: int) { y: int = id x; print y; }")?;
/// for pass in katval::passes::lookup("all")? {
///     let applied = katval::apply_validated(&pass, &program, None);
///     assert!(applied.rejected.is_empty());
///     program = applied.program;
/// }
/// assert_eq!(program.to_text(), "@main(x: int) {\n  print x;\n}\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn apply_validated(pass: &dyn Pass, program: &Program, timeout: Option<Duration>) -> Applied {
    apply_validated_with(pass, program, timeout, &Options::default())
}

/// As [`apply_validated`], under `options` such as [`Options::whole_program`]. Their deadline gives
/// way to `timeout`, which each validation has afresh.
pub fn apply_validated_with(
    pass: &dyn Pass,
    program: &Program,
    timeout: Option<Duration>,
    options: &Options,
) -> Applied {
    let proposed = pass.apply(program).functions;
    let pairs = program.functions.iter().zip(&proposed).enumerate();
    let changes: Vec<_> = pairs
        .filter(|(_, (old, new))| old.to_text() != new.to_text())
        .map(|(at, (_, new))| (at, new))
        .collect();

    let started = Instant::now();
    let (mut program, mut changed, mut rejected) = (program.clone(), Vec::new(), Vec::new());
    // All the changes are tried together, and a group that fails is halved.
    let mut groups = Vec::from_iter((!changes.is_empty()).then_some(&changes[..]));
    while let Some(group) = groups.pop() {
        let mut after = program.clone();
        group.iter().for_each(|&(at, new)| after.functions[at] = new.clone());
        let options =
            timeout.map_or(*options, |it| options.with_deadline(Instant::now().checked_add(it)));
        let options = if group.len() > 1 { options.proof_only() } else { options };
        match (validate(&program, &after, &options), group) {
            (Validation::Proved(_), _) => {
                changed.extend(group.iter().map(|(_, new)| new.name.clone()));
                program = after;
            }
            (validation, &[(at, _)]) => rejected.push(Rejection {
                pass: pass.name().to_owned(),
                function: program.functions[at].name.clone(),
                before: program.clone(),
                after,
                validation,
            }),
            _ => {
                let (first, second) = group.split_at(group.len() / 2);
                groups.extend([second, first]);
            }
        }
    }
    Applied { program, changed, rejected, validation_time: started.elapsed() }
}
