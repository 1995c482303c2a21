//! What a drawing of a graph says of the stack.

use sextant_memory::objects::base::Base;

use super::definition::Side;
use super::layout::{self, NEXT};
use super::{is_followed, parts};
use crate::calls::Boundary;
use crate::graph::edges::Pointer;
use crate::graph::names::Role;
use crate::graph::segment::LENGTH;
use crate::orders::dot::how_many;
use crate::rewriting::rewriter::Rewriter;

/// Its attributes in the DOT language and its label, if it is of the stack.
pub(crate) fn of_vertex(r: &mut Rewriter, base: Base) -> Option<(&'static str, String)> {
    match r.role(base)? {
        Role::Frame => {
            let caller = layout::return_point(r, base).caller;
            Some(("shape=box, style=dotted", format!("a pending call of {}", r.m.cx.program[caller].name)))
        }
        Role::Stack => {
            let (length, rules) = (r.get(base, LENGTH), parts::rules(r, base).len());
            let calls = how_many(r.m.facts(length).range());
            Some(("shape=box3d, style=\"bold,dotted\"", format!("{calls} pending calls\\ninferred rules: {rules}")))
        }
        _ if is_followed(r.m.cx) && base == Boundary::of(r.m.cx).anchor => {
            Some(("shape=plaintext", "the stack".into()))
        }
        _ => None,
    }
}

pub(crate) fn of_pointer(r: &Rewriter, pointer: &Pointer) -> Option<String> {
    let cx = &*r.m.cx;
    let name = match r.role(pointer.holder)? {
        Role::Frame if pointer.at == NEXT => "caller",
        Role::Frame => {
            let mut variables = layout::return_point(r, pointer.holder).variables.iter().enumerate();
            let (_, &(local, _)) = variables.find(|own| layout::variable_at(own.0) == pointer.at)?;
            return Some(cx.bases.name(cx.program, local));
        }
        Role::Stack if pointer.is_mention => "from its layers",
        Role::Stack if pointer.at < layout::wire_at(Side::Bottom, 0) => "from its top",
        Role::Stack => "from its bottom",
        _ => return None,
    };
    Some(name.to_owned())
}
