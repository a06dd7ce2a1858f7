//! Runs the command, in the repository or in a scratch folder.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub(crate) const KATVAL: &str = env!("CARGO_BIN_EXE_katval");

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A path in the corpus that lies beside the repository.
pub(crate) fn shared(path: &str) -> PathBuf {
    repository().join("../shared").join(path)
}

/// The files of `folder` that have `extension`, sorted. There is at least one.
pub(crate) fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        paths.filter(|p| p.extension().is_some_and(|e| e == extension)).collect();
    assert!(!paths.is_empty(), "no .{extension} file in {}", folder.display());
    paths.sort();
    paths
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Output {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Output {
    /// Checks the exit status.
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Output {
        assert_eq!(self.status, status, "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Checks that standard output contains `text`.
    #[track_caller]
    pub(crate) fn prints(self, text: &str) -> Output {
        assert!(self.stdout.contains(text), "no {text:?} in\n{}", self.stdout);
        self
    }

    /// Checks that standard error contains `text`.
    #[track_caller]
    pub(crate) fn complains(self, text: &str) -> Output {
        assert!(self.stderr.contains(text), "no {text:?} in\n{}", self.stderr);
        self
    }

    /// The lines of `--format json`.
    pub(crate) fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// The command, set to run in `folder` without colour.
pub(crate) fn command(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(KATVAL);
    command.args(args).current_dir(folder).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command
}

/// Runs `command` to its end, with `input` on standard input.
pub(crate) fn finish(command: &mut Command, input: &[u8]) -> Output {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A command may rightly end before it has read everything.
        scope.spawn(move || stdin.write_all(input).is_ok());
        child.wait_with_output().unwrap()
    });
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(!stderr.contains("panicked") && !stdout.contains("panicked"), "{stdout}{stderr}");
    Output { status: output.status.code().expect("ended by a signal"), stdout, stderr }
}

/// Runs `katval` in the repository.
pub(crate) fn katval(args: &[&str]) -> Output {
    katval_fed(args, "")
}

/// Runs `katval` in the repository, with `input` on standard input.
pub(crate) fn katval_fed(args: &[&str], input: impl AsRef<[u8]>) -> Output {
    finish(&mut command(repository(), args), input.as_ref())
}

/// A folder that is removed at the end of the test.
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub(crate) fn with(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    pub(crate) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// Runs `katval` in the folder.
    pub(crate) fn katval(&self, args: &[&str]) -> Output {
        finish(&mut command(self.path(), args), b"")
    }

    /// Runs a command line in the folder, as a user with `katval` installed would.
    pub(crate) fn shell(&self, line: &str) -> Output {
        let script = format!("katval() {{ '{KATVAL}' \"$@\"; }}; {line}");
        finish(Command::new("sh").args(["-c", &script]).current_dir(self.path()), b"")
    }
}
