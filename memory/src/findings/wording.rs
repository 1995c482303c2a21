//! How the message of an alarm names what it is about.

use sextant_channels::Facts;
use sextant_channels::value::IntRange;
use sextant_ir::{Expr, Place, Program, Root, Space};

/// What a message is about.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Place(&'a Place),
    /// What a pointer points to.
    Pointer(&'a Expr),
    Named(&'a str),
    /// What an argument points to, for a function that takes it to be in a memory other than RAM.
    PointerInto(Space, Option<&'a Expr>),
}

impl Subject<'_> {
    /// The memory that an access to it goes to.
    pub fn space(&self) -> Space {
        match self {
            Subject::Place(Place { space, .. }) | Subject::PointerInto(space, _) => *space,
            _ => Space::Data,
        }
    }

    pub fn object(&self, program: &Program) -> String {
        match self {
            Subject::Place(place) => format!("`{}`", program.place_text(place)),
            Subject::Pointer(pointer) | Subject::PointerInto(_, Some(pointer)) => {
                format!("the memory at `{}`", program.expr_text(pointer))
            }
            Subject::Named(name) => (*name).to_owned(),
            Subject::PointerInto(_, None) => "what an argument in the `va_list` points to".to_owned(),
        }
    }

    pub fn address(&self, program: &Program) -> String {
        match self {
            Subject::Pointer(pointer) | Subject::PointerInto(_, Some(pointer)) => {
                format!("`{}`", program.expr_text(pointer))
            }
            _ => format!("the address of {}", self.object(program)),
        }
    }

    pub fn pointer(&self, program: &Program) -> String {
        match self {
            Subject::Place(Place { root: Root::Deref { pointer, .. }, .. }) => {
                format!("`{}`", program.expr_text(pointer))
            }
            _ => self.address(program),
        }
    }
}

/// "it is 3" or "it is in [0, 9]".
pub(super) fn it_is(facts: &Facts) -> String {
    match facts {
        Facts::Int(ints) => {
            ints.range.as_exact().map_or_else(|| format!("it is in {}", ints.range), |v| format!("it is {v}"))
        }
        Facts::Float(range) => range.as_exact().map_or_else(|| format!("it is in {range}"), |v| format!("it is {v:?}")),
    }
}

pub(crate) fn brief(range: IntRange) -> String {
    range.as_exact().map_or_else(|| range.to_string(), |value| value.to_string())
}
