//! Astrée writes a range as `[low, high]`, which no macro can take apart. The brackets are blanked, so that the bounds
//! are plain arguments of the macros in `annotations.h`.

use super::lexer::{closing, tokens};

const PREFIX: &[u8] = b"__ASTREE_";

pub fn mend(text: &mut [u8]) {
    if !text.windows(PREFIX.len()).any(|window| window == PREFIX) {
        return;
    }
    let original = text.to_vec();
    let all = tokens(&original);
    for (index, _) in all.iter().enumerate().filter(|(_, token)| token.text.starts_with(PREFIX)) {
        let rest = &all[index + 1..];
        let arguments = &rest[..closing(rest).unwrap_or(0)];
        // What follows the variables names the domains that are to be logged.
        if all[index].text.ends_with(b"log_vars") {
            let domains =
                arguments.iter().skip_while(|token| token.text != b";").take_while(|token| token.text != b")");
            domains.for_each(|token| text[token.span.clone()].fill(b' '));
        }
        for open in (1..arguments.len()).filter(|&at| arguments[at].text == b"[") {
            if let (b"," | b";", Some(length)) = (arguments[open - 1].text, closing(&arguments[open..])) {
                text[arguments[open].span.start] = b' ';
                text[arguments[open + length].span.start] = b' ';
                let separators = arguments[open - 1..open + length].iter().filter(|token| token.text == b";");
                separators.for_each(|separator| text[separator.span.start] = b',');
            }
        }
    }
}
