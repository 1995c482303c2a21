//! `sextant batch` and `sextant merge`.

use serde_json::Value;

use super::Folder;
use super::overnight::{ENDLESS, Live};

const PROGRAM: &str =
    "#include <n.h>\nvolatile int in; int main(void) { return 6 / (N + in); } int other(void) { return 0; }";
const MANIFEST: &str = r#"
[defaults]
sources = ["main.c"]
include-dirs = ["first", "second"]
environment.inputs.in = [0, 0x10]

[[job]]
name = "plain"

[[job]]
name = "other"
entry = "other"
target = "thumbv7em-none-eabi"

[[job]]
name = "configured"
config = "sextant.toml"
"#;

fn project(more: &str) -> Folder {
    Folder::with(&[
        ("fw/main.c", PROGRAM),
        ("fw/second/n.h", "#define N 1"),
        ("fw/first/unused.h", ""),
        ("fw/sextant.toml", "environment.max-ticks = 7"),
        ("fw/endless.c", ENDLESS),
        ("fw/all.toml", &format!("{MANIFEST}{more}")),
    ])
}

/// One field of every job.
fn column(folder: &Folder, field: &str) -> String {
    let summary: Value = serde_json::from_str(&folder.read("sextant-results/summary.json")).unwrap();
    let cells = summary["jobs"].as_array().unwrap().iter().map(|job| job[field].to_string().replace('"', ""));
    cells.collect::<Vec<_>>().join(" ")
}

const LONG: &str = "[[job]]\nname = 'long'\nsources = ['endless.c']\nenvironment.inputs = {}\niteration.exact-steps = 1_000_000_000_000_000\n";

#[test]
fn one_failure_stops_no_other_job() {
    let others =
        "[[job]]\nname = 'lost'\nsources = ['lost.c']\n[[job]]\nname = 'wide'\nenvironment.inputs.in = [-1, 1]";
    let folder = project(&format!("{LONG}limits = {{ seconds = 1, shed = false }}\n{others}"));
    let run = folder.run("batch fw/all.toml").exits(3);
    assert_eq!(column(&folder, "outcome"), "proved proved proved incomplete failed alarms");
    assert!(
        run.out.contains("lost.c") && run.out.contains("3 proved, 1 with alarms, 1 failed, 1 incomplete"),
        "{run:?}"
    );
    assert!(folder.run("report sextant-results/jobs/wide.json").exits(1).out.contains("division-by-zero"));
    let has_ticks = |job: &str| folder.read(&format!("sextant-results/jobs/{job}.json")).contains("max-ticks");
    assert!(has_ticks("configured") && !has_ticks("plain"));
}

#[test]
fn only_jobs_whose_inputs_are_unchanged_are_skipped() {
    let folder = project("");
    let skipped = |flag: &str, code| {
        folder.run(&format!("batch fw/all.toml{flag}")).exits(code);
        column(&folder, "unchanged")
    };
    assert_eq!(skipped("", 0), "false false false");
    folder.write("fw/sextant.toml", "environment.max-ticks = 8");
    assert_eq!(skipped("", 0), "true true false");
    assert_eq!(skipped(" --force", 0), "false false false");
    // No file that was read has changed, but another is now found first.
    folder.write("fw/first/n.h", "#define N 0");
    assert_eq!(skipped("", 1), "false false false");
    assert_eq!(skipped("", 1), "true true true");
}

#[test]
fn a_merge_is_proved_only_with_every_shard_of_one_run() {
    let folder = project("");
    folder.run("merge").exits(2);
    folder.run("batch fw/all.toml --shard 1/2 --run monday").exits(0);
    assert!(folder.run("merge").exits(3).out.contains("missing shards: 2"));
    assert_eq!(column(&folder, "outcome"), "proved incomplete proved");
    folder.run("batch fw/all.toml --shard 2/2 --run monday").exits(0);
    assert!(folder.run("merge").exits(0).out.contains("Proved: 3 proved"));
    folder.run("batch fw/all.toml --shard 2/2 --run tuesday").exits(0);
    folder.run("merge").refused_with(&["different runs"]);
    folder.run("merge --run tuesday").exits(3);
    folder.run("merge --run wednesday").exits(3);
    folder.run("merge sextant-results sextant-results --run tuesday").refused_with(&["the same shard"]);
    folder.run("merge fw/all.toml").refused_with(&["not a summary"]);
    folder.run("batch fw/all.toml --shard 3/2").refused_with(&["from 1 to N"]);
}

#[test]
fn a_batch_that_is_stopped_is_never_proved() {
    let folder = project(LONG);
    for (signal, code) in [("TERM", Some(3)), ("KILL", None)] {
        let mut batch = Live::start(&folder, "batch fw/all.toml -j2");
        batch.line_with("[3/4]");
        assert_eq!(batch.end_by(signal), code);
        assert_eq!(column(&folder, "outcome"), "proved proved proved incomplete");
    }
}

#[test]
fn a_bad_manifest_is_refused_at_its_line() {
    for (text, parts) in [
        ("[[job]]\nname = 'a'\nentri = 'f'", ["m.toml:3", "entry"]),
        ("[[job]]\nname = 'a'\n[[job]]\nname = 'A'", ["m.toml:4", "an earlier job"]),
        ("[[job]]\nname = '../a'", ["m.toml:2", "cannot name"]),
        ("[[job]]\nentry = 'f'", ["m.toml:1", "no `name`"]),
        ("[[jobs]]\nname = 'a'", ["m.toml:1", "[[job]]"]),
        ("version = 2\nnew = 1", ["m.toml:1", "up to version 1"]),
        ("", ["m.toml", "no job"]),
    ] {
        Folder::with(&[("m.toml", text)]).run("batch m.toml").refused_with(&parts);
    }
}
