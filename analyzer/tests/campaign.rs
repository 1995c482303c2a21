//! A quick slice of the soundness campaign. `docs/soundness.md` describes the whole.

use std::path::Path;
use std::process::Command;

fn succeeds(script: &str, arguments: &[&str]) {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("scripts").join(script);
    let output = Command::new(script).args(arguments).env("SEXTANT", env!("CARGO_BIN_EXE_sextant")).output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{out}{err}");
}

#[test]
fn reports_hold_what_real_runs_do() {
    succeeds(
        "campaign",
        &[
            "--open=60",
            "--linked=4",
            "--recursive=6",
            "--arenas=14",
            "--wired=14",
            "--csmith=8",
            "--handlers=12",
            "--tasks=14",
        ],
    );
}

#[test]
fn every_mutation_still_applies() {
    succeeds("mutate", &["--check"]);
}
