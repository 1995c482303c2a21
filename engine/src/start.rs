//! The objects that the globals and the arguments of the entry function lead to at the start, and what they hold.

use std::collections::BTreeSet;

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Unreachable};
use sextant_ir::{BinaryOp, FuncId, Loc, Scalar, TypeId, VarId};
use sextant_memory::access::unknown_code::keep_booleans;
use sextant_memory::allocation::outside;
use sextant_memory::arrays::{null_ends, terminators};
use sextant_memory::cells::lifetime;
use sextant_memory::{Base, Fill, Location, Machine, Outside, Target, Targets};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Variable(VarId),
    /// An index into [`Objects::objects`].
    Object(usize),
}

/// Some scalars of one object: the first, and a stride in bits and a count for each array around them.
#[derive(Clone)]
pub struct Cells {
    pub owner: Owner,
    pub start: u64,
    pub repeats: Vec<(u64, u64)>,
    pub ty: Scalar,
    /// Whether the object holds nothing so far, unlike a global with its initial value.
    pub is_blank: bool,
}

#[derive(Clone, Copy)]
pub enum Content {
    Number(Facts),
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

pub enum Count {
    Within(IntRange),
    /// The path of the number, and its cell once that is found.
    HeldBy(String, Option<Cells>),
}

pub struct Object {
    pub name: String,
    pub element: TypeId,
    pub count: Count,
    pub is_string: bool,
    /// Whether it has one more element, which is its only null pointer.
    pub ends_in_null: bool,
    pub is_written: bool,
    pub is_weak: bool,
    pub is_freeable: bool,
    pub loc: Loc,
}

#[derive(Default)]
pub struct Objects {
    pub objects: Vec<Object>,
    pub cells: Vec<(Cells, Content)>,
    pub assumptions: BTreeSet<String>,
}

#[derive(Default)]
pub struct Start {
    pub globals: Objects,
    pub arguments: Objects,
}

impl Start {
    pub fn set_globals(&self, machine: &mut Machine) -> Reach {
        self.globals.set(machine)
    }

    /// It also lists the assumptions of the globals, which are set before anything is recorded for good.
    pub fn set_arguments(&self, machine: &mut Machine) -> Reach {
        self.arguments.set(machine)?;
        self.globals.assumptions.iter().for_each(|assumption| machine.cx.findings.assume(|| assumption.clone()));
        Ok(())
    }
}

impl Objects {
    fn set(&self, machine: &mut Machine) -> Reach {
        self.assumptions.iter().for_each(|assumption| machine.cx.findings.assume(|| assumption.clone()));
        let bases: Vec<Base> = self.objects.iter().map(|object| object.base(machine)).collect();
        // The numbers that give sizes lie in variables and in objects of a fixed size.
        let is_late =
            |owner| matches!(owner, Owner::Object(index) if matches!(self.objects[index].count, Count::HeldBy(..)));
        for late in [false, true] {
            for (index, object) in
                self.objects.iter().enumerate().filter(|(index, _)| is_late(Owner::Object(*index)) == late)
            {
                object.create(machine, bases[index], &bases)?;
            }
            for (cells, content) in self.cells.iter().filter(|(cells, _)| is_late(cells.owner) == late) {
                give(machine, cells, *content, &bases)?;
            }
        }
        let mut vectors = self.objects.iter().zip(bases).filter(|own| own.0.ends_in_null);
        vectors.try_for_each(|(_, base)| null_ends::end_in_null(machine, base))
    }
}

fn base_of(machine: &Machine, owner: Owner, bases: &[Base]) -> Base {
    match owner {
        Owner::Variable(variable) => machine.cx.bases.of_variable(variable),
        Owner::Object(index) => bases[index],
    }
}

impl Object {
    fn base(&self, machine: &mut Machine) -> Base {
        let ty = Some(self.element).filter(|&ty| machine.cx.program[ty].size > 0);
        let block = Some((self.loc, self.is_freeable));
        Outside { ty, is_weak: self.is_weak, block, ..Outside::new(&self.name, None, Fill::Unwritten) }.base(machine.cx)
    }

    fn create(&self, machine: &mut Machine, base: Base, bases: &[Base]) -> Reach {
        let program = machine.cx.program;
        let each = i128::from(program[self.element].size.max(1));
        let count = match &self.count {
            Count::Within(counts) => machine.some_int(*counts),
            Count::HeldBy(_, cells) => {
                let cells = cells.as_ref().expect("the plan has found it");
                let location = Location::at(base_of(machine, cells.owner, bases), cells.start);
                let count = location.read(machine, cells.ty)?.value.ok_or(Unreachable)?.term;
                // Written back, it has a cell that the size can be related to.
                location.write(machine, cells.ty, count.into())?;
                let count = location.read(machine, cells.ty)?.value.ok_or(Unreachable)?.term;
                let most = (program.target.size().max() / 2).min(1 << 36) / each;
                machine.guard(count, &Facts::within(IntRange::new(self.is_string.into(), most)))?;
                count
            }
        };
        let count = machine.math_with(BinaryOp::Add, count, self.ends_in_null.into());
        let size = machine.math_with(BinaryOp::Mul, count, each);
        lifetime::create(machine, base, size, if self.is_written { Fill::UNKNOWN } else { Fill::Unwritten })?;
        keep_booleans(machine, base)?;
        if self.is_string { terminators::terminate(machine, base) } else { Ok(()) }
    }
}

fn give(machine: &mut Machine, cells: &Cells, content: Content, bases: &[Base]) -> Reach {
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
