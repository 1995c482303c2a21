//! Small functions: a value that depends on one to three others in several ways is bounded by splitting their ranges.
//!
//! The function is the value's recipe, cut at the latest values that all its parts share. So it is found by data flow,
//! and need not be a function of the program.

mod cut;
mod enclosure;
mod line;
mod program;
mod search;

use std::cell::RefCell;

use hashbrown::HashMap;
use sextant_channels::{Facts, Number};

use crate::recipes::Operand;
use program::Program;

/// How many arguments are split, and how many there may be with those that the result is linear in.
const SPLIT: usize = 3;
const ARGUMENTS: usize = 7;
const REMEMBERED: usize = 1 << 14;

thread_local! {
    /// By a hash of all that a search reads. So no result depends on what is in here, or on the thread.
    static RESULTS: RefCell<HashMap<Number, Facts>> = RefCell::default();
}

/// The values of `value`, of which `known` holds, on the runs that pass some tests.
pub fn bound(value: &Operand, conditions: &[&Operand], known: Facts) -> Facts {
    let range = if let Facts::Int(facts) = known { enclosure::ints(facts.range) } else { known };
    let Some(program) = Program::of(value, conditions, range) else { return known };
    // That no run is left is for the other domains to find.
    Some(known.meet(&remembered(&program))).filter(|facts| !facts.is_empty()).unwrap_or(known)
}

fn remembered(program: &Program) -> Facts {
    let key = program.key();
    if let Some(facts) = RESULTS.with_borrow(|results| results.get(&key).copied()) {
        return facts;
    }
    let facts = search::bound(program);
    RESULTS.with_borrow_mut(|results| {
        if results.len() >= REMEMBERED {
            results.clear();
        }
        results.insert(key, facts);
    });
    facts
}
