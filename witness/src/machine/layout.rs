//! Where each variable lies, what the statics hold at the start, and which scalars a type has.

use sextant_ir::{FuncId, Program, Scalar, Storage, TypeId, TypeKind, VarId};

use super::memory::{Kind, Memory, Origin};
use super::{Leave, Run};
use crate::Environment;

#[derive(Clone, Copy, Default)]
pub struct Slot {
    /// From the start of the memory for a static, and from that of its frame for a local.
    pub offset: usize,
    /// The origin of a static, or the number of a local in its function.
    pub index: u32,
    pub size: u64,
    pub is_local: bool,
    /// Whether it gets its size at run time.
    pub is_dynamic: bool,
    /// Whether the environment gives values to its volatile parts.
    pub is_input: bool,
    /// Whether an access to all of it needs no check.
    pub is_plain: bool,
}

#[derive(Clone, Copy, Default)]
pub struct FrameSize {
    pub bytes: usize,
    pub variables: usize,
}

pub struct Layout {
    pub slots: Vec<Slot>,
    pub frames: Vec<FrameSize>,
    /// The small variables that no source defines.
    pub undefined: Vec<VarId>,
}

/// The functions are the first objects.
pub fn origin_of(function: FuncId) -> Origin {
    function.0 + 1
}

impl Layout {
    /// Also makes the functions and the statics in `memory`. The statics are zero.
    pub fn new(program: &Program, environment: &Environment, memory: &mut Memory) -> Run<Layout> {
        for function in (0..program.functions.len() as u32).map(FuncId) {
            memory.add(Kind::Function(function), 0, 0, 1);
        }
        let mut frames = vec![FrameSize::default(); program.functions.len()];
        let mut slots = Vec::with_capacity(program.variables.len());
        for (id, variable) in (0..).map(VarId).zip(&program.variables) {
            let mut slot = Slot { size: variable.size.unwrap_or(0), ..Slot::default() };
            if let Storage::Local(function) = variable.storage {
                let frame = &mut frames[function.index()];
                (slot.offset, slot.index) = (frame.bytes, frame.variables as u32);
                (slot.is_local, slot.is_dynamic) = (true, variable.size.is_none());
                frame.bytes = frame.bytes.saturating_add(usize::try_from(slot.size).unwrap_or(usize::MAX));
                frame.variables += 1;
            } else {
                slot.offset = memory.end();
                slot.index = memory.allocate(Kind::Variable(id), slot.size, alignment(program, id))?;
                memory.fill(slot.offset..memory.end(), 0);
            }
            // A volatile local keeps its value, which is one that it may have unless a range is declared for it.
            let is_open = || !slot.is_local || has_range(program, environment, id);
            slot.is_input = (variable.is_volatile || has_volatile_member(program, variable.ty))
                && !environment.software_volatiles.contains(&id)
                && !is_intrinsic(program, id)
                && is_open();
            slot.is_plain = variable.size.is_some()
                && !slot.is_input
                && !variable.is_read_only
                && variable.space == sextant_ir::Space::Data;
            slots.push(slot);
        }
        let is_undefined = |&id: &VarId| {
            program[id].storage == Storage::Undefined && slots[id.index()].size <= 256 && !is_intrinsic(program, id)
        };
        let undefined = (0..slots.len() as u32).map(VarId).filter(is_undefined).collect();
        Ok(Layout { slots, frames, undefined })
    }
}

/// The ABI of x86-64 aligns an array variable of 16 bytes or more to 16.
pub fn alignment(program: &Program, variable: VarId) -> u64 {
    let is_large_array =
        matches!(program[program[variable].ty].kind, TypeKind::Array { .. }) && program[variable].size >= Some(16);
    program[variable].align.max(
        if is_large_array && !program[variable].is_synthetic && program.target.triple.starts_with("x86_64") {
            16
        } else {
            1
        },
    )
}

/// Whether it is one of those to which the front end lowers the state of the processor.
pub fn is_intrinsic(program: &Program, variable: VarId) -> bool {
    [sextant_ir::INTERRUPT_MASK, sextant_ir::BASE_PRIORITY].contains(&program[variable].name.as_str())
}

fn has_range(program: &Program, environment: &Environment, variable: VarId) -> bool {
    let has_one = |leaf: &Leaf| (environment.ranges)(variable, leaf.bit, leaf.ty).is_some();
    leaves_of(program, variable).map_or(true, |all| all.iter().any(has_one))
}

fn has_volatile_member(program: &Program, ty: TypeId) -> bool {
    match &program[ty].kind {
        TypeKind::Array { element, .. } => has_volatile_member(program, *element),
        TypeKind::Record(record) => {
            record.fields.iter().any(|field| field.is_volatile || has_volatile_member(program, field.ty))
        }
        _ => false,
    }
}

/// No object that the environment fills has more scalars.
const MOST_LEAVES: usize = 1 << 14;

/// One scalar of an object. A union has those of its largest member.
pub struct Leaf {
    pub bit: u64,
    pub ty: Scalar,
    pub is_volatile: bool,
    /// As in `.gains[2]`.
    pub path: String,
    /// The same for all the elements of the arrays around it.
    pub member: u32,
}

impl Leaf {
    /// An element of an array of bytes.
    pub fn byte(index: u64) -> Leaf {
        let ty = Scalar::Int(sextant_ir::IntType::BYTE);
        Leaf { bit: index * 8, ty, is_volatile: false, path: format!("[{index}]"), member: 0 }
    }
}

pub fn leaves_of(program: &Program, variable: VarId) -> Run<Vec<Leaf>> {
    let mut all = leaves(program, program[variable].ty)?;
    all.iter_mut().for_each(|leaf| leaf.is_volatile |= program[variable].is_volatile);
    Ok(all)
}

pub fn leaves(program: &Program, ty: TypeId) -> Run<Vec<Leaf>> {
    let mut all = Vec::new();
    collect(program, ty, (0, String::new(), false), &mut 0, &mut all)?;
    Ok(all)
}

fn collect(program: &Program, ty: TypeId, at: (u64, String, bool), member: &mut u32, all: &mut Vec<Leaf>) -> Run {
    let (bit, path, is_volatile) = at;
    match (&program[ty].kind, program.scalar(ty)) {
        _ if all.len() == MOST_LEAVES => return Err(Leave::Abandoned("an input has too many parts")),
        (_, Some(ty)) => {
            all.push(Leaf { bit, ty, is_volatile, path, member: *member });
            *member += 1;
        }
        (&TypeKind::Array { element, length: Some(length) }, _) if program[element].size > 0 => {
            let first = *member;
            for index in 0..length.min(MOST_LEAVES as u64 + 1) {
                *member = first;
                let at = (bit + index * program[element].size * 8, format!("{path}[{index}]"), is_volatile);
                collect(program, element, at, member, all)?;
            }
        }
        (TypeKind::Record(record), _) => {
            let largest = record.fields.iter().rev().max_by_key(|field| program[field.ty].size);
            for field in record.fields.iter().filter(|&field| !record.is_union || Some(field) == largest) {
                let path = if field.name.is_empty() { path.clone() } else { format!("{path}.{}", field.name) };
                collect(
                    program,
                    field.ty,
                    (bit + field.bit_offset, path, is_volatile || field.is_volatile),
                    member,
                    all,
                )?;
            }
        }
        _ => {}
    }
    Ok(())
}
