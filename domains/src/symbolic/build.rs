//! The symbolic value of a term. What is linear becomes a form, and anything else a symbol with its meaning.

use sextant_channels::value::math::LIBM_ULPS;
use sextant_channels::value::{Function, IntRange, Real};
use sextant_channels::{
    Described, Fact, Facts, FloatOp, Form, Input, Junction, Meaning, Node, Number, PairOp, Prover, Sort, Symbol, Term,
    Valued, valued,
};
use sextant_ir::{BinaryOp, Comparison};
use triomphe::Arc;

use super::element::{Entry, Symbolic};
use super::prover::{QUICK, Reasoner};
use crate::linearization::{constant_division, is_lossless, linear_operation, rounding_down};

/// Whether the form of a float term holds its exact result even where that overflows.
pub fn bounds_overflow(term: Term, value: &Valued, input: &Input) -> bool {
    let node = input.terms.node(term);
    let is_opaque = value.form.as_atom().is_some_and(|symbol| symbol.number == value.number);
    matches!(node, Node::FloatBinary(..) | Node::Round(_))
        && !is_opaque
        && node.operands().is_some_and(|operands| operands.iter().all(|&operand| input.facts(operand).real().is_some()))
}

/// The number of a comparison, and whether it is that of its negation. Both spellings of a test get the same one.
pub fn comparison_number(op: Comparison, left: Number, right: Number, are_numbers: bool) -> (Number, bool) {
    let (op, is_negated) = match op {
        Comparison::Ne => (Comparison::Eq, true),
        Comparison::Le | Comparison::Ge if are_numbers => (op.negated(), true),
        _ => (op, false),
    };
    let is_swapped = matches!(op, Comparison::Gt | Comparison::Ge) || op == Comparison::Eq && left > right;
    let (op, left, right) = if is_swapped { (op.swapped(), right, left) } else { (op, left, right) };
    (Number::new("compare", op as u128).with(left).with(right), is_negated)
}

fn sort_code(sort: Sort) -> u128 {
    match sort {
        Sort::Int => 0,
        Sort::Float(kind) => sextant_ir::Scalar::Float(kind).bits().into(),
    }
}

struct Builder<'a> {
    domain: &'a Symbolic,
    input: &'a Input<'a>,
    term: Term,
    sort: Sort,
    number: Number,
    operands: [&'a Valued; 2],
}

impl Symbolic {
    pub(super) fn build(&self, term: Term, input: &Input) -> Valued {
        let (node, sort, facts, shared) =
            (input.terms.node(term), input.terms.sort(term), input.facts(term), input.view.shared);
        let opaque = |meaning| Symbol::new(shared.fresh(), facts.finite(), sort == Sort::Int, meaning).into_value();
        match facts {
            Facts::Int(facts) if facts.range.as_exact().is_some() => {
                return valued(
                    Number::new("integer", facts.range.lo as u128),
                    Form::constant(Real::from_int(facts.range)),
                );
            }
            Facts::Float(range) if range.is_finite() && range.as_exact().is_some() => {
                return valued(Number::new("float", range.lo.to_bits().into()), Form::constant(Real::exact(range.lo)));
            }
            _ => {}
        }
        let Some(operands) = node.operands() else {
            return match node {
                Node::Var(var) | Node::Sample(var) => match (self.values.get(var.id), node) {
                    (Some(Entry(_, value, _)), Node::Var(_)) => value.clone(),
                    (Some(Entry(_, value, _)), _) => opaque(Meaning::Like(value.clone())),
                    (None, _) => opaque(Meaning::Unknown),
                },
                _ => opaque(Meaning::Unknown),
            };
        };
        // Two calls of a library need not agree, since the compiler may have evaluated one of them.
        if matches!(node, Node::Apply(Function::Math(..), ..)) {
            return opaque(Meaning::Unknown);
        }
        let [Some(left), Some(right)] = operands.map(|operand| input.symbolic(operand)) else {
            return opaque(Meaning::Unknown);
        };
        let are_finite = operands.iter().all(|&operand| input.facts(operand).real().is_some());
        if matches!(node, Node::Round(operand) if input.terms.sort(operand) != Sort::Int && is_lossless(term, operand, input))
        {
            return left.clone();
        }
        let number = self.number(node, sort, [left.number, right.number], are_finite).unwrap_or_else(|| shared.fresh());
        super::steps::note_wrapping(node, left, input);
        let builder = Builder { domain: self, input, term, sort, number, operands: [left, right] };
        let form =
            if are_finite || matches!(node, Node::Choice(..) | Node::Load(..)) { builder.form(node) } else { None };
        let form = form.unwrap_or_else(|| builder.symbol(Meaning::Of([left.clone(), right.clone()].into())));
        let roundings = left.roundings.max(right.roundings) + u32::from(sort != Sort::Int);
        Arc::new(Described { number, roundings: if form.as_atom().is_some() { 0 } else { roundings }, form })
    }

    /// The number of an operation, if that is a function of its operands.
    fn number(&self, node: Node, sort: Sort, [left, right]: [Number; 2], are_finite: bool) -> Option<Number> {
        let (tag, code, commutes) = match node {
            Node::Abs(_) | Node::FloatUnary(FloatOp::Abs, _) => return Some(left.absolute()),
            Node::Unary(sextant_ir::UnaryOp::Negate, _) | Node::FloatUnary(FloatOp::Negate, _) => {
                return Some(Number::new("negate", left.0));
            }
            Node::Load(contents, ..) if self.has_locations => return Some(contents.with(left)),
            _ if !self.has_equalities => return None,
            Node::Compare(op, ..) => {
                let (number, is_negated) = comparison_number(op, left, right, are_finite);
                return Some(if is_negated { Number::new("not", number.0) } else { number });
            }
            Node::Binary(op, ..) | Node::FloatBinary(op, ..) => (
                "binary",
                op as u128,
                matches!(op, BinaryOp::Add | BinaryOp::Mul | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor),
            ),
            Node::Unary(..) => ("complement", 0, false),
            Node::Wrap(ty, _) => ("wrap", u128::from(ty.bits) * 2 + u128::from(ty.signed), false),
            Node::FloatUnary(..) => ("sqrt", 0, false),
            // The bits of a NaN are no function of its value.
            Node::Apply(function, ..) if are_finite => ("apply", function.code(), false),
            Node::Round(_) => ("round", 0, false),
            Node::Truncate(_) => ("truncate", 0, false),
            _ => return None,
        };
        let (left, right) = if commutes && left > right { (right, left) } else { (left, right) };
        Some(Number::new(tag, code << 8 | sort_code(sort)).with(left).with(right))
    }
}

impl Builder<'_> {
    fn reasoner(&self) -> Reasoner<'_> {
        self.domain.reasoner(&self.input.view, QUICK)
    }

    /// The term itself as a symbol.
    fn symbol(&self, meaning: Meaning) -> Form {
        Form::of(Symbol::new(self.number, self.input.facts(self.term).finite(), self.sort == Sort::Int, meaning))
    }

    /// The ranges of the operands, as tight as their forms make them.
    fn ranges(&self) -> [Real; 2] {
        let (mut reasoner, terms) =
            (self.reasoner(), self.input.terms.node(self.term).operands().expect("it has operands"));
        [0, 1].map(|index| {
            let (known, value) = (self.input.facts(terms[index]).finite(), self.operands[index]);
            known.meet(reasoner.bound(&value.form)).meet(reasoner.known(value.number))
        })
    }

    fn rounded(&self, form: Form) -> Form {
        match self.sort {
            Sort::Int => form,
            Sort::Float(kind) => form.rounded(self.input.view.shared.rounding_error(kind)),
        }
    }

    fn form(&self, node: Node) -> Option<Form> {
        let ([left, right], input, is_int) = (self.operands, self.input, self.sort == Sort::Int);
        if let Some(form) = linear_operation(self.term, input, |operand| Some(input.symbolic(operand)?.form.clone())) {
            return Some(form);
        }
        Some(match node {
            Node::Binary(BinaryOp::Mul, ..) | Node::FloatBinary(BinaryOp::Mul, ..) => self.rounded(self.product()),
            Node::FloatBinary(BinaryOp::Div, ..) => self.rounded(self.quotient()),
            Node::Binary(BinaryOp::Div | BinaryOp::Shr, ..) => match constant_division(self.term, input) {
                Some(division) => self.constant_quotient(node, division),
                None if matches!(node, Node::Binary(BinaryOp::Div, ..)) => self.truncated(&self.quotient()),
                None => return None,
            },
            Node::Binary(BinaryOp::And, ..) => {
                let (_, low) = rounding_down(self.term, input)?;
                left.form.minus(&self.low_part(BinaryOp::And, low, IntRange::new(0, low)))
            }
            Node::Binary(BinaryOp::Rem, ..) => return self.remainder(),
            Node::Truncate(_) => self.truncated(&left.form),
            Node::Wrap(..) => self.symbol(Meaning::Wrapped(left.clone())),
            Node::Abs(_) | Node::FloatUnary(FloatOp::Abs, _) => {
                Form::of(Symbol::absolute(left, self.ranges()[0], is_int))
            }
            Node::FloatUnary(FloatOp::Sqrt, _) => self.rounded(root(left, self.ranges()[0])),
            Node::Pair(PairOp::Hypot, ..) => {
                let (ranges, Sort::Float(kind)) = (self.ranges(), self.sort) else { return None };
                let [first, second] = [0, 1].map(|index| product([self.operands[index]; 2], [ranges[index]; 2], false));
                let sum = valued(input.view.shared.fresh(), Form::of(first).plus(Real::ONE, &Form::of(second)));
                let ((relative, absolute), units) =
                    (input.view.shared.rounding_error(kind), f64::from(2 * LIBM_ULPS + 2));
                root(&sum, sum.form.range()).rounded((relative * units, absolute * units))
            }
            Node::Pair(op, ..) => {
                let first_wins =
                    if op == PairOp::Max { Real::new(0.0, f64::INFINITY) } else { Real::new(f64::NEG_INFINITY, 0.0) };
                let (difference, ranges) = (left.form.minus(&right.form), self.ranges());
                let conditions = [first_wins, -first_wins].map(|range| self.reasoner().implied(&difference, range));
                self.choice(conditions, [left.clone(), right.clone()], ranges)
            }
            Node::Choice(a, b) => {
                let ranges = [a, b].map(|operand| input.facts(operand).finite());
                self.choice([Some(Vec::new()), Some(Vec::new())], [left.clone(), right.clone()], ranges)
            }
            Node::Compare(..) => {
                let outcome = |truth: i128| {
                    let facts = Facts::int(truth);
                    self.domain.consequences(
                        self.term,
                        &facts,
                        &input.consequences(self.term, &facts).ok()?,
                        input,
                        false,
                    )
                };
                let arms = [1.0, 0.0]
                    .map(|truth| valued(Number::new("integer", truth as u128), Form::constant(Real::exact(truth))));
                self.choice([outcome(1), outcome(0)], arms, [Real::ONE, Real::ZERO])
            }
            Node::Load(..) => self.equated().unwrap_or_else(|| self.load()),
            _ => return None,
        })
    }

    fn load(&self) -> Form {
        let [offset, value] = self.operands;
        self.symbol(match self.input.terms.table(self.term).filter(|_| self.domain.has_locations) {
            Some(entries) => Meaning::Element { index: offset.clone(), entries: entries.clone() },
            None => match value.form.as_atom().map(|symbol| &symbol.meaning) {
                Some(Meaning::Like(summary)) => Meaning::Like(summary.clone()),
                _ => Meaning::Unknown,
            },
        })
    }

    /// What an integer is known to equal, as an element does that has just been stored.
    fn equated(&self) -> Option<Form> {
        let is_known = self.sort == Sort::Int && self.domain.facts.mask() & self.number.bit() != 0;
        self.domain.facts().iter().rev().take_while(|_| is_known).find_map(|fact| {
            let Fact::Relation(form, values) = &**fact else { return None };
            let (own, sign) = form.terms().iter().find(|term| term.0.number == self.number)?;
            let is_plain = values.as_exact().is_some() && sign.abs() == Real::ONE;
            is_plain.then(|| form.without(own).shifted(-*values).scaled(-*sign))
        })
    }

    /// One of two values. A side with no conditions at all is impossible.
    fn choice(&self, conditions: [Option<Vec<Arc<Fact>>>; 2], arms: [Valued; 2], ranges: [Real; 2]) -> Form {
        match conditions {
            [Some(first), Some(second)] => {
                let junction = Junction::new(Number::new("junction", self.number.0), [first, second]);
                self.symbol(Meaning::Choice { junction, arms, ranges })
            }
            [first, _] => arms[usize::from(first.is_none())].form.clone(),
        }
    }

    fn product(&self) -> Form {
        let ranges = self.ranges();
        let mut symbol = product(self.operands, ranges, self.sort == Sort::Int);
        // A product with a reciprocal is a quotient.
        for (factor, other) in [(0, 1), (1, 0)] {
            if let [(reciprocal, scale)] = self.operands[factor].form.terms()
                && let Meaning::Quotient([one, divisor]) = &reciprocal.meaning
                && one.form.terms().is_empty()
            {
                let ratio = self.ratio([self.operands[other], divisor], Real::TOP);
                let range = *scale * one.form.constant * ratio + self.operands[factor].form.constant * ranges[other];
                let factors = self.operands.map(Valued::clone);
                symbol = Symbol::new(
                    symbol.number,
                    symbol.range.meet(range),
                    symbol.is_int,
                    Meaning::Product(factors, ranges),
                );
            }
        }
        Form::of(symbol)
    }

    /// The values of an exact quotient, within `known`.
    fn ratio(&self, operands: [&Valued; 2], mut known: Real) -> Real {
        let mut reasoner = self.domain.reasoner(&self.input.view, super::prover::THOROUGH);
        self.input.view.each(|domain| domain.bound_quotient(operands, &mut reasoner, &mut known));
        known
    }

    fn quotient(&self) -> Form {
        let ([dividend, divisor], [above, mut below]) = (self.operands, self.ranges());
        if below.contains(0.0) {
            let least = self.reasoner().least_magnitude(divisor).max(if self.sort == Sort::Int { 1.0 } else { 0.0 });
            let inverse = |sign: Real| Real::ONE / (below * sign).meet(Real::new(least, f64::INFINITY)) * sign;
            below = inverse(Real::ONE).join(inverse(-Real::ONE));
        } else {
            below = Real::ONE / below;
        }
        let symbol = |dividend: &Valued, range: Real| {
            let number = Number::new("quotient", dividend.number.0).with(divisor.number);
            Symbol::new(
                number,
                self.ratio([dividend, divisor], range * below),
                false,
                Meaning::Quotient([dividend.clone(), divisor.clone()]),
            )
        };
        // `a * b / c` is `a * (b / c)`, which says more when `b` is a part of `c`.
        if let [(inner, scale)] = dividend.form.terms()
            && let Meaning::Product(factors, ranges) = &inner.meaning
        {
            for (part, whole) in [(1, 0), (0, 1)] {
                let share = symbol(&factors[part], ranges[part]);
                if share.range.magnitude() <= 1.01 && (ranges[part] * below).magnitude() > 1.01 {
                    let ranges = [ranges[whole], share.range];
                    let regrouped = product([&factors[whole], &share.into_value()], ranges, false);
                    return Form::term(regrouped, *scale).shifted(dividend.form.constant * below);
                }
            }
        }
        let whole = symbol(dividend, above);
        // A share of a difference, as in `mean += (x - mean) / n`, is a blend.
        if dividend.form.terms().len() > 1 && Real::new(0.0, 1.0).includes(below) {
            let share = Symbol::new(
                Number::new("inverse", divisor.number.0),
                below,
                false,
                Meaning::Of([divisor.clone()].into_iter().collect()),
            );
            let meaning = Meaning::Product([dividend.clone(), share.into_value()], [above, below]);
            return Form::of(Symbol::new(whole.number, whole.range, false, meaning));
        }
        Form::of(whole)
    }

    /// `(a - a % c) / c`. The remainder is the very symbol that `a % c` gives, so the two add up to `a` again.
    fn constant_quotient(&self, node: Node, (_, divisor, remainders): (Term, i128, IntRange)) -> Form {
        let dividend = self.operands[0];
        let (op, operand) = if matches!(node, Node::Binary(BinaryOp::Div, ..)) {
            (BinaryOp::Rem, divisor)
        } else {
            (BinaryOp::And, divisor - 1)
        };
        dividend
            .form
            .minus(&self.low_part(op, operand, remainders))
            .scaled(Real::ONE / Real::from_int(IntRange::exact(divisor)))
    }

    /// What a remainder or a mask leaves of the first operand.
    fn low_part(&self, op: BinaryOp, operand: i128, range: IntRange) -> Form {
        if range.as_exact().is_some() {
            return Form::constant(Real::from_int(range));
        }
        let numbers = [self.operands[0].number, Number::new("integer", operand as u128)];
        let number = self.domain.number(Node::Binary(op, self.term, self.term), Sort::Int, numbers, true);
        let number = number.unwrap_or_else(|| self.input.view.shared.fresh());
        Form::of(Symbol::new(number, Real::from_int(range), true, Meaning::Unknown))
    }

    /// A remainder by a positive variable is less than that variable.
    fn remainder(&self) -> Option<Form> {
        let [dividends, divisors] = self.ranges();
        if dividends.lo < 0.0 || divisors.lo < 1.0 || divisors.as_exact().is_some() {
            return None;
        }
        let gap = Symbol::new(
            Number::new("gap", self.number.0),
            Real::new(1.0, divisors.hi),
            true,
            Meaning::Of(self.operands.map(Valued::clone).into()),
        );
        Some(self.symbol(Meaning::Defined(self.operands[1].form.minus(&Form::of(gap)))))
    }

    /// A real value without its fraction, which has the value's sign.
    fn truncated(&self, form: &Form) -> Form {
        let values = self.reasoner().bound(form);
        let range = Real::new(
            if values.lo < 0.0 { values.lo.max(-1.0) } else { 0.0 },
            if values.hi > 0.0 { values.hi.min(1.0) } else { 0.0 },
        );
        let fraction = Symbol::new(Number::new("fraction", self.number.0), range, false, Meaning::Unknown);
        let (whole, known) = (Real::new(values.lo.trunc(), values.hi.trunc()), self.input.facts(self.term).finite());
        Form::of(Symbol::new(self.number, known.meet(whole), true, Meaning::Defined(form.minus(&Form::of(fraction)))))
    }
}

pub(super) fn product(factors: [&Valued; 2], ranges: [Real; 2], is_int: bool) -> Symbol {
    let [left, right] = factors.map(|factor| factor.number);
    let range = if left == right { ranges[0].meet(ranges[1]).square() } else { ranges[0] * ranges[1] };
    let number = Number::new("product", left.min(right).0).with(left.max(right));
    Symbol::new(number, range, is_int, Meaning::Product(factors.map(Valued::clone), ranges))
}

fn root(operand: &Valued, range: Real) -> Form {
    Form::of(Symbol::new(Number::new("root", operand.number.0), range.sqrt(), false, Meaning::Root(operand.clone())))
}
