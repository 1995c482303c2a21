//! The difference-bound matrix of one octagon.
//!
//! Node `2k` is the `k`-th variable and node `2k + 1` its opposite. The entry `(i, j)` bounds node `j` minus node `i`.

use super::kernel::relax;

/// Integer bounds beyond this are given up, so that all sums in a closure are exact.
const LARGEST_INTEGER: f64 = (1u64 << 47) as f64;

#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Matrix {
    nodes: usize,
    entries: Vec<f64>,
    is_int: bool,
}

/// The node of a variable, or of its opposite.
pub fn node(position: usize, is_negated: bool) -> usize {
    2 * position + usize::from(is_negated)
}

impl Matrix {
    pub fn unconstrained(variables: usize, is_int: bool) -> Matrix {
        let nodes = 2 * variables;
        let mut entries = vec![f64::INFINITY; nodes * nodes];
        (0..nodes).for_each(|node| entries[node * nodes + node] = 0.0);
        Matrix { nodes, entries, is_int }
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The bound on the sum of two nodes. With the same node twice it is on its double.
    #[inline]
    pub fn sum(&self, first: usize, second: usize) -> f64 {
        self.entries[(second ^ 1) * self.nodes + first]
    }

    /// The bound on one node.
    pub fn single(&self, node: usize) -> f64 {
        // Halving is exact but for subnormal numbers.
        let double = self.sum(node, node);
        if double.abs() < 1e-300 && double != 0.0 { double.max(0.0) } else { double / 2.0 }
    }

    pub fn set_sum(&mut self, first: usize, second: usize, bound: f64) {
        let bound = match self.is_int {
            true if bound > LARGEST_INTEGER => f64::INFINITY,
            true => bound.floor().max(-LARGEST_INTEGER),
            false => bound.max(-1e300),
        };
        self.entries[(second ^ 1) * self.nodes + first] = bound;
        self.entries[(first ^ 1) * self.nodes + second] = bound;
    }

    /// Says whether the bound is new.
    pub fn tighten_sum(&mut self, first: usize, second: usize, bound: f64) -> bool {
        let old = self.sum(first, second);
        if bound < old {
            self.set_sum(first, second, bound);
        }
        self.sum(first, second) < old
    }

    /// Each pair of nodes of different variables, once.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.nodes).flat_map(|first| (0..first & !1).map(move |second| (first, second)))
    }

    /// Copies the bounds of `source`, whose variable `k` is `positions[k]` here, if it is here at all.
    pub fn absorb(&mut self, source: &Matrix, positions: &[Option<usize>]) {
        let here = |node: usize| positions[node / 2].map(|position| 2 * position + node % 2);
        for first in 0..source.nodes {
            for second in (0..=first).filter(|&second| second != first ^ 1) {
                if let (Some(a), Some(b)) = (here(first), here(second)) {
                    self.tighten_sum(a, b, source.sum(first, second));
                }
            }
        }
    }

    /// The relative slack that makes a rounded sum an upper bound.
    fn slack(&self) -> f64 {
        if self.is_int { 0.0 } else { f64::EPSILON * 2.0 }
    }

    fn pivot(&mut self, pivot: usize, rows: impl Iterator<Item = usize>) {
        let (nodes, slack) = (self.nodes, self.slack());
        let mut through = [0.0; 2 * super::MAX_VARIABLES_IF_LARGE];
        through[..nodes].copy_from_slice(&self.entries[pivot * nodes..][..nodes]);
        for row in rows {
            let row = &mut self.entries[row * nodes..][..nodes];
            if row[pivot] < f64::INFINITY {
                let first = row[pivot];
                relax(row, &through[..nodes], first, slack);
            }
        }
    }

    /// The closure, in cubic time. It says whether the octagon has a point.
    pub fn close(&mut self) -> bool {
        (0..self.nodes).for_each(|pivot| self.pivot(pivot, 0..self.nodes));
        self.strengthen()
    }

    /// The closure in quadratic time, when only the bounds on one variable have changed since the last one.
    pub fn close_around(&mut self, position: usize) -> bool {
        let own = [2 * position, 2 * position + 1];
        for _ in 0..2 {
            (0..self.nodes).for_each(|pivot| self.pivot(pivot, own.into_iter()));
            for (row, column) in own.into_iter().flat_map(|row| (0..self.nodes).map(move |column| (row, column))) {
                let mirrored = (column ^ 1) * self.nodes + (row ^ 1);
                self.entries[mirrored] = self.entries[mirrored].min(self.entries[row * self.nodes + column]);
            }
        }
        own.into_iter().for_each(|pivot| self.pivot(pivot, 0..self.nodes));
        self.strengthen()
    }

    /// Combines the bounds on single variables into bounds on pairs.
    fn strengthen(&mut self) -> bool {
        let (nodes, slack) = (self.nodes, self.slack());
        let mut singles = [0.0; 2 * super::MAX_VARIABLES_IF_LARGE];
        for (node, single) in singles[..nodes].iter_mut().enumerate() {
            *single = if self.is_int { self.single(node).floor() } else { self.single(node) };
        }
        for (index, row) in
            self.entries.chunks_exact_mut(nodes).enumerate().filter(|(index, _)| singles[index ^ 1] < f64::INFINITY)
        {
            relax(row, &singles[..nodes], singles[index ^ 1], slack);
        }
        let is_inhabited = (0..nodes).all(|node| self.entries[node * nodes + node] >= 0.0);
        let (least, most) = if self.is_int { (-LARGEST_INTEGER, LARGEST_INTEGER) } else { (-1e300, f64::MAX) };
        self.entries.iter_mut().for_each(|entry| *entry = if *entry > most { f64::INFINITY } else { entry.max(least) });
        is_inhabited
    }

    pub fn join(&mut self, other: &Matrix) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(ours, theirs)| *ours = ours.max(*theirs));
    }

    /// Whether the bound on a pair says more than those on its two nodes.
    pub fn is_relation(&self, first: usize, second: usize) -> bool {
        let apart = self.single(first) + self.single(second);
        self.sum(first, second) < if apart.is_finite() { apart - apart.abs() * self.slack() * 8.0 } else { apart }
    }
}
