//! Explanations, and the ranges of variables.

use sextant_report::{Alarm, CauseKind, Report};

use crate::Folder;

fn report(source: &str, flags: &str) -> Report {
    let source =
        format!("#include <assert.h>\n#include <stdlib.h>\n#include <string.h>\n#include <sextant.h>\n{source}");
    Folder::with(&[("a.c", &source)]).run(format!("check a.c --format json {flags}").trim_end()).report()
}

fn lines(alarm: &Alarm) -> Vec<u32> {
    // The four headers come first.
    let mut lines: Vec<u32> = alarm.why.iter().map(|step| step.line - 4).collect();
    lines.dedup();
    lines
}

#[test]
fn each_cause_is_found_with_its_advice() {
    use CauseKind::*;
    let cases = [
        (Input, "in = [0, 31]", "volatile unsigned char in; int t[4]; int main(void) { int i = in; return t[i / 8]; }"),
        (Input, "a driver", "int main(int count, char **words) { return 6 / count; }"),
        (Input, "narrow the range", "int main(void) { int x = __sextant_range_int(0, 9); assert(x + 1 < 7); }"),
        (Input, "narrow the range", "int main(void) { return 6 / (int)__sextant_range_float(0, 1); }"),
        (NoBody, "get.returns = [1, 255]", "unsigned char get(void); int main(void) { return 6 / get(); }"),
        (NoBody, "defines `get`", "void get(int *); int main(void) { int x = 1; get(&x); return 6 / x; }"),
        (NoBody, "defines it", "extern int gain; int main(void) { return 6 / gain; }"),
        (
            Widening,
            "max-ticks",
            "int n; void step(void) { n++; } int main(void) { for (;;) { step(); __sextant_tick(); } }",
        ),
        (Widening, "saturate it", "volatile int v; int main(void) { int n = 0; again: n += 3; if (v) goto again; }"),
        (
            Join,
            "test the value",
            "volatile int v; int s; void set(void) { if (v) s = -3 - (v & 15); else s = 4 + (v & 15); }
            int main(void) { s = 1; while (v) set(); return 6 / s; }",
        ),
        (
            SummarizedArray,
            "copy the element",
            "volatile int v; int t[40];
            int main(void) { t[8 + (v & 31)] = 9 + (v & 15); t[v & 31] = 1; return 6 / (t[3] - 5); }",
        ),
        (Allocation, "malloc-may-fail", "int main(void) { int *p = malloc(4); *p = 1; }"),
        (Lifetime, "live longer", "int main(void) { int *p = malloc(4); if (!p) return 0; free(p); return *p; }"),
        (Lifetime, "live longer", "int *f(void) { int x = 1; return &x; } int main(void) { return *f(); }"),
        (Unwritten, "every path", "volatile int v; int main(void) { int x; if (v) x = 1; return x; }"),
        (Value, "test the pointer", "int *p; int main(void) { return *p; }"),
    ];
    for (kind, advice, source) in cases {
        let report = report(source, "");
        let alarm = report.alarms.first().unwrap_or_else(|| panic!("no alarm in {source}"));
        let found = alarm.cause.map(|cause| report.causes[cause].kind);
        assert!(found == Some(kind) && alarm.help.as_ref().unwrap().contains(advice), "{source}\n{alarm:#?}");
    }
}

#[test]
fn a_value_is_followed_in_its_own_context_through_structs_and_pointers() {
    let source = "volatile unsigned char good, bad;
        struct pair { int a, b; };
        int same(int x) { return x; }
        void fill(struct pair *p) {
          p->b = same(bad);
          p->a = same(good);
        }
        int main(void) {
          struct pair one = {1, 1}, two;
          fill(&one);
          memcpy(&two, &one, sizeof one);
          one.b = good;
          return 6 / two.b;
        }";
    let alarm = &report(source, "").alarms[0];
    assert_eq!(lines(alarm), [5, 3, 5, 11], "{alarm:#?}");
    assert!(alarm.why.iter().all(|step| !step.message.contains("good")), "{alarm:#?}");
}

#[test]
fn an_unrolled_loop_is_told_in_a_few_steps() {
    let source = "int t[9][70];
        int main(void) {
          for (int i = 0; i < 9; i++)
            for (int j = 0; j <= 70; j++) t[i][j] = 1;
        }";
    let steps: Vec<_> = report(source, "").alarms[0].why.iter().map(|step| step.message.clone()).collect();
    assert_eq!(steps, ["`j` gets `0`", "`j` gets `j + 1`: 1", "`j` gets `j + 1`: 2", "`j` gets `j + 1`: 70"]);
}

#[test]
fn alarms_with_one_cause_are_grouped_and_its_advice_removes_them() {
    let source = "volatile unsigned char in, other; int t[4];
        int main(void) {
          t[in] = 1;
          t[0] = 6 / other;
          return t[in];
        }";
    let causes = report(source, "").causes;
    assert_eq!(causes.iter().map(|cause| &cause.alarms[..]).collect::<Vec<_>>(), [&[0, 2][..], &[1]]);
    let text = Folder::with(&[("a.c", source)]).run("check a.c").out;
    assert!(text.contains("`in = [0, 3]`") && text.contains("2 alarms: a.c:1: the input `in`"), "{text}");
    assert!(text.find("same cause as the alarm at a.c:3") < text.find("division-by-zero"), "{text}");
    assert_eq!(report(source, "--set environment.inputs.in=[0,3]").alarms.len(), 1);
}

#[test]
fn globals_have_every_value_that_they_ever_hold() {
    let source = "struct channel { short gain; float level; unsigned mode : 3; } channels[100];
        union { unsigned word; unsigned char bytes[4]; } pun;
        int brief = 2, copied[2], scrambled, counter, *pointer; const int limit = 7; int unused = -1;
        volatile unsigned char in; volatile int out;
        void touch(int *);
        int main(void) {
          static const int source[2] = {-4, 11};
          brief = 90; brief = 3;
          channels[in % 100].gain = -limit;
          channels[5].level = 0.5f; channels[6].mode = 5;
          pun.word = 0x01020304;
          memcpy(copied, source, sizeof copied);
          touch(&scrambled);
          pointer = &counter;
          for (;;) { if (++*pointer > 99999) counter = 0; out = in / 2; }
        }";
    let globals = report(source, "--details").globals.unwrap();
    let global = |name: &str| globals.iter().find(|global| global.name == name).unwrap_or_else(|| panic!("no {name}"));
    for (name, values) in [
        ("brief", "[2, 90]"),
        ("channels[].gain", "[-7, 0]"),
        ("channels[].level", "[0.0, 0.5]"),
        ("channels[].mode", "[0, 5]"),
        ("pun.bytes[]", "[0, 4]"),
        ("copied[]", "[-4, 11]"),
        ("scrambled", "[-2147483648, 2147483647]"),
        ("counter", "[0, 100000]"),
        ("pointer", "null or the address of `counter`"),
        ("limit", "7"),
        ("unused", "-1"),
        ("in", "[0, 255]"),
    ] {
        assert_eq!(global(name).values, values, "{name}");
    }
    assert_eq!(global("out").written.unwrap().to_string(), "[0, 127]");
}

#[test]
fn an_annotation_covers_every_visit_and_details_change_no_result() {
    let source = "volatile unsigned char in; int last;
        int twice(int x) { return 2 * x; }
        int main(void) {
          for (int i = 0; i < 30000; i++) last = twice(i);
          last = twice(-in);
          return 6 / last;
        }";
    let (plain, detailed) = (report(source, ""), report(source, "--details"));
    assert_eq!((&plain.alarms, plain.checks, plain.returns), (&detailed.alarms, detailed.checks, detailed.returns));
    let notes = &detailed.sources.iter().find(|source| source.file == "a.c").unwrap().annotations;
    let values =
        |name: &str| notes.iter().filter(|note| note.expression == name).map(|note| &*note.values).collect::<Vec<_>>();
    assert_eq!(values("x"), ["[-255, 29999]"; 2]);
    assert_eq!(values("last"), ["[0, 59998]", "[-510, 0]", "[-510, 0]"]);
}

#[test]
fn details_leave_the_course_of_the_analysis_as_it_is() {
    let cases = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/cases");
    for case in ["control/moving_averages.c", "handwritten/conservation.c"] {
        let [plain, detailed] = ["--format text", "--details"].map(|flag| {
            let run =
                Folder::with(&[]).run(&format!("check {cases}/{case} -I{cases} {flag} --log sextant::loop=debug"));
            let passes = run.err.lines().filter_map(|line| Some(line.split_once("sextant::loop")?.1.to_owned()));
            (passes.collect::<Vec<_>>(), run.out)
        });
        assert!(!plain.0.is_empty() && plain == detailed, "{case}");
    }
}

fn causes(source: &str, flags: &str) -> Vec<(CauseKind, String, usize)> {
    report(source, flags).causes.into_iter().map(|cause| (cause.kind, cause.message, cause.alarms.len())).collect()
}

#[test]
fn what_follows_from_a_float_out_of_bounds_has_its_cause() {
    let source = "typedef struct { float x, y; } Pair; Pair first = {1, 1}, second = {1, 1}; int t[9];
        static Pair scaled(Pair p, float by) { return (Pair){(p.x + p.y) * by, (p.x - p.y) * by}; }
        int main(void) {
          for (;;) {
            first = scaled(first, __sextant_range_float(1, 2));
            float gain = __sextant_range_float(1, 3), copy = first.y * gain;
            t[(int)(copy * copy) / 100000] = 1;
            second = scaled(second, gain);
            t[0] = second.y;
          }
        }";
    let report = report(source, "");
    let cause = |alarm: &Alarm| &report.causes[alarm.cause.unwrap()];
    assert!(report.causes.len() == 2 && report.alarms.len() > 6, "{:#?}", report.causes);
    for alarm in report.alarms.iter().filter(|alarm| alarm.function == "main") {
        let name = if alarm.line - 4 < 8 { "`first`" } else { "`second`" };
        assert!(cause(alarm).kind == CauseKind::Widening && cause(alarm).message.starts_with(name), "{alarm:#?}");
        assert!(alarm.why.iter().any(|step| step.message.starts_with(name)), "{alarm:#?}");
    }
}

#[test]
fn what_follows_from_a_failed_check_has_the_cause_of_that() {
    let source = "int main(void) {
          float gain = __sextant_range_float(2, 3), ratio = 1 / (float)__sextant_range_float(-1, 1);
          float more = ratio * gain;
          return (int)(more * more + gain);
        }";
    let report = report(source, "");
    assert!(report.alarms.len() > 3 && report.causes.len() == 1, "{:#?}", report.causes);
    assert_eq!((report.causes[0].kind, report.causes[0].line - 4), (CauseKind::Value, 2));
    let source = source.replace("(float)__sextant_range_float(-1, 1)", "(float)in");
    let found = causes(&format!("volatile signed char in; {source}"), "");
    assert!(matches!(&found[..], [(CauseKind::Input, _, 3..)]), "{found:?}");
}

#[test]
fn a_returned_compound_literal_is_a_value() {
    let source = "typedef union { float all[2]; struct { float x, y; } axis; } V; volatile int v;
        static V get(V in) { if (v) return (V){.all = {0, 0}}; return in; }
        int main(void) { V r = get((V){{1, 2}}); return 6 / r.axis.x > 1; }";
    let alarm = &report(source, "").alarms[0];
    assert!(alarm.why.iter().all(|step| step.cause != Some(CauseKind::NoBody)), "{alarm:#?}");
    assert!(alarm.why[0].message.starts_with("`get` returns"), "{alarm:#?}");
}

#[test]
fn the_advice_on_a_volatile_local_removes_its_alarms() {
    let source = "int main(void) { volatile float gain = 2; float y = gain * 3; return (int)(y * y); }";
    assert!(matches!(&causes(source, "")[..], [(CauseKind::Input, text, 2..)] if text.contains("local `gain`")));
    let advice = "`environment.software-volatiles = [\"gain\"]`";
    assert!(report(source, "").alarms.iter().all(|alarm| alarm.help.as_ref().unwrap().contains(advice)));
    assert_eq!(causes(source, "--set environment.software-volatiles=[\"gain\"]"), []);
}
