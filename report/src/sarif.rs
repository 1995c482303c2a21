//! SARIF 2.1.0, the OASIS format that code hosts and editors import.

use std::io::{self, Write};

use serde_json::{Value, json};
use sextant_ir::AlarmKind;

use crate::text::{escape, remarks, stretch, token_length, unchecked};
use crate::texts::{Texts, units_before};
use crate::{Alarm, Decision, Report, Verdict, kinds};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// At each end of a way. Code hosts refuse large files.
const KEPT_STEPS: usize = 4;

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_results(report, report.alarms.iter(), out)
}

/// For code hosts that ignore suppressions. The notifications still say what an accepted error leaves unchecked.
pub fn write_without_accepted(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_results(report, report.new_alarms(), out)
}

fn write_results<'a>(
    report: &'a Report,
    alarms: impl Iterator<Item = &'a Alarm>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut texts = Texts::of(report);
    let results: Vec<Value> = alarms.map(|alarm| result(report, alarm, &mut texts)).collect();
    let inputs = report.evidence.inputs.iter();
    let artifacts = inputs.map(|input| json!({"location": artifact(&input.file), "hashes": {"sha-256": input.sha256}}));
    let run = json!({
        "tool": {"driver": {
            "name": "Sextant",
            "version": report.evidence.version,
            "rules": AlarmKind::ALL.iter().map(|&kind| rule(kind)).collect::<Vec<_>>(),
        }},
        "invocations": [{
            "executionSuccessful": report.verdict != Verdict::Incomplete,
            "toolExecutionNotifications": notifications(report),
        }],
        "columnKind": "utf16CodeUnits",
        "artifacts": artifacts.collect::<Vec<_>>(),
        "results": results,
        "properties": {
            "verdict": report.verdict,
            "checks": report.checks,
            "coverage": report.reach,
            "accepted": report.alarms.len() - report.new_alarms().count(),
            "target": report.evidence.target,
            "flags": report.evidence.flags,
            "configuration": report.evidence.configuration,
        },
    });
    crate::json::write_value(&json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}), out)
}

fn rule(kind: AlarmKind) -> Value {
    let about = kinds::describe(kind);
    let weaknesses = about.weaknesses.iter().map(|(number, _)| format!("external/cwe/cwe-{number}"));
    json!({
        "id": kind.name(),
        "shortDescription": message(about.title),
        "fullDescription": message(about.meaning),
        "help": message(about.advice),
        "defaultConfiguration": {"enabled": kind.is_on_by_default(), "level": "warning"},
        "properties": {"tags": weaknesses.chain(["correctness".into()]).collect::<Vec<_>>(), "standard": about.clause},
    })
}

fn notifications(report: &Report) -> Vec<Value> {
    let note = |level, text: &str| json!({"level": level, "message": message(text)});
    let mut all: Vec<_> = report.incomplete.iter().map(|why| note("error", &format!("incomplete: {why}"))).collect();
    for stale in &report.review.stale {
        let mut entry = note(if report.review.fails_on_stale { "error" } else { "warning" }, &stale.message);
        entry["locations"] = json!([location(&stale.file, stale.line, "")]);
        all.push(entry);
    }
    let cut_off = report.unreachable.iter().filter(|code| code.after_alarm.is_some());
    all.extend(cut_off.map(|code| note("warning", &format!("not checked after a certain error: {}", stretch(code)))));
    all.extend(report.unchecked_code().iter().map(|text| note("warning", text)));
    all.extend(report.witness_summary().map(|summary| note("note", &format!("witnesses: {summary}"))));
    all.extend(report.assumptions.iter().map(|assumption| note("note", &format!("assumed: {assumption}"))));
    all.extend(report.notices.iter().map(|notice| note("note", notice)));
    all
}

fn result<'a>(report: &Report, alarm: &'a Alarm, texts: &mut Texts<'a>) -> Value {
    let mut place = location(&alarm.file, alarm.line, &alarm.function);
    if let Some(line) = texts.line(&alarm.file, alarm.line) {
        let start = (alarm.column as usize).saturating_sub(1).min(line.len());
        let end = start + token_length(&line[start..]);
        let region = &mut place["physicalLocation"]["region"];
        region["startColumn"] = json!(units_before(line, alarm.column) + 1);
        region["endColumn"] = json!(units_before(line, end as u32 + 1) + 1);
    }
    let more = remarks(alarm).into_iter().chain(unchecked(alarm));
    let more = more.chain(alarm.witness.iter().map(|witness| format!("witness: {}", witness.message)));
    let text = more.fold(alarm.all_messages(), |text, more| format!("{text}; {more}"));
    // A new way to compute fingerprints must get a new name.
    let mut fingerprints = json!({"sextant/v1": alarm.first_fingerprint()});
    alarm.fingerprint_v1.iter().for_each(|_| fingerprints["sextant/v2"] = json!(alarm.fingerprint));
    let text = alarm.help.iter().fold(text, |text, help| format!("{text}. Help: {help}"));
    let callers = ends(&alarm.call_stack).map(|frame| location(&frame.file, frame.line, &frame.function));
    let frames: Vec<_> = [place.clone()].into_iter().chain(callers).map(|place| json!({"location": place})).collect();
    let mut result = json!({
        "ruleId": alarm.kind.name(),
        "ruleIndex": alarm.kind as usize,
        "level": alarm.status.severity(),
        "message": message(&text),
        "locations": [place],
        "fingerprints": fingerprints,
        "partialFingerprints": fingerprints,
        "codeFlows": code_flows(alarm, &place),
        "stacks": [{"frames": frames}],
        "suppressions": [],
        "properties": {"status": alarm.status},
    });
    if report.witnesses_searched {
        result["properties"]["witnessed"] = json!(alarm.witness.is_some());
    }
    if report.review.baseline.is_some() {
        result["baselineState"] = json!(if alarm.accepted.is_some() { "unchanged" } else { "new" });
    }
    if let Some(Decision::Justification { reason, file, line, is_in_source }) = &alarm.accepted {
        result["suppressions"] = json!([{
            "kind": if *is_in_source { "inSource" } else { "external" },
            "justification": escape(reason),
            "location": location(file, *line, ""),
        }]);
    }
    result
}

/// The way of the value, and the way of control. Both end at the alarm.
fn code_flows(alarm: &Alarm, end: &Value) -> Vec<Value> {
    let step = |mut place: Value, text: &str| {
        place["message"] = message(text);
        json!({"location": place})
    };
    let flow = |title, mut steps: Vec<Value>| {
        steps.push(step(end.clone(), &alarm.message));
        json!({"message": message(title), "threadFlows": [{"locations": steps}]})
    };
    let values = ends(&alarm.why).map(|why| step(location(&why.file, why.line, &why.function), &why.message));
    let callees = [&alarm.function].into_iter().chain(alarm.call_stack.iter().map(|frame| &frame.function));
    let mut calls: Vec<_> = (alarm.call_stack.iter().zip(callees))
        .map(|(frame, callee)| step(location(&frame.file, frame.line, &frame.function), &format!("calls `{callee}`")))
        .collect();
    calls.reverse();
    let calls: Vec<_> = ends(&calls).cloned().collect();
    let mut flows =
        Vec::from_iter((!alarm.why.is_empty()).then(|| flow("Where the value comes from", values.collect())));
    if flows.is_empty() || !calls.is_empty() {
        flows.push(flow("The calls that lead here", calls));
    }
    if let Some(witness) = &alarm.witness {
        let inputs = ends(&witness.inputs).map(|input| step(location(&input.file, input.line, ""), &input.to_string()));
        flows.insert(0, flow("Inputs that reach the error", inputs.collect()));
    }
    flows
}

/// The first and the last few steps of a way. The other forms of the report have all.
fn ends<T>(way: &[T]) -> impl Iterator<Item = &T> {
    let left_out = KEPT_STEPS..way.len().saturating_sub(KEPT_STEPS);
    way.iter().enumerate().filter(move |(index, _)| !left_out.contains(index)).map(|(_, step)| step)
}

fn location(file: &str, line: u32, function: &str) -> Value {
    let region = json!({"startLine": line.max(1)});
    let mut location = json!({"physicalLocation": {"artifactLocation": artifact(file), "region": region}});
    if !function.is_empty() {
        location["logicalLocations"] = json!([{"name": function, "kind": "function"}]);
    }
    location
}

/// With its colons encoded, no name can pass for a scheme.
fn artifact(file: &str) -> Value {
    let encode = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let path: String = file.trim_start_matches("./").bytes().map(encode).collect();
    json!({"uri": if path.starts_with('/') { format!("file://{path}") } else { path }})
}

/// Even in plain text, SARIF takes `{0}` for a placeholder and `[text](target)` for a link.
fn message(text: &str) -> Value {
    json!({"text": escape(text).replace('{', "{{").replace('}', "}}").replace("](", "] (")})
}
