//! Works through many items in parallel, delivers the results in order, and survives panics.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use rayon::iter::{ParallelBridge, ParallelIterator};

use crate::report::Diagnostic;
use crate::status::Failure;

/// As much as the main thread has, so that `--jobs` never changes a result.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static LAST_PANIC: Cell<String> = const { Cell::new(String::new()) };
}

/// Makes panics leave their message to [`isolate`].
pub(crate) fn quieten_panics() {
    panic::set_hook(Box::new(|info| LAST_PANIC.set(info.to_string().replace('\n', " "))));
}

/// Runs `work`, and turns a panic into an error.
pub(crate) fn isolate<T>(work: impl FnOnce() -> T) -> Result<T, Diagnostic> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        // A panic on a thread that `work` started has left its message on that thread.
        let message = Some(LAST_PANIC.take())
            .filter(|message| !message.is_empty())
            .or_else(|| payload.downcast_ref::<String>().cloned())
            .or_else(|| payload.downcast_ref::<&str>().map(|&message| message.into()));
        Diagnostic::error(format!("internal error: {}", message.unwrap_or_default()))
            .note("this is a bug in katval; please report it with the input")
    })
}

/// Runs `work` on each input, and hands each input and its result to `deliver`, in order and as
/// soon as it can. The result is an error if `work` panicked. A failure of `deliver` ends the batch.
pub(crate) fn run<I: Sync, T: Send>(
    inputs: &[I],
    jobs: Option<NonZeroUsize>,
    work: impl Fn(&I) -> T + Sync,
    mut deliver: impl FnMut(&I, Result<T, Diagnostic>) -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let work = |input| isolate(|| work(input));
    let Some(pool) = pool(inputs.len(), jobs) else {
        return inputs.iter().try_for_each(|input| deliver(input, work(input)));
    };
    let queue = Mutex::new((0, BTreeMap::new(), deliver));
    pool.install(|| {
        inputs.iter().enumerate().par_bridge().try_for_each(|(index, input)| {
            let result = work(input);
            let (next, waiting, deliver) =
                &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, (input, result));
            while let Some((input, result)) = waiting.remove(next) {
                deliver(input, result)?;
                *next += 1;
            }
            Ok(())
        })
    })
}

/// Threads for `items`, unless one will do or no more can be had.
fn pool(items: usize, jobs: Option<NonZeroUsize>) -> Option<rayon::ThreadPool> {
    if items < 2 {
        return None;
    }
    let threads = jobs.or_else(|| std::thread::available_parallelism().ok())?.get().min(items);
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    (threads > 1).then(|| builder.build().ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_a_panic_spoils_only_its_own() {
        let inputs: Vec<u32> = (0..200).collect();
        let expected: Vec<_> = inputs.iter().map(|&n| (n != 7).then_some(n * 2)).collect();
        for jobs in [1, 4] {
            let mut results = Vec::new();
            let work = |&n: &u32| if n == 7 { panic!("seven") } else { n * 2 };
            let deliver = |_: &u32, result: Result<_, _>| {
                results.push(result.ok());
                Ok(())
            };
            run(&inputs, NonZeroUsize::new(jobs), work, deliver).unwrap();
            assert_eq!(results, expected);
        }
    }
}
