//! `sextant init`: reads a project, writes a commented configuration with what it found there, and tries that.

mod addresses;
mod device;
mod draft;
mod enable_bits;
mod linking;
mod programs;
mod remarks;
mod sources;
mod start;
mod survey;
mod symbols;
mod tree;
mod trial;
mod vectors;
mod volatiles;

use std::fs;
use std::path::{Path, PathBuf};

use sextant_ir::aliasing::Aliasing;
use sextant_report::text::{Diagnostic, Severity};

use self::device::Device;
use self::draft::{Draft, Facts};
use self::remarks::{Remarks, names};
use self::sources::Sources;
use self::start::{Reset, Start};
use self::survey::Survey;
use self::symbols::Symbols;
use self::tree::Tree;
use self::vectors::Vectors;
use self::volatiles::Volatiles;
use crate::analysis::entry;
use crate::cli::inputs::Inputs;
use crate::cli::{Exit, Failure, terminal, threads};

#[derive(clap::Args)]
pub struct Init {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The file to write
    #[arg(short, long, value_name = "FILE", default_value = "sextant.toml")]
    pub output: PathBuf,
    /// Which one to take if the tree has several: a part of the path of its objects, such as its target's name
    #[arg(long, value_name = "NAME")]
    pub program: Option<String>,
    /// Replace the file if it is there
    #[arg(long)]
    pub force: bool,
    /// Do not try the file with a quick analysis
    #[arg(long)]
    pub no_check: bool,
}

fn facts(sources: &Sources, remarks: &mut Remarks) -> Facts {
    let (program, config) = (&*sources.program, &sources.project.config);
    let (survey, aliasing) = (Survey::of(program), Aliasing::new(program));
    let tree = Tree::around(&sources.project.options.sources, &sources.left_out);
    let main = entry::find(program, &config.entry, "").ok();
    let home = main.map_or(&sources.project.options.sources[0], |main| &program[program[main].loc.file]);
    let header = device::header(program);
    remarks.chosen.extend(header.map(|path| format!("the device's header is `{}`", path.display())));

    let mut vectors = Vectors::of(sources, &tree, &survey, (home, header), remarks);
    remarks.chosen.extend(program.kernels.used.keys().map(|name| format!("the RTOS is {name}")));
    let wanted: Vec<_> =
        symbols::undefined(program).map(|id| program[id].name.as_str()).chain(vectors.stack.as_deref()).collect();
    let layout = linking::layout(sources, &tree, &wanted, (vectors.file.as_ref().unwrap_or(home), header), remarks);
    let symbols = Symbols::of(program, &survey, &layout);
    let unknown: Vec<_> = symbols
        .unplaced
        .iter()
        .map(|id| &program[*id].name)
        .filter(|name| layout.symbols.contains_key(*name))
        .collect();
    if !unknown.is_empty() {
        remarks.doubts.push(format!("only the linker can tell where these symbols lie: {}", names(unknown)));
    }
    let start = match config.entry.as_str() {
        "main" => Reset { program, survey: &survey, symbols: &symbols, aliasing: &aliasing, main }
            .follow(std::mem::take(&mut vectors.reset), remarks),
        _ => Start { entry: main, ..Start::default() },
    };
    let device = Device::of(program, &tree, header, &layout, remarks);
    let volatiles = Volatiles::of(sources, &survey, &aliasing, &layout, vectors.file.as_deref());
    let enable_bits = enable_bits::find(program, &vectors.handlers);
    Facts { survey, vectors, enable_bits, symbols, start, device, volatiles }
}

pub fn init(Init { mut inputs, output: path, program, force, no_check }: Init) -> Result<Exit, Failure> {
    if path.exists() && !force {
        let message = format!("`{}` is there already", path.display());
        return Err(Diagnostic::error(message)
            .help("replace it with `--force`, or write another file with `-o`")
            .into());
    }
    if inputs.config.is_some() {
        return Err(Diagnostic::error("`init` reads no configuration").help("name the file to write with `-o`").into());
    }
    let mut remarks = Remarks::default();
    let sources = sources::load(&mut inputs, program.as_deref(), &mut remarks);
    let tell =
        |severity: Severity, all: &[String]| all.iter().for_each(|own| terminal::tell(&Diagnostic::new(severity, own)));
    let sources = sources.inspect_err(|_| tell(Severity::Note, &remarks.chosen))?;
    let program = &sources.program;
    let accepted = program.departures.iter().map(|own| format!("{}: the file accepts that", own.describe()));
    tell(Severity::Note, &Vec::from_iter(sources.notices.iter().cloned().chain(accepted)));
    if program
        .files
        .iter()
        .chain(&inputs.compile_commands)
        .any(|file| file.canonicalize().is_ok_and(|file| path.canonicalize().is_ok_and(|own| own == file)))
    {
        return Err(Diagnostic::error(format!("`{}` is one of the project's files", path.display())).into());
    }
    let (text, remarks) = threads::on_deep_stack(|| {
        let mut remarks = remarks.clone();
        let facts = facts(&sources, &mut remarks);
        Ok((Draft::write(&sources, &inputs, &facts, &remarks, path.parent().unwrap_or(Path::new(""))), remarks))
    })?;
    fs::write(&path, text).map_err(|error| Diagnostic::error(format!("cannot write `{}`: {error}", path.display())))?;
    tell(Severity::Note, &remarks.chosen);
    tell(Severity::Warning, &remarks.doubts);
    if !no_check {
        trial::run(inputs, &path).iter().for_each(terminal::tell);
    }
    tell(Severity::Note, &[format!("wrote `{}`: read it, then run `sextant check`", path.display())]);
    Ok(Exit::Success)
}
