//! The memory domain: it maps C's objects to scalar cells, after Miné, and so frees the numeric domains from C.
//!
//! Each object is a [`Base`] with a block of slots. A slot is made on first use, at the offset and with the type of
//! that use, and a read of another shape is synthesized from the slots that it overlaps. A slot holds an exact value
//! itself, and otherwise names a numeric variable. So the numeric domains hold only what varies, and code that works
//! on exact values runs as in an interpreter, without them. Large arrays get one summary for each field.
//!
//! A pointer is a set of bases with an offset for each. The offset is also the number of the pointer's cell.

#[macro_use]
extern crate sextant_derive;

pub mod access;
pub mod allocation;
pub mod arrays;
pub mod calls;
pub mod cells;
pub mod context;
pub mod enclave;
pub mod evaluation;
pub mod exact;
pub mod findings;
pub mod foreign;
pub mod kernel;
pub mod merge;
pub mod objects;
pub mod observers;
pub mod pointers;
pub mod preemption;
pub mod state;
pub mod tasks;

pub use allocation::outside::Outside;
pub use arrays::Moves;
pub use arrays::fact::Data;
pub use calls::excerpt::Excerpt;
pub use calls::keys::Fingerprint;
pub use calls::ports::Port;
pub use calls::reach::InitialPointees;
pub use cells::pattern::Pattern;
pub use cells::reader::Reader;
pub use context::Context;
pub use context::float_mode::FloatMode;
pub use context::forking::Parting;
pub use context::settings::{Packing, Settings};
pub use context::tracker::{Allocation, Tracker};
pub use evaluation::tests::Split;
pub use exact::Exact;
pub use findings::alarms::{Caller, Failure, Findings, tense};
pub use findings::message::{Figures, Message};
pub use findings::seen::{Pointees, Seen, seen};
pub use findings::trace::{Details, Event, NodeId, PlaceId, Read, Reading, Spot, Trace, Write, Writing};
pub use findings::wording::Subject;
pub use objects::base::{Base, BaseKind};
pub use objects::block::Fill;
pub use objects::effects::Effects;
pub use objects::inputs::Input;
pub use objects::location::{Access, Location};
pub use objects::targets::{Target, Targets};
pub use objects::types::{any, sort};
pub use preemption::sections::Masking;
pub use state::Memory;
pub use state::machine::Machine;
pub use state::value::Value;
pub use tasks::interference::{Ages, Interference};
pub use tasks::table::{Entry, MAIN, Plan, Task, Tasks, Twin};
pub use tasks::threads::Scheduler;
