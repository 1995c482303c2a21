//! `--witnesses` and `sextant witness`.

use std::path::Path;
use std::process::Command;

use sextant_report::{Alarm, Report};

use super::{Folder, Run};

const SEARCH: &str = "check --format json --witnesses --witness-steps 200000";

fn project(source: &str, config: &str) -> Folder {
    let (source, config) = (format!("#include <sextant.h>\n{source}"), format!("sources = [\"main.c\"]\n{config}"));
    Folder::with(&[("main.c", &source), ("sextant.toml", &config)])
}

/// The lines of the source, counted without the `#include`, whose alarms have a witness and those whose have none.
fn lines(source: &str, config: &str) -> [Vec<u32>; 2] {
    let report = project(source, config).run(SEARCH).exits(1).report();
    let those = |has_one| report.alarms.iter().filter(move |alarm| alarm.witness.is_some() == has_one);
    [true, false].map(|has_one| those(has_one).map(|alarm| alarm.line - 1).collect())
}

/// What the sanitizer says when the command of the reproducer is run.
fn reproduced(folder: &Folder) -> String {
    folder.run("witness --witness-steps 200000 -o witness.c").exits(0);
    let file = folder.read("witness.c");
    let script: Vec<_> = file.lines().filter_map(|line| line.strip_prefix("//     ")).collect();
    let mut shell = Command::new("sh");
    shell.args(["-c", &script.join("\n")]).current_dir(folder.path()).env("TMPDIR", folder.path());
    Run::of(shell.env("CLANG", std::env::var("CLANG").unwrap_or("clang-19".into()))).exits(1).err
}

/// The first alarm is false, since no square ends in 2, and the second needs one value in a million.
const TWO_ALARMS: &str = "volatile int sensor;
int main(void) {
  int x = __sextant_range_int(0, 9999), sum = 100 / (x * x % 10 - 2);
  return sum + 100 / (sensor - 765432);
}";
const SENSOR: &str = "environment.inputs.sensor = [0, 1000000]";

#[test]
fn a_witnessed_alarm_comes_first_and_keeps_its_name() {
    let folder = project(TWO_ALARMS, SENSOR);
    let (plain, searched) = (folder.run("check --format json").exits(1).report(), folder.run(SEARCH).exits(1));
    assert_eq!(searched.out, folder.run(&format!("{SEARCH} -j1")).out);
    let searched = searched.report();
    assert!(searched.witnesses_searched && !plain.witnesses_searched);
    let bare: Vec<_> = searched.alarms.iter().rev().map(|alarm| Alarm { witness: None, ..alarm.clone() }).collect();
    assert_eq!(bare, plain.alarms);
    let caused = |report: &Report| -> Vec<u32> {
        report.causes.iter().flat_map(|cause| &cause.alarms).map(|&index| report.alarms[index].line).collect()
    };
    assert_eq!(caused(&searched), caused(&plain));
    let inputs = &searched.alarms[0].witness.as_ref().unwrap().inputs;
    let inputs: Vec<_> = inputs.iter().map(|input| (&*input.name, input.line, &*input.value)).collect();
    assert_eq!(inputs, [("__sextant_range_int()", 4, "0"), ("sensor", 5, "765432")]);
    assert!(reproduced(&folder).contains("main.c:5:20: runtime error: division by zero"));
}

#[test]
fn the_command_says_why_it_writes_nothing() {
    let folder = project(TWO_ALARMS, SENSOR);
    let run = folder.run("witness --witness-steps 20000 --alarm main.c:4").exits(1);
    assert!(run.out.is_empty() && run.err.contains("no witness was found, which proves nothing"), "{run:?}");
    folder.run("witness --alarm main.c:9").refused_with(&["no such alarm"]);
    folder.run("witness --kind division").refused_with(&["is no kind of alarm"]);
    folder.run("witness -o main.c").refused_with(&["main.c"]);
    folder.run("check --witness-steps 5").refused_with(&["--witnesses"]);
    let small = project("volatile int v;\nint main(void) { return v + 30000; }", "target = \"avr\"");
    assert!(small.run("witness").exits(1).err.contains("another `int`"));
}

/// Each error is one that only a run outside the environment has, and that the analysis does not rule out.
#[test]
fn a_witness_stays_in_its_environment() {
    let source = "#include <stdlib.h>
volatile struct { unsigned a, b; } in;
volatile unsigned flag = 3;
static int is_square(unsigned n) { for (unsigned i = 0; i < 20; i++) if ((i * i ^ n) == 0) return 1; return 0; }
int main(void) {
  unsigned ticks = 0, x = __sextant_range_int(5, 9);
  __sextant_assume(x * x % 10 != 1);
  for (;; ticks++) {
    __sextant_assert(!is_square(in.a));
    __sextant_assert(!is_square(x));
    __sextant_assert(!is_square(ticks + 5));
    __sextant_assert(!is_square(*(volatile unsigned char *)0x4000));
    __sextant_assert(!is_square(in.b));
    __sextant_tick();
  }
}";
    let config = |a, ticks, register| {
        format!(
            "iteration.unroll = false\n[environment]\nmax-ticks = {ticks}\nmmio = [{{ start = 0x4000, size = 1 }}]\n\
             inputs = {{ \"in.a\" = [5, {a}], 0x4000 = [10, {register}] }}"
        )
    };
    assert_eq!(lines(source, &config(8, 3, 15)), [vec![13], vec![9, 10, 11, 12]]);
    assert_eq!(lines(source, &config(9, 4, 16)), [vec![9, 11, 12, 13], vec![10]]);
}

#[test]
fn a_run_goes_on_after_an_accepted_overflow_at_the_targets_width() {
    let source = "volatile int v;\nint main(void) { int x = v; return x > 0 ? 1 / (x * 4) : 0; }";
    let folder = project(source, "target = \"avr\"\nchecks.signed-overflow = false");
    let witness = folder.run(SEARCH).exits(1).report().alarms.remove(0).witness.unwrap();
    assert_eq!((&*witness.inputs[0].value, &*witness.message), ("16384", "divisor `x * 4` is 0"));
}

#[test]
fn what_is_not_exact_is_abandoned() {
    let source = "int main(void) {\n  int x;\n  __asm__(\"\" : \"=r\"(x));\n  return 1 / x;\n}";
    let report = project(source, "").run(SEARCH).exits(1).report();
    assert_eq!(report.alarms[0].witness, None);
    assert!(report.notices.iter().any(|own| own.contains("main.c:4, where it meets assembly")), "{:?}", report.notices);
    let source = "static char c;\nint main(void) { return 1 / ((unsigned long)&c >> 4 & 1); }";
    assert_eq!(lines(source, ""), [vec![], vec![2]]);
}

#[test]
fn a_handler_starts_only_where_it_may() {
    let source = "void lock(void), unlock(void);
volatile unsigned n = 1;
void on_timer(void) { n = n * 3 % 4 ^ 3; }
int main(void) {
  for (unsigned sum = 0;; sum = 0) {
    lock();
    unsigned square = n * n;
    if (square % 4) sum += 8 / n;
    unlock();
    if (n) sum += 8 / n;
  }
}";
    let config = "[environment]\ninterrupts = [{ handler = \"on_timer\" }]\nsoftware-volatiles = [\"n\"]\n\
                  critical-section = { enter = \"lock\", leave = \"unlock\" }";
    assert_eq!(lines(source, config)[0], [10]);
}

#[test]
fn arguments_and_functions_with_no_body_are_reproduced() {
    let source = "#include <stdlib.h>
struct reply { short code; float gain; };
int ask(struct reply *reply);
static int table[4];
int parse(const char *text, unsigned char index) {
  struct reply reply;
  if (text[0] != 'G' || ask(&reply) != 7 || reply.code != -300 || malloc(1)) return 0;
  return table[index];
}";
    let errors = reproduced(&project(source, "entry = \"parse\""));
    assert!(errors.contains("main.c:9:10: runtime error: index 4 out of bounds"), "{errors}");
}

#[test]
fn step_functions_are_reproduced() {
    let source = "int level;\nstatic int total, seen[3];\nvoid init(void) { total = 1; }
void slow(void) { total += level; seen[total / 10] = 1; }";
    let config = "environment.inputs.level = [0, 9]\nenvironment.max-ticks = 50\n\
                  [steps]\ninit = \"init\"\nperiodic = [{ function = \"slow\", period = 4, offset = 1 }]";
    let errors = reproduced(&project(source, config));
    assert!(errors.contains("main.c:5:35: runtime error: index 3 out of bounds"), "{errors}");
}

#[test]
fn the_planted_bugs_of_some_cases_are_reproduced() {
    let cases = ["control/rounding_drift.c", "parsers/common_exit.c", "shape/list_reverse.c", "parsers/reply_text.c"];
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut script = Command::new(root.join("scripts/measure-witnesses"));
    script.args(["--sextant", env!("CARGO_BIN_EXE_sextant"), "--steps=300000", "--share=100"]);
    let run = Run::of(script.args(cases).current_dir(root.join("tests/cases"))).exits(0);
    assert!(run.out.starts_with("5 of 5 planted bugs"), "{}", run.out);
}
