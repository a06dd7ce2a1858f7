//! File patterns as `brench` expands them, with Python's `glob(pattern, recursive=True)`.

use std::path::{Component, Path, PathBuf};

use glob::Pattern;
use walkdir::{DirEntry, WalkDir};

/// The paths that `pattern` matches from `folder`, sorted. Every text is a pattern.
pub(super) fn expand(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let mut paths = vec![folder.to_owned()];
    for component in Path::new(pattern).components() {
        paths = paths.iter().flat_map(|path| step(path, component)).collect();
    }
    paths.retain(|path| path.symlink_metadata().is_ok());
    paths
}

/// The paths that one component of a pattern leads to from `folder`. A hidden name is matched only
/// by a component that starts with a dot.
fn step(folder: &Path, component: Component<'_>) -> Vec<PathBuf> {
    let text = component.as_os_str().to_string_lossy();
    if !text.contains(['*', '?', '[']) {
        return vec![folder.join(component)];
    }
    let root = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let walk = WalkDir::new(root).follow_links(true).sort_by_file_name();
    let is_recursive = text == "**";
    let walk = if is_recursive { walk } else { walk.max_depth(1) };
    let pattern = name_pattern(&text);
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0
            || (pattern.matches(&name) && (text.starts_with('.') || !name.starts_with('.')))
    };
    let entries = walk.into_iter().filter_entry(is_wanted).flatten();
    entries
        .filter(|entry| entry.depth() > 0 || (is_recursive && entry.file_type().is_dir()))
        .filter_map(|entry| Some(folder.join(entry.path().strip_prefix(root).ok()?)))
        .collect()
}

/// Within a name, Python reads `**` as `*`, and a `[` that nothing closes as itself.
fn name_pattern(text: &str) -> Pattern {
    let mut chars: Vec<char> = text.chars().collect();
    chars.dedup_by(|a, b| *a == '*' && *b == '*');
    let is_pattern = |end: &usize| Pattern::new(&String::from_iter(&chars[..*end])).is_ok();
    let valid = (0..=chars.len()).rfind(is_pattern).unwrap_or(0);
    let [head, tail] = [&chars[..valid], &chars[valid..]].map(String::from_iter);
    Pattern::new(&(head + &tail.replace('[', "[[]"))).unwrap_or_default()
}
