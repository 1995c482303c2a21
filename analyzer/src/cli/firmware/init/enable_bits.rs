//! The bit that enables each handler of an AVR, by the names that avr-libc's header gives to vectors, registers and bits.

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::{FuncId, Program};
use sextant_report::read_source;

use super::addresses;
use super::vectors::Handler;

/// The name of a vector, of its bit, and a part of that of the bit's register. `#` is the number of the unit, if it has one.
const NAMES: [(&str, &str, &str); 14] = [
    ("TIMER#_COMP", "OCIE#", "TIMSK"),
    ("TIMER#_COMPA", "OCIE#A", "TIMSK"),
    ("TIMER#_COMPB", "OCIE#B", "TIMSK"),
    ("TIMER#_COMPC", "OCIE#C", "TIMSK"),
    ("TIMER#_OVF", "TOIE#", "TIMSK"),
    ("TIMER#_CAPT", "ICIE#", "TIMSK"),
    ("USART#_RX", "RXCIE#", "UCSR"),
    ("USART#_TX", "TXCIE#", "UCSR"),
    ("USART#_UDRE", "UDRIE#", "UCSR"),
    ("PCINT#", "PCIE#", "PCICR"),
    ("INT#", "INT#", "EIMSK"),
    ("ADC", "ADIE", "ADCSRA"),
    ("SPI_STC", "SPIE", "SPCR"),
    ("TWI", "TWIE", "TWCR"),
];
/// Some headers list all registers first and all bits later, so only so many bits are taken for those of the last register.
const BITS: usize = 8;
/// The port of `SREG`. Its address tells where the registers that `in` and `out` reach lie in memory.
const STATUS_PORT: u64 = 0x3f;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct EnableBit {
    pub address: u64,
    pub mask: u8,
}

/// A header may define a name once for each of several parts.
#[derive(Default)]
struct Definitions {
    vectors: BTreeMap<u64, BTreeSet<String>>,
    /// Each with the name of its register.
    bits: BTreeMap<String, BTreeSet<(String, EnableBit)>>,
}

impl Definitions {
    fn read(&mut self, header: &str, io_start: u64) {
        let (mut register, mut count) = (None, 0);
        for line in header.lines() {
            let mut words = line.trim_start().strip_prefix('#').unwrap_or_default().split_whitespace();
            let (Some("define"), Some(name), Some(value)) = (words.next(), words.next(), words.next()) else {
                continue;
            };
            let argument =
                |prefix: &str, radix| u64::from_str_radix(value.strip_prefix(prefix)?.strip_suffix(')')?, radix).ok();
            if let Some((name, number)) = name.strip_suffix("_vect").zip(argument("_VECTOR(", 10)) {
                self.vectors.entry(number).or_default().insert(name.into());
            } else if value.starts_with("_SFR_") {
                let address = argument("_SFR_MEM8(0x", 16).or(argument("_SFR_IO8(0x", 16).map(|own| own + io_start));
                (register, count) = (address.map(|address| (name, address)), 0);
            } else if let (Ok(bit @ 0..8), Some((register, address))) = (value.parse::<u8>(), register) {
                count += 1;
                let own = (count <= BITS).then(|| (register.into(), EnableBit { address, mask: 1 << bit }));
                self.bits.entry(name.into()).or_default().extend(own);
            }
        }
    }

    /// `None` unless all names of the vector lead to one bit.
    fn bit_of(&self, vector: u64) -> Option<EnableBit> {
        let mut found = BTreeSet::new();
        for name in self.vectors.get(&vector)? {
            let unit: String = name.chars().filter(char::is_ascii_digit).collect();
            let (_, bit, register) = NAMES.iter().find(|own| own.0.replace('#', &unit) == *name)?;
            // The only unit of its kind may have a number in the names of its bits alone.
            let units = if unit.is_empty() { vec!["", "0"] } else { vec![&*unit] };
            let bits = units.into_iter().find_map(|unit| self.bits.get(&bit.replace('#', unit)))?;
            bits.iter().all(|own| own.0.contains(register)).then_some(())?;
            found.extend(bits.iter().map(|own| own.1));
        }
        found.first().copied().filter(|_| found.len() == 1)
    }
}

/// Only for a register that the C code names, since assembly or a function with no body may set the bit of another.
pub fn find(program: &Program, handlers: &[Handler]) -> BTreeMap<FuncId, EnableBit> {
    let number =
        |own: &Handler| Some((own.function, program[own.function].name.strip_prefix("__vector_")?.parse().ok()?));
    let vectors: Vec<(FuncId, u64)> = handlers.iter().filter_map(number).collect();
    let Some(core) = program.target.avr.filter(|_| !vectors.is_empty()) else { return BTreeMap::new() };
    let io_start = u64::from(core.status_register) - STATUS_PORT;
    let mut definitions = Definitions::default();
    let texts = program.files.iter().filter_map(|path| read_source(path));
    texts.for_each(|text| definitions.read(&String::from_utf8_lossy(&text), io_start));
    let named: BTreeSet<u64> = addresses::of(program).iter().map(|own| own.address).collect();
    let bit =
        |(function, number)| Some((function, definitions.bit_of(number).filter(|own| named.contains(&own.address))?));
    vectors.into_iter().filter_map(bit).collect()
}
