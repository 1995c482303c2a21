//! Checkpoints and `--resume`.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::overnight::Live;
use super::{Folder, Run};

const LAG: &str =
    "volatile short in; float y; int main(void) { for (;;) { y += (in - y) * GAIN; __sextant_show(y); } }";
const CHECK: &str = "check main.c -DGAIN=0.25f --format json";
const STOP: &str = "--checkpoint-every 0 --stop-after-checkpoints";
const FILE: &str = ".sextant-checkpoints/loop-0.checkpoint";

/// The counts of statements that each analysis has taken, which any difference in its course would change.
fn steps(run: &Run) -> Vec<&str> {
    let all = Vec::from_iter(run.err.lines().filter_map(|line| Some(line.split_once("steps exact=")?.1)));
    assert!(!all.is_empty(), "{}", run.err);
    all
}

#[test]
fn a_run_that_is_resumed_again_and_again_takes_the_same_course() {
    for name in [
        "control/bounded_clock",
        "control/counters",
        "control/modes",
        "control/second_order_filter",
        "core/large_arrays",
        "firmware/shared_local",
    ] {
        is_resumed_alike(name, 4);
    }
}

#[test]
fn so_does_one_with_shapes() {
    for (name, period) in [
        ("shape/no_flag", 17),
        ("recursion/effects", 7),
        ("recursion/stack_twice", 3),
        ("sharing/stack_under_a_mask", 47),
    ] {
        is_resumed_alike(name, period);
    }
}

/// The run of a case is stopped each time that it has taken so many checkpoints.
fn is_resumed_alike(name: &str, period: u32) {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests/cases");
    let text = |name: &str| fs::read_to_string(cases.join(name)).unwrap();
    let source = text(&format!("{name}.c")).replace("../shape/", "");
    let folder =
        Folder::with(&[("main.c", &source), ("harness.h", &text("harness.h")), ("list.h", &text("shape/list.h"))]);
    let flags = source.lines().filter_map(|line| line.strip_prefix("// flags:")).collect::<String>();
    let check = format!("check main.c -DBUG=1 --format json --details --log sextant::analysis=info{flags}");
    let whole = folder.run(&check);
    let mut parts = (1..100).map(|count| (count, folder.run(&format!("{check} --resume {STOP} {period}"))));
    let (count, last) = parts.find(|(_, part)| !part.err.contains("stopped after")).expect("it makes headway");
    assert!(count > 1 && last.err.contains("goes on from its checkpoint"), "{name}: {}", last.err);
    assert_eq!((&last.out, last.code, steps(&last)), (&whole.out, whole.code, steps(&whole)), "{name}");
    assert!(!last.err.contains("afresh") && !folder.path().join(".sextant-checkpoints").exists(), "{name}");
}

#[test]
fn a_killed_run_is_resumed_without_its_passes() {
    let folder = Folder::with(&[("main.c", &format!("{LAG}\n/* {} */", "x".repeat(1 << 17)))]);
    let passes = |run: &Run| run.err.matches("pass depth=1").count();
    let whole = folder.run(&format!("{CHECK} --details --log sextant::loop=debug")).exits(0);
    // The report is too large for a pipe that nobody empties, so the run cannot end before it is killed.
    assert!(Command::new("mkfifo").arg(folder.path().join("log")).status().unwrap().success());
    let _reader = fs::File::options().read(true).write(true).open(folder.path().join("log")).unwrap();
    let mut run = Live::start(&folder, &format!("{CHECK} --details -o log --checkpoint-every 0 --log info"));
    (0..3).for_each(|_| drop(run.line_with("checkpoint fixpoint=0")));
    assert_eq!(run.end_by("KILL"), None);
    let resumed = folder.run(&format!("{CHECK} --details --resume --profile --log sextant::loop=debug")).exits(0);
    assert!(resumed.out == whole.out && passes(&resumed) + 3 <= passes(&whole), "{}", resumed.err);
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_noticed() {
    let folder = Folder::with(&[("main.c", LAG)]);
    let whole = folder.run(CHECK).exits(0).out;
    folder.run(&format!("{CHECK} {STOP} 2")).exits(3);
    let sound = fs::read(folder.path().join(FILE)).unwrap();
    let mut flipped = sound.clone();
    flipped[sound.len() - 9] ^= 1;
    for damaged in [&flipped, &sound[..sound.len() / 2], &[], &[b"Sextant checkpoint 2", &sound[20..]].concat()] {
        fs::create_dir_all(folder.path().join(FILE).parent().unwrap()).unwrap();
        folder.write(FILE, damaged);
        let run = folder.run(&format!("{CHECK} --resume")).exits(0);
        assert!(run.out == whole && run.err.contains("afresh") && run.err.contains("damaged"), "{}", run.err);
    }
    for (change, notice) in [
        ("-UGAIN -DGAIN=0.5f", "other sources"),
        ("--disable gauges", "settings"),
        ("--set limits.seconds=999", "goes on"),
    ] {
        folder.run(&format!("{CHECK} {STOP} 2")).exits(3);
        assert!(folder.run(&format!("{CHECK} --resume {change}")).exits(0).err.contains(notice), "{change}");
    }
}

#[test]
fn a_full_disk_leaves_the_last_checkpoint_whole() {
    let folder = Folder::with(&[("main.c", LAG)]);
    folder.run(&format!("{CHECK} {STOP} 2")).exits(3);
    let before = fs::read(folder.path().join(FILE)).unwrap();
    let mut full = Command::new("sh");
    full.args(["-c", &format!("ulimit -f 0 && exec \"$0\" {CHECK} --resume {STOP} 2"), env!("CARGO_BIN_EXE_sextant")]);
    assert!(Run::of(full.current_dir(folder.path())).exits(3).err.contains("no checkpoint was made"));
    assert_eq!(fs::read(folder.path().join(FILE)).unwrap(), before);
    assert_eq!(fs::read_dir(folder.path().join(FILE).parent().unwrap()).unwrap().count(), 1);
}
