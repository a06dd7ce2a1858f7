//! Runs the `console` blocks of the README and the manual.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{KATVAL, Output, Scratch, files_in, finish, repository};

/// A line `$ command` and the output below it, in which `...` stands for any lines.
struct Example {
    command: String,
    output: Vec<String>,
}

impl Example {
    /// The exit status: 0, unless the command ends with a comment such as `# exits 1`.
    fn status(&self) -> i32 {
        self.command.rsplit_once("# exits ").map_or(0, |(_, status)| status.parse().unwrap())
    }
}

fn examples(page: &Path) -> Vec<Example> {
    let text = fs::read_to_string(page).unwrap();
    let mut examples: Vec<Example> = Vec::new();
    for block in text.split("```console\n").skip(1) {
        assert!(block.starts_with("$ "), "{}: a console block has no command", page.display());
        for line in block.lines().take_while(|&line| line != "```") {
            match (line.strip_prefix("$ "), examples.last_mut()) {
                (None, Some(last)) if last.command.ends_with('\\') => {
                    last.command += &format!("\n{line}")
                }
                (None, Some(last)) => last.output.push(line.into()),
                (command, _) => {
                    examples.push(Example { command: command.unwrap().into(), output: vec![] })
                }
            }
        }
    }
    examples
}

fn matches(pattern: &[String], lines: &[&str]) -> bool {
    match pattern.split_first() {
        None => lines.is_empty(),
        Some((first, rest)) if first.trim() == "..." => {
            (0..=lines.len()).any(|skip| matches(rest, &lines[skip..]))
        }
        Some((first, rest)) => {
            lines.first().is_some_and(|line| line.trim_end() == first.trim_end())
                && matches(rest, &lines[1..])
        }
    }
}

/// Stands in for the repository's root, so that what examples write does not land there.
fn mirror_of_repository() -> Scratch {
    let scratch = Scratch::with(&[]);
    for folder in ["docs", "examples", "fixtures"].map(|it| repository().join(it)) {
        let files =
            walkdir::WalkDir::new(folder).into_iter().map(|entry| entry.unwrap().into_path());
        for file in files.filter(|path| path.is_file()) {
            let name = file.strip_prefix(repository()).unwrap().to_str().unwrap();
            scratch.write(name, fs::read(&file).unwrap());
        }
    }
    scratch
}

/// Runs the pages that need more than Rust, or the others. The examples of a page share a folder.
fn run_pages(with_tools: bool) {
    const TOOLS: [&str; 2] = ["python3", "coqc"];
    let mut pages = files_in(&repository().join("docs"), "md");
    pages.push(repository().join("README.md"));
    let search_path = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect::<Vec<_>>();
    let binary_folder = PathBuf::from(KATVAL).parent().unwrap().to_owned();
    let search_path = std::env::join_paths([binary_folder].into_iter().chain(search_path)).unwrap();
    let (mut count, mut failures) = (0, String::new());
    for page in pages {
        let examples = examples(&page);
        let needs_tools =
            examples.iter().any(|it| TOOLS.iter().any(|tool| it.command.contains(tool)));
        if examples.is_empty() || needs_tools != with_tools {
            continue;
        }
        let root = mirror_of_repository();
        for example in examples {
            let mut shell = Command::new("sh");
            shell.arg("-c").arg(format!("exec 2>&1\n{}", example.command)).current_dir(root.path());
            let Output { status, stdout, .. } =
                finish(shell.env("PATH", &search_path).env("NO_COLOR", "1"), b"");
            count += 1;
            let lines: Vec<_> = stdout.lines().collect();
            if status != example.status() || !matches(&example.output, &lines) {
                let (page, command) = (page.display(), example.command);
                failures += &format!(
                    "\n{page} has another output or status for\n$ {command}\n{stdout}(exits {status})"
                );
            }
        }
    }
    assert!(count > 0 && failures.is_empty(), "{count} examples ran{failures}");
}

#[test]
fn examples_print_what_the_manual_says() {
    run_pages(false);
}

#[test]
#[ignore = "needs python3 and Coq"]
fn examples_with_other_tools_print_what_the_manual_says() {
    run_pages(true);
}
