//! A backward slice from an alarm through the log, nearest steps first, with a rank for each possible cause.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashSet;
use sextant_ir::{
    AlarmKind, Call, Callee, Comparison, Cond, ExprKind, FuncId, Place, Program, SiteId, StmtKind, Storage, VarId,
};
use sextant_memory::{Base, BaseKind, Context, NodeId, PlaceId, Read, Reading, Seen, Spot, Trace, Write, Writing};

use super::focus::{Focus, Operand, Safe, address_operands, literal, operands};
use super::origins::Origin;
use super::reaching::{self, Source};
use super::sites::Sites;

/// The limits on the work for one alarm: the links made, the nodes passed, and the writes followed from one read.
const LINKS: usize = 150;
const NODES: usize = 20_000;
const WRITES: usize = 8;
/// How many reads back the tests of an assertion are looked for.
const LOOK_BACK: usize = 200;
/// What a cause loses for each step from the alarm, and for a test on the way that has cut its values down.
const PER_STEP: i32 = 2;
const PER_TEST: i32 = 15;
/// The rank of an input whose range is declared.
const DECLARED: i32 = 56;

pub enum What {
    /// An assignment, an argument, a result or a copy.
    Write(NodeId),
    /// A volatile object or a device.
    Input(Read),
    /// An argument of a function that is called from outside.
    Argument(Read),
    /// What a function with no body, assembly or a construct that is not modelled has written.
    Opaque(NodeId),
    /// The result of a function that has a model, or what it has written.
    Library(NodeId, FuncId),
    /// What a call that was answered from a summary has written.
    Summarized(NodeId, Read),
    Initial(Read),
    Unwritten(Read),
    /// `last` is the latest of the writes that meet at `join`.
    Join {
        read: Read,
        join: NodeId,
        last: NodeId,
        values: Vec<Seen>,
    },
    Widening(Read, NodeId),
    /// A read that cannot tell the elements of an array apart.
    Elements(Read),
    End(SiteId, Base),
    /// A write that makes a float out of bounds of operands that are not.
    Spoiling(NodeId),
}

pub struct Link<'a> {
    pub what: What,
    /// The next step towards the alarm.
    pub towards: Option<usize>,
    /// How likely it is to be the cause, if it can be one.
    pub rank: Option<i32>,
    pub safe: Option<Safe>,
    pub place: Option<&'a Place>,
}

/// A value to be followed back.
#[derive(Clone, Copy)]
struct Lead<'a> {
    read: Read,
    /// The other reads of its statement.
    frame: &'a [Read],
    place: Option<&'a Place>,
    towards: Option<usize>,
    safe: Option<Safe>,
    /// Whether it comes to the alarm unchanged.
    is_copied: bool,
    penalty: i32,
    /// The nearest loop whose back edge the value passes on its way.
    head: Option<NodeId>,
}

pub struct Slice<'a> {
    pub links: Vec<Link<'a>>,
    pub kind: AlarmKind,
    pub is_certain: bool,
    /// The reads that the failed check was made on.
    pub operands: Vec<Read>,
    cx: &'a Context<'a>,
    trace: &'a Trace,
    sites: &'a Sites<'a>,
    leads: VecDeque<Lead<'a>>,
    followed: HashSet<(NodeId, Spot)>,
    nodes_left: usize,
}

impl<'a> Slice<'a> {
    fn empty(cx: &'a Context<'a>, sites: &'a Sites<'a>, kind: AlarmKind, is_certain: bool) -> Slice<'a> {
        let (trace, (links, operands, leads, followed)) = (&cx.findings.trace, Default::default());
        Slice { links, kind, is_certain, operands, cx, trace, sites, leads, followed, nodes_left: NODES }
    }

    /// One whose only link is an origin.
    pub fn of_origin(cx: &'a Context<'a>, sites: &'a Sites<'a>, origin: Origin) -> Slice<'a> {
        let mut slice = Slice::empty(cx, sites, AlarmKind::FloatOverflow, false);
        let what = match origin {
            Origin::Input(read) => What::Input(read),
            Origin::Feedback(head, read) => What::Widening(read, head),
            Origin::Made(node, read) => {
                match slice.trace.nodes[node as usize]
                    .site
                    .and_then(|own| sites.get(own))
                    .map(|own| &own.statement.kind)
                {
                    None => What::Argument(read),
                    Some(StmtKind::Asm { .. } | StmtKind::Unsupported { .. }) => What::Opaque(node),
                    Some(StmtKind::Call(call)) => match slice.external(call) {
                        Some(function) if slice.trace.opaque.contains(&function) => What::Opaque(node),
                        _ => What::Spoiling(node),
                    },
                    Some(_) => What::Spoiling(node),
                }
            }
        };
        let mut place = None;
        if let (What::Input(read), Some(site)) = (&what, origin.site(cx).and_then(|own| sites.get(own))) {
            site.statement.walk_exprs(&mut |expr| match &expr.kind {
                ExprKind::Load(own) if read.place == Some(PlaceId::of(own)) => place = Some(&**own),
                _ => {}
            });
        }
        slice.links.push(Link { what, towards: None, rank: Some(0), safe: None, place });
        slice
    }

    pub fn new(
        cx: &'a Context<'a>,
        sites: &'a Sites<'a>,
        kind: AlarmKind,
        is_certain: bool,
        focus: &Focus<'a>,
        reads: Range<u32>,
    ) -> Slice<'a> {
        let (trace, mut slice) = (&cx.findings.trace, Slice::empty(cx, sites, kind, is_certain));
        let (mut found, mut first) = (Vec::new(), reads.start as usize);
        focus.operands.iter().for_each(|&(expr, safe)| operands(expr, safe, true, &mut found));
        for test in &focus.tests {
            if let Cond::Test { op, left, right, .. } = test {
                let safe =
                    literal(right).filter(|_| focus.tests.len() == 1).and_then(|bound| passing(*op, bound, left));
                operands(left, safe, false, &mut found);
                operands(right, None, false, &mut found);
                first = first.min((reads.end as usize).saturating_sub(LOOK_BACK));
            }
        }
        if let Some(statement) = focus.statement.filter(|_| focus.operands.is_empty() && focus.tests.is_empty()) {
            statement.walk_exprs(&mut |expr| operands(expr, None, true, &mut found));
        }
        slice.push_leads(&trace.reads[first..reads.end as usize], &found, None);
        slice.operands = slice.leads.iter().map(|lead| lead.read).collect();
        while let Some(lead) = slice.leads.pop_front().filter(|_| slice.links.len() < LINKS) {
            slice.follow(lead);
        }
        // An unrolled loop may be too long to follow to its start.
        if let Some(furthest) = slice.links.last_mut() {
            furthest.rank.get_or_insert(i32::MIN);
        }
        slice
    }

    /// For an error that some path has for certain: neither a join nor a widening to a modest range is to blame for that.
    pub fn acquit_imprecision(&mut self) {
        for link in &mut self.links {
            match link.what {
                What::Join { .. } => link.rank = None,
                What::Widening(read, _) if !is_vast(read.seen, link.place) => link.rank = None,
                _ => {}
            }
        }
    }

    /// Whether its likeliest cause is more than a declared range or an ordinary value.
    pub fn has_plain_cause(&self) -> bool {
        self.links.iter().any(|link| link.rank > Some(DECLARED))
    }

    /// Whether values have what the alarm complains of, if that can be told from them.
    fn offends(&self, seen: Seen) -> bool {
        match (self.kind, seen) {
            (AlarmKind::DivisionByZero, Seen::Int(range)) => range.contains(0),
            (AlarmKind::DivisionByZero, Seen::Float(range)) => range.lo <= 0.0 && 0.0 <= range.hi,
            (AlarmKind::NullDereference | AlarmKind::InvalidCall, Seen::Pointer(pointees)) => pointees.is_null,
            (AlarmKind::DanglingPointer | AlarmKind::InvalidFree, Seen::Pointer(pointees)) => {
                pointees.is_dangling
                    || pointees.objects.iter().flatten().any(|base| self.trace.frees.contains_key(base))
            }
            _ => false,
        }
    }

    /// Follows the operands that are most likely to blame: the offending ones, or else those that vary.
    fn push_leads(&mut self, reads: &'a [Read], operands: &[Operand<'a>], from: Option<Lead<'a>>) {
        let mut leads = Vec::new();
        for operand in operands {
            let own = reads.iter().rev().filter(|read| read.place == Some(PlaceId::of(operand.place)));
            // An access that may go to several objects has a read for each, and a test in a loop has one for each pass.
            let mut objects = HashSet::new();
            leads.extend(own.take_while(|read| objects.insert(read.spot.base)).map(|&read| Lead {
                read,
                frame: reads,
                place: Some(operand.place),
                towards: from.and_then(|from| from.towards),
                safe: operand.safe,
                is_copied: operand.is_copied && from.is_none_or(|from| from.is_copied),
                penalty: from.map_or(0, |from| from.penalty),
                head: from.and_then(|from| from.head),
            }));
        }
        prefer(&mut leads, |lead| match self.kind {
            AlarmKind::Uninitialized => lead.read.maybe_unwritten,
            _ => lead.is_copied && self.offends(lead.read.seen),
        });
        prefer(&mut leads, |lead| {
            lead.safe.zip(bounds(lead.read.seen)).is_none_or(|(safe, seen)| seen.0 < safe.0 || safe.1 < seen.1)
        });
        prefer(&mut leads, |lead| !is_exact(lead.read.seen));
        self.leads.extend(leads);
    }

    fn link(&mut self, lead: &Lead<'a>, what: What, rank: Option<i32>) -> Option<usize> {
        let rank = rank.map(|rank| rank - lead.penalty);
        self.links.push(Link { what, towards: lead.towards, rank, safe: lead.safe, place: lead.place });
        Some(self.links.len() - 1)
    }

    /// Ends a way at a possible cause.
    fn suspect(&mut self, lead: &Lead<'a>, what: What, rank: i32) {
        self.link(lead, what, Some(rank));
    }

    fn follow(&mut self, mut lead: Lead<'a>) {
        let (mut read, info) = (lead.read, &self.cx.bases[lead.read.spot.base]);
        let is_unwritten = self.kind == AlarmKind::Uninitialized;
        if read.reading == Reading::Input {
            let is_declared = info.variable().is_some_and(|variable| self.cx.settings.inputs.contains_key(&variable));
            self.link(&lead, What::Input(read), Some(if is_declared { DECLARED } else { 90 }));
            return;
        }
        if let (Seen::Pointer(pointees), AlarmKind::DanglingPointer | AlarmKind::InvalidFree) = (read.seen, self.kind)
            && lead.towards.is_none()
            && let Some((&base, site)) =
                pointees.objects.iter().flatten().find_map(|base| self.trace.frees.get_key_value(base))
        {
            self.suspect(&lead, What::End(*site, base), 95);
        }
        let (mut sources, reaches_start) = self.sources(&read);
        // An exact write makes a cell over the summary.
        if !reaches_start
            && !sources.is_empty()
            && sources.iter().all(|source| source.write.is_strong && source.write.spot == read.spot)
        {
            read.reading = Reading::Plain;
        }
        if read.reading != Reading::Plain && !is_exact(read.seen) {
            let is_table = sources.is_empty();
            let rank = if read.reading == Reading::Summary {
                75
            } else if is_table {
                44
            } else {
                50
            };
            lead.towards = self.link(&lead, What::Elements(read), Some(rank));
            if let Some(place) = lead.place.filter(|_| is_table) {
                let mut indexes = Vec::new();
                address_operands(place, &mut indexes);
                self.push_leads(lead.frame, &indexes, Some(Lead { penalty: lead.penalty + PER_TEST, ..lead }));
            }
        }
        let is_static = matches!(info.kind, BaseKind::Static(_));
        let has_offender = lead.is_copied && sources.iter().any(|source| self.offends(source.write.seen));
        let last = sources.iter().filter(|source| source.head.is_none()).max_by_key(|source| source.node);
        if let Some(&Source { node: last, join: Some(join), .. }) = last
            && read.reading == Reading::Plain
            && sources.len() + usize::from(reaches_start) > 1
            && !self.is_certain
            && (is_unwritten || !is_exact(read.seen))
        {
            let values: Vec<Seen> = sources.iter().rev().map(|source| source.write.seen).collect();
            let is_made_up = lead.is_copied && self.offends(read.seen) && !has_offender && !reaches_start;
            let rank = if is_made_up {
                95
            } else if has_gap(&values) {
                60
            } else {
                40
            };
            lead.towards = self.link(&lead, What::Join { read, join, last, values }, Some(rank));
        }
        if has_offender {
            sources.retain(|source| self.offends(source.write.seen) || source.write.writing != Writing::Value);
        }
        if reaches_start {
            let variable = info.variable().map(|variable| &self.cx.program[variable]);
            if is_static {
                let is_undefined = variable.is_some_and(|variable| variable.storage == Storage::Undefined);
                let is_offender = lead.is_copied && self.offends(read.seen) && !has_offender;
                let rank = if is_undefined {
                    85
                } else if is_offender && read.reading == Reading::Plain {
                    70
                } else {
                    28
                };
                self.link(&lead, What::Initial(read), Some(rank));
            } else if is_unwritten {
                self.link(&lead, What::Unwritten(read), Some(if read.reading == Reading::Plain { 100 } else { 70 }));
            }
        }
        for source in sources {
            if !is_unwritten || matches!(source.write.writing, Writing::Copy | Writing::Summarized) {
                self.follow_write(lead, source);
            }
        }
    }

    /// The writes that a read may see, the latest first, and whether it may see none.
    fn sources(&mut self, read: &Read) -> (Vec<Source<'a>>, bool) {
        let (mut sources, reaches_start, passed) = reaching::writes(self.trace, read, self.nodes_left / 2, WRITES);
        self.nodes_left -= passed;
        // A test may have excluded the values of a write. If that is so of all, a later one was not logged.
        prefer(&mut sources, |source| match (source.write.seen, read.seen) {
            (Seen::Int(given), Seen::Int(got)) if source.write.spot == read.spot => !given.meet(got).is_empty(),
            _ => true,
        });
        sources.sort_by_key(|source| std::cmp::Reverse(source.node));
        (sources, reaches_start)
    }

    fn follow_write(&mut self, mut lead: Lead<'a>, Source { node, write, head, .. }: Source<'a>) {
        lead.head = head.or(lead.head);
        let on_the_way = std::iter::successors(lead.towards, |&link| self.links[link].towards);
        let is_cycle = { on_the_way }.any(|link| matches!(self.links[link].what, What::Write(other) if other == node));
        if let Some(head) = lead.head.filter(|_| is_cycle && !self.is_certain && !is_exact(lead.read.seen)) {
            let rank = if is_vast(lead.read.seen, lead.place) { 96 } else { 58 };
            self.link(&lead, What::Widening(lead.read, head), Some(rank + PER_STEP));
        }
        if !self.followed.insert((node, lead.read.spot)) {
            return;
        }
        let is_cut = write.seen != Seen::Nothing
            && lead.read.seen != Seen::Nothing
            && lead.read.seen.join(write.seen) != lead.read.seen;
        lead.penalty += if is_cut { PER_TEST } else { 0 };
        let reads = &self.trace.reads[write.reads.start as usize..write.reads.end as usize];
        let site = self.trace.nodes[node as usize].site;
        let statement = site.and_then(|site| self.sites.get(site)).map(|site| &site.statement.kind);
        let parameter =
            self.cx.bases[write.spot.base].variable().and_then(|variable| parameter(self.cx.program, variable));
        let mut found = Vec::new();
        match (write.writing, statement) {
            (Writing::End(base), _) => return self.suspect(&lead, What::End(site.unwrap_or_default(), base), 100),
            (_, None) => return self.suspect(&lead, What::Argument(lead.read), 85),
            (Writing::Summarized, _) => return self.suspect(&lead, What::Summarized(node, lead.read), 72),
            (Writing::Copy, _) => {
                let towards = self.link(&lead, What::Write(node), None);
                let Some(&from) = reads.last() else { return };
                let read = reaching::copied(write, &from, &lead.read);
                return self.leads.push_front(Lead { read, place: None, towards, penalty: lead.penalty + 1, ..lead });
            }
            (_, Some(StmtKind::Assign { value, .. })) if write.writing == Writing::Value => {
                operands(value, lead.safe, true, &mut found)
            }
            (_, Some(StmtKind::Call(call))) => {
                match (self.external(call), parameter.filter(|&(function, _)| self.is_passed(site, function, reads))) {
                    (Some(function), _) if self.trace.opaque.contains(&function) => {
                        return self.suspect(&lead, What::Opaque(node), 90);
                    }
                    (Some(function), _) => return self.follow_library(lead, node, write, function, call),
                    (None, Some((_, index))) => match call.arguments.get(index).map(|argument| &argument.value) {
                        Some(sextant_ir::Operand::Scalar(value)) => operands(value, lead.safe, true, &mut found),
                        _ => return,
                    },
                    (None, None) => {
                        let result = reads.iter().rfind(|read| read.place.is_none());
                        let towards = self.link(
                            &lead,
                            if result.is_some() { What::Write(node) } else { What::Opaque(node) },
                            result.is_none().then_some(45),
                        );
                        return self.leads.extend(result.map(|&read| Lead { read, place: None, towards, ..lead }));
                    }
                }
            }
            (_, Some(StmtKind::Asm { .. } | StmtKind::Unsupported { .. })) => {
                return self.suspect(&lead, What::Opaque(node), 85);
            }
            // Such as the copy of a struct whose members are all exact, which is logged by their values.
            (_, Some(_)) => {}
        }
        let is_offender = lead.is_copied && self.offends(write.seen);
        let rank = found.is_empty().then_some(if is_offender { 70 } else { 30 });
        lead.towards = self.link(&lead, What::Write(node), rank);
        lead.penalty += PER_STEP;
        self.push_leads(reads, &found, Some(lead));
    }

    fn follow_library(&mut self, mut lead: Lead<'a>, node: NodeId, write: &Write, function: FuncId, call: &'a Call) {
        let rank = match write.seen {
            Seen::Pointer(pointees) if pointees.is_null && self.kind == AlarmKind::NullDereference => 95,
            seen if is_exact(seen) => 30,
            _ if self.cx.program[function].name.starts_with("__sextant_range") => DECLARED,
            _ => 36,
        };
        lead.towards = self.link(&lead, What::Library(node, function), Some(rank));
        let mut found = Vec::new();
        for argument in call.arguments.iter().filter(|_| rank < 95) {
            if let sextant_ir::Operand::Scalar(value) = &argument.value {
                operands(value, None, false, &mut found);
            }
        }
        lead.penalty += PER_STEP;
        self.push_leads(&self.trace.reads[write.reads.start as usize..write.reads.end as usize], &found, Some(lead));
    }

    fn external(&self, call: &Call) -> Option<FuncId> {
        match call.callee {
            Callee::Direct(function) if self.cx.program[function].body.is_none() => Some(function),
            _ => None,
        }
    }

    /// A call writes the parameters of its callee, and then its result, which may go to a parameter of the caller.
    fn is_passed(&self, site: Option<SiteId>, function: FuncId, reads: &[Read]) -> bool {
        let is_own = site.and_then(|site| self.sites.get(site)).is_some_and(|site| site.function == function);
        !is_own || reads.last().is_none_or(|read| read.place.is_some())
    }
}

/// The function of a parameter, and its index.
pub fn parameter(program: &Program, variable: VarId) -> Option<(FuncId, usize)> {
    let Storage::Local(function) = program[variable].storage else { return None };
    Some((function, program[function].body.as_ref()?.parameters.iter().position(|&own| own == variable)?))
}

/// Keeps the items that pass a test, if there are any.
fn prefer<T>(items: &mut Vec<T>, test: impl Fn(&T) -> bool) {
    if items.iter().any(&test) {
        items.retain(test);
    }
}

/// The values of `left` for which a comparison with a constant holds.
fn passing(op: Comparison, bound: f64, left: &sextant_ir::Expr) -> Option<Safe> {
    let step = if left.ty.as_int().is_some() { 1.0 } else { 0.0 };
    match op {
        Comparison::Lt => Some((f64::NEG_INFINITY, bound - step)),
        Comparison::Le => Some((f64::NEG_INFINITY, bound)),
        Comparison::Gt => Some((bound + step, f64::INFINITY)),
        Comparison::Ge => Some((bound, f64::INFINITY)),
        Comparison::Eq | Comparison::Ne => None,
    }
}

pub fn bounds(seen: Seen) -> Option<(f64, f64)> {
    match seen {
        Seen::Int(range) => Some((range.lo as f64, range.hi as f64)),
        Seen::Float(range) => Some((range.lo, range.hi)),
        Seen::Pointer(_) | Seen::Nothing => None,
    }
}

pub fn is_exact(seen: Seen) -> bool {
    match seen {
        Seen::Int(range) => range.lo == range.hi,
        Seen::Float(range) => range.as_exact().is_some(),
        Seen::Pointer(pointees) => {
            let choices = pointees.objects.iter().flatten().count() + usize::from(pointees.is_null);
            choices == 1
                && !pointees.is_absolute
                && !pointees.is_dangling
                && pointees.offsets.is_none_or(|(lo, hi)| lo == hi)
        }
        Seen::Nothing => false,
    }
}

/// Whether a range has all but run to the end of a type that is wide enough for that to be no design.
fn is_vast(seen: Seen, place: Option<&Place>) -> bool {
    match seen {
        Seen::Int(range) => {
            let limit = place.and_then(|place| place.scalar?.as_int()).map_or(i128::from(i16::MAX), |int| int.max());
            range.hi.max(range.lo.saturating_neg()) >= (limit / 2).max(1 << 14)
        }
        Seen::Float(range) => range.hi.max(-range.lo) > 1e30,
        Seen::Pointer(pointees) => pointees.offsets.is_some_and(|(lo, hi)| hi.saturating_sub(lo) >= 1 << 14),
        Seen::Nothing => false,
    }
}

/// Whether the hull of some ranges holds numbers that none of them does.
fn has_gap(values: &[Seen]) -> bool {
    let mut ranges: Vec<(f64, f64)> = values.iter().copied().filter_map(bounds).collect();
    ranges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let step = if matches!(values.first(), Some(Seen::Int(_))) { 1.0 } else { 0.0 };
    (1..ranges.len()).any(|index| ranges[..index].iter().all(|earlier| earlier.1 + step < ranges[index].0))
}
