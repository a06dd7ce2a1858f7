//! Runs the arguments of a witness again, on programs that were made from the one that it is for.

use katval_ir::bril::{Interpreter, Limits, Observer, Program, Run};
use katval_verifier::bril::Refutation;

/// A function, and its arguments as a command line spells them.
#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    function: &'a str,
    args: &'a [String],
}

impl<'a> Call<'a> {
    pub(crate) fn of(witness: &'a Refutation) -> Self {
        Call { function: &witness.function, args: &witness.args }
    }

    /// `main` on the program's `# ARGS:` line.
    pub(crate) fn sample(program: &'a Program) -> Self {
        Call { function: "main", args: program.sample_args.as_deref().unwrap_or_default() }
    }

    /// How `program` fares within `steps`, if it has the function and that takes the arguments.
    pub(crate) fn run(
        self,
        program: &Program,
        steps: u64,
        observer: &mut impl Observer,
    ) -> Option<Run> {
        let args = program.function(self.function)?.parse_arguments(self.args).ok()?;
        let mut limits = Limits::default();
        limits.steps = steps;
        Some(Interpreter::new(program).call(self.function, &args, &limits, observer))
    }
}
