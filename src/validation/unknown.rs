//! A pair that was neither proved nor refuted, in words for the author of the pass.

use katval_verifier::bril::{LongRun, Obstacle, Undecided};
use serde_json::json;

use super::Pair;
use crate::report::{Diagnostic, Item, Verdict};

impl Pair<'_> {
    pub(super) fn unknown(self, path: &str, undecided: &Undecided) -> Item {
        let Undecided { obstacles, change, agreements, long_run, .. } = undecided;
        // The first obstacle is spelled out in the reason.
        let located = |(index, it): (usize, &Obstacle)| {
            let message =
                if index == 0 { "the programs stop matching here".into() } else { it.to_string() };
            self.at_both(Diagnostic::remark(message), it.places)
        };
        let diagnostics: Vec<_> = obstacles.iter().enumerate().map(located).collect();
        let described = obstacles.iter().zip(&diagnostics).map(|(obstacle, located)| {
            json!({"function": obstacle.function, "reason": obstacle.reason, "places": located.places})
        });
        let mut reason = obstacles.first().map(Obstacle::to_string).unwrap_or_default();
        if obstacles.len() > 1 {
            reason += &format!(" (and {} more)", obstacles.len() - 1);
        }
        let mut item = Item::new(path, Verdict::Unknown)
            .field("obstacles", described.collect::<Vec<_>>())
            .field("inputs_run", agreements);
        if let Some(run @ LongRun { function, args, steps, .. }) = long_run {
            let commands = self.0.map(|version| version.run_command(function, args));
            item = item
                .reason(run.to_string())
                .field("long_run", json!({"function": function, "args": args, "steps": steps}))
                .text(format!("To repeat:\n  {}", commands.join("\n  ")));
        }
        if let Some(change) = change {
            item = item.field("change", change.to_string());
        }
        let item = diagnostics.into_iter().fold(item.and_reason(&reason), Item::diagnostic);
        item.text(self.outlook(undecided))
    }

    /// What the change looks like, what running showed, and what to try next.
    fn outlook(self, undecided: &Undecided) -> String {
        let mut text = String::new();
        if let Some(change) = undecided.change {
            text += &format!("It seems that {change}. katval proves only some such changes.\n");
        }
        text += &match undecided.agreements {
            0 => "No input was found on which both programs could be run to the end.".into(),
            1 => "1 input was run, with no difference.".into(),
            count => format!("{count} inputs were run, with no difference."),
        };
        let main = self.0[0].program.function("main");
        let is_elsewhere = undecided.obstacles.iter().any(|it| &*it.function != "main");
        let advice = [
            (undecided.timed_out, "Allow more time with --timeout."),
            (
                main.is_some_and(|main| !main.params.is_empty()),
                "If you suspect an input, put it on an `# ARGS:` line of before.",
            ),
            (
                main.is_some() && is_elsewhere && !undecided.is_whole_program,
                "If the change rests on what callers pass, add --whole-program.",
            ),
            (
                true,
                "If the pass makes several changes, validate one at a time: sweep takes a --pass for each.",
            ),
        ];
        let advice = advice.into_iter().filter(|it| it.0).map(|(_, line)| format!("\n  {line}"));
        format!("{text}\nTo try next:{}", advice.collect::<String>())
    }
}
