//! The closure of an octagon, and the queries and orders of a hierarchy of domains.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Network, Product, Shared, Sort, Terms, Traits, Var};
use sextant_domains::linearization::Linearization;
use sextant_domains::octagons::Octagons;
use sextant_domains::octagons::matrix::{Matrix, node};
use sextant_domains::symbolic::Symbolic;
use sextant_domains::values::{Congruences, IntegerIntervals};
use sextant_ir::{BinaryOp, IntType};

const VARIABLES: u32 = 10_000;

/// Each variable is within 10 of the next.
fn chain(variables: usize) -> Matrix {
    let mut matrix = Matrix::unconstrained(variables, true);
    for (position, is_negated) in (1..variables).flat_map(|position| [(position, false), (position, true)]) {
        matrix.tighten_sum(node(position - 1, is_negated), node(position, !is_negated), 10.0);
    }
    matrix
}

fn closure(criterion: &mut Criterion) {
    for variables in [2, 4, 8] {
        let (open, mut closed) = (chain(variables), chain(variables));
        closed.close();
        closed.tighten_sum(node(0, false), node(0, false), 6.0);
        criterion.bench_function(&format!("closure/whole/{variables}"), |bencher| {
            bencher.iter_batched_ref(|| open.clone(), Matrix::close, BatchSize::SmallInput);
        });
        criterion.bench_function(&format!("closure/incremental/{variables}"), |bencher| {
            bencher.iter_batched_ref(|| closed.clone(), |matrix| matrix.close_around(0), BatchSize::SmallInput);
        });
    }
}

fn channels(criterion: &mut Criterion) {
    let values = Product { lower: IntegerIntervals::default(), upper: Congruences::default() };
    let forms = Product { lower: Linearization, upper: Symbolic::new(true, true) };
    let relations = Product { lower: forms, upper: Octagons::default() };
    let (mut network, shared) = (Network::new(Product { lower: values, upper: relations }), Shared::new(None));
    let (var, mut terms) = (|id| Var::int(id, IntType::signed(32)), Terms::default());
    // Each odd variable is a little more than the one before it.
    for id in 0..VARIABLES {
        shared.declare(var(id), Traits { class: Some(id / 2), ..Traits::default() });
        terms.clear();
        let some = terms.constant(Facts::within(IntRange::new(0, if id % 2 == 0 { 1000 } else { 5 })), Sort::Int);
        let before = if id % 2 == 0 { terms.int(0) } else { terms.var(var(id - 1)) };
        let sum = terms.binary(BinaryOp::Add, before, some);
        network.assign(var(id), sum, &terms, &shared).expect("an assignment contradicts nothing");
    }
    let gap = |terms: &mut Terms| {
        terms.clear();
        let [first, second] = [5001, 5000].map(|id| terms.var(var(id)));
        terms.binary(BinaryOp::Sub, first, second)
    };
    criterion.bench_function("query/variable", |bencher| {
        bencher.iter(|| network.view(&shared).variable(black_box(var(5001))));
    });
    criterion.bench_function("query/cheap", |bencher| {
        bencher.iter(|| {
            let term = gap(&mut terms);
            network.input(&terms, &shared).facts(term)
        });
    });
    criterion.bench_function("query/relational", |bencher| {
        bencher.iter(|| {
            let term = gap(&mut terms);
            network.input(&terms, &shared).sharp(term)
        });
    });
    criterion.bench_function("order/assign", |bencher| {
        bencher.iter(|| {
            let term = gap(&mut terms);
            network.assign(var(7), term, &terms, &shared)
        });
    });
}

criterion_group!(benches, closure, channels);
criterion_main!(benches);
