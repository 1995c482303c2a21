//! The locals of pending calls that something points to. For as long as a call lasts they are blocks of the graph, and so
//! frames that link to each other are folded as any list is.

use sextant_ir::{BinaryOp, VarId};
use sextant_memory::cells::lifetime;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;

use super::Refusal;
use super::boundary::{Boundary, WIDTH, slot};
use crate::graph::names::Shapes;
use crate::graph::reading;
use crate::rewriting::population;
use crate::rewriting::rewriter::Rewriter;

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
    let (program, anchor) = (r.m.cx.program, Boundary::of(r.m.cx).anchor);
    r.m.memory.add_tracked(r.m.cx, anchor);
    let variable = |r: &Rewriter, base: Base| &program[r.m.cx.bases[base].variable().expect("it is a local")];
    let is_needed = |&base: &Base| {
        variable(r, base).is_address_taken && (r.m.memory.is_exposed(base) || r.m.memory.is_pointed_to(base))
    };
    // One too many is refused below, and each test walks the whole state.
    let locals = Vec::from_iter(suspended.iter().copied().filter(is_needed).take(WIDTH + 1));
    for (index, &local) in locals.iter().enumerate() {
        let (info, loc) = (r.m.cx.bases[local].clone(), variable(r, local).loc);
        let is_plain =
            !(info.is_read_only || info.has_const_members || info.is_volatile || r.m.memory.is_exposed(local));
        let size = info.size.filter(|_| is_plain && index < WIDTH && !r.m.cx.is_shared(local));
        let size = size.ok_or(Refusal::Unfit("a local of a pending call is no plain object"))?;
        Shapes::of_mut(r.m.cx).stack_places.insert(loc, info.align);
        let (block, one, size) = (r.new_block(info.ty, loc), r.m.int(1), r.m.int(size.into()));
        lifetime::duplicate(&mut r.m, local, block)?;
        lifetime::resize(&mut r.m, block, Some(size))?;
        r.m.memory.discard(r.m.cx, local);
        lifetime::redirect_all(&mut r.m, local, &[block]);
        r.point(anchor, slot(index), Word::address(block, 0))?;
        population::count(r, info.ty, BinaryOp::Add, one)?;
    }
    Ok(locals)
}

pub(super) fn to_locals(r: &mut Rewriter, locals: &[Base]) -> Result<(), Refusal> {
    let anchor = Boundary::of(r.m.cx).anchor;
    for (index, &local) in locals.iter().enumerate() {
        let block = reading::link(r.m.memory, r.m.cx, anchor, slot(index), false).map(|word| word.base);
        let block =
            block.filter(|&own| own != Base::DANGLING).ok_or(Refusal::Unfit("a local of a pending call is freed"))?;
        let (class, one) = (r.class_of(block), r.m.int(1));
        lifetime::duplicate(&mut r.m, block, local)?;
        lifetime::resize(&mut r.m, local, None)?;
        lifetime::repoint(&mut r.m, block, local);
        r.drop_block(block);
        population::count(r, class, BinaryOp::Sub, one)?;
    }
    r.drop_block(anchor);
    Ok(())
}
