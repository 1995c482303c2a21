//! Sextant's abstract domains, one module for each domain or domain constructor.
//!
//! No domain names a sibling: the numeric ones talk through [`sextant_channels`] alone. [`memory`] turns C into
//! orders for them, and [`partitioning`] is the root that the iterator talks to.

#[macro_use]
extern crate sextant_derive;

pub mod decision_trees;
pub mod filters;
pub mod findings;
pub mod gauges;
pub mod linear_equalities;
pub mod linearization;
pub mod loop_relations;
pub mod memory;
pub mod mode_differences;
pub mod non_linear;
pub mod non_relational;
pub mod octagons;
pub mod packs;
pub mod partitioning;
pub mod progressions;
pub mod rate_limiters;
pub mod refinement;
pub mod symbolic;
pub mod trace;
pub mod values;

/// Makes a type that holds no information a domain. `$on_close` is called at the end of each pass over a loop.
macro_rules! stateless {
    ($domain:ty $(, $on_close:expr)?) => {
        impl sextant_channels::Domain for $domain {
            type Plan = ();

            fn apply(&mut self, _order: &sextant_channels::Order, (): (), _post: &sextant_channels::View, _: &mut sextant_channels::Output) {
                $(if let sextant_channels::Order::Close(cycle) = _order {
                    $on_close(cycle, _post);
                })?
            }

            fn merge(&self, _: &Self, _: &sextant_channels::Merge, _: &sextant_channels::View, _: &mut sextant_channels::Output) -> Self {
                self.clone()
            }

            fn includes(&self, _: &Self, _: &sextant_channels::Sides) -> bool {
                true
            }
        }
    };
}

use stateless;

/// The types that a checkpoint holds behind a `dyn`.
fn add_kinds(kinds: &mut sextant_channels::persist::Kinds) {
    use std::sync::Arc;
    kinds.add(|region: Arc<filters::system::Reachable>| region as Arc<dyn sextant_channels::Region>);
    kinds.add_notes::<filters::Notes>();
    kinds.add_notes::<progressions::Notes>();
    kinds.add_notes::<loop_relations::Notes<gauges::AgainstCounter>>();
    kinds.add_notes::<loop_relations::Notes<linear_equalities::Conserved>>();
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
