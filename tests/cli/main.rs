//! End-to-end tests of the `katval` command.

mod input;
mod run;
mod show;
mod support;
