//! What `--cache` keeps.
