//! One program out of a tree that builds several: it leaves out bootloaders, other boards and tools for the host.
//!
//! Nothing is left out unless two sources cannot be in one program. Then the larger program stays.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use glob::Pattern;
use sextant_frontend::Symbols;

use super::tree::nearness;
use crate::cli::firmware::database::{Unit, ends_with, essence, units};
use crate::cli::firmware::toolchain::{Command, Target, Toolchain};

/// A source as it is compiled once.
pub struct Part<'a> {
    pub source: &'a Path,
    pub unit: Option<&'a Unit>,
}

impl Part<'_> {
    fn bytes(&self) -> u64 {
        self.source.metadata().map_or(0, |own| own.len())
    }

    /// A build keeps the objects of each program together, even where their sources are mixed.
    fn path(&self, by_output: bool) -> &Path {
        self.unit.and_then(|unit| unit.output.as_deref()).filter(|_| by_output).unwrap_or(self.source)
    }

    fn matches(&self, pattern: &str) -> bool {
        Pattern::new(pattern).is_ok_and(|pattern| match self.unit {
            Some(unit) => unit.matches(&pattern),
            None => ends_with(self.source, &pattern),
        })
    }

    /// The patterns that match it: of its object, of its source, and of its flags. The widest of each comes first.
    fn patterns(&self) -> Vec<String> {
        let mut all = Vec::new();
        for path in [self.path(true), self.source] {
            let folders: Vec<_> = path.ancestors().skip(1).filter(|own| own.file_name().is_some()).collect();
            let escaped = |path: &Path| Pattern::escape(&path.to_string_lossy());
            all.extend(folders.into_iter().rev().map(|folder| escaped(folder) + "/*"));
            all.push(escaped(path));
            all.extend(std::path::absolute(path).ok().as_deref().map(escaped));
        }
        let flags = self.unit.iter().flat_map(|unit| &unit.command).filter(|word| word.starts_with('-'));
        all.extend(flags.map(|flag| Pattern::escape(flag)));
        all
    }
}

pub struct Choice<'a> {
    parts: Vec<Part<'a>>,
    kept: BTreeSet<usize>,
    /// Each pattern that leaves something out, and why.
    pub left_out: Vec<(String, String)>,
}

impl<'a> Choice<'a> {
    pub fn among(parts: Vec<Part<'a>>) -> Choice<'a> {
        Choice { kept: (0..parts.len()).collect(), parts, left_out: Vec::new() }
    }

    pub fn keeps(&self, index: usize) -> bool {
        self.kept.contains(&index)
    }

    fn matched(&self, pattern: &str) -> BTreeSet<usize> {
        self.kept.iter().copied().filter(|&index| self.parts[index].matches(pattern)).collect()
    }

    /// The widest pattern for a part whose matches `can_go`, and those matches.
    fn widest(&self, part: usize, can_go: impl Fn(&BTreeSet<usize>) -> bool) -> Option<(String, BTreeSet<usize>)> {
        let with_matches = |pattern: String| (self.matched(&pattern), pattern);
        self.parts[part]
            .patterns()
            .into_iter()
            .map(with_matches)
            .find(|own| own.0.contains(&part) && can_go(&own.0))
            .map(|own| (own.1, own.0))
    }

    fn leave_out(&mut self, (pattern, parts): (String, BTreeSet<usize>), cause: String) {
        self.kept.retain(|index| !parts.contains(index));
        self.left_out.push((pattern, cause));
    }

    fn bytes<'i>(&self, parts: impl IntoIterator<Item = &'i usize>) -> u64 {
        parts.into_iter().map(|&index| self.parts[index].bytes()).sum()
    }

    /// Leaves one build of each source, and one target.
    pub fn by_commands(&mut self) -> Option<()> {
        let mut toolchain = Toolchain::default();
        let build = |unit: &Unit| unit.build(Command::new(&unit.command).ok()?, None).ok();
        let builds: Vec<_> =
            self.parts.iter().map(|part| build(part.unit.filter(|own| own.other_language().is_none())?)).collect();
        let targets: Vec<Option<Target>> = (builds.iter())
            .map(|build| build.as_ref().and_then(|own| toolchain.translate(&own.compiler, own.flags.clone()).ok()?.0))
            .collect();
        let is_bare = |index: usize| targets[index].as_ref().is_some_and(Target::is_bare);
        let mut first = BTreeMap::new();
        for (index, build) in builds.iter().enumerate().filter_map(|(index, own)| Some((index, own.as_ref()?))) {
            let earlier = first.entry(build.source.canonicalize().ok()).or_insert((index, essence(build)));
            if !self.keeps(index) || self.keeps(earlier.0) && earlier.1 == essence(build) {
                continue;
            }
            if self.keeps(earlier.0) {
                let side = |own: usize, other: usize| self.widest(own, |parts| !parts.contains(&other));
                let (old, new) = (side(earlier.0, index), side(index, earlier.0));
                let weight = |own: usize, side: &Option<(String, BTreeSet<usize>)>| {
                    (is_bare(own), side.as_ref().map_or(u64::MAX, |side| self.bytes(&side.1)))
                };
                let loser = if weight(index, &new) > weight(earlier.0, &old) { old } else { new };
                self.leave_out(loser?, format!("another build of `{}`", build.source.display()));
            }
            if self.keeps(index) {
                *earlier = (index, essence(build));
            }
        }
        let with = |target: &Target| {
            self.kept.iter().copied().filter(|&own| targets[own].as_ref() == Some(target)).collect::<BTreeSet<_>>()
        };
        let mut known: Vec<_> = self.kept.iter().filter_map(|&own| targets[own].as_ref()).collect();
        known.dedup();
        let wanted = known
            .into_iter()
            .map(|own| (own.is_bare(), with(own)))
            .min_by_key(|own| Reverse((own.0, self.bytes(&own.1))))?
            .1;
        while let Some((other, target)) =
            self.kept.difference(&wanted).find_map(|&own| Some((own, targets[own].as_ref()?)))
        {
            let loser = self.widest(other, |parts| parts.is_disjoint(&wanted))?;
            self.leave_out(loser, format!("compiled for {}", target.name()));
        }
        Some(())
    }

    /// Leaves one definition of each name. `symbols` has those of each part.
    pub fn by_symbols(&mut self, symbols: &[Symbols], entry: &str) -> Option<()> {
        let mut home = None::<usize>;
        loop {
            let mut definers = BTreeMap::<&str, Vec<usize>>::new();
            for &index in &self.kept {
                symbols[index].defined.iter().for_each(|name| definers.entry(name).or_default().push(index));
            }
            let strong = |name: &str| {
                Vec::from_iter(
                    definers.get(name).into_iter().flatten().copied().filter(|&own| symbols[own].strong.contains(name)),
                )
            };
            home = home.or(strong(entry).first().copied().filter(|_| strong(entry).len() == 1));
            let Some(name) = [entry].into_iter().chain(definers.keys().copied()).find(|name| strong(name).len() > 1)
            else {
                return Some(());
            };
            // What a linker would take for it, from the nearest definitions.
            let program = |root: usize| {
                let (mut taken, mut pending) = (BTreeSet::from([root]), vec![root]);
                while let Some(next) = pending.pop() {
                    for all in symbols[next].needed.iter().filter_map(|name| definers.get(name.as_str())) {
                        let nearest = if let [only] = all[..] { Some(only) } else { self.nearest(all, root) };
                        pending.extend(nearest.filter(|own| taken.insert(*own)));
                    }
                }
                self.bytes(&taken)
            };
            let rivals = strong(name);
            let near = |own: usize| home.map(|home| nearness(self.parts[own].path(true), self.parts[home].path(true)));
            let winner = rivals.iter().copied().min_by_key(|&own| Reverse((near(own), program(own))))?;
            let loser = rivals.into_iter().find(|own| *own != winner)?;
            let can_go = |parts: &BTreeSet<usize>| {
                let is_lost = |name: &String| {
                    definers.get(name.as_str()).is_some_and(|all| all.iter().all(|own| parts.contains(own)))
                };
                let is_needed = || self.kept.difference(parts).any(|&own| symbols[own].needed.iter().any(is_lost));
                !parts.contains(&winner)
                    && home.is_none_or(|home| !parts.contains(&home))
                    && (parts.len() == 1 || !is_needed())
            };
            let cause = format!("it defines `{name}`, as `{}` does", self.parts[winner].source.display());
            let loser = self.widest(loser, can_go)?;
            self.leave_out(loser, cause);
        }
    }

    fn nearest(&self, parts: &[usize], to: usize) -> Option<usize> {
        parts
            .iter()
            .copied()
            .min_by_key(|&own| Reverse(nearness(self.parts[own].path(true), self.parts[to].path(true))))
    }
}

/// The database whose sources are the largest.
pub fn largest(databases: &[PathBuf]) -> Option<&PathBuf> {
    let bytes = |path: &Path| {
        let units = units(path, &BTreeMap::new()).unwrap_or_default();
        units.iter().map(|unit| Part { source: &unit.source, unit: None }.bytes()).sum::<u64>()
    };
    databases.iter().min_by_key(|path| Reverse(bytes(path)))
}
