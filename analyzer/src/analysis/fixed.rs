//! `environment.kept-registers` and `environment.stable-memory`, resolved to addresses.

use std::collections::BTreeMap;

use sextant_ir::Program;
use sextant_memory::access::fixed::Fixed;

use super::hints::nearest;
use super::inputs::{Inputs, nearest_device};
use crate::config::{Environment, Register, StableMemory};

pub fn resolve(program: &Program, environment: &Environment, inputs: &Inputs) -> Result<Vec<Fixed>, String> {
    let kept = registers(environment, &environment.kept_registers);
    let kept = kept.map_err(|cause| format!("`environment.kept-registers`: {cause}"))?;
    let mut all = Vec::new();
    for (&start, name) in &kept {
        let others = environment.registers.values().chain(kept.keys()).filter(|&&own| own > start);
        let size = others.map(|own| own - start).fold((program.target.bus_bits() / 8).min(4), u64::min);
        all.push(Fixed { name: name.clone(), start, size: 1 << size.ilog2(), is_register: true, controls: Vec::new() });
    }
    for &StableMemory { start, size, ref changed_by } in &environment.stable_memory {
        let fault = |cause: String| format!("`environment.stable-memory`: {cause}");
        let last = start.checked_add(size - 1).filter(|_| size <= 1 << 32);
        let last = last.ok_or_else(|| fault(format!("the memory at {start:#x} is too large")))?;
        let controls = registers(environment, changed_by).map_err(fault)?.into_keys().collect();
        all.push(Fixed {
            name: format!("the memory from {start:#x} to {last:#x}"),
            start,
            size,
            is_register: false,
            controls,
        });
    }
    all.sort_by_key(|own| own.start);
    if let Some([first, second]) = all.windows(2).find(|pair| pair[1].start - pair[0].start < pair[0].size) {
        return Err(format!("`environment.stable-memory`: {} overlaps {}", first.name, second.name));
    }
    match all.iter().find(|own| inputs.registers.keys().any(|input| input.wrapping_sub(own.start) < own.size)) {
        Some(own) => Err(format!("{} has a range as an input, and so cannot also keep its value", own.name)),
        None => Ok(all),
    }
}

/// Each by its address, with the name that messages give it.
fn registers(environment: &Environment, listed: &[Register]) -> Result<BTreeMap<u64, String>, String> {
    let mut all = BTreeMap::new();
    for register in listed {
        match register {
            Register::Address(address) => {
                if !environment.mmio.iter().any(|region| address.wrapping_sub(region.start) < region.size) {
                    return Err(format!(
                        "no device is declared at {address:#x}{}",
                        nearest_device(environment, *address)
                    ));
                }
                let name = environment.registers.iter().find(|own| own.1 == address).map(|own| format!("`{}`", own.0));
                all.insert(*address, name.unwrap_or_else(|| format!("the register at {address:#x}")));
            }
            Register::Name(name) => {
                let pattern =
                    glob::Pattern::new(name).map_err(|error| format!("`{name}` is malformed: {}", error.msg))?;
                let mut found =
                    environment.registers.iter().filter(|own| own.0 == name || pattern.matches(own.0)).peekable();
                if found.peek().is_none() {
                    let hint = match environment.registers.is_empty() {
                        true => "; names come from `environment.svd`, and an address is written as a number".to_owned(),
                        false => nearest(name, environment.registers.keys().map(String::as_str)),
                    };
                    return Err(format!("the device has no register `{name}`{hint}"));
                }
                all.extend(found.map(|(name, &address)| (address, format!("`{name}`"))));
            }
        }
    }
    Ok(all)
}

/// What is assumed of one that a run accesses.
pub fn assumption(own: &Fixed) -> String {
    let controls: String = own.controls.iter().map(|address| format!(", or to {address:#x}")).collect();
    match own.is_register {
        true => format!(
            "{} reads as it was last written, and only the program changes it (`environment.kept-registers`)",
            own.name
        ),
        false => format!(
            "{} changes only when the program writes to it{controls}, or calls a function with no body (`environment.stable-memory`)",
            own.name
        ),
    }
}
