//! Turns the deserializer's messages into advice.

use sextant_report::text::Diagnostic;

pub fn diagnose(message: &str) -> Diagnostic {
    let Some((key, valid)) = unknown_key(message) else {
        return Diagnostic::error(in_toml_terms(message));
    };
    let mut diagnostic = Diagnostic::error(format!("unknown name `{key}`"));
    let key = key.to_lowercase().replace('_', "-");
    // Reversed, so that the first of equally near names wins.
    let nearest = valid.iter().rev().max_by(|a, b| likeness(&key, a).total_cmp(&likeness(&key, b)));
    if let Some(nearest) = nearest {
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
