//! What a cell is called in the source: the members and the elements that lead to it.

use sextant_ir::{Program, TypeId, TypeKind};

use crate::objects::base::{Base, BaseKind};
use crate::objects::bases::{BaseInfo, Bases};
use crate::objects::block::Key;

/// Visits the members and the elements that lead to a bit of a type.
fn descend<'p>(program: &'p Program, mut ty: TypeId, mut at: u64, mut visit: impl FnMut(Result<&'p str, u64>)) {
    loop {
        match &program[ty].kind {
            TypeKind::Array { element, .. } if program[*element].size > 0 => {
                let stride = program[*element].size * 8;
                visit(Err(at / stride));
                (ty, at) = (*element, at % stride);
            }
            TypeKind::Record(record) => {
                let before = record.fields.iter().rev().filter(|field| field.bit_offset <= at);
                let Some(field) = before.max_by_key(|field| field.bit_offset) else { return };
                visit(Ok(&field.name));
                (ty, at) = (field.ty, at - field.bit_offset);
            }
            _ => return,
        }
    }
}

/// The same in an object. An allocated block holds any number of its type.
pub(crate) fn descend_object(program: &Program, info: &BaseInfo, at: u64, visit: impl FnMut(Result<&str, u64>)) {
    if let Some(ty) = info.ty {
        let is_repeated = matches!(info.kind, BaseKind::Heap { .. }) && program[ty].size > 0;
        descend(program, ty, if is_repeated { at % (program[ty].size * 8) } else { at }, visit);
    }
}

/// The members and the elements that lead to a bit of an object, as in `.next[1]`.
pub fn field_name(program: &Program, bases: &Bases, base: Base, at: u64) -> String {
    let mut name = String::new();
    descend_object(program, &bases[base], at, |step| match step {
        Ok("") => {}
        Ok(field) => name += &format!(".{field}"),
        Err(index) => name += &format!("[{index}]"),
    });
    name
}

pub(crate) fn cell_name(program: &Program, bases: &Bases, (base, key): (Base, Key)) -> String {
    let name = bases.name(program, base).replace('`', "");
    match key {
        Key::Slot(at) | Key::View(at) => name + &field_name(program, bases, base, at),
        Key::Size => format!("the size of {name}"),
        Key::Written => format!("the number of written elements of {name}"),
        Key::Terminator => format!("the length of the string in {name}"),
        Key::NullEnd => format!("the position of the null pointer in {name}"),
        Key::Sentinel => format!("the position of a zero in {name}"),
        Key::Filled(_) => format!("the number of filled elements of {name}"),
        Key::Island(_) => format!("an end of the written part of {name}"),
        Key::Ceiling(_) => format!("the greatest element of {name}"),
        Key::Total(..) => format!("the sum of the elements of {name}"),
        Key::Prefix(_) | Key::Newest(_) => format!("the filled elements of {name}"),
        Key::Swept(..) | Key::SweptBytes(_) | Key::SweepDepth(_) => {
            format!("the number of rewritten elements of {name}")
        }
        Key::Sweep(..) => format!("the rewritten elements of {name}"),
        Key::Summary(_) => name + "[]",
    }
}
