//! What the strategies for calls need of a state: parts of it by their ranges, keys, and ports.

pub mod excerpt;
pub mod jumps;
pub mod keys;
pub mod ports;
pub mod reach;
