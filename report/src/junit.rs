//! JUnit XML, which most CI servers display: a suite for each file, and a case for each alarm.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::text::{escape, remarks, unchecked};
use crate::{Alarm, Decision, Report, Verdict, Witness};

struct Case {
    name: String,
    line: u32,
    /// `failure`, `error` or `skipped`, unless the case passes.
    outcome: Option<&'static str>,
    kind: &'static str,
    message: String,
    details: Vec<String>,
}

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    // The alarms of a file that have a witness are a suite of their own, so that they come first.
    let mut suites = BTreeMap::<(bool, &str), Vec<Case>>::new();
    suites.entry((true, "sextant")).or_default().push(whole_run(report));
    for alarm in &report.alarms {
        suites.entry((alarm.witness.is_none(), &alarm.file)).or_default().push(of_alarm(alarm));
    }
    for stale in &report.review.stale {
        suites.entry((true, &stale.file)).or_default().push(Case {
            name: format!("stale justification at line {}", stale.line),
            line: stale.line,
            outcome: Some(if report.review.fails_on_stale { "failure" } else { "skipped" }),
            kind: "stale-justification",
            message: stale.message.clone(),
            details: vec![stale.reason.clone()],
        });
    }
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<testsuites name="sextant" {}>"#, counts(suites.values().flatten()))?;
    for (&(is_plain, file), cases) in &suites {
        let (file, mark) = (xml(file), if is_plain { "" } else { " (witnessed)" });
        writeln!(out, r#"  <testsuite name="{file}{mark}" {}>"#, counts(cases.iter()))?;
        for Case { name, line, outcome, kind, message, details } in cases {
            let place = if *line == 0 { String::new() } else { format!(r#" file="{file}" line="{line}""#) };
            writeln!(out, r#"    <testcase name="{}" classname="{file}"{place}>"#, xml(name))?;
            let details = details.iter().map(|line| xml(line)).collect::<Vec<_>>().join("\n");
            match outcome {
                Some("skipped") => writeln!(out, r#"      <skipped message="{}"/>"#, xml(message)),
                Some(tag) => {
                    writeln!(out, r#"      <{tag} type="{kind}" message="{}">{details}</{tag}>"#, xml(message))
                }
                None => writeln!(out, "      <system-out>{details}</system-out>"),
            }?;
            writeln!(out, "    </testcase>")?;
        }
        writeln!(out, "  </testsuite>")?;
    }
    writeln!(out, "</testsuites>")
}

/// A case that is always there, since servers take a file without one for a fault.
fn whole_run(report: &Report) -> Case {
    let mut details = vec![format!("{} of {} checks are proved", report.checks.proved, report.checks.total)];
    details.extend(report.unchecked_code());
    details.extend(report.witness_summary().map(|summary| format!("witnesses: {summary}")));
    details.extend(report.assumptions.iter().map(|assumption| format!("assumed: {assumption}")));
    Case {
        name: "the analysis is complete".into(),
        line: 0,
        outcome: (report.verdict == Verdict::Incomplete).then_some("error"),
        kind: "incomplete",
        message: report.incomplete.clone().unwrap_or_default(),
        details,
    }
}

fn of_alarm(alarm: &Alarm) -> Case {
    let mut details = vec![format!("{}: {}: {}", alarm.place(), alarm.status.name(), alarm.all_messages())];
    details.extend(remarks(alarm));
    details.extend(alarm.witness.iter().flat_map(Witness::lines));
    let callers = alarm.call_stack.iter();
    details.extend(callers.map(|frame| format!("called from `{}` at {}:{}", frame.function, frame.file, frame.line)));
    details.extend(alarm.why.iter().map(|step| format!("why: {}:{}: {}", step.file, step.line, step.message)));
    details.extend(alarm.help.iter().map(|help| format!("help: {help}")));
    let (outcome, message) = match &alarm.accepted {
        None => ("failure", alarm.message.clone()),
        Some(Decision::Baseline) => ("skipped", format!("in the baseline: {}", alarm.message)),
        Some(Decision::Justification { reason, .. }) => ("skipped", format!("justified: {reason}")),
    };
    let message = unchecked(alarm).iter().fold(message, |message, amount| format!("{message} ({amount})"));
    // The name holds no line, so that a server follows the case from one run to the next.
    let name = format!("{} in {} ({})", alarm.kind.name(), alarm.function, alarm.first_fingerprint());
    Case { name, line: alarm.line, outcome: Some(outcome), kind: alarm.kind.name(), message, details }
}

fn counts<'a>(cases: impl Iterator<Item = &'a Case> + Clone) -> String {
    let [failures, errors, skipped] =
        ["failure", "error", "skipped"].map(|tag| cases.clone().filter(|case| case.outcome == Some(tag)).count());
    format!(r#"tests="{}" failures="{failures}" errors="{errors}" skipped="{skipped}""#, cases.count())
}

/// XML cannot hold control codes or the last two code points of the first plane, even as references.
fn xml(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in escape(text).chars() {
        match c {
            '&' | '<' | '>' | '"' | '\'' | '\t' => escaped += &format!("&#{};", u32::from(c)),
            '\u{fffe}' | '\u{ffff}' => escaped.extend(c.escape_unicode()),
            _ => escaped.push(c),
        }
    }
    escaped
}
