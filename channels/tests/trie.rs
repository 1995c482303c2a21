//! The trie against `BTreeMap`, and the sharing that it promises.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::ptr;

use fastrand::Rng;
use sextant_channels::trie::Trie;

type Difference = (u32, Option<u8>, Option<u8>);

/// Keys of every height, few enough to come back often.
fn key(rng: &mut Rng, height: u32) -> u32 {
    match rng.u32(..=height) {
        0 => rng.u32(..16),
        1 => rng.u32(..80),
        9 => u32::MAX - rng.u32(..20),
        level => (rng.u32(..3) << (4 * (level - 1))) + rng.u32(..3),
    }
}

fn entries<'a>(iter: impl Iterator<Item = (u32, &'a u8)>) -> Vec<(u32, u8)> {
    iter.map(|(key, value)| (key, *value)).collect()
}

#[derive(Clone, Default)]
struct Twin {
    trie: Trie<u8>,
    map: BTreeMap<u32, u8>,
}

impl Twin {
    fn edit(&mut self, rng: &mut Rng, height: u32) {
        let (key, value) = (key(rng, height), rng.u8(..3));
        match rng.u8(..7) {
            0 => {
                self.trie.insert(key, value);
                self.map.insert(key, value);
            }
            1 => {
                self.trie.set(key, value);
                self.map.insert(key, value);
            }
            2 => assert_eq!(self.trie.get_or_insert_with(key, || value), self.map.entry(key).or_insert(value)),
            3 => {
                let replace = |slot| std::mem::replace(slot, value);
                assert_eq!(self.trie.get_mut(key).map(replace), self.map.get_mut(&key).map(replace));
            }
            _ => assert_eq!(self.trie.remove(key), self.map.remove(&key)),
        }
    }

    fn check(&self, rng: &mut Rng) {
        let (a, b) = (key(rng, 9), key(rng, 9));
        let expected = || self.map.iter().map(|(key, value)| (*key, value));
        assert_eq!(entries(self.trie.iter()), entries(expected()));
        assert_eq!(entries(self.trie.range(a, b)), entries(expected().filter(|(key, _)| (a..=b).contains(key))));
        assert_eq!(self.trie.get(a), self.map.get(&a));
        assert_eq!(self.trie.is_empty(), self.map.is_empty());
    }

    fn merge(&self, other: &Twin, combine: fn(Option<u8>, Option<u8>) -> Option<u8>) -> Twin {
        let keys: BTreeSet<u32> = self.map.keys().chain(other.map.keys()).copied().collect();
        let all = keys.iter().map(|key| (*key, self.map.get(key).copied(), other.map.get(key).copied()));
        let expected: Vec<Difference> = all.clone().filter(|(_, a, b)| a != b).collect();
        let (mut seen, mut asked) = (Vec::new(), Vec::new());
        let flow = self.trie.diff(&other.trie, |key, a, b| {
            seen.push((key, a.copied(), b.copied()));
            ControlFlow::Continue(())
        });
        let trie = self.trie.merge(&other.trie, |key, a, b| {
            asked.push((key, a.copied(), b.copied()));
            combine(a.copied(), b.copied())
        });
        assert_eq!((flow, &seen, &asked), (ControlFlow::Continue(()), &expected, &expected));
        assert_eq!(self.trie == other.trie, expected.is_empty());
        let map: BTreeMap<_, _> =
            all.filter_map(|(key, a, b)| Some((key, if a == b { a? } else { combine(a, b)? }))).collect();
        assert_eq!(trie.ptr_eq(&other.trie), map == other.map);
        assert!(trie.ptr_eq(&self.trie) || map != self.map || map == other.map);
        Twin { trie, map }
    }
}

#[test]
fn behaves_as_an_ordered_map_whose_copies_are_independent() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let mut twins: [Twin; 4] = Default::default();
        let heights = [(); 4].map(|()| rng.u32(..=9));
        for _ in 0..200 {
            let (i, j) = (rng.usize(..4), rng.usize(..4));
            match rng.u8(..16) {
                0 => twins[i] = twins[j].clone(),
                1 => twins[i] = twins[i].merge(&twins[j], Option::max),
                2 => twins[i] = twins[i].merge(&twins[j], Option::min),
                3 => twins[i] = twins[i].merge(&twins[j], |a, b| Some(a? ^ b?)),
                _ => twins[i].edit(&mut rng, heights[i]),
            }
            twins[i].check(&mut rng);
            twins[j].check(&mut rng);
        }
    }
}

fn dense() -> Trie<u32> {
    (0..5000).map(|key| (2 * key, key)).collect()
}

fn shares(a: &Trie<u32>, b: &Trie<u32>, key: u32) -> bool {
    ptr::eq(a.get(key).unwrap(), b.get(key).unwrap())
}

#[test]
fn operations_that_change_nothing_copy_nothing() {
    let original = dense();
    let mut copy = original.clone();
    copy.set(10, 5);
    for absent in [11, 20_000, u32::MAX] {
        assert_eq!(copy.remove(absent), None);
        assert_eq!(copy.get_mut(absent), None);
    }
    assert!(copy.ptr_eq(&original));
}

#[test]
fn a_write_copies_only_its_path() {
    let original = dense();
    let mut copy = original.clone();
    copy.insert(10, 0);
    assert!(!shares(&copy, &original, 12) && shares(&copy, &original, 16));
}

#[test]
fn an_emptied_leaf_is_used_again() {
    let mut trie: Trie<u32> = Trie::new();
    let address = ptr::from_mut(trie.get_or_insert_with(700, || 1));
    trie.remove(700);
    // This would take the leaf's memory if it had been freed.
    let _other: Trie<u32> = [(700, 1)].into_iter().collect();
    assert!(trie.is_empty());
    assert_eq!(ptr::from_mut(trie.get_or_insert_with(700, || 2)), address);
}

#[test]
fn merging_regains_sharing() {
    let (mut left, mut right) = (dense(), dense());
    left.insert(0, 7);
    right.insert(9000, 9000);
    let merged = left.merge(&right, |_, a, b| a.max(b).copied());
    assert!(shares(&merged, &left, 0) && shares(&merged, &right, 9000) && shares(&merged, &right, 5000));
}

#[test]
fn shared_subtrees_are_not_compared() {
    #[derive(Clone)]
    struct Counted<'a>(u32, &'a Cell<u32>);
    impl PartialEq for Counted<'_> {
        fn eq(&self, other: &Self) -> bool {
            self.1.set(self.1.get() + 1);
            self.0 == other.0
        }
    }
    let comparisons = Cell::new(0);
    let low: Trie<Counted> = (0..4000).map(|key| (key, Counted(key, &comparisons))).collect();
    let mut high = low.clone();
    high.insert(1 << 30, Counted(0, &comparisons));
    high.insert(100, Counted(0, &comparisons));
    assert!(low.diff(&high, |_, _, _| ControlFlow::Continue(())).is_continue());
    assert!(low.merge(&high, |_, _, right| right.cloned()).ptr_eq(&high));
    // Each of the two walks looks at one leaf.
    assert!(comparisons.get() < 3 * 16, "{} comparisons", comparisons.get());
}

#[test]
fn diff_stops_when_asked() {
    let mut visits = 0;
    let flow = dense().diff(&Trie::new(), |key, _, _| {
        visits += 1;
        if key == 40 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!((flow, visits), (ControlFlow::Break(()), 21));
}

#[test]
fn the_handle_is_small_and_crosses_threads() {
    fn size<T: Send + Sync>() -> usize {
        size_of::<T>()
    }
    assert!(size::<Trie<[i128; 8]>>() <= 16);
}
