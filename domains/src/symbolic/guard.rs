//! What a guard says of symbols, and which comparisons the facts decide.

use sextant_channels::value::Real;
use sextant_channels::{Fact, Facts, Form, Input, Meaning, Node, Number, Prover, Sort, Symbol, Term, Valued, Var};
use sextant_ir::Comparison;
use triomphe::Arc;

use super::build::{comparison_number, product};
use super::element::{Entry, Symbolic};
use super::prover::{QUICK, Reasoner};

/// A longer form gives its relation but no range for each of its symbols.
const SOLVED_TERMS: usize = 8;

/// The fact that a value's range has shrunk from `old` to within `new`, if it has.
pub fn moved(number: Number, old: Real, new: Real) -> Option<Arc<Fact>> {
    let lo = if new.lo > old.lo { new.lo } else { f64::NEG_INFINITY };
    let hi = if new.hi < old.hi { new.hi } else { f64::INFINITY };
    (!old.is_empty() && !new.includes(old)).then(|| Arc::new(Fact::Value(number, Real { lo, hi })))
}

/// The differences for which a comparison holds, where that is an interval.
fn differences(op: Comparison, sort: Sort) -> Option<Real> {
    let step = if sort == Sort::Int { 1.0 } else { 0.0 };
    Some(match op {
        Comparison::Eq => Real::ZERO,
        Comparison::Ne => return None,
        Comparison::Lt => Real::new(f64::NEG_INFINITY, -step),
        Comparison::Le => Real::new(f64::NEG_INFINITY, 0.0),
        Comparison::Gt => Real::new(step, f64::INFINITY),
        Comparison::Ge => Real::new(0.0, f64::INFINITY),
    })
}

pub fn difference(left: Term, right: Term, input: &Input) -> Option<Form> {
    input.facts(left).real().and(input.facts(right).real())?;
    Some(input.symbolic(left)?.form.minus(&input.symbolic(right)?.form))
}

/// The outcome of a comparison, if there can be only one.
pub fn decide(reasoner: &mut Reasoner, op: Comparison, left: Term, right: Term, input: &Input) -> Option<bool> {
    let (first, second, difference) = (input.symbolic(left)?, input.symbolic(right)?, difference(left, right, input));
    let (number, is_negated) = comparison_number(op, first.number, second.number, difference.is_some());
    if let Some(truth) = reasoner.known(number).as_exact() {
        return Some((truth == 1.0) != is_negated);
    }
    let difference = difference?;
    let range = if first.number == second.number { Real::ZERO } else { reasoner.bound(&difference) };
    let is_apart = match op {
        Comparison::Eq | Comparison::Ne => {
            let is_zero = input.facts(right).finite().is_zero();
            !range.contains(0.0)
                || is_zero && reasoner.least_magnitude(first) > 0.0
                || !reasoner.may_be_zero(&difference)
        }
        _ => {
            let [low, high] = [range.lo, range.hi].map(|bound| op.holds(bound, 0.0));
            return (low == high && !range.is_empty()).then_some(low);
        }
    };
    (is_apart || range.is_zero()).then_some(is_apart == (op == Comparison::Ne))
}

impl Symbolic {
    /// The facts that hold when `term` satisfies `facts`, or `None` if it cannot. `is_order` is false when the
    /// question comes from building the term's own value, which must not be asked for then.
    pub(super) fn consequences(
        &self,
        term: Term,
        facts: &Facts,
        learned: &[(Var, Facts)],
        pre: &Input,
        is_order: bool,
    ) -> Option<Vec<Arc<Fact>>> {
        let mut reasoner = self.reasoner(&pre.view, QUICK);
        match (pre.terms.node(term), facts.finite().as_exact()) {
            (Node::Compare(op, left, right), Some(truth)) => {
                self.assume_comparison(&mut reasoner, op, truth != 0.0, [term, left, right], pre)?
            }
            _ if is_order => {
                let value = pre.symbolic(term)?;
                let is_finite = pre.facts(term).meet(facts).real().is_some();
                if is_finite {
                    reasoner.assume(&value.form, facts.finite(), 3)?;
                }
                moved(value.number, pre.facts(term).finite(), facts.finite())
                    .into_iter()
                    .for_each(|fact| reasoner.add(fact));
            }
            _ => {}
        }
        for (var, facts) in learned {
            let Some(Entry(_, value, _)) = self.values.get(var.id) else { continue };
            let Some(fact) =
                moved(value.number, pre.view.range(*var).meet(reasoner.known(value.number)), facts.finite())
            else {
                continue;
            };
            reasoner.add(fact);
            if let Some(symbol) = value.form.as_atom().filter(|_| facts.real().is_some()) {
                reasoner.look_into(symbol, facts.finite(), None, 3)?;
            }
        }
        Some(reasoner.extra)
    }

    fn assume_comparison(
        &self,
        reasoner: &mut Reasoner,
        op: Comparison,
        holds: bool,
        [term, left, right]: [Term; 3],
        pre: &Input,
    ) -> Option<()> {
        let (first, second, difference) = (pre.symbolic(left)?, pre.symbolic(right)?, difference(left, right, pre));
        let sort = pre.terms.sort(left);
        if decide(reasoner, op, left, right, pre) == Some(!holds) {
            return None;
        }
        let relation = if holds { op } else { op.negated() };
        let range = differences(relation, sort);
        // An interval says as much as the outcome itself, unless a NaN or a strict float comparison is involved.
        if self.has_equalities
            && (range.is_none() || difference.is_none() || sort != Sort::Int && !pre.facts(right).is_exact())
        {
            let (number, is_negated) = comparison_number(op, first.number, second.number, difference.is_some());
            reasoner.add(Arc::new(Fact::Value(number, Real::exact(f64::from(holds != is_negated)))));
        }
        match (&difference, range, first.form.as_atom(), pre.facts(right).finite().as_exact()) {
            (Some(difference), Some(range), ..) => reasoner.assume(difference, range, 3)?,
            (Some(_), None, Some(symbol), Some(excluded)) => {
                reasoner.look_into(symbol, Real::TOP, Some(excluded), 3)?
            }
            _ => {}
        }
        if let Some(range) = range.filter(|_| sort == Sort::Int) {
            reasoner.multiply_out(first, second, range);
            reasoner.multiply_out(second, first, -range);
        }
        // The operands themselves, so that the same expression is known when it is computed again.
        for ((operand, value), facts) in
            [(left, first), (right, second)].into_iter().zip(pre.operands_given(term, &Facts::int(holds.into())))
        {
            let old = pre.facts(operand).finite().meet(reasoner.known(value.number));
            moved(value.number, old, facts.finite()).into_iter().for_each(|fact| reasoner.add(fact));
            // One unsigned comparison tests both bounds of what was converted, which need not be a variable.
            if let Node::Wrap(_, inner) = pre.terms.node(operand)
                && !matches!(pre.terms.node(inner), Node::Var(_))
                && let [wanted, _] = pre.operands_given(operand, &facts)
                && let Some(fact) = moved(pre.symbolic(inner)?.number, pre.facts(inner).finite(), wanted.finite())
            {
                reasoner.add(fact);
                reasoner.assume(&pre.symbolic(inner)?.form, wanted.finite(), 1)?;
            }
        }
        Some(())
    }
}

/// The dividend and the divisor, if a symbol is their exact quotient.
fn as_quotient(symbol: &Symbol) -> Option<[&Valued; 2]> {
    let operands = match &symbol.meaning {
        Meaning::Quotient(operands) => operands.each_ref(),
        Meaning::Product([dividend, share], _) => match &share.form.as_atom()?.meaning {
            Meaning::Of(operands) => [dividend, operands.first()?],
            _ => return None,
        },
        _ => return None,
    };
    (symbol.number == Number::new("quotient", operands[0].number.0).with(operands[1].number)).then_some(operands)
}

impl Reasoner<'_> {
    /// The facts that hold when a form is in a range, or `None` if it cannot be.
    pub fn implied(mut self, form: &Form, range: Real) -> Option<Vec<Arc<Fact>>> {
        self.assume(form, range, 2).map(|()| self.extra)
    }

    /// If `limit` is about `n / y`, learns what `value - limit` being in a range says of `value * y - n`.
    fn multiply_out(&mut self, value: &Valued, limit: &Valued, range: Real) {
        let is_derived = |term: &(Symbol, Real)| matches!(term.0.meaning, Meaning::Defined(_));
        if value.form.terms().is_empty() || !limit.form.terms().iter().any(is_derived) {
            return;
        }
        let form = limit.form.expanded();
        let mut whole = form.terms().iter().filter(|term| term.1 == Real::ONE);
        let Some((symbol, [dividend, divisor])) = whole.find_map(|term| Some((&term.0, as_quotient(&term.0)?))) else {
            return;
        };
        let ranges = [value, divisor].map(|own| self.plain(&own.form).meet(self.known(own.number)));
        let excess = (range + form.without(symbol).range()) * ranges[1];
        if excess != Real::TOP && !excess.is_empty() {
            let product = Form::of(product([value, divisor], ranges, true));
            self.add(Arc::new(Fact::Relation(product.minus(&dividend.form), excess)));
        }
    }

    /// Learns that a form is in a range.
    fn assume(&mut self, form: &Form, range: Real, depth: u8) -> Option<()> {
        let plain = self.plain(form);
        if plain.meet(range).is_empty() {
            return None;
        }
        if range.includes(plain) && form.terms().len() <= 1 {
            return Some(());
        }
        if form.terms().len() > 1 {
            self.add(Arc::new(Fact::Relation(form.clone(), range)));
        }
        if form.terms().len() > SOLVED_TERMS {
            return Some(());
        }
        for (symbol, coefficient) in form.terms().iter().filter(|term| !term.1.contains(0.0)) {
            let rest =
                form.evaluate(|other| if other.number == symbol.number { Real::ZERO } else { self.range(other) });
            let wanted = (range - rest) / *coefficient;
            let wanted = if symbol.is_int { Real { lo: wanted.lo.ceil(), hi: wanted.hi.floor() } } else { wanted };
            let old = self.range(symbol);
            if wanted.meet(old).is_empty() {
                return None;
            }
            if let Some(fact) = moved(symbol.number, old, wanted) {
                self.add(fact);
                self.look_into(symbol, wanted, None, depth)?;
            }
        }
        Some(())
    }

    /// Learns what follows for the parts of a symbol, which is within `wanted` and is not `excluded`.
    fn look_into(&mut self, symbol: &Symbol, wanted: Real, excluded: Option<f64>, depth: u8) -> Option<()> {
        let Some(depth) = depth.checked_sub(1) else { return Some(()) };
        match &symbol.meaning {
            Meaning::Defined(form) => {
                // The definition may hide the range that, with the new bound, makes it an equation.
                if let Some(value) = wanted.meet(symbol.range).as_exact() {
                    self.add(Arc::new(Fact::Relation(form.expanded(), Real::exact(value))));
                }
                self.assume(form, wanted, depth)
            }
            Meaning::Element { index, entries } => {
                let fits = |value: Real| {
                    !value.meet(wanted).is_empty() && (excluded.is_none() || value.as_exact() != excluded)
                };
                let offsets = entries
                    .iter()
                    .filter(|entry| fits(entry.1))
                    .fold(Real::EMPTY, |all, entry| all.join(Real::exact(entry.0)));
                self.assume(&index.form, offsets, depth)
            }
            Meaning::Choice { junction, arms, ranges } => {
                let known = self.side(junction);
                let possible = [0, 1].map(|side| {
                    known.is_none_or(|known| known == side)
                        && self.may_give(&arms[side].form, ranges[side], wanted, excluded, 4)
                });
                let side = match possible {
                    [false, false] => return None,
                    [true, true] if junction.number == Number::new("sign", arms[0].number.0) => {
                        return self.assume(&arms[0].form, Real::new(-wanted.hi, wanted.hi), depth);
                    }
                    [true, true] => return Some(()),
                    [first, _] => usize::from(!first),
                };
                if known.is_none() {
                    self.add(Arc::new(Fact::Side(junction.number, side)));
                    junction.conditions[side].iter().for_each(|fact| self.add(fact.clone()));
                }
                match arms[side].form.as_atom() {
                    Some(inner) => {
                        moved(inner.number, self.range(inner), wanted).into_iter().for_each(|fact| self.add(fact));
                        self.look_into(inner, wanted, excluded, depth + 1)
                    }
                    None => self.assume(&arms[side].form, wanted, depth),
                }
            }
            _ => Some(()),
        }
    }

    /// Whether an arm may have a value that is within `wanted` and is not `excluded`.
    fn may_give(&self, form: &Form, range: Real, wanted: Real, excluded: Option<f64>, depth: u8) -> bool {
        let common = range.meet(wanted);
        if common.is_empty() || excluded.is_some() && common.as_exact() == excluded {
            return false;
        }
        match form.as_atom().map(|symbol| &symbol.meaning) {
            Some(Meaning::Choice { arms, ranges, .. }) if depth > 0 => {
                (0..2).any(|side| self.may_give(&arms[side].form, ranges[side], common, excluded, depth - 1))
            }
            _ => true,
        }
    }
}
