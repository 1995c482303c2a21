//! The ranges of inputs, from the configuration and from directives in the source, resolved to cells.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_channels::Facts;
use sextant_channels::value::{FloatRange, IntRange};
use sextant_ir::{
    CLOCK_DECLARATION, Expr, ExprKind, FloatKind, INPUT_DECLARATION, Initializer, Program, Root, Scalar, Step, Storage,
    TypeKind, VarId, Variable,
};
use sextant_memory::{Input, any};
use sextant_report::Bound;

use super::hints::nearest;
use super::paths::Selection;
pub use super::paths::{number, split_name, volatile_paths};
use crate::config::{Config, Environment};

#[derive(Default)]
pub struct Inputs {
    pub volatile: HashMap<VarId, Vec<Input>>,
    pub registers: HashMap<u64, IntRange>,
    /// Those that get a new value before each tick of the step functions.
    pub sampled: BTreeMap<VarId, Vec<Input>>,
    pub declared: Vec<Declared>,
}

/// A range as it was stated.
pub struct Declared {
    pub subject: Subject,
    /// As a sentence has it.
    pub name: String,
    pub bounds: [Bound; 2],
}

pub enum Subject {
    Variables(Vec<VarId>),
    Register(u64),
}

impl Inputs {
    pub fn resolve(program: &Program, config: &Config) -> Result<Inputs, String> {
        let mut inputs = Inputs::default();
        for declaration in program.variables.iter().filter(|variable| variable.name.starts_with(INPUT_DECLARATION)) {
            let place = format!("{}:{}", program[declaration.loc.file].display(), declaration.loc.line);
            inputs
                .stated(program, declaration, &place)
                .map_err(|cause| format!("{place}: this volatile input: {cause}"))?;
        }
        // A range for a part comes after one for the whole, and so overrides it.
        let mut ranges: Vec<_> = config.environment.inputs.iter().collect();
        let indexes = |key: &str| key.split('[').skip(1).filter(|rest| rest.starts_with(char::is_numeric)).count();
        ranges.sort_by_key(|(key, _)| (indexes(key), key.matches('.').count()));
        for (key, bounds) in ranges {
            (inputs.configured(program, config, key, *bounds))
                .map_err(|cause| format!("`environment.inputs.{key}`: {cause}"))?;
        }
        Ok(inputs)
    }

    fn configured(&mut self, program: &Program, config: &Config, key: &str, bounds: [Bound; 2]) -> Result<(), String> {
        let (environment, has_steps) = (&config.environment, !config.steps.is_empty());
        if let Some(&address) = environment.registers.get(key) {
            return self.add_register(address, format!("`{key}` at {address:#x}"), bounds);
        }
        if let Some(address) = number(key).filter(|_| key.starts_with(char::is_numeric)) {
            return match environment.mmio.iter().any(|region| address.wrapping_sub(region.start) < region.size) {
                true => self.add_register(address, format!("at {address:#x}"), bounds),
                false => Err(format!("no device is declared at {address:#x}{}", nearest_device(environment, address))),
            };
        }
        let (name, path) = split_name(key);
        let variables = || (0..).map(VarId).zip(&program.variables).filter(|(_, variable)| !variable.is_synthetic);
        let volatiles = variables().filter(|(_, variable)| variable.is_volatile).map(|(_, own)| own.name.as_str());
        let registers = || environment.registers.keys().map(String::as_str);
        let mut outcome = Err(match nearest(key, registers()) {
            hint if hint.is_empty() && registers().all(|known| split_name(known).0 != name) => {
                format!("the program has no volatile variable `{name}`{}", nearest(name, volatiles))
            }
            hint => format!("the device has no such register{hint}"),
        });
        let mut found = Vec::new();
        for (id, variable) in variables().filter(|(_, variable)| variable.name == name) {
            let can_be_sampled = has_steps && !matches!(variable.storage, Storage::Local(_)) && !variable.is_read_only;
            let scalars = Selection::whole(variable).select(program, path).map(|part| part.scalars(program));
            match scalars
                .map(|all| all.into_iter().filter(|own| own.1.is_volatile || can_be_sampled).collect::<Vec<_>>())
            {
                Ok(scalars) if !scalars.is_empty() => {
                    outcome = Ok(self.add(id, scalars, bounds)?);
                    found.push(id);
                }
                Ok(_) => {
                    outcome =
                        outcome.map_err(|_| format!("`{key}` is not volatile, so only the program gives it values"))
                }
                Err(cause) => outcome = outcome.map_err(|_| cause),
            }
        }
        self.declared.push(Declared { subject: Subject::Variables(found), name: format!("`{key}`"), bounds });
        outcome
    }

    fn add(&mut self, variable: VarId, scalars: Vec<(Scalar, Selection)>, bounds: [Bound; 2]) -> Result<(), String> {
        for (ty, Selection { start, repeats, is_volatile, .. }) in scalars {
            if !is_volatile && repeats.iter().map(|repeat| repeat.1).product::<u64>() > 1 << 20 {
                return Err("an input that is not volatile has at most 1,048,576 elements".into());
            }
            let list = if is_volatile {
                self.volatile.entry(variable).or_default()
            } else {
                self.sampled.entry(variable).or_default()
            };
            list.push(Input::new(start, &repeats, ty, range(ty, bounds)?));
        }
        Ok(())
    }

    fn add_register(&mut self, address: u64, name: String, bounds: [Bound; 2]) -> Result<(), String> {
        self.declared.push(Declared { subject: Subject::Register(address), name, bounds });
        self.registers.insert(address, range(Scalar::Int(sextant_ir::IntType::signed(128)), bounds)?.range());
        Ok(())
    }

    fn stated(&mut self, program: &Program, declaration: &Variable, at: &str) -> Result<(), String> {
        let (TypeKind::Record(record), values) = (&program[declaration.ty].kind, initial_values(declaration)) else {
            return Ok(());
        };
        // A member that is zero may have no initializer.
        let member =
            |index: usize| values.iter().find(|value| value.0 == record.fields[index].bit_offset).map(|v| &v.1.kind);
        let whole = |index| if let Some(ExprKind::Int(value)) = member(index) { *value } else { 0 };
        // Each bound comes as an integer and as a float, and either may have lost digits. The float is taken if it
        // lies further out, or has a fraction that the integer has dropped.
        let bound = |index: usize, sign: f64| match member(index + 2) {
            Some(&ExprKind::Float { low, high }) => {
                let (real, whole) = (if sign < 0.0 { low } else { high }, whole(index));
                let is_dropped = whole.unsigned_abs() < 1 << 24 && real != whole as f64;
                Ok(if is_dropped || sign * real > sign * whole as f64 { Bound::Float(real) } else { Bound::Int(whole) })
            }
            None => Ok(Bound::Int(whole(index))),
            Some(_) => Err("its bounds are not constants".to_owned()),
        };
        let bounds = [bound(2, -1.0)?, bound(3, 1.0)?];
        let at_address = |address: u64| format!("at {address:#x}, as stated at {at},");
        let unknown = || "it is neither a variable, a part of one nor a fixed address".to_owned();
        let place = match member(0).ok_or_else(unknown)? {
            ExprKind::Int(address) => return self.add_register(*address as u64, at_address(*address as u64), bounds),
            ExprKind::Address(place) => place,
            _ => return Err(unknown()),
        };
        let offset = |step: &Step| match step {
            Step::Field { bit_offset, .. } => Some(*bit_offset),
            Step::Index { index: Expr { kind: ExprKind::Int(index), .. }, stride, .. } => {
                u64::try_from(index.checked_mul(i128::from(*stride) * 8)?).ok()
            }
            Step::Index { .. } => None,
        };
        let start =
            place.steps.iter().try_fold(0u64, |sum, step| sum.checked_add(offset(step)?)).ok_or_else(unknown)?;
        match &place.root {
            Root::Variable(id) => {
                let part = Selection { ty: place.ty, start, repeats: Vec::new(), is_volatile: true };
                let name = format!("`{}`, as stated at {at},", program.place_text(place));
                self.declared.push(Declared { subject: Subject::Variables(vec![*id]), name, bounds });
                self.add(*id, part.scalars(program), bounds)
            }
            Root::Deref { pointer, .. } => match pointer.kind {
                ExprKind::Int(address) => {
                    let address = (address as u64).wrapping_add(start / 8);
                    self.add_register(address, at_address(address), bounds)
                }
                _ => Err(unknown()),
            },
        }
    }
}

pub(super) fn nearest_device(environment: &Environment, address: u64) -> String {
    let registers = environment.registers.iter().map(|(name, &own)| (own, format!("`{name}`, at {own:#x}")));
    let regions = environment.mmio.iter().map(|own| (own.start, format!("the region at {:#x}", own.start)));
    match registers.chain(regions).min_by_key(|(own, _)| own.abs_diff(address)) {
        Some((_, what)) => format!("; the nearest is {what}"),
        None => "; add it to `environment.mmio`".into(),
    }
}

fn initial_values(variable: &Variable) -> Vec<(u64, &Expr)> {
    let Storage::Static(initializers) = &variable.storage else { return Vec::new() };
    let scalars = initializers.iter().filter_map(|initializer| match initializer {
        Initializer::Scalar { bit_offset, value } => Some((*bit_offset, value)),
        _ => None,
    });
    scalars.collect()
}

/// The bound on the ticks: that of the configuration, or else the greatest that a directive states.
pub fn max_ticks(program: &Program, config: &Config) -> Option<u64> {
    let declarations = program.variables.iter().filter(|variable| variable.name.starts_with(CLOCK_DECLARATION));
    let stated = declarations.flat_map(initial_values).filter_map(|(_, value)| match value.kind {
        ExprKind::Int(ticks) => u64::try_from(ticks).ok(),
        _ => None,
    });
    config.environment.max_ticks.or(stated.max())
}

pub fn range(ty: Scalar, [low, high]: [Bound; 2]) -> Result<Facts, String> {
    let real = |bound| match bound {
        Bound::Int(value) => value as f64,
        Bound::Float(value) => value,
    };
    let whole = |bound, round: fn(f64) -> f64| match bound {
        Bound::Int(value) => value,
        Bound::Float(value) => round(value) as i128,
    };
    let facts = match ty {
        Scalar::Float(kind) => {
            // A bound such as 0.1 means the nearest value of the type, which may lie just outside.
            let rounded = |value: f64| if kind == FloatKind::F32 { f64::from(value as f32) } else { value };
            let mut range = FloatRange::from_bounds(rounded(real(low)), rounded(real(high)), kind);
            (range.neg_inf, range.pos_inf) = (real(low) == f64::NEG_INFINITY, real(high) == f64::INFINITY);
            Facts::Float(range)
        }
        _ => any(ty).meet(&Facts::within(IntRange::new(whole(low, f64::ceil), whole(high, f64::floor)))),
    };
    if facts.is_empty() { Err(format!("no value of the variable's type is in [{low}, {high}]")) } else { Ok(facts) }
}
