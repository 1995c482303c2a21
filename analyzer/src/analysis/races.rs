//! The races of a report: one finding for each object.

use sextant_ir::{AlarmKind, Loc};
use sextant_memory::Context;
use sextant_memory::findings::races::{self, Harm};
use sextant_report::{Race, RaceAccess, RaceClass};

use super::results::file;

/// `keys` are those of the report's alarms.
pub fn list(cx: &Context, keys: &[(Loc, AlarmKind)]) -> Vec<Race> {
    let finding = |race: &races::Race| {
        let access =
            |(own, (is_exposed, guards)): (&races::RacingAccess, &(bool, std::collections::BTreeSet<String>))| {
                RaceAccess {
                    context: own.context.clone(),
                    file: file(cx.program, own.loc),
                    line: own.loc.line,
                    column: own.loc.column,
                    is_write: own.is_write,
                    is_preempted: *is_exposed,
                    under: guards.iter().cloned().collect(),
                }
            };
        Race {
            variable: race.object.clone(),
            class: match race.harm {
                Harm::TornAccess => RaceClass::TornAccess,
                Harm::LostUpdate => RaceClass::LostUpdate,
                Harm::MissingVolatile => RaceClass::MissingVolatile,
            },
            accesses: race.accesses.iter().map(access).collect(),
            missing: race.missing.iter().cloned().collect(),
            alarms: (0..keys.len()).filter(|&index| race.alarms.contains(&keys[index])).collect(),
        }
    };
    cx.findings.races.iter().map(finding).filter(|own| !own.alarms.is_empty()).collect()
}
