//! Vectors where runs meet: the variables that hold the coordinates on one side get the length of both sides.

use sextant_channels::value::Real;
use sextant_channels::{Cycle, Number, Var};
use sextant_ir::{BinaryOp, UnaryOp};
use smallvec::SmallVec;

use super::bounding::squared_length;
use crate::recipes::{Coordinate, Operand, Operation, Vector};

/// How often the length of a tuple may grow at one loop, and how often a variable may start one there.
const MAX_GROWTHS: u8 = 6;
const MAX_STARTS: u32 = 3;
/// The margin of a length at a loop's head, which doubles at each growth.
const MARGIN: f64 = 1.0 / 1024.0;

/// A variable, with its values on the two sides of a merge.
pub type Member = (Var, [Operand; 2]);

/// At the head of a loop: sets of variables that are all finite, with bounds on the sum of their squares.
#[derive(Clone, Default, Persist)]
pub struct Tuples(Vec<Tuple>);

#[derive(Clone, Persist)]
struct Tuple {
    vars: SmallVec<[Var; 4]>,
    squared: Real,
    /// What the next guess will take it to be.
    hope: Option<Real>,
    growths: u8,
}

/// The vector and the coordinate that a value is a multiple of. It only serves to choose tuples, and any is sound.
fn axis(value: &Operand) -> Option<(Number, u8)> {
    if let Some(coordinate) = value.coordinate() {
        return Some((coordinate.vector.number, coordinate.index));
    }
    let recipe = value.recipe.as_deref().filter(|own| own.degree == 1)?;
    match (&recipe.operation, value.parts(BinaryOp::Mul)) {
        (Operation::Round | Operation::Unary(UnaryOp::Negate), _) => axis(recipe.operands[0].as_ref()?),
        (_, Some([a, b])) => [(a, b), (b, a)]
            .into_iter()
            .find_map(|(part, factor)| axis(part).map(|(vector, index)| (vector.with(factor.number), index))),
        _ => None,
    }
}

/// The places of the values that are different coordinates of one vector, for each vector that has several.
fn groups<'a>(values: impl Iterator<Item = (usize, &'a Operand)>) -> Vec<Vec<usize>> {
    let mut groups: Vec<(Number, u32, Vec<usize>)> = Vec::new();
    for (place, (vector, index)) in values.filter_map(|(place, value)| Some((place, axis(value)?))) {
        match groups.iter_mut().find(|group| group.0 == vector && group.1 >> index & 1 == 0) {
            Some((_, indexes, places)) => {
                *indexes |= 1 << index;
                places.push(place);
            }
            None => groups.push((vector, 1 << index, vec![place])),
        }
    }
    groups.into_iter().map(|group| group.2).filter(|places| places.len() > 1).collect()
}

/// The coordinates that variables are after a join. `junction` tells that from all others.
pub fn joined(members: &[Member], junction: Number) -> Vec<(Var, Coordinate)> {
    let mut found: Vec<(Var, Coordinate)> = Vec::new();
    for side in 0..2 {
        let free = members.iter().enumerate().filter(|(_, own)| found.iter().all(|taken| taken.0 != own.0));
        for places in groups(free.map(|(place, member)| (place, &member.1[side]))) {
            let on = |side: usize| places.iter().map(|&place| members[place].1[side].clone()).collect::<Vec<_>>();
            let (ours, theirs) = (on(side), on(1 - side));
            let [own, other] = [&ours, &theirs].map(|values| squared_length(values));
            let plain = ours.iter().zip(&theirs).fold(Real::ZERO, |sum, (a, b)| sum + a.range.join(b.range).square());
            let (squared, number) = (own.join(other), junction.mix(members[places[0]].0.id.into()));
            if squared.hi < 0.99 * plain.hi || squared.lo > 1.01 * plain.lo {
                let usual = ours[0].coordinate().map_or(squared, |own| own.vector.usual);
                let vector = Vector { number, dimension: places.len() as u8, squared, usual };
                let place = |(index, &place): (usize, &usize)| {
                    (members[place].0, Coordinate { vector, index: index as u8, error: 0.0 })
                };
                found.extend(places.iter().enumerate().map(place));
            }
        }
    }
    found
}

fn padded(squared: Real, growths: u8) -> Real {
    let margin = MARGIN * f64::from(1 << growths);
    squared * Real::new(1.0 - margin, 1.0 + margin)
}

impl Tuples {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn forget(&mut self, var: Var) {
        self.0.retain(|tuple| !tuple.vars.contains(&var));
    }

    /// The sum of the squares of some variables in a state with these tuples. It is unbounded unless all are finite.
    fn squared(&self, vars: &[Var], value: &dyn Fn(Var) -> Option<Operand>) -> Real {
        let own = self.0.iter().find(|tuple| tuple.vars[..] == *vars).map_or(Real::TOP, |tuple| tuple.squared);
        let values: Option<Vec<Operand>> = vars.iter().map(|&var| value(var)).collect();
        values.map_or(own, |values| own.meet(squared_length(&values)))
    }

    pub fn includes(&self, right: &Tuples, value: impl Fn(Var) -> Option<Operand>) -> bool {
        self.0.iter().all(|tuple| tuple.squared.includes(right.squared(&tuple.vars, &value)))
    }

    /// A tuple grows a bounded number of times before it is dropped, and a variable starts a bounded number of them.
    pub fn widen(
        &self,
        right: &Tuples,
        changed: &[Var],
        values: [&dyn Fn(Var) -> Option<Operand>; 2],
        cycle: &Cycle,
    ) -> Tuples {
        let grown = |tuple: &Tuple| match right.squared(&tuple.vars, values[1]) {
            theirs if tuple.squared.includes(theirs) => Some(tuple.clone()),
            theirs => Some(Tuple {
                squared: padded(tuple.squared.join(theirs), tuple.growths),
                growths: tuple.growths + 1,
                ..tuple.clone()
            })
            .filter(|own| own.growths <= MAX_GROWTHS && own.squared.is_bounded()),
        };
        let mut tuples: Vec<Tuple> = self.0.iter().filter_map(grown).collect();
        let news: Vec<(Var, Operand)> = changed.iter().filter_map(|&var| Some((var, values[1](var)?))).collect();
        for places in groups(news.iter().map(|own| &own.1).enumerate()) {
            let vars: SmallVec<[Var; 4]> = places.iter().map(|&place| news[place].0).collect();
            let overlaps = |tuple: &Tuple| tuple.vars.iter().any(|var| vars.contains(var));
            if tuples.iter().any(|tuple| overlaps(tuple) && tuple.vars.len() >= vars.len()) {
                continue;
            }
            let squared = self.squared(&vars, values[0]).join(right.squared(&vars, values[1]));
            if squared.is_bounded() && cycle.widening.age("norms", vars[0].id.into()) <= MAX_STARTS {
                let hope = news[places[0]]
                    .1
                    .coordinate()
                    .map(|own| own.vector.usual)
                    .filter(|_| squared.lo < squared.hi / 4.0);
                tuples.retain(|tuple| !overlaps(tuple));
                tuples.push(Tuple { vars, squared: padded(squared, 0), hope, growths: 0 });
            }
        }
        Tuples(tuples)
    }

    /// A length that has once been taken for zero would stay so, since it then underflows when it is normalized.
    pub fn guess(&mut self) {
        for tuple in &mut self.0 {
            tuple.squared = tuple.hope.take().map_or(tuple.squared, |hope| padded(hope, 0));
        }
    }

    /// The coordinates that the variables are in one pass, which `pass` tells from all others.
    pub fn coordinates(&self, pass: Number) -> impl Iterator<Item = (Var, Coordinate)> {
        self.0.iter().flat_map(move |Tuple { vars, squared, .. }| {
            let (number, dimension) = (pass.mix(vars[0].id.into()), vars.len() as u8);
            let vector = Vector { number, dimension, squared: *squared, usual: *squared };
            (0..dimension).map(move |index| (vars[usize::from(index)], Coordinate { vector, index, error: 0.0 }))
        })
    }
}
