//! The part of a program that one component can reach, with a digest of all that its analysis reads of it.
//!
//! Two fragments with one digest differ only in their ids and their locations, and have their ids in the same order.

mod hasher;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use sextant_channels::Number;
use sextant_channels::persist::{Id, Relocation, Saver};
use sextant_ir::{
    Body, Callee, ExprKind, FileId, FuncId, Function, Program, SiteId, Stmt, StmtKind, TypeId, TypeKind, VarId,
};
use sextant_memory::PlaceId;
use sextant_memory::enclave::Locale;
use twox_hash::XxHash3_128;

use super::plan::Interface;
use crate::control::Control;
use crate::settings::Settings;
use hasher::Hasher;

pub struct Fragment {
    pub locale: Arc<Locale>,
    /// All those that it names, and those that it may run, in order.
    functions: Vec<FuncId>,
    pub called: Vec<FuncId>,
    /// As they are first named.
    types: Vec<u32>,
    /// Those of the bodies that it may run.
    pub sites: Vec<Range<u32>>,
    /// Those of the statements that the findings may name by their locations.
    files: Vec<FileId>,
    /// Of its text, and of those locations.
    text: Number,
    pub locations: Number,
    places: OnceLock<(Vec<usize>, HashMap<usize, usize>)>,
}

pub fn hash(bytes: &[u8]) -> Number {
    Number(XxHash3_128::oneshot(bytes))
}

fn walk<'p>(program: &'p Program, functions: &[FuncId], visit: &mut impl FnMut(&'p Stmt)) {
    functions.iter().filter_map(|&own| program[own].body.as_ref()).for_each(|body| body.block.walk(visit));
}

/// A component calls nothing through a pointer.
fn called_by(program: &Program, function: FuncId) -> Vec<FuncId> {
    let (mut pending, mut all) = (vec![function], BTreeSet::from([function]));
    while let Some(next) = pending.pop() {
        walk(program, &[next], &mut |statement| {
            if let StmtKind::Call(call) = &statement.kind
                && let Callee::Direct(callee) = call.callee
                && all.insert(callee)
            {
                pending.push(callee);
            }
        });
    }
    all.into_iter().collect()
}

/// Adds the declarations of all that has been named, and of all that those name.
fn add_declarations(hasher: &mut Hasher, Control { cx, .. }: &Control) {
    let (mut variables, mut functions, mut types) = (0, 0, 0);
    loop {
        if let Some(&id) = hasher.variables.all.get(variables) {
            hasher.add(&(&cx.program[VarId(id)], cx.bases.layout_type(cx.bases.of_variable(VarId(id)))));
            variables += 1;
        } else if let Some(&id) = hasher.functions.all.get(functions) {
            let Function { name, ty, body, is_static, never_returns, promises, interrupt, vector, loc: _ } =
                &cx.program[FuncId(id)];
            hasher.add(&(name, ty, body.is_some(), is_static, never_returns, promises, interrupt, vector));
            functions += 1;
        } else if let Some(&id) = hasher.types.all.get(types) {
            hasher.add(&cx.program[TypeId(id)]);
            types += 1;
        } else {
            return;
        }
    }
}

fn sorted<T: Ord>(ids: &[u32], wrap: fn(u32) -> T) -> Vec<T> {
    let mut all = Vec::from_iter(ids.iter().copied().map(wrap));
    all.sort_unstable();
    all
}

impl Fragment {
    pub fn new(control: &Control, interface: &Interface) -> Fragment {
        let (cx, program) = (&control.cx, control.cx.program);
        let (called, mut hasher) = (called_by(program, interface.function), Hasher::default());
        hasher.lines = cx.settings.doubtful_operations.as_ref();
        hasher.add(&(interface.function, &called, Vec::from_iter(interface.addresses.iter().map(|own| own.1))));
        for bases in [&interface.borrowed, &interface.private, &interface.exported, &interface.fixed] {
            hasher.add(&Vec::from_iter(bases.iter().map(|&base| cx.bases[base].variable())));
        }
        let bodies: Vec<&Body> = called.iter().filter_map(|&own| program[own].body.as_ref()).collect();
        for body in &bodies {
            hasher.first_site = body.first_site.0;
            hasher.add(body);
        }
        add_declarations(&mut hasher, control);
        let (variables, functions) = (sorted(&hasher.variables.all, VarId), sorted(&hasher.functions.all, FuncId));
        hasher.add(&(&variables, &functions));
        let fields = hasher.types.all.iter().flat_map(|&own| match &program[TypeId(own)].kind {
            TypeKind::Record(record) => &record.fields[..],
            _ => &[],
        });
        let fields = fields.map(|field| field.name.clone()).collect();
        let (mut files, mut locations) = (Vec::new(), Saver::default());
        walk(program, &called, &mut |Stmt { kind, loc, .. }| {
            if matches!(kind, StmtKind::Show { .. } | StmtKind::Assume(_) | StmtKind::Asm { .. }) {
                files.push(loc.file);
                locations.put(&(cx.place(*loc), loc.column));
            }
        });
        Fragment {
            locale: Arc::new(Locale::new(cx, variables, &functions, fields)),
            functions,
            called,
            sites: bodies.iter().map(|body| body.first_site.0..body.end_site.0).collect(),
            files,
            types: hasher.types.all,
            text: hash(&hasher.bytes),
            locations: hash(&locations.into_bytes()),
            places: OnceLock::new(),
        }
    }

    /// Saves its text, and all that the pre-analyses and the settings say of it.
    pub fn describe(&self, control: &Control, interface: &Interface, saver: &mut Saver) {
        let Control { cx, settings, stack, partitions, .. } = control;
        saver.put(&self.text);
        saver.put(&Vec::from_iter(interface.addresses.iter().map(|own| own.0)));
        [&interface.inputs, &interface.outputs]
            .iter()
            .for_each(|all| saver.put(&Vec::from_iter(all.iter().map(|own| own.base))));
        self.locale.describe(cx, saver);
        self.locale.variables().iter().for_each(|&variable| saver.put(&partitions.follows(variable)));
        for &function in &self.called {
            saver.put(&(settings.raises.factor(function), partitions.keeps_branches_of(function)));
            saver.put(&stack.transient(function).to_vec());
        }
    }

    /// The digest of all else that bears on the analysis of any fragment.
    pub fn surroundings(Control { cx, settings, schedule, partitions, .. }: &Control) -> Number {
        let (mut saver, program) = (Saver::default(), cx.program);
        let general = Settings { raises: Default::default(), branching: None, ..settings.clone() };
        saver.put(&format!("{general:?} {:?} {:?}", program.target, program.formats));
        saver.put(&[settings.branching.is_some(), partitions.is_on(), schedule.library.has_errno()]);
        Locale::describe_surroundings(cx, &mut saver);
        hash(&saver.into_bytes())
    }

    /// For what is saved of one call of it, which the findings may name too.
    pub fn at(self: &Arc<Self>, program: &Program, call: Option<SiteId>) -> Placed {
        if call.is_some() {
            self.places.get_or_init(|| {
                let mut all = Vec::new();
                walk(program, &self.called, &mut |statement| {
                    statement.walk_places(&mut |place| all.push(PlaceId::of(place).address()));
                    statement.walk_exprs(&mut |expr| {
                        if let ExprKind::Load(place) | ExprKind::Address(place) = &expr.kind {
                            all.push(PlaceId::of(place).address());
                        }
                    });
                });
                let positions = all.iter().copied().zip(0..).collect();
                (all, positions)
            });
        }
        let sites = call.iter().flat_map(|call| self.sites.iter().cloned().flatten().chain([call.0]));
        Placed { fragment: self.clone(), sites: sites.collect() }
    }
}

/// The numbering of a fragment. Its sites and its places have one only for a call.
pub struct Placed {
    fragment: Arc<Fragment>,
    /// In order, but for the last, which is the call.
    sites: Vec<u32>,
}

impl Relocation for Placed {
    fn position(&self, kind: Id, id: usize) -> Option<usize> {
        let (Fragment { locale, functions, types, files, places, .. }, short) = (&*self.fragment, id as u32);
        match kind {
            Id::Object => locale.position(sextant_memory::Base(short)),
            Id::Variable => locale.variables().binary_search(&VarId(short)).ok(),
            Id::Function => functions.binary_search(&FuncId(short)).ok(),
            Id::File => files.iter().position(|own| own.0 == short),
            Id::Place => places.get()?.1.get(&id).copied(),
            Id::Site => {
                let (&call, own) = self.sites.split_last()?;
                if short == call { Some(own.len()) } else { own.binary_search(&short).ok() }
            }
            Id::Type => types.iter().position(|&own| own == short),
        }
    }

    fn id(&self, kind: Id, position: usize) -> usize {
        let Fragment { locale, functions, types, files, places, .. } = &*self.fragment;
        match kind {
            Id::Object => locale.bases()[position].0 as usize,
            Id::Variable => locale.variables()[position].index(),
            Id::Function => functions[position].index(),
            Id::File => files[position].index(),
            Id::Place => places.get().expect("it is for a call").0[position],
            Id::Site => self.sites[position] as usize,
            Id::Type => types[position] as usize,
        }
    }
}
