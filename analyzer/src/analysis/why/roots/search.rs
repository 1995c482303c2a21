//! From an alarm back to the inputs that it comes from, along the values that fail what is needed of them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use hashbrown::HashSet;
use sextant_ir::{AlarmKind, BinaryOp, Callee, Expr, ExprKind, FuncId, Operand, Place, Scalar, SiteId, StmtKind};
use sextant_memory::{Base, Context, PlaceId, Read, Reading, Seen, Spot, Writing};

use super::flows::{Definition, DefinitionId, Flows, UseId, overlap};
use super::needs::Need;
use crate::analysis::why::focus::{self, Focus};
use crate::analysis::why::sites::Sites;
use crate::analysis::why::slice::{is_exact, parameter};

/// How many values one search follows.
const LEADS: usize = 3000;
/// How many parts of one input are told apart.
const PARTS: usize = 4;

/// Where values come into the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Input {
    /// The devices that one statement reads.
    Device(SiteId),
    /// A volatile object, or one that a device is given.
    Object(Base),
    /// A function with no body, or a directive that gives a range.
    Function(FuncId),
}

impl Input {
    fn of(read: &Read) -> Option<Input> {
        let input = if read.spot.base == Base::NONE { Input::Device(read.site) } else { Input::Object(read.spot.base) };
        (read.reading == Reading::Input).then_some(input)
    }
}

/// Where a value first fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Root {
    Input(Input),
    /// A statement that computes it from values that are harmless themselves, and that depend on an input.
    Computed(SiteId),
}

/// A value on the way to an alarm.
#[derive(Clone, Copy)]
pub struct Lead<'p> {
    pub used: UseId,
    /// Of a copy, only some bits matter.
    pub spot: Spot,
    pub seen: Seen,
    pub need: Need,
    pub place: Option<&'p Place>,
    ty: Option<Scalar>,
}

/// The shortest way from a root to an alarm.
pub struct Way<'p> {
    pub root: Root,
    pub inputs: BTreeSet<Input>,
    /// From the operand of the alarm backwards, each with the definition that the way takes from it.
    pub steps: Vec<(Lead<'p>, Option<DefinitionId>)>,
    /// Whether the need was known exactly up to one statement at most, behind which there are only copies, and no
    /// value on the way feeds itself.
    pub is_direct: bool,
}

/// What a definition is made of.
enum Making<'p> {
    Leads(Vec<Lead<'p>>),
    Input(Input),
}

pub struct Search<'a> {
    pub cx: &'a Context<'a>,
    pub sites: &'a Sites<'a>,
    pub flows: Flows<'a>,
}

impl<'a> Search<'a> {
    /// One for each root, the nearest first.
    pub fn ways(&self, kind: AlarmKind, focus: &Focus<'a>, reads: &Range<u32>) -> Vec<Way<'a>> {
        let mut loads = Vec::new();
        for &(expr, safe) in &focus.operands {
            let need = safe.map_or(Need::Bounded, Need::Within);
            (if kind == AlarmKind::DivisionByZero { Need::NonZero } else { need }).pass_to(expr, &mut loads);
        }
        if let Some(StmtKind::Call(call)) = focus.statement.map(|own| &own.kind).filter(|_| loads.is_empty()) {
            scalars(call).for_each(|argument| Need::Bounded.pass_to(argument, &mut loads));
        }
        let first = self.leads(&loads, self.flows.uses_of(reads)).into_iter().filter(fails);
        // Each with the lead and the definition that it has come from.
        let mut leads: Vec<(Lead, Option<(usize, DefinitionId)>)> = first.map(|lead| (lead, None)).collect();
        let (mut ways, mut followed, mut next) = (Vec::<Way>::new(), HashSet::new(), 0);
        while let Some(&(lead, _)) = leads.get(next).filter(|_| next < LEADS) {
            let mut ends: Vec<_> =
                self.input_of(lead).map(|input| (Root::Input(input), None, false)).into_iter().collect();
            for id in self.failing_definitions(lead) {
                let definition = &self.flows.definitions[id];
                let mut operands = match self.making(definition, lead) {
                    Making::Input(input) => {
                        ends.push((Root::Input(input), Some(id), false));
                        continue;
                    }
                    Making::Leads(operands) => operands,
                };
                operands.retain(fails);
                let is_fed = |own: Lead| {
                    self.input_of(own).is_some()
                        || self
                            .failing_definitions(own)
                            .any(|other| self.flows.definitions[other].site != definition.site)
                };
                let is_root = !operands.iter().copied().any(is_fed) && !self.is_count(definition);
                if let Some(site) = definition.site.filter(|_| is_root) {
                    ends.push((Root::Computed(site), Some(id), !operands.is_empty()));
                }
                operands.retain(|own| followed.insert((own.used, own.spot, own.need.is_exact())));
                leads.extend(operands.into_iter().map(|own| (own, Some((next, id)))));
            }
            for (root, last, feeds_itself) in ends {
                let inputs = match (root, last) {
                    _ if ways.iter().any(|known| known.root == root) => continue,
                    (Root::Input(input), _) => [input].into(),
                    (_, last) => last.map(|last| self.inputs_behind(last, lead)).unwrap_or_default(),
                };
                let back = std::iter::successors(Some((next, last)), |&(index, _)| {
                    leads[index].1.map(|(earlier, id)| (earlier, Some(id)))
                });
                let mut steps: Vec<_> = back.map(|(index, id)| (leads[index].0, id)).collect();
                steps.reverse();
                let is_plain =
                    |&(own, id): &(Lead, Option<_>)| own.need.is_exact() || id.is_none_or(|id| self.is_copy(id));
                let is_direct = !feeds_itself && steps[0].0.need.is_exact() && steps.iter().all(is_plain);
                ways.push(Way { root, inputs, steps, is_direct });
            }
            next += 1;
        }
        ways.retain(|way| !way.inputs.is_empty());
        ways
    }

    /// Those that a definition depends on through any values that vary.
    fn inputs_behind(&self, first: DefinitionId, lead: Lead<'a>) -> BTreeSet<Input> {
        let (mut inputs, mut pending, mut followed) =
            (BTreeSet::new(), VecDeque::from([(first, lead)]), HashSet::new());
        while let Some((id, lead)) = pending.pop_front().filter(|_| followed.len() < LEADS) {
            match self.making(&self.flows.definitions[id], lead) {
                Making::Input(input) => _ = inputs.insert(input),
                Making::Leads(operands) => {
                    for own in operands.into_iter().filter(|own| !is_exact(own.seen)) {
                        inputs.extend(self.input_of(own));
                        pending.extend(self.definitions(own).filter(|&id| followed.insert(id)).map(|id| (id, own)));
                    }
                }
            }
        }
        inputs
    }

    fn leads(&self, loads: &[(&'a Place, Need)], uses: &[UseId]) -> Vec<Lead<'a>> {
        let mut leads = Vec::new();
        for &(place, need) in loads {
            for &used in uses {
                let read = &self.flows.uses[used].read;
                let lead = Lead { used, spot: read.spot, seen: read.seen, need, place: Some(place), ty: place.scalar };
                leads.extend((read.place == Some(PlaceId::of(place))).then_some(lead));
            }
        }
        leads
    }

    fn input_of(&self, lead: Lead) -> Option<Input> {
        Input::of(&self.flows.uses[lead.used].read)
    }

    /// For each device or object that is an input, a read of each of its first parts.
    pub fn reads_of_inputs(&self) -> BTreeMap<Input, Vec<Read>> {
        let mut all = BTreeMap::<Input, Vec<Read>>::new();
        for (input, read) in self.flows.uses.iter().filter_map(|own| Some((Input::of(&own.read)?, own.read))) {
            let known = all.entry(input).or_default();
            if known.len() < PARTS && known.iter().all(|own| own.spot != read.spot) {
                known.push(read);
            }
        }
        all
    }

    fn definitions(&self, lead: Lead<'a>) -> impl Iterator<Item = DefinitionId> {
        let all = if self.input_of(lead).is_some() { &[] } else { self.flows.definitions_of(lead.used) };
        all.iter().copied().filter(move |&id| overlap(self.flows.definitions[id].spot, lead.spot))
    }

    fn failing_definitions(&self, lead: Lead<'a>) -> impl Iterator<Item = DefinitionId> {
        self.definitions(lead).filter(move |&id| {
            let own = &self.flows.definitions[id];
            match own.seen {
                Seen::Nothing => own.writing == Writing::Copy || matches!(self.making(own, lead), Making::Input(_)),
                seen if self.is_reinterpreted(own, lead) => !is_exact(seen),
                seen => lead.need.is_failed(seen, lead.ty),
            }
        })
    }

    /// Whether a value is read from what was written as another type, such as its bytes.
    fn is_reinterpreted(&self, definition: &Definition, lead: Lead) -> bool {
        let form = |ty: Scalar| (ty.bits(), matches!(ty, Scalar::Float(_)));
        match (self.statement(definition), lead.ty) {
            (Some(StmtKind::Assign { value, .. }), Some(ty)) => form(value.ty) != form(ty),
            _ => false,
        }
    }

    /// A counter goes as far as it is stepped, whatever input it may start from.
    fn is_count(&self, definition: &Definition) -> bool {
        let (Some(StmtKind::Assign { place, value, .. }), program) = (self.statement(definition), self.cx.program)
        else {
            return false;
        };
        let mut loads = Vec::new();
        focus::operands(value, None, true, &mut loads);
        matches!(&value.kind, ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, _, step) if step.is_literal())
            && matches!(&loads[..], [only] if program.place_text(only.place) == program.place_text(place))
    }

    fn is_copy(&self, id: DefinitionId) -> bool {
        let (definition, mut loads) = (&self.flows.definitions[id], Vec::new());
        match self.statement(definition) {
            Some(StmtKind::Assign { value, .. }) => focus::operands(value, None, true, &mut loads),
            Some(StmtKind::Call(call)) => scalars(call).for_each(|own| focus::operands(own, None, true, &mut loads)),
            _ => {}
        }
        loads.iter().all(|load| load.is_copied)
    }

    fn statement(&self, definition: &Definition) -> Option<&'a StmtKind> {
        Some(&self.sites.get(definition.site?)?.statement.kind)
    }

    fn making(&self, definition: &Definition, lead: Lead<'a>) -> Making<'a> {
        let (program, mut loads) = (self.cx.program, Vec::new());
        let moved = |&used: &UseId| {
            let (from, to) = (self.flows.uses[used].read.spot, definition.spot);
            let is_aligned = from.base != Base::NONE && from.to - from.from == to.to - to.from;
            let [start, end] = [lead.spot.from.max(to.from), lead.spot.to.min(to.to)];
            let part = || Spot { from: from.from + (start - to.from), to: from.from + (end - to.from), ..from };
            Lead { used, spot: if is_aligned && start < end { part() } else { from }, place: None, ..lead }
        };
        match self.statement(definition) {
            _ if definition.writing == Writing::Copy => {
                return Making::Leads(definition.uses.iter().map(moved).collect());
            }
            Some(StmtKind::Assign { value, .. }) => {
                (if self.is_reinterpreted(definition, lead) { Need::Bounded } else { lead.need })
                    .pass_to(value, &mut loads)
            }
            Some(StmtKind::Call(call)) => {
                let variable = self.cx.bases[definition.spot.base].variable();
                let is_result = variable.is_some() && call.result.as_ref().and_then(Place::as_variable) == variable;
                match call.callee {
                    Callee::Direct(function) if program[function].body.is_none() => {
                        let is_range = program[function].name.starts_with("__sextant_range");
                        if is_range || self.cx.findings.trace.opaque.contains(&function) {
                            return Making::Input(Input::Function(function));
                        }
                        scalars(call).for_each(|argument| Need::Bounded.pass_to(argument, &mut loads));
                    }
                    _ if is_result => {
                        let results =
                            definition.uses.iter().filter(|&&used| self.flows.uses[used].read.place.is_none());
                        return Making::Leads(results.map(moved).collect());
                    }
                    _ => {
                        let argument = variable.and_then(|own| call.arguments.get(parameter(program, own)?.1));
                        if let Some(Operand::Scalar(value)) = argument.map(|argument| &argument.value) {
                            lead.need.pass_to(value, &mut loads);
                        }
                    }
                }
            }
            _ => {}
        }
        Making::Leads(self.leads(&loads, &definition.uses))
    }
}

fn fails(lead: &Lead) -> bool {
    lead.need.is_failed(lead.seen, lead.ty)
}

fn scalars(call: &sextant_ir::Call) -> impl Iterator<Item = &Expr> {
    call.arguments.iter().filter_map(|argument| match &argument.value {
        Operand::Scalar(value) => Some(value),
        Operand::Aggregate(_) => None,
    })
}
