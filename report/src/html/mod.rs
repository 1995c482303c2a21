//! One page that needs no other file and no network.
//!
//! The report goes into the page as JSON, and the script shows it with `textContent` alone. So no text of the program
//! is ever parsed as markup. The script draws only the rows in view, which keeps any size quick.

mod data;
mod lines;

use std::io::{self, Write};

use crate::Report;
use crate::text::is_control;

const PAGE: &str = include_str!("page.html");
const STYLES: [&str; 2] = [include_str!("style.css"), include_str!("media.css")];
const SCRIPTS: [&str; 11] = [
    include_str!("base.js"),
    include_str!("pages.js"),
    include_str!("source.js"),
    include_str!("summary.js"),
    include_str!("filters.js"),
    include_str!("tasks.js"),
    include_str!("calls.js"),
    include_str!("detail.js"),
    include_str!("alarms.js"),
    include_str!("address.js"),
    include_str!("start.js"),
];

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let (start, end) = PAGE.split_once("@DATA@").expect("the page has a place for the data");
    out.write_all(start.replace("@STYLE@", &STYLES.concat()).as_bytes())?;
    // Without `<`, nothing in the data can end its element.
    crate::json::write_escaping(&data::of(report).to_string(), |c| matches!(c, '<' | '>' | '&') || is_control(c), out)?;
    out.write_all(end.replace("@SCRIPT@", &SCRIPTS.concat()).as_bytes())
}
