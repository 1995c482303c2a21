//! Finds the source files.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use sextant_report::text::Diagnostic;

/// Checks that each file is there, and keeps the first of several names for one file.
pub fn named(files: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut seen = HashSet::new();
    let mut sources = Vec::new();
    for file in files {
        let name = file.display();
        let real =
            fs::canonicalize(file).map_err(|error| Diagnostic::error(format!("cannot read `{name}`: {error}")))?;
        if real.is_dir() {
            let pattern = file.join("*.c");
            return Err(Diagnostic::error(format!("`{name}` is a folder, not a C file"))
                .help(format!("name its files, as in `{}`", pattern.display())));
        }
        if file.extension().is_some_and(|extension| extension == "toml") {
            return Err(Diagnostic::error(format!("`{name}` is not a C file"))
                .help(format!("a configuration is named with `-c {name}`")));
        }
        if seen.insert(real) {
            sources.push(file.clone());
        }
    }
    Ok(sources)
}

/// The files that `patterns` name from `folder`. One that matches nothing is an error: its functions would
/// otherwise be taken for functions with no body.
pub fn expand(patterns: &[String], folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    if patterns.is_empty() {
        return Err(Diagnostic::error("there are no `sources`")
            .help("add `sources = [\"src/*.c\"]`, or name the C files on the command line"));
    }
    let mut files = Vec::new();
    for pattern in patterns {
        let literal = folder.join(pattern);
        if literal.exists() || Pattern::escape(pattern) == *pattern {
            files.push(literal);
        } else {
            files.extend(matches(pattern, folder).map_err(|cause| {
                Diagnostic::error(format!("the pattern `{pattern}` of `sources` {cause}"))
                    .note("patterns are relative to the configuration's folder")
            })?);
        }
    }
    named(&files)
}

fn matches(pattern: &str, folder: &Path) -> Result<Vec<PathBuf>, String> {
    let folder = folder.to_str().ok_or("cannot be used in a folder whose name is not UTF-8")?;
    let full = Path::new(&Pattern::escape(folder)).join(pattern);
    let paths = glob::glob_with(&full.to_string_lossy(), MatchOptions::new())
        .map_err(|error| format!("is malformed: {}", error.msg))?;
    // As in a shell, a wildcard passes over hidden files, such as the locks and backups of editors.
    let visible = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
    let name = Path::new(pattern).file_name().and_then(|name| Pattern::new(name.to_str()?).ok());
    let is_visible = |path: &Path| match (&name, path.file_name()) {
        (Some(name), Some(found)) => name.matches_with(&found.to_string_lossy(), visible),
        _ => true,
    };
    let mut files = paths.collect::<Result<Vec<_>, _>>().map_err(|error| format!("failed: {error}"))?;
    files.retain(|path| !path.is_dir() && is_visible(path));
    if files.is_empty() { Err("matches no file".into()) } else { Ok(files) }
}
