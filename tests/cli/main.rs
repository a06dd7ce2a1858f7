//! End-to-end tests of the `katval` command.

mod brench;
mod broken_passes;
mod calls;
mod check;
mod dialects;
mod docs;
mod exports;
mod input;
mod install;
mod library;
mod meaning;
mod opt;
mod prove;
mod reorder;
mod run;
mod show;
mod stored;
mod support;
mod sweep;
mod validate;
mod witnesses;
