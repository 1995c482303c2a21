//! `--witnesses` and `sextant witness`.
