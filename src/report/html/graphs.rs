//! The graphs of `before` and `after` side by side, with what changed marked in both.

use maud::{Markup, html};

use super::drawing::{Marks, drawing, style};
use super::sides;
use crate::changes::{Comparison, Edit};
use crate::report::diagram::Diagram;

/// A side has no diagram if it has no such function.
pub(crate) fn graphs(diagrams: [Option<Diagram>; 2], marks: [Marks<'_>; 2]) -> Markup {
    let lines = diagrams.each_ref().map(|it| it.as_ref().map(compared_lines).unwrap_or_default());
    let comparison = Comparison::new(lines);
    sides([0, 1].map(|side| match &diagrams[side] {
        Some(diagram) => drawing(diagram, &marks[side], &comparison.edits(side)),
        None => html! { p { "There is no such function." } },
    }))
}

/// The lines of all the boxes. A branch has its targets added, which the drawing leaves to arrows.
fn compared_lines(diagram: &Diagram) -> Vec<String> {
    let mut lines = Vec::new();
    for text_box in &diagram.boxes {
        lines.extend(text_box.lines.iter().map(|(line, _)| line.clone()));
        let ends_in_jump = text_box.lines.last().is_some_and(|(line, _)| line == "jmp");
        if let Some(exit) = lines.last_mut().filter(|_| ends_in_jump || text_box.arrows.len() > 1) {
            let targets =
                text_box.arrows.iter().filter_map(|&(_, to)| diagram.boxes[to].lines.first());
            exit.extend(
                targets.filter(|(it, _)| it.ends_with(':')).map(|(it, _)| format!(" {it}")),
            );
        }
    }
    lines
}

/// What the marks mean. `point` says what the outlined line is, if one is.
pub(crate) fn legend(has_path: bool, point: Option<&str>) -> Markup {
    html! {
        p.legend {
            @if has_path { span.path { "the path so far" } " " }
            @if let Some(point) = point { span.point { (point) } " " }
            @for (class, sign) in [Edit::Removed, Edit::Added, Edit::Changed, Edit::Moved].map(style) {
                span.(class) { (sign) " " (class) } " "
            }
        }
    }
}
