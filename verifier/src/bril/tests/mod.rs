//! Tests that feed the trusted code wrong programs and wrong schedules.

mod mutants;
mod pairs;
mod schedules;
mod stages;
