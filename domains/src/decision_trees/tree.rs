//! One decision tree, kept flat: a leaf for each combination of its selectors' values that some run has.

use sextant_channels::{Answers, Facts, Var};
use smallvec::SmallVec;

use crate::packs::{Pack, values};

pub const MAX_SELECTORS: usize = 3;
pub const MAX_VARIABLES: usize = 14;
pub const MAX_LEAVES: usize = 24;

/// What each variable of the tree holds there. Each selector has one value.
pub type Leaf = Vec<Facts>;

#[derive(Clone, Debug, Persist)]
pub struct Tree {
    /// The selectors come first.
    pub variables: SmallVec<[Var; 6]>,
    pub selectors: usize,
    pub leaves: Vec<Leaf>,
}

impl Pack for Tree {
    fn variables(&self) -> &[Var] {
        &self.variables
    }
}

/// A leaf as the lowest domain of a hierarchy.
pub struct LeafView<'a>(pub &'a [Var], pub &'a Leaf);

impl Answers for LeafView<'_> {
    fn variable(&self, var: Var, facts: &mut Facts) {
        if let Some(position) = self.0.iter().position(|other| other.id == var.id) {
            *facts = facts.meet(&self.1[position]);
        }
    }
}

impl Tree {
    /// The tree that branches on nothing.
    pub fn root() -> Tree {
        Tree { variables: SmallVec::new(), selectors: 0, leaves: vec![Vec::new()] }
    }

    pub fn is_selector(&self, var: Var) -> bool {
        self.position(var).is_some_and(|position| position < self.selectors)
    }

    /// What a variable holds over all the leaves.
    pub fn hull(&self, position: usize) -> Facts {
        let empty = Facts::empty(self.variables[position].sort);
        self.leaves.iter().fold(empty, |hull, leaf| hull.join(&leaf[position]))
    }

    pub fn add_member(&mut self, var: Var, mut facts: impl FnMut(usize) -> Facts) {
        self.variables.push(var);
        self.leaves.iter_mut().enumerate().for_each(|(index, leaf)| leaf.push(facts(index)));
    }

    /// Makes the last variable, which has one value in each leaf, a selector.
    pub fn promote_last(&mut self) {
        self.variables[self.selectors..].rotate_right(1);
        self.leaves.iter_mut().for_each(|leaf| leaf[self.selectors..].rotate_right(1));
        self.selectors += 1;
    }

    pub fn remove(&mut self, position: usize) {
        self.variables.remove(position);
        self.leaves.iter_mut().for_each(|leaf| _ = leaf.remove(position));
        if position < self.selectors {
            self.selectors -= 1;
            for leaf in std::mem::take(&mut self.leaves) {
                self.add_leaf(leaf, |_, old, new| old.join(new));
            }
        }
    }

    pub fn find(&self, leaf: &Leaf) -> Option<usize> {
        self.leaves
            .iter()
            .position(|own| (0..self.selectors).all(|position| own[position].range() == leaf[position].range()))
    }

    /// Adds a leaf, or merges it into the one that has the same selectors.
    pub fn add_leaf(&mut self, leaf: Leaf, mut merge: impl FnMut(Var, &Facts, &Facts) -> Facts) {
        match self.find(&leaf) {
            Some(index) => {
                for (position, facts) in leaf.iter().enumerate().skip(self.selectors) {
                    self.leaves[index][position] =
                        merge(self.variables[position], &self.leaves[index][position], facts);
                }
            }
            None => self.leaves.push(leaf),
        }
    }

    /// The tree without what the ranges of its variables say as well, unless that is all of it.
    pub fn pruned(mut self) -> Option<Tree> {
        if self.selectors == 0 || self.leaves.len() < 2 {
            return None;
        }
        for position in (self.selectors..self.variables.len()).rev() {
            if self.leaves.iter().all(|leaf| leaf[position] == self.leaves[0][position]) {
                self.remove(position);
            }
        }
        let combinations = || {
            (0..self.selectors)
                .map(|position| values(&self.hull(position)).map_or(MAX_LEAVES, |all| all.len()))
                .product::<usize>()
        };
        (self.variables.len() > self.selectors || self.selectors > 1 && self.leaves.len() < combinations())
            .then_some(self)
    }
}
