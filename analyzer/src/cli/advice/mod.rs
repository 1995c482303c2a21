//! Remedies that a reanalysis has confirmed.

use clap::Args;
use sextant_report::Report;
use sextant_report::text::Diagnostic;

use super::inputs::Inputs;
use super::loading::Loaded;
use super::project::Project;
use super::{Exit, Failure};
use crate::Analyzer;
use crate::analysis::Extras;

#[derive(Args)]
#[group(id = "advice-options")]
pub struct Options {}

#[derive(Args)]
pub struct Suggest {
    #[command(flatten)]
    pub inputs: Inputs,
}

pub fn verify(_: &Options, _: &Loaded, _: &Project, _: &Extras, _: &mut Report) -> Result<(), Failure> {
    Ok(())
}

pub fn suggest(_: &Analyzer, _: &Suggest) -> Result<Exit, Failure> {
    Err(Diagnostic::error("this command is not available yet").into())
}
