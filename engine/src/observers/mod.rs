//! Those who listen to an analysis: its progress, its profile, and what a report wants beside the findings.
//!
//! The analysis reads none of it back, so the form of a report changes no result.

mod costs;
mod monitor;
mod progress;
mod record;

pub use costs::{Cost, Costs};
pub use monitor::{Calls, Monitor, Pass, Phase, Status};
pub use record::{Drawing, Record, Spender};
