//! Sextant's abstract domains, one module for each domain or domain constructor.
//!
//! No domain names a sibling: the numeric ones talk through [`sextant_channels`] alone. [`memory`] turns C into
//! orders for them, and [`partitioning`] is the root that the iterator talks to.

pub mod findings;
pub mod memory;
pub mod non_relational;
pub mod partitioning;
pub mod values;
