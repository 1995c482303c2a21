//! What is true of a linked program because of things outside its C: the linker script, the start-up code and the
//! hardware.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{
    Expr, ExprKind, FuncId, INPUT_DECLARATION, Initializer, IntType, Place, Program, Rewrite, Root, Scalar, Step,
    Storage, VarId,
};

use crate::error::{Error, describe};
use crate::options::{LinkerSymbol, Options};

pub(super) fn rewrite(program: &mut Program, pass: &mut impl Rewrite) {
    let bodies = program.functions.iter_mut().filter_map(|function| function.body.as_mut());
    bodies.for_each(|body| pass.block(&mut body.block));
    for variable in &mut program.variables {
        if let Storage::Static(initializers) = &mut variable.storage {
            pass.initializers(initializers);
        }
    }
}

/// Makes constructors of the functions that the start-up code calls. The first `early` constructors run before the
/// static variables have their values, and this gives their new number.
pub fn add_start_up_calls(program: &mut Program, options: &Options, early: usize) -> Result<usize, Error> {
    let find = |name: &String| {
        let named =
            (0..).map(FuncId).zip(&program.functions).filter(|(_, own)| own.name == *name && own.body.is_some());
        match named.map(|own| own.0).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => Err(Error(format!("`[start]` says that the start-up code calls `{name}`, which no source defines"))),
            _ => Err(Error(format!(
                "`[start]` says that the start-up code calls `{name}`, which several sources define"
            ))),
        }
    };
    let calls = options.before_data.iter().chain(&options.after_data).map(find).collect::<Result<Vec<_>, _>>()?;
    program.constructors.splice(early..early, calls);
    Ok(early + options.before_data.len())
}

/// The first symbol of the object that `name` lies in, and how far into it that is. Only sections whose start the
/// program uses count.
fn origin<'s>(program: &Program, symbols: &'s [LinkerSymbol], name: &'s str) -> Result<(&'s str, u64), Error> {
    let is_used =
        |name: &str| program.variables.iter().any(|own| own.name == name && own.storage == Storage::Undefined);
    let (mut first, mut offset) = (name, 0u64);
    for _ in 0..=symbols.len() {
        let before = symbols.iter().find_map(|symbol| match symbol {
            LinkerSymbol::Region { start, end: Some(end), size, .. } if end == first && is_used(start) => {
                Some((start, size))
            }
            _ => None,
        });
        let Some((start, size)) = before else { return Ok((first, offset)) };
        (first, offset) = (start, offset.saturating_add(*size));
    }
    Err(Error(format!("the section that starts at the linker symbol `{name}` comes after itself")))
}

pub fn place_symbols(program: &mut Program, symbols: &[LinkerSymbol], notices: &mut Vec<String>) -> Result<(), Error> {
    let (mut addresses, mut sizes, pointer) = (HashMap::new(), HashMap::new(), program.target.pointer());
    let mut find = |program: &Program, name: &str| {
        let globals = || (0..).map(VarId).zip(&program.variables).filter(|(_, variable)| variable.name == name);
        let undefined = globals().find(|(_, variable)| variable.storage == Storage::Undefined);
        match (undefined, globals().find(|(_, variable)| matches!(variable.storage, Storage::Static(_)))) {
            (None, Some((_, defined))) => Err(Error(format!(
                "{}: `{name}` is defined here, but the configuration says that the linker script defines it",
                describe(&program.files, defined.loc)
            ))),
            (None, None) => {
                notices.push(format!("the program uses no variable `{name}`, which is declared as a linker symbol"));
                Ok(None)
            }
            (Some((id, _)), _) => Ok(Some(id)),
        }
    };
    for symbol in symbols {
        let (LinkerSymbol::Address { name, address: number } | LinkerSymbol::Region { start: name, size: number, .. }) =
            symbol;
        if i128::from(*number) > IntType::unsigned(pointer.bits()).max() {
            return Err(Error(format!("the linker symbol `{name}`: {number:#x} is beyond the target's addresses")));
        }
        let Some(id) = find(program, name)? else { continue };
        let LinkerSymbol::Region { end, size, align, .. } = symbol else {
            addresses.insert(id, Expr::literal((*number).into(), pointer, program[id].loc));
            continue;
        };
        let (first, offset) = origin(program, symbols, name)?;
        let (id, size) = (find(program, first)?.unwrap_or(id), offset.saturating_add(*size));
        if i128::from(size) > IntType::unsigned(pointer.bits()).max() {
            return Err(Error(format!(
                "the sections from the linker symbol `{first}` on are beyond the target's addresses"
            )));
        }
        let (object, longest) = (&mut program.variables[id.index()], sizes.entry(id).or_insert(0));
        *longest = size.max(*longest);
        object.size = Some(*longest);
        object.align = object.align.max(if offset == 0 { *align } else { 1 });
        let (ty, loc) = (object.ty, object.loc);
        if let Some(end) = end.as_ref().map(|end| find(program, end)).transpose()?.flatten() {
            let (root, scalar) = (Root::Variable(id), program.scalar(ty));
            let space = program[id].space;
            let start = Place {
                root,
                steps: Vec::new(),
                ty,
                scalar,
                is_volatile: false,
                is_atomic: false,
                space,
                unit: None,
                loc,
            };
            let start = Expr { kind: ExprKind::Address(start.into()), ty: pointer, loc };
            let index = Expr::literal(size.into(), Scalar::Int(IntType::unsigned(pointer.bits())), loc);
            let kind = ExprKind::Offset { pointer: start.into(), index: index.into(), stride: 1 };
            addresses.insert(end, Expr { kind, ty: pointer, loc });
        }
    }
    if !addresses.is_empty() {
        rewrite(program, &mut Placement(addresses));
    }
    Ok(())
}

struct Placement(HashMap<VarId, Expr>);

impl Rewrite for Placement {
    fn place(&mut self, place: &mut Place) {
        place.rewrite_parts(self);
        if let Root::Variable(id) = place.root
            && let Some(address) = self.0.get(&id)
        {
            place.root = Root::Deref { pointer: Expr { loc: place.loc, ..address.clone() }.into(), align: 1 };
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        expr.rewrite_parts(self);
        let is_first = |step: &Step| matches!(step, Step::Index { index, .. } if index.kind == ExprKind::Int(0));
        if let ExprKind::Address(place) = &expr.kind
            && let Root::Deref { pointer, .. } = &place.root
            && self.0.values().any(|address| address.kind == pointer.kind)
            && place.steps.iter().all(is_first)
        {
            *expr = (**pointer).clone();
        }
    }
}

/// Makes each variable volatile that a directive in the source declares to be an input.
pub fn mark_inputs(program: &mut Program) {
    let mut inputs = HashSet::new();
    for declaration in program.variables.iter().filter(|variable| variable.name.starts_with(INPUT_DECLARATION)) {
        let Storage::Static(initializers) = &declaration.storage else { continue };
        if let Some(Initializer::Scalar { value: Expr { kind: ExprKind::Address(place), .. }, .. }) =
            initializers.first()
            && let (Root::Variable(id), false) = (&place.root, place.is_volatile)
        {
            inputs.insert(*id);
        }
    }
    if !inputs.is_empty() {
        inputs.iter().for_each(|id| program.variables[id.index()].is_volatile = true);
        rewrite(program, &mut Volatiles(inputs));
    }
}

struct Volatiles(HashSet<VarId>);

impl Rewrite for Volatiles {
    fn place(&mut self, place: &mut Place) {
        place.rewrite_parts(self);
        place.is_volatile |= matches!(place.root, Root::Variable(id) if self.0.contains(&id));
    }
}

/// Lets the variables start with any value that the start-up code does not initialize.
pub fn leave_uninitialized(program: &mut Program, names: &HashSet<String>) {
    for variable in program.variables.iter_mut().filter(|variable| names.contains(&variable.name)) {
        if let (Storage::Static(initializers), Some(size)) = (&mut variable.storage, variable.size) {
            *initializers = vec![Initializer::Unknown { offset: 0, size, what: "memory that survives a reset".into() }];
        }
    }
}
