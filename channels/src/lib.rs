//! What Sextant's abstract domains share.

pub mod trie;
pub mod value;
