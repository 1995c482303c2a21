//! Puts in a state the objects that the globals and the arguments of the entry function lead to at the start.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Unreachable};
use sextant_ir::BinaryOp;
use sextant_ir::start::{Cells, Content, Count, Object, Objects, Owner};
use sextant_memory::access::unknown_code::keep_booleans;
use sextant_memory::allocation::outside;
use sextant_memory::arrays::{null_ends, terminators};
use sextant_memory::cells::lifetime;
use sextant_memory::{Base, Fill, Location, Machine, Outside, Target, Targets};

#[derive(Default)]
pub struct Start {
    pub globals: Objects<Facts>,
    pub arguments: Objects<Facts>,
}

impl Start {
    pub fn set_globals(&self, machine: &mut Machine) -> Reach {
        set(machine, &self.globals)
    }

    /// It also lists the assumptions of the globals, which are set before anything is recorded for good.
    pub fn set_arguments(&self, machine: &mut Machine) -> Reach {
        set(machine, &self.arguments)?;
        self.globals.assumptions.iter().for_each(|assumption| machine.cx.findings.assume(|| assumption.clone()));
        Ok(())
    }
}

fn set(machine: &mut Machine, all: &Objects<Facts>) -> Reach {
    all.assumptions.iter().for_each(|assumption| machine.cx.findings.assume(|| assumption.clone()));
    let bases: Vec<Base> = all.objects.iter().map(|object| new_base(machine, object)).collect();
    // The numbers that give sizes lie in variables and in objects of a fixed size.
    let is_late =
        |owner| matches!(owner, Owner::Object(index) if matches!(all.objects[index].count, Count::HeldBy(..)));
    for late in [false, true] {
        for (index, object) in
            all.objects.iter().enumerate().filter(|(index, _)| is_late(Owner::Object(*index)) == late)
        {
            create(machine, object, bases[index], &bases)?;
        }
        for (cells, content) in all.cells.iter().filter(|(cells, _)| is_late(cells.owner) == late) {
            give(machine, cells, *content, &bases)?;
        }
    }
    let mut vectors = all.objects.iter().zip(bases).filter(|own| own.0.ends_in_null);
    vectors.try_for_each(|(_, base)| null_ends::end_in_null(machine, base))
}

fn base_of(machine: &Machine, owner: Owner, bases: &[Base]) -> Base {
    match owner {
        Owner::Variable(variable) => machine.cx.bases.of_variable(variable),
        Owner::Object(index) => bases[index],
    }
}

fn new_base(machine: &mut Machine, object: &Object) -> Base {
    let ty = Some(object.element).filter(|&ty| machine.cx.program[ty].size > 0);
    let block = Some((object.loc, object.is_freeable));
    Outside { ty, is_weak: object.is_weak, block, ..Outside::new(&object.name, None, Fill::Unwritten) }.base(machine.cx)
}

fn create(machine: &mut Machine, object: &Object, base: Base, bases: &[Base]) -> Reach {
    let program = machine.cx.program;
    let each = i128::from(program[object.element].size.max(1));
    let count = match &object.count {
        Count::Within(low, high) => machine.some_int(IntRange::new(*low, *high)),
        Count::HeldBy(_, cells) => {
            let cells = cells.as_ref().expect("the plan has found it");
            let location = Location::at(base_of(machine, cells.owner, bases), cells.start);
            let count = location.read(machine, cells.ty)?.value.ok_or(Unreachable)?.term;
            // Written back, it has a cell that the size can be related to.
            location.write(machine, cells.ty, count.into())?;
            let count = location.read(machine, cells.ty)?.value.ok_or(Unreachable)?.term;
            let most = (program.target.size().max() / 2).min(1 << 36) / each;
            machine.guard(count, &Facts::within(IntRange::new(object.is_string.into(), most)))?;
            count
        }
    };
    let count = machine.math_with(BinaryOp::Add, count, object.ends_in_null.into());
    let size = machine.math_with(BinaryOp::Mul, count, each);
    lifetime::create(machine, base, size, if object.is_written { Fill::UNKNOWN } else { Fill::Unwritten })?;
    keep_booleans(machine, base)?;
    if object.is_string { terminators::terminate(machine, base) } else { Ok(()) }
}

fn give(machine: &mut Machine, cells: &Cells, content: Content<Facts>, bases: &[Base]) -> Reach {
    let pointer = |base, is_nullable: bool| {
        let all = [base].into_iter().chain(is_nullable.then_some(Base::NONE));
        (Facts::int(0), Targets::new(all.map(|base| Target::new(base, IntFacts::exact(0)))))
    };
    let value = match content {
        Content::Number(facts) => (facts, None),
        Content::Pointer { object, is_nullable } => pointer(bases[object], is_nullable),
        Content::Function { function, is_nullable } => pointer(machine.cx.bases.of_function(function), is_nullable),
        Content::Text => {
            let text = outside::argument(machine)?;
            (Facts::Int(text.offsets), Targets::new([text, Target::new(Base::NONE, IntFacts::exact(0))]))
        }
    };
    let base = base_of(machine, cells.owner, bases);
    outside::give(machine, (base, cells.is_blank), (cells.start, &cells.repeats), cells.ty, value)
}
