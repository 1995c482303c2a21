//! Runs the binary on each C file in the folders of `tests/cases`, and holds it to the file's annotations.
//!
//! Annotations stand in `//` comments. Several on one line are separated by `;`.
//!
//! ```text
//! flags: ARGS                         more arguments for `sextant check`, which runs in the file's folder
//! alarm: KIND [certain|possible]      this line has this alarm; any other alarm is a false one
//! bug N: KIND [certain|possible]      with -DBUG=N this line must have this alarm
//! bug N anywhere: KIND                with -DBUG=N some line must have it
//! range: A B [within C D]             the range shown on this line covers [A, B] and lies in [C, D]
//! returns: A B [within C D]           the same for the entry function's result
//! needs: DOMAIN                       with that domain alone off, this line gets a false alarm
//! native: no | memory                 cannot run natively | needs MemorySanitizer; not used here
//! ```
//!
//! Without `within`, the range must be exactly [A, B].

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};
use sextant_ir::AlarmKind;
use sextant_report::{Alarm, Bound, Range, Report, Status};

struct ExpectedAlarm {
    kind: AlarmKind,
    line: Option<u32>,
    status: Option<Status>,
}

impl ExpectedAlarm {
    fn parse(words: &[&str], line: Option<u32>) -> Option<ExpectedAlarm> {
        let status = match words.get(1..)? {
            [] => None,
            ["certain"] => Some(Status::Certain),
            ["possible"] => Some(Status::Possible),
            _ => return None,
        };
        Some(ExpectedAlarm { kind: AlarmKind::from_name(words[0])?, line, status })
    }

    fn is_met_by(&self, alarm: &Alarm, case: &Path) -> bool {
        let is_in_case = Path::new(&alarm.file).file_name() == case.file_name();
        alarm.kind == self.kind && self.line.is_none_or(|line| is_in_case && line == alarm.line)
    }

    fn judge(&self, report: &Report, case: &Path) -> Option<String> {
        let found: Vec<_> = report.alarms.iter().filter(|alarm| self.is_met_by(alarm, case)).collect();
        let place = self.line.map_or("any line".into(), |line| format!("line {line}"));
        let kind = self.kind.name();
        match self.status {
            _ if found.is_empty() => Some(format!("UNSOUND: no {kind} at {place}")),
            Some(status) if found.iter().all(|alarm| alarm.status != status) => {
                Some(format!("the {kind} at {place} is not {}", status.name()))
            }
            _ => None,
        }
    }
}

struct ExpectedRange {
    reached: Range,
    allowed: Range,
}

impl ExpectedRange {
    fn parse(words: &[&str]) -> Option<ExpectedRange> {
        let range = |min: &str, max: &str| Some(Range { min: min.parse::<Bound>().ok()?, max: max.parse().ok()? });
        match *words {
            [a, b] => Some(ExpectedRange { reached: range(a, b)?, allowed: range(a, b)? }),
            [a, b, "within", c, d] => Some(ExpectedRange { reached: range(a, b)?, allowed: range(c, d)? }),
            _ => None,
        }
    }

    fn judge(&self, what: &str, found: Option<Range>) -> Option<String> {
        let covers = |outer: Range, inner: Range| outer.min.at_most(inner.min) && inner.max.at_most(outer.max);
        let ExpectedRange { reached, allowed } = *self;
        match found {
            None => Some(format!("UNSOUND: {what} has no range, runs reach {reached}")),
            Some(found) if !covers(found, reached) => Some(format!("UNSOUND: {what} is {found}, runs reach {reached}")),
            Some(found) if !covers(allowed, found) => Some(format!("imprecise: {what} is {found}, not in {allowed}")),
            Some(_) => None,
        }
    }
}

#[derive(Default)]
struct Case {
    path: PathBuf,
    flags: Vec<String>,
    alarms: Vec<ExpectedAlarm>,
    bugs: BTreeMap<u32, Vec<ExpectedAlarm>>,
    ranges: BTreeMap<u32, Vec<ExpectedRange>>,
    returns: Option<ExpectedRange>,
    needs: Vec<(String, u32)>,
}

impl Case {
    fn read(path: &Path) -> Result<Case, String> {
        let bytes = fs::read(path).map_err(|error| error.to_string())?;
        let mut case = Case { path: path.into(), ..Case::default() };
        for (line, text) in (1..).zip(String::from_utf8_lossy(&bytes).lines()) {
            let notes = text.split_once("// ").map_or("", |(_, notes)| notes);
            for note in notes.split(';') {
                case.annotate(note, line).ok_or(format!("line {line}: malformed annotation `{}`", note.trim()))?;
            }
        }
        Ok(case)
    }

    /// Passes over prose, but fails on a malformed annotation, which would otherwise test nothing.
    fn annotate(&mut self, note: &str, line: u32) -> Option<()> {
        let Some((head, tail)) = note.split_once(':') else { return Some(()) };
        let words: Vec<_> = tail.split_whitespace().collect();
        match head.split_whitespace().collect::<Vec<_>>()[..] {
            ["flags"] => self.flags.extend(words.into_iter().map(String::from)),
            ["alarm"] => self.alarms.push(ExpectedAlarm::parse(&words, Some(line))?),
            ["range"] => self.ranges.entry(line).or_default().push(ExpectedRange::parse(&words)?),
            ["returns"] => self.returns = Some(ExpectedRange::parse(&words)?),
            ["needs"] if words.len() == 1 => self.needs.push((words[0].into(), line)),
            ["bug", number, ref place @ ..] if matches!(place, [] | ["anywhere"]) => {
                let alarm = ExpectedAlarm::parse(&words, place.is_empty().then_some(line))?;
                self.bugs.entry(number.parse().ok()?).or_default().push(alarm);
            }
            _ => {}
        }
        Some(())
    }

    fn analyze(&self, bug: u32, more_flags: &[&str]) -> Result<Report, String> {
        let output = Command::new(env!("CARGO_BIN_EXE_sextant"))
            .current_dir(self.path.parent().unwrap())
            .args(["check", "--format", "json", "--advice", "off", "-I..", &format!("-DBUG={bug}")])
            // Only so that an analysis that diverges ends the test run at all.
            .args(["--set", "limits.seconds=600", "--set", "limits.megabytes=4096"])
            .args(&self.flags)
            .args(more_flags)
            .arg(self.path.file_name().unwrap())
            .output()
            .map_err(|error| error.to_string())?;
        let failure = || format!("-DBUG={bug}: {}: {}", output.status, String::from_utf8_lossy(&output.stderr));
        let report: Report = serde_json::from_slice(&output.stdout).map_err(|_| failure())?;
        if output.status.code() == Some(i32::from(!report.alarms.is_empty())) { Ok(report) } else { Err(failure()) }
    }

    fn faults(&self) -> Result<Vec<String>, String> {
        let report = self.analyze(0, &[])?;
        let mut faults: Vec<_> = self.alarms.iter().filter_map(|alarm| alarm.judge(&report, &self.path)).collect();
        for alarm @ Alarm { kind, file, line, message, .. } in &report.alarms {
            if !self.alarms.iter().any(|expected| expected.is_met_by(alarm, &self.path)) {
                faults.push(format!("false alarm: {} at {file}:{line}: {message}", kind.name()));
            }
        }
        for (&line, ranges) in &self.ranges {
            let mut shown = (report.observations.iter())
                .filter(|shown| shown.line == line && Path::new(&shown.file).file_name() == self.path.file_name())
                .map(|shown| Range { min: shown.min, max: shown.max });
            faults.extend(ranges.iter().filter_map(|range| range.judge(&format!("line {line}"), shown.next())));
        }
        faults.extend(self.returns.as_ref().and_then(|range| range.judge("the result", report.returns)));
        for (&bug, alarms) in &self.bugs {
            let report = self.analyze(bug, &[])?;
            let missed = alarms.iter().filter_map(|alarm| alarm.judge(&report, &self.path));
            faults.extend(missed.map(|fault| format!("-DBUG={bug}: {fault}")));
        }
        for (domain, line) in &self.needs {
            let has_alarm = |report: &Report| report.alarms.iter().any(|alarm| alarm.line == *line);
            // The second analysis may make up for a domain of the first, but large programs do not get it.
            let costly = if domain == "statuses" { domain } else { "polyhedra" };
            if has_alarm(&report) || !has_alarm(&self.analyze(0, &["--disable", domain, "--disable", costly])?) {
                faults.push(format!("line {line} does not show what {domain} is needed for"));
            }
        }
        Ok(faults)
    }
}

fn every_default_domain_is_needed(paths: &[PathBuf]) -> Result<(), Failed> {
    let cases = paths.iter().map(|path| Case::read(path)).collect::<Result<Vec<_>, _>>()?;
    let is_needed = |domain: &str| cases.iter().flat_map(|case| &case.needs).any(|(needed, _)| needed == domain);
    let profile = include_str!("../../configs/default.toml");
    let domains: Vec<_> = profile.lines().filter_map(|line| line.strip_suffix(".enabled = true")).collect();
    assert!(!domains.is_empty(), "the default profile switches no domain on");
    let idle: Vec<_> = domains.into_iter().filter(|domain| !is_needed(domain)).collect();
    if idle.is_empty() { Ok(()) } else { Err(format!("no case needs {}", idle.join(", ")).into()) }
}

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests/cases");
    let pattern = format!("{}/*/*.c", glob::Pattern::escape(root.to_str().unwrap()));
    let paths: Vec<_> = glob::glob(&pattern).unwrap().map(Result::unwrap).collect();
    assert!(!paths.is_empty(), "no case under {}", root.display());
    let mut trials: Vec<_> = (paths.iter().cloned())
        .map(|path| {
            let name = path.strip_prefix(&root).unwrap().display().to_string();
            Trial::test(name, move || {
                let faults = Case::read(&path)?.faults()?;
                if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
            })
        })
        .collect();
    trials.push(Trial::test("every_default_domain_is_needed", move || every_default_domain_is_needed(&paths)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
