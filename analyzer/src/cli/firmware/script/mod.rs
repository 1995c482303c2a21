//! GNU linker scripts: the memories of a device, and where sections and symbols lie in them.
//!
//! Nothing is linked. The sizes of the variables are known, and code and libraries count for a few bytes. So a number
//! is either exact, or marked as an estimate.

mod syntax;

use std::collections::BTreeMap;
use std::ops::Range;

use glob::Pattern;

use self::syntax::Section;
pub use self::syntax::{Command, parse};
use super::expression::{Expression, apply};

/// Each pass resolves one more level of references to what comes later.
const PASSES: usize = 5;
/// The size that input of unknown size is given, and the least of any input.
pub const GRAIN: u64 = 8;
/// The tables of constructors and destructors. The analysis calls those by itself, so it sees the tables empty.
const HOOKS: &[&str] = &[".preinit_array", ".init_array", ".fini_array", ".ctors", ".dtors"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Number {
    pub value: u64,
    pub is_estimate: bool,
    /// The region that it is an address in, or just past.
    pub region: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region {
    pub name: String,
    pub start: u64,
    /// It is 0 for the first region, which stands for all that `MEMORY` does not declare.
    pub size: u64,
    /// As its attributes say. With none it is neither.
    pub is_writable: bool,
    pub is_read_only: bool,
    pub has_variables: bool,
}

impl Region {
    pub fn end(&self) -> u64 {
        self.start.saturating_add(self.size)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Variables that can be changed, or anything that the start-up code copies from an image.
    Variables,
    /// What the start-up code copies from.
    Image,
    /// Code, constants, and what the sources do not show.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    pub content: Content,
    pub bytes: Range<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub number: Option<Number>,
    /// Among the assignments.
    pub order: usize,
}

#[derive(Default)]
pub struct Layout {
    pub regions: Vec<Region>,
    pub symbols: BTreeMap<String, Symbol>,
    pub pieces: Vec<Piece>,
    /// The address, the size and the load address of each output section.
    sections: BTreeMap<String, [Option<Number>; 3]>,
}

/// One pass over a script.
struct Linker<'a> {
    layout: Layout,
    earlier: &'a Layout,
    /// The bytes of the writable variables in each input section that is not placed yet.
    variables: BTreeMap<String, u64>,
    aliases: BTreeMap<String, String>,
    /// The next free address of each region.
    free: BTreeMap<usize, Option<Number>>,
    dot: Option<Number>,
    assignments: usize,
}

impl Layout {
    /// `variables` has the bytes of the writable variables in each input section.
    pub fn of(commands: &[Command], variables: &BTreeMap<String, u64>) -> Layout {
        (0..PASSES).fold(Layout::default(), |earlier, _| {
            let mut linker = Linker {
                layout: Layout { regions: vec![Region::default()], ..Layout::default() },
                earlier: &earlier,
                variables: variables.clone(),
                aliases: BTreeMap::new(),
                free: BTreeMap::new(),
                dot: Some(Number { region: Some(0), ..Number::default() }),
                assignments: 0,
            };
            // The regions hold wherever they stand.
            let (regions, others): (Vec<_>, Vec<_>) =
                commands.iter().partition(|own| matches!(own, Command::Region { .. } | Command::Alias { .. }));
            regions.into_iter().chain(others).for_each(|command| linker.run(command, None));
            linker.layout
        })
    }

    /// The region of an address. A plain number is one if it lies in a region, and is too great for a size there.
    pub fn region_of(&self, number: Number) -> Option<usize> {
        let holds = |index: &usize| (self.regions[*index].start..=self.regions[*index].end()).contains(&number.value);
        let all = (1..self.regions.len()).filter(holds);
        let mut all: Vec<_> =
            all.filter(|&own| number.region.is_some() || number.value > self.regions[own].size).collect();
        all.sort_by_key(|&own| {
            let region = &self.regions[own];
            (number.region != Some(own), !region.has_variables, region.end() == number.value)
        });
        all.first().copied().or(number.region.filter(|own| *own == 0))
    }
}

fn exact(value: u64) -> Option<Number> {
    Some(Number { value, ..Number::default() })
}

fn aligned(number: Option<Number>, to: Option<Number>) -> Option<Number> {
    Some(Number { value: number?.value.checked_next_multiple_of(to?.value.max(1))?, ..number? })
}

fn combined(op: &str, left: Option<Number>, right: Option<Number>) -> Option<Number> {
    let (left, right) = (left?, right?);
    let region = match op {
        "-" if right.region.is_some() => None,
        "+" | "-" | "&" | "|" => left.region.or(right.region),
        _ => None,
    };
    Some(Number {
        value: apply(op, left.value, right.value)?,
        is_estimate: left.is_estimate || right.is_estimate,
        region,
    })
}

impl Linker<'_> {
    fn region(&self, name: &str) -> Option<usize> {
        let name = self.aliases.get(name).map_or(name, String::as_str);
        self.layout.regions.iter().rposition(|region| region.name == name)
    }

    fn origin(&self, region: usize) -> Option<Number> {
        Some(Number { value: self.layout.regions[region].start, is_estimate: false, region: Some(region) })
    }

    fn next_free(&self, region: usize) -> Option<Number> {
        self.free.get(&region).copied().unwrap_or(self.origin(region))
    }

    fn value(&self, expression: &Expression) -> Option<Number> {
        match expression {
            Expression::Number(value) => exact(*value),
            Expression::Name(name) if name == "." => self.dot,
            Expression::Name(name) => {
                let number = self.layout.symbols.get(name).or(self.earlier.symbols.get(name))?.number?;
                Some(Number { region: number.region.filter(|own| *own < self.layout.regions.len()), ..number })
            }
            Expression::Binary(op, left, right) => combined(op, self.value(left), self.value(right)),
            Expression::Choice(parts) => {
                let test = self.value(&parts[0])?;
                let chosen = self.value(&parts[if test.value != 0 { 1 } else { 2 }])?;
                Some(Number { is_estimate: chosen.is_estimate || test.is_estimate, ..chosen })
            }
            Expression::Call(function, arguments) => self.call(function, arguments),
        }
    }

    fn call(&self, function: &str, arguments: &[Expression]) -> Option<Number> {
        let of_section = |name: &String, part: usize| {
            let number = self.layout.sections.get(name).or(self.earlier.sections.get(name))?[part]?;
            Some(Number { region: number.region.filter(|own| *own < self.layout.regions.len()), ..number })
        };
        match (function, arguments) {
            ("ORIGIN", [Expression::Name(name)]) => self.origin(self.region(name)?),
            ("LENGTH", [Expression::Name(name)]) => exact(self.layout.regions[self.region(name)?].size),
            ("ADDR", [Expression::Name(name)]) => of_section(name, 0),
            ("SIZEOF", [Expression::Name(name)]) => of_section(name, 1),
            ("LOADADDR", [Expression::Name(name)]) => of_section(name, 2),
            ("DEFINED", [Expression::Name(name)]) => exact(self.layout.symbols.contains_key(name).into()),
            ("ALIGN" | "BLOCK" | "NEXT", [to]) => aligned(self.dot, self.value(to)),
            ("ALIGN", [number, to]) => aligned(self.value(number), self.value(to)),
            ("ABSOLUTE", [number]) | ("SEGMENT_START", [_, number]) => self.value(number),
            ("MAX" | "MIN", [left, right]) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                let chosen = if (left.value > right.value) == (function == "MAX") { left } else { right };
                Some(Number { is_estimate: left.is_estimate || right.is_estimate, ..chosen })
            }
            _ => None,
        }
    }

    /// `inside` is the start of the output section that the command stands in.
    fn run(&mut self, command: &Command, inside: Option<Option<Number>>) {
        match command {
            Command::Region { name, is_writable, origin, length } => {
                if let (Some(start), Some(size)) = (self.value(origin), self.value(length)) {
                    let (name, start, size) = (name.clone(), start.value, size.value);
                    let [is_writable, is_read_only] = [true, false].map(|own| *is_writable == Some(own));
                    self.layout.regions.push(Region {
                        name,
                        start,
                        size,
                        is_writable,
                        is_read_only,
                        has_variables: false,
                    });
                }
            }
            Command::Alias { alias, region } => drop(self.aliases.insert(alias.clone(), region.clone())),
            Command::Assign { name, is_provided: true, .. } if self.layout.symbols.contains_key(name) => {}
            Command::Assign { name, value, .. } => {
                let mut number = self.value(value);
                // In a section a plain number counts from its start. What a symbol or a difference gives does not.
                let is_offset = number.is_some_and(|own| {
                    own.region.is_none() && Some(own.value) < inside.flatten().map(|start| start.value)
                });
                if let Some(start) =
                    inside.filter(|_| matches!(value, Expression::Number(_)) || name == "." && is_offset)
                {
                    number = combined("+", start, number);
                }
                if name == "." {
                    self.dot = number.map(|own| Number { region: self.layout.region_of(own).or(Some(0)), ..own });
                } else {
                    self.assignments += 1;
                    self.layout.symbols.insert(name.clone(), Symbol { number, order: self.assignments });
                }
            }
            Command::Section(section) if section.name == "/DISCARD/" => {}
            Command::Section(section) => self.section(section),
            Command::Data(bytes) => self.lay(Content::Unknown, *bytes, false),
            Command::Input { patterns, .. }
                if patterns.iter().all(|own| HOOKS.iter().any(|hook| own.starts_with(hook)))
                    && !patterns.is_empty() =>
            {
                self.dot = self.dot.map(|dot| Number { is_estimate: true, ..dot });
            }
            Command::Input { patterns, is_of_all } => {
                let patterns: Vec<_> = patterns.iter().filter_map(|own| Pattern::new(own).ok()).collect();
                let matches = |name: &str| *is_of_all && patterns.iter().any(|pattern| pattern.matches(name));
                let sizes: Vec<_> = self.variables.iter().filter(|own| matches(own.0)).map(|own| *own.1).collect();
                self.variables.retain(|name, _| !matches(name));
                let content = if sizes.is_empty() { Content::Unknown } else { Content::Variables };
                let bytes = sizes.into_iter().fold(0, u64::saturating_add).max(1);
                self.lay(content, bytes.checked_next_multiple_of(GRAIN).unwrap_or(bytes), true);
            }
        }
    }

    fn lay(&mut self, content: Content, bytes: u64, is_estimate: bool) {
        let Some(dot) = &mut self.dot else { return };
        let start = dot.value;
        (dot.value, dot.is_estimate) = (start.saturating_add(bytes), dot.is_estimate || is_estimate);
        self.layout.pieces.push(Piece { content, bytes: start..dot.value });
        if let (Content::Variables, Some(region)) = (content, dot.region) {
            self.layout.regions[region].has_variables = true;
        }
    }

    fn section(&mut self, section: &Section) {
        let (before, named) = (self.dot, section.region.as_ref().and_then(|name| self.region(name)));
        let is_at_first = before.is_some_and(|dot| dot.value == 0) && self.layout.regions.len() > 1;
        let start = match (&section.address, named.or(is_at_first.then_some(1))) {
            (Some(address), _) => self.value(address).map(|own| {
                let own = Number { region: named.or(own.region).or(Some(0)), ..own };
                Number { region: named.or(self.layout.region_of(own)).or(Some(0)), ..own }
            }),
            _ if section.region.is_some() && named.is_none() => None,
            (None, Some(region)) => self.next_free(region),
            (None, None) => before,
        };
        let start = section.align.as_ref().map_or(start, |to| aligned(start, self.value(to)));
        // Such a section holds what only debuggers read.
        if section.address == Some(Expression::Number(0)) && section.region.is_none() && !self.layout.pieces.is_empty()
        {
            return;
        }
        let load_region = section.load_region.as_ref().and_then(|name| self.region(name));
        let load = match (&section.load_address, load_region) {
            (Some(address), _) => self.value(address),
            (None, Some(region)) => self.next_free(region),
            (None, None) => start,
        };
        let first_piece = self.layout.pieces.len();
        self.dot = start;
        section.body.iter().for_each(|command| self.run(command, Some(start)));
        let size = combined("-", self.dot, start);
        self.layout.sections.insert(section.name.clone(), [start, size, load]);
        self.free.extend(named.or(start.and_then(|own| own.region)).map(|region| (region, self.dot)));
        if let (Some(from), Some(end)) = (load.filter(|_| load != start), combined("+", load, size)) {
            self.layout.pieces[first_piece..].iter_mut().for_each(|piece| piece.content = Content::Variables);
            self.layout.pieces.push(Piece { content: Content::Image, bytes: from.value..end.value.max(from.value) });
            self.free.extend(load_region.map(|region| (region, Some(end))));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(text: &str) -> Result<Layout, String> {
        let include = |name: &str| Ok((name.to_owned(), format!("INCLUDE {name}")));
        let variables = [(".data".to_owned(), 16), (".bss".to_owned(), 32)].into();
        Ok(Layout::of(&parse("a.ld", text, &include)?, &variables))
    }

    /// GNU ld gives the same for objects with 8 bytes of code and these variables.
    #[test]
    fn symbols_get_the_addresses_that_the_linker_gives_them() {
        let layout = layout(
            r#"ENTRY(reset) /* first */ top = ORIGIN(RAM) + LENGTH(RAM); image = LOADADDR(.data);
            MEMORY { ROM (rx) : org = 0x8000000, len = 64K - boot
                     RAM (w!x) : ORIGIN = 0x20000000, LENGTH = 8K }
            boot = 0x400; REGION_ALIAS("CODE", ROM) PROVIDE(boot = 1);
            SECTIONS {
              .text : ALIGN(4) { KEEP (*(SORT(.init_array.*))) *(.text .text.*) . = 0x100; mark = 4; } >CODE =0xff
              /DISCARD/ : { libc.a ( * ) }
              .data : { data = .; *(EXCLUDE_FILE(*a.o) .data*) } > RAM AT> ROM
              .bss (NOLOAD) : { *(.bss) .+=16; bytes = ABSOLUTE(. - data); PROVIDE (end = .); } > RAM
              .stack top - 512 (NOLOAD) : { stack = .; } > RAM
              .comment 0 : { *(.comment) } }"#,
        )
        .unwrap();
        let values = ["top", "image", "boot", "mark", "data", "bytes", "end", "stack"]
            .map(|name| layout.symbols[name].number.unwrap().value);
        assert_eq!(values, [0x2000_2000, 0x800_0100, 0x400, 0x800_0004, 0x2000_0000, 64, 0x2000_0040, 0x2000_1e00]);
        assert_eq!(["top", "end"].map(|name| layout.symbols[name].number.unwrap().is_estimate), [false, true]);
        let regions: Vec<_> =
            layout.regions[1..].iter().map(|own| (own.size, own.is_writable, own.has_variables)).collect();
        assert_eq!(regions, [(0xfc00, false, false), (0x2000, true, true)]);
    }

    #[test]
    fn an_error_has_its_place_and_its_cause() {
        for (text, error) in [
            ("\nMEMORY {\n A : START = 1 }", "a.ld:3: expected `ORIGIN`, and found `START`"),
            ("SECTIONS { .a : { *(.a", "a.ld:1: this `(` is not closed"),
            ("a = 1;\n#include \"map.h\"", "a.ld:2: it is meant for the C preprocessor"),
            ("a = 09;", "a.ld:1: `09` is no number"),
            ("INCLUDE b.ld", "b.ld:1: `INCLUDE` is past the limit of 10 levels, or of 256 files"),
        ] {
            assert_eq!(layout(text).err().as_deref(), Some(error));
        }
    }
}
