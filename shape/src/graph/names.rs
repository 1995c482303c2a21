//! The bases that shape analysis has named, and the role of each. They are the same in every state.

use std::any::Any;
use std::collections::BTreeSet;

use hashbrown::HashMap;
use sextant_ir::Loc;
use sextant_memory::context::Context;
use sextant_memory::context::settings::Packing;
use sextant_memory::context::tracker::TrackedNames;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::bases::{BaseInfo, Bases};
use triomphe::Arc;

use crate::calls::{Boundary, FORMS};
use crate::definitions::catalog::Catalog;
use crate::definitions::definition::Definition;
use crate::graph::segment::{Class, End, LENGTH, Part, number_at};
use crate::graph::table::SWEPT;
use crate::stack::Stacks;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Persist)]
pub enum Role {
    Block,
    End(usize, End),
    Part,
    Population,
    Boundary,
    /// The activation record of a pending call.
    Frame,
    /// The record of a [stack segment](crate::stack).
    Stack,
    /// A way into such a segment.
    Port,
    /// A part of the stack segment with this record.
    Layer(Base),
}

impl Role {
    /// Whether it is a vertex of the graph that only the call stack has.
    pub(crate) fn is_of_stack(self) -> bool {
        matches!(self, Role::Frame | Role::Stack | Role::Port)
    }
}

/// How a recursion over the heap is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recursion {
    /// With a table, and where that fails with the stack.
    Both,
    /// With a table of [the parts that its calls need](crate::calls).
    Table,
    /// With [its stack in the graph](crate::stack).
    Stack,
}

/// The bases that one segment needs. The object of `first` is its record.
#[derive(Clone, Persist)]
pub struct Family {
    pub(crate) skeleton: usize,
    pub(crate) first: Base,
    pub(crate) last: Base,
    pub(crate) parts: Vec<(Part, Base)>,
    pub(crate) loc: Loc,
}

/// What shape analysis keeps outside the states.
#[derive(Clone, Restore)]
pub struct Shapes {
    #[persist(skip)]
    pub(crate) catalog: Arc<Catalog>,
    #[persist(skip)]
    pub recursion: Recursion,
    /// The statement to which a leak or a loss is attributed.
    pub at: Loc,
    /// Set in a callee that has only a copy of its blocks, which cannot leak.
    pub is_lending: bool,
    /// Set where the iterator needs a single state: in summarized recursion.
    pub is_suspended: bool,
    /// How many blocks were allocated or unfolded so far.
    pub events: u64,
    /// How many unfoldings had several cases.
    pub splits: u64,
    /// Both counts as they were when this was forked.
    #[persist(skip)]
    pub(crate) forked_at: [u64; 2],
    /// Where shapes were lost, and why.
    #[persist(skip)]
    pub notices: BTreeSet<String>,
    /// The classes of which another task can reach a block. It would change the graph unseen, so none is followed.
    pub(crate) shared_classes: BTreeSet<Class>,
    pub(crate) roles: HashMap<Base, Role>,
    pub(crate) pools: HashMap<(Role, Class, Loc), Vec<Base>>,
    pub(crate) families: Vec<Family>,
    pub(crate) remains: HashMap<Class, Base>,
    pub(crate) populations: HashMap<Class, Base>,
    #[persist(skip)]
    pub(crate) boundary: Option<Boundary>,
    /// Where the locals that have become blocks are declared, with their alignment.
    pub(crate) stack_places: HashMap<Loc, u64>,
    pub(crate) stacks: Stacks,
}

impl Shapes {
    pub fn new(catalog: Catalog, recursion: Recursion) -> Shapes {
        Shapes {
            catalog: Arc::new(catalog),
            recursion,
            at: Loc::default(),
            is_lending: false,
            is_suspended: false,
            events: 0,
            splits: 0,
            forked_at: [0; 2],
            notices: BTreeSet::new(),
            shared_classes: BTreeSet::new(),
            roles: HashMap::new(),
            pools: HashMap::new(),
            families: Vec::new(),
            remains: HashMap::new(),
            populations: HashMap::new(),
            boundary: None,
            stack_places: HashMap::new(),
            stacks: Stacks::default(),
        }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// `None` if shape analysis is off.
    #[inline]
    pub fn find<'a>(cx: &'a Context) -> Option<&'a Shapes> {
        (&*cx.tracker.as_ref()?.names as &dyn Any).downcast_ref()
    }

    pub fn find_mut<'a>(cx: &'a mut Context) -> Option<&'a mut Shapes> {
        (&mut *cx.tracker.as_mut()?.names as &mut dyn Any).downcast_mut()
    }

    pub fn of<'a>(cx: &'a Context) -> &'a Shapes {
        Shapes::find(cx).expect("shape analysis is on")
    }

    pub fn of_mut<'a>(cx: &'a mut Context) -> &'a mut Shapes {
        Shapes::find_mut(cx).expect("shape analysis is on")
    }

    /// How many blocks were allocated or unfolded so far, and how many unfoldings had several cases.
    #[inline]
    pub fn counts(cx: &Context) -> [u64; 2] {
        Shapes::find(cx).map_or([0; 2], |shapes| [shapes.events, shapes.splits])
    }

    pub(crate) fn role(&self, base: Base) -> Option<Role> {
        self.roles.get(&base).copied()
    }

    pub(crate) fn is_of_stack(&self, base: Base) -> bool {
        self.role(base).is_some_and(Role::is_of_stack)
    }

    fn skeleton_class(&self, family: usize) -> Class {
        Some(self.catalog.skeletons[self.families[family].skeleton].ty)
    }

    /// The definition that has a number at a bit of a record.
    fn definition_at(&self, family: usize, at: u64) -> Option<&Definition> {
        let has_slot = |own: &&Definition| {
            (number_at(own, 0, End::First)..number_at(own, own.orders.len(), End::First)).contains(&at)
        };
        self.catalog.held(self.families[family].skeleton, u64::MAX).find(has_slot)
    }

    /// The class of a block, or of the nodes of a segment.
    pub(crate) fn class_of(&self, bases: &Bases, base: Base) -> Class {
        match self.role(base) {
            Some(Role::End(family, _)) => self.skeleton_class(family),
            _ => bases[base].ty,
        }
    }

    /// Where a block was asked for.
    pub fn origin(&self, bases: &Bases, base: Base) -> Loc {
        match bases[base].kind {
            BaseKind::Heap { loc, .. } => loc,
            _ => self.at,
        }
    }
}

impl TrackedNames for Shapes {
    fn is_tracked(&self, base: Base) -> bool {
        self.roles.contains_key(&base)
    }

    /// The class of octagons for a length, or for a number: that of the field which its definition compares it with.
    fn pack_of(&self, packing: &Packing, base: Base, at: u64) -> Option<u32> {
        match *self.roles.get(&base)? {
            Role::End(..) | Role::Population if at == LENGTH => packing.lengths,
            Role::Stack => packing.lengths,
            Role::End(family, _) => {
                let definition = self.definition_at(family, at)?;
                definition.field.as_ref().map_or(packing.lengths, |field| packing.fields.get(field.as_str())?.class)
            }
            _ => None,
        }
    }

    /// The lengths of a class with ordered keys are none, since they would crowd those keys out of their octagon.
    fn is_position(&self, base: Base, at: u64) -> bool {
        match (self.role(base), at) {
            (Some(Role::Boundary), ..FORMS) | (Some(Role::End(..)), SWEPT..) | (Some(Role::Stack), _) => true,
            (Some(Role::End(family, _)), LENGTH) => !self.catalog.is_ordered(self.skeleton_class(family)),
            (Some(Role::End(family, _)), _) => self.definition_at(family, at).is_some_and(|own| own.field.is_none()),
            (Some(Role::Population), LENGTH) => {
                self.populations.iter().any(|(&class, &own)| own == base && !self.catalog.is_ordered(class))
            }
            _ => false,
        }
    }

    fn fork(&self) -> Box<dyn TrackedNames> {
        Box::new(Shapes { forked_at: [self.events, self.splits], ..self.clone() })
    }

    fn rejoin(&mut self, fork: &dyn TrackedNames) {
        let fork: &Shapes = (fork as &dyn Any).downcast_ref().expect("an analysis has one tracker");
        self.events += fork.events - fork.forked_at[0];
        self.splits += fork.splits - fork.forked_at[1];
    }
}

pub(crate) fn new_base(cx: &mut Context, class: Class, loc: Loc, is_weak: bool) -> Base {
    let align = Shapes::of(cx).stack_places.get(&loc).copied();
    let info = cx.bases.block(cx.program, BaseKind::Heap { loc, is_on_stack: align.is_some() }, class, is_weak);
    cx.bases.add(BaseInfo { align: align.unwrap_or(info.align), ..info })
}
