//! Combines the command line and the configuration into what the front end and the analysis take.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use sextant_frontend::Options;
use sextant_report::text::Diagnostic;

use super::compiler_flags::Flag;
use super::firmware::{self, Build, Caveats, Compiler, Database, read_flags};
use super::inputs::{Inputs, Override};
use super::paths::Origin;
use super::sources;
use crate::config::{self, Config, Layer};

pub const DEFAULT_FILE: &str = "sextant.toml";

pub struct Project {
    pub config: Config,
    pub config_file: Option<PathBuf>,
    pub options: Options,
    /// What the configuration was made from.
    pub layers: Vec<Layer>,
    /// The compilation database.
    pub database: Option<PathBuf>,
    /// The SVD files, and the descriptions of kernels.
    devices: Vec<PathBuf>,
    /// Those of the first source as the user has given them, without what the compiler's description adds.
    pub flags: Vec<String>,
    pub notices: Vec<String>,
    pub caveats: Caveats,
}

impl Project {
    pub fn new(inputs: &Inputs) -> Result<Project, Diagnostic> {
        let config_file = config_file(inputs)?;
        let layers = layers(inputs, config_file.as_deref())?;
        let mut config = settings(inputs, &layers)?;
        let folder = config_file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let database =
            inputs.compile_commands.clone().or(config.compile_commands.as_ref().map(|path| folder.join(path)));
        let mut sources = match &config_file {
            _ if database.is_some() && inputs.files.is_empty() && config.sources.is_empty() => Ok(Vec::new()),
            Some(file) if inputs.files.is_empty() => sources::expand(&config.sources, folder).map_err(|error| {
                Diagnostic { message: format!("in `{}`: {}", file.display(), error.message), ..error }
            }),
            None if inputs.files.is_empty() => sources::expand(&config.sources, folder),
            _ => sources::named(&inputs.files),
        }?;
        // Files on the command line choose among the entries, and the `sources` of the configuration add to them.
        let named = config.compiler.as_ref().map(|name| match Path::new(name).components().count() {
            ..=1 => Compiler::new(name),
            _ => Compiler::new(&Path::new(".").join(folder).join(name).to_string_lossy()),
        });
        let map = config.path_map.iter().map(|(from, to)| (from.clone(), folder.join(to))).collect();
        let load = |path: PathBuf| Database::load(&path, &inputs.files, &config.exclude, &map, named.as_ref());
        let database = database.map(load).transpose()?;
        let (path, database) = (database.as_ref().map(|own| own.path.clone()), database.unwrap_or_default());
        let Database { mut builds, mut notices, unknown_wrappers, .. } = database;
        if builds.is_empty() {
            builds.push(Build { compiler: named.unwrap_or_default(), ..Build::default() });
        } else {
            sources = sources::named(&builds.iter().map(|own| own.source.clone()).chain(sources).collect::<Vec<_>>())?;
        }
        for build in &mut builds {
            build.flags = flags(inputs, &config, folder, build)?;
        }
        let flags = builds[0].flags.iter().cloned().flat_map(Flag::into_arguments).collect();
        let mut options = Options { marker: Some(crate::review::MARKER), ..Options::default() };
        if !config.stubs.is_empty() {
            options.stubs = sources::expand(&config.stubs, folder)
                .map_err(|error| Diagnostic { message: error.message.replace("`sources`", "`stubs`"), ..error })?;
            // A file that is both keeps the name that it has as a stub.
            sources = sources::named(&[options.stubs.clone(), sources].concat())?;
            sources.rotate_left(options.stubs.len());
        }
        options.sources = sources;
        let mut caveats = firmware::follow(builds, inputs.ask_compiler, &mut config, &mut options, &mut notices)?;
        for name in unknown_wrappers {
            caveats.assume(format!("`{name}` is taken to run the compiler with the flags that it is given"));
        }
        firmware::reconcile(&mut config, &mut options, folder)?;
        let devices =
            config.environment.svd.iter().chain(&config.environment.kernels).map(|path| folder.join(path)).collect();
        Ok(Project { config, config_file, options, layers, database: path, devices, flags, notices, caveats })
    }

    /// What the configuration's paths are relative to.
    pub fn folder(&self) -> &Path {
        self.config_file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }

    pub fn input_files(&self) -> impl Iterator<Item = &Path> {
        self.options
            .sources
            .iter()
            .chain(&self.config_file)
            .chain(&self.database)
            .chain(&self.devices)
            .map(PathBuf::as_path)
    }
}

pub fn config_file(inputs: &Inputs) -> Result<Option<PathBuf>, Diagnostic> {
    match &inputs.config {
        Some(folder) if folder.is_dir() => Ok(Some(folder.join(DEFAULT_FILE))),
        Some(file) => Ok(Some(file.clone())),
        None if !inputs.files.is_empty() || inputs.is_fresh => Ok(None),
        None if Path::new(DEFAULT_FILE).exists() => Ok(Some(DEFAULT_FILE.into())),
        None if inputs.compile_commands.is_some() => Ok(None),
        None => Err(Diagnostic::error(format!("no C file is named, and this folder has no `{DEFAULT_FILE}`"))
            .help("name the files, as in `sextant check main.c`, or a configuration with `-c FILE`")),
    }
}

pub fn layers(inputs: &Inputs, file: Option<&Path>) -> Result<Vec<Layer>, Diagnostic> {
    let overrides = inputs.overrides.iter().map(|setting| match setting {
        Override::Domain { name, enabled } => Ok(Layer::domain(name, *enabled)),
        Override::Set(assignment) => Layer::set(assignment),
    });
    file.map(Layer::file).into_iter().chain(overrides).collect()
}

fn settings(inputs: &Inputs, layers: &[Layer]) -> Result<Config, Diagnostic> {
    let mut config = config::combine(layers)?;
    config.target = inputs.target.clone().or(config.target);
    config.entry = inputs.entry.clone().unwrap_or(config.entry);
    config.effort = inputs.effort.unwrap_or(config.effort);
    config.iteration.self_check |= inputs.self_check;
    Ok(config)
}

/// The command line overrides the file: its folders are searched first, and its other flags come last.
fn flags(inputs: &Inputs, config: &Config, folder: &Path, build: &Build) -> Result<Vec<Flag>, Diagnostic> {
    let include_dirs = config.include_dirs.iter().flat_map(|dir| [OsString::from("-I"), dir.into()]);
    let defines = config.defines.iter().flat_map(|define| [OsString::from("-D"), define.into()]);
    let listed = Flag::parse_all(include_dirs.chain(defines))?.into_iter().flat_map(Flag::into_arguments);
    // These are spelled as GCC spells them, unless the file also names the compiler.
    let speller = if config.compiler.is_some() { &build.compiler } else { &Compiler::default() };
    let from_file = read_flags(speller, listed.chain(config.flags.iter().cloned()).collect(), &Origin::at(folder))?;
    let typed = inputs.compiler_flags.iter().cloned().flat_map(Flag::into_arguments).collect();
    let typed = read_flags(&Compiler::default(), typed, &Origin::default())?;
    let (first, last): (Vec<_>, Vec<_>) = typed.into_iter().partition(Flag::extends_search_path);
    // The file overrides the compilation database in the same way.
    let (searched, others): (Vec<_>, Vec<_>) = build.flags.iter().cloned().partition(Flag::extends_search_path);
    Ok([first, others, from_file, searched, last].concat())
}

#[cfg(test)]
mod tests {
    use super::super::arguments::{self, Command};
    use super::*;

    fn inputs(line: &str) -> Inputs {
        let words = ["sextant", "check"].into_iter().chain(line.split(' ')).map(OsString::from).collect();
        match arguments::parse(words).unwrap().unwrap().command {
            Command::Check(check) => check.inputs,
            _ => unreachable!(),
        }
    }

    fn config(line: &str) -> Config {
        settings(&inputs(line), &layers(&inputs(line), None).unwrap()).unwrap()
    }

    fn merged(inputs: &Inputs, config: &Config, folder: &str) -> String {
        let flags = flags(inputs, config, Path::new(folder), &Build::default()).unwrap();
        flags.iter().map(Flag::word).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn compiler_flags_keep_their_order() {
        let inputs = inputs("-Ia x.c -iquote q -I b -Dvolatile= -U X -include f.h -D X=2 -std=c99 -fshort-enums y.c");
        let expected = "-Ia -iquote q -Ib -Dvolatile= -UX -include f.h -DX=2 -std=c99 -fshort-enums";
        assert_eq!(merged(&inputs, &Config::default(), ""), expected);
        assert_eq!(inputs.files, ["x.c", "y.c"].map(PathBuf::from));
    }

    #[test]
    fn the_command_line_wins_and_the_files_paths_are_relative_to_it() {
        let config = Config {
            include_dirs: vec!["inc".into()],
            defines: vec!["N=1".into()],
            flags: ["-isystem", "sdk", "-I/usr/x", "-include", "stdint.h", "-undef"].map(String::from).into(),
            ..Config::default()
        };
        let expected = "-Imine -Ifw/inc -DN=1 -isystem fw/sdk -I/usr/x -include stdint.h -undef -DN=2";
        assert_eq!(merged(&inputs("-DN=2 -Imine"), &config, "fw"), expected);
    }

    #[test]
    fn the_last_override_wins() {
        let is_on = |line| config(line).domains.is_enabled("congruences");
        assert!(is_on("--disable congruences --enable congruences"));
        assert!(!is_on("--enable congruences --disable congruences"));
        assert!(!is_on("--enable congruences --set domains.congruences.enabled=false"));
        assert!(is_on("--set domains.congruences.enabled=false --enable congruences"));
    }

    #[test]
    fn named_flags_reach_the_settings() {
        let config = config("--entry step --target avr --self-check");
        assert_eq!((&*config.entry, config.target.as_deref()), ("step", Some("avr")));
        assert!(config.iteration.self_check);
    }
}
