//! What a pass changed, line by line: for marking graphs, and for telling one bug from another.

mod kind;
mod suspect;

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use similar::{Algorithm, DiffTag, capture_diff_slices};

pub(crate) use self::kind::commonest_kind;
pub(crate) use self::suspect::suspect;

/// What became of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edit {
    Removed,
    Added,
    Changed,
    Moved,
}

/// A line of `before` beside the line of `after` that it became, by their indices.
type Row = [Option<usize>; 2];

/// One line that was removed, added, changed or moved.
struct Change {
    edit: Edit,
    /// The row that holds the line, for each side that has it. Only a move has two different rows.
    rows: [Option<usize>; 2],
}

/// Two listings, set side by side.
pub(crate) struct Comparison {
    lines: [Vec<String>; 2],
    rows: Vec<Row>,
    changes: Vec<Change>,
}

impl Comparison {
    pub(crate) fn new(lines: [Vec<String>; 2]) -> Comparison {
        let mut rows = Vec::new();
        let whole = lines.each_ref().map(|lines| 0..lines.len());
        align(&lines, whole, &[str::trim, first_word, opcode], &mut rows);
        let changes = changes(&lines, &rows);
        Comparison { lines, rows, changes }
    }

    /// What became of each line of a side, where 0 is `before`.
    pub(crate) fn edits(&self, side: usize) -> Vec<Option<Edit>> {
        let mut edits = vec![None; self.lines[side].len()];
        for change in &self.changes {
            if let Some(index) = self.index(change, side) {
                edits[index] = Some(change.edit);
            }
        }
        edits
    }

    fn index(&self, change: &Change, side: usize) -> Option<usize> {
        self.rows[change.rows[side]?][side]
    }
}

/// Pairs off the lines in `ranges` that agree in the first of `keys`, and then those between them
/// that agree in the next, and so on.
fn align(
    lines: &[Vec<String>; 2],
    ranges: [Range<usize>; 2],
    keys: &[fn(&str) -> &str],
    rows: &mut Vec<Row>,
) {
    let [old, new] = ranges;
    let Some((key, looser)) = keys.split_first() else {
        rows.extend(old.map(|at| [Some(at), None]).chain(new.map(|at| [None, Some(at)])));
        return;
    };
    let [old_keys, new_keys] = [&lines[0][old.clone()], &lines[1][new.clone()]]
        .map(|lines| lines.iter().map(|line| key(line)).collect::<Vec<_>>());
    for op in capture_diff_slices(Algorithm::Myers, &old_keys, &new_keys) {
        let (tag, left, right) = op.as_tag_tuple();
        let left = old.start + left.start..old.start + left.end;
        let right = new.start + right.start..new.start + right.end;
        match tag {
            DiffTag::Equal => rows.extend(left.zip(right).map(|(a, b)| [Some(a), Some(b)])),
            DiffTag::Replace => align(lines, [left, right], looser, rows),
            DiffTag::Delete => rows.extend(left.map(|at| [Some(at), None])),
            DiffTag::Insert => rows.extend(right.map(|at| [None, Some(at)])),
        }
    }
}

/// The rows that differ. A line that is removed in one place and added in another was moved.
fn changes(lines: &[Vec<String>; 2], rows: &[Row]) -> Vec<Change> {
    let mut added: HashMap<&str, VecDeque<usize>> = HashMap::new();
    for (number, row) in rows.iter().enumerate() {
        if let [None, Some(new)] = *row {
            added.entry(&lines[1][new]).or_default().push_back(number);
        }
    }
    let mut changes = Vec::new();
    for (number, row) in rows.iter().enumerate() {
        let (edit, arrival) = match *row {
            [Some(old), Some(new)] if lines[0][old] != lines[1][new] => {
                (Edit::Changed, Some(number))
            }
            [Some(old), None] => match added.get_mut(&*lines[0][old]).and_then(VecDeque::pop_front)
            {
                None => (Edit::Removed, None),
                arrival => (Edit::Moved, arrival),
            },
            _ => continue,
        };
        changes.push(Change { edit, rows: [Some(number), arrival] });
    }
    let added = added.into_values().flatten();
    changes.extend(added.map(|number| Change { edit: Edit::Added, rows: [None, Some(number)] }));
    changes.sort_by_key(|change| change.rows[0].or(change.rows[1]));
    changes
}

/// The destination of an assignment, or else the opcode or label.
fn first_word(line: &str) -> &str {
    line.split([' ', ':', ';', '(']).next().unwrap_or_default()
}

/// The opcode of an instruction, `.` for a label, or `@` for the heading of a function.
fn opcode(line: &str) -> &str {
    match line.split_once(" = ") {
        Some((_, value)) => first_word(value),
        None if line.starts_with(['.', '@']) => &line[..1],
        None => first_word(line),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_of_both_sides_is_in_one_row_and_in_order() {
        const LINES: [&str; 6] =
            ["x: int = id y", "x: int = add y y", "y: int = id x", "print x", "print y", ".l:"];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let lines: [Vec<String>; 2] = [(); 2]
                .map(|()| (0..rng.usize(..9)).map(|_| LINES[rng.usize(..6)].into()).collect());
            let comparison = Comparison::new(lines.clone());
            let [kept_before, kept_after] = [0, 1].map(|side| {
                let listed = comparison.rows.iter().filter_map(|row| row[side]);
                assert!(listed.eq(0..lines[side].len()), "{lines:?}");
                let marked = lines[side].iter().zip(comparison.edits(side));
                marked.filter(|(_, edit)| edit.is_none()).collect::<Vec<_>>()
            });
            assert_eq!(kept_before, kept_after);
        }
    }
}
