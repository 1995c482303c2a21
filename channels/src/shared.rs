//! What the domains of one analysis share outside its states. Nothing here bears on soundness but `max_ticks`.

use std::cell::RefCell;

use crate::{Facts, Thresholds, Var};

#[derive(Debug, Default)]
pub struct Shared {
    /// How often the clock may tick in one run.
    pub max_ticks: Option<u64>,
    /// The thresholds met so far in each loop that is being iterated, the innermost last.
    loops: RefCell<Vec<Thresholds>>,
}

impl Shared {
    pub fn new(max_ticks: Option<u64>) -> Shared {
        Shared { max_ticks, ..Shared::default() }
    }

    pub fn enter_loop(&self) {
        self.loops.borrow_mut().push(Thresholds::default());
    }

    pub fn leave_loop(&self) {
        let mut loops = self.loops.borrow_mut();
        if let (Some(inner), Some(outer)) = (loops.pop(), loops.last_mut()) {
            outer.absorb(inner);
        }
    }

    /// Notes a number that the program compares with, as a likely bound of `var` or of anything in the loop.
    pub fn note_threshold(&self, var: Option<Var>, value: f64) {
        if let Some(thresholds) = self.loops.borrow_mut().last_mut() {
            thresholds.add(var, value);
        }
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
