//! Sextant's abstract domains.
