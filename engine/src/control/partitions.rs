//! Carrying out the partitioning strategies and directives: runs are marked just before they would be joined.

use std::sync::Arc;

use hashbrown::HashMap;
use sextant_channels::{Facts, Number};
use sextant_ir::{Body, Call, Expr, FuncId, Operand, Place, Program, Scalar, SiteId, VarId};
use sextant_memory::evaluation::expressions;
use sextant_memory::preemption::holdings;
use sextant_memory::{Context, Exact, Location, Machine, Memory, Value};

use super::orders::each;
use crate::partitioning::{MAX_PARTITIONS, Partition, State, Token};
use crate::preanalysis::dead;
use crate::preanalysis::flow::Slot;
use crate::preanalysis::rows::{self, Selection};
use crate::preanalysis::scans::{self, Scan};
use crate::preanalysis::strategies::{self, Callees, Found, Tracked};
use crate::settings::Partitioning;

/// How one activation is partitioned.
#[derive(Clone, Default, Restore)]
pub struct Strategy {
    /// `None` if there are none.
    #[persist(skip)]
    tracked: Option<Arc<[Tracked]>>,
    /// Likewise.
    #[persist(skip)]
    selections: Option<Arc<[Selection]>>,
    #[persist(skip)]
    scans: Option<Arc<[Scan]>>,
    #[persist(skip)]
    outcomes: Option<Arc<[(SiteId, SiteId)]>>,
    /// The variables that are dead at the head of each loop, where cases are kept.
    #[persist(skip)]
    dead: Option<Arc<HashMap<SiteId, Vec<VarId>>>>,
    /// Whether every branch and every iteration is kept apart.
    keeps_branches: bool,
    end: SiteId,
}

impl Strategy {
    fn at(&self, site: SiteId) -> impl Iterator<Item = &Tracked> {
        self.tracked
            .iter()
            .flat_map(|all| all.iter())
            .filter(move |tracked| (tracked.from..=tracked.until).contains(&site))
    }
}

#[derive(Clone, Restore)]
pub struct Partitioner<'p> {
    #[persist(skip)]
    settings: &'p Partitioning,
    /// If cases are kept: more functions in which every branch is.
    #[persist(skip)]
    branching: Option<Arc<[FuncId]>>,
    /// That of each function is found when it is first called.
    #[persist(skip)]
    strategies: Vec<Option<Strategy>>,
    #[persist(skip)]
    callees: Callees,
    #[persist(within)]
    current: Strategy,
    /// Which unrolled iteration is about to run, from 1.
    pub iteration: u32,
    /// The product of the numbers of rows that the code here is being run for, one by one.
    pub rows: usize,
}

impl<'p> Partitioner<'p> {
    pub fn new(settings: &'p Partitioning, branching: Option<Arc<[FuncId]>>, functions: usize) -> Partitioner<'p> {
        let (strategies, callees) = (vec![None; functions], Callees::new(functions));
        Partitioner { settings, branching, strategies, callees, current: Strategy::default(), iteration: 0, rows: 1 }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.current.tracked.is_none() && !self.current.keeps_branches
    }

    #[inline]
    pub fn keeps_branches(&self) -> bool {
        self.current.keeps_branches
    }

    /// Where the current function reads several parts of one row of a table.
    #[inline]
    pub fn selections(&self) -> Option<&Arc<[Selection]>> {
        self.current.selections.as_ref()
    }

    /// Lets the variables that are dead at a call or at the head of a loop hold anything, so that they tell no cases apart and take no
    /// part in relations.
    #[inline]
    pub fn blur_dead(&self, cx: &mut Context, site: SiteId, state: &mut State) {
        if let Some(dead) = self.current.dead.as_ref().and_then(|all| all.get(&site)).filter(|_| cx.tracker.is_none()) {
            for mut partition in state.take() {
                dead.iter().for_each(|&variable| partition.memory.blur(cx, variable));
                state.join(cx, partition.into());
            }
        }
    }

    /// The end of the current function.
    #[inline]
    pub fn end(&self) -> SiteId {
        self.current.end
    }

    /// Whether the exits of a loop are kept apart, which is worth unrolling it for.
    pub fn separates(&self, cx: &Context, site: SiteId, state: &State) -> bool {
        let is_apart =
            |tracked: &Tracked| !tracked.is_by_sign && state.partitions().any(|own| is_exact(&own.memory, cx, tracked));
        self.current.keeps_branches || self.current.at(site).any(is_apart)
    }

    pub fn is_on(&self) -> bool {
        self.settings.is_on
    }

    /// Whether the settings ask for the values of a variable to be kept apart.
    pub fn follows(&self, variable: VarId) -> bool {
        self.settings.variables.contains(&variable)
    }

    /// The same for the branches of a function.
    pub fn keeps_branches_of(&self, function: FuncId) -> bool {
        let mut chosen = self.settings.functions.iter().chain(self.branching.iter().flat_map(|all| all.iter()));
        self.is_on() && chosen.any(|&own| own == function)
    }

    /// Goes over to the strategy of a callee, and gives that of the caller.
    pub fn enter(&mut self, program: &Program, function: FuncId, body: &Body) -> Strategy {
        let Partitioning { is_on, ref variables, .. } = *self.settings;
        if let Some(known) = &self.strategies[function.index()] {
            return std::mem::replace(&mut self.current, known.clone());
        }
        let keeps_branches = self.keeps_branches_of(function);
        let find = || {
            let Found { tracked, outcomes } = strategies::find(program, body, variables, &self.callees, is_on);
            let selections = Some(rows::find(program, body)).filter(|all| is_on && !all.is_empty()).map(Arc::from);
            let scans = is_on.then(|| scans::find(program, body)).filter(|all| !all.is_empty()).map(Arc::from);
            Strategy {
                tracked: (!tracked.is_empty()).then(|| tracked.into()),
                selections,
                scans,
                outcomes: (!outcomes.is_empty()).then(|| outcomes.into()),
                dead: self.branching.is_some().then(|| dead::find(program, body).into()),
                keeps_branches,
                end: body.end_site,
            }
        };
        std::mem::replace(&mut self.current, self.strategies[function.index()].get_or_insert_with(find).clone())
    }

    #[inline]
    pub fn leave(&mut self, caller: Strategy) {
        self.current = caller;
    }

    /// Gives up the strategies of the current activation and of all later ones.
    pub fn shed(&mut self) {
        self.strategies.fill(Some(Strategy::default()));
        self.current = Strategy::default();
    }

    pub fn rejoin(&mut self, fork: Partitioner) {
        for (ours, theirs) in self.strategies.iter_mut().zip(fork.strategies).filter(|pair| pair.0.is_none()) {
            *ours = theirs;
        }
    }

    #[inline(never)]
    pub fn mark(&self, cx: &mut Context, depth: u32, state: &mut State, site: SiteId, choice: Option<u32>) {
        let strategy = &self.current;
        if let Some(choice) = choice.filter(|_| strategy.keeps_branches) {
            state.mark(cx, Token { site, tag: Token::OUTCOME, choice, depth, until: strategy.end });
        }
        for tracked in strategy.at(site) {
            let token = token(tracked, depth);
            for mut partition in state.take() {
                let choice = class(&mut partition.memory, cx, tracked);
                let mut marked = State::from(partition);
                marked.mark(cx, Token { choice, ..token });
                state.join(cx, marked);
            }
        }
    }

    /// Splits the variables that a statement is the first to need exactly.
    #[inline(never)]
    pub fn split_values(&self, cx: &mut Context, depth: u32, site: SiteId, state: &mut State) {
        for tracked in self.current.at(site).filter(|tracked| tracked.split == Some(site)) {
            if !state.partitions().all(|partition| is_exact(&partition.memory, cx, tracked)) {
                split_by(cx, state, token(tracked, depth), |machine| Some(read(machine, tracked)?.term));
            }
        }
    }

    #[inline]
    pub fn has_scans(&self) -> bool {
        self.current.scans.is_some()
    }

    /// Before an assignment that is a scan, sets apart the runs in which it fetches the end of a string.
    #[inline(never)]
    pub fn split_scan(&self, cx: &mut Context, depth: u32, site: SiteId, value: &Expr, state: &mut State) {
        let scans = self.current.scans.as_deref().unwrap_or_default();
        let (Ok(index), Some(place), None) =
            (scans.binary_search_by_key(&site, |scan| scan.site), scans::fetched(value), &cx.tracker)
        else {
            return;
        };
        let Scan { from, until, is_carried, .. } = scans[index];
        let token = Token {
            site: from,
            tag: if is_carried { Token::CARRIED_SCAN } else { Token::SCAN },
            choice: 0,
            depth,
            until,
        };
        state.rewrite(cx, |old| (!old.is_scan() || old.depth != depth).then_some(*old));
        split_at_end(cx, site, place, token, state);
    }

    /// The same before a call that is handed a byte, for as long as what the call gives is followed.
    #[inline]
    pub fn split_arguments(&self, cx: &mut Context, depth: u32, site: SiteId, call: &Call, state: &mut State) {
        if let Some(place) = scans::handed(cx.program, call).filter(|_| self.may_scan(cx)) {
            split_at_end(cx, site, place, Token { tag: Token::SCAN, ..self.outcome(depth, site, 0) }, state);
        }
    }

    /// The same before a test that computes with a byte or looks it up. It gives the token, if it has made one.
    pub fn split_operands(
        &self,
        cx: &mut Context,
        depth: u32,
        site: SiteId,
        operands: [&Expr; 2],
        state: &mut State,
    ) -> Option<Token> {
        let place = self.may_scan(cx).then(|| operands.into_iter().find_map(scans::used))??;
        let token = Token { site, tag: Token::SCAN, choice: 0, depth, until: site };
        split_at_end(cx, site, place, token, state);
        Some(token)
    }

    fn may_scan(&self, cx: &Context) -> bool {
        self.settings.is_on && cx.settings.has_strings && cx.tracker.is_none()
    }

    /// The token for one outcome of a call. It lasts as long as what the call gives is followed.
    pub fn outcome(&self, depth: u32, site: SiteId, choice: u32) -> Token {
        let all = self.current.outcomes.as_deref().unwrap_or_default();
        let until = all.binary_search_by_key(&site, |own| own.0).map_or(site, |index| all[index].1);
        Token { site, tag: Token::OUTCOME, choice, depth, until }
    }

    /// Keeps apart the runs that hold different locks.
    pub fn mark_locks(&self, cx: &mut Context, depth: u32, state: &mut State) {
        let (none, token) =
            (Number(0), Token { site: SiteId(0), tag: u32::MAX - 1, choice: 0, depth, until: self.current.end });
        for partition in if self.settings.is_on { state.take() } else { State::default() } {
            let (number, mut marked) = (holdings::number(&partition.memory, cx, none), State::from(partition));
            match number == none {
                true => marked.rewrite(cx, |old| (!old.is_like(&token)).then_some(*old)),
                false => marked.mark(cx, Token { choice: number.0 as u32, ..token }),
            }
            state.join(cx, marked);
        }
    }

    /// Carries out a call if it is a partitioning directive, and says whether it was.
    pub fn directive(
        &mut self,
        cx: &mut Context,
        depth: u32,
        (site, call, function): (SiteId, &Call, FuncId),
        state: &mut State,
    ) -> bool {
        let Some(name) = cx.program[function].name.strip_prefix("__sextant_partition_") else { return false };
        let is_on = self.settings.is_on;
        match (name, call.arguments.first().map(|argument| &argument.value)) {
            ("branches", _) => self.current.keeps_branches = is_on,
            ("merge", _) => {
                self.current.keeps_branches = false;
                state.rewrite(cx, |token| (token.depth != depth).then_some(*token));
            }
            ("value", Some(Operand::Scalar(value))) => {
                each(cx, state, |memory, cx| expressions::evaluate(&mut Machine::new(memory, cx), value).map(drop));
                let token = Token { site, tag: Token::OUTCOME, choice: 0, depth, until: self.current.end };
                if is_on {
                    split_by(cx, state, token, |machine| expressions::evaluate_number(machine, value).ok());
                }
            }
            _ => return false,
        }
        true
    }
}

/// Marks the runs in which a place is at the end of a string.
#[inline(never)]
fn split_at_end(cx: &mut Context, site: SiteId, place: &Place, token: Token, state: &mut State) {
    for (index, mut partition) in state.take().into_iter().enumerate() {
        if place.scalar.is_none_or(|ty| Exact::of(&partition.memory, cx).load(place, ty).is_none()) {
            if index > 0 {
                cx.findings.visit(site);
            }
            let Ok(at_end) = partition.memory.split_at_end(cx, place).inspect_err(|_| cx.findings.stop()) else {
                continue;
            };
            let mut at_end = at_end.map(|own| State::new(partition.history.clone(), own)).unwrap_or_default();
            at_end.mark(cx, token);
            state.join(cx, at_end);
        }
        state.join(cx, partition.into());
    }
}

/// One partition for each value of an integer, where it has few.
fn split_by(
    cx: &mut Context,
    state: &mut State,
    token: Token,
    read: impl Fn(&mut Machine) -> Option<sextant_channels::Term>,
) {
    let most = MAX_PARTITIONS / state.len().max(1);
    for partition in state.take() {
        let Partition { history, mut memory } = *partition;
        let mut machine = Machine::new(&mut memory, cx);
        let found = machine.quietly(&read).and_then(|term| match machine.sharp(term) {
            Facts::Int(facts) => Some((term, facts.values(most).filter(|all| all.len() > 1)?)),
            Facts::Float(_) => None,
        });
        let Some((term, values)) = found else {
            state.join(cx, State::new(history, memory));
            continue;
        };
        let mut parts = Vec::new();
        for value in values {
            let mut own = memory.clone();
            parts.extend(Machine::resume(&mut own, cx).assume(term, &Facts::int(value)).ok().map(|()| (value, own)));
        }
        for (value, memory) in parts {
            let mut part = State::new(history.clone(), memory);
            part.mark(cx, Token { choice: hash(value as u64), ..token });
            state.join(cx, part);
        }
    }
}

fn is_exact(memory: &Memory, cx: &Context, tracked: &Tracked) -> bool {
    match &tracked.place {
        Some(place) => Exact::of(memory, cx).load(place, tracked.ty).is_some(),
        None => memory.exact_content(cx, cx.bases.of_variable(tracked.slot.variable()), tracked.ty).is_some(),
    }
}

fn token(tracked: &Tracked, depth: u32) -> Token {
    Token { site: tracked.from, tag: tracked.tag, choice: 0, depth, until: tracked.until }
}

/// Two values with one hash only share a partition.
fn hash(value: u64) -> u32 {
    (value.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 | 1 << 31
}

/// What a slot holds. No check is made here, so a member is read only where its place is exact and valid.
fn read(machine: &mut Machine, tracked: &Tracked) -> Option<Value> {
    let (base, at) = match (tracked.slot, &tracked.place) {
        (Slot::Whole(variable), _) => (machine.cx.bases.of_variable(variable), 0),
        (_, place) => {
            let (base, at) = Exact::of(machine.memory, machine.cx).place(place.as_ref()?, tracked.ty.bits().into())?;
            (!machine.cx.is_shared(base) && !machine.cx.bases[base].is_weak).then_some((base, at))?
        }
    };
    Location::at(base, at).read(machine, tracked.ty).ok()?.value
}

/// Which partition the value of a variable calls for.
fn class(memory: &mut Memory, cx: &mut Context, tracked: &Tracked) -> u32 {
    let (mut machine, is_by_sign) = (Machine::resume(memory, cx), tracked.is_by_sign);
    let Some(value) = read(&mut machine, tracked) else { return 0 };
    let range = machine.facts(value.term).finite();
    match range.as_exact() {
        Some(exact) if !is_by_sign => hash(exact as i64 as u64),
        _ if !is_by_sign => 0,
        _ if value.targets.is_some() => 1,
        // No gap lies between such a float and zero, so nothing is lost by joining them.
        _ if matches!(tracked.ty, Scalar::Float(_)) && (0.0..f32::MIN_POSITIVE.into()).contains(&range.lo) => 4,
        _ => u32::from(range.lo > 0.0) + 2 * u32::from(range.hi < 0.0) + 4 * u32::from(range.is_zero()),
    }
}
