//! Remedies, and `sextant suggest`.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use sextant_report::{CauseKind, Report};

use crate::{Folder, Run, command, run_in};

fn folder(source: &str) -> Folder {
    Folder::with(&[("a.c", source), ("sextant.toml", "sources = ['a.c'] # mine\n")])
}

fn check(folder: &Folder, flags: &[&str]) -> Report {
    Run::of(command(folder.path(), "check --format json").args(flags)).report()
}

/// The setting and the alarms of each remedy, once a run with that setting has left just the other alarms.
fn remedies(source: &str, flags: &[&str]) -> Vec<(String, Vec<usize>)> {
    let folder = folder(source);
    let report = check(&folder, flags);
    for remedy in &report.remedies {
        let others = report.alarms.iter().enumerate().filter(|own| !remedy.alarms.contains(&own.0));
        let left = check(&folder, &[flags, &["--set", &remedy.settings[0]]].concat()).alarms;
        assert!(others.map(|own| own.1.place()).eq(left.iter().map(|own| own.place())), "{remedy:?}");
        let help = report.alarms[*remedy.alarms.last().unwrap()].help.as_ref().unwrap();
        assert_eq!(help.contains("vouch"), remedy.is_assumption, "{help}");
    }
    report.remedies.into_iter().map(|own| (own.settings.concat(), own.alarms)).collect()
}

const TABLE: &str = "volatile unsigned short adc; int t[9];
    int main(void) { int i = adc / 128; int low = t[i]; return low ^ t[i + 1]; }";

#[test]
fn each_alarm_gets_the_widest_range_that_removes_it_with_the_count() {
    let range = |max, alarms: &[usize]| (format!("environment.inputs.adc=[0, {max}]"), alarms.to_vec());
    assert_eq!(remedies(TABLE, &[]), [range(1023, &[0, 1]), range(1151, &[0])]);
    let alarms = check(&folder(TABLE), &[]).alarms;
    for (alarm, (max, count)) in alarms.iter().zip([(1151, 1), (1023, 2)]) {
        let offer = format!("`adc = [0, {max}]` under `[environment.inputs]` removes this alarm ({count} in all)");
        assert!(alarm.help.as_ref().unwrap().contains(&offer), "{alarm:#?}");
    }
}

#[test]
fn each_kind_of_setting_is_found() {
    let cases = [
        ("volatile int v; int main(void) { int x = v; return x * x; }", "environment.inputs.v=[-32768, 32767]"),
        ("volatile float v; int main(void) { return v * 2 < 1; }", "environment.inputs.v=[-1e38, 1e38]"),
        ("int t[4]; int main(int count, char **words) { return t[count]; }", "start.arguments.count=["),
        (
            "#include <sextant.h>\nint n; int main(void) { for (;;) { n += 2; __sextant_tick(); } }",
            "environment.max-ticks=536870911",
        ),
        (
            "volatile unsigned v; int t[40];
            int main(void) { for (int i = 0; i < 40; i++) t[i] = i; t[v % 32] = 7; return 6 / t[3]; }",
            "memory.weak-update-cells=40",
        ),
        (
            "int main(void) { *(volatile int *)0x4000 = 1; *(volatile char *)0x5000 = 2; }",
            "environment.mmio=[{ start = 0x4000, size = 0x4 }, { start = 0x5000, size = 0x1 }]",
        ),
    ];
    for (source, setting) in cases {
        let found = remedies(source, &[]);
        assert!(found.len() == 1 && found[0].0.starts_with(setting), "{source}\n{found:?}");
    }
}

#[test]
fn a_setting_that_hides_an_alarm_or_brings_another_is_no_remedy() {
    for source in [
        // Every range that removes the alarm leaves its code unreached.
        "volatile unsigned char v; int t[4]; int main(void) { int i = v; return i > 9 ? t[i] : 0; }",
        // It leaves the call that fails unreached.
        "volatile unsigned char v; int t[4]; int get(int i) { return t[i]; }
        int main(void) { int i = v; return i > 9 ? get(i) : get(0); }",
        // Another error lies behind it.
        "int main(void) { return 6 / *(volatile int *)0x4000; }",
    ] {
        let report = check(&folder(source), &["--advice", "50"]);
        assert!(report.alarms.len() == 1 && report.remedies.is_empty(), "{source}\n{:?}", report.remedies);
        assert!(!report.alarms[0].help.as_ref().unwrap().contains(" = "), "{:#?}", report.alarms);
    }
}

#[test]
fn the_planted_bug_of_cruise_is_not_told_as_lost_precision() {
    let cruise = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("examples/cruise");
    let report = run_in(&cruise, "check -DPLANT_BUG --format json").exits(1).report();
    assert!(report.remedies.is_empty() && report.alarms[0].help.as_ref().unwrap().contains("a real error"));
    assert!(report.causes.iter().all(|cause| !matches!(cause.kind, CauseKind::Join | CauseKind::Widening)));
}

/// Its analysis costs more than the default budget of remedies.
const COSTLY: &str = "volatile int v; unsigned n;
    int main(void) { for (int i = 0; i < 60000; i++) n += i; int x = v; return x * x; }";

#[test]
fn the_budget_decides_how_much_is_tried() {
    let is_referred = |report: &Report| report.notices.iter().any(|own| own.contains("`sextant suggest`"));
    let (cheap, costly) = (check(&folder(TABLE), &["--advice", "off"]), check(&folder(COSTLY), &[]));
    assert!(!is_referred(&cheap) && is_referred(&costly));
    for report in [cheap, costly] {
        assert!(report.remedies.is_empty() && !report.alarms[0].help.as_ref().unwrap().contains(" = "));
    }
    assert_eq!(remedies(&COSTLY.replace("x * x", "x + 1"), &["--advice", "1"]).len(), 1);
    let widest = remedies(&COSTLY.replace("60000", "0"), &["--advice", "60"]);
    assert_eq!(widest, [("environment.inputs.v=[-46340, 46340]".into(), vec![0])]);
    folder(TABLE).run("check --advice much").refused_with(&["`auto`, `off` or a number"]);
}

#[test]
fn an_interrupt_during_the_trials_leaves_a_whole_report() {
    let folder = folder(&COSTLY.replace("60000", "900000"));
    let mut command = command(folder.path(), "check --format json --advice 999 --log sextant::advice=info");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("sextant::advice")));
    assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let report: Report = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), report.alarms.len(), &report.incomplete), (Some(1), 1, &None));
    assert!(report.notices.iter().any(|own| own.contains("remedies was stopped: interrupted")), "{report:#?}");
}

#[test]
fn suggest_combines_ranges_widens_them_and_marks_the_assumptions() {
    let folder = folder(
        "volatile int a, b; volatile unsigned v; int t[40];
        int main(void) {
          int x = a, y = b;
          for (int i = 0; i < 40; i++) t[i] = i;
          t[v % 32] = 7;
          return x * y ^ 6 / t[3];
        }",
    );
    let patch = folder.run("suggest --most 1").exits(0).out;
    assert!(patch.contains("+weak-update-cells = 40") && !patch.contains("Assumption"), "{patch}");
    assert_eq!(folder.read("sextant.toml"), "sources = ['a.c'] # mine\n");

    let summary = folder.run("suggest --apply").exits(0).err;
    assert!(summary.contains("removes 2 of the alarms"), "{summary}");
    let text = folder.read("sextant.toml");
    assert!(text.starts_with("sources = ['a.c'] # mine\n") && text.matches("# Assumption").count() == 2, "{text}");
    assert!(text.contains("a = [-46341, 46341]") && text.contains("b = [-46340, 46340]"), "{text}");
    folder.run("check").exits(0);
    let again = folder.run("suggest").exits(0);
    assert!(again.out.is_empty() && again.err.contains("no alarm"), "{again:?}");
}

#[test]
fn suggest_refuses_a_file_that_it_would_damage() {
    let folder = folder(TABLE);
    folder.run("suggest -o sextant.toml").refused_with(&["would overwrite"]);
    folder.write("sextant.toml", b"# 20 \xb0C\nsources = ['a.c']\n");
    folder.run("suggest --apply").refused_with(&["not UTF-8"]);
}
