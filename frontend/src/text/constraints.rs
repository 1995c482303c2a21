//! Constraints and clobbers of inline assembly that GCC takes and clang refuses. No assembly is run, so any register will do.

use super::lexer::{Token, closing, tokens};

/// The constraints that an error may be about.
pub fn refused_by(message: &str) -> Vec<&str> {
    if message.starts_with("unsupported inline asm: input with type") {
        return vec!["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];
    }
    let named = message.split_once("constraint '").or(message.split_once("unknown register name '"));
    let named = named.and_then(|(_, rest)| rest.split('\'').next());
    named.filter(|constraint| !constraint.is_empty()).into_iter().collect()
}

/// Says whether the text has changed.
pub fn mend(text: &mut [u8], name: &str) -> bool {
    mend_operands(text, name) | mend_clobbers(text, name)
}

/// Such as `"vfpcc"` in older releases of CMSIS. Only a clobber of memory means anything to the analysis.
fn mend_clobbers(text: &mut [u8], register: &str) -> bool {
    let (old, new) = (format!("\"{register}\""), "\"cc\"");
    if new.len() > old.len() || new == old || !text.windows(old.len()).any(|window| window == old.as_bytes()) {
        return false;
    }
    let (all, mut spans) = (tokens(text), Vec::new());
    // The keyword may be a macro, so a statement is known by the colons that stand directly in its parentheses.
    for start in (0..all.len()).filter(|&at| all[at].text == b"(") {
        let inside = &all[start..=start + closing(&all[start..]).unwrap_or(0)];
        let is_listed = |token: &&Token| token.text == b"," || token.text.starts_with(b"\"");
        let clobbers: Vec<_> = inside.iter().rev().skip(1).take_while(is_listed).collect();
        let (before, colons) =
            (inside.iter().rev().nth(clobbers.len() + 1), inside.iter().filter(|own| own.text == b":"));
        if before.is_some_and(|own| own.text == b":")
            && colons.count() >= 3
            && inside.iter().all(|own| own.text != b"?")
        {
            spans.extend(clobbers.iter().filter(|own| own.text == old.as_bytes()).map(|own| own.span.clone()));
        }
    }
    spans.iter().for_each(|span| text[span.clone()].copy_from_slice(format!("{new:0$}", old.len()).as_bytes()));
    !spans.is_empty()
}

fn mend_operands(text: &mut [u8], constraint: &str) -> bool {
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
