//! Runs someone's command as a filter, and leaves none of its processes behind.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::{Source, group, reason};

/// How much of the end of standard error is kept.
const STDERR_BYTES: usize = 4096;
/// The longest wait between two looks at whether the command has ended.
const TICK: Duration = Duration::from_millis(10);
/// How long the pipes may stay open once the process group is gone.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) struct Exited {
    /// What the command printed, or what went wrong with it.
    pub(crate) stdout: Result<Vec<u8>, String>,
    pub(crate) stderr: String,
    pub(crate) timed_out: bool,
}

/// `word` as a shell needs it written.
pub(crate) fn quote(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| format!("{word:?}"), String::from)
}

/// Runs `script` in `folder`, with one more variable in its environment and `input` on standard input.
pub(crate) fn run_shell(
    script: &str,
    folder: &Path,
    (variable, value): (&str, &str),
    input: String,
    timeout: Duration,
) -> Exited {
    let mut command = Command::new("sh");
    command.arg("-c").arg(script).current_dir(folder).env(variable, value);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let tail = Tail::default();
    let (stdout, timed_out) = group::spawn(&mut command)
        .and_then(|mut child| {
            let supervised = Pipes::attach(&mut child, input, tail.clone())
                .and_then(|pipes| pipes.supervise(&mut child, timeout));
            group::end(&mut child);
            supervised
        })
        .unwrap_or_else(|error| (Err(format!("could not be run: {}", reason(&error))), false));
    Exited { stdout, stderr: tail.text(), timed_out }
}

/// The end of a stream.
#[derive(Clone, Default)]
struct Tail(Arc<Mutex<Vec<u8>>>);

impl Tail {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap_or_else(PoisonError::into_inner)).into()
    }
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.extend(bytes);
        let excess = kept.len().saturating_sub(STDERR_BYTES);
        kept.drain(..excess);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

enum Event {
    Stdout(Vec<u8>),
    Flood(&'static str),
    StderrClosed,
}

/// A thread for each stream. They are never joined, since a process that left the group could
/// keep them waiting for ever.
struct Pipes {
    events: Receiver<Event>,
    stdout: Option<Vec<u8>>,
    flood: Option<&'static str>,
}

impl Pipes {
    fn attach(child: &mut Child, input: String, mut tail: Tail) -> io::Result<Pipes> {
        let streams = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (Some(mut stdin), Some(stdout), Some(stderr)) = streams else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        let (sender, events) = mpsc::channel();
        let stderr_sender = sender.clone();
        // A command need not read its input, and nobody may be left to hear of its output.
        thread::Builder::new().spawn(move || stdin.write_all(input.as_bytes()))?;
        thread::Builder::new().spawn(move || {
            let mut bytes = Vec::new();
            let fits = copy_within_limit(stdout, &mut bytes);
            sender.send(if fits { Event::Stdout(bytes) } else { Event::Flood("output") })
        })?;
        thread::Builder::new().spawn(move || {
            let fits = copy_within_limit(stderr, &mut tail);
            stderr_sender.send(if fits { Event::StderrClosed } else { Event::Flood("error") })
        })?;
        Ok(Pipes { events, stdout: None, flood: None })
    }

    /// Waits up to `patience` for an event.
    fn listen(&mut self, patience: Duration) -> Result<(), RecvTimeoutError> {
        match self.events.recv_timeout(patience)? {
            Event::Stdout(bytes) => self.stdout = Some(bytes),
            Event::Flood(stream) => self.flood = Some(stream),
            Event::StderrClosed => {}
        }
        Ok(())
    }

    /// What the command printed or what went wrong, and whether that was its running out of time.
    fn supervise(
        mut self,
        child: &mut Child,
        timeout: Duration,
    ) -> io::Result<(Result<Vec<u8>, String>, bool)> {
        let start = Instant::now();
        let mut pause = Duration::from_micros(50);
        let status = loop {
            let status = child.try_wait()?;
            if status.is_some() || self.flood.is_some() || start.elapsed() >= timeout {
                break status;
            }
            if self.listen(TICK) == Err(RecvTimeoutError::Disconnected) {
                thread::sleep(pause);
                pause = TICK.min(pause * 2);
            }
        };
        group::end(child);
        while self.listen(GRACE).is_ok() {}
        let stdout = match (self.flood, status) {
            (Some(stream), _) => {
                Err(format!("wrote over {} MiB to standard {stream}", Source::MAX_BYTES >> 20))
            }
            (_, None) => Err(format!("was stopped after {} s", timeout.as_secs_f64())),
            (_, Some(status)) if !status.success() => Err(format!("failed with {status}")),
            _ => self.stdout.ok_or_else(|| "left a process that holds its output open".into()),
        };
        Ok((stdout, self.flood.is_none() && status.is_none()))
    }
}

fn copy_within_limit(stream: impl Read, sink: &mut impl Write) -> bool {
    let copied = io::copy(&mut stream.take(Source::MAX_BYTES + 1), sink);
    !copied.is_ok_and(|bytes| bytes > Source::MAX_BYTES)
}
