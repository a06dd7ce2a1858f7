//! The old `phi` and speculation, read directly. Their lowering is tested against this.
//!
//! Each `speculate` pushes a copy of the frame on the stack, just above the frame itself.

use super::{Limit, Literal, Machine, Observer, Register, Step, Word, limit};

impl<O: Observer> Machine<'_, O> {
    pub(super) fn pass_label(&mut self, number: i64) {
        let hidden = self.routine().hidden;
        self.set(hidden.previous_label, self.get(hidden.label));
        self.set(hidden.label, Literal::Int(number).into());
        self.steps -= 1;
    }

    pub(super) fn phi(&mut self, dest: Register, sources: &[(i64, Register)]) -> Step {
        let Some(previous) = self.get(self.routine().hidden.previous_label).int() else {
            return Err(self.error("a `phi` needs two labels to have been passed".into()));
        };
        let chosen = sources.iter().find(|&&(label, _)| label == previous);
        self.set(dest, chosen.map_or(Word::UNSET, |&(_, source)| self.get(source)));
        Ok(())
    }

    pub(super) fn speculate(&mut self) -> Step {
        let (base, size) = (self.frame.base, self.routine().registers.len());
        self.reserve(size)?;
        if self.stack.try_reserve(size).is_err() {
            return limit(Limit::Memory);
        }
        self.stack.extend_from_within(base..base + size);
        self.set(self.routine().hidden.speculating, Word::UNDEF);
        Ok(())
    }

    /// Bril's specification has `commit` end the innermost speculation, and `brili` has it end them
    /// all. Both are granted: the outer ones remain, but no longer forbid a call or a return.
    pub(super) fn commit(&mut self) -> Step {
        self.stack.truncate(self.latest_copy("`commit`")?);
        self.set(self.routine().hidden.speculating, Word::UNSET);
        Ok(())
    }

    /// Restores the variables and the hidden registers. As in `brili`, the shadows stay as they are.
    pub(super) fn abort(&mut self) -> Step {
        let start = self.latest_copy("a `guard` that fails")?;
        let last = start + self.routine().hidden.speculating;
        self.stack.copy_within(start..=last, self.frame.base);
        self.stack.truncate(start);
        Ok(())
    }

    pub(super) fn require_committed(&mut self) -> Step {
        if self.get(self.routine().hidden.speculating) != Word::UNSET {
            return Err(self.error("a call or return is not allowed during speculation".into()));
        }
        self.steps -= 1;
        Ok(())
    }

    /// Where the latest copy of the frame starts.
    fn latest_copy(&self, needed_by: &str) -> Step<usize> {
        let start = self.stack.len() - self.routine().registers.len();
        if start == self.frame.base {
            return Err(self.error(format!("{needed_by} needs a `speculate` that is still open")));
        }
        Ok(start)
    }
}
