//! Turns the deserializer's messages into advice.

use sextant_report::text::Diagnostic;

use super::Config;

pub fn diagnose(message: &str) -> Diagnostic {
    let Some((key, valid)) = unknown_key(message) else {
        return Diagnostic::error(in_toml_terms(message));
    };
    let mut diagnostic = Diagnostic::error(format!("unknown name `{key}`"));
    let key = key.to_lowercase().replace('_', "-");
    // Reversed, so that the first of equally near names wins.
    let nearest = valid.iter().rev().max_by(|a, b| likeness(&key, a).total_cmp(&likeness(&key, b)));
    if let Some(home) = home_of(&key).filter(|_| !valid.contains(&key.as_str())) {
        diagnostic = diagnostic.help(home);
    } else if let Some(nearest) = nearest {
        diagnostic = diagnostic.help(format!("the nearest valid name is `{nearest}`"));
    }
    if valid.len() > 1 {
        let lines: Vec<_> = valid.chunks(6).map(|names| names.join(", ")).collect();
        diagnostic = diagnostic.note(format!("valid here: {}", lines.join(",\n")));
    }
    diagnostic
}

/// Serde hands over the valid names only inside its message. Reading them there saves a second list of every key.
fn unknown_key(message: &str) -> Option<(&str, Vec<&str>)> {
    let (key, expected) = message.strip_prefix("unknown field `")?.rsplit_once("`, expected ")?;
    Some((key, expected.split('`').skip(1).step_by(2).collect()))
}

/// Where a key belongs, if it is valid in another section.
fn home_of(key: &str) -> Option<String> {
    // The empty key is valid nowhere, so its refusal lists the keys that are.
    let keys_under = |prefix: &str| -> Vec<String> {
        let refusal = toml::from_str::<Config>(&format!("{prefix}'' = 0")).err();
        let valid = refusal.as_ref().and_then(|error| unknown_key(error.message()));
        valid.into_iter().flat_map(|(_, names)| names).map(String::from).collect()
    };
    let top = keys_under("");
    if top.iter().any(|name| name == key) {
        return Some(format!("`{key}` belongs at the top level, before the first `[section]`"));
    }
    let section = top.iter().find(|section| keys_under(&format!("{section}.")).iter().any(|name| name == key))?;
    Some(format!("`{key}` belongs in `[{section}]`: its full name is `{section}.{key}`"))
}

/// Advice on a line that is not TOML, for the causes that are hard to see.
pub fn syntax_help(line: &str) -> Option<&'static str> {
    if line.contains(|c: char| !c.is_ascii() && c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')) {
        Some("this line holds a no-break or invisible space: replace it with a plain one")
    } else if line.contains(['\u{2018}', '\u{2019}', '\u{201c}', '\u{201d}']) {
        Some("this line holds curly quotes: replace them with straight ones")
    } else if line.contains('\\') {
        Some("write paths with `/`: between double quotes, a backslash starts an escape")
    } else {
        None
    }
}

/// The first measure sees slips of the finger, the second sees words that are left out or swapped.
fn likeness(key: &str, name: &str) -> f64 {
    strsim::normalized_damerau_levenshtein(key, name) + strsim::sorensen_dice(key, name)
}

fn in_toml_terms(message: &str) -> String {
    const TERMS: [(&str, &str); 8] = [
        ("expected u64", "expected a whole number from 0 to 2^64 - 1"),
        ("expected f64", "expected a number"),
        ("expected a boolean", "expected `true` or `false`"),
        ("expected a sequence", "expected an array in `[ ]`"),
        ("expected a map", "expected a table"),
        ("invalid type: sequence", "invalid type: array"),
        ("invalid type: map", "invalid type: table"),
        ("missing field", "missing key"),
    ];
    TERMS.iter().fold(message.to_owned(), |message, (rust, toml)| message.replace(rust, toml))
}
