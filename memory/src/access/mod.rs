//! Reading, writing and copying at checked locations. These keep the facts about arrays and the log up to date.

pub mod assembly;
pub mod copy;
pub mod devices;
pub mod fixed;
pub mod inputs;
pub mod logging;
pub mod lost;
pub mod read;
pub mod unknown_code;
pub mod volatile_members;
pub mod write;
