//! Records in a report what it was made from.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use sextant_report::{InputFile, Report, embeddable, read_source, sha256};

use super::loading::Loaded;
use super::project::Project;
use crate::config;

/// The inputs, read right after the compiler did: a long analysis gives time to edit them.
pub struct Files {
    /// The sources and the headers, but not the headers inside Sextant, which its version stands for.
    pub contents: Vec<(String, Vec<u8>)>,
    pub inputs: Vec<InputFile>,
}

impl Files {
    pub fn read(program: &Loaded, project: &Project) -> Files {
        let read = |path: &Path| Some((path.display().to_string(), read_source(path)?));
        let contents: Vec<_> = program.files.iter().filter_map(|path| read(path)).collect();
        let known: HashSet<&Path> = program.files.iter().map(PathBuf::as_path).collect();
        let others: Vec<_> = project.input_files().filter(|path| !known.contains(path)).filter_map(read).collect();
        let hashed =
            contents.iter().chain(&others).map(|(file, bytes)| InputFile { file: file.clone(), sha256: sha256(bytes) });
        let mut inputs: Vec<InputFile> = hashed.collect();
        inputs.sort_by(|a, b| a.file.cmp(&b.file));
        inputs.dedup();
        Files { contents, inputs }
    }

    pub fn record(self, program: &Loaded, has_details: bool, report: &mut Report) {
        (report.evidence.inputs, report.evidence.target) = (self.inputs, program.target.triple.clone());
        let contents: HashMap<String, Vec<u8>> = self.contents.into_iter().collect();
        for source in &mut report.sources {
            source.text = contents.get(&source.file).filter(|_| has_details).and_then(|bytes| embeddable(bytes));
            let removed = program.removed.lines(Path::new(&source.file)).iter();
            source.removed = removed.map(|lines| [lines.start, lines.end - 1]).collect();
        }
    }
}

pub fn record_settings(project: &Project, report: &mut Report) {
    let evidence = &mut report.evidence;
    evidence.version = env!("CARGO_PKG_VERSION").into();
    evidence.flags = project.flags.clone();
    evidence.configuration = config::effective(&project.layers, &project.config);
    // Files on the command line replace the key, and patterns do not say what they matched.
    let sources = project.options.sources.iter().map(|path| path.strip_prefix(project.folder()).unwrap_or(path));
    evidence.configuration.insert("sources".into(), sources.map(|path| path.display().to_string()).collect());
}
