//! What is kept between runs.

use clap::Args;

#[derive(Args)]
#[group(id = "cache-options")]
pub struct Options {}
