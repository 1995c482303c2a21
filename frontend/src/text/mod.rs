//! Sources and headers as people save them, turned into text that clang reads. No file on disk is changed, and every
//! line keeps its number.

mod annotations;
mod cmsis;
pub mod constraints;
mod dialect;
mod double_bytes;
mod encoding;
mod includes;
mod lexer;
mod nesting;
mod pragmas;
mod suffixes;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

pub use dialect::Dialect;
pub use encoding::{Charset, readable};
pub use includes::{SearchPath, true_spelling};
pub use lexer::declaration_around;

use crate::compiler::{Conventions, Family};
use crate::error::Error;
use crate::keeping::hash;
use crate::limits::MAX_FILE_SIZE;

/// What was learnt from the text of the files, beside the text itself.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Remarks {
    pub notices: BTreeSet<String>,
    pub assumptions: BTreeSet<String>,
    /// The variables that a pragma keeps from being initialized.
    pub uninitialized: BTreeSet<String>,
    /// The functions that a pragma makes interrupt handlers.
    pub handlers: BTreeSet<String>,
}

impl Remarks {
    pub fn extend(&mut self, Remarks { notices, assumptions, uninitialized, handlers }: Remarks) {
        self.notices.extend(notices);
        self.assumptions.extend(assumptions);
        self.uninitialized.extend(uninitialized);
        self.handlers.extend(handlers);
    }
}

/// How one file was read.
#[derive(Clone, Default)]
pub struct Reading {
    /// Of its bytes on disk, unless they have changed between two reads.
    pub digest: Option<u128>,
    pub is_mended: bool,
    /// The headers that it names in a spelling which only Windows finds.
    pub respelled: Vec<String>,
    pub remarks: Remarks,
}

/// The files that have been looked at for sources with the same flags.
pub struct Texts {
    pub dialect: Option<Dialect>,
    conventions: Conventions,
    /// `None` for a file that clang can read as it is.
    known: Mutex<BTreeMap<PathBuf, Option<Arc<[u8]>>>>,
    readings: Mutex<BTreeMap<PathBuf, Reading>>,
    /// Those of the files that an earlier run has read.
    adopted: Mutex<Remarks>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let (name, mut bytes) = (path.display(), Vec::new());
    let size = File::open(path).and_then(|file| file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes));
    match size.map_err(|cause| Error(format!("{name}: cannot be read: {cause}")))? as u64 {
        ..=MAX_FILE_SIZE => Ok(bytes),
        _ => Err(Error(format!("{name}: it is larger than the limit of {} MB", MAX_FILE_SIZE >> 20))),
    }
}

impl Texts {
    pub fn new(dialect: Option<Dialect>, conventions: Conventions) -> Texts {
        Texts { dialect, conventions, known: Mutex::default(), readings: Mutex::default(), adopted: Mutex::default() }
    }

    pub fn take_remarks(&self) -> Remarks {
        let mut all = std::mem::take(&mut *lock(&self.adopted));
        std::mem::take(&mut *lock(&self.readings)).into_values().for_each(|own| all.extend(own.remarks));
        all
    }

    pub fn adopt(&self, remarks: Remarks) {
        lock(&self.adopted).extend(remarks);
    }

    pub fn reading(&self, path: &Path) -> Option<Reading> {
        lock(&self.readings).get(path).cloned()
    }

    fn note(&self, path: &Path, change: impl FnOnce(&mut Reading)) {
        change(lock(&self.readings).entry(path.into()).or_default());
    }

    fn mended(&self, path: &Path, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let remarks = &mut Remarks::default();
        let mut text = encoding::decode(bytes, path, self.conventions.charset, remarks)?;
        annotations::mend(&mut text);
        pragmas::mend(&mut text, self.conventions.packs_records);
        if self.conventions.family == Family::Gcc && !self.conventions.has_single_constants {
            suffixes::mend(&mut text);
        }
        if matches!(self.conventions.family, Family::Vendor | Family::VendorClang) {
            cmsis::choose_gcc(path, &mut text);
        }
        if let Some(dialect) = self.dialect {
            text = dialect.mend(text, remarks);
        }
        let (digest, mut readings) = (Some(hash(bytes)), lock(&self.readings));
        let reading = readings.entry(path.into()).or_insert(Reading { digest, ..Reading::default() });
        reading.digest = reading.digest.filter(|_| reading.digest == digest);
        reading.is_mended |= text != bytes;
        reading.remarks.extend(std::mem::take(remarks));
        Ok(text)
    }

    pub fn source(&self, path: &Path) -> Result<Vec<u8>, Error> {
        let text = self.mended(path, &read(path)?)?;
        nesting::check(path, &text).map(|()| text)
    }

    /// Looks for nesting past the limit in the headers that a source names, since a parse that has crashed lists none.
    pub fn check_headers(&self, path: &Path, text: &[u8], search: &SearchPath) -> Result<(), Error> {
        let (mut pending, mut seen) = (includes::named(path, text, search), BTreeSet::new());
        while let Some(header) = pending.pop() {
            if seen.insert(header.canonicalize().unwrap_or_default()) {
                let text = self.source(&header)?;
                pending.extend(includes::named(&header, &text, search));
            }
        }
        Ok(())
    }

    /// The text to take for a header, if that is not the one on disk.
    pub fn header(&self, path: &Path) -> Result<Option<Arc<[u8]>>, Error> {
        if let Some(known) = lock(&self.known).get(path) {
            return Ok(known.clone());
        }
        let bytes = read(path)?;
        let text = Some(self.mended(path, &bytes)?).filter(|text| *text != bytes);
        Ok(lock(&self.known).entry(path.into()).or_insert(text.map(Arc::from)).clone())
    }

    /// Every header that has been mended so far.
    pub fn mended_headers(&self) -> BTreeMap<PathBuf, Arc<[u8]>> {
        lock(&self.known).iter().filter_map(|(path, text)| Some((path.clone(), text.clone()?))).collect()
    }

    /// Respells the `#include`s of `text` that only Windows would find.
    pub fn mend_includes(&self, path: &Path, text: &mut [u8], search: &SearchPath) -> bool {
        let (names, notices): (Vec<_>, Vec<_>) = includes::mend(path, text, search).into_iter().unzip();
        let has_changed = !notices.is_empty();
        self.note(path, |reading| {
            reading.is_mended |= has_changed;
            reading.respelled.extend(names);
            reading.remarks.notices.extend(notices);
        });
        has_changed
    }

    /// `mend` says whether it has changed the text.
    pub fn mend_header(&self, path: &Path, mend: impl FnOnce(&mut [u8]) -> bool) -> Result<(), Error> {
        let mut text = self.header(path)?.map_or_else(|| read(path), |text| Ok(text.to_vec()))?;
        if mend(&mut text) {
            self.note(path, |reading| reading.is_mended = true);
            lock(&self.known).insert(path.into(), Some(text.into()));
        }
        Ok(())
    }
}
