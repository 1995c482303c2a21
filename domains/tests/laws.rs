//! The laws of a numeric domain, on random programs that run abstractly and concretely side by side.
//!
//! - After every order, the state contains the sampled runs.
//! - A join and a widening contain the runs of both arguments, and a narrowing those that they share.
//! - Inclusion is reflexive, and a state that includes another contains its runs.
//! - The search for a loop's invariant ends, whatever delays, guesses and reductions are mixed into it.
//! - The domain tightens some range, which shows that the programs exercise it.
//!
//! `LAW_PROGRAMS=5000` runs more programs, and `LAW_SEED=n` starts at that one.

mod laws {
    pub mod concrete;
    pub mod containment;
    pub mod driver;
    pub mod generate;
    pub mod program;
    pub mod terms;
}

use sextant_channels::{Domain, Network, Product};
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

use laws::{driver, generate};

macro_rules! stack {
    ($only:expr) => { $only };
    ($lower:expr, $upper:expr $(, $rest:expr)*) => { stack!(Product { lower: $lower, upper: $upper } $(, $rest)*) };
}

macro_rules! laws {
    ($($name:ident: $beneath:expr => $domain:expr;)*) => {
        $(#[test]
        fn $name() {
            hold(&Network::new($beneath), &Network::new(stack!($beneath, $domain)));
        })*
    };
}

// A domain joins by one line: what it needs beneath it, then itself.
laws! {
    integer_intervals: FloatIntervals::default() => IntegerIntervals::default();
    float_intervals: IntegerIntervals::default() => FloatIntervals::default();
    congruences: intervals() => Congruences::default();
    small_sets: values() => SmallSets::default();
    known_bits: values() => KnownBits::default();
    linearization: values() => Linearization;
    octagons: stack!(values(), Linearization) => Octagons::default();
    decision_trees: values() => DecisionTrees::new(values());
    mode_differences: stack!(values(), Linearization, Octagons::default()) => ModeDifferences::default();
    symbolic: values() => Symbolic::new(true, true);
    non_linear: symbols() => NonLinear;
    rate_limiters: symbols() => RateLimiters;
    filters: symbols() => Filters::default();
    gauges: symbols() => Gauges::default();
    linear_equalities: symbols() => LinearEqualities::default();
    progressions: symbols() => Progressions::default();
    whole_network: values() => relations();
}

fn intervals() -> impl Domain + sextant_channels::persist::Persist {
    stack!(IntegerIntervals::default(), FloatIntervals::default())
}

fn values() -> impl Domain + sextant_channels::persist::Persist {
    stack!(intervals(), Congruences::default())
}

fn symbols() -> impl Domain + sextant_channels::persist::Persist {
    stack!(values(), Symbolic::new(true, true))
}

/// In the order of the analyzer's network.
fn relations() -> impl Domain + sextant_channels::persist::Persist {
    stack!(
        SmallSets::default(),
        KnownBits::default(),
        Linearization,
        NonLinear,
        Symbolic::new(true, true),
        Octagons::default(),
        RateLimiters,
        Filters::default(),
        Gauges::default(),
        LinearEqualities::default(),
        Progressions::default(),
        DecisionTrees::new(values()),
        ModeDifferences::default()
    )
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn hold(without: &Network, with: &Network) {
    let (first, count) = (setting("LAW_SEED", 0), setting("LAW_PROGRAMS", 300));
    let (mut broken, mut is_exercised) = (Vec::new(), false);
    for seed in first..first + count {
        let program = generate::program(seed);
        match driver::run(&program, with, seed) {
            Ok(ranges) if !is_exercised => {
                is_exercised = driver::run(&program, without, seed).is_ok_and(|plain| ranges.improves_on(&plain));
            }
            Ok(_) => {}
            Err(law) => broken.push((seed, format!("{law}\n{program}"))),
        }
    }
    if let Some((seed, shortest)) = broken.iter().min_by_key(|(_, text)| text.len()) {
        let seeds: Vec<u64> = broken.iter().map(|(seed, _)| *seed).collect();
        panic!("seeds {seeds:?} break a law. With seed {seed}, {shortest}");
    }
    assert!(is_exercised, "the domain tightens no range: give it an idiom in laws/generate.rs");
}
