//! The ranges of the global variables, as a table.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

use crate::text::escape;
use crate::{Evidence, Global, Range, Report, SCHEMA, Verdict};

pub fn write_json(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Table<'a> {
        schema: u32,
        verdict: Verdict,
        globals: &'a [Global],
        assumptions: &'a [String],
        evidence: &'a Evidence,
    }
    let Report { verdict, assumptions, evidence, .. } = report;
    let globals = report.globals.as_deref().unwrap_or_default();
    crate::json::write_value(&Table { schema: SCHEMA, verdict: *verdict, globals, assumptions, evidence }, out)
}

pub fn write_csv(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "name,type,min,max,nan,written_min,written_max,volatile,file,line,values")?;
    for global in report.globals.iter().flatten() {
        let Global { line, nan, is_volatile, .. } = global;
        let [name, ty, file] = [&global.name, &global.ty, &global.file].map(|text| cell(text));
        let [range, written] = [global.range, global.written].map(bounds);
        let values = if global.values.parse().is_ok_and(f64::is_finite) {
            (&global.values).into()
        } else {
            cell(&global.values)
        };
        writeln!(out, "{name},{ty},{range},{nan},{written},{is_volatile},{file},{line},{values}")?;
    }
    Ok(())
}

/// A spreadsheet reads `-5` as a number, but `-inf` as a formula.
fn bounds(range: Option<Range>) -> String {
    range.map_or(",".into(), |Range { min, max }| format!("{min},{max}").replace("-inf", "'-inf"))
}

/// A leading apostrophe keeps a spreadsheet from taking a text for a formula.
fn cell(text: &str) -> Cow<'_, str> {
    let text = escape(text);
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) || text.starts_with('\t');
    // Where the list separator is a semicolon, a spreadsheet splits there, quoted or not.
    let text =
        if text.contains([';', '\t']) { text.replace(';', "\\u{3b}").replace('\t', "\\u{9}").into() } else { text };
    if is_formula || text.contains([',', '"']) {
        format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\"")).into()
    } else {
        text
    }
}
