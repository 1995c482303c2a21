//! Which candidates are tried, in which order, and which of them become remedies.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

use sextant_report::Range;
use sextant_report::remedy::Candidate;

use super::ranges::{self, Grain, Side};
use super::setting::{self, Setting};
use super::trials::{Alarms, Spent, Trials};

/// How many ranges of one input, each narrower than the last, are sought from one seed.
const RANGES: usize = 3;

/// Settings that prove some checks, given those that were chosen before.
#[derive(Clone)]
pub struct Find {
    pub settings: Vec<Setting>,
    pub removed: Alarms,
}

pub struct Search<'t, 'a> {
    trials: &'t mut Trials<'a>,
    /// What was chosen before, and the alarms that it removes.
    chosen: &'t [Setting],
    gone: Alarms,
    candidates: Vec<Setting>,
    pub finds: Vec<Find>,
}

/// Some settings with each of their ranges, and their indexes. Each has one turn before any has a second.
fn in_turns(settings: &[Setting], ranges: fn(&Setting) -> Vec<Range>) -> Vec<(usize, Setting)> {
    let mut all = Vec::new();
    for (index, setting) in settings.iter().enumerate() {
        let with = |range| (index, Setting { range: Some(range), ..setting.clone() });
        all.extend(ranges(setting).into_iter().map(with).enumerate());
    }
    all.sort_by_key(|own| own.0);
    all.into_iter().map(|own| own.1).collect()
}

impl<'t, 'a> Search<'t, 'a> {
    /// `chosen` has been tried.
    pub fn after(trials: &'t mut Trials<'a>, chosen: &'t [Setting]) -> Search<'t, 'a> {
        let outcome = trials.run(chosen).unwrap_or_default();
        let is_open = |own: &&Rc<Candidate>| {
            !own.alarms.is_empty() && chosen.iter().all(|known| known.range.is_none() || known.candidate.key != own.key)
        };
        let candidates = outcome.candidates.iter().filter(is_open);
        let candidates = candidates.map(|own| Setting { candidate: own.clone(), range: None }).collect();
        Search { trials, chosen, gone: outcome.gone.clone(), candidates, finds: Vec::new() }
    }

    /// The settings as a find, if they are one.
    pub fn confirm(&mut self, settings: &[Setting]) -> Result<Option<Find>, Spent> {
        let outcome = self.trials.run(&[self.chosen, settings].concat())?;
        let is_find = outcome.is_clean && outcome.gone.is_superset(&self.gone) && outcome.gone != self.gone;
        Ok(is_find.then(|| Find { settings: settings.to_vec(), removed: &outcome.gone - &self.gone }))
    }

    fn keep(&mut self, settings: &[Setting]) -> Result<bool, Spent> {
        let find = self.confirm(settings)?;
        Ok(find.map(|find| self.finds.push(find)).is_some())
    }

    /// The alarms that a candidate need not be tried for: it has removed them already, or they need no assumption.
    fn settled(&self, setting: &Setting) -> Alarms {
        let settles = |find: &&Find| {
            !setting::has_assumption(&find.settings)
                || find.settings.iter().any(|own| Rc::ptr_eq(&own.candidate, &setting.candidate))
        };
        self.finds.iter().filter(settles).flat_map(|find| &find.removed).chain(&self.gone).copied().collect()
    }

    fn is_settled(&self, setting: &Setting) -> bool {
        let settled = self.settled(setting);
        setting.candidate.alarms.iter().all(|alarm| settled.contains(alarm))
    }

    /// Tries each candidate alone, and first those that assume nothing.
    pub fn singles(&mut self) -> Result<(), Spent> {
        let (assumptions, others): (Vec<_>, Vec<_>) =
            self.candidates.iter().cloned().partition(|own| own.candidate.is_assumption);
        // More precision makes a trial dearer, so it must leave the assumptions their half.
        let (chosen, reserve) = (self.chosen, if assumptions.is_empty() { 0 } else { self.trials.left / 2 });
        let (finds, precision) = self.trials.sparing(reserve, |trials| {
            let mut search = Search::after(trials, chosen);
            let result = search.sharpen(others);
            (search.finds, result)
        });
        self.finds.extend(finds);
        // What takes one trial comes before what takes a bisection.
        for setting in assumptions.iter().filter(|own| own.limits().is_none()) {
            if !self.is_settled(setting) {
                self.complete(vec![setting.clone()])?;
            }
        }
        for (_, guess) in in_turns(&assumptions, ranges::guesses) {
            if !self.is_settled(&guess) {
                let (settled, find) = (self.settled(&guess), self.confirm(&[guess])?);
                self.finds.extend(find.filter(|own| !own.removed.is_subset(&settled)));
            }
        }
        let mut has_gained = vec![false; assumptions.len()];
        for (index, seed) in in_turns(&assumptions, ranges::seeds) {
            if !has_gained[index] {
                has_gained[index] = self.grow(seed)?;
            }
        }
        precision
    }

    /// Tries settings that assume nothing.
    fn sharpen(&mut self, mut settings: Vec<Setting>) -> Result<(), Spent> {
        // Most remove nothing, which one trial of them all shows.
        if settings.len() > 2 {
            let all = self.trials.run(&[self.chosen, &settings].concat())?;
            settings.retain(|own| !all.is_whole || own.candidate.alarms.iter().any(|alarm| all.gone.contains(alarm)));
        }
        for setting in settings {
            if !self.is_settled(&setting) {
                self.keep(&[setting])?;
            }
        }
        Ok(())
    }

    /// Seeks the ranges around a seed that remove alarms, each narrower than the last. Gives whether the seed has gained.
    fn grow(&mut self, seed: Setting) -> Result<bool, Spent> {
        for turn in 0..RANGES {
            if self.is_settled(&seed) {
                break;
            }
            let Some(wide) = self.widened(std::slice::from_ref(&seed), &self.settled(&seed))? else {
                return Ok(turn > 0);
            };
            if wide.iter().any(ranges::is_cramped) || !self.keep(&wide)? {
                break;
            }
        }
        Ok(true)
    }

    /// An item of a list may let the runs go on to alarms that ask for more items, as the registers of a device do.
    fn complete(&mut self, mut settings: Vec<Setting>) -> Result<(), Spent> {
        while !self.keep(&settings)? {
            let outcome = self.trials.run(&[self.chosen, &settings].concat())?;
            let is_further = |own: &&Rc<Candidate>| {
                own.alarms.is_empty()
                    && own.key == settings[0].candidate.key
                    && settings.iter().all(|known| known.candidate.change != own.change)
            };
            let more = Vec::from_iter(outcome.candidates.iter().filter(is_further).cloned());
            if more.is_empty() {
                break;
            }
            settings.extend(more.into_iter().map(|candidate| Setting { candidate, range: None }));
        }
        Ok(())
    }

    /// The widest round ranges at which some alarm that is not settled is gone.
    fn widened(&mut self, seeds: &[Setting], settled: &Alarms) -> Result<Option<Vec<Setting>>, Spent> {
        let mut all = [self.chosen, seeds].concat();
        let (moved, gains) = (Vec::from_iter(self.chosen.len()..all.len()), |gone: &Alarms| !gone.is_subset(settled));
        if !gains(&self.trials.run(&all)?.gone) {
            return Ok(None);
        }
        ranges::stretch(self.trials, &mut all, &moved, (Side::High, Grain::Round), &gains)?;
        let goal = &self.trials.run(&all)?.gone - settled;
        ranges::stretch(self.trials, &mut all, &moved, (Side::Low, Grain::Round), &|gone| gone.is_superset(&goal))?;
        Ok(Some(all.split_off(self.chosen.len())))
    }

    /// Tries together the candidates of alarms that have several, until some of them prove a check.
    pub fn combinations(&mut self) -> Result<(), Spent> {
        let (mut of_alarm, mut groups) = (BTreeMap::<usize, Vec<usize>>::new(), BTreeMap::<Vec<usize>, usize>::new());
        for (index, setting) in self.candidates.iter().enumerate() {
            setting.candidate.alarms.iter().for_each(|&alarm| of_alarm.entry(alarm).or_default().push(index));
        }
        of_alarm.into_values().filter(|own| own.len() > 1).for_each(|own| *groups.entry(own).or_default() += 1);
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|group| Reverse(group.1));
        for (members, _) in groups {
            let seeded = |own: &Setting| match own.limits() {
                Some(_) => Some(Setting { range: Some(*ranges::seeds(own).first()?), ..own.clone() }),
                None => Some(own.clone()),
            };
            let mut settings = Vec::from_iter(members.iter().filter_map(|&index| seeded(&self.candidates[index])));
            let goal = &self.trials.run(&[self.chosen, &settings].concat())?.gone - &self.gone;
            if goal.is_empty() {
                continue;
            }
            // Assumptions are the first to be dropped.
            settings.sort_by_key(|own| own.candidate.is_assumption);
            for index in (0..settings.len()).rev() {
                let fewer = [&settings[..index], &settings[index + 1..]].concat();
                if self.trials.run(&[self.chosen, &fewer].concat())?.gone.is_superset(&goal) {
                    settings = fewer;
                }
            }
            if let Some(wide) = self.widened(&settings, &self.gone.clone())?
                && !wide.iter().any(ranges::is_cramped)
                && self.keep(&wide)?
            {
                break;
            }
        }
        Ok(())
    }

    /// Widens each bound of a find as far as the budget lets it, while it removes the same alarms.
    pub fn widest(&mut self, find: Find) -> Find {
        let (mut all, goal) = ([self.chosen, &find.settings].concat(), &find.removed | &self.gone);
        let (first, passes) = (self.chosen.len(), |gone: &Alarms| gone.is_superset(&goal));
        let together = (find.settings.len() > 1).then(|| Vec::from_iter(first..all.len()));
        for moved in together.into_iter().chain((first..all.len()).map(|index| vec![index])) {
            for side in [Side::High, Side::Low] {
                let _ = ranges::stretch(self.trials, &mut all, &moved, (side, Grain::Fine), &passes);
            }
        }
        self.confirm(&all[first..]).ok().flatten().unwrap_or(find)
    }
}
