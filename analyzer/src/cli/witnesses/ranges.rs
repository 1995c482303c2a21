//! The declared ranges of inputs, as the search takes them.

use hashbrown::HashMap;
use sextant_channels::Facts;
use sextant_ir::{FloatKind, Program, Scalar, VarId};
use sextant_memory::Input;
use sextant_witness::{Range, Ranges};

use crate::analysis::inputs::{self, Inputs, Subject};
use crate::config::{Bound, Config};

const EMPTY: Range = Range::Int { low: 1, high: 0 };

pub fn of_facts(facts: Facts, ty: Scalar) -> Range {
    match facts {
        Facts::Int(facts) => Range::Int { low: facts.range.lo, high: facts.range.hi },
        Facts::Float(range) => {
            let low = if range.neg_inf { f64::NEG_INFINITY } else { range.lo };
            let high = if range.pos_inf { f64::INFINITY } else { range.hi };
            let kind = if let Scalar::Float(kind) = ty { kind } else { FloatKind::F64 };
            Range::Float { low, high, kind, has_nan: range.nan }
        }
    }
}

pub fn of_bounds(all: impl IntoIterator<Item = [Bound; 2]>, ty: Scalar) -> Option<Range> {
    let each = all.into_iter().map(|bounds| inputs::range(ty, bounds).ok());
    let common = each.reduce(|all, next| Some(all?.meet(&next?)))?;
    Some(common.filter(|facts| !facts.is_empty()).map_or(EMPTY, |facts| of_facts(facts, ty)))
}

/// A scalar with several ranges gets what they have in common, which the one that holds for it allows too.
pub fn declared(program: &Program, config: &Config) -> Result<Ranges, String> {
    let mut all = HashMap::<VarId, Vec<(Vec<Input>, [Bound; 2])>>::new();
    let mut single = config.clone();
    single.environment.inputs.clear();
    let stated = Inputs::resolve(program, &single)?;
    let mut add = |inputs: &Inputs, first: usize, known: Option<&Inputs>| {
        for declared in &inputs.declared[first..] {
            let Subject::Variables(variables) = &declared.subject else { continue };
            for variable in variables {
                let skipped = known.and_then(|known| known.volatile.get(variable)).map_or(0, Vec::len);
                let volatile = inputs.volatile.get(variable).into_iter().flatten().skip(skipped);
                let cells = volatile.chain(inputs.sampled.get(variable).into_iter().flatten()).cloned().collect();
                all.entry(*variable).or_default().push((cells, declared.bounds));
            }
        }
    };
    add(&stated, 0, None);
    // One key at a time shows which scalars it covers.
    for (key, bounds) in &config.environment.inputs {
        single.environment.inputs = [(key.clone(), *bounds)].into();
        add(&Inputs::resolve(program, &single)?, stated.declared.len(), Some(&stated));
    }
    Ok(Box::new(move |variable, bit, ty| {
        let covering = all.get(&variable)?.iter().filter(|(cells, _)| cells.iter().any(|own| own.has_cell_at(bit)));
        of_bounds(covering.map(|own| own.1), ty)
    }))
}
