//! A validation as part of the HTML report.

use katval_ir::bril::Function;
use katval_ir::{Name, Span};
use katval_verifier::bril::{Obstacle, Proof, Refutation, Validation};
use maud::{Markup, html};

use super::path::{Path, function_at};
use super::{Pair, evidence};
use crate::changes::suspect;
use crate::io::printable;
use crate::report::diagram::Diagram;
use crate::report::html::{self, Marks, graphs, legend, sides};

/// The most functions that are drawn for one pair.
const MOST_DRAWN: usize = 4;

impl<'a> Pair<'a> {
    pub(crate) fn exhibit(self, validation: &Validation) -> Option<Markup> {
        let in_words = || html::evidence(&self.item("", validation));
        match validation {
            Validation::Proved(proof) => {
                Some(html! { (self.changes_exhibit()) (hypotheses(proof)) })
            }
            Validation::Refuted(refutation) => Some(self.refutation_exhibit(refutation)),
            Validation::Unknown(undecided) => {
                Some(html! { (in_words()) (self.obstacles_exhibit(&undecided.obstacles)) })
            }
            Validation::Invalid(_) => Some(html! { (in_words()) (self.diff()) }),
            _ => None,
        }
    }

    /// A proof without graphs, which for every program of a sweep would make the page huge.
    pub(crate) fn brief_exhibit(self, proof: &Proof) -> Markup {
        html! { (self.diff()) (hypotheses(proof)) }
    }

    /// The graphs of the functions that changed, and the lines that did.
    pub(crate) fn changes_exhibit(self) -> Markup {
        let changed: Vec<_> = self.changed_functions().take(MOST_DRAWN).collect();
        html! {
            @if !changed.is_empty() { (legend(false, None)) }
            @for (index, function) in changed.iter().enumerate() {
                (self.graphs(&function.name, <_>::default(), &<_>::default(), index == 0))
            }
            (self.diff())
        }
    }

    pub(crate) fn refutation_exhibit(self, refutation: &Refutation) -> Markup {
        let Refutation { function: start, runs, defect, .. } = refutation;
        let programs = self.0.map(|version| &version.program);
        let paths = [0, 1].map(|side| Path::of(&runs[side], programs[side], start));
        let places = runs.each_ref().map(|run| run.place);
        let suspect = suspect(programs, refutation);

        // The functions where the runs part, and that of the likely cause, are drawn open.
        let parting = [1, 0].map(|side| function_at(programs[side], places[side]));
        let blamed = suspect.as_ref().and_then(|it| programs[1].function(&it.function));
        let telling: Vec<_> = parting.into_iter().chain([blamed]).flatten().collect();
        let ran = |it: &&Function| paths[1].blocks.contains(&(it.name.clone(), it.cfg.entry()));
        let mut names: Vec<&Name> = Vec::new();
        for function in telling.iter().copied().chain(self.changed_functions().filter(ran)) {
            if names.len() < MOST_DRAWN && !names.contains(&&function.name) {
                names.push(&function.name);
            }
        }
        html! {
            @if let Some(suspect) = &suspect { p.suspect { (html::prose(&suspect.to_string())) } }
            p { (printable(&evidence::setting(refutation))) }
            (sides(runs.each_ref().map(|run| html::listing(&evidence::deeds(run).join("\n")))))
            @if let Some(defect) = defect { p { "In " (defect.side.to_string()) ": " (printable(&defect.error.message)) } }
            h4 { "To repeat" }
            pre { (printable(&self.commands(refutation).join("\n"))) }
            (legend(true, Some("where the runs part")))
            @for (index, name) in names.into_iter().enumerate() {
                @let open = index == 0 || telling.iter().any(|it| it.name == *name);
                (self.graphs(name, places, &paths, open))
            }
            (self.diff())
        }
    }

    fn obstacles_exhibit(self, obstacles: &[Obstacle]) -> Markup {
        html! {
            (legend(false, Some("where they stop matching")))
            @for (index, obstacle) in obstacles.iter().take(MOST_DRAWN).enumerate() {
                (self.graphs(&obstacle.function, obstacle.places, &<_>::default(), index == 0))
            }
            (self.diff())
        }
    }

    /// The functions of `after` that `before` does not have as they are.
    fn changed_functions(self) -> impl Iterator<Item = &'a Function> {
        let [before, after] = self.0.map(|version| &version.program);
        let is_changed = move |it: &&Function| {
            before.function(&it.name).map(Function::to_text) != Some(it.to_text())
        };
        after.functions.iter().filter(is_changed)
    }

    fn graphs(self, name: &Name, places: [Span; 2], paths: &[Path; 2], open: bool) -> Markup {
        let diagrams = self.0.map(|version| version.program.function(name).map(Diagram::of_bril));
        let marks = [0, 1].map(|side| Marks {
            visited: Box::new(move |block| paths[side].blocks.contains(&(name.clone(), block))),
            followed: Box::new(move |block, edge| {
                paths[side].edges.contains(&(name.clone(), block, edge))
            }),
            point: places[side],
        });
        html! {
            details.function open[open] { summary { "@" (printable(name)) } (graphs(diagrams, marks)) }
        }
    }

    fn diff(self) -> Markup {
        let [before, after] = self.0.map(|version| {
            let mut program = version.program.clone();
            program.sample_args = None;
            program.to_text()
        });
        html! { @if before != after { h3 { "What changed" } (html::diff(&before, &after)) } }
    }
}

fn hypotheses(proof: &Proof) -> Markup {
    html! {
        h3 { "The proof" }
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
