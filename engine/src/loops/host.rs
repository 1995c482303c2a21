//! What loops need of the interpreter. They reach no table of the calls.

use sextant_channels::persist::Restore;

use super::checkpoints::Checkpoints;
use super::components::Isolate;
use super::components::table::Components;
use super::resumption::Resumptions;
use super::self_check::Rewind;
use super::syntax::Syntaxes;
use crate::exact::Executes;
use crate::interpreter::{Fork, Holds};

pub trait LoopHost<'p>:
    Fork<'p>
    + Executes<'p>
    + Rewind
    + Isolate
    + Restore
    + Holds<'p, Syntaxes>
    + Holds<'p, Resumptions>
    + Holds<'p, Components<'p>>
    + Holds<'p, Checkpoints<'p>>
{
}
