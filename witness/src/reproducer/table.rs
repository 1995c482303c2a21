//! The inputs of a run as tables in C.

use std::collections::BTreeMap;

use sextant_ir::{Program, Scalar};

use super::symbols::Symbols;
use super::{Written, place, plain};
use crate::machine::memory::Value;
use crate::{Cell, Channel, Journal, Number, Range};

#[derive(Default)]
pub struct Table {
    /// Each with the channel that gives its values.
    pub cells: Vec<(Cell, &'static str)>,
}

/// The bits of a number as a constant.
pub fn bits(number: Number, ty: Option<Scalar>) -> String {
    match (number, ty) {
        (Number::Int(value), _) if i32::try_from(value).is_ok() => value.to_string(),
        (_, Some(ty)) => format!("{:#x}", Value::from(number).pattern(ty)),
        (_, None) => format!("{:#x}", Value::from(number).bits),
    }
}

impl Table {
    fn cell(&mut self, cell: Cell, channel: &'static str) -> (&'static str, String) {
        let known = self.cells.iter().position(|own| *own == (cell, channel)).unwrap_or(self.cells.len());
        if known == self.cells.len() {
            self.cells.push((cell, channel));
        }
        (channel, known.to_string())
    }

    pub fn inputs(&mut self, program: &Program, journal: &Journal) -> Written {
        let (mut rows, mut lasts) = (Vec::<(String, String, u64, String)>::new(), BTreeMap::<String, usize>::new());
        let has_allocations = journal.has_failed_allocation();
        for input in &journal.inputs {
            let ((channel, a), b, ty) = match input.channel {
                Channel::Start => continue,
                Channel::Allocation if !has_allocations => continue,
                Channel::Allocation => (("ALLOCATION", "0".into()), "0".into(), None),
                Channel::Arrival => {
                    return Err(format!("it needs the handler `{}` to start at a certain statement", input.name));
                }
                Channel::Directive(Range::Int { low, high }) => {
                    (("INT", bits(Number::Int(low), None)), bits(Number::Int(high), None), None)
                }
                Channel::Directive(Range::Float { low, high, .. }) => {
                    (("FLOAT", bits(Number::Float(low), None)), bits(Number::Float(high), None), None)
                }
                Channel::Result(function, _) if program.scalar(program.signature(function).result).is_none() => {
                    return Err(format!("`{}` has no body and returns a struct", program[function].name));
                }
                Channel::Result(function, ty) => (("RESULT", function.0.to_string()), "0".into(), Some(ty)),
                Channel::Output(cell, call) => (self.cell(cell, "OUTPUT"), call.to_string(), Some(cell.ty)),
                Channel::Read(cell) => (self.cell(cell, "READ"), "0".into(), Some(cell.ty)),
                Channel::Sample(cell) => (self.cell(cell, "SAMPLE"), "0".into(), Some(cell.ty)),
            };
            let (key, value) = (format!("WITNESS_{channel}, {a}, {b}"), bits(input.value, ty));
            match lasts.get(&key).map(|&last| &mut rows[last]).filter(|row| row.1 == value) {
                Some(row) => row.2 += 1,
                None => {
                    lasts.insert(key.clone(), rows.len());
                    let comment = format!("{}: {} = {}", place(program, input.loc), input.name, input.value);
                    rows.push((key, value, 1, plain(&comment)));
                }
            }
        }
        let rows =
            rows.iter().map(|(key, value, times, comment)| format!("  {{{key}, {value}, {times}}}, // {comment}\n"));
        Ok(format!("static struct witness_input witness_inputs[] = {{\n{}  {{0}}\n}};\n", rows.collect::<String>()))
    }

    pub fn cells(&self, symbols: &mut Symbols) -> Written {
        let mut text = String::from("static const struct witness_cell witness_cells[] = {\n");
        for &(cell, channel) in &self.cells {
            let base = if channel == "READ" { format!("&{}", symbols.base(cell.base)?) } else { "0".into() };
            text += &format!("  {{{base}, {}, {}}},\n", cell.bit, cell.ty.bits());
        }
        Ok(text + "  {0}\n};\n")
    }
}
