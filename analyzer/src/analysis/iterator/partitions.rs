//! Carrying out the partitioning strategies and directives: runs are marked just before they would be joined.

use std::sync::Arc;

use sextant_channels::Facts;
use sextant_domains::memory::{Base, Context, Location, Machine, Memory};
use sextant_domains::partitioning::{MAX_PARTITIONS, Partition, State, Token};
use sextant_ir::{Body, Call, FuncId, Operand, Scalar, SiteId, Stmt};

use super::Iterator;
use crate::analysis::preanalysis::strategies::{self, Tracked};

/// The outcomes of a call stay apart for this many sites, which is enough to store the result and to test it.
const LINGER: u32 = 4;

/// How the current activation is partitioned.
#[derive(Clone, Default, Restore)]
pub struct Strategy {
    /// `None` if there are none.
    #[persist(skip)]
    tracked: Option<Arc<[Tracked]>>,
    /// Whether every branch and every iteration is kept apart.
    keeps_branches: bool,
    end: SiteId,
}

impl Strategy {
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.tracked.is_none() && !self.keeps_branches
    }

    fn at(&self, site: SiteId) -> impl std::iter::Iterator<Item = &Tracked> {
        self.tracked
            .iter()
            .flat_map(|all| all.iter())
            .filter(move |tracked| (tracked.from..=tracked.until).contains(&site))
    }

    /// Whether the exits of a loop are kept apart, which is worth unrolling it for.
    pub fn separates(&self, site: SiteId) -> bool {
        self.keeps_branches || self.at(site).any(|tracked| !tracked.is_by_sign)
    }
}

impl<'p> Iterator<'p> {
    /// The strategy of a function, which is found when it is first called.
    pub(super) fn strategy_of(&mut self, function: FuncId, body: &Body) -> Strategy {
        let (program, config, chosen) = (self.cx.program, self.config, &self.partitioned_variables);
        let find = || {
            let is_on = config.domains.is_enabled("partitioning");
            let tracked = if is_on { strategies::find(program, body, chosen) } else { Vec::new() };
            let keeps_branches = is_on && config.partitioning.functions.contains(&program[function].name);
            Strategy { tracked: (!tracked.is_empty()).then(|| tracked.into()), keeps_branches, end: body.end_site }
        };
        self.strategies[function.index()].get_or_insert_with(find).clone()
    }

    /// Marks runs that are about to be joined at `site` with the values that should keep them apart. `choice` tells
    /// the branch or the iteration that they come from.
    #[inline]
    pub(super) fn mark(&mut self, state: &mut State, site: SiteId, choice: Option<u32>) {
        if !self.strategy.is_idle()
            && !state.is_empty()
            && self.stack.last().is_some_and(|top| top.start != self.cx.abstract_steps)
        {
            self.mark_now(state, site, choice);
        }
    }

    /// The same for one branch of a test at `site`, which the iterator has followed up to `end`.
    #[inline]
    pub(super) fn mark_branch(&mut self, state: &mut State, site: SiteId, end: SiteId, choice: u32) {
        self.mark(state, end.min(self.strategy.end), None);
        if self.strategy.keeps_branches {
            self.mark(state, site, Some(choice));
        }
    }

    #[inline(never)]
    fn mark_now(&mut self, state: &mut State, site: SiteId, choice: Option<u32>) {
        let (strategy, depth) = (self.strategy.clone(), self.depth());
        if let Some(choice) = choice.filter(|_| strategy.keeps_branches) {
            state.mark(&mut self.cx, Token { site, tag: u32::MAX, choice, depth, until: strategy.end });
        }
        for tracked in strategy.at(site) {
            let (base, token) = (self.cx.bases.of_variable(tracked.variable), token(tracked, depth));
            let Some(ty) = self.cx.program.scalar(self.cx.program[tracked.variable].ty) else { continue };
            for mut partition in state.take() {
                let choice = class(&mut partition.memory, &mut self.cx, base, ty, tracked.is_by_sign);
                let mut marked = State::from(partition);
                marked.mark(&mut self.cx, Token { choice, ..token });
                state.join(&mut self.cx, marked);
            }
        }
    }

    /// Splits the variables that a statement is the first to need exactly.
    #[inline(never)]
    pub(super) fn split_values(&mut self, site: SiteId, state: &mut State) {
        let (strategy, depth) = (self.strategy.clone(), self.depth());
        for tracked in strategy.at(site).filter(|tracked| tracked.split == Some(site)) {
            let (base, program) = (self.cx.bases.of_variable(tracked.variable), self.cx.program);
            let Some(ty) = program.scalar(program[tracked.variable].ty) else { continue };
            if state.partitions().any(|partition| partition.memory.exact_content(&self.cx, base, ty).is_none()) {
                self.split_by(state, token(tracked, depth), |machine| {
                    Some(machine.read(&Location::start(base), ty).ok()?.value?.term)
                });
            }
        }
    }

    /// One partition for each value of an integer, where it has few.
    fn split_by(
        &mut self,
        state: &mut State,
        token: Token,
        read: impl Fn(&mut Machine) -> Option<sextant_channels::Term>,
    ) {
        let room = MAX_PARTITIONS / state.len().max(1);
        for partition in state.take() {
            let Partition { history, mut memory } = *partition;
            let mut machine = Machine::new(&mut memory, &mut self.cx);
            let found = machine.quietly(&read).and_then(|term| match machine.sharp(term) {
                Facts::Int(facts) => Some((term, facts.values(room).filter(|all| all.len() > 1)?)),
                Facts::Float(_) => None,
            });
            let Some((term, values)) = found else {
                state.join(&mut self.cx, State::new(history, memory));
                continue;
            };
            let mut parts = Vec::new();
            for value in values {
                let mut own = memory.clone();
                parts.extend(
                    Machine::resume(&mut own, &mut self.cx)
                        .assume(term, &Facts::int(value))
                        .ok()
                        .map(|()| (value, own)),
                );
            }
            for (value, memory) in parts {
                let mut part = State::new(history.clone(), memory);
                part.mark(&mut self.cx, Token { choice: hash(value as u64), ..token });
                state.join(&mut self.cx, part);
            }
        }
    }

    /// The token for one outcome of a call. It lasts as long as the look-up that the call begins, if there is one.
    pub(super) fn outcome(&self, site: SiteId, choice: u32) -> Token {
        let until = self.strategy.at(site).filter(|tracked| !tracked.is_by_sign).map(|tracked| tracked.until).max();
        Token {
            site,
            tag: u32::MAX,
            choice,
            depth: self.depth(),
            until: until.unwrap_or_default().max(SiteId(site.0 + LINGER)),
        }
    }

    /// Carries out a call if it is a partitioning directive, and says whether it was.
    pub(super) fn directive(&mut self, statement: &Stmt, call: &Call, function: FuncId, state: &mut State) -> bool {
        let Some(name) = self.cx.program[function].name.strip_prefix("__sextant_partition_") else { return false };
        let (depth, is_on) = (self.depth(), self.config.domains.is_enabled("partitioning"));
        match (name, call.arguments.first().map(|argument| &argument.value)) {
            ("branches", _) => self.strategy.keeps_branches = is_on,
            ("merge", _) => {
                self.strategy.keeps_branches = false;
                state.rewrite(&mut self.cx, |token| (token.depth != depth).then_some(*token));
            }
            ("value", Some(Operand::Scalar(value))) => {
                self.each(state, |memory, cx| Machine::new(memory, cx).evaluate(value).map(drop));
                let token = Token { site: statement.site, tag: u32::MAX, choice: 0, depth, until: self.strategy.end };
                if is_on {
                    self.split_by(state, token, |machine| machine.evaluate_number(value).ok());
                }
            }
            _ => return false,
        }
        true
    }
}

fn token(tracked: &Tracked, depth: u32) -> Token {
    Token { site: tracked.from, tag: tracked.variable.0, choice: 0, depth, until: tracked.until }
}

/// Two values with one hash only share a partition.
fn hash(value: u64) -> u32 {
    (value.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 | 1 << 31
}

/// Which partition the value of a variable calls for.
fn class(memory: &mut Memory, cx: &mut Context, base: Base, ty: Scalar, is_by_sign: bool) -> u32 {
    let mut machine = Machine::resume(memory, cx);
    let Some(value) = machine.read(&Location::start(base), ty).ok().and_then(|datum| datum.value) else { return 0 };
    let range = machine.facts(value.term).finite();
    match range.as_exact() {
        Some(exact) if !is_by_sign => hash(exact as i64 as u64),
        _ if !is_by_sign => 0,
        _ if value.targets.is_some() => 1,
        _ => u32::from(range.lo > 0.0) + 2 * u32::from(range.hi < 0.0) + 4 * u32::from(range.is_zero()),
    }
}
