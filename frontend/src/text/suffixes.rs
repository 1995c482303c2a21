//! GCC takes `1.5d` for a constant of type `double`, and clang does not. The suffix is blanked.

use super::lexer::tokens;

/// The length of the preprocessing number that a text starts with.
fn number_length(text: &[u8]) -> usize {
    let goes_on = |pair: &&[u8]| match pair[1] {
        b'+' | b'-' => b"eEpP".contains(&pair[0]),
        byte => byte.is_ascii_alphanumeric() || b"._".contains(&byte),
    };
    1 + text.windows(2).take_while(goes_on).count()
}

/// Without its dot or a signed exponent, such a word is as likely to be pasted into a name or a hexadecimal number.
fn is_suffixed(number: &[u8]) -> bool {
    let [digits @ .., b'd' | b'D'] = number else { return false };
    digits.iter().any(|byte| b".+-".contains(byte))
        && str::from_utf8(digits).is_ok_and(|own| own.parse::<f64>().is_ok())
}

pub fn mend(text: &mut [u8]) {
    if !text.windows(2).any(|pair| matches!(pair, [b'0'..=b'9' | b'.', b'd' | b'D'])) {
        return;
    }
    let (mut suffixes, mut end) = (Vec::new(), 0);
    for start in tokens(text).into_iter().map(|token| token.span.start) {
        if start >= end && matches!(text[start..], [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) {
            end = start + number_length(&text[start..]);
            suffixes.extend(is_suffixed(&text[start..end]).then_some(end - 1));
        }
    }
    suffixes.into_iter().for_each(|at| text[at] = b' ');
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_floating_constants_lose_the_suffix() {
        let mut text = *b"1.5d+.5D*2.d/1e-3d; 0x1d 0x1e+1d 2d a2.d 1.5dd \"%3.2d\"";
        super::mend(&mut text);
        assert_eq!(&text, b"1.5 +.5 *2. /1e-3 ; 0x1d 0x1e+1d 2d a2.d 1.5dd \"%3.2d\"");
    }
}
