//! The greedy choice of a few settings that work together: each is confirmed on top of those before it.

use std::cmp::Reverse;

use super::search::{Find, Search};
use super::setting::{self, Setting};
use super::trials::Trials;

/// The search for candidates that work leaves one part in this many of the budget, to combine and widen them.
const RESERVE: u64 = 3;

pub fn settings_of(finds: &[Find]) -> Vec<Setting> {
    finds.iter().flat_map(|find| find.settings.clone()).collect()
}

/// At most `most` finds, each with the alarms that it removes beyond those before it.
pub fn choose(trials: &mut Trials, most: usize) -> Vec<Find> {
    let mut taken: Vec<Find> = Vec::new();
    while taken.len() < most {
        let (before, chosen) = (taken.len(), settings_of(&taken));
        let mut finds = trials.sparing(trials.left / RESERVE, |trials| {
            let mut search = Search::after(trials, &chosen);
            if search.singles().is_ok() && search.finds.is_empty() {
                let _ = search.combinations();
            }
            search.finds
        });
        while taken.len() < most && !finds.is_empty() {
            // No assumption is made for what can be proved without one.
            finds.sort_by_key(|find| (setting::has_assumption(&find.settings), Reverse(find.removed.len())));
            let (find, chosen) = (finds.remove(0), settings_of(&taken));
            let Ok(Some(find)) = Search::after(trials, &chosen).confirm(&find.settings) else { continue };
            let has_range_of = |other: &Setting| {
                find.settings.iter().any(|own| own.range.is_some() && own.candidate.key == other.candidate.key)
            };
            finds.iter_mut().for_each(|other| other.removed = &other.removed - &find.removed);
            finds.retain(|other| !other.removed.is_empty() && !other.settings.iter().any(has_range_of));
            let later = finds.len().min(most - taken.len() - 1) as u64;
            let reserve = (trials.left / (later + 1) * later).max(trials.cost.saturating_mul(later));
            taken.push(trials.sparing(reserve, |trials| Search::after(trials, &chosen).widest(find)));
        }
        if taken.len() == before {
            break;
        }
    }
    taken
}
