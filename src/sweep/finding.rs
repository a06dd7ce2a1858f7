//! The report on a stage that is not proved, with the group that it belongs to.
//!
//! Two findings look like one bug if they have the same reason and come from the same kind of change.

use katval_ir::bril::Program;
use katval_verifier::bril::Validation;

use crate::changes::{commonest_kind, suspect};
use crate::report::{Item, Verdict, gist};
use crate::validation::Pair;

pub(super) fn item(path: &str, pair: Pair<'_>, validation: &Validation) -> Item {
    let item = pair.item(path, validation);
    let programs = pair.0.map(|version| &version.program);
    match validation {
        Validation::Refuted(refutation) => {
            let reason = refutation.difference.to_string();
            match suspect(programs, refutation) {
                Some(it) => item.in_group(format!("{reason}; {}", it.kind)).headed(it.to_string()),
                None => by_commonest_change(item, &reason, programs, None),
            }
        }
        Validation::Unknown(undecided) if undecided.timed_out => item.in_group("out of time"),
        // Why else a proof stopped varies with the program more than with the pass, so it is left out.
        Validation::Unknown(undecided) => {
            let function = undecided.obstacles.first().map(|obstacle| &*obstacle.function);
            by_commonest_change(item, "neither proved nor refuted", programs, function)
        }
        // The fault is the pass's, so it is shown as evidence and not complained of as bad input.
        Validation::Invalid(defect) => {
            let places =
                item.diagnostics().map(|it| it.clone().restated("this is what it printed"));
            let reason =
                format!("the pass printed an ill-formed program: {}", defect.error.message);
            let item = Item::new(path, Verdict::Error).in_group(gist(&reason)).reason(reason);
            places.fold(item, |item, it| item.field("places", &it.places).diagnostic(it))
        }
        _ => item,
    }
}

fn by_commonest_change(
    item: Item,
    reason: &str,
    programs: [&Program; 2],
    function: Option<&str>,
) -> Item {
    match commonest_kind(programs, function) {
        Some(kind) => item
            .in_group(format!("{reason}; {kind}"))
            .headed(format!("The commonest change: {kind}.")),
        None => item.in_group(reason),
    }
}
