//! The `risqc` command.

fn main() {}
