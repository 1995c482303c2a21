//! Hooks that only listen. None changes a result.

pub mod filters;
pub mod globals;
pub mod records;
pub mod sharing;
pub mod watch;
