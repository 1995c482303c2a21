//! The dependency pre-analysis: which variables may share an octagon, and which belong in a decision tree.
//!
//! It works on names: a variable, a field of any struct, or what a pointer points to. Names that may be one object
//! are unified first, as in Steensgaard's analysis, so that classes reach through pointers and across calls.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use petgraph::unionfind::UnionFind;
use sextant_channels::{Role, Traits};
use sextant_ir::{
    BinaryOp, Block, Callee, Comparison, Cond, Expr, ExprKind, Operand, Place, Program, Root, Scalar, Step, Stmt,
    StmtKind, Storage, UnaryOp, VarId,
};
use sextant_memory::Packing;
use sextant_shape::Catalog;

use super::windows::{self, Sums};
use super::{bodies, is_constant, without_casts};
use crate::settings::Packs;

/// A selector's tree may take this many names from one statement that it controls.
const CONTROLLED_NAMES: usize = 24;
const TREES_PER_NAME: usize = 6;
/// A counter keeps the greatest of the constants that it is compared with.
const LIMITS: usize = 2;

type Name = usize;

/// A name in [`Packs`] that the program does not have.
#[derive(Debug)]
pub struct UnknownName(pub String);

/// Classes of names. Each goes by its least name, so its number does not depend on the order in which it was united.
#[derive(Default)]
struct Sets {
    classes: UnionFind<Name>,
    /// By representative.
    least: Vec<Name>,
}

impl Sets {
    fn find(&mut self, name: Name) -> Name {
        while self.least.len() <= name {
            self.least.push(self.classes.new_set());
        }
        self.least[self.classes.find_mut(name)]
    }

    /// Gives the name that the class goes by, and the one that the other part went by.
    fn unite(&mut self, first: Name, second: Name) -> (Name, Name) {
        let (first, second) = (self.find(first), self.find(second));
        self.classes.union(first, second);
        self.least[self.classes.find_mut(first)] = first.min(second);
        (first.min(second), first.max(second))
    }
}

struct Analysis<'p> {
    program: &'p Program,
    count: usize,
    fields: HashMap<Arc<str>, Name>,
    objects: Sets,
    pointees: HashMap<Name, Name>,
    /// Names whose differences are of interest, and those with a test or a loop that makes them worth a pack.
    linked: Sets,
    worthy: Vec<Name>,
    /// Names that are copies of each other, those that are computed with, and those that are tested as modes are.
    copies: Sets,
    computed: Vec<Name>,
    tested: Vec<Name>,
    /// Names that move by constant steps, and pairs that are tested for equality.
    stepped: HashSet<Name>,
    matched: Vec<[Name; 2]>,
    sums: Sums,
    /// Names that are given another one plus or minus a constant, and the constants that names are compared with.
    steps: Vec<[Name; 2]>,
    limits: Vec<(Name, u32)>,
}

/// The assignments of one block, which all happen if one does.
#[derive(Default)]
struct Siblings {
    /// What each name is computed from, and what is computed from it.
    linked: HashMap<Name, Vec<Name>>,
    /// The integers that are given a constant, as a count is when a mode begins.
    reset: Vec<Name>,
}

/// Whether a test may jump past the rest of its block, and so controls that too.
fn may_leave(statement: &Stmt) -> bool {
    let mut found = false;
    statement.walk(&mut |inner| {
        found |= matches!(inner.kind, StmtKind::Return | StmtKind::Continue | StmtKind::Goto(_))
            || matches!((&inner.kind, &statement.kind), (StmtKind::Break, StmtKind::If { .. }));
    });
    found
}

/// Each assignment of the program, with those to parameters and from results.
fn each_flow<'p>(program: &'p Program, mut visit: impl FnMut(Result<&'p Place, VarId>, Result<&'p Expr, VarId>)) {
    for (_, body) in bodies(program) {
        body.block.walk(&mut |statement| match &statement.kind {
            StmtKind::Assign { place, value, .. } => visit(Ok(place), Ok(value)),
            StmtKind::Call(call) => {
                let Callee::Direct(callee) = call.callee else { return };
                let Some(callee) = &program[callee].body else { return };
                for (argument, &parameter) in call.arguments.iter().zip(&callee.parameters) {
                    if let Operand::Scalar(value) = &argument.value {
                        visit(Err(parameter), Ok(value));
                    }
                }
                if let (Some(place), Some(result)) = (&call.result, callee.result) {
                    visit(Ok(place), Err(result));
                }
            }
            _ => {}
        });
    }
}

impl<'p> Analysis<'p> {
    fn fresh(&mut self) -> Name {
        self.count += 1;
        self.count - 1
    }

    fn field(&mut self, name: &Arc<str>) -> Name {
        let known = self.fields.get(name).copied().unwrap_or_else(|| self.fresh());
        self.fields.insert(name.clone(), known);
        self.objects.find(known)
    }

    fn pointee(&mut self, pointer: Name) -> Name {
        let pointer = self.objects.find(pointer);
        let known = self.pointees.get(&pointer).copied().unwrap_or_else(|| self.fresh());
        self.pointees.insert(pointer, known);
        self.objects.find(known)
    }

    fn name(&mut self, place: &Place) -> Name {
        let field = place
            .steps
            .iter()
            .rev()
            .find_map(|step| if let Step::Field { name, .. } = step { Some(name) } else { None });
        match (field, &place.root) {
            (Some(name), _) => self.field(name),
            (None, Root::Variable(variable)) => self.objects.find(variable.index()),
            (None, Root::Deref { pointer, .. }) => self.target(pointer).unwrap_or_else(|| self.fresh()),
        }
    }

    fn either(&mut self, place: Result<&Place, VarId>) -> Name {
        place.map(|place| self.name(place)).unwrap_or_else(|variable| self.objects.find(variable.index()))
    }

    /// What a pointer expression points to.
    fn target(&mut self, pointer: &Expr) -> Option<Name> {
        match &without_casts(pointer).kind {
            ExprKind::Address(place) => Some(self.name(place)),
            ExprKind::Offset { pointer, .. } => self.target(pointer),
            ExprKind::Load(place) => {
                let pointer = self.name(place);
                Some(self.pointee(pointer))
            }
            _ => None,
        }
    }

    fn unify(&mut self, mut first: Name, mut second: Name) {
        while let (kept, gone) = self.objects.unite(first, second)
            && kept != gone
            && let Some(theirs) = self.pointees.remove(&gone)
        {
            (first, second) = (*self.pointees.entry(kept).or_insert(theirs), theirs);
        }
    }

    /// The names that an expression adds or subtracts. It gives false if it does anything else to them.
    fn summands(&mut self, expr: &Expr, names: &mut Vec<Name>) -> bool {
        match &expr.kind {
            ExprKind::Load(place) => {
                names.push(self.name(place));
                true
            }
            ExprKind::Cast { operand, .. } | ExprKind::Unary(UnaryOp::Negate, operand) => self.summands(operand, names),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, left, right)
            | ExprKind::Difference { left, right, .. }
            | ExprKind::Offset { pointer: left, index: right, .. } => {
                self.summands(left, names) & self.summands(right, names)
            }
            ExprKind::Address(place) => {
                let indexes = place
                    .steps
                    .iter()
                    .filter_map(|step| if let Step::Index { index, .. } = step { Some(index) } else { None });
                let pointer = if let Root::Deref { pointer, .. } = &place.root { Some(&**pointer) } else { None };
                indexes.chain(pointer).fold(true, |all, part| all & self.summands(part, names))
            }
            _ => is_constant(expr),
        }
    }

    fn link(&mut self, names: &[Name], is_worthy: bool) {
        names.windows(2).for_each(|pair| _ = self.linked.unite(pair[0], pair[1]));
        self.worthy.extend(names.first().filter(|first| is_worthy && names.iter().any(|other| other != *first)));
    }

    fn flow(&mut self, to: Name, from: Result<&Expr, VarId>) {
        let value = match from.map(without_casts) {
            Ok(value) => value,
            Err(result) => {
                let result = self.objects.find(result.index());
                self.copies.unite(to, result);
                self.sums.note(to, &[(result, false)]);
                return self.link(&[to, result], false);
            }
        };
        let mut names = vec![to];
        let is_sum = self.summands(value, &mut names);
        self.stepped.extend((is_sum && names == [to, to] && !matches!(value.kind, ExprKind::Load(_))).then_some(to));
        if let (true, &[to, from], ExprKind::Binary(..)) = (is_sum, names.as_slice(), &value.kind) {
            self.steps.push([to, from]);
        }
        let mut terms = Vec::new();
        windows::each_term(value, false, &mut |place, is_subtracted| terms.push((self.name(place), is_subtracted)));
        self.sums.note(to, &terms);
        // A float is linked by copies and fixed steps alone, as the symbolic domain follows the rest.
        if !matches!(value.ty, Scalar::Float(_)) || is_sum && names.len() == 2 {
            self.link(&names, false);
        }
        match &value.kind {
            ExprKind::Load(_) => _ = self.copies.unite(to, names[1]),
            ExprKind::Int(_)
            | ExprKind::Compare(..)
            | ExprKind::Binary(BinaryOp::Rem | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, ..) => {}
            _ => self.computed.push(to),
        }
    }

    fn comparison(&mut self, op: Comparison, left: &Expr, right: &Expr) {
        let mut names = Vec::new();
        let is_sum = self.summands(left, &mut names) & self.summands(right, &mut names);
        let is_table = |side: &Expr| matches!(&without_casts(side).kind, ExprKind::Load(place) if matches!(place.root, Root::Variable(v) if self.program[v].is_read_only));
        if (is_sum || !matches!(left.ty, Scalar::Float(_))) && !is_table(left) && !is_table(right) {
            self.link(&names, true);
        }
        if let (Comparison::Eq | Comparison::Ne, true, &[first, second]) = (op, is_sum, names.as_slice()) {
            self.matched.push([first, second]);
        }
        if let (true, &[name]) = (is_sum, names.as_slice()) {
            let constant = |side: &Expr| match without_casts(side).kind {
                ExprKind::Int(value @ 2..) => u32::try_from(value).ok(),
                _ => None,
            };
            self.limits.extend(constant(left).or(constant(right)).map(|limit| (name, limit)));
        }
        if matches!(op, Comparison::Eq | Comparison::Ne) && left.ty.as_int().is_some() {
            let tested = self.selector(left, right).or_else(|| self.selector(right, left));
            self.tested.extend(tested);
        }
    }

    fn selector(&mut self, tested: &Expr, other: &Expr) -> Option<Name> {
        match &without_casts(tested).kind {
            ExprKind::Load(place) if is_constant(other) && !matches!(place.scalar, Some(Scalar::Pointer { .. })) => {
                Some(self.name(place))
            }
            _ => None,
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                if let Cond::Test { op, left, right, .. } = test {
                    self.comparison(*op, left, right);
                }
            });
        });
        statement.walk_exprs(&mut |expr| match &expr.kind {
            ExprKind::Compare(op, left, right) => self.comparison(*op, left, right),
            ExprKind::Binary(BinaryOp::Sub, ..) | ExprKind::Difference { .. } if expr.ty.as_int().is_some() => {
                let mut names = Vec::new();
                self.summands(expr, &mut names);
                self.link(&names, true);
            }
            _ => {}
        });
        match &statement.kind {
            StmtKind::Switch(switch) => {
                if let ExprKind::Load(place) = &without_casts(&switch.value).kind {
                    let name = self.name(place);
                    self.tested.push(name);
                }
            }
            // The counters of one loop move together, though no statement names two of them (Example 2).
            StmtKind::Loop(_) => {
                let mut counters = Vec::new();
                statement.walk(&mut |inner| {
                    if let StmtKind::Assign { place, value, .. } = &inner.kind {
                        let (name, mut names) = (self.name(place), Vec::new());
                        if value.ty.as_int().is_some()
                            && self.summands(value, &mut names)
                            && names == [name]
                            && counters.len() < 32
                        {
                            counters.push(name);
                        }
                    }
                });
                self.link(&counters, true);
            }
            _ => {}
        }
    }

    /// A name for the lengths of structures. It is linked to what moves by constant steps, and to what directives say.
    fn lengths(&mut self, catalog: &Catalog) -> Name {
        // These need a class even if no statement names them.
        catalog.related_fields().for_each(|field| _ = self.field(&field.into()));
        let mut all = vec![self.fresh()];
        for (_, body) in bodies(self.program) {
            body.block.walk(&mut |statement| match &statement.kind {
                StmtKind::Assign { place, value, .. } if matches!(value.ty, Scalar::Int(_)) => {
                    let (name, mut names) = (self.name(place), Vec::new());
                    let is_step = matches!(without_casts(value).kind, ExprKind::Binary(..));
                    all.extend((is_step && self.summands(value, &mut names) && names == [name]).then_some(name));
                }
                StmtKind::Call(call) => {
                    let length = catalog.length_at(statement.site).and_then(|index| call.arguments.get(index));
                    if let Some(Operand::Scalar(length)) = length.map(|argument| &argument.value) {
                        self.summands(length, &mut all);
                    }
                }
                _ => {}
            });
        }
        self.link(&all, true);
        all[0]
    }

    fn names_in(&mut self, statement: &Stmt, follows_calls: bool, names: &mut Vec<Name>) {
        statement.walk(&mut |inner| {
            if names.len() >= CONTROLLED_NAMES {
                return;
            }
            inner.walk_places(&mut |place| names.push(self.name(place)));
            inner.walk_exprs(&mut |expr| {
                if let ExprKind::Load(place) = &expr.kind {
                    names.push(self.name(place));
                }
            });
            if let StmtKind::Call(call) = &inner.kind
                && let Callee::Direct(callee) = call.callee
                && let Some(body) = self.program[callee].body.as_ref().filter(|_| follows_calls)
            {
                body.block.statements.iter().for_each(|statement| self.names_in(statement, false, names));
            }
            names.sort_unstable();
            names.dedup();
        });
    }

    fn siblings(&mut self, block: &Block) -> Siblings {
        let mut all = Siblings::default();
        for statement in &block.statements {
            let StmtKind::Assign { place, value, .. } = &statement.kind else { continue };
            let target = self.name(place);
            all.reset.extend((value.is_literal() && value.ty.as_int().is_some()).then_some(target));
            value.walk(&mut |expr| {
                if let ExprKind::Load(place) = &expr.kind {
                    let source = self.name(place);
                    all.linked.entry(target).or_default().push(source);
                    all.linked.entry(source).or_default().push(target);
                }
            });
        }
        all
    }

    /// Notes the names that go with each selector that a block tests or sets.
    fn members(&mut self, block: &Block, selectors: &HashSet<Name>, trees: &mut HashMap<Name, Vec<u32>>) {
        let mut siblings = None;
        for (index, statement) in block.statements.iter().enumerate() {
            let (mut own, mut names) = (Vec::new(), Vec::new());
            statement.walk_places(&mut |place| own.push(self.name(place)));
            let is_branch = matches!(statement.kind, StmtKind::If { .. } | StmtKind::Switch(_));
            statement.walk_exprs(&mut |expr| {
                if let (ExprKind::Load(place), true) = (&expr.kind, is_branch) {
                    own.push(self.name(place));
                }
            });
            // A branch that sets a selector ties it to its own condition.
            statement.walk_blocks(&mut |inner| {
                inner
                    .statements
                    .iter()
                    .filter(|_| is_branch)
                    .for_each(|set| set.walk_places(&mut |place| own.push(self.name(place))));
            });
            own.iter_mut().for_each(|name| *name = self.copies.find(*name));
            own.retain(|name| selectors.contains(name));
            if !own.is_empty() {
                self.names_in(statement, true, &mut names);
                if !is_branch {
                    let siblings = siblings.get_or_insert_with(|| self.siblings(block));
                    let fed = names.iter().filter_map(|name| siblings.linked.get(name)).flatten();
                    let fed: Vec<Name> = fed.chain(&siblings.reset).copied().take(CONTROLLED_NAMES).collect();
                    names.extend(fed);
                } else if may_leave(statement) {
                    block.statements[index + 1..].iter().for_each(|rest| self.names_in(rest, true, &mut names));
                }
            }
            for name in names {
                let tags = trees.entry(self.copies.find(name)).or_default();
                for class in own.iter().map(|&class| class as u32) {
                    tags.extend((tags.len() < TREES_PER_NAME && !tags.contains(&class)).then_some(class));
                }
            }
            statement.walk_blocks(&mut |inner| self.members(inner, selectors, trees));
        }
    }

    /// The names that the configuration means by `variable`, `function.variable` or `.field`.
    fn named(&mut self, text: &str) -> Result<Vec<Name>, UnknownName> {
        let program = self.program;
        let found: Vec<Name> = match text.split_once('.') {
            Some(("", field)) => self.fields.get(field).copied().into_iter().collect(),
            _ => variables_named(program, text).map(VarId::index).collect(),
        };
        if found.is_empty() {
            return Err(UnknownName(text.to_owned()));
        }
        Ok(found.into_iter().map(|name| self.objects.find(name)).collect())
    }
}

/// The variables that `name` or `function.name` stands for.
pub fn variables_named<'a>(program: &'a Program, text: &'a str) -> impl Iterator<Item = VarId> + 'a {
    let (owner, name) = text.split_once('.').map_or((None, text), |(owner, name)| (Some(owner), name));
    let is_owned = move |storage: &Storage| {
        owner.is_none_or(|owner| matches!(*storage, Storage::Local(function) if program[function].name == owner))
    };
    (0..)
        .map(VarId)
        .zip(&program.variables)
        .filter(move |(_, v)| v.name == name && !v.is_synthetic && is_owned(&v.storage))
        .map(|entry| entry.0)
}

/// `transient` are the static variables that are dead between calls, by function. With the `shapes` of linked
/// structures every class is worth a pack, as nodes are renamed by copies that no statement shows.
pub fn analyze(
    program: &Program,
    transient: &[Vec<VarId>],
    packs: Packs,
    shapes: Option<&Catalog>,
) -> Result<Packing, UnknownName> {
    let (fields, objects, pointees, linked, worthy, copies, computed, tested) = Default::default();
    let (stepped, matched, sums, steps, limits) = Default::default();
    let mut analysis = Analysis {
        program,
        count: program.variables.len(),
        fields,
        objects,
        pointees,
        linked,
        worthy,
        copies,
        computed,
        tested,
        stepped,
        matched,
        sums,
        steps,
        limits,
    };
    each_flow(program, |to, from| {
        let is_pointer = from.map_or_else(|result| program.scalar(program[result].ty), |value| Some(value.ty))
            == Some(program.target.pointer());
        if is_pointer {
            let pointer = analysis.either(to);
            let target = match from {
                Ok(value) => analysis.target(value),
                Err(result) => Some(analysis.pointee(result.index())),
            };
            let own = analysis.pointee(pointer);
            target.into_iter().for_each(|target| analysis.unify(own, target));
        }
    });
    each_flow(program, |to, from| {
        let to = analysis.either(to);
        analysis.flow(to, from);
    });
    bodies(program).for_each(|(_, body)| body.block.walk(&mut |statement| analysis.statement(statement)));

    let lengths = shapes.map(|catalog| analysis.lengths(catalog));

    let mut pinned = HashSet::new();
    for pack in packs.octagons {
        let names: Vec<Name> = pack.iter().map(|text| analysis.named(text)).collect::<Result<Vec<_>, _>>()?.concat();
        analysis.link(&names, true);
        pinned.extend(names);
    }
    let mut excluded = HashSet::new();
    for text in packs.exclude {
        excluded.extend(analysis.named(text)?);
    }
    let worthy: HashSet<Name> =
        std::mem::take(&mut analysis.worthy).into_iter().map(|name| analysis.linked.find(name)).collect();
    let mut selectors = selectors(&mut analysis, transient);
    let mut trees = HashMap::<Name, Vec<u32>>::new();
    for pack in packs.decision_trees {
        let names: Vec<Vec<Name>> = pack.iter().map(|text| analysis.named(text)).collect::<Result<_, _>>()?;
        for class in names.iter().take(1).flatten().map(|&name| analysis.copies.find(name)).collect::<Vec<_>>() {
            selectors.insert(class);
            names
                .iter()
                .flatten()
                .for_each(|&name| trees.entry(analysis.copies.find(name)).or_default().push(class as u32));
        }
    }
    if !selectors.is_empty() {
        bodies(program).for_each(|(_, body)| analysis.members(&body.block, &selectors, &mut trees));
    }

    let (roles, subtracted, limits) = (roles(&analysis), analysis.sums.windows(), counter_limits(&mut analysis));
    let (fields, lengths) =
        (std::mem::take(&mut analysis.fields), lengths.map(|name| analysis.linked.find(name) as u32));
    let mut traits = |name: Name| {
        let name = analysis.objects.find(name);
        let (class, copies) = (analysis.linked.find(name), analysis.copies.find(name));
        let is_allowed = !excluded.contains(&name);
        Traits {
            class: (is_allowed && (shapes.is_some() || worthy.contains(&class))).then_some(class as u32),
            is_pinned: pinned.contains(&name),
            is_excluded: !is_allowed,
            selector: (is_allowed && selectors.contains(&copies)).then_some(copies as u32),
            trees: trees.get(&copies).filter(|_| is_allowed).map(|tags| tags.as_slice().into()).unwrap_or_default(),
            role: roles.get(&name).copied().filter(|_| is_allowed && trees.contains_key(&copies)),
            is_subtracted: is_allowed && subtracted.contains(&name),
            limits: limits.get(&copies).map(|all| all.iter().rev().take(LIMITS).copied().collect()).unwrap_or_default(),
            ..Traits::default()
        }
    };
    let variables = (0..program.variables.len()).map(&mut traits).collect();
    Ok(Packing { variables, lengths, fields: fields.into_iter().map(|(field, name)| (field, traits(name))).collect() })
}

/// The counters that are tested for equality with something else, and those limits.
fn roles(analysis: &Analysis) -> HashMap<Name, (u32, Role)> {
    let mut roles = HashMap::new();
    for (counter, limit) in analysis.matched.iter().flat_map(|&[first, second]| [(first, second), (second, first)]) {
        if analysis.stepped.contains(&counter) && counter != limit && !roles.contains_key(&limit) {
            let (class, _) = *roles.entry(counter).or_insert((counter as u32, Role::Counter));
            roles.insert(limit, (class, Role::Limit));
        }
    }
    roles
}

/// For each class of copies that moves by constant steps, the constants that it is compared with.
fn counter_limits(analysis: &mut Analysis) -> HashMap<Name, BTreeSet<u32>> {
    let steps = analysis.steps.iter().map(|step| step.map(|name| analysis.copies.find(name)));
    let mut found: HashMap<_, _> = steps.filter(|[to, from]| to == from).map(|[to, _]| (to, BTreeSet::new())).collect();
    for &(name, limit) in &analysis.limits {
        found.entry(analysis.copies.find(name)).and_modify(|all| _ = all.insert(limit));
    }
    found
}

/// The classes of copies that are only given constants and outcomes, are tested against constants, and may last
/// from one iteration of a loop to the next. Within one iteration the symbolic domain does their work.
fn selectors(analysis: &mut Analysis, transient: &[Vec<VarId>]) -> HashSet<Name> {
    let program = analysis.program;
    let mut has_loop = vec![false; program.functions.len()];
    for (function, body) in bodies(program) {
        body.block.walk(&mut |statement| {
            has_loop[function.index()] |= matches!(statement.kind, StmtKind::Loop(_) | StmtKind::Goto(_))
        });
    }
    let transient: HashSet<VarId> = transient.iter().flatten().copied().collect();
    let lasts = |(variable, declared): &(VarId, &sextant_ir::Variable)| match declared.storage {
        Storage::Local(function) => !declared.is_synthetic && has_loop[function.index()],
        _ => !transient.contains(variable),
    };
    let variables = (0..).map(VarId).zip(&program.variables).filter(lasts).map(|(variable, _)| variable.index());
    let names: Vec<Name> = variables.chain(analysis.fields.values().copied()).collect();
    let classes = |names: &[Name], analysis: &mut Analysis| -> HashSet<Name> {
        names
            .iter()
            .map(|&name| analysis.objects.find(name))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|name| analysis.copies.find(name))
            .collect()
    };
    let (tested, computed) = (std::mem::take(&mut analysis.tested), std::mem::take(&mut analysis.computed));
    let (lasting, computed) = (classes(&names, analysis), classes(&computed, analysis));
    classes(&tested, analysis)
        .into_iter()
        .filter(|class| lasting.contains(class) && !computed.contains(class))
        .collect()
}
