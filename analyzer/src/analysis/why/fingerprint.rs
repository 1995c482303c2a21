//! Names for alarms that do not depend on lines, layout, comments or ranges, nor on folders unless they must.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use sextant_ir::{Cond, Function, Loc, Program, Stmt};
use sextant_memory::Message;
use sextant_memory::findings::failed;
use sextant_report::{Alarm, FOLDER_DIGITS, OtherError, sha256};

use super::focus::Focus;
use super::sites::Sites;
use super::words::Words;

const DIGITS: usize = 16;

fn hash(text: &str, digits: usize) -> String {
    sha256(text.as_bytes())[..digits].to_owned()
}

pub fn site_name(program: &Program, function: &Function, statement: &Stmt, test: Option<&Cond>) -> String {
    hash(&format!("{}{}", function.name, Words::of_site(program, statement, test)), DIGITS / 2)
}

pub struct Names<'a, 'p> {
    program: &'p Program,
    sites: &'a Sites<'p>,
    /// How many so far were the same in all but their place.
    twins: HashMap<String, u32>,
    /// The digits for the folder of each file.
    folders: HashMap<&'p Path, String>,
}

impl<'a, 'p> Names<'a, 'p> {
    pub fn new(program: &'p Program, sites: &'a Sites<'p>) -> Self {
        Names { program, sites, twins: HashMap::new(), folders: HashMap::new() }
    }

    /// Alarms must come in the order of the text. `focus` is that of the first error.
    pub fn give(&mut self, alarm: &mut Alarm, loc: Loc, found: &failed::Alarm, focus: &Focus<'p>) {
        let (program, sites, path) = (self.program, self.sites, &self.program[loc.file]);
        let head =
            format!("{} {} {}", alarm.kind.name(), path.file_name().unwrap_or_default().display(), alarm.function);
        let first = format!("{head}{}", Words::of_focus(program, sites, focus, true));
        alarm.fingerprint_v1 = Some(self.numbered("", &first, DIGITS));
        if let Some(site) = sites.get(found.errors[0].site) {
            alarm.site = site_name(program, &program[site.function], site.statement, site.test);
        }
        let folder = self.folders.entry(path).or_insert_with(|| folder_digits(program, path)).clone();
        let mut errors: Vec<(String, &Message)> = Vec::new();
        for error in &found.errors {
            let focus = Focus::new(sites, error.site, loc, alarm.kind);
            let is_one_of_several = focus.exprs.len() + focus.places.len() > 1;
            let subject = error.message.subject().chars().filter(|own| is_one_of_several && !" ()".contains(*own));
            let words =
                format!("2 {head}{} {}", Words::of_focus(program, sites, &focus, false), String::from_iter(subject));
            if errors.iter().all(|known| known.0 != words) {
                errors.push((words, &error.message));
            }
        }
        for (index, (words, message)) in errors.into_iter().enumerate() {
            let fingerprint = self.numbered(&folder, &words, DIGITS - FOLDER_DIGITS) + &folder;
            match index {
                0 => alarm.fingerprint = fingerprint,
                _ => alarm.others.push(OtherError { message: message.to_string(), fingerprint }),
            }
        }
        let mut twins = HashMap::new();
        for context in &mut alarm.certain_in {
            let callers = context.call_stack.iter().map(|frame| &*frame.function);
            let words = format!("{} {}", context.ends_loop, callers.collect::<Vec<_>>().join(" "));
            let rank = twins.entry(words.clone()).and_modify(|rank| *rank += 1).or_insert(1);
            context.fingerprint = hash(&format!("{words} {rank}"), DIGITS / 2);
        }
    }

    fn numbered(&mut self, scope: &str, words: &str, digits: usize) -> String {
        let twins = self.twins.entry(format!("{scope}{words}")).or_default();
        *twins += 1;
        hash(&format!("{words} {twins}"), digits)
    }
}

/// A hash of as many of the innermost folders as tell a file from all others of its name that define a function.
fn folder_digits(program: &Program, path: &Path) -> String {
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let mut files: Vec<_> = program.functions.iter().filter(|own| own.body.is_some()).map(|own| own.loc.file).collect();
    files.dedup();
    let homonyms =
        files.into_iter().map(|id| &program[id]).filter(|own| own.file_name() == path.file_name() && *own != path);
    let (homonyms, own): (Vec<PathBuf>, _) = (homonyms.map(|own| real(own)).collect(), real(path));
    let shared = |other: &PathBuf| other.iter().rev().zip(own.iter().rev()).take_while(|(a, b)| a == b).count();
    match homonyms.iter().map(shared).max() {
        None => "0".repeat(FOLDER_DIGITS),
        Some(shared) => hash(&PathBuf::from_iter(own.iter().rev().take(shared + 1)).to_string_lossy(), FOLDER_DIGITS),
    }
}
