//! What each form says of witnesses and remedies.

use std::io::{self, Write};

use sextant_ir::AlarmKind;
use sextant_report::text::{self, Colour};
use sextant_report::*;

/// The alarm of `z.c` has a witness, and a cause, a race, a remedy and unreached code point at that of `a.c`.
fn report() -> Report {
    let alarm =
        |file: &str| Alarm::new(AlarmKind::DivisionByZero, Status::Possible, (file.into(), 3, 1), "zero".into());
    let input = WitnessInput { name: "adc".into(), file: "z.c".into(), line: 2, value: "17".into(), times: 4 };
    let witness = Witness { inputs: vec![input], message: "divisor `dt` is 0".into(), ..Witness::default() };
    let (file, message, alarms) = (String::new, String::new, || vec![0]);
    let check = MissingCheck { file: file(), line: 1, condition: message(), is_direct: false, alarms: alarms() };
    let (inputs, checks) = (Vec::new(), vec![check]);
    let (first_line, last_line, statements) = (4, 4, 1);
    let mut report = Report {
        verdict: Verdict::Alarms,
        alarms: vec![alarm("a.c"), Alarm { witness: Some(witness), ..alarm("z.c") }],
        causes: vec![Cause { kind: CauseKind::Input, file: file(), line: 1, message: message(), alarms: alarms() }],
        root_causes: vec![RootCause {
            file: file(),
            line: 1,
            column: 1,
            message: message(),
            inputs,
            checks,
            alarms: alarms(),
        }],
        races: vec![Race {
            variable: "x".into(),
            class: RaceClass::TornAccess,
            accesses: Vec::new(),
            missing: Vec::new(),
            alarms: alarms(),
        }],
        remedies: vec![Remedy {
            settings: vec!["environment.max-ticks=9".into()],
            is_assumption: true,
            alarms: alarms(),
        }],
        unreachable: vec![Unreachable {
            file: file(),
            function: "f".into(),
            first_line,
            last_line,
            statements,
            after_alarm: Some(0),
        }],
        witnesses_searched: true,
        incomplete: None,
        ..Report::incomplete(String::new())
    };
    report.put_witnessed_first();
    report
}

fn written(write: impl Fn(&Report, &mut dyn Write) -> io::Result<()>) -> String {
    let mut out = Vec::new();
    write(&report(), &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn as_text(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    text::write(report, Colour::Off, out)
}

#[test]
fn every_index_follows_its_alarm() {
    let report = report();
    assert_eq!(report.alarms[1].file, "a.c");
    let root = &report.root_causes[0];
    let lists = [
        &report.causes[0].alarms,
        &report.races[0].alarms,
        &report.remedies[0].alarms,
        &root.alarms,
        &root.checks[0].alarms,
    ];
    assert_eq!((lists, report.unreachable[0].after_alarm), ([&vec![1]; 5], Some(1)));
}

#[test]
fn each_form_has_the_witness_first_and_says_what_none_means() {
    for form in [written(as_text), written(line::write), written(junit::write), written(sarif::write)] {
        assert!(form.find("z.c").unwrap() < form.find("a.c").unwrap(), "{form}");
        assert!(
            form.contains("divisor `dt` is 0") && form.contains("1 of 2 alarms; to have none proves nothing"),
            "{form}"
        );
    }
    for form in [written(as_text), written(junit::write), written(sarif::write)] {
        assert!(form.contains("z.c:2: adc: 17 (4 times)"), "{form}");
    }
}

#[test]
fn the_text_form_lists_remedies() {
    let text = written(as_text);
    assert!(text.contains("1 alarm: `environment.max-ticks=9` (an assumption that you must"), "{text}");
}
