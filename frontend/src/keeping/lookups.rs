//! Where a header is looked for. A new file in any of those places may hide it, or be found by `#include_next`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::hash;
use crate::text::SearchPath;

/// The flags that name a folder or a forced header, and are understood.
const KNOWN: [&str; 6] = ["-iquote", "-isystem", "-idirafter", "-include", "-imacros", "--sysroot"];
/// How the others start that may make clang read a file.
const OTHERS: [&str; 13] =
    ["-i", "-I=", "-I-", "--i", "-cxx-i", "-F", "-B", "-X", "-Wp,", "@", "--config", "--gcc", "-fmodule"];
const VARIABLES: [&str; 2] = ["CPATH", "C_INCLUDE_PATH"];
/// Where clang looks by itself, below the system root.
const SYSTEM: [&str; 5] = ["usr/local/include", "usr/*-*/include", "usr/include/*-*-*", "include", "usr/include"];

/// The name of a header, and the folder of the file that asks for it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Lookup {
    name: String,
    beside: PathBuf,
    /// Whether it was found only in another spelling.
    is_respelled: bool,
}

impl Lookup {
    /// One that no file asks for starts in the current folder.
    pub fn new(name: String, by: Option<&Path>) -> Lookup {
        Lookup { name, beside: by.and_then(Path::parent).unwrap_or(Path::new("")).into(), is_respelled: false }
    }

    pub fn respelled(name: String, by: &Path) -> Lookup {
        Lookup { is_respelled: true, ..Lookup::new(name, Some(by)) }
    }
}

/// The headers that a text may test with `__has_include`. `None` if a macro may give one its name.
pub fn tested_in(text: &[u8]) -> Option<Vec<String>> {
    const WORD: &[u8] = b"__has_include";
    let mut names = Vec::new();
    for at in memchr::memmem::find_iter(text, WORD) {
        let (before, rest) = (text[..at].trim_ascii_end(), &text[at + WORD.len()..]);
        let rest = rest.strip_prefix(b"_next").unwrap_or(rest);
        let rest = rest.strip_prefix(b"__").unwrap_or(rest);
        let line = before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let subject = line.strip_suffix(b"(").unwrap_or(line).trim_ascii_end();
        if [&b"define"[..], b"defined", b"ifdef", b"ifndef", b"undef"].iter().any(|word| subject.ends_with(word)) {
            continue;
        }
        match rest.trim_ascii_start().strip_prefix(b"(").map(<[u8]>::trim_ascii_start) {
            Some([open @ (b'"' | b'<'), name @ ..]) => {
                let close = if *open == b'<' { b'>' } else { b'"' };
                let name = str::from_utf8(name.split(|&byte| byte == close).next()?).ok()?;
                // In a macro, a parameter may stand between angle brackets.
                if *open == b'<' && is_in_macro_with_parameters(&text[..at]) {
                    return None;
                }
                names.push(name.to_owned());
            }
            _ if is_in_comment(&text[..at]) => {}
            _ => return None,
        }
    }
    Some(names)
}

/// The last line, with those that it continues.
fn last_line(text: &[u8]) -> &[u8] {
    let is_continued = |at: usize| text[..at].strip_suffix(b"\r").unwrap_or(&text[..at]).ends_with(b"\\");
    &text[memchr::memrchr_iter(b'\n', text).find(|&at| !is_continued(at)).map_or(0, |at| at + 1)..]
}

fn is_in_macro_with_parameters(before: &[u8]) -> bool {
    let directive = last_line(before).trim_ascii_start().strip_prefix(b"#").map(<[u8]>::trim_ascii_start);
    let name = directive.and_then(|own| own.strip_prefix(b"define")).map(<[u8]>::trim_ascii_start);
    name.is_some_and(|name| name.iter().find(|byte| !byte.is_ascii_alphanumeric() && **byte != b'_') == Some(&b'('))
}

/// Only a directive can make the test, so the word is taken for prose on any other line.
fn is_in_comment(before: &[u8]) -> bool {
    !last_line(before).contains(&b'#')
}

/// All the folders in which one compiler may look for a header.
pub struct Folders {
    pub all: Vec<PathBuf>,
    forced: Vec<String>,
    /// For each name, the folders that have it.
    found: Mutex<HashMap<String, Vec<usize>>>,
}

impl Folders {
    /// `None` if a flag may lead to others. `root` is the system's, if clang looks there by itself.
    pub fn new(arguments: &[String], search: &SearchPath, resources: &Path, root: Option<&str>) -> Option<Folders> {
        let starts = |flag: &str, all: &[&str]| all.iter().any(|own| flag.starts_with(own));
        let is_known = |flag: &str| starts(flag, &KNOWN) && !starts(flag, &["-include-pch", "-isystem-after"]);
        let mut all: Vec<PathBuf> = search.all().map(Path::to_owned).collect();
        if arguments.iter().any(|flag| starts(flag, &OTHERS) && !is_known(flag))
            || all.iter().any(|own| starts(&own.to_string_lossy(), &["=", "$SYSROOT"]))
        {
            return None;
        }
        all.extend(
            VARIABLES.iter().filter_map(std::env::var_os).flat_map(|own| Vec::from_iter(std::env::split_paths(&own))),
        );
        all.push(resources.join("include"));
        for pattern in root.iter().flat_map(|root| SYSTEM.map(|own| format!("{}/{own}", glob::Pattern::escape(root)))) {
            all.extend(glob::glob(&pattern).ok()?.flatten());
        }
        let operand =
            |(index, flag): (usize, &String)| match flag.strip_prefix("-include").or(flag.strip_prefix("-imacros"))? {
                "" => arguments.get(index + 1).cloned(),
                attached => Some(attached.to_owned()),
            };
        Some(Folders {
            all,
            forced: arguments.iter().enumerate().filter_map(operand).collect(),
            found: Mutex::default(),
        })
    }

    /// Those of `-include`.
    pub fn forced(&self) -> impl Iterator<Item = Lookup> {
        self.forced.iter().map(|name| Lookup::new(name.clone(), None))
    }

    fn having(&self, name: &str) -> Vec<usize> {
        let mut found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        let find = || (0..self.all.len()).filter(|&index| self.all[index].join(name).is_file()).collect();
        found.entry_ref(name).or_insert_with(find).clone()
    }

    /// A digest of the places where a lookup finds a file now.
    pub fn outcome(&self, Lookup { name, beside, is_respelled }: &Lookup, search: &SearchPath) -> u128 {
        let spellings = is_respelled.then(|| [search.respell(name, Some(beside)), search.respell(name, None)]);
        hash(format!("{} {:?} {spellings:?}", beside.join(name).is_file(), self.having(name)).as_bytes())
    }

    /// Whether some lookups find all the headers that were read. If not, clang has a folder that is not known here.
    pub fn lead_to<'a>(&self, lookups: &BTreeSet<Lookup>, mut headers: impl Iterator<Item = &'a Path>) -> bool {
        let candidates = lookups.iter().flat_map(|Lookup { name, beside, .. }| {
            let folders = self.having(name).into_iter().map(|index| &self.all[index]);
            folders.chain([beside]).filter_map(move |folder| folder.join(name).canonicalize().ok())
        });
        let candidates: HashSet<PathBuf> = candidates.collect();
        headers.all(|header| header.canonicalize().is_ok_and(|own| candidates.contains(&own)))
    }
}
