use serde_json::json;
use sextant_ir::AlarmKind;
use sextant_report::text::{self, Colour};
use sextant_report::*;

fn alarm(file: &str, line: u32, column: u32) -> Alarm {
    let message = "divisor `dt` may be zero: it is in [0, 5]".into();
    let alarm = Alarm::new(AlarmKind::DivisionByZero, Status::Possible, (file.into(), line, column), message);
    Alarm { function: "step".into(), ..alarm }
}

fn frame(function: &str, line: u32) -> Frame {
    Frame { function: function.into(), file: "main.c".into(), line }
}

fn report(alarms: Vec<Alarm>) -> Report {
    Report { verdict: Verdict::Alarms, alarms, incomplete: None, ..Report::incomplete(String::new()) }
}

fn observation(min: Bound, max: Bound, nan: bool) -> Observation {
    Observation { file: "pid.c".into(), line: 9, expression: "x".into(), min, max, nan }
}

fn as_text(report: &Report, colour: Colour) -> String {
    let mut out = Vec::new();
    text::write(report, colour, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn as_json(report: &Report) -> String {
    let mut out = Vec::new();
    json::write(report, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

/// The text of a report that is made for a file with this content, which is then called `pid.c`.
fn with_source(source: &[u8], make: impl FnOnce(&str) -> Report) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, source).unwrap();
    let path = file.path().to_str().unwrap();
    as_text(&make(path), Colour::Off).replace(path, "pid.c")
}

/// The characters of the excerpt that have a caret under them.
fn marked(text: &str) -> String {
    let lines: Vec<_> = text.lines().collect();
    let carets = lines.iter().position(|line| line.contains('^')).unwrap();
    lines[carets - 1].chars().zip(lines[carets].chars()).filter(|&(_, mark)| mark == '^').map(|(c, _)| c).collect()
}

#[test]
fn the_text_form() {
    let text = with_source(b"int step(int dt) {\n  total /= dt;\n  return total;\n}\n", |file| {
        let stretch = |first_line, last_line, statements, after_alarm| Unreachable {
            file: file.into(),
            function: "step".into(),
            first_line,
            last_line,
            statements,
            after_alarm,
        };
        Report {
            observations: vec![
                observation(Bound::Int(3), Bound::Int(3), false),
                observation(Bound::Float(-0.5), Bound::Float(1e300), true),
                observation(Bound::Float(f64::INFINITY), Bound::Float(f64::NEG_INFINITY), true),
            ],
            returns: Some(Range { min: Bound::Int(0), max: Bound::Int(1) }),
            coverage: Coverage { statements: 1000, reached: 997 },
            checks: Checks { total: 4, proved: 3 },
            assumptions: vec!["`read_adc` has no body".into()],
            unreachable: vec![stretch(3, 3, 1, Some(0)), stretch(7, 8, 2, None)],
            ..report(vec![Alarm {
                status: Status::Certain,
                message: "divisor `dt` is zero".into(),
                call_stack: vec![frame("main", 31)],
                help: Some("test it first".into()),
                ..alarm(file, 2, 9)
            }])
        }
    });
    assert_eq!(text, include_str!("report.txt"), "{text}");
}

#[test]
fn an_incomplete_report_claims_nothing() {
    let report = Report { checks: Checks { total: 5, proved: 5 }, ..Report::incomplete("out of time".into()) };
    let text = as_text(&report, Colour::Off);
    assert!(text.starts_with("Incomplete: out of time\n  Nothing is proved") && !text.contains("100%"), "{text}");
}

#[test]
fn the_caret_stays_under_its_token() {
    let long = [&b"x + ".repeat(100_000)[..], b"token", &b" + y".repeat(100_000)].concat();
    let accents = ["é".repeat(300).as_bytes(), b" token ", "é".repeat(300).as_bytes()].concat();
    for (source, line, column) in [
        (&b"\n\t\tx = token;\r\n"[..], 2, 7),
        (b"a\r\nb\rtoken", 3, 1),
        (b"/* \xe9\xe8 \x1b */ token", 1, 12),
        (b"\xef\xbb\xbfx token", 1, 6),
        (&long, 1, 400_001),
        (&accents, 1, 602),
    ] {
        let text = with_source(source, |file| report(vec![alarm(file, line, column)]));
        assert_eq!(marked(&text), "token", "{text}");
        assert!(text.contains(&format!("pid.c:{line}:{column}\n")) && text.len() < 1000, "{text}");
    }
}

#[test]
fn any_position_can_be_shown() {
    let source = ["é€😀\u{301}\t".as_bytes(), b"\x80\x80\x80\x80\xff\0 a\n\n"].concat();
    let positions = (0..5).flat_map(|line| (0..30).chain([u32::MAX]).map(move |column| (line, column)));
    let text = with_source(&source, |file| report(positions.map(|(line, at)| alarm(file, line, at)).collect()));
    assert_eq!(text.matches("possible: not ruled out").count(), 5 * 31);
}

#[test]
fn an_alarm_without_its_file_keeps_its_place_and_status() {
    let text = as_text(&report(vec![alarm("absent.c", 3, 4)]), Colour::Off);
    assert!(text.contains("absent.c:3:4") && text.contains("possible: not ruled out"), "{text}");
}

#[test]
fn recursion_is_collapsed_and_long_stacks_are_cut() {
    let text = |call_stack| as_text(&report(vec![Alarm { call_stack, ..alarm("absent.c", 1, 1) }]), Colour::Off);
    let mut stack = vec![frame("down", 1); 5000];
    stack.extend((0..200).map(|depth| frame(["odd", "even"][depth % 2], 2)));
    stack.push(frame("main", 3));
    let recursive = text(stack);
    assert_eq!(recursive.matches("called from").count(), 4, "{recursive}");
    assert!(recursive.contains("the call above, 4999 more") && recursive.contains("the 2 calls above, 99 more"));

    let long = text((0..500).map(|line| frame("f", line)).collect());
    assert_eq!(long.matches("called from").count(), 20);
    assert!(long.contains("main.c:0\n") && long.contains("main.c:499\n"));
}

#[test]
fn no_text_can_steer_the_terminal() {
    let bad = "\x1b[2J\u{9b}\x07\r\u{202e}\x7f";
    let report = Report {
        observations: vec![Observation { expression: bad.into(), ..observation(Bound::Int(0), Bound::Int(1), false) }],
        assumptions: vec![bad.into()],
        notices: vec![bad.into()],
        ..report(vec![Alarm {
            function: bad.into(),
            message: bad.into(),
            call_stack: vec![frame(bad, 1)],
            help: Some(bad.into()),
            ..alarm(bad, 1, 1)
        }])
    };
    let incomplete = as_text(&Report::incomplete(bad.into()), Colour::Off);
    for text in [as_text(&report, Colour::Off), as_json(&report), incomplete] {
        assert!(!text.contains(['\x1b', '\u{9b}', '\x07', '\r', '\u{202e}', '\x7f']), "{text:?}");
    }
    let coloured = as_text(&report, Colour::On);
    assert!(coloured.contains("\x1b[1m") && !coloured.contains("\x1b[2J"));
    assert_eq!(serde_json::from_str::<Report>(&as_json(&report)).unwrap(), report);
}

#[test]
fn the_json_form() {
    let report = Report {
        observations: vec![observation(Bound::Float(f64::NEG_INFINITY), Bound::Float(100.0), false)],
        ..report(vec![Alarm { call_stack: vec![frame("main", 31)], ..alarm("pid.c", 14, 22) }])
    };
    let expected = json!({
        "schema": 1,
        "verdict": "alarms",
        "alarms": [{
            "kind": "division-by-zero", "status": "possible", "file": "pid.c", "line": 14, "column": 22,
            "function": "step", "message": "divisor `dt` may be zero: it is in [0, 5]",
            "call_stack": [{"function": "main", "file": "main.c", "line": 31}], "help": null,
            "why": [], "cause": null, "fingerprint": "", "accepted": null,
            "fingerprint_v1": null, "site": "", "others": [], "certain_in": [], "unchecked": null, "lapsed": null,
            "witness": null,
        }],
        "observations": [{"file": "pid.c", "line": 9, "expression": "x", "min": "-inf", "max": 100.0, "nan": false}],
        "returns": null,
        "coverage": {"statements": 0, "reached": 0, "never_entered": []}, "unreached_sites": [],
        "checks": {"total": 0, "proved": 0},
        "assumptions": [], "unreachable": [], "notices": [], "incomplete": null,
        "causes": [], "root_causes": [], "races": [], "handed_over": [], "filters": [], "sources": [], "globals": null,
        "review": {"baseline": null, "fixed": 0, "stale": [], "fails_on_stale": false},
        "evidence": {"version": "", "target": "", "flags": [], "configuration": {}, "inputs": [], "digest": null},
        "packs": null, "shed": null, "structure": null, "remedies": [], "witnesses_searched": false,
    });
    assert_eq!(serde_json::from_str::<serde_json::Value>(&as_json(&report)).unwrap(), expected);
}

#[test]
fn bounds_survive_json_exactly() {
    assert_eq!(serde_json::to_string(&Bound::Int((1 << 64) + 1)).unwrap(), "18446744073709551617");
    let integers = [i128::MIN, -1, (1 << 53) + 1, i128::MAX].map(Bound::Int);
    let floats = [f64::NEG_INFINITY, 5e-324, 0.1 + 0.2, 3.0, 1e16, 1e30, f64::MAX, f64::INFINITY].map(Bound::Float);
    for bound in integers.into_iter().chain(floats) {
        assert_eq!(serde_json::from_str::<Bound>(&serde_json::to_string(&bound).unwrap()).unwrap(), bound);
    }
}

#[test]
fn integers_and_floats_compare_exactly() {
    let is_less = |a: Bound, b: Bound| a.at_most(b) && !b.at_most(a);
    assert!(is_less(Bound::Float(2f64.powi(53)), Bound::Int((1 << 53) + 1)));
    assert!(is_less(Bound::Int(i128::MAX), Bound::Float(2f64.powi(127))));
    assert!(is_less(Bound::Int(0), Bound::Float(0.5)));
    assert!(!Bound::Int(0).at_most(Bound::Float(f64::NAN)));
}
