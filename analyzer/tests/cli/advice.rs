//! Remedies, and `sextant suggest`.
