//! A join that chooses between two integers by comparing them, as `a < b ? a : b` does, relates its result to both.
//!
//! The sides of the choice say as much, but a question has the budget to take only a few choices apart.

use sextant_channels::value::Real;
use sextant_channels::{Fact, Form, Meaning, Symbol, Valued};
use triomphe::Arc;

fn is_exact(form: &Form) -> bool {
    form.terms().iter().map(|term| term.1).chain([form.constant]).all(|own| own.as_exact().is_some())
}

fn relations(facts: &[Arc<Fact>]) -> impl Iterator<Item = (&Form, Real)> {
    facts.iter().filter_map(|fact| if let Fact::Relation(form, range) = &**fact { Some((form, *range)) } else { None })
}

fn is_same(left: &Form, right: &Form) -> bool {
    let term = |(symbol, coefficient): &(Symbol, Real)| (symbol.number, symbol.range, *coefficient);
    left.constant == right.constant && left.terms().iter().map(term).eq(right.terms().iter().map(term))
}

/// A value as an exact form of the symbols of a test. Their copies there hold on both sides of it.
fn in_terms_of(test: &Form, value: &Valued) -> Option<Form> {
    let copy = |symbol: &Symbol| test.terms().iter().map(|term| &term.0).find(|own| own.number == symbol.number);
    let definition =
        value.form.as_atom().and_then(|own| if let Meaning::Defined(form) = &own.meaning { Some(form) } else { None });
    let fits = |form: &&Form| is_exact(form) && form.terms().iter().all(|term| copy(&term.0).is_some());
    Some([&value.form].into_iter().chain(definition).find(fits)?.map(|symbol| copy(symbol).unwrap_or(symbol).clone()))
}

/// What the test before a choice says of its distance from each arm.
pub fn distances(choice: &Symbol) -> Vec<Arc<Fact>> {
    let Meaning::Choice { junction, arms, .. } = &choice.meaning else { return Vec::new() };
    let by_test = |(test, first): (&Form, Real)| {
        let (left, right) = (in_terms_of(test, &arms[0])?, in_terms_of(test, &arms[1])?);
        let (_, second) = relations(&junction.conditions[1]).find(|other| is_same(test, other.0))?;
        let gap = left.minus(&right);
        let sign = [Real::ONE, -Real::ONE].into_iter().find(|&sign| gap.plus(-sign, test).terms().is_empty())?;
        let gaps = [first, second].map(|range| sign * range + gap.plus(-sign, test).constant);
        let distance =
            |arm: &Form, range: Real| Fact::Relation(Form::of(choice.clone()).minus(arm), range.join(Real::ZERO));
        Some(vec![Arc::new(distance(&right, gaps[0])), Arc::new(distance(&left, -gaps[1]))])
    };
    relations(&junction.conditions[0]).find_map(by_test).unwrap_or_default()
}
