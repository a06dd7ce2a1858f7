//! What a random program may use.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Span, did_you_mean};

/// What a random program may use besides core Bril, which it always may.
///
/// The default is the four extensions. It parses from, and displays as, names with commas between.
///
/// ```
/// let features: katval_ir::bril::Features = "core,float,recursion".parse()?;
/// assert!(features.float && features.recursion && !features.memory);
/// # Ok::<(), katval_ir::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Features {
    /// Arrays that live as long as their function, behind pointers that may alias.
    pub memory: bool,
    /// Floats.
    pub float: bool,
    /// Characters.
    pub char: bool,
    /// `float2bits`. It needs `float`.
    pub bitcast: bool,
    /// Tail, accumulating, general and mutual recursion.
    pub recursion: bool,
    /// Parameters that every call gives the same constant.
    pub constants: bool,
    /// Short-lived allocations, in loops too, and pointers that are stored, returned, freed by a
    /// callee or passed twice. It needs `memory`.
    pub pointers: bool,
    /// Adjacent loops over one range, and perfect nests.
    pub nests: bool,
    /// With `recursion`, some that never end. With `pointers`, leaks.
    pub hazards: bool,
}

impl Features {
    /// The name of each feature.
    pub const NAMES: [&str; 10] = [
        "core",
        "memory",
        "float",
        "char",
        "bitcast",
        "recursion",
        "constants",
        "pointers",
        "nests",
        "hazards",
    ];

    /// Core Bril alone.
    pub const CORE: Features = Features {
        memory: false,
        float: false,
        char: false,
        bitcast: false,
        recursion: false,
        constants: false,
        pointers: false,
        nests: false,
        hazards: false,
    };

    /// Each name but `core`, with its field.
    fn switches(&mut self) -> impl Iterator<Item = (&'static str, &mut bool)> {
        Features::NAMES.into_iter().skip(1).zip([
            &mut self.memory,
            &mut self.float,
            &mut self.char,
            &mut self.bitcast,
            &mut self.recursion,
            &mut self.constants,
            &mut self.pointers,
            &mut self.nests,
            &mut self.hazards,
        ])
    }

    /// These features, and those that they need.
    pub(super) fn completed(self) -> Features {
        Features { memory: self.memory || self.pointers, float: self.float || self.bitcast, ..self }
    }
}

impl Default for Features {
    fn default() -> Self {
        Features { memory: true, float: true, char: true, bitcast: true, ..Features::CORE }
    }
}

impl FromStr for Features {
    type Err = Error;

    fn from_str(list: &str) -> Result<Features, Error> {
        let mut features = Features::CORE;
        for word in list.split(',').map(str::trim).filter(|&word| word != "core") {
            let Some((_, switch)) = features.switches().find(|&(name, _)| name == word) else {
                let advice = did_you_mean(word, Features::NAMES).unwrap_or_else(|| {
                    format!("; the features are {}", Features::NAMES.join(", "))
                });
                let message = format!("there is no feature `{word}`{advice}");
                return Err(Error::new(message, Span::default()));
            };
            *switch = true;
        }
        Ok(features)
    }
}

impl fmt::Display for Features {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut features = *self;
        out.write_str("core")?;
        features.switches().filter(|(_, on)| **on).try_for_each(|(name, _)| write!(out, ",{name}"))
    }
}
