//! Shape analysis as the memory domain's [`Tracker`]: what it does when memory allocates, frees or gives away a block.

use sextant_channels::persist::Kinds;
use sextant_channels::{Reach, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp};
use sextant_memory::cells::lifetime;
use sextant_memory::context::Context;
use sextant_memory::context::tracker::{Allocation, Tracker, TrackerOrders};
use sextant_memory::findings::alarms::Failure;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::location::Location;
use sextant_memory::state::graph;
use sextant_memory::state::machine::Machine;

use crate::calls::Boundary;
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{loss, population};
use crate::stack;

/// Switches shape analysis on. No statement may have been analyzed.
pub fn install(cx: &mut Context, mut shapes: Shapes) {
    shapes.boundary = Some(Boundary::new(cx, &mut shapes));
    cx.tracker = Some(Box::new(Tracker { names: Box::new(shapes), orders: &Orders }));
}

struct Orders;

impl TrackerOrders for Orders {
    fn allocate(&self, m: &mut Machine, request: &Allocation) -> Option<Reach<Base>> {
        let shapes = Shapes::find(m.cx).filter(|_| !request.is_on_stack)?;
        // A wrapper of `malloc` leaves it to its caller to say what the block is for.
        let callers = m.cx.findings.callers.iter().rev();
        let class = request.ty.or_else(|| callers.take(3).find_map(|caller| shapes.catalog.pointee_at(caller.site)));
        if shapes.is_suspended
            || shapes.shared_classes.contains(&class)
            || Heap::of(m.memory).losses.iter().any(|loss| loss.class == class)
        {
            m.alarm(AlarmKind::MemoryLeak, request.loc, Failure::Possible, |_| {
                "this block may leak: shape analysis does not follow it".to_owned()
            });
            return None;
        }
        Shapes::of_mut(m.cx).events += 1;
        let (one, mut rewriter) = (m.int(1), Rewriter::new(m.memory, m.cx));
        let (counted, base) =
            (population::count(&mut rewriter, class, BinaryOp::Add, one), rewriter.new_block(class, request.loc));
        Some(counted.and_then(|()| lifetime::create(m, base, request.size, request.fill)).map(|()| base))
    }

    fn relocate(&self, m: &mut Machine, location: Location, bits: u64, is_scalar: bool) -> Reach<Location> {
        super::subscripts::relocate(m, location, bits, is_scalar)
    }

    fn free(&self, m: &mut Machine, base: Base) {
        if Shapes::of(m.cx).role(base) == Some(Role::Block) && m.memory.exists(m.cx, base) {
            let (class, one) = (m.cx.bases[base].ty, m.int(1));
            // A state that has a block and counts none has no run, so anything may be said of it.
            _ = population::count(&mut Rewriter::new(m.memory, m.cx), class, BinaryOp::Sub, one);
        }
    }

    fn surrender(&self, m: &mut Machine, base: Base) -> Reach<Option<Vec<Base>>> {
        if Shapes::of(m.cx).is_of_stack(base) {
            stack::give_up(m.cx, "code that is not analyzed may write to the blocks of its pending calls");
            return Err(Unreachable);
        }
        let Some((segment, _)) = Heap::of(m.memory).segment_at(base) else { return Ok(None) };
        let mut reached: Vec<Base> =
            m.memory.block(m.cx, segment.first).values().flat_map(|(.., content)| content.bases()).collect();
        let mut rewriter = Rewriter::new(m.memory, m.cx);
        let class = rewriter.class_of(base);
        loss::lose_here(&mut rewriter, class, "code that is not analyzed may write to them");
        reached.push(loss::dissolve(&mut rewriter, &segment)?);
        Ok(Some(reached))
    }

    fn add_kinds(&self, kinds: &mut Kinds) {
        graph::add_kind::<Heap>(kinds);
    }

    /// No later block of its class is followed.
    fn share(&self, cx: &mut Context, base: Base) {
        stack::give_up(cx, "another task can reach its blocks");
        let (class, place) =
            (Shapes::of(cx).class_of(&cx.bases, base), cx.place(Shapes::of(cx).origin(&cx.bases, base)));
        if Shapes::of_mut(cx).shared_classes.insert(class) {
            let notice =
                format!("the shape of the blocks allocated at {place} is not followed: another task can reach them");
            Shapes::of_mut(cx).notices.insert(notice);
        }
    }
}
