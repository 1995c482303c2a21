//! What the jobs know of the iterator that they are part of.
//!
//! Loops and calls run code, and code has loops and calls. That circle closes in [`Interpreter`] alone. A job keeps
//! its tables in a type of its own, and the bounds on its functions say which tables they can reach.

mod forks;
mod strategy;

use sextant_ir::{Block, Body, Cond, FuncId};
use sextant_memory::Context;

use crate::control::{Control, Jumps};
use crate::partitioning::State;
pub use forks::{Fork, Spending, both, each_job, share, side_by_side};
pub use strategy::{CallStrategy, Callsite, SMALL_CALL};

pub trait Interpreter<'p>: Sized {
    fn control(&mut self) -> &mut Control<'p>;

    fn view(&self) -> &Control<'p>;

    fn block(&mut self, block: &'p Block, state: &mut State);

    /// Runs the statements of a block once, in the scope that is open.
    fn statements(&mut self, block: &'p Block, state: &mut State);

    /// Leaves `state` with the runs in which the condition holds, and gives the others.
    fn condition(&mut self, cond: &'p Cond, state: &mut State) -> State;

    /// Runs a function whose parameters are bound, up to the end of its locals. It gives the runs that jump out.
    fn activate(&mut self, function: FuncId, level: u32, body: &'p Body, state: &mut State) -> Jumps;

    #[inline]
    fn cx(&mut self) -> &mut Context<'p> {
        &mut self.control().cx
    }

    /// The tables of one job.
    #[inline]
    fn part<'a, T>(&'a mut self) -> &'a mut T
    where
        'p: 'a,
        Self: Holds<'p, T>,
    {
        self.split().1
    }

    /// The same with the control state beside them.
    #[inline]
    fn with<T>(&mut self) -> (&mut Control<'p>, &mut T)
    where
        Self: Holds<'p, T>,
    {
        self.split()
    }
}

/// An interpreter that has the tables `T`. They cannot stay borrowed while code runs, since that may need them too.
pub trait Holds<'p, T>: Interpreter<'p> {
    fn split(&mut self) -> (&mut Control<'p>, &mut T);
}
