//! Running a pass under validation, in a compiler or in a test.

mod apply;
mod assert;
mod rejection;

pub use apply::{Applied, apply_validated, apply_validated_with};
pub use assert::{assert_proved, assert_proved_on_random};
pub use rejection::Rejection;
