//! Certificates of both kinds: rechecking never panics, and accepts no KAT goal that is refuted.
#![no_main]

use katval_kat::{Certificate, Limits, Verdict, decide};
use katval_verifier::bril;

libfuzzer_sys::fuzz_target!(|source: &str| {
    if let Ok(certificate) = serde_json::from_str::<bril::Certificate>(source) {
        _ = certificate.recheck(&bril::Options::default());
    }
    let mut limits = Limits::default().proof_only();
    limits.steps = 100_000;
    if let Ok(certificate) = serde_json::from_str::<Certificate>(source)
        && let Ok(mut it) = certificate.recheck(&limits)
    {
        let verdict = decide(&mut it.arena, it.goal, &it.hypotheses, &limits);
        assert!(!matches!(verdict, Verdict::Refuted(_)), "{it}");
    }
});
