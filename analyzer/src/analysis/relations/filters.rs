//! The recurrences that are filters, each with its place, its input and its responses.

use hashbrown::HashMap;
use sextant_channels::value::Real;
use sextant_channels::{Recurrence, Sort};
use sextant_ir::{SiteId, StmtKind};
use sextant_memory::observers::filters::Found;
use sextant_memory::{Base, Context, Event, Spot, Write};
use sextant_report::{Bound, Filter, Range, Signal};

use super::response;
use super::signal::{Operands, is_bitwise};
use crate::analysis::ranges::range;
use crate::analysis::why::Sites;

/// How many terms of the impulse response are listed as they are.
const FIRST_TERMS: usize = 128;
/// An integer that keeps no more than this of itself only has a byte moved out.
const BYTE_SHIFT: f64 = 1.001 / 256.0;
/// What a rounding may add to a float that is zero is less than this.
const UNDERFLOW: f64 = f32::MIN_POSITIVE as f64;

pub fn filters(cx: &Context) -> Vec<Filter> {
    let found = &cx.findings.filters;
    if found.is_empty() {
        return Vec::new();
    }
    let mut writes: HashMap<Base, Vec<(SiteId, &Write)>> =
        found.keys().map(|&var| (cx.variables.owner(var).0, Vec::new())).collect();
    for node in &cx.findings.trace.nodes {
        if let (Some(site), Event::Write(write)) = (node.site, &node.event) {
            writes.get_mut(&write.spot.base).into_iter().for_each(|all| all.push((site, write)));
        }
    }
    let sites = Sites::new(cx.program);
    let mut all: Vec<_> = (found.iter().filter(|own| is_filter(&own.1.recurrence)))
        .filter_map(|(&var, found)| describe(cx, &sites, &writes[&cx.variables.owner(var).0], found))
        .collect();
    all.sort_by(|a, b| (&a.file, a.line, &a.variables).cmp(&(&b.file, b.line, &b.variables)));
    all
}

/// A filter remembers its past, and has an input that is more than the roundings.
fn is_filter(filter: &Recurrence) -> bool {
    let is_int = filter.output.sort == Sort::Int;
    let has_input = filter.input.magnitude() >= if is_int { 1.0 } else { UNDERFLOW };
    has_input && filter.order > 0 && !(is_int && gain(filter).is_some_and(|gain| gain.abs() <= BYTE_SHIFT))
}

/// What a stable filter of one variable keeps of it in each step.
fn gain(filter: &Recurrence) -> Option<f64> {
    filter.impulse_response.get(1).copied().filter(|_| filter.variables.len() == 1)
}

/// A filter stands where its output is computed from the most values, or else where that is declared.
fn describe(cx: &Context, sites: &Sites, writes: &[(SiteId, &Write)], found: &Found) -> Option<Filter> {
    let (program, filter) = (cx.program, &*found.recurrence);
    let (base, bit) = cx.variables.position_of(filter.output);
    let is_state = |spot: Spot| spot.base == base && bit.is_none_or(|bit| (spot.from..spot.to).contains(&bit));
    let own = || writes.iter().filter(|(_, write)| is_state(write.spot));
    let site = own().max_by_key(|(_, write)| write.reads.len()).and_then(|&(site, _)| sites.get(site));
    let value = site.and_then(|site| match &site.statement.kind {
        StmtKind::Assign { value, .. } => Some((site.statement.site, value)),
        _ => None,
    });
    if value.is_some_and(|own| is_bitwise(own.1)) {
        return None;
    }
    let spelled = value.zip(gain(filter)).filter(|_| !cx.findings.trace.is_full()).and_then(|((site, value), gain)| {
        let mut operands = Operands(HashMap::new());
        let reads = own().filter(|own| own.0 == site).flat_map(|own| own.1.reads.clone());
        for read in reads.map(|index| &cx.findings.trace.reads[index as usize]) {
            let Some(place) = read.place else { continue };
            let known = operands.0.entry(place).or_insert((is_state(read.spot), read.seen));
            known.1 = known.1.join(read.seen);
        }
        let (place, weight, values) = operands.input(value, gain)?;
        Some(Signal { name: Some(program.place_text(place)), range: range(&values), weight: short(weight) })
    });
    let signal = spelled.unwrap_or_else(|| {
        let range = rounded(filter.input * Real::exact(found.weight.recip()));
        Signal { name: None, range, weight: short(found.weight) }
    });
    let loc = site.map(|site| site.statement.loc).or_else(|| Some(program[cx.bases[base].variable()?].loc));
    let others = filter.variables.iter().filter(|&&var| var != filter.output);
    let first_terms = filter.impulse_response.iter().take(FIRST_TERMS).take_while(|term| term.is_finite());
    Some(Filter {
        file: loc.map_or_else(String::new, |loc| program[loc.file].display().to_string()),
        line: loc.map_or(0, |loc| loc.line),
        function: site.map_or_else(String::new, |site| program[site.function].name.clone()),
        variables: std::iter::once(&filter.output).chain(others).map(|&var| cx.name_of(var)).collect(),
        order: filter.order,
        is_stable: filter.is_stable,
        input: rounded(filter.input),
        bound: range(&found.bound),
        impulse_response: first_terms.map(|&term| short(term)).collect(),
        response: cx.findings.trace.details.as_ref().and_then(|_| response::of(filter, signal.weight)),
        signal: filter.is_stable.then_some(signal),
    })
}

/// The input and the response only describe the filter, so six digits do.
pub fn short(number: f64) -> f64 {
    format!("{number:.5e}").parse().unwrap_or(number)
}

fn rounded(range: Real) -> Range {
    let bound = |own: f64| Bound::Float(if own.abs() < UNDERFLOW { 0.0 } else { short(own) });
    Range { min: bound(range.lo), max: bound(range.hi) }
}
