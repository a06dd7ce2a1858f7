//! Control-flow graphs as boxes of text and arrows, and their DOT form.

use std::collections::HashMap;

use katval_ir::{BlockId, Cfg, Edge, Exit, Span, bril, flow};

use crate::io::printable;

pub(crate) struct Diagram {
    pub(crate) title: String,
    /// In written order, the entry first.
    pub(crate) boxes: Vec<TextBox>,
}

pub(crate) struct TextBox {
    pub(crate) block: BlockId,
    pub(crate) lines: Vec<(String, Span)>,
    /// The indices of the boxes that follow.
    pub(crate) arrows: Vec<(Edge, usize)>,
}

impl Diagram {
    pub(crate) fn of_bril(function: &bril::Function) -> Diagram {
        let instr = |instr: &bril::Instr| (function.instr_text(instr), instr.span);
        let exit = |exit: &Exit<bril::Var>| match *exit {
            Exit::Branch(var) => Some(format!("br {}", function.vars[var])),
            Exit::Guard(var) => Some(format!("guard {}", function.vars[var])),
            Exit::Return(Some(var)) => Some(format!("ret {}", function.vars[var])),
            Exit::Return(None) => Some("ret".into()),
            Exit::End => Some("(end)".into()),
            Exit::Jump => Some("jmp".into()),
            _ => None,
        };
        Diagram::new(format!("@{}", function.name), &function.cfg, ".", instr, exit)
    }

    pub(crate) fn of_flow(program: &flow::Program) -> Diagram {
        let statement =
            |statement: &flow::Statement| (statement.effect.to_string(), statement.span);
        let exit = |exit: &Exit<flow::Cond>| match exit {
            Exit::Branch(condition) => Some(format!("if {condition}")),
            Exit::Return(_) | Exit::End => Some("(end)".into()),
            _ => None,
        };
        Diagram::new(String::new(), &program.cfg, "", statement, exit)
    }

    fn new<I, C>(
        title: String,
        cfg: &Cfg<I, C>,
        sigil: &str,
        instr: impl Fn(&I) -> (String, Span),
        exit: impl Fn(&Exit<C>) -> Option<String>,
    ) -> Diagram {
        let indices: HashMap<BlockId, usize> = cfg.layout().iter().copied().zip(0..).collect();
        let text_box = |&block: &BlockId| {
            let body = &cfg[block];
            let label =
                body.label.iter().map(|label| (format!("{sigil}{label}:"), Span::default()));
            let exit = exit(body.exit()).map(|text| (text, body.exit_span));
            let lines = label.chain(body.instrs.iter().map(&instr)).chain(exit).collect();
            let arrows = cfg.successors(block).map(|(edge, to)| (edge, indices[&to])).collect();
            TextBox { block, lines, arrows }
        };
        Diagram { title, boxes: cfg.layout().iter().map(text_box).collect() }
    }
}

pub(crate) fn edge_label(edge: Edge) -> &'static str {
    match edge {
        Edge::True => "true",
        Edge::False => "false",
        _ => "",
    }
}

/// One Graphviz graph, with a cluster for each diagram.
pub(crate) fn dot(diagrams: &[Diagram]) -> String {
    let mut out = String::from("digraph {\n  node [shape=box, fontname=monospace];\n");
    for (number, diagram) in diagrams.iter().enumerate() {
        out +=
            &format!("  subgraph cluster_{number} {{\n    label=\"{}\";\n", quote(&diagram.title));
        for (index, TextBox { lines, arrows, .. }) in diagram.boxes.iter().enumerate() {
            let label: String = lines.iter().map(|(line, _)| quote(line) + "\\l").collect();
            let style = if index == 0 { ", style=bold" } else { "" };
            out += &format!("    f{number}b{index} [label=\"{label}\"{style}];\n");
            for &(edge, to) in arrows {
                let label = match edge_label(edge) {
                    "" => String::new(),
                    label => format!(" [label=\"{label}\"]"),
                };
                out += &format!("    f{number}b{index} -> f{number}b{to}{label};\n");
            }
        }
        out += "  }\n";
    }
    out + "}\n"
}

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn quote(text: &str) -> String {
    printable(text)
        .replace('\n', "\\n")
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
}
