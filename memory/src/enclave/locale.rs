//! The objects of an enclave, numbered among themselves, and all that the context says of them.

use hashbrown::HashMap;
use sextant_channels::Traits;
use sextant_channels::persist::Saver;
use sextant_ir::{FuncId, VarId};

use crate::context::Context;
use crate::context::settings::Settings;
use crate::objects::base::Base;

pub struct Locale {
    /// In order.
    bases: Vec<Base>,
    variables: Vec<VarId>,
    /// The members of the structs that the code may meet.
    fields: Vec<String>,
    /// The classes of the packing that these have, numbered as they come.
    classes: HashMap<(Family, u32), u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Family {
    Pack,
    Selector,
    Role,
}

impl Locale {
    /// The variables and the functions must be in order.
    pub fn new(cx: &Context, variables: Vec<VarId>, functions: &[FuncId], fields: Vec<String>) -> Locale {
        let objects = variables.iter().map(|&own| Base::of_first(own));
        let bases = [Base::NONE, Base::DANGLING].into_iter().chain(objects);
        let bases = bases.chain(functions.iter().map(|&own| cx.bases.of_function(own))).collect();
        let mut locale = Locale { bases, variables, fields, classes: HashMap::new() };
        let mut classes = HashMap::new();
        for traits in locale.traits(&cx.settings).flatten() {
            let role = traits.role.map(|own| own.0);
            for (family, class) in
                [(Family::Pack, traits.class), (Family::Selector, traits.selector), (Family::Role, role)]
            {
                let count = classes.len() as u32;
                class.into_iter().for_each(|class| _ = classes.entry((family, class)).or_insert(count));
            }
        }
        locale.classes = classes;
        locale
    }

    fn traits<'a>(&'a self, settings: &'a Settings) -> impl Iterator<Item = Option<&'a Traits>> {
        let of_variables = self.variables.iter().map(|own| settings.packing.variables.get(own.index()));
        of_variables.chain(self.fields.iter().map(|name| settings.packing.fields.get(name.as_str())))
    }

    pub fn bases(&self) -> &[Base] {
        &self.bases
    }

    pub fn variables(&self) -> &[VarId] {
        &self.variables
    }

    #[inline]
    pub fn position(&self, base: Base) -> Option<usize> {
        self.bases.binary_search(&base).ok()
    }

    /// It tells any two bases apart.
    pub(crate) fn number(&self, base: Base) -> u32 {
        self.position(base).map_or(self.bases.len() as u32 + base.0, |own| own as u32)
    }

    /// The same with the classes as they are numbered here. A selector that is not here has no tree.
    pub(crate) fn localized(&self, mut traits: Traits) -> Traits {
        let number = |family, class| self.classes.get(&(family, class)).copied();
        traits.class = traits.class.and_then(|own| number(Family::Pack, own));
        traits.selector = traits.selector.and_then(|own| number(Family::Selector, own));
        traits.role = traits.role.and_then(|(own, role)| Some((number(Family::Role, own)?, role)));
        traits.trees = traits.trees.iter().filter_map(|&own| number(Family::Selector, own)).collect();
        traits.trees.sort_unstable();
        traits
    }

    /// Saves all that the context says of these objects beyond their declarations.
    pub fn describe(&self, cx: &Context, saver: &mut Saver) {
        let settings = &*cx.settings;
        self.traits(settings).for_each(|own| saver.put(&own.cloned().map(|own| self.localized(own))));
        for &variable in &self.variables {
            let base = Base::of_first(variable);
            saver.put(&cx.bases[base].initial);
            saver.put(&settings.inputs.get(&variable).map(|own| format!("{own:?}")));
            saver.put(&[
                settings.software_volatiles.contains(&variable),
                settings.device_reads.contains(&variable),
                settings.unguarded.contains(&variable),
                cx.is_suspect(base),
                cx.is_shared(base),
                cx.tasks.as_ref().is_some_and(|tasks| tasks.finds_given(base)),
                cx.tasks.as_ref().is_some_and(|tasks| tasks.is_flag(variable)),
            ]);
        }
    }

    /// Saves what the context says that is about no object.
    pub fn describe_surroundings(cx: &Context, saver: &mut Saver) {
        let Settings {
            accepted,
            accepts_negative_shifts,
            registers,
            float_mode,
            devices,
            fixed,
            weak_update_cells,
            blocks_per_site,
            suspects,
            has_segments,
            has_strings,
            has_totals,
            has_pointer_bits,
            // These are described for each object or each place.
            inputs: _,
            software_volatiles: _,
            device_reads: _,
            packing: _,
            unguarded: _,
            doubtful_operations: _,
            // They are about shared objects.
            updates: _,
        } = &*cx.settings;
        saver.put(&format!("{accepted:?} {float_mode:?} {devices:?} {fixed:?} {weak_update_cells} {blocks_per_site}"));
        saver.put(&std::collections::BTreeMap::from_iter(registers.clone()));
        saver.put(&[*accepts_negative_shifts, *has_segments, *has_strings, *has_totals, *has_pointer_bits]);
        let shared = &cx.shared;
        saver.put(&shared.max_ticks);
        saver.put(&[suspects.is_empty(), shared.has_large_packs, shared.packs.is_some(), cx.pass.keeps_cases]);
        saver.put(&cx.findings.trace.details.is_some());
        saver.put(&cx.tasks.as_ref().map(|tasks| {
            let lines = Vec::from_iter(tasks.plan.tasks.iter().map(|task| task.line.clone()));
            (lines, tasks.current(), tasks.has_threads(), tasks.scheduler().is_some(), tasks.controls.fence.is_some())
        }));
    }
}
