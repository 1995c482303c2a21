//! Inputs with which a run meets the error of an alarm.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Report;
use crate::text::count;

/// How many inputs a form for people names.
const NAMED: usize = 12;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    /// In the order in which the run takes them.
    pub inputs: Vec<WitnessInput>,
    /// What goes wrong, with the values of this run.
    pub message: String,
    /// How many more entries a very long list would have.
    #[serde(default)]
    pub omitted: u64,
    /// Whether `sextant witness` can write a C file for it.
    #[serde(default)]
    pub has_reproducer: bool,
}

/// One value that the environment gives.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WitnessInput {
    /// A volatile object, a function or a parameter.
    pub name: String,
    pub file: String,
    pub line: u32,
    /// As C spells it. For a handler it is `starts`, and the place is that of the statement which it comes before.
    pub value: String,
    /// How many times in a row this input has the value. Other inputs may be taken in between.
    #[serde(default = "once")]
    pub times: u64,
}

fn once() -> u64 {
    1
}

impl fmt::Display for WitnessInput {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}: {}: {}", self.file, self.line, self.name, self.value)?;
        if self.times > 1 { write!(f, " ({} times)", self.times) } else { Ok(()) }
    }
}

impl Witness {
    /// A line for the error, and one for each of the first inputs.
    pub(crate) fn lines(&self) -> Vec<String> {
        let more = self.inputs.len().saturating_sub(NAMED) as u64 + self.omitted;
        let cause = if self.inputs.is_empty() { "with no input" } else { "with these inputs" };
        let mut lines = vec![format!("witness: {cause}, {}", self.message)];
        lines.extend(self.inputs.iter().take(NAMED).map(ToString::to_string));
        lines.extend((more > 0).then(|| format!("and {more} more")));
        lines
    }
}

impl Report {
    /// Moves the alarms that have a witness to the front, and mends every index of an alarm.
    pub fn put_witnessed_first(&mut self) {
        let mut numbered: Vec<_> = self.alarms.drain(..).enumerate().collect();
        numbered.sort_by_key(|(_, alarm)| alarm.witness.is_none());
        let mut places = vec![0; numbered.len()];
        let mut sites = std::mem::take(&mut self.untried.sites);
        for (new, (old, alarm)) in numbered.into_iter().enumerate() {
            places[old] = new;
            self.alarms.push(alarm);
            self.untried.sites.extend(sites.get_mut(old).map(std::mem::take));
        }
        let moved = |index: &mut usize| *index = places.get(*index).copied().unwrap_or(*index);
        let mend = |list: &mut Vec<usize>| list.iter_mut().for_each(moved);
        self.causes.iter_mut().for_each(|cause| mend(&mut cause.alarms));
        self.races.iter_mut().for_each(|race| mend(&mut race.alarms));
        self.remedies.iter_mut().for_each(|remedy| mend(&mut remedy.alarms));
        self.untried.candidates.iter_mut().for_each(|candidate| mend(&mut candidate.alarms));
        for cause in &mut self.root_causes {
            mend(&mut cause.alarms);
            cause.checks.iter_mut().for_each(|check| mend(&mut check.alarms));
        }
        self.unreachable.iter_mut().filter_map(|code| code.after_alarm.as_mut()).for_each(moved);
    }

    /// How many alarms have a witness, and what it means to have none, if they were searched for.
    pub fn witness_summary(&self) -> Option<String> {
        let (found, all) = (self.alarms.iter().filter(|alarm| alarm.witness.is_some()).count(), self.alarms.len());
        let proviso = if found < all { "; to have none proves nothing, so the others may be real too" } else { "" };
        let proviso = if found == 0 { "; that proves nothing, so any may be real" } else { proviso };
        (self.witnesses_searched && all > 0)
            .then(|| format!("found for {found} of {}{proviso}", count(all as u64, "alarm")))
    }
}
