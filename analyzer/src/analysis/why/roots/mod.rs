//! Root causes: the inputs that alarms come from, each with the checks that the program does not make of it.
//!
//! `flows` makes one graph of the log, `needs` says what a check asks of each value, and `search` follows the values
//! that fail it. Here the ways that it finds are grouped and put into words.

mod flows;
mod needs;
mod search;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::{AlarmKind, ExprKind, Loc, SiteId, StmtKind};
use sextant_memory::findings::trace::Moment;
use sextant_memory::{Base, Context, PlaceId, Reading, Seen};
use sextant_report::{MissingCheck, RootCause};

use super::candidates::Candidates;
use super::focus::Focus;
use super::registers::{self, Registers};
use super::sites::Sites;
use super::wording::{code, member_name};
use crate::analysis::details::values_text;
use flows::Flows;
use needs::Need;
use search::{Input, Root, Search, Way};

/// How many inputs a message names.
const NAMED: usize = 3;

/// `keys` are those of the alarms, in order. The cause of the most comes first.
pub fn find<'a>(
    cx: &'a Context<'a>,
    sites: &'a Sites<'a>,
    registers: &Registers,
    keys: &[(Loc, AlarmKind)],
    candidates: &mut Candidates,
) -> Vec<RootCause> {
    if !keys.iter().any(|key| is_about_numbers(key.1)) {
        return Vec::new();
    }
    let words = Words { search: Search { cx, sites, flows: Flows::new(cx) }, registers };
    let reads_of = words.search.reads_of_inputs();
    let (mut causes, mut nearest) = (BTreeMap::<Root, RootCause>::new(), BTreeSet::new());
    for (index, key @ &(loc, kind)) in keys.iter().enumerate().filter(|(_, key)| is_about_numbers(key.1)) {
        let Some(Moment { site, reads: Some(reads) }) = cx.findings.trace.alarms.get(key) else { continue };
        let focus = Focus::new(sites, *site, loc, kind);
        let ways = words.search.ways(kind, &focus, reads);
        let Some(likeliest) = ways.iter().find(|way| way.is_direct).or(ways.first()) else { continue };
        nearest.insert(likeliest.root);
        for way in &ways {
            let &(lead, _) = way.steps.last().expect("a way has a step");
            let (read, safe) = (&words.search.flows.uses[lead.used].read, lead.need.safe());
            for &input in &way.inputs {
                match (input, way.root) {
                    (Input::Function(function), Root::Input(_)) => candidates.add_result(index, function, safe),
                    (Input::Function(function), _) => candidates.add_result(index, function, None),
                    (_, Root::Input(_)) => candidates.add_input(index, lead.place, read, safe),
                    _ => reads_of
                        .get(&input)
                        .into_iter()
                        .flatten()
                        .for_each(|own| candidates.add_input(index, None, own, None)),
                }
            }
            let (cause, mut check) =
                (causes.entry(way.root).or_insert_with(|| words.cause(way)), words.check(way, loc, kind, &focus));
            check.is_direct &= way.root == likeliest.root;
            let is_same = |own: &MissingCheck| (&own.condition, own.is_direct) == (&check.condition, check.is_direct);
            let position = cause.checks.iter().position(is_same).unwrap_or_else(|| {
                cause.checks.push(check);
                cause.checks.len() - 1
            });
            cause.checks[position].alarms.push(index);
            cause.alarms.push(index);
        }
    }
    // A computation that is the likeliest cause of no alarm mostly passes on what another has spoiled.
    causes.retain(|root, _| matches!(root, Root::Input(_)) || nearest.contains(root));
    let mut causes: Vec<RootCause> = causes.into_values().collect();
    causes.iter_mut().for_each(|cause| cause.checks.sort_by_key(|check| Reverse(check.alarms.len())));
    causes.sort_by_key(|cause| Reverse(cause.alarms.len()));
    causes
}

pub fn is_about_numbers(kind: AlarmKind) -> bool {
    use AlarmKind::*;
    matches!(
        kind,
        DivisionByZero
            | FloatOverflow
            | FloatInvalid
            | ConversionOverflow
            | SignedOverflow
            | UnsignedWrap
            | Narrowing
            | InvalidShift
            | OutOfBounds
            | InvalidPointerArithmetic
            | MemberOverrun
    )
}

struct Words<'a, 'r> {
    search: Search<'a>,
    registers: &'r Registers<'r>,
}

impl Words<'_, '_> {
    fn cause(&self, way: &Way) -> RootCause {
        let (Search { cx, flows, .. }, &(last, definition)) =
            (&self.search, way.steps.last().expect("a way has a step"));
        let inputs: BTreeSet<String> = way.inputs.iter().map(|&input| self.input(input)).collect();
        let mut named = Vec::from_iter(inputs.iter().take(NAMED).cloned()).join(" or ");
        named += if inputs.len() > NAMED { " or others" } else { "" };
        let site = definition.and_then(|id| flows.definitions[id].site).unwrap_or(flows.uses[last.used].read.site);
        let message = match way.root {
            Root::Input(_) => format!("what is read from {named} is used unchecked"),
            Root::Computed(_) => {
                let values = values_text(cx, definition.map_or(last.seen, |id| flows.definitions[id].seen));
                format!("{} is computed from {named}, and is used unchecked: {values}", member_name(cx, last.spot))
            }
        };
        let (loc, alarms) = (self.loc(site), Vec::new());
        let (file, inputs) = (cx.program[loc.file].display().to_string(), inputs.into_iter().collect());
        RootCause { file, line: loc.line, column: loc.column, message, inputs, checks: Vec::new(), alarms }
    }

    /// What is needed exactly is best tested at the alarm. A bound is best tested where the value comes in, since that
    /// serves all its uses.
    fn check(&self, way: &Way, alarm: Loc, kind: AlarmKind, focus: &Focus) -> MissingCheck {
        let (Search { cx, flows, .. }, first) = (&self.search, way.steps[0].0);
        let is_float = |seen: Seen| matches!(seen, Seen::Float(_));
        let (subject, predicate, loc) = match (first.place, focus.operands.first()) {
            (Some(place), _) if first.need.is_exact() => {
                (code(cx.program.place_text(place)), first.need.of_type(place.scalar).predicate(first.seen), alarm)
            }
            (_, Some((divisor, _))) if kind == AlarmKind::DivisionByZero => {
                (code(cx.program.expr_text(divisor)), Need::NonZero.predicate(first.seen), alarm)
            }
            _ => {
                let is_named = |base: Base| cx.bases[base].variable().is_some_and(|own| !cx.program[own].is_synthetic);
                let mut holders = way.steps.iter().filter(|(own, _)| is_float(own.seen) == is_float(first.seen));
                let &(lead, definition) = holders.rfind(|step| is_named(step.0.spot.base)).unwrap_or(&way.steps[0]);
                let site =
                    definition.and_then(|id| flows.definitions[id].site).unwrap_or(flows.uses[lead.used].read.site);
                let subject = match lead.place.filter(|_| !is_named(lead.spot.base)) {
                    Some(place) => code(cx.program.place_text(place)),
                    None => member_name(cx, lead.spot),
                };
                let values = definition.map(|id| flows.definitions[id].seen).filter(|&seen| is_float(seen));
                (subject, Need::Bounded.predicate(values.unwrap_or(lead.seen)), self.loc(site))
            }
        };
        MissingCheck {
            file: cx.program[loc.file].display().to_string(),
            line: loc.line,
            condition: format!("{subject} {predicate}"),
            is_direct: way.is_direct && !is_float(first.seen),
            alarms: Vec::new(),
        }
    }

    fn loc(&self, site: SiteId) -> Loc {
        self.search.sites.get(site).expect("a statement has made the access").statement.loc
    }

    /// How the source writes the one device that a statement reads, unless an SVD file names that.
    fn spelling(&self, site: SiteId) -> Option<String> {
        let Search { cx, sites, flows } = &self.search;
        let mut reads = flows
            .uses
            .iter()
            .map(|own| &own.read)
            .filter(|own| (own.site, own.spot.base, own.reading) == (site, Base::NONE, Reading::Input));
        let first =
            reads.next().filter(|own| own.spot.device_address().and_then(|at| self.registers.name(at)).is_none())?;
        let (mut loc, found) = (None, sites.get(site).filter(|_| reads.all(|own| own.place == first.place))?);
        found.statement.walk_exprs(&mut |expr| match &expr.kind {
            ExprKind::Load(place) if first.place == Some(PlaceId::of(place)) => loc = Some(place.loc),
            _ => {}
        });
        registers::name_at(cx.program, loc?)
    }

    fn input(&self, input: Input) -> String {
        let Search { cx, sites, flows } = &self.search;
        match input {
            Input::Object(base) => format!("the input {}", cx.bases.name(cx.program, base)),
            Input::Function(function) => format!("the function `{}`", cx.program[function].name),
            Input::Device(site) => {
                let reads = flows.uses.iter().map(|own| &own.read);
                let reads =
                    reads.filter(|own| (own.site, own.spot.base, own.reading) == (site, Base::NONE, Reading::Input));
                let addresses: Option<BTreeSet<u64>> = reads.map(|read| read.spot.device_address()).collect();
                let is_call = sites.get(site).is_some_and(|own| matches!(own.statement.kind, StmtKind::Call(_)));
                let place = match self.spelling(site) {
                    Some(name) => format!("`{name}` at {}", cx.place(self.loc(site))),
                    None => cx.place(self.loc(site)).to_string(),
                };
                match addresses.filter(|_| !is_call).and_then(|all| Some((*all.first()?, *all.last()?))) {
                    Some((first, last)) if first == last => format!("{} ({place})", self.registers.describe(first)),
                    Some((first, last)) => format!("the device addresses {first:#x} to {last:#x} ({place})"),
                    None => format!("a device ({place})"),
                }
            }
        }
    }
}
