//! Statements and the flow of control. A jump enters statements with the label that it seeks.

use sextant_ir::{AlarmKind, AssertionKind, Block, LabelId, Loc, Loop, SiteId, Stmt, StmtKind, Switch};

use super::access::{self, Access};
use super::expressions::{decide, evaluate, integer};
use super::{Leave, Machine, Run, calls, interrupts, leaks};

pub fn block(m: &mut Machine, block: &Block, sought: Option<LabelId>) -> Run {
    let outcome = sequence(m, block, sought);
    close(m, block, outcome)
}

/// Ends the lives of a block's variables, unless the run is over.
#[inline]
pub fn close<T>(m: &mut Machine, block: &Block, outcome: Run<T>) -> Run<T> {
    if !matches!(outcome, Err(Leave::Ended | Leave::OutOfSteps | Leave::Abandoned(_))) {
        block.variables.iter().for_each(|&variable| m.end_life(variable));
    }
    outcome
}

pub fn sequence(m: &mut Machine, block: &Block, mut sought: Option<LabelId>) -> Run {
    loop {
        let first = sought.map_or(Some(0), |label| block.statements.iter().position(|own| own.labels.contains(label)));
        let rest = &block.statements[first.ok_or(INTO_EXPRESSION)?..];
        match rest.iter().try_for_each(|own| statement(m, own, sought.take())) {
            Err(Leave::Goto(label)) if block.labels.contains(label) => sought = Some(label),
            outcome => return outcome,
        }
    }
}

const INTO_EXPRESSION: Leave = Leave::Abandoned("it jumps into an expression");

fn statement(m: &mut Machine, statement: &Stmt, sought: Option<LabelId>) -> Run {
    m.spend(1)?;
    m.state.loc = statement.loc;
    if !m.environment.handlers.is_empty() && sought.is_none() {
        interrupts::poll(m)?;
    }
    execute(m, statement, sought)?;
    if m.follows_leaks { leaks::check(m, statement.loc) } else { Ok(()) }
}

fn writing(initializes: bool) -> Access {
    if initializes { Access::Initialize } else { Access::Write }
}

#[inline]
fn execute(m: &mut Machine, statement: &Stmt, sought: Option<LabelId>) -> Run {
    let program = m.program;
    match &statement.kind {
        StmtKind::Block(inner) => block(m, inner, sought),
        StmtKind::If { cond, then, otherwise } => {
            let holds = sought.map_or_else(|| decide(m, cond), |label| Ok(then.labels.contains(label)))?;
            block(m, if holds { then } else { otherwise }, sought)
        }
        StmtKind::Loop(repeat) => iterate(m, repeat, sought),
        StmtKind::Switch(switch) => select(m, switch, statement.site, sought),
        StmtKind::Label(_) => Ok(()),
        _ if sought.is_some() => Err(INTO_EXPRESSION),
        StmtKind::Assign { place, value, initializes } => access::assign(m, place, value, writing(*initializes)),
        StmtKind::Copy { to, from, size, initializes } => {
            let from = access::bytes(m, from, *size, Access::Read)?;
            access::bytes(m, to, *size, writing(*initializes)).map(|to| m.memory.copy(to, from, *size as usize))
        }
        StmtKind::Zero(place) | StmtKind::Forget(place) => {
            let whole = place.as_variable().and_then(|variable| program[variable].size);
            let size = whole.unwrap_or(program[place.ty].size);
            let bytes = access::bytes(m, place, size, Access::Initialize).map(|at| at..at + size as usize)?;
            match statement.kind {
                StmtKind::Zero(_) => m.memory.fill(bytes, 0),
                _ => m.memory.forget(bytes),
            }
            Ok(())
        }
        StmtKind::Evaluate(value) | StmtKind::Show { value, .. } => evaluate(m, value).map(drop),
        StmtKind::Allocate { variable, size } => {
            let size = integer(m, size)?;
            m.create(*variable, size as u64).map(drop)
        }
        StmtKind::Call(call) => calls::call(m, call, statement.loc),
        StmtKind::Unordered(parts) => parts.iter().try_for_each(|part| block(m, &part.block, None)),
        // With its alarm, the order in which the accesses are made is not known.
        StmtKind::Unsequenced(access) => {
            match [statement.loc, access.place.loc].iter().find_map(|&loc| m.goals.target(loc, AlarmKind::Unsequenced))
            {
                Some(_) => Err(Leave::Abandoned("its accesses may be unsequenced")),
                None => Ok(()),
            }
        }
        StmtKind::Break => Err(Leave::Break),
        StmtKind::Continue => Err(Leave::Continue),
        StmtKind::Return => Err(Leave::Return),
        StmtKind::Goto(label) => Err(Leave::Goto(*label)),
        StmtKind::VaStart { cursor } => calls::start_variadic(m, cursor),
        StmtKind::VaArg { cursor, result } => calls::next_variadic(m, cursor, result, statement.loc),
        StmtKind::Asm { outputs, pointers, .. } if outputs.is_empty() && pointers.is_empty() => Ok(()),
        StmtKind::Asm { .. } => Err(Leave::Abandoned("it meets assembly that writes")),
        StmtKind::Unsupported { .. } => Err(Leave::Abandoned("it meets a construct that is not modelled")),
        StmtKind::Assume(cond) => {
            if decide(m, cond)? {
                Ok(())
            } else {
                Err(Leave::Ended)
            }
        }
        StmtKind::Assert { cond, kind } => {
            if decide(m, cond)? {
                Ok(())
            } else {
                Err(violate(m, *kind, statement.loc))
            }
        }
        StmtKind::Tick => tick(m),
    }
}

pub fn tick(m: &mut Machine) -> Run {
    if Some(m.state.ticks) == m.environment.max_ticks {
        return Err(Leave::Ended);
    }
    m.state.ticks += 1;
    m.spend(1)
}

fn violate(m: &mut Machine, kind: AssertionKind, loc: Loc) -> Leave {
    let (kind, message) = match kind {
        AssertionKind::Directive => (AlarmKind::Assertion, "this assertion fails"),
        AssertionKind::Assumed => (AlarmKind::Assertion, "what is assumed here is false"),
        AssertionKind::NoReturn => (AlarmKind::Assertion, "this `noreturn` function returns"),
        AssertionKind::NonnullResult => (AlarmKind::NullDereference, "this `returns_nonnull` function returns null"),
        AssertionKind::RowIndex => (AlarmKind::OutOfBounds, "this index is outside its row of the array"),
        AssertionKind::ArrayLength => (AlarmKind::OutOfBounds, "the length of this array is not positive"),
    };
    m.fail(kind, loc, |_| message.into())
}

fn iterate(m: &mut Machine, repeat: &Loop, mut sought: Option<LabelId>) -> Run {
    let loc = m.state.loc;
    loop {
        if sought.is_none() && !decide(m, &repeat.before)? {
            return Ok(());
        }
        if sought.is_none_or(|label| !repeat.latch.labels.contains(label)) {
            match block(m, &repeat.body, sought.take()) {
                Ok(()) | Err(Leave::Continue) => {}
                Err(Leave::Break) => return Ok(()),
                Err(other) => return Err(other),
            }
        }
        block(m, &repeat.latch, sought.take())?;
        if !decide(m, &repeat.after)? {
            return Ok(());
        }
        m.spend(1)?;
        if !m.environment.handlers.is_empty() {
            m.state.loc = loc;
            interrupts::hold(m, false);
            interrupts::poll(m)?;
        }
    }
}

fn select(m: &mut Machine, switch: &Switch, site: SiteId, mut sought: Option<LabelId>) -> Run {
    if sought.is_none() {
        let value = integer(m, &switch.value)?;
        m.state.steps += switch.cases.len() as u64 / 8;
        m.goals.switch(site, &switch.cases, value, m.now());
        let case = switch.cases.iter().find(|case| (case.low..=case.high).contains(&value));
        sought = case.map(|case| case.label).or(switch.default);
    }
    match sought.map(|label| block(m, &switch.body, Some(label))) {
        None | Some(Err(Leave::Break)) => Ok(()),
        Some(outcome) => outcome,
    }
}
