//! The statements of an assembly source, after the C preprocessor and the assembler's own macros and conditions.
//!
//! Included files are not read. Where a condition depends on one, both branches are kept, and marked.

use std::collections::BTreeMap;

use crate::cli::firmware::expression::{Expression, is_in_name, without_comments};

/// Far above any start-up file: how deep macros may be nested, and how many bytes all expansions may have.
const MAX_DEPTH: usize = 32;
const MAX_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, Default)]
pub struct Statement {
    pub labels: Vec<String>,
    /// In lower case. It is empty if there are only labels.
    pub mnemonic: String,
    pub operands: Vec<String>,
    /// What the first two operands compute.
    pub values: [Option<u64>; 2],
    pub line: usize,
    /// The innermost branch around it that may or may not be assembled. Each has a number of its own.
    pub branch: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taken,
    /// No branch of its condition has been taken so far.
    Waiting,
    Passed,
    Undecided(usize),
}

/// A piece of text, and its line.
type Line = (String, usize);

#[derive(Default)]
struct Expander {
    is_gnu: bool,
    has_includes: bool,
    /// The preprocessor's macros. The text of one that has parameters, or that may not be defined, is not known.
    defines: BTreeMap<String, Option<String>>,
    constants: BTreeMap<String, Option<u64>>,
    macros: BTreeMap<String, (Vec<String>, Vec<Line>)>,
    branches: Vec<Branch>,
    undecided: usize,
    bytes: usize,
    statements: Vec<Statement>,
}

/// `defines` are the `NAME` or `NAME=VALUE` of the command line. An error starts with the line.
pub fn statements(text: &str, defines: &[String], is_arm: bool) -> Result<Vec<Statement>, String> {
    let is_data = |word: &str| ["dcd", "dc32"].iter().any(|own| word.eq_ignore_ascii_case(own));
    let is_gnu = !text.lines().any(|line| line.split_whitespace().take(2).any(is_data));
    let comments: &[&str] = match (is_gnu, is_arm) {
        (true, true) => &["//", "@"],
        (true, false) => &["//"],
        (false, _) => &["//", ";"],
    };
    let text = without_comments(text, comments);
    let mut lines: Vec<Line> = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        match lines.last_mut().filter(|last| last.0.ends_with('\\')) {
            Some((last, _)) => last.replace_range(last.len() - 1.., &format!(" {line}")),
            None => lines.push((line.to_owned(), number)),
        }
    }
    let defines = defines.iter().map(|own| own.split_once('=').unwrap_or((own, "1")));
    let defines = defines.map(|(name, text)| (name.to_owned(), Some(text.to_owned()))).collect();
    let mut expander = Expander { is_gnu, defines, ..Expander::default() };
    let lines: Vec<_> = lines.into_iter().flat_map(|line| split(line, is_gnu, is_arm)).collect();
    expander.run(&lines, 0)?;
    Ok(expander.statements)
}

/// Parts a line into its statements.
fn split((text, number): Line, is_gnu: bool, is_arm: bool) -> Vec<Line> {
    if !is_gnu || text.trim_start().starts_with('#') {
        return vec![(text, number)];
    }
    let code = if is_arm { &text } else { text.split('#').next().unwrap_or_default() };
    code.split(';').map(|part| (part.to_owned(), number)).collect()
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let (word, rest) = text.split_at(text.find(|own| !is_in_name(own)).unwrap_or(text.len()));
    (word, rest.trim())
}

fn words(text: &str) -> Vec<String> {
    text.split([',', ' ', '\t']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The lines up to the one that closes a block, and those after it.
fn block<'l>(lines: &'l [Line], opens: &[&str], close: &str) -> (&'l [Line], &'l [Line]) {
    let mut depth = 1usize;
    let end = lines.iter().position(|line| {
        let word = first_word(&line.0).0.to_lowercase();
        depth = depth + usize::from(opens.contains(&&*word)) - usize::from(word == close);
        depth == 0
    });
    end.map_or((lines, &[]), |end| (&lines[..end], &lines[end + 1..]))
}

impl Expander {
    fn is_active(&self) -> bool {
        !self.branches.iter().any(|own| matches!(own, Branch::Waiting | Branch::Passed))
    }

    fn branch(&self) -> Option<usize> {
        self.branches
            .iter()
            .rev()
            .find_map(|own| if let Branch::Undecided(number) = own { Some(*number) } else { None })
    }

    /// A header or the compiler may define a name that is not known here.
    fn is_defined(&self, name: &str) -> Option<bool> {
        let may_be_built_in = name.ends_with("__") || name.starts_with("__ARM") || name.starts_with("__riscv");
        match self.defines.get(name) {
            Some(text) => text.as_ref().map(|_| true),
            None => (!self.has_includes && !may_be_built_in).then_some(false),
        }
    }

    /// Replaces the preprocessor's macros.
    fn substituted(&self, text: &str, depth: usize) -> String {
        let (mut result, mut is_tested) = (String::new(), false);
        for piece in text.split_inclusive(|own| !is_in_name(own)) {
            let name = piece.trim_end_matches(|own| !is_in_name(own));
            match self.defines.get(name).filter(|_| !is_tested && depth < 4 && result.len() < 1 << 12) {
                Some(Some(text)) => result += &(self.substituted(text, depth + 1) + &piece[name.len()..]),
                _ => result += piece,
            }
            is_tested = name == "defined" || is_tested && name.is_empty();
        }
        result
    }

    fn value(&self, text: &str) -> Option<u64> {
        let leaf =
            |leaf: &Expression| if let Expression::Name(name) = leaf { *self.constants.get(name)? } else { None };
        Expression::evaluate(text, !self.is_gnu, &leaf)
    }

    /// Follows a directive that opens, continues or closes a condition, and says whether it is one.
    fn condition(&mut self, word: &str, rest: &str, is_c: bool) -> bool {
        let leaf = |leaf: &Expression| match leaf {
            Expression::Call(_, names) => match &names[..] {
                [Expression::Name(name)] => self.is_defined(name).map(u64::from),
                _ => None,
            },
            Expression::Name(name) => self.is_defined(name).filter(|is_defined| !is_defined).map(u64::from),
            _ => None,
        };
        let is_known =
            |name| self.constants.contains_key(name).then_some(true).or((!self.has_includes).then_some(false));
        let test = match word {
            "endif" => {
                self.branches.pop();
                return true;
            }
            "else" => Some(true),
            "ifdef" | "ifndef" if is_c => self.is_defined(rest).map(|own| own == (word == "ifdef")),
            "ifdef" | "ifndef" => is_known(rest).map(|own| own == (word == "ifdef")),
            "if" | "elif" if is_c => Expression::evaluate(&self.substituted(rest, 0), true, &leaf).map(|own| own != 0),
            "if" | "ifne" | "ifeq" | "elseif" | "elif" => self.value(rest).map(|own| (own == 0) == (word == "ifeq")),
            "ifb" | "ifnb" => Some(rest.is_empty() == (word == "ifb")),
            "ifc" | "ifnc" => rest.split_once(',').map(|(a, b)| (a.trim() == b.trim()) == (word == "ifc")),
            _ if word.starts_with("if") => None,
            _ => return false,
        };
        self.undecided += 1;
        let earlier = if word.starts_with("if") { Some(Branch::Waiting) } else { self.branches.pop() };
        self.branches.extend(earlier.map(|earlier| match (earlier, test) {
            (Branch::Taken | Branch::Passed, _) => Branch::Passed,
            (Branch::Undecided(_), _) | (_, None) => Branch::Undecided(self.undecided),
            (_, Some(true)) => Branch::Taken,
            (_, Some(false)) => Branch::Waiting,
        }));
        true
    }

    fn directive(&mut self, text: &str) {
        let (word, rest) = first_word(text);
        let is_known = ["if", "ifdef", "ifndef", "elif", "else", "endif"].contains(&word);
        if is_known && self.condition(word, rest, true) || !self.is_active() {
            return;
        }
        let (name, text) = first_word(rest);
        let is_plain = self.branch().is_none() && !rest[name.len()..].starts_with('(');
        match word {
            "include" => self.has_includes = true,
            "undef" if is_plain => drop(self.defines.remove(name)),
            "define" | "undef" if !name.is_empty() => {
                drop(self.defines.insert(name.into(), is_plain.then(|| text.into())))
            }
            _ => {}
        }
    }

    /// Takes the labels off a statement. In the syntax of Keil and IAR, a word in the first column is one.
    fn labels<'t>(&self, mut text: &'t str) -> (Vec<String>, &'t str) {
        let (mut labels, mut is_first) = (Vec::new(), !self.is_gnu && text.starts_with(is_in_name));
        while let (word, rest) = first_word(text)
            && !word.is_empty()
            && (std::mem::take(&mut is_first) || rest.starts_with(':') && (self.is_gnu || rest.len() == 1))
        {
            labels.push(word.to_owned());
            text = rest.trim_start_matches(':');
        }
        (labels, text)
    }

    fn expand(&mut self, body: &[Line], arguments: &[(&str, &str)], line: usize, depth: usize) -> Result<(), String> {
        let mut arguments = arguments.to_vec();
        arguments.sort_by_key(|own| std::cmp::Reverse(own.0.len()));
        let refusal = format!("{line}: its macros are past the limit of {MAX_DEPTH} levels, or of {MAX_BYTES} bytes");
        let mut lines = Vec::new();
        self.bytes += 16;
        for (text, _) in body {
            let mut text = text.clone();
            for (name, value) in &arguments {
                self.bytes += text.len() + text.matches('\\').count() * value.len();
                (self.bytes <= MAX_BYTES).then_some(()).ok_or(&refusal)?;
                text = text.replace(&format!("\\{name}"), value);
            }
            self.bytes += text.len() + 64;
            lines.push((text.replace("\\()", ""), line));
        }
        if depth >= MAX_DEPTH || self.bytes > MAX_BYTES { Err(refusal) } else { self.run(&lines, depth + 1) }
    }

    fn run(&mut self, mut lines: &[Line], depth: usize) -> Result<(), String> {
        while let [(text, line), after @ ..] = lines {
            let line = *line;
            lines = after;
            if let Some(text) = text.trim_start().strip_prefix('#') {
                self.directive(text);
                continue;
            }
            let text = self.substituted(text, 0);
            let (mut labels, text) = self.labels(&text);
            let (word, rest) = first_word(text);
            let mut mnemonic = word.to_lowercase();
            let bare = if self.is_gnu { mnemonic.strip_prefix('.') } else { Some(mnemonic.as_str()) };
            if bare.is_some_and(|word| self.condition(word, rest, false)) || !self.is_active() {
                continue;
            }
            let mut operands: Vec<_> =
                rest.split(',').map(|own| own.trim().to_owned()).filter(|own| !own.is_empty()).collect();
            if let Some(value) = rest.strip_prefix('=') {
                (mnemonic, operands) = (".set".into(), vec![word.into(), value.trim().into()]);
            } else if mnemonic == "equ" {
                (mnemonic, operands) = (".set".into(), labels.pop().into_iter().chain(operands).collect());
            }
            let (values, branch) = ([0, 1].map(|index| self.value(operands.get(index)?)), self.branch());
            let is_expanded = self.macros.contains_key(&mnemonic) || [".macro", ".rept", ".irp"].contains(&&*mnemonic);
            if is_expanded {
                self.statements.push(Statement {
                    labels: std::mem::take(&mut labels),
                    line,
                    branch,
                    ..Statement::default()
                });
            }
            match (mnemonic.as_str(), &words(rest)[..]) {
                (".macro", [name, parameters @ ..]) => {
                    let body;
                    (body, lines) = block(lines, &[".macro"], ".endm");
                    self.macros.insert(name.to_lowercase(), (parameters.to_vec(), body.to_vec()));
                }
                (".rept" | ".irp", all) => {
                    let body;
                    (body, lines) = block(lines, &[".rept", ".irp"], ".endr");
                    if let (".irp", [name, values @ ..]) = (mnemonic.as_str(), all) {
                        values.iter().try_for_each(|value| self.expand(body, &[(name, value)], line, depth))?;
                    } else if let Some(count) = values[0] {
                        (0..count).try_for_each(|_| self.expand(body, &[], line, depth))?;
                    } else {
                        self.condition("if", "", false);
                        self.expand(body, &[], line, depth)?;
                        self.branches.pop();
                    }
                }
                (_, given) if is_expanded => {
                    let (parameters, body) = self.macros.get(&mnemonic).cloned().unwrap_or_default();
                    let given = if operands.len() > 1 { &operands } else { given };
                    let arguments = parameters.iter().enumerate().map(|(index, parameter)| {
                        let default = parameter.split_once('=').map_or("", |own| own.1);
                        (first_word(parameter).0, given.get(index).map_or(default, String::as_str))
                    });
                    self.expand(&body, &arguments.collect::<Vec<_>>(), line, depth)?;
                }
                _ => {
                    self.has_includes |= [".include", "include", "get"].contains(&&*mnemonic);
                    if let (".set" | ".equ", [name, _]) = (mnemonic.as_str(), &operands[..]) {
                        self.constants.insert(name.clone(), values[1].filter(|_| branch.is_none()));
                    }
                    self.statements.push(Statement { labels, mnemonic, operands, values, line, branch });
                }
            }
        }
        Ok(())
    }
}
