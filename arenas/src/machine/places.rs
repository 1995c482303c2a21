//! From a place to an address, with the checks of its indexes, and from an address to the bytes of an object.

use sextant_channels::value::IntRange;
use sextant_ir::{AlarmKind, Loc, Place, Root, Space, Step as PathStep, TypeId, TypeKind};

use super::{Machine, addresses, lifetime, sharing};
use crate::context::{Step, Stop};
use crate::numbers::Form;
use crate::regions::layout;
use crate::state::value::{Base, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    /// A write that a `const` object allows.
    Initialize,
}

/// Some bytes that are inside their object.
#[derive(Clone)]
pub struct Span {
    pub base: Base,
    pub offset: Form,
    pub length: Form,
    /// Where the struct or the pointer starts that they are a part of, and the types that it may have.
    pub header: Option<(Form, Vec<TypeId>)>,
}

/// Where an access that has passed its checks goes.
#[expect(clippy::large_enum_variant, reason = "it is never stored, and mostly is the large one")]
pub enum Target {
    Object(Span),
    /// A fixed address, or an object that something else may change at any time.
    Outside,
}

/// A pointer, and the steps from it.
struct Path {
    pointer: Value,
    bytes: Form,
    /// Less than a byte.
    bit: u64,
    /// The bytes before the first member.
    outer: Form,
}

fn walk(m: &mut Machine, place: &Place, is_address: bool) -> Step<Path> {
    let pointer = match &place.root {
        Root::Variable(variable) => Value::Address(Base::Variable(*variable), 0.into()),
        Root::Deref { pointer, .. } => m.evaluate(pointer)?,
    };
    let (mut bytes, mut bits, mut outer) = (Form::default(), 0, None);
    for step in &place.steps {
        match step {
            PathStep::Field { bit_offset, .. } => {
                outer.get_or_insert_with(|| bytes.clone());
                bits += bit_offset;
            }
            PathStep::Index { index, stride, length } => {
                let index = m.evaluate_number(index)?;
                match length.map(i128::from) {
                    Some(length) if is_address => _ = m.check(&index, IntRange::new(0, length), place.loc),
                    Some(length) => m.require(&index, IntRange::new(0, length - 1), place.loc)?,
                    None => {}
                }
                bytes.add_scaled((*stride).into(), &index);
            }
        }
    }
    Ok(Path {
        pointer,
        outer: outer.unwrap_or_else(|| bytes.clone()),
        bytes: &bytes + i128::from(bits / 8),
        bit: bits % 8,
    })
}

pub fn address(m: &mut Machine, place: &Place) -> Step<Value> {
    let path = walk(m, place, true)?;
    match (&place.root, place.steps.first(), &path.pointer) {
        // The old spelling of `offsetof`.
        (Root::Deref { pointer, .. }, Some(PathStep::Field { .. }), Value::Number(start))
            if pointer.is_literal()
                && start.as_constant() == Some(0)
                && path.bytes.terms.is_empty()
                && path.bytes.constant >= 0 =>
        {
            Ok(Value::Number(path.bytes))
        }
        _ => addresses::moved(m, path.pointer, &path.bytes, place.loc),
    }
}

/// The types that an access may show the header of a chunk to have.
fn header_types(m: &Machine, place: &Place) -> Vec<TypeId> {
    let program = m.cx.program;
    let field = place.steps.iter().find_map(|step| match step {
        PathStep::Field { bit_offset, name, .. } => Some((&**name, *bit_offset)),
        PathStep::Index { .. } => None,
    });
    let fits = |ty: &TypeId| match (&program[*ty].kind, field) {
        (TypeKind::Record(record), Some(field)) => {
            record.fields.iter().any(|own| (own.name.as_str(), own.bit_offset) == field)
        }
        _ => *ty == place.ty,
    };
    let is_bare_link = field.is_none() && matches!(program[place.ty].kind, TypeKind::Pointer { .. });
    m.cx.regions.headers.iter().copied().filter(fits).chain(is_bare_link.then_some(place.ty)).collect()
}

/// Whether something but the program may see or change what is accessed.
pub fn is_volatile(m: &Machine, place: &Place, target: &Target) -> bool {
    match target {
        Target::Object(Span { base: Base::Variable(own), .. }) if m.cx.environment.is_steady(*own) => false,
        Target::Object(_) => place.is_volatile,
        Target::Outside => true,
    }
}

/// Checks an access of `width` bits. It also gives the bit of the first byte at which that starts.
pub fn locate(m: &mut Machine, place: &Place, width: u64, access: Access) -> Step<(Target, u64)> {
    let Path { pointer, bytes, bit, outer } = walk(m, place, false)?;
    if let (Root::Deref { align: align @ 2.., .. }, Value::Address(base, offset)) = (&place.root, &pointer)
        && m.cx.environment.checks(AlarmKind::Misaligned)
        && !addresses::is_aligned(m, *base, offset, (*align).into())
    {
        m.cx.doubt(place.loc);
    }
    if place.space != Space::Data {
        m.cx.doubt(place.loc);
    }
    let target = check(m, &pointer, &bytes, i128::from((bit + width).div_ceil(8)).into(), access, place.loc)?;
    let unit = place
        .unit
        .map(|own| [u64::from(own.before).saturating_sub(bit), own.bits.into()].map(|own| own.div_ceil(8).into()));
    let mut target = sharing::touch(m, target, unit, access, place.loc)?;
    let is_volatile = is_volatile(m, place, &target);
    match (&mut target, &pointer) {
        _ if is_volatile && access == Access::Read => target = Target::Outside,
        (Target::Object(span), Value::Address(base, offset))
            if access != Access::Read && !m.cx.regions.of(*base).is_empty() =>
        {
            span.header = Some((offset + &outer, header_types(m, place)));
        }
        _ => {}
    }
    Ok((target, bit))
}

/// Checks an access to `length` bytes that lie `shift` past a pointer.
pub fn check(m: &mut Machine, pointer: &Value, shift: &Form, length: Form, access: Access, loc: Loc) -> Step<Target> {
    let Value::Address(base, offset) = pointer else {
        m.cx.doubt(loc);
        if pointer.as_constant().is_none() {
            m.cx.sharing.note_unseen_read();
        }
        return match pointer.as_constant() {
            Some(0) if !m.cx.environment.has_device_at_null() => Err(Stop::Unreachable),
            None if access != Access::Read => m.cx.refuse("a write goes through a pointer that is not known"),
            _ => Ok(Target::Outside),
        };
    };
    let (base, offset, program) = (*base, offset + shift, m.cx.program);
    let Some(size) = addresses::size(m, base) else { return m.cx.refuse("an object of unknown size is accessed") };
    m.require(&offset, IntRange::NON_NEGATIVE, loc)?;
    m.require(&(&(&size - &offset) - &length), IntRange::NON_NEGATIVE, loc)?;
    if let Base::Variable(variable) = base {
        let own = &program[variable];
        let is_const = access == Access::Write && (own.is_read_only || layout::has_const_members(program, own.ty));
        let is_foreign = m.cx.is_foreign(variable);
        if is_const || is_foreign || own.space != Space::Data {
            m.cx.doubt(loc);
        }
        if is_foreign {
            return Ok(Target::Outside);
        }
        lifetime::begin(m, variable);
    }
    Ok(Target::Object(Span { base, offset, length, header: None }))
}
