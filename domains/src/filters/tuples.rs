//! Which variables of a loop form one filter: those that feed each other linearly, and the past inputs that they use.

use hashbrown::HashMap;
use petgraph::algo::tarjan_scc;
use petgraph::visit::{DfsEvent, depth_first_search};
use sextant_channels::{Form, Meaning, Number, Step, Symbol, is_saturation};
use smallvec::SmallVec;

pub const MAX_ORDER: usize = 12;

/// The linear dependences of one iteration. Variables are indexes into the steps.
#[derive(Default)]
pub struct Graph {
    /// The old values that each new one is made of, with their weights.
    reads: Vec<Vec<(usize, f64)>>,
    /// The other symbols that it is made of. The choices of one junction count as one.
    inputs: Vec<Vec<Number>>,
    /// The junctions on whose sides it was computed apart.
    junctions: Vec<Vec<Number>>,
    /// Which variables never compute with their own old value.
    is_delay: Vec<bool>,
    /// Which variables no path leaves alone. Such a tap is made of nothing while its input is a constant.
    is_overwritten: Vec<bool>,
    /// Whether a variable is made of the state of another loop's filter.
    pub reads_regions: bool,
}

impl Graph {
    pub fn new(steps: &[Step]) -> Graph {
        let by_head: HashMap<Number, usize> =
            steps.iter().enumerate().map(|(index, step)| (step.head.number, index)).collect();
        let is_overwritten = steps.iter().map(|step| step.updates.iter().all(|own| own.gain.is_zero())).collect();
        let mut graph = Graph { is_overwritten, ..Graph::default() };
        for step in steps {
            let (mut reads, mut inputs) = (Vec::<(usize, f64)>::new(), Vec::new());
            let mut note = |symbol: &Symbol, weight: f64| match (by_head.get(&symbol.number), &symbol.meaning) {
                (Some(&index), _) => reads.push((index, weight)),
                (None, Meaning::Head { region: Some(_), .. }) => {
                    graph.reads_regions = true;
                    inputs.push(symbol.number);
                }
                (_, Meaning::Choice { junction, .. }) => inputs.push(junction.number),
                _ => inputs.push(symbol.number),
            };
            let mut junctions = Vec::new();
            support(&step.value.form, 1.0, &mut 24, &mut junctions, &mut note);
            graph.junctions.push(junctions);
            graph.is_delay.push(
                step.updates.iter().all(|update| update.gain.is_zero() || update.case.forms[0].as_atom().is_some()),
            );
            graph.reads.push(reads);
            graph.inputs.push(inputs);
        }
        graph
    }

    fn weight(&self, from: usize, to: usize) -> f64 {
        self.reads[from].iter().filter(|read| read.0 == to).map(|read| read.1).fold(0.0, f64::max)
    }

    /// The strongly connected components, each after those that it reads.
    ///
    /// The order of a component's members becomes that of a filter's coordinates. It is the order in which they are read.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let mut graph = petgraph::adj::UnweightedList::<usize>::with_capacity(self.reads.len());
        for reads in &self.reads {
            graph.add_node_from_edges(reads.iter().map(|read| (read.0, ())));
        }
        let mut discovered = vec![0; self.reads.len()];
        depth_first_search(&graph, 0..self.reads.len(), |event| {
            if let DfsEvent::Discover(variable, time) = event {
                discovered[variable] = time.0;
            }
        });
        let mut components = tarjan_scc(&graph);
        components.iter_mut().for_each(|members| members.sort_unstable_by_key(|&member| discovered[member]));
        components
    }

    /// Splits some variables into those that feed each other directly, with a loop gain above `least`.
    pub fn split(&self, members: &[usize], least: f64, are_close: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
        let mut left: hashbrown::HashSet<usize> = members.iter().copied().collect();
        let mut parts = Vec::new();
        for &first in members {
            let mut part = Vec::from_iter(left.remove(&first).then_some(first));
            let mut next = 0;
            while let Some(&member) = part.get(next) {
                let is_partner = |&&(other, weight): &&(usize, f64)| {
                    are_close(member, other) && weight * self.weight(other, member) > least
                };
                part.extend(
                    self.reads[member]
                        .iter()
                        .filter(is_partner)
                        .map(|read| read.0)
                        .filter(|other| left.remove(other))
                        .collect::<Vec<_>>(),
                );
                next += 1;
            }
            parts.extend((!part.is_empty()).then_some(part));
        }
        // A later stage reads all that an earlier one does, and must not take its delays for its own.
        parts.sort_by_cached_key(|part| part.iter().map(|&member| self.reads[member].len()).max());
        parts
    }

    /// Adds the delays that hold past values of what the core is made of. Without them the terms of a high-pass
    /// filter, which nearly cancel, would count as independent.
    pub fn with_delays(&self, core: &[usize], is_free: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut tuple = core.to_vec();
        let used: SmallVec<[usize; 8]> =
            core.iter().flat_map(|&member| &self.reads[member]).map(|read| read.0).collect();
        // A tap with a coefficient of zero is not used, but later taps are made of it.
        let mut candidates = used.clone();
        for next in 0..4 * MAX_ORDER {
            let Some(&delay) = candidates.get(next) else { break };
            let mut olds = self.reads[delay].iter().map(|read| read.0).filter(|&old| old != delay);
            if let (true, Some(old), None) =
                (self.is_delay[delay] && self.inputs[delay].is_empty(), olds.next(), olds.next())
                && !candidates.contains(&old)
            {
                candidates.push(old);
            }
        }
        loop {
            let is_related = |delay: usize| {
                let mut olds = self.reads[delay].iter().map(|read| read.0).filter(|&old| old != delay).peekable();
                let is_fed = olds.peek().is_some() || !self.inputs[delay].is_empty() || self.is_overwritten[delay];
                is_fed
                    && olds.all(|old| tuple.contains(&old) || used.contains(&old))
                    && self.inputs[delay].iter().all(|input| {
                        core.iter().any(|&member| {
                            self.inputs[member].contains(input) || self.junctions[member].contains(input)
                        })
                    })
            };
            match candidates
                .iter()
                .copied()
                .find(|&other| self.is_delay[other] && is_free(other) && !tuple.contains(&other) && is_related(other))
            {
                Some(delay) if tuple.len() < MAX_ORDER => tuple.push(delay),
                _ => break,
            }
        }
        tuple.sort_unstable();
        tuple
    }

    /// The core, its own delays and one chain of delays that holds the whole of its input, if a tuple has such a chain.
    /// Other delays belong to earlier stages, and would only split the input into parts that count as independent.
    pub fn with_one_input(&self, core: &[usize], tuple: &[usize]) -> Option<Vec<usize>> {
        let olds = |member: usize| self.reads[member].iter().map(|read| read.0).filter(move |&old| old != member);
        let chain = |first: Option<usize>| {
            let mut all: Vec<usize> = core.iter().copied().chain(first).collect();
            while let Some(&copy) = tuple.iter().find(|&&delay| {
                !all.contains(&delay) && self.inputs[delay].is_empty() && olds(delay).all(|old| all.contains(&old))
            }) {
                all.push(copy);
            }
            all.sort_unstable();
            all
        };
        let own = chain(None);
        let holds_input = |(first, chain): &(usize, Vec<usize>)| {
            core.iter().all(|&member| {
                olds(member).all(|old| chain.contains(&old) || self.reads[*first].iter().any(|read| read.0 == old))
                    && self.inputs[member].iter().all(|input| self.inputs[*first].contains(input))
            })
        };
        let chains = tuple.iter().filter(|delay| !own.contains(delay)).map(|&first| (first, chain(Some(first))));
        chains.filter(holds_input).map(|chain| chain.1).min_by_key(Vec::len)
    }
}

/// Visits the symbols that a form is linear in, through definitions and through choices that are no saturations.
fn support(
    form: &Form,
    scale: f64,
    budget: &mut u32,
    junctions: &mut Vec<Number>,
    visit: &mut impl FnMut(&Symbol, f64),
) {
    for (symbol, coefficient) in form.terms().iter().filter(|term| !term.1.contains(0.0)) {
        let weight = scale * coefficient.magnitude();
        match symbol.meaning {
            Meaning::Defined(_) | Meaning::Choice { .. } if *budget > 0 && !is_saturation(symbol) => {
                *budget -= 1;
                if let Meaning::Choice { junction, .. } = &symbol.meaning {
                    junctions.push(junction.number);
                }
                symbol.meaning.each_form(|inner| support(inner, weight, budget, junctions, visit));
            }
            _ => visit(symbol, weight),
        }
    }
}
