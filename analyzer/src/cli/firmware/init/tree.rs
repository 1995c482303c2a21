//! The files that lie around a project's sources, and how near two of them are.

use std::path::{Path, PathBuf};

use glob::Pattern;
use walkdir::WalkDir;

use crate::cli::firmware::database::{ends_with, tidy};

/// No more entries are looked at below one folder, which may be the user's home.
const MAX_ENTRIES: usize = 300_000;

pub struct Tree(Vec<PathBuf>);

pub fn is_own(name: &std::ffi::OsStr) -> bool {
    name != "CMakeFiles" && !name.to_string_lossy().starts_with('.')
}

fn absolute(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or(path.into())
}

/// How many folders two paths start with alike.
pub fn nearness(one: &Path, other: &Path) -> usize {
    absolute(one).iter().zip(&absolute(other)).take_while(|(a, b)| a == b).count()
}

/// The longest run of letters that the names of two files share. An `x` in the name of a part stands for any.
pub fn likeness(one: &Path, other: &Path) -> usize {
    let [one, other] = [one, other].map(|path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase());
    let (one, other) = (one.as_bytes(), other.as_bytes());
    let run = |from: usize, to: usize| {
        let pairs = one[from..].iter().zip(&other[to..]).enumerate();
        pairs
            .take_while(|(at, (a, b))| a == b || *at > 2 && [**a, **b].contains(&b'x') && ![**a, **b].contains(&b'_'))
            .filter(|(_, (a, b))| a == b)
            .count()
    };
    (0..one.len())
        .flat_map(|from| (0..other.len()).map(move |to| (from, to)))
        .map(|own| run(own.0, own.1))
        .max()
        .unwrap_or(0)
}

impl Tree {
    /// The files below the working folder, and below the folder of the sources that lie elsewhere.
    pub fn around(sources: &[PathBuf], left_out: &[String]) -> Tree {
        let here = absolute(Path::new("."));
        let outside: Vec<_> =
            sources.iter().map(|source| absolute(source)).filter(|own| !own.starts_with(&here)).collect();
        let common = outside.first().and_then(|first| {
            first.ancestors().skip(1).find(|folder| outside.iter().all(|own| own.starts_with(folder)))
        });
        let patterns: Vec<_> = left_out.iter().filter_map(|own| Pattern::new(own).ok()).collect();
        let mut files = Vec::new();
        for root in [here.as_path()].into_iter().chain(common.filter(|folder| folder.iter().count() > 2)) {
            let walk = WalkDir::new(root).sort_by_file_name().into_iter();
            let entries =
                walk.filter_entry(|own| own.depth() == 0 || is_own(own.file_name())).take(MAX_ENTRIES).flatten();
            files.extend(entries.filter(|own| !own.file_type().is_dir()).map(|own| own.into_path()));
        }
        files.sort();
        files.dedup();
        files.retain(|file| !patterns.iter().any(|pattern| ends_with(file, pattern)));
        Tree(files)
    }

    /// Those with one of these extensions, in any case.
    pub fn with(&self, extensions: &[&str]) -> Vec<PathBuf> {
        let has = |path: &&PathBuf| {
            path.extension().is_some_and(|end| extensions.iter().any(|own| end.eq_ignore_ascii_case(own)))
        };
        self.0.iter().filter(has).filter(|path| path.is_file()).map(|path| tidy(path.clone())).collect()
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = PathBuf> {
        self.0.iter().filter(move |path| path.ends_with(name) && path.is_file()).map(|path| tidy(path.clone()))
    }
}
