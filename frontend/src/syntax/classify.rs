//! The kinds of node that lowering tells apart.

use clang_sys::*;
use sextant_ir::{BinaryOp, Comparison, UnaryOp};

use crate::clang::Cursor;

/// The comment on each kind lists its children. `sizes` are the expressions in a written type, innermost first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A number, a character, an enumerator, or another construct that clang evaluates.
    Constant,
    String,
    Variable,
    Function,
    /// The record or the pointer.
    Member,
    /// Both operands, in the order of the text.
    Subscript,
    /// The callee, then the arguments.
    Call,
    Unary(Unary),
    Arithmetic(BinaryOp),
    Compare(Comparison),
    And,
    Or,
    Comma,
    Assign,
    CompoundAssign(BinaryOp),
    /// The condition and both arms.
    Conditional,
    /// `a ?: b`: `a` and `b`.
    OrElse,
    /// The operand.
    ImplicitCast,
    /// `sizes`, then the operand.
    Cast,
    /// `sizes`, then the list.
    CompoundLiteral,
    List,
    /// Each field, index and end of a range, then the value.
    Designated,
    FieldName,
    /// `sizes`, or the operand.
    SizeOf,
    /// Each field and index.
    OffsetOf,
    /// `sizes`, then the list.
    VaArg,
    /// A `__c11_atomic_` or `__atomic_` builtin: pointer, order, value, failure order, second value, weakness.
    Atomic,
    /// The block.
    StatementExpression,
    /// The label's name.
    LabelAddress,
    LabelName,
    /// An expression that is not modelled.
    UnknownExpression,

    Block,
    Declarations,
    /// `sizes`, then any initializer.
    VariableDeclaration,
    /// A typedef or a parameter: `sizes`.
    TypeDeclaration,
    /// The parameters, then the block.
    FunctionDefinition,
    If,
    While,
    Do,
    /// The parts that are present, then the body.
    For,
    Switch,
    /// Any number of the next three kinds, then the statement.
    Labelled,
    /// The value, or both ends of a range.
    Case,
    Default,
    Label,
    Goto,
    ComputedGoto,
    Break,
    Continue,
    Return,
    /// The outputs, then the inputs.
    Assembly,
    /// A null statement, or attributes and their statement.
    Sequence,
    UnknownStatement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Arithmetic(UnaryOp),
    Plus,
    Not,
    Address,
    Deref,
    /// `++` or `--`.
    Step {
        op: BinaryOp,
        is_postfix: bool,
    },
    Real,
    Imaginary,
}

impl Kind {
    /// The kind of a node with these children, or `None` if it only wraps its last child.
    pub(super) fn of(cursor: Cursor, children: &[Cursor]) -> Option<Kind> {
        let (kind, least_children) = match cursor.kind() {
            CXCursor_IntegerLiteral
            | CXCursor_FloatingLiteral
            | CXCursor_CharacterLiteral
            | CXCursor_CXXBoolLiteralExpr
            | CXCursor_CXXNullPtrLiteralExpr => (Kind::Constant, 0),
            CXCursor_StringLiteral => (Kind::String, 0),
            CXCursor_DeclRefExpr => match cursor.referenced().kind() {
                CXCursor_FunctionDecl => (Kind::Function, 0),
                CXCursor_VarDecl | CXCursor_ParmDecl => (Kind::Variable, 0),
                _ => (Kind::Constant, 0),
            },
            CXCursor_ParenExpr if !children.is_empty() => return None,
            CXCursor_UnexposedExpr => (unexposed(cursor, children)?, 0),
            CXCursor_MemberRefExpr => (Kind::Member, 1),
            CXCursor_ArraySubscriptExpr => (Kind::Subscript, 2),
            CXCursor_CallExpr => (Kind::Call, 1),
            CXCursor_UnaryOperator => (unary(cursor.unary_operator())?, 1),
            CXCursor_BinaryOperator | CXCursor_CompoundAssignOperator => (binary(cursor.binary_operator()), 2),
            CXCursor_ConditionalOperator => (Kind::Conditional, 3),
            CXCursor_CStyleCastExpr => (Kind::Cast, 1),
            CXCursor_CompoundLiteralExpr => (Kind::CompoundLiteral, 1),
            CXCursor_InitListExpr => (Kind::List, 0),
            CXCursor_MemberRef => (Kind::FieldName, 0),
            CXCursor_UnaryExpr => (Kind::SizeOf, 0),
            CXCursor_StmtExpr => (Kind::StatementExpression, 1),
            CXCursor_AddrLabelExpr => (Kind::LabelAddress, 1),
            CXCursor_LabelRef => (Kind::LabelName, 0),
            CXCursor_CompoundStmt => (Kind::Block, 0),
            CXCursor_DeclStmt => (Kind::Declarations, 0),
            CXCursor_VarDecl => (Kind::VariableDeclaration, 0),
            CXCursor_TypedefDecl | CXCursor_ParmDecl => (Kind::TypeDeclaration, 0),
            CXCursor_FunctionDecl => (Kind::FunctionDefinition, 0),
            CXCursor_IfStmt => (Kind::If, 2),
            CXCursor_WhileStmt => (Kind::While, 2),
            CXCursor_DoStmt => (Kind::Do, 2),
            CXCursor_ForStmt => (Kind::For, 1),
            CXCursor_SwitchStmt => (Kind::Switch, 2),
            CXCursor_CaseStmt => (Kind::Case, 2),
            CXCursor_DefaultStmt => (Kind::Default, 1),
            CXCursor_LabelStmt => (Kind::Label, 1),
            CXCursor_GotoStmt => (Kind::Goto, 1),
            CXCursor_IndirectGotoStmt => (Kind::ComputedGoto, 1),
            CXCursor_BreakStmt => (Kind::Break, 0),
            CXCursor_ContinueStmt => (Kind::Continue, 0),
            CXCursor_ReturnStmt => (Kind::Return, 0),
            CXCursor_AsmStmt => (Kind::Assembly, 0),
            CXCursor_NullStmt => (Kind::Sequence, 0),
            CXCursor_UnexposedStmt if children.len() == 1 => (Kind::Sequence, 1),
            _ => (Kind::unknown(cursor), 0),
        };
        Some(if children.len() < least_children { Kind::unknown(cursor) } else { kind })
    }

    fn unknown(cursor: Cursor) -> Kind {
        if cursor.is_expression() { Kind::UnknownExpression } else { Kind::UnknownStatement }
    }

    pub fn has_effects(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Call | Assign
                | CompoundAssign(_)
                | Unary(self::Unary::Step { .. })
                | VaArg
                | Atomic
                | StatementExpression
                | UnknownExpression
        )
    }

    pub(super) fn has_sequence_point(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Call | And | Or | Comma | Conditional | OrElse | List | Atomic | StatementExpression | UnknownExpression
        )
    }

    pub fn is_lvalue(self) -> bool {
        use self::Unary::{Deref, Imaginary, Real};
        use Kind::*;
        matches!(self, Variable | Member | Subscript | String | CompoundLiteral | Unary(Deref | Real | Imaginary))
    }

    pub(super) fn is_label(self) -> bool {
        matches!(self, Kind::Case | Kind::Default | Kind::Label)
    }
}

fn unary(operator: CXUnaryOperatorKind) -> Option<Kind> {
    Some(Kind::Unary(match operator {
        CXUnaryOperator_PostInc => Unary::Step { op: BinaryOp::Add, is_postfix: true },
        CXUnaryOperator_PostDec => Unary::Step { op: BinaryOp::Sub, is_postfix: true },
        CXUnaryOperator_PreInc => Unary::Step { op: BinaryOp::Add, is_postfix: false },
        CXUnaryOperator_PreDec => Unary::Step { op: BinaryOp::Sub, is_postfix: false },
        CXUnaryOperator_AddrOf => Unary::Address,
        CXUnaryOperator_Deref => Unary::Deref,
        CXUnaryOperator_Plus => Unary::Plus,
        CXUnaryOperator_Minus => Unary::Arithmetic(UnaryOp::Negate),
        CXUnaryOperator_Not => Unary::Arithmetic(UnaryOp::Complement),
        CXUnaryOperator_LNot => Unary::Not,
        CXUnaryOperator_Real => Unary::Real,
        CXUnaryOperator_Imag => Unary::Imaginary,
        CXUnaryOperator_Extension => return None,
        _ => return Some(Kind::UnknownExpression),
    }))
}

fn binary(operator: CXBinaryOperatorKind) -> Kind {
    let op = match operator {
        CXBinaryOperator_Mul | CXBinaryOperator_MulAssign => BinaryOp::Mul,
        CXBinaryOperator_Div | CXBinaryOperator_DivAssign => BinaryOp::Div,
        CXBinaryOperator_Rem | CXBinaryOperator_RemAssign => BinaryOp::Rem,
        CXBinaryOperator_Add | CXBinaryOperator_AddAssign => BinaryOp::Add,
        CXBinaryOperator_Sub | CXBinaryOperator_SubAssign => BinaryOp::Sub,
        CXBinaryOperator_Shl | CXBinaryOperator_ShlAssign => BinaryOp::Shl,
        CXBinaryOperator_Shr | CXBinaryOperator_ShrAssign => BinaryOp::Shr,
        CXBinaryOperator_And | CXBinaryOperator_AndAssign => BinaryOp::And,
        CXBinaryOperator_Xor | CXBinaryOperator_XorAssign => BinaryOp::Xor,
        CXBinaryOperator_Or | CXBinaryOperator_OrAssign => BinaryOp::Or,
        CXBinaryOperator_LT => return Kind::Compare(Comparison::Lt),
        CXBinaryOperator_GT => return Kind::Compare(Comparison::Gt),
        CXBinaryOperator_LE => return Kind::Compare(Comparison::Le),
        CXBinaryOperator_GE => return Kind::Compare(Comparison::Ge),
        CXBinaryOperator_EQ => return Kind::Compare(Comparison::Eq),
        CXBinaryOperator_NE => return Kind::Compare(Comparison::Ne),
        CXBinaryOperator_LAnd => return Kind::And,
        CXBinaryOperator_LOr => return Kind::Or,
        CXBinaryOperator_Assign => return Kind::Assign,
        CXBinaryOperator_Comma => return Kind::Comma,
        _ => return Kind::UnknownExpression,
    };
    if operator > CXBinaryOperator_Assign { Kind::CompoundAssign(op) } else { Kind::Arithmetic(op) }
}

/// libclang shows many unrelated constructs as one kind.
fn unexposed(cursor: Cursor, children: &[Cursor]) -> Option<Kind> {
    match children {
        // `__func__` wraps its string.
        [string] if string.kind() == CXCursor_StringLiteral && cursor.ty().is_array() => return None,
        [operand] if operand.is_expression() && operand.location() == cursor.location() => {
            return Some(Kind::ImplicitCast);
        }
        [common, condition, _, _] if is_conversion_of(*condition, *common) => return Some(Kind::OrElse),
        _ => {}
    }
    let token = cursor.first_token();
    Some(match token.as_str() {
        "__builtin_va_arg" if !children.is_empty() => Kind::VaArg,
        "__builtin_offsetof" => Kind::OffsetOf,
        "__builtin_types_compatible_p" | "__builtin_LINE" | "__builtin_COLUMN" => Kind::Constant,
        _ if token.starts_with("__atomic_") || token.starts_with("__c11_atomic_") => Kind::Atomic,
        _ => Kind::UnknownExpression,
    })
}

fn is_conversion_of(cursor: Cursor, operand: Cursor) -> bool {
    cursor.identity() == operand.identity()
        || matches!(cursor.children()[..], [inner] if is_conversion_of(inner, operand))
}

/// The child that a `_Generic` or a `__builtin_choose_expr` stands for.
pub(super) fn selected_child(cursor: Cursor, children: &[Cursor]) -> Option<usize> {
    if cursor.kind() == CXCursor_GenericSelectionExpr {
        let has_its_type = |index: &usize| children[*index].ty().identity() == cursor.ty().identity();
        let mut candidates = (1..children.len()).filter(has_its_type);
        return match (candidates.next()?, candidates.next()) {
            (only, None) => Some(only),
            _ => Some(cursor.selected_association(children.len() - 1)? + 1).filter(has_its_type),
        };
    }
    let [condition, _, _] = children else { return None };
    let is_choice = cursor.first_token() == "__builtin_choose_expr";
    Some(if condition.evaluate_integer().filter(|_| is_choice)? != 0 { 1 } else { 2 })
}
