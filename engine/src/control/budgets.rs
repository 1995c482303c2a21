//! Budgets: what each call and each loop may spend on being analyzed again and again. Nothing here bears on soundness.
//!
//! Cost multiplies where code is entered many times for one run through the code around it. So each place has an
//! account, in which the first entries of a *period* are free. A period is a pass over an outermost loop, or an
//! iteration of a loop that is unrolled there within a budget of its own. Below that *outer level*, in inner loops and
//! in summaries, all calls of a function have one account. Once an account is overspent it stays so.

use hashbrown::HashMap;
use sextant_channels::Number;
use sextant_ir::SiteId;
use sextant_memory::Context;

use crate::observers::Spender;
use crate::settings::{Effort, Settings};

/// Work counts this many times less outside all fixpoints, and in an outermost one, where it multiplies least. The
/// relations through the calls of an outermost loop are also what finds its invariant.
const DISCOUNTS: [u64; 2] = [2, 32];
/// An abstract statement counts as this many exact ones outside all fixpoints, and in one.
const EXACT_WEIGHTS: [u64; 2] = [8192, 16];
/// What a pass of a fixpoint costs beside its statements.
const PASS_WEIGHT: u64 = 32;
/// Below the outer level, all periods together may spend as much as this many.
const PERIODS: u64 = 8;
/// A place gets an account once it has cost this share of a budget.
const OPENING_SHARE: u64 = 4;
/// How often the checking pass may do one call in its context after its function has overspent, inside another such
/// call.
const REVISITS: u32 = 16;
/// All the times that it does so at one place may cost this many budgets of a call.
const REVISIT_BUDGETS: u64 = 4;

#[derive(Clone, Copy, Default, Persist)]
pub struct Account {
    period: u64,
    entries: u32,
    /// The cost of the entries that were not free, in this period and in all.
    spent: u64,
    total: u64,
    /// What the last entry at full precision has cost.
    pub last: u64,
    pub is_overspent: bool,
}

/// The count of work at some moment.
#[derive(Clone, Copy, Default, Persist)]
pub struct Steps {
    pub exact: u64,
    pub other: u64,
    passes: u64,
}

/// An entry that has not been paid for yet.
#[must_use]
pub struct Entry {
    spender: Spender,
    /// What tells it from the other entries of its spender, if that has an account.
    pub key: Option<Number>,
    account_key: Number,
    pub account: Account,
    start: Steps,
    was_repeated: bool,
}

/// What repeats the current point, beside the fixpoints. A summary for many calls is made with none of it.
#[derive(Clone, Copy, Default, Persist)]
pub struct Enclosure {
    /// When the outermost unrolling or recursion that is in progress began. Those inside it share its budget.
    pub origin: Option<Steps>,
    /// The repetitions that are no fixpoint in progress: the first iterations of a loop that never ends, and what makes
    /// an outermost fixpoint begin again and again.
    pub extra_depth: u32,
    /// How many of the fixpoints in progress are of loops that nothing counts to an end.
    pub open_ended_loops: u32,
    is_in_summary: bool,
}

#[derive(Clone, Default, Persist)]
pub struct Budgets {
    accounts: HashMap<Number, Account>,
    totals: HashMap<Spender, u64>,
    /// For each loop: the abstract statements of the unrollings that have ended in a fixpoint, and how many those were.
    /// A recursion that has ended in one is there by the last site of its function.
    waste: HashMap<SiteId, (u64, u64)>,
    /// For each loop that was probed for a filter, how many more probes it is worth, or `None` if it runs one.
    pub probes: HashMap<SiteId, Option<u8>>,
    /// For each call of a summarized function, how often the checking pass has done it in its context, and at what cost.
    revisits: HashMap<SiteId, (u32, u64)>,
    is_revisiting: bool,
    period: u64,
    periods: u64,
    /// The account of the current call, which tells those of its loops apart.
    pub call: Option<Number>,
    pub enclosure: Enclosure,
    /// How many entries were not free, or rest on a table that a fork would lack.
    pub repeats: u64,
    /// How many calls there have been of functions that have overspent.
    pub coarse_calls: u64,
    /// How many passes of fixpoints there have been.
    pub passes: u64,
    /// The abstract statements that went into making summaries. They count against no budget of a caller.
    pub summary_steps: u64,
    /// Set in an entry that is not free, and in an unrolled iteration that need not be reached.
    pub is_repeated: bool,
}

impl Budgets {
    /// Takes over the accounts in which a fork has seen more.
    pub fn rejoin(&mut self, fork: Budgets) {
        let rank = |own: &Account| (own.is_overspent, own.total, own.period, own.entries);
        for (key, theirs) in fork.accounts {
            let ours = self.accounts.entry(key).or_default();
            *ours = std::cmp::max_by_key(*ours, theirs, rank);
        }
        for (spender, theirs) in fork.totals {
            let ours = self.totals.entry(spender).or_default();
            *ours = theirs.max(*ours);
        }
        for (site, theirs) in fork.probes {
            self.probes.entry(site).and_modify(|ours| *ours = theirs.min(*ours)).or_insert(theirs);
        }
        self.periods = self.periods.max(fork.periods);
    }

    /// Lets one more run of the program start with what was not overspent in the last.
    pub fn renew(&mut self) {
        self.accounts.values_mut().for_each(|account| account.total = 0);
        self.revisits.clear();
    }

    /// Whether the checking pass may do a call in its context once more, although its function has overspent.
    pub fn may_revisit(&self, settings: &Settings, site: SiteId) -> bool {
        let is_allowed = settings.effort != Effort::Quick && settings.call_budget > 0;
        let (count, cost) = self.revisits.get(&site).copied().unwrap_or_default();
        is_allowed
            && (!self.is_revisiting || count < REVISITS)
            && cost < settings.call_budget.saturating_mul(REVISIT_BUDGETS)
    }

    /// Gives what to end it with.
    pub fn begin_revisit(&mut self, site: SiteId) -> bool {
        self.revisits.entry(site).or_default().0 += u32::from(self.is_revisiting);
        std::mem::replace(&mut self.is_revisiting, true)
    }

    pub fn end_revisit(&mut self, site: SiteId, steps: u64, was_revisiting: bool) {
        self.revisits.entry(site).or_default().1 += steps;
        self.is_revisiting = was_revisiting;
    }

    /// To be called as a summary for many calls is made or checked.
    pub fn enter_summary(&mut self) {
        self.enclosure = Enclosure { is_in_summary: true, ..Enclosure::default() };
    }

    #[inline]
    pub fn steps_now(&self, cx: &Context) -> Steps {
        Steps { exact: cx.work.exact_steps, other: cx.work.abstract_steps, passes: self.passes }
    }

    /// The work since the outermost unrolling or recursion began.
    #[inline]
    pub fn spent_unrolling(&self, cx: &Context) -> Steps {
        let (now, origin) = (self.steps_now(cx), self.enclosure.origin.unwrap_or(self.steps_now(cx)));
        Steps {
            exact: now.exact.saturating_sub(origin.exact),
            other: now.other.saturating_sub(origin.other),
            passes: 0,
        }
    }

    /// How many loops repeat the current point without a known end.
    #[inline]
    pub fn repetition_depth(&self, cx: &Context) -> u32 {
        cx.pass.fixpoint_depth + self.enclosure.extra_depth
    }

    /// Whether loops are to take as few passes as they can.
    pub fn is_hasty(&self, cx: &Context, settings: &Settings) -> bool {
        settings.effort == Effort::Quick && !self.is_at_outer_level(cx)
    }

    fn is_at_outer_level(&self, cx: &Context) -> bool {
        self.repetition_depth(cx) <= 1 && !self.enclosure.is_in_summary
    }

    /// Begins a period if the current point may, and gives the one to go back to.
    #[inline]
    pub fn begin_period(&mut self, cx: &Context, settings: &Settings) -> u64 {
        let outer = self.period;
        if self.is_at_outer_level(cx)
            && self.spent_unrolling(cx).other <= settings.unroll_steps.saturating_mul(4) >> (5 * cx.pass.fixpoint_depth)
        {
            self.periods += 1;
            self.period = self.periods;
        }
        outer
    }

    #[inline]
    pub fn end_period(&mut self, outer: u64) {
        self.period = outer;
    }

    /// Notes an entry. `key` tells the accounts of one spender apart.
    #[inline]
    pub fn enter(
        &mut self,
        cx: &Context,
        settings: &Settings,
        spender: Spender,
        key: impl FnOnce() -> Number,
    ) -> Entry {
        let (start, total) = (self.steps_now(cx), self.totals.get(&spender).copied().unwrap_or(0));
        let (budget, was_repeated) = (budget(cx, settings, spender), self.is_repeated);
        if total < budget / OPENING_SHARE {
            return Entry {
                spender,
                key: None,
                account_key: Number(0),
                account: Account::default(),
                start,
                was_repeated,
            };
        }
        let (key, period, is_outer) = (key(), self.period, self.is_at_outer_level(cx));
        let common = match spender {
            Spender::Function(function) => Number::new("function", function.0.into()),
            Spender::Loop(site) => Number::new("loop", u128::from(site.0) << 1 | u128::from(cx.findings.is_recording)),
        };
        let is_apart = is_outer && self.accounts.get(&common).is_none_or(|own| !own.is_overspent);
        let account_key = if is_apart { key } else { common };
        let account = self.accounts.entry(account_key).or_default();
        if std::mem::replace(&mut account.period, period) != period {
            (account.entries, account.spent) = (0, 0);
        }
        account.entries = account.entries.saturating_add(1);
        account.is_overspent |= budget == 0;
        let account = *account;
        let is_repeat = account.entries > settings.effort.free_entries() || account.is_overspent;
        self.repeats += u64::from(is_repeat);
        self.is_repeated |= is_repeat;
        Entry { spender, key: Some(key), account_key, account, start, was_repeated }
    }

    /// Ends an entry, and pays for it if it was analyzed at full precision.
    #[inline]
    pub fn leave(&mut self, cx: &Context, settings: &Settings, entry: Entry, is_precise: bool) {
        self.is_repeated = entry.was_repeated;
        let (now, depth) = (self.steps_now(cx), usize::from(self.repetition_depth(cx) > 0));
        let exact = now.exact.saturating_sub(entry.start.exact) / EXACT_WEIGHTS[depth];
        let cost = now.other.saturating_sub(entry.start.other)
            + exact
            + now.passes.saturating_sub(entry.start.passes) * PASS_WEIGHT;
        if cost == 0 || !is_precise {
            return;
        }
        if entry.key.is_none() {
            return *self.totals.entry(entry.spender).or_default() += cost;
        }
        let (budget, is_outer, free) =
            (budget(cx, settings, entry.spender), self.is_at_outer_level(cx), settings.effort.free_entries());
        let account = self.accounts.entry(entry.account_key).or_default();
        account.last = cost;
        if entry.account.entries > free {
            (account.spent, account.total) = (account.spent + cost, account.total + cost);
            let weighed =
                if is_outer { account.spent / DISCOUNTS[depth] } else { account.spent.max(account.total / PERIODS) };
            account.is_overspent |= weighed > budget;
        }
    }

    /// The abstract statements that one loop or one recursion may spend here.
    pub fn abstract_budget(&self, cx: &Context, settings: &Settings) -> u64 {
        let full =
            settings.effort.scaled(settings.unroll_steps).saturating_mul(settings.raises.factor(cx.findings.function));
        let overrun = self.spent_unrolling(cx).other / full.saturating_mul(4).max(1) + 1;
        (full >> (5 * cx.pass.fixpoint_depth).min(60)) / overrun.saturating_mul(overrun)
    }

    /// The exact statements that an outermost loop or recursion may spend here, with all that it leads to.
    pub fn whole_exact_budget(&self, cx: &Context, settings: &Settings) -> u64 {
        settings.effort.scaled(settings.exact_steps) >> (7 * self.repetition_depth(cx).min(1))
    }

    /// The exact statements that one loop or one recursion may spend here.
    pub fn exact_budget(&self, cx: &Context, settings: &Settings) -> u64 {
        let full = settings.effort.scaled(settings.exact_steps);
        let left = self.whole_exact_budget(cx, settings).saturating_sub(self.spent_unrolling(cx).exact).max(full >> 16);
        left.min(full >> (9 * self.repetition_depth(cx)).min(60)).max(full.min(256))
    }

    pub fn has_exact_budget(&self, cx: &Context, settings: &Settings) -> bool {
        self.repetition_depth(cx) == 0 && self.spent_unrolling(cx).exact < self.whole_exact_budget(cx, settings)
    }

    /// What unrolling at a site has cost only to end in fixpoints, and how often it has.
    pub fn waste(&self, site: SiteId) -> Option<(u64, u64)> {
        self.waste.get(&site).copied()
    }

    pub fn add_waste(&mut self, site: SiteId, steps: u64, times: u64) {
        let (spent, count) = self.waste.entry(site).or_default();
        (*spent, *count) = (*spent + steps, *count + times);
    }
}

pub fn budget(cx: &Context, settings: &Settings, spender: Spender) -> u64 {
    let (each, function) = match spender {
        Spender::Function(function) => (settings.call_budget, function),
        Spender::Loop(_) => (settings.loop_budget, cx.findings.function),
    };
    let size = cx.program[function].body.as_ref().map_or(0, |body| (body.end_site.0 - body.first_site.0).into());
    let base = settings.effort.scaled(each).saturating_mul(settings.raises.factor(function));
    base.saturating_add(base.saturating_mul(size) / 256)
}
