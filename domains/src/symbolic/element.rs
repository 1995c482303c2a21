//! An element of the symbolic domain: the environments in which each variable has its value and every fact holds.

use sextant_channels::trie::Trie;
use sextant_channels::{Fact, Facts, Form, Symbol, Valued, Var, View};
use triomphe::Arc;

use super::knowledge::{Holders, Knowledge};
use super::prover::{Effort, Reasoner};
use crate::norms::Tuples;
use crate::recipes::{Coordinate, Recipe, Trail};

#[derive(Clone, Persist)]
pub(super) struct Entry(pub Var, pub Valued, pub Option<Arc<Recipe>>);

impl PartialEq for Entry {
    fn eq(&self, other: &Entry) -> bool {
        Arc::ptr_eq(&self.1, &other.1) && self.2.as_ref().map(Arc::as_ptr) == other.2.as_ref().map(Arc::as_ptr)
    }
}

#[derive(Clone, Default, Persist)]
pub(super) struct Decided(pub [Option<Arc<Form>>; 2]);

#[derive(Clone, Default, Persist)]
pub struct Symbolic {
    pub(super) values: Trie<Entry>,
    pub(super) facts: Knowledge,
    /// The assignments since facts were last aged.
    pub(super) assignments: u32,
    /// For each variable of a loop, the differences that its last two decided tests have compared with zero.
    pub(super) decided: Trie<Decided>,
    /// At the head of a loop, the variables that it changes.
    pub(super) unnamed: Option<Arc<Vec<Var>>>,
    /// Whether loads at imprecise offsets are told equal by their object and offset.
    pub(super) has_locations: bool,
    /// Whether operations are told equal by their operands.
    pub(super) has_equalities: bool,
    pub(super) has_norms: bool,
    pub(super) has_small_functions: bool,
    pub(super) trail: Trail,
    pub(super) tuples: Tuples,
}

#[derive(Default)]
pub enum Plan {
    #[default]
    Nothing,
    /// With the range of the value, if it is tighter than the domains beneath know.
    Assign(Valued, Option<Arc<Recipe>>, Option<Facts>),
    /// `None` for a contradiction.
    Guard(Option<Vec<Arc<Fact>>>, Option<Trail>, Holders),
    Decided(Form),
    Rename(Vec<(Var, Symbol)>),
    Open(Vec<(Var, Symbol)>, Vec<Arc<Fact>>, Vec<(Var, Coordinate)>),
}

impl Symbolic {
    pub fn new(has_equalities: bool, has_locations: bool) -> Symbolic {
        Symbolic { has_equalities, has_locations, ..Symbolic::default() }
    }

    pub fn with_recipes(self, has_norms: bool, has_small_functions: bool) -> Symbolic {
        Symbolic { has_norms, has_small_functions, ..self }
    }

    pub(super) fn facts(&self) -> &[Arc<Fact>] {
        self.facts.all()
    }

    pub(super) fn reasoner<'a>(&'a self, view: &'a View<'a>, effort: Effort) -> Reasoner<'a> {
        Reasoner::new(&self.facts, view, effort)
    }
}
