//! The inferred definition of the stack: a rule for each kind of layer.
//!
//! A stack segment stands for each row of one layer or more that its rules describe, in which every two neighbours meet at
//! the same seam. The pointers across a seam are the parameters of the definition.

use sextant_ir::FuncId;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;

use crate::graph::segment::{Class, End};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum Side {
    /// Towards the later calls.
    Top,
    Bottom,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Top, Side::Bottom];

    pub fn opposite(self) -> Side {
        if self == Side::Top { Side::Bottom } else { Side::Top }
    }
}

/// An address that is known across a seam.
#[derive(Clone, Copy, PartialEq, Persist)]
pub struct Crossing {
    pub class: Class,
    /// It has no base.
    pub word: Word,
}

impl Crossing {
    pub fn in_base(self, base: Base) -> Word {
        Word { base, ..self.word }
    }
}

/// What two layers in a row have to do with each other.
#[derive(Clone, PartialEq, Persist)]
pub struct Seam {
    /// What the lower one calls.
    pub function: FuncId,
    /// By the side at which they enter a layer. The first that leads down is that of the lower frame.
    pub crossings: [Vec<Crossing>; 2],
}

impl Seam {
    /// The addresses in a layer that its neighbour knows, if it has this seam at a side.
    pub fn ports(&self, side: Side) -> &[Crossing] {
        &self.crossings[side as usize]
    }

    /// The addresses in that neighbour that the layer knows.
    pub fn wires(&self, side: Side) -> &[Crossing] {
        self.ports(side.opposite())
    }
}

#[derive(Clone, PartialEq, Persist)]
pub enum Kind {
    /// With the index of its return point.
    Frame(usize),
    Block {
        class: Class,
        is_on_stack: bool,
    },
    Segment {
        skeleton: usize,
        has_hole: bool,
        holds: u64,
        null_links: u8,
    },
}

#[derive(Clone, PartialEq, Persist)]
pub struct Vertex {
    pub kind: Kind,
    /// Its tags and those of its links that lead to no vertex. They only keep rules apart, as its part holds them too.
    pub marks: Vec<Option<Word>>,
}

/// An address in a vertex of a rule.
#[derive(Clone, Copy, PartialEq, Persist)]
pub struct Inner {
    pub vertex: usize,
    pub end: End,
    /// It has no base.
    pub word: Word,
}

#[derive(Clone, Copy, PartialEq, Persist)]
pub enum Target {
    Own(Inner),
    Wire(Side, usize),
    /// A block outside the segment, which the part mentions.
    Shared,
}

#[derive(Clone, Copy, PartialEq, Persist)]
pub struct Edge {
    pub vertex: usize,
    pub at: u64,
    pub target: Target,
}

#[derive(Clone, PartialEq, Persist)]
pub struct Rule {
    /// The first is the frame, which leads to all the others.
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
    /// For each side, the index of its seam, and where each port of that leads.
    pub seams: [usize; 2],
    pub ports: [Vec<Inner>; 2],
}
