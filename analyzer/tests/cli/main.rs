//! The binary, as a user runs it.

mod advice;
mod allocators;
mod analysis;
mod arenas;
mod bad_input;
mod batch;
mod c_library;
mod cache;
mod checkpoints;
mod chip_libraries;
mod compilers;
mod configuration;
mod effort;
mod exports;
mod files;
mod fingerprints;
mod firmware;
mod fuzz;
mod init;
mod library;
mod messages;
mod overnight;
mod readers;
mod relations;
mod review;
mod root_causes;
mod shape;
mod stored;
mod tasks;
mod threads;
mod usage;
mod verdict;
mod why;
mod witnesses;

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;

use sextant_report::Report;
use tempfile::TempDir;

/// A folder of files to run the binary in.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        folder
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path().join(name), bytes).unwrap();
    }

    /// Runs `sextant check` under caps on address space and processor time. Past either, it has no exit code or 3.
    fn check_capped(&self, arguments: &[impl AsRef<OsStr>]) -> Run {
        let mut command = Command::new("sh");
        command.args(["-c", r#"ulimit -v 2500000 && ulimit -t 60 && exec "$0" check -j1 "$@""#]);
        Run::of(command.arg(env!("CARGO_BIN_EXE_sextant")).args(arguments).current_dir(self.path()))
    }

    fn run(&self, line: &str) -> Run {
        run_in(self.path(), line)
    }
}

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sextant"));
    command.current_dir(folder).env_remove("SEXTANT_LOG").args(line.split(' '));
    command
}

fn run_in(folder: &Path, line: &str) -> Run {
    Run::of(&mut command(folder, line))
}

#[derive(Debug)]
struct Run {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Run {
    fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, Some(code), "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    fn refused_with(self, parts: &[&str]) {
        let run = self.exits(2);
        assert_eq!(run.out, "");
        for part in parts {
            assert!(run.err.contains(part), "no {part:?} in:\n{}", run.err);
        }
    }

    fn report(&self) -> Report {
        serde_json::from_str(&self.out).unwrap()
    }
}

const CORRECT: (&str, &str) = ("main.c", "int main(void) { return 7; }\n");
