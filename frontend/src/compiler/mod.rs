//! Running clang on one source: its arguments, the files that are given to it, and its errors.

mod conventions;
mod headers;
mod ignored;
mod layout;
mod marked;
mod platform;
mod removed;
mod surviving;

use std::collections::BTreeMap;
use std::env::consts::{ARCH, OS};
use std::ffi::CString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use sextant_ir::VarId;

pub use self::conventions::{Conventions, Family};
use self::headers::FOLDER;
pub use self::ignored::{Ignored, ignored};
use self::layout::Layout;
pub use self::layout::{is_aligned_by_clang_alone, is_plain};
pub use self::marked::{Marked, Start};
pub use self::platform::Platform;
pub use self::removed::Removed;
pub use self::surviving::surviving;
use crate::clang::{Cursor, Diagnostic, Library, ParseFailure, Unit};
use crate::error::Error;
use crate::keeping::Folders;
use crate::limits::MAX_BRACKET_DEPTH;
use crate::options::Options;
use crate::text::{SearchPath, Texts, constraints};

const PROBE: &str = "__sextant_probe_";

pub struct Compiler {
    library: &'static Library,
    arguments: Vec<CString>,
    /// The user's part of the arguments, for messages.
    pub settings: String,
    /// The files that exist only in memory.
    bundled: Vec<(CString, &'static str)>,
    search: SearchPath,
    folders: OnceLock<Option<Folders>>,
    /// Where the system's headers are, if clang looks for them by itself.
    system_root: Option<String>,
    layouts: &'static [Layout],
    pub conventions: Conventions,
    pub texts: Texts,
}

/// A source file that has been read.
#[derive(Clone)]
pub struct Source<'a> {
    path: &'a Path,
    text: Vec<u8>,
    /// The headers whose text is not the one on disk.
    headers: BTreeMap<PathBuf, Arc<[u8]>>,
    layout: Layout,
}

fn c_path(path: &Path) -> Result<CString, Error> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let prefix: &[u8] = if bytes.starts_with(b"-") { b"./" } else { b"" };
    CString::new([prefix, bytes].concat()).map_err(|_| Error(format!("{}: not a file name", path.display())))
}

fn sysroot(flags: &[String]) -> Option<&str> {
    let at = flags.iter().rposition(|flag| flag.starts_with("--sysroot"))?;
    flags[at].strip_prefix("--sysroot=").or(flags.get(at + 1).map(String::as_str))
}

impl Compiler {
    pub fn new(options: &Options, flags: &[String], conventions: Conventions) -> Result<Compiler, Error> {
        let library = Library::get().map_err(|message| Error(message.into()))?;
        let resources = library.resources.display();
        let mut settings: Vec<_> = options.target.iter().map(|triple| format!("--target={triple}")).collect();
        settings.extend_from_slice(flags);

        let cross = options.target.as_deref().filter(|triple| !is_host(triple));
        let mut arguments = Vec::from(["-xc", "-D__SEXTANT__=1"].map(String::from));
        arguments.extend(conventions.arguments());
        let triple = options.target.as_deref().unwrap_or(OS);
        let dialect = options.dialect.map(|dialect| format!("dialects/{}", dialect.name()));
        for name in ["prelude"]
            .into_iter()
            .chain(conventions.headers(triple).map(|name| name as &str))
            .chain(dialect.as_deref())
        {
            arguments.extend(["-include".into(), format!("{FOLDER}/{name}.h")]);
        }
        // These wrap the library's headers, so they come first even if `-I` names its folder.
        arguments.push(format!("-I{FOLDER}/checked"));
        arguments.extend(cross.map(|_| format!("-I{FOLDER}/overrides")));
        arguments.extend_from_slice(&settings);
        arguments.extend([format!("-resource-dir={resources}"), format!("-isystem{FOLDER}/compat")]);
        arguments.push(format!("-idirafter{FOLDER}"));
        arguments.extend(dialect.map(|_| format!("-idirafter{FOLDER}/dialects")));
        if let Some(triple) = cross.filter(|triple| sysroot(flags).is_none() || !triple.contains("linux")) {
            // Clang would fall back on the host's headers for some targets, and on whatever SDK it finds for others.
            arguments.extend(["-nostdinc".into(), format!("-isystem{resources}/include")]);
            let folders = ["include".into(), "usr/include".into(), format!("{triple}/include")];
            arguments.extend(
                sysroot(flags).iter().flat_map(|root| folders.iter().map(move |own| format!("-idirafter{root}/{own}"))),
            );
        }
        arguments.extend(cross.map(|_| format!("-idirafter{FOLDER}/libc")));
        // The C library must declare its functions plainly: not fortified, inlined or turned into table look-ups.
        arguments.extend(["-O0", "-U_FORTIFY_SOURCE", "-D__NO_CTYPE=1"].map(String::from));
        // This also accepts the legacy C that clang refuses by default, such as implicit declarations.
        arguments.extend(["-Wno-everything", "-Wno-error", "-fno-spell-checking"].map(String::from));
        arguments.extend(["-Wunknown-attributes", "-Wunknown-pragmas", "-Wsystem-headers"].map(String::from));
        arguments.push(format!("-fbracket-depth={MAX_BRACKET_DEPTH}"));

        let search = SearchPath::of(&arguments, headers::standard_names());
        let system_root =
            (!arguments.iter().any(|own| own == "-nostdinc")).then(|| sysroot(flags).unwrap_or("").into());
        let arguments = arguments.into_iter().map(CString::new).collect::<Result<_, _>>();
        let arguments = arguments.map_err(|_| Error("a compiler flag holds a NUL byte".into()))?;
        let bundled = (headers::COMMON.iter().chain(cross.map_or(&[][..], |_| headers::BARE_METAL)))
            .chain(if triple.contains("linux") { headers::LINUX } else { &[] })
            .chain(&[("prelude.h", platform::PRELUDE)])
            .map(|&(name, text)| Ok((c_path(&Path::new(FOLDER).join(name))?, text)))
            .collect::<Result<_, Error>>()?;
        let texts = Texts::new(options.dialect, conventions);
        let layouts = Layout::candidates(conventions, triple);
        let (settings, folders) = (settings.join(" "), OnceLock::new());
        Ok(Compiler {
            library,
            arguments,
            settings,
            bundled,
            search,
            folders,
            system_root,
            layouts,
            conventions,
            texts,
        })
    }

    pub fn search(&self) -> &SearchPath {
        &self.search
    }

    /// All those in which it may look for a header, if they are known.
    pub fn folders(&self) -> Option<&Folders> {
        let find = || {
            let arguments = Vec::from_iter(self.arguments.iter().map(|own| own.to_string_lossy().into_owned()));
            Folders::new(&arguments, &self.search, &self.library.resources, self.system_root.as_deref())
        };
        self.folders.get_or_init(find).as_ref()
    }

    /// All that bears on what it makes of a source, but for the files.
    pub fn describe(&self) -> String {
        let Compiler { library, arguments, conventions, texts, .. } = self;
        let folders = self.folders().map(|own| &own.all);
        format!("{} {arguments:?} {folders:?} {conventions:?} {:?}", library.banner, texts.dialect)
    }

    pub fn read<'a>(&self, path: &'a Path) -> Result<Source<'a>, Error> {
        Ok(Source {
            path,
            text: self.texts.source(path)?,
            headers: self.texts.mended_headers(),
            layout: self.layouts[0],
        })
    }

    /// Which headers a source takes is known only once it is parsed, so it is parsed until none is left to mend.
    fn parse_mending(&self, source: &mut Source) -> Result<Unit, Error> {
        loop {
            let (unit, mut has_changed) = (self.parse_leniently(source)?, false);
            let mut headers = unit.headers();
            for Diagnostic { file, message, .. } in unit.errors() {
                for constraint in constraints::refused_by(&message) {
                    has_changed |= constraints::mend(&mut source.text, constraint);
                    for header in headers.iter().filter(|header| header.is_file()) {
                        self.texts.mend_header(header, |text| constraints::mend(text, constraint))?;
                    }
                }
                match file.filter(|_| message.contains("file not found")) {
                    Some(file) if file == source.path => {
                        has_changed |= self.texts.mend_includes(&file, &mut source.text, &self.search);
                    }
                    Some(file) if file.is_file() => {
                        self.texts.mend_header(&file, |text| self.texts.mend_includes(&file, text, &self.search))?
                    }
                    _ => {
                        let refused = message.split_once("byte order mark detected in '");
                        headers.extend(refused.and_then(|(_, rest)| Some(rest.rsplit_once('\'')?.0.into())));
                    }
                }
            }
            for header in headers.into_iter().filter(|header| header != source.path && header.is_file()) {
                if let Some(text) = self.texts.header(&header)? {
                    has_changed |= source.headers.insert(header, text.clone()) != Some(text);
                }
            }
            if !has_changed {
                return Ok(unit);
            }
        }
    }

    fn parse_leniently(&self, source: &Source) -> Result<Unit, Error> {
        let (name, path) = (source.path.display(), c_path(source.path)?);
        let headers = source.headers.keys().map(|header| c_path(header)).collect::<Result<Vec<_>, _>>()?;
        let mut files: Vec<_> = self.bundled.iter().map(|(name, text)| (&**name, text.as_bytes())).collect();
        files.extend(headers.iter().zip(source.headers.values()).map(|(name, text)| (&**name, &**text)));
        files.push((&path, &source.text));
        let layout = source.layout.arguments().iter().filter_map(|&argument| CString::new(argument).ok());
        let arguments: Vec<_> = self.arguments.iter().cloned().chain(layout).collect();
        match Unit::parse(self.library, &path, &arguments, &files) {
            Ok(unit) => Ok(unit),
            Err(ParseFailure::Crashed) => {
                self.texts.check_headers(source.path, &source.text, &self.search)?;
                Err(Error(format!("{name}: {}: a macro may nest the code too deeply", Error::CRASH)))
            }
            Err(ParseFailure::Refused) => {
                Err(Error(format!("{name}: clang refuses the target or a flag in `{}`", self.settings)))
            }
        }
    }

    /// The files of a unit that hold a word.
    pub fn marked(&self, unit: &Unit, word: &str) -> Vec<Marked> {
        match marked::files(unit, word).is_empty() {
            true => Vec::new(),
            false => marked::outline(unit, word, self.conventions.charset),
        }
    }

    /// Parses with the first layout that is the compiler's for all of the source's records.
    fn parse_laid_out(&self, source: &mut Source) -> Result<Unit, Error> {
        let mut obstacles = Vec::new();
        for &layout in self.layouts {
            source.layout = layout;
            let unit = self.parse_mending(source)?;
            match layout.misplaced(&unit, self.conventions) {
                Some(field) => obstacles.push(field.location().describe().unwrap_or_default()),
                None => return Ok(unit),
            }
        }
        obstacles.dedup();
        Err(Error(format!(
            "{}: the compiler's layout of this member cannot be modelled{}",
            obstacles[0],
            obstacles[1..].iter().map(|place| format!(", together with that of {place}")).collect::<String>()
        )))
    }

    /// Parses a source that has no error. Flags that clang does not know are added to `notices`.
    pub fn parse(&self, source: &mut Source, notices: &mut Vec<String>) -> Result<Unit, Error> {
        let (unit, name) = (self.parse_laid_out(source)?, source.path.display());
        let mut lines = Vec::new();
        for Diagnostic { place, message, .. } in unit.errors() {
            match place {
                // Clang builds the type all the same.
                Some(place) if place.starts_with(FOLDER) && message.starts_with("_BitInt is not supported") => {}
                Some(place) if message.starts_with("bracket nesting level") => {
                    lines.push(format!("{place}: brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH}"));
                }
                // GCC lets it name the function that frees, which only serves a warning.
                Some(_) if message.contains("malloc") && message.ends_with("attribute takes no arguments") => {}
                Some(place) => lines.push(format!("{place}: {message}")),
                None if message.starts_with("unknown argument") => notices.push(format!("ignored an {message}")),
                None if message.starts_with("unsupported option") => notices.push(format!("ignored an {message}")),
                None => lines.push(format!("{name}: {message}")),
            }
        }
        if lines.is_empty() { Ok(unit) } else { Err(Error(lines.join("\n"))) }
    }

    /// The values of some constant expressions at the end of a source. One that means nothing there is left out.
    pub fn constants(&self, source: &Source, expressions: Vec<String>) -> Vec<(String, i128)> {
        if expressions.is_empty() {
            return Vec::new();
        }
        let mut source = source.clone();
        for (index, text) in expressions.iter().enumerate() {
            source.text.extend(format!("\n\nstatic const long long {PROBE}{index} = ({text});").bytes());
        }
        let Ok(unit) = self.parse_leniently(&source) else { return Vec::new() };
        let probe = |declaration: Cursor| {
            let index: usize = declaration.spelling().strip_prefix(PROBE)?.parse().ok()?;
            Some((expressions.get(index)?.clone(), declaration.evaluate_integer()?))
        };
        unit.root().children().into_iter().filter_map(probe).collect()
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

/// Whether a file is one of the headers that the binary carries.
pub fn is_bundled(path: &Path) -> bool {
    path.starts_with(FOLDER)
}
