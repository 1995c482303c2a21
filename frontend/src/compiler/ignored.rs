//! The pragmas and attributes that the user's compiler obeys and clang passes over.
//!
//! They are found by clang's warnings, so those in branches that the preprocessor drops do not count.

use serde::{Deserialize, Serialize};

use crate::clang::{Location, Unit};

/// A pragma or an attribute that may change what the program means, and is not followed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ignored {
    /// `file:line:column`.
    pub place: String,
    /// In lower case, and without underscores around it.
    pub name: String,
    /// The contents of its strings, or if it has a word or no string, its other tokens.
    pub arguments: Vec<String>,
    /// Whether the arguments were strings.
    pub is_quoted: bool,
}

const NAMES: &str =
    "optimize target scalar_storage_order hardbool gcc_struct copy at fp float_control fp_contract bitfields";
/// No list of arguments is followed further.
const MOST_TOKENS: usize = 64;

/// The tokens after the one at `start`, to the end of its brackets, or of its line if it has none.
fn arguments<'u>(unit: &'u Unit, start: Location<'u>) -> Vec<String> {
    let mut tokens = start.tokens(unit).take(MOST_TOKENS).peekable();
    let line = tokens.next().map(|token| token.1);
    // The scope of `gnu::name`.
    if tokens.next_if(|token| token.0.starts_with(':')).is_some() {
        while tokens.next_if(|token| token.0 != "(" && token.0 != "]").is_some() {}
    }
    let (is_bracketed, mut depth) = (tokens.peek().is_some_and(|token| token.0 == "("), 0);
    let is_inside = |(text, own_line): &(String, u32)| {
        depth += i32::from(text == "(") - i32::from(text == ")");
        if is_bracketed { depth > 0 } else { Some(*own_line) == line }
    };
    tokens.take_while(is_inside).map(|token| token.0).filter(|text| text != "(" && text != ",").collect()
}

/// The name of the attribute that a warning says clang does not know.
pub fn unknown_attribute(message: &str) -> Option<String> {
    let name = message.strip_prefix("unknown attribute '")?.split('\'').next()?.rsplit(':').next()?;
    Some(name.trim_matches('_').to_lowercase())
}

pub fn ignored(unit: &Unit) -> Vec<Ignored> {
    let read = |(location, message): (Location, String)| {
        let name = match unknown_attribute(&message) {
            Some(name) => name,
            None if message.starts_with("unknown pragma") => location.tokens(unit).next()?.0.to_lowercase(),
            None => return None,
        };
        let name = Some(name).filter(|name| NAMES.split(' ').any(|own| own == name))?;
        let mut arguments = arguments(unit, location);
        let is_string = |token: &String| token.starts_with('"');
        let is_word = |token: &String| token.starts_with(|first: char| first.is_alphabetic() || first == '_');
        // A word may be the parameter of a macro, whose arguments then stand where it is used.
        if location.is_in_macro() && arguments.iter().any(is_word) {
            let used = location.expanded().map_or(Vec::new(), |at| self::arguments(unit, at.location(unit)));
            if used.iter().any(is_string) {
                arguments.retain(|token| !is_word(token));
                arguments.extend(used);
            }
        }
        // A word among the strings may be a macro for any other.
        let is_quoted = arguments.iter().any(is_string) && !arguments.iter().any(is_word);
        arguments.retain(|token| is_string(token) == is_quoted);
        let arguments = arguments.iter().map(|token| token.trim_matches('"').to_owned()).collect();
        Some(Ignored { place: location.describe()?, name, arguments, is_quoted })
    };
    unit.warnings().into_iter().filter_map(read).collect()
}
