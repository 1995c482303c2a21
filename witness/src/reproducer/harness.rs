//! The definitions in C that hand the inputs of a run to the program.

use sextant_ir::{AlarmKind, FloatKind, FuncId, Program, Scalar, TypeId, TypeKind};

use super::command::Needs;
use super::symbols::Symbols;
use super::table::{Table, bits};
use super::{Build, Written};
use crate::{Base, Cell, Channel, Environment, Journal, Schedule, Stored, Unseen};

pub struct Harness {
    /// What follows each source.
    pub exports: Vec<String>,
    pub text: String,
    /// Whether it has a `main` in place of the program's.
    pub has_main: bool,
    pub needs: Needs,
}

struct Writer<'a> {
    program: &'a Program,
    environment: &'a Environment,
    journal: &'a Journal,
    symbols: Symbols<'a>,
    cells: &'a [(Cell, &'static str)],
}

impl Harness {
    pub fn new(
        program: &Program,
        environment: &Environment,
        journal: &Journal,
        kind: AlarmKind,
        build: &Build,
    ) -> Written<Harness> {
        let (mut table, mut symbols) = (Table::default(), Symbols::new(program, environment, build));
        let (inputs, cells) = (table.inputs(program, journal)?, table.cells(&mut symbols)?);
        let mut writer = Writer { program, environment, journal, symbols, cells: &table.cells };
        let (functions, start, main) = (writer.functions()?, writer.start(kind)?, writer.main()?);
        let mut needs = Needs { has_loads: table.cells.iter().any(|own| own.1 == "READ"), wrapped: Vec::new() };
        let mut parts = vec![include_str!("prologue.c").to_owned(), writer.symbols.undefined()];
        parts.push(format!("static void *witness_objects[{}];", journal.objects.len() + 1));
        parts.push(writer.symbols.addresses.into_values().collect());
        parts.extend([inputs, cells, format!("static witness_bits witness_ticks = {};\n", journal.ticks)]);
        parts.extend([include_str!("runtime.c").into(), functions, wrappers(journal, kind, &mut needs), start]);
        let has_main = main.is_some();
        parts.extend(main);
        parts.retain(|part| !part.is_empty());
        Ok(Harness { exports: writer.symbols.exports, text: parts.join("\n"), has_main, needs })
    }
}

fn c_type(ty: Scalar) -> String {
    match ty {
        Scalar::Bool => "_Bool".into(),
        Scalar::Int(int) => {
            format!("__{}INT{}_TYPE__", if int.signed { "" } else { "U" }, int.bits.next_power_of_two().clamp(8, 64))
        }
        Scalar::Float(FloatKind::F32) => "float".into(),
        Scalar::Float(FloatKind::F64) => "double".into(),
        Scalar::Float(FloatKind::Wide { .. }) => "long double".into(),
        Scalar::Pointer { .. } => "void *".into(),
    }
}

/// The functions of the library that have a part in the inputs.
fn wrappers(journal: &Journal, kind: AlarmKind, needs: &mut Needs) -> String {
    let mut text = String::new();
    let mut wrap = |name: &str, parameters: &str, arguments: &str, first: &str| {
        text += &format!("void *__real_{name}({parameters});\nvoid *__wrap_{name}({parameters}) {{\n  {first}\n");
        text += &format!("  return __real_{name}({arguments});\n}}\n");
        needs.wrapped.push(name.into());
    };
    if journal.has_failed_allocation() {
        let fail = "if (witness_find(WITNESS_ALLOCATION, 0, 0) && witness_take(WITNESS_ALLOCATION, 0, 0)) return 0;";
        wrap("malloc", "size_t size", "size", fail);
        wrap("calloc", "size_t count, size_t size", "count, size", fail);
        wrap("realloc", "void *old, size_t size", "old, size", fail);
    }
    if journal.inputs.iter().any(|input| matches!(input.channel, Channel::Read(_))) {
        let name = if kind == AlarmKind::Uninitialized { "__msan_memcpy" } else { "__asan_memcpy" };
        wrap(name, "void *to, const void *from, size_t size", "to, from, size", "witness_load(from, size);");
    }
    text
}

impl Writer<'_> {
    fn types(&self, all: &[TypeId]) -> Vec<String> {
        all.iter().map_while(|&ty| self.program.scalar(ty)).map(c_type).collect()
    }

    /// Those with no body, and those of the library whose results are inputs.
    fn functions(&self) -> Written {
        let mut text = String::new();
        for (id, function) in (0..).map(FuncId).zip(&self.program.functions) {
            let given = self.journal.inputs.iter().find_map(|own| match own.channel {
                Channel::Result(from, ty) if from == id => Some(ty),
                _ => None,
            });
            let kind = self.environment.unseen.get(&id);
            if function.body.is_some() || kind.map_or(given.is_none(), |own| matches!(own, Unseen::Modelled)) {
                continue;
            }
            let (signature, mut body) = (self.program.signature(id), String::new());
            let parameters = self.types(&signature.parameters);
            for (number, (cell, _)) in self.cells.iter().enumerate() {
                match cell.base {
                    Base::Argument(own, index) if own == id && index >= parameters.len() => {
                        return Err(format!(
                            "`{}` has no body and writes through an argument of no plain kind",
                            function.name
                        ));
                    }
                    Base::Argument(own, index) if own == id => {
                        body += &format!("  witness_feed(WITNESS_OUTPUT, {number}, call, a{index});\n")
                    }
                    _ => {}
                }
            }
            if !body.is_empty() {
                body = format!("  static witness_bits call;\n{body}  call++;\n");
            }
            // The callback stands for functions of any type, so only its calls say what it returns.
            let is_callback = function.name == sextant_ir::UNKNOWN_CALLBACK;
            let result = if is_callback { given } else { self.program.scalar(signature.result) };
            let taken = format!("witness_take(WITNESS_RESULT, {}, 0)", id.0);
            body += &match result {
                _ if function.never_returns || matches!(kind, Some(Unseen::NeverReturns)) => {
                    "  witness_end();\n".into()
                }
                Some(Scalar::Float(FloatKind::F32)) => format!("  return witness_float({taken});\n"),
                Some(Scalar::Float(_)) => format!("  return witness_double({taken});\n"),
                Some(ty) => format!("  return ({}){taken};\n", c_type(ty)),
                None => String::new(),
            };
            let list =
                Vec::from_iter(parameters.iter().enumerate().map(|(index, ty)| format!("{ty} a{index}"))).join(", ");
            let head = format!("{} witness_unseen_{}({list})", result.map_or("void".into(), c_type), id.0);
            if !is_callback {
                text += &format!("{head} __asm__(\"{}\");\n", function.name);
            }
            text += &format!("{head} {{\n{body}}}\n");
        }
        Ok(text)
    }

    /// What is done before the program's own constructors.
    fn start(&mut self, kind: AlarmKind) -> Written {
        let mut text = String::from("__attribute__((constructor(101))) static void witness_start(void) {\n");
        for &(start, size) in self.environment.devices.iter().filter(|own| own.1 <= 1 << 24) {
            text += &format!("  witness_open((void *){start:#x}, {size});\n");
        }
        for (cell, _) in self.cells {
            if let Base::Variable(id) = cell.base
                && self.program[id].is_read_only
            {
                text += &format!("  witness_open((char *){} + {}, 8);\n", self.symbols.base(cell.base)?, cell.bit / 8);
            }
        }
        for (index, &(size, is_written)) in self.journal.objects.iter().enumerate() {
            text += &format!("  witness_objects[{index}] = witness_allocate({size}, {});\n", u8::from(is_written));
        }
        for &(cell, stored) in &self.journal.stores {
            let value = match stored {
                Stored::Number(number) => bits(number, Some(cell.ty)),
                Stored::Object(index) => format!("(witness_bits)witness_objects[{index}]"),
                Stored::Function(function) => format!("(witness_bits){}", self.symbols.function(function)?),
            };
            let width = if matches!(cell.ty, Scalar::Pointer { .. }) {
                "8 * sizeof(void *)".into()
            } else {
                cell.ty.bits().to_string()
            };
            text += &format!("  witness_store({}, {}, {width}, {value});\n", self.symbols.base(cell.base)?, cell.bit);
        }
        text += match kind {
            AlarmKind::FloatOverflow => "  feenableexcept(FE_OVERFLOW | FE_DIVBYZERO);\n",
            AlarmKind::FloatInvalid => "  feenableexcept(FE_INVALID);\n",
            _ => "",
        };
        Ok(text + "}\n")
    }

    /// `None` if the program's own will do.
    fn main(&mut self) -> Written<Option<String>> {
        let program = self.program;
        let call = |writer: &mut Self, function: FuncId, arguments: Vec<String>| -> Written {
            let signature = program.signature(function);
            let types = writer.types(&signature.parameters);
            if types.len() != arguments.len() || matches!(program[signature.result].kind, TypeKind::Record(_)) {
                return Err(format!("`{}` takes or returns a struct", program[function].name));
            }
            let arguments =
                Vec::from_iter(types.iter().zip(arguments).map(|(ty, own)| format!("*({ty} *){own}"))).join(", ");
            Ok(format!("((void (*)({})){})({arguments});", types.join(", "), writer.symbols.function(function)?))
        };
        let mut body = String::new();
        match &self.environment.schedule {
            &Schedule::Entry(entry) if program[entry].name == "main" && self.symbols.parameters().is_empty() => {
                return Ok(None);
            }
            &Schedule::Entry(entry) => {
                let arguments = self
                    .symbols
                    .parameters()
                    .to_vec()
                    .into_iter()
                    .map(|own| self.symbols.base(Base::Variable(own)))
                    .collect::<Written<_>>()?;
                body += &format!("  {}\n", call(self, entry, arguments)?);
            }
            Schedule::Steps { init, periodic } => {
                for &function in init {
                    body += &format!("  {}\n", call(self, function, Vec::new())?);
                }
                body += "  for (witness_bits tick = 0;; tick++) {\n    __sextant_tick();\n";
                for (number, (cell, _)) in self.cells.iter().enumerate().filter(|own| own.1.1 == "SAMPLE") {
                    body +=
                        &format!("    witness_feed(WITNESS_SAMPLE, {number}, 0, {});\n", self.symbols.base(cell.base)?);
                }
                for step in periodic {
                    body += &format!(
                        "    if (tick % {} == {}) {}\n",
                        step.period,
                        step.offset,
                        call(self, step.function, Vec::new())?
                    );
                }
                body += "  }\n";
            }
        }
        Ok(Some(format!("__attribute__((no_sanitize(\"function\"))) int main(void) {{\n{body}}}\n")))
    }
}
