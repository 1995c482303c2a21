//! The assembly of the numeric hierarchy. A new domain takes one line here.

use sextant_channels::persist::Persist;
use sextant_channels::{Boxed, Domain, Metered, Network, Product, Switchable};
use sextant_domains::decision_trees::DecisionTrees;
use sextant_domains::filters::Filters;
use sextant_domains::gauges::Gauges;
use sextant_domains::linear_equalities::LinearEqualities;
use sextant_domains::linearization::Linearization;
use sextant_domains::mode_differences::ModeDifferences;
use sextant_domains::non_linear::NonLinear;
use sextant_domains::octagons::Octagons;
use sextant_domains::progressions::Progressions;
use sextant_domains::rate_limiters::RateLimiters;
use sextant_domains::symbolic::Symbolic;
use sextant_domains::values::{Congruences, FloatIntervals, IntegerIntervals, KnownBits, SmallSets};

use crate::config::{DOMAINS, Domains};

trait Stack: Domain {
    /// Puts a domain above these, which it may then read and refine.
    fn under<U: Domain>(self, upper: U) -> Product<Self, U> {
        Product { lower: self, upper }
    }
}

impl<D: Domain> Stack for D {}

/// Whether the domains are profiled. It is a type, so that no test is left to make at run time.
trait Meter: 'static {
    type Of<D: Domain + Persist>: Domain + Persist;

    fn named<D: Domain + Persist>(name: &str, domain: D) -> Self::Of<D>;

    fn switchable<D: Domain + Default + Persist>(domains: &Domains, name: &str) -> Switchable<Self::Of<D>> {
        domains.is_enabled(name).then(|| Self::named(name, D::default()))
    }
}

struct Plain;
struct Profiled;

impl Meter for Plain {
    type Of<D: Domain + Persist> = D;

    fn named<D: Domain + Persist>(_: &str, domain: D) -> D {
        domain
    }
}

impl Meter for Profiled {
    type Of<D: Domain + Persist> = Metered<D>;

    fn named<D: Domain + Persist>(name: &str, domain: D) -> Metered<D> {
        let index = DOMAINS.iter().position(|known| known.name == name).unwrap_or(DOMAINS.len());
        Metered { domain, label: index as u8 + 1 }
    }
}

const ADDED: &str = "added domains";

/// What is at work when a profiled hierarchy shows this label.
pub fn labelled(label: u8) -> &'static str {
    let numeric = |index: u8| DOMAINS.get(usize::from(index)).map_or(ADDED, |domain| domain.name);
    label.checked_sub(1).map_or("memory, channels and iterator", numeric)
}

fn values<M: Meter>(domains: &Domains) -> impl Domain + Persist + use<M> {
    M::named("integer-intervals", IntegerIntervals::default())
        .under(M::named("float-intervals", FloatIntervals::default()))
        .under(M::switchable::<Congruences>(domains, "congruences"))
}

fn hierarchy<M: Meter>(domains: &Domains, outside: Option<Boxed>) -> Network {
    let is_on = |name| domains.is_enabled(name);
    let symbolic = Symbolic::new(is_on("equalities"), is_on("symbolic-locations"));
    let trees = DecisionTrees::new(values::<Plain>(domains));
    Network::new(
        values::<M>(domains)
            .under(M::switchable::<SmallSets>(domains, "small-sets"))
            .under(M::switchable::<KnownBits>(domains, "known-bits"))
            .under(M::switchable::<Linearization>(domains, "linearization"))
            .under(M::switchable::<NonLinear>(domains, "non-linear"))
            .under(is_on("symbolic").then(|| M::named("symbolic", symbolic)))
            .under(M::switchable::<Octagons>(domains, "octagons"))
            .under(M::switchable::<RateLimiters>(domains, "rate-limiters"))
            .under(M::switchable::<Filters>(domains, "filters"))
            .under(M::switchable::<Gauges>(domains, "gauges"))
            .under(M::switchable::<LinearEqualities>(domains, "linear-equalities"))
            .under(M::switchable::<Progressions>(domains, "progressions"))
            .under(is_on("decision-trees").then(|| M::named("decision-trees", trees)))
            .under(M::switchable::<ModeDifferences>(domains, "mode-differences"))
            .under(outside.map(|outside| M::named(ADDED, outside))),
    )
}

pub fn assemble(domains: &Domains, outside: Option<Boxed>, is_profiled: bool) -> Network {
    if is_profiled { hierarchy::<Profiled>(domains, outside) } else { hierarchy::<Plain>(domains, outside) }
}
