//! Who owns which static variable in a loop, and so what passes in and out of each component.
//!
//! Code reaches an object by its name, or by a pointer that it makes, finds in the state on entry, or is passed. The
//! first three are counted here, and no port passes an address.

use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};
use sextant_ir::{Body, Expr, FuncId, SiteId, Storage, VarId};
use sextant_memory::calls::{ports, reach};
use sextant_memory::{Base, BaseKind, Context, Memory, Port};

use super::fragment::Fragment;
use crate::control::Control;
use crate::preanalysis::components::{Candidate, Division, Uses, note};

pub struct Interface<'p> {
    pub function: FuncId,
    pub body: &'p Body,
    /// The parameters that always get one address.
    pub addresses: Vec<(Base, &'p Expr)>,
    /// The other parameters, and the variables that other code writes.
    pub inputs: Vec<Port>,
    /// For an input that one other component alone writes: that component, and which of its outputs it is.
    pub sources: Vec<Option<(usize, usize)>>,
    /// The result, and the variables that it writes and other code names.
    pub outputs: Vec<Port>,
    /// The variables among the inputs. Its own state does not keep them between calls.
    pub borrowed: Vec<Base>,
    /// What it alone writes: those that no other code names, and the others.
    pub private: Vec<Base>,
    pub exported: Vec<Base>,
    /// What it reads and no code of the loop writes.
    pub fixed: Vec<Base>,
    size: u64,
    fragment: OnceLock<Arc<Fragment>>,
}

#[derive(Default)]
pub struct Plan<'p> {
    /// So ordered that most sources come before their readers.
    pub interfaces: Vec<Interface<'p>>,
    pub by_call: HashMap<(Option<SiteId>, FuncId), usize>,
    pub borrowed: HashSet<Base>,
    pub functions: HashSet<FuncId>,
    /// The component of each private variable.
    pub owners: HashMap<Base, usize>,
}

/// How many parts of the loop name a variable, and how many may write it.
#[derive(Clone, Copy, Default)]
struct Count {
    users: u32,
    writers: u32,
}

impl<'p> Plan<'p> {
    /// `None` unless at least `least` components, with most of the loop's statements, can be solved apart.
    pub fn new(mut division: Division<'p>, entry: &Memory, cx: &mut Context<'p>, least: usize) -> Option<Plan<'p>> {
        let dynamic = reach::dynamic_objects(entry, cx).collect();
        add_pointees(&mut division.rest, dynamic, entry, cx);
        let are_static: Vec<bool> =
            division.candidates.iter_mut().map(|own| add_pointees(&mut own.uses, Vec::new(), entry, cx)).collect();
        let mut counts = vec![Count::default(); cx.program.variables.len()];
        for (variable, &is_written) in division.candidates.iter().flat_map(|own| &own.uses).chain(&division.rest) {
            let count = &mut counts[variable.index()];
            *count = Count { users: count.users + 1, writers: count.writers + u32::from(is_written) };
        }
        // The library writes some variables that no file defines.
        for (count, variable) in counts.iter_mut().zip(&cx.program.variables) {
            if variable.storage == Storage::Undefined && !variable.is_read_only {
                *count = Count { users: count.users + 1, writers: count.writers + 1 };
            }
        }
        let total = division.rest_size + division.candidates.iter().map(|own| own.size).sum::<u64>();
        let fit = division.candidates.iter().zip(are_static).filter(|entry| entry.1);
        let mut all: Vec<_> = fit.filter_map(|(own, _)| Some((own.site, Interface::new(own, &counts, cx)?))).collect();
        if all.len() < least || least > 1 && all.iter().map(|own| own.1.size).sum::<u64>() < total / 2 {
            return None;
        }
        let by_call = backward_reads(all.iter().map(|own| &own.1));
        let mut by_text: Vec<&Interface> = all.iter().map(|own| &own.1).collect();
        by_text.sort_by_key(|own| own.function);
        if backward_reads(by_text.into_iter()) < by_call {
            all.sort_by_key(|own| own.1.function);
        }
        let by_call = all.iter().enumerate().map(|(index, (site, own))| ((*site, own.function), index)).collect();
        let mut interfaces: Vec<Interface> = all.into_iter().map(|own| own.1).collect();
        let writers = exports(interfaces.iter());
        for own in &mut interfaces {
            own.sources = own.inputs.iter().map(|port| writers.get(port).copied()).collect();
        }
        let borrowed = interfaces.iter().flat_map(|own| own.borrowed.iter().copied()).collect();
        let functions = interfaces.iter().map(|own| own.function).collect();
        let owners = interfaces
            .iter()
            .zip(0..)
            .flat_map(|(own, index)| own.private.iter().map(move |&base| (base, index)))
            .collect();
        Some(Plan { interfaces, by_call, borrowed, functions, owners })
    }
}

impl<'p> Interface<'p> {
    fn new(candidate: &Candidate<'p>, counts: &[Count], cx: &mut Context<'p>) -> Option<Interface<'p>> {
        let Candidate { function, body, size, .. } = *candidate;
        let mut local = |variable: VarId| cx.bases.in_activation(function, 0, variable);
        let addresses: Vec<_> = candidate.addresses.iter().map(|&(parameter, expr)| (local(parameter), expr)).collect();
        let mut read: Vec<Base> = body.parameters.iter().map(|&parameter| local(parameter)).collect();
        read.retain(|base| addresses.iter().all(|address| address.0 != *base));
        let mut written = Vec::from_iter(body.result.map(local));
        let (mut borrowed, mut private, mut exported, mut fixed) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut uses: Vec<(VarId, bool)> = candidate.uses.iter().map(|entry| (*entry.0, *entry.1)).collect();
        uses.sort_unstable();
        for (variable, is_written) in uses {
            let (base, count) = (cx.bases.of_variable(variable), counts[variable.index()]);
            // A port would pass by the handlers.
            if cx.is_shared(base) || cx.tasks.as_ref().is_some_and(|tasks| tasks.is_mask(base)) {
                return None;
            }
            match is_written {
                _ if count.writers > u32::from(is_written) => borrowed.push(base),
                true if count.users > 1 => exported.push(base),
                true => private.push(base),
                false => fixed.push(base),
            }
            written.extend((is_written && count.users > 1).then_some(base));
        }
        read.extend(&borrowed);
        let mut ports = |bases: Vec<Base>| {
            Some(bases.into_iter().map(|base| ports::of(cx, base)).collect::<Option<Vec<_>>>()?.concat())
        };
        let (inputs, outputs, sources) = (ports(read)?, ports(written)?, Vec::new());
        Some(Interface {
            function,
            body,
            addresses,
            inputs,
            sources,
            outputs,
            borrowed,
            private,
            exported,
            fixed,
            size,
            fragment: OnceLock::new(),
        })
    }

    pub fn fragment(&self, control: &Control) -> &Arc<Fragment> {
        self.fragment.get_or_init(|| Arc::new(Fragment::new(control, self)))
    }
}

/// Adds all that some variables and `holders` point to, and says whether that is only static variables.
fn add_pointees(uses: &mut Uses, mut holders: Vec<Base>, entry: &Memory, cx: &Context) -> bool {
    holders.extend(uses.keys().map(|&variable| cx.bases.of_variable(variable)));
    let (mut seen, mut are_static) = (HashSet::new(), true);
    while let Some(holder) = holders.pop() {
        for pointee in reach::pointees_of(entry, cx, holder).filter(|&pointee| seen.insert(pointee)) {
            match cx.bases[pointee].kind {
                BaseKind::Static(variable) => note(uses, (variable, !cx.bases[pointee].is_read_only)),
                _ => are_static = false,
            }
            holders.push(pointee);
        }
    }
    are_static
}

/// For each port that one component alone writes: its position, and that of the output.
fn exports<'a, 'p: 'a>(all: impl Iterator<Item = &'a Interface<'p>>) -> HashMap<Port, (usize, usize)> {
    let own = |(index, own): (usize, &'a Interface<'p>)| {
        let outputs = own.outputs.iter().enumerate().filter(|output| own.exported.contains(&output.1.base));
        outputs.map(move |(rank, port)| (*port, (index, rank)))
    };
    all.enumerate().flat_map(own).collect()
}

/// How many inputs come from a later component.
fn backward_reads<'a, 'p: 'a>(all: impl Iterator<Item = &'a Interface<'p>> + Clone) -> usize {
    let writers = exports(all.clone());
    let is_later = |index: usize, port: &Port| writers.get(port).is_some_and(|writer| writer.0 > index);
    all.enumerate().map(|(index, own)| own.inputs.iter().filter(|port| is_later(index, port)).count()).sum()
}
