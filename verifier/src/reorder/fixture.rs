//! Writes the derivation of a reordering as a fixture, which `katval check` follows.

use std::fmt::Write;

use katval_kat::Side;

use super::check::commute::Basis;
use super::check::derivation::{ABBREVIATIONS, CURSORS, FLIPS, GOAL, HINTS, Hint, LEMMAS, cases};
use super::explain::Wording;

const CURSOR_LEGEND: &str = "\
# Two cursors walk over the instances of these letters: `first`, `next` and `end` in the earlier order,
# and the primed letters in the later. `run` and `run'` run the instance under each. The second cursor
# is `here` if both are at one instance, and `past` if the later order has it further on. Its instance
# is `done` if the earlier order has been through it. Each side ends with both cursors at their ends.
";

/// `hint` as TOML.
pub(super) fn hint(hint: Hint) -> String {
    match hint {
        Hint::Via(expr) => format!("{{ via = \"{expr}\" }}"),
        Hint::Rewrite(law) => format!("{{ rewrite = \"{law}\" }}"),
        Hint::Reverse(law) => format!("{{ rewrite = \"{law}\", reverse = true }}"),
        Hint::MoveLeft(expr) => format!("{{ move = \"{expr}\", to = \"left\" }}"),
        Hint::Induction(Side::Left) => "{ induction = \"left\" }".into(),
        Hint::Induction(_) => "{ induction = \"right\" }".into(),
    }
}

/// A commutation that was not shown is left in a comment, with the hint that needs it.
pub(super) fn write(wording: &Wording) -> String {
    let comment = |text: &str| format!("# {}\n", text.replace(char::is_control, " "));
    let (commutations, [before, after]) = (&wording.findings.commutations, GOAL);
    let mut text = comment("Every run of the earlier order of these loops is a run of the later.");
    text.extend(wording.legend().iter().map(|line| comment(line)));
    _ = write!(
        text,
        "#\n{CURSOR_LEGEND}before.kat = \"{before}\"\nafter.kat = \"{after}\"\nrelation = \"<=\"\n\n[let]\n"
    );
    ABBREVIATIONS.iter().for_each(|(name, expr)| _ = writeln!(text, "{name} = \"{expr}\""));

    text.push_str("\n[hypotheses]\n");
    let mut rewrites = String::new();
    let cases = cases(commutations);
    for (at, (name, statement)) in cases.iter().enumerate() {
        let commutation = at.checked_sub(1).and_then(|at| commutations.get(at));
        let is_missing = commutation.is_some_and(|it| matches!(it.basis, Basis::Missing(_)));
        let because = match commutation {
            Some(commutation) => wording.because(commutation),
            None if at == 0 => {
                "only instances of these statements flip, and `flip_p_q` says that two do".into()
            }
            None => "each of those cases is one of two flipped instances".into(),
        };
        text.push_str(&comment(&because));
        if is_missing {
            text.push_str("# NOT SHOWN. To assume it, take the `#` off the next line, and off its hint under `flips`.\n");
        }
        let mark = if is_missing { "# " } else { "" };
        _ = writeln!(text, "{mark}{name} = \"{statement}\"");
        // `check` makes the last rewrite by itself, and would point out a hint for it as unused.
        if at + 1 < cases.len() {
            _ = writeln!(rewrites, "  {mark}{},", hint(Hint::Rewrite(name)));
        }
    }
    text.push('\n');
    for (name, statement, because) in CURSORS {
        _ = writeln!(text, "{name} = \"{statement}\"  # {because}");
    }

    _ = write!(text, "\n[lemmas.flips]\nclaim = \"{FLIPS}\"\nhints = [\n{rewrites}]\n");
    let list = |hints: &[Hint]| hints.iter().map(|&it| hint(it)).collect::<Vec<_>>().join(", ");
    for (name, claim, hints) in LEMMAS {
        _ = write!(text, "\n[lemmas.{name}]\nclaim = \"{claim}\"\nhints = [{}]\n", list(hints));
    }
    _ = write!(text, "\n[proof]\nhints = [{}]\n", list(&HINTS));
    text
}
