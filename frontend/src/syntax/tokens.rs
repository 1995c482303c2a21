//! Tokens of the text that clang prints for a declaration, which has no comments, macros or directives.

/// Splits into words, numbers, quoted literals, `...` and single characters.
pub fn tokenize(text: &str) -> Vec<&str> {
    let is_word = |character: char| character.is_alphanumeric() || matches!(character, '_' | '$');
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' | '\'' => quoted_length(rest.as_bytes()),
            '.' if rest.starts_with("...") => 3,
            '0'..='9' => rest.find(|next| !is_word(next) && next != '.').unwrap_or(rest.len()),
            _ if is_word(first) => rest.find(|next| !is_word(next)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    tokens
}

fn quoted_length(text: &[u8]) -> usize {
    let mut index = 1;
    while index < text.len() && text[index] != text[0] {
        index += if text[index] == b'\\' { 2 } else { 1 };
    }
    text.len().min(index + 1)
}

fn nesting_change(token: &str) -> isize {
    isize::from(matches!(token, "(" | "[" | "{")) - isize::from(matches!(token, ")" | "]" | "}"))
}

/// What stands between the bracket that `tokens` starts with and its partner.
pub fn bracketed<'a, 't>(tokens: &'a [&'t str]) -> &'a [&'t str] {
    let mut depth = 0;
    let end = tokens.iter().position(|token| {
        depth += nesting_change(token);
        depth <= 0
    });
    tokens.get(1..end.unwrap_or(0)).unwrap_or_default()
}

/// Splits at each `separator` that is outside all brackets.
pub fn split<'a, 't>(tokens: &'a [&'t str], separator: &str) -> Vec<&'a [&'t str]> {
    let mut depth = 0;
    let is_separator = |token: &&str| {
        depth += nesting_change(token);
        depth == 0 && *token == separator
    };
    tokens.split(is_separator).collect()
}
