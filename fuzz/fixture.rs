//! Fixtures: reading one, and verifying it with its hints if its sides are inline.
#![no_main]

use std::time::{Duration, Instant};

use katval_kat::Limits;
use katval_verifier::fixture::{After, Fixture, Origin, verify};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(Fixture { before, after, context, .. }) = Fixture::parse(source) else { return };
    let (Origin::Inline(before), After::Given(Origin::Inline(after))) = (before, after) else {
        return;
    };
    // Time spent searching for hints is time not spent on new inputs.
    let deadline = Instant::now() + Duration::from_millis(5);
    let limits = Limits::default().proof_only().with_deadline(Some(deadline));
    _ = verify([&before, &after], &context, &limits).map(|report| report.explain());
});
