//! Jumps. The runs leave the scopes that end on the way, and wait as a pending flow.

use crate::control::{Control, Flows, Landing};
use crate::partitioning::State;

pub fn jump(control: &mut Control, state: &mut State, landing: fn(&mut Flows) -> &mut Landing) {
    control.mark(state, control.cx.findings.site, Some(control.partitions.iteration));
    let Control { cx, scopes, flows, .. } = control;
    scopes.leave(cx, landing(flows).scopes, state);
    landing(flows).receive(cx, state.take());
}
