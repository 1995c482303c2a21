//! Notices the inputs that change with no word from the editor: the configuration, a baseline, a checkout.
//!
//! It looks at the files itself, since many editors cannot watch them for a server.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

const PERIOD: Duration = Duration::from_secs(1);

/// The time of the last write, and the size. A file that is missing has none.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

pub struct Watch {
    stamps: HashMap<PathBuf, Stamp>,
    last_look: Instant,
}

impl Watch {
    pub fn new() -> Watch {
        Watch { stamps: HashMap::new(), last_look: Instant::now() }
    }

    /// A file that is known keeps its stamp, so that a write during an analysis is not missed.
    pub fn add(&mut self, paths: impl Iterator<Item = PathBuf>) {
        for path in paths {
            self.stamps.entry(path).or_insert_with_key(|path| stamp(path));
        }
    }

    /// Takes the files as they are now, and says whether one has changed.
    pub fn look(&mut self) -> bool {
        self.last_look = Instant::now();
        let changes = self.stamps.iter_mut().map(|(path, known)| {
            let now = stamp(path);
            std::mem::replace(known, now) != now
        });
        changes.filter(|&has_changed| has_changed).count() > 0
    }

    pub fn is_due(&self) -> bool {
        self.last_look.elapsed() >= PERIOD
    }
}
