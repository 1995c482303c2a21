//! One line for each alarm, in GCC's form, which editors and CI logs parse.

use std::io::{self, Write};

use crate::Report;
use crate::text::escape;

/// Accepted alarms are left out: nothing is to be done about them.
pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut print = |line: String| writeln!(out, "{}", escape(&line));
    for alarm in report.new_alarms() {
        let change = alarm.lapsed.iter().map(|lapse| format!("; {}", lapse.change));
        let witness = alarm.witness.iter().map(|witness| format!("; witness: {}", witness.message));
        let message: String = [alarm.all_messages()].into_iter().chain(change).chain(witness).collect();
        print(format!("{}: {}: {message} [{}]", alarm.place(), alarm.status.severity(), alarm.kind.name()))?;
    }
    let severity = if report.review.fails_on_stale { "error" } else { "warning" };
    for stale in &report.review.stale {
        print(format!("{}:{}:1: {severity}: {} [stale-justification]", stale.file, stale.line, stale.message))?;
    }
    report.witness_summary().iter().try_for_each(|summary| print(format!("sextant: note: witnesses: {summary}")))?;
    report.incomplete.iter().try_for_each(|reason| print(format!("sextant: error: {reason} [incomplete]")))
}
