//! Sets of truth values.

use std::fmt;
use std::ops::Not;

/// The outcomes that a test can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Truth {
    pub can_hold: bool,
    pub can_fail: bool,
}

impl Truth {
    pub const EMPTY: Truth = Truth { can_hold: false, can_fail: false };
    pub const TOP: Truth = Truth { can_hold: true, can_fail: true };

    #[inline]
    pub const fn exact(holds: bool) -> Truth {
        Truth { can_hold: holds, can_fail: !holds }
    }

    #[inline]
    pub fn as_exact(self) -> Option<bool> {
        (self.can_hold != self.can_fail).then_some(self.can_hold)
    }

    #[inline]
    pub fn contains(self, holds: bool) -> bool {
        if holds { self.can_hold } else { self.can_fail }
    }

    #[inline]
    pub fn meet(self, other: Truth) -> Truth {
        Truth { can_hold: self.can_hold && other.can_hold, can_fail: self.can_fail && other.can_fail }
    }
}

impl Not for Truth {
    type Output = Truth;

    #[inline]
    fn not(self) -> Truth {
        Truth { can_hold: self.can_fail, can_fail: self.can_hold }
    }
}

impl fmt::Display for Truth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.can_hold, self.can_fail) {
            (true, true) => "true or false",
            (true, false) => "true",
            (false, true) => "false",
            (false, false) => "empty",
        })
    }
}
