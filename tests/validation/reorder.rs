//! Loops that changed their order.
