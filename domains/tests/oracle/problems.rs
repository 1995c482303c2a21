//! Random problems on a stack of polyhedra, and the answers of Sextant and of the Parma Polyhedra Library.
//!
//! The variables are reals, as those of the oracle are. Each answer is rounded outwards to integers.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use fastrand::Rng;
use sextant_channels::Var;
use sextant_channels::value::IntRange;
use sextant_domains::polyhedra::hull::joined;
use sextant_domains::polyhedra::polyhedron::Polyhedron;
use sextant_domains::polyhedra::row::Row;
use sextant_ir::FloatKind;

const SIZE: i128 = 100;
const QUESTIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Guards,
    Projections,
    Joins,
}

pub enum Step {
    Start(u32),
    Limit(Row),
    Forget(Var),
    Copy,
    Swap,
    Join,
    Ask(Row),
}

pub struct Answers {
    pub ranges: Vec<IntRange>,
    pub seconds: f64,
}

fn var(id: u32) -> Var {
    Var::float(id, FloatKind::F64)
}

/// A sum of two or three variables with small coefficients, which is held near its value at the middle of the box.
fn row(random: &mut Rng, dimensions: u32) -> Row {
    let count = random.usize(2..=3);
    let mut ids = random.choose_multiple(0..dimensions, count);
    ids.sort_unstable();
    let terms = Vec::from_iter(ids.into_iter().map(|id| (var(id), [-2, -1, -1, 1, 1, 3][random.usize(..6)])));
    let middle = terms.iter().map(|term| term.1 * SIZE / 2).sum::<i128>();
    let range = match random.i128(-SIZE / 4..SIZE) {
        slack if random.bool() => IntRange::new(-10 * SIZE, middle + slack),
        slack => IntRange::new(middle - slack, 10 * SIZE),
    };
    Row::new(&terms, range).expect("the coefficients are small")
}

/// A box that is cut by as many rows as it has dimensions, then the work of one kind, and then some questions.
pub fn problem(kind: Kind, dimensions: u32, seed: u64) -> Vec<Step> {
    let random = &mut Rng::with_seed(seed);
    let side = |id| Step::Limit(Row::of(var(id), IntRange::new(0, SIZE)));
    let mut steps = Vec::from_iter([Step::Start(dimensions)].into_iter().chain((0..dimensions).map(side)));
    steps.extend((0..dimensions).map(|_| Step::Limit(row(random, dimensions))));
    for _ in 0..2 {
        let id = random.u32(..dimensions);
        let [left, right] = [0, 1].map(|_| Step::Limit(row(random, dimensions)));
        match kind {
            Kind::Guards => steps.extend([left, right]),
            Kind::Projections => steps.extend([Step::Forget(var(id)), side(id), left]),
            Kind::Joins => steps.extend([Step::Copy, left, Step::Swap, right, Step::Join]),
        }
    }
    steps.extend((0..QUESTIONS).map(|_| Step::Ask(row(random, dimensions))));
    steps
}

pub fn ours(steps: &[Step]) -> Answers {
    let (mut top, mut below, mut ranges, start) = (Polyhedron::default(), Vec::new(), Vec::new(), Instant::now());
    for step in steps {
        match step {
            Step::Start(_) => top = Polyhedron::default(),
            Step::Limit(row) if row.terms.len() == 1 => top.declare(row.terms[0].0, row.range),
            Step::Limit(row) => {
                top.add(row.clone());
                top.tighten(|_| true);
            }
            Step::Forget(var) => top.eliminate(*var),
            Step::Copy => below.push(top.clone()),
            Step::Swap => std::mem::swap(&mut top, below.last_mut().unwrap()),
            Step::Join => top = joined(below.pop().unwrap(), top, &[], Some(&|_| true)),
            Step::Ask(row) => ranges.push(top.range(row)),
        }
    }
    Answers { ranges, seconds: start.elapsed().as_secs_f64() }
}

fn text(step: &Step) -> String {
    let sum = |row: &Row| {
        row.terms.iter().fold(row.terms.len().to_string(), |mut all, (var, own)| {
            write!(all, " {} {own}", var.id).unwrap();
            all
        })
    };
    match step {
        Step::Start(dimensions) => format!("start {dimensions}"),
        Step::Limit(row) => format!("limit {} {} {}", sum(row), row.range.lo, row.range.hi),
        Step::Forget(var) => format!("forget {}", var.id),
        Step::Copy => "copy".into(),
        Step::Swap => "swap".into(),
        Step::Join => "join".into(),
        Step::Ask(row) => format!("ask {}", sum(row)),
    }
}

pub struct Oracle(PathBuf);

impl Oracle {
    pub fn build() -> Oracle {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("domains/tests/oracle/ppl.cc");
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ppl-oracle");
        let status = Command::new("g++").arg(source).args(["-lppl", "-lgmpxx", "-lgmp", "-o"]).arg(&program).status();
        assert!(status.is_ok_and(|own| own.success()), "the oracle does not build: run `scripts/setup --tests`");
        Oracle(program)
    }

    pub fn answers(&self, steps: &[Step]) -> Answers {
        let input = self.0.with_extension("txt");
        std::fs::write(&input, Vec::from_iter(steps.iter().map(text)).join("\n")).unwrap();
        let output = Command::new(&self.0).stdin(std::fs::File::open(input).unwrap()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let printed = String::from_utf8(output.stdout).unwrap();
        let mut lines = printed.lines();
        let seconds = lines.next_back().unwrap().parse().unwrap();
        let range = |(lo, hi): (&str, &str)| IntRange::new(lo.parse().unwrap(), hi.parse().unwrap());
        Answers { ranges: lines.map(|line| line.split_once(' ').map_or(IntRange::EMPTY, range)).collect(), seconds }
    }
}

impl Answers {
    /// The share of its ranges that are those of the oracle. Each must hold the oracle's.
    pub fn exact_share(&self, oracle: &Answers) -> f64 {
        assert_eq!(self.ranges.len(), oracle.ranges.len());
        let pairs = || self.ranges.iter().zip(&oracle.ranges);
        for (index, (ours, theirs)) in pairs().enumerate() {
            assert!(ours.includes(*theirs), "problem {}: {ours} leaves out some of {theirs}", index / QUESTIONS);
        }
        pairs().filter(|(ours, theirs)| theirs.includes(**ours)).count() as f64 / self.ranges.len() as f64
    }
}
