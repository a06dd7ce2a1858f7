//! Where a swept program comes from.

use std::path::PathBuf;

use katval_ir::bril::{self, Features, Program};

use crate::io::Source;
use crate::report::Diagnostic;
use crate::validation::Version;

#[derive(Clone)]
pub(crate) enum Origin {
    File(PathBuf),
    Generated(Generated),
}

/// All that decides a random program.
#[derive(Clone, Copy)]
pub(crate) struct Generated {
    pub(crate) seed: u64,
    pub(crate) size: usize,
    pub(crate) features: Features,
}

impl Generated {
    pub(crate) fn program(self) -> Program {
        bril::generate_with(self.seed, self.size, self.features)
    }

    /// The command that prints the program.
    fn recipe(self) -> String {
        let Generated { seed, size, features } = self;
        let command = format!("katval generate --seed {seed} --size {size}");
        match features == Features::default() {
            true => command,
            false => format!("{command} --features {features}"),
        }
    }
}

impl Origin {
    pub(crate) fn name(&self) -> String {
        match self {
            Origin::File(path) => path.display().to_string(),
            Origin::Generated(generated) => format!("seed-{}", generated.seed),
        }
    }

    pub(super) fn load(&self) -> Result<Version, Diagnostic> {
        let version = match self {
            Origin::File(path) => Version::of_file(Source::read(path)?)?,
            Origin::Generated(generated) => Version {
                recipe: Some(generated.recipe()),
                ..Version::printed(self.name(), &generated.program())?
            },
        };
        version.program.lowered().check_types().map_err(|error| version.source.locate(&error))?;
        Ok(version)
    }
}
