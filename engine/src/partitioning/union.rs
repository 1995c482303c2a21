//! The join of many states.
//!
//! A join costs as much as its sides differ. If each of a thousand cases changes a variable of its own, joining them
//! one by one costs the square of that. So they are joined in a balanced tree.

use sextant_memory::Context;

use super::State;

/// This many are joined one by one.
const RUN: u32 = 16;

#[derive(Clone, Default, Persist)]
pub struct Union {
    last: State,
    count: u32,
    /// The earlier runs: at each index, nothing or the join of 2 to that power of them.
    earlier: Vec<State>,
}

impl Union {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.last.is_empty() && self.earlier.is_empty()
    }

    #[inline]
    pub fn add(&mut self, cx: &mut Context, state: State) {
        self.count += u32::from(!state.is_empty());
        self.last.join(cx, state);
        if self.count == RUN {
            self.carry(cx);
        }
    }

    fn carry(&mut self, cx: &mut Context) {
        let mut carried = self.last.take();
        self.count = 0;
        for own in &mut self.earlier {
            if own.is_empty() {
                return *own = carried;
            }
            own.join(cx, carried);
            carried = own.take();
        }
        self.earlier.push(carried);
    }

    #[inline]
    pub fn take(&mut self, cx: &mut Context) -> State {
        self.count = 0;
        self.earlier.drain(..).fold(self.last.take(), |later, mut own| {
            own.join(cx, later);
            own
        })
    }
}
