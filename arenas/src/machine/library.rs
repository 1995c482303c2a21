//! The functions with no body that the analysis knows, and what it takes any other to do.

use sextant_channels::value::IntRange;
use sextant_ir::{CLibrary, Call, Callee, FuncId, Operand, Program, Scalar, TypeId, TypeKind};

use super::places::{self, Access, Span, Target};
use super::references::{self, Reference};
use super::{Machine, access, addresses, expressions, focus, lifetime, sharing, transfer};
use crate::context::{Step, Stop};
use crate::numbers::Form;
use crate::regions::layout;
use crate::state::Holder;
use crate::state::cells::Cells;
use crate::state::heap::{Chunk, Encoding, Role};
use crate::state::value::{Base, Fill, Value};

/// They keep a state of their own, and touch the program's only through their arguments.
const HARMLESS: [&str; 3] = ["rand", "strlen", "strcmp"];
/// So do these where the program does not supply the drivers of the streams.
const PRINTING: [&str; 3] = ["printf", "puts", "putchar"];
const HARMLESS_PREFIXES: [&str; 3] = ["__VERIFIER_nondet_", "__sextant_partition_", "__sextant_assert_shape"];

/// Carries out a call, and gives its result if that is a scalar.
pub fn call(m: &mut Machine, function: FuncId, call: &Call) -> Step<Value> {
    let (own, mut values) = (&m.cx.program[function], Vec::new());
    let name = own.name.strip_prefix("__builtin_").unwrap_or(&own.name);
    for argument in &call.arguments {
        let Operand::Scalar(expr) = &argument.value else {
            return m.cx.refuse("a struct is given to a function with no body");
        };
        values.push(m.evaluate(expr)?);
    }
    let is_stateless = m.cx.environment.is_stateless(function) && !own.promises.is_irregular;
    let is_harmless = !m.cx.environment.is_described(function)
        && (HARMLESS.contains(&name)
            || PRINTING.contains(&name) && m.cx.program.target.library == CLibrary::Glibc
            || HARMLESS_PREFIXES.iter().any(|prefix| name.starts_with(prefix)));
    let is_integer = |index: usize| matches!(m.cx.program.scalar(call.arguments[index].ty), Some(Scalar::Int(_)));
    match (name, &values[..]) {
        _ if own.never_returns && !name.contains("jmp") => {
            m.cx.doubt(m.cx.loc);
            Err(Stop::Unreachable)
        }
        _ if !is_stateless && !is_harmless => m.cx.refuse("a function is called that it has no model of"),
        (_, []) if is_plain_mask(m, function, call) => Ok(Value::Unknown),
        ("__sextant_range_int", [Value::Number(low), Value::Number(high)]) => {
            m.require(&(high - low), IntRange::NON_NEGATIVE, m.cx.loc)?;
            let any = m.fresh(IntRange::new(m.range(low)?.lo, m.range(high)?.hi))?;
            m.state.numbers.assume_at_most(low, &any)?;
            m.state.numbers.assume_at_most(&any, high)?;
            Ok(Value::Number(any))
        }
        ("memset", [to, byte, length]) if is_integer(2) => {
            let contents = Cells::new(byte.fill().min(Fill::Unknown));
            copy(m, to, length, |_, _| Ok(contents))
        }
        ("memcpy" | "memmove", [to, from, length]) if is_integer(2) => copy(m, to, length, |m, length| {
            if name == "memcpy" && may_overlap(m, [to, from], length) {
                m.cx.doubt(m.cx.loc);
            }
            let source = reach(m, from, length, Access::Read)?;
            transfer::get(m, &source)
        }),
        ("sbrk", [Value::Number(increment)]) => move_break(m, increment),
        ("__sextant_assert_shape", [_, head]) if m.cx.environment.asserts_list(call) => {
            // It reads the nodes with no access, so nothing tells whether a handler changes them meanwhile.
            if !is_list(m, head) || !m.cx.care.handlers.is_empty() {
                m.cx.doubt(m.cx.loc);
            }
            Ok(Value::Unknown)
        }
        _ => {
            m.cx.doubt(m.cx.loc);
            let is_observer = name.starts_with("__sextant_");
            let program = m.cx.program;
            if call.arguments.iter().any(|own| matches!(program.scalar(own.ty), Some(Scalar::Pointer { .. }))) {
                m.cx.sharing.note_unseen_read();
            }
            for (argument, value) in
                call.arguments.iter().zip(&values).filter(|own| !is_observer && !only_reads(program, own.0.ty))
            {
                hand_over(m, value, program.scalar(argument.ty).expect("it is no aggregate"))?;
            }
            Ok(Value::Unknown)
        }
    }
}

/// Whether a call with no arguments does nothing but change which handlers may run.
fn is_plain_mask(m: &Machine, function: FuncId, call: &Call) -> bool {
    m.cx.environment.is_about_interrupts(function)
        && !m.cx.environment.is_described(function)
        && matches!(call.callee, Callee::Direct(_))
        && m.cx.program.signature(function).parameters.is_empty()
}

/// Checks an access to the bytes from a pointer on.
fn reach(m: &mut Machine, pointer: &Value, length: &Form, access: Access) -> Step<Target> {
    let target = places::check(m, pointer, &0.into(), length.clone(), access, m.cx.loc)?;
    sharing::touch(m, target, None, access, m.cx.loc)
}

fn copy(
    m: &mut Machine,
    to: &Value,
    length: &Value,
    source: impl FnOnce(&mut Machine, &Form) -> Step<Cells>,
) -> Step<Value> {
    let length = expressions::number(m, length, m.cx.program.target.size())?;
    m.require(&length, IntRange::NON_NEGATIVE, m.cx.loc)?;
    let target = reach(m, to, &length, Access::Write)?;
    let contents = source(m, &length)?;
    match target {
        Target::Object(span) if m.is_positive(&length)? => transfer::put(m, &span, &contents)?,
        Target::Outside if contents.fill_of(&(0..u64::MAX)) != Fill::Zero => {
            return m.cx.refuse("bytes are copied to a device or to what a handler shares");
        }
        _ => {}
    }
    Ok(to.clone())
}

fn may_overlap(m: &Machine, pointers: [&Value; 2], length: &Form) -> bool {
    let [Value::Address(ours, left), Value::Address(theirs, right)] = pointers else { return true };
    ours == theirs && focus::may_meet(m, *ours, [left, length], [right, length])
}

/// `sbrk` fails, or gives the bytes that follow those of its last call.
fn move_break(m: &mut Machine, increment: &Form) -> Step<Value> {
    let region = m.cx.regions.of(Base::Break)[0];
    if !m.state.numbers.proves(increment, IntRange::NON_NEGATIVE) {
        return m.cx.refuse("`sbrk` may take memory back");
    }
    if !m.cx.care.handlers.is_empty() {
        return m.cx.refuse("handlers may use what `sbrk` gives");
    }
    m.cx.has_break = true;
    let start = m.state.break_size.clone();
    if m.is_positive(increment)? {
        if m.cx.environment.may_allocation_fail() && m.either()? {
            return Ok(Value::constant((1 << m.cx.program.target.pointer_bits) - 1));
        }
        m.state.break_size = &start + increment;
        m.assume(&m.state.break_size.clone(), IntRange::at_most(m.cx.regions[region].bytes.end.into()))?;
        let cells = Cells::new(Fill::Unknown);
        m.state.chunks.push(Chunk { region, role: Role::Raw, start: start.clone(), size: increment.clone(), cells });
    }
    Ok(Value::Address(Base::Break, start))
}

/// Whether the links of the nodes from a pointer on lead to null.
fn is_list(m: &Machine, head: &Value) -> bool {
    let program = m.cx.program;
    let Value::Address(base, offset) = head else { return head.as_constant() == Some(0) };
    let first = m.cx.regions.of(*base).iter().find_map(|&region| {
        let element = m.cx.header(region)?;
        let links = Vec::from_iter(layout::links(program, element));
        let node = focus::containing(m, region, offset, &m.cx.header_size(region).into())?;
        (links.len() == 1 && m.state.chunks[node].start == *offset).then(|| (node, links[0]))
    });
    let Some((mut node, at)) = first else { return false };
    // What lies hidden in a link is a list along that link.
    for _ in 0..m.state.chunks.len() {
        let cells = &m.state.chunks[node].cells;
        match cells.at(at).and_then(|cell| references::of(m, Holder::Chunk(node), cell)) {
            Some(Reference { link, to, .. })
                if link.encoding == Encoding::Pointer(0) && m.state.chunks[to].role != Role::Raw =>
            {
                node = to
            }
            _ => return cells.read(at, program.target.pointer()).as_constant() == Some(0),
        }
    }
    false
}

/// Whether a parameter leads only to what is `const`.
fn only_reads(program: &Program, ty: TypeId) -> bool {
    matches!(program[ty].kind, TypeKind::Pointer { pointee, pointee_is_const: true }
        if program[pointee].size > 0 && !layout::has_pointers(program, pointee))
}

/// Code that is not analyzed may write all that a value leads to.
pub fn hand_over(m: &mut Machine, value: &Value, ty: Scalar) -> Step {
    let program = m.cx.program;
    match value {
        Value::Address(Base::Variable(variable), _) => {
            let (own, base) = (&program[*variable], Base::Variable(*variable));
            let Some(length) = addresses::size(m, base).filter(|_| !layout::has_pointers(program, own.ty)) else {
                return m.cx.refuse("a function with no body is given a structure");
            };
            if !m.cx.is_foreign(*variable) {
                let whole = Target::Object(Span { base, offset: 0.into(), length, header: None });
                sharing::touch(m, whole, None, Access::Write, m.cx.loc)?;
            }
            m.cx.escapes.given.insert(base);
            if !own.is_read_only {
                lifetime::reset(m, *variable, Cells::new(access::fill_of(m, base)));
            }
            Ok(())
        }
        _ => access::give_away(m, value, ty),
    }
}
