//! Control-flow graphs in SVG, laid out by `dagre`.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, GraphLabel, LayoutOptions, NodeLabel, Point};
use katval_ir::{BlockId, Edge, Span};
use maud::{Markup, html};

use crate::changes::Edit;
use crate::io::printable;
use crate::parallel::isolate;
use crate::report::diagram::{Diagram, TextBox, edge_label};

/// Beyond this, layout is slow and the picture is no help.
const MOST_BLOCKS: usize = 200;
const MOST_LINES: usize = 3000;
const LONGEST_LINE: usize = 56;
/// In pixels, for the style sheet's 12-pixel monospace.
const CHAR_WIDTH: f64 = 7.3;
const LINE_HEIGHT: f64 = 16.0;
const PADDING: f64 = 7.0;
/// The column for the sign of an edit.
const GUTTER: f64 = 11.0;

/// What to pick out in a drawing.
pub(crate) struct Marks<'a> {
    pub(crate) visited: Box<dyn Fn(BlockId) -> bool + 'a>,
    pub(crate) followed: Box<dyn Fn(BlockId, Edge) -> bool + 'a>,
    pub(crate) point: Span,
}

impl Default for Marks<'_> {
    fn default() -> Self {
        let point = Span::default();
        Marks { visited: Box::new(|_| false), followed: Box::new(|_, _| false), point }
    }
}

/// The CSS class of an edit, and the sign that shows it to those who cannot tell the colours apart.
pub(super) fn style(edit: Edit) -> (&'static str, char) {
    match edit {
        Edit::Removed => ("removed", '−'),
        Edit::Added => ("added", '+'),
        Edit::Changed => ("changed", '~'),
        Edit::Moved => ("moved", '↕'),
    }
}

type Layout = Graph<NodeLabel, EdgeLabel>;

/// `edits` says what became of each line, box after box.
pub(super) fn drawing(diagram: &Diagram, marks: &Marks<'_>, mut edits: &[Option<Edit>]) -> Markup {
    let blocks = diagram.boxes.len();
    let lines: usize = diagram.boxes.iter().map(|it| it.lines.len()).sum();
    let fits = blocks <= MOST_BLOCKS && lines <= MOST_LINES;
    // A fault in the layout should cost a picture and not a verdict.
    let layout = fits.then(|| isolate(|| lay_out(diagram)).ok()).flatten();
    let Some(layout) = layout else {
        return html! { p { "This graph of " (blocks) " blocks and " (lines) " lines is not drawn." } };
    };
    let size = layout.graph_label::<GraphLabel>().map(|it| (it.width.ceil(), it.height.ceil()));
    let (width, height) = size.unwrap_or_default();
    html! {
        .graph {
            svg role="img" aria-label={ "The control-flow graph of " (printable(&diagram.title)) }
                viewBox={ "0 0 " (width) " " (height) } width=(width)
                style={ "min-width: " ((width * 0.6).ceil()) "px" } {
                @for (index, text_box) in diagram.boxes.iter().enumerate() {
                    @for &(edge, to) in &text_box.arrows {
                        @let label = edge_label(edge);
                        @if let Some(route) = layout.edge(&index.to_string(), &to.to_string(), Some(label)) {
                            g.arrow.path[(marks.followed)(text_box.block, edge)] { (arrow(route, label)) }
                        }
                    }
                    @let edits = edits.split_off(..text_box.lines.len()).unwrap_or_default();
                    @if let Some(node) = layout.node(&index.to_string()) { (block(text_box, node, marks, edits)) }
                }
            }
        }
    }
}

fn shown(line: &str) -> String {
    let line = printable(line);
    match line.char_indices().nth(LONGEST_LINE) {
        Some((cut, _)) => format!("{}…", &line[..cut]),
        None => line,
    }
}

fn lay_out(diagram: &Diagram) -> Layout {
    let mut graph =
        Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    for (index, TextBox { lines, .. }) in diagram.boxes.iter().enumerate() {
        let columns = lines.iter().map(|(line, _)| shown(line).chars().count()).max();
        let width = columns.unwrap_or(0) as f64 * CHAR_WIDTH + GUTTER + 2.0 * PADDING;
        let height = lines.len() as f64 * LINE_HEIGHT + 2.0 * PADDING;
        graph
            .set_node(index.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
    }
    for (index, TextBox { arrows, .. }) in diagram.boxes.iter().enumerate() {
        for &(edge, to) in arrows {
            let label = edge_label(edge);
            let width = label.len() as f64 * CHAR_WIDTH;
            let height = if label.is_empty() { 0.0 } else { LINE_HEIGHT };
            let room = EdgeLabel { width, height, ..EdgeLabel::default() };
            graph.set_edge(index.to_string(), to.to_string(), Some(room), Some(label));
        }
    }
    let (nodesep, ranksep, marginx, marginy) = (24.0, 28.0, PADDING, PADDING);
    dagre::layout(
        &mut graph,
        Some(LayoutOptions { nodesep, ranksep, marginx, marginy, ..<_>::default() }),
    );
    graph
}

fn block(
    text_box: &TextBox,
    node: &NodeLabel,
    marks: &Marks<'_>,
    edits: &[Option<Edit>],
) -> Markup {
    let left = (node.x.unwrap_or(0.0) - node.width / 2.0).round();
    let top = (node.y.unwrap_or(0.0) - node.height / 2.0).round();
    let width = node.width.round();
    html! {
        g.block.path[(marks.visited)(text_box.block)] transform={ "translate(" (left) " " (top) ")" } {
            rect width=(width) height=(node.height) rx="4" {}
            @for (row, (line, span)) in text_box.lines.iter().enumerate() {
                @let y = PADDING + row as f64 * LINE_HEIGHT;
                @let baseline = y + LINE_HEIGHT - 4.0;
                @if let Some((class, sign)) = edits.get(row).copied().flatten().map(style) {
                    rect.(class) x="2" y=(y) width=(width - 4.0) height=(LINE_HEIGHT) {}
                    text x=(PADDING - 2.0) y=(baseline) { (sign) }
                }
                @if *span == marks.point && !span.is_empty() {
                    rect.point x="2" y=(y) width=(width - 4.0) height=(LINE_HEIGHT) {}
                }
                text x=(PADDING + GUTTER) y=(baseline) { (shown(line)) }
            }
        }
    }
}

fn arrow(route: &EdgeLabel, label: &str) -> Markup {
    let [first, .., last] = &route.points[..] else { return html! {} };
    let at = |point: &Point| format!("{:.0} {:.0}", point.x, point.y);
    let middle = |a: &Point, b: &Point| Point::new(a.x.midpoint(b.x), a.y.midpoint(b.y));
    // Each inner point is the control point of a curve between the middles of its two segments.
    let mut line = format!("M{}", at(first));
    for window in route.points.windows(3) {
        let [from, to] = [middle(&window[0], &window[1]), middle(&window[1], &window[2])];
        line += &format!(" L{} Q{} {}", at(&from), at(&window[1]), at(&to));
    }
    let previous = &route.points[route.points.len() - 2];
    let angle = (last.y - previous.y).atan2(last.x - previous.x).to_degrees().round();
    html! {
        path d={ (line) " L" (at(last)) } {}
        polygon points="0 0 -8 4 -8 -4" transform={ "translate(" (at(last)) ") rotate(" (angle) ")" } {}
        @if let (Some(x), Some(y), false) = (route.x, route.y, label.is_empty()) {
            text x=(x.round()) y=(y.round() + 4.0) { (label) }
        }
    }
}
