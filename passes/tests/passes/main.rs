//! The passes against the interpreter. The root package's tests also prove them.

mod benchmarks;
mod flow;
mod intent;
mod legality;
mod names;
mod random;
mod shapes;
mod support;
