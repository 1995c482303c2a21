//! Justifications: alarms that someone has looked at and accepted, in a comment or in the configuration.

mod comments;
mod outline;

use std::collections::{HashMap, HashSet};
use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use sextant_frontend::Marked;
use sextant_ir::AlarmKind;
use sextant_report::text::Diagnostic;
use sextant_report::{Alarm, Decision, Report, Stale};

pub use self::comments::MARKER;
pub use self::outline::literal_length;
use crate::analysis::hints::nearest;
use crate::config::{Config, Layer};

const INDEXED_LINES: usize = 64;

/// It covers the alarms that match all that is set.
#[derive(Default)]
pub struct Justification {
    reason: String,
    /// Where it is written.
    place: (String, u32),
    /// That of a comment.
    column: Option<u32>,
    kind: Option<AlarmKind>,
    fingerprint: Option<String>,
    function: Option<String>,
    /// A real path.
    file: Option<PathBuf>,
    /// Lines and columns.
    span: Option<RangeInclusive<(u32, u32)>>,
}

pub fn kind(name: &str) -> Result<AlarmKind, String> {
    AlarmKind::from_name(name).ok_or_else(|| {
        let hint = nearest(name, AlarmKind::ALL.iter().map(|kind| kind.name()));
        format!(
            "`{name}` is no kind of alarm{}",
            if hint.is_empty() { "; `sextant explain` lists them" } else { &hint }
        )
    })
}

/// The help texts show `REASON`, which someone will paste as it is.
pub fn reason(text: &str) -> Result<String, String> {
    match text.contains(char::is_alphanumeric) && text.trim() != "REASON" {
        true => Ok(text.split_whitespace().collect::<Vec<_>>().join(" ")),
        false => Err("a justification needs a reason: say why the alarm is false or harmless".into()),
    }
}

fn real(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.into())
}

/// Those in the comments of `files`, then those of the configuration.
pub fn justifications(
    files: &[Marked],
    folder: &Path,
    config: &Config,
    layers: &[Layer],
) -> Result<Vec<Justification>, Diagnostic> {
    let mut all = Vec::new();
    for file in files {
        all.extend(comments::justifications(file)?);
    }
    all.extend(config.review.justifications.iter().map(|entry| Justification {
        reason: reason(entry.reason.get_ref()).unwrap_or_default(),
        place: layers.iter().rev().find_map(|layer| layer.place_of(&entry.reason)).unwrap_or_default(),
        column: None,
        kind: entry.kind,
        fingerprint: entry.fingerprint.clone(),
        function: entry.function.clone(),
        file: entry.file.as_ref().map(|file| real(&folder.join(file))),
        span: entry.line.map(|line| (line, 0)..=(line, u32::MAX)),
    }));
    Ok(all)
}

impl Justification {
    /// `error` is the fingerprint of one of the alarm's errors. That of the first version stands for all.
    fn covers(&self, alarm: &Alarm, error: &str, file: &Path) -> bool {
        self.kind.is_none_or(|kind| kind == alarm.kind)
            && self.span.as_ref().is_none_or(|span| span.contains(&(alarm.line, alarm.column)))
            && self.fingerprint.as_ref().is_none_or(|own| own == error || own == alarm.first_fingerprint())
            && self.function.as_ref().is_none_or(|function| *function == alarm.function)
            && self.file.as_ref().is_none_or(|own| own == file)
    }
}

/// Accepts the alarms that are covered, and lists the justifications that cover none.
pub fn justify(justifications: &[Justification], report: &mut Report) {
    let (mut is_used, mut real_paths) = (vec![false; justifications.len()], HashMap::new());
    // One for a few lines, or for a fingerprint, is found by that. Only the others are tried on every alarm.
    let (mut by_line, mut by_fingerprint, mut others) =
        (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new(), Vec::new());
    for (index, own) in justifications.iter().enumerate() {
        match (own.span.as_ref().map(|span| span.start().0..=span.end().0), &own.fingerprint) {
            (_, Some(fingerprint)) => by_fingerprint.entry(fingerprint.as_str()).or_default().push(index),
            (Some(lines), _) if lines.clone().nth(INDEXED_LINES).is_none() => {
                lines.for_each(|line| by_line.entry(line).or_default().push(index))
            }
            _ => others.push(index),
        }
    }
    for alarm in &mut report.alarms {
        let named = alarm.fingerprints().chain([alarm.first_fingerprint()]).map(|own| by_fingerprint.get(own));
        let mut candidates: Vec<usize> =
            named.chain([by_line.get(&alarm.line), Some(&others)]).flatten().flatten().copied().collect();
        candidates.sort_unstable();
        let path = real_paths.entry(alarm.file.clone()).or_insert_with(|| real(Path::new(&alarm.file)));
        let covers = |index: usize, error: &str| justifications[index].covers(alarm, error, path);
        candidates.retain(|&index| alarm.fingerprints().any(|error| covers(index, error)));
        candidates.iter().for_each(|&index| is_used[index] = true);
        if alarm.fingerprints().all(|error| candidates.iter().any(|&index| covers(index, error))) {
            let Justification { reason, place: (file, line), column, .. } = &justifications[candidates[0]];
            let (reason, file, line, is_in_source) = (reason.clone(), file.clone(), *line, column.is_some());
            alarm.accepted.get_or_insert(Decision::Justification { reason, file, line, is_in_source });
        }
    }
    // A comment in a header is there once for each way in which that is read.
    let comment = |own: &Justification| Some((own.file.clone(), own.place.1, own.column?, own.kind));
    let used = justifications.iter().zip(&is_used).filter(|(_, is_used)| **is_used);
    let mut settled: HashSet<_> = used.filter_map(|(own, _)| comment(own)).collect();
    // An unfinished analysis may not have come to their alarms.
    for (unused, is_used) in justifications.iter().zip(is_used).filter(|_| report.incomplete.is_none()) {
        if is_used || comment(unused).is_some_and(|own| !settled.insert(own)) {
            continue;
        }
        let kind = unused.kind.map(|kind| format!("`{}` ", kind.name())).unwrap_or_default();
        let ((file, line), message) = (unused.place.clone(), format!("this justification matches no {kind}alarm"));
        report.review.stale.push(Stale { file, line, message, reason: unused.reason.clone() });
    }
}

/// Reads a text in which `^` starts a statement, `@` starts a head, and `<` and `>` enclose what is compiled out.
///
/// # Panics
///
/// If a justification has no reason, or covers a stretch that is empty.
pub(crate) fn exercise(text: &[u8]) -> usize {
    let (mut file, mut opened) = (Marked { text: text.into(), ..Marked::default() }, None);
    for (at, byte) in text.iter().enumerate() {
        match byte {
            b'^' => drop(file.starts.insert(at, sextant_frontend::Start::Whole)),
            b'@' => drop(file.starts.insert(at, sextant_frontend::Start::Head)),
            b'<' => opened = Some(at),
            b'>' => file.skipped.extend(opened.take().map(|start| (start, at))),
            _ => {}
        }
    }
    let all = comments::justifications(&file).unwrap_or_default();
    assert!(all.iter().all(|own| !own.reason.is_empty() && own.span.as_ref().is_some_and(|span| !span.is_empty())));
    all.len()
}
