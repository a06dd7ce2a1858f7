//! End-to-end tests of the `katval` command.

mod brench;
mod broken_passes;
mod browser;
mod calls;
mod check;
mod crashes;
mod dialects;
mod docs;
mod exports;
mod groups;
mod input;
mod install;
mod library;
mod meaning;
mod opt;
mod prove;
mod reorder;
mod report;
mod run;
mod show;
mod stored;
mod support;
mod sweep;
mod validate;
mod witnesses;
