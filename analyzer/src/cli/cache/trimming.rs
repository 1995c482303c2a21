//! Keeps a cache within its size.
//!
//! Listing all entries in every run would take as long as using them. So each run that writes one adds to a ledger, a
//! file with one byte for each block, and the entries are listed only when that is too long.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

pub const ENDING: &str = ".entry";
pub const DRAFT: &str = ".sextant-draft-";
const LEDGER: &str = "ledger";
const BLOCK: u64 = 4096;
/// No run takes so long to write one entry.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

pub struct Ledger {
    folder: PathBuf,
    /// In blocks.
    limit: u64,
    file: Option<File>,
    is_new: bool,
}

fn is_entry(name: &str) -> bool {
    name.strip_suffix(ENDING).is_some_and(|key| key.len() == 32 && key.bytes().all(|own| own.is_ascii_hexdigit()))
}

impl Ledger {
    pub fn new(folder: &Path, limit: u64) -> Ledger {
        let path = folder.join(LEDGER);
        let kind = fs::symlink_metadata(&path).ok();
        // A link would lead to a file that is not the cache's.
        let is_own = kind.as_ref().is_none_or(fs::Metadata::is_file);
        let file = is_own.then(|| File::options().create(true).append(true).open(path).ok()).flatten();
        Ledger { folder: folder.into(), limit: limit / BLOCK, file, is_new: kind.is_none() }
    }

    pub fn add(&self, bytes: u64) {
        self.add_blocks(bytes.div_ceil(BLOCK));
    }

    fn add_blocks(&self, count: u64) {
        let _ = self.file.as_ref().map(|mut file| file.write_all(&vec![b'.'; count as usize]));
    }

    /// To be called at the end of a run. A fifth is left free, so that the next runs need not do this again.
    pub fn settle(&self) {
        let blocks = self.file.as_ref().and_then(|file| file.metadata().ok()).map(|own| own.len());
        if self.is_new || blocks.is_none_or(|blocks| blocks > self.limit) {
            self.trim_to(self.limit - self.limit / 5);
        }
    }

    /// Keeps the entries that were used last, up to some blocks. Files of other names are not Sextant's, and stay.
    pub fn trim_to(&self, blocks: u64) {
        let mut entries = Vec::new();
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let (Ok(name), Ok(metadata)) = (entry.file_name().into_string(), entry.metadata()) else { continue };
            let used = metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH);
            if is_entry(&name) {
                entries.push((used, metadata.len().div_ceil(BLOCK), entry.path()));
            } else if name.starts_with(DRAFT) && used.elapsed().is_ok_and(|age| age > ABANDONED_AFTER) {
                let _ = fs::remove_file(entry.path());
            }
        }
        entries.sort_unstable();
        let mut total: u64 = entries.iter().map(|own| own.1).sum();
        for (_, size, path) in entries {
            if total > blocks || blocks == 0 {
                total -= fs::remove_file(path).map_or(0, |()| size);
            }
        }
        if self.file.as_ref().is_some_and(|file| file.set_len(0).is_ok()) {
            self.add_blocks(total);
        }
    }
}
