//! A sound static analyzer for embedded C.
//!
//! [`run`] is the `sextant` command. The other modules are not a stable interface.

#[doc(hidden)]
pub mod analysis;
mod cli;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod memory_use;

pub use cli::run;
