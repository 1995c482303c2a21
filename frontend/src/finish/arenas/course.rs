//! What one call of an allocator does with its cursor: it hands out an address at or past it, and moves it past that.
//!
//! The function is evaluated on symbols, along the one path that writes the cursor.

use hashbrown::HashMap;
use sextant_ir::{
    BinaryOp, Block, Callee, Cond, Conflict, Expr, ExprKind, FuncId, Operand, Place, Program, Rewrite, Root, Scalar,
    SiteId, Step, Stmt, StmtKind, Storage, VarId,
};

use crate::finish::ghosts::{self, Addressed};

const MAX_ALIGNMENT: i128 = 256;

pub struct Course {
    /// The array, if the cursor is an index.
    pub arena: Option<VarId>,
    /// The statement before which the object begins to be one, and that which moves the cursor past it.
    pub take: SiteId,
    pub bump: SiteId,
    /// At the take: its address, and its size as it was asked for and as it is rounded.
    pub address: Expr,
    pub sizes: [Expr; 2],
    /// The locals that hold the address there, and the other expressions that give it from there on.
    pub holders: Vec<VarId>,
    pub uses: Vec<(SiteId, Expr)>,
}

/// Each start has a number, and is at or past where the cursor is on entry.
#[derive(Clone, PartialEq)]
enum Symbol {
    /// An index, or an address if the cursor is one.
    Start(u32),
    /// The address of the arena's element at such an index.
    Element(u32),
    /// A start and at least some bytes more, which the statement at a site has read.
    End(u32, Box<Expr>, SiteId),
}

#[derive(Clone)]
struct Path {
    symbols: HashMap<VarId, Symbol>,
    is_taken: bool,
    is_bumped: bool,
    has_ended: bool,
}

struct Walk<'p> {
    program: &'p Program,
    addressed: &'p Addressed,
    cursor: VarId,
    site: SiteId,
    starts: u32,
    arena: Option<VarId>,
    /// With the start that each is about.
    take: Option<(u32, SiteId, Expr, Vec<VarId>)>,
    bump: Option<(u32, SiteId, Expr, SiteId)>,
    uses: Vec<(SiteId, Expr)>,
}

impl Course {
    pub fn of(program: &Program, addressed: &Addressed, cursor: VarId, function: FuncId) -> Option<Course> {
        let body = &program[function].body.as_ref()?.block;
        let (site, starts, arena, take, bump, uses) = Default::default();
        let mut walk = Walk { program, addressed, cursor, site, starts, arena, take, bump, uses };
        let symbols = [(cursor, Symbol::Start(0))].into();
        let mut path = Path { symbols, is_taken: false, is_bumped: false, has_ended: false };
        body.labels.is_empty().then(|| walk.block(body, &mut path))??;
        let ((start, take, address, holders), (moved, bump, amount, read)) = (walk.take.take()?, walk.bump.take()?);
        let sizes = walk.sizes(body, amount, take.min(read))?;
        let fits = |arena: VarId| {
            let most = program.scalar(program[cursor].ty).and_then(Scalar::as_int).map(|ty| ty.max());
            Some(i128::from(program[arena].size?) <= most?)
        };
        (start == moved && walk.arena.map_or(Some(true), fits)?).then_some(())?;
        Some(Course { arena: walk.arena, take, bump, address, sizes, holders, uses: walk.uses })
    }
}

struct Folding;

impl Rewrite for Folding {
    fn expr(&mut self, expr: &mut Expr) {
        expr.rewrite_parts(self);
        expr.fold();
    }
}

fn constant(expr: &Expr) -> Option<i128> {
    let mut expr = expr.clone();
    Folding.expr(&mut expr);
    if let ExprKind::Int(value) = expr.kind { Some(value) } else { None }
}

/// Without the casts to at least this many bits.
fn bare(mut expr: &Expr, bits: impl Fn(&Expr) -> u8) -> &Expr {
    while let ExprKind::Cast { operand, .. } = &expr.kind
        && operand.ty.as_int().is_some()
        && expr.ty.bits() >= bits(operand)
    {
        expr = operand;
    }
    expr
}

fn unwidened(expr: &Expr) -> &Expr {
    bare(expr, |operand| operand.ty.bits())
}

/// What an expression rounds up to a multiple of a constant, in any of the usual ways.
fn rounded_up(expr: &Expr) -> Option<&Expr> {
    fn binary(expr: &Expr, wanted: BinaryOp) -> Option<(&Expr, i128)> {
        let ExprKind::Binary(op, left, right) = &unwidened(expr).kind else { return None };
        (*op == wanted).then_some((&**left, constant(right)?))
    }
    fn raised(expr: &Expr) -> (&Expr, i128) {
        let step = binary(expr, BinaryOp::Add).or_else(|| binary(expr, BinaryOp::Sub).map(|own| (own.0, -own.1)));
        step.map_or((expr, 0), |(inner, by)| (raised(inner).0, raised(inner).1.saturating_add(by)))
    }
    let by_mask = || {
        let (sum, mask) = binary(expr, BinaryOp::And)?;
        let cleared = sextant_ir::IntType::unsigned(unwidened(expr).ty.bits().min(64)).wrap(!mask);
        Some((sum, cleared + 1))
    };
    let by_steps = |up, down, step: fn(i128) -> i128| {
        let (quotient, factor) = binary(expr, up)?;
        binary(quotient, down).filter(|own| own.1 == factor).map(|own| (own.0, step(factor)))
    };
    let (sum, multiple) = by_mask()
        .or_else(|| by_steps(BinaryOp::Mul, BinaryOp::Div, |factor| factor))
        .or_else(|| by_steps(BinaryOp::Shl, BinaryOp::Shr, |count| 1 << count.clamp(0, 64)))?;
    let (inner, by) = raised(sum);
    ((1..=MAX_ALIGNMENT).contains(&multiple) && by == multiple - 1).then_some(inner)
}

impl Walk<'_> {
    fn is_own(&self, variable: VarId) -> bool {
        matches!(self.program[variable].storage, Storage::Local(_)) && !self.addressed.variables.contains(&variable)
    }

    fn fresh(&mut self) -> Symbol {
        self.starts += 1;
        Symbol::Start(self.starts)
    }

    fn symbol(&mut self, expr: &Expr, path: &Path) -> Option<Symbol> {
        let width = self.program.scalar(self.program[self.cursor].ty)?.bits();
        let expr = bare(expr, |_| width);
        if let Some(inner) = rounded_up(expr) {
            return match self.symbol(inner, path)? {
                Symbol::Start(_) => Some(self.fresh()),
                Symbol::Element(_) => None,
                end => Some(end),
            };
        }
        match &expr.kind {
            ExprKind::Load(place) => path.symbols.get(&place.as_variable()?).cloned(),
            ExprKind::Binary(BinaryOp::Add, left, right)
            | ExprKind::Offset { pointer: left, index: right, stride: 1 } => {
                [(left, right), (right, left)].into_iter().find_map(|(own, other)| self.sum(own, other, path))
            }
            ExprKind::Address(place) => match (&place.root, place.steps.as_slice()) {
                (Root::Variable(arena), [Step::Index { index, stride: 1, .. }]) => self.element(*arena, index, path),
                (Root::Deref { pointer, .. }, [Step::Index { index, stride: 1, .. }]) => {
                    self.sum(pointer, index, path).or_else(|| self.sum(index, pointer, path))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn sum(&mut self, own: &Expr, other: &Expr, path: &Path) -> Option<Symbol> {
        let is_first = |step: &Step| matches!(step, Step::Index { index, .. } if constant(index) == Some(0));
        match &bare(other, |_| self.program.target.pointer_bits).kind {
            ExprKind::Address(place) if place.steps.iter().all(is_first) => {
                self.element(ghosts::root(place)?, own, path)
            }
            _ => match self.symbol(own, path)? {
                Symbol::Start(start) => Some(Symbol::End(start, other.clone().into(), self.site)),
                _ => None,
            },
        }
    }

    fn element(&mut self, arena: VarId, index: &Expr, path: &Path) -> Option<Symbol> {
        let Symbol::Start(start) = self.symbol(index, path)? else { return None };
        let is_static = !matches!(self.program[arena].storage, Storage::Local(_));
        (is_static && *self.arena.get_or_insert(arena) == arena).then_some(Symbol::Element(start))
    }

    /// The start that a pointer is the address of.
    fn address(&mut self, expr: &Expr, path: &Path) -> Option<u32> {
        match self.symbol(expr, path).filter(|_| expr.ty == self.program.target.pointer())? {
            Symbol::Start(start) | Symbol::Element(start) => Some(start),
            Symbol::End(..) => None,
        }
    }

    fn block(&mut self, block: &Block, path: &mut Path) -> Option<()> {
        block
            .statements
            .iter()
            .try_for_each(|own| if path.has_ended { self.opaque(own, path) } else { self.statement(own, path) })
    }

    fn statement(&mut self, statement: &Stmt, path: &mut Path) -> Option<()> {
        self.site = statement.site;
        match &statement.kind {
            StmtKind::Block(block) => self.block(block, path),
            StmtKind::Unordered(parts) => {
                let is_free = parts.iter().all(|part| part.conflict == Conflict::None);
                (is_free || !self.may_change_cursor(statement)).then_some(())?;
                parts.iter().try_for_each(|part| self.block(&part.block, path))
            }
            StmtKind::Assign { place, value, .. } => self.assignment(place, value, path),
            StmtKind::Call(call) => {
                for argument in &call.arguments {
                    if let Operand::Scalar(value) = &argument.value {
                        self.hand_out(value, path);
                    }
                }
                self.opaque(statement, path)?;
                path.has_ended = matches!(call.callee, Callee::Direct(callee) if self.program[callee].never_returns);
                Some(())
            }
            StmtKind::Return => {
                path.has_ended = true;
                (path.is_bumped || !path.is_taken).then_some(())
            }
            StmtKind::If { cond, then, otherwise } => self.branches(cond, [then, otherwise], path),
            _ => self.opaque(statement, path),
        }
    }

    fn assignment(&mut self, place: &Place, value: &Expr, path: &mut Path) -> Option<()> {
        let symbol = self.symbol(value, path);
        match place.as_variable() {
            Some(variable) if variable == self.cursor => {
                (!path.is_bumped).then_some(())?;
                match symbol.clone()? {
                    Symbol::Start(_) if !path.is_taken => {}
                    Symbol::End(start, amount, read) if self.bump.is_none() => {
                        (self.bump, path.is_bumped) = (Some((start, self.site, *amount, read)), true);
                        if let Some(&holder) = self.holders(start, path).first() {
                            self.hand_out(&ghosts::load(self.program, holder, place.loc), path);
                        }
                    }
                    _ => return None,
                }
                path.symbols.extend(symbol.map(|symbol| (variable, symbol)));
            }
            Some(variable) if self.is_own(variable) => {
                // Once the cursor has moved, nothing more is done with the address than to hand it out.
                let is_out = (path.is_bumped || path.is_taken) && self.hand_out(value, path);
                match symbol.filter(|_| !is_out) {
                    Some(symbol) => path.symbols.insert(variable, symbol),
                    None => path.symbols.remove(&variable),
                };
            }
            _ => _ = self.hand_out(value, path),
        }
        Some(())
    }

    fn holders(&self, start: u32, path: &Path) -> Vec<VarId> {
        let holds = |(&variable, symbol): (&VarId, &Symbol)| {
            let is_pointer = self.program.scalar(self.program[variable].ty) == Some(self.program.target.pointer());
            let is_address = matches!(symbol, Symbol::Start(own) | Symbol::Element(own) if *own == start);
            (variable != self.cursor && is_pointer && is_address).then_some(variable)
        };
        let mut all: Vec<VarId> = path.symbols.iter().filter_map(holds).collect();
        all.sort_unstable();
        all
    }

    /// Notes a use of a value that is no part of the allocator's own arithmetic, and says whether it is the address.
    fn hand_out(&mut self, value: &Expr, path: &mut Path) -> bool {
        let Some(start) = self.address(value, path) else { return false };
        if self.take.is_none() {
            (self.take, path.is_taken) = (Some((start, self.site, value.clone(), self.holders(start, path))), true);
        }
        let is_block = path.is_taken && self.take.as_ref().is_some_and(|take| take.0 == start);
        if is_block && self.bump.as_ref().is_none_or(|bump| bump.1 != self.site) {
            self.uses.push((self.site, value.clone()));
        }
        is_block
    }

    fn branches(&mut self, cond: &Cond, blocks: [&Block; 2], path: &mut Path) -> Option<()> {
        let mut inner = Vec::new();
        cond.walk_blocks(&mut |block| inner.extend(&block.statements));
        inner.into_iter().try_for_each(|own| self.opaque(own, path))?;
        (path.is_bumped || !path.is_taken).then_some(())?;
        let (before, mut other) = (path.clone(), path.clone());
        self.block(blocks[0], path)?;
        self.block(blocks[1], &mut other)?;
        if path.has_ended {
            std::mem::swap(path, &mut other);
        }
        [&*path, &other].iter().all(|own| own.is_bumped || !own.is_taken).then_some(())?;
        if !other.has_ended {
            // A run that has taken nothing must not go on with the address.
            let holders = self.take.as_ref().filter(|_| !before.is_taken).map_or(&[][..], |take| &take.3);
            let keeps = |own: &Path| !own.is_taken && holders.iter().any(|holder| own.symbols.contains_key(holder));
            (!keeps(path) && !keeps(&other)).then_some(())?;
            path.symbols.retain(|variable, symbol| other.symbols.get(variable) == Some(symbol));
            (path.is_taken, path.is_bumped) = (path.is_taken && other.is_taken, path.is_bumped || other.is_bumped);
        }
        Some(())
    }

    /// A call of the program's own may come back to an allocator.
    fn may_change_cursor(&self, statement: &Stmt) -> bool {
        let mut may = false;
        statement.walk(&mut |own| {
            own.walk_places(&mut |place| may |= ghosts::root(place) == Some(self.cursor));
            if let StmtKind::Call(call) = &own.kind {
                may |= !matches!(call.callee, Callee::Direct(callee) if self.program[callee].body.is_none() && !self.program[callee].never_returns);
            }
        });
        may
    }

    /// A statement that is not followed. It must not write the cursor, nor come between the take and the bump.
    fn opaque(&mut self, statement: &Stmt, path: &mut Path) -> Option<()> {
        let (mut written, mut may_leave) = (Vec::new(), false);
        statement.walk(&mut |own| {
            own.walk_places(&mut |place| written.extend(ghosts::root(place)));
            may_leave |= own.kind == StmtKind::Return;
        });
        let may_allocate = self.may_change_cursor(statement) && !path.is_bumped;
        (!written.contains(&self.cursor) && !(path.is_taken && !path.is_bumped && (may_allocate || may_leave)))
            .then_some(())?;
        path.symbols.retain(|variable, _| !may_allocate && !written.contains(variable));
        if may_allocate {
            path.symbols.insert(self.cursor, self.fresh());
        }
        Some(())
    }

    /// The size that was asked for and the amount that the cursor moves by, as expressions that have their values from
    /// a site on.
    fn sizes(&self, body: &Block, amount: Expr, from: SiteId) -> Option<[Expr; 2]> {
        let mut writes: Vec<(VarId, &Stmt)> = Vec::new();
        body.walk(&mut |own| own.walk_places(&mut |place| writes.extend(ghosts::root(place).map(|id| (id, own)))));
        let is_steady = |expr: &Expr, from: SiteId| {
            let is_kept = |id: VarId| self.is_own(id) && writes.iter().all(|own| own.0 != id || own.1.site < from);
            !expr.loads_any(|place| !place.as_variable().is_some_and(is_kept))
        };
        // A local that is set once stands for its value.
        let value_of = |expr: &Expr| {
            let mut own =
                writes.iter().filter(|own| Some(own.0) == ghosts::loaded(unwidened(expr)) && self.is_own(own.0));
            let (only, None) = (own.next()?.1, own.next()) else { return None };
            let is_declared = matches!(only.kind, StmtKind::Assign { initializes: true, .. });
            let StmtKind::Assign { value, .. } = &only.kind else { return None };
            (is_declared && is_steady(value, only.site.min(from))).then(|| value.clone())
        };
        let rounded = value_of(&amount).unwrap_or(amount);
        let size = unwidened(rounded_up(&rounded).unwrap_or(&rounded)).clone();
        let is_unsigned = constant(&size).map_or(size.ty.as_int().is_some_and(|ty| !ty.signed), |value| value > 0);
        // An amount that is rounded down is less than what was asked for.
        let mut is_cut = false;
        size.walk(&mut |part| {
            use BinaryOp::{And, Div, Rem, Shr, Sub};
            is_cut |=
                matches!(part.kind, ExprKind::Binary(And | Div | Rem | Shr | Sub, ..)) && constant(part).is_none();
        });
        (is_unsigned && !is_cut && is_steady(&rounded, from)).then_some([size, rounded])
    }
}
