//! The assembly of the numeric hierarchy. A new domain takes one line here.

use sextant_channels::{Domain, Network, Product, Switchable};
use sextant_domains::values::{Congruences, FloatIntervals, IntegerIntervals};

use crate::config::Domains;

trait Stack: Domain {
    /// Puts a domain above these, which it may then read and refine.
    fn under<U: Domain>(self, upper: U) -> Product<Self, U> {
        Product { lower: self, upper }
    }
}

impl<D: Domain> Stack for D {}

fn switchable<D: Default>(domains: &Domains, name: &str) -> Switchable<D> {
    domains.is_enabled(name).then(D::default)
}

pub fn assemble(domains: &Domains) -> Network {
    Network::new(
        IntegerIntervals::default()
            .under(FloatIntervals::default())
            .under(switchable::<Congruences>(domains, "congruences")),
    )
}
