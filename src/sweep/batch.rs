//! Runs all the jobs of a sweep, and decides what is reduced and shown when.
//!
//! Findings are held back until it is known which look alike. Then the smallest of each group is
//! reduced and shown, so that there is something to read while the others are reduced.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::{Job, Swept};
use crate::options::{Common, Format};
use crate::parallel;
use crate::reduce::not_reduced;
use crate::report::{Diagnostic, Item, Reporter, groups};
use crate::status::{Failure, Status};

/// The most programs for which each still gets a line of text.
const MOST_LISTED: usize = 20;

/// Text is grouped unless it is to be `verbose`. The other formats have every item, in order.
pub(crate) fn run_all(jobs: &[Job<'_>], common: &Common, verbose: bool) -> Result<Status, Failure> {
    let is_grouped = common.format == Format::Text && !verbose;
    let has_room = !is_grouped || jobs.len() <= MOST_LISTED;
    let mut reporter = Reporter::new(common);

    let mut held = Vec::new();
    in_parallel("validating", jobs, common, Job::run, |job, swept| {
        let swept = swept.unwrap_or_else(|panic| Item::error(job.origin.name(), panic).into());
        match &swept.item {
            item if is_grouped && item.group.is_some() => held.push(swept),
            _ if !is_grouped && job.reduce_to.is_some() => held.push(swept),
            item if item.passed() && !has_room => reporter.count(item),
            item => reporter.add(item)?,
        }
        Ok(())
    })?;

    reduce_the_smallest(&mut held, common)?;
    if is_grouped {
        reporter.write_groups(&items(&held), has_room)?;
    }
    let mut folder = None;
    in_parallel("reducing the rest", &held, common, Swept::reduced, |swept, item| {
        let item = item.unwrap_or_else(|panic| not_reduced(swept.item.clone(), panic));
        if !is_grouped {
            return reporter.add(&item);
        }
        folder = swept.reducer.as_ref().and_then(|it| it.stem.parent()).or(folder);
        reporter.count(&item);
        Ok(())
    })?;

    let saved = folder.map(|it| {
        format!("The others that could be reduced are in {}/.", it.components().as_path().display())
    });
    let more = (!has_room && !held.is_empty()).then(|| "--verbose shows every program.".into());
    let notes: Vec<String> = saved.into_iter().chain(more).collect();
    if !notes.is_empty() {
        reporter.write_note(&notes.join(" "))?;
    }
    reporter.finish()
}

fn items<'a>(swept: &'a [Swept<'_>]) -> Vec<&'a Item> {
    swept.iter().map(|it| &it.item).collect()
}

fn reduce_the_smallest(held: &mut [Swept<'_>], common: &Common) -> Result<(), Failure> {
    let smallest: Vec<usize> = groups(&items(held)).iter().map(|it| it.members[0]).collect();
    let mut reduced = Vec::new();
    let reduce = |&index: &usize| held[index].reduced();
    in_parallel("reducing", &smallest, common, reduce, |&index, item| {
        reduced.push((
            index,
            item.unwrap_or_else(|panic| not_reduced(held[index].item.clone(), panic)),
        ));
        Ok(())
    })?;
    reduced.into_iter().for_each(|(index, item)| held[index] = item.into());
    Ok(())
}

/// [`parallel::run`] with a progress bar, which shows only where standard error is a terminal.
fn in_parallel<'a, I: Sync, T: Send>(
    task: &'static str,
    inputs: &'a [I],
    common: &Common,
    work: impl Fn(&'a I) -> T + Sync,
    mut deliver: impl FnMut(&'a I, Result<T, Diagnostic>) -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let style = ProgressStyle::with_template("{msg} [{bar:40}] {pos}/{len} {elapsed}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    let bar = ProgressBar::new(inputs.len() as u64).with_style(style).with_message(task);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    let work = |input: &&'a I| {
        let result = work(input);
        bar.inc(1);
        result
    };
    let inputs: Vec<&I> = inputs.iter().collect();
    let done = parallel::run(&inputs, common.effort.jobs, work, |input, result| {
        bar.suspend(|| deliver(input, result))
    });
    bar.finish_and_clear();
    done
}
