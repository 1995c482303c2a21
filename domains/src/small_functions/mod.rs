//! Small functions: a value that depends on one to three others in several ways is bounded by splitting their ranges.
//!
//! The function is the value's recipe, cut at the latest values that all its parts share. So it is found by data flow,
//! and need not be a function of the program.

mod enclosure;
mod line;
mod program;
mod search;

use std::cell::RefCell;

use hashbrown::HashMap;
use sextant_channels::{Facts, Number};

use crate::recipes::Operand;
use program::Program;

/// How many arguments are split.
const ARGUMENTS: usize = 3;
const REMEMBERED: usize = 1 << 14;

thread_local! {
    /// By a hash of all that a search reads. So no result depends on what is in here, or on the thread.
    static RESULTS: RefCell<HashMap<Number, Facts>> = RefCell::default();
}

/// The values of `value`, of which `known` holds, on the runs that pass some tests.
pub fn bound(value: &Operand, conditions: &[&Operand], known: Facts) -> Facts {
    let Some(program) = Program::of(value, conditions, known) else { return known };
    let key = program.key();
    if let Some(facts) = RESULTS.with_borrow(|results| results.get(&key).copied()) {
        return facts;
    }
    let facts = search::bound(&program);
    RESULTS.with_borrow_mut(|results| {
        if results.len() >= REMEMBERED {
            results.clear();
        }
        results.insert(key, facts);
    });
    facts
}
