//! Where a result is written.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use sextant_report::text::{Colour, Diagnostic};
use tempfile::NamedTempFile;

use super::{Failure, terminal};

/// How the name of a file starts while it is being written.
pub const DRAFT: &str = ".sextant-";

pub enum Output {
    Standard,
    /// A regular file, which is replaced whole or not at all.
    File(PathBuf),
    /// A device or a pipe, which a rename would destroy.
    Stream(PathBuf, File),
}

impl Output {
    /// Fails now if the file could not be written later, so that no analysis is run in vain.
    pub fn open<'a>(path: Option<&Path>, inputs: impl Iterator<Item = &'a Path>) -> Result<Output, Diagnostic> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else { return Ok(Output::Standard) };
        let refuse = |error: io::Error| Diagnostic::error(cannot_write(path, &error));
        if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(refuse(io::Error::other("it names a folder")));
        }
        // `/dev/stdout` and its like lead to a regular file when the shell has redirected them.
        let is_descriptor = path.is_symlink() && (path.starts_with("/dev") || path.starts_with("/proc"));
        match fs::metadata(path) {
            Ok(metadata) if is_descriptor || !metadata.is_file() => {
                return Ok(Output::Stream(path.into(), File::options().append(true).open(path).map_err(refuse)?));
            }
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(refuse(error)),
            _ => {}
        }
        let output = Output::File(fs::canonicalize(path).unwrap_or_else(|_| path.into()));
        output.protect(inputs)?;
        if let Output::File(real) = &output {
            draft(real).map_err(refuse)?;
        }
        Ok(output)
    }

    /// Refuses to replace one of `inputs`.
    pub fn protect<'a>(&self, mut inputs: impl Iterator<Item = &'a Path>) -> Result<(), Diagnostic> {
        let Output::File(path) = self else { return Ok(()) };
        match inputs.find(|input| fs::canonicalize(input).is_ok_and(|input| input == *path)) {
            Some(input) => {
                Err(Diagnostic::error(format!("the output would overwrite the input `{}`", input.display())))
            }
            None => Ok(()),
        }
    }

    pub fn colour(&self) -> Colour {
        match self {
            Output::Standard => terminal::colour(&io::stdout()),
            Output::File(_) | Output::Stream(..) => Colour::Off,
        }
    }

    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let (name, result) = match self {
            Output::Standard => (Path::new("standard output"), buffered(io::stdout().lock(), content)),
            Output::File(path) => (path.as_path(), replace(path, content)),
            Output::Stream(path, stream) => (path.as_path(), buffered(stream, content)),
        };
        match result {
            // A reader such as `head` may leave once it has seen enough.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::Fault(cannot_write(name, &error))),
            _ => Ok(()),
        }
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write `{}`: {error}", path.display())
}

fn buffered(out: impl Write, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    content(&mut out)?;
    out.flush()
}

/// A new file beside `path`, which vanishes unless it is kept.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Made like any other file, so that the umask decides who may read it.
    let draft = tempfile::Builder::new().prefix(DRAFT).make_in(folder, |name| File::create_new(name))?;
    if let Ok(old) = fs::metadata(path) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft)
}

fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft = draft(path)?;
    buffered(draft.as_file(), content)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report.json");
        fs::write(&path, "old").unwrap();
        let output = Output::open(Some(&path), std::iter::empty()).unwrap();
        let result = output.write(|out| out.write_all(&[b'x'; 1 << 20]).and(Err(ErrorKind::StorageFull.into())));
        assert!(matches!(result, Err(Failure::Fault(reason)) if reason.contains("report.json")));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
