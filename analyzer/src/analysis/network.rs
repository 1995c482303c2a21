//! The assembly of the numeric hierarchy. A new domain takes one line here.

use sextant_channels::{Boxed, Domain, Network, Product, Switchable};
use sextant_domains::decision_trees::DecisionTrees;
use sextant_domains::filters::Filters;
use sextant_domains::gauges::Gauges;
use sextant_domains::linear_equalities::LinearEqualities;
use sextant_domains::linearization::Linearization;
use sextant_domains::non_linear::NonLinear;
use sextant_domains::octagons::Octagons;
use sextant_domains::progressions::Progressions;
use sextant_domains::rate_limiters::RateLimiters;
use sextant_domains::symbolic::Symbolic;
use sextant_domains::values::{Congruences, FloatIntervals, IntegerIntervals, KnownBits, SmallSets};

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

fn values(domains: &Domains) -> impl Domain + 'static + use<> {
    IntegerIntervals::default()
        .under(FloatIntervals::default())
        .under(switchable::<Congruences>(domains, "congruences"))
}

pub fn assemble(domains: &Domains, outside: Option<Boxed>) -> Network {
    let is_on = |name| domains.is_enabled(name);
    Network::new(
        values(domains)
            .under(switchable::<SmallSets>(domains, "small-sets"))
            .under(switchable::<KnownBits>(domains, "known-bits"))
            .under(switchable::<Linearization>(domains, "linearization"))
            .under(switchable::<NonLinear>(domains, "non-linear"))
            .under(is_on("symbolic").then(|| Symbolic::new(is_on("equalities"), is_on("symbolic-locations"))))
            .under(switchable::<Octagons>(domains, "octagons"))
            .under(switchable::<RateLimiters>(domains, "rate-limiters"))
            .under(switchable::<Filters>(domains, "filters"))
            .under(switchable::<Gauges>(domains, "gauges"))
            .under(switchable::<LinearEqualities>(domains, "linear-equalities"))
            .under(switchable::<Progressions>(domains, "progressions"))
            .under(is_on("decision-trees").then(|| DecisionTrees::new(values(domains))))
            .under(outside),
    )
}
