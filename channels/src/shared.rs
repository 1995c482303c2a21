//! What the domains of one analysis share outside its states.
//!
//! Soundness rests on three parts of it: `max_ticks`, which the progressions take for true; the error of a rounding; and
//! the supply of fresh numbers, since two values with one number are taken to be equal. `branch`, `fork` and `rewind`
//! keep those apart. Thresholds, traits and flags only trade precision for time, and the rest is for the report.

use std::cell::{Cell, Ref, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sextant_ir::FloatKind;

use crate::value::Real;
use crate::{Facts, Number, Thresholds, Traits, Var};

/// A linear recurrence that was recognized in a loop.
#[derive(Clone, Debug, Persist)]
pub struct Recurrence {
    pub variables: Vec<Var>,
    pub is_stable: bool,
    /// The variable that it feeds back most, and how many are fed back at all.
    pub output: Var,
    pub order: usize,
    /// Of its main input, and of its output.
    pub input: Real,
    pub bound: Real,
    pub impulse_response: Vec<f64>,
}

#[derive(Clone, Debug, Default, Restore)]
pub struct Shared {
    /// How often the clock may tick in one run.
    pub max_ticks: Option<u64>,
    /// Whether packs may be larger than usual, as the keys along a sorted list need.
    #[doc(hidden)]
    pub has_large_packs: bool,
    /// The thresholds met so far in each loop that is being iterated, the innermost last.
    loops: RefCell<Vec<Thresholds>>,
    traits: RefCell<Arc<Vec<Traits>>>,
    numbers: Cell<u64>,
    /// Tells the numbers of a fork from all others.
    #[doc(hidden)]
    pub branch: u128,
    /// How often a value was computed with far wider coefficients than its roundings explain. That happens when a
    /// filter is unrolled, and tells the iterator to look for an invariant instead.
    #[doc(hidden)]
    pub blurs: Cell<u64>,
    /// How often a weighted sum of several values was stored. A loop that stores none runs no filter.
    #[doc(hidden)]
    pub weighted_sums: Cell<u64>,
    /// Set while the passes of a large loop are summed up, when every question is asked thousands of times.
    #[doc(hidden)]
    pub is_in_large_loop: Cell<bool>,
    /// Set while the questions are few, are about sums of integers and are worth a linear program each.
    #[persist(skip)]
    #[doc(hidden)]
    pub solves_sums: Cell<bool>,
    /// Set near a limit. Merges then drop all but the essential domains, and widenings go straight to the end.
    #[doc(hidden)]
    pub is_shedding: Cell<bool>,
    /// The last recurrence found for each variable.
    #[doc(hidden)]
    pub recurrences: RefCell<BTreeMap<u32, Arc<Recurrence>>>,
    /// When packs are listed: the variables of each one by domain, and whether it has refined a range.
    #[doc(hidden)]
    pub packs: Option<RefCell<PackList>>,
    /// The threads that the analysis may use. No result depends on them.
    #[persist(skip)]
    #[doc(hidden)]
    pub pool: Option<Arc<rayon::ThreadPool>>,
}

type PackList = BTreeMap<(&'static str, BTreeSet<Var>), bool>;

impl Shared {
    /// The greatest error of one rounding, relative to the exact result and absolute.
    pub fn rounding_error(&self, kind: FloatKind) -> (f64, f64) {
        match kind {
            FloatKind::F32 => (f64::from(f32::EPSILON) / 2.0, f64::from(f32::from_bits(1))),
            FloatKind::F64 | FloatKind::Wide { .. } => (f64::EPSILON / 2.0, f64::from_bits(1)),
        }
    }

    /// The number of a value that is not known to equal any other.
    pub fn fresh(&self) -> Number {
        Number(self.branch).mix(self.unique().into())
    }

    /// A variable must have been declared.
    #[inline]
    pub fn traits(&self, var: Var) -> Ref<'_, Traits> {
        Ref::map(self.traits.borrow(), |all| &all[var.id as usize])
    }

    /// The [`Traits::limits`] of a variable, which need not have been declared.
    pub(crate) fn limits(&self, var: Var) -> smallvec::SmallVec<[u32; 2]> {
        self.traits.borrow().get(var.id as usize).map(|traits| traits.limits.clone()).unwrap_or_default()
    }

    /// Notes a number that the program compares with, as a likely bound of `var` or of anything in the loop.
    pub fn note_threshold(&self, var: Option<Var>, value: f64) {
        if let Some(thresholds) = self.loops.borrow_mut().last_mut() {
            thresholds.add(var, value);
        }
    }
}

/// For what drives a network.
#[doc(hidden)]
impl Shared {
    pub fn new(max_ticks: Option<u64>) -> Shared {
        Shared { max_ticks, ..Shared::default() }
    }

    /// The same for another thread, which numbers its values apart. It starts with no thresholds.
    pub fn fork(&self) -> Shared {
        Shared { branch: Number::new("fork", self.fresh().0).0, ..self.for_questions() }
    }

    /// The same for a thread that numbers no value.
    pub(crate) fn for_questions(&self) -> Shared {
        Shared {
            loops: RefCell::new(self.loops.borrow().iter().map(|_| Thresholds::default()).collect()),
            traits: self.traits.clone(),
            numbers: Cell::new(0),
            solves_sums: Cell::new(false),
            blurs: Cell::new(0),
            weighted_sums: Cell::new(0),
            is_in_large_loop: self.is_in_large_loop.clone(),
            is_shedding: self.is_shedding.clone(),
            recurrences: RefCell::default(),
            packs: self.packs.as_ref().map(|_| RefCell::default()),
            pool: self.pool.clone(),
            ..*self
        }
    }

    pub fn rejoin(&self, fork: Shared) {
        self.loops.borrow_mut().iter_mut().zip(fork.loops.into_inner()).for_each(|(ours, theirs)| ours.absorb(theirs));
        self.blurs.update(|count| count + fork.blurs.get());
        self.weighted_sums.update(|count| count + fork.weighted_sums.get());
        self.recurrences.borrow_mut().extend(fork.recurrences.into_inner());
        for ((domain, variables), is_useful) in fork.packs.into_iter().flat_map(RefCell::into_inner) {
            self.note_pack(domain, &Vec::from_iter(variables), is_useful);
        }
    }

    /// A count that has not been given before.
    pub fn unique(&self) -> u64 {
        self.numbers.replace(self.numbers.get() + 1)
    }

    /// Makes the counts go on from an earlier one, and gives the one that was next. The values that were numbered
    /// since must not meet those that are numbered now.
    pub fn rewind(&self, count: u64) -> u64 {
        self.numbers.replace(count)
    }

    pub fn declare(&self, var: Var, traits: Traits) {
        let mut traits_of_all = self.traits.borrow_mut();
        let all = Arc::make_mut(&mut traits_of_all);
        let length = all.len().max(var.id as usize + 1);
        all.resize_with(length, Traits::default);
        all[var.id as usize] = traits;
    }

    /// Notes that some variables share a pack, if packs are listed.
    pub fn note_pack(&self, domain: &'static str, variables: &[Var], is_useful: bool) {
        if let Some(packs) = &self.packs {
            *packs.borrow_mut().entry((domain, variables.iter().copied().collect())).or_default() |= is_useful;
        }
    }

    pub fn enter_loop(&self) {
        self.loops.borrow_mut().push(Thresholds::default());
    }

    /// The thresholds that the innermost loop has met so far.
    pub fn thresholds(&self) -> Thresholds {
        self.with_thresholds(|own| own.cloned().unwrap_or_default())
    }

    /// Enters a loop that has met some thresholds before.
    pub fn reenter_loop(&self, thresholds: Thresholds) {
        self.loops.borrow_mut().push(thresholds);
    }

    pub fn leave_loop(&self) {
        let mut loops = self.loops.borrow_mut();
        if let (Some(inner), Some(outer)) = (loops.pop(), loops.last_mut()) {
            outer.absorb(inner);
        }
    }

    /// One for code that is analyzed by itself, with variables and numbers of its own.
    pub fn apart(&self) -> Shared {
        Shared { traits: RefCell::default(), loops: RefCell::default(), branch: 0, ..self.for_questions() }
    }

    /// Notes the bounds that a guard has moved.
    pub(crate) fn note_bounds(&self, var: Var, after: &Facts, before: &Facts) {
        if let (Some(after), Some(before)) = (after.real(), before.real()) {
            for (new, old) in [(after.lo, before.lo), (after.hi, before.hi)] {
                if new != old {
                    self.note_threshold(Some(var), new);
                }
            }
        }
    }

    pub(crate) fn with_thresholds<T>(&self, read: impl FnOnce(Option<&Thresholds>) -> T) -> T {
        read(self.loops.borrow().last())
    }
}
