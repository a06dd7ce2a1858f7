//! Files and standard streams.

mod decode;
mod files;
mod source;
mod terminal;

pub(crate) use files::{find_files, write_file};
pub(crate) use source::Source;
pub(crate) use terminal::{Stdout, print, printable};
