//! What the report says of each line and of each variable.

mod spelling;

use std::collections::btree_map::{BTreeMap, Entry};

use hashbrown::HashMap;
use sextant_engine::schedule::Schedule;
use sextant_ir::{ExprKind, FileId, Loc, Place, Root, SiteId, Stmt, StmtKind, TypeId, VarId};
use sextant_memory::observers::records::Record;
use sextant_memory::{Context, Details, PlaceId, Pointees, Seen, any, seen};
use sextant_report::{Annotation, Bound, Global, LineState, Range, Report, Source, Status};

use super::ranges::range;
use spelling::access_text;

/// A `#line` directive can name any line. No file has more than this.
const LAST_LINE: u32 = 1 << 24;

pub fn values_text(cx: &Context, seen: Seen) -> String {
    let numbers =
        numbers(seen).map(|Range { min, max }| if min == max { min.to_string() } else { format!("[{min}, {max}]") });
    match seen {
        Seen::Nothing => "no value".into(),
        Seen::Float(range) if range.nan => numbers.map_or("NaN".into(), |numbers| format!("{numbers} or NaN")),
        Seen::Pointer(pointees) => pointer_text(cx, pointees),
        _ => numbers.unwrap_or("no value".into()),
    }
}

fn pointer_text(cx: &Context, pointees: Pointees) -> String {
    let mut objects: Vec<String> =
        pointees.objects.iter().flatten().map(|&base| cx.bases.name(cx.program, base)).collect();
    objects.extend(pointees.has_more.then(|| "others".into()));
    let inside = pointees.offsets.map(|offsets| match offsets {
        (0, 0) => format!("the address of {}", objects.join(" or ")),
        (lo, hi) if lo == hi => format!("byte {lo} of {}", objects.join(" or ")),
        (lo, hi) => format!("bytes [{lo}, {hi}] of {}", objects.join(" or ")),
    });
    let others =
        [(pointees.is_null, "null"), (pointees.is_dangling, "dangling"), (pointees.is_absolute, "an absolute address")];
    let others = others.into_iter().filter(|other| other.0).map(|other| other.1.to_owned());
    others.chain(inside).collect::<Vec<_>>().join(" or ")
}

fn numbers(seen: Seen) -> Option<Range> {
    let facts = match seen {
        Seen::Int(range) => sextant_channels::Facts::within(range),
        Seen::Float(range) => sextant_channels::Facts::Float(range),
        Seen::Pointer(_) | Seen::Nothing => return None,
    };
    Some(range(&facts)).filter(|range| Bound::at_most(range.min, range.max))
}

/// Fills in the sources, and with details their annotations and the globals. The alarms must be there already.
pub fn describe(cx: &Context, schedule: &Schedule, alarms: impl Iterator<Item = Loc>, report: &mut Report) {
    let mut files = BTreeMap::<FileId, (Vec<LineState>, Vec<Annotation>)>::new();
    let mut mark = |loc: Loc, state: LineState| {
        let (lines, index) = (&mut files.entry(loc.file).or_default().0, loc.line.wrapping_sub(1));
        if index < LAST_LINE {
            lines.resize(lines.len().max(index as usize + 1), LineState::Blank);
            lines[index as usize] = state.max(lines[index as usize]);
        }
    };
    // An unfinished analysis has proved nothing, and its ranges may lack values.
    let is_complete = report.incomplete.is_none();
    let bodies = || cx.program.functions.iter().filter_map(|function| function.body.as_ref());
    for body in bodies() {
        body.block.walk(&mut |statement| {
            let state = match cx.findings.is_reached(statement.site) {
                _ if !is_complete => LineState::Blank,
                true => LineState::Proved,
                false => LineState::Unreachable,
            };
            if statement.is_counted {
                mark(statement.loc, state);
            }
            let mut last = statement.loc.line;
            statement.walk_exprs(&mut |expr| {
                if matches!(expr.kind, ExprKind::Load(_))
                    && std::mem::replace(&mut last, expr.loc.line) != expr.loc.line
                {
                    mark(expr.loc, state);
                }
            });
        });
    }
    for (loc, alarm) in alarms.zip(&report.alarms) {
        mark(loc, if alarm.status == Status::Certain { LineState::Certain } else { LineState::Possible });
    }
    if let Some(details) = cx.findings.trace.details.as_deref().filter(|_| is_complete) {
        let mut notes = Notes::new(cx, details);
        bodies().for_each(|body| body.block.walk(&mut |statement| notes.statement(statement)));
        for ((loc, expression, is_write), shown) in notes.found {
            let annotation =
                Annotation { line: loc.line, column: loc.column, expression, is_write, values: shown.text(cx) };
            files.entry(loc.file).or_default().1.push(annotation);
        }
        report.globals = Some(globals(cx, schedule, details));
        for variable in details.globals.keys().filter_map(|&base| cx.bases[base].variable()) {
            files.entry(cx.program[variable].loc.file).or_default();
        }
    }
    let source = |(file, (lines, annotations)): (FileId, (Vec<LineState>, _))| Source {
        file: cx.program[file].display().to_string(),
        lines: lines.into_iter().map(LineState::mark).collect(),
        removed: Vec::new(),
        text: None,
        annotations,
    };
    report.sources = files.into_iter().map(source).collect();
}

/// The values of a scalar, or those of each member of a record.
#[derive(Clone)]
enum Shown<'a> {
    Scalar(Seen),
    Record(&'a Record, Vec<Seen>),
}

impl Shown<'_> {
    fn join(&mut self, other: Shown) {
        match (self, other) {
            (Shown::Scalar(own), Shown::Scalar(other)) => *own = own.join(other),
            (Shown::Record(_, own), Shown::Record(_, other)) => {
                *own = own.iter().zip(other).map(|(own, other)| own.join(other)).collect();
            }
            _ => {}
        }
    }

    /// A record reads as an initializer does: `{ .gear = [0, 5], .mode = 1 }`.
    fn text(&self, cx: &Context) -> String {
        match self {
            Shown::Scalar(seen) => values_text(cx, *seen),
            Shown::Record(record, values) => {
                let members = record.members.iter().zip(values);
                let members = members.map(|(member, &seen)| format!("{} = {}", member.name, values_text(cx, seen)));
                let rest = (record.has_more || values.len() < record.members.len()).then(|| "...".to_owned());
                format!("{{ {} }}", members.chain(rest).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// The values of each access, by where it stands. A function in a header has a copy in each source that uses it.
struct Notes<'a> {
    cx: &'a Context<'a>,
    details: &'a Details,
    /// By the variable that is written, if that is known.
    stores: HashMap<SiteId, Vec<(Option<VarId>, Shown<'a>)>>,
    found: BTreeMap<(Loc, String, bool), Shown<'a>>,
}

impl<'a> Notes<'a> {
    fn new(cx: &'a Context<'a>, details: &'a Details) -> Notes<'a> {
        let mut stores = HashMap::<_, Vec<_>>::new();
        let scalars = details.stores.iter().map(|(key, &seen)| (key, Shown::Scalar(seen)));
        let records = details.records.iter().filter(|own| !own.1.members.is_empty());
        let records = records
            .map(|(key, own)| (key, Shown::Record(own, own.members.iter().map(|member| member.written).collect())));
        for (&(site, variable), shown) in scalars.chain(records) {
            stores.entry(site).or_default().push((variable, shown));
        }
        stores.values_mut().for_each(|all| all.sort_by_key(|store| store.0));
        Notes { cx, details, stores, found: BTreeMap::new() }
    }

    /// The pieces in which a record is written do not stand for it.
    fn add(&mut self, key: (Loc, String, bool), ty: TypeId, shown: Shown<'a>) {
        if matches!(shown, Shown::Scalar(_)) == self.cx.program.scalar(ty).is_some() {
            match self.found.entry(key) {
                Entry::Vacant(entry) => _ = entry.insert(shown),
                Entry::Occupied(known) => known.into_mut().join(shown),
            }
        }
    }

    fn access(&mut self, place: &Place, is_write: bool, shown: Shown<'a>) {
        if !matches!(place.root, Root::Variable(variable) if self.cx.program[variable].is_synthetic) {
            self.add((place.loc, access_text(self.cx.program, place), is_write), place.ty, shown);
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        statement.walk_exprs(&mut |expr| {
            if let ExprKind::Load(place) = &expr.kind
                && let Some(&seen) = self.details.loads.get(&PlaceId::of(place))
            {
                self.access(place, false, Shown::Scalar(seen));
            }
        });
        for (variable, shown) in self.stores.remove(&statement.site).unwrap_or_default() {
            match (&statement.kind, variable.map(|id| (id, &self.cx.program[id]))) {
                (StmtKind::Assign { place, .. }, _) => self.access(place, true, shown),
                (StmtKind::Copy { to, from, .. }, _) if matches!(shown, Shown::Record(..)) => {
                    if from.ty == to.ty {
                        self.access(from, false, shown.clone());
                    }
                    self.access(to, true, shown);
                }
                (StmtKind::Call(call), Some((id, variable))) => match &call.result {
                    Some(result) if result.as_variable() == Some(id) => self.access(result, true, shown),
                    _ if is_parameter(self.cx, id) => {
                        self.add((variable.loc, variable.name.clone(), false), variable.ty, shown);
                    }
                    _ => {}
                },
                _ => {}
            }
        }
    }
}

fn is_parameter(cx: &Context, variable: VarId) -> bool {
    matches!(cx.program[variable].storage, sextant_ir::Storage::Local(function)
        if cx.program[function].body.as_ref().is_some_and(|body| body.parameters.contains(&variable)))
}

fn globals(cx: &Context, schedule: &Schedule, details: &Details) -> Vec<Global> {
    let mut all = Vec::new();
    for (id, variable) in (0..).map(VarId).zip(&cx.program.variables) {
        for member in details.globals.get(&cx.bases.of_variable(id)).into_iter().flatten() {
            let inputs = if member.is_volatile { cx.settings.inputs.get(&id) } else { schedule.sampled.get(&id) };
            let declared = inputs.and_then(|all| member.input_range(all));
            let outside = member.is_volatile.then(|| any(member.scalar));
            let outside = declared.or(outside);
            let start = outside.map_or(member.initial, |facts| seen(facts, None, member.scalar));
            let held = if member.is_volatile { start } else { start.join(member.initial) }.join(member.written);
            all.push(Global {
                name: member.name.clone(),
                ty: cx.program.type_text(member.ty),
                file: cx.program[variable.loc.file].display().to_string(),
                line: variable.loc.line,
                is_volatile: member.is_volatile,
                range: numbers(held),
                nan: matches!(held, Seen::Float(range) if range.nan),
                written: numbers(member.written),
                declared: declared.filter(|own| *own != any(member.scalar)).as_ref().map(range),
                values: values_text(cx, held),
            });
        }
    }
    all.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    all
}
