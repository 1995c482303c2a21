//! The concrete semantics, in the processor's own arithmetic. Every value of the language fits in an `f64`.

use fastrand::Rng;
use sextant_channels::{Sort, Var};
use sextant_ir::{BinaryOp, Comparison, FloatKind, IntType};

use super::program::{Expr, INT, Settings, Stmt, Test};

/// A run is dropped after this many iterations in all.
const MAX_ITERATIONS: u32 = 1200;

#[derive(Clone)]
pub struct Run {
    pub values: Vec<f64>,
    ticks: u64,
    pub iterations: u32,
    /// Inputs switch between their bounds after this many iterations, which drives filters and counters hardest.
    /// Zero stands for noise.
    period: u32,
    random: Rng,
}

pub fn rounded(value: f64, sort: Sort) -> f64 {
    match sort {
        Sort::Int => f64::from(value as i32),
        Sort::Float(FloatKind::F32) => f64::from(value as f32),
        Sort::Float(_) => value,
    }
}

fn wrapped(value: i64, ty: IntType) -> f64 {
    ((i128::from(value) - ty.min()).rem_euclid(1 << ty.bits) + ty.min()) as f64
}

impl Run {
    pub fn new(variables: usize, mut random: Rng) -> Run {
        let period = [0, 0, 0, 1, 2, 3, 5, 9, u32::MAX, u32::MAX][random.usize(..10)];
        Run { values: vec![0.0; variables], ticks: 0, iterations: 0, period, random }
    }

    /// A copy that makes its own choices from here on.
    pub fn fork(&mut self) -> Run {
        Run { random: Rng::with_seed(self.random.u64(..)), ..self.clone() }
    }

    pub fn value(&self, var: Var) -> f64 {
        self.values[var.id as usize]
    }

    fn input(&mut self, lo: f64, hi: f64) -> f64 {
        match (self.iterations.checked_div(self.period), self.random.u8(..4)) {
            // The conditions of loops are inputs too, and must mostly hold.
            _ if lo == 0.0 && hi >= 1000.0 && self.random.u8(..200) > 0 && self.iterations > 0 => hi,
            (Some(phase), _) if self.iterations > 0 => {
                [lo, hi][(phase as usize + usize::from(!self.period.is_multiple_of(3))) % 2]
            }
            (_, 0) => lo,
            (_, 1) => hi,
            _ => (lo + (hi - lo) * self.random.f64()).clamp(lo, hi),
        }
    }

    /// `None` if the run stops at an error.
    pub fn evaluate(&mut self, expr: &Expr, sort: Sort, settings: &Settings) -> Option<f64> {
        let mut operand = |expr: &Expr| self.evaluate(expr, sort, settings);
        let exact = match expr {
            Expr::Range(lo, hi) => self.input(*lo, *hi),
            Expr::Var(var) if var.sort == sort => return Some(self.value(*var)),
            Expr::Var(var) => self.value(*var),
            Expr::Truth(test) => f64::from(self.holds(test, settings)?),
            Expr::Binary(op, operands) => {
                let (a, b) = (operand(&operands[0])?, operand(&operands[1])?);
                match op {
                    BinaryOp::Div | BinaryOp::Rem if b == 0.0 => return None,
                    _ if sort == Sort::Int => wrapped(integer(*op, a as i64, b as i64), INT),
                    BinaryOp::Add => a + b,
                    BinaryOp::Sub => a - b,
                    BinaryOp::Mul => a * b,
                    _ => a / b,
                }
            }
            Expr::Negate(inner) if sort == Sort::Int => wrapped(-(operand(inner)? as i64), INT),
            Expr::Abs(inner) if sort == Sort::Int => wrapped((operand(inner)? as i64).abs(), INT),
            Expr::Root(inner) if sort == Sort::Int => operand(inner)?,
            Expr::Negate(inner) => -operand(inner)?,
            Expr::Abs(inner) => operand(inner)?.abs(),
            Expr::Root(inner) => operand(inner)?.sqrt(),
        };
        // A double has more than twice the digits of a float, so rounding twice is rounding once.
        Some(rounded(exact, sort)).filter(|value| value.is_finite() || settings.keeps_non_finite)
    }

    pub fn holds(&mut self, test: &Test, settings: &Settings) -> Option<bool> {
        let left = self.evaluate(&test.operands[0], test.sort, settings)?;
        let right = self.evaluate(&test.operands[1], test.sort, settings)?;
        Some(match test.op {
            Comparison::Eq => left == right,
            Comparison::Ne => left != right,
            Comparison::Lt => left < right,
            Comparison::Le => left <= right,
            Comparison::Gt => left > right,
            Comparison::Ge => left >= right,
        })
    }

    /// `None` if the run stops, or takes too long.
    pub fn execute(&mut self, statement: &Stmt, settings: &Settings) -> Option<()> {
        match statement {
            Stmt::Assign(var, expr) => {
                let value = self.evaluate(expr, var.sort, settings)?;
                self.values[var.id as usize] =
                    if var.sort == Sort::Int { wrapped(value as i64, var.limits) } else { value };
            }
            Stmt::Forget(var) => {
                self.values[var.id as usize] = match var.sort {
                    Sort::Int => self.input(var.limits.min() as f64, var.limits.max() as f64).trunc(),
                    float => rounded(self.input(-1e30, 1e30), float),
                };
            }
            Stmt::Assume(test) => self.holds(test, settings)?.then_some(())?,
            Stmt::Tick => {
                self.ticks += 1;
                settings.max_ticks.is_none_or(|limit| self.ticks <= limit).then_some(())?;
            }
            Stmt::If(test, yes, no) => {
                let taken = if self.holds(test, settings)? { yes } else { no };
                taken.iter().try_for_each(|inner| self.execute(inner, settings))?;
            }
            Stmt::While(test, body) => {
                while self.holds(test, settings)? {
                    self.iterate(body, settings)?;
                }
            }
        }
        Some(())
    }

    pub fn iterate(&mut self, body: &[Stmt], settings: &Settings) -> Option<()> {
        self.iterations += 1;
        (self.iterations <= MAX_ITERATIONS).then_some(())?;
        body.iter().try_for_each(|statement| self.execute(statement, settings))
    }
}

fn integer(op: BinaryOp, a: i64, b: i64) -> i64 {
    match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Rem => a % b,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl => a << b,
        BinaryOp::Shr => a >> b,
    }
}
