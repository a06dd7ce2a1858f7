//! Installing from a git URL, from packaged crates or from a wheel gives a binary that works on its own.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use crate::support::{Scratch, files_in, finish, repository};
use crate::validate::BEFORE;

/// A command that builds katval, without optimising, in a build folder that these tests share.
fn builder(program: impl AsRef<OsStr>, folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(program);
    command.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("install"));
    command.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0").args(args).current_dir(folder);
    command
}

fn cargo(folder: &Path, args: &[&str]) -> Command {
    builder(env!("CARGO"), folder, args)
}

fn install_and_use(scratch: &Scratch, source: &[&str]) {
    let mut install = cargo(scratch.path(), &["install", "--debug", "--root", "."]);
    finish(install.args(source), b"").exits(0);
    use_installed(scratch);
}

/// Has the binary in the `bin` folder of `scratch` catch a wrong pass there.
fn use_installed(scratch: &Scratch) {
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

#[test]
#[ignore = "needs python3, fetches maturin, and builds every crate again"]
fn from_a_wheel() {
    let [maker, user] = [(); 2].map(|()| {
        let scratch = Scratch::with(&[]);
        finish(Command::new("python3").args(["-m", "venv"]).arg(scratch.path()), b"").exits(0);
        scratch
    });
    let args = ["wheel", "--no-deps", "--wheel-dir", "dist", repository().to_str().unwrap()];
    let mut build = builder(maker.path().join("bin/pip"), maker.path(), &args);
    finish(build.env("MATURIN_PEP517_ARGS", "--profile dev"), b"").exits(0);

    // With no Rust to be found, the wheel alone has to supply the binary.
    let mut install = Command::new(user.path().join("bin/pip"));
    install.args(["install", "--no-index"]).args(files_in(&maker.path().join("dist"), "whl"));
    finish(install.env("PATH", user.path().join("bin")).current_dir(user.path()), b"").exits(0);
    use_installed(&user);
}
