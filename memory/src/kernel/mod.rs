//! The operations of a kernel, on one state. Every kernel's functions are mapped onto these.
//!
//! A thread is one more task of [`crate::preemption`]. These operations only change who may run, and what is taken in
//! from whom.

pub mod births;
pub mod deadlocks;
pub mod handles;
pub mod locks;
pub mod messages;
mod monitors;
mod pairs;
mod parcels;
pub mod scheduling;
pub mod threads;
pub mod tokens;
