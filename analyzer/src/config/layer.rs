//! The file and the flags that override it.
//!
//! Each layer is a piece of TOML. It is validated alone, so that an error names the line or the flag that is at
//! fault, and a flag is read by the very code that reads the file.

use std::fs;
use std::ops::Range;
use std::path::Path;

use serde::Deserialize;
use sextant_report::text::{Diagnostic, Excerpt, Position};
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use super::{Config, decode::decode, suggest};

/// Far above any real configuration. It stops a wrong path, such as a firmware image, from being parsed.
const LARGEST_FILE: u64 = 64 << 20;

pub struct Layer {
    text: String,
    origin: Origin,
}

enum Origin {
    File(String),
    /// The flag as it was typed, and how many dotted parts its key has.
    Flag {
        spelling: String,
        depth: usize,
    },
}

impl Layer {
    pub fn file(path: &Path) -> Result<Layer, Diagnostic> {
        let name = path.display().to_string();
        let refuse = |cause: String| Diagnostic::error(format!("cannot read the configuration `{name}`: {cause}"));
        let mut bytes = Vec::new();
        fs::File::open(path)
            .and_then(|file| std::io::copy(&mut std::io::Read::take(file, LARGEST_FILE + 1), &mut bytes))
            .map_err(|error| refuse(error.to_string()))?;
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(refuse(format!("it is larger than {} MB", LARGEST_FILE >> 20)));
        }
        let text = decode(&bytes).map_err(|content| refuse(format!("it holds {content}, not TOML")))?;
        Ok(Layer::text(&name, text))
    }

    /// A file that is already read.
    pub fn text(name: &str, text: String) -> Layer {
        Layer { text, origin: Origin::File(name.into()) }
    }

    /// The key of `KEY=VALUE`, and its value in TOML. One word that is not TOML is a string, since shells strip quotes.
    pub fn split(assignment: &str) -> Result<(&str, String), Diagnostic> {
        // A quoted key may hold `=`, so the key ends at the first one that leaves it whole.
        let Some((at, _)) = assignment.match_indices('=').find(|own| key_depth(&assignment[..own.0]).is_some()) else {
            return Err(Diagnostic::error(format!("`--set {assignment}` is not of the form KEY=VALUE"))
                .help("for example `--set environment.max-ticks=1000`"));
        };
        let (key, value) = (&assignment[..at], assignment[at + 1..].trim());
        let is_word = !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "_-.:/".contains(c));
        Ok((key, if is_word && DeValue::parse(value).is_err() { quote(value) } else { value.to_owned() }))
    }

    /// `--set KEY=VALUE`.
    pub fn set(assignment: &str) -> Result<Layer, Diagnostic> {
        let (key, value) = Layer::split(assignment)?;
        let (spelling, depth) = (format!("--set {assignment}"), key_depth(key).expect("it was split after a key"));
        // Parsed alone, so that a line feed in the value cannot bring in keys that would then be ignored.
        let refusal = DeValue::parse(&value).err();
        let layer = Layer { text: format!("{key} = {value}"), origin: Origin::Flag { spelling, depth } };
        refusal.map_or(Ok(()), |error| Err(layer.diagnose(&error)))?;
        Ok(layer)
    }

    /// `--enable NAME` or `--disable NAME`.
    pub fn domain(name: &str, enabled: bool) -> Layer {
        let spelling = format!("--{} {name}", if enabled { "enable" } else { "disable" });
        Layer {
            text: format!("domains.{}.enabled = {enabled}", quote(name)),
            origin: Origin::Flag { spelling, depth: 3 },
        }
    }

    /// The file or the flag that holds a string at this span, and the line there.
    pub fn place_of(&self, text: &Spanned<String>) -> Option<(String, u32)> {
        let written = DeValue::parse(self.text.get(text.span())?).ok()?;
        let (Origin::File(name) | Origin::Flag { spelling: name, .. }) = &self.origin;
        let line = self.text[..text.span().start].matches('\n').count() as u32 + 1;
        (written.get_ref().as_str() == Some(text.get_ref())).then(|| (name.clone(), line))
    }

    /// The text as TOML, whatever its keys.
    pub fn syntax(&self) -> Result<DeTable<'_>, Diagnostic> {
        Ok(DeTable::parse(&self.text).map_err(|error| self.diagnose_syntax(&error))?.into_inner())
    }

    /// The text as something other than a configuration.
    pub(super) fn decode_as<T: serde::de::DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        self.syntax()?;
        toml::from_str(&self.text)
            .map_err(|error: toml::de::Error| self.locate(Diagnostic::error(error.message()), error.span()))
    }

    fn parse(&self) -> Result<DeTable<'_>, Diagnostic> {
        let table = self.syntax()?;
        self.validate(&table).map(|()| table)
    }

    /// Checks that a table of this layer's text is a configuration.
    pub fn validate(&self, table: &DeTable<'_>) -> Result<(), Diagnostic> {
        // The version goes first: a newer file is likely to have keys that are unknown here.
        let version = table.iter().filter(|(key, _)| key.get_ref() == "version");
        let version = version.map(|(key, value)| (key.clone(), value.clone())).collect();
        for part in [version, table.clone()] {
            deserialize(part).map_err(|error| self.diagnose(&error))?;
        }
        if let Some(span) = table.iter().find_map(|(key, value)| undecoded(key, value)) {
            let diagnostic = Diagnostic::error("this text is not UTF-8").help("save the file as UTF-8");
            return Err(self.locate(diagnostic, Some(span)));
        }
        Ok(())
    }

    fn diagnose(&self, error: &toml::de::Error) -> Diagnostic {
        self.locate(suggest::diagnose(error.message()), error.span())
    }

    fn diagnose_syntax(&self, error: &toml::de::Error) -> Diagnostic {
        let before = error.span().and_then(|span| self.text.get(..span.start));
        let line = before.and_then(|before| self.text.lines().nth(before.matches('\n').count()));
        line.and_then(suggest::syntax_help).into_iter().fold(self.diagnose(error), Diagnostic::help)
    }

    pub fn locate(&self, diagnostic: Diagnostic, span: Option<Range<usize>>) -> Diagnostic {
        match (&self.origin, span) {
            (Origin::File(file), Some(span)) => {
                let bytes = self.text.as_bytes();
                let before = &bytes[..span.start.min(bytes.len())];
                let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
                let text = bytes[start..].split(|&byte| byte == b'\n').next().unwrap_or_default();
                let offset = before.len() - start;
                diagnostic.at(Position {
                    file: file.clone(),
                    line: before.iter().filter(|&&byte| byte == b'\n').count() + 1,
                    column: offset + 1,
                    excerpt: Some(Excerpt::new(text, offset..offset + span.len())),
                })
            }
            (Origin::File(name) | Origin::Flag { spelling: name, .. }, _) => {
                Diagnostic { message: format!("in `{name}`: {}", diagnostic.message), ..diagnostic }
            }
        }
    }
}

/// Later layers override earlier ones. A flag replaces the whole value of its key, and keeps the keys around it.
pub fn combine<'a>(layers: impl IntoIterator<Item = &'a Layer>) -> Result<Config, Diagnostic> {
    deserialize(merged(DeTable::new(), layers)?).map_err(|error| suggest::diagnose(error.message()))
}

pub(super) fn merged<'a>(
    mut settings: DeTable<'a>,
    layers: impl IntoIterator<Item = &'a Layer>,
) -> Result<DeTable<'a>, Diagnostic> {
    for layer in layers {
        let depth = match layer.origin {
            Origin::File(_) => usize::MAX,
            Origin::Flag { depth, .. } => depth,
        };
        merge(&mut settings, layer.parse()?, depth);
    }
    Ok(settings)
}

fn deserialize(table: DeTable<'_>) -> Result<Config, toml::de::Error> {
    Config::deserialize(Deserializer::from(Spanned::new(0..0, table)))
}

fn merge<'a>(settings: &mut DeTable<'a>, layer: DeTable<'a>, depth: usize) {
    for (key, value) in layer {
        let span = value.span();
        match (settings.get_mut(&key).map(Spanned::get_mut), value.into_inner()) {
            (Some(DeValue::Table(old)), DeValue::Table(new)) if depth > 1 => merge(old, new, depth - 1),
            (_, value) => {
                settings.insert(key, Spanned::new(span, value));
            }
        }
    }
}

/// The number of dotted parts of `key`, if it is a TOML key.
fn key_depth(key: &str) -> Option<usize> {
    let text = format!("{key} = 0");
    let root = DeTable::parse(&text).ok().filter(|root| !key.contains('\n') && !root.get_ref().is_empty())?;
    Some(std::iter::successors(Some(root.get_ref()), |table| table.values().next()?.get_ref().as_table()).count())
}

/// A string in TOML.
pub fn quote(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\U{:08x}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escape)))
}

/// The first key or string that holds a byte which could not be decoded. Guessing its code page could name the wrong
/// file or variable.
fn undecoded(key: &Spanned<toml::de::DeString<'_>>, value: &Spanned<DeValue<'_>>) -> Option<Range<usize>> {
    match value.get_ref() {
        _ if key.get_ref().contains(char::REPLACEMENT_CHARACTER) => Some(key.span()),
        DeValue::String(text) => text.contains(char::REPLACEMENT_CHARACTER).then(|| value.span()),
        DeValue::Array(items) => items.iter().find_map(|item| undecoded(key, item)),
        DeValue::Table(table) => table.iter().find_map(|(key, value)| undecoded(key, value)),
        _ => None,
    }
}
