//! From the symbolic values of a tuple to steps whose convex hull holds all that an iteration may do to it.
//!
//! A value is expanded into a sum of symbols, each times a *coefficient* that is a form of other symbols: the
//! parameters. For given inputs the new state is affine in the parameters, so it lies between the steps at their extremes.

use sextant_channels::value::Real;
use sextant_channels::{Atom, Form, Meaning, Number, Symbol, Valued, is_saturation};

use super::geometry::Vertex;

const MAX_CASES: usize = 24;
/// The parameters of one case whose extremes are taken apart. The others count as intervals.
const MAX_PARAMETERS: usize = 4;
/// How many symbols one case may expand.
const BUDGET: u32 = 256;
/// A table is followed row by row if its index has no more values than this.
const MAX_ROWS: f64 = 16.0;

/// Whether a symbol is expanded to get at the heads behind it.
pub fn is_followed(symbol: &Symbol) -> bool {
    match symbol.meaning {
        Meaning::Defined(_) | Meaning::Product(..) | Meaning::Quotient(_) => true,
        Meaning::Choice { .. } => !is_saturation(symbol),
        _ => false,
    }
}

/// The runs have to be told apart by the side of a junction or the value of an index, which is among these.
struct Split(Number, Vec<f64>);

/// Symbols, or 1 for `None`, each with its coefficient.
type Sum = Vec<(Option<Symbol>, Form)>;

/// The expansion of one case.
struct Expansion<'a> {
    heads: &'a [Symbol],
    decided: &'a [(Number, f64)],
    may_split: bool,
    budget: u32,
}

impl Expansion<'_> {
    fn is_head(&self, symbol: &Symbol) -> bool {
        self.heads.iter().any(|head| head.number == symbol.number)
    }

    fn depends(&self, form: &Form) -> bool {
        form.reaches(&|symbol| self.is_head(symbol), &is_followed, &mut 48)
    }

    fn decide(&self, number: Number, among: impl FnOnce() -> Vec<f64>) -> Result<Option<f64>, Split> {
        match self.decided.iter().find(|decision| decision.0 == number) {
            None if self.may_split => Err(Split(number, among())),
            found => Ok(found.map(|decision| decision.1)),
        }
    }

    /// A form that a symbol equals in this case, if it is a definition or a choice.
    fn definition(&mut self, symbol: &Symbol) -> Result<Option<Form>, Split> {
        let Some(budget) = self.budget.checked_sub(1) else { return Ok(None) };
        self.budget = budget;
        Ok(match &symbol.meaning {
            Meaning::Defined(form) => Some(form.clone()),
            Meaning::Choice { junction, arms, .. } if !is_saturation(symbol) => {
                self.decide(junction.number, || vec![0.0, 1.0])?.map(|side| arms[side as usize].form.clone())
            }
            _ => None,
        })
    }

    /// A coefficient in terms of as few parameters as can be found.
    fn coefficient(&mut self, form: &Form) -> Result<Form, Split> {
        let mut all = Form::constant(form.constant);
        for (symbol, scale) in form.terms() {
            let own = match (&symbol.meaning, self.definition(symbol)?) {
                (_, Some(definition)) => Some(self.coefficient(&definition)?),
                (Meaning::Element { index, entries }, _) => self.element(&index.form, entries)?,
                (Meaning::Product(factors, _), _) if self.budget > 0 => {
                    linear_product(&self.coefficient(&factors[0].form)?, &self.coefficient(&factors[1].form)?)
                }
                _ => None,
            };
            // A test may have given the symbol a range that its parts do not show.
            let width = |range: Real| range.hi - range.lo;
            let own =
                own.filter(|own| width(own.range()) <= width(symbol.range) * 1.01 + symbol.range.magnitude() * 1e-5);
            all = all.plus(*scale, &own.unwrap_or_else(|| Form::of(symbol.clone())));
        }
        Ok(all)
    }

    fn element(&self, offset: &Form, entries: &[(f64, Real)]) -> Result<Option<Form>, Split> {
        let [(row, _)] = offset.terms() else { return Ok(None) };
        if !row.is_int || row.range.magnitude() > MAX_ROWS {
            return Ok(None);
        }
        let rows = || (row.range.lo as i32..=row.range.hi as i32).map(f64::from).collect();
        let offsets =
            self.decide(Number::new("row", row.number.0), rows)?.map(|row| offset.evaluate(|_| Real::exact(row)));
        let entry = offsets.and_then(Real::as_exact).and_then(|at| entries.iter().find(|entry| entry.0 == at));
        Ok(entry.map(|entry| Form::constant(entry.1)))
    }

    /// Adds `scale * form` to a sum.
    fn expand(&mut self, form: &Form, scale: &Form, sum: &mut Sum) -> Result<(), Split> {
        add(sum, None, scale.scaled(form.constant));
        for (symbol, own) in form.terms() {
            let scale = scale.scaled(*own);
            if self.is_head(symbol) || self.budget == 0 || !self.depends(&Form::of(symbol.clone())) {
                add(sum, Some(symbol), scale);
                continue;
            }
            let (inner, factor) = match (&symbol.meaning, self.definition(symbol)?) {
                (_, Some(definition)) => (definition, Form::constant(Real::ONE)),
                (Meaning::Product(factors, ranges), _) => {
                    // Where both depend on the state, the smaller is most likely a gain that is scheduled by it.
                    let rank = |side: usize| (self.depends(&factors[side].form), ranges[side].magnitude());
                    let gain = usize::from(rank(1) < rank(0));
                    (factors[1 - gain].form.clone(), self.coefficient(&parameter(&factors[gain], ranges[gain]))?)
                }
                (Meaning::Quotient([dividend, divisor]), _) if !divisor.form.range().contains(0.0) => {
                    let (number, range) = (Number::new("inverse", divisor.number.0), Real::ONE / divisor.form.range());
                    (dividend.form.clone(), Form::of(Symbol::new(number, range, false, Meaning::Unknown)))
                }
                _ => {
                    add(sum, Some(symbol), scale);
                    continue;
                }
            };
            let scale =
                linear_product(&scale, &factor).unwrap_or_else(|| Form::constant(scale.range() * factor.range()));
            self.expand(&inner, &scale, sum)?;
        }
        Ok(())
    }
}

fn parameter(value: &Valued, range: Real) -> Form {
    match value.form.as_atom() {
        Some(symbol) if range.includes(symbol.range) => value.form.clone(),
        _ => {
            let meaning = Meaning::Defined(value.form.clone());
            Form::of(Symbol::new(value.number, range, false, meaning))
        }
    }
}

fn linear_product(left: &Form, right: &Form) -> Option<Form> {
    let scaled = |form: &Form, factor: &Form| factor.terms().is_empty().then(|| form.scaled(factor.constant));
    scaled(left, right).or_else(|| scaled(right, left))
}

fn add(sum: &mut Sum, symbol: Option<&Symbol>, coefficient: Form) {
    match sum.iter_mut().find(|term| term.0.as_ref().map(Symbol::key) == symbol.map(Symbol::key)) {
        Some((_, known)) => *known = known.plus(Real::ONE, &coefficient),
        None => sum.push((symbol.cloned(), coefficient)),
    }
}

/// The extremes of what takes `heads` to `values`, but for the runs that change nothing. With no heads, the values are
/// all inputs.
pub fn vertices(values: &[Valued], heads: &[Symbol]) -> Vec<Vertex> {
    let (mut pending, mut count, mut all) = (vec![Vec::new()], 1, Vec::new());
    while let Some(decided) = pending.pop() {
        let mut expansion = Expansion { heads, decided: &decided, may_split: count < MAX_CASES, budget: BUDGET };
        let row = |value: &Valued| {
            let mut sum = Sum::new();
            expansion.expand(&value.form, &Form::constant(Real::ONE), &mut sum).map(|()| sum)
        };
        match values.iter().map(row).collect::<Result<Vec<Sum>, Split>>() {
            Ok(rows) => all.extend(extremes(&rows, heads)),
            Err(Split(number, among)) => {
                count += among.len().saturating_sub(1);
                pending.extend(among.into_iter().map(|value| [&decided[..], &[(number, value)]].concat()));
            }
        }
    }
    all
}

fn extremes(rows: &[Sum], heads: &[Symbol]) -> Vec<Vertex> {
    let mut symbols: Vec<Option<&Symbol>> = rows.iter().flatten().map(|term| term.0.as_ref()).collect();
    symbols.sort_by_key(|symbol| symbol.map(Symbol::key));
    symbols.dedup_by_key(|symbol| symbol.map(Symbol::key));
    let is_head = |symbol: &Option<&Symbol>| heads.iter().any(|head| Some(head.key()) == symbol.map(Symbol::key));
    symbols.retain(|symbol| !is_head(symbol));
    // The columns of the heads, and then those of the inputs.
    let column = |symbol: Option<&Symbol>| -> Vec<Form> {
        let find = |row: &Sum| {
            Some(row.iter().find(|term| term.0.as_ref().map(Symbol::key) == symbol.map(Symbol::key))?.1.clone())
        };
        rows.iter().map(|row| find(row).unwrap_or(Form::constant(Real::ZERO))).collect()
    };
    let mut columns: Vec<Vec<Form>> = heads.iter().map(Some).chain(symbols.iter().copied()).map(column).collect();
    let is_idle = |(own, column): (usize, &Vec<Form>)| {
        let is_unit = |(row, entry): (usize, &Form)| entry.range() == Real::exact(f64::from(row == own));
        column.iter().enumerate().all(is_unit)
    };
    if !heads.is_empty() && columns.iter().enumerate().all(is_idle) {
        return Vec::new();
    }
    // An interval in the matrix is a parameter of its own.
    for (index, entry) in columns[..heads.len()].iter_mut().flatten().enumerate() {
        let own = Symbol::new(Number::new("entry", index as u128), entry.constant, false, Meaning::Unknown);
        if own.range.hi - own.range.lo > 1e-4 {
            entry.constant = Real::ZERO;
            *entry = entry.plus(Real::ONE, &Form::of(own));
        }
    }
    let mut terms: Vec<&(Symbol, Real)> = columns[..heads.len()].iter().flatten().flat_map(Form::terms).collect();
    let weight = |(symbol, scale): &(Symbol, Real)| scale.magnitude() * (symbol.range.hi - symbol.range.lo);
    terms.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let mut parameters: Vec<&Symbol> = Vec::new();
    for (symbol, _) in terms.into_iter().filter(|term| term.0.range.is_bounded() && !term.0.range.is_empty()) {
        if parameters.len() < MAX_PARAMETERS && parameters.iter().all(|known| known.key() != symbol.key()) {
            parameters.push(symbol);
        }
    }
    let vertex = |corner: usize| {
        let at = |symbol: &Symbol| match parameters.iter().position(|known| known.key() == symbol.key()) {
            Some(index) => Real::exact(if corner >> index & 1 == 0 {
                parameters[index].range.lo
            } else {
                parameters[index].range.hi
            }),
            None => symbol.range,
        };
        let entry =
            |row: usize, column: usize| if heads.is_empty() { Real::ZERO } else { columns[column][row].evaluate(at) };
        let input = |(symbol, column): (&Option<&Symbol>, &Vec<Form>)| {
            (column.iter().map(|entry| entry.evaluate(at)).collect(), symbol.map_or(Real::ONE, |own| own.range))
        };
        Vertex {
            matrix: (0..rows.len()).map(|row| (0..rows.len()).map(|column| entry(row, column)).collect()).collect(),
            inputs: symbols.iter().zip(&columns[heads.len()..]).map(input).collect(),
        }
    };
    (0..1 << parameters.len()).map(vertex).collect()
}
