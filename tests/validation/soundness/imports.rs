//! Spreads a pair of programs over files that import from each other, for the command to link.
//!
//! The programs in memory stay whole, so what is run owes nothing to the linker.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use fastrand::Rng;
use katval_ir::Name;
use katval_ir::bril::{Function, Op, Program};
use tempfile::TempDir;

use super::forms::{callee, calls, for_each_call};
use super::mutate::mutate;

const FILES: usize = 3;

pub(super) const FORMS: [&str; 4] =
    ["import with an alias", "import passed on", "import cycle", "import misdirected"];

/// The files of both programs, in the folders `before` and `after`.
pub(super) struct Files(TempDir);

/// Where each function lives, and how the other files get at it.
struct Layout {
    seed: u64,
    /// In this file, the first function is imported under the name that the second would have had.
    misdirected: Option<(usize, Name, Name)>,
}

impl Files {
    /// May send one import of `after` to a mutated twin of its function. Adds the `forms` that occur.
    pub(super) fn new(programs: &mut [Program; 2], forms: &mut Vec<&str>, rng: &mut Rng) -> Files {
        let (folder, mut layout) =
            (TempDir::new().unwrap(), Layout { seed: rng.u64(..), misdirected: None });
        forms.extend(layout.write(&programs[0], &folder.path().join("before")));
        if rng.u8(..3) == 0 && layout.misdirect(&mut programs[1], rng).is_some() {
            forms.push("import misdirected");
        }
        forms.extend(layout.write(&programs[1], &folder.path().join("after")));
        Files(folder)
    }

    pub(super) fn is_proved(&self, is_whole: bool, timeout: Duration) -> bool {
        let mut command = Command::new(env!("CARGO_BIN_EXE_katval"));
        command.args(["validate", "before/0.bril", "after/0.bril"]).current_dir(self.0.path());
        command.args(is_whole.then_some("--whole-program"));
        command.arg(format!("--timeout={}", timeout.as_secs_f64()));
        let output = command.output().unwrap();
        let said =
            String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        let is_linked = !said.contains("cannot import") && !said.contains("defines no function");
        assert!(is_linked && matches!(output.status.code(), Some(0..=3)), "{said}");
        output.status.success()
    }
}

impl Layout {
    /// Choices that depend on `name` alone, so that both programs make them alike.
    fn choices(&self, name: &str) -> Rng {
        Rng::with_seed(name.bytes().fold(self.seed, |seed, it| seed.rotate_left(8) ^ u64::from(it)))
    }

    fn home(&self, name: &str) -> usize {
        if name == "main" { 0 } else { self.choices(name).usize(..FILES) }
    }

    /// Every file but the first calls its functions `g0`, `g1` and so on, so their names clash.
    fn own_name(&self, program: &Program, name: &Name) -> Name {
        let home = self.home(name);
        let earlier = program.functions.iter().take_while(|it| it.name != *name);
        let number = earlier.filter(|it| self.home(&it.name) == home).count();
        if home == 0 { name.clone() } else { format!("g{number}").into() }
    }

    fn alias(&self, file: usize, name: &Name) -> Name {
        match &self.misdirected {
            Some((at, twin, original)) if (*at, twin) == (file, name) => original.clone(),
            _ => name.clone(),
        }
    }

    fn misdirect(&mut self, program: &mut Program, rng: &mut Rng) -> Option<()> {
        let main = program.function("main")?;
        let imported =
            program.functions.iter().filter(|it| calls(main, &it.name) && self.home(&it.name) != 0);
        let mut twin = rng.choice(imported.collect::<Vec<&Function>>())?.clone();
        let original = twin.name.clone();
        twin.name =
            (0..).map(|k| format!("{original}.twin{k}")).find(|it| self.home(it) != 0)?.into();
        mutate(&mut twin, rng);
        for function in program.functions.iter_mut().filter(|it| self.home(&it.name) == 0) {
            for_each_call(function, |call| {
                if callee(call) == Some(&original) {
                    call.op = Op::Call(twin.name.clone());
                }
            });
        }
        self.misdirected = Some((0, twin.name.clone(), original));
        program.functions.push(twin);
        Some(())
    }

    /// Writes `0.bril`, which has `main`, and the files that it leads to. Gives the forms that occur.
    fn write(&self, program: &Program, folder: &Path) -> Vec<&'static str> {
        let (mut texts, mut imports) = ([const { String::new() }; FILES], BTreeSet::new());
        for function in &program.functions {
            let (file, mut function) = (self.home(&function.name), function.clone());
            function.name = self.own_name(program, &function.name);
            for_each_call(&mut function, |call| {
                let name = callee(call).unwrap().clone();
                let is_own = self.home(&name) == file;
                call.op = Op::Call(if is_own {
                    self.own_name(program, &name)
                } else {
                    self.alias(file, &name)
                });
                imports.extend((!is_own).then_some((file, name)));
            });
            texts[file] += &function.to_text();
        }

        let (mut forms, mut relay) = (Vec::new(), BTreeSet::new());
        for (file, name) in &imports {
            let (home, own, alias) =
                (self.home(name), self.own_name(program, name), self.alias(*file, name));
            let import = |from: &str, name: &str, alias: &str| {
                format!("from \"{from}.bril\" import @{name} as @{alias};\n")
            };
            let line = if self.choices(&format!("{name} in {file}")).u8(..3) == 0 {
                forms.push("import passed on");
                relay.insert(import(&home.to_string(), &own, name));
                import("relay", name, &alias)
            } else {
                import(&home.to_string(), &own, &alias)
            };
            texts[*file].insert_str(0, &line);
            forms.extend((own != alias).then_some("import with an alias"));
            let leads_back =
                imports.iter().any(|(from, it)| (*from, self.home(it)) == (home, *file));
            forms.extend(leads_back.then_some("import cycle"));
        }
        fs::create_dir(folder).unwrap();
        fs::write(folder.join("relay.bril"), String::from_iter(relay)).unwrap();
        for (file, text) in texts.iter().enumerate() {
            fs::write(folder.join(format!("{file}.bril")), text).unwrap();
        }
        forms
    }
}
