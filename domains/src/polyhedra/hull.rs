//! The join of two polyhedra over the same variables.
//!
//! Each direction that either side has is bounded on both, by `a` on the left and `b` on the right. Then
//! `d·x <= a + (b - a) * s` holds with `s = 0` on the left and `s = 1` on the right, and `s` is projected away. That is the
//! convex hull if one side is a point or the two have the same directions, as the iterates of a loop mostly do, and else holds it.

use sextant_channels::Var;
use sextant_channels::value::IntRange;
use sextant_ir::IntType;

use super::polyhedron::Polyhedron;
use super::row::{Row, Terms, bound, gcd, half, sum, times};

const SIDE: Var = Var { id: u32::MAX, sort: sextant_channels::Sort::Int, limits: IntType::BYTE };
/// A new inequality with more terms, or with large coefficients of two sizes, only cuts a corner between unrelated ranges.
const MAX_TERMS: usize = 4;
pub const MAX_TURNED: usize = 8;
/// In more dimensions than this, new inequalities only bound the sums and differences of up to three.
const MAX_SLOPED: usize = 7;

/// The directions that one side or the other has bounded, with their ranges on each.
fn directions([left, right]: [&Polyhedron; 2], hints: &[Row]) -> Vec<(Row, [IntRange; 2])> {
    let mut wanted: Vec<Row> = Vec::new();
    let units = left.bounds.iter().filter(|own| right.bounds_of(own.0) != own.1).map(|own| Row::of(own.0, own.1));
    let theirs = right.rows.iter().filter(|row| left.parallel(row) != Some(row));
    let ours = left.rows.iter().filter(|row| right.parallel(row) != Some(row));
    let hints =
        hints.iter().filter(|row| left.parallel(row).is_none() || left.parallel(row) != right.parallel(row)).cloned();
    let turned = turned([left, right]).chain(turned([right, left]));
    for row in
        ours.chain(theirs).cloned().chain(units).chain(common_equalities([left, right])).chain(turned).chain(hints)
    {
        match wanted.iter_mut().find(|own| own.terms == row.terms) {
            Some(own) if (0..2).all(|side| bound(own.range, side).or(bound(row.range, side)).is_some()) => {
                own.range = IntRange::ZERO;
            }
            Some(_) => {}
            None => wanted.push(row),
        }
    }
    let mut simplexes = [left, right].map(Polyhedron::simplex);
    let measure = |row: Row| {
        let ranges = simplexes.each_mut().map(|simplex| {
            let sides = (0..2).filter(|&side| bound(row.range, side).is_some());
            let halves = sides.map(|side| simplex.bound(&row, side).map_or(IntRange::EMPTY, |own| half(side, own)));
            halves.fold(IntRange::TOP, IntRange::meet)
        });
        (row, ranges)
    };
    wanted.into_iter().filter(|row| left.takes(row)).map(measure).collect()
}

/// Where a variable is exact on one side, any multiple of it may be added to a row there. These are the multiples with
/// which the row does not change as that variable moves along an equality of the other side.
fn turned<'a>([own, other]: [&'a Polyhedron; 2]) -> impl Iterator<Item = Row> + 'a {
    let is_exact =
        move |var: &Var| own.bounds_of(*var).as_exact().is_some() && other.bounds_of(*var).as_exact().is_none();
    let lines = other.rows.iter().filter(|line| line.is_equality());
    let axes = lines.flat_map(move |line| line.variables().filter(is_exact).map(move |var| (line, var)));
    axes.flat_map(move |axis| own.rows.iter().flat_map(move |row| along(row, axis))).take(MAX_TURNED)
}

/// An inequality plus a multiple of a variable, such that it does not change as that variable and one other move along a line.
pub fn along<'a>(row: &'a Row, (line, added): (&'a Row, Var)) -> impl Iterator<Item = Row> + 'a {
    let is_fit = !row.is_equality() && !row.has(added) && row.terms.len() < MAX_TERMS;
    row.variables().filter(move |&var| is_fit && line.has(var)).filter_map(move |partner| {
        let [ours, theirs, step] =
            [row.coefficient(partner), line.coefficient(partner), line.coefficient(added)].map(i128::from);
        let terms = sum(theirs, &row.terms, ours * step, &[(added, 1)])?;
        Row::new(&terms, times(row.range, theirs)).filter(|own| own.has_one_scale())
    })
}

/// A basis of the sums that are constant on each side, by the method of Zassenhaus.
fn common_equalities(sides: [&Polyhedron; 2]) -> Vec<Row> {
    let equalities = |own: &Polyhedron| -> Vec<Terms<i128>> {
        let units = own.bounds.iter().map(|&(var, range)| Row::of(var, range));
        let all = own.rows.iter().cloned().chain(units).filter(Row::is_equality);
        all.map(|row| row.terms.iter().map(|&(var, own)| (var, own.into())).collect()).collect()
    };
    let [ours, theirs] = sides.map(equalities);
    if ours == theirs {
        return Vec::new();
    }
    // Each is a sum of equalities of both sides, with the part of it that comes from the left.
    let (mut basis, mut found) = (Vec::<[Terms<i128>; 2]>::new(), Vec::new());
    let pairs = ours.into_iter().map(|own| [own.clone(), own]).chain(theirs.into_iter().map(|own| [own, Terms::new()]));
    for pair in pairs {
        match basis.iter().try_fold(pair, reduced) {
            Some([all, ours]) if all.is_empty() => found.extend(Row::new(&ours, IntRange::ZERO)),
            other => basis.extend(other),
        }
    }
    found.retain(|row| !row.terms.is_empty());
    found
}

/// Takes the first variable of `by` out of a pair.
fn reduced(pair: [Terms<i128>; 2], by: &[Terms<i128>; 2]) -> Option<[Terms<i128>; 2]> {
    let (var, theirs) = by[0][0];
    let Some(&(_, ours)) = pair[0].iter().find(|term| term.0 == var) else { return Some(pair) };
    let common = gcd(ours, theirs);
    let part = |index: usize| sum(theirs / common, &pair[index], -ours / common, &by[index]);
    Some([part(0)?, part(1)?])
}

pub struct Hull {
    /// The rows in the directions of the two sides.
    pub plain: Polyhedron,
    sloped: Vec<Sloped>,
}

/// A row that also has the side.
struct Sloped {
    row: Row,
    /// Whether it is the range of a variable that tests have narrowed, and that has one value on both sides.
    is_idle: bool,
    /// Whether that range is one value on a side, as after the first half of a comparison in dictionary order.
    is_edge: bool,
}

impl Hull {
    /// The directions of the `hints` are bounded too. The first side that has no point is an error.
    pub fn of(sides: [&Polyhedron; 2], hints: &[Row], has_moved: &dyn Fn(Var) -> bool) -> Result<Hull, usize> {
        let ([left, right], all) = (sides, directions(sides, hints));
        let is_empty = |side: &usize| sides[*side].is_empty || all.iter().any(|own| own.1[*side].is_empty());
        if let Some(side) = (0..2).find(is_empty) {
            return Err(side);
        }
        let bounds = left.bounds.iter().map(|&(var, own)| (var, own.join(right.bounds_of(var)))).collect();
        let rows = left.rows.iter().filter(|row| right.parallel(row) == Some(row)).cloned().collect();
        let mut hull = Hull { plain: Polyhedron { bounds, rows, is_empty: false }, sloped: Vec::new() };
        for (row, [ours, theirs]) in all {
            hull.plain.add(row.with_range(ours.join(theirs)));
            let is_idle = !row.variables().any(has_moved) && row.terms.len() == 1;
            let is_edge = is_idle && (ours.as_exact().is_some() || theirs.as_exact().is_some());
            let slopes = [0, 1].map(|side| Some(bound(theirs, side)? - bound(ours, side)?));
            let sloped = |slope: i128, range| {
                let row = Row::new(&sum(1, &row.terms, -slope, &[(SIDE, 1)])?, range)?;
                (slope != 0).then_some(Sloped { row, is_idle, is_edge })
            };
            match slopes {
                [Some(down), Some(up)] if down == -up => hull.sloped.extend(sloped(up, ours)),
                [down, up] => {
                    hull.sloped.extend(down.and_then(|own| sloped(-own, IntRange::at_least(ours.lo))));
                    hull.sloped.extend(up.and_then(|own| sloped(own, IntRange::at_most(ours.hi))));
                }
            }
        }
        Ok(hull)
    }

    /// The rows in new directions.
    pub fn slopes(&self) -> Vec<Row> {
        let varying = self.plain.bounds.iter().filter(|own| own.1.as_exact().is_none()).count();
        let is_wide = varying > MAX_SLOPED + self.plain.rows.iter().filter(|row| row.is_equality()).count();
        let combined = |(first, second): (&Sloped, &Sloped)| {
            let row = first.row.without(SIDE, &second.row)?;
            let most = if first.is_idle || second.is_idle { 2 } else { MAX_TERMS };
            let is_simple = if is_wide { row.cost() <= 6 } else { row.terms.len() <= most && row.has_one_scale() };
            (row.is_equality() || is_simple && !(first.is_idle && second.is_idle && first.is_edge == second.is_edge))
                .then_some(row)
        };
        let pivots = self.sloped.iter().filter(|own| own.row.is_equality());
        match pivots.min_by_key(|own| (own.is_idle, own.row.coefficient(SIDE).abs(), own.row.cost())) {
            Some(pivot) => self.sloped.iter().filter_map(|own| combined((own, pivot))).collect(),
            None => {
                let all = self.sloped.iter().enumerate();
                all.flat_map(|(at, own)| self.sloped[..at].iter().map(move |other| (own, other)))
                    .filter_map(combined)
                    .collect()
            }
        }
    }

    pub fn whole(self) -> Polyhedron {
        let (slopes, mut all) = (self.slopes(), self.plain);
        all.minimize();
        all.admit(slopes);
        all.limit();
        all
    }
}

/// A polyhedron that holds two others. New directions are sought mostly among the variables that have moved, if those are given.
pub fn joined(
    left: Polyhedron,
    right: Polyhedron,
    hints: &[Row],
    has_moved: Option<&dyn Fn(Var) -> bool>,
) -> Polyhedron {
    match Hull::of([&left, &right], hints, has_moved.unwrap_or(&|_| false)) {
        Ok(hull) if has_moved.is_none() => Hull { sloped: Vec::new(), ..hull }.whole(),
        Ok(hull) => hull.whole(),
        Err(0) => right,
        Err(_) => left,
    }
}
