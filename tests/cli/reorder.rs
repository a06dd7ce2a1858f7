//! Loops that changed their order, from the command line.
