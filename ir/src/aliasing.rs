//! What code may read and write, and where its pointers may come from, as far as the text shows.
//!
//! It ignores the order of statements. Only local pointers whose address is never taken are followed, and any other
//! may point to each object whose address the program takes.

use std::collections::{BTreeSet, VecDeque};

use crate::{
    BASE_PRIORITY, Block, Call, Callee, Cond, Expr, ExprKind, FuncId, INTERRUPT_MASK, Initializer, Operand, Place,
    Program, Root, Scalar, Stmt, StmtKind, Storage, TypeKind, VarId,
};

/// Some memory, as one function sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Region {
    /// All of it but the locals whose address is never taken.
    Anything,
    /// What a pointer that was read from memory may point to.
    Unknown,
    /// What a parameter has pointed to on entry.
    Parameter(usize),
    /// The C library's own state.
    Library,
    Variable(VarId),
}

pub type Regions = BTreeSet<Region>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Accesses {
    pub reads: Regions,
    pub writes: Regions,
    /// Those whose addresses may go where they are not followed.
    pub escapes: Regions,
    /// Whether it may end the program, wait for ever, assume something or jump away.
    pub may_stop: bool,
}

pub struct Aliasing {
    is_addressed: Vec<bool>,
    /// For each pointer that is followed.
    pointees: Vec<Regions>,
    /// Without the function's own variables.
    functions: Vec<Accesses>,
}

impl Aliasing {
    /// The sets only grow, and are finite, so the worklist runs dry.
    pub fn new(program: &Program) -> Aliasing {
        let mut aliasing = Aliasing {
            is_addressed: addressed(program),
            pointees: vec![Regions::new(); program.variables.len()],
            functions: vec![Accesses::default(); program.functions.len()],
        };
        for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
            for (index, parameter) in body.parameters.iter().enumerate() {
                aliasing.pointees[parameter.index()].insert(Region::Parameter(index));
            }
        }
        let (mut pending, callers) = callees_first(program);
        let mut is_pending = vec![true; program.functions.len()];
        while let Some(function) = pending.pop_front() {
            is_pending[function.index()] = false;
            if aliasing.update(program, function) {
                let again = callers[function.index()].iter();
                pending.extend(again.filter(|caller| !std::mem::replace(&mut is_pending[caller.index()], true)));
            }
        }
        aliasing
    }

    /// Says whether its callers may see a change.
    fn update(&mut self, program: &Program, function: FuncId) -> bool {
        let Some(body) = &program[function].body else { return false };
        let (mut has_grown, mut has_new_result) = (true, false);
        while std::mem::take(&mut has_grown) {
            body.block.walk(&mut |statement| {
                let Some((pointer, regions)) = self.assigned(program, statement) else { return };
                let known = &mut self.pointees[pointer.index()];
                if !known.is_superset(&regions) {
                    known.extend(regions);
                    (has_grown, has_new_result) = (true, has_new_result || body.result == Some(pointer));
                }
            });
        }
        let mut found = self.gather(program, &body.block, false);
        let is_outer = |region: &Region| !is_local(program, *region);
        [&mut found.reads, &mut found.writes, &mut found.escapes].into_iter().for_each(|own| own.retain(is_outer));
        let is_new = found != self.functions[function.index()];
        self.functions[function.index()] = found;
        is_new || has_new_result
    }

    fn followed(&self, program: &Program, place: &Place) -> Option<VarId> {
        place.as_variable().filter(|&variable| {
            matches!(place.scalar, Some(Scalar::Pointer { .. }))
                && matches!(program[variable].storage, Storage::Local(_))
                && !self.is_addressed[variable.index()]
        })
    }

    /// The followed pointer that a statement sets, and to what.
    fn assigned(&self, program: &Program, statement: &Stmt) -> Option<(VarId, Regions)> {
        match &statement.kind {
            StmtKind::Assign { place, value, .. } => {
                Some((self.followed(program, place)?, self.of_pointer(program, value)))
            }
            StmtKind::Call(call) => Some((self.followed(program, call.result.as_ref()?)?, self.result(program, call))),
            StmtKind::Unsequenced(_) | StmtKind::Forget(_) => None,
            _ => {
                let mut written = None;
                statement.walk_places(&mut |place| {
                    let is_new = |own: &VarId| !self.pointees[own.index()].contains(&Region::Unknown);
                    written = written.or(self.followed(program, place).filter(is_new));
                });
                Some((written?, [Region::Unknown].into()))
            }
        }
    }

    fn result(&self, program: &Program, call: &Call) -> Regions {
        let body = if let Callee::Direct(callee) = call.callee { program[callee].body.as_ref() } else { None };
        match body.and_then(|body| body.result).filter(|result| is_pointer(program, *result)) {
            Some(result) => self.in_caller(program, &self.pointees[result.index()], call),
            None => {
                let given = (0..call.arguments.len()).flat_map(|index| self.of_argument(program, call, index));
                given.chain([Region::Unknown, Region::Library]).collect()
            }
        }
    }

    /// What an expression may point into. A fixed address is in no region.
    pub fn of_pointer(&self, program: &Program, pointer: &Expr) -> Regions {
        match &pointer.kind {
            _ if !matches!(pointer.ty, Scalar::Pointer { .. }) => Regions::new(),
            ExprKind::Int(_) | ExprKind::Function(_) => Regions::new(),
            ExprKind::Address(place) => self.of_place(program, place),
            ExprKind::Offset { pointer, .. } => self.of_pointer(program, pointer),
            ExprKind::Load(place) => match self.followed(program, place) {
                Some(variable) => self.pointees[variable.index()].clone(),
                None => [Region::Unknown].into(),
            },
            _ => [Region::Unknown].into(),
        }
    }

    pub fn of_place(&self, program: &Program, place: &Place) -> Regions {
        match &place.root {
            Root::Variable(variable) => [Region::Variable(*variable)].into(),
            Root::Deref { pointer, .. } => self.of_pointer(program, pointer),
        }
    }

    /// An integer or a struct may hold an address too.
    pub fn of_argument(&self, program: &Program, call: &Call, index: usize) -> Regions {
        match call.arguments.get(index).map(|argument| &argument.value) {
            Some(Operand::Scalar(value)) if matches!(value.ty, Scalar::Pointer { .. }) => {
                self.of_pointer(program, value)
            }
            Some(Operand::Scalar(value)) if value.is_literal() || value.ty.as_int().is_none() => Regions::new(),
            Some(Operand::Scalar(value)) if value.ty.bits() < program.target.pointer_bits => Regions::new(),
            _ => [Region::Unknown].into(),
        }
    }

    /// The regions of a callee, as its caller sees them.
    pub fn in_caller(&self, program: &Program, regions: &Regions, call: &Call) -> Regions {
        let mut all = regions.clone();
        for &region in regions.range(Region::Parameter(0)..Region::Library) {
            all.remove(&region);
        }
        for region in regions.range(Region::Parameter(0)..Region::Library) {
            if let Region::Parameter(index) = region {
                all.extend(self.of_argument(program, call, *index));
            }
        }
        all
    }

    pub fn of_function(&self, function: FuncId) -> &Accesses {
        &self.functions[function.index()]
    }

    /// Of a part of an expression.
    pub fn of_block(&self, program: &Program, block: &Block) -> Accesses {
        self.gather(program, block, true)
    }

    fn gather(&self, program: &Program, block: &Block, is_part: bool) -> Accesses {
        let mut found = Accesses::default();
        let region = |place: &Place| match place.root {
            // A change of the mask bears on every access that a handler may come between.
            Root::Variable(variable) if [INTERRUPT_MASK, BASE_PRIORITY].contains(&&*program[variable].name) => {
                [Region::Anything].into()
            }
            Root::Variable(variable) if program[variable].name == "errno" => [Region::Library].into(),
            Root::Variable(variable) if !is_part && is_local(program, Region::Variable(variable)) => Regions::new(),
            _ => self.of_place(program, place),
        };
        block.walk(&mut |statement| {
            statement.walk_exprs(&mut |expr| match &expr.kind {
                ExprKind::Load(place) => found.reads.extend(region(place)),
                ExprKind::Cast { operand, .. } => found.escapes.extend(self.of_pointer(program, operand)),
                _ => {}
            });
            match &statement.kind {
                StmtKind::Assign { place, value, .. } if self.followed(program, place).is_none() => {
                    found.escapes.extend(self.of_pointer(program, value));
                }
                StmtKind::Call(call) => self.add_call(program, call, &mut found),
                StmtKind::Asm { clobbers_memory: true, .. } | StmtKind::Unsupported { .. } => {
                    found.writes.insert(Region::Unknown);
                }
                StmtKind::Loop(repeat) if [&repeat.before, &repeat.after] == [&Cond::Constant(true); 2] => {
                    let mut has_exit = false;
                    repeat.body.walk(&mut |inner| has_exit |= is_jump(inner));
                    found.may_stop |= !has_exit;
                }
                StmtKind::Assume(_) => found.may_stop = true,
                StmtKind::Unsequenced(_) => return,
                _ => found.may_stop |= is_part && is_jump(statement),
            }
            statement.walk_places(&mut |place| {
                let is_read = match &statement.kind {
                    StmtKind::Copy { from, .. } => std::ptr::eq(from, place),
                    StmtKind::Call(call) => call.result.as_ref().is_none_or(|result| !std::ptr::eq(result, place)),
                    _ => false,
                };
                (if is_read { &mut found.reads } else { &mut found.writes }).extend(region(place));
            });
        });
        found
    }

    fn add_call(&self, program: &Program, call: &Call, found: &mut Accesses) {
        let given = || (0..call.arguments.len()).flat_map(|index| self.of_argument(program, call, index));
        let Callee::Direct(callee) = call.callee else {
            found.writes.insert(Region::Anything);
            found.escapes.extend(given());
            return found.may_stop = true;
        };
        let Some(body) = &program[callee].body else { return self.add_outside_call(program, call, callee, found) };
        let own = self.of_function(callee);
        found.reads.extend(self.in_caller(program, &own.reads, call));
        found.writes.extend(self.in_caller(program, &own.writes, call));
        found.escapes.extend(self.in_caller(program, &own.escapes, call));
        found.may_stop |= own.may_stop;
        for index in 0..call.arguments.len() {
            if body.parameters.get(index).is_none_or(|parameter| self.is_addressed[parameter.index()]) {
                found.escapes.extend(self.of_argument(program, call, index));
            }
        }
    }

    /// A function with no body. The library keeps a state that matters only for those which take or give a pointer.
    fn add_outside_call(&self, program: &Program, call: &Call, callee: FuncId, found: &mut Accesses) {
        found.may_stop |= program[callee].never_returns;
        found.writes.insert(Region::Library);
        if matches!(program[call.returns].kind, TypeKind::Pointer { .. }) {
            found.reads.insert(Region::Library);
        }
        for (index, argument) in call.arguments.iter().enumerate() {
            let regions = self.of_argument(program, call, index);
            match program[argument.ty].kind {
                TypeKind::Pointer { pointee, pointee_is_const } => {
                    found.reads.insert(Region::Library);
                    (if pointee_is_const { &mut found.reads } else { &mut found.writes }).extend(regions);
                    found.writes.extend(match program[pointee].kind {
                        TypeKind::Arithmetic(_) => None,
                        TypeKind::Function(_) => Some(Region::Anything),
                        _ => Some(Region::Unknown),
                    });
                }
                // An integer leads to an object only if the program has turned its address into one.
                TypeKind::Arithmetic(_) => {
                    let Operand::Scalar(value) = &argument.value else { continue };
                    value.walk(&mut |part| found.writes.extend(self.of_pointer(program, part)));
                }
                _ => found.writes.extend(regions),
            }
        }
    }

    /// Whether two sets of regions of one function may share a byte.
    pub fn may_overlap(&self, program: &Program, left: &Regions, right: &Regions) -> bool {
        let reaches = |pointers: &Regions, other: &Regions| {
            let is_addressed = |variable: VarId| self.is_addressed[variable.index()];
            pointers.range(..Region::Library).any(|&pointer| {
                other.iter().any(|&region| match (pointer, region) {
                    (_, Region::Variable(variable)) if is_local(program, region) => {
                        is_addressed(variable) && !matches!(pointer, Region::Parameter(_))
                    }
                    (Region::Anything, Region::Variable(variable)) => !program[variable].is_read_only,
                    (_, Region::Variable(variable)) => is_addressed(variable) && !program[variable].is_read_only,
                    (_, Region::Library) => pointer == Region::Anything,
                    _ => true,
                })
            })
        };
        !left.is_disjoint(right) || reaches(left, right) || reaches(right, left)
    }

    /// Whether one of two pieces of code may write what the other touches.
    pub fn may_conflict(&self, program: &Program, left: &Accesses, right: &Accesses) -> bool {
        // Two calls may both set `errno` in either order.
        let written = |own: &Accesses| own.writes.iter().copied().filter(|&region| region != Region::Library).collect();
        self.may_overlap(program, &left.writes, &right.reads)
            || self.may_overlap(program, &left.reads, &right.writes)
            || self.may_overlap(program, &written(left), &written(right))
    }
}

fn is_local(program: &Program, region: Region) -> bool {
    matches!(region, Region::Variable(variable) if matches!(program[variable].storage, Storage::Local(_)))
}

fn is_pointer(program: &Program, variable: VarId) -> bool {
    matches!(program[program[variable].ty].kind, TypeKind::Pointer { .. })
}

fn is_jump(statement: &Stmt) -> bool {
    matches!(statement.kind, StmtKind::Break | StmtKind::Continue | StmtKind::Return | StmtKind::Goto(_))
}

fn addressed(program: &Program) -> Vec<bool> {
    let mut all = vec![false; program.variables.len()];
    let mut note = |expr: &Expr| {
        if let ExprKind::Address(place) = &expr.kind
            && let Root::Variable(variable) = place.root
        {
            all[variable.index()] = true;
        }
    };
    for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
        body.block.walk(&mut |statement| statement.walk_exprs(&mut note));
    }
    for variable in &program.variables {
        let Storage::Static(initializers) = &variable.storage else { continue };
        for initializer in initializers {
            if let Initializer::Scalar { value, .. } = initializer {
                value.walk(&mut note);
            }
        }
    }
    all
}

/// Every function, after those that it calls unless they are in a cycle with it, and the callers of each.
fn callees_first(program: &Program) -> (VecDeque<FuncId>, Vec<Vec<FuncId>>) {
    let count = program.functions.len();
    let (mut order, mut callers, mut is_seen) = (VecDeque::new(), vec![Vec::new(); count], vec![false; count]);
    let mut pending: Vec<_> = (0..count as u32).map(|id| (FuncId(id), false)).collect();
    while let Some((function, is_done)) = pending.pop() {
        if is_done {
            order.push_back(function);
        } else if !std::mem::replace(&mut is_seen[function.index()], true) {
            pending.push((function, true));
            let Some(body) = &program[function].body else { continue };
            body.block.walk(&mut |statement| {
                if let StmtKind::Call(call) = &statement.kind
                    && let Callee::Direct(callee) = call.callee
                    && callers[callee.index()].last() != Some(&function)
                {
                    callers[callee.index()].push(function);
                    pending.push((callee, false));
                }
            });
        }
    }
    (order, callers)
}
