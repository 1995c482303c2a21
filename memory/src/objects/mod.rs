//! Plain data: the names of objects, their cells, and what reads and writes them. Nothing here knows a state.

pub mod base;
pub mod bases;
pub mod block;
pub mod declared;
pub mod effects;
pub mod grid;
pub mod hull;
pub mod inputs;
mod intended;
pub mod layout;
pub mod location;
pub mod member;
pub mod names;
pub mod targets;
pub mod types;
pub mod volatile_members;
pub mod word;
