//! Expressions, places and types as C-like text.

use std::fmt::{self, Write};

use crate::{
    BinaryOp, Comparison, Expr, ExprKind, FloatKind, IntType, Place, Program, Root, Scalar, Step, TypeId, TypeKind,
    UnaryOp,
};

/// How tightly an operator binds, as in C.
type Precedence = u8;

const ADDITIVE: Precedence = 9;
const PREFIX: Precedence = 11;
const POSTFIX: Precedence = 12;

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Rem => "%",
            Self::Shl => "<<",
            Self::Shr => ">>",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "^",
        }
    }

    fn precedence(self) -> Precedence {
        match self {
            Self::Mul | Self::Div | Self::Rem => 10,
            Self::Add | Self::Sub => ADDITIVE,
            Self::Shl | Self::Shr => 8,
            Self::And => 5,
            Self::Xor => 4,
            Self::Or => 3,
        }
    }
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }

    fn precedence(self) -> Precedence {
        if matches!(self, Self::Eq | Self::Ne) { 6 } else { 7 }
    }
}

impl Program {
    /// An expression as the source would spell it, without implicit casts.
    pub fn expr_text(&self, expr: &Expr) -> String {
        Printer::for_messages(self).expr(expr, 0).finish()
    }

    /// A place as the source would spell it, without implicit casts.
    pub fn place_text(&self, place: &Place) -> String {
        Printer::for_messages(self).place(place, 0).finish()
    }

    /// The C name of a representation on this target, such as `unsigned short`.
    pub fn scalar_text(&self, scalar: Scalar) -> String {
        match scalar {
            Scalar::Bool => "_Bool".into(),
            Scalar::Pointer { .. } => "void *".into(),
            Scalar::Float(FloatKind::F32) => "float".into(),
            Scalar::Float(FloatKind::F64) => "double".into(),
            Scalar::Float(FloatKind::Wide { .. }) => "long double".into(),
            Scalar::Int(IntType { bits, signed }) => {
                let sign = if signed { "" } else { "unsigned " };
                match bits {
                    8 if signed == self.target.char_is_signed => "char".into(),
                    8 if signed => "signed char".into(),
                    8 => "unsigned char".into(),
                    _ if bits == self.target.int_bits => format!("{sign}int"),
                    16 => format!("{sign}short"),
                    _ if bits == self.target.long_bits => format!("{sign}long"),
                    64 => format!("{sign}long long"),
                    128 => format!("{sign}__int128"),
                    _ => format!("{sign}int:{bits}"),
                }
            }
        }
    }

    /// A type, with derived types written after their base: `int[3] *` points at an array.
    pub fn type_text(&self, ty: TypeId) -> String {
        match &self[ty].kind {
            TypeKind::Void => "void".into(),
            TypeKind::Arithmetic(scalar) => self.scalar_text(*scalar),
            TypeKind::Pointer { pointee, pointee_is_const } => {
                format!("{}{} *", self.type_text(*pointee), if *pointee_is_const { " const" } else { "" })
            }
            TypeKind::Array { .. } => {
                let (mut base, mut lengths) = (ty, String::new());
                while let TypeKind::Array { element, length } = self[base].kind {
                    lengths += &length.map_or("[]".into(), |length| format!("[{length}]"));
                    base = element;
                }
                self.type_text(base) + &lengths
            }
            TypeKind::Record(record) => {
                let name = if record.name.is_empty() { "{...}" } else { &record.name };
                format!("{} {name}", if record.is_union { "union" } else { "struct" })
            }
            TypeKind::Function(signature) => {
                let mut parameters: Vec<_> = signature.parameters.iter().map(|&ty| self.type_text(ty)).collect();
                if signature.is_variadic {
                    parameters.push("...".into());
                } else if parameters.is_empty() && signature.has_prototype {
                    parameters.push("void".into());
                }
                format!("{}({})", self.type_text(signature.result), parameters.join(", "))
            }
            TypeKind::Opaque(spelling) => spelling.clone(),
        }
    }
}

pub(crate) struct Printer<'a> {
    program: &'a Program,
    /// Shows implicit casts and decays, and marks the names of temporaries.
    is_explicit: bool,
    text: String,
}

impl<'a> Printer<'a> {
    fn for_messages(program: &'a Program) -> Self {
        Printer { program, is_explicit: false, text: String::new() }
    }

    pub(crate) fn for_listing(program: &'a Program) -> Self {
        Printer { program, is_explicit: true, text: String::new() }
    }

    pub(crate) fn finish(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    fn put(&mut self, text: impl fmt::Display) -> &mut Self {
        write!(self.text, "{text}").expect("writing to a string succeeds");
        self
    }

    /// Writes something that binds as `own` where `context` is needed.
    fn group(&mut self, own: Precedence, context: Precedence, write: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        if own < context { write(self.put("(")).put(")") } else { write(self) }
    }

    fn infix(&mut self, left: &Expr, symbol: &str, right: &Expr, own: Precedence, context: Precedence) -> &mut Self {
        self.group(own, context, |out| out.expr(left, own).put(format_args!(" {symbol} ")).expr(right, own + 1))
    }

    pub(crate) fn comparison(&mut self, op: Comparison, left: &Expr, right: &Expr, context: Precedence) -> &mut Self {
        self.infix(left, op.symbol(), right, op.precedence(), context)
    }

    pub(crate) fn expr(&mut self, expr: &Expr, context: Precedence) -> &mut Self {
        let program = self.program;
        match &expr.kind {
            ExprKind::Int(value) => match expr.ty {
                Scalar::Pointer { .. } if *value == 0 => self.put("NULL"),
                Scalar::Pointer { .. } => self.put(format_args!("{value:#x}")),
                Scalar::Int(IntType { signed: false, .. }) => self.put(*value as u128),
                _ => self.put(value),
            },
            ExprKind::Float { low, high } => match expr.ty {
                Scalar::Float(FloatKind::F32) => self.put(format_args!("{:?}f", *low as f32)),
                _ if self.is_explicit && low < high => self.put(format_args!("[{low:?}, {high:?}]")),
                _ => self.put(format_args!("{low:?}")),
            },
            ExprKind::Load(place) => self.place(place, context),
            ExprKind::Address(place) => {
                if !self.is_explicit && matches!(program[place.ty].kind, TypeKind::Array { .. }) {
                    self.place(place, context)
                } else {
                    self.group(PREFIX, context, |out| out.put("&").place(place, PREFIX))
                }
            }
            ExprKind::Function(function) => self.put(&program[*function].name),
            ExprKind::Unary(op, operand) => self.group(PREFIX, context, |out| {
                let inner = if matches!(operand.kind, ExprKind::Unary(..)) { POSTFIX } else { PREFIX };
                out.put(if *op == UnaryOp::Negate { "-" } else { "~" }).expr(operand, inner)
            }),
            ExprKind::Binary(op, left, right) => self.infix(left, op.symbol(), right, op.precedence(), context),
            ExprKind::Compare(op, left, right) => self.comparison(*op, left, right, context),
            ExprKind::Cast { operand, explicit } if *explicit || self.is_explicit => {
                let name = program.scalar_text(expr.ty);
                self.group(PREFIX, context, |out| out.put(format_args!("({name})")).expr(operand, PREFIX))
            }
            ExprKind::Cast { operand, .. } => self.expr(operand, context),
            ExprKind::Offset { pointer, index, stride } => {
                let symbol = self.scaled(if *stride < 0 { "-" } else { "+" }, stride.unsigned_abs());
                self.infix(pointer, &symbol, index, ADDITIVE, context)
            }
            ExprKind::Difference { left, right, stride } => {
                let symbol = self.scaled("-", *stride);
                self.infix(left, &symbol, right, ADDITIVE, context)
            }
        }
    }

    fn scaled(&self, symbol: &str, stride: u64) -> String {
        if self.is_explicit { format!("{symbol}{{{stride}}}") } else { symbol.into() }
    }

    pub(crate) fn place(&mut self, place: &Place, context: Precedence) -> &mut Self {
        // An anonymous member has no spelling.
        let is_spelled = |step: &&Step| !matches!(step, Step::Field { name, .. } if name.is_empty());
        let mut steps = place.steps.iter().filter(is_spelled).peekable();
        let mut separator = ".";
        match &place.root {
            Root::Variable(id) => {
                let variable = &self.program[*id];
                if self.is_explicit && variable.is_synthetic && !variable.is_read_only {
                    self.put(format_args!("${}", id.0));
                } else {
                    // A temporary is named after an expression, which may bind less tightly than its context.
                    let is_compound = variable.is_synthetic && has_outer_space(&variable.name);
                    let context = if steps.peek().is_some() { POSTFIX } else { context };
                    self.group(if is_compound { 0 } else { POSTFIX }, context, |out| out.put(&variable.name));
                }
            }
            Root::Deref { pointer, .. } => match steps.peek() {
                None => return self.group(PREFIX, context, |out| out.put("*").expr(pointer, PREFIX)),
                Some(Step::Index { length: Some(_), .. }) => {
                    self.put("(*").expr(pointer, PREFIX).put(")");
                }
                Some(Step::Index { stride: ..0, index, .. }) => {
                    self.expr(pointer, POSTFIX).put("[-").expr(index, POSTFIX).put("]");
                    steps.next();
                }
                Some(step) => {
                    separator = if matches!(step, Step::Field { .. }) { "->" } else { "." };
                    self.expr(pointer, POSTFIX);
                }
            },
        }
        for step in steps {
            match step {
                Step::Field { name, .. } => self.put(std::mem::replace(&mut separator, ".")).put(name),
                Step::Index { index, .. } => self.put("[").expr(index, 0).put("]"),
            };
        }
        self
    }
}

/// Whether the text has a space outside brackets and quotes, as an infix operator has.
fn has_outer_space(text: &str) -> bool {
    let mut depth = 0;
    !text.starts_with('"')
        && text.bytes().any(|byte| {
            depth += i32::from(b"([{".contains(&byte)) - i32::from(b")]}".contains(&byte));
            byte == b' ' && depth == 0
        })
}
