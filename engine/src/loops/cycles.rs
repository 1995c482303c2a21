//! What every fixpoint begins and ends with, whether it is of a loop or of a recursion.

use sextant_channels::{Cycle, Widening};
use sextant_memory::Context;

use crate::control::Control;

/// How many steps of a widening are taken at once where effort is `quick`.
const HASTY_STRIDE: u32 = 4;

/// Gives whether findings were being recorded.
pub fn enter(cx: &mut Context) -> bool {
    cx.shared.enter_loop();
    cx.pass.fixpoint_depth += 1;
    std::mem::replace(&mut cx.findings.is_recording, false)
}

pub fn leave(cx: &mut Context) {
    cx.shared.leave_loop();
    cx.pass.fixpoint_depth -= 1;
}

/// A cycle that joins at least `least_delay` times before it widens.
pub fn fresh(Control { cx, settings, budgets, .. }: &Control, least_delay: u32) -> Cycle {
    // The passes of nested loops multiply, so the inner ones widen sooner.
    let delay = settings.widening_delay >> cx.pass.fixpoint_depth.saturating_sub(2).min(32);
    let thresholds = &settings.thresholds;
    Cycle::new(
        cx.shared.fresh().0 as u64,
        match budgets.is_hasty(cx, settings) {
            true => Widening::new(1, thresholds).striding(HASTY_STRIDE),
            false if settings.widens_early => {
                Widening::new(least_delay.max(delay.min(1) as u32), thresholds).striding(1)
            }
            false => Widening::new(least_delay.max(delay.min(1000) as u32), thresholds),
        },
    )
}
