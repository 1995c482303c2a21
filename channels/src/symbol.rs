//! Symbols: names for values, which unlike variables never change. They are the vocabulary of the symbolic queries.
//!
//! What is known of a symbol stays true when the variables that held it are assigned or die. That is what lets a
//! form see through temporaries, copies and calls without any substitution.

use std::any::Any;
use std::fmt;

use smallvec::SmallVec;
use triomphe::Arc;
use twox_hash::XxHash3_128;

use crate::persist::{Loader, Persist, Saver};
use crate::value::Real;
use crate::{Atom, Linear, Var};

pub type Form = Linear<Symbol>;

/// A value number: values that are computed alike from the same values have the same one.
///
/// It is an XXH3 hash of 128 bits. Soundness rests on two different values having different ones, which among a billion
/// fails with a probability below 10⁻²⁰. The hash is not cryptographic, so that holds of no program made to collide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Persist)]
pub struct Number(pub u128);

impl Number {
    /// Only the first 16 bytes of `tag` count.
    #[inline]
    pub fn new(tag: &str, data: u128) -> Number {
        Number(tag.bytes().take(16).fold(0, |word, byte| word << 8 | u128::from(byte))).mix(data)
    }

    #[inline]
    pub fn mix(self, data: u128) -> Number {
        Number(XxHash3_128::oneshot([self.0, data].map(u128::to_le_bytes).as_flattened()))
    }

    pub fn with(self, other: Number) -> Number {
        self.mix(other.0)
    }

    /// The number of the magnitude of a value.
    pub fn absolute(self) -> Number {
        Number::new("abs", self.0)
    }

    /// One bit of a set that may have false members.
    #[inline]
    pub fn bit(self) -> u128 {
        1 << (self.0 as u32 % 128)
    }
}

/// A value: its number, and a form that describes it whenever it is finite.
#[derive(Debug, Persist)]
pub struct Described {
    pub number: Number,
    pub form: Form,
    /// How many roundings lie on the longest path to it, which tells how wide its coefficients should be.
    pub roundings: u32,
}

pub type Valued = Arc<Described>;

pub fn valued(number: Number, form: Form) -> Valued {
    Arc::new(Described { number, form, roundings: 0 })
}

#[derive(Clone, Persist)]
pub struct Symbol(Arc<Definition>);

#[derive(Persist)]
pub struct Definition {
    pub number: Number,
    /// It holds wherever this copy of the symbol is in use.
    pub range: Real,
    pub is_int: bool,
    pub meaning: Meaning,
    /// The bits of the symbols that expanding this one brings in.
    pub inner: u128,
    depth: u8,
}

#[derive(Persist)]
pub enum Meaning {
    Unknown,
    /// The result of an operation that is not linear. It has no operands if they have been forgotten.
    Of(SmallVec<[Valued; 2]>),
    /// A value modulo a power of two.
    Wrapped(Valued),
    /// What a variable held at the head of a loop, when the current iteration began.
    Head {
        cycle: u64,
        var: Var,
        region: Option<(std::sync::Arc<dyn Region>, usize)>,
    },
    /// Equal to a form, which is long or which hides a tighter range.
    Defined(Form),
    /// One of the values that a summary stands for.
    Like(Valued),
    /// The exact product of two values within these ranges.
    Product([Valued; 2], [Real; 2]),
    Quotient([Valued; 2]),
    Root(Valued),
    /// The first arm on the runs that came by the first side of the junction, and the second on the others.
    Choice {
        junction: Arc<Junction>,
        arms: [Valued; 2],
        ranges: [Real; 2],
    },
    /// The element of a table whose offset is `index`: each entry is an offset and the value there.
    Element {
        index: Valued,
        entries: Arc<Vec<(f64, Real)>>,
    },
}

/// A place where two sets of runs met.
#[derive(Debug, Persist)]
pub struct Junction {
    pub number: Number,
    /// What holds on each side alone.
    pub conditions: [Vec<Arc<Fact>>; 2],
    mask: u128,
    depth: u8,
}

/// Something that a guard has established.
#[derive(Debug, Persist)]
pub enum Fact {
    /// The value, if it is finite, is in the range. A side that the guard did not move is infinite.
    Value(Number, Real),
    Relation(Form, Real),
    /// The runs came by this side of a junction.
    Side(Number, usize),
}

/// A bounded set that some symbols lie in together.
pub trait Region: Any + Send + Sync {
    /// The values of a linear form of the members.
    fn bound(&self, coefficients: &[Real]) -> Real;
    fn dimension(&self) -> usize;
    /// By [`Saver::put_tagged`].
    fn save_region(self: std::sync::Arc<Self>, saver: &mut Saver);
}

impl Persist for std::sync::Arc<dyn Region> {
    fn save(&self, saver: &mut Saver) {
        self.clone().save_region(saver);
    }

    fn load(loader: &mut Loader) -> Self {
        loader.get_tagged()
    }
}

/// A symbol that is defined through more levels than this forgets its distant past, so memory stays bounded. It
/// keeps the parts that are shallow anyway, and the first few levels of the others.
const MAX_DEPTH: u8 = 64;
const SHALLOW: u8 = 12;
const KEPT_LEVELS: u8 = 5;

impl Symbol {
    pub fn new(number: Number, range: Real, is_int: bool, meaning: Meaning) -> Symbol {
        let symbol = Symbol::define(number, range, is_int, meaning);
        if symbol.depth < MAX_DEPTH { symbol } else { symbol.pruned(KEPT_LEVELS, &mut 32) }
    }

    fn define(number: Number, range: Real, is_int: bool, meaning: Meaning) -> Symbol {
        let (mut inner, mut depth) = match &meaning {
            Meaning::Choice { junction, .. } => (junction.mask, junction.depth),
            Meaning::Element { index, .. } => (index.number.bit(), 0),
            _ => (0, 0),
        };
        let is_linear = !matches!(meaning, Meaning::Of(_) | Meaning::Wrapped(_));
        meaning.each_form(|form| {
            inner |= if is_linear { form.mask() } else { 0 };
            depth = depth.max(form.depth());
        });
        Symbol(Arc::new(Definition { number, range, is_int, meaning, inner, depth: depth + 1 }))
    }

    fn pruned(&self, levels: u8, budget: &mut u8) -> Symbol {
        if self.depth <= SHALLOW {
            return self.clone();
        }
        let levels = if *budget == 0 { 0 } else { levels };
        *budget = budget.saturating_sub(1);
        let mut prune = |form: &Form, levels: u8| form.map(|symbol| symbol.pruned(levels, budget));
        let meaning = match &self.meaning {
            _ if levels == 0 => Meaning::Of(SmallVec::new()),
            Meaning::Defined(form) => Meaning::Defined(prune(form, levels - 1)),
            Meaning::Choice { junction, arms, ranges } => {
                // A join that may have left a variable alone is what the loop most needs to know of.
                let is_idle = |arm: &Valued| {
                    arm.form.as_atom().is_some_and(|symbol| matches!(symbol.meaning, Meaning::Head { .. }))
                };
                let levels = levels - u8::from(!arms.iter().any(is_idle));
                let shallow =
                    |facts: &Vec<Arc<Fact>>| facts.iter().filter(|fact| fact.depth() <= SHALLOW).cloned().collect();
                let junction = Junction::new(junction.number, junction.conditions.each_ref().map(shallow));
                let mut arm = |side: usize| valued(arms[side].number, prune(&arms[side].form, levels));
                Meaning::Choice { junction, arms: [arm(0), arm(1)], ranges: *ranges }
            }
            _ => Meaning::Of(SmallVec::new()),
        };
        Symbol::define(self.number, self.range, self.is_int, meaning)
    }

    /// The value that is this symbol.
    pub fn into_value(self) -> Valued {
        valued(self.number, Form::of(self))
    }

    /// The magnitude of a value that is within `range`.
    pub fn absolute(value: &Valued, range: Real, is_int: bool) -> Symbol {
        let (number, positive) = (value.number.absolute(), Real::new(0.0, f64::INFINITY));
        let side = |sign: Real| vec![Arc::new(Fact::Relation(value.form.clone(), sign))];
        let junction = Junction::new(Number::new("sign", value.number.0), [side(positive), side(-positive)]);
        let negated = valued(Number::new("negate", value.number.0), value.form.scaled(-Real::ONE));
        let ranges = [range.meet(positive), (-range).meet(positive)];
        Symbol::new(number, range.abs(), is_int, Meaning::Choice { junction, arms: [value.clone(), negated], ranges })
    }
}

impl std::ops::Deref for Symbol {
    type Target = Definition;

    #[inline]
    fn deref(&self) -> &Definition {
        &self.0
    }
}

impl Atom for Symbol {
    #[inline]
    fn key(&self) -> u128 {
        self.number.0
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.meaning {
            Meaning::Head { var, .. } => write!(f, "{var}@head in {}", self.range),
            _ => write!(f, "s{:04x} in {}", self.number.0 as u16, self.range),
        }
    }
}

impl Meaning {
    /// Visits the forms that the meaning is made of.
    pub fn each_form(&self, mut visit: impl FnMut(&Form)) {
        let values: &[Valued] = match self {
            Meaning::Unknown | Meaning::Head { .. } => &[],
            Meaning::Defined(form) => return visit(form),
            Meaning::Of(values) => values,
            Meaning::Like(value)
            | Meaning::Wrapped(value)
            | Meaning::Root(value)
            | Meaning::Element { index: value, .. } => std::slice::from_ref(value),
            Meaning::Product(values, _) | Meaning::Quotient(values) | Meaning::Choice { arms: values, .. } => values,
        };
        values.iter().for_each(|value| visit(&value.form));
    }
}

impl Junction {
    pub fn new(number: Number, conditions: [Vec<Arc<Fact>>; 2]) -> Arc<Junction> {
        let facts = || conditions.iter().flatten();
        let mask = facts().fold(number.bit(), |mask, fact| mask | fact.mask());
        let depth = facts().map(|fact| fact.depth()).max();
        Arc::new(Junction { number, conditions, mask, depth: depth.unwrap_or(0) })
    }
}

impl Fact {
    fn depth(&self) -> u8 {
        if let Fact::Relation(form, _) = self { form.depth() } else { 0 }
    }

    /// The bits of what it speaks of.
    pub fn mask(&self) -> u128 {
        match self {
            Fact::Value(number, _) | Fact::Side(number, _) => number.bit(),
            Fact::Relation(form, _) => form.terms().iter().fold(0, |mask, (symbol, _)| mask | symbol.number.bit()),
        }
    }
}

impl Form {
    /// The bits of its symbols and of all that they expand to.
    pub fn mask(&self) -> u128 {
        self.terms().iter().fold(0, |mask, (symbol, _)| mask | symbol.number.bit() | symbol.inner)
    }

    fn depth(&self) -> u8 {
        self.terms().iter().map(|(symbol, _)| symbol.depth).max().unwrap_or(0)
    }

    /// The form with the definitions of its symbols in their places, wherever that makes it no longer.
    pub fn simplified(mut self) -> Form {
        let expand = |form: &Form, symbol: &Symbol| match &symbol.meaning {
            Meaning::Defined(definition) => Some(form.substituted(symbol, definition)),
            _ => None,
        };
        while let Some(shorter) = self
            .terms()
            .iter()
            .filter_map(|term| expand(&self, &term.0))
            .find(|form| form.terms().len() <= self.terms().len())
        {
            self = shorter;
        }
        self
    }

    /// The form with the definitions of its symbols in their places, a few levels deep.
    pub fn expanded(&self) -> Form {
        self.expanded_up_to(SHALLOW.into())
    }

    /// The same for at most `count` symbols.
    pub fn expanded_up_to(&self, count: usize) -> Form {
        let mut form = self.clone();
        for _ in 0..count {
            let expand = |(symbol, _): &(Symbol, Real)| match &symbol.meaning {
                Meaning::Defined(definition) => Some(form.substituted(symbol, definition)),
                _ => None,
            };
            match form.terms().iter().find_map(expand) {
                Some(longer) => form = longer,
                None => break,
            }
        }
        form
    }

    /// The form as it would be if nothing in it had wrapped around, which is no more than a guess.
    pub fn unwrapped(&self) -> Form {
        self.terms().iter().fold(self.clone(), |form, (symbol, _)| match &symbol.meaning {
            Meaning::Wrapped(value) if symbol.depth <= SHALLOW => form.substituted(symbol, &value.form.unwrapped()),
            _ => form,
        })
    }

    /// Its values by the ranges of its symbols alone.
    pub fn range(&self) -> Real {
        self.evaluate(|symbol| symbol.range)
    }

    /// Whether a symbol that is `wanted` occurs in the form or, at any depth, in the meanings that `follows` accepts.
    /// A search that grows long gives up and says no.
    pub fn reaches(
        &self,
        wanted: &impl Fn(&Symbol) -> bool,
        follows: &impl Fn(&Symbol) -> bool,
        budget: &mut u32,
    ) -> bool {
        self.terms().iter().any(|(symbol, _)| wanted(symbol))
            || self.terms().iter().any(|(symbol, _)| {
                let mut found = false;
                if *budget > 0 && !matches!(symbol.meaning, Meaning::Unknown | Meaning::Head { .. }) && follows(symbol)
                {
                    *budget -= 1;
                    symbol.meaning.each_form(|form| found = found || form.reaches(wanted, follows, budget));
                }
                found
            })
    }
}

/// Bounds forms under the facts at hand.
pub trait Prover {
    fn bound(&mut self, form: &Form) -> Real;
    /// A lower bound of the magnitude of a value, which an interval cannot give when it has both signs.
    fn least_magnitude(&mut self, value: &Valued) -> f64;
    /// The bits of what the facts speak of.
    fn mask(&self) -> u128;
}
