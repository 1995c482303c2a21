//! The arrays that are seen as heaps. A *pool* has nodes of one size, and an *arena* has chunks of any.

mod flows;
pub mod layout;

use std::ops::{Index, Range};

use hashbrown::{HashMap, HashSet};
use sextant_ir::{Program, Scalar, TypeId, TypeKind, VarId};

use crate::state::suspension;
use crate::state::value::Base;
use flows::{Flows, Name};
use layout::{has_links, is_hook, members};

/// A smaller array of bytes is no arena.
const MIN_ARENA: u64 = 32;
/// `sbrk` gives no more bytes than this, nor than half the address space.
const MAX_BREAK: u64 = 1 << 47;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegionId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Pool {
        element: TypeId,
        stride: u64,
    },
    /// With the type of its headers, if it is declared as an array of those.
    Arena(Option<TypeId>),
}

pub struct Region {
    pub base: Base,
    /// In its object.
    pub bytes: Range<u64>,
    pub kind: Kind,
    /// As C spells it.
    pub name: String,
    /// The bits at which an element holds the number of another.
    pub index_links: Vec<u64>,
    /// What the flows call it.
    array: Option<Name>,
}

impl Region {
    pub fn first(&self) -> i128 {
        self.bytes.start.into()
    }

    /// The size of its elements, if it is a pool.
    pub fn stride(&self) -> Option<i128> {
        if let Kind::Pool { stride, .. } = self.kind { Some(stride.into()) } else { None }
    }
}

pub struct Regions {
    all: Vec<Region>,
    by_base: HashMap<Base, Vec<RegionId>>,
    /// The structs that may be the headers of an arena.
    pub headers: Vec<TypeId>,
    /// The variables that choose an element of a short array, other than a region.
    pub selectors: HashSet<VarId>,
    has_bare_links: bool,
    /// The cells of variables that hold the number of an element.
    indexes: HashMap<(VarId, u64), RegionId>,
}

impl Index<RegionId> for Regions {
    type Output = Region;

    fn index(&self, id: RegionId) -> &Region {
        &self.all[id.0]
    }
}

/// An array inside a variable.
struct Array {
    ty: TypeId,
    start: u64,
    name: Name,
    text: String,
}

/// The outermost arrays. Of a union only the first counts, as the others overlap it.
fn arrays(program: &Program, whole: Array) -> Vec<Array> {
    match &program[whole.ty].kind {
        TypeKind::Array { length: Some(1..), .. } => vec![whole],
        TypeKind::Record(record) => {
            let inner = record.fields.iter().flat_map(|field| {
                let name = Name::Field(field.name.as_str().into(), field.bit_offset);
                let (start, text) = (whole.start + field.bit_offset / 8, format!("{}.{}", whole.text, field.name));
                arrays(program, Array { ty: field.ty, start, name, text })
            });
            inner.take(if record.is_union { 1 } else { usize::MAX }).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether a field of a struct moves pointers, in bytes or in structs.
fn has_size_field(program: &Program, flows: &Flows, ty: TypeId, stride: u64) -> bool {
    matches!(program[ty].kind, TypeKind::Record(_))
        && members(program, ty, &Name::unnamed()).iter().any(|member| flows.moves_pointers(&member.name, stride))
}

fn region(program: &Program, flows: &Flows, id: VarId, array: Array) -> Option<Region> {
    let TypeKind::Array { element, .. } = program[array.ty].kind else { return None };
    let (size, stride) = (program[array.ty].size, program[element].size);
    let is_index =
        |member: &layout::Member| matches!(member.scalar, Scalar::Int(_)) && flows.indexes(&array.name, &member.name);
    let index_links =
        Vec::from_iter(members(program, element, &array.name).into_iter().filter(is_index).map(|own| own.at));
    let is_struct = |ty: TypeId| matches!(&program[ty].kind, TypeKind::Record(record) if !record.is_union);
    let is_plain = !layout::has_pointers(program, element) && !layout::has_part(program, element, &is_struct);
    let kind = match () {
        () if stride == 0 => return None,
        () if index_links.is_empty() && has_size_field(program, flows, element, stride) => Kind::Arena(Some(element)),
        () if !index_links.is_empty() || has_links(program, element) && !is_hook(program, element) => {
            Kind::Pool { element, stride }
        }
        () if is_plain && size >= MIN_ARENA && program[id].is_address_taken => Kind::Arena(None),
        () => return None,
    };
    let (base, bytes) = (Base::Variable(id), array.start..array.start + size);
    Some(Region { base, bytes, kind, name: array.text, index_links, array: Some(array.name) })
}

impl Regions {
    pub fn new(program: &Program) -> Regions {
        let (flows, mut all) = (Flows::new(program), Vec::<Region>::new());
        let variables = || (0u32..).map(VarId).zip(&program.variables);
        for (id, variable) in variables().filter(|(_, own)| !own.is_read_only && !own.is_volatile && own.size.is_some())
        {
            let whole = Array { ty: variable.ty, start: 0, name: Name::Variable(id), text: variable.name.clone() };
            all.extend(arrays(program, whole).into_iter().filter_map(|array| region(program, &flows, id, array)));
        }
        if program.functions.iter().any(|function| function.name == "sbrk" && function.body.is_none()) {
            let bytes = 0..MAX_BREAK.min(1u64 << (program.target.pointer_bits - 1)) - 1;
            let (name, index_links, kind) = ("sbrk".to_owned(), Vec::new(), Kind::Arena(None));
            all.push(Region { base: Base::Break, bytes, kind, name, index_links, array: None });
        }
        let (mut by_base, mut indexes) =
            (HashMap::<Base, Vec<RegionId>>::new(), HashMap::<(VarId, u64), RegionId>::new());
        for (id, region) in (0usize..).map(RegionId).zip(&all) {
            by_base.entry(region.base).or_default().push(id);
            let Some(array) = region.array.as_ref().filter(|_| !region.index_links.is_empty()) else { continue };
            for (variable, declared) in variables() {
                let cells = members(program, declared.ty, &Name::Variable(variable)).into_iter();
                indexes.extend(cells.filter(|own| flows.indexes(array, &own.name)).map(|own| ((variable, own.at), id)));
            }
        }
        let is_header = |&ty: &TypeId| {
            matches!(program[ty].kind, TypeKind::Record(_))
                && (has_links(program, ty)
                    || [1, program[ty].size].iter().any(|&own| has_size_field(program, &flows, ty, own)))
        };
        let headers =
            (0..program.types.len() as u32).map(TypeId).filter(|_| !all.is_empty()).filter(is_header).collect();
        let is_selector = |own: &VarId| {
            !all.iter().flat_map(|region| &region.array).any(|array| flows.indexes(array, &Name::Variable(*own)))
        };
        let selectors = flows.selectors.iter().copied().filter(is_selector).collect();
        Regions { all, by_base, headers, selectors, has_bare_links: flows.has_bare_links, indexes }
    }

    /// Whether the program may keep a structure in one.
    pub fn are_promising(&self) -> bool {
        self.all
            .iter()
            .any(|region| region.kind != Kind::Arena(None) || !self.headers.is_empty() || self.has_bare_links)
    }

    pub fn of(&self, base: Base) -> &[RegionId] {
        self.by_base.get(&base).map_or(&[], |all| all)
    }

    pub fn indexed_by(&self, variable: VarId, at: u64) -> Option<RegionId> {
        self.indexes.get(&(suspension::declared(variable), at)).copied()
    }

    /// Whether some cell of a variable holds the number of an element.
    pub fn has_indexes(&self, variable: VarId) -> bool {
        self.indexes.keys().any(|own| own.0 == variable)
    }
}
