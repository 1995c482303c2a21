//! The machine: it carries out one statement on one state.
//!
//! Where a statement has several cases, the machine *chooses* one, and [`cases`] runs it again from the same state
//! until every choice has been made. So all that it does must depend only on the state and on its choices.

mod access;
mod addresses;
mod arithmetic;
pub mod carving;
mod comparison;
mod expressions;
pub mod focus;
pub mod library;
pub mod lifetime;
mod places;
pub mod references;
pub mod sharing;
mod transfer;
pub mod unfolding;

use sextant_channels::value::IntRange;
use sextant_ir::Loc;

use crate::context::{Context, Refusal, Step, Stop};
use crate::numbers::Form;
use crate::state::State;

/// For each choice of a run: the case that it takes, and how many there are.
type Trail = Vec<(usize, usize)>;

pub struct Machine<'a, 'p> {
    pub state: State,
    pub cx: &'a mut Context<'p>,
    trail: &'a mut Trail,
    choices: usize,
    /// Whether it has made a read that races with a handler.
    has_raced: bool,
}

/// The outcome of an action in each of its cases.
pub fn cases<T>(
    cx: &mut Context,
    state: &State,
    mut action: impl FnMut(&mut Machine) -> Step<T>,
) -> Result<Vec<(State, T)>, Refusal> {
    let (mut trail, mut all) = (Trail::new(), Vec::new());
    loop {
        cx.work += 1;
        if cx.work > cx.environment.budget() || cx.work.is_multiple_of(1024) && cx.environment.must_stop() {
            return Err(cx.refusal("it has too many cases"));
        }
        let (lessons, doubts) = (cx.lessons.count(), cx.doubts.len());
        let mut machine = Machine { state: state.clone(), cx, trail: &mut trail, choices: 0, has_raced: false };
        match action(&mut machine).and_then(|result| Ok((machine.state.simplify()?, result))) {
            Ok(((), result)) => all.push((machine.state, result)),
            Err(Stop::Unreachable) => {}
            Err(Stop::Refused(refusal)) => return Err(refusal),
        }
        if cx.doubts.len() > doubts {
            tracing::trace!(target: "sextant::arenas", ?state, "before the doubt");
            if !cx.environment.may_gain(&cx.doubts) {
                return Err(cx.refusal("it can rule out no alarm"));
            }
        }
        // A lesson may change what the earlier choices mean.
        if cx.lessons.count() != lessons {
            (trail, all) = Default::default();
            continue;
        }
        while trail.pop_if(|(taken, count)| *taken + 1 == *count).is_some() {}
        match trail.last_mut() {
            Some((taken, _)) => *taken += 1,
            None => return Ok(all),
        }
    }
}

impl Machine<'_, '_> {
    /// One of `0..count`.
    pub fn choose(&mut self, count: usize) -> Step<usize> {
        if count <= 1 {
            return if count == 1 { Ok(0) } else { Err(Stop::Unreachable) };
        }
        if self.choices == self.trail.len() {
            self.trail.push((0, count));
        }
        let (taken, known) = self.trail[self.choices];
        assert_eq!(known, count, "a run repeats the choices of the one before");
        self.choices += 1;
        Ok(taken)
    }

    /// Whether no earlier run of the action has come this far by the same choices.
    fn is_first_run(&self) -> bool {
        self.choices == self.trail.len()
    }

    pub fn either(&mut self) -> Step<bool> {
        Ok(self.choose(2)? == 0)
    }

    /// The position of the range that a form is in. Some range must have each of its values.
    pub fn decide(&mut self, form: &Form, ranges: &[IntRange]) -> Step<usize> {
        let loose = self.state.numbers.loose(form);
        if let Some(sure) = ranges.iter().position(|range| range.includes(loose)) {
            return Ok(sure);
        }
        let known = self.range(form)?;
        let possible = Vec::from_iter((0..ranges.len()).filter(|&own| !ranges[own].meet(known).is_empty()));
        let chosen = possible[self.choose(possible.len())?];
        if possible.len() > 1 {
            self.assume(form, ranges[chosen])?;
        }
        Ok(chosen)
    }

    /// Whether a form is above zero.
    pub fn is_positive(&mut self, form: &Form) -> Step<bool> {
        Ok(self.decide(form, &[IntRange::at_most(0), IntRange::POSITIVE])? == 1)
    }

    /// Each value of a form in turn, if it has no more than `most`.
    pub fn enumerate(&mut self, form: &Form, most: i128) -> Step<Option<i128>> {
        let (range, step) = (self.range(form)?, form.step().max(1));
        let count = range.hi.saturating_sub(range.lo) / step + 1;
        if count > most {
            return Ok(None);
        }
        let least = range.lo + (form.constant - range.lo).rem_euclid(step);
        let value = least + step * self.choose(count as usize)? as i128;
        self.assume(form, IntRange::exact(value))?;
        Ok(Some(value))
    }

    pub fn range(&self, form: &Form) -> Step<IntRange> {
        Ok(self.state.numbers.range(form)?)
    }

    pub fn assume(&mut self, form: &Form, range: IntRange) -> Step {
        Ok(self.state.numbers.assume(form, range)?)
    }

    pub fn fresh(&mut self, range: IntRange) -> Step<Form> {
        Ok(self.state.numbers.fresh(range)?)
    }

    /// A check that every run survives. It says whether it is proved.
    fn check(&mut self, form: &Form, range: IntRange, loc: Loc) -> bool {
        let is_proved = self.state.numbers.proves(form, range);
        if !is_proved {
            self.cx.doubt(loc);
        }
        is_proved
    }

    /// A check that ends the runs which fail it.
    fn require(&mut self, form: &Form, range: IntRange, loc: Loc) -> Step {
        if self.check(form, range, loc) { Ok(()) } else { self.assume(form, range) }
    }
}
