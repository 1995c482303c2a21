//! Whole runs, through the front end and the analysis.

use std::path::Path;

use sextant_ir::AlarmKind;
use sextant_report::{Bound, Range, Verdict};

use crate::{CORRECT, Folder, Run, run_in};

fn result(run: Run) -> i128 {
    match run.exits(0).report().returns {
        Some(Range { min: Bound::Int(min), max: Bound::Int(max) }) if min == max => min,
        other => panic!("the result is {other:?}"),
    }
}

#[test]
fn a_correct_program_is_proved() {
    let run = Folder::with(&[CORRECT]).run("check main.c").exits(0);
    assert!(run.out.contains("Proved: no alarm"), "{run:?}");
    assert_eq!(run.err, "");
}

#[test]
fn an_alarm_shows_its_source_and_callers() {
    let text = "int share(int n) {\n  return 10 / n;\n}\nint main(void) {\n  int x = share(0);\n  return x;\n}\n";
    let out = Folder::with(&[("main.c", text)]).run("check main.c").exits(1).out;
    for part in ["error[division-by-zero]", "return 10 / n;", "called from `main` at main.c:5", "NOT CHECKED"] {
        assert!(out.contains(part), "no {part:?} in:\n{out}");
    }
    assert!(!out.contains('\x1b'));
}

#[test]
fn bad_c_is_refused_with_its_line() {
    let folder = Folder::with(&[("main.c", "int main(void) {\n  return absent;\n}\n")]);
    folder.run("check main.c").refused_with(&["main.c:2", "absent"]);
}

#[test]
fn a_missing_entry_is_refused() {
    Folder::with(&[CORRECT]).run("check main.c --entry start").refused_with(&["start"]);
}

#[test]
fn a_limit_makes_the_report_incomplete() {
    let text = "int main(void) { unsigned s = 0; for (unsigned i = 0; i < 50000000; i++) s += i; return s & 1; }";
    let run = Folder::with(&[("main.c", text)]).run("check main.c --format json --set limits.megabytes=1").exits(3);
    assert_eq!(run.report().verdict, Verdict::Incomplete);
    assert!(run.err.contains("incomplete"), "{run:?}");
}

#[test]
fn paths_are_relative_to_the_file_and_flags_override_it() {
    let folder = Folder::with(&[
        ("fw [é]/sextant.toml", "sources = ['src/**/*.c', 'src/main.c']\ninclude-dirs = ['inc']\ndefines = ['N=1']"),
        ("fw [é]/src/main.c", "#include <k.h>\nint ten(void);\nint main(void) { return K + ten() + N; }"),
        ("fw [é]/src/lib/ten.c", "int ten(void) { return 10; }"),
        ("fw [é]/src/.#main.c", "an editor's lock"),
        ("fw [é]/inc/k.h", "#define K 100"),
        ("other/k.h", "#define K 200"),
    ]);
    let run = |flags: &[&str]| {
        let mut command = crate::command(folder.path(), "check --format json");
        result(Run::of(command.args(["-c", "fw [é]/sextant.toml"]).args(flags)))
    };
    assert_eq!(run(&[]), 111);
    assert_eq!(run(&["-I", "other", "-DN=2", "-j1"]), 212);
}

#[test]
fn named_files_do_not_use_the_default_configuration() {
    let folder = Folder::with(&[CORRECT, ("sextant.toml", "entry = 'start'")]);
    assert_eq!(result(folder.run("check main.c --format json")), 7);
}

#[test]
fn the_report_can_go_to_a_file() {
    let folder = Folder::with(&[CORRECT, ("r.json", "old")]);
    assert_eq!(folder.run("check main.c --format json -o r.json").exits(0).out, "");
    assert_eq!(folder.read("r.json"), folder.run("check main.c --format json").out);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn the_ir_is_printed_and_logs_stay_apart() {
    let run = Folder::with(&[CORRECT]).run("ir main.c --log info").exits(0);
    assert!(run.out.contains("main") && run.out.contains('7') && !run.out.contains("loaded"), "{run:?}");
    assert!(run.err.contains("loaded"), "{run:?}");
}

#[test]
fn the_example_is_proved_and_its_planted_bug_is_found() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("examples/cruise");
    let coverage = run_in(&folder, "check --format json").exits(0).report().coverage;
    assert!(coverage.reached * 10 > coverage.statements * 9, "{coverage:?}");
    for (flag, function) in [("-DPLANT_BUG", "feed_forward"), ("--set=environment.inputs={}", "throttle_command")] {
        let alarms = run_in(&folder, &format!("check --format json {flag}")).exits(1).report().alarms;
        let found: Vec<_> = alarms.iter().map(|alarm| (alarm.kind, &*alarm.function)).collect();
        assert_eq!(found, [(AlarmKind::OutOfBounds, function)]);
    }
}

#[test]
fn a_walk_along_more_objects_than_a_loop_has_passes_ends() {
    let links = (1..2500).map(|own| format!("static struct link n{own} = {{&n{}, 1}};\n", own - 1));
    let source = format!(
        "static struct link {{ struct link *next; int weight; }} n0 = {{0, LAST}};\n{}volatile int stop;\n\
         int main(void) {{ for (struct link *at = &n2499; at && !stop; at = at->next) stop = 9 / at->weight; }}\n",
        links.collect::<String>()
    );
    let folder = Folder::with(&[("main.c", &source)]);
    folder.run("check main.c -DLAST=1").exits(0);
    let alarms = folder.run("check main.c -DLAST=0 --format json").exits(1).report().alarms;
    assert_eq!(Vec::from_iter(alarms.iter().map(|alarm| alarm.kind)), [AlarmKind::DivisionByZero]);
}
