//! The interface of the ways to do a call. `calls::choice` is the one place that chooses among them.

use sextant_channels::Number;
use sextant_ir::{Body, Call, FuncId, SiteId};
use sextant_memory::calls::keys;
use sextant_memory::{Base, Context};

use crate::partitioning::State;

/// A call that costs less than this, in abstract statements, costs no less from a summary.
pub const SMALL_CALL: u64 = 32;

/// It is implemented by the type that has the strategy's tables.
pub trait CallStrategy<'p, I> {
    /// What it is asked: a [`Callsite`], or the statement if it binds no parameter.
    type Call;

    /// Turns the state on entry into that on return, and says whether it has. If not, the state is as it was.
    fn call(it: &mut I, call: Self::Call, state: &mut State) -> bool;
}

/// A call whose parameters are bound.
#[derive(Clone, Copy)]
pub struct Callsite<'p> {
    pub site: SiteId,
    /// `None` for a call that a function of the library makes.
    pub call: Option<&'p Call>,
    pub function: FuncId,
    /// How many calls of the same function are below it.
    pub level: u32,
    pub body: &'p Body,
}

impl Callsite<'_> {
    /// The bases of the parameters of a call.
    pub fn parameters(self, cx: &mut Context) -> Vec<Base> {
        let Callsite { function, level, body, .. } = self;
        let all = body.parameters.iter().chain(&body.variadic);
        all.map(|&parameter| cx.bases.in_activation(function, level, parameter)).collect()
    }

    /// A number for the function of a call and for the objects that its arguments point to.
    pub fn pointees(self, cx: &Context, state: &State) -> Number {
        let Callsite { function, level, body, .. } = self;
        let parameters = || body.parameters.iter().filter_map(|&own| cx.bases.known_in(function, level, own));
        let number = Number::new("call", function.0.into());
        state.partitions().fold(number, |number, own| keys::with_pointees(&own.memory, cx, parameters(), number))
    }
}
