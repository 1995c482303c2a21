//! One program out of a tree that builds several: it leaves out bootloaders, other boards and tools for the host.
//!
//! Nothing is left out unless two sources cannot be in one program. Then the larger program stays, with the
//! libraries that are compiled most like it.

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

    fn flags(&self) -> BTreeSet<&str> {
        self.unit
            .iter()
            .flat_map(|unit| &unit.command)
            .map(String::as_str)
            .filter(|word| word.starts_with('-'))
            .collect()
    }

    /// A build that makes a library for each of its chips gives it the flags of the programs for that chip.
    fn shared_flags(&self, other: &Part) -> usize {
        self.flags().intersection(&other.flags()).count()
    }

    /// Whether the path of its object, or else of its source, holds a name.
    pub fn is_of(&self, program: &str) -> bool {
        self.path(true).to_string_lossy().contains(program)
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
    /// The one that the user has asked for.
    program: Option<&'a str>,
    /// Each pattern that leaves something out, and why.
    pub left_out: Vec<(String, String)>,
}

impl<'a> Choice<'a> {
    pub fn among(parts: Vec<Part<'a>>, program: Option<&'a str>) -> Choice<'a> {
        Choice { kept: (0..parts.len()).collect(), parts, program, left_out: Vec::new() }
    }

    fn is_wanted(&self, index: usize) -> bool {
        self.program.is_some_and(|program| self.parts[index].is_of(program))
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
        let mut rivals = Vec::from_iter(builds.iter().enumerate().filter_map(|(index, own)| {
            own.as_ref().map(|build| (index, build.source.canonicalize().ok(), essence(build)))
        }));
        // All the builds of one source are compared before those of the next, which then know whom to be like.
        let mut order = BTreeMap::new();
        rivals.iter().for_each(|own| _ = order.entry(own.1.clone()).or_insert(own.0));
        rivals.sort_by_key(|own| order[&own.1]);
        let mut model = (0..self.parts.len()).find(|&own| self.is_wanted(own));
        for rivals in rivals.chunk_by(|ours, theirs| ours.1 == theirs.1) {
            let (mut best, known) = (&rivals[0], self.left_out.len());
            for rival @ &(index, ..) in rivals {
                if !self.keeps(index) || self.keeps(best.0) && best.2 == rival.2 {
                    continue;
                }
                if self.keeps(best.0) {
                    let side = |own: usize, other: usize| self.widest(own, |parts| !parts.contains(&other));
                    let (old, new) = (side(best.0, index), side(index, best.0));
                    let weight = |own: usize, side: &Option<(String, BTreeSet<usize>)>| {
                        let likeness = model.map(|model| self.parts[own].shared_flags(&self.parts[model]));
                        let bytes = side.as_ref().map_or(u64::MAX, |side| self.bytes(&side.1));
                        (self.is_wanted(own), is_bare(own), likeness, bytes)
                    };
                    let loser = if weight(index, &new) > weight(best.0, &old) { old } else { new };
                    self.leave_out(loser?, format!("another build of `{}`", self.parts[index].source.display()));
                }
                if self.keeps(index) {
                    best = rival;
                }
            }
            model = model.filter(|&own| self.keeps(own)).or((self.left_out.len() > known).then_some(best.0));
        }
        let with = |target: &Target| {
            self.kept.iter().copied().filter(|&own| targets[own].as_ref() == Some(target)).collect::<BTreeSet<_>>()
        };
        let mut known: Vec<_> = self.kept.iter().filter_map(|&own| targets[own].as_ref()).collect();
        known.dedup();
        let wanted = known
            .into_iter()
            .map(|own| (own.is_bare(), with(own)))
            .min_by_key(|own| Reverse((own.1.iter().any(|&own| self.is_wanted(own)), own.0, self.bytes(&own.1))))?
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
            let rank = |own: usize| (self.is_wanted(own), home.map(|home| self.kinship(own, home)), program(own));
            let winner = rivals.iter().copied().min_by_key(|&own| Reverse(rank(own)))?;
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

    fn kinship(&self, ours: usize, theirs: usize) -> impl Ord + use<> {
        let (ours, theirs) = (&self.parts[ours], &self.parts[theirs]);
        (ours.shared_flags(theirs), nearness(ours.path(true), theirs.path(true)))
    }

    fn nearest(&self, parts: &[usize], to: usize) -> Option<usize> {
        parts.iter().copied().min_by_key(|&own| Reverse(self.kinship(own, to)))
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
