//! The volatile variables that no hardware can change, since nothing tells it where they are.

use std::collections::{BTreeMap, BTreeSet};

use sextant_ir::aliasing::{Aliasing, Region};
use sextant_ir::{Callee, Initializer, Operand, Program, StmtKind, Storage, VarId, Variable};
use sextant_report::read_source;

use super::sources::Sources;
use super::survey::{Survey, variables};
use crate::analysis::inputs::volatile_paths;
use crate::analysis::is_modelled;
use crate::cli::firmware::script::Layout;

/// By name, as the configuration has them.
#[derive(Default)]
pub struct Volatiles {
    pub private: BTreeSet<String>,
    /// Those that the program writes, and that something else may.
    pub others: BTreeSet<String>,
}

/// The variables whose address may be stored, turned into a number, or given to code that is not analyzed.
fn escaping(program: &Program, aliasing: &Aliasing) -> BTreeSet<VarId> {
    let mut all = BTreeSet::new();
    for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
        all.extend(aliasing.of_block(program, &body.block).escapes);
        body.block.walk(&mut |statement| match &statement.kind {
            StmtKind::Asm { pointers, .. } | StmtKind::Unsupported { pointers, .. } => {
                all.extend(pointers.iter().flat_map(|own| aliasing.of_pointer(program, own)));
            }
            StmtKind::Call(call) if matches!(call.callee, Callee::Direct(id) if is_unseen(program, id)) => {
                let values = call
                    .arguments
                    .iter()
                    .filter_map(|own| if let Operand::Scalar(value) = &own.value { Some(value) } else { None });
                all.extend(values.flat_map(|own| aliasing.of_pointer(program, own)));
            }
            _ => {}
        });
    }
    let named = |regions: BTreeSet<Region>| {
        regions.into_iter().filter_map(|own| if let Region::Variable(id) = own { Some(id) } else { None })
    };
    named(all).collect()
}

fn is_unseen(program: &Program, function: sextant_ir::FuncId) -> bool {
    program[function].body.is_none() && !is_modelled(program, &program[function].name)
}

impl Volatiles {
    /// `assembly` is start-up code that the database does not list.
    pub fn of(
        sources: &Sources,
        survey: &Survey,
        aliasing: &Aliasing,
        layout: &Layout,
        assembly: Option<&std::path::Path>,
    ) -> Volatiles {
        let program = &*sources.program;
        let skipped =
            sources.units.iter().filter(|unit| unit.other_language().is_some()).map(|unit| unit.source.as_path());
        let texts: Vec<_> = skipped.chain(assembly).filter_map(read_source).collect();
        let foreign: BTreeSet<_> =
            texts.iter().flat_map(|text| text.split(|own| !own.is_ascii_alphanumeric() && *own != b'_')).collect();
        let escaping = escaping(program, aliasing);
        let is_private = |id: VarId, own: &Variable| match &own.storage {
            _ if own.is_address_taken && (escaping.contains(&id) || survey.in_initializers.contains(&id)) => false,
            Storage::Local(_) => true,
            Storage::Undefined => false,
            // One that the program never writes is there to be changed from outside, as by a debugger.
            Storage::Static(initializers) => {
                survey.written.contains(&id)
                    && !initializers.iter().any(|own| matches!(own, Initializer::Unknown { .. }))
                    && !sources.program.sections.contains_key(&own.name)
                    && !layout.symbols.contains_key(&own.name)
                    && !foreign.contains(own.name.as_bytes())
            }
        };
        let mut by_name = BTreeMap::<&str, (bool, bool)>::new();
        for (id, own) in
            variables(program).filter(|(_, own)| !own.is_synthetic && !volatile_paths(program, own).is_empty())
        {
            let (are_private, is_written) = by_name.entry(&own.name).or_insert((true, false));
            *are_private &= is_private(id, own);
            *is_written |= survey.written.contains(&id) && own.storage != Storage::Undefined;
        }
        let mut volatiles = Volatiles::default();
        for (name, (are_private, _)) in by_name.into_iter().filter(|own| own.1.1) {
            if are_private { &mut volatiles.private } else { &mut volatiles.others }.insert(name.to_owned());
        }
        volatiles
    }
}
