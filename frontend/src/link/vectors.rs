//! Vector tables: which functions the processor may call, and which of them the mask does not hold off.
//!
//! It runs before unused variables are removed, since no code names a table that the linker script places.

use std::collections::BTreeMap;

use hashbrown::HashSet;
use sextant_ir::{
    Callee, Expr, ExprKind, Family, FuncId, Initializer, Listing, Place, Program, Root, Step, StmtKind, Storage,
    TypeKind, VarId,
};

/// The functions in an object, by their distance from its start in pointers. A slot that varies is `None`.
type Slots = Vec<(Option<u64>, FuncId)>;

/// What the text says of the addresses of functions.
#[derive(Default)]
struct Addresses {
    tables: BTreeMap<VarId, Slots>,
    taken: HashSet<FuncId>,
    /// The variables that are read or pointed at.
    used: HashSet<VarId>,
}

fn functions_in(value: &Expr) -> Vec<FuncId> {
    let mut found = Vec::new();
    value.walk(&mut |part| found.extend(if let ExprKind::Function(id) = part.kind { Some(id) } else { None }));
    found
}

fn bit_offset(place: &Place) -> Option<u64> {
    place.steps.iter().try_fold(0u64, |sum, step| match step {
        Step::Field { bit_offset, .. } => sum.checked_add(*bit_offset),
        Step::Index { index: Expr { kind: ExprKind::Int(index), .. }, stride, .. } => {
            sum.checked_add(index.checked_mul(i128::from(*stride) * 8)?.try_into().ok()?)
        }
        Step::Index { .. } => None,
    })
}

impl Addresses {
    fn of(program: &Program) -> Addresses {
        let (mut all, width) = (Addresses::default(), u64::from(program.target.pointer_bits));
        for (id, variable) in (0..).map(VarId).zip(&program.variables) {
            let Storage::Static(initializers) = &variable.storage else { continue };
            for initializer in initializers {
                if let Initializer::Scalar { bit_offset, value } = initializer {
                    all.store(id, Some(bit_offset / width), value);
                    value.walk(&mut |part| all.note(part));
                }
            }
        }
        for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
            body.block.walk(&mut |statement| {
                statement.walk_exprs(&mut |part| all.note(part));
                match &statement.kind {
                    StmtKind::Assign { place: place @ Place { root: Root::Variable(id), .. }, value, .. }
                        if is_named_as_table(program, *id) =>
                    {
                        all.store(*id, bit_offset(place).map(|offset| offset / width), value);
                    }
                    StmtKind::Copy { from: Place { root: Root::Variable(id), .. }, .. } => drop(all.used.insert(*id)),
                    _ => {}
                }
            });
        }
        all
    }

    fn store(&mut self, table: VarId, slot: Option<u64>, value: &Expr) {
        functions_in(value).into_iter().for_each(|id| self.tables.entry(table).or_default().push((slot, id)));
    }

    fn note(&mut self, part: &Expr) {
        match &part.kind {
            ExprKind::Function(id) => drop(self.taken.insert(*id)),
            ExprKind::Load(place) | ExprKind::Address(place) => {
                self.used.extend(if let Root::Variable(id) = place.root { Some(id) } else { None });
            }
            _ => {}
        }
    }
}

fn is_named_as_table(program: &Program, id: VarId) -> bool {
    !matches!(program[id].storage, Storage::Local(_)) && program[id].name.to_lowercase().contains("vect")
}

/// Whether a function is where a program starts: it is named so, or its direct calls lead to `main`.
fn is_start(program: &Program, function: FuncId) -> bool {
    let (name, mut pending, mut seen) = (program[function].name.to_lowercase(), vec![function], HashSet::new());
    while let Some(next) = pending.pop() {
        if matches!(program[next].name.trim_start_matches('_'), "main" | "start") {
            return true;
        }
        let Some(body) = program[next].body.as_ref().filter(|_| seen.insert(next)) else { continue };
        body.block.walk(&mut |statement| {
            if let StmtKind::Call(call) = &statement.kind
                && let Callee::Direct(callee) = call.callee
            {
                pending.push(callee);
            }
        });
    }
    name.contains("reset") && (name.contains("handler") || name.contains("isr") || name.contains("vect"))
}

/// Whether an object is laid out as the first sixteen words of a Cortex-M's table: the reset, the NMI and the hard fault
/// come after the stack pointer, and the words that every such core reserves hold no function.
fn has_system_slots(program: &Program, table: VarId, at: impl Fn(u64) -> Option<FuncId>) -> bool {
    program[table].size >= Some(16 * 4)
        && (1..=3).all(|slot| at(slot).is_some_and(|function| is_plain(program, function)))
        && (8..=10).all(|slot| at(slot).is_none())
        && (11..16).any(|slot| at(slot).is_some())
}

fn is_plain(program: &Program, function: FuncId) -> bool {
    let signature = program.signature(function);
    signature.parameters.is_empty() && program[signature.result].kind == TypeKind::Void
}

/// Gives each function its [`Listing`], and marks the NMI and the hard fault by their slots.
pub fn mark_vectors(program: &mut Program) {
    let (Addresses { tables, taken, used }, family) = (Addresses::of(program), program.target.family());
    taken.into_iter().for_each(|id| program.functions[id.index()].vector.listing = Listing::Elsewhere);
    let mut exceptions = BTreeMap::<FuncId, Vec<Option<u16>>>::new();
    for (table, slots) in tables {
        let at = |slot| slots.iter().find(|own| own.0 == Some(slot)).map(|own| own.1);
        let (is_named, is_unused) = (is_named_as_table(program, table), !used.contains(&table));
        // The first word is the stack pointer, unless the linker script adds that. Some declare it as a function.
        let has_stack = at(0).is_none_or(|first| program[first].body.is_none());
        let reset = u64::from(has_stack);
        let starts = at(reset).is_some_and(|function| is_start(program, function))
            || family == Family::CortexM && has_stack && has_system_slots(program, table, at);
        let is_table = is_named || is_unused && family != Family::Other || starts && has_stack;
        if !is_table {
            continue;
        }
        let has_fixed_slots = (has_stack || starts) && matches!(family, Family::CortexM | Family::Arm | Family::Other);
        for &(slot, id) in &slots {
            let listing = match slot {
                Some(slot) if slot < reset => continue,
                Some(slot) if slot == reset && (starts || has_fixed_slots && is_named) => Listing::Reset,
                _ if program.constructors.contains(&id) || program.destructors.contains(&id) => continue,
                _ if is_plain(program, id) || starts || program[id].interrupt.is_some() => Listing::Handler,
                _ => continue,
            };
            // A table that starts with the reset vector lacks only the stack pointer. Any other may be a part of one.
            let is_whole = has_fixed_slots
                && family == Family::CortexM
                && (starts || program[table].size >= Some(16 * 4) && (8..=10).all(|slot| at(slot).is_none()));
            let exception = slot.filter(|_| is_whole).and_then(|slot| u16::try_from(slot + 1 - reset).ok());
            exceptions.entry(id).or_default().push(exception.filter(|own| (4..512).contains(own)));
            let vector = &mut program.functions[id.index()].vector;
            vector.listing = vector.listing.max(listing);
            vector.is_non_maskable |=
                has_fixed_slots && slot.is_some_and(|slot| slot == reset + 1 || slot == reset + 2);
        }
    }
    for (id, slots) in exceptions {
        program.functions[id.index()].vector.exception = slots[0].filter(|_| slots.iter().all(|own| *own == slots[0]));
    }
}
