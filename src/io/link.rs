//! Replaces the imports of a Bril program by the functions that they lead to.
//!
//! The importing file's functions keep their names, and an imported one takes its alias there. A
//! function that only those call keeps its own name if that is free. The spans of each other file
//! are moved past the end of the text before it, so that a span still names one place.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use katval_ir::bril::{Function, Import, Op, Program};
use katval_ir::{Name, Span, did_you_mean};

use super::Source;
use super::files::reason;
use crate::report::Diagnostic;

/// How many files may pass one function on.
const MAX_REEXPORTS: usize = 64;

/// A function, by the numbers of its file and of its place there.
type Definition = (usize, usize);

struct File {
    source: Source,
    program: Program,
    /// What its spans are moved by.
    offset: usize,
    /// The number of the file that each of its imports names.
    origins: Vec<usize>,
    scope: HashMap<Name, Binding>,
}

/// What a name stands for in a file: one of its functions, or one of its imports.
#[derive(Clone, Copy)]
enum Binding {
    Function(usize),
    Import(usize),
}

/// `program`, which was read from `root`, with no imports left; and each other file with its offset.
pub(super) fn link(
    root: &Source,
    program: Program,
) -> Result<(Program, Vec<(usize, Source)>), Diagnostic> {
    let files = load(root, program)?;
    let (order, names, taken, clashes) = Default::default();
    let mut linker = Linker { files: &files, order, names, taken, clashes };
    let main = &files[0].program;
    // A name that the program calls and does not have must go on meaning nothing.
    let called = main.functions.iter().flat_map(Function::instrs).filter_map(|it| match &it.op {
        Op::Call(name) => Some(name.clone()),
        _ => None,
    });
    linker.taken.extend(files[0].scope.keys().cloned().chain(called).chain(["main".into()]));
    for (index, function) in main.functions.iter().enumerate() {
        linker.include((0, index), function.name.clone());
    }
    for (number, file) in files.iter().enumerate() {
        // Functions are compared by name, so no name may depend on the order of the imports.
        let mut imports: Vec<&Import> = file.program.imports.iter().collect();
        imports.sort_by_key(|import| &import.alias);
        for import in imports {
            let definition = linker.resolve(number, &import.alias)?;
            if let Some(definition) = definition.filter(|_| number == 0) {
                linker.include(definition, import.alias.clone());
            }
        }
    }
    let mut linked = Program::default();
    while let Some((definition, name)) = linker.order.get(linked.functions.len()).cloned() {
        linked.functions.push(linker.relocated(definition, name)?);
    }
    linked.sample_args.clone_from(&main.sample_args);
    linked.leftovers.clone_from(&main.leftovers);
    Ok((linked, files.into_iter().skip(1).map(|file| (file.offset, file.source)).collect()))
}

/// Reads every file that `root` leads to, once.
fn load(root: &Source, program: Program) -> Result<Vec<File>, Diagnostic> {
    // What a pass printed lies beside a file, and is not that file.
    let mut numbers: HashMap<PathBuf, usize> = root
        .path
        .iter()
        .filter(|path| **path == Path::new(&root.name))
        .filter_map(|path| Some((path.canonicalize().ok()?, 0)))
        .collect();
    let mut files = vec![File::new(root.clone(), program, 0)?];
    let (mut importer, mut end) = (0, root.text.len() + 1);
    while let Some(file) = files.get(importer) {
        for import in file.program.imports.clone() {
            let source = &files[importer].source;
            let folder = source.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
            let path = folder.join(&*import.path);
            let fail = |why: &str| {
                let message = format!("cannot import {}: {why}", path.display());
                source.error(message, import.path_span.range())
            };
            let identity = path.canonicalize().map_err(|error| fail(&reason(&error)))?;
            if !numbers.contains_key(&identity) {
                if !identity.is_file() {
                    return Err(fail("it is not a file"));
                }
                let read = Source::read_file(&path);
                let read = read.map_err(|error| error.at(source, import.path_span.range(), ""))?;
                let offset = end;
                end += read.text.len() + 1;
                if end as u64 > Source::MAX_BYTES {
                    return Err(fail(&format!(
                        "the files are over {} MiB in all",
                        Source::MAX_BYTES >> 20
                    )));
                }
                let program = Program::read(&read.text).map_err(|error| read.locate(&error))?;
                numbers.insert(identity.clone(), files.len());
                files.push(File::new(read, program, offset)?);
            }
            files[importer].origins.push(numbers[&identity]);
        }
        importer += 1;
    }
    Ok(files)
}

impl File {
    fn new(source: Source, program: Program, offset: usize) -> Result<File, Diagnostic> {
        let own = program.functions.iter().enumerate();
        let own = own.map(|(index, it)| (&it.name, it.span, Binding::Function(index)));
        let imported = program.imports.iter().enumerate();
        let imported = imported.map(|(index, it)| (&it.alias, it.span, Binding::Import(index)));
        let mut scope = HashMap::new();
        for (name, span, binding) in own.chain(imported) {
            if scope.insert(name.clone(), binding).is_some() {
                return Err(
                    source.error(format!("function `@{name}` is defined twice"), span.range())
                );
            }
        }
        Ok(File { source, program, offset, origins: Vec::new(), scope })
    }
}

struct Linker<'f> {
    files: &'f [File],
    /// The functions of the linked program, and their names in it.
    order: Vec<(Definition, Name)>,
    /// The name by which each is called. A function with two aliases is there twice.
    names: HashMap<Definition, Name>,
    taken: HashSet<Name>,
    /// The last number that was added to each name.
    clashes: HashMap<Name, usize>,
}

impl Linker<'_> {
    /// The function that `name` stands for in a file, if the file has that name.
    fn resolve(&self, mut number: usize, name: &Name) -> Result<Option<Definition>, Diagnostic> {
        let Some(mut binding) = self.files[number].scope.get(name) else { return Ok(None) };
        let mut reexports = 0..MAX_REEXPORTS;
        loop {
            let file = &self.files[number];
            let index = match *binding {
                Binding::Function(index) => return Ok(Some((number, index))),
                Binding::Import(index) => index,
            };
            let Import { path, name, span, .. } = &file.program.imports[index];
            number = file.origins[index];
            let scope = &self.files[number].scope;
            binding = scope.get(name).filter(|_| reexports.next().is_some()).ok_or_else(|| {
                let others = scope.keys().map(|it| &**it).filter(|it| *it != &**name);
                let hint = did_you_mean(name, others).unwrap_or_default();
                file.source
                    .error(format!("{path} defines no function `@{name}`{hint}"), span.range())
            })?;
        }
    }

    /// Adds a function under `name`. Gives the name by which it is called.
    fn include(&mut self, definition: Definition, name: Name) -> Name {
        self.order.push((definition, name.clone()));
        self.names.entry(definition).or_insert(name).clone()
    }

    /// `name` if it is free, and otherwise with a number.
    fn fresh(&mut self, name: &Name) -> Name {
        let (mut candidate, number) = (name.clone(), self.clashes.entry(name.clone()).or_default());
        while !self.taken.insert(candidate.clone()) {
            *number += 1;
            candidate = format!("{name}.{number}").into();
        }
        candidate
    }

    /// The function with the names and spans of the linked program. Its callees are included.
    fn relocated(
        &mut self,
        (number, index): Definition,
        name: Name,
    ) -> Result<Function, Diagnostic> {
        let file = &self.files[number];
        let moved = |span: Span| {
            Span::new(span.range().start + file.offset..span.range().end + file.offset)
        };
        let mut function = file.program.functions[index].clone();
        (function.name, function.span) = (name, moved(function.span));
        for block in function.cfg.layout().to_vec() {
            let block = &mut function.cfg[block];
            block.exit_span = moved(block.exit_span);
            for instr in &mut block.instrs {
                instr.span = moved(instr.span);
                let Op::Call(callee) = &mut instr.op else { continue };
                *callee = match self.resolve(number, callee)? {
                    Some(definition) if self.names.contains_key(&definition) => {
                        self.names[&definition].clone()
                    }
                    Some(definition @ (home, index)) => {
                        let name = self.fresh(&self.files[home].program.functions[index].name);
                        self.include(definition, name)
                    }
                    None if number == 0 => continue,
                    None => self.fresh(callee),
                };
            }
        }
        Ok(function)
    }
}
