//! The commands of a GNU linker script that bear on addresses.

use crate::cli::firmware::expression::{Cursor, Expression, is_in_name, without_comments};

/// GNU ld nests files no deeper. The number in all is far above that of any real script.
const MAX_NESTING: usize = 10;
const MAX_FILES: usize = 256;
const SECTION_TYPES: &[&str] = &["NOLOAD", "READONLY", "DSECT", "COPY", "INFO", "OVERLAY", "TYPE"];

pub enum Command {
    Region {
        name: String,
        /// `None` if it has no attributes.
        is_writable: Option<bool>,
        origin: Expression,
        length: Expression,
    },
    Alias {
        alias: String,
        region: String,
    },
    /// One that is only provided gives way to an earlier one.
    Assign {
        name: String,
        value: Expression,
        is_provided: bool,
    },
    Section(Section),
    /// Input sections that match a pattern, of all files or only of some.
    Input {
        patterns: Vec<String>,
        is_of_all: bool,
    },
    /// Bytes that the script itself gives.
    Data(u64),
}

#[derive(Default)]
pub struct Section {
    pub name: String,
    pub address: Option<Expression>,
    pub align: Option<Expression>,
    pub load_address: Option<Expression>,
    pub region: Option<String>,
    pub load_region: Option<String>,
    pub body: Vec<Command>,
}

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    File,
    Memory,
    Sections,
    Section,
}

/// Gives the name to show and the text of a file that a script includes.
pub type Include<'a> = &'a dyn Fn(&str) -> Result<(String, String), String>;

struct Parser<'a> {
    include: Include<'a>,
    depth: usize,
    files: usize,
    /// The innermost file's error, with its place.
    located: Option<String>,
}

/// An error starts with the file and the line.
pub fn parse(name: &str, text: &str, include: Include) -> Result<Vec<Command>, String> {
    Parser { include, depth: 0, files: 0, located: None }.file(name, text, Scope::File)
}

fn is_in_word(character: char) -> bool {
    !character.is_whitespace() && !"(){};,".contains(character)
}

fn name(cursor: &mut Cursor) -> Result<String, String> {
    match cursor.word(|own| is_in_word(own) && !":=>".contains(own)) {
        "" => Err(cursor.lacks("a name")),
        word => Ok(word.into()),
    }
}

/// What stands between a pair of brackets, of which the first comes next.
fn bracketed<'t>(cursor: &mut Cursor<'t>, open: char, close: char) -> Result<&'t str, String> {
    if !cursor.rest().starts_with(open) {
        return Err(cursor.lacks(&format!("`{open}`")));
    }
    let (mut depth, mut is_quoted) = (0usize, false);
    let end = cursor.rest().find(|own| {
        is_quoted ^= own == '"';
        depth = depth + usize::from(own == open && !is_quoted) - usize::from(own == close && !is_quoted);
        depth == 0
    });
    let end = end.ok_or(format!("this `{open}` is not closed"))?;
    Ok(&cursor.take(end + 1)[1..end])
}

fn argument(cursor: &mut Cursor) -> Result<Expression, String> {
    cursor.expect("(")?;
    let value = cursor.expression()?;
    cursor.expect(")").map(|()| value)
}

fn assignment(cursor: &mut Cursor, is_provided: bool) -> Result<Option<Command>, String> {
    let mut ahead = *cursor;
    let name = ahead.word(is_in_name).to_owned();
    let op = ["+", "-", "*", "/", "<<", ">>", "&", "|", ""].into_iter().find(|op| ahead.eat(&format!("{op}=")));
    let Some(op) = op.filter(|_| !name.is_empty()) else { return Ok(None) };
    *cursor = ahead;
    let value = match (op, cursor.expression()?) {
        ("", value) => value,
        (op, value) => Expression::Binary(op, Expression::Name(name.clone()).into(), value.into()),
    };
    Ok(Some(Command::Assign { name, value, is_provided }))
}

fn region(cursor: &mut Cursor, name: String) -> Result<Command, String> {
    let attributes = if cursor.rest().starts_with('(') { bracketed(cursor, '(', ')')? } else { "" };
    cursor.expect(":")?;
    let mut field = |what: &str, spellings: [&str; 3]| {
        cursor.eat(",");
        let lack = cursor.lacks(what);
        spellings.contains(&cursor.word(is_in_name)).then_some(()).ok_or(lack)?;
        cursor.expect("=")?;
        cursor.expression()
    };
    let (origin, length) = (field("`ORIGIN`", ["ORIGIN", "org", "o"])?, field("`LENGTH`", ["LENGTH", "len", "l"])?);
    let is_writable = attributes.split('!').next().filter(|own| !own.is_empty()).map(|own| own.contains(['w', 'W']));
    Ok(Command::Region { name, is_writable, origin, length })
}

/// From a description such as `KEEP(*crt.o(SORT(.a.*) .b))`. A word before a bracket is a keyword or names files.
fn input(description: &str) -> Command {
    let (mut cursor, mut patterns, mut is_of_all) = (Cursor::new(description), Vec::new(), true);
    while let Some(next) = cursor.rest().chars().next() {
        match cursor.word(is_in_word) {
            "" => drop(cursor.eat(&next.to_string())),
            "EXCLUDE_FILE" | "INPUT_SECTION_FLAGS" => drop(bracketed(&mut cursor, '(', ')')),
            word if cursor.rest().trim_start_matches(')').starts_with('(') => {
                is_of_all &= word == "*" || word.chars().all(|own| own.is_ascii_uppercase() || own == '_');
            }
            word => patterns.push(word.to_owned()),
        }
    }
    Command::Input { patterns, is_of_all }
}

impl Parser<'_> {
    fn file(&mut self, name: &str, text: &str, scope: Scope) -> Result<Vec<Command>, String> {
        let text = without_comments(text, &[]);
        let mut cursor = Cursor::new(&text);
        self.commands(&mut cursor, scope, false)
            .map_err(|cause| self.located.get_or_insert_with(|| format!("{name}:{}: {cause}", cursor.line())).clone())
    }

    fn commands(&mut self, cursor: &mut Cursor, scope: Scope, is_braced: bool) -> Result<Vec<Command>, String> {
        let mut all = Vec::new();
        if is_braced {
            cursor.expect("{")?;
        }
        loop {
            match cursor.rest().chars().next() {
                None | Some('}') if is_braced => return cursor.expect("}").map(|()| all),
                None => return Ok(all),
                Some(';' | ',') => drop(cursor.take(1)),
                Some('#') => {
                    let line = cursor.rest().lines().next().unwrap_or_default();
                    if ["if", "include", "define"].iter().any(|word| line[1..].trim_start().starts_with(word)) {
                        return Err("it is meant for the C preprocessor".into());
                    }
                    cursor.take(line.len());
                }
                Some(_) => self.command(cursor, scope, &mut all)?,
            }
        }
    }

    fn command(&mut self, cursor: &mut Cursor, scope: Scope, all: &mut Vec<Command>) -> Result<(), String> {
        if let Some(command) = assignment(cursor, false)? {
            all.push(command);
            return Ok(());
        }
        let word = match scope {
            Scope::Section if !cursor.rest().starts_with(['(', ')', '{']) => cursor.word(is_in_word).to_owned(),
            _ => name(cursor)?,
        };
        match (word.as_str(), scope) {
            ("INCLUDE", _) => {
                (self.depth, self.files) = (self.depth + 1, self.files + 1);
                if self.depth > MAX_NESTING || self.files > MAX_FILES {
                    return Err(format!(
                        "`INCLUDE` is past the limit of {MAX_NESTING} levels, or of {MAX_FILES} files"
                    ));
                }
                let (name, text) = (self.include)(cursor.word(is_in_word))?;
                all.extend(self.file(&name, &text, scope)?);
                self.depth -= 1;
            }
            ("PROVIDE" | "PROVIDE_HIDDEN" | "HIDDEN", _) => {
                cursor.expect("(")?;
                all.push(assignment(cursor, word != "HIDDEN")?.ok_or_else(|| cursor.lacks("an assignment"))?);
                cursor.expect(")")?;
            }
            ("MEMORY", Scope::File) => all.extend(self.commands(cursor, Scope::Memory, true)?),
            ("SECTIONS", Scope::File) => all.extend(self.commands(cursor, Scope::Sections, true)?),
            ("PHDRS" | "VERSION", Scope::File) => drop(bracketed(cursor, '{', '}')?),
            ("INSERT" | "OVERLAY", _) => return Err(format!("`{word}` is not followed")),
            ("REGION_ALIAS", Scope::File) => {
                cursor.expect("(")?;
                let alias = name(cursor)?;
                cursor.expect(",")?;
                all.push(Command::Alias { alias, region: name(cursor)? });
                cursor.expect(")")?;
            }
            (_, Scope::File) if word.ends_with("COMMON_ALLOCATION") || word == "FORCE_GROUP_ALLOCATION" => {}
            ("ASSERT" | "ENTRY" | "FILL", _) | (_, Scope::File) => drop(bracketed(cursor, '(', ')')?),
            (_, Scope::Memory) => all.push(region(cursor, word)?),
            (_, Scope::Sections) => all.push(Command::Section(self.section(cursor, word)?)),
            ("CONSTRUCTORS" | "CREATE_OBJECT_SYMBOLS", Scope::Section) => {}
            ("BYTE" | "SHORT" | "LONG" | "QUAD" | "SQUAD", Scope::Section) => {
                bracketed(cursor, '(', ')')?;
                let power = ["BYTE", "SHORT", "LONG"].iter().position(|own| *own == word).unwrap_or(3);
                all.push(Command::Data(1 << power));
            }
            (_, Scope::Section) => {
                let mut description = word;
                while cursor.rest().starts_with('(') {
                    description += &format!("({})", bracketed(cursor, '(', ')')?);
                }
                all.push(input(&description));
            }
        }
        Ok(())
    }

    fn section(&mut self, cursor: &mut Cursor, own_name: String) -> Result<Section, String> {
        let mut section = Section { name: own_name, ..Section::default() };
        let mut ahead = *cursor;
        let has_type = ahead.eat("(") && SECTION_TYPES.contains(&ahead.word(is_in_name));
        if !has_type && !cursor.rest().starts_with(':') {
            section.address = Some(cursor.expression()?);
        }
        if cursor.rest().starts_with('(') {
            bracketed(cursor, '(', ')')?;
        }
        cursor.expect(":")?;
        loop {
            let lack = cursor.lacks("`{`");
            match cursor.word(is_in_name) {
                "" => break,
                "AT" => section.load_address = Some(argument(cursor)?),
                "ALIGN" => section.align = Some(argument(cursor)?),
                "SUBALIGN" => drop(argument(cursor)?),
                "ALIGN_WITH_INPUT" | "ONLY_IF_RO" | "ONLY_IF_RW" => {}
                _ => return Err(lack),
            }
        }
        section.body = self.commands(cursor, Scope::Section, true)?;
        loop {
            let mut ahead = *cursor;
            if ahead.eat("AT") && ahead.eat(">") {
                *cursor = ahead;
                section.load_region = Some(name(cursor)?);
            } else if cursor.eat(">") {
                section.region = Some(name(cursor)?);
            } else if cursor.eat(":") {
                name(cursor)?;
            } else if cursor.eat("=") {
                cursor.expression()?;
            } else {
                return Ok(section);
            }
        }
    }
}
