//! From a slice to steps, a cause and advice. The advice spells out no setting, since none has been tried yet.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use sextant_ir::{AlarmKind, Callee, FuncId, Loc, Operand, Program, SiteId, Stmt, StmtKind, Storage, Variable, ghosts};
use sextant_memory::objects::names::field_name;
use sextant_memory::{Base, BaseKind, Context, Event, NodeId, Read, Reading, Seen, Spot, Write, Writing};
use sextant_report::{Cause, CauseKind, Step};

use super::candidates::input_key;
use super::registers::Registers;
use super::sites::Sites;
use super::slice::{Link, Slice, What, parameter};
use crate::analysis::details::values_text;
use crate::config::Config;

/// How many causes are followed, and how many steps are shown. The way from the first cause is always whole.
const CAUSES: usize = 4;
const STEPS: usize = 10;
/// The rank from which a join is a step although it is not the cause.
const NOTABLE: i32 = 45;
/// A longer expression is cut.
const LONGEST_TEXT: usize = 70;

pub struct Wording<'a> {
    pub cx: &'a Context<'a>,
    pub config: &'a Config,
    pub sites: &'a Sites<'a>,
    pub registers: &'a Registers<'a>,
    pub slice: &'a Slice<'a>,
}

/// What there is to say of one link.
struct Remark {
    loc: Loc,
    site: Option<SiteId>,
    kind: CauseKind,
    /// Without values, so that alarms which see other values of one cause are grouped.
    text: String,
    values: Seen,
    help: Option<String>,
}

impl<'a> Wording<'a> {
    /// The possible causes, the likeliest first.
    pub fn ranked(&self) -> Vec<usize> {
        let mut ranked: Vec<usize> =
            (0..self.slice.links.len()).filter(|&i| self.slice.links[i].rank.is_some()).collect();
        ranked.sort_by_key(|&index| Reverse(self.slice.links[index].rank));
        ranked
    }

    pub fn cause(&self) -> Option<(Cause, Option<String>)> {
        let link = &self.slice.links[*self.ranked().first()?];
        let Remark { mut loc, kind, text, help, .. } = self.remark(link)?;
        // All the reads of an input, and all the calls of a function, are one cause.
        match (&link.what, self.program()) {
            (What::Input(read) | What::Elements(read), _) => loc = self.variable(read.spot.base).map_or(loc, |v| v.loc),
            (What::Opaque(node), program) => loc = self.callee(*node).map_or(loc, |function| program[function].loc),
            _ => {}
        }
        Some((Cause { kind, file: self.file(loc), line: loc.line, message: text, alarms: Vec::new() }, help))
    }

    pub fn steps(&self) -> Vec<Step> {
        let (links, mut shown) = (&self.slice.links, BTreeSet::new());
        let causes: Vec<usize> = self.ranked().into_iter().take(CAUSES).collect();
        for &cause in causes.iter().filter(|&&cause| cause == causes[0] || links[cause].rank > Some(i32::MIN)) {
            let way = std::iter::successors(Some(cause), |&link| links[link].towards);
            let more: Vec<usize> = way.filter(|link| !shown.contains(link)).collect();
            if shown.is_empty() || shown.len() + more.len() <= STEPS {
                shown.extend(more);
            }
        }
        // A step comes after all that lead to it, and of those the earlier in the run comes first.
        let (mut order, mut pending) = (Vec::new(), vec![None]);
        while let Some(next) = pending.pop() {
            order.extend(next);
            let mut before: Vec<usize> = shown.iter().copied().filter(|&link| links[link].towards == next).collect();
            before.sort_by_key(|&link| time(&links[link].what));
            pending.extend(before.into_iter().map(Some));
        }
        let mut said = HashSet::new();
        let step = |index: usize| {
            // Every `if` makes a join, so one is named only where it may matter.
            if matches!(links[index].what, What::Join { .. }) && index != causes[0] && links[index].rank < Some(NOTABLE)
            {
                return None;
            }
            let Remark { loc, site, kind, text, values, .. } = self.remark(&links[index])?;
            let shown = Some(values_text(self.cx, values)).filter(|_| values != Seen::Nothing);
            let shown = shown.filter(|shown| !text.ends_with(&format!("`{shown}`")));
            let message = shown.iter().fold(text, |text, shown| format!("{text}: {shown}"));
            let function =
                site.and_then(|site| self.sites.get(site)).map(|site| self.program()[site.function].name.clone());
            let is_cause = links[index].rank.is_some() && (kind != CauseKind::Value || index == causes[0]);
            said.insert((loc.file, loc.line, message.clone())).then(|| Step {
                file: self.file(loc),
                line: loc.line,
                column: loc.column,
                function: function.unwrap_or_default(),
                message,
                cause: is_cause.then_some(kind),
            })
        };
        let steps: Vec<Step> = order.into_iter().rev().filter_map(step).collect();
        // Of the many visits that an unrolled loop makes to a statement, the first two and the last tell the story.
        let is_inner = |index: usize| {
            let is_same = |other: &Step| {
                (other.line, other.column, &other.file) == (steps[index].line, steps[index].column, &steps[index].file)
            };
            steps[index].cause.is_none()
                && steps[..index].iter().filter(|other| is_same(other)).count() > 1
                && steps[index + 1..].iter().any(is_same)
        };
        (0..steps.len()).filter(|&index| !is_inner(index)).map(|index| steps[index].clone()).collect()
    }

    fn program(&self) -> &'a Program {
        self.cx.program
    }

    fn file(&self, loc: Loc) -> String {
        self.program()[loc.file].display().to_string()
    }

    pub fn variable(&self, base: Base) -> Option<&'a Variable> {
        Some(&self.program()[self.cx.bases[base].variable()?])
    }

    fn object(&self, base: Base) -> String {
        self.cx.bases.name(self.program(), base)
    }

    pub fn statement(&self, node: NodeId) -> Option<&'a Stmt> {
        Some(self.sites.get(self.cx.findings.trace.nodes[node as usize].site?)?.statement)
    }

    pub fn write(&self, node: NodeId) -> Option<&'a Write> {
        if let Event::Write(write) = &self.cx.findings.trace.nodes[node as usize].event { Some(write) } else { None }
    }

    pub fn callee(&self, node: NodeId) -> Option<FuncId> {
        let StmtKind::Call(call) = &self.statement(node)?.kind else { return None };
        if let Callee::Direct(function) = call.callee { Some(function) } else { None }
    }

    /// How a link's statement names what it reads.
    fn subject(&self, link: &Link, read: &Read) -> String {
        link.place.map_or_else(|| member_name(self.cx, read.spot), |place| code(self.program().place_text(place)))
    }

    fn remark(&self, link: &Link) -> Option<Remark> {
        let at = |statement: &Stmt, kind, text, values, help| Remark {
            loc: statement.loc,
            site: Some(statement.site),
            kind,
            text,
            values,
            help,
        };
        let of_read = |read: &Read, kind, text, help| {
            let loc = link.place.map(|place| place.loc).or_else(|| Some(self.sites.get(read.site)?.statement.loc))?;
            Some(Remark { loc, site: Some(read.site), kind, text, values: read.seen, help })
        };
        let declared = |read: &Read, kind, text, values, help| {
            let loc = match self.cx.bases[read.spot.base].kind {
                BaseKind::Heap { loc, .. } => loc,
                _ => self.variable(read.spot.base)?.loc,
            };
            Some(Remark { loc, site: None, kind, text, values, help })
        };
        match &link.what {
            What::Write(node) => {
                let (statement, write) = (self.statement(*node)?, self.write(*node)?);
                Some(at(statement, CauseKind::Value, self.assignment(statement, write), write.seen, None))
            }
            What::Spoiling(node) => {
                let (statement, write) = (self.statement(*node)?, self.write(*node)?);
                let text = format!("a float first runs out of bounds where {}", self.assignment(statement, write));
                let help = "bound the first float that is out of bounds, by a test of its operands or by \
                            `__sextant_assume`: the rest follows from it";
                Some(at(statement, CauseKind::Value, text, write.seen, Some(help.into())))
            }
            What::Input(read) => {
                let (text, help) = self.input(link, read);
                of_read(read, CauseKind::Input, text, Some(help.into()))
            }
            What::Argument(read) => {
                let text = format!(
                    "{} is an argument of the entry function, so it may be anything",
                    self.object(read.spot.base)
                );
                let argument =
                    if matches!(read.seen, Seen::Pointer(_)) { "a real object" } else { directive(read.seen) };
                declared(
                    read,
                    CauseKind::Input,
                    text,
                    Seen::Nothing,
                    Some(format!("use as the entry a driver that calls it with {argument}")),
                )
            }
            What::Opaque(node) => {
                let (statement, write) = (self.statement(*node)?, self.write(*node)?);
                let (text, help) = self.opaque(*node, statement, write);
                Some(at(statement, CauseKind::NoBody, text, write.seen, help))
            }
            What::Library(node, function) => {
                let (statement, write) = (self.statement(*node)?, self.write(*node)?);
                let (kind, text, help) = self.library(&self.program()[*function].name, write);
                Some(at(statement, kind, text, write.seen, help))
            }
            What::Summarized(node, read) => {
                let callee = self.callee(*node).map_or("the callee".into(), |id| code(self.program()[id].name.clone()));
                let target = match self.variable(read.spot.base) {
                    Some(variable) if variable.is_synthetic => "its result".into(),
                    _ => self.object(read.spot.base),
                };
                let text = format!("{callee} is answered from a summary of all its calls, which gives {target}");
                let help = "test the value after the call";
                Some(at(self.statement(*node)?, CauseKind::Join, text, read.seen, Some(help.into())))
            }
            What::Initial(read) if self.variable(read.spot.base)?.storage == Storage::Undefined => {
                let text = format!("{} is defined in no source, so it may hold anything", self.object(read.spot.base));
                declared(
                    read,
                    CauseKind::NoBody,
                    text,
                    Seen::Nothing,
                    Some("add the file that defines it to the sources".into()),
                )
            }
            What::Initial(read) => {
                let is_zero = self.variable(read.spot.base)?.storage == Storage::Static(Vec::new());
                let text = format!(
                    "{} {}",
                    self.object(read.spot.base),
                    if is_zero { "starts as zero" } else { "has its initial value" }
                );
                declared(read, CauseKind::Value, text, Seen::Nothing, None)
            }
            What::Unwritten(read) => {
                let paths =
                    if self.slice.is_certain { "and nothing writes it" } else { "and some path does not write it" };
                let text = format!("{} starts with no value, {paths}", self.object(read.spot.base));
                declared(read, CauseKind::Unwritten, text, Seen::Nothing, None)
            }
            What::Join { read, join, last, values } => {
                let mut sides: Vec<_> = values
                    .iter()
                    .filter(|&&seen| seen != Seen::Nothing)
                    .map(|&seen| values_text(self.cx, seen))
                    .collect();
                let mut known = HashSet::new();
                sides.retain(|side| known.insert(side.clone()));
                let subject = self.subject(link, read);
                let text = match sides.len() {
                    _ if read.maybe_unwritten => {
                        format!("the paths that write {subject} are joined with one that does not")
                    }
                    0 | 1 => format!("paths on which {subject} differs are joined"),
                    _ => format!("the paths on which {subject} is {} are joined", sides.join(" or ")),
                };
                let branching = self.branching(*join, *last)?;
                let help = match read.maybe_unwritten {
                    true => "write the variable on every path".into(),
                    false => format!(
                        "if one of these paths gives {subject} a value that fails, the error is real: test the value before this use"
                    ),
                };
                let values = if read.maybe_unwritten { Seen::Nothing } else { read.seen };
                Some(at(branching, CauseKind::Join, text, values, Some(help)))
            }
            What::Widening(read, head) if self.lost_feedback().any(|own| own.0 == read.spot.base) => {
                let subject = self.object(read.spot.base);
                let text = format!("{subject} feeds back through products or quotients, and no invariant bounds it");
                Some(at(self.statement(*head)?, CauseKind::Widening, text, read.seen, Some(self.feedback_help())))
            }
            What::Widening(read, head) => {
                let subject = self.subject(link, read);
                let text = format!("{subject} depends on its own earlier value, and this loop widens its range");
                Some(at(self.statement(*head)?, CauseKind::Widening, text, read.seen, Some(self.widening_help(*head))))
            }
            What::Elements(read) => {
                let (kind, text, help) = self.elements(link, read);
                of_read(read, kind, text, help)
            }
            What::End(site, base) => {
                let verb = if matches!(self.cx.bases[*base].kind, BaseKind::Heap { .. }) {
                    "is freed"
                } else {
                    "then leaves its scope"
                };
                let text = format!("{} {verb}", self.object(*base));
                Some(at(self.sites.get(*site)?.statement, CauseKind::Lifetime, text, Seen::Nothing, None))
            }
        }
    }

    fn assignment(&self, statement: &Stmt, write: &Write) -> String {
        let (program, variable) = (self.program(), self.cx.bases[write.spot.base].variable());
        let returning = variable.and_then(|variable| match program[variable].storage {
            Storage::Local(function) if program[function].body.as_ref()?.result == Some(variable) => {
                Some(&program[function].name)
            }
            _ => None,
        });
        let (target, value) = match &statement.kind {
            StmtKind::Assign { place, value, .. } => (code(program.place_text(place)), code(program.expr_text(value))),
            StmtKind::Copy { to, from, .. } => (code(program.place_text(to)), code(program.place_text(from))),
            StmtKind::Zero(place) => (code(program.place_text(place)), "zero".into()),
            StmtKind::Call(call) => {
                let callee = match &call.callee {
                    Callee::Direct(function) => code(program[*function].name.clone()),
                    Callee::Indirect(pointer) => code(program.expr_text(pointer)),
                };
                let (object, is_result) =
                    (self.object(write.spot.base), call.result.as_ref().and_then(|r| r.as_variable()) == variable);
                let argument =
                    variable.and_then(|v| call.arguments.get(parameter(program, v)?.1)).filter(|_| !is_result);
                match argument.map(|argument| &argument.value) {
                    Some(Operand::Scalar(value)) => {
                        return format!("{callee} is called with {} as {object}", code(program.expr_text(value)));
                    }
                    Some(Operand::Aggregate(place)) => {
                        return format!("{callee} is called with {} as {object}", code(program.place_text(place)));
                    }
                    None if !is_result => return format!("{callee} copies to {object}"),
                    None if returning.is_none() && variable.is_some_and(|v| program[v].is_synthetic) => {
                        return format!("the result of {callee} is used");
                    }
                    None => (object, format!("the result of {callee}")),
                }
            }
            _ => (self.object(write.spot.base), "a variadic argument".into()),
        };
        match returning {
            Some(function) => format!("`{function}` returns {value}"),
            None if target == value => format!("{value} is evaluated"),
            None => format!("{target} gets {value}"),
        }
    }

    fn input(&self, link: &Link, read: &Read) -> (String, &'static str) {
        const UNDECLARED: &str = "test the value, or declare the range that the hardware guarantees";
        const DECLARED: &str = "test the value, or narrow its range if the hardware guarantees that";
        if let Some(address) = read.spot.device_address().filter(|&own| self.registers.name(own).is_some()) {
            let is_declared = self.cx.settings.registers.contains_key(&address);
            let (range, help) = if is_declared { ("its", DECLARED) } else { ("no", UNDECLARED) };
            return (format!("{} has {range} declared range", self.registers.describe(address)), help);
        }
        let declared = self.cx.bases[read.spot.base].variable().and_then(|id| self.cx.settings.inputs.get(&id));
        if let Some(Variable { name, storage: Storage::Local(_), is_synthetic: false, .. }) =
            self.variable(read.spot.base).filter(|_| declared.is_none())
        {
            return (
                format!("the local `{name}` is volatile, so each read may give anything"),
                "test the value, or declare that only the program changes it",
            );
        }
        let Some(name) = input_key(self.cx, link.place, read) else {
            return (
                format!("{} is a device register or volatile, so it may hold anything", self.subject(link, read)),
                "test or mask the value, or state what the hardware guarantees with `__sextant_assume`",
            );
        };
        match declared.into_iter().flatten().any(|input| input.has_cell_at(read.spot.from)) {
            true => (format!("the input `{name}` has its declared range"), DECLARED),
            false => (format!("the input `{name}` is volatile and has no declared range"), UNDECLARED),
        }
    }

    fn opaque(&self, node: NodeId, statement: &Stmt, write: &Write) -> (String, Option<String>) {
        let object = self.object(write.spot.base);
        match (
            &statement.kind,
            self.callee(node).map(|function| &self.program()[function]).filter(|f| f.body.is_none()),
        ) {
            (_, Some(function)) => {
                let (name, is_result) = (&function.name, write.writing == Writing::Value);
                let effect = if is_result { "return anything".into() } else { format!("write anything to {object}") };
                let stub = match write.seen {
                    Seen::Int(_) | Seen::Float(_) => format!("returns {}", directive(write.seen)),
                    _ => "has its effects".into(),
                };
                let help = format!("add the file that defines `{name}` to the sources, or a stub that {stub}");
                (format!("`{name}` has no body, so it may {effect}"), Some(help))
            }
            (StmtKind::Asm { .. }, _) => {
                let help = format!("under `#ifdef __SEXTANT__`, replace it with {}", directive(write.seen));
                (format!("inline assembly may write anything to {object}"), Some(help))
            }
            (StmtKind::Unsupported { what, .. }, _) => {
                (format!("{what} is not modelled, and may write anything to {object}"), None)
            }
            _ => (format!("this statement may write to {object}"), None),
        }
    }

    fn library(&self, name: &str, write: &Write) -> (CauseKind, String, Option<String>) {
        match write.seen {
            Seen::Pointer(pointees) if pointees.is_null && self.slice.kind == AlarmKind::NullDereference => {
                let kind = if is_allocation(name) { CauseKind::Allocation } else { CauseKind::Value };
                (kind, format!("`{name}` may fail"), Some(format!("test the result of `{name}`")))
            }
            _ if name.starts_with("__sextant_range") => {
                let help = "test the value, or narrow the range if it is too wide";
                (CauseKind::Input, format!("`{name}` gives any value of its range"), Some(help.into()))
            }
            _ if name == ghosts::TAKE => (CauseKind::Value, "the allocator hands out a part of its arena".into(), None),
            _ if name.starts_with('<') => {
                (CauseKind::Value, "the tag of the row says what it may point to".into(), None)
            }
            Seen::Nothing => (CauseKind::Value, format!("`{name}` writes to {}", self.object(write.spot.base)), None),
            _ => (CauseKind::Value, format!("`{name}` gives its result"), None),
        }
    }

    fn elements(&self, link: &Link, read: &Read) -> (CauseKind, String, Option<String>) {
        let (object, info) = (self.object(read.spot.base), &self.cx.bases[read.spot.base]);
        if read.reading == Reading::Element {
            return (
                CauseKind::Join,
                format!("{} may be any of several elements of {object}", self.subject(link, read)),
                None,
            );
        }
        let text = if info.is_weak {
            "stands for many objects at once"
        } else {
            "is summarized, so its elements share one range"
        };
        let help = "copy the element to a variable, and test and use that";
        (CauseKind::SummarizedArray, format!("{object} {text}"), Some(help.into()))
    }

    /// The object and the name of each float that the analysis has lost in a feedback that is not linear.
    fn lost_feedback(&self) -> impl Iterator<Item = (Base, String)> {
        let cx = self.cx;
        cx.findings.lost_feedback.iter().map(|&var| {
            let name = cx.name_of(var);
            let steps = name.split('[').map(|step| step.find(']').map_or(step, |end| &step[end..]));
            (cx.variables.owner(var).0, code(Vec::from_iter(steps).join("[")))
        })
    }

    fn feedback_help(&self) -> String {
        let names = std::collections::BTreeSet::from_iter(self.lost_feedback().map(|own| own.1));
        format!(
            "a covariance that depends on inputs, or a filter whose gains vary widely, may have no small invariant: the \
             rest follows if you `__sextant_assume` the bounds that the design guarantees for {} at the top of the loop, \
             and that each divisor made from them stays away from zero",
            Vec::from_iter(names).join(", ")
        )
    }

    /// Whether the loop at a head has no test of its own.
    pub fn is_endless(&self, head: NodeId) -> bool {
        self.statement(head).is_some_and(|statement| {
            matches!(&statement.kind, StmtKind::Loop(repeat) if [&repeat.before, &repeat.after] == [&sextant_ir::Cond::Constant(true); 2])
        })
    }

    fn widening_help(&self, head: NodeId) -> String {
        let other_way = match (self.is_endless(head), self.sites.has_clock, self.config.environment.max_ticks) {
            (true, true, None) => "if it grows with time, bound the cycles with `environment.max-ticks`",
            (true, true, Some(_)) => "if it grows with time, check that `environment.max-ticks` is small enough",
            (true, false, _) => {
                "if it grows with time, call `__sextant_tick()` in each cycle and set `environment.max-ticks`"
            }
            (false, ..) => "test it against its bound in the loop",
        };
        format!("saturate it, or {other_way}")
    }

    /// The `if`, `switch` or loop whose paths meet at a join, or else the last write before it.
    pub fn branching(&self, join: NodeId, last: NodeId) -> Option<&'a Stmt> {
        let (join, last) = (self.statement(join)?, self.statement(last)?);
        let is_branching = |s: &&Stmt| matches!(s.kind, StmtKind::If { .. } | StmtKind::Switch(_) | StmtKind::Loop(_));
        let around_join: Vec<&Stmt> = self.sites.around(join.site).filter(is_branching).collect();
        let mut around_last = self.sites.around(last.site).filter(is_branching).peekable();
        let innermost = around_last.peek().copied();
        let common = around_last.find(|own| around_join.iter().any(|other| other.site == own.site));
        let is_loop = |s: &&Stmt| matches!(s.kind, StmtKind::Loop(_));
        common.filter(|common| !is_loop(common)).or(innermost.filter(|s| !is_loop(s))).or(Some(last))
    }
}

fn directive(seen: Seen) -> &'static str {
    if matches!(seen, Seen::Float(_)) { "`__sextant_range_float(MIN, MAX)`" } else { "`__sextant_range_int(MIN, MAX)`" }
}

pub fn is_allocation(name: &str) -> bool {
    name.contains("alloc") || name.ends_with("dup")
}

fn time(what: &What) -> NodeId {
    match what {
        What::Write(node) | What::Opaque(node) | What::Library(node, _) | What::Widening(_, node) => *node,
        What::Spoiling(node) | What::Summarized(node, _) | What::Join { join: node, .. } => *node,
        What::End(..) => NodeId::MAX,
        _ => 0,
    }
}

/// The member that some bits are, in whichever element of an array.
pub fn member_name(cx: &Context, spot: Spot) -> String {
    let object = cx.bases.name(cx.program, spot.base);
    let Some(variable) = object.strip_suffix('`') else { return object };
    let path = field_name(cx.program, &cx.bases, spot.base, spot.from);
    let steps = path.split('[').map(|step| step.find(']').map_or(step, |end| &step[end..]));
    format!("{variable}{}`", Vec::from_iter(steps).join("["))
}

pub fn code(text: String) -> String {
    match text.char_indices().nth(LONGEST_TEXT) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// A sentence as a message has it: with no capital and no full stop.
pub fn lower_case(sentence: &str) -> String {
    let mut rest = sentence.trim_end_matches('.').chars();
    rest.next().into_iter().flat_map(char::to_lowercase).chain(rest).collect()
}
