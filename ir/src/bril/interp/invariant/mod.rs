//! Shows what lies ahead of a run that was cut short, though its state may never repeat.
//! This is trusted, apart from [`guess`].
//!
//! The invariant is a set of abstract [`State`]s, each of which stands for many states of the
//! machine. It starts as the state that the run has reached, and grows until running any of its
//! members leads only to members again. If none of them returns, then neither does the run.
//!
//! ```text
//! .loop: sum: int = add sum i;  i: int = add i two;  done: bool = eq i n;  br done .end .loop;
//! ```
//!
//! From `i = 40, n = 7, sum = 380` this comes to `i = 40 + 2a, n = 7, sum = 380 + 2b`, for any `a`
//! and `b`. An even `i` is not 7, so the loop cannot be left. Nothing in it can fail either, so the
//! run never ends.

mod guess;
mod state;
mod value;

use std::collections::VecDeque;
use std::ops::Range;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use self::guess::Guess;
use self::state::{Runner, State};
use super::Future;
use super::code::Compiled;
use super::heap::Heap;
use super::machine::Frame;
use super::word::Word;
use crate::bril::Literal;

/// The work for one guess, in values copied and instructions run. A long run has earned more.
const BASE_FUEL: u64 = 200_000;
const STEPS_PER_FUEL: u64 = 8;

/// The machine between two instructions.
pub(super) struct Reached<'a> {
    /// The calls in progress, the running one last.
    pub(super) frames: &'a [Frame],
    pub(super) stack: &'a [Word],
    pub(super) heap: &'a Heap,
    pub(super) steps: u64,
}

/// What lies ahead, and the values of the next `print` if there can be only one such.
pub(super) type Foresight = (Future, Option<Vec<Literal>>);

pub(super) fn foresee(compiled: &Compiled<'_>, reached: &Reached<'_>) -> Option<Foresight> {
    let windows = guess::windows(reached.frames).into_iter();
    windows.filter_map(|window| foresee_in(compiled, reached, window)).max()
}

/// Follows only the calls in progress that are in `window`.
fn foresee_in(
    compiled: &Compiled<'_>,
    reached: &Reached<'_>,
    window: Range<usize>,
) -> Option<Foresight> {
    let cells = guess::cells(reached.heap);
    let attempt = |guess: Guess, stops_at_prints| {
        let fuel = BASE_FUEL + reached.steps / STEPS_PER_FUEL;
        let mut runner = Runner::new(compiled, &cells, guess, stops_at_prints, fuel);
        let start = runner.start(reached, window.clone());
        close(&mut runner, start)?;
        Some(match (runner.printed, runner.may_fail) {
            // A call that was skipped may have printed first.
            (Some(line), _) => {
                (Future::PrintsBeforeReturning, line.filter(|_| !runner.has_skipped))
            }
            (None, true) => (Future::NeverReturns, None),
            (None, false) => (Future::NeverEnds, None),
        })
    };
    let mut known: Option<Foresight> = None;
    for guess in Guess::all(&reached.frames[window.clone()]) {
        if known.as_ref().is_some_and(|known| known.0 >= guess.is_needless_from()) {
            break;
        }
        known = known.max(match attempt(guess.clone(), true) {
            found @ Some((Future::PrintsBeforeReturning, _)) => attempt(guess, false).or(found),
            found => found,
        });
    }
    known
}

/// Grows an invariant from `start`. `None` if a state in it may return, or the fuel runs out.
fn close(runner: &mut Runner<'_>, start: State) -> Option<()> {
    let mut invariant = IndexMap::<_, State, FxBuildHasher>::default();
    let mut pending = VecDeque::new();
    let mut arrivals = runner.successors(start)?;
    loop {
        for mut state in arrivals {
            let class = runner.guess.class(&state);
            let entry = invariant.entry((state.frames.clone(), state.values.len(), class));
            let known =
                if let Entry::Occupied(it) = &entry { Some(&it.get().values) } else { None };
            state.values = value::join(known.unwrap_or(&state.values), &state.values);
            if known != Some(&state.values) {
                let index = entry.insert_entry(state).index();
                pending.extend(Some(index).filter(|it| pending.back() != Some(it)));
            }
        }
        let Some(index) = pending.pop_front() else { return Some(()) };
        arrivals = runner.successors(invariant[index].clone())?;
    }
}
