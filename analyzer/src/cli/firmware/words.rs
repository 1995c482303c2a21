//! Command lines as text: those of a compilation database, and response files.

use std::path::Path;

use sextant_report::text::Diagnostic;

/// Response files name each other no deeper than this, unless they form a cycle.
const MAX_NESTING: u32 = 16;

/// Splits as a shell does, except that a backslash before an ordinary character stays, as in a Windows path.
pub fn split(text: &str) -> Result<Vec<String>, &'static str> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        let specials = if quote.is_some() { "\"\\$`" } else { "\"\\$`' \n()<>&|;*?#[]{}!~" };
        match (character, quote) {
            ('\\', None | Some('"')) if characters.peek().is_some_and(|&next| specials.contains(next)) => {
                word.get_or_insert_default().extend(characters.next().filter(|&next| next != '\n'));
            }
            _ if quote == Some(character) => quote = None,
            ('"' | '\'', None) => (word, quote) = (word.or(Some(String::new())), Some(character)),
            (_, None) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    if quote.is_some() { Err("a quotation mark is not closed") } else { Ok(words) }
}

/// Puts the words of each `@file` in its place.
pub fn expand(words: Vec<String>, folder: &Path) -> Result<Vec<String>, Diagnostic> {
    expand_nested(words, folder, 0)
}

fn expand_nested(words: Vec<String>, folder: &Path, depth: u32) -> Result<Vec<String>, Diagnostic> {
    let mut all = Vec::new();
    for word in words {
        let Some(path) = word.strip_prefix('@').map(|name| folder.join(name)) else {
            all.push(word);
            continue;
        };
        let refuse = |cause| Diagnostic::error(format!("in the response file `{}`: {cause}", path.display()));
        if depth == MAX_NESTING {
            return Err(refuse("it includes itself"));
        }
        all.extend(expand_nested(split(&super::read(&path, "response file")?).map_err(refuse)?, folder, depth + 1)?);
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn quotes_and_backslashes_are_read_as_build_systems_write_them() {
        let words = split(r#"cc -DA=\"x\ y\" "-I/a b" '-DB="c"' -IC:\sdk\inc -DE="" "#).unwrap();
        assert_eq!(words, ["cc", r#"-DA="x y""#, "-I/a b", r#"-DB="c""#, r"-IC:\sdk\inc", "-DE="]);
        assert!(split("cc \"a").is_err());
    }
}
