//! The text of the configuration that `init` writes.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Component, Path};

use sextant_ir::{FuncId, Loc, Program, Scalar, Storage};
use sextant_memory::any;

use super::device::Device;
use super::enable_bits::EnableBit;
use super::remarks::{Remarks, place};
use super::sources::Sources;
use super::start::Start;
use super::survey::{Survey, variables};
use super::symbols::Symbols;
use super::vectors::{Handler, Vectors};
use super::volatiles::Volatiles;
use crate::analysis::inputs::volatile_paths;
use crate::analysis::{is_modelled, kernels};
use crate::cli::compiler_flags::Flag;
use crate::cli::firmware::toolchain::Departure;
use crate::cli::inputs::Inputs;
use crate::config::{Config, Mmio};

/// The numbers that an NVIC can have.
const IRQS: RangeInclusive<i64> = -12..=495;

/// What was found in a project.
pub struct Facts {
    pub survey: Survey,
    pub vectors: Vectors,
    pub enable_bits: BTreeMap<FuncId, EnableBit>,
    pub symbols: Symbols,
    pub start: Start,
    pub device: Device,
    pub volatiles: Volatiles,
}

/// JSON's strings are TOML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| quoted(&item)).collect();
    let line = format!("[{}]", items.join(", "));
    if line.len() <= 100 { line } else { format!("[\n    {},\n]", items.join(",\n    ")) }
}

/// As a comment can hold it.
fn plain(text: &str) -> String {
    text.replace(char::is_control, "?")
}

pub struct Draft<'a> {
    program: &'a Program,
    facts: &'a Facts,
    /// Where the file goes. Its paths start there.
    folder: &'a Path,
    lines: Vec<String>,
}

impl Draft<'_> {
    pub fn write(sources: &Sources, inputs: &Inputs, facts: &Facts, remarks: &Remarks, folder: &Path) -> String {
        let (mut draft, config) =
            (Draft { program: &sources.program, facts, folder, lines: Vec::new() }, &sources.project.config);
        draft.remarks(remarks);
        draft.build(inputs, config);
        draft.departures(&sources.program.departures);
        draft.line("\n# Also report an update of a shared variable that another context can undo.");
        draft.line("checks.lost-update = true");
        draft.entry(config);
        draft.line("\n[environment]");
        draft.interrupts();
        draft.addresses();
        draft.volatiles();
        draft.symbols();
        draft.inputs();
        draft.missing(config);
        draft.lines.join("\n") + "\n"
    }

    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn path(&self, path: &Path) -> String {
        let is_here = self.folder.components().all(|part| part == Component::CurDir);
        let [whole, folder] =
            [path, &self.folder.join(".")].map(|path| std::path::absolute(path).unwrap_or(path.into()));
        let shown = if is_here { path } else { whole.strip_prefix(folder).unwrap_or(&whole) };
        shown.display().to_string()
    }

    fn place(&self, loc: Loc) -> String {
        plain(&place(self.program, loc))
    }

    fn remarks(&mut self, remarks: &Remarks) {
        self.line(
            "# Written by `sextant init`. A proof relies on what this file says of the hardware, so check each entry.",
        );
        for (title, all) in [("What it chose:", &remarks.chosen), ("What it could not tell:", &remarks.doubts)] {
            self.lines.extend(all.first().map(|_| format!("# {title}")));
            self.lines.extend(all.iter().map(|own| format!("#   {}", plain(own))));
        }
        self.line("version = 1\n");
    }

    fn build(&mut self, inputs: &Inputs, config: &Config) {
        if let Some(database) = &inputs.compile_commands {
            self.line("# It gives the sources, their flags and the target.");
            self.line(format!("compile-commands = {}", quoted(&self.path(database))));
        }
        for (from, to) in &config.path_map {
            let to = Some(self.path(to)).filter(|own| !own.is_empty());
            self.line(format!("path-map.{} = {}", quoted(from), quoted(to.as_deref().unwrap_or("."))));
        }
        self.lines.extend(config.compiler.as_ref().map(|name| format!("compiler = {}", quoted(name))));
        if inputs.ask_compiler {
            self.line("# Pass `--ask-compiler` to `sextant check` too: no file can make it run a program.");
        }
        let mut flags = inputs.compiler_flags.clone();
        flags.iter_mut().for_each(|flag| flag.change_folder(|folder| self.path(Path::new(folder)).into()));
        let lists = [
            ("sources", inputs.files.iter().map(|file| self.path(file)).collect::<Vec<_>>()),
            ("exclude", config.exclude.clone()),
            ("flags", flags.into_iter().flat_map(Flag::into_arguments).collect()),
        ];
        for (key, items) in lists.into_iter().filter(|(_, items)| !items.is_empty()) {
            self.line(format!("{key} = {}", list(items)));
        }
        match &config.target {
            Some(_) if inputs.compile_commands.is_some() && inputs.target.is_none() => {
                self.line(format!("# target = {}", quoted(&self.program.target.triple)))
            }
            Some(target) => self.line(format!("target = {}", quoted(target))),
            None => self.line("# target = \"thumbv7em-none-eabi\"    # without this line it is the host"),
        }
        self.lines.extend(config.dialect.map(|dialect| format!("dialect = \"{dialect:?}\"").to_lowercase()));
    }

    fn departures(&mut self, departures: &[Departure]) {
        if !departures.is_empty() {
            self.line("\n# The program is analyzed as it would be without these, and each report says so. Better, build without them.");
            departures.iter().for_each(|own| self.line(format!("#   {}", plain(&own.describe()))));
            self.line(format!("accepted-flags = {}", list(departures.iter().map(|own| own.name.clone()))));
        }
    }

    fn entry(&mut self, config: &Config) {
        let (program, Facts { survey, vectors, start, .. }) = (self.program, self.facts);
        let is_root = |id: &FuncId| {
            let is_known = Some(*id) == start.entry || vectors.handlers.iter().any(|own| own.function == *id);
            program[*id].body.is_some() && !survey.used.contains(id) && !is_known && !program[*id].is_static
        };
        let roots: Vec<_> =
            (0..program.functions.len() as u32).map(FuncId).filter(is_root).map(|id| &program[id]).collect();
        if !roots.is_empty() && (start.entry.is_none() || !vectors.has_table) {
            self.line("\n# Nothing calls these functions, so they may be entry points too:");
            roots.iter().for_each(|root| self.line(format!("#   {}    {}", root.name, self.place(root.loc))));
        }
        if let Some(entry) = start.entry {
            self.line(format!("\nentry = {}", quoted(&program[entry].name)));
            if !start.before_data.is_empty() || !start.after_data.is_empty() {
                self.line(
                    "\n# The start-up code calls these first: before or after it gives the variables their values.",
                );
                self.line("[start]");
            }
            for (key, calls) in [("before-data", &start.before_data), ("after-data", &start.after_data)] {
                self.lines.extend(
                    calls
                        .first()
                        .map(|_| format!("{key} = {}", list(calls.iter().map(|id| program[*id].name.clone())))),
                );
            }
            return;
        }
        let is_named = |name: &str, words: &[&str]| words.iter().any(|word| name.to_lowercase().contains(word));
        let names = roots.iter().map(|root| root.name.clone()).filter(|name| !is_named(name, &["terminate", "deinit"]));
        let (init, periodic): (Vec<_>, Vec<_>) = names.partition(|name| is_named(name, &["init", "setup", "reset"]));
        self.line(format!(
            "\n# There is no `{}`, so these are taken for step functions. A period is in ticks.",
            config.entry
        ));
        self.line(format!("[steps]\ninit = {}\nperiodic = [", list(init)));
        periodic.iter().for_each(|name| self.line(format!("    {{ function = {}, period = 1 }},", quoted(name))));
        self.line("]");
    }

    fn interrupts(&mut self) {
        self.line("# Interrupt handlers. One with no `priority` may preempt any other, and a greater priority preempts a smaller.");
        self.line("interrupts = [");
        for Handler { function, irq, is_non_maskable } in &self.facts.vectors.handlers {
            let (name, place) = (quoted(&self.program[*function].name), self.place(self.program[*function].loc));
            let more = match irq {
                _ if *is_non_maskable => ", maskable = false".into(),
                Some(irq) if IRQS.contains(irq) => format!(", irq = {irq}"),
                _ => String::new(),
            };
            let bits = self.facts.enable_bits.get(function).map_or(String::new(), |EnableBit { address, mask }| {
                format!(", enable-bits = {{ address = {address:#x}, mask = {mask:#04x} }}")
            });
            self.line(format!("    {{ handler = {name}{more}{bits} }},    # {place}"));
        }
        self.line("]");
        self.lines.extend(
            self.facts.device.priority_bits.map(|bits| format!("priority-bits = {bits}    # `__NVIC_PRIO_BITS`")),
        );
        self.line("# start-masked = true    # if no handler can run until the program unmasks interrupts");
        self.line(
            "# critical-section = { enter = \"lock\", leave = \"unlock\" }    # those of CMSIS and AVR are built in",
        );
    }

    fn addresses(&mut self) {
        let Device { svd, regions, flash, programmers, .. } = &self.facts.device;
        match svd {
            Some(path) => {
                self.line(format!("\nsvd = {}", quoted(&self.path(path))));
                self.line("# The memories that hold no variables, and the other fixed addresses in the code, in whole blocks.");
            }
            None => {
                self.line(
                    "\n# The memories that hold no variables, and the fixed addresses in the code, in whole blocks.",
                );
                self.line("# svd = \"device.svd\"    # takes the peripherals from the vendor");
            }
        }
        self.line("mmio = [");
        for (Mmio { start, size }, origin) in regions {
            self.line(format!("    {{ start = {start:#x}, size = {size:#x} }},    # {}", plain(origin)));
        }
        self.line("]");
        if flash.is_empty() {
            return;
        }
        let (mark, changed_by) = match programmers.is_empty() {
            true => {
                self.line("# If flash is read in place, name the registers that erase or program it. It then keeps its value between reads.");
                ("# ", "[ADDRESS]".to_owned())
            }
            false => {
                self.line("# Flash keeps its value between reads, until the program writes to it or to one of these registers.");
                ("", list(programmers.iter().cloned()))
            }
        };
        self.line(format!("{mark}stable-memory = ["));
        for (start, size) in flash {
            self.line(format!("{mark}    {{ start = {start:#x}, size = {size:#x}, changed-by = {changed_by} }},"));
        }
        self.line(format!("{mark}]"));
    }

    fn volatiles(&mut self) {
        let Volatiles { private, others } = &self.facts.volatiles;
        if !private.is_empty() {
            self.line("\n# No device can have the address of these volatile variables, so they keep their values.");
            self.line("# Take out any that a debugger or another processor writes.");
            self.line(format!("software-volatiles = {}", list(private.iter().cloned())));
        }
        if !others.is_empty() {
            self.line("\n# The program writes these too, but their addresses go further. Those that no hardware changes belong in");
            self.line(format!("# `software-volatiles`: {}", list(others.iter().cloned()).replace('\n', "\n# ")));
        }
    }

    fn symbols(&mut self) {
        let (program, Symbols { numbers, sections, unplaced }) = (self.program, &self.facts.symbols);
        let note = |is_estimate: bool| if is_estimate { "    # estimated" } else { "" };
        if !numbers.is_empty() || !sections.is_empty() {
            self.line("\n# From the linker script. An estimate comes from the sizes of the variables: the map file has the true number.");
        }
        for (id, number) in numbers {
            self.line(format!(
                "symbols.{} = {:#x}{}",
                quoted(&program[*id].name),
                number.value,
                note(number.is_estimate)
            ));
        }
        self.lines.extend(sections.first().map(|_| "sections = [".to_owned()));
        for own in sections {
            let (start, size) = (quoted(&program[own.start].name), own.size);
            let end = own.end.map(|id| format!(", end = {}", quoted(&program[id].name))).unwrap_or_default();
            let align =
                if own.align > program[own.start].align { format!(", align = {}", own.align) } else { String::new() };
            self.line(format!("    {{ start = {start}{end}, size = {size}{align} }},{}", note(own.is_estimate)));
        }
        self.lines.extend(sections.first().map(|_| "]".to_owned()));
        if !unplaced.is_empty() {
            self.line(
                "\n# No source defines these. If the linker script does, give each its address, or use `sections`.",
            );
        }
        for own in unplaced.iter().map(|id| &program[*id]) {
            self.line(format!("# symbols.{} = 0x20000000    # {}", own.name, self.place(own.loc)));
        }
    }

    fn inputs(&mut self) {
        let (program, Facts { survey, start, device, volatiles, .. }) = (self.program, self.facts);
        self.line("\n# A volatile input holds any value of its type. Give it the range that the hardware guarantees.");
        self.line("[environment.inputs]");
        self.lines.extend(device.has_addresses.then(|| "# ADDRESS = [0, 4095]    # for a register".to_owned()));
        for (id, variable) in variables(program) {
            if matches!(variable.storage, Storage::Local(_)) || volatiles.private.contains(&variable.name) {
                continue;
            }
            let is_port = start.entry.is_none() && survey.read.contains(&id) && !survey.written.contains(&id);
            let is_volatile = variable.is_volatile || is_port && !variable.is_read_only;
            for (path, ty) in volatile_paths(program, &sextant_ir::Variable { is_volatile, ..variable.clone() }) {
                let range =
                    if let Scalar::Float(_) = ty { "[-1e6, 1e6]".to_owned() } else { any(ty).range().to_string() };
                self.line(format!("# {path} = {range}    # {}", self.place(variable.loc)));
            }
        }
    }

    fn missing(&mut self, config: &Config) {
        let (program, kernels) = (self.program, kernels::used(self.program, config));
        let missing = self
            .facts
            .survey
            .used
            .iter()
            .filter(|&&id| !kernels::is_replaced(program, &kernels, id))
            .map(|&id| &program[id])
            .filter(|own| own.body.is_none() && !is_modelled(program, &own.name));
        let lines: Vec<_> = missing.map(|own| format!("#   {}    {}", own.name, self.place(own.loc))).collect();
        if !lines.is_empty() {
            self.line("\n# These functions are missing: they have no body. Each is taken to return any value, and to write only");
            self.line("# through its arguments. Add its source, or a stub, to say more.");
            self.lines.extend(lines);
        }
    }
}
