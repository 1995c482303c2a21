//! Objects that no source defines: those of the C library, and those that the entry function is given.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Term};
use sextant_ir::{Comparison, Loc, Scalar, TypeId};

use crate::arrays::marks;
use crate::cells::lifetime;
use crate::cells::pattern::Pattern;
use crate::cells::writer::Writer;
use crate::context::Context;
use crate::objects::base::{Base, BaseKind};
use crate::objects::bases::BaseInfo;
use crate::objects::block::{Block, Fill, Key, Object};
use crate::objects::grid::{Dimension, Grid};
use crate::objects::location::Location;
use crate::objects::targets::{Target, Targets};
use crate::state::machine::Machine;
use crate::state::value::Value;

/// More cells than this of a new object share a summary.
const ENUMERATED: u64 = 16;

const SCRATCH: &str = "a position";

/// What an object is like. Two with one name are one object.
#[derive(Clone, Copy)]
pub struct Outside<'a> {
    /// As messages name it.
    pub name: &'a str,
    /// In bytes. With none, the object exists only once it is created.
    pub size: Option<u64>,
    pub ty: Option<TypeId>,
    pub fill: Fill,
    pub is_weak: bool,
    pub is_pool: bool,
    pub is_read_only: bool,
    /// Whether it is a variable of the C library, which all tasks share.
    pub is_static: bool,
    /// Set if it lives as an allocated block does: where it is declared, and whether it may be freed.
    pub block: Option<(Loc, bool)>,
}

impl<'a> Outside<'a> {
    pub fn new(name: &'a str, size: Option<u64>, fill: Fill) -> Outside<'a> {
        Outside {
            name,
            size,
            ty: None,
            fill,
            is_weak: false,
            is_pool: false,
            is_read_only: false,
            is_static: false,
            block: None,
        }
    }

    pub fn base(self, cx: &mut Context) -> Base {
        let Outside { name, size, ty, fill, is_weak, is_pool, is_read_only, is_static, block } = self;
        cx.has_strayed = true;
        cx.origins.external(name).unwrap_or_else(|| {
            let info = BaseInfo::external(name, Object::new(Block::new(fill)));
            let kind = block.map_or(info.kind, |(loc, is_freeable)| BaseKind::Heap { loc, is_on_stack: !is_freeable });
            let (align, is_allocated) =
                (ty.map_or(cx.program.target.max_align, |ty| cx.program[ty].align), size.is_none());
            let base = cx.bases.add(BaseInfo {
                kind,
                size,
                align,
                ty,
                is_weak,
                is_pool,
                is_read_only,
                is_allocated,
                is_static,
                ..info
            });
            cx.origins.add_external(name, base);
            base
        })
    }
}

/// The most bytes that a string from outside takes. Its length plus a little is still an `int`.
pub fn longest_string(m: &Machine) -> i128 {
    1 << (m.cx.program.target.int_bits.min(32) - 2)
}

/// The start of any of a family of strings whose lengths are not known.
pub fn some_string(m: &mut Machine, name: &str, is_read_only: bool) -> Reach<Value> {
    let base = Outside { is_weak: true, is_read_only, ..Outside::new(name, None, Fill::UNKNOWN) }.base(m.cx);
    if !m.memory.exists(m.cx, base) {
        let size = m.some_int(IntRange::new(1, longest_string(m)));
        lifetime::create(m, base, size, Fill::UNKNOWN)?;
        let moment = m.cx.clock.now();
        m.cx.origins.add_strings(base, moment);
    }
    Ok(m.start_of(base))
}

/// Where any of the program's arguments may start. They lie in one object that ends in a zero. Each may be the first or the last
/// of them, so an access that leaves its own string may leave that object.
pub fn argument(m: &mut Machine) -> Reach<Target> {
    let size = longest_string(m) as u64;
    let base =
        Outside { is_pool: true, ..Outside::new("the arguments of the program", Some(size), Fill::UNKNOWN) }.base(m.cx);
    Pattern::Byte(0).fill(m, base, (size - 1) * 8, size * 8)?;
    Ok(Target::new(base, IntFacts::within(IntRange::new(0, i128::from(size) - 1))))
}

/// Gives each of some cells a value of its own. `repeats` are a stride in bits and a count for each array around
/// them. Only an object that `is_new` has no slot that would hide a summary.
pub fn give(
    m: &mut Machine,
    (base, is_new): (Base, bool),
    (start, repeats): (u64, &[(u64, u64)]),
    ty: Scalar,
    (facts, targets): (Facts, Option<Targets>),
) -> Reach {
    let grid = Grid::new(start, repeats.iter().map(|&(stride, count)| Dimension { stride, count }));
    let value = |machine: &mut Machine| Value::new(machine.constant(facts, ty), targets.clone());
    m.cx.note_write(base);
    if is_new && grid.count() > ENUMERATED {
        let (layout, capacity) = (m.cx.layout(base), m.capacity(base));
        let leaf = layout.leaves(capacity).find(|(_, leaf)| leaf.grid.start == start && leaf.ty == ty);
        let value = value(m);
        return leaf.map_or(Ok(()), |(index, _)| Writer::of(m, base).replace(Key::Summary(index), ty, value.into()));
    }
    grid.offsets().try_for_each(|at| {
        let value = value(m);
        Writer::of(m, base).put(at, ty, value.into())
    })
}

/// Whether a location is the start of an array that can have a mark for its written prefix.
pub fn can_be_marked(m: &mut Machine, location: &Location) -> bool {
    let start = location.as_exact().filter(|(_, at)| *at == 0 && m.cx.settings.has_segments);
    start.is_some_and(|(base, _)| marks::element_size(m, base).is_some())
}

/// Some number that is known to lie between two others. It is valid until the next one is asked for, or until
/// [`forget_between`].
pub fn between(m: &mut Machine, least: Term, most: Term) -> Reach<Term> {
    let (lows, highs) = (m.sharp(least).range(), m.sharp(most).range());
    let range = IntRange::new(lows.lo, highs.hi);
    let some = m.some_int(range);
    let some = m.inhabited(some)?;
    if lows.as_exact().is_some() && highs.as_exact().is_some() || !range.fits(m.cx.program.target.size()) {
        return Ok(some);
    }
    // The size of an object is a variable that the relational domains take into any pack.
    let scratch = Outside::new(SCRATCH, None, Fill::Unwritten).base(m.cx);
    lifetime::create(m, scratch, some, Fill::Unwritten)?;
    let number = m.size(scratch);
    m.require(Comparison::Le, least, number)?;
    m.require(Comparison::Le, number, most)?;
    Ok(number)
}

pub fn forget_between(m: &mut Machine) {
    if let Some(scratch) = m.cx.origins.external(SCRATCH) {
        m.memory.discard(m.cx, scratch);
    }
}
