//! The table of all bases. Variables and functions have theirs from the start, and the rest are made on demand.

use hashbrown::HashMap;
use sextant_ir::{FuncId, Program, Storage, TypeId, TypeKind, VarId};
use triomphe::Arc;

use crate::objects::base::{Base, BaseKind};
use crate::objects::block::{Block, Fill, Object};
use crate::objects::declared::has_const;
use crate::objects::intended;
use crate::objects::layout::Layout;

#[derive(Clone, Persist)]
pub struct BaseInfo {
    pub kind: BaseKind,
    /// In bytes, unless the state keeps it.
    pub size: Option<u64>,
    pub align: u64,
    pub ty: Option<TypeId>,
    pub is_read_only: bool,
    pub has_const_members: bool,
    pub is_volatile: bool,
    /// Whether it may lie in a memory other than RAM.
    pub is_elsewhere: bool,
    /// Whether it stands for many objects at once, so that a write may leave it as it was.
    pub is_weak: bool,
    /// Whether many objects lie side by side in it, in any order. Its addresses are then not known to be of one object.
    pub is_pool: bool,
    /// Whether there is no such object until a state says so.
    pub is_allocated: bool,
    /// Whether it is a variable of the C library, which all tasks share as they do a static one.
    pub is_static: bool,
    /// How messages name it, if not after its kind.
    pub label: Option<String>,
    pub initial: Object,
}

impl BaseInfo {
    pub fn new(kind: BaseKind, initial: Object) -> BaseInfo {
        let (is_read_only, is_volatile, is_weak, is_allocated, label) = Default::default();
        BaseInfo {
            kind,
            size: Some(0),
            align: 1,
            ty: None,
            is_read_only,
            has_const_members: false,
            is_volatile,
            is_elsewhere: false,
            is_pool: false,
            is_weak,
            is_allocated,
            is_static: false,
            label,
            initial,
        }
    }

    /// An object that no source defines, as messages name it.
    pub fn external(name: &str, initial: Object) -> BaseInfo {
        BaseInfo { label: Some(name.to_owned()), ..BaseInfo::new(BaseKind::External, initial) }
    }

    pub fn is_object(&self) -> bool {
        !matches!(self.kind, BaseKind::Nothing | BaseKind::Function(_))
    }

    /// Whether all its addresses are those of one object.
    pub fn is_single(&self) -> bool {
        !self.is_weak && !self.is_pool
    }

    pub fn variable(&self) -> Option<VarId> {
        match self.kind {
            BaseKind::Static(variable) | BaseKind::Local { variable, .. } => Some(variable),
            _ => None,
        }
    }
}

/// The variables of one function at one depth of recursion.
#[derive(Clone, Persist)]
struct Activation {
    /// In the order of [`Bases::locals`].
    bases: Vec<Base>,
    of: (FuncId, u32),
    /// How deep in the call stack it is, while it is there.
    depth: u32,
}

#[derive(Clone, Persist)]
pub struct Bases {
    table: Vec<BaseInfo>,
    first_function: u32,
    /// What each variable names now.
    current: Vec<Base>,
    locals: Vec<Vec<VarId>>,
    /// The first activation of each function has the function's index.
    activations: Vec<Activation>,
    deeper: HashMap<(FuncId, u32), u32>,
    /// The weak base that stands for earlier objects of a base.
    older: HashMap<Base, Base>,
    /// For the most recent block of a site, the one before it.
    previous: HashMap<Base, Base>,
    /// The types that some arrays are laid out as.
    intended: HashMap<Base, TypeId>,
    pub unwritten: Object,
    #[persist(skip)]
    layouts: HashMap<Option<TypeId>, Arc<Layout>>,
}

impl Bases {
    pub fn new(program: &Program) -> Bases {
        let [unwritten, zero, unknown] =
            [Fill::Unwritten, Fill::Zero, Fill::UNKNOWN].map(|fill| Object::new(Block::new(fill)));
        let scopes = scope_depths(program);
        let has_const_fields = (program.types.iter())
            .any(|ty| matches!(&ty.kind, TypeKind::Record(record) if record.fields.iter().any(|field| field.is_const)));
        let mut table = vec![BaseInfo::new(BaseKind::Nothing, unknown.clone()); Base::FIRST_VARIABLE as usize];
        let mut locals = vec![Vec::new(); program.functions.len()];
        for (index, declared) in program.variables.iter().enumerate() {
            let variable = VarId(index as u32);
            let (kind, initial) = match declared.storage {
                Storage::Static(_) => (BaseKind::Static(variable), &zero),
                Storage::Undefined => (BaseKind::Static(variable), &unknown),
                Storage::Local(function) => {
                    locals[function.index()].push(variable);
                    (BaseKind::Local { variable, activation: function.0, scope: scopes[index] }, &unwritten)
                }
            };
            table.push(BaseInfo {
                size: declared.size,
                align: alignment(program, declared),
                ty: Some(declared.ty),
                is_read_only: declared.is_read_only,
                has_const_members: has_const_fields && has_const(program, declared.ty, 0, u64::MAX),
                is_volatile: declared.is_volatile,
                is_elsewhere: declared.space != sextant_ir::Space::Data,
                is_allocated: declared.size.is_none(),
                ..BaseInfo::new(kind, initial.clone())
            });
        }
        let first_function = table.len() as u32;
        let functions = (0..program.functions.len() as u32).map(|id| BaseKind::Function(FuncId(id)));
        table.extend(functions.map(|kind| BaseInfo::new(kind, unknown.clone())));
        let current: Vec<Base> = (Base::FIRST_VARIABLE..first_function).map(Base).collect();
        let first = |(id, locals): (u32, &Vec<VarId>)| Activation {
            bases: locals.iter().map(|v| current[v.index()]).collect(),
            of: (FuncId(id), 0),
            depth: 0,
        };
        let activations = (0..).zip(&locals).map(first).collect();
        let (deeper, older, previous, layouts) = Default::default();
        let intended = intended::find(program).into_iter().map(|(room, ty)| (current[room.index()], ty)).collect();
        Bases {
            table,
            first_function,
            current,
            locals,
            activations,
            deeper,
            older,
            previous,
            intended,
            unwritten,
            layouts,
        }
    }

    #[inline]
    pub fn of_variable(&self, variable: VarId) -> Base {
        self.current[variable.index()]
    }

    #[inline]
    pub fn of_function(&self, function: FuncId) -> Base {
        Base(self.first_function + function.0)
    }

    pub fn add(&mut self, info: BaseInfo) -> Base {
        self.table.push(info);
        Base(self.table.len() as u32 - 1)
    }

    /// Saves what the first `count` objects are born as, which states share.
    pub fn survey(&self, count: usize, saver: &mut sextant_channels::persist::Saver) {
        saver.put(&self.unwritten);
        self.table[..count].iter().for_each(|info| saver.put(&info.initial));
    }

    pub(crate) fn set_initial(&mut self, base: Base, initial: Object) {
        self.table[base.0 as usize].initial = initial;
    }

    /// For a base that has just been made.
    pub(crate) fn set_alignment(&mut self, base: Base, align: u64) {
        self.table[base.0 as usize].align = align;
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The bases of a function's variables when it is on the call stack `level` times already.
    pub fn activation(&mut self, function: FuncId, level: u32) -> &[Base] {
        let index = self.activation_index(function, level);
        &self.activations[index].bases
    }

    fn activation_index(&mut self, function: FuncId, level: u32) -> usize {
        if level == 0 {
            return function.index();
        }
        if let Some(&index) = self.deeper.get(&(function, level)) {
            return index as usize;
        }
        let index = self.activations.len() as u32;
        let mut bases = self.activations[function.index()].bases.clone();
        for base in &mut bases {
            let mut info = self[*base].clone();
            if let BaseKind::Local { activation, .. } = &mut info.kind {
                *activation = index;
            }
            *base = self.add(info);
        }
        self.activations.push(Activation { bases, of: (function, level), depth: 0 });
        self.deeper.insert((function, level), index);
        index as usize
    }

    /// The base of one variable of an activation, which need not be the current one.
    #[inline]
    pub fn in_activation(&mut self, function: FuncId, level: u32, variable: VarId) -> Base {
        if level == 0 {
            return Base::of_first(variable);
        }
        let position = self.locals[function.index()].binary_search(&variable).expect("a variable of the function");
        self.activation(function, level)[position]
    }

    /// The same, if that activation has been named.
    pub fn known_in(&self, function: FuncId, level: u32, variable: VarId) -> Option<Base> {
        let index = if level == 0 { function.0 } else { *self.deeper.get(&(function, level))? };
        let position = self.locals[function.index()].binary_search(&variable).ok()?;
        Some(self.activations[index as usize].bases[position])
    }

    /// The function of a local, and how many of its calls lie below the one that the local belongs to.
    pub fn activation_of(&self, base: Base) -> Option<(FuncId, u32)> {
        let BaseKind::Local { activation, .. } = self[base].kind else { return None };
        Some(self.activations[activation as usize].of)
    }

    /// Notes that an activation is at `depth` in the call stack.
    #[inline]
    pub fn place(&mut self, function: FuncId, level: u32, depth: u32) {
        let index = self.activation_index(function, level);
        self.activations[index].depth = depth;
    }

    /// Makes a function's variables name those of one activation.
    pub fn select(&mut self, function: FuncId, level: u32) {
        let index = self.activation_index(function, level);
        for (variable, base) in self.locals[function.index()].iter().zip(&self.activations[index].bases) {
            self.current[variable.index()] = *base;
        }
    }

    /// The weak base for earlier objects of `base`, if one was ever needed.
    pub fn known_older(&self, base: Base) -> Option<Base> {
        self.older.get(&base).copied()
    }

    pub fn older(&mut self, base: Base) -> Base {
        if let Some(&older) = self.older.get(&base) {
            return older;
        }
        let older = self.add(BaseInfo { is_weak: true, is_allocated: true, ..self[base].clone() });
        self.older.insert(base, older);
        older
    }

    pub(crate) fn known_previous(&self, base: Base) -> Option<Base> {
        self.previous.get(&base).copied()
    }

    pub(crate) fn previous(&mut self, base: Base) -> Base {
        self.known_previous(base).unwrap_or_else(|| {
            let previous = self.add(self[base].clone());
            self.previous.insert(base, previous);
            previous
        })
    }

    /// Whether an object is born and dies during the run.
    pub(crate) fn is_transient(&self, base: Base) -> bool {
        matches!(self[base].kind, BaseKind::Local { .. } | BaseKind::Heap { .. })
    }

    /// The type that an object is laid out as.
    pub fn layout_type(&self, base: Base) -> Option<TypeId> {
        self.intended.get(&base).copied().or(self[base].ty)
    }

    pub(crate) fn layout(&mut self, program: &Program, base: Base) -> Arc<Layout> {
        let ty = self.layout_type(base);
        self.layouts.entry(ty).or_insert_with(|| Arc::new(Layout::new(program, ty))).clone()
    }

    /// A base for blocks that are allocated at run time.
    pub fn add_block(&mut self, program: &Program, kind: BaseKind, ty: Option<TypeId>, is_weak: bool) -> Base {
        self.add(self.block(program, kind, ty, is_weak))
    }

    pub fn block(&self, program: &Program, kind: BaseKind, ty: Option<TypeId>, is_weak: bool) -> BaseInfo {
        let (info, align) = (BaseInfo::new(kind, self.unwritten.clone()), program.target.block_align());
        BaseInfo { size: None, align, ty, is_weak, is_allocated: true, ..info }
    }

    /// Whether `holder` may still be alive when `pointee` dies.
    #[inline]
    pub(crate) fn may_outlive(&self, holder: Base, pointee: Base) -> bool {
        let age = |info: &BaseInfo| match info.kind {
            BaseKind::Local { activation, scope, .. } if !info.is_weak => {
                Some((self.activations[activation as usize].depth, scope))
            }
            _ => None,
        };
        match self[pointee].kind {
            // A `goto` can end the life of a variable-length array and of nothing else in its block.
            BaseKind::Local { .. } if self[pointee].size.is_none() => !self[pointee].is_weak,
            BaseKind::Local { .. } => !self[pointee].is_weak && age(&self[holder]) < age(&self[pointee]),
            BaseKind::Heap { .. } => true,
            _ => false,
        }
    }

    /// How a message names an object.
    pub fn name(&self, program: &Program, base: Base) -> String {
        if let Some(label) = &self[base].label {
            return label.clone();
        }
        match self[base].kind {
            BaseKind::Nothing => "no object".to_owned(),
            BaseKind::Function(function) => format!("the function `{}`", program[function].name),
            BaseKind::Static(variable) | BaseKind::Local { variable, .. } => format!("`{}`", program[variable].name),
            BaseKind::Heap { loc, .. } => {
                let file = program[loc.file].file_name().unwrap_or_default().to_string_lossy();
                format!("the block allocated at {file}:{}", loc.line)
            }
            BaseKind::External => "an object of the environment".to_owned(),
        }
    }
}

impl std::ops::Index<Base> for Bases {
    type Output = BaseInfo;

    #[inline]
    fn index(&self, base: Base) -> &BaseInfo {
        &self.table[base.0 as usize]
    }
}

/// For each variable, a number that is greater for those which die sooner within one activation.
fn scope_depths(program: &Program) -> Vec<u32> {
    let mut depths = vec![1; program.variables.len()];
    for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
        if let Some(result) = body.result {
            depths[result.index()] = 0;
        }
        // Blocks that are alive together are nested, and a walk meets the outer one first.
        let mut next = 2;
        let mut number = |scope: &sextant_ir::Block| {
            scope.variables.iter().for_each(|variable| depths[variable.index()] = next);
            next += 1;
        };
        number(&body.block);
        body.block.walk(&mut |statement| statement.walk_blocks(&mut number));
    }
    depths
}

/// The x86-64 ABI aligns every array variable of 16 bytes or more to 16.
fn alignment(program: &Program, variable: &sextant_ir::Variable) -> u64 {
    let is_array = matches!(program[variable.ty].kind, TypeKind::Array { .. }) && !variable.is_synthetic;
    let is_raised = is_array && variable.size >= Some(16) && program.target.triple.starts_with("x86_64");
    if is_raised { variable.align.max(16) } else { variable.align }
}
