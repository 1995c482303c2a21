//! The packing constructor: many small relational elements, each on a few variables and indexed by variable.
//!
//! An order touches only the packs of its variables, and a merge only those that differ. Packs are part of the
//! state. The pre-analysis says which variables may go together, and they are put together when the analysis meets
//! them, which is how a pack finds cells behind pointers and keeps the instances of one struct apart.

use std::ops::ControlFlow;

use sextant_channels::trie::Trie;
use sextant_channels::{Facts, Var};
use smallvec::SmallVec;
use triomphe::Arc;

/// A variable with more values than this is no mode.
const MAX_VALUES: usize = 16;

/// The values of an integer, if they are few enough for a pack to have a case for each.
pub fn values(facts: &Facts) -> Option<SmallVec<[i128; 4]>> {
    let Facts::Int(facts) = facts else { return None };
    facts.values(MAX_VALUES)
}

pub trait Pack {
    /// Not empty. No two packs have the same first variable.
    fn variables(&self) -> &[Var];

    fn key(&self) -> u32 {
        self.variables()[0].id
    }

    fn position(&self, var: Var) -> Option<usize> {
        self.variables().iter().position(|other| other.id == var.id)
    }
}

#[derive(Persist)]
struct Held<P>(Arc<P>);

impl<P> Clone for Held<P> {
    fn clone(&self) -> Self {
        Held(self.0.clone())
    }
}

impl<P> PartialEq for Held<P> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(Persist)]
pub struct Packs<P> {
    packs: Trie<Held<P>>,
    index: Trie<SmallVec<[u32; 2]>>,
}

impl<P> Clone for Packs<P> {
    fn clone(&self) -> Self {
        Packs { packs: self.packs.clone(), index: self.index.clone() }
    }
}

impl<P> Default for Packs<P> {
    fn default() -> Self {
        Packs { packs: Trie::default(), index: Trie::default() }
    }
}

/// Packs to take out, by key, and then packs to put in.
pub struct Change<P> {
    pub removed: SmallVec<[u32; 2]>,
    pub added: Vec<P>,
}

impl<P> Default for Change<P> {
    fn default() -> Self {
        Change { removed: SmallVec::new(), added: Vec::new() }
    }
}

impl<P: Pack> Packs<P> {
    #[inline]
    pub fn containing(&self, var: Var) -> impl Iterator<Item = &Arc<P>> {
        self.index.get(var.id).into_iter().flatten().filter_map(|&key| self.packs.get(key)).map(|held| &held.0)
    }

    pub fn insert(&mut self, pack: Arc<P>) {
        let key = pack.key();
        if self.packs.get(key).is_none_or(|old| old.0.variables() != pack.variables()) {
            self.remove(key);
            pack.variables().iter().for_each(|var| self.index.get_or_insert_with(var.id, SmallVec::new).push(key));
        }
        self.packs.insert(key, Held(pack));
    }

    pub fn remove(&mut self, key: u32) {
        for var in self.packs.remove(key).iter().flat_map(|held| held.0.variables()) {
            let Some(keys) = self.index.get_mut(var.id) else { continue };
            keys.retain(|other| *other != key);
            if keys.is_empty() {
                self.index.remove(var.id);
            }
        }
    }

    /// For packs that share no variable.
    #[inline]
    pub fn remove_containing(&mut self, var: Var) {
        let key = self.containing(var).next().map(|pack| pack.key());
        key.into_iter().for_each(|key| self.remove(key));
    }

    pub fn all(&self) -> Vec<Arc<P>> {
        self.packs.iter().map(|(_, held)| held.0.clone()).collect()
    }

    pub fn apply(&mut self, change: Change<P>) {
        for key in change.removed {
            if change.added.iter().all(|pack| pack.key() != key) {
                self.remove(key);
            }
        }
        change.added.into_iter().for_each(|pack| self.insert(Arc::new(pack)));
    }

    /// The packs of each side that the other does not share.
    pub fn differences<'a>(&'a self, other: &'a Self) -> [Vec<&'a Arc<P>>; 2] {
        let mut found = [Vec::new(), Vec::new()];
        let _ = self.packs.diff(&other.packs, |_, left, right| {
            found[0].extend(left.map(|held| &held.0));
            found[1].extend(right.map(|held| &held.0));
            ControlFlow::Continue(())
        });
        found
    }
}

/// Variables by the classes that they are in. One of another class never comes between two of the same.
pub struct Classes(Vec<(u32, Var)>);

impl FromIterator<(u32, Var)> for Classes {
    fn from_iter<I: IntoIterator<Item = (u32, Var)>>(members: I) -> Classes {
        let mut all = Vec::from_iter(members);
        all.sort_unstable();
        all.dedup();
        Classes(all)
    }
}

impl Classes {
    /// The members of a class that were first used next to `var`, at most `most` on each side. A class is large only
    /// if its struct has many instances, and those are the members of the same one.
    pub fn around(&self, class: u32, var: Var, most: usize) -> impl Iterator<Item = Var> {
        let middle = self.0.partition_point(|own| (own.0, own.1.id) < (class, var.id));
        let near = &self.0[middle.saturating_sub(most)..self.0.len().min(middle + most)];
        near.iter().filter(move |own| own.0 == class).map(|own| own.1)
    }
}

/// Disjoint sets of variables, which are united only while they stay small.
#[derive(Default)]
pub struct Groups {
    groups: Vec<SmallVec<[Var; 8]>>,
    of: hashbrown::HashMap<u32, usize>,
}

impl Groups {
    /// Puts variables in one group if `fits` accepts it. Otherwise those that are in none yet get their own.
    pub fn unite(&mut self, variables: &[Var], fits: impl Fn(&[Var]) -> bool) {
        let mut met: SmallVec<[usize; 4]> = variables.iter().filter_map(|var| self.of.get(&var.id).copied()).collect();
        met.sort_unstable();
        met.dedup();
        let mut all: SmallVec<[Var; 8]> =
            variables.iter().copied().filter(|var| !self.of.contains_key(&var.id)).collect();
        let new = all.len();
        all.extend(met.iter().flat_map(|&index| self.groups[index].iter().copied()));
        if fits(&all) {
            met.into_iter().for_each(|index| self.groups[index].clear());
        } else {
            all.truncate(new);
        }
        if !all.is_empty() && fits(&all) {
            all.sort_unstable();
            self.of.extend(all.iter().map(|var| (var.id, self.groups.len())));
            self.groups.push(all);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Var]> {
        self.groups.iter().map(SmallVec::as_slice).filter(|group| !group.is_empty())
    }
}
