//! The message of an alarm: a claim, and the values that it quotes.
//!
//! The values stay numbers until the report is made, so that they are joined over all the visits that fail.

use std::fmt;

use sextant_channels::Facts;
use sextant_channels::value::{FloatRange, IntRange};

use crate::findings::alarms::Failure;
use crate::findings::wording::{brief, it_is};

#[derive(Clone, Debug, PartialEq)]
pub enum Figures {
    None,
    Value(Facts),
    /// A value that is quoted only if the failure is not certain, since the claim then says what it is.
    Divisor(Facts),
    Operands(Vec<FloatRange>),
    Offset(Facts),
    /// `size` is that of the member, if the offsets count from the start of one.
    Access {
        lengths: IntRange,
        offsets: IntRange,
        size: Option<i128>,
    },
    /// Those that a pointer may have.
    Addresses(IntRange),
    /// The hull of addresses that were each exact.
    Undeclared(IntRange),
}

#[derive(Clone, Debug)]
pub struct Message {
    /// As a possible failure words it. Two messages with one claim quote the same things.
    claim: String,
    /// As a certain one does, while all that were joined are certain.
    certain: Option<String>,
    pub figures: Figures,
    remark: String,
    lead: String,
}

impl From<String> for Message {
    fn from(claim: String) -> Message {
        Message { claim, certain: None, figures: Figures::None, remark: String::new(), lead: String::new() }
    }
}

impl Message {
    pub fn new(failure: Failure, figures: Figures, claim: impl Fn(Failure) -> String) -> Message {
        let certain = (failure == Failure::Certain).then(|| claim(failure));
        Message { claim: claim(Failure::Possible), certain, figures, remark: String::new(), lead: String::new() }
    }

    /// Adds what comes after the figures.
    pub fn with_remark(self, remark: String) -> Message {
        Message { remark, ..self }
    }

    /// Adds what comes before the claim.
    pub fn with_lead(self, lead: String) -> Message {
        Message { lead, ..self }
    }

    /// The first code that its claim quotes, which tells the operations of one site apart.
    pub fn subject(&self) -> &str {
        self.claim.split('`').nth(1).unwrap_or("")
    }

    /// Makes it true of another failure too, if that has the same claim.
    pub(super) fn join(&mut self, other: Message) {
        if let Some(figures) = (self.claim == other.claim).then(|| self.figures.join(&other.figures)).flatten() {
            self.figures = figures;
            self.certain = other.certain.and(self.certain.take());
            if self.remark.is_empty() {
                self.remark = other.remark;
            }
        }
    }
}

impl Figures {
    fn join(&self, other: &Figures) -> Option<Figures> {
        use Figures::*;
        let facts = |a: &Facts, b: &Facts| (std::mem::discriminant(a) == std::mem::discriminant(b)).then(|| a.join(b));
        Some(match (self, other) {
            (None, None) => None,
            (Value(a), Value(b)) => Value(facts(a, b)?),
            (Divisor(a), Divisor(b)) => Divisor(facts(a, b)?),
            (Offset(a), Offset(b)) => Offset(facts(a, b)?),
            (Operands(a), Operands(b)) if a.len() == b.len() => {
                Operands(a.iter().zip(b).map(|(a, b)| a.join(*b)).collect())
            }
            (&Access { lengths, offsets, size }, &Access { lengths: more, offsets: further, size: theirs })
                if size == theirs =>
            {
                Access { lengths: lengths.join(more), offsets: offsets.join(further), size }
            }
            (Addresses(a), Addresses(b)) => Addresses(a.join(*b)),
            (Undeclared(a), Undeclared(b)) => Undeclared(a.join(*b)),
            _ => return Option::None,
        })
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.lead)?;
        out.write_str(self.certain.as_ref().unwrap_or(&self.claim))?;
        match &self.figures {
            Figures::None => {}
            Figures::Divisor(_) if self.certain.is_some() => {}
            Figures::Value(facts) | Figures::Divisor(facts) => write!(out, ": {}", it_is(facts))?,
            Figures::Operands(all) => {
                write!(out, " for operands in {}", Vec::from_iter(all.iter().map(ToString::to_string)).join(" and "))?
            }
            Figures::Offset(facts) => write!(out, "; as to its offset, {}", it_is(facts))?,
            Figures::Access { lengths, offsets, size } => {
                write!(out, ": the access is of {} bytes at offset {}", brief(*lengths), brief(*offsets))?;
                size.iter().try_for_each(|size| write!(out, " of its {size}"))?
            }
            Figures::Addresses(range) => write!(out, ": its address is in {}", hexadecimal(*range))?,
            Figures::Undeclared(range) if range.lo == range.hi => {
                write!(out, " at {}, which is no declared device address", hexadecimal(*range))?
            }
            Figures::Undeclared(range) => write!(out, " at undeclared device addresses in {}", hexadecimal(*range))?,
        }
        out.write_str(&self.remark)
    }
}

fn hexadecimal(range: IntRange) -> String {
    let [lo, hi] =
        [range.lo, range.hi].map(|own| format!("{}{:#x}", if own < 0 { "-" } else { "" }, own.unsigned_abs()));
    if lo == hi { lo } else { format!("[{lo}, {hi}]") }
}
