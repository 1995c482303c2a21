//! Some objects of a state, in words that need no context: it is how they pass into an enclave and out of one.

use hashbrown::HashMap;
use sextant_channels::value::Real;
use sextant_channels::{Facts, Form, Meaning, Number, Reach, Symbol, Valued, valued};

use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Content, Object};
use crate::state::Memory;
use crate::state::machine::Machine;

#[derive(Clone, Persist)]
pub struct Portrait {
    /// `None` for one that is as it was born. Its numeric variables are indexes into `cells`.
    objects: Vec<(Base, Option<Object>)>,
    cells: Vec<(Facts, Option<Relation>)>,
    last_stamp: u32,
}

/// The value of a cell that has a symbol or its number in common with another. Numbers count from 0.
#[derive(Clone, Persist)]
struct Relation {
    number: u32,
    constant: Real,
    /// The number of a symbol, its range, whether it is an integer, and its coefficient.
    terms: Vec<(u32, Real, bool, Real)>,
}

fn numbers(value: &Valued) -> impl Iterator<Item = Number> + '_ {
    let symbols = value.form.terms().iter().map(|term| term.0.number);
    symbols.filter(|&own| own != value.number).chain([value.number])
}

/// How a symbol came about is left out, and the terms are put in an order that its number has no part in.
fn relations(values: &[Option<Valued>]) -> Vec<Option<Relation>> {
    let mut users = HashMap::<Number, Vec<usize>>::new();
    for (index, value) in values.iter().enumerate() {
        value.iter().flat_map(numbers).for_each(|number| users.entry(number).or_default().push(index));
    }
    let mut renamed = HashMap::new();
    let mut rename = |number: Number| {
        let count = renamed.len() as u32;
        *renamed.entry(number).or_insert(count)
    };
    let relation = |value: &Option<Valued>| {
        let value = value.as_ref().filter(|own| numbers(own).any(|number| users[&number].len() > 1))?;
        let mut terms = Vec::from_iter(value.form.terms());
        terms.sort_by_key(|(symbol, factor)| {
            (&users[&symbol.number], [factor.lo, factor.hi, symbol.range.lo, symbol.range.hi].map(f64::to_bits))
        });
        let terms =
            terms.into_iter().map(|(own, factor)| (rename(own.number), own.range, own.is_int, *factor)).collect();
        Some(Relation { number: rename(value.number), constant: value.form.constant, terms })
    };
    values.iter().map(relation).collect()
}

impl Relation {
    fn value(&self, origin: Number) -> Valued {
        let add = |form: Form, &(number, range, is_int, factor): &(u32, Real, bool, Real)| {
            form.plus(factor, &Form::of(Symbol::new(origin.mix(number.into()), range, is_int, Meaning::Unknown)))
        };
        valued(origin.mix(self.number.into()), self.terms.iter().fold(Form::constant(self.constant), add))
    }
}

impl Portrait {
    /// It has the range of each cell, and if it `keeps_relations` the linear ones between their values.
    pub fn of(memory: &Memory, cx: &Context, bases: impl Iterator<Item = Base>, keeps_relations: bool) -> Portrait {
        let (view, mut ranges, mut values) = (memory.numbers.view(&cx.shared), Vec::new(), Vec::new());
        let object = |base| {
            let object = memory.object(cx, base).map(|object| {
                object.with_variables(|_, _, mut var| {
                    let facts = view.variable(var);
                    values.push((keeps_relations && !facts.is_exact()).then(|| view.symbolic_variable(var)).flatten());
                    var.id = ranges.len() as u32;
                    ranges.push(facts);
                    var
                })
            });
            (base, object)
        };
        let objects = bases.map(object).collect();
        Portrait { objects, cells: ranges.into_iter().zip(relations(&values)).collect(), last_stamp: memory.last_stamp }
    }

    /// Gives the objects of a state these contents.
    pub fn install(&self, m: &mut Machine) -> Reach {
        let origin = m.cx.shared.fresh();
        for &(base, ref object) in &self.objects {
            m.memory.discard(m.cx, base);
            let Some(object) = object else { continue };
            for (key, ty, content) in object.0.values() {
                if let Content::Cell(cell) = content {
                    let (var, (facts, relation)) = (m.cx.cell(base, key, ty), &self.cells[cell.var.id as usize]);
                    let value = m.cx.terms.imported(*facts, var.sort, relation.as_ref().map(|own| own.value(origin)));
                    m.assign_var(var, &value.into())?;
                }
                content.bases().into_iter().for_each(|pointee| m.memory.note_holder(m.cx, base, pointee));
            }
            m.memory.objects.insert(base.0, object.with_variables(|key, ty, _| m.cx.cell(base, key, ty)));
        }
        m.memory.last_stamp = m.memory.last_stamp.max(self.last_stamp);
        Ok(())
    }
}
