//! CMSIS-SVD files: the addresses of a device's peripherals and registers.

use std::collections::BTreeMap;
use std::path::Path;

use roxmltree::{Document, Node, ParsingOptions};
use sextant_report::text::Diagnostic;

use crate::config::{Environment, Mmio};

/// Every Cortex-M has its own peripherals here, which vendors' files leave out.
const PRIVATE_PERIPHERAL_BUS: Mmio = Mmio { start: 0xe000_0000, size: 0x10_0000 };
/// Far above any real device. They stop arrays of arrays, and cycles of `derivedFrom`.
const MAX_REGISTERS: usize = 1 << 20;
const MAX_DEPTH: usize = 16;

#[derive(Default)]
struct Device {
    regions: Vec<Mmio>,
    /// By names such as `ADC1.DR`.
    registers: BTreeMap<String, u64>,
    elements: usize,
}

/// What is wrong, and where.
type Fault<'a> = (Node<'a, 'a>, String);

fn children<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn text<'a>(node: Node<'a, 'a>) -> &'a str {
    node.text().unwrap_or("").trim()
}

/// An element, then those that it is derived from.
struct Lineage<'a>(Vec<Node<'a, 'a>>);

impl<'a> Lineage<'a> {
    fn of(node: Node<'a, 'a>) -> Result<Lineage<'a>, Fault<'a>> {
        let (mut all, mut last) = (vec![node], node);
        while let Some(path) = last.attribute("derivedFrom") {
            let name = path.rsplit('.').next();
            let is_named = |other: &Node<'a, 'a>| {
                other.tag_name() == node.tag_name() && children(*other, "name").next().map(text) == name
            };
            let scopes = last.ancestors().skip(1);
            let found =
                scopes.flat_map(|scope| scope.descendants()).find(|other| is_named(other) && !all.contains(other));
            last = found
                .filter(|_| all.len() < MAX_DEPTH)
                .ok_or((last, format!("it is derived from `{path}`, which is not there")))?;
            all.push(last);
        }
        Ok(Lineage(all))
    }

    /// The children of the first element that has any with this tag.
    fn all(&self, tag: &'a str) -> Vec<Node<'a, 'a>> {
        self.0
            .iter()
            .map(|&node| children(node, tag).collect::<Vec<_>>())
            .find(|found| !found.is_empty())
            .unwrap_or_default()
    }

    fn number(&self, tag: &'a str) -> Result<Option<u64>, Fault<'a>> {
        let parse = |&node: &Node<'a, 'a>| {
            let own = text(node).trim_start_matches('+').to_lowercase();
            let scale = [('k', 10), ('m', 20), ('g', 30)].into_iter().find(|scale| own.ends_with(scale.0));
            let digits = &own[..own.len() - usize::from(scale.is_some())];
            let value = match digits.strip_prefix('#').or(digits.strip_prefix("0b")) {
                Some(bits) => u64::from_str_radix(bits, 2).ok(),
                None => crate::analysis::inputs::number(digits),
            };
            let scaled = value.and_then(|value| value.checked_mul(1 << scale.map_or(0, |scale| scale.1)));
            scaled.ok_or((node, format!("`{}` is not a number", text(node))))
        };
        self.all(tag).first().map(parse).transpose()
    }

    fn required(&self, tag: &'a str) -> Result<u64, Fault<'a>> {
        self.number(tag)?.ok_or((self.0[0], format!("<{}> has no <{tag}>", self.0[0].tag_name().name())))
    }
}

impl Device {
    fn add_region<'a>(&mut self, node: Node<'a, 'a>, start: u64, size: u64) -> Result<(), Fault<'a>> {
        start.checked_add(size).ok_or((node, "it runs past the end of the address space".to_owned()))?;
        self.regions.extend((size > 0).then_some(Mmio { start, size }));
        Ok(())
    }

    /// Adds a peripheral, a cluster or a register. `bits` is the size that its registers inherit.
    fn add<'a>(&mut self, node: Node<'a, 'a>, prefix: &str, base: u64, bits: u64) -> Result<(), Fault<'a>> {
        let own = Lineage::of(node)?;
        let offset = own.required(if node.has_tag_name("peripheral") { "baseAddress" } else { "addressOffset" })?;
        let (bits, stride) = (own.number("size")?.unwrap_or(bits), own.number("dimIncrement")?.unwrap_or(0));
        let labels: Vec<&str> = own.all("dimIndex").first().map_or(Vec::new(), |&list| text(list).split(',').collect());
        let first_label = labels.first().and_then(|range| range.split_once('-')?.0.trim().parse::<u32>().ok());
        for index in 0..own.number("dim")?.unwrap_or(1) {
            self.elements += 1;
            if self.elements > MAX_REGISTERS || prefix.matches('.').count() > MAX_DEPTH {
                return Err((node, format!("it has more than {MAX_REGISTERS} registers or {MAX_DEPTH} levels")));
            }
            let listed = labels.get(index as usize).filter(|_| labels.len() > 1).map(|label| label.trim().to_owned());
            let label = listed.unwrap_or_else(|| (u64::from(first_label.unwrap_or(0)) + index).to_string());
            let name =
                format!("{prefix}{}", own.all("name").first().map_or("", |&name| text(name)).replace("%s", &label));
            let start = base.saturating_add(offset).saturating_add(stride.saturating_mul(index));
            if node.has_tag_name("register") {
                self.add_region(node, start, bits.div_ceil(8))?;
                self.registers.insert(name, start);
                continue;
            }
            for block in own.all("addressBlock").into_iter().map(|block| Lineage(vec![block])) {
                self.add_region(node, start.saturating_add(block.required("offset")?), block.required("size")?)?;
            }
            let lists = own.0.iter().flat_map(|&level| children(level, "registers").chain([level]));
            for member in lists
                .flat_map(|list| children(list, "register").chain(children(list, "cluster")))
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
            {
                self.add(member, &format!("{name}."), start, bits)?;
            }
        }
        Ok(())
    }

    fn read<'a>(root: Node<'a, 'a>) -> Result<Device, Fault<'a>> {
        let (mut device, bits) = (Device::default(), Lineage(vec![root]).number("size")?.unwrap_or(32));
        for peripheral in children(root, "peripherals").flat_map(|list| children(list, "peripheral")) {
            device.add(peripheral, "", 0, bits)?;
        }
        if device.regions.is_empty() {
            return Err((root, "it describes no peripheral".into()));
        }
        let mut processors = children(root, "cpu").flat_map(|cpu| children(cpu, "name")).map(text);
        device.regions.extend(
            processors.all(|name| name.starts_with("CM") || name.starts_with("SC")).then_some(PRIVATE_PERIPHERAL_BUS),
        );
        Ok(device)
    }
}

/// Declares the device's addresses, and turns the names of its registers among the inputs into addresses.
pub fn import(path: &Path, environment: &mut Environment) -> Result<(), Diagnostic> {
    let (xml, name) = (super::read(path, "SVD file")?, path.display());
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&xml, options)
        .map_err(|error| Diagnostic::error(format!("{name}:{}: this is no SVD file: {error}", error.pos())))?;
    let device = Device::read(document.root_element()).map_err(|(node, cause)| {
        Diagnostic::error(format!("{name}:{}: {cause}", document.text_pos_at(node.range().start)))
    })?;
    environment.mmio.extend(device.regions);
    let by_address = |(key, range)| (device.registers.get(&key).map_or(key, |address| format!("{address:#x}")), range);
    environment.inputs = std::mem::take(&mut environment.inputs).into_iter().map(by_address).collect();
    Ok(())
}
