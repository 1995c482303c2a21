//! The table of summaries, and how one grows to hold for more calls. Nothing here runs code.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;
use sextant_channels::{Cycle, MergeKind, Number, Thresholds, Widening};
use sextant_ir::FuncId;
use sextant_memory::calls::reach;
use sextant_memory::preemption::{holdings, mask};
use sextant_memory::{Base, BaseKind, Context, Effects, Excerpt, InitialPointees, Memory};

use super::inputs::{escaped, is_alive, is_fit};
use crate::calls::hull;
use crate::calls::statuses::OUTCOMES;
use crate::control::{Control, Jump, budget};
use crate::interpreter::Callsite;
use crate::observers::Spender;
use crate::settings::Effort;

/// The calls of a function get a summary for each list of targets up to this many, and then share one.
const MAX_CONTEXTS: u64 = 256;

/// Which calls share a summary.
///
/// The hash only chooses among the summaries of one function in the same circumstances, and each use checks that the
/// entry holds its inputs. So a collision can cost precision, but not soundness.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Persist)]
pub(super) struct Key {
    /// Of the targets or the ranges of the inputs, and of the rest of the key. It orders the checks.
    hash: Number,
    pub function: FuncId,
    task: usize,
    /// The mask is read as any object is, but a join would blur it.
    is_masked: Option<bool>,
    is_exiting: bool,
}

impl Key {
    pub fn new(Control { cx, stack, .. }: &Control, function: FuncId, inputs: Number, memory: &Memory) -> Key {
        let (task, is_masked) =
            cx.tasks.as_ref().map(|tasks| (tasks.current(), mask::is_masked(memory, cx))).unwrap_or_default();
        let is_exiting = stack.is_exiting;
        let hash = holdings::number(memory, cx, inputs)
            .mix((task as u128) << 8 | is_masked.map_or(2, u128::from) << 1 | u128::from(is_exiting));
        Key { hash, function, task, is_masked, is_exiting }
    }
}

#[derive(Clone, Default, Restore)]
pub struct Summaries {
    table: HashMap<Key, Summary>,
    /// How many each function has that are shared by calls with different ranges.
    counts: HashMap<FuncId, u64>,
    /// The abstract statements that those of each function have cost.
    costs: HashMap<FuncId, u64>,
    /// Those that are being made, the innermost last.
    #[persist(skip)]
    pub(super) solving: Vec<Solving>,
    /// Those that rest on the unfinished result of one of these, and the position of the outermost such.
    #[persist(skip)]
    pub(super) provisional: Vec<(Key, usize)>,
    /// While a call is checked apart, the objects that its state speaks of.
    #[persist(skip)]
    scope: Option<BTreeSet<Base>>,
    #[persist(skip)]
    pub(super) pointees: InitialPointees,
}

#[derive(Clone, Persist)]
pub(super) struct Summary {
    pub sharing: Sharing,
    pub entry: Arc<Excerpt>,
    pub outcome: Arc<Outcome>,
    /// Whether the outcome holds for the entry, under what the other tasks are now taken to do.
    pub is_solved: bool,
    /// Whether the outcome was ever used to find itself. From then on it only grows.
    pub is_recursive: bool,
    /// Whether its checks were made as it was solved, in the current run of its task.
    pub is_checked: bool,
    /// For the entry, and for the outcome of a recursion.
    widenings: [Widening; 2],
    pub thresholds: Thresholds,
    pub analyses: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Persist)]
pub(super) enum Sharing {
    /// By calls with just the same ranges.
    Equal,
    Joined,
    /// By none: the call reaches what no summary can speak of.
    Unfit,
}

#[derive(Clone, Default, Persist)]
pub(super) struct Outcome {
    pub effects: Effects,
    /// What it wrote, as it is when it returns with each status. `None` if it never does.
    pub exits: [Option<Excerpt>; OUTCOMES],
    /// The same for each way in which it leaves by `longjmp`.
    pub jumps: Vec<(Jump, Excerpt)>,
    pub failures: u64,
}

/// A summary that is being made.
#[derive(Clone)]
pub(super) struct Solving {
    pub key: Key,
    /// The position of the outermost one whose unfinished outcome its current pass has used.
    pub rests_on: usize,
    /// Whether the current pass has used its own outcome, and whether it has made its own entry grow.
    pub is_reentered: bool,
    pub has_grown: bool,
}

impl Summaries {
    /// To be called before a run of a task. The entries stay, since the interferences only grow.
    pub fn begin_task(&mut self, task: usize, has_new_interferences: bool) {
        for (_, summary) in self.table.iter_mut().filter(|(key, _)| key.task == task) {
            summary.is_solved &= !has_new_interferences;
            summary.is_checked = false;
        }
    }

    pub(super) fn contexts(&self, function: FuncId) -> u64 {
        self.counts.get(&function).copied().unwrap_or(0)
    }

    /// That with which the next summary of a function is made.
    pub(super) fn effort(&self, Control { cx, settings, .. }: &Control, function: FuncId) -> Effort {
        let allowed = budget(cx, settings, Spender::Function(function)).saturating_mul(settings.summary_budgets);
        if self.costs.get(&function).is_some_and(|&cost| cost > allowed) { Effort::Quick } else { settings.effort }
    }

    pub(super) fn pay(&mut self, function: FuncId, steps: u64) {
        *self.costs.entry(function).or_default() += steps;
    }

    pub(super) fn get(&mut self, key: Key) -> &mut Summary {
        self.table.get_mut(&key).expect("a summary stays while it is in use")
    }

    pub(super) fn has(&self, key: Key) -> bool {
        self.table.contains_key(&key)
    }

    /// The key of the summary that a call shares with those whose arguments have the same `targets`.
    pub(super) fn joined_key(&mut self, control: &Control, function: FuncId, targets: Number, memory: &Memory) -> Key {
        let mut key = Key::new(control, function, targets, memory);
        if !self.has(key) {
            if self.contexts(function) >= control.settings.effort.scaled(MAX_CONTEXTS) {
                key = Key::new(control, function, Number::new("any call", function.0.into()), memory);
            }
            *self.counts.entry(function).or_default() += u64::from(!self.has(key));
        }
        key
    }

    /// The key of the summary that is being made, if a call of its function in the same circumstances comes from it.
    pub(super) fn own_key(&self, control: &Control, function: FuncId, memory: &Memory) -> Option<Key> {
        let key = self.solving.last()?.key;
        let is_alike = Key { hash: key.hash, ..Key::new(control, function, key.hash, memory) } == key;
        (is_alike && self.table[&key].sharing == Sharing::Joined).then_some(key)
    }

    /// Adds a summary that holds for no call, unless the key has one.
    pub(super) fn open(&mut self, control: &Control, key: Key, sharing: Sharing) {
        let (Control { settings, networks, .. }, effort) = (control, self.effort(control, key.function));
        self.table.entry(key).or_insert_with(|| {
            let widening = Widening::new(effort.joins(), &settings.thresholds).striding(effort.stride());
            Summary {
                sharing,
                entry: Arc::new(Excerpt::new(networks.ranges.clone())),
                outcome: Arc::default(),
                is_solved: false,
                is_recursive: false,
                is_checked: false,
                widenings: [widening.clone(), widening],
                thresholds: Thresholds::default(),
                analyses: 0,
            }
        });
    }

    pub(super) fn forget_all(&mut self, sharing: Sharing) {
        self.table.retain(|_, summary| summary.sharing != sharing);
    }

    /// Gives the scope that was set before.
    pub(super) fn set_scope(&mut self, cx: &mut Context, scope: Option<BTreeSet<Base>>) -> Option<BTreeSet<Base>> {
        if let Some(tasks) = &mut cx.tasks {
            tasks.scope.clone_from(&scope);
        }
        std::mem::replace(&mut self.scope, scope)
    }

    /// Notes that the summary being made has used the unfinished outcome of the one at a position.
    pub(super) fn rest_on(&mut self, position: usize) {
        if let Some(innermost) = self.solving.last_mut() {
            innermost.rests_on = innermost.rests_on.min(position);
        }
    }

    /// Lets the entry hold the inputs of a call. It gives them, and says whether the entry has had to grow. The last
    /// pass has had the objects that are `reached` as the caller has them, unless the entry held them.
    pub(super) fn admit(
        &mut self,
        control: &mut Control,
        key: Key,
        callsite: Callsite,
        caller: &Memory,
        reached: &[Base],
    ) -> Option<(Vec<Base>, bool)> {
        let summary = self.table.get(&key).filter(|own| own.sharing != Sharing::Unfit)?;
        let (outcome, mut entry) = (summary.outcome.clone(), summary.entry.clone());
        let parameters = callsite.parameters(&mut control.cx);
        let is_alive = |base| is_alive(control, callsite.function, base, caller);
        let mut roots = parameters.clone();
        roots.extend(escaped(control, caller).filter(|&base| is_alive(base)));
        let mut inputs = reach::inputs(caller, &control.cx, roots, &outcome.effects, is_alive);
        let cx = &mut control.cx;
        if let Some(scope) = self.scope.as_ref() {
            // No run that is being checked reads these, and here they only seem as they were born.
            inputs.retain(|&base| {
                scope.contains(&base)
                    || !caller.is_initial(base)
                    || !entry.holds(base)
                    || !matches!(cx.bases[base].kind, BaseKind::Static(_))
            });
        }
        let (mut grown, mut has_grown) = (Vec::new(), false);
        for &base in &inputs {
            if entry.holds(base) {
                grown.extend((!entry.covers(cx, caller, base)).then_some(base));
                continue;
            }
            if !is_fit(cx, base) {
                return None;
            }
            // What a pass has not been given, it has seen as it was born.
            let is_seen = reached.binary_search(&base).is_ok()
                || !reached.is_empty() && caller.is_initial(base) && outcome.effects.has_touched(base);
            has_grown |= !is_seen;
            Arc::make_mut(&mut entry).set(cx, caller, base);
        }
        if outcome.effects.sees_exposed() && !entry.exposes_all(caller, &inputs) {
            has_grown = true;
            Arc::make_mut(&mut entry).expose_like(caller, &inputs);
        }
        if !grown.is_empty() {
            tracing::trace!(target: "sextant::summary", "the entry of `{}` grows in {:?}", cx.program[callsite.function].name, grown.iter().map(|&base| cx.bases.name(cx.program, base)).collect::<Vec<_>>());
            if self.get(key).is_recursive {
                let guesses = match self.solving.iter().any(|own| own.key == key) {
                    true => hull::guesses(cx, key.function, 0, &[entry.objects()], Some(caller)),
                    false => hull::guesses(cx, key.function, 0, &[entry.objects(), caller], None),
                };
                self.get(key).widenings[0].guess(guesses);
            }
            self.get(key).widen(cx, 0, Arc::make_mut(&mut entry), caller, &grown);
        }
        self.get(key).entry = entry;
        Some((inputs, has_grown || !grown.is_empty()))
    }

    /// Says whether the outcome is more than a recursive call has counted on.
    pub(super) fn note_outcome<'a>(
        &mut self,
        Control { cx, networks, .. }: &mut Control,
        key: Key,
        mut new: Outcome,
        result: Option<Base>,
        ends: impl Iterator<Item = (usize, &'a Memory)>,
        jumps: impl Iterator<Item = (Jump, &'a Memory)>,
    ) -> bool {
        let summary = self.get(key);
        let (old, is_recursive) = (summary.outcome.clone(), summary.is_recursive);
        let mut is_new = true;
        if is_recursive {
            let own = std::mem::replace(&mut new.effects, old.effects.clone());
            (is_new, new.exits, new.jumps) = (new.effects.merge(&own), old.exits.clone(), old.jumps.clone());
            // Each pass would count those of the last again.
            new.failures = new.failures.min(1);
            summary.widenings[1].guess(hull::guesses(cx, key.function, 0, &[summary.entry.objects()], None));
        } else {
            new.effects.merge_reads(&old.effects);
        }
        let blank = || Excerpt::new(networks.ranges.clone());
        let mut grow = |exit: &mut Excerpt, end: &Memory, result: Option<Base>| {
            cx.journal.open();
            let mut grown: Vec<Base> = new.effects.written().chain(result).collect();
            grown.retain(|&base| !exit.covers(cx, end, base));
            summary.widen(cx, 1, exit, end, &grown);
            cx.journal.close();
            !grown.is_empty() | exit.expose_all(end)
        };
        for (status, end) in ends {
            is_new |= new.exits[status].is_none();
            is_new |= grow(new.exits[status].get_or_insert_with(blank), end, result);
        }
        for (jump, end) in jumps {
            let index = new.jumps.iter().position(|own| own.0 == jump).unwrap_or_else(|| {
                is_new = true;
                new.jumps.push((jump, blank()));
                new.jumps.len() - 1
            });
            is_new |= grow(&mut new.jumps[index].1, end, None);
        }
        self.get(key).outcome = Arc::new(new);
        is_new
    }
}

impl Summary {
    fn widen(&mut self, cx: &mut Context, side: usize, excerpt: &mut Excerpt, state: &Memory, bases: &[Base]) {
        let cycle = Cycle::new(0, std::mem::take(&mut self.widenings[side]));
        cx.shared.reenter_loop(self.thresholds.clone());
        excerpt.grow(cx, state, bases, MergeKind::Widen(&cycle));
        cx.shared.leave_loop();
        self.widenings[side] = cycle.widening;
    }
}
