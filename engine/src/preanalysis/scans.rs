//! The statements that fetch a byte into a variable which is tested later, as a scanner does, or that hand
//! one to a function or a table.
//!
//! The runs that fetch the end of a string are kept apart from the others while the variable is in use, so that a
//! later test of it, whatever was done to it meanwhile, tells whether the cursor has reached the end.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{
    Body, Call, Callee, Expr, ExprKind, Operand, Place, Program, Scalar, SiteId, Step, Stmt, StmtKind, Storage, VarId,
};

use super::{as_variable, without_casts};

#[derive(Clone, Copy, Debug)]
pub struct Scan {
    pub site: SiteId,
    /// The runs stay apart within the sites `from..=until`.
    pub from: SiteId,
    pub until: SiteId,
    /// Whether they do so at the head of a loop too.
    pub is_carried: bool,
}

/// The byte that an expression fetches from an array or through a pointer.
pub fn fetched(value: &Expr) -> Option<&Place> {
    let inner = without_casts(value);
    let ExprKind::Load(place) = &inner.kind else { return None };
    let is_byte = matches!(inner.ty, Scalar::Int(int) if int.bits == 8);
    (is_byte && place.as_variable().is_none() && !place.is_volatile && place.unit.is_none()).then_some(place)
}

/// A byte that is fetched for a function of the program, which gives something back.
#[inline]
pub fn handed<'c>(program: &Program, call: &'c Call) -> Option<&'c Place> {
    let has_body = !matches!(call.callee, Callee::Direct(callee) if program[callee].body.is_none());
    call.arguments.iter().filter(|_| has_body && call.result.is_some()).find_map(|argument| match &argument.value {
        Operand::Scalar(value) => fetched(value).filter(|place| is_cursor(place)),
        Operand::Aggregate(_) => None,
    })
}

/// A byte that an operand computes with or looks up. One that it only converts needs no split.
pub fn used(operand: &Expr) -> Option<&Place> {
    let (whole, mut found) = (without_casts(operand), None);
    whole.walk(&mut |part| {
        found = found.or(fetched(part).filter(|place| !std::ptr::eq(part, whole) && is_cursor(place)))
    });
    found
}

/// Whether a place is reached by a pointer or an index, and is no member.
fn is_cursor(place: &Place) -> bool {
    !matches!(place.steps.last(), Some(Step::Field { .. }))
}

/// In the order of their sites.
pub fn find(program: &Program, body: &Body) -> Vec<Scan> {
    let (mut fetches, mut tested, mut last_uses) = (Vec::new(), HashSet::new(), HashMap::<VarId, SiteId>::new());
    let (mut loops, mut loops_call) = (Vec::new(), false);
    body.block.walk(&mut |statement| {
        let is_test = matches!(statement.kind, StmtKind::If { .. } | StmtKind::Loop(_) | StmtKind::Switch(_));
        statement.walk_exprs(&mut |expr| {
            tested.extend(as_variable(expr).filter(|_| is_test));
            last_uses.extend(as_variable(expr).map(|variable| (variable, statement.site)));
        });
        match &statement.kind {
            StmtKind::Assign { place, value, .. } if fetched(value).is_some() => {
                let is_local = |&own: &VarId| matches!(program[own].storage, Storage::Local(_));
                fetches.extend(place.as_variable().filter(is_local).map(|variable| (statement.site, variable)));
            }
            StmtKind::Loop(_) => {
                statement.walk(&mut |inner| loops_call |= matches!(inner.kind, StmtKind::Call(_)));
                loops.push(statement.site..=last_site(statement));
            }
            _ => {}
        }
    });
    let scan = |(site, variable): (SiteId, VarId)| {
        let last = site.max(*last_uses.get(&variable).filter(|_| tested.contains(&variable))?);
        // A loop that calls may be divided into components, which need one state at its head.
        let is_carried = !loops_call;
        let around = loops.iter().filter(|sites| is_carried && sites.contains(&last));
        let until = around.map(|sites| *sites.end()).max().unwrap_or(last);
        Some(Scan {
            site,
            from: if is_carried { body.first_site } else { site },
            until: SiteId(until.0 + 1),
            is_carried,
        })
    };
    let mut scans: Vec<Scan> = fetches.into_iter().filter_map(scan).collect();
    scans.sort_by_key(|scan| scan.site);
    scans
}

fn last_site(statement: &Stmt) -> SiteId {
    let mut last = statement.site;
    statement.walk(&mut |inner| last = last.max(inner.site));
    last
}
