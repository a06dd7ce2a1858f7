//! Installing from a git URL and from packaged crates gives a binary that works on its own.

use std::path::Path;
use std::process::Command;

use crate::support::{Scratch, files_in, finish, repository};
use crate::validate::BEFORE;

/// Cargo, with a build folder of its own that the two tests share.
fn cargo(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("install"));
    command.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0").args(args).current_dir(folder);
    command
}

/// Installs into `scratch`, and has the installed binary catch a wrong pass there.
fn install_and_use(scratch: &Scratch, source: &[&str]) {
    let mut install = cargo(scratch.path(), &["install", "--debug", "--root", "."]);
    finish(install.args(source), b"").exits(0);
    scratch.write("p.bril", BEFORE);
    let mut sweep = Command::new(scratch.path().join("bin/katval"));
    sweep.args(["sweep", "--pass", "sed s/add/sub/", "p.bril", "--report", "report.html"]);
    finish(sweep.current_dir(scratch.path()), b"").exits(1).prints("1 refuted");
    assert!(scratch.read("report.html").contains("<svg"));
}

#[test]
#[ignore = "builds the last commit again"]
fn from_a_git_url() {
    let url = format!("file://{}", repository().display());
    install_and_use(&Scratch::with(&[]), &["--locked", "--git", &url]);
}

#[test]
#[ignore = "builds every crate again"]
fn from_packaged_crates() {
    let scratch = Scratch::with(&[]);
    let args =
        ["package", "--workspace", "--locked", "--no-verify", "--allow-dirty", "--target-dir"];
    finish(cargo(repository(), &args).arg(scratch.path()), b"").exits(0);
    let version = env!("CARGO_PKG_VERSION");
    let mut patches = String::from("[patch.crates-io]\n");
    for archive in files_in(&scratch.path().join("package"), "crate") {
        finish(Command::new("tar").arg("xf").arg(&archive).current_dir(scratch.path()), b"")
            .exits(0);
        let folder = archive.file_stem().unwrap().to_str().unwrap();
        let name = folder.strip_suffix(&format!("-{version}")).unwrap();
        if name != "katval" {
            patches += &format!("{name}.path = '{folder}'\n");
        }
    }
    scratch.write(".cargo/config.toml", patches);
    install_and_use(&scratch, &["--offline", "--path", &format!("katval-{version}")]);
}
