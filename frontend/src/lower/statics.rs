//! The initial contents of objects that live for the whole run, string literals included.

use std::mem;

use sextant_ir::{Expr, ExprKind, FloatKind, Initializer, Place, Rewrite, Scalar, Storage, TypeId, VarId};

use super::initializer::{Entry, Part, Source};
use super::source::LONGEST_NAME;
use super::{Lowerer, Value};
use crate::syntax::{Kind, Node, string_units};

impl<'u> Lowerer<'u> {
    pub(super) fn initialize_static(&mut self, id: VarId, initializer: &Node<'u>) {
        // Without a function, a compound literal is static, and a temporary belongs to no block.
        let function = self.frame.function.take();
        let mut initializers = Vec::new();
        for entry in self.layout(self.variable(id).ty, initializer, false).entries {
            self.static_entry(entry, &mut initializers);
        }
        self.frame.function = function;
        let end = initializers.iter().map(|initializer| match initializer {
            Initializer::Scalar { bit_offset, value } => (bit_offset + u64::from(value.ty.bits())).div_ceil(8),
            Initializer::Bytes { offset, bytes } => offset + bytes.len() as u64,
            Initializer::Unknown { offset, size, .. } => offset + size,
        });
        let variable = self.variable_mut(id);
        variable.size = variable.size.max(end.max());
        variable.storage = Storage::Static(initializers);
    }

    fn static_entry(&mut self, Entry { part, source, .. }: Entry<'_, 'u>, initializers: &mut Vec<Initializer>) {
        let (offset, size) = (part.bit_offset / 8, self.types[part.ty].size);
        let what = match source {
            Source::String(literal) => {
                return initializers.push(Initializer::Bytes { offset, bytes: self.string_for(part.ty, literal) });
            }
            Source::Value(node) if self.types.scalar(part.ty).is_some() => match self.static_scalar(part, node) {
                Some(value) => return initializers.push(Initializer::Scalar { bit_offset: part.bit_offset, value }),
                None => format!("`{}`", self.sources.name(node)),
            },
            Source::Value(node) => match self.constant_aggregate(node) {
                Some(copied) => return initializers.extend(copied.iter().map(|original| moved(original, offset))),
                None => format!("`{}`", self.sources.name(node)),
            },
            Source::Unsupported(what) => what.into(),
        };
        initializers.push(Initializer::Unknown { offset, size, what });
    }

    fn static_scalar(&mut self, part: Part, node: &Node<'u>) -> Option<Expr> {
        let ty = self.type_of(node);
        let is_exact = match self.types.scalar(ty)? {
            Scalar::Float(kind) => !matches!(kind, FloatKind::Wide { .. }),
            Scalar::Pointer { .. } => false,
            integer => integer.bits() <= 64,
        };
        let value = is_exact.then(|| self.constant(node)).flatten().or_else(|| self.pure_scalar(node))?;
        Some(self.convert(self.convert(value, self.types.scalar(part.declared)?), self.types.scalar(part.ty)?))
    }

    /// The value of a node, if it needs no statement and reads nothing but constants.
    pub(super) fn pure_scalar(&mut self, node: &Node<'u>) -> Option<Expr> {
        let mut value = Value::Void;
        let block = self.isolate(|this| value = this.value(node));
        let (Value::Scalar(mut value), true) = (value, block.statements.is_empty()) else { return None };
        ConstantReader(self).expr(&mut value);
        Some(value).filter(|value| !value.loads_any(|_| true))
    }

    /// Clang lets one constant initialize another.
    fn constant_aggregate(&mut self, node: &Node<'u>) -> Option<&[Initializer]> {
        let name = Some(node.without_implicit_casts()).filter(|name| name.kind == Kind::Variable)?;
        let id = self.variable_of(name.cursor.referenced());
        self.constant_contents(id)
    }

    fn constant_contents(&self, id: VarId) -> Option<&[Initializer]> {
        let variable = self.variable(id);
        let is_pending = self.pending.iter().any(|definition| definition.is_of(id));
        match &variable.storage {
            Storage::Static(initializers) if variable.is_read_only && !is_pending => Some(initializers),
            _ => None,
        }
    }

    /// The bytes of a string literal, with its final NUL.
    fn string_bytes(&self, literal: &Node<'u>) -> Vec<u8> {
        let size = literal.cursor.ty().target().size().unwrap_or(1).clamp(1, 4) as usize;
        let mut bytes = Vec::new();
        for unit in string_units(&literal.cursor.spelling(), size as u64).into_iter().chain([0]) {
            match self.machine.target.is_big_endian {
                true => bytes.extend_from_slice(&unit.to_be_bytes()[4 - size..]),
                false => bytes.extend_from_slice(&unit.to_le_bytes()[..size]),
            }
        }
        bytes
    }

    /// The bytes that a string literal puts in an array.
    pub(super) fn string_for(&self, array: TypeId, literal: &Node<'u>) -> Vec<u8> {
        let mut bytes = self.string_bytes(literal);
        if let Some((_, Some(_))) = self.types.array(array) {
            bytes.truncate(self.types[array].size as usize);
        }
        bytes
    }

    /// The object of a string literal. Equal literals of a unit are one object, as compilers make them.
    pub(super) fn string(&mut self, literal: &Node<'u>) -> Place {
        let (element, loc) = (self.types.of(literal.cursor.ty().target()), self.loc(literal));
        let mut key = (element, self.string_bytes(literal));
        if let Some(&id) = self.strings.get(&key) {
            return self.place_of(id, loc);
        }
        let mut name = literal.cursor.spelling();
        if name.len() > LONGEST_NAME {
            name = name.chars().take(LONGEST_NAME).chain("...\"".chars()).collect();
        }
        let ty = self.types.array_of(element, Some(key.1.len() as u64 / self.types[element].size.max(1)));
        let id = self.add_variable(name, ty, loc);
        self.strings.insert(key.clone(), id);
        let variable = self.variable_mut(id);
        variable.is_read_only = true;
        variable.storage = Storage::Static(vec![Initializer::Bytes { offset: 0, bytes: mem::take(&mut key.1) }]);
        self.place_of(id, loc)
    }
}

fn moved(initializer: &Initializer, by: u64) -> Initializer {
    let mut initializer = initializer.clone();
    match &mut initializer {
        Initializer::Scalar { bit_offset, .. } => *bit_offset += by * 8,
        Initializer::Bytes { offset, .. } | Initializer::Unknown { offset, .. } => *offset += by,
    }
    initializer
}

/// Replaces each load of a scalar constant with its initializer.
struct ConstantReader<'l, 'u>(&'l Lowerer<'u>);

impl Rewrite for ConstantReader<'_, '_> {
    fn expr(&mut self, expr: &mut Expr) {
        expr.rewrite_parts(self);
        if let ExprKind::Load(place) = &expr.kind
            && let Some([Initializer::Scalar { value, .. }]) =
                place.as_variable().and_then(|id| self.0.constant_contents(id))
        {
            *expr = value.clone();
        }
        expr.fold();
    }
}
