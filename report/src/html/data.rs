//! The report as the page's script reads it. Bounds are given as text, since a script would round them.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use sextant_ir::AlarmKind;

use super::lines;
use crate::structure::{Structure, Task};
use crate::text::{observation, overspent, remarks, review_summary, stretch, unchecked};
use crate::texts::{Texts, units_before};
use crate::{Filter, Global, Range, Report, Source, kinds};

pub fn of(report: &Report) -> Value {
    let mut texts = Texts::of(report);
    let alarms = report.alarms.iter().map(|alarm| {
        let mut shown = json!(alarm);
        shown["offset"] = json!(texts.line(&alarm.file, alarm.line).map(|line| units_before(line, alarm.column)));
        let others = alarm.other_messages().map(|other| format!("at the same place: {other}"));
        shown["remarks"] = others.chain(remarks(alarm)).chain(unchecked(alarm)).collect();
        shown
    });
    let alarms: Vec<Value> = alarms.collect();
    let kinds = AlarmKind::ALL.iter().map(|&kind| {
        let about = kinds::describe(kind);
        let references = about.weaknesses.iter().map(|(number, _)| format!("CWE-{number}"));
        let references: Vec<_> =
            references.chain((!about.weaknesses.is_empty()).then(|| about.clause.into())).collect();
        (kind.name().to_owned(), json!({"meaning": about.meaning, "references": references.join(", ")}))
    });
    let unreachable = report.unreachable.iter().map(|code| {
        json!({"file": code.file, "line": code.first_line, "text": stretch(code), "cut": code.after_alarm.is_some()})
    });
    json!({
        "project": project(report),
        "verdict": report.verdict,
        "incomplete": report.incomplete,
        "wholeRound": report.whole_round,
        "checks": report.checks,
        "coverage": report.reach,
        "review": review_summary(report),
        "baseline": report.review.baseline,
        "stale": report.review.stale,
        "alarms": alarms,
        "causes": report.causes,
        "remedies": report.remedies,
        "witnessesSearched": report.witnesses_searched,
        "races": report.races,
        "kinds": kinds.collect::<serde_json::Map<_, _>>(),
        "assumptions": report.assumptions,
        "notices": report.notices,
        "overspent": report.overspent.iter().map(overspent).collect::<Vec<_>>(),
        "observations": report.observations.iter().map(observation).collect::<Vec<_>>(),
        "unreachable": unreachable.collect::<Vec<_>>(),
        "filters": report.filters.iter().map(filter).collect::<Vec<_>>(),
        "globals": report.globals.as_ref().map(|all| all.iter().map(global).collect::<Vec<_>>()),
        "structure": report.structure.as_ref().map(structure),
        "files": files(report, &mut texts),
        "evidence": {
            "version": report.evidence.version, "target": report.evidence.target, "flags": report.evidence.flags,
            "settings": report.evidence.settings(), "inputs": report.evidence.inputs,
        },
    })
}

/// The folder of the configuration, or else the only source, or the folder that the sources are named from. The report keeps no
/// name of its own, as it is the same wherever the project lies.
fn project(report: &Report) -> String {
    let with_ending = |ending: &str| {
        let paths = report.evidence.inputs.iter().map(|input| Path::new(&input.file));
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|own| own == ending)))
    };
    let (configurations, sources) = (with_ending("toml"), with_ending("c"));
    let named: Option<PathBuf> = match (configurations.iter().min_by_key(|own| own.as_os_str().len()), &sources[..]) {
        (Some(file), _) if file.exists() => file.canonicalize().ok().and_then(|own| Some(own.parent()?.into())),
        (_, [first, _, ..]) if first.is_relative() && first.exists() => std::env::current_dir().ok(),
        (_, [first, ..]) => {
            first.ancestors().find(|own| sources.iter().all(|all| all.starts_with(own))).map(Into::into)
        }
        _ => None,
    };
    let name = named.as_deref().and_then(Path::file_name).or_else(|| Some(sources.first()?.as_os_str()));
    name.unwrap_or_default().to_string_lossy().into_owned()
}

fn text(range: Option<Range>) -> Option<String> {
    range.map(|own| if own.min == own.max { own.min.to_string() } else { own.to_string() })
}

fn filter(filter: &Filter) -> Value {
    let signal = filter.signal.as_ref();
    json!({
        "file": filter.file, "line": filter.line, "function": filter.function, "variables": filter.variables,
        "order": filter.order, "stable": filter.is_stable, "bound": filter.bound.to_string(),
        "signal": signal.map(|own| json!({"name": own.name, "range": own.range.to_string(), "weight": own.weight})),
        "added": filter.input.to_string(), "firstTerms": filter.impulse_response, "response": filter.response,
    })
}

fn global(global: &Global) -> Value {
    json!({
        "name": global.name, "type": global.ty, "file": global.file, "line": global.line, "values": global.values,
        "volatile": global.is_volatile, "written": text(global.written), "declared": text(global.declared),
    })
}

fn structure(structure: &Structure) -> Value {
    let task = |task: &Task| {
        let mut shown = json!(task);
        (shown["priority"], shown["nvic_priority"]) = (json!(text(task.priority)), json!(text(task.nvic_priority)));
        shown
    };
    let Structure { functions, roots, tasks, shared } = structure;
    json!({"functions": functions, "roots": roots, "tasks": tasks.iter().map(task).collect::<Vec<_>>(), "shared": shared})
}

fn files<'a>(report: &'a Report, texts: &mut Texts<'a>) -> Vec<Value> {
    let sources: HashMap<&str, &Source> = report.sources.iter().map(|source| (&*source.file, source)).collect();
    let steps = report.alarms.iter().flat_map(|alarm| alarm.why.iter().map(|step| &*step.file).chain([&*alarm.file]));
    let causes = report.causes.iter().map(|cause| &*cause.file);
    let globals = report.globals.iter().flatten().map(|global| &*global.file);
    let left_out = report.reach.never_entered.iter().map(|function| &*function.file);
    let mut names: BTreeSet<&str> = sources.keys().copied().chain(steps).chain(causes).collect();
    let others: BTreeSet<&str> = globals.chain(left_out).collect();
    names.extend(others.into_iter().filter(|&name| texts.file(name).is_some()));
    let file = |name: &'a str| {
        let source = sources.get(name);
        let lines = texts.file(name).map(|text| text.lines().map(String::from_utf8_lossy).collect::<Vec<_>>());
        let marks = source.map(|own| lines::marks(report, own, lines.as_ref().map_or(0, Vec::len)));
        let text = lines.map(|lines| lines.join("\n"));
        let notes = source.iter().flat_map(|source| &source.annotations).map(|note| {
            let offset = texts.line(name, note.line).map_or(0, |line| units_before(line, note.column));
            json!([note.line, offset, note.expression, u8::from(note.is_write), note.values])
        });
        json!({"name": name, "notes": notes.collect::<Vec<_>>(), "text": text, "marks": marks.unwrap_or_default()})
    };
    names.into_iter().map(file).collect()
}
