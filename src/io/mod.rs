//! Files and standard streams.

mod decode;
mod files;
mod group;
mod link;
mod shell;
mod source;
mod terminal;

pub(crate) use files::{file_stem, find_files, has_extension, reason, write_file};
pub(crate) use shell::{Exited, quote, run_shell};
pub(crate) use source::Source;
pub(crate) use terminal::{Stdout, print, printable};
