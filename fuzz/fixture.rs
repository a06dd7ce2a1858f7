//! Fixtures: reading one, and verifying it with its hints if its sides are inline.
#![no_main]

use katval_kat::Limits;
use katval_verifier::fixture::{After, Fixture, Origin, verify};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(Fixture { before, after, context, .. }) = Fixture::parse(source) else { return };
    let (Origin::Inline(before), After::Given(Origin::Inline(after))) = (before, after) else {
        return;
    };
    let mut limits = Limits::default().proof_only();
    limits.steps = 20_000;
    _ = verify([&before, &after], &context, &limits).map(|report| report.explain());
});
