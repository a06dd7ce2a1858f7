//! Proves changes in the order of loops: swaps, fusion, fission, interchange, reversal and tiling.
//!
//! ```text
//! for i in 0..n { a[i] = i * x }          |  for k in 0..n { t = k * x; a[k] = t; print t }
//! for j in 0..n { print a[j] }            |
//! ```
//!
//! Lockstep cannot prove this, since no two points of the runs have done the same work. So one side,
//! here `before`, is first given the loops of the other. Its bodies become *statements*, `s1(i)` and
//! `s2(j)`, and a *plan* puts them in two *orders*:
//!
//! ```text
//! for i in 0..n { s1(i) }                 |  for k in 0..n { s1(k); s2(k) }
//! for j in 0..n { s2(j) }                 |
//! ```
//!
//! The proof then has three links. Lockstep shows that the first order refines `before`. The
//! permutation rule shows that the second order refines the first: `s1(i)` and `s2(j)` change places
//! just when `j < i`, and then they commute, since they use different cells. Lockstep shows that `after`
//! refines the second order, and so takes care of the new names and the forwarded store.
//!
//! The untrusted [`search`] proposes plans, [`route`] finds the lockstep proofs around them, and the
//! trusted [`check`] is the rule.

pub(crate) mod check;
mod explain;
mod fixture;
pub(crate) mod route;
mod search;
mod snag;

pub(crate) use snag::Snag;
