//! Code and variables that no source has, which the passes here add to a linked program.

use hashbrown::HashSet;
use sextant_ir::{
    Argument, Call, Callee, Expr, ExprKind, FuncId, Function, Initializer, Loc, Operand, Place, Program, Root, Scalar,
    Stmt, StmtKind, Storage, Type, TypeId, TypeKind, VarId, Variable,
};

use crate::lower::statement;

/// The caller puts it in a block.
pub fn local(program: &mut Program, function: FuncId, name: &str, ty: TypeId, loc: Loc) -> VarId {
    let extent = (Some(program[ty].size), program[ty].align);
    program.variables.push(Variable::synthetic(name.into(), ty, extent, Storage::Local(function), loc));
    VarId(program.variables.len() as u32 - 1)
}

pub fn load(program: &Program, variable: VarId, loc: Loc) -> Expr {
    let place = program.whole_variable(variable, loc);
    Expr { ty: place.scalar.expect("it is a scalar"), kind: ExprKind::Load(place.into()), loc }
}

pub fn assign(program: &Program, variable: VarId, value: Expr) -> Stmt {
    let loc = value.loc;
    statement(StmtKind::Assign { place: program.whole_variable(variable, loc), value, initializes: true }, loc)
}

pub fn int(program: &Program, value: i128, loc: Loc) -> Expr {
    Expr::literal(value, Scalar::Int(program.target.int()), loc)
}

pub fn type_of(program: &mut Program, scalar: Scalar) -> TypeId {
    let known = (0..program.types.len() as u32).map(TypeId).find(|&ty| program.scalar(ty) == Some(scalar));
    known.unwrap_or_else(|| {
        let size = u64::from(scalar.bits().div_ceil(8));
        program.types.push(Type { kind: TypeKind::Arithmetic(scalar), size, align: size });
        TypeId(program.types.len() as u32 - 1)
    })
}

/// A call of one of [`sextant_ir::ghosts`]. The program must have some pointer type if an argument is a pointer.
pub fn call(program: &mut Program, name: &str, values: Vec<Expr>, result: Option<VarId>, loc: Loc) -> Stmt {
    let index = program.functions.iter().position(|own| own.name == name).unwrap_or_else(|| {
        let (ty, (body, never_returns, promises, interrupt, vector)) = (program.functions[0].ty, Default::default());
        let name = name.into();
        program.functions.push(Function {
            name,
            ty,
            body,
            is_static: true,
            never_returns,
            promises,
            interrupt,
            vector,
            loc,
        });
        program.functions.len() - 1
    });
    let argument = |value: Expr| Argument { ty: type_of(program, value.ty), value: Operand::Scalar(value) };
    let arguments: Vec<Argument> = values.into_iter().map(argument).collect();
    let result = result.map(|variable| program.whole_variable(variable, loc));
    let (callee, returns) =
        (Callee::Direct(FuncId(index as u32)), result.as_ref().map_or(arguments[0].ty, |own| own.ty));
    let call = Call { callee, arguments, result, returns, result_pointee: None, variadic_from: None };
    statement(StmtKind::Call(call.into()), loc)
}

/// Visits every statement of the program, with its function.
pub fn walk<'p>(program: &'p Program, mut visit: impl FnMut(FuncId, &'p Stmt)) {
    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        function.body.iter().for_each(|body| body.block.walk(&mut |own| visit(id, own)));
    }
}

pub fn initial_values(variable: &Variable) -> impl Iterator<Item = &Expr> {
    let all = if let Storage::Static(all) = &variable.storage { all.as_slice() } else { &[] };
    all.iter().filter_map(|own| if let Initializer::Scalar { value, .. } = own { Some(value) } else { None })
}

pub fn root(place: &Place) -> Option<VarId> {
    if let Root::Variable(variable) = place.root { Some(variable) } else { None }
}

pub fn loaded(expr: &Expr) -> Option<VarId> {
    if let ExprKind::Load(place) = &expr.kind { place.as_variable() } else { None }
}

/// What may be written or called without being named there.
#[derive(Default)]
pub struct Addressed {
    pub variables: HashSet<VarId>,
    pub functions: HashSet<FuncId>,
}

impl Addressed {
    /// `inputs` name the variables that something outside the sources may write.
    pub fn of(program: &Program, inputs: &HashSet<String>) -> Addressed {
        let mut all = Addressed::default();
        let mut note = |expr: &Expr| match &expr.kind {
            ExprKind::Address(place) => all.variables.extend(root(place)),
            ExprKind::Function(function) => _ = all.functions.insert(*function),
            _ => {}
        };
        walk(program, |_, own| own.walk_exprs(&mut note));
        program.variables.iter().flat_map(initial_values).for_each(|value| value.walk(&mut note));
        let is_open = |own: &Variable| match &own.storage {
            Storage::Static(all) => {
                inputs.contains(&own.name) || all.iter().any(|own| matches!(own, Initializer::Unknown { .. }))
            }
            Storage::Undefined => true,
            Storage::Local(_) => false,
        };
        all.variables.extend(
            (0..).map(VarId).zip(&program.variables).filter(|own| own.1.is_volatile || is_open(own.1)).map(|own| own.0),
        );
        all
    }
}
