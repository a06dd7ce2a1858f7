//! Finding input files, and writing output files whole or not at all.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::report::Diagnostic;
use crate::status::Failure;

/// The files named in `paths`, and those under its folders that have one of `extensions`, in a
/// stable order and without hidden ones. What cannot be read is listed too, so that it is reported.
pub(crate) fn find_files(paths: &[PathBuf], extensions: &[&str]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for root in paths {
        if !root.is_dir() {
            found.push(root.clone());
            continue;
        }
        let walk = WalkDir::new(root).min_depth(1).follow_links(true).sort_by_file_name();
        let visible =
            |entry: &walkdir::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
        found.extend(walk.into_iter().filter_entry(visible).filter_map(|entry| {
            match entry {
                Ok(entry) => (entry.file_type().is_file()
                    && has_extension(entry.path(), extensions))
                .then(|| entry.into_path()),
                Err(error) if error.loop_ancestor().is_some() => None,
                Err(error) => (error.path().map(Path::to_owned))
                    .filter(|path| path.is_dir() || has_extension(path, extensions)),
            }
        }));
    }
    let mut seen = HashSet::new();
    found.retain(|path| seen.insert(path.clone()));
    found
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|one| own.eq_ignore_ascii_case(one)))
}

/// `name` made safe as the stem of a file, and different from those in `taken` even where the file
/// system ignores case.
pub(crate) fn file_stem(name: &str, taken: &mut HashSet<String>) -> String {
    const LONGEST: usize = 48;
    let safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = name.trim_start_matches('-').chars().take(LONGEST).map(safe).collect();
    let mut unique = stem.clone();
    while unique.is_empty() || !taken.insert(unique.to_lowercase()) {
        unique = format!("{stem}{}_{}", &unique[stem.len()..], taken.len());
    }
    unique
}

/// Writes a file and any folders that it needs, or standard output for `-`.
pub(crate) fn write_file(path: &Path, text: &str) -> Result<(), Failure> {
    if path == Path::new("-") {
        return super::print(text);
    }
    let fail =
        |error| Diagnostic::error(format!("cannot write {}: {}", path.display(), reason(&error)));
    Ok(replace(path, text).map_err(fail)?)
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return fs::write(path, text);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    // Unlike tempfile's own, `create_new` gives the permissions that the user's umask asks for.
    let mut draft =
        tempfile::Builder::new().make_in(folder, |draft| fs::File::create_new(draft))?;
    if let Some(old) = old {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file_mut().write_all(text.as_bytes())?;
    draft.persist(&path).map(drop).map_err(|failure| failure.error)
}

/// The system's words for an error, without its number.
pub(crate) fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_lowercase()
}
