//! Which reads the value of each write is made from: through locals, arguments, results and out-parameters.
//!
//! A value that passes through a static or a block on its way is not followed.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use sextant_ir::{
    Block, Body, Call, Callee, Expr, ExprKind, FuncId, Loc, Operand, Place, Program, Root, Stmt, StmtKind, Storage,
    VarId,
};
use sextant_memory::tasks::updates::{Source, Updates};

type Sources = BTreeSet<Source>;

/// What a function returns, and what it stores through pointers.
#[derive(Clone, Default, PartialEq)]
struct Results {
    returned: Sources,
    stored: Sources,
}

struct Walk<'a> {
    program: &'a Program,
    results: &'a [Results],
    /// All that each local may be made from, anywhere in the function.
    anywhere: HashMap<VarId, Sources>,
    /// What it is made from here, if one assignment has surely been the last.
    here: HashMap<VarId, Sources>,
    stored: Sources,
    has_grown: bool,
    writes: BTreeMap<Loc, Sources>,
    updates: &'a mut Updates,
}

impl Walk<'_> {
    fn local(&self, place: &Place) -> Option<VarId> {
        let Root::Variable(id) = place.root else { return None };
        matches!(self.program[id].storage, Storage::Local(_)).then_some(id)
    }

    fn read(&self, place: &Place, all: &mut Sources) {
        match self.local(place) {
            Some(id) => all.extend(self.here.get(&id).or(self.anywhere.get(&id)).into_iter().flatten()),
            None => _ = all.insert(Source::Read(place.loc)),
        }
        // Another task may reach it.
        all.extend(self.local(place).filter(|&id| self.program[id].is_address_taken).map(|_| Source::Read(place.loc)));
    }

    fn of(&self, value: &Expr) -> Sources {
        let mut all = Sources::new();
        value.walk(&mut |part| {
            if let ExprKind::Load(place) = &part.kind {
                self.read(place, &mut all);
            }
        });
        all
    }

    fn of_place(&self, place: &Place) -> Sources {
        let mut all = Sources::new();
        self.read(place, &mut all);
        all
    }

    fn add(&mut self, id: VarId, sources: &Sources) {
        let all = self.anywhere.entry(id).or_default();
        self.has_grown |= !all.is_superset(sources);
        all.extend(sources);
        self.here.remove(&id);
    }

    fn write(&mut self, statement: &Stmt, place: &Place, sources: Sources) {
        if let Some(id) = self.local(place) {
            self.add(id, &sources);
            if !self.program[id].is_address_taken {
                return self.here.extend(place.as_variable().map(|id| (id, sources)));
            }
        } else if matches!(place.root, Root::Deref { .. }) {
            self.stored.extend(&sources);
        }
        let mut near = |own: &Place| _ = self.updates.near.insert((place.loc, own.loc));
        statement.walk_exprs(&mut |expr| {
            if let ExprKind::Load(own) = &expr.kind {
                near(own);
            }
        });
        if let StmtKind::Copy { from, .. } = &statement.kind {
            near(from);
        }
        self.writes.entry(place.loc).or_default().extend(sources);
    }

    fn call(&mut self, statement: &Stmt, call: &Call) {
        let of_argument = |own: &sextant_ir::Argument| match &own.value {
            Operand::Scalar(value) => self.of(value),
            Operand::Aggregate(place) => self.of_place(place),
        };
        let arguments: Vec<Sources> = call.arguments.iter().map(of_argument).collect();
        let known = match call.callee {
            Callee::Direct(function) if self.program[function].body.is_some() => Some(&self.results[function.index()]),
            _ => None,
        };
        let passed = |sources: Option<&Sources>| -> Sources {
            let Some(sources) = sources else { return arguments.iter().flatten().copied().collect() };
            let each = |source: &Source| match source {
                Source::Read(_) => [*source].into(),
                Source::Parameter(index) => arguments.get(*index).cloned().unwrap_or_default(),
            };
            sources.iter().flat_map(each).collect()
        };
        let (returned, stored) = (passed(known.map(|own| &own.returned)), passed(known.map(|own| &own.stored)));
        let mut outputs = Vec::new();
        statement.walk_exprs(&mut |expr| {
            outputs.extend(if let ExprKind::Address(place) = &expr.kind { self.local(place) } else { None })
        });
        outputs.into_iter().for_each(|id| self.add(id, &stored));
        for (index, sources) in arguments.into_iter().enumerate().filter(|own| !own.1.is_empty()) {
            self.updates.arguments.insert((statement.site, index), sources.into_iter().collect());
        }
        call.result.iter().for_each(|place| self.write(statement, place, returned.clone()));
    }

    fn block(&mut self, block: &Block) {
        block.statements.iter().for_each(|statement| self.statement(statement));
    }

    fn forget_assigned(&mut self, statement: &Stmt) {
        statement.walk(&mut |own| {
            own.walk_places(&mut |place| self.local(place).iter().for_each(|id| _ = self.here.remove(id)))
        });
    }

    fn statement(&mut self, statement: &Stmt) {
        match &statement.kind {
            StmtKind::Assign { place, value, .. } => self.write(statement, place, self.of(value)),
            StmtKind::Copy { to, from, .. } => self.write(statement, to, self.of_place(from)),
            StmtKind::Call(call) => self.call(statement, call),
            StmtKind::Block(block) => self.block(block),
            StmtKind::Unordered(parts) => parts.iter().for_each(|part| self.block(&part.block)),
            StmtKind::Label(_) => self.here.clear(),
            _ => statement.walk_blocks(&mut |block| {
                self.forget_assigned(statement);
                let before = self.here.clone();
                self.block(block);
                self.here.retain(|id, _| before.contains_key(id));
            }),
        }
    }
}

fn follow(program: &Program, body: &Body, results: &[Results], updates: &mut Updates) -> Results {
    let anywhere =
        body.parameters.iter().enumerate().map(|(index, &id)| (id, [Source::Parameter(index)].into())).collect();
    let (here, stored, writes) = Default::default();
    let mut walk = Walk { program, results, anywhere, here, stored, has_grown: true, writes, updates };
    while std::mem::take(&mut walk.has_grown) {
        walk.here.clear();
        walk.block(&body.block);
    }
    for (loc, sources) in walk.writes.into_iter().filter(|own| !own.1.is_empty()) {
        let all = walk.updates.writes.entry(loc).or_default();
        *all = Vec::from_iter(Sources::from_iter(all.iter().copied().chain(sources)));
    }
    let returned = body.result.and_then(|id| walk.anywhere.remove(&id)).unwrap_or_default();
    Results { returned, stored: walk.stored }
}

pub fn updates(program: &Program, graph: &super::calls::CallGraph) -> Updates {
    let order = graph.callers_first((0..program.functions.len() as u32).map(FuncId), |_| Vec::new());
    let (mut results, mut updates, mut has_grown) =
        (vec![Results::default(); program.functions.len()], Updates::default(), true);
    while std::mem::take(&mut has_grown) {
        for (function, body) in order.iter().rev().filter_map(|&own| Some((own, program[own].body.as_ref()?))) {
            let new = follow(program, body, &results, &mut updates);
            has_grown |= std::mem::replace(&mut results[function.index()], new) != results[function.index()];
        }
    }
    let read = |source: &Source| if let Source::Read(loc) = source { Some(*loc) } else { None };
    let far = updates.writes.iter().flat_map(|(&write, all)| all.iter().filter_map(read).map(move |own| (write, own)));
    let far = far.filter(|pair| !updates.near.contains(pair)).map(|pair| pair.1);
    let lasting = BTreeSet::from_iter(far.chain(updates.arguments.values().flatten().filter_map(read)));
    // Those beyond the last number share it, which only makes them seem outdated more often.
    updates.lasting =
        lasting.into_iter().enumerate().map(|(index, loc)| (loc, index.min(u16::MAX.into()) as u16)).collect();
    updates
}
