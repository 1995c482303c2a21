//! What users have stored still opens. A folder of `tests/stored` has the files of one format version, and is never edited.

use std::path::{Path, PathBuf};

use serde_json::Value;
use sextant_report::Decision;

use super::{Folder, Run, command, run_in};

fn version_1() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests/stored/1")
}

/// Whether `new` has all that `old` has. It may have more fields.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn a_stored_report_opens_whole() {
    let stored = serde_json::from_slice(&std::fs::read(version_1().join("report.json")).unwrap()).unwrap();
    let again = run_in(&version_1(), "report report.json --format json").exits(0).out;
    assert!(keeps(&serde_json::from_str(&again).unwrap(), &stored), "{again}");
}

#[test]
fn a_stored_configuration_and_baseline_accept_the_same_alarms() {
    for baseline in ["baseline.json", "report.json"] {
        let report = run_in(&version_1(), &format!("check --format json --baseline {baseline}")).exits(0).report();
        let decisions: Vec<_> = report.alarms.iter().map(|alarm| alarm.accepted.as_ref()).collect();
        assert!(matches!(decisions[..], [Some(Decision::Baseline), Some(Decision::Justification { .. })]));
    }
}

#[test]
fn a_stored_manifest_and_summary_open() {
    let results = Folder::with(&[]);
    for (line, output) in [("batch batch.toml -o", "batch"), ("merge summary.json -o", "merged.json")] {
        let run = Run::of(command(&version_1(), line).arg(results.path().join(output))).exits(0);
        assert!(run.out.contains("1 accepted"), "{run:?}");
    }
}

#[test]
fn a_first_baseline_accepts_expressions_of_any_shape() {
    let line = "check main.c --target thumbv7em-none-eabi --baseline baseline.json --format json";
    assert!(run_in(&version_1().join("expressions"), line).exits(0).report().alarms.len() > 60);
}

#[test]
fn a_second_baseline_accepts_its_alarms_and_contexts() {
    let run = run_in(&version_1().with_file_name("2"), "check main.c --baseline baseline.json --format json");
    let report = run.exits(0).report();
    assert_eq!((report.alarms[0].certain_in.len(), report.review.fixed), (1, 0));
}

#[test]
fn a_stored_description_of_a_kernel_opens() {
    let report = run_in(&version_1().join("kernel"), "check --format json").exits(1).report();
    assert_eq!(Vec::from_iter(report.alarms.iter().map(|alarm| alarm.kind.name())), ["deadlock"]);
}
