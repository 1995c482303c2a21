//! The device: its header, its SVD file, and the addresses to declare for it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use glob::Pattern;
use sextant_ir::{Family, Program};
use sextant_report::read_source;

use super::addresses::{self, Access};
use super::remarks::{Remarks, names, place};
use super::tree::{Tree, likeness};
use crate::analysis::settings::merged;
use crate::cli::firmware::expression::{Expression, without_comments};
use crate::cli::firmware::script::{Layout, Region};
use crate::cli::firmware::{read, svd};
use crate::config::Mmio;

/// How many SVD files are read, and how many letters the name of one must share with that of the header.
const SVD_FILES: usize = 4;
const LEAST_LIKENESS: usize = 5;
/// A region below this would let a member be read through a null pointer.
const NULL_PAGE: u64 = 0x400;
/// The NVIC, SysTick and the system control block of every Cortex-M.
const SYSTEM_CONTROL_SPACE: Mmio = Mmio { start: 0xe000_e000, size: 0x1000 };
/// The names that vendors' SVD files give to the controller of a chip's flash, without the number of the unit.
const CONTROLLERS: &str = "*FLASH* FLC* FMC FC FACI NVM* EFC FTF* FTMR* MSC XIP*";
/// The other peripherals that change memory which is read in place. One alone does not show that the controller is known.
const OTHER_PROGRAMMERS: &str = "EEPROM* QSPI* *QUADSPI* *OCTOSPI* XSPI* FLEXSPI* SPIFI SMIF";

pub struct Device {
    pub svd: Option<PathBuf>,
    /// What the SVD file does not declare, and where each region comes from.
    pub regions: Vec<(Mmio, String)>,
    /// The memories of the linker script that cannot be written, and globs for the registers that change them.
    pub flash: Vec<(u64, u64)>,
    pub programmers: BTreeSet<String>,
    pub has_addresses: bool,
    pub priority_bits: Option<u64>,
}

/// CMSIS asks a device's header to define the first macro, and avr-libc the second.
pub fn header(program: &Program) -> Option<&Path> {
    let defines = |line: &str| {
        let mut words = line.trim_start().strip_prefix('#').unwrap_or_default().split_whitespace();
        words.next() == Some("define")
            && words.next().is_some_and(|name| ["__NVIC_PRIO_BITS", "_AVR_IOXXX_H_"].contains(&name))
    };
    let is_devices = |path: &&PathBuf| {
        let text = String::from_utf8_lossy(&read_source(path).unwrap_or_default()).into_owned();
        // The header of the core has a default for the first.
        text.lines().any(defines) && !text.contains("NVIC_Type")
    };
    program.files.iter().find(is_devices).map(PathBuf::as_path)
}

/// Globs for the registers of the peripherals that erase or program flash. There are none unless its controller is known.
fn programmers(peripherals: BTreeSet<&str>) -> BTreeSet<String> {
    let among = |globs: &str| -> Vec<&str> {
        let globs: Vec<Pattern> = globs.split(' ').filter_map(|own| Pattern::new(own).ok()).collect();
        let kind = |name: &str| name.trim_end_matches(|own: char| own.is_ascii_digit()).to_uppercase();
        peripherals.iter().copied().filter(|name| globs.iter().any(|own| own.matches(&kind(name)))).collect()
    };
    let controllers = among(CONTROLLERS);
    let others = if controllers.is_empty() { Vec::new() } else { among(OTHER_PROGRAMMERS) };
    controllers.into_iter().chain(others).map(|name| format!("{}.*", Pattern::escape(name))).collect()
}

/// The least that a header has, if it is for several parts.
fn priority_bits(header: &Path) -> Option<u64> {
    let text = without_comments(&read(header, "header").ok()?, &["//"]);
    let defined =
        text.lines().filter_map(|line| line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("define"));
    let values = defined.filter_map(|rest| rest.trim_start().strip_prefix("__NVIC_PRIO_BITS"));
    // A value that cannot be computed is less than any other.
    values.map(|value| Expression::evaluate(value, true, &|_| None)).min()?.filter(|bits| (2..=8).contains(bits))
}

fn covers(regions: &[(u64, u64)], start: u64, size: u64) -> bool {
    regions.iter().any(|own| start >= own.0 && (start - own.0).saturating_add(size) <= own.1)
}

/// The file that is named most like the header, if it has most of the addresses that the code uses.
fn find_svd(
    tree: &Tree,
    header: Option<&Path>,
    used: &BTreeSet<u64>,
    remarks: &mut Remarks,
) -> Option<(PathBuf, svd::Device)> {
    let all = tree.with(&["svd"]);
    let mut named: Vec<_> = all.iter().map(|path| (header.map_or(0, |header| likeness(path, header)), path)).collect();
    named.retain(|own| own.0 >= LEAST_LIKENESS || all.len() == 1);
    named.sort_by_key(|own| Reverse(own.0));
    let mut fitting = Vec::new();
    for (likeness, path) in named.into_iter().take(SVD_FILES) {
        let xml = read(path, "SVD file").map_err(|refusal| refusal.message);
        match xml.and_then(|xml| svd::parse(&xml).map_err(|cause| format!("{}:{cause}", path.display()))) {
            Err(cause) => remarks.doubts.push(cause),
            Ok(device) => {
                let regions = merged(device.regions.clone());
                let count = used.iter().filter(|&&address| covers(&regions, address, 1)).count();
                fitting.extend((count * 2 > used.len()).then(|| ((likeness, count), path.clone(), device)));
            }
        }
    }
    let best = fitting.into_iter().min_by_key(|own| Reverse(own.0));
    if best.is_none() && !all.is_empty() && !used.is_empty() {
        let all = names(all.iter().map(|own| own.display()));
        remarks
            .doubts
            .push(format!("no SVD file is seen to be this device's: if one of {all} is, name it in `environment.svd`"));
    }
    best.map(|own| (own.1, own.2))
}

impl Device {
    pub fn of(program: &Program, tree: &Tree, header: Option<&Path>, layout: &Layout, remarks: &mut Remarks) -> Device {
        let (accesses, memories) = (addresses::of(program), layout.regions.get(1..).unwrap_or_default());
        let holds = |region: &Region, address: u64| (region.start..region.end()).contains(&address);
        let memory_of =
            |address: u64| memories.iter().filter(|own| holds(own, address)).max_by_key(|own| own.has_variables);
        // Every Cortex-M has the same from there on.
        let is_telling = |address: &u64| memory_of(*address).is_none() && *address < 0xe000_0000;
        let used = accesses.iter().map(|own| own.address).filter(is_telling).collect();
        let (svd, described) = find_svd(tree, header, &used, remarks).unzip();
        remarks.chosen.extend(svd.iter().map(|path| format!("the SVD file is `{}`", path.display())));

        let described = described.unwrap_or_default();
        let programmers = programmers(described.registers.keys().filter_map(|name| name.split('.').next()).collect());

        let (mut regions, mut flash) = (Vec::<(Mmio, String)>::new(), Vec::new());
        let in_script =
            |region: &Region| layout.symbols.values().any(|own| own.number.is_some_and(|own| holds(region, own.value)));
        for region in memories.iter().filter(|own| !own.has_variables && own.size > 0) {
            let first_use = accesses.iter().map(|own| own.address).find(|address| holds(region, *address));
            let start = match first_use {
                _ if memories
                    .iter()
                    .any(|own| own.has_variables && own.start < region.end() && region.start < own.end()) =>
                {
                    None
                }
                _ if region.start < NULL_PAGE => first_use,
                None if region.is_writable && !in_script(region) => None,
                _ => Some(region.start),
            };
            let whole = start.map(|start| Mmio { start, size: region.end() - start });
            flash.extend(whole.filter(|_| region.is_read_only));
            regions.extend(whole.map(|whole| (whole, region.name.clone())));
        }

        if program.target.family() == Family::CortexM {
            regions.push((SYSTEM_CONTROL_SPACE, "the system control space".into()));
        }

        // A register is seldom alone, and its neighbours are often reached through a pointer to the first.
        let block = if program.target.pointer_bits > 16 { 0x400 } else { 0x10 };
        let declared = merged(regions.iter().map(|own| own.0).collect());
        let described = merged(described.regions);
        let mut among_variables = BTreeSet::new();
        for &Access { address, size, loc } in &accesses {
            let start = if address < block && block >= NULL_PAGE { address } else { (address / block * block).max(1) };
            let end = (address + size).checked_next_multiple_of(block).unwrap_or(u64::MAX);
            if !covers(&declared, address, size) && !covers(&described, start, end - start) {
                among_variables.extend(memory_of(address).filter(|own| own.has_variables).map(|_| place(program, loc)));
                regions.push((Mmio { start, size: end - start }, format!("{address:#x} at {}", place(program, loc))));
            }
        }
        if !among_variables.is_empty() {
            let places = names(among_variables);
            remarks.doubts.push(format!(
                "the fixed addresses at {places} lie in the memory of the variables, and are taken to be those of none"
            ));
        }
        let described = |(start, size): (u64, u64)| {
            let inside =
                || regions.iter().filter(|own| own.0.start.wrapping_sub(start) < size).map(|own| own.1.as_str());
            let (uses, memories): (Vec<_>, Vec<_>) = inside().partition(|own| own.starts_with("0x"));
            (Mmio { start, size }, [&memories[..], &uses[..uses.len().min(1)]].concat().join(", "))
        };
        let regions = merged(regions.iter().map(|own| own.0).collect()).into_iter().map(described).collect();
        Device {
            svd,
            regions,
            flash: merged(flash),
            programmers,
            has_addresses: !accesses.is_empty(),
            priority_bits: header.and_then(priority_bits),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flash_is_stable_only_if_its_controller_is_known() {
        let found = |names: &[&str]| Vec::from_iter(programmers(names.iter().copied().collect()));
        assert_eq!(found(&["EFC0", "QSPI", "SPI1"]), ["EFC0.*", "QSPI.*"]);
        assert_eq!(found(&["FLASH", "SEC_FLASH", "FTM0"]), ["FLASH.*", "SEC_FLASH.*"]);
        assert!(found(&["QSPI", "MSCAN", "EEPROM"]).is_empty());
    }
}
