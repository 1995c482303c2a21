//! Keeps text that came from the input from steering the terminal.

use std::borrow::Cow;

/// Control codes, line separators, and the marks that reorder the text around them.
pub fn is_control(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Spells out every control code but the tab, so that the result is one line.
pub fn escape(text: &str) -> Cow<'_, str> {
    escape_except(text, &['\t'])
}

/// Like [`escape`], but keeps line feeds.
pub fn escape_lines(text: &str) -> Cow<'_, str> {
    escape_except(text, &['\t', '\n'])
}

fn escape_except<'a>(text: &'a str, kept: &[char]) -> Cow<'a, str> {
    let is_escaped = |c: char| is_control(c) && !kept.contains(&c);
    if !text.contains(is_escaped) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_escaped(c) {
            escaped.extend(c.escape_unicode());
        } else {
            escaped.push(c);
        }
    }
    Cow::Owned(escaped)
}
