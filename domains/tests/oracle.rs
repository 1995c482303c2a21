//! The polyhedra against the Parma Polyhedra Library, which is exact.

#[path = "oracle/problems.rs"]
mod problems;

use problems::{Kind, Oracle, ours, problem};

#[test]
fn ranges_hold_those_of_the_oracle_and_are_mostly_the_same() {
    let oracle = Oracle::build();
    for (kind, least) in [(Kind::Guards, 1.0), (Kind::Projections, 0.95), (Kind::Joins, 0.6)] {
        let steps = Vec::from_iter((0..600).flat_map(|seed| problem(kind, 3 + seed as u32 % 4, seed)));
        let (ours, theirs) = (ours(&steps), oracle.answers(&steps));
        let share = ours.exact_share(&theirs);
        println!("{kind:?}: {share:.3} exact, in {:.3} s against {:.3} s", ours.seconds, theirs.seconds);
        assert!(share >= least, "{kind:?}: only {share} of the ranges are exact");
    }
}
