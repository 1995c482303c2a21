//! The integer expressions of linker scripts, of assemblers and of the preprocessor, and a cursor to read them with.

/// Far above any real expression. It bounds the depth of every recursion over one.
const MAX_OPERANDS: u32 = 400;

/// Binary operators, from those that bind least.
type Levels = &'static [&'static [&'static str]];

const C: Levels = &[
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<=", ">=", "<", ">"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
const GNU_AS: Levels = &[
    &["||"],
    &["&&"],
    &["==", "!=", "<=", ">=", "<", ">"],
    &["+", "-"],
    &["|", "^", "&"],
    &["*", "/", "%", "<<", ">>"],
];
/// One that starts with another comes before it.
const OPERATORS: &[&str] =
    &["||", "&&", "==", "!=", "<=", ">=", "<<", ">>", "|", "^", "&", "<", ">", "+", "-", "*", "/", "%"];
/// Any other name before a bracket is a symbol, as in `.stack TOP (NOLOAD) :`.
const FUNCTIONS: &str = "ABSOLUTE ADDR ALIGN ALIGNOF ASSERT BLOCK CONSTANT DATA_SEGMENT_ALIGN DATA_SEGMENT_END \
    DATA_SEGMENT_RELRO_END DEFINED LENGTH LOADADDR LOG2CEIL MAX MIN NEXT ORIGIN SEGMENT_START SIZEOF defined";

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(u64),
    Name(String),
    Call(String, Vec<Expression>),
    Binary(&'static str, Box<Expression>, Box<Expression>),
    Choice(Box<[Expression; 3]>),
}

impl Expression {
    /// The value of all of a text, where `leaf` gives that of each name and call. It has the operators of C, or else
    /// those of GNU as.
    pub fn evaluate(text: &str, is_c: bool, leaf: &dyn Fn(&Expression) -> Option<u64>) -> Option<u64> {
        let mut cursor = Cursor::new(text);
        let expression = cursor.choice(if is_c { C } else { GNU_AS }, &mut 0).ok()?;
        cursor.rest().is_empty().then(|| expression.value(leaf))?
    }

    fn value(&self, leaf: &dyn Fn(&Expression) -> Option<u64>) -> Option<u64> {
        match self {
            Expression::Number(number) => Some(*number),
            Expression::Name(_) | Expression::Call(..) => leaf(self),
            Expression::Binary(op, left, right) => match (*op, left.value(leaf), right.value(leaf)) {
                ("&&", Some(0), _) | ("&&", _, Some(0)) => Some(0),
                ("||", Some(1..), _) | ("||", _, Some(1..)) => Some(1),
                (_, left, right) => apply(op, left?, right?),
            },
            Expression::Choice(parts) => parts[if parts[0].value(leaf)? != 0 { 1 } else { 2 }].value(leaf),
        }
    }
}

pub fn apply(op: &str, left: u64, right: u64) -> Option<u64> {
    Some(match op {
        "||" => (left != 0 || right != 0).into(),
        "&&" => (left != 0 && right != 0).into(),
        "==" => (left == right).into(),
        "!=" => (left != right).into(),
        "<=" => (left <= right).into(),
        ">=" => (left >= right).into(),
        "<" => (left < right).into(),
        ">" => (left > right).into(),
        "<<" => left.checked_shl(right.try_into().ok()?)?,
        ">>" => left.checked_shr(right.try_into().ok()?)?,
        "|" => left | right,
        "^" => left ^ right,
        "&" => left & right,
        "+" => left.wrapping_add(right),
        "-" => left.wrapping_sub(right),
        "*" => left.wrapping_mul(right),
        "/" => left.checked_div(right)?,
        _ => left.checked_rem(right)?,
    })
}

pub fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '.' | '$')
}

fn number(word: &str) -> Option<u64> {
    let word = word.to_ascii_lowercase();
    let word = word.trim_end_matches(['u', 'l']);
    let scaled = [('k', 1 << 10), ('m', 1 << 20)].into_iter().find_map(|own| Some((word.strip_suffix(own.0)?, own.1)));
    let (word, scale) = scaled.unwrap_or((word, 1));
    let (digits, radix) = match word.strip_prefix("0x").or(word.strip_suffix('h')) {
        Some(digits) => (digits, 16),
        None => word.strip_prefix("0b").map_or((word, if word.starts_with('0') { 8 } else { 10 }), |own| (own, 2)),
    };
    u64::from_str_radix(digits, radix).ok()?.checked_mul(scale)
}

/// A place in a text without comments. It passes over white space, and an error is only its cause.
#[derive(Clone, Copy)]
pub struct Cursor<'t> {
    text: &'t str,
    at: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str) -> Cursor<'t> {
        Cursor { text, at: 0 }
    }

    pub fn rest(&self) -> &'t str {
        self.text[self.at..].trim_start()
    }

    pub fn line(&self) -> usize {
        self.text[..self.text.len() - self.rest().len()].matches('\n').count() + 1
    }

    pub fn take(&mut self, length: usize) -> &'t str {
        let rest = self.rest();
        self.at = self.text.len() - rest.len() + length;
        &rest[..length]
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.rest().starts_with(token) && !self.take(token.len()).is_empty()
    }

    pub fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) { Ok(()) } else { Err(self.lacks(&format!("`{token}`"))) }
    }

    pub fn lacks(&self, what: &str) -> String {
        match self.rest().split_whitespace().next() {
            Some(word) => format!("expected {what}, and found `{}`", word.chars().take(40).collect::<String>()),
            None => format!("expected {what}, and the file ends"),
        }
    }

    /// A quoted text, or the longest run of such characters. It may be empty.
    pub fn word(&mut self, is_in: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        match rest.strip_prefix('"').and_then(|inside| inside.find('"')) {
            Some(length) => &self.take(length + 2)[1..=length],
            None => self.take(rest.find(|own| !is_in(own)).unwrap_or(rest.len())),
        }
    }

    /// With the operators of C.
    pub fn expression(&mut self) -> Result<Expression, String> {
        self.choice(C, &mut 0)
    }

    fn choice(&mut self, levels: Levels, operands: &mut u32) -> Result<Expression, String> {
        let test = self.binary(levels, 0, operands)?;
        if !self.eat("?") {
            return Ok(test);
        }
        let then = self.choice(levels, operands)?;
        self.expect(":")?;
        Ok(Expression::Choice([test, then, self.choice(levels, operands)?].into()))
    }

    fn binary(&mut self, levels: Levels, least: usize, operands: &mut u32) -> Result<Expression, String> {
        let mut left = self.operand(levels, operands)?;
        // After a fill value, the name of a section may follow.
        while let Some(op) =
            OPERATORS.iter().find(|op| self.rest().starts_with(**op) && !self.rest().starts_with("/DIS"))
            && let Some(level) = levels.iter().position(|own| own.contains(op)).filter(|level| *level >= least)
        {
            self.take(op.len());
            left = Expression::Binary(op, left.into(), self.binary(levels, level + 1, operands)?.into());
        }
        Ok(left)
    }

    fn operand(&mut self, levels: Levels, operands: &mut u32) -> Result<Expression, String> {
        *operands += 1;
        if *operands > MAX_OPERANDS {
            return Err(format!("an expression has more operands than the limit of {MAX_OPERANDS}"));
        }
        for (sign, op, left) in [("-", "-", 0), ("+", "+", 0), ("!", "==", 0), ("~", "^", u64::MAX)] {
            if self.eat(sign) {
                return Ok(Expression::Binary(
                    op,
                    Expression::Number(left).into(),
                    self.operand(levels, operands)?.into(),
                ));
            }
        }
        if self.eat("(") {
            let inner = self.choice(levels, operands)?;
            return self.expect(")").map(|()| inner);
        }
        let is_quoted = self.rest().starts_with('"');
        let word = self.word(is_in_name);
        if word == "defined" && !self.rest().starts_with('(') {
            return Ok(Expression::Call(word.into(), vec![Expression::Name(self.word(is_in_name).into())]));
        }
        if FUNCTIONS.split_whitespace().any(|own| own == word) && self.eat("(") {
            let mut arguments = vec![self.choice(levels, operands)?];
            while self.eat(",") {
                arguments.push(self.choice(levels, operands)?);
            }
            return self.expect(")").map(|()| Expression::Call(word.into(), arguments));
        }
        match word.chars().next() {
            _ if is_quoted && !word.is_empty() => Ok(Expression::Name(word.into())),
            Some('0'..='9') => number(word).map(Expression::Number).ok_or(format!("`{word}` is no number")),
            Some(_) => Ok(Expression::Name(word.into())),
            None => Err(self.lacks("an expression")),
        }
    }
}

/// Blanks the comments of C, and those that one of `starts` opens until the end of the line. Lines stay.
pub fn without_comments(mut text: &str, starts: &[&str]) -> String {
    let mut kept = String::new();
    while let Some(first) = text.chars().next() {
        let line = || text.find('\n').unwrap_or(text.len());
        let (length, is_kept) = match first {
            _ if text.starts_with("/*") => (text[2..].find("*/").map_or(text.len(), |end| end + 4), false),
            _ if starts.iter().any(|start| text.starts_with(start)) => (line(), false),
            '"' => (text[1..line()].find('"').map_or(1, |end| end + 2), true),
            '\\' if text.starts_with("\\@") => (2, true),
            _ => (first.len_utf8(), true),
        };
        match is_kept {
            true => kept.push_str(&text[..length]),
            false => kept.extend(" ".chars().chain(text[..length].chars().filter(|own| *own == '\n'))),
        }
        text = &text[length..];
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_bind_as_in_their_language() {
        let value = |text, is_c| Expression::evaluate(text, is_c, &|_| None);
        assert_eq!([true, false].map(|is_c| value("1 << 2 + 1", is_c)), [Some(8), Some(5)]);
        assert_eq!(value("(8K - 0x10) / 010 + (2 > 1 ? 1M : x) + -1 + ~0", true), Some(1022 + (1 << 20) - 2));
        assert_eq!(["x && 0", "x || 0", "1 / 0", "1 +"].map(|text| value(text, true)), [Some(0), None, None, None]);
    }
}
