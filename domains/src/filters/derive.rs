//! From the symbolic values of a tuple of variables to the system that they follow, and the proof that they do.

use sextant_channels::value::Real;
use sextant_channels::{Atom, Case, Depth, Form, Meaning, Symbol, Valued, Var, View, cases};
use smallvec::SmallVec;

use super::Filter;
use super::sources::{self, Source};
use super::system::{Excitation, Reachable, Segment, Unbounded, Vector, Zonotope, permuted};

const MAX_INPUTS: usize = 6;
const MAX_STARTS: usize = 6;
/// Coefficients that differ by less than this are the same but for rounding.
pub const TOLERANCE: f64 = 1e-5;

/// One case of an iteration: `matrix * old + rest`.
struct Transition {
    matrix: Vec<SmallVec<[Real; 4]>>,
    rest: Vec<Form>,
    case: Case,
}

impl Transition {
    fn new(case: Case, olds: &[Symbol]) -> Transition {
        let matrix = case.forms.iter().map(|form| olds.iter().map(|old| form.coefficient(old)).collect()).collect();
        let rest = case
            .forms
            .iter()
            .map(|form| form.filtered(|symbol| olds.iter().all(|old| old.number != symbol.number)))
            .collect();
        Transition { matrix, rest, case }
    }

    fn is_identity(&self, olds: &[Symbol]) -> bool {
        olds.len() == self.case.forms.len()
            && self
                .case
                .forms
                .iter()
                .zip(olds)
                .all(|(form, old)| form.as_atom().is_some_and(|symbol| symbol.number == old.number))
    }

    /// Whether it leaves alone the variables that feed themselves in `matrix`, but not all the others.
    fn pauses(&self, matrix: &[Vector], olds: &[Symbol]) -> bool {
        let keeps = |row: usize| {
            self.case.forms[row].as_atom().zip(olds.get(row)).is_some_and(|(own, old)| own.number == old.number)
        };
        let mut recurrent = (0..olds.len()).filter(|&row| matrix[row][row] != 0.0).peekable();
        recurrent.peek().is_some() && recurrent.all(keeps)
    }

    /// Whether the variables that feed themselves in `matrix` feed each other in just that way.
    fn recurs_like(&self, matrix: &[Vector]) -> bool {
        let recurrent: SmallVec<[usize; 4]> = (0..matrix.len()).filter(|&row| matrix[row][row] != 0.0).collect();
        let is_same = |row: usize, column: usize| {
            self.matrix[row].get(column).is_some_and(|own| (own.midpoint() - matrix[row][column]).abs() <= TOLERANCE)
        };
        !recurrent.is_empty() && recurrent.iter().all(|&row| recurrent.iter().all(|&column| is_same(row, column)))
    }

    fn follows(&self, matrix: &[Vector]) -> bool {
        let is_near = |(own, entry): (&Real, &f64)| (own.midpoint() - entry).abs() <= TOLERANCE * (1.0 + entry.abs());
        self.matrix.iter().zip(matrix).all(|(own, row)| own.len() == row.len() && own.iter().zip(row).all(is_near))
    }

    /// What a step adds to `matrix * old` beside its inputs: the roundings of the products.
    fn slip(&self, matrix: &[Vector], row: usize, ranges: &[Real]) -> Real {
        let errors = self.matrix[row].iter().zip(&matrix[row]).zip(ranges);
        errors.fold(Real::ZERO, |sum, ((own, entry), range)| sum + (*own - Real::exact(*entry)) * *range)
    }
}

/// The coefficients that each symbol of some forms has in them.
fn columns(forms: &[Form]) -> Vec<(&Symbol, SmallVec<[Real; 4]>)> {
    let mut symbols: Vec<&Symbol> = forms.iter().flat_map(|form| form.terms()).map(|term| &term.0).collect();
    symbols.sort_by_key(|symbol| symbol.key());
    symbols.dedup_by_key(|symbol| symbol.key());
    symbols.into_iter().map(|symbol| (symbol, forms.iter().map(|form| form.coefficient(symbol)).collect())).collect()
}

/// The multiple of a direction that a column is, up to rounding. A direction's largest entry is 1.
fn multiple(column: &[Real], direction: &[f64]) -> Option<f64> {
    let scale = column[direction.iter().position(|&entry| entry == 1.0)?].midpoint();
    let is_near = |(own, entry): (&Real, &f64)| {
        (own.midpoint() - scale * entry).abs() <= TOLERANCE * (scale * entry).abs() + scale.abs() * 1e-12
    };
    (scale != 0.0 && column.iter().zip(direction).all(is_near)).then_some(scale)
}

/// The directions along which some forms vary, the widest first. Symbols that enter in the same proportions are one
/// input, which is how the output of an earlier filter keeps its own bound.
fn directions(forms: &[Form]) -> Vec<Vector> {
    let mut all = columns(forms);
    let width = |(symbol, column): &(&Symbol, SmallVec<[Real; 4]>)| {
        symbol.range.magnitude() * column.iter().map(|entry| entry.magnitude()).fold(0.0, f64::max)
    };
    all.sort_by(|a, b| width(b).total_cmp(&width(a)));
    let constants = forms.iter().map(|form| Real::exact(form.constant.midpoint())).collect();
    let mut found: Vec<Vector> = Vec::new();
    for column in all.iter().map(|entry| &entry.1).chain([&constants]) {
        let largest = column
            .iter()
            .map(|entry| entry.midpoint())
            .fold(0f64, |largest, entry| if entry.abs() > largest.abs() { entry } else { largest });
        if found.len() < MAX_INPUTS
            && largest.abs() > 1e-30
            && found.iter().all(|direction| multiple(column, direction).is_none())
        {
            found.push(column.iter().map(|entry| entry.midpoint() / largest).collect());
        }
    }
    found
}

/// A zonotope with the given directions that holds the values of some forms. Any split of the forms is sound.
fn enclose<'a>(forms: &[Form], directions: impl Iterator<Item = &'a Vector>, case: &Case, view: &View) -> Zonotope {
    let (mut rest, mut segments) = (forms.to_vec(), Vec::new());
    let mut unused = columns(forms);
    let mut constants: Option<SmallVec<[Real; 4]>> = Some(forms.iter().map(|form| form.constant).collect());
    for direction in directions {
        let mut input = Form::constant(Real::ZERO);
        unused.retain(|(symbol, column)| {
            multiple(column, direction)
                .map(|scale| input = input.plus(Real::exact(scale), &Form::of((*symbol).clone())))
                .is_none()
        });
        if let Some(scale) = constants.as_ref().and_then(|column| multiple(column, direction)) {
            (input.constant, constants) = (Real::exact(scale), None);
        }
        rest.iter_mut().zip(direction).for_each(|(form, entry)| *form = form.plus(Real::exact(-entry), &input));
        segments.push(Segment { direction: direction.clone(), range: view.bound(&input, &case.given) });
    }
    let side = |form: &Form| {
        Some(form.range()).filter(|range| range.magnitude() < 1e-3).unwrap_or_else(|| view.bound(form, &case.given))
    };
    Zonotope { segments, sides: rest.iter().map(side).collect() }
}

fn enclose_like(model: &Zonotope, forms: &[Form], case: &Case, view: &View) -> Zonotope {
    enclose(forms, model.segments.iter().map(|segment| &segment.direction), case, view)
}

impl Zonotope {
    fn is_empty(&self) -> bool {
        self.segments.iter().any(|segment| segment.range.is_empty()) || self.sides.iter().any(|side| side.is_empty())
    }

    fn pad(&mut self, slack: f64) {
        let padded = |range: Real, slack: f64| range + Real::new(-slack, slack) * Real::exact(range.magnitude());
        self.segments.iter_mut().for_each(|segment| segment.range = padded(segment.range, slack));
        let scale = self.segments.iter().map(|segment| segment.range.magnitude()).fold(0.0, f64::max);
        // A side that is only rounding error can be given much more at no cost.
        self.sides.iter_mut().for_each(|side| {
            *side = padded(*side, if side.magnitude() < scale * 1e-4 { slack.max(0.25) } else { slack })
        });
    }
}

impl Filter {
    /// Whether the tuple's values in a state are among the filter's reachable states.
    pub(super) fn holds(&self, view: &View) -> bool {
        let Some(values) = self.variables.iter().map(|&var| view.symbolic_variable(var)).collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        if self.variables.iter().any(|&var| view.variable(var).real().is_none()) {
            return false;
        }
        let own = &*self.reachable;
        let sources = Source::all(&values, |_, other| std::ptr::eq(own, other) || has_entries(other, &own.matrix, 0.0));
        cases(&values, &Source::olds(&sources), Depth::Linear).into_iter().all(|case| {
            let is_reached = |source: &Source| {
                let is_own = std::ptr::eq(own, source.system());
                let order =
                    if is_own { Some((0..values.len()).collect()) } else { source.order(&case, &self.variables) };
                let Some(order) = order.filter(|order| {
                    is_own
                        || source.matrix(order) == own.matrix
                            && own.whole.includes(&source.system().whole.permuted(order))
                }) else {
                    return false;
                };
                let olds: Vec<Symbol> = permuted(&source.olds, &order);
                let step = Transition::new(case.clone(), &olds);
                let is_step = || {
                    let mut added = enclose_like(&own.whole.drive, &step.rest, &case, view);
                    for (row, side) in added.sides.iter_mut().enumerate() {
                        *side = *side + step.slip(&own.matrix, row, &own.ranges);
                    }
                    added.is_empty() || own.whole.drive.includes(&added)
                };
                step.is_identity(&olds) || step.follows(&own.matrix) && is_step()
            };
            let is_start = |start: &Zonotope| {
                Some(enclose_like(start, &case.forms, &case, view))
                    .is_some_and(|at| at.is_empty() || start.includes(&at))
            };
            let holds = sources.iter().any(is_reached) || own.whole.starts.iter().any(is_start);
            if !holds {
                tracing::trace!(target: "sextant::unstable", "the filter on {} does not hold", self.names());
            }
            holds
        })
    }
}

/// Whether the matrix of a system may be another one with its coordinates in a different order.
fn has_entries(system: &Reachable, matrix: &[Vector], tolerance: f64) -> bool {
    let is_among =
        |entry: &f64| matrix.iter().flatten().any(|other| (entry - other).abs() <= tolerance * (1.0 + entry.abs()));
    system.matrix.iter().flatten().all(is_among)
}

/// What was seen of a system, before it is padded and bounded.
pub struct Sketch {
    pub matrix: Vec<Vector>,
    /// For each row, how far off each coefficient may be.
    radii: Vec<Vector>,
    own: Excitation,
    /// The starts that are made of an enclosing loop's variables, of which that loop has no filter yet.
    borrowed: Vec<Zonotope>,
    /// What has driven the same system before the loop.
    earlier: Option<Excitation>,
    homes: Vec<Var>,
}

/// A tuple of variables in one pass over a loop.
pub struct Tuple<'a> {
    pub variables: &'a [Var],
    /// Its values before the iteration, if they were named, after it, and on entry to the loop.
    pub heads: &'a [Symbol],
    pub values: &'a [Valued],
    pub initial: &'a [Valued],
}

/// The system that one iteration makes a tuple follow. If it `is_inherited`, an inner loop has run the filter, and
/// that loop's system is the one to keep to.
pub fn sketch(tuple: &Tuple, is_inherited: bool, view: &View) -> Option<Sketch> {
    let Tuple { variables, heads, values, initial } = *tuple;
    let is_inner = |cycle: u64, _: &Reachable| {
        !heads.iter().any(|head| matches!(head.meaning, Meaning::Head { cycle: own, .. } if own == cycle))
    };
    let inner = if is_inherited { Source::all(values, is_inner) } else { Vec::new() };
    let (mut transitions, mut inherited) = (Vec::new(), None::<Sketch>);
    for case in cases(values, &[heads, &Source::olds(&inner)].concat(), Depth::Linear) {
        let found = inner.iter().find_map(|source| Some((source, source.order(&case, variables)?)));
        let olds = found.as_ref().map_or_else(|| heads.to_vec(), |(source, order)| permuted(&source.olds, order));
        if let Some((source, order)) = found {
            let (matrix, own) = (source.matrix(&order), source.system().own.permuted(&order));
            match &mut inherited {
                Some(sketch) if sketch.matrix == matrix => sketch.own.join(&own),
                Some(_) => return None,
                None => inherited = Some(Sketch::new(matrix, own)),
            }
        }
        transitions.extend(Some(Transition::new(case, &olds)).filter(|step| !step.is_identity(&olds)));
    }
    let entries = |step: &&Transition| step.matrix.iter().flatten().filter(|entry| !entry.contains(0.0)).count();
    let main = transitions.iter().max_by_key(entries).filter(|_| !is_inherited);
    let mut matrix: Vec<Vector> = match main {
        Some(main) => main.matrix.iter().map(|row| row.iter().map(|entry| entry.midpoint()).collect()).collect(),
        None => inherited.as_ref()?.matrix.clone(),
    };
    // The state on entry may be that of the same system, or one step further.
    let outer = Source::all(initial, |_, other| has_entries(other, &matrix, TOLERANCE));
    let (mut earlier, mut starts, mut homes) = (None::<Excitation>, Vec::new(), sources::homes(initial));
    let mut first_steps = Vec::new();
    for case in cases(initial, &Source::olds(&outer), Depth::Linear) {
        let is_same = |theirs: &Vec<Vector>| {
            *theirs == matrix || earlier.is_none() && main.is_some_and(|main| main.follows(theirs))
        };
        let mut orders = outer.iter().filter_map(|source| Some((source, source.order(&case, variables)?)));
        let Some((source, order)) = orders.find(|(source, order)| is_same(&source.matrix(order))) else {
            starts.push(case);
            continue;
        };
        let (whole, olds): (_, Vec<_>) = (source.system().whole.permuted(&order), permuted(&source.olds, &order));
        matrix = source.matrix(&order);
        earlier.get_or_insert_with(|| whole.clone()).join(&whole);
        homes.extend(&source.system().homes);
        first_steps.extend(Some(Transition::new(case, &olds)).filter(|step| !step.is_identity(&olds)));
    }
    homes.sort_unstable();
    homes.dedup();
    let mut sketch = match main {
        Some(main) => {
            let mut inputs: Vec<Vector> = Vec::new();
            for direction in
                transitions.iter().filter(|step| step.follows(&matrix)).flat_map(|step| directions(&step.rest))
            {
                let column: SmallVec<[Real; 4]> = direction.iter().map(|&entry| Real::exact(entry)).collect();
                let is_alike = |known: &&Vector| multiple(&column, known).is_some();
                if inputs.len() < MAX_INPUTS && !inputs.iter().any(|known| is_alike(&known)) {
                    let mut known = earlier.iter().flat_map(|own| &own.drive.segments).map(|own| &own.direction);
                    inputs.push(known.find(is_alike).unwrap_or(&direction).clone());
                }
            }
            let drive = enclose(&main.rest, inputs.iter(), &main.case, view);
            Sketch::new(matrix, Excitation { drive, starts: Vec::new() })
        }
        None => inherited?,
    };
    for step in transitions.iter().chain(&first_steps) {
        if step.follows(&sketch.matrix) {
            let added = enclose_like(&sketch.own.drive, &step.rest, &step.case, view);
            sketch.own.drive.join(&added);
            for (radius, (own, entry)) in
                sketch.radii.iter_mut().flatten().zip(step.matrix.iter().flatten().zip(sketch.matrix.iter().flatten()))
            {
                *radius = radius.max((*own - Real::exact(*entry)).magnitude());
            }
        } else if step.pauses(&sketch.matrix, heads) || step.recurs_like(&sketch.matrix) {
            // No set of starts holds such states. The variables that behave otherwise are no part of this filter.
            return None;
        } else {
            sketch.add_start(&step.case, view);
        }
    }
    for case in &starts {
        let is_head = |symbol: &Symbol| matches!(symbol.meaning, Meaning::Head { .. });
        if case.forms.iter().any(|form| form.reaches(&is_head, &sources::is_linear, &mut 16)) {
            let start = enclose(&case.forms, directions(&case.forms).iter(), case, view);
            sketch.borrowed.extend((!start.is_empty()).then_some(start));
        } else {
            sketch.add_start(case, view);
        }
    }
    (sketch.earlier, sketch.homes) = (earlier, homes);
    (!sketch.own.drive.is_empty()).then_some(sketch)
}

impl Sketch {
    fn new(matrix: Vec<Vector>, own: Excitation) -> Sketch {
        let radii = vec![Vector::from_elem(0.0, matrix.len()); matrix.len()];
        Sketch { matrix, radii, own, borrowed: Vec::new(), earlier: None, homes: Vec::new() }
    }

    fn add_start(&mut self, case: &Case, view: &View) {
        let start = match self.own.starts.last().filter(|_| self.own.starts.len() >= MAX_STARTS) {
            Some(last) => enclose_like(last, &case.forms, case, view),
            None => enclose(&case.forms, directions(&case.forms).iter(), case, view),
        };
        if !start.is_empty() {
            self.own.add_start(start);
        }
    }

    /// Whether a bounded system has the same matrix and covers this one's inputs.
    pub fn is_driven_like(&self, known: &Reachable) -> bool {
        self.matrix == known.matrix && known.whole.drive.includes(&self.own.drive)
    }

    /// By how much the inputs exceed those of a bounded system, relative to their size.
    pub fn growth_from(&self, known: &Reachable) -> f64 {
        let (ours, theirs) = (&self.own.drive.segments, &known.own.drive.segments);
        if self.matrix != known.matrix || ours.len() != theirs.len() {
            return f64::INFINITY;
        }
        let excess = |(ours, theirs): (&Segment, &Segment)| {
            (ours.range.hi - theirs.range.hi).max(theirs.range.lo - ours.range.lo) / ours.range.magnitude()
        };
        let growth = ours.iter().zip(theirs).map(excess).fold(0.0, f64::max);
        if growth > 0.0 { growth } else { f64::INFINITY }
    }

    /// Whether a bounded system holds this one without being much wider.
    pub fn is_close_to(&self, known: &Reachable, slack: f64) -> bool {
        let is_snug = |(ours, theirs): (&Segment, &Segment)| {
            theirs.range.hi - theirs.range.lo
                <= (ours.range.hi - ours.range.lo + ours.range.magnitude() * 8.0 * slack) * 1.002
        };
        let size = |starts: &[Zonotope]| starts.iter().map(Zonotope::size).fold(0.0, f64::max);
        let earlier = self.earlier.as_ref().map_or(0.0, |own| size(&own.starts));
        let (ours, theirs) = (&self.own.drive.segments, &known.own.drive.segments);
        ours.len() == theirs.len()
            && ours.iter().zip(theirs).all(is_snug)
            && size(&known.whole.starts)
                <= size(&self.own.starts).max(size(&self.borrowed)).max(earlier) * (1.01 + 8.0 * slack)
    }

    /// The reachable states, with a margin for the roundings that a state of their size brings.
    pub fn bounded(mut self, slack: f64) -> Result<Reachable, Unbounded> {
        self.own.drive.pad(slack);
        self.own.starts.iter_mut().chain(&mut self.borrowed).for_each(|start| start.pad(slack));
        let with = |own: Excitation| {
            let mut whole = own.clone();
            self.borrowed.iter().for_each(|start| whole.add_start(start.clone()));
            self.earlier.iter().for_each(|earlier| whole.join(earlier));
            let mut system = Reachable::new(self.matrix.clone(), whole)?;
            (system.own, system.homes) = (own, self.homes.clone());
            Ok(system)
        };
        let mut system = with(self.own.clone())?;
        for margin in [1.25, 1.5, 2.0, 4.0] {
            let slip = |radii: &Vector, ranges: &[Real]| {
                radii.iter().zip(ranges).map(|(radius, range)| radius * range.magnitude()).sum::<f64>()
            };
            let allowed: Vector = self.radii.iter().map(|radii| slip(radii, &system.ranges) * margin).collect();
            if allowed.iter().all(|&slip| slip == 0.0) {
                return Ok(system);
            }
            let mut own = self.own.clone();
            own.drive.sides.iter_mut().zip(&allowed).for_each(|(side, slip)| *side = *side + Real::new(-slip, *slip));
            system = with(own)?;
            if self
                .radii
                .iter()
                .zip(&allowed)
                .all(|(radii, allowed)| slip(radii, &system.ranges) * 1.001 <= *allowed || *allowed == 0.0)
            {
                return Ok(system);
            }
        }
        Err(Unbounded::TooSlow)
    }
}
