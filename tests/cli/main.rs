//! End-to-end tests of the `katval` command.

mod check;
mod docs;
mod exports;
mod input;
mod prove;
mod run;
mod show;
mod support;
mod sweep;
mod validate;
