//! Assignments and guards. Each gives `None` for a contradiction.

use sextant_channels::value::Real;
use sextant_channels::{Facts, Input, Linear, Node, Shared, Sort, Term, Var, View};
use sextant_ir::Comparison;
use smallvec::SmallVec;

use super::matrix::node;
use super::{MAX_VARIABLES, Octagon, Octagons, Plan, pack_limit, pair};
use crate::packs::Pack;

pub fn difference(left: Term, right: Term, input: &Input) -> Option<Linear<Var>> {
    Some(input.linear(left)?.minus(&input.linear(right)?))
}

pub fn are_akin(first: Var, second: Var, shared: &Shared) -> bool {
    let (ours, theirs) = (shared.traits(first), shared.traits(second));
    let has_position = (ours.is_position || theirs.is_position) && ours.is_single && theirs.is_single;
    (has_position || ours.class.is_some() && ours.class == theirs.class)
        && (first.sort == Sort::Int) == (second.sort == Sort::Int)
}

fn is_about(coefficient: Real, size: f64) -> bool {
    (coefficient.magnitude() - size).abs() <= size * 1e-3 && !coefficient.contains(0.0)
}

impl Octagons {
    /// Takes a variable out of its pack.
    pub(super) fn leave(&self, var: Var, plan: &mut Plan) {
        if let Some(pack) = self.of(var).filter(|pack| !plan.change.removed.contains(&pack.key())) {
            plan.change.removed.push(pack.key());
            plan.change.added.extend(pack.restricted(|position| pack.variables[position] != var));
        }
    }

    /// The variables with those of their packs, as many of the packs as fit. `gone` leaves its own.
    fn gather(
        &self,
        wanted: &[Var],
        gone: Option<Var>,
        limit: usize,
        plan: &mut Plan,
    ) -> SmallVec<[Var; MAX_VARIABLES]> {
        let mut all: SmallVec<[Var; MAX_VARIABLES]> = gone.into_iter().collect();
        for (index, &var) in wanted.iter().enumerate() {
            let pack = self.of(var);
            let own = pack.map_or(std::slice::from_ref(&var), |pack| &pack.variables);
            let mut new: SmallVec<[Var; MAX_VARIABLES]> =
                own.iter().copied().filter(|other| !all.contains(other)).collect();
            if all.contains(&var) || all.len() + new.len() > limit && index > 0 {
                continue;
            }
            // A full pack gives up the variable that was met last, most likely a temporary.
            while all.len() + new.len() > limit {
                let Some(last) = new.iter().rposition(|other| !wanted.contains(other)) else { break };
                new.remove(last);
            }
            new.truncate(limit - all.len());
            all.extend(new);
            plan.change.removed.extend(pack.map(Pack::key));
        }
        all.sort_unstable();
        all
    }

    pub(super) fn assign(&self, var: Var, value: Term, pre: &Input, plan: &mut Plan) -> Option<()> {
        let shared = pre.view.shared;
        let is_related = pre.terms.mentions(value, |other| are_akin(var, other, shared));
        let form = is_related.then(|| pre.linear(value)).flatten().unwrap_or(Linear::constant(Real::TOP));
        let partners = form
            .terms()
            .iter()
            .filter(|&&(other, coefficient)| is_about(coefficient, 1.0) && are_akin(var, other, shared));
        let mut partners: SmallVec<[Var; 4]> = partners.map(|term| term.0).collect();
        let stays = partners.contains(&var);
        partners.sort_by_key(|&other| other != var);
        if partners.is_empty() || partners.len() == 1 && stays && self.of(var).is_none() {
            self.leave(var, plan);
            return Some(());
        }
        let variables = self.gather(&partners, (!stays).then_some(var), pack_limit(shared), plan);
        self.leave(var, plan);
        let others: SmallVec<[Var; MAX_VARIABLES]> = variables.iter().copied().filter(|&other| other != var).collect();
        if others.is_empty() {
            return Some(());
        }
        let mut octagon = Octagon::gathered(&variables, [&self.project(&others, &pre.view)?]);
        let position = octagon.position(var).expect("it was gathered");
        let bound =
            |form: &Linear<Var>| form.evaluate(|&var| pre.view.range(var)).meet(self.bound_form(form, &pre.view));
        // A step by a variable makes a sum of three, which a guard may have bounded in a domain that is not binary.
        // The digits of a long number take such steps all the time, and gain nothing by the question.
        let is_stride = stays && var.sort == Sort::Int && form.terms().len() == 2 && !shared.traits(var).is_element;
        // A guard compares, so it leaves a sum with both signs.
        let is_mixed = |own: &Linear<Var>| own.terms().iter().any(|term| term.1.hi < 0.0);
        let relation = |form: &Linear<Var>| match form.terms().len() {
            3 if is_stride && is_mixed(form) => pre.view.bound_linear(form),
            _ => bound(form),
        };
        let mut set = |first: usize, second: usize, range: Real| {
            octagon.matrix.tighten_sum(first, second, range.hi);
            octagon.matrix.tighten_sum(first ^ 1, second ^ 1, -range.lo);
        };
        set(
            node(position, false),
            node(position, false),
            bound(&form).meet(pre.facts(value).finite()) * Real::exact(2.0),
        );
        for (index, &other) in variables.iter().enumerate().filter(|&(index, _)| index != position) {
            for (is_negated, sign) in [(false, Real::ONE), (true, -Real::ONE)] {
                set(node(position, false), node(index, is_negated), relation(&form.plus(sign, &Linear::of(other))));
            }
        }
        octagon.is_closed = true;
        octagon.matrix.close_around(position).then_some(())?;
        plan.projections.push((var, octagon.range(position)));
        plan.change.added.push(octagon);
        Some(())
    }

    pub(super) fn guard(
        &self,
        term: Term,
        facts: &Facts,
        learned: &[(Var, Facts)],
        pre: &Input,
        plan: &mut Plan,
    ) -> Option<()> {
        let range_of = |var: Var| {
            learned.iter().find(|entry| entry.0 == var).map_or_else(|| pre.view.range(var), |entry| entry.1.finite())
        };
        let mut octagons: SmallVec<[Octagon; 2]> = SmallVec::new();
        if let Some((form, range)) = self.constraint(term, facts, pre) {
            octagons.extend(self.constrain(&form, range, &pre.view, plan)?);
        }
        for pack in learned.iter().filter_map(|entry| self.of(entry.0)) {
            if !plan.change.removed.contains(&pack.key()) {
                plan.change.removed.push(pack.key());
                octagons.push(pack.clone());
            }
        }
        for mut octagon in octagons {
            octagon.update(range_of).then_some(())?;
            plan.add(octagon);
        }
        Some(())
    }

    /// A guard as the range of a linear form, if it may relate two variables.
    fn constraint(&self, term: Term, facts: &Facts, pre: &Input) -> Option<(Linear<Var>, Real)> {
        let mut candidates = 0;
        pre.terms.each_var(term, &mut |var| {
            let traits = pre.view.shared.traits(var);
            candidates += u32::from(traits.class.is_some()) + 2 * u32::from(traits.is_position);
        });
        if candidates < 2 {
            return None;
        }
        let Node::Compare(op, left, right) = pre.terms.node(term) else {
            return Some((pre.linear(term)?, facts.finite()));
        };
        let op = if facts.finite().as_exact()? == 0.0 { op.negated() } else { op };
        let (form, step) = (difference(left, right, pre)?, if pre.terms.sort(left) == Sort::Int { 1.0 } else { 0.0 });
        let (below, above) =
            (|bound: f64| Real::new(f64::NEG_INFINITY, bound), |bound: f64| Real::new(bound, f64::INFINITY));
        let range = match op {
            Comparison::Eq => Real::ZERO,
            Comparison::Lt => below(-step),
            Comparison::Le => below(0.0),
            Comparison::Gt => above(step),
            Comparison::Ge => above(0.0),
            Comparison::Ne => match form.evaluate(|&var| pre.view.range(var)).meet(self.bound_form(&form, &pre.view)) {
                known if known.hi <= 0.0 => below(-step),
                known if known.lo >= 0.0 => above(step),
                _ => return None,
            },
        };
        Some((form, range))
    }

    /// Takes in a bound on a difference that another domain has sent.
    pub(super) fn relate(&self, [first, second]: [Var; 2], range: Real, view: &View, plan: &mut Plan) -> Option<()> {
        if let Some(octagon) = self.constrain(&Linear::of(first).minus(&Linear::of(second)), range, view, plan)? {
            plan.add(octagon);
        }
        Some(())
    }

    /// The pack of a form's variables once the form is in a range, if there are two that it can hold.
    fn constrain(&self, form: &Linear<Var>, range: Real, view: &View, plan: &mut Plan) -> Option<Option<Octagon>> {
        let (terms, shared) = (form.terms(), view.shared);
        let go_together = |a: &(Var, Real), b: &(Var, Real)| {
            a.0 != b.0 && is_about(a.1, b.1.magnitude()) && is_about(b.1, a.1.magnitude()) && are_akin(a.0, b.0, shared)
        };
        let Some(first) = terms.iter().find(|a| terms.iter().any(|b| go_together(a, b))) else { return Some(None) };
        let chosen: SmallVec<[(Var, Real); 4]> =
            terms.iter().filter(|term| term.0 == first.0 || go_together(first, term)).take(4).copied().collect();
        let variables = self.gather(
            &chosen.iter().map(|term| term.0).collect::<SmallVec<[Var; 4]>>(),
            None,
            pack_limit(shared),
            plan,
        );
        if variables.len() < 2 {
            return Some(None);
        }
        let mut octagon = self.project(&variables, view)?;
        for (index, &a) in chosen.iter().enumerate() {
            for &b in &chosen[index + 1..] {
                let (Some(p), Some(q), Some((scale, pair))) =
                    (octagon.position(a.0), octagon.position(b.0), pair(a, b))
                else {
                    continue;
                };
                let rest = form.plus(-scale, &pair);
                let sum = (range - rest.evaluate(|&var| view.range(var)).meet(self.bound_form(&rest, view))) / scale;
                let [first, second] = [node(p, a.1.lo < 0.0), node(q, b.1.lo < 0.0)];
                if octagon.matrix.tighten_sum(first, second, sum.hi)
                    | octagon.matrix.tighten_sum(first ^ 1, second ^ 1, -sum.lo)
                {
                    octagon.matrix.close_around(p).then_some(())?;
                }
            }
        }
        Some(Some(octagon))
    }
}
