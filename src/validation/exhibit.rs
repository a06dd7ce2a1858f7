//! A validation as part of the HTML report.

use katval_ir::bril::Function;
use katval_ir::{Name, Span};
use katval_verifier::bril::{Obstacle, Proof, Refutation, Side, Undecided, Validation};
use maud::{Markup, html};

use super::path::{Path, function_at};
use super::{Pair, evidence};
use crate::io::printable;
use crate::report::diagram::Diagram;
use crate::report::html::{Marks, diff, drawing};

/// The most functions that are drawn for one pair.
const MOST_DRAWN: usize = 4;

impl Pair<'_> {
    pub(crate) fn exhibit(self, validation: &Validation) -> Option<Markup> {
        match validation {
            Validation::Proved(proof) => Some(hypotheses(proof)),
            Validation::Refuted(refutation) => Some(self.refutation_exhibit(refutation)),
            Validation::Unknown(Undecided { obstacles, .. }) => {
                Some(self.obstacles_exhibit(obstacles))
            }
            _ => None,
        }
    }

    pub(crate) fn refutation_exhibit(self, refutation: &Refutation) -> Markup {
        let Refutation { function: start, runs, defect, .. } = refutation;
        let paths = [0, 1].map(|side| Path::of(&runs[side], &self.0[side].program, start));
        let places = runs.each_ref().map(|run| run.place);
        let commands = self.commands(refutation);
        html! {
            p { (printable(&evidence::setting(refutation))) }
            .sides { @for (side, run) in Side::BOTH.iter().zip(runs) {
                div { h4 { (side.to_string()) } pre { (printable(&evidence::deeds(run).join("\n"))) } }
            } }
            @if let Some(defect) = defect { p { "In " (defect.side.to_string()) ": " (printable(&defect.error.message)) } }
            h4 { "To repeat" }
            pre { (printable(&commands.join("\n"))) }
            p.legend { span.path { "the path so far" } " " span.point { "where the runs part" } }
            @for (index, name) in self.involved(places, &paths).iter().enumerate() {
                (self.graphs(name, places, &paths, index == 0))
            }
            (self.diff())
        }
    }

    fn obstacles_exhibit(self, obstacles: &[Obstacle]) -> Markup {
        html! {
            @for (index, obstacle) in obstacles.iter().enumerate() {
                @if index > 0 { p { (printable(&obstacle.to_string())) } }
                @if index < MOST_DRAWN { (self.graphs(&obstacle.function, obstacle.places, &<_>::default(), index == 0)) }
            }
            (self.diff())
        }
    }

    /// The functions where the runs part, and then those that ran and were changed.
    fn involved(self, places: [Span; 2], paths: &[Path; 2]) -> Vec<Name> {
        let [before, after] = self.0.map(|version| &version.program);
        let text = |function: &Function| {
            let boxes = Diagram::of_bril(function).boxes.into_iter();
            boxes.flat_map(|it| it.lines).map(|(line, _)| line).collect::<Vec<_>>()
        };
        let ran = |it: &&Function| paths[1].blocks.contains(&(it.name.clone(), it.cfg.entry()));
        let changed = |it: &&Function| before.function(&it.name).map(text) != Some(text(it));
        let parting =
            function_at(after, places[1]).into_iter().chain(function_at(before, places[0]));
        let mut names = Vec::new();
        for function in parting.chain(after.functions.iter().filter(ran).filter(changed)) {
            if names.len() < MOST_DRAWN && !names.contains(&function.name) {
                names.push(function.name.clone());
            }
        }
        names
    }

    fn graphs(self, name: &Name, places: [Span; 2], paths: &[Path; 2], open: bool) -> Markup {
        let draw = |side: usize| {
            let marks = Marks {
                visited: &|block| paths[side].blocks.contains(&(name.clone(), block)),
                followed: &|block, edge| paths[side].edges.contains(&(name.clone(), block, edge)),
                point: places[side],
            };
            Some(drawing(&Diagram::of_bril(self.0[side].program.function(name)?), &marks))
        };
        html! {
            details open[open] {
                summary { "@" (printable(name)) }
                .sides { @for side in Side::BOTH { div {
                    h4 { (side.to_string()) }
                    (draw(side.index()).unwrap_or_else(|| html! { p { "There is no such function." } }))
                } } }
            }
        }
    }

    fn diff(self) -> Markup {
        let [before, after] = self.0.map(|version| {
            let mut program = version.program.clone();
            program.sample_args = None;
            program.to_text()
        });
        html! { h3 { "What changed" } (diff(&before, &after)) }
    }
}

fn hypotheses(proof: &Proof) -> Markup {
    html! {
        @for function in proof.functions() {
            @let name = printable(function.name());
            @if function.identical() {
                p { "@" (name) " is unchanged." }
            } @else {
                @let hypotheses = function.hypotheses();
                details {
                    summary { "@" (name) ", with the hypotheses used: " (hypotheses.len()) }
                    table { @for it in hypotheses { tr {
                        th { (printable(&it.name)) }
                        td { code { (printable(&it.statement)) } }
                        td.because { (printable(&it.because)) }
                    } } }
                }
            }
        }
    }
}
