//! The small language of the random programs. An expression is computed in the sort that its place asks for.

use std::fmt;

use sextant_channels::{Sort, Var};
use sextant_ir::{BinaryOp, Comparison, IntType};

/// Every integer operation wraps to this type.
pub const INT: IntType = IntType::signed(32);

#[derive(Clone)]
pub enum Expr {
    /// A constant, or an input.
    Range(f64, f64),
    Var(Var),
    Binary(BinaryOp, Box<[Expr; 2]>),
    Negate(Box<Expr>),
    Abs(Box<Expr>),
    /// The square root of a float, and an integer itself.
    Root(Box<Expr>),
    Truth(Box<Test>),
}

#[derive(Clone)]
pub struct Test {
    pub op: Comparison,
    pub sort: Sort,
    pub operands: [Expr; 2],
}

#[derive(Clone)]
pub enum Stmt {
    Assign(Var, Expr),
    Assume(Test),
    Forget(Var),
    Tick,
    If(Test, Vec<Stmt>, Vec<Stmt>),
    While(Test, Vec<Stmt>),
}

#[derive(Debug)]
pub struct Settings {
    pub max_ticks: Option<u64>,
    pub widening_delay: u32,
    pub has_guesses: bool,
    /// Whether the runs go on with infinities and NaN, as they do when those checks are off.
    pub keeps_non_finite: bool,
    /// Whether the relational domains are asked about each value before it is assigned.
    pub sharpens: bool,
    pub pins_packs: bool,
}

pub struct Program {
    /// Each at the index of its id.
    pub variables: Vec<Var>,
    pub selectors: Vec<Var>,
    pub settings: Settings,
    pub body: Vec<Stmt>,
}

impl From<Var> for Expr {
    fn from(var: Var) -> Expr {
        Expr::Var(var)
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Expr {
        Expr::Range(value, value)
    }
}

macro_rules! operators {
    ($($op:ident $method:ident),*) => {
        $(impl<R: Into<Expr>> std::ops::$op<R> for Expr {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                Expr::Binary(BinaryOp::$op, Box::new([self, right.into()]))
            }
        })*
    };
}

operators!(Add add, Sub sub, Mul mul, Div div, Rem rem);

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Range(lo, hi) if lo == hi => write!(f, "{lo:?}"),
            Expr::Range(lo, hi) => write!(f, "[{lo:?}, {hi:?}]"),
            Expr::Var(var) => write!(f, "{var}"),
            Expr::Binary(op, operands) => write!(f, "({} {op:?} {})", operands[0], operands[1]),
            Expr::Negate(operand) => write!(f, "-{operand}"),
            Expr::Abs(operand) => write!(f, "|{operand}|"),
            Expr::Root(operand) => write!(f, "root({operand})"),
            Expr::Truth(test) => write!(f, "({test})"),
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?} {} as {:?}", self.operands[0], self.op, self.operands[1], self.sort)
    }
}

impl fmt::Display for Stmt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let block = |body: &[Stmt]| body.iter().map(|inner| format!("\n{inner}").replace('\n', "\n  ")).collect();
        let [yes, no]: [String; 2] = match self {
            Stmt::If(_, yes, no) => [block(yes), block(no)],
            Stmt::While(_, body) => [block(body), String::new()],
            _ => Default::default(),
        };
        match self {
            Stmt::Assign(var, value) => write!(f, "{var} = {value}"),
            Stmt::Assume(test) => write!(f, "assume {test}"),
            Stmt::Forget(var) => write!(f, "forget {var}"),
            Stmt::Tick => write!(f, "tick"),
            Stmt::If(test, ..) => write!(f, "if {test}{yes}{}{no}", if no.is_empty() { "" } else { "\nelse" }),
            Stmt::While(test, _) => write!(f, "while {test}{yes}"),
        }
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sorts: Vec<String> = self.variables.iter().map(|var| format!("{var}: {:?}", var.sort)).collect();
        writeln!(f, "{:?}\n{}", self.settings, sorts.join(", "))?;
        self.body.iter().try_for_each(|statement| writeln!(f, "{statement}"))
    }
}
