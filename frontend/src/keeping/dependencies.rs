//! What a unit has taken from the file system: the contents of its files, and where its headers were and were not.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::hash;
use super::lookups::{Lookup, tested_in};
use crate::clang::Unit;
use crate::compiler::{Compiler, is_bundled};
use crate::text::{Remarks, read};

/// The first three change by themselves, and the files that are embedded are not listed.
const UNSTEADY: [&str; 4] = ["__DATE__", "__TIME__", "__TIMESTAMP__", "__has_embed"];

/// The digests of the regular files that have been looked at.
#[derive(Default)]
pub struct Disk(Mutex<HashMap<PathBuf, Option<u128>>>);

impl Disk {
    pub fn digest(&self, path: &Path) -> Option<u128> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = known().get(path).copied();
        found.unwrap_or_else(|| {
            let digest = path.is_file().then(|| read(path).ok()).flatten().map(|bytes| hash(&bytes));
            *known().entry(path.into()).or_insert(digest)
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Dependencies {
    files: Vec<(PathBuf, u128)>,
    /// Each with a digest of the places where it would find a file.
    lookups: Vec<(Lookup, u128)>,
    /// What was learnt as the files were read.
    pub remarks: Remarks,
}

fn is_steady(text: &[u8]) -> bool {
    let finds = |word: &str| memchr::memmem::find(text, word.as_bytes()).is_some();
    let follows_hash = |at: usize| text[..at].trim_ascii_end().ends_with(b"#");
    !UNSTEADY.into_iter().any(finds) && !memchr::memmem::find_iter(text, b"embed").any(follows_hash)
}

impl Dependencies {
    /// `None` if they cannot all be told, or if a file has changed while it was read.
    pub fn of(unit: &Unit, compiler: &Compiler, source: &Path, disk: &Disk) -> Option<Dependencies> {
        let (folders, flags) = (compiler.folders()?, &compiler.settings);
        let included = unit.inclusions().into_iter().map(|(name, by)| Lookup::new(name, by.as_deref()));
        let mut lookups: BTreeSet<Lookup> = included.chain(folders.forced()).collect();
        let (mut files, mut remarks) = (Vec::new(), Remarks::default());
        if !is_steady(flags.as_bytes()) || flags.contains("__has_include") {
            return None;
        }
        let mut all = unit.files();
        let mut seen = BTreeSet::new();
        all.retain(|file| seen.insert(file.name()));
        // The source comes first, perhaps under another name.
        let paths = std::iter::once(source.into()).chain(all.iter().skip(1).map(|file| PathBuf::from(file.name())));
        let mut tested = BTreeSet::new();
        for (file, path) in all.iter().zip(paths) {
            let text = file.contents(unit);
            tested.extend(tested_in(text)?);
            if is_bundled(&path) {
                continue;
            }
            let (reading, digest) = (compiler.texts.reading(&path)?, disk.digest(&path)?);
            let is_from_disk = !reading.is_mended && path != source;
            if reading.digest != Some(digest) || is_from_disk && hash(text) != digest || !is_steady(text) {
                return None;
            }
            lookups.extend(reading.respelled.into_iter().map(|name| Lookup::respelled(name, &path)));
            remarks.extend(reading.remarks);
            files.push((path, digest));
        }
        // A macro may take a test to any of the files.
        let beside_each =
            |name: &String| Vec::from_iter(files.iter().map(|own| Lookup::new(name.clone(), Some(&own.0))));
        lookups.extend(tested.iter().flat_map(beside_each));
        if !folders.lead_to(&lookups, files.iter().skip(1).map(|own| own.0.as_path())) {
            return None;
        }
        let lookups = lookups.into_iter().map(|own| (own.clone(), folders.outcome(&own, compiler.search()))).collect();
        Some(Dependencies { files, lookups, remarks })
    }

    pub fn hold(&self, compiler: &Compiler, disk: &Disk) -> bool {
        let Some(folders) = compiler.folders() else { return false };
        self.files.iter().all(|(path, digest)| disk.digest(path) == Some(*digest))
            && self.lookups.iter().all(|(lookup, outcome)| folders.outcome(lookup, compiler.search()) == *outcome)
    }
}
