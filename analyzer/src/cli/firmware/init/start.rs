//! Where the analysis starts, and what the start-up code has called by then.
//!
//! Start-up code in C is analyzed like any other, if it leads to `main` and all its linker symbols have a place. Of
//! any other only the calls are kept, since the analysis gives the variables their values by itself.

use std::collections::BTreeSet;

use sextant_ir::aliasing::{Aliasing, Region};
use sextant_ir::{Block, Callee, ExprKind, FuncId, Program, StmtKind, Storage, VarId};

use super::remarks::{Remarks, names};
use super::survey::{Survey, root, starts_as_zero};
use super::symbols::Symbols;
use crate::analysis::entry;
use crate::cli::firmware::assembly::Step;

/// The functions of C libraries that call the constructors, and change no variable's first value.
const CONSTRUCTING: &[&str] = &["__libc_init_array", "atexit", "_init"];

#[derive(Default)]
pub struct Start {
    pub entry: Option<FuncId>,
    pub before_data: Vec<FuncId>,
    pub after_data: Vec<FuncId>,
}

pub struct Reset<'a> {
    pub program: &'a Program,
    pub survey: &'a Survey,
    pub symbols: &'a Symbols,
    pub aliasing: &'a Aliasing,
    pub main: Option<FuncId>,
}

impl Reset<'_> {
    fn function(&self, step: &Step) -> Option<FuncId> {
        if let Step::Call { name, .. } = step { entry::find(self.program, name, "").ok() } else { None }
    }

    fn leads_to_main(&self, function: FuncId) -> bool {
        self.main.is_some_and(|main| self.survey.reach(function, self.main).contains(&main))
    }

    /// The linker symbols that a function and its callees name, up to `main`.
    fn symbols_of(&self, function: FuncId) -> BTreeSet<VarId> {
        let mut all = BTreeSet::new();
        let reach = self.survey.reach(function, self.main).into_iter().filter(|own| Some(*own) != self.main);
        for body in reach.filter_map(|own| self.program[own].body.as_ref()) {
            body.block.walk(&mut |statement| {
                statement.walk_exprs(&mut |expr| {
                    all.extend(if let ExprKind::Address(place) = &expr.kind { root(place) } else { None })
                });
            });
        }
        all.retain(|id| self.program[*id].storage == Storage::Undefined);
        all
    }

    /// A variable that a function uses, of those for which `test` holds.
    fn uses(&self, function: FuncId, test: impl Fn(VarId) -> bool) -> Option<VarId> {
        let accesses = self.aliasing.of_function(function);
        let is_initialized =
            |id: VarId| matches!(self.program[id].storage, Storage::Static(_)) && !self.program[id].is_read_only;
        let named = accesses
            .reads
            .union(&accesses.writes)
            .filter_map(|own| if let Region::Variable(id) = own { Some(*id) } else { None });
        named.filter(|id| is_initialized(*id) && !self.program[*id].name.starts_with("__sextant")).find(|id| test(*id))
    }

    /// The steps of start-up code in C. The first use of each of the `fills` is taken to give variables their values.
    fn add_steps(
        &self,
        block: &Block,
        is_sure: bool,
        fills: &mut BTreeSet<VarId>,
        seen: &mut BTreeSet<FuncId>,
        steps: &mut Vec<Step>,
    ) {
        for statement in &block.statements {
            statement.walk_exprs(&mut |expr| {
                if let ExprKind::Address(place) = &expr.kind
                    && root(place).is_some_and(|id| fills.remove(&id))
                {
                    steps.push(Step::Fill);
                }
            });
            let is_plain = matches!(statement.kind, StmtKind::Block(_) | StmtKind::Unordered(_));
            statement.walk_blocks(&mut |inner| self.add_steps(inner, is_sure && is_plain, fills, seen, steps));
            let StmtKind::Call(call) = &statement.kind else { continue };
            let Callee::Direct(callee) = call.callee else { continue };
            let is_start_up = || {
                Some(callee) != self.main && (self.leads_to_main(callee) || !self.symbols_of(callee).is_disjoint(fills))
            };
            match &self.program[callee].body {
                Some(body) if is_start_up() => {
                    if seen.insert(callee) {
                        self.add_steps(&body.block, is_sure, fills, seen, steps);
                    }
                }
                _ => steps.push(Step::Call { name: self.program[callee].name.clone(), is_sure }),
            }
        }
    }

    fn steps_of(&self, function: FuncId, with_unplaced: bool) -> Vec<Step> {
        let starts = self.symbols.sections.iter().filter(|own| own.has_variables).map(|own| own.start);
        let mut fills = starts.chain(self.symbols.unplaced.iter().copied().filter(|_| with_unplaced)).collect();
        let mut steps = Vec::new();
        let body = self.program[function].body.iter();
        body.for_each(|body| {
            self.add_steps(&body.block, true, &mut fills, &mut BTreeSet::from([function]), &mut steps)
        });
        steps
    }

    /// `steps` are those after a reset.
    pub fn follow(&self, mut steps: Vec<Step>, remarks: &mut Remarks) -> Start {
        let program = self.program;
        let leads = |step: &Step| self.function(step).is_some_and(|own| self.leads_to_main(own));
        let uses_symbols = |step: &Step| self.function(step).is_some_and(|own| !self.symbols_of(own).is_empty());
        let last_call = steps.iter().rposition(|step| self.function(step).is_some());
        // The call that does not come back. With `main` behind a library's own start, it may be none of C.
        let head = steps
            .iter()
            .position(leads)
            .or(last_call.filter(|&at| self.main.is_none() || steps.len() == 1 || uses_symbols(&steps[at])));
        let (mut entry, mut is_filled_later) = (self.main, false);
        if let Some((at, function)) =
            head.and_then(|at| Some((at, self.function(&steps[at])?))).filter(|own| Some(own.1) != self.main)
        {
            steps.truncate(at);
            let unplaced: Vec<_> =
                self.symbols_of(function).intersection(&self.symbols.unplaced).map(|id| &program[*id].name).collect();
            if self.main.is_none() || self.leads_to_main(function) && unplaced.is_empty() {
                let inner = self.steps_of(function, false);
                let filled = inner.iter().rposition(|own| *own == Step::Fill);
                (entry, is_filled_later) = (Some(function), filled.is_some());
                for early in inner[..filled.unwrap_or(0)].iter().filter_map(|own| self.function(own)) {
                    remarks.doubts.extend(self.uses(early, |_| true).map(|id| format!(
                        "`{}` uses `{}` before the start-up code gives it its value, which the analysis does not see",
                        program[early].name, program[id].name
                    )));
                }
            } else {
                let cause = match unplaced.is_empty() {
                    true => "it is not seen to call `main`".to_owned(),
                    false => format!("nothing gives a place to {}", names(unplaced)),
                };
                remarks
                    .doubts
                    .push(format!("of `{}` only the calls are analyzed, since {cause}", program[function].name));
                steps.extend(self.steps_of(function, true));
            }
        }
        let ends = steps.iter().position(|own| entry.is_some() && self.function(own) == entry);
        let has_library_start = ends.is_none() && entry == self.main;
        steps.truncate(ends.unwrap_or(steps.len()));
        let mut start = self.calls(&steps, has_library_start, remarks);
        if is_filled_later {
            start.before_data.append(&mut start.after_data);
        }
        Start { entry, ..start }
    }

    /// A library's own start clears `.bss`. It also copies `.data`, unless the code before it has.
    fn calls(&self, steps: &[Step], has_library_start: bool, remarks: &mut Remarks) -> Start {
        let is_outside = |step: &Step| {
            matches!(step, Step::Call { name, .. } if !CONSTRUCTING.contains(&name.as_str()))
                && self.function(step).is_none()
        };
        let library = steps.iter().rposition(is_outside).filter(|_| has_library_start).unwrap_or(steps.len());
        let clears = |step: &Step| {
            self.function(step).and_then(|own| self.uses(own, |id| starts_as_zero(&self.program[id]))).is_some()
        };
        let fills = |step: &Step| *step == Step::Fill || is_outside(step);
        let early = match steps[..library].iter().rposition(fills) {
            None if has_library_start => steps.len(),
            filled => filled.max(steps.iter().rposition(clears).filter(|_| has_library_start)).map_or(0, |at| at + 1),
        };
        let mut start = Start::default();
        for (at, step) in steps.iter().enumerate() {
            let (Some(function), Step::Call { name, is_sure }) = (self.function(step), step) else { continue };
            if !self.program.signature(function).parameters.is_empty() || self.program[function].never_returns {
                remarks.doubts.push(format!("the start-up code's call of `{name}` is not analyzed"));
                continue;
            }
            if !is_sure {
                remarks
                    .doubts
                    .push(format!("the start-up code is taken to call `{name}`, though it may pass over that"));
            }
            if at < early { &mut start.before_data } else { &mut start.after_data }.push(function);
        }
        start
    }
}
