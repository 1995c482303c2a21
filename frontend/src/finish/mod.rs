//! The checks that need the whole program: what lowering has left open, and what declarations in other sources say.

mod arenas;
mod ghosts;
mod jumps;
mod order;
mod promises;
mod sequencing;
mod tags;

use hashbrown::HashSet;
use rayon::prelude::*;
use sextant_ir::aliasing::{Aliasing, Region};
use sextant_ir::{Block, FuncId, Initializer, Program, Stmt, StmtKind, Storage};

use crate::lower::statement;

/// The first `early` constructors run before the static variables have their values.
pub fn finish(program: &mut Program, early: usize) {
    jumps::add_landings(program);
    promises::add_checks(program);
    let is_open = |block: &Block| {
        let mut found = false;
        block.walk(&mut |own| found |= matches!(own.kind, StmtKind::Unordered(_) | StmtKind::Unsequenced(_)));
        found
    };
    let functions = program.functions.par_iter().enumerate();
    let open: Vec<_> =
        functions.filter_map(|(index, own)| is_open(&own.body.as_ref()?.block).then_some(index)).collect();
    if open.is_empty() && early == 0 {
        return;
    }
    let aliasing = Aliasing::new(program);
    for index in 0..early {
        refuse_early_data(program, &aliasing, program.constructors[index]);
    }
    let mut blocks: Vec<_> = open.iter().map(|&index| std::mem::take(block_of(program, index))).collect();
    // A function that is being rewritten is seen only through its summary.
    blocks.par_iter_mut().for_each(|block| {
        sequencing::settle(program, &aliasing, block);
        order::settle(program, &aliasing, block);
    });
    open.into_iter().zip(blocks).for_each(|(index, block)| *block_of(program, index) = block);
}

/// Tells the analysis of the objects that the program makes by itself. `inputs` name the variables that something outside
/// the sources may write.
pub fn mark_objects(program: &mut Program, inputs: &HashSet<String>) {
    let addressed = ghosts::Addressed::of(program, inputs);
    let allocators = arenas::separate_objects(program, &addressed);
    tags::follow_tags(program, &addressed, &allocators);
}

fn block_of(program: &mut Program, function: usize) -> &mut Block {
    &mut program.functions[function].body.as_mut().expect("it has statements").block
}

/// What such a function reads is not what the variables are born as, and what it writes is overwritten.
fn refuse_early_data(program: &mut Program, aliasing: &Aliasing, function: FuncId) {
    let accesses = aliasing.of_function(function);
    let is_initialized = |region: &Region| match *region {
        Region::Variable(variable) if !program[variable].is_read_only => match &program[variable].storage {
            Storage::Static(all) if !matches!(all[..], [Initializer::Unknown { .. }]) => Some(variable),
            _ => None,
        },
        _ => None,
    };
    if let Some(variable) = accesses.reads.union(&accesses.writes).find_map(is_initialized) {
        let what = format!("the use of `{}` before the start-up code has initialized it", program[variable].name);
        let alarm = StmtKind::Unsupported { what, writes: Vec::new(), pointers: Vec::new() };
        let loc = program[function].loc;
        block_of(program, function.index()).statements.insert(0, statement(alarm, loc));
    }
}

/// Replaces some statements of a block by any number of others. Coverage counts the next one in place of each.
fn splice(block: &mut Block, mut replace: impl FnMut(&mut Stmt) -> Option<Vec<Stmt>>) {
    let mut is_counted = false;
    for mut old in std::mem::take(&mut block.statements) {
        let new = replace(&mut old);
        is_counted |= new.is_some() && old.is_counted;
        for mut statement in new.unwrap_or_else(|| vec![old]) {
            if is_counted {
                is_counted = !crate::lower::mark_first(std::slice::from_mut(&mut statement));
            }
            block.statements.push(statement);
        }
    }
}
