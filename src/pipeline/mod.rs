//! Other people's passes, as shell commands: those of `--pass`, and those of a `brench` file.

pub(crate) mod brench;
mod fault;
mod stage;

pub(crate) use fault::Fault;
pub(crate) use stage::Stage;

/// The passes that a program goes through, in order.
pub(crate) struct Pipeline {
    /// The name of the run, in a `brench` file.
    pub(crate) name: Option<String>,
    pub(crate) stages: Vec<Stage>,
}
