//! Running clang on one source: its arguments, the files that are given to it, and its errors.

use std::env::consts::{ARCH, OS};
use std::ffi::{CStr, CString};
use std::fs;
use std::path::Path;

use sextant_ir::VarId;

use crate::clang::{Cursor, Diagnostic, Library, ParseFailure, Unit};
use crate::{Error, MAX_BRACKET_DEPTH, Options, SEXTANT_H, machine};

/// These files exist only in memory.
const BUNDLED_FOLDER: &str = "/<sextant>";
const HEADER_PATH: &CStr = c"/<sextant>/sextant.h";
const PRELUDE_PATH: &CStr = c"/<sextant>/prelude.h";

const PROBE: &str = "__sextant_probe_";

pub struct Compiler {
    library: &'static Library,
    arguments: Vec<CString>,
    /// The user's part of the arguments, for messages.
    settings: String,
}

/// A source file that has been read.
pub struct Source<'a> {
    pub path: &'a Path,
    pub text: Vec<u8>,
}

impl<'a> Source<'a> {
    pub fn read(path: &'a Path) -> Result<Self, Error> {
        let name = path.display();
        let text = fs::read(path).map_err(|cause| Error(format!("{name}: cannot be read: {cause}")))?;
        if let Some(offset) = text.iter().position(|&byte| byte == 0) {
            let mut lines = text[..offset].rsplit(|&byte| byte == b'\n');
            let (column, line) = (lines.next().map_or(0, <[u8]>::len) + 1, lines.count() + 1);
            return Err(Error(format!("{name}:{line}:{column}: a NUL byte: this is a binary file, not C source")));
        }
        Ok(Source { path, text })
    }
}

impl Compiler {
    pub fn new(options: &Options) -> Result<Compiler, Error> {
        let library = Library::get().map_err(|message| Error(message.into()))?;
        let resources = library.resources.display();
        let mut settings: Vec<_> = options.target.iter().map(|triple| format!("--target={triple}")).collect();
        settings.extend_from_slice(&options.flags);

        let prelude = PRELUDE_PATH.to_string_lossy();
        let mut arguments = Vec::from(["-xc", "-D__SEXTANT__=1", "-include", &prelude].map(String::from));
        arguments.extend_from_slice(&settings);
        arguments.extend([format!("-resource-dir={resources}"), format!("-isystem{BUNDLED_FOLDER}")]);
        let has_sysroot = options.flags.iter().any(|flag| flag.starts_with("--sysroot"));
        if !has_sysroot && options.target.as_deref().is_some_and(|triple| !is_host(triple)) {
            // Clang would fall back on the host's headers for some targets.
            arguments.extend(["-nostdinc".into(), format!("-isystem{resources}/include")]);
        }
        // The C library must declare its functions plainly: not fortified, inlined or turned into table look-ups.
        arguments.extend(["-O0", "-U_FORTIFY_SOURCE", "-D__NO_CTYPE=1"].map(String::from));
        // This also accepts the legacy C that clang refuses by default, such as implicit declarations.
        arguments.extend(["-w", "-Wno-everything", "-fno-spell-checking"].map(String::from));
        arguments.push(format!("-fbracket-depth={MAX_BRACKET_DEPTH}"));

        let arguments = arguments.into_iter().map(CString::new).collect::<Result<_, _>>();
        let arguments = arguments.map_err(|_| Error("a compiler flag holds a NUL byte".into()))?;
        Ok(Compiler { library, arguments, settings: settings.join(" ") })
    }

    fn parse_leniently(&self, source: &Source) -> Result<Unit, Error> {
        let name = source.path.display();
        let bytes = source.path.as_os_str().as_encoded_bytes();
        let prefix: &[u8] = if bytes.starts_with(b"-") { b"./" } else { b"" };
        let path = CString::new([prefix, bytes].concat()).map_err(|_| Error(format!("{name}: not a file name")))?;
        let files =
            [(&*path, &*source.text), (HEADER_PATH, SEXTANT_H.as_bytes()), (PRELUDE_PATH, machine::PRELUDE.as_bytes())];
        Unit::parse(self.library, &path, &self.arguments, &files).map_err(|failure| {
            Error(match failure {
                ParseFailure::Crashed => format!("{name}: the C parser crashed: the code may be nested too deeply"),
                ParseFailure::Refused => format!("{name}: clang refuses the target or a flag in `{}`", self.settings),
            })
        })
    }

    /// Parses a source that has no error. Flags that clang does not know are added to `notices`.
    pub fn parse(&self, source: &Source, notices: &mut Vec<String>) -> Result<Unit, Error> {
        let (unit, name) = (self.parse_leniently(source)?, source.path.display());
        let mut lines = Vec::new();
        for Diagnostic { place, message } in unit.errors() {
            match place {
                Some(place) if message.starts_with("bracket nesting level") => {
                    lines.push(format!("{place}: brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH}"));
                }
                Some(place) => lines.push(format!("{place}: {message}")),
                None if message.starts_with("unknown argument") => notices.push(format!("ignored an {message}")),
                None => lines.push(format!("{name}: {message}")),
            }
        }
        if lines.is_empty() { Ok(unit) } else { Err(Error(lines.join("\n"))) }
    }

    /// Computes alignments that are written as expressions or types, which libclang does not evaluate.
    ///
    /// The source is parsed again with a probe for each at its end. One that means nothing there is left out.
    pub fn alignments(&self, mut source: Source, written: &[(VarId, String)]) -> Vec<(VarId, u64)> {
        if written.is_empty() {
            return Vec::new();
        }
        for (index, (_, text)) in written.iter().enumerate() {
            source.text.extend(format!("\n\nstruct {PROBE}{index} {{ _Alignas({text}) char byte; }};").bytes());
        }
        let Ok(unit) = self.parse_leniently(&source) else { return Vec::new() };
        let probe = |declaration: Cursor| {
            let index: usize = declaration.spelling().strip_prefix(PROBE)?.parse().ok()?;
            Some((written.get(index)?.0, declaration.ty().align()))
        };
        unit.root().children().into_iter().filter_map(probe).collect()
    }
}

fn is_host(triple: &str) -> bool {
    let system = if OS == "macos" { "apple" } else { OS };
    triple.split('-').next() == Some(ARCH) && triple.contains(system)
}
