//! A hash of all that a result depends on, which tells whether earlier work still holds.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use sextant_ir::Program;
use sextant_report::{InputFile, sha256};
use twox_hash::XxHash3_128;

use crate::cli::project::Project;
use crate::cli::{Failure, threads};
use crate::config;

/// Stands for this very build, since two with one version number may analyze differently.
pub fn of_analyzer() -> Result<&'static str, Failure> {
    static DIGEST: OnceLock<Result<String, String>> = OnceLock::new();
    let compute = || {
        // The first name still leads to the running program when its file has been replaced.
        let bytes = fs::read("/proc/self/exe").or_else(|_| fs::read(std::env::current_exe()?));
        let bytes = bytes.map_err(|error| format!("cannot read Sextant's own binary: {error}"))?;
        Ok(format!("{:032x}", XxHash3_128::oneshot(&bytes)))
    };
    DIGEST.get_or_init(compute).as_deref().map_err(|cause| Failure::Fault(cause.clone()))
}

/// `demands` is all else that the report was asked for with. The limits are left out: a result that was reached within
/// them does not depend on them.
pub fn of_run(program: &Program, project: &Project, inputs: &[InputFile], demands: &str) -> Result<String, Failure> {
    // The listing shows what no file does, such as the version of clang or a header that `__has_include` has missed.
    let listing = threads::on_deep_stack(|| Ok(sha256(program.to_string().as_bytes())))?;
    of_parts(project, inputs.iter(), &listing, demands)
}

/// The same for the analysis alone, which reads the sources only as they were `lowered`.
pub fn of_analysis(
    (program, lowered): (&Program, u128),
    project: &Project,
    inputs: &[InputFile],
    demands: &str,
) -> Result<String, Failure> {
    let sources: HashSet<&Path> = program.files.iter().map(PathBuf::as_path).collect();
    let others = inputs.iter().filter(|input| !sources.contains(Path::new(&input.file)));
    of_parts(project, others, &lowered.to_string(), demands)
}

fn of_parts<'a>(
    project: &Project,
    inputs: impl Iterator<Item = &'a InputFile>,
    program: &str,
    demands: &str,
) -> Result<String, Failure> {
    let mut settings = config::effective(&project.layers, &project.config);
    settings.remove("limits");
    let is_configuration = |input: &&InputFile| project.config_file.as_ref().is_some_and(|file| *file == *input.file);
    let inputs: Vec<&InputFile> = inputs.filter(|input| !is_configuration(input)).collect();
    let options = format!("{:?} {:?}", project.options, project.caveats);
    let all = serde_json::json!([of_analyzer()?, settings, inputs, program, options, demands]);
    Ok(sha256(all.to_string().as_bytes()))
}
