//! Bump allocators. What one hands out becomes an object of its own, with its own type and bounds.
//!
//! Its *cursor* is a static pointer into the *arena*, or a static index. That is sound if each call hands out bytes that
//! the cursor then moves past, which [`course`] shows, and if no other access goes to the arena, which [`sealing`]
//! shows. Any other write to the cursor starts again, and ends the life of all that was handed out. An allocator for
//! which this is not shown stays as it is written.

mod course;
mod sealing;

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::ghosts::{RESET, TAKE};
use sextant_ir::{
    Block, Callee, Expr, ExprKind, FuncId, Place, Program, Rewrite, Root, Scalar, SiteId, Stmt, StmtKind, Storage,
    TypeKind, VarId,
};

use self::course::Course;
use super::ghosts::{self, Addressed};
use super::{block_of, splice};

/// Gives the allocators that keep no pointer to what they return.
pub fn separate_objects(program: &mut Program, addressed: &Addressed) -> Vec<FuncId> {
    let mut writers: BTreeMap<VarId, BTreeSet<FuncId>> = BTreeMap::new();
    ghosts::walk(program, |function, own| {
        own.walk_places(&mut |place| {
            let is_cursor = |&id: &VarId| {
                let is_wide = matches!(place.scalar, Some(Scalar::Pointer { .. } | Scalar::Int(_)));
                is_wide && matches!(program[id].storage, Storage::Static(_)) && !addressed.variables.contains(&id)
            };
            place
                .as_variable()
                .filter(is_cursor)
                .into_iter()
                .for_each(|id| _ = writers.entry(id).or_default().insert(function));
        });
    });
    writers.retain(|_, functions| functions.iter().any(|&function| returns_bytes(program, function)));
    let mut found = Vec::new();
    for (cursor, functions) in writers {
        program.number();
        found.extend(separate(program, addressed, cursor, &functions).unwrap_or_default());
    }
    found
}

fn returns_bytes(program: &Program, function: FuncId) -> bool {
    let TypeKind::Pointer { pointee, .. } = program[program.signature(function).result].kind else { return false };
    matches!(program[pointee].kind, TypeKind::Void | TypeKind::Arithmetic(_)) && program[pointee].size <= 1
}

fn separate(
    program: &mut Program,
    addressed: &Addressed,
    cursor: VarId,
    writers: &BTreeSet<FuncId>,
) -> Option<Vec<FuncId>> {
    let of_allocator = |&function: &FuncId| Some((function, Course::of(program, addressed, cursor, function)?));
    let courses: BTreeMap<FuncId, Course> =
        writers.iter().filter(|&&own| returns_bytes(program, own)).filter_map(of_allocator).collect();
    // An index has one arena.
    let arena = courses.values().next()?.arena;
    courses.values().all(|own| own.arena == arena).then_some(())?;
    let resetters: Vec<FuncId> = writers.iter().copied().filter(|own| !courses.contains_key(own)).collect();
    let id = if resetters.is_empty() { 0 } else { i128::from(cursor.0) + 1 };
    let originals: Vec<Block> = courses.keys().map(|own| block_of(program, own.index()).clone()).collect();
    for (&function, course) in &courses {
        let mut block = std::mem::take(block_of(program, function.index()));
        let added = Taking::apply(program, (function, id, cursor), course, &mut block);
        block.variables.extend(added);
        *block_of(program, function.index()) = block;
    }
    if !sealing::is_sealed(program, addressed, cursor, arena, &resetters) {
        courses.keys().zip(originals).for_each(|(function, block)| *block_of(program, function.index()) = block);
        return None;
    }
    for function in resetters {
        let mut block = std::mem::take(block_of(program, function.index()));
        Resetting { program, cursor, id }.block(&mut block);
        *block_of(program, function.index()) = block;
    }
    Some(courses.into_keys().filter(|&function| keeps_nothing(program, function, cursor)).collect())
}

fn keeps_nothing(program: &Program, function: FuncId, cursor: VarId) -> bool {
    let (is_local, mut keeps) = (|id: VarId| matches!(program[id].storage, Storage::Local(_)) || id == cursor, false);
    let is_wide = |ty: Scalar| ty.bits() >= program.target.pointer_bits;
    program[function].body.as_ref().expect("it has a course").block.walk(&mut |own| match &own.kind {
        StmtKind::Assign { place, value, .. } => {
            keeps |= is_wide(value.ty) && !place.as_variable().is_some_and(is_local)
        }
        StmtKind::Call(call) => {
            let is_known = |callee: FuncId| {
                program[callee].body.is_none()
                    && [TAKE, "memset", "__builtin_memset"].contains(&program[callee].name.as_str())
            };
            // A message or another static object is not what it hands out, nor does it lead there.
            let is_other = |expr: &Expr| match &expr.kind {
                ExprKind::Address(place) => ghosts::root(place).is_some_and(|id| !is_local(id)),
                _ => expr.is_literal(),
            };
            let mut passes_pointer = false;
            own.walk_exprs(&mut |expr| passes_pointer |= expr.ty == program.target.pointer() && !is_other(expr));
            keeps |= passes_pointer && !matches!(call.callee, Callee::Direct(callee) if is_known(callee));
        }
        StmtKind::Copy { .. } | StmtKind::Asm { .. } | StmtKind::Unsupported { .. } => keeps = true,
        _ => {}
    });
    !keeps
}

/// Adds the call of [`TAKE`] to an allocator. From there on, each local that held the address has a twin in its place.
struct Taking<'a> {
    program: &'a Program,
    course: &'a Course,
    take: Vec<Stmt>,
    block: VarId,
    twins: Vec<(VarId, VarId)>,
    site: SiteId,
}

impl Taking<'_> {
    /// Gives the variables that it has made.
    fn apply(
        program: &mut Program,
        (function, id, cursor): (FuncId, i128, VarId),
        course: &Course,
        body: &mut Block,
    ) -> Vec<VarId> {
        let (loc, ty) = (course.address.loc, program.signature(function).result);
        let block = ghosts::local(program, function, &program.expr_text(&course.address), ty, loc);
        let twin = |&holder: &VarId| {
            (holder, ghosts::local(program, function, &program[holder].name.clone(), program[holder].ty, loc))
        };
        let twins: Vec<(VarId, VarId)> = course.holders.iter().map(twin).collect();
        let wide = Scalar::Int(sextant_ir::IntType::unsigned(64));
        let limit = match program.scalar(program[cursor].ty) {
            Some(Scalar::Int(index)) if course.arena.is_some() => index.max().min(u64::MAX.into()),
            _ => program.target.size().max(),
        };
        let [size, rounded] = course.sizes.clone();
        let values =
            vec![Expr::literal(id, wide, loc), course.address.clone(), size, rounded, Expr::literal(limit, wide, loc)];
        let mut take = vec![ghosts::call(program, TAKE, values, Some(block), loc)];
        take.extend(twins.iter().map(|twin| ghosts::assign(program, twin.1, ghosts::load(program, block, loc))));
        let added = twins.iter().map(|twin| twin.1).chain([block]).collect();
        Taking { program, course, take, block, twins, site: SiteId(0) }.block(body);
        added
    }

    fn twin_of(&self, place: &Place) -> Option<VarId> {
        self.twins.iter().find(|twin| place.root == Root::Variable(twin.0)).map(|twin| twin.1)
    }

    fn is_past_take(&self) -> bool {
        self.site >= self.course.take && self.site != self.course.bump
    }
}

impl Rewrite for Taking<'_> {
    fn block(&mut self, block: &mut Block) {
        splice(block, |own| {
            self.site = own.site;
            own.rewrite_parts(self);
            match &own.kind {
                _ if own.site == self.course.take => {
                    Some(std::mem::take(&mut self.take).into_iter().chain([own.clone()]).collect())
                }
                // A run that does not come to the take goes on with such a value.
                StmtKind::Assign { place, value, .. } if own.site < self.course.take && value.is_literal() => {
                    let twin = self.twin_of(place)?;
                    Some(vec![own.clone(), ghosts::assign(self.program, twin, value.clone())])
                }
                _ => None,
            }
        });
    }

    fn expr(&mut self, expr: &mut Expr) {
        match self.course.uses.iter().any(|own| own.0 == self.site && own.1 == *expr) {
            true => *expr = ghosts::load(self.program, self.block, expr.loc),
            false => expr.rewrite_parts(self),
        }
    }

    fn place(&mut self, place: &mut Place) {
        place.rewrite_parts(self);
        if let Some(twin) = self.twin_of(place).filter(|_| self.is_past_take()) {
            place.root = Root::Variable(twin);
        }
    }
}

struct Resetting<'a> {
    program: &'a mut Program,
    cursor: VarId,
    id: i128,
}

impl Rewrite for Resetting<'_> {
    fn block(&mut self, block: &mut Block) {
        block.rewrite_parts(self);
        splice(block, |own| {
            let mut writes = false;
            own.walk_places(&mut |place| writes |= place.as_variable() == Some(self.cursor));
            let id =
                Expr { kind: ExprKind::Int(self.id), ty: Scalar::Int(sextant_ir::IntType::unsigned(64)), loc: own.loc };
            writes.then(|| vec![own.clone(), ghosts::call(self.program, RESET, vec![id], None, own.loc)])
        });
    }
}
