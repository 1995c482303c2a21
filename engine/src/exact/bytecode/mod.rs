//! The runner: hot code over exact values, compiled to instructions on registers.
//!
//! It does what the exact path does statement by statement, several times faster, and raises no new alarm. A call
//! or an iteration is all or nothing: at the first value that is not exact or check that may fail, the state is put
//! back as it was, and the iterator takes over.

pub mod arithmetic;
pub mod code;
pub mod compile;
pub mod execute;
pub mod observe;

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use sextant_ir::{FuncId, SiteId, Stmt};
use sextant_memory::context::Context;
use sextant_memory::state::Memory;

use crate::observers::Costs;
use code::Code;
use execute::{End, Run};

/// What the runner needs to know of the iterator.
pub struct Host<'a> {
    /// Set for each function that is entered while findings are recorded.
    pub entered: &'a mut [bool],
    pub costs: &'a mut Costs,
    /// Whether a function is on the iterator's call stack.
    pub is_active: &'a dyn Fn(FuncId) -> bool,
    /// Whether a call of a function does more than its body, or is done in another way.
    pub is_special: &'a dyn Fn(FuncId) -> bool,
    /// The depth of that stack, and how deep it may get.
    pub depth: u32,
    pub max_depth: u32,
    /// How many statements may be run.
    pub fuel: u64,
}

/// How far a loop has come.
pub struct Progress {
    pub iterations: u64,
    pub is_finished: bool,
}

/// The code that has been compiled so far.
#[derive(Clone, Default)]
pub struct Runner {
    functions: Vec<OnceLock<Arc<Code>>>,
    statements: HashMap<SiteId, Arc<Code>>,
}

impl Runner {
    /// Runs a call statement, and says whether it could.
    pub fn call(&mut self, memory: &mut Memory, cx: &mut Context, host: &mut Host, statement: &Stmt) -> bool {
        self.attempt(memory, cx, host, statement, u64::MAX).0 == End::Finished
    }

    /// Runs at most `limit` iterations of a loop, from its head.
    pub fn iterate(
        &mut self,
        memory: &mut Memory,
        cx: &mut Context,
        host: &mut Host,
        statement: &Stmt,
        limit: u64,
    ) -> Progress {
        let (mut end, mut iterations) = self.attempt(memory, cx, host, statement, limit);
        if end == End::Failed && iterations > 0 {
            (end, iterations) = self.attempt(memory, cx, host, statement, iterations);
        }
        Progress { iterations: if end == End::Failed { 0 } else { iterations }, is_finished: end == End::Finished }
    }

    /// Gives how it has ended, and after how many whole iterations. A failure changes nothing in the state.
    pub fn attempt(
        &mut self,
        memory: &mut Memory,
        cx: &mut Context,
        host: &mut Host,
        statement: &Stmt,
        limit: u64,
    ) -> (End, u64) {
        let code = self.statements.entry(statement.site).or_insert_with(|| Arc::new(compile::statement(cx, statement)));
        let (code, before, spent) = (code.clone(), memory.clone(), cx.work.abstract_steps);
        let is_recording = std::mem::replace(&mut cx.findings.is_recording, false);
        self.functions.resize(cx.program.functions.len(), OnceLock::new());
        let mut run = Run::new(self, memory, cx, host, is_recording, limit);
        let (end, iterations, steps, has_recursed) =
            (run.outermost(&code), run.iterations, run.steps, run.has_recursed);
        (cx.findings.is_recording, cx.work.abstract_steps) = (is_recording, spent);
        cx.work.exact_steps += steps;
        cx.findings.trace.forget_samples();
        if end == End::Failed {
            *memory = before;
        } else if has_recursed {
            cx.findings.assume_stack_room();
        }
        (end, iterations)
    }

    pub fn function(&self, cx: &Context, function: FuncId) -> &Code {
        self.functions[function.index()].get_or_init(|| Arc::new(compile::function(cx, function)))
    }
}
