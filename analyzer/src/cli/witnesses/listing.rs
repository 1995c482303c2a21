//! What a report says of the search.

use hashbrown::HashMap;
use sextant_ir::{FloatKind, Loc, Program, Scalar};
use sextant_report::{Witness, WitnessInput};
use sextant_witness::{Channel, Findings, Input, Number};

const MOST_ENTRIES: usize = 1000;

fn file(program: &Program, loc: Loc) -> String {
    program[loc.file].display().to_string()
}

/// `None` for an allocation that succeeds, which goes without saying unless another fails.
fn value(input: &Input, has_failures: bool) -> Option<String> {
    let ty = match input.channel {
        Channel::Arrival => return Some("starts".into()),
        Channel::Allocation if input.value == Number::Int(1) => return Some("NULL".into()),
        Channel::Allocation => return has_failures.then(|| "a block".into()),
        Channel::Result(_, ty) => Some(ty),
        Channel::Output(cell, _) | Channel::Read(cell) | Channel::Sample(cell) => Some(cell.ty),
        Channel::Directive(_) | Channel::Start => None,
    };
    Some(match (input.value, ty) {
        (Number::Float(value), Some(Scalar::Float(FloatKind::F32))) if value.is_finite() => {
            format!("{:?}f", value as f32)
        }
        (_, Some(Scalar::Pointer { .. })) => "NULL".into(),
        (value, _) => value.to_string(),
    })
}

pub fn of(program: &Program, witness: &sextant_witness::Witness, has_reproducer: bool) -> Witness {
    let journal = &witness.journal;
    let has_failures = journal.has_failed_allocation();
    let (mut inputs, mut lasts) = (Vec::<WitnessInput>::new(), HashMap::<_, usize>::new());
    for (input, value) in journal.inputs.iter().filter_map(|input| Some((input, value(input, has_failures)?))) {
        match lasts.get(&(&input.name, input.loc)).map(|&last| &mut inputs[last]).filter(|last| last.value == value) {
            Some(last) => last.times += 1,
            None => {
                lasts.insert((&input.name, input.loc), inputs.len());
                let (name, file) = (input.name.clone(), file(program, input.loc));
                inputs.push(WitnessInput { name, file, line: input.loc.line, value, times: 1 });
            }
        }
    }
    let omitted = inputs.drain(MOST_ENTRIES.min(inputs.len())..).count() as u64;
    let mut errors = journal.errors.iter().rev();
    let mut message = errors.next().map(|error| error.message.clone()).unwrap_or_default();
    if journal.ticks > 0 && journal.errors.last().is_some_and(|error| error.kind != sextant_ir::AlarmKind::MemoryLeak) {
        message += &format!(", after tick {}", journal.ticks);
    }
    if let Some(first) = errors.next_back() {
        let (kind, file) = (first.kind.name(), file(program, first.loc));
        message += &format!("; the run has gone on after its first error, the {kind} at {file}:{}", first.loc.line);
    }
    Witness { inputs, message, omitted, has_reproducer }
}

/// What has kept most runs from going on, if an alarm is left with no witness.
pub fn obstacle(program: &Program, findings: &Findings) -> Option<String> {
    let (&(cause, loc), _) = findings.abandoned.iter().max_by_key(|(_, runs)| **runs)?;
    let (abandoned, runs) = (findings.abandoned.values().sum::<u64>(), findings.runs);
    let place = loc.map_or(String::new(), |loc| format!(" at {}:{}", file(program, loc), loc.line));
    (2 * abandoned > runs && findings.witnesses.iter().any(Option::is_none)).then(|| {
        format!("the search for witnesses abandoned {abandoned} of {runs} runs, most often{place}, where {cause}")
    })
}
