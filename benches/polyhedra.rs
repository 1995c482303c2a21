//! The polyhedra beside the Parma Polyhedra Library, on the problems of their test.

#[path = "../domains/tests/oracle/problems.rs"]
mod problems;

use problems::{Kind, Oracle, ours, problem};

const PROBLEMS: u64 = 40;

fn main() {
    let oracle = Oracle::build();
    println!("| Work | Variables | Time in µs | PPL's | Exact ranges |");
    for kind in [Kind::Guards, Kind::Projections, Kind::Joins] {
        for dimensions in [3, 5, 7] {
            let steps = Vec::from_iter((0..PROBLEMS).flat_map(|seed| problem(kind, dimensions, seed)));
            let (ours, theirs) = (ours(&steps), oracle.answers(&steps));
            let [time, reference] = [&ours, &theirs].map(|own| own.seconds * 1e6 / PROBLEMS as f64);
            let share = 100.0 * ours.exact_share(&theirs);
            println!("| {kind:?} | {dimensions} | {time:.0} | {reference:.0} | {share:.0}% |");
        }
    }
}
