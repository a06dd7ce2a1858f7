//! The changes between two Bril programs, sorted into a few kinds.

use katval_ir::bril::Program;

use super::{Change, Comparison, Edit, first_word, opcode};

impl Comparison {
    pub(super) fn of_programs(programs: [&Program; 2]) -> Comparison {
        Comparison::new(programs.map(|program| {
            let text = program.to_text();
            let code = text.lines().filter(|line| !line.starts_with('#'));
            code.map(|line| line.trim().to_owned()).collect()
        }))
    }

    /// The changed line as each side has it, which is empty for a side that lacks it.
    pub(super) fn texts(&self, change: &Change) -> [&str; 2] {
        [0, 1].map(|side| {
            self.index(change, side).map_or("", |at| self.lines[side][at].trim_end_matches(';'))
        })
    }

    /// Each change, with the name of the function that it is in.
    pub(super) fn placed_changes(&self) -> impl Iterator<Item = (&Change, &str)> {
        let owners = self.lines.each_ref().map(|lines| {
            let owners = lines.iter().scan("", |owner, line| {
                *owner = line.strip_prefix('@').map_or(*owner, first_word);
                Some(*owner)
            });
            owners.collect::<Vec<_>>()
        });
        self.changes.iter().filter_map(move |change| {
            (0..2).find_map(|side| Some((change, owners[side][self.index(change, side)?])))
        })
    }

    /// The kind of a change. It is coarse on purpose: a pass that wrongly removes or moves an
    /// assignment does so whatever the operation, and that is one bug.
    pub(super) fn kind(&self, change: &Change) -> String {
        let [old, new] = self.texts(change);
        match change.edit {
            Edit::Removed => format!("{} was removed", class(old)),
            Edit::Added => format!("{} was added", class(new)),
            Edit::Moved => format!("{} was moved", class(old)),
            Edit::Changed if opcode(new) == "@" => "a signature was changed".into(),
            Edit::Changed if opcode(old) != opcode(new) => {
                format!("an operation became `{}`", opcode(new))
            }
            Edit::Changed if first_word(old) != first_word(new) => "a name was changed".into(),
            Edit::Changed if opcode(new) == "const" => "a constant was changed".into(),
            Edit::Changed => "an operand was changed".into(),
        }
    }
}

fn class(line: &str) -> String {
    match opcode(line) {
        "." => "a label".into(),
        "@" | "}" => "a function".into(),
        opcode if opcode != "call" && line.contains(" = ") => "an assignment".into(),
        opcode => format!("a `{opcode}`"),
    }
}

/// The kind of change that is made most often: in `function` if that has any, and else anywhere.
pub(crate) fn commonest_kind(programs: [&Program; 2], function: Option<&str>) -> Option<String> {
    let comparison = Comparison::of_programs(programs);
    let mut changes: Vec<_> = comparison.placed_changes().collect();
    if changes.iter().any(|&(_, owner)| Some(owner) == function) {
        changes.retain(|&(_, owner)| Some(owner) == function);
    }
    let mut kinds: Vec<_> = changes.iter().map(|(change, _)| comparison.kind(change)).collect();
    kinds.sort();
    kinds.chunk_by(String::eq).max_by_key(|alike| alike.len()).map(|alike| alike[0].clone())
}
