//! The laws of a numeric domain, on random programs that run abstractly and concretely side by side.
//!
//! - After every order, the state contains the sampled runs.
//! - A join and a widening contain the runs of both arguments, and a narrowing those that they share.
//! - Inclusion is reflexive, and a state that includes another contains its runs.
//! - The search for a loop's invariant ends, whatever delays, guesses and reductions are mixed into it.
//! - The domain tightens some range, which shows that the programs exercise it.
//! - It tightens none when a domain that it needs is off.
//!
//! Each numeric row of the table is tested, and those that work on recipes. `LAW_PROGRAMS=5000` runs more programs, and `LAW_SEED=n` starts
//! at that one.

mod laws {
    pub mod concrete;
    pub mod containment;
    pub mod driver;
    pub mod generate;
    pub mod program;
    pub mod terms;
    pub mod values;
}

use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};
use sextant_channels::{AbstractValue, Boxed, Network, Product};
use sextant_domains::value_map::ValueMap;
use sextant_domains::values::{FloatIntervals, IntegerIntervals};
use sextant_domains::{DOMAINS, Place, Row, Selection, Switch};

use laws::values::{Ceiling, NonZero, Sign};
use laws::{driver, generate};

fn main() -> ExitCode {
    let mut trials = Vec::new();
    let mut add = |name: &str, test: Box<dyn FnOnce() + Send>| {
        trials.push(Trial::test(name, || {
            test();
            Ok(())
        }));
    };
    let mut compare = |name: &str, without: Network, with: Network| add(name, Box::new(move || hold(&without, &with)));
    let network = |selection: Selection| selection.assemble(None, false);
    let intervals = network(Selection::of(|_| false));
    compare("integer-intervals", Network::new(FloatIntervals::default()), intervals.clone());
    compare("float-intervals", Network::new(IntegerIntervals::default()), intervals.clone());
    compare("whole-network", intervals.clone(), network(Selection::of(|_| true)));
    let values = |added| Selection::of(|row| row.name == "congruences").assemble(added, false);
    let signs = || Boxed::new(Product { lower: map::<NonZero>(), upper: map::<Sign>() });
    compare("value-map", values(None), values(Some(map::<Sign>())));
    compare("value-map-that-another-asks", values(Some(map::<Sign>())), values(Some(signs())));
    compare("value-map-of-infinite-height", values(None), values(Some(map::<Ceiling>())));
    let all = Boxed::new(Product { lower: signs(), upper: map::<Ceiling>() });
    compare("value-maps-on-the-whole-network", values(None), Selection::default().assemble(Some(all), false));
    let rows = || DOMAINS.iter().filter(|row| row.place == Place::Network && row.switch != Switch::Always);
    for row in rows() {
        let [without, with] = beside(row, |other| is_needed(other, row));
        compare(row.name, without, with);
    }
    for name in ["norms", "small-functions"] {
        let [without, with] = [false, true].map(|is_on| {
            let others = ["congruences", "linearization", "symbolic", "equalities"];
            network(Selection::of(|row| if row.name == name { is_on } else { others.contains(&row.name) }))
        });
        compare(name, without, with);
    }
    for (row, &need) in rows().flat_map(|row| row.needs.iter().map(move |need| (row, need))) {
        let [without, with] = beside(row, |other| other.name != need && is_needed(other, row));
        add(&format!("{}-is-idle-without-{need}", row.name), Box::new(move || is_idle(&without, &with)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn map<V: AbstractValue>() -> Boxed {
    Boxed::new(ValueMap::<V>::default())
}

fn is_needed(other: &Row, by: &Row) -> bool {
    by.needs.contains(&other.name) || DOMAINS.iter().any(|row| by.needs.contains(&row.name) && is_needed(other, row))
}

/// The hierarchy without a domain and with it, of those that are `wanted` and those that any other may ask.
fn beside(row: &Row, wanted: impl Fn(&Row) -> bool) -> [Network; 2] {
    let is_basic =
        |other: &Row| ["congruences", "linearization"].contains(&other.name) || other.place == Place::Setting;
    [false, true].map(|is_on| {
        Selection::of(|other| if other.name == row.name { is_on } else { is_basic(other) || wanted(other) })
            .assemble(None, false)
    })
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn is_idle(without: &Network, with: &Network) {
    for seed in 0..setting("LAW_PROGRAMS", 300) / 10 {
        let program = generate::program(seed);
        let [plain, ranges] = [without, with].map(|network| driver::run(&program, network, seed).unwrap());
        assert!(!ranges.improves_on(&plain), "with seed {seed} it tightens a range of\n{program}");
    }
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
