//! The `katval` command.

fn main() {}
