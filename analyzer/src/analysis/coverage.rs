//! What the runs have reached, what they have not, and how much of that lies behind each error.

use std::collections::{BTreeMap, BTreeSet};

use sextant_engine::preanalysis::calls::{CallGraph, Names};
use sextant_ir::{
    AlarmKind, Body, Cond, ExprKind, FuncId, Function, INITIALIZER_CHECKS, Initializer, Loc, Program, Root, Stmt,
    Storage,
};
use sextant_memory::Context;
use sextant_report::{Frame, Reach, Report, Unchecked, Unreachable};

use super::census;
use super::results::file;
use super::why::site_name;

struct Survey<'a> {
    cx: &'a Context<'a>,
    alarms: &'a [(Loc, AlarmKind)],
    report: &'a mut Report,
    reach: Reach,
    /// By the index of an alarm, what the code that it cuts off names.
    behind: BTreeMap<usize, Names>,
}

/// `alarms` are the keys of the report's, in order.
pub fn measure(cx: &Context, entered: &[bool], alarms: &[(Loc, AlarmKind)], report: &mut Report) {
    let mut survey = Survey { cx, alarms, report, reach: Reach::default(), behind: BTreeMap::new() };
    for (function, _) in cx.program.functions.iter().zip(entered).filter(|(_, is_entered)| **is_entered) {
        function.body.iter().for_each(|body| survey.cover(function, body));
    }
    let (Survey { report, reach, behind, .. }, left_out) = (survey, left_out(cx.program, entered));
    let (program, graph) = (cx.program, CallGraph::new(cx.program));
    for (index, names) in behind {
        let stretches = report.unreachable.iter().filter(|code| code.after_alarm == Some(index));
        let callees = led_to(program, &graph, names);
        let callees: Vec<_> = left_out.iter().filter(|id| callees.contains(id)).map(|&id| &program[id]).collect();
        let statements = stretches.map(|code| code.statements).chain(callees.iter().map(|own| size(own))).sum();
        let functions = callees.iter().map(|own| own.name.clone()).collect();
        report.alarms[index].unchecked = (statements > 0).then_some(Unchecked { statements, functions });
    }
    let frame = |own: &Function| Frame { function: own.name.clone(), file: file(program, own.loc), line: own.loc.line };
    report.set_reach(Reach { never_entered: left_out.iter().map(|&id| frame(&program[id])).collect(), ..reach });
    report.unreached_sites.sort();
    report.unreached_sites.dedup();
}

/// The functions of the sources in the order of the text, each with its copies. One in a header may have several.
pub fn definitions(program: &Program) -> Vec<Vec<FuncId>> {
    let mut copies = BTreeMap::<_, Vec<_>>::new();
    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        let (Function { name, loc, .. }, path) = (function, &program[function.loc.file]);
        if function.body.is_some() && name != INITIALIZER_CHECKS && !sextant_frontend::is_bundled(path) {
            copies.entry((path, loc.line, name)).or_default().push(id);
        }
    }
    copies.into_values().collect()
}

/// The functions of the sources that no run enters.
fn left_out(program: &Program, entered: &[bool]) -> Vec<FuncId> {
    let all = definitions(program).into_iter();
    all.filter(|copies| copies.iter().all(|id| !entered[id.index()])).map(|copies| copies[0]).collect()
}

fn size(function: &Function) -> u64 {
    let mut count = 0;
    function.body.iter().for_each(|body| body.block.walk(&mut |statement| count += u64::from(statement.is_counted)));
    count
}

/// The functions that some names lead to, through calls, addresses and tables.
fn led_to(program: &Program, graph: &CallGraph, names: Names) -> BTreeSet<FuncId> {
    let (Names { mut functions, mut statics, .. }, mut found, mut tables) = (names, BTreeSet::new(), BTreeSet::new());
    loop {
        if let Some(function) = functions.pop() {
            if found.insert(function) {
                functions.extend(&graph.names(function).functions);
                statics.extend(&graph.names(function).statics);
            }
            continue;
        }
        let Some(variable) = statics.pop() else { return found };
        let (Storage::Static(initializers), true) = (&program[variable].storage, tables.insert(variable)) else {
            continue;
        };
        for initializer in initializers {
            let Initializer::Scalar { value, .. } = initializer else { continue };
            value.walk(&mut |part| match &part.kind {
                ExprKind::Function(function) => functions.push(*function),
                ExprKind::Address(place) => {
                    statics.extend(if let Root::Variable(id) = place.root { Some(id) } else { None })
                }
                _ => {}
            });
        }
    }
}

impl Survey<'_> {
    /// Counts the statements and the checks of one function, and lists the stretches that were not reached.
    fn cover(&mut self, function: &Function, body: &Body) {
        let (cx, mut is_in_stretch, mut last_reached) = (self.cx, false, body.first_site);
        body.block.walk(&mut |statement| {
            let is_reached = cx.findings.is_reached(statement.site);
            self.count_checks(function, statement, is_reached);
            if statement.is_counted {
                self.reach.statements += 1;
                self.reach.reached += u64::from(is_reached);
                let (file, line) = (|| file(cx.program, statement.loc), statement.loc.line);
                match self.report.unreachable.last_mut() {
                    _ if is_reached => (is_in_stretch, last_reached) = (false, statement.site),
                    Some(stretch) if is_in_stretch && stretch.file == file() => {
                        (stretch.first_line, stretch.last_line) =
                            (stretch.first_line.min(line), stretch.last_line.max(line));
                        stretch.statements += 1;
                    }
                    _ => {
                        let cause = cx.findings.dead_ends.range(last_reached..statement.site).next_back();
                        self.report.unreachable.push(Unreachable {
                            file: file(),
                            function: function.name.clone(),
                            first_line: line,
                            last_line: line,
                            statements: 1,
                            after_alarm: cause.and_then(|(_, key)| self.alarms.iter().position(|alarm| alarm == key)),
                        });
                        is_in_stretch = true;
                    }
                }
            }
            // The call in whose arguments the error lies is behind it too.
            let stop = match is_in_stretch {
                true => self.report.unreachable.last().and_then(|stretch| stretch.after_alarm),
                false => (cx.findings.dead_ends.range(last_reached..=statement.site.max(last_reached)).next_back())
                    .and_then(|(_, key)| self.alarms.iter().position(|alarm| alarm == key)),
            };
            stop.into_iter().for_each(|index| self.behind.entry(index).or_default().add(cx.program, statement));
        });
    }

    fn count_checks(&mut self, function: &Function, statement: &Stmt, is_reached: bool) {
        let (cx, checks) = (self.cx, census::checks(self.cx, statement));
        if is_reached {
            self.report.checks.total += checks;
        }
        if checks == 0 {
            return;
        }
        let sites = &mut self.report.unreached_sites;
        sites.extend((!is_reached).then(|| site_name(cx.program, function, statement, None)));
        statement.walk_conds(&mut |cond| {
            cond.walk_tests(&mut |test| {
                if matches!(test, Cond::Test { site, .. } if !cx.findings.is_reached(*site)) {
                    sites.push(site_name(cx.program, function, statement, Some(test)));
                }
            })
        });
    }
}
