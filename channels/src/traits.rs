//! What the pre-analyses and the configuration say of a variable. It guides the packing, and never bears on soundness.

use smallvec::SmallVec;

#[derive(Clone, Debug, Default, Persist)]
pub struct Traits {
    /// Variables of one class may share an octagon.
    pub class: Option<u32>,
    /// Whether it is a length or a position in an object, which may share one with any integer that `is_single`.
    pub is_position: bool,
    /// Whether it stands for one value, not for many.
    pub is_single: bool,
    /// Whether it is an element of an array of scalars.
    pub is_element: bool,
    /// Whether the user has kept it out of all packs.
    pub is_excluded: bool,
    /// Whether the user has asked for its class, so that no statement has to link them.
    pub is_pinned: bool,
    /// The class of a boolean or a mode, which a decision tree may branch on.
    pub selector: Option<u32>,
    /// The selector classes whose trees it may be in.
    pub trees: SmallVec<[u32; 2]>,
    /// Its part in a test for equality between a counter and its limit, and a class that the two share.
    pub role: Option<(u32, Role)>,
    /// Whether a running sum takes it away again, as that of a moving average does with the elements of its window.
    pub is_subtracted: bool,
    /// Whether it is the sum of the elements of such a window.
    pub is_total: bool,
    /// The constants that it, or a copy, is compared with, if it moves by constant steps as the index of a ring does.
    pub limits: SmallVec<[u32; 2]>,
    /// Whether it is single and no part of a buffer, and a check that an earlier analysis has left unproved may depend on it.
    pub is_suspect: bool,
    /// Variables that are declared close together have close numbers here.
    pub locality: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub enum Role {
    Counter,
    Limit,
}
