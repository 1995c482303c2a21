//! The locals of pending calls that something points to. For as long as a call lasts they are blocks of the graph, and so
//! frames that link to each other are folded as any list is.

use sextant_channels::Reach;
use sextant_ir::{BinaryOp, VarId, Variable};
use sextant_memory::cells::lifetime;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;

use super::Refusal;
use super::boundary::{Boundary, WIDTH, slot};
use crate::graph::names::{Role, Shapes};
use crate::graph::reading;
use crate::rewriting::population;
use crate::rewriting::rewriter::Rewriter;

const NOT_PLAIN: Refusal = Refusal::Unfit("a local of a pending call is no plain object");

/// Lets the dead variables that point to a suspended one hold anything, so that this need not become a block.
pub(super) fn drop_dead_pointers(r: &mut Rewriter, suspended: &[Base], dead: &[VarId]) {
    let program = r.m.cx.program;
    for &variable in dead.iter().filter(|&&own| !program[own].is_address_taken) {
        let holder = r.m.cx.bases.of_variable(variable);
        if suspended.iter().any(|&own| r.m.memory.points_to(holder, own)) {
            r.m.memory.blur(r.m.cx, variable);
        }
    }
}

/// Gives the locals, in the order in which the anchor points to their blocks.
pub(super) fn to_blocks(r: &mut Rewriter, suspended: &[Base]) -> Result<Vec<Base>, Refusal> {
    let anchor = Boundary::of(r.m.cx).anchor;
    r.m.memory.add_tracked(r.m.cx, anchor);
    // One too many is refused, and each test walks the whole state.
    let locals = Vec::from_iter(suspended.iter().copied().filter(|&own| is_reachable(r, own)).take(WIDTH + 1));
    if locals.len() > WIDTH {
        return Err(NOT_PLAIN);
    }
    for (index, &local) in locals.iter().enumerate() {
        let block = to_block(r, local)?;
        r.point(anchor, slot(index), Word::address(block, 0))?;
    }
    Ok(locals)
}

pub(super) fn to_locals(r: &mut Rewriter, locals: &[Base]) -> Result<(), Refusal> {
    let anchor = Boundary::of(r.m.cx).anchor;
    locals.iter().enumerate().try_for_each(|(index, &local)| to_local(r, anchor, slot(index), local))?;
    r.drop_block(anchor);
    Ok(())
}

pub(crate) fn variable<'p>(r: &Rewriter<'_, 'p>, local: Base) -> &'p Variable {
    &r.m.cx.program[r.m.cx.bases[local].variable().expect("it is a local")]
}

/// Whether a pointer may lead to a local.
pub(crate) fn is_reachable(r: &Rewriter, local: Base) -> bool {
    variable(r, local).is_address_taken && (r.m.memory.is_exposed(local) || r.m.memory.is_pointed_to(local))
}

pub(crate) fn to_block(r: &mut Rewriter, local: Base) -> Result<Base, Refusal> {
    let (info, loc) = (r.m.cx.bases[local].clone(), variable(r, local).loc);
    let is_plain = !(info.is_read_only || info.has_const_members || info.is_volatile || r.m.memory.is_exposed(local));
    let size = info.size.filter(|_| is_plain && !r.m.cx.is_shared(local)).ok_or(NOT_PLAIN)?;
    Shapes::of_mut(r.m.cx).stack_places.insert(loc, info.align);
    let (block, one, size) = (r.new_block(info.ty, loc), r.m.int(1), r.m.int(size.into()));
    lifetime::duplicate(&mut r.m, local, block)?;
    lifetime::resize(&mut r.m, block, Some(size))?;
    r.m.memory.discard(r.m.cx, local);
    lifetime::redirect_all(&mut r.m, local, &[block]);
    population::count(r, info.ty, BinaryOp::Add, one)?;
    Ok(block)
}

/// Makes a local again of the block that a slot points to.
pub(crate) fn to_local(r: &mut Rewriter, holder: Base, at: u64, local: Base) -> Result<(), Refusal> {
    let block = reading::link(r.m.memory, r.m.cx, holder, at, false).map(|word| word.base);
    let block = block.filter(|&own| r.role(own) == Some(Role::Block));
    let block = block.ok_or(Refusal::Unfit("a local of a pending call is freed, or its shape is lost"))?;
    let (class, one) = (r.class_of(block), r.m.int(1));
    lifetime::duplicate(&mut r.m, block, local)?;
    lifetime::resize(&mut r.m, local, None)?;
    lifetime::repoint(&mut r.m, block, local);
    r.drop_block(block);
    Ok(population::count(r, class, BinaryOp::Sub, one)?)
}

/// Gives a parameter or a result the name that the other side of its call has for it.
pub(crate) fn relocate(r: &mut Rewriter, from: Base, to: Base) -> Reach {
    if from != to {
        lifetime::duplicate(&mut r.m, from, to)?;
        r.m.memory.discard(r.m.cx, from);
    }
    Ok(())
}
