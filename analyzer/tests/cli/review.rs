//! Baselines, justifications, saved reports and their comparison.

use std::fs;

use sextant_report::{Decision, Verdict};

use crate::Folder;

const PROGRAM: &str = "#include <assert.h>
volatile unsigned char a, b;
int t[4], get(int);
int main(void) {
  t[0] = 6 / a;
  t[1] = 6 / a;
  assert(b < 9);
  return t[b] / (get(1) & 1);
}
";

const REFORMATTED: &str = "#include <assert.h>\r\n\r\nvolatile unsigned char a,\r\n\tb;\r\nint t[4], get(int);\r\n\
    int\r\nmain (void)\r\n{\r\n  /* new */ t[2] = 0;\r\n  { t [0] =\r\n (6/a); } t[1]=6\r\n/a;\r\n  assert (b<9);\r\n\
    return t[ b ]\r\n / (get ( 1 ) & 0x1);\r\n}\r\n";

fn project() -> Folder {
    Folder::with(&[("src/main.c", PROGRAM), ("sextant.toml", "sources = ['src/*.c']\n")])
}

fn write(folder: &Folder, name: &str, text: &str) {
    fs::write(folder.path().join(name), text).unwrap();
}

#[test]
fn a_baseline_survives_reformatting_and_another_folder() {
    let folder = project();
    folder.run("check --write-baseline known.json").exits(0);
    let known = folder.read("known.json");
    write(&folder, "src/main.c", REFORMATTED);
    let report = crate::run_in(&folder.path().join("src"), "check main.c --baseline ../known.json --format json")
        .exits(0)
        .report();
    assert_eq!((report.verdict, report.alarms.len(), report.review.fixed), (Verdict::Alarms, 5, 0));
    folder.run("check --write-baseline known.json").exits(0);
    assert_eq!(folder.read("known.json"), known);
}

#[test]
fn a_baseline_hides_no_new_alarm() {
    let folder = project();
    write(&folder, "sextant.toml", "sources = ['src/*.c']\nreview.baseline = 'known.json'");
    folder.run("check").refused_with(&["known.json", "--write-baseline"]);
    folder.run("check --write-baseline known.json").exits(0);
    assert_eq!(folder.run("check --format line").exits(0).out, "");
    assert_eq!(folder.run("check --format line --no-baseline").exits(1).out.lines().count(), 5);
    write(&folder, "src/main.c", &PROGRAM.replace("  assert", "  t[1] = 6 / a;\n  assert"));
    let twin = folder.run("check --format line").exits(1).out;
    assert!(twin.starts_with("src/main.c:7:12: warning: ") && twin.ends_with(" [division-by-zero]\n"), "{twin}");
    write(&folder, "src/main.c", PROGRAM);
    let certain = folder.run("check --format line --set environment.inputs.a=[0,0]").exits(1).out;
    assert!(certain.starts_with("src/main.c:5:12: error: "), "{certain}");
    assert!(folder.run("check --set environment.inputs.a=[1,9]").exits(0).out.contains("2 gone from it"));
}

#[test]
fn a_justified_alarm_passes_and_is_not_proved() {
    let folder = project();
    let before = folder.run("check --format json").exits(1).report();
    let commented = PROGRAM
        .replace("  t[0]", "  /* sextant-justify(division-by-zero): never 0 */\n  t[0]")
        .replace("& 1);", "& 1); // sextant-justify(out-of-bounds, division-by-zero): tested elsewhere");
    write(&folder, "src/main.c", &commented);
    assert_eq!(folder.run("check --format line").exits(1).out.lines().count(), 2);
    let entries = format!(
        "sources = ['src/*.c']\n[[review.justifications]]\nfingerprint = '{}'\nreason = 'one'\n\
         [[review.justifications]]\nkind = 'assertion'\nfile = 'src/main.c'\nfunction = 'main'\nreason = 'two'\n",
        before.alarms[1].fingerprint
    );
    write(&folder, "sextant.toml", &entries);
    let after = folder.run("check --format json").exits(0).report();
    assert_eq!((after.verdict, after.checks, after.review.stale.len()), (Verdict::Alarms, before.checks, 0));
    let expected =
        Decision::Justification { reason: "two".into(), file: "sextant.toml".into(), line: 9, is_in_source: false };
    assert_eq!(after.alarms[2].accepted, Some(expected));
    assert!(folder.run("check").out.contains("Not proved: 5 alarms"));

    let safe = "check --format line --set environment.inputs.a=[1,9]";
    let stale = folder.run(safe).exits(0).out;
    assert!(stale.starts_with("src/main.c:5:1: warning") && stale.contains("\nsextant.toml:4:1: warning"), "{stale}");
    folder.run(&format!("{safe} --set review.fail-on-stale=true")).exits(1);
}

#[test]
fn a_bad_justification_is_refused_with_its_line() {
    for (comment, cause) in [
        ("(assertion)", "needs a reason"),
        ("(assertion): ...", "needs a reason"),
        ("(assertion): REASON", "needs a reason"),
        (": fine", "kind of alarm"),
        ("(asertion): fine", "did you mean `assertion`"),
    ] {
        let source = format!("\nint main(void) {{}} /* sextant-justify{comment} */");
        Folder::with(&[("a.c", &source)]).run("check a.c").refused_with(&["a.c:2", cause]);
    }
    for (entry, cause) in [
        ("fingerprint = 'a'", "missing key `reason`"),
        ("fingerprint = 'a', reason = ' '", "needs a reason"),
        ("kind = 'assertion', reason = 'all of them'", "needs a `fingerprint`"),
    ] {
        let text = format!("\nreview.justifications = [{{ {entry} }}]");
        Folder::with(&[("sextant.toml", &text)]).run("check").refused_with(&["sextant.toml:2", cause]);
    }
}

#[test]
fn a_saved_report_gives_the_same_forms_without_the_sources() {
    let folder = project();
    let forms = ["text", "line", "json", "sarif", "junit", "html"];
    let emissions: String = forms.iter().map(|form| format!(" --emit {form}=out.{form}")).collect();
    assert_eq!(folder.run(&format!("check{emissions}")).exits(1).out, folder.read("out.text"));
    folder.run("check -o plain.json").exits(1);
    write(&folder, "src/main.c", "something else\n\n\n\nsomething else");
    for form in forms {
        assert_eq!(
            folder.run(&format!("report out.json --format {form}")).exits(1).out,
            folder.read(&format!("out.{form}"))
        );
    }
    assert!(!folder.run("report plain.json").exits(1).out.contains("something else"));
    folder.run("report plain.json --baseline out.json").exits(0);
}

#[test]
fn a_report_records_its_settings_and_every_header() {
    let folder = Folder::with(&[("a.c", "#include \"n.h\"\nint main(void) { return N; }"), ("n.h", "#define N 1")]);
    let evidence =
        folder.run("check a.c --format json -DX --disable octagons --set limits.seconds=0x20").report().evidence;
    assert_eq!((&*evidence.version, &evidence.flags[..]), (env!("CARGO_PKG_VERSION"), &["-DX".to_owned()][..]));
    let settings = evidence.settings();
    let keys = ["limits.seconds", "domains.octagons.enabled", "iteration.unroll", "checks.assertion", "sources"];
    assert_eq!(keys.map(|key| &*settings[key]), ["32", "false", "true", "true", "[\"a.c\"]"]);
    assert!(evidence.inputs.iter().any(|input| input.file.ends_with("n.h")), "{evidence:?}");
}

#[test]
fn diff_tells_new_from_fixed_and_moved() {
    let folder = project();
    folder.run("check -o old.json");
    write(&folder, "src/main.c", REFORMATTED);
    folder.run("check -o new.json --set environment.inputs.a=[1,9]");
    let out = folder.run("diff old.json new.json").exits(0).out;
    for part in [
        "0 new, 2 fixed, 0 with another status, 3 unchanged",
        "environment.inputs.a: unset -> [1,9]",
        "changed: src/main.c",
    ] {
        assert!(out.contains(part), "no {part:?} in:\n{out}");
    }
    let json: serde_json::Value =
        serde_json::from_str(&folder.run("diff new.json old.json --format json").exits(1).out).unwrap();
    assert_eq!(json["new"][1]["line"], 6);
}

#[test]
fn bad_files_and_clashing_outputs_are_refused() {
    let folder = project();
    folder.run("check -o r.json --write-baseline known.json");
    write(&folder, "newer.json", r#"{"schema": 2}"#);
    write(&folder, "forged.json", &folder.read("r.json").replace(r#""verdict": "alarms""#, r#""verdict": "proved""#));
    for (line, cause) in [
        ("report sextant.toml", "not a report"),
        ("report known.json", "not a report"),
        ("report newer.json", "newer Sextant"),
        ("report forged.json", "contradicts"),
        ("report r.json -o r.json", "would overwrite"),
        ("diff r.json absent.json", "absent.json"),
        ("check --baseline newer.json", "newer Sextant"),
        ("check --baseline known.json -o known.json", "would overwrite"),
        ("check -o a.html --emit ./a.html", "two outputs"),
        ("check --emit json=-", "two outputs"),
        ("check --emit pdf=a.pdf", "FORMAT=FILE"),
        ("explain out-of-bound", "did you mean `out-of-bounds`"),
        ("profile defaults", "did you mean `default`"),
    ] {
        folder.run(line).refused_with(&[cause]);
    }
}
