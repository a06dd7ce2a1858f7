//! Verdicts and errors, written for people, scripts and CI systems.

mod diagnostic;
pub(crate) mod diagram;
mod github;
mod groups;
pub(crate) mod html;
mod item;
mod junit;
mod reporter;
mod tally;
mod text;

pub(crate) use diagnostic::Diagnostic;
pub(crate) use groups::{gist, groups};
pub(crate) use item::{Item, Verdict};
pub(crate) use reporter::{Reporter, report_one};
