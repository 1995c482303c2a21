//! The vector table, in C or in assembly, and the handlers in it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use sextant_ir::{Family, FuncId, Listing, Program};

use super::remarks::{Remarks, names};
use super::sources::Sources;
use super::survey::Survey;
use super::tree::{Tree, likeness, nearness};
use crate::analysis::handlers::{is_declared_handler, is_named_as_handler};
use crate::analysis::kernels;
use crate::cli::firmware::assembly::{Assembly, Step, Table};
use crate::cli::firmware::read;

/// How many files are tried, when the build names none with a table.
const MAX_CANDIDATES: usize = 64;
/// A Cortex-M has this many slots before that of its first external interrupt.
const SYSTEM_SLOTS: i64 = 16;

#[derive(Clone, PartialEq, Eq)]
pub struct Handler {
    pub function: FuncId,
    /// As CMSIS numbers them.
    pub irq: Option<i64>,
    pub is_non_maskable: bool,
}

#[derive(Default)]
pub struct Vectors {
    pub has_table: bool,
    /// What runs after a reset.
    pub reset: Vec<Step>,
    pub handlers: Vec<Handler>,
    /// The file of a table in assembly, and the symbol of the stack in it.
    pub file: Option<PathBuf>,
    pub stack: Option<String>,
}

/// The functions that other sources can call, by name.
pub fn exported(program: &Program) -> BTreeMap<&str, FuncId> {
    let all = (0..).map(FuncId).zip(&program.functions).filter(|(_, own)| own.body.is_some() && !own.is_static);
    all.map(|(id, own)| (own.name.as_str(), id)).collect()
}

/// Assembly sources that are linked together.
struct Linked<'a> {
    files: &'a [(PathBuf, Assembly)],
    functions: &'a BTreeMap<&'a str, FuncId>,
    /// The functions that the model of a kernel stands for.
    replaced: &'a BTreeSet<&'a str>,
    is_cortex_m: bool,
}

impl Linked<'_> {
    /// What runs at a name, with all routines in assembly followed. `None` if no source defines it.
    fn steps(&self, name: &str, seen: &mut BTreeSet<String>) -> Option<Vec<Step>> {
        if self.functions.contains_key(name) {
            return Some(vec![Step::Call { name: name.into(), is_sure: true }]);
        }
        if seen.len() > 256 || !seen.insert(name.into()) {
            return Some(Vec::new());
        }
        let is_elsewhere = |name: &str| self.functions.contains_key(name);
        // A weak routine that only waits gives way to another of its name.
        let routines = self.files.iter().filter_map(|own| own.1.steps(name, &is_elsewhere));
        let Some(own) = routines.max_by_key(Vec::len) else {
            return self.steps(self.files.iter().find_map(|own| own.1.alias(name))?, seen);
        };
        let mut all = Vec::new();
        for step in own {
            let inner = if let Step::Call { name, .. } = &step
                && !is_elsewhere(name)
            {
                self.steps(name, seen)
            } else {
                None
            };
            all.extend(inner.unwrap_or(vec![step]));
        }
        Some(all)
    }

    /// On a Cortex-M, the stack comes first and then code.
    fn is_table(&self, table: &Table) -> bool {
        if !self.is_cortex_m {
            return table.is_named && table.slots.len() > 1;
        }
        let is_long = table.slots.iter().any(|slot| slot.index >= Some(SYSTEM_SLOTS as u64 - 1));
        (table.is_named || is_long)
            && table.at(0).is_none_or(|stack| !self.functions.contains_key(stack))
            && table.at(1).is_some_and(|reset| self.steps(reset, &mut BTreeSet::new()).is_some())
    }

    /// Also gives how many of the slots have a function of C.
    fn vectors(&self, remarks: &mut Remarks) -> Option<(usize, Vectors)> {
        let tables = self.files.iter().flat_map(|(path, own)| own.tables.iter().map(move |table| (path, table)));
        let (path, table) = tables.filter(|own| self.is_table(own.1)).min_by_key(|own| Reverse(own.1.slots.len()))?;
        let steps = |name: &str| self.steps(name, &mut BTreeSet::new());
        let starts = |name: &&str| {
            steps(name).iter().flatten().any(|own| matches!(own, Step::Call { name, .. } if name == "main"))
        };
        let labels =
            table.slots.iter().map(|own| own.name.as_str()).chain(self.files.iter().flat_map(|own| own.1.labels()));
        let reset = if self.is_cortex_m {
            table.at(1)
        } else {
            labels.filter(starts).max_by_key(|own| steps(own).map(|all| all.len()))
        };
        let stack = table.at(0).filter(|_| self.is_cortex_m);
        let (mut handlers, mut in_assembly, mut undefined) = (Vec::<Handler>::new(), BTreeSet::new(), BTreeSet::new());
        for slot in
            table.slots.iter().filter(|own| ![reset, stack].contains(&Some(&own.name)) && !starts(&own.name.as_str()))
        {
            let irq = slot
                .index
                .filter(|_| self.is_cortex_m)
                .and_then(|index| Some(i64::try_from(index).ok()? - SYSTEM_SLOTS));
            let Some(steps) = steps(&slot.name) else {
                // Vendors keep checksums and other numbers in the reserved slots.
                let is_known =
                    irq.is_some_and(|own| (-9..=-6).contains(&own)) || self.replaced.contains(slot.name.as_str());
                undefined.extend((!is_known).then_some(&slot.name));
                continue;
            };
            let called = steps.iter().filter_map(|own| {
                if let Step::Call { name, .. } = own { self.functions.get(name.as_str()) } else { None }
            });
            let called: BTreeSet<_> = called.copied().collect();
            in_assembly.extend(steps.contains(&Step::Store).then_some(&slot.name));
            for &function in &called {
                let is_non_maskable = matches!(irq, Some(-14 | -13));
                match handlers.iter_mut().find(|own| own.function == function) {
                    Some(known) => {
                        (known.irq, known.is_non_maskable) = (None, known.is_non_maskable || is_non_maskable)
                    }
                    None => {
                        handlers.push(Handler { function, irq: irq.filter(|_| called.len() == 1), is_non_maskable })
                    }
                }
            }
        }
        let at = format!("{}:{}", path.display(), table.line);
        remarks.chosen.push(format!("the vector table is at {at}"));
        if !in_assembly.is_empty() {
            remarks.doubts.push(format!("what these handlers do in assembly is not analyzed: {}", names(in_assembly)));
        }
        if !undefined.is_empty() {
            remarks.doubts.push(format!("no source defines these handlers of the vector table: {}", names(undefined)));
        }
        if let Some(slot) = table.slots.iter().find(|own| own.index.is_none()).filter(|_| self.is_cortex_m) {
            remarks
                .doubts
                .push(format!("{at}: the slots from `{}` on cannot be counted, so they have no `irq`", slot.name));
        }
        let reset = reset.and_then(steps).unwrap_or_default();
        let vectors =
            Vectors { has_table: true, reset, handlers, file: Some(path.clone()), stack: stack.map(String::from) };
        Some((vectors.handlers.len(), vectors))
    }
}

fn defines(flags: &[String]) -> Vec<String> {
    let apart = flags.windows(2).filter(|pair| pair[0] == "-D").map(|pair| pair[1].as_str());
    flags
        .iter()
        .filter_map(|flag| flag.strip_prefix("-D"))
        .chain(apart)
        .filter(|own| !own.is_empty())
        .map(String::from)
        .collect()
}

impl Vectors {
    /// `home` is a source of the program, and `header` that of its device.
    pub fn of(
        sources: &Sources,
        tree: &Tree,
        survey: &Survey,
        near: (&Path, Option<&Path>),
        remarks: &mut Remarks,
    ) -> Vectors {
        let program = &*sources.program;
        let functions = || (0..).map(FuncId).zip(&program.functions).filter(|own| own.1.body.is_some());
        let reset = functions().find(|own| own.1.vector.listing == Listing::Reset).map(|own| own.1);
        let mut vectors = Vectors::in_assembly(sources, tree, near, reset.is_none(), remarks).unwrap_or_default();
        if let Some(reset) = reset.filter(|_| !vectors.has_table) {
            remarks.chosen.push(format!("the vector table is in C, and starts the program at `{}`", reset.name));
            (vectors.has_table, vectors.reset) = (true, vec![Step::Call { name: reset.name.clone(), is_sure: true }]);
        }
        // The C libraries of these make the table, from the functions that are marked as handlers.
        let guesses = !vectors.has_table && !matches!(program.target.family(), Family::Avr | Family::Msp430);
        let mut guessed = Vec::new();
        for (id, function) in functions() {
            // A function that the program calls is part of a handler, whatever its name.
            let is_guess = guesses && is_named_as_handler(program, id) && !survey.called.contains(&id);
            if (is_declared_handler(function) || is_guess) && vectors.handlers.iter().all(|own| own.function != id) {
                guessed.extend((!is_declared_handler(function)).then_some(&function.name));
                vectors.handlers.push(Handler { function: id, irq: None, is_non_maskable: false });
            }
        }
        if !guessed.is_empty() {
            remarks.doubts.push(format!(
                "no vector table is found, so these are taken for handlers by their names: {}",
                names(guessed)
            ));
        } else if guesses && program.target.family() != Family::Other {
            remarks.doubts.push("no vector table is found, so some handlers may be missing".into());
        }
        vectors
    }

    /// From the assembly of the build. If it `may_search`, else from the file that has the most of the program's functions.
    fn in_assembly(
        sources: &Sources,
        tree: &Tree,
        (home, header): (&Path, Option<&Path>),
        may_search: bool,
        remarks: &mut Remarks,
    ) -> Option<Vectors> {
        let (functions, family) = (&exported(&sources.program), sources.program.target.family());
        let (program, used) = (&*sources.program, kernels::used(&sources.program, &sources.project.config));
        let all = (0..).map(FuncId).zip(&program.functions);
        let replaced =
            &all.filter(|own| kernels::is_replaced(program, &used, own.0)).map(|own| own.1.name.as_str()).collect();
        let (is_cortex_m, is_arm) =
            (family == Family::CortexM, matches!(family, Family::CortexM | Family::Arm | Family::Other));
        let parse = |path: &Path, flags: &[String]| {
            let text = read(path, "assembly source").map_err(|refusal| refusal.message)?;
            let assembly = Assembly::parse(&text, &defines(flags), is_arm)
                .map_err(|cause| format!("{}:{cause}", path.display()))?;
            Ok((path.to_owned(), assembly))
        };
        let built = sources.units.iter().filter(|unit| unit.other_language() == Some("assembly"));
        let built = built
            .filter_map(|unit| parse(&unit.source, &unit.command).map_err(|cause| remarks.doubts.push(cause)).ok());
        let files: Vec<_> = built.collect();
        let found = Linked { files: &files, functions, replaced, is_cortex_m }.vectors(remarks);
        if found.is_some() || !may_search || matches!(family, Family::Avr | Family::Msp430) {
            return found.map(|own| own.1);
        }

        let mut paths = tree.with(&["s", "sx", "asm"]);
        let rank =
            |path: &Path| (header.map(|header| likeness(path, header)).filter(|own| *own > 3), nearness(path, home));
        paths.sort_by_cached_key(|path| Reverse(rank(path)));
        let mut candidates = Vec::new();
        for path in paths.iter().take(MAX_CANDIDATES) {
            let (mut own, file) =
                (Remarks::default(), parse(path, &sources.project.flags).map_err(|cause| remarks.doubts.push(cause)));
            let found = file
                .ok()
                .and_then(|file| Linked { files: &[file], functions, replaced, is_cortex_m }.vectors(&mut own));
            candidates
                .extend(found.filter(|found| found.0 > 0 || is_cortex_m).map(|(count, vectors)| (count, vectors, own)));
        }
        let most = candidates.iter().map(|own| own.0).max()?;
        let mut candidates = candidates.into_iter().filter(|own| own.0 == most);
        let (_, mut vectors, mut own) = candidates.next()?;
        let (path, mut rivals) = (vectors.file.clone()?, Vec::new());
        for (_, other, _) in
            candidates.filter(|own| own.1.file.as_deref().is_some_and(|own| rank(own).0 == rank(&path).0))
        {
            for handler in
                vectors.handlers.iter_mut().filter(|handler| handler.irq.is_some() && !other.handlers.contains(handler))
            {
                handler.irq = None;
                rivals.extend(other.file.clone().filter(|file| !rivals.contains(file)));
            }
        }
        own.chosen.iter_mut().for_each(|said| *said += ", which is taken to be part of the build");
        remarks.chosen.append(&mut own.chosen);
        remarks.doubts.append(&mut own.doubts);
        if !rivals.is_empty() {
            let rivals = names(rivals.iter().map(|own| own.display()));
            remarks.doubts.push(format!(
                "the vector table of {rivals} would fit too, so a handler that it has in another slot has no `irq`"
            ));
        }
        Some(vectors)
    }
}
