//! The changes of the configuration that the explanations point to. Each is a guess until a reanalysis has tried it.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_channels::Facts;
use sextant_ir::{FuncId, Place, Storage, TypeKind};
use sextant_memory::findings::failed;
use sextant_memory::{Context, Figures, Read, Reading, Seen, Spot, Writing, any};
use sextant_report::remedy::{Candidate, Change};
use sextant_report::{Bound, Range};

use super::focus::{Focus, Safe};
use super::registers::Registers;
use super::slice::{Link, What, parameter};
use super::wording::{Wording, is_allocation};
use crate::analysis::inputs::max_ticks;
use crate::analysis::paths::{key_of, number, volatile_paths};
use crate::config::{Config, key_part, quote};

/// How many causes of one alarm give candidates.
const CAUSES: usize = 6;
/// What a budget is multiplied by.
const RAISE: u64 = 16;

pub struct Candidates<'a> {
    cx: &'a Context<'a>,
    config: &'a Config,
    registers: &'a Registers<'a>,
    /// By their key and, if it may have several, their value.
    all: BTreeMap<(String, String), Candidate>,
    input_keys: HashMap<Spot, Option<String>>,
}

impl<'a> Candidates<'a> {
    pub fn new(cx: &'a Context<'a>, config: &'a Config, registers: &'a Registers<'a>) -> Candidates<'a> {
        Candidates { cx, config, registers, all: BTreeMap::new(), input_keys: HashMap::new() }
    }

    pub fn finish(self) -> Vec<Candidate> {
        let mut all = Vec::from_iter(self.all.into_values());
        for candidate in &mut all {
            candidate.alarms.sort_unstable();
            candidate.alarms.dedup();
        }
        all
    }

    fn add(&mut self, alarm: usize, key: &str, change: Change, is_assumption: bool) -> &mut Change {
        let value = if matches!(change, Change::Range { .. }) { String::new() } else { format!("{change:?}") };
        let candidate = || Candidate { key: key.into(), change, is_assumption, alarms: Vec::new() };
        let own = self.all.entry((key.into(), value)).or_insert_with(candidate);
        own.alarms.push(alarm);
        &mut own.change
    }

    fn add_range(&mut self, alarm: usize, key: &str, seen: Seen, safe: Option<Safe>) {
        let Some(now) = part(seen, (f64::NEG_INFINITY, f64::INFINITY)) else { return };
        let guess = safe.and_then(|safe| part(seen, safe)).filter(|&guess| guess != now);
        if let Change::Range { guesses, .. } = self.add(alarm, key, Change::Range { now, guesses: Vec::new() }, true) {
            guesses.extend(guess.filter(|guess| !guesses.contains(guess)));
        }
    }

    fn keep_apart(&mut self, alarm: usize, function: FuncId) {
        let name = &self.cx.program[function].name;
        if !self.config.partitioning.functions.contains(name) {
            self.add(alarm, "partitioning.functions", Change::Item(quote(name)), false);
        }
    }

    fn raise(&mut self, alarm: usize, key: &str, now: u64) {
        self.add(alarm, key, Change::AtLeast(now.max(1).saturating_mul(RAISE).min(i64::MAX as u64)), false);
    }

    /// For an access to addresses that may be those of a device. Any more than it touches could hide an overrun.
    pub fn add_device(&mut self, alarm: usize, found: &failed::Alarm, focus: &Focus) {
        let (Figures::Addresses(range) | Figures::Undeclared(range)) = found.errors[0].message.figures else { return };
        let bytes = focus.places.iter().map(|place| self.cx.program[place.ty].size).max();
        // Peripherals lie in small blocks, and a region from 0 would make a null pointer valid.
        if let (Ok(start @ 1..), Ok(span), Some(bytes @ 1..)) =
            (i64::try_from(range.lo), u16::try_from(range.hi.saturating_sub(range.lo)), bytes)
        {
            let region = format!("{{ start = {start:#x}, size = {:#x} }}", u64::from(span) + bytes);
            self.add(alarm, "environment.mmio", Change::Item(region), true);
        }
    }

    /// For a read of a volatile object or of a device.
    pub fn add_input(&mut self, alarm: usize, place: Option<&Place>, read: &Read, safe: Option<Safe>) {
        let (cx, environment) = (self.cx, &self.config.environment);
        if let Some(id) = cx.bases[read.spot.base].variable().filter(|id| !cx.settings.inputs.contains_key(id)) {
            let (variable, is_local) = (&cx.program[id], matches!(cx.program[id].storage, Storage::Local(_)));
            if !variable.is_synthetic && (is_local || read.last.is_some()) {
                self.add(alarm, "environment.software-volatiles", Change::Item(quote(&variable.name)), true);
            }
            if is_local {
                return;
            }
        }
        let register = |address: u64| {
            let is_it = |key: &&String| environment.registers.get(*key).copied().or(number(key)) == Some(address);
            let name = environment.inputs.keys().find(is_it).map(String::as_str).or(self.registers.name(address));
            name.map_or(format!("{address:#x}"), String::from)
        };
        let name = match read.spot.device_address() {
            Some(address) => Some(register(address)),
            // The members of a union share their bits, and then the place decides.
            None if place.is_some_and(|own| !own.steps.is_empty()) => input_key(cx, place, read),
            None => self.input_keys.entry(read.spot).or_insert_with(|| input_key(cx, None, read)).clone(),
        };
        if let Some(name) = name {
            self.add_range(alarm, &format!("environment.inputs.{}", key_part(&name)), read.seen, safe);
        }
    }

    /// For a function with no body. One that takes a pointer is left alone, as a description would drop its writes.
    pub fn add_result(&mut self, alarm: usize, function: FuncId, safe: Option<Safe>) {
        let (program, signature) = (self.cx.program, self.cx.program.signature(function));
        let takes_numbers = signature.has_prototype
            && !signature.is_variadic
            && signature.parameters.iter().all(|&ty| matches!(program[ty].kind, TypeKind::Arithmetic(_)));
        if let TypeKind::Arithmetic(scalar) = program[signature.result].kind
            && takes_numbers
            && self.cx.findings.trace.opaque.contains(&function)
            && !self.config.functions.contains_key(&program[function].name)
        {
            let seen = match any(scalar) {
                Facts::Float(range) => Seen::Float(range),
                facts => Seen::Int(facts.range()),
            };
            self.add_range(alarm, &format!("functions.{}.returns", key_part(&program[function].name)), seen, safe);
        }
    }

    /// `function` is that of the alarm.
    pub fn add_slice(&mut self, alarm: usize, function: FuncId, wording: &Wording) {
        for link in wording.ranked().into_iter().take(CAUSES) {
            self.add_link(alarm, function, wording, &wording.slice.links[link]);
        }
    }

    fn add_link(&mut self, alarm: usize, function: FuncId, wording: &Wording, link: &Link) -> Option<()> {
        let (cx, config) = (self.cx, self.config);
        match &link.what {
            What::Input(read) => self.add_input(alarm, link.place, read, link.safe),
            What::Opaque(node) if wording.write(*node)?.writing == Writing::Value => {
                self.add_result(alarm, wording.callee(*node)?, link.safe)
            }
            What::Argument(read) => {
                let variable = cx.bases[read.spot.base].variable()?;
                parameter(cx.program, variable).filter(|own| cx.program[own.0].name == config.entry)?;
                let key = format!("start.arguments.{}", key_part(&cx.program[variable].name));
                self.add_range(alarm, &key, read.seen, link.safe);
            }
            What::Library(node, callee) if is_allocation(&cx.program[*callee].name) => {
                let may_be_null = matches!(wording.write(*node)?.seen, Seen::Pointer(pointees) if pointees.is_null);
                if may_be_null && config.environment.malloc_may_fail {
                    self.add(alarm, "environment.malloc-may-fail", Change::Off, true);
                }
            }
            What::Summarized(..) => self.raise(alarm, "iteration.call-budget", config.iteration.call_budget),
            What::Join { join, last, .. } => {
                self.keep_apart(alarm, wording.sites.get(wording.branching(*join, *last)?.site)?.function);
                self.keep_apart(alarm, function);
            }
            What::Widening(_, head) => {
                if !wording.is_endless(*head) {
                    self.raise(alarm, "iteration.undecided-unrolls", config.iteration.undecided_unrolls);
                } else if wording.sites.has_clock {
                    let now = max_ticks(cx.program, config).unwrap_or(u64::MAX);
                    self.add(alarm, "environment.max-ticks", Change::AtMost(now.min(i64::MAX as u64)), true);
                }
            }
            What::Elements(read) if read.reading == Reading::Summary => {
                let (info, memory) = (&cx.bases[read.spot.base], &config.memory);
                if info.is_weak {
                    self.raise(alarm, "memory.blocks-per-site", memory.blocks_per_site);
                    return None;
                }
                let bytes = link.place.map_or(1, |place| cx.program[place.ty].size.max(1));
                match info.ty.map(|ty| cx.program[ty].size / bytes).filter(|&cells| cells > memory.weak_update_cells) {
                    Some(cells) => _ = self.add(alarm, "memory.weak-update-cells", Change::AtLeast(cells), false),
                    None => self.raise(alarm, "memory.weak-update-cells", memory.weak_update_cells),
                }
            }
            _ => {}
        }
        None
    }
}

/// The safe part of some values, with bounds that TOML can hold, unless it has only one number or none.
fn part(seen: Seen, (lo, hi): Safe) -> Option<Range> {
    let [min, max] = match seen {
        Seen::Int(now) => {
            [now.lo.max((lo.ceil() as i64).into()), now.hi.min((hi.floor() as i64).into())].map(Bound::Int)
        }
        Seen::Float(now) => [now.lo.max(lo).max(f64::MIN), now.hi.min(hi).min(f64::MAX)].map(Bound::Float),
        Seen::Pointer(_) | Seen::Nothing => return None,
    };
    (!max.at_most(min)).then_some(Range { min, max })
}

/// The key of `environment.inputs` that gives a range to what is read, and to nothing else.
pub fn input_key(cx: &Context, place: Option<&Place>, read: &Read) -> Option<String> {
    let (program, variable) = (cx.program, &cx.program[cx.bases[read.spot.base].variable()?]);
    let homonyms = program.variables.iter().filter(|own| own.name == variable.name);
    let members: Vec<&str> = (place.iter().flat_map(|place| &place.steps))
        .filter_map(|step| if let sextant_ir::Step::Field { name, .. } = step { Some(&**name) } else { None })
        .collect();
    let is_alone = homonyms.filter(|own| !volatile_paths(program, own).is_empty()).count() == 1;
    let end = read.spot.to.min(variable.size.map_or(u64::MAX, |size| size.saturating_mul(8)));
    (is_alone && read.spot.from < end).then(|| key_of(program, variable, read.spot.from..end, &members))?
}
