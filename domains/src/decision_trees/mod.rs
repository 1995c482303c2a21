//! Decision trees: what some variables hold for each value of a few booleans or modes (Example 7).
//!
//! Each tree is a pack. It is the root of a hierarchy of its own: a term is evaluated in a leaf by the domains `V`,
//! over the values of that leaf. A variable is a selector of one tree at most, and may be a member of several.

mod merge;
mod tree;

use sextant_channels::{Answers, Constraint, Domain, Facts, Input, Merge, Node, Order, Output, Sides, Term, Var, View};
use smallvec::SmallVec;

use crate::packs::{Change, Pack, Packs, values};
use tree::{Leaf, LeafView, MAX_LEAVES, MAX_SELECTORS, MAX_VARIABLES, Tree};

/// An order is evaluated in at most this many trees.
const TREES_PER_ORDER: usize = 3;

#[derive(Clone, Default, Persist)]
pub struct DecisionTrees<V> {
    packs: Packs<Tree>,
    /// It holds no variable, and lends its operators to the leaves.
    operators: V,
}

#[derive(Default)]
pub struct Plan {
    change: Change<Tree>,
    /// What the leaves say together. It is empty facts if there is no leaf left.
    hulls: Vec<(Var, Facts)>,
}

impl<V: Domain> DecisionTrees<V> {
    /// `operators` must hold no information.
    pub fn new(operators: V) -> DecisionTrees<V> {
        DecisionTrees { packs: Packs::default(), operators }
    }

    fn trees_of(&self, term: Term, input: &Input) -> SmallVec<[&Tree; 2]> {
        let mut trees: SmallVec<[&Tree; 2]> = SmallVec::new();
        input.terms.each_var(term, &mut |var| {
            for tree in self.packs.containing(var) {
                if trees.iter().all(|other| other.key() != tree.key()) {
                    trees.push(tree);
                }
            }
        });
        trees.truncate(TREES_PER_ORDER);
        trees
    }

    fn in_leaf<T>(&self, tree: &Tree, leaf: &Leaf, outer: &Input, ask: impl FnOnce(&Input) -> T) -> T {
        let (terms, values) = (outer.terms.fork(), LeafView(&tree.variables, leaf));
        let operators = View::of(&self.operators, outer.view.shared);
        ask(&Input::new(View::over(&values, &operators), &terms))
    }

    /// A leaf on the runs where a term satisfies `facts`, if there are any.
    fn guarded(&self, tree: &Tree, leaf: &Leaf, term: Term, facts: &Facts, outer: &Input) -> Option<Leaf> {
        let mut leaf = leaf.clone();
        for (var, facts) in self.in_leaf(tree, &leaf, outer, |input| input.consequences(term, facts)).ok()? {
            if let Some(position) = tree.position(var) {
                leaf[position] = leaf[position].meet(&facts);
            }
        }
        leaf.iter().all(|facts| !facts.is_empty()).then_some(leaf)
    }

    fn guard(&self, term: Term, facts: &Facts, pre: &Input, plan: &mut Plan) {
        for tree in self.trees_of(term, pre) {
            let current = merge::current(tree, &pre.view);
            let leaves = current.leaves.iter().filter_map(|leaf| self.guarded(tree, leaf, term, facts, pre)).collect();
            let guarded = Tree { leaves, ..current };
            plan.hulls
                .extend(guarded.variables.iter().enumerate().map(|(position, &var)| (var, guarded.hull(position))));
            plan.change.removed.push(tree.key());
            plan.change.added.extend(guarded.pruned());
        }
    }

    fn assign(&self, var: Var, value: Term, pre: &Input, plan: &mut Plan) {
        let (read, root) = (self.trees_of(value, pre), Tree::root());
        let is_open = !pre.facts(value).is_exact() && pre.terms.mentions(value, |_| true);
        let mut may_select =
            is_open && pre.view.shared.traits(var).selector.is_some() && values(&pre.facts(value)).is_some();
        let fresh = (may_select && matches!(pre.terms.node(value), Node::Compare(..))).then_some(&root);
        for tree in read.iter().copied().chain(fresh) {
            let is_root = tree.variables.is_empty();
            let current = merge::current(tree, &pre.view);
            let selected = may_select.then(|| self.with_selector(&current, var, value, pre)).flatten();
            may_select &= selected.is_none();
            let Some(assigned) = selected.or_else(|| (!is_root).then(|| self.with_member(current, var, value, pre)))
            else {
                continue;
            };
            plan.hulls.extend(assigned.position(var).map(|position| (var, assigned.hull(position))));
            plan.change.removed.extend((!is_root).then(|| tree.key()));
            plan.change.added.extend(assigned.pruned());
        }
        self.forget(var, plan);
    }

    fn with_member(&self, mut tree: Tree, var: Var, value: Term, pre: &Input) -> Tree {
        let facts: Vec<Facts> =
            tree.leaves.iter().map(|leaf| self.in_leaf(&tree, leaf, pre, |input| input.facts(value))).collect();
        let old = tree.position(var);
        if old.is_some() || tree.variables.len() < MAX_VARIABLES {
            tree.add_member(var, |index| facts[index]);
        }
        old.into_iter().for_each(|position| tree.remove(position));
        tree
    }

    /// Splits each leaf by the value that it gives a new selector, and narrows the operands to match.
    fn with_selector(&self, source: &Tree, var: Var, value: Term, pre: &Input) -> Option<Tree> {
        let mut tree = source.clone();
        if tree.selectors - usize::from(tree.is_selector(var)) >= MAX_SELECTORS {
            return None;
        }
        pre.terms.each_var(value, &mut |operand| {
            if tree.position(operand).is_none() && tree.variables.len() + 1 < MAX_VARIABLES {
                tree.add_member(operand, |_| pre.view.variable(operand));
            }
        });
        let mut leaves = Vec::new();
        for leaf in &tree.leaves {
            for outcome in
                values(&self.in_leaf(&tree, leaf, pre, |input| input.facts(value)))?.into_iter().map(Facts::int)
            {
                leaves
                    .extend(self.guarded(&tree, leaf, value, &outcome, pre).map(|leaf| [leaf, vec![outcome]].concat()));
            }
        }
        let old = tree.position(var).map(|position| position + usize::from(position >= tree.selectors));
        tree.variables.push(var);
        tree.leaves = leaves;
        tree.promote_last();
        old.into_iter().for_each(|position| tree.remove(position));
        (tree.leaves.len() <= MAX_LEAVES).then_some(tree)
    }

    /// Takes a variable out of the trees that the plan has not dealt with.
    fn forget(&self, var: Var, plan: &mut Plan) {
        for tree in self.packs.containing(var) {
            if let Some(position) = tree.position(var).filter(|_| !plan.change.removed.contains(&tree.key())) {
                let mut rest = Tree::clone(tree);
                rest.remove(position);
                plan.change.removed.push(tree.key());
                plan.change.added.extend(rest.pruned());
            }
        }
    }
}

impl<V: Domain> Answers for DecisionTrees<V> {
    fn variable_where(&self, var: Var, selector: Var, value: i128, facts: &mut Facts) {
        for tree in self.packs.containing(selector) {
            if let (Some(asked), Some(given)) = (tree.position(var), tree.position(selector)) {
                let leaves = tree.leaves.iter().filter(|leaf| leaf[given].ints().contains(value));
                *facts = facts.meet(&leaves.fold(Facts::empty(var.sort), |hull, leaf| hull.join(&leaf[asked])));
            }
        }
    }

    fn companions(&self, var: Var, all: &mut Vec<Var>) {
        all.extend(self.packs.containing(var).flat_map(|tree| tree.variables.iter()));
    }

    fn sharpen(&self, term: Term, input: &Input, facts: &mut Facts) {
        if input.terms.node(term).operands().is_none() {
            return;
        }
        for tree in self.trees_of(term, input) {
            let outcomes = tree.leaves.iter().map(|leaf| self.in_leaf(tree, leaf, input, |input| input.facts(term)));
            let hull = outcomes.fold(Facts::empty(input.terms.sort(term)), |hull, outcome| hull.join(&outcome));
            if !hull.includes(facts) {
                input.view.shared.note_pack("decision tree", &tree.variables, true);
                *facts = facts.meet(&hull);
            }
        }
    }
}

impl<V: Domain> Domain for DecisionTrees<V> {
    type Plan = Plan;

    fn plan(&self, order: &Order, pre: &Input) -> Plan {
        let mut plan = Plan::default();
        match *order {
            Order::Assign { var, value } => self.assign(var, value, pre, &mut plan),
            Order::Guard { term, facts, .. } => self.guard(term, facts, pre, &mut plan),
            Order::Forget(var) => self.forget(var, &mut plan),
            _ => {}
        }
        plan
    }

    fn apply(&mut self, _order: &Order, plan: Plan, post: &View, out: &mut Output) {
        for (var, hull) in plan.hulls {
            if hull.is_empty() {
                return out.contradiction();
            }
            if !hull.includes(&post.variable(var)) {
                self.packs
                    .containing(var)
                    .for_each(|tree| post.shared.note_pack("decision tree", &tree.variables, true));
                out.send(Constraint::Value(var, hull));
            }
        }
        plan.change.added.iter().for_each(|tree| post.shared.note_pack("decision tree", &tree.variables, false));
        self.packs.apply(plan.change);
    }

    fn merge(&self, right: &Self, merge: &Merge, _post: &View, _out: &mut Output) -> Self {
        DecisionTrees { packs: merge::merged(&self.packs, &right.packs, merge), operators: self.operators.clone() }
    }

    fn includes(&self, right: &Self, sides: &Sides) -> bool {
        let [ours, _] = self.packs.differences(&right.packs);
        ours.into_iter().all(|tree| merge::satisfies(&right.packs, tree, sides.right))
    }
}
