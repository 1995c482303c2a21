//! The trie beside `im-rc`'s `OrdMap`, on the operations that environments spend their time in.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use im_rc::OrdMap;
use im_rc::ordmap::DiffItem;
use sextant_channels::trie::Trie;
use sextant_channels::value::IntRange;

const KEYS: u32 = 100_000;

trait Environment: Clone + FromIterator<(u32, IntRange)> {
    const NAME: &str;
    fn read(&self, key: u32) -> Option<&IntRange>;
    fn write(&mut self, key: u32, value: IntRange);
    fn join(&self, other: &Self) -> Self;
}

impl Environment for Trie<IntRange> {
    const NAME: &str = "trie";

    fn read(&self, key: u32) -> Option<&IntRange> {
        self.get(key)
    }

    fn write(&mut self, key: u32, value: IntRange) {
        self.insert(key, value);
    }

    fn join(&self, other: &Self) -> Self {
        self.merge(other, |_, left, right| Some(left?.join(*right?)))
    }
}

impl Environment for OrdMap<u32, IntRange> {
    const NAME: &str = "im-rc";

    fn read(&self, key: u32) -> Option<&IntRange> {
        self.get(&key)
    }

    fn write(&mut self, key: u32, value: IntRange) {
        self.insert(key, value);
    }

    fn join(&self, other: &Self) -> Self {
        let mut joined = self.clone();
        for difference in self.diff(other) {
            match difference {
                DiffItem::Update { old, new } => joined.insert(*old.0, old.1.join(*new.1)),
                DiffItem::Add(key, _) | DiffItem::Remove(key, _) => joined.remove(key),
            };
        }
        joined
    }
}

fn measure<E: Environment>(criterion: &mut Criterion) {
    let base: E = (0..KEYS).map(|key| (key, IntRange::exact(key.into()))).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut changed = |count: u32| {
        let mut copy = base.clone();
        (0..count).for_each(|_| copy.write(rng.u32(..KEYS), IntRange::exact(-1)));
        copy
    };
    let mut group = criterion.benchmark_group(E::NAME);
    for count in [3, 1000] {
        let other = changed(count);
        group.bench_function(format!("join, {count} keys differ"), |b| b.iter(|| base.join(black_box(&other))));
    }
    group.bench_function("insert into a shared copy", |b| b.iter(|| changed(1)));
    group.bench_function("get", |b| b.iter(|| base.read(rng.u32(..KEYS)).copied()));
    group.finish();
}

criterion_group!(benches, measure::<Trie<IntRange>>, measure::<OrdMap<u32, IntRange>>);
criterion_main!(benches);
