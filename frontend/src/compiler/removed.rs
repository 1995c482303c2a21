//! The lines that conditional directives take out of the program.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::clang::Unit;

/// By the real path of each file that was read, the lines that were dropped every time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Removed(pub BTreeMap<PathBuf, Vec<Range<u32>>>);

impl Removed {
    pub(crate) fn of(unit: &Unit) -> Removed {
        let mut files = HashMap::<_, (usize, Vec<_>)>::new();
        unit.files().into_iter().for_each(|file| files.entry(file).or_default().0 += 1);
        for (file, first, last) in unit.skipped_lines() {
            files.entry(file).or_default().1.push(first + 1..last);
        }
        let mut all = Removed::default();
        for (file, (readings, stretches)) in files {
            all.merge(Removed([(real(file.name().as_ref()), in_all(stretches, readings))].into()));
        }
        all
    }

    /// In order, and without the directives around each stretch.
    pub fn lines(&self, file: &Path) -> &[Range<u32>] {
        self.0.get(&real(file)).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn merge(&mut self, other: Removed) {
        for (path, own) in other.0 {
            let both = self.0.remove(&path).map(|known| in_all([known, own.clone()].concat(), 2));
            self.0.insert(path, both.unwrap_or(own));
        }
    }
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// The lines that every reading drops. The stretches of one reading do not overlap.
fn in_all(stretches: Vec<Range<u32>>, readings: usize) -> Vec<Range<u32>> {
    let stretches = stretches.into_iter().filter(|own| !own.is_empty());
    let mut edges: Vec<_> = stretches.flat_map(|own| [(own.start, true), (own.end, false)]).collect();
    edges.sort_unstable();
    let (mut depth, mut found) = (0, Vec::new());
    for pair in edges.windows(2) {
        depth = if pair[0].1 { depth + 1 } else { depth - 1 };
        found.extend((depth == readings && pair[0].0 < pair[1].0).then(|| pair[0].0..pair[1].0));
    }
    found
}
