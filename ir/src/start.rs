//! The objects that some variables lead to at the start, and what both hold. `N` is a set of numbers.

use std::collections::BTreeSet;

use crate::{FuncId, Loc, Scalar, TypeId, VarId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Variable(VarId),
    /// An index into [`Objects::objects`].
    Object(usize),
}

/// Some scalars of one owner: the bit of the first, and a stride in bits and a count for each array around them.
#[derive(Clone)]
pub struct Cells {
    pub owner: Owner,
    pub start: u64,
    pub repeats: Vec<(u64, u64)>,
    pub ty: Scalar,
    /// Whether the owner holds nothing so far, unlike a global with its initial value.
    pub is_blank: bool,
}

#[derive(Clone, Copy)]
pub enum Content<N> {
    Number(N),
    Pointer {
        object: usize,
        is_nullable: bool,
    },
    Function {
        function: FuncId,
        is_nullable: bool,
    },
    /// The strings of `argv`, and the null after them.
    Text,
}

#[derive(Clone)]
pub enum Count {
    Within(i128, i128),
    /// The path of the number, and its cell once that is found.
    HeldBy(String, Option<Cells>),
}

#[derive(Clone)]
pub struct Object {
    pub name: String,
    pub element: TypeId,
    pub count: Count,
    pub is_string: bool,
    /// Whether it has one more element, which is its only null pointer.
    pub ends_in_null: bool,
    pub is_written: bool,
    /// Whether it stands for any number of objects, as the nodes of a list do.
    pub is_weak: bool,
    pub is_freeable: bool,
    pub loc: Loc,
}

pub struct Objects<N> {
    pub objects: Vec<Object>,
    pub cells: Vec<(Cells, Content<N>)>,
    pub assumptions: BTreeSet<String>,
}

impl<N> Default for Objects<N> {
    fn default() -> Self {
        Objects { objects: Vec::new(), cells: Vec::new(), assumptions: BTreeSet::new() }
    }
}

impl<N> Objects<N> {
    /// The same, with another form for each set of numbers.
    pub fn map<M>(&self, convert: impl Fn(&N, Scalar) -> M) -> Objects<M> {
        let cells = self.cells.iter().map(|(cells, content)| {
            let content = match *content {
                Content::Number(ref numbers) => Content::Number(convert(numbers, cells.ty)),
                Content::Pointer { object, is_nullable } => Content::Pointer { object, is_nullable },
                Content::Function { function, is_nullable } => Content::Function { function, is_nullable },
                Content::Text => Content::Text,
            };
            (cells.clone(), content)
        });
        Objects { objects: self.objects.clone(), cells: cells.collect(), assumptions: self.assumptions.clone() }
    }
}
