//! What an enclave has noted for the report, beside its alarms and its log.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::{replace, swap, take};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use sextant_channels::{Facts, Var};
use sextant_ir::{AlarmKind, FuncId, Loc, SiteId, VarId};

use super::Locale;
use crate::context::Context;
use crate::context::variables::CellName;
use crate::findings::alarms::{Caller, Findings};
use crate::findings::seen::Seen;
use crate::findings::trace::{Details, Interlude, PlaceId};
use crate::objects::base::Base;
use crate::observers::filters::Found;
use crate::observers::records::Record;

#[derive(Default, Persist)]
pub struct Notes {
    observations: BTreeMap<(Loc, String), Facts>,
    assumptions: BTreeSet<String>,
    device_accesses: BTreeSet<(i128, i128)>,
    handed_over: BTreeMap<FuncId, FuncId>,
    opaque: HashSet<FuncId>,
    filters: BTreeMap<Var, Found>,
    lost_feedback: BTreeSet<Var>,
    packs: BTreeMap<(&'static str, BTreeSet<Var>), bool>,
    /// What the numeric variables above stand for.
    cells: BTreeMap<Var, CellName>,
    loads: HashMap<PlaceId, Seen>,
    stores: HashMap<(SiteId, Option<VarId>), Seen>,
    records: HashMap<(SiteId, Option<VarId>), Record>,
    /// For each member of a global.
    written: Vec<(Base, Vec<Seen>)>,
}

/// What the findings had before.
pub(super) struct Aside {
    notes: Notes,
    interlude: Interlude,
    site: SiteId,
    /// It stays, unless a check fails.
    recent_stop: Option<((Loc, AlarmKind), Vec<Caller>)>,
    failures: u64,
}

impl Aside {
    pub fn take(cx: &mut Context, locale: &Locale) -> Aside {
        let mut notes = Notes::default();
        notes.exchange(&mut cx.findings, locale);
        let Findings { site, failures, ref recent_stop, ref mut trace, .. } = cx.findings;
        Aside { notes, interlude: trace.interrupt(), site, recent_stop: recent_stop.clone(), failures }
    }

    /// Gives what has been noted since.
    pub fn put_back(self, cx: &mut Context, locale: &Locale) -> Notes {
        let Aside { mut notes, interlude, site, recent_stop, failures } = self;
        cx.findings.site = site;
        if cx.findings.failures == failures {
            cx.findings.recent_stop = recent_stop;
        }
        cx.findings.trace.resume(interlude);
        notes.exchange(&mut cx.findings, locale);
        notes.written.retain(|own| own.1.iter().any(|seen| *seen != Seen::Nothing));
        notes.packs = cx.shared.packs.as_ref().map(|own| own.take()).unwrap_or_default();
        let filtered =
            notes.filters.values().flat_map(|own| own.recurrence.variables.iter().chain([&own.recurrence.output]));
        let packed = notes.packs.keys().flat_map(|own| &own.1);
        let named: BTreeSet<Var> = filtered.chain(packed).chain(&notes.lost_feedback).copied().collect();
        if !named.is_empty() {
            notes.cells = cx.variables.cells().filter(|own| named.contains(&own.0)).collect();
        }
        notes
    }
}

impl Notes {
    fn exchange(&mut self, findings: &mut Findings, locale: &Locale) {
        swap(&mut self.observations, &mut findings.observations);
        swap(&mut self.assumptions, &mut findings.assumptions);
        swap(&mut self.device_accesses, &mut findings.device_accesses);
        swap(&mut self.handed_over, &mut findings.handed_over);
        swap(&mut self.opaque, &mut findings.trace.opaque);
        swap(&mut self.filters, &mut findings.filters);
        swap(&mut self.lost_feedback, &mut findings.lost_feedback);
        // An enclave calls nothing through a pointer.
        let Some(Details { loads, stores, records, globals, dirty: _, pointer_calls: _ }) =
            findings.trace.details.as_deref_mut()
        else {
            return;
        };
        swap(&mut self.loads, loads);
        swap(&mut self.stores, stores);
        swap(&mut self.records, records);
        let mut ours = take(&mut self.written).into_iter().flat_map(|own| own.1);
        for &base in locale.bases() {
            let members = globals.get_mut(&base).into_iter().flatten();
            let theirs = members.map(|own| replace(&mut own.written, ours.next().unwrap_or(Seen::Nothing)));
            self.written.push((base, theirs.collect()));
        }
    }

    /// Adds them to the findings of the whole analysis.
    pub fn add_to(self, cx: &mut Context) {
        let Notes {
            observations,
            assumptions,
            device_accesses,
            handed_over,
            opaque,
            filters,
            lost_feedback,
            packs,
            cells,
            loads,
            stores,
            records,
            written,
        } = self;
        let outer: BTreeMap<Var, Var> =
            cells.into_iter().map(|(var, (base, key, ty))| (var, cx.cell(base, key, ty))).collect();
        for ((domain, variables), is_useful) in packs {
            cx.shared.note_pack(domain, &Vec::from_iter(variables.iter().map(|own| outer[own])), is_useful);
        }
        let findings = &mut cx.findings;
        observations.into_iter().for_each(|((loc, text), facts)| findings.observe(loc, &text, facts));
        findings.assumptions.extend(assumptions);
        findings.device_accesses.extend(device_accesses);
        handed_over.into_iter().for_each(|(function, to)| _ = findings.handed_over.entry(function).or_insert(to));
        findings.trace.opaque.extend(opaque);
        findings.lost_feedback.extend(lost_feedback.iter().map(|own| outer[own]));
        for mut found in filters.into_values() {
            let filter = Arc::make_mut(&mut found.recurrence);
            filter.variables.iter_mut().chain([&mut filter.output]).for_each(|own| *own = outer[own]);
            let output = filter.output;
            found.bound = findings.filters.get(&output).map_or(found.bound, |earlier| earlier.bound.join(&found.bound));
            findings.filters.insert(output, found);
        }
        loads.into_iter().for_each(|(place, seen)| findings.trace.note_load(place, seen));
        let Some(details) = &mut findings.trace.details else { return };
        stores.into_iter().for_each(|((site, variable), seen)| details.note_store(site, variable, None, seen));
        for (key, record) in records {
            match details.records.get_mut(&key) {
                Some(known) => known.absorb(record),
                None => _ = details.records.insert(key, record),
            }
        }
        for (base, values) in written {
            let members = details.globals.get_mut(&base).into_iter().flatten();
            members.zip(values).for_each(|(member, seen)| member.written = member.written.join(seen));
        }
    }
}
