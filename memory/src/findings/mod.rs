//! What the checking pass records: alarms, shown ranges, and the log that explains them.

pub mod alarms;
pub mod failed;
pub mod last_writes;
pub mod members;
pub mod message;
pub mod races;
pub mod seen;
pub mod trace;
pub mod wording;
