//! Writing Bril, as text or as JSON.

mod json;
mod lines;
mod text;

pub(super) use self::lines::written_labels;
use super::{Format, Program};

impl Program {
    /// The program in `format`.
    pub fn write(&self, format: Format) -> String {
        match format {
            Format::Text => self.to_text(),
            Format::Json => self.to_json(),
        }
    }
}
