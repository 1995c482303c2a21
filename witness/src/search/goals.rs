//! What the search aims at: each outcome of each branch, and each side of each alarm's check.
//!
//! A goal has a score, the least that any run has had. Above 0 it is how far the operands were from giving the
//! outcome. Below 0 it says how often one run has had the outcome, so that a longer list or text is a gain too.

use hashbrown::HashMap;
use sextant_ir::{AlarmKind, Case, Cond, Loc, Program, SiteId, StmtKind};

/// An outcome that one run has more often than this is no further gain.
const MOST_COUNTED: u32 = 1024;
/// No line has a greater number in the table of those with alarms.
const LINES: usize = 1 << 16;

#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub steps: u64,
    /// How many inputs have been taken.
    pub draws: usize,
}

/// When a goal got its score, and from which operands.
#[derive(Clone, Copy, Default)]
pub struct Gain {
    pub moment: Moment,
    pub operands: [f64; 2],
}

#[derive(Clone, Copy)]
pub struct Goal {
    pub score: f64,
    pub gain: Gain,
    /// The alarm that it is a side of, or that it is a test on the line of.
    pub target: Option<usize>,
    /// The run that has last lowered its score, and the one that `count` is of.
    gained_in: u64,
    counted_in: u64,
    count: u32,
}

pub struct Goals {
    pub all: Vec<Goal>,
    /// Those whose scores this run has lowered.
    pub gained: Vec<usize>,
    targets: HashMap<(Loc, AlarmKind), usize>,
    has_target: Vec<bool>,
    /// The first goal of each test and each `switch`. Those of the targets come before them all, two for each.
    first: Vec<usize>,
    run: u64,
}

impl Goals {
    pub fn new(program: &Program, targets: &[(Loc, AlarmKind)]) -> Goals {
        let goal = |target| Goal {
            score: f64::INFINITY,
            gain: Gain::default(),
            target,
            gained_in: 0,
            counted_in: 0,
            count: 0,
        };
        let mut all: Vec<Goal> = (0..2 * targets.len()).map(|index| goal(Some(index / 2))).collect();
        let (mut first, mut has_target) = (vec![0; program.sites as usize], vec![false; LINES]);
        targets.iter().for_each(|(loc, _)| has_target[loc.line as usize % LINES] = true);
        let by_line: HashMap<_, _> =
            targets.iter().enumerate().map(|(index, own)| ((own.0.file, own.0.line), index)).collect();
        let mut add = |site: SiteId, loc: Loc, outcomes: usize| {
            first[site.index()] = all.len();
            all.resize(all.len() + outcomes, goal(by_line.get(&(loc.file, loc.line)).copied()));
        };
        for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
            body.block.walk(&mut |statement| {
                if let StmtKind::Switch(switch) = &statement.kind {
                    add(statement.site, statement.loc, switch.cases.len());
                }
                statement.walk_conds(&mut |cond| {
                    cond.walk_tests(&mut |test| {
                        if let &Cond::Test { site, loc, .. } = test {
                            add(site, loc, 2);
                        }
                    });
                });
            });
        }
        let targets = targets.iter().copied().zip(0..).collect();
        Goals { all, gained: Vec::new(), targets, has_target, first, run: 0 }
    }

    pub fn start_run(&mut self) {
        self.run += 1;
        self.gained.clear();
    }

    pub fn has_kind(&self, kind: AlarmKind) -> bool {
        self.targets.keys().any(|own| own.1 == kind)
    }

    pub fn target(&self, loc: Loc, kind: AlarmKind) -> Option<usize> {
        self.targets.get(&(loc, kind)).copied()
    }

    #[inline]
    pub fn may_watch(&self, loc: Loc) -> bool {
        self.has_target[loc.line as usize % LINES]
    }

    #[inline]
    fn offer(&mut self, index: usize, score: f64, operands: [f64; 2], moment: Moment) {
        let goal = &mut self.all[index];
        if score < goal.score {
            (goal.score, goal.gain) = (score, Gain { moment, operands });
            if std::mem::replace(&mut goal.gained_in, self.run) != self.run {
                self.gained.push(index);
            }
        }
    }

    #[inline]
    fn reach(&mut self, index: usize, operands: [f64; 2], moment: Moment) {
        let goal = &mut self.all[index];
        goal.count = if goal.counted_in == self.run { goal.count.saturating_add(1) } else { 1 };
        goal.counted_in = self.run;
        let count = goal.count;
        if count <= MOST_COUNTED {
            self.offer(index, -f64::from(count), operands, moment);
        }
    }

    pub fn approach(&mut self, loc: Loc, kind: AlarmKind, margins: [f64; 2], moment: Moment) {
        let Some(target) = self.target(loc, kind) else { return };
        for (side, margin) in margins.into_iter().enumerate().filter(|own| !own.1.is_nan()) {
            self.offer(2 * target + side, margin.max(0.0), [margin, 0.0], moment);
        }
    }

    #[inline]
    pub fn test(&mut self, site: SiteId, holds: bool, operands: [f64; 2], moment: Moment) {
        let first = self.first[site.index()];
        self.reach(first + usize::from(holds), operands, moment);
        self.offer(first + usize::from(!holds), (operands[0] - operands[1]).abs().min(f64::MAX), operands, moment);
    }

    pub fn switch(&mut self, site: SiteId, cases: &[Case], value: i128, moment: Moment) {
        for (index, case) in (self.first[site.index()]..).zip(cases) {
            let operands = [value as i64 as f64, value.clamp(case.low, case.high) as i64 as f64];
            match (case.low..=case.high).contains(&value) {
                true => self.reach(index, operands, moment),
                false => self.offer(index, (operands[0] - operands[1]).abs(), operands, moment),
            }
        }
    }
}
