//! Compares what two runs print, byte for byte. One `print` may make several lines, since a
//! character may be a line break.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use katval_ir::Span;
use katval_ir::bril::{Literal, Observer, Value};

/// How many lines a `print` of `values` makes.
pub(super) fn line_count(values: &[Value]) -> usize {
    1 + values.iter().filter(|&&value| value == Value::Scalar(Literal::Char('\n'))).count()
}

/// The lines that a `print` of `values` makes.
pub(super) fn lines(values: &[Value]) -> Vec<String> {
    Value::line(values).to_string().split('\n').map(str::to_owned).collect()
}

/// What a run printed. It is kept as values, because formatting costs more than running does.
#[derive(Default)]
pub(super) struct Output {
    values: Vec<Value>,
    /// Where in `values` each `print` ends.
    ends: Vec<usize>,
}

impl Output {
    /// The values of the `print` that ran at this position.
    fn get(&self, index: usize) -> Option<&[Value]> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Some(&self.values[start..end])
    }
}

impl Observer for Output {
    fn print(&mut self, values: &[Value], _: Span) -> ControlFlow<()> {
        self.values.extend(values);
        self.ends.push(self.values.len());
        ControlFlow::Continue(())
    }
}

/// Stops a run at the first line that is not the expected one.
pub(super) struct Comparison<'o> {
    expected: &'o Output,
    /// How many of the expected `print`s are matched, or begun.
    begun: usize,
    /// The lines that remain of the last of those.
    pending: VecDeque<String>,
    pub(super) common_lines: usize,
}

impl<'o> Comparison<'o> {
    pub(super) fn new(expected: &'o Output) -> Self {
        Comparison { expected, begun: 0, pending: VecDeque::new(), common_lines: 0 }
    }

    /// Whether some expected line has not been matched.
    pub(super) fn expects_more(&self) -> bool {
        !self.pending.is_empty() || self.expected.get(self.begun).is_some()
    }
}

impl Observer for Comparison<'_> {
    fn print(&mut self, values: &[Value], _: Span) -> ControlFlow<()> {
        if self.pending.is_empty() && self.expected.get(self.begun) == Some(values) {
            self.begun += 1;
            self.common_lines += line_count(values);
            return ControlFlow::Continue(());
        }
        for line in lines(values) {
            if self.pending.is_empty()
                && let Some(next) = self.expected.get(self.begun)
            {
                self.begun += 1;
                self.pending = lines(next).into();
            }
            if self.pending.pop_front_if(|expected| *expected == line).is_none() {
                return ControlFlow::Break(());
            }
            self.common_lines += 1;
        }
        ControlFlow::Continue(())
    }
}
