//! Process groups, so that ending a command ends whatever it started.

use std::io;
use std::process::{Child, Command};

/// Starts `command` in a group of its own.
pub(super) fn spawn(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    return unix::spawn(command);
    #[cfg(not(unix))]
    command.spawn()
}

/// Ends `child` and its group. Doing so twice is harmless.
pub(super) fn end(child: &mut Child) {
    #[cfg(unix)]
    unix::end(child);
    // These fail only if it is gone already.
    _ = child.kill();
    _ = child.wait();
}

#[cfg(unix)]
mod unix {
    use std::os::unix::process::CommandExt;
    use std::sync::{Mutex, MutexGuard, Once, PoisonError};

    use rustix::process::{Pid, Signal, kill_process_group};
    use signal_hook::consts::{SIGINT, SIGQUIT, SIGTERM};
    use signal_hook::iterator::Signals;

    use super::{Child, Command, io};

    fn running() -> MutexGuard<'static, Vec<Pid>> {
        static GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());
        GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn spawn(command: &mut Command) -> io::Result<Child> {
        static WATCH: Once = Once::new();
        // Without the watch, commands still run; only an interrupt leaves them behind.
        WATCH.call_once(|| _ = end_all_on_interrupt());
        let mut groups = running();
        command.process_group(0).spawn().inspect(|child| groups.push(Pid::from_child(child)))
    }

    pub(super) fn end(child: &Child) {
        for group in running().extract_if(.., |group| *group == Pid::from_child(child)) {
            _ = kill_process_group(group, Signal::KILL);
        }
    }

    /// The terminal's Ctrl-C reaches only our own group.
    fn end_all_on_interrupt() -> io::Result<()> {
        let mut signals = Signals::new([SIGINT, SIGQUIT, SIGTERM])?;
        std::thread::Builder::new().spawn(move || {
            for signal in signals.forever() {
                // The lock is held to the end, so that nothing new starts.
                let groups = running();
                groups.iter().for_each(|&group| _ = kill_process_group(group, Signal::KILL));
                _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        })?;
        Ok(())
    }
}
