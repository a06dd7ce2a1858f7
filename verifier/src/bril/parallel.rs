//! Spreads the functions of a large program over threads. No result depends on how it does.

use std::num::NonZeroUsize;

use rayon::iter::{IntoParallelRefMutIterator, ParallelIterator};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::task::Task;

/// Threads are started only if they can take this many instructions off the busiest one.
const MIN_SPREAD: usize = 2_000;
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work` on each task, with up to `jobs` threads or else one a core.
pub(super) fn for_each<'p>(
    tasks: &mut [Task<'p>],
    jobs: Option<NonZeroUsize>,
    work: impl Fn(&mut Task<'p>) + Sync,
) {
    match pool(tasks, jobs) {
        Some(pool) => pool.install(|| tasks.par_iter_mut().for_each(&work)),
        None => tasks.iter_mut().for_each(work),
    }
}

fn pool(tasks: &[Task], jobs: Option<NonZeroUsize>) -> Option<ThreadPool> {
    // A caller that is itself in a pool, as a sweep is, already keeps the cores busy.
    if tasks.len() < 2 || rayon::current_thread_index().is_some() {
        return None;
    }
    let sizes: Vec<usize> = tasks.iter().map(Task::size_left).filter(|&size| size > 0).collect();
    (sizes.iter().sum::<usize>() - sizes.iter().max()? >= MIN_SPREAD).then_some(())?;
    let threads = jobs.or_else(|| std::thread::available_parallelism().ok())?.get();
    let builder = ThreadPoolBuilder::new().num_threads(threads.min(sizes.len()));
    (threads > 1).then(|| builder.stack_size(STACK_BYTES).build().ok())?
}
