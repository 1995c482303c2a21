//! What the context keeps about handlers and threads. What they do to a state is in [`crate::preemption`].

pub mod accesses;
pub mod controller;
pub mod interference;
pub mod locks;
pub mod resources;
pub mod table;
pub mod threads;
pub mod updates;
pub mod windows;
pub mod worklist;
