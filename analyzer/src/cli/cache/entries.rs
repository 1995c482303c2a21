//! The files of a cache: one for each entry, which starts with a hash of the build, the key and the content.
//!
//! An entry appears whole, by a rename, and whatever is wrong with it makes it a miss. So runs need no lock.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use sextant_report::text::{Diagnostic, Severity};
use twox_hash::XxHash3_128;

use super::trimming::{DRAFT, ENDING, Ledger};
use crate::cli::terminal;

/// All of a cache is in a folder of this name, within the one that the user has named.
const OWN_FOLDER: &str = "sextant-cache";
const BUILD: &str = "build";
const SEAL_BYTES: usize = 16;
/// An entry that is used is marked so at most this often.
const FRESHNESS: Duration = Duration::from_secs(600);

pub struct Cache {
    folder: PathBuf,
    build: u128,
    ledger: Ledger,
    has_told_damage: AtomicBool,
    has_told_failure: AtomicBool,
}

/// A pipe in the place of a file would keep the run waiting.
fn open_regular(path: &Path) -> Option<File> {
    path.is_file().then(|| File::open(path).ok()).flatten()
}

impl Cache {
    /// `limit` is in bytes.
    pub fn open(parent: &Path, build: &str, limit: u64) -> io::Result<Cache> {
        let folder = parent.join(OWN_FOLDER);
        fs::create_dir_all(&folder)?;
        let mut last = Vec::new();
        let is_known =
            open_regular(&folder.join(BUILD)).is_some_and(|own| own.take(256).read_to_end(&mut last).is_ok());
        let (ledger, (has_told_damage, has_told_failure)) = (Ledger::new(&folder, limit), Default::default());
        let cache =
            Cache { folder, build: XxHash3_128::oneshot(build.as_bytes()), ledger, has_told_damage, has_told_failure };
        if last != build.as_bytes() {
            if is_known {
                let text = format!(
                    "the cache in `{}` is from another build of Sextant, so it is made afresh",
                    parent.display()
                );
                terminal::tell(&Diagnostic::new(Severity::Note, text));
                cache.ledger.trim_to(0);
            }
            cache.replace(&cache.folder.join(BUILD), &[build.as_bytes()]);
        }
        Ok(cache)
    }

    fn path(&self, key: u128) -> PathBuf {
        self.folder.join(format!("{:032x}{ENDING}", key ^ self.build))
    }

    fn seal(&self, key: u128, content: &[u8]) -> [u8; SEAL_BYTES] {
        XxHash3_128::oneshot([self.build, key, XxHash3_128::oneshot(content)].map(u128::to_le_bytes).as_flattened())
            .to_le_bytes()
    }

    pub(super) fn read(&self, key: u128) -> Option<Vec<u8>> {
        let path = self.path(key);
        let (mut file, mut seal, mut content) = (open_regular(&path)?, [0; SEAL_BYTES], Vec::new());
        let is_read = file.read_exact(&mut seal).and_then(|()| file.read_to_end(&mut content)).is_ok();
        if !is_read || seal != self.seal(key, &content) {
            if !self.has_told_damage.swap(true, Ordering::Relaxed) {
                let text = format!("`{}` is damaged: such entries of the cache are made afresh", path.display());
                terminal::tell(&Diagnostic::new(Severity::Note, text));
            }
            return None;
        }
        let age = file.metadata().and_then(|own| own.modified()).ok().and_then(|own| own.elapsed().ok());
        if age.is_none_or(|age| age > FRESHNESS) {
            let _ = file.set_modified(SystemTime::now());
        }
        Some(content)
    }

    pub(super) fn write(&self, key: u128, content: &[u8]) {
        if self.replace(&self.path(key), &[&self.seal(key, content), content]) {
            self.ledger.add((SEAL_BYTES + content.len()) as u64);
        }
    }

    /// A full disk or a folder that is only readable costs the entry, and not the analysis.
    fn replace(&self, path: &Path, parts: &[&[u8]]) -> bool {
        let attempt = || {
            let mut draft =
                tempfile::Builder::new().prefix(DRAFT).make_in(&self.folder, |name| File::create_new(name))?;
            parts.iter().try_for_each(|part| draft.write_all(part))?;
            draft.persist(path).map_err(|own| own.error)
        };
        let Err(error) = attempt() else { return true };
        if !self.has_told_failure.swap(true, Ordering::Relaxed) {
            let text = format!("the cache cannot keep all results: cannot write `{}`: {error}", path.display());
            terminal::tell(&Diagnostic::new(Severity::Warning, text));
        }
        false
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.ledger.settle();
    }
}
