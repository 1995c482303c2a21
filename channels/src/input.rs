//! The input channel: lazy, memoized queries to a hierarchy of domains (section 5.3 of the Astrée paper).

use std::any::{Any, TypeId};
use std::cell::{Cell, OnceCell, RefCell};

use hashbrown::HashMap;
use rayon::iter::{IntoParallelIterator, ParallelIterator};
use smallvec::SmallVec;

use crate::term::Effort;
use crate::value::Real;
use crate::{
    AbstractValue, Answers, Fact, Facts, Form, Linear, Node, Query, Shared, Term, Terms, Unreachable, Valued, Var,
};

/// Queries may ask the channel again. Past this depth, they get only the cheap answers.
const ORACLE_DEPTH: u8 = 4;
/// How many questions a thread takes at once.
const BATCH: usize = 48;

/// The queries on variables, answered by a domain and by those beneath it.
pub struct View<'a> {
    pub(crate) domain: Option<&'a dyn Answers>,
    below: Option<&'a View<'a>>,
    pub shared: &'a Shared,
    last: Cell<Option<(Var, Facts)>>,
}

impl<'a> View<'a> {
    /// What lies beneath the lowest domain: no information.
    pub fn empty(shared: &'a Shared) -> View<'a> {
        View { domain: None, below: None, shared, last: Cell::new(None) }
    }

    pub fn of(domain: &'a dyn Answers, shared: &'a Shared) -> View<'a> {
        View { domain: Some(domain), ..View::empty(shared) }
    }

    pub fn over(domain: &'a dyn Answers, below: &'a View<'a>) -> View<'a> {
        View { below: below.domain.map(|_| below), ..View::of(domain, below.shared) }
    }

    /// Whether there is any domain to ask.
    pub fn is_informed(&self) -> bool {
        self.domain.is_some()
    }

    #[inline]
    pub fn each(&self, mut ask: impl FnMut(&dyn Answers)) {
        let mut view = Some(self);
        while let Some(View { domain: Some(domain), below, .. }) = view {
            ask(*domain);
            view = *below;
        }
    }

    /// Asks a question about each of many items, on several threads if they are worth it. A question must change
    /// nothing, and so the answers do not depend on the threads.
    pub fn map<T: Sync, R: Send>(&self, items: &[T], ask: impl Fn(&T, &View) -> R + Sync) -> Vec<R> {
        let pool = self.shared.pool.as_ref().filter(|pool| pool.current_num_threads() > 1 && items.len() > 2 * BATCH);
        let Some(pool) = pool else { return items.iter().map(|item| ask(item, self)).collect() };
        let domains: Vec<&dyn Answers> =
            std::iter::successors(Some(self), |view| view.below).filter_map(|view| view.domain).collect();
        let batches: Vec<_> = items.chunks(BATCH).map(|batch| (batch, self.shared.for_questions())).collect();
        let answer = |(batch, shared): (&[T], Shared)| {
            View::empty(&shared).stacked(&domains, &|view| batch.iter().map(|item| ask(item, view)).collect::<Vec<R>>())
        };
        let answers: Vec<Vec<R>> = pool.install(|| batches.into_par_iter().map(answer).collect());
        answers.into_iter().flatten().collect()
    }

    /// Uses the view of some domains, the uppermost first, over this one.
    fn stacked<R>(&self, domains: &[&dyn Answers], action: &dyn Fn(&View) -> R) -> R {
        match domains.split_last() {
            Some((lowest, rest)) => View::over(*lowest, self).stacked(rest, action),
            None => action(self),
        }
    }

    pub fn variable(&self, var: Var) -> Facts {
        if let Some((_, facts)) = self.last.get().filter(|(last, _)| *last == var) {
            return facts;
        }
        let mut facts = var.top();
        self.each(|domain| domain.variable(var, &mut facts));
        let facts = facts.reduced();
        self.last.set(Some((var, facts)));
        facts
    }

    /// What every domain knows of a variable, as a value of one kind.
    pub fn value<V: AbstractValue>(&self, var: Var) -> V {
        let mut value = V::of(&self.variable(var));
        self.each(|domain| domain.value_of_variable(var, &mut Query::new(&mut value)));
        value
    }

    /// The finite values of a variable.
    pub fn range(&self, var: Var) -> Real {
        self.variable(var).finite()
    }

    /// The same on the runs where a selector has one value.
    pub fn range_where(&self, var: Var, selector: Var, value: i128) -> Real {
        let mut facts = self.variable(var);
        self.each(|domain| domain.variable_where(var, selector, value, &mut facts));
        facts.finite()
    }

    /// Adds the variables that are known mode by mode together with this one, and the selectors of those modes.
    pub fn companions(&self, var: Var, all: &mut Vec<Var>) {
        self.each(|domain| domain.companions(var, all));
    }

    pub fn symbolic_variable(&self, var: Var) -> Option<Valued> {
        let mut value = None;
        self.each(|domain| domain.symbolic_variable(var, &mut value));
        value
    }

    /// The values of a form of symbols, on the runs where `given` holds too.
    pub fn bound(&self, form: &Form, given: &[triomphe::Arc<Fact>]) -> Real {
        let mut range = Real::TOP;
        self.each(|domain| domain.bound(form, given, self, &mut range));
        if range == Real::TOP { form.range() } else { range }
    }

    /// The values of a linear form of variables that are all finite.
    pub fn bound_linear(&self, form: &Linear<Var>) -> Real {
        let mut range = form.evaluate(|&var| self.range(var));
        self.each(|domain| domain.bound_linear(form, self, &mut range));
        range
    }

    /// A linear form of variables as one of symbols, if they all have a symbolic value and are finite.
    pub fn symbolic_form(&self, form: &Linear<Var>) -> Option<Form> {
        form.terms().iter().try_fold(Form::constant(form.constant), |sum, &(var, coefficient)| {
            self.variable(var).real()?;
            Some(sum.plus(coefficient, &self.symbolic_variable(var)?.form))
        })
    }
}

/// The queries on the terms of an order. Each answer is the meet of what every domain says.
pub struct Input<'a> {
    pub view: View<'a>,
    pub terms: &'a Terms,
    depth: Cell<u8>,
    /// It is not kept with the terms, which go on to be used on both sides of a test.
    values: OnceCell<Box<ValueMemo>>,
}

type ValueMemo = RefCell<HashMap<(Term, TypeId), Box<dyn Any>>>;

impl<'a> Input<'a> {
    pub fn new(view: View<'a>, terms: &'a Terms) -> Input<'a> {
        Input { view, terms, depth: Cell::new(0), values: OnceCell::new() }
    }

    /// The cheap answer: a forward evaluation in which the value domains reduce each other at every node.
    #[inline]
    pub fn facts(&self, term: Term) -> Facts {
        let entry = self.terms.entry(term);
        if entry.effort.get() == Effort::None {
            entry.facts.set(self.describe(term, entry.facts.get()));
            entry.effort.set(Effort::Described);
        }
        entry.facts.get()
    }

    /// Evaluates a term again, after the state has been narrowed.
    pub fn refresh(&self, term: Term) {
        let entry = self.terms.entry(term);
        if entry.facts.get().is_exact() {
            return;
        }
        if let Some([left, right]) = self.terms.node(term).operands() {
            self.refresh(left);
            if right != left {
                self.refresh(right);
            }
        }
        entry.facts.set(self.describe(term, entry.facts.get()));
    }

    fn describe(&self, term: Term, mut known: Facts) -> Facts {
        match self.terms.node(term) {
            Node::Constant | Node::Load(..) | Node::Pair(..) | Node::Apply(..) => known,
            Node::Var(var) | Node::Sample(var) => known.meet(&self.view.variable(var)),
            Node::Choice(left, right) => known.meet(&self.facts(left).join(&self.facts(right))),
            Node::Compare(op, left, right) => {
                let truth = self.facts(left).compare(op, &self.facts(right));
                known.meet(&Facts::within(crate::value::IntRange::new(
                    i128::from(!truth.can_fail),
                    i128::from(truth.can_hold),
                )))
            }
            _ => {
                self.view.each(|domain| domain.forward(term, self, &mut known));
                known.reduced()
            }
        }
    }

    /// The best answer, with the help of the relational domains.
    pub fn sharp(&self, term: Term) -> Facts {
        let mut facts = self.facts(term);
        let entry = self.terms.entry(term);
        if entry.effort.get() == Effort::Sharpened || facts.is_exact() || self.depth.get() >= ORACLE_DEPTH {
            return facts;
        }
        // Marked first, so that a domain which asks about the same term gets the cheap answer and not a loop.
        entry.effort.set(Effort::Sharpened);
        self.depth.set(self.depth.get() + 1);
        self.view.each(|domain| domain.sharpen(term, self, &mut facts));
        // The relational domains see through what is linear. Any other operation gains from sharper operands.
        if let Some(operands) = self.terms.node(term).operands().filter(|_| !self.is_linear(term))
            && operands.map(|operand| self.facts(operand)) != operands.map(|operand| self.sharp(operand))
        {
            facts = self.describe(term, facts);
        }
        self.depth.set(self.depth.get() - 1);
        self.terms.restrict(term, &facts);
        entry.facts.get()
    }

    fn is_linear(&self, term: Term) -> bool {
        use sextant_ir::BinaryOp::{Add, Sub};
        matches!(self.terms.node(term), Node::Binary(Add | Sub, ..) | Node::FloatBinary(Add | Sub, ..) | Node::Load(..))
    }

    /// A term's value of one kind: the meet of what its facts, the operators of that kind and every domain say.
    ///
    /// A request that comes back to itself gets what the facts say, so kinds and domains may ask each other freely.
    /// Only [`Answers::forward`], which makes those facts, must keep to the operands of its term.
    pub fn value<V: AbstractValue>(&self, term: Term) -> V {
        let (memo, key) = (self.values.get_or_init(Box::default), (term, TypeId::of::<V>()));
        if let Some(known) = memo.borrow().get(&key).and_then(|known| known.downcast_ref::<V>()) {
            return known.clone();
        }
        let plain = V::of(&self.facts(term));
        memo.borrow_mut().insert(key, Box::new(plain.clone()));
        let read = match self.terms.node(term) {
            Node::Var(var) | Node::Sample(var) => Some(self.view.value(var)),
            Node::Choice(left, right) => Some(self.value::<V>(left).join(&self.value(right))),
            Node::Load(_, _, stored) => Some(self.value(stored)),
            _ => None,
        };
        let mut value = read.into_iter().chain(V::forward(term, self)).fold(plain, |all, own| all.meet(&own));
        self.view.each(|domain| domain.value_of_term(term, self, &mut Query::new(&mut value)));
        memo.borrow_mut().insert(key, Box::new(value.clone()));
        value
    }

    /// Whether two terms surely have the same value.
    pub fn are_equal(&self, left: Term, right: Term) -> bool {
        let (first, second) = (self.facts(left), self.facts(right));
        let number = |term| self.symbolic(term).map(|value| value.number);
        !first.is_exact()
            && !second.is_exact()
            && (self.terms.are_identical(left, right) || number(left).is_some_and(|left| Some(left) == number(right)))
    }

    /// The symbolic value of a term, unless no domain keeps any.
    pub fn symbolic(&self, term: Term) -> Option<&Valued> {
        let memo = &self.terms.entry(term).value;
        if memo.get().is_none() {
            let mut value = None;
            self.view.each(|domain| domain.symbolize(term, self, &mut value));
            // A term that asked for itself meanwhile has an answer already, which is as good.
            let _ = memo.set(value);
        }
        memo.get()?.as_ref()
    }

    /// A term as a linear form of the variables, unless it may not be finite or no domain makes such forms.
    pub fn linear(&self, term: Term) -> Option<Linear<Var>> {
        let position = || self.terms.linear.borrow().binary_search_by_key(&term, |entry| entry.0);
        if let Ok(index) = position() {
            return self.terms.linear.borrow()[index].1.clone();
        }
        let mut form = None;
        self.view.each(|domain| domain.linearize(term, self, &mut form));
        if let Err(index) = position() {
            self.terms.linear.borrow_mut().insert(index, (term, form.clone()));
        }
        form
    }

    /// Backward evaluation: what follows for the variables of `term` when it satisfies `facts`.
    pub fn consequences(&self, term: Term, facts: &Facts) -> Result<SmallVec<[(Var, Facts); 2]>, Unreachable> {
        let mut learned = SmallVec::new();
        self.propagate(term, facts, &mut learned, true)?;
        Ok(learned)
    }

    /// One step of backward evaluation: the operands of an operation when its result satisfies `result`.
    pub fn operands_given(&self, term: Term, result: &Facts) -> [Facts; 2] {
        let mut operands =
            self.terms.node(term).operands().expect("an operation has operands").map(|operand| self.facts(operand));
        self.view.each(|domain| domain.backward(term, result, self, &mut operands));
        operands
    }

    fn propagate(
        &self,
        term: Term,
        wanted: &Facts,
        learned: &mut SmallVec<[(Var, Facts); 2]>,
        is_root: bool,
    ) -> Result<(), Unreachable> {
        let known = self.facts(term);
        let result = known.meet(wanted);
        if result.is_empty() {
            return Err(Unreachable);
        }
        // The memo of the root may already hold a restriction that its operands have not heard of.
        if result == known && !is_root {
            return Ok(());
        }
        let node = self.terms.node(term);
        if let Node::Var(var) = node {
            match learned.iter_mut().find(|(other, _)| *other == var) {
                Some((_, facts)) => *facts = facts.meet(&result),
                None => learned.push((var, result)),
            }
        }
        let Some([left, right]) = node
            .operands()
            .filter(|_| !matches!(node, Node::Choice(..) | Node::Load(..) | Node::Pair(..) | Node::Apply(..)))
        else {
            return Ok(());
        };
        let operands = self.operands_given(term, &result);
        self.propagate(left, &operands[0], learned, false)?;
        self.propagate(right, &operands[1], learned, false)
    }
}
