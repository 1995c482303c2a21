//! The report as JSON.

use std::io::{self, Write};

use crate::Report;
use crate::text::is_control;

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let json = serde_json::to_string_pretty(report)?;
    // JSON lets DEL, the C1 codes and direction overrides stand bare in strings, but terminals obey them.
    let mut written = 0;
    for (at, control) in json.char_indices().filter(|&(_, c)| c != '\n' && is_control(c)) {
        write!(out, "{}\\u{:04x}", &json[written..at], u32::from(control))?;
        written = at + control.len_utf8();
    }
    writeln!(out, "{}", &json[written..])
}
