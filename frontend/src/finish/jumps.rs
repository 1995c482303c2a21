//! Gives each call of `setjmp` its marker and its landing, as [`sextant_ir::jumps`] describes them.
//!
//! C leaves a local indeterminate at the landing if it is not volatile and has changed since the `setjmp`. So each place
//! that the function assigns gets a flag, which `setjmp` clears and an assignment sets. The landing makes the flagged
//! ones unwritten.

use sextant_ir::jumps::JUMP_MARKER;
use sextant_ir::{
    Argument, Block, CLibrary, Call, Callee, Comparison, Cond, Expr, ExprKind, Field, FuncId, INTERRUPT_MASK, LabelId,
    Loc, Operand, Place, Program, Rewrite, Root, Scalar, SiteId, Step, Stmt, StmtKind, Storage, TypeId, TypeKind,
    VarId,
};

use super::{block_of, ghosts, splice};
use crate::lower::statement;

const NAMES: [&str; 5] = ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "__builtin_setjmp"];

pub fn add_landings(program: &mut Program) {
    if !program.functions.iter().any(|function| NAMES.contains(&function.name.as_str())) {
        return;
    }
    for index in 0..program.functions.len() {
        let Some(body) = &program.functions[index].body else { continue };
        let (mut int, mut labels, mut assigned) = (None, 0, Vec::new());
        body.block.walk(&mut |own| {
            int = int.or(as_setjmp(program, own).map(|call| call.returns));
            if let StmtKind::Label(label) = own.kind {
                labels = labels.max(label.0 + 1);
            }
        });
        let Some(int) = int else { continue };
        body.block.walk(&mut |own| {
            for (name, place) in written_locals(program, own) {
                if assigned.iter().all(|known: &(Name, Place)| known.0 != name) {
                    assigned.push((name, place.clone()));
                }
            }
        });
        let scope = body.parameters.clone();
        let mut block = std::mem::take(block_of(program, index));
        let (function, added, flags) = (FuncId(index as u32), Vec::new(), Vec::new());
        let mut landings = Landings { program, function, int, labels, assigned, scope, added, flags };
        landings.block(&mut block);
        Flagging(&landings).block(&mut block);
        block.variables.extend(landings.added);
        *block_of(program, index) = block;
    }
}

fn as_setjmp<'a>(program: &Program, own: &'a Stmt) -> Option<&'a Call> {
    let StmtKind::Call(call) = &own.kind else { return None };
    let Callee::Direct(callee) = call.callee else { return None };
    let is_named = program[callee].body.is_none() && NAMES.contains(&program[callee].name.as_str());
    let takes_pointer = program.scalar(call.arguments.first()?.ty) == Some(program.target.pointer());
    (is_named && takes_pointer && program.scalar(call.returns) == Some(Scalar::Int(program.target.int())))
        .then_some(call)
}

/// A variable, and the bit offset and the type of a place in it.
type Name = (VarId, i128, TypeId);

/// The places that a statement writes by name, and that a compiler may keep in a register.
fn written_locals<'a>(program: &Program, own: &'a Stmt) -> Vec<(Name, &'a Place)> {
    let places: Vec<&Place> = match &own.kind {
        StmtKind::Assign { place, .. } | StmtKind::Copy { to: place, .. } | StmtKind::Zero(place) => vec![place],
        StmtKind::Call(call) => call.result.iter().collect(),
        StmtKind::VaArg { result, .. } => vec![result],
        StmtKind::Asm { outputs, .. } => outputs.iter().collect(),
        _ => Vec::new(),
    };
    let name = |place: &Place| {
        let Root::Variable(id) = place.root else { return None };
        let bits = |step: &Step| match step {
            Step::Field { bit_offset, .. } => Some(i128::from(*bit_offset)),
            Step::Index { index: Expr { kind: ExprKind::Int(index), .. }, stride, .. } => {
                index.checked_mul(i128::from(*stride) * 8).filter(|bits| i64::try_from(*bits).is_ok())
            }
            Step::Index { .. } => None,
        };
        let is_plain = !program[id].is_synthetic && !program[id].is_volatile && !place.is_volatile;
        let offset = place.steps.iter().map(bits).sum::<Option<i128>>()?;
        (is_plain && matches!(program[id].storage, Storage::Local(_)) && program[id].size.is_some())
            .then_some((id, offset, place.ty))
    };
    places.into_iter().filter_map(|place| Some((name(place)?, place))).collect()
}

struct Landings<'a> {
    program: &'a mut Program,
    function: FuncId,
    int: TypeId,
    /// The next free one.
    labels: u32,
    assigned: Vec<(Name, Place)>,
    /// The variables that are alive here.
    scope: Vec<VarId>,
    added: Vec<VarId>,
    flags: Vec<(Name, VarId)>,
}

impl Landings<'_> {
    fn local(&mut self, name: &str, ty: TypeId, loc: Loc) -> VarId {
        let id = ghosts::local(self.program, self.function, name, ty, loc);
        self.added.push(id);
        id
    }

    /// The accesses are atomic, so that they race with no handler and are a barrier where they set the mask.
    fn whole(&self, id: VarId, loc: Loc) -> Place {
        Place { is_atomic: true, ..self.program.whole_variable(id, loc) }
    }

    fn load(&self, id: VarId, loc: Loc) -> Expr {
        let place = self.whole(id, loc);
        Expr { ty: place.scalar.expect("it is an integer"), kind: ExprKind::Load(place.into()), loc }
    }

    fn assign(&self, id: VarId, value: Expr) -> Stmt {
        let loc = value.loc;
        statement(StmtKind::Assign { place: self.whole(id, loc), value, initializes: true }, loc)
    }

    fn expand(&mut self, mut call: Call, loc: Loc, later_arrays: &[VarId]) -> Vec<Stmt> {
        let only_if = |cond, statements| {
            let (then, otherwise) = (Block { statements, ..Block::default() }, Block::default());
            statement(StmtKind::If { cond, then, otherwise }, loc)
        };
        let (marker, label) = (self.local(JUMP_MARKER, self.int, loc), LabelId(self.labels));
        self.labels += 1;
        let kind = ExprKind::Address(self.whole(marker, loc).into());
        let (address, ty) = (Expr { kind, ty: self.program.target.pointer(), loc }, call.arguments[0].ty);
        call.arguments.insert(1, Argument { value: Operand::Scalar(address), ty });
        self.make_room(ty);
        let mut direct = vec![self.assign(marker, ghosts::int(self.program, 0, loc))];
        let mut landing = Vec::from(
            [StmtKind::Label(label), StmtKind::Evaluate(self.load(marker, loc))].map(|own| statement(own, loc)),
        );
        for (name, place) in self.assigned.clone() {
            if self.scope.contains(&name.0) {
                let flag = self.local("<changed>", self.int, loc);
                self.flags.push((name, flag));
                direct.push(self.assign(flag, ghosts::int(self.program, 0, loc)));
                let (left, right) = (self.load(flag, loc), ghosts::int(self.program, 0, loc));
                let is_changed = Cond::Test { op: Comparison::Ne, left, right, site: SiteId(0), loc };
                landing.push(only_if(is_changed, vec![statement(StmtKind::Forget(place), loc)]));
            }
        }
        for &variable in later_arrays {
            let size = Expr::literal(0, Scalar::Int(self.program.target.size()), loc);
            landing.push(statement(StmtKind::Allocate { variable, size }, loc));
        }
        if let Some(place) = call.result.clone() {
            landing.push(statement(StmtKind::Assign { place, value: self.load(marker, loc), initializes: true }, loc));
        }
        if let Some(mask) = self.saved_mask(&call) {
            let saved = self.local("<mask>", self.program[mask].ty, loc);
            direct.push(self.assign(saved, self.load(mask, loc)));
            landing.push(self.assign(mask, self.load(saved, loc)));
        }
        // A handler may jump as soon as the buffer is filled.
        direct.push(statement(StmtKind::Call(call.into()), loc));
        direct.push(only_if(Cond::Constant(false), landing));
        direct
    }

    /// The `setjmp` of avr-libc saves `SREG`, and its `longjmp` puts that back.
    fn saved_mask(&self, call: &Call) -> Option<VarId> {
        let is_of_library = matches!(call.callee, Callee::Direct(callee) if self.program[callee].name == "setjmp");
        let index = self.program.variables.iter().position(|variable| variable.name == INTERRUPT_MASK)?;
        (is_of_library && self.program.target.library == CLibrary::AvrLibc).then_some(VarId(index as u32))
    }

    /// A buffer that is a struct of bytes gets a member for the address, which handlers would else be shown in pieces.
    fn make_room(&mut self, pointer: TypeId) {
        let TypeKind::Pointer { pointee, .. } = self.program[pointer].kind else { return };
        let is_bytes = self.program[pointee].align == 1 && self.program[pointee].size >= self.program[pointer].size;
        if let (TypeKind::Record(record), true) = (&mut self.program.types[pointee.index()].kind, is_bytes) {
            let name = String::new();
            record.fields = vec![Field { name, bit_offset: 0, ty: pointer, is_volatile: false, is_const: false }];
        }
    }

    fn in_scope(&mut self, block: &mut Block, after: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        self.scope.extend(&block.variables);
        splice(block, |own| {
            if let StmtKind::Allocate { variable, .. } = own.kind {
                self.scope.iter_mut().filter(|known| **known == variable).for_each(|known| *known = ALLOCATED);
            }
            let Some(call) = as_setjmp(self.program, own).cloned() else {
                own.rewrite_parts(self);
                return None;
            };
            let is_later_array = |id: &VarId| *id != ALLOCATED && self.program[*id].size.is_none();
            let later_arrays: Vec<VarId> = self.scope.iter().copied().filter(is_later_array).collect();
            Some(self.expand(call, own.loc, &later_arrays))
        });
        after(self);
        self.scope.truncate(outer);
    }
}

/// In the scope, it stands for a variable-length array whose declaration has been passed. A jump back ends the others.
const ALLOCATED: VarId = VarId(u32::MAX);

impl Rewrite for Landings<'_> {
    fn block(&mut self, block: &mut Block) {
        self.in_scope(block, |_| {});
    }

    fn cond(&mut self, cond: &mut Cond) {
        match cond {
            Cond::After(block, inner) => self.in_scope(block, |this| this.cond(inner)),
            _ => cond.rewrite_parts(self),
        }
    }
}

/// Sets the flags of a place after each statement that writes it.
struct Flagging<'a>(&'a Landings<'a>);

impl Rewrite for Flagging<'_> {
    fn block(&mut self, block: &mut Block) {
        block.rewrite_parts(self);
        splice(block, |own| {
            let written = written_locals(self.0.program, own);
            let flags = self.0.flags.iter().filter(|flag| written.iter().any(|place| place.0 == flag.0));
            let set: Vec<Stmt> =
                flags.map(|flag| self.0.assign(flag.1, ghosts::int(self.0.program, 1, own.loc))).collect();
            (!set.is_empty()).then(|| [own.clone()].into_iter().chain(set).collect())
        });
    }
}
