//! A domain whose type is not known when the hierarchy is compiled: one that a user of the library adds.

use std::any::Any;
use std::sync::Arc;

use crate::persist::{Loader, Persist, Saver};
// The macro that forwards the queries names the types of them all.
use crate::product::forward_answers;
use crate::value::Real;
use crate::*;

pub struct Boxed(Box<dyn Erased>);

type Plan = Option<Box<dyn Any>>;

impl Boxed {
    pub fn new(domain: impl Domain<Plan: 'static> + 'static) -> Boxed {
        Boxed(Box::new(domain))
    }
}

/// [`Domain`], without the types that keep it from being called through a pointer.
trait Erased: Answers + Any + Send + Sync {
    fn boxed_clone(&self) -> Boxed;
    fn boxed_plan(&self, order: &Order, pre: &Input) -> Plan;
    fn boxed_apply(&mut self, order: &Order, plan: Plan, post: &View, out: &mut Output);
    fn boxed_refine(&mut self, message: &Constraint, below: &View, out: &mut Output);
    fn boxed_merge(&self, right: &dyn Any, merge: &Merge, post: &View, out: &mut Output) -> Boxed;
    fn boxed_includes(&self, right: &dyn Any, sides: &Sides) -> bool;
}

const ONE_HIERARCHY: &str = "all the states of an analysis have one hierarchy";

impl<D: Domain<Plan: 'static> + 'static> Erased for D {
    fn boxed_clone(&self) -> Boxed {
        Boxed::new(self.clone())
    }

    fn boxed_plan(&self, order: &Order, pre: &Input) -> Plan {
        Some(Box::new(self.plan(order, pre)))
    }

    fn boxed_apply(&mut self, order: &Order, plan: Plan, post: &View, out: &mut Output) {
        self.apply(order, plan.map(|plan| *plan.downcast().expect(ONE_HIERARCHY)).unwrap_or_default(), post, out);
    }

    fn boxed_refine(&mut self, message: &Constraint, below: &View, out: &mut Output) {
        self.refine(message, below, out);
    }

    fn boxed_merge(&self, right: &dyn Any, merge: &Merge, post: &View, out: &mut Output) -> Boxed {
        Boxed::new(self.merge(right.downcast_ref().expect(ONE_HIERARCHY), merge, post, out))
    }

    fn boxed_includes(&self, right: &dyn Any, sides: &Sides) -> bool {
        self.includes(right.downcast_ref().expect(ONE_HIERARCHY), sides)
    }
}

const UNSAVED: &str = "checkpoints are refused with a domain from outside";

impl Persist for Boxed {
    fn save(&self, _: &mut Saver) {
        unreachable!("{UNSAVED}")
    }

    fn load(_: &mut Loader) -> Boxed {
        unreachable!("{UNSAVED}")
    }
}

impl Clone for Boxed {
    fn clone(&self) -> Boxed {
        self.0.boxed_clone()
    }
}

impl Answers for Boxed {
    forward_answers!(|self| Some(&*self.0));
}

impl Domain for Boxed {
    type Plan = Plan;

    fn plan(&self, order: &Order, pre: &Input) -> Plan {
        self.0.boxed_plan(order, pre)
    }

    fn apply(&mut self, order: &Order, plan: Plan, post: &View, out: &mut Output) {
        self.0.boxed_apply(order, plan, post, out);
    }

    fn refine(&mut self, message: &Constraint, below: &View, out: &mut Output) {
        self.0.boxed_refine(message, below, out);
    }

    fn merge(&self, right: &Boxed, merge: &Merge, post: &View, out: &mut Output) -> Boxed {
        self.0.boxed_merge(&*right.0, merge, post, out)
    }

    fn includes(&self, right: &Boxed, sides: &Sides) -> bool {
        self.0.boxed_includes(&*right.0, sides)
    }
}
