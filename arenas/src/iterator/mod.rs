//! The iterator: it pushes sets of states through the statements, and analyzes each call in its context.
//!
//! A loop has one table for each way of getting to it, which only grows. Only what is new to a table goes on, since the
//! rest has been through all that follows. So an inner loop is never solved twice.

mod calls;
mod loops;
mod preemption;

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_ir::{Block, Cond, Conflict, FuncId, LabelId, LabelRange, Part, SiteId, Stmt, StmtKind, Switch, VarId};

use crate::abstraction::Table;
use crate::context::{Context, Refusal, Step};
use crate::interrupts::Task;
use crate::machine::sharing::Exposed;
use crate::machine::{Machine, cases, library, lifetime};
use crate::state::State;
use crate::state::value::Fill;
pub use calls::Handover;

/// A branch that leaves this many states for each that the last loop has given has them joined, as a loop's are.
const MAX_CASES: usize = 128;
/// The parts of one expression are run in at most this many orders.
const MAX_ORDERS: usize = 24;

type States = Vec<State>;
type Outcome<T = States> = Result<T, Refusal>;

/// One step of the way to a point.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Turn {
    /// A call, or the statement at which the way ends.
    Statement(SiteId),
    /// An expression, with one of its orders.
    Order(SiteId, usize),
    /// Handlers run at the start of a task, after one outcome of a statement or a test, and on the probes of an access.
    Start,
    After(SiteId, Branch),
    Probe(Exposed),
    Handler(Task),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Branch {
    Next,
    Test(bool),
    Case(Option<LabelId>),
    Callee(Option<FuncId>),
}

/// The states that are on their way to the target of a jump.
#[derive(Default)]
struct Jumps {
    breaks: States,
    continues: States,
    returns: States,
    gotos: Vec<(LabelId, State)>,
}

pub struct Iterator<'p> {
    pub cx: Context<'p>,
    /// By the way to a point, and that point.
    pub tables: HashMap<Vec<Turn>, Table>,
    /// The calls that have returned a chunk of an arena.
    pub handovers: Vec<Handover>,
    /// While it is set, each loop is unrolled this far, and the runs that need more are dropped.
    pub horizon: Option<u32>,
    thresholds: Vec<i128>,
    /// How many states have come from the last table, or out of the last loop.
    batch: usize,
    way: Vec<Turn>,
    /// Those in progress in the current task.
    functions: Vec<FuncId>,
    /// Those that it has preempted while a pointer may lead to one of their locals.
    pinned: Vec<FuncId>,
    jumps: Jumps,
    dead: HashMap<FuncId, HashMap<SiteId, Vec<VarId>>>,
}

impl<'p> Iterator<'p> {
    pub fn new(cx: Context<'p>) -> Iterator<'p> {
        let (tables, handovers, horizon, way, functions, pinned, jumps, dead) = Default::default();
        Iterator {
            thresholds: loops::thresholds(&cx),
            cx,
            batch: 0,
            tables,
            handovers,
            horizon,
            way,
            functions,
            pinned,
            jumps,
            dead,
        }
    }

    /// Carries out a statement or a test in every case of every state, and sorts the cases by their outcome. If it
    /// `may_open`, the handlers that it lets in have run on them.
    fn step<T: Copy + Ord>(
        &mut self,
        (site, may_open): (SiteId, bool),
        states: States,
        branch: fn(T) -> Branch,
        mut action: impl FnMut(&mut Machine) -> Step<T>,
    ) -> Outcome<BTreeMap<T, States>> {
        let mut all = BTreeMap::<T, States>::new();
        self.cx.site = site;
        for state in states {
            cases(&mut self.cx, &state, &mut action)?
                .into_iter()
                .for_each(|own| all.entry(own.1).or_default().push(own.0));
        }
        let due = self.end_step(may_open)?;
        all.into_iter()
            .map(|(own, states)| Ok((own, self.preempt(Turn::After(site, branch(own)), &due, states)?)))
            .collect()
    }

    /// The same for one with a single outcome.
    fn each(&mut self, place: (SiteId, bool), states: States, action: impl FnMut(&mut Machine) -> Step) -> Outcome {
        Ok(self.step(place, states, |()| Branch::Next, action)?.into_values().flatten().collect())
    }

    /// Carries out an action that touches nothing that handlers use, in every case of every state.
    pub fn each_alone(&mut self, states: States, mut action: impl FnMut(&mut Machine) -> Step) -> Outcome {
        let mut all = Vec::with_capacity(states.len());
        for state in states {
            all.extend(cases(&mut self.cx, &state, &mut action)?.into_iter().map(|case| case.0));
        }
        Ok(all)
    }

    /// Ends the lives of some variables, also in the states that have jumped.
    fn leave(&mut self, variables: &[VarId], states: &mut States) {
        let Jumps { breaks, continues, returns, gotos } = &mut self.jumps;
        let jumped = [breaks, continues, returns].into_iter().flatten().chain(gotos.iter_mut().map(|own| &mut own.1));
        for state in states.iter_mut().chain(jumped).filter(|_| !variables.is_empty()) {
            variables.iter().for_each(|&variable| lifetime::end(&self.cx, state, variable));
        }
    }

    fn is_entered(&self, labels: LabelRange) -> bool {
        self.jumps.gotos.iter().any(|own| labels.contains(own.0))
    }

    fn statements(&mut self, block: &'p Block, mut states: States) -> Outcome {
        for statement in &block.statements {
            if !states.is_empty() || self.is_entered(statement.labels) {
                states = self.statement(statement, states)?;
            }
        }
        Ok(states)
    }

    fn block(&mut self, block: &'p Block, states: States) -> Outcome {
        let mut states = self.statements(block, states)?;
        self.leave(&block.variables, &mut states);
        Ok(states)
    }

    fn statement(&mut self, statement: &'p Stmt, mut states: States) -> Outcome {
        self.cx.loc = statement.loc;
        let jump = |states: &mut States, to: &mut States| {
            to.append(states);
            Ok(Vec::new())
        };
        match &statement.kind {
            StmtKind::Block(block) => self.block(block, states),
            StmtKind::If { cond, then, otherwise } => {
                let [holding, failing] = self.condition(cond, states)?;
                let mut all = self.block(then, holding)?;
                all.extend(self.block(otherwise, failing)?);
                if all.len() > MAX_CASES * self.batch.max(1) && self.horizon.is_none() {
                    self.settle(statement, all)
                } else {
                    Ok(all)
                }
            }
            StmtKind::Loop(repeat) => self.repeat(statement, repeat, states),
            StmtKind::Switch(switch) => self.switch(statement.site, switch, states),
            StmtKind::Call(call) => self.call(statement, call, states),
            StmtKind::Unordered(parts) => self.unordered(statement.site, parts, states),
            StmtKind::Break => jump(&mut states, &mut self.jumps.breaks),
            StmtKind::Continue => jump(&mut states, &mut self.jumps.continues),
            StmtKind::Return => jump(&mut states, &mut self.jumps.returns),
            StmtKind::Goto(label) => {
                self.jumps.gotos.extend(states.drain(..).map(|state| (*label, state)));
                Ok(states)
            }
            StmtKind::Label(label) => {
                states.extend(self.jumps.gotos.extract_if(.., |own| own.0 == *label).map(|own| own.1));
                Ok(states)
            }
            StmtKind::Assume(cond) | StmtKind::Assert { cond, .. } => {
                let [holding, failing] = self.condition(cond, states)?;
                if !failing.is_empty() && matches!(statement.kind, StmtKind::Assert { .. }) {
                    self.cx.doubt(statement.loc);
                }
                Ok(holding)
            }
            StmtKind::Tick => Ok(states),
            _ => self.each((statement.site, true), states, |m| simple(m, statement)),
        }
    }

    /// The states in which a condition holds, and those in which it fails.
    fn condition(&mut self, cond: &'p Cond, states: States) -> Outcome<[States; 2]> {
        match cond {
            Cond::Constant(true) => Ok([states, Vec::new()]),
            Cond::Constant(false) => Ok([Vec::new(), states]),
            Cond::Test { op, left, right, loc, site } => {
                self.cx.loc = *loc;
                let mut outcomes =
                    self.step((*site, false), states, Branch::Test, |m| m.test(*op, [left, right], *loc))?;
                Ok([true, false].map(|holds| outcomes.remove(&holds).unwrap_or_default()))
            }
            Cond::Not(inner) => self.condition(inner, states).map(|[holding, failing]| [failing, holding]),
            Cond::And(left, right) | Cond::Or(left, right) => {
                let (mut first, open) = (self.condition(left, states)?, usize::from(matches!(cond, Cond::Or(..))));
                let mut outcomes = self.condition(right, std::mem::take(&mut first[open]))?;
                outcomes[1 - open].append(&mut first[1 - open]);
                Ok(outcomes)
            }
            Cond::After(block, inner) => {
                let states = self.statements(block, states)?;
                let mut outcomes = self.condition(inner, states)?;
                outcomes.iter_mut().for_each(|states| self.leave(&block.variables, states));
                Ok(outcomes)
            }
        }
    }

    fn switch(&mut self, site: SiteId, switch: &'p Switch, states: States) -> Outcome {
        let mut passed = Vec::new();
        for (label, states) in self.step((site, false), states, Branch::Case, |m| m.select(switch))? {
            match label {
                Some(label) => self.jumps.gotos.extend(states.into_iter().map(|state| (label, state))),
                None => passed = states,
            }
        }
        let outer = std::mem::take(&mut self.jumps.breaks);
        passed.extend(self.block(&switch.body, Vec::new())?);
        passed.extend(std::mem::replace(&mut self.jumps.breaks, outer));
        Ok(passed)
    }

    fn unordered(&mut self, site: SiteId, parts: &'p [Part], states: States) -> Outcome {
        let mut all = Vec::new();
        for (number, order) in
            orders(parts).ok_or(self.cx.refusal("an expression has too many orders"))?.into_iter().enumerate()
        {
            self.way.push(Turn::Order(site, number));
            all.extend(
                order.into_iter().try_fold(states.clone(), |states, index| self.block(&parts[index].block, states))?,
            );
            self.way.pop();
        }
        Ok(all)
    }
}

/// The orders that C allows. A part that bears on no other may as well come first.
fn orders(parts: &[Part]) -> Option<Vec<Vec<usize>>> {
    (0..parts.len()).try_fold(vec![Vec::new()], |orders, _| {
        let longer = orders.into_iter().flat_map(|done: Vec<usize>| {
            let is_ready =
                |own: &usize| !done.contains(own) && parts[*own].after.iter().all(|earlier| done.contains(earlier));
            let ready = Vec::from_iter((0..parts.len()).filter(is_ready));
            let free = ready.iter().find(|&&own| parts[own].conflict == Conflict::None).map(|&own| vec![own]);
            free.unwrap_or(ready).into_iter().map(move |next| [done.as_slice(), &[next]].concat())
        });
        Some(Vec::from_iter(longer)).filter(|all| all.len() <= MAX_ORDERS)
    })
}

/// A statement with no control flow.
fn simple(m: &mut Machine, statement: &Stmt) -> Step {
    match &statement.kind {
        StmtKind::Assign { place, value, initializes } => {
            let stored = m.evaluate(value)?;
            m.store(place, value.ty, stored, *initializes)
        }
        StmtKind::Copy { to, from, size, initializes } => {
            let contents = m.get_place(from, *size)?;
            m.put_place(to, *size, &contents, *initializes)
        }
        StmtKind::Zero(place) => m.fill_place(place, Fill::Zero),
        StmtKind::Forget(place) => m.fill_place(place, Fill::Unwritten),
        StmtKind::Evaluate(value) | StmtKind::Show { value, .. } => m.evaluate(value).map(drop),
        // Its own alarms are never ruled out, and the access that follows makes the other checks.
        StmtKind::Unsequenced(_) => Ok(()),
        StmtKind::Asm { outputs, pointers, .. } => {
            m.cx.doubt(statement.loc);
            for pointer in pointers {
                let value = m.evaluate(pointer)?;
                library::hand_over(m, &value, pointer.ty)?;
            }
            outputs.iter().try_for_each(|place| m.fill_place(place, Fill::Unknown))
        }
        _ => m.cx.refuse("a statement is not modelled"),
    }
}
