//! Long runs: progress, the profile, limits, signals and crashes.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use sextant::analysis::monitor::Monitor;
use sextant::analysis::{Extras, analyze_with};
use sextant::config::Config;
use sextant_report::{Report, Verdict};

use super::{Folder, command};

/// Unrolling its loop takes hours with this budget, and it then divides by zero.
pub const ENDLESS: &str = "int main(void) {
    unsigned long long s = 1;
    for (unsigned long long i = 0; i < 1000000000000; i++) s = s * 3 + i;
    return 100 / (int)(s & 1);
}";
pub const BUDGET: &str = "--set iteration.exact-steps=1000000000000000";

/// A run whose standard error is read while it goes on. It is killed if a test fails.
pub struct Live(Child, BufReader<ChildStderr>);

impl Live {
    pub fn start(folder: &Folder, line: &str) -> Live {
        let mut child = command(folder.path(), line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let errors = BufReader::new(child.stderr.take().unwrap());
        Live(child, errors)
    }

    pub fn line_with(&mut self, part: &str) -> String {
        let found = self.1.by_ref().lines().map(Result::unwrap).find(|line| line.contains(part));
        found.unwrap_or_else(|| panic!("the run ended with no {part:?}"))
    }

    pub fn end_by(&mut self, signal: &str) -> Option<i32> {
        let kill = format!("kill -{signal} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn saved(folder: &Folder) -> Report {
    serde_json::from_str(&folder.read("r.json")).unwrap()
}

#[test]
fn an_interrupt_or_a_crash_replaces_the_report_with_an_incomplete_one() {
    let folder = Folder::with(&[("main.c", ENDLESS)]);
    for signal in ["INT", "TERM", "SEGV", "ABRT"] {
        folder.write("r.json", "an earlier proof");
        let mut run = Live::start(&folder, &format!("check main.c -o r.json --progress lines {BUDGET}"));
        run.line_with("analyzing");
        assert_eq!(run.end_by(signal), Some(3));
        let report = saved(&folder);
        assert_eq!(report.verdict, Verdict::Incomplete);
        assert!(report.incomplete.unwrap().contains(&format!("SIG{signal}")));
    }
}

#[test]
fn a_limit_holds_while_clang_is_at_work() {
    let doublings: String = (1..40).map(|n| format!("#define M{n} M{0} M{0}\n", n - 1)).collect();
    let folder = Folder::with(&[("main.c", &format!("#define M0\n{doublings}M39 int main(void) {{}}"))]);
    let reason = folder.run("check main.c --format json --set limits.seconds=1").exits(3).report().incomplete.unwrap();
    assert!(reason.contains("limits.seconds") && reason.contains("reading the sources"), "{reason}");
}

#[test]
fn near_a_limit_precision_is_shed_and_no_error_is_lost() {
    let folder = Folder::with(&[("main.c", ENDLESS)]);
    let run = folder.run(&format!("check main.c --format json {BUDGET} --set limits.seconds=8")).exits(1);
    assert_eq!(run.report().alarms[0].line, 4);
    assert!(run.report().shed.unwrap().contains("limits.seconds") && run.err.contains("precision was shed"));
    let strict = format!("check main.c --format json {BUDGET} --set limits.seconds=1 --set limits.shed=false");
    assert_eq!(folder.run(&strict).exits(3).report().shed, None);
}

#[test]
fn progress_names_the_loop_the_pass_and_what_is_unstable() {
    // The first passes are short, and one in which `phase` may be 5 is endless.
    let calls: String = (1..50).map(|n| format!("void f{n}(void) {{ f{0}(); f{0}(); }} ", n - 1)).collect();
    let main = "int main(void) { for (;;) { if (phase == 5) f49(); if (in) phase++; } }";
    let text = format!("volatile int in; unsigned phase, n; void f0(void) {{ n++; }} {calls}\n{main}");
    let folder = Folder::with(&[("main.c", &text)]);
    let line = Live::start(&folder, "check main.c --progress lines").line_with("unstable");
    assert!(
        line.contains(" MB] analyzing the loop at main.c:2, pass ") && line.ends_with("1 unstable: phase"),
        "{line}"
    );
}

#[test]
fn a_profile_names_functions_and_domains_and_changes_no_result() {
    let text = "volatile short in; int busy(int a, int b) { return a < b ? b - a : a - b; }
        int main(void) { int s = 0; for (int i = 0; i < 1500; i++) s = busy(s, in) / 2; return s; }";
    let folder = Folder::with(&[("main.c", text)]);
    let [plain, profiled] = ["", " --profile"].map(|flag| folder.run(&format!("check main.c --format json{flag}")));
    assert_eq!((&plain.out, &*plain.err), (&profiled.out, ""));
    for part in ["Time by phase", "%  busy\n", "%  symbolic"] {
        assert!(profiled.err.contains(part), "{}", profiled.err);
    }
}

#[test]
fn shedding_the_domains_adds_alarms_and_loses_none() {
    let text = "volatile signed char in; float y1, y2; int t[10];
        int main(void) {
          for (int i = 0;; i = (i + 1) % 11) {
            float y = in + 1.5f * y1 - 0.7f * y2;
            y2 = y1, y1 = y;
            t[i] = 1;
          }
        }";
    let folder = Folder::with(&[("main.c", text)]);
    let options = sextant_frontend::Options { sources: vec![folder.path().join("main.c")], ..Default::default() };
    let program = sextant_frontend::load(&options).unwrap().program;
    let mut config = Config::default();
    (config.limits.seconds, config.iteration.unroll) = (Some(10_000), false);
    let lines_after = |seconds| {
        let mut monitor = Monitor::default();
        monitor.start -= Duration::from_secs(seconds);
        let extras = Extras { monitor: monitor.into(), ..Extras::default() };
        let report = analyze_with(&program, &config, &extras).unwrap();
        assert_eq!((report.verdict, report.shed.is_some()), (Verdict::Alarms, seconds > 0));
        report.alarms.iter().map(|alarm| alarm.line).collect::<BTreeSet<_>>()
    };
    assert_eq!([0, 5000, 8000].map(lines_after), [[6].into(), [6].into(), BTreeSet::from([4, 6])]);
}
