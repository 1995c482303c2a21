//! The inputs that alarms come from, and how the text form shortens a long list by them.

use sextant_report::{Report, RootCause};

use crate::Folder;

/// A number is parsed from a port, and settings are copied from a memory byte by byte.
const MACHINE: &str = "volatile unsigned char port, memory;
struct { float gain[2], limit; unsigned char poles; } settings;
float out[12]; char table[100]; int speed;
static float parse(void) {
  float value = port;
  while (port == '0') value *= 10;
  return value;
}
static void load(unsigned char *to, int size) { while (size--) *to++ = memory; }
static void move(float x) {
  out[0] = x * x;
  out[1] = x * 3;
  out[2] = x * 4;
  out[3] = x * 5;
  out[4] = x * 6;
  out[5] = x * 7;
  out[6] = x * 8;
  out[7] = x * 9;
}
int main(void) {
  load((unsigned char *)&settings, sizeof settings);
  for (;;) {
    move(parse());
    out[8] = settings.gain[port & 1] * 2;
    out[9] = settings.limit * settings.limit;
    speed = 6000 / (32 / (settings.poles + 1));
    int position = (port & 15) << 4 | (port & 15);
    table[position] = 1;
  }
}";

fn conditions(cause: &RootCause) -> Vec<&str> {
    cause.checks.iter().map(|check| &*check.condition).collect()
}

fn cause_at(report: &Report, line: u32) -> &RootCause {
    let has_line = |cause: &&RootCause| cause.alarms.iter().any(|&index| report.alarms[index].line == line);
    report.root_causes.iter().find(has_line).unwrap_or_else(|| panic!("line {line}: {:#?}", report.root_causes))
}

#[test]
fn alarms_come_under_their_input_with_the_checks_that_are_missing_also_through_summaries() {
    for budget in [5000, 0] {
        let line = format!("check a.c --format json --set iteration.call-budget={budget}");
        let report = Folder::with(&[("a.c", MACHINE)]).run(&line).exits(1).report();
        let parsed = cause_at(&report, 11);
        assert_eq!((parsed.line, parsed.alarms.len(), &parsed.inputs[..]), (6, 9, &["the input `port`".into()][..]));
        assert_eq!(conditions(parsed), ["`value` is bounded"]);

        let loaded = cause_at(&report, 24);
        assert_eq!((loaded.line, &loaded.inputs[..]), (9, &["the input `memory`".into()][..]));
        for wanted in ["`settings.gain[]` is finite and bounded", "`settings.limit` is finite and bounded"] {
            assert!(conditions(loaded).contains(&wanted), "{loaded:#?}");
        }
        let direct: Vec<_> = loaded.checks.iter().filter(|check| check.is_direct).map(|own| &own.condition).collect();
        assert_eq!(direct, ["`settings.poles` is in [0, 31]"]);
        assert_eq!(conditions(cause_at(&report, 28)), ["`position` is in [0, 99]"]);
    }
}

#[test]
fn a_value_is_followed_from_a_handler() {
    let source = "volatile unsigned char port; unsigned char length; char text[16];
        void on_byte(void) { length = port; }
        int main(void) { for (;;) text[length] = 0; }";
    let line = "check a.c --format json --set environment.interrupts=[{handler='on_byte'}]";
    let report = Folder::with(&[("a.c", source)]).run(line).exits(1).report();
    let cause = cause_at(&report, 3);
    assert_eq!((cause.line, conditions(cause)), (2, vec!["`length` is in [0, 15]"]));
}

#[test]
fn what_no_input_reaches_has_no_root_cause() {
    let source = "volatile int port; int count; int main(void) { while (port) count++; }";
    let report = Folder::with(&[("a.c", source)]).run("check a.c --format json").exits(1).report();
    assert_eq!((report.alarms.len(), report.root_causes.len()), (1, 0));
}

#[test]
fn a_long_text_begins_with_the_likeliest_errors_and_tells_a_common_cause_once() {
    let folder = Folder::with(&[("a.c", MACHINE)]);
    let text = folder.run("check a.c --emit saved.json").exits(1).out;
    assert!(text.starts_with("warning[out-of-bounds]: index `position`"), "{text}");
    for wanted in [
        "warning[root-cause]: 9 alarms on 9 lines: `value` is computed from the input `port`",
        "a.c:6: `value` is bounded (9 alarms)",
        "a.c: 6, 11, 12, 13, 14, 15, 16, 17, 18\n",
        "Look at these first:\n  a.c:28: out-of-bounds in `main` unless `position` is in [0, 99]",
        "a.c:26: division-by-zero in `main` unless `settings.poles` is in [0, 31]",
    ] {
        assert!(text.contains(wanted), "no {wanted:?} in:\n{text}");
    }
    assert!(!text.contains("`x * 3") && folder.run("check a.c --format line").out.contains("`x * 3"), "{text}");
    assert_eq!(folder.run("report saved.json").exits(1).out, text);
}

#[test]
fn a_device_has_the_name_that_the_source_gives_it_and_a_check_fits_the_types() {
    let source = "#define DATA (*(volatile int *)0x4000)
        #define SAMPLE (*(volatile float *)0x4004)
        unsigned size; int next;
        int main(void) {
          int level = DATA;
          next = level + 1;
          float ratio = SAMPLE;
          size = (int)ratio;
        }";
    let line = "check a.c --format json --set environment.mmio=[{start=0x4000,size=8}]";
    let report = Folder::with(&[("a.c", source)]).run(line).exits(1).report();
    assert_eq!(cause_at(&report, 6).inputs, ["the device address 0x4000 (`DATA` at a.c:5)"]);
    assert_eq!(conditions(cause_at(&report, 6)), ["`level` is at most 2147483646"]);
    assert_eq!(conditions(cause_at(&report, 8)), ["`ratio` is in [-2147483648, 2147483647]"]);
}

#[test]
fn a_counter_is_no_root_cause_of_another_step() {
    let source = "volatile signed char port; int count;
        int main(void) { count = port; for (;;) if (port) count++; else count--; }";
    let report = Folder::with(&[("a.c", source)]).run("check a.c --format json").exits(1).report();
    assert_eq!((report.alarms.len(), report.root_causes.len()), (2, 0));
}
