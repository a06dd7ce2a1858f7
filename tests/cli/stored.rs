//! What users stored with a release still opens. The files of `tests/stored` are never rewritten.

use crate::support::{files_in, katval, repository};

#[test]
fn fixtures_of_format_1_get_their_verdicts() {
    katval(&["check", "tests/stored/1"]).exits(0).prints("5 proved, 1 refuted, 0 unknown");
}

#[test]
fn certificates_of_every_format_are_verified() {
    for (folder, count) in [("tests/stored/1", 3), ("tests/stored/2", 10)] {
        let certificates = files_in(&repository().join(folder), "json");
        assert_eq!(certificates.len(), count);
        for certificate in certificates {
            katval(&["recheck", certificate.to_str().unwrap()]).exits(0).prints("verified");
        }
    }
}
