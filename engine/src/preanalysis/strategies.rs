//! Where to partition traces: the variables whose values should keep runs apart, and for how long.
//!
//! - The index of a table look-up, from the search for it to the last statement that combines what it selects.
//! - A divisor that branches have chosen, by its sign, up to the division.
//! - A mask that selects an address, by its value.
//! - The status that a function returns beside writing through its arguments, by its sign.
//! - What a bump allocator returns, by whether it is null.

use hashbrown::HashSet;
use sextant_ir::ghosts::TAKE;
use sextant_ir::{
    BinaryOp, Body, Callee, Expr, ExprKind, Operand, Place, Program, Root, Scalar, SiteId, Step, Stmt, StmtKind,
    TypeKind, VarId,
};

use super::{as_variable, is_constant};

/// A look-up ends when this many statements in a row have not used it.
const GAP: usize = 6;
/// A variable is followed for no more than this many statements from where it was set.
const REACH: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tracked {
    pub variable: VarId,
    /// The runs stay apart within the sites `from..=until`.
    pub from: SiteId,
    pub until: SiteId,
    /// Where the variable is split into its values, if it has several by then.
    pub split: Option<SiteId>,
    pub is_by_sign: bool,
}

/// One statement, in the order of the text.
struct Line<'p> {
    statement: &'p Stmt,
    /// The greatest site of the statement and of its own tests.
    last: SiteId,
    /// The loops around it, innermost last, as indexes of lines.
    loops: Vec<usize>,
    is_conditional: bool,
}

fn flatten<'p>(statement: &'p Stmt, loops: &mut Vec<usize>, is_conditional: bool, lines: &mut Vec<Line<'p>>) {
    let (index, mut last) = (lines.len(), statement.site);
    statement.walk_conds(&mut |cond| {
        cond.walk_tests(&mut |test| {
            if let (sextant_ir::Cond::Test { site, .. }, false) = (test, matches!(statement.kind, StmtKind::Loop(_))) {
                last = last.max(*site);
            }
        });
    });
    let is_loop = matches!(statement.kind, StmtKind::Loop(_));
    loops.extend(is_loop.then_some(index));
    lines.push(Line { statement, last, loops: loops.clone(), is_conditional });
    let is_conditional = is_conditional || !matches!(statement.kind, StmtKind::Block(_));
    statement.walk_blocks(&mut |block| {
        block.statements.iter().for_each(|inner| flatten(inner, loops, is_conditional, lines))
    });
    loops.truncate(loops.len() - usize::from(is_loop));
}

fn assigned(statement: &Stmt) -> Option<VarId> {
    match &statement.kind {
        StmtKind::Assign { place, .. } => place.as_variable(),
        StmtKind::Call(call) => call.result.as_ref()?.as_variable(),
        _ => None,
    }
}

fn reads(expr: &Expr, variables: &HashSet<VarId>) -> bool {
    let mut found = false;
    expr.walk(&mut |inner| found |= as_variable(inner).is_some_and(|variable| variables.contains(&variable)));
    found
}

/// Whether the element that a place names depends on one of the variables.
fn is_selected(place: &Place, indexes: &HashSet<VarId>) -> bool {
    matches!(&place.root, Root::Deref { pointer, .. } if reads(pointer, indexes))
        || place.steps.iter().any(|step| matches!(step, Step::Index { index, .. } if reads(index, indexes)))
}

/// What depends on an index: further indexes, and the values that they have selected.
struct Taint {
    indexes: HashSet<VarId>,
    values: HashSet<VarId>,
}

impl Taint {
    fn is_selection(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Load(place) if is_selected(place, &self.indexes))
    }

    fn count(&self, expr: &Expr) -> usize {
        let mut count = 0;
        expr.walk(&mut |inner| {
            let is_value = matches!(&inner.kind, ExprKind::Load(place) if matches!(place.root, Root::Variable(v) if self.values.contains(&v)));
            count += usize::from(is_value || self.is_selection(inner));
        });
        count
    }
}

struct Finder<'p> {
    program: &'p Program,
    body: &'p Body,
    lines: Vec<Line<'p>>,
    found: Vec<Tracked>,
}

impl Finder<'_> {
    fn end_of(&self, index: usize) -> usize {
        index + self.lines[index + 1..].iter().take_while(|line| line.loops.contains(&index)).count()
    }

    /// Follows an integer or a pointer from the line that sets it.
    fn look_up(&mut self, start: usize, variable: VarId) {
        let mut taint = Taint { indexes: [variable].into(), values: HashSet::new() };
        // A search is a loop that sets the variable and tests what it, or another of the loop's variables, selects.
        let search = self.lines[start]
            .loops
            .last()
            .map(|&head| (head, self.end_of(head)))
            .filter(|&(head, end)| end - head < REACH);
        let mut moving: Vec<VarId> = search
            .iter()
            .flat_map(|&(head, end)| &self.lines[head..=end])
            .filter_map(|line| assigned(line.statement))
            .collect();
        moving.retain(|&variable| self.is_index_like(variable));
        let moved: HashSet<VarId> = moving.iter().copied().collect();
        let tests_element = |line: &Line| {
            let mut found = false;
            line.statement.walk_exprs(&mut |expr| {
                found |= matches!(&expr.kind, ExprKind::Load(place) if is_selected(place, &moved))
            });
            found && matches!(line.statement.kind, StmtKind::Loop(_) | StmtKind::If { .. })
        };
        let search = search.filter(|&(head, end)| self.lines[head..=end].iter().any(tests_element));
        let (mut selections, mut is_combined, mut split, mut until, mut last_use) = (0, false, None, None, start);
        let first = search.map_or(start + 1, |(head, _)| head);
        for (index, line) in self.lines.iter().enumerate().skip(first).take(REACH) {
            let is_inside = search.is_some_and(|(_, end)| index <= end);
            if !is_inside && (selections > 0 && (index - last_use > GAP || assigned(line.statement) == Some(variable)))
            {
                break;
            }
            // Within the search, only what is computed on the way out counts.
            let is_test = matches!(line.statement.kind, StmtKind::Loop(_) | StmtKind::If { .. });
            if is_inside && is_test {
                continue;
            }
            let (mut selected, mut tainted, mut has_index) = (0, 0, false);
            line.statement.walk_exprs(&mut |expr| {
                selected += usize::from(taint.is_selection(expr));
                has_index |= as_variable(expr).is_some_and(|variable| taint.indexes.contains(&variable));
                if let ExprKind::Binary(BinaryOp::Sub, ..) = expr.kind {
                    is_combined |= taint.count(expr) > 0;
                }
            });
            match &line.statement.kind {
                StmtKind::Assign { value, .. } => tainted = taint.count(value),
                StmtKind::Copy { to, from, .. } if is_selected(from, &taint.indexes) => {
                    selected += 1;
                    taint.values.extend(to.as_variable());
                }
                StmtKind::Call(call) => {
                    let scalars = call.arguments.iter().filter_map(|argument| {
                        if let Operand::Scalar(expr) = &argument.value { Some(expr) } else { None }
                    });
                    tainted = scalars.map(|expr| taint.count(expr)).sum();
                    if tainted >= 2 || search.is_some() && has_index {
                        (is_combined, selected) = (true, selected.max(2));
                    }
                }
                _ => {}
            }
            if let Some(target) = assigned(line.statement) {
                let is_address = self.program.scalar(self.program[target].ty) == Some(self.program.target.pointer());
                if tainted > 0 {
                    taint.values.insert(target);
                } else if has_index && (self.is_index_like(target) || is_address) {
                    taint.indexes.insert(target);
                }
            }
            let is_stored = matches!(&line.statement.kind, StmtKind::Assign { place, value, .. } if matches!(place.root, Root::Deref { .. }) && reads(value, &taint.indexes) && tainted == 0);
            if search.is_some() && (is_stored || self.body.result.is_some_and(|result| taint.indexes.contains(&result)))
            {
                (is_combined, selections, until) = (true, 2, Some(self.body.end_site));
                break;
            }
            if selected > 0 || tainted >= 2 || has_index && selections > 0 && !is_test {
                (selections, until, last_use) = (selections + selected, Some(line.last), index);
                split = split.or(Some(line.statement.site).filter(|_| !is_inside));
            }
        }
        let is_loop_counter = search.is_none()
            && self.lines[start].loops.last().is_some_and(|&head| {
                self.reads_itself(start, variable) && until > Some(self.lines[head].statement.site)
            });
        let Some(until) = until.filter(|_| is_combined && selections >= 2 && !is_loop_counter) else { return };
        let from = self.lines[search.map_or(start, |(head, _)| head)].statement.site;
        self.add(Tracked { variable, from, until, split, is_by_sign: false });
        if let Some((_, end)) = search {
            let inside = self.lines[end].last;
            moving.into_iter().filter(|&other| other != variable).for_each(|other| {
                self.add(Tracked { variable: other, from, until: inside, split: None, is_by_sign: false })
            });
        }
    }

    fn reads_itself(&self, line: usize, variable: VarId) -> bool {
        matches!(&self.lines[line].statement.kind, StmtKind::Assign { value, .. } if reads(value, &[variable].into()))
    }

    fn is_index_like(&self, variable: VarId) -> bool {
        matches!(self.program.scalar(self.program[variable].ty), Some(Scalar::Int(_) | Scalar::Pointer { .. }))
            && !self.program[variable].is_volatile
    }

    /// Follows a variable that a branch sets to the first division by it.
    fn divisor(&mut self, start: usize, variable: VarId) {
        let divides = |line: &&Line| {
            let mut found = false;
            line.statement.walk_exprs(&mut |expr| {
                found |= matches!(&expr.kind, ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor) if as_variable(divisor) == Some(variable));
            });
            found
        };
        if let Some(line) = self.lines[start + 1..].iter().take(GAP * 2).find(divides) {
            self.add(Tracked {
                variable,
                from: self.lines[start].statement.site,
                until: line.last,
                split: None,
                is_by_sign: true,
            });
        }
    }

    /// Splits the masks with which a line picks an address, or picks one of two words that are as wide.
    fn masks(&mut self, index: usize) {
        let (line, mut masks, mut inverted) = (&self.lines[index], Vec::new(), Vec::new());
        let width = self.program.target.pointer_bits;
        let is_address = |expr: &Expr| matches!(&expr.kind, ExprKind::Cast { operand, .. } if matches!(operand.ty, Scalar::Pointer { .. }));
        let mut find = |expr: &Expr| match &expr.kind {
            ExprKind::Binary(BinaryOp::And, left, right) if expr.ty.bits() == width => {
                masks.extend(
                    [(left, right), (right, left)]
                        .iter()
                        .filter_map(|(own, other)| Some((as_variable(own)?, is_address(other)))),
                );
            }
            ExprKind::Unary(sextant_ir::UnaryOp::Complement, operand) => inverted.extend(as_variable(operand)),
            _ => {}
        };
        if let StmtKind::Assign { value, .. } = &line.statement.kind {
            value.walk(&mut find);
        }
        let (from, until) = (line.statement.site, line.last);
        for (variable, _) in
            masks.into_iter().filter(|(mask, is_on_address)| *is_on_address || width > 32 && inverted.contains(mask))
        {
            self.add(Tracked { variable, from, until, split: Some(from), is_by_sign: false });
        }
    }

    fn status(&mut self) {
        let program = self.program;
        let writes_through = |&parameter: &VarId| {
            matches!(program[program[parameter].ty].kind, TypeKind::Pointer { pointee_is_const: false, .. })
        };
        let Some(result) = self
            .body
            .result
            .filter(|&result| program.scalar(program[result].ty).is_some_and(|ty| ty.as_int().is_some()))
        else {
            return;
        };
        let values_of = |variable| {
            self.lines.iter().filter(move |line| assigned(line.statement) == Some(variable)).filter_map(|line| {
                match &line.statement.kind {
                    StmtKind::Assign { value, .. } => Some(value),
                    _ => None,
                }
            })
        };
        let mut statuses: Vec<VarId> = values_of(result)
            .filter_map(as_variable)
            .filter(|&variable| values_of(variable).any(is_constant))
            .collect();
        if self.body.parameters.iter().any(writes_through)
            && (values_of(result).any(is_constant) || !statuses.is_empty())
        {
            statuses.truncate(1);
            for variable in statuses.into_iter().chain([result]) {
                self.add(Tracked {
                    variable,
                    from: self.body.first_site,
                    until: self.body.end_site,
                    split: None,
                    is_by_sign: true,
                });
            }
        }
    }

    /// A new object must not be joined with the one that a failure leaves in its place.
    fn allocation(&mut self) {
        let takes = |line: &Line| matches!(&line.statement.kind, StmtKind::Call(call) if matches!(call.callee, Callee::Direct(callee) if self.program[callee].name == TAKE));
        let Some(result) = self.body.result.filter(|_| self.lines.iter().any(takes)) else { return };
        let returned = self.lines.iter().filter_map(|line| match &line.statement.kind {
            StmtKind::Assign { place, value, .. } if place.as_variable() == Some(result) => as_variable(value),
            _ => None,
        });
        for variable in Vec::from_iter(returned.chain([result])) {
            self.add(Tracked {
                variable,
                from: self.body.first_site,
                until: self.body.end_site,
                split: None,
                is_by_sign: true,
            });
        }
    }

    /// Stretches of one variable that overlap become one.
    fn add(&mut self, new: Tracked) {
        let overlaps =
            |old: &&mut Tracked| old.variable == new.variable && old.from <= new.until && new.from <= old.until;
        match self.found.iter_mut().find(overlaps) {
            Some(old) => {
                (old.from, old.until) = (old.from.min(new.from), old.until.max(new.until));
                (old.split, old.is_by_sign) = (old.split.or(new.split), old.is_by_sign && new.is_by_sign);
            }
            None => self.found.push(new),
        }
    }
}

/// `chosen` are the variables that the configuration asks for, throughout each function that sets or reads them.
pub fn find(program: &Program, body: &Body, chosen: &[VarId]) -> Vec<Tracked> {
    let mut finder = Finder { program, body, lines: Vec::new(), found: Vec::new() };
    body.block.statements.iter().for_each(|statement| flatten(statement, &mut Vec::new(), false, &mut finder.lines));
    let mut indexes = HashSet::new();
    for line in &finder.lines {
        line.statement.walk_exprs(&mut |expr| {
            if let ExprKind::Load(place) | ExprKind::Address(place) = &expr.kind {
                place.walk_exprs(&mut |inner| indexes.extend(as_variable(inner)));
            }
        });
    }
    for index in 0..finder.lines.len() {
        finder.masks(index);
        let Some(variable) = assigned(finder.lines[index].statement) else { continue };
        if finder.is_index_like(variable) && (indexes.contains(&variable) || !finder.lines[index].loops.is_empty()) {
            finder.look_up(index, variable);
        }
        if finder.lines[index].is_conditional {
            finder.divisor(index, variable);
        }
    }
    finder.status();
    finder.allocation();
    for &variable in chosen {
        let uses = |line: &&Line| {
            let mut found = assigned(line.statement) == Some(variable);
            line.statement.walk_exprs(&mut |expr| found |= as_variable(expr) == Some(variable));
            found
        };
        let first_read = finder
            .lines
            .iter()
            .filter(uses)
            .find(|line| assigned(line.statement) != Some(variable))
            .map(|line| line.statement.site);
        if finder.lines.iter().any(|line| uses(&line)) {
            finder.add(Tracked {
                variable,
                from: body.first_site,
                until: body.end_site,
                split: first_read,
                is_by_sign: false,
            });
        }
    }
    finder.found
}
