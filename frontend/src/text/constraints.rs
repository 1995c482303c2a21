//! Constraints of inline assembly that GCC takes and clang refuses. No assembly is run, so any register will do.

use super::lexer::tokens;

/// The constraints that an error may be about.
pub fn refused_by(message: &str) -> Vec<&str> {
    if message.starts_with("unsupported inline asm: input with type") {
        return vec!["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];
    }
    let named = message.split_once("constraint '").and_then(|(_, rest)| rest.split('\'').next());
    named.filter(|constraint| !constraint.is_empty()).into_iter().collect()
}

/// Says whether the text has changed.
pub fn mend(text: &mut [u8], constraint: &str) -> bool {
    let direction = &constraint[..usize::from(constraint.starts_with(['=', '+']))];
    let (old, new) = (format!("\"{constraint}\""), format!("\"{direction}r\""));
    if new.len() > old.len() || new == old || !text.windows(old.len()).any(|window| window == old.as_bytes()) {
        return false;
    }
    let all = tokens(text);
    let operands = all.windows(2).filter(|pair| pair[0].text == old.as_bytes() && pair[1].text == b"(");
    let spans: Vec<_> = operands.map(|pair| pair[0].span.clone()).collect();
    for span in &spans {
        text[span.clone()].copy_from_slice(format!("{new:0$}", old.len()).as_bytes());
    }
    !spans.is_empty()
}
