//! A sound static analyzer for embedded C.

#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod memory_use;
