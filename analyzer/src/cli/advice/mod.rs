//! Remedies that a reanalysis has confirmed.
//!
//! The explanations leave candidates in the report. `search` gives them values, with `ranges` for the bounds, and
//! `trials` analyzes the program under each. `verification` offers single settings in a report, while `suggest` takes
//! the few that `choice` combines and has `patch` write them into the configuration.

mod choice;
mod patch;
mod ranges;
mod search;
mod setting;
mod suggest;
mod trials;
mod verification;

pub use patch::with_settings;
pub use suggest::{Suggest, suggest};
pub use verification::{Options, verify};
