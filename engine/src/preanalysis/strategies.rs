//! Where to partition traces: the variables whose values should keep runs apart, and for how long.
//!
//! - The index of a table look-up, as [`lookups`] finds it.
//! - A divisor that branches have chosen, by its sign, up to the division.
//! - A mask that selects an address, by its value.
//! - The status that a function returns beside writing through its arguments, by its sign.
//! - What a bump allocator returns, by whether it is null.

use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};
use sextant_ir::ghosts::TAKE;
use sextant_ir::{
    BinaryOp, Body, Callee, Expr, ExprKind, FuncId, Place, Program, Scalar, SiteId, Stmt, StmtKind, TypeKind, VarId,
};

use super::flow::{Effect, Flow, Line, Slot, scalar_arguments};
use super::lookups::{self, Search};
use super::{as_variable, is_constant, uses};

/// What a call does with its arguments is looked for through this many levels of callees.
const CALL_DEPTH: usize = 3;

#[derive(Clone, Debug)]
pub struct Tracked {
    pub slot: Slot,
    /// Its spelling, unless it is a whole variable.
    pub place: Option<Place>,
    pub ty: Scalar,
    /// Tells it from the others of its function.
    pub tag: u32,
    /// The runs stay apart within the sites `from..=until`.
    pub from: SiteId,
    pub until: SiteId,
    /// Where it is split into its values, if it has several by then.
    pub split: Option<SiteId>,
    pub is_by_sign: bool,
}

#[derive(Default)]
pub struct Found {
    pub tracked: Vec<Tracked>,
    /// The calls whose outcomes are of use after them, in the order of their sites, each with the last such site.
    pub outcomes: Vec<(SiteId, SiteId)>,
}

/// What each function does with its parameters, found when it is first asked for, and for each depth of calls.
#[derive(Clone)]
pub struct Callees(Arc<[[OnceLock<Vec<Effect>>; CALL_DEPTH]]>);

impl Callees {
    pub fn new(functions: usize) -> Callees {
        Callees((0..functions).map(|_| Default::default()).collect())
    }

    fn flow<'p>(&self, program: &'p Program, body: &'p Body, depth: usize) -> Flow<'p> {
        Flow::new(program, body, &|statement| self.of_call(program, statement, depth).unwrap_or_default())
    }

    /// In the caller's slots.
    fn of_call(&self, program: &Program, statement: &Stmt, depth: usize) -> Option<Vec<Effect>> {
        scalar_arguments(statement).find(|own| !own.1.is_literal())?;
        let StmtKind::Call(call) = &statement.kind else { return None };
        let Callee::Direct(callee) = call.callee else { return None };
        let parameters = &program[callee].body.as_ref()?.parameters;
        let passed = |effect: &Effect| {
            let is_its = |own: &(usize, &Expr)| parameters.get(own.0) == Some(&effect.slot.variable());
            let argument = scalar_arguments(statement).find(is_its)?.1;
            let slot = match effect.slot {
                Slot::Pointee(_, at) => Slot::behind(argument, at),
                _ => Slot::read_by(argument),
            };
            Some(Effect { slot: slot?, ..*effect })
        };
        Some(self.of_function(program, callee, depth.checked_sub(1)?).iter().filter_map(passed).collect())
    }

    fn of_function(&self, program: &Program, function: FuncId, depth: usize) -> &[Effect] {
        self.0[function.index()][depth].get_or_init(|| {
            let Some(body) = &program[function].body else { return Vec::new() };
            let flow = self.flow(program, body, depth);
            let (indexes, divisors) = (lookups::indexes(&flow), divisors(&flow));
            let is_output = |slot: &Slot| {
                matches!(slot, Slot::Pointee(..)) && !matches!(flow.scalar(*slot), Some(Scalar::Float(_)))
            };
            let set: HashSet<Slot> = flow.lines.iter().flat_map(Line::sets).filter(is_output).collect();
            let is_number = |slot: &&Slot| !matches!(flow.scalar(**slot), Some(Scalar::Pointer { .. }));
            let mut slots: Vec<Slot> = indexes.iter().filter(is_number).chain(&divisors).chain(&set).copied().collect();
            slots.retain(|slot| body.parameters.contains(&slot.variable()) && !matches!(slot, Slot::Part(..)));
            slots.sort_unstable();
            slots.dedup();
            let effect = |slot: Slot| {
                let look_up =
                    if indexes.contains(&slot) { lookups::follow(&flow, slot, 0, None) } else { Default::default() };
                Effect {
                    slot,
                    is_set: set.contains(&slot),
                    selections: look_up.selections,
                    is_combined: look_up.is_combined,
                    divides: divisors.contains(&slot) && uses::division(&flow, slot, 0).is_some(),
                }
            };
            slots.into_iter().map(effect).collect()
        })
    }
}

/// The slots that something is divided by, also as a copy.
fn divisors(flow: &Flow) -> HashSet<Slot> {
    let mut all = HashSet::new();
    for line in flow.lines.iter().rev() {
        all.extend(line.value().filter(|_| line.target.is_some_and(|own| all.contains(&own))).and_then(Slot::read_by));
        all.extend(line.effects.iter().filter(|own| own.divides).map(|own| own.slot));
        line.statement.walk_exprs(&mut |expr| {
            if let ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor) = &expr.kind {
                all.extend(Slot::read_by(divisor));
            }
        });
    }
    all
}

struct Finder<'f, 'p> {
    flow: &'f Flow<'p>,
    found: Vec<Tracked>,
}

impl Finder<'_, '_> {
    /// Follows an integer or a pointer from the line that sets it.
    fn look_up(&mut self, start: usize, slot: Slot, search: Option<&Search>) {
        let (lines, line) = (&self.flow.lines, &self.flow.lines[start]);
        let found = lookups::follow(self.flow, slot, search.map_or(start + 1, |own| own.head), search);
        let is_loop_counter =
            search.is_none() && line.head.is_some() && line.value().is_some() && line.reads(|own| own == slot);
        let Some(until) = found.until.filter(|_| found.is_combined && found.selections >= 2 && !is_loop_counter) else {
            return;
        };
        let from = lines[search.map_or(start, |own| own.head)].statement.site;
        self.add(slot, (from, until), found.split, false);
        if let Some(search) = search {
            let inside = lines[lines[search.head].end].last;
            search
                .moving
                .iter()
                .filter(|&&own| own != slot)
                .for_each(|&own| self.add(own, (from, inside), None, false));
        }
    }

    /// Splits the masks with which a line picks an address, or picks one of two words that are as wide.
    fn masks(&mut self, index: usize) {
        let (line, mut masks, mut inverted) = (&self.flow.lines[index], Vec::new(), Vec::new());
        let width = self.flow.program.target.pointer_bits;
        let is_address = |expr: &Expr| matches!(&expr.kind, ExprKind::Cast { operand, .. } if matches!(operand.ty, Scalar::Pointer { .. }));
        let mut find = |expr: &Expr| match &expr.kind {
            ExprKind::Binary(BinaryOp::And, left, right) if expr.ty.bits() == width => {
                masks.extend(
                    [(left, right), (right, left)]
                        .iter()
                        .filter_map(|(own, other)| Some((as_variable(own)?, is_address(other)))),
                );
            }
            ExprKind::Unary(sextant_ir::UnaryOp::Complement, operand) => inverted.extend(as_variable(operand)),
            _ => {}
        };
        if let StmtKind::Assign { value, .. } = &line.statement.kind {
            value.walk(&mut find);
        }
        let (from, until) = (line.statement.site, line.last);
        for (variable, _) in
            masks.into_iter().filter(|(mask, is_on_address)| *is_on_address || width > 32 && inverted.contains(mask))
        {
            self.add(Slot::Whole(variable), (from, until), Some(from), false);
        }
    }

    /// Keeps the signs of a variable apart all through the function.
    fn add_by_sign(&mut self, variable: VarId) {
        self.add(Slot::Whole(variable), (self.flow.body.first_site, self.flow.body.end_site), None, true);
    }

    fn status(&mut self) {
        let program = self.flow.program;
        let writes_through = |&parameter: &VarId| {
            matches!(program[program[parameter].ty].kind, TypeKind::Pointer { pointee_is_const: false, .. })
        };
        let Some(result) = self
            .flow
            .body
            .result
            .filter(|&result| program.scalar(program[result].ty).is_some_and(|ty| ty.as_int().is_some()))
        else {
            return;
        };
        let values_of = |variable| {
            self.flow
                .lines
                .iter()
                .filter(move |line| line.target == Some(Slot::Whole(variable)))
                .filter_map(Line::value)
        };
        let mut statuses: Vec<VarId> = values_of(result)
            .filter_map(as_variable)
            .filter(|&variable| values_of(variable).any(is_constant))
            .collect();
        if (self.flow.body.parameters.iter().any(writes_through) || self.flow.body.variadic.is_some())
            && (values_of(result).any(is_constant) || !statuses.is_empty())
        {
            statuses.truncate(1);
            for variable in statuses.into_iter().chain([result]) {
                self.add_by_sign(variable);
            }
        }
    }

    /// A new object must not be joined with the one that a failure leaves in its place.
    fn allocation(&mut self) {
        let takes = |line: &Line| matches!(&line.statement.kind, StmtKind::Call(call) if matches!(call.callee, Callee::Direct(callee) if self.flow.program[callee].name == TAKE));
        let Some(result) = self.flow.body.result.filter(|_| self.flow.lines.iter().any(takes)) else { return };
        let returned = self.flow.lines.iter().filter_map(|line| match &line.statement.kind {
            StmtKind::Assign { place, value, .. } if place.as_variable() == Some(result) => as_variable(value),
            _ => None,
        });
        for variable in Vec::from_iter(returned.chain([result])) {
            self.add_by_sign(variable);
        }
    }

    /// Stretches of one slot that overlap become one.
    fn add(&mut self, slot: Slot, (from, until): (SiteId, SiteId), split: Option<SiteId>, is_by_sign: bool) {
        let Some(ty) = self.flow.scalar(slot) else { return };
        match self.found.iter_mut().find(|old| old.slot == slot && old.from <= until && from <= old.until) {
            Some(old) => {
                (old.from, old.until) = (old.from.min(from), old.until.max(until));
                (old.split, old.is_by_sign) = (old.split.or(split), old.is_by_sign && is_by_sign);
            }
            None => {
                let (place, tag) = (self.flow.place(slot).cloned(), self.found.len() as u32);
                self.found.push(Tracked { slot, place, ty, tag, from, until, split, is_by_sign });
            }
        }
    }
}

/// `chosen` are the variables that the configuration asks for, throughout each function that sets or reads them.
pub fn find(program: &Program, body: &Body, chosen: &[VarId], callees: &Callees, is_on: bool) -> Found {
    let flow = &callees.flow(program, body, CALL_DEPTH);
    let tracked = if is_on { tracked(flow, chosen) } else { Vec::new() };
    let look_up = |slot: Slot, site: SiteId| {
        let is_begun = |own: &&Tracked| own.slot == slot && !own.is_by_sign && (own.from..=own.until).contains(&site);
        tracked.iter().filter(is_begun).map(|own| own.until).max()
    };
    let calls = flow.lines.iter().enumerate().filter(|own| matches!(own.1.statement.kind, StmtKind::Call(_)));
    let outcomes = calls.map(|(at, line)| (line.statement.site, uses::outcome(flow, at, look_up)));
    let mut outcomes: Vec<_> = outcomes.filter(|(site, until)| site < until).collect();
    outcomes.sort_unstable();
    Found { tracked, outcomes }
}

fn tracked(flow: &Flow, chosen: &[VarId]) -> Vec<Tracked> {
    let (mut finder, mut searches) = (Finder { flow, found: Vec::new() }, HashMap::new());
    let (indexes, divisors) = (lookups::indexes(flow), divisors(flow));
    for (at, line) in flow.lines.iter().enumerate() {
        finder.masks(at);
        for slot in line.sets() {
            let search =
                line.head.and_then(|head| searches.entry(head).or_insert_with(|| lookups::search(flow, head)).as_ref());
            let search = search.filter(|search| search.moving.contains(&slot));
            if search.is_some() || indexes.contains(&slot) {
                finder.look_up(at, slot, search);
            }
            let is_chosen = line.is_conditional() && divisors.contains(&slot);
            if let Some(until) = is_chosen.then(|| uses::division(flow, slot, at + 1)).flatten() {
                finder.add(slot, (line.statement.site, until), None, true);
            }
        }
    }
    finder.status();
    finder.allocation();
    for slot in chosen.iter().map(|&variable| Slot::Whole(variable)) {
        let mut uses = flow.lines.iter().filter(|line| line.target == Some(slot) || line.reads(|own| own == slot));
        if uses.clone().next().is_some() {
            let first_read = uses.find(|line| line.target != Some(slot)).map(|line| line.statement.site);
            finder.add(slot, (flow.body.first_site, flow.body.end_site), first_read, false);
        }
    }
    finder.found
}
