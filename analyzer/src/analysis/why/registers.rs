//! The names that SVD files and the sources give to the addresses in a message.

use std::collections::HashMap;
use std::ops::Range;

use sextant_ir::{ExprKind, Loc, Program};
use sextant_memory::{Figures, Message, PlaceId, Trace};
use sextant_report::{lines_of, read_source};

use super::focus::Focus;
use crate::config::Config;

pub struct Registers<'a>(HashMap<u64, &'a str>);

impl<'a> Registers<'a> {
    /// Of the registers at one address, the first in the alphabet names it.
    pub fn new(config: &'a Config) -> Registers<'a> {
        Registers(config.environment.registers.iter().rev().map(|(name, &address)| (address, &**name)).collect())
    }

    pub fn name(&self, address: u64) -> Option<&'a str> {
        self.0.get(&address).copied()
    }

    pub fn describe(&self, address: u64) -> String {
        match self.name(address) {
            Some(name) => format!("the register `{name}` at {address:#x}"),
            None => format!("the device address {address:#x}"),
        }
    }

    /// What to add to the message of an alarm whose statement has made some reads.
    pub fn remarks(
        &self,
        program: &Program,
        trace: &Trace,
        message: &Message,
        focus: &Focus,
        reads: Range<u32>,
    ) -> String {
        let (reads, text, mut remarks) =
            (&trace.reads[reads.start as usize..reads.end as usize], message.to_string(), Vec::new());
        if let Figures::Addresses(range) = message.figures {
            let start = u64::try_from(range.lo).ok().filter(|&start| self.name(start).is_some());
            remarks.extend(start.map(|start| format!("; the first is {}", self.describe(start))));
        }
        let mut note = |expr: &sextant_ir::Expr| {
            let ExprKind::Load(place) = &expr.kind else { return };
            let read = reads.iter().rfind(|read| read.place == Some(PlaceId::of(place)));
            let Some(name) = read.and_then(|read| self.name(read.spot.device_address()?)) else { return };
            let spelling = program.place_text(place);
            let remark = format!("; `{spelling}` is the register `{name}`");
            remarks.extend((text.contains(&spelling) && !remarks.contains(&remark)).then_some(remark));
        };
        focus.operands.iter().for_each(|(operand, _)| operand.walk(&mut note));
        remarks.concat()
    }
}

/// The name at a place in the source with the members that follow it, such as `UDR0` or `ADC1->DR`. `None` if it has
/// arguments or an index, and so stands for something else each time.
pub fn name_at(program: &Program, loc: Loc) -> Option<String> {
    let bytes = read_source(&program[loc.file])?;
    let line = &bytes[lines_of(&bytes).get((loc.line as usize).checked_sub(1)?)?.clone()];
    let (start, mut length) = (line.get((loc.column as usize).checked_sub(1)?..)?, 0);
    while let Some(step) = match &start[length..] {
        [b'-', b'>', ..] => Some(2),
        [own, ..] if own.is_ascii_alphanumeric() || b"_.".contains(own) => Some(1),
        _ => None,
    } {
        length += step;
    }
    let is_name = start.first().is_some_and(|own| own.is_ascii_alphabetic() || *own == b'_');
    let is_whole = !matches!(start[length..].trim_ascii_start(), [b'(' | b'[', ..]);
    (is_name && is_whole).then(|| String::from_utf8_lossy(&start[..length]).into_owned())
}
