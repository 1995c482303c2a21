//! The responses of a filter until they have settled, in few enough points to be plotted.

use sextant_channels::Recurrence;
use sextant_report::Response;

use super::filters::short;

/// The longest response of the first order. A slower one is not taken for a filter.
const STEPS: usize = 1 << 21;
/// Parts of a response's peak: where it is no longer followed, where it counts as settled, and what a plot shows.
const NEGLIGIBLE: f64 = 1e-7;
const SETTLED: f64 = 1e-5;
const VISIBLE: f64 = 1e-3;
const LEAST_STEPS: usize = 16;
/// Each stretch of a long response keeps its least and its greatest value, so that no swing is lost.
const STRETCHES: usize = 200;

/// `weight` is what one unit of the input adds to the state.
pub fn of(filter: &Recurrence, weight: f64) -> Option<Response> {
    let impulse: Vec<f64> = match filter.impulse_response[..] {
        [] => return None,
        [_, gain, ..] if filter.variables.len() == 1 => {
            let terms = std::iter::successors(Some(1.0), |term| Some(term * gain)).enumerate().take(STEPS);
            let terms = terms.take_while(|&(step, term)| step < LEAST_STEPS || term.abs() >= NEGLIGIBLE);
            terms.map(|(_, term)| term * weight).collect()
        }
        ref terms => terms.iter().map(|term| term * weight).collect(),
    };
    let add = |sum: &mut f64, term: &f64| {
        *sum += term;
        Some(*sum)
    };
    let step: Vec<f64> = impulse.iter().scan(0.0, add).collect();
    let last = step.last().copied().filter(|sum| sum.is_finite())?;
    let peak = |all: &[f64]| all.iter().fold(0f64, |peak, term| peak.max(term.abs()));
    let (highest, farthest) = (peak(&impulse), peak(&step));
    let moves = |&at: &usize| impulse[at].abs() > VISIBLE * highest || (step[at] - last).abs() > VISIBLE * farthest;
    let length = (0..impulse.len()).rfind(moves).map_or(0, |at| at + 2).max(LEAST_STEPS).min(impulse.len());
    let has_ended = step[step.len() * 7 / 8..].iter().all(|sum| (sum - last).abs() <= farthest * SETTLED);
    let settles_at = has_ended.then(|| if last.abs() < farthest * SETTLED { 0.0 } else { short(last) });
    Some(Response { impulse: thinned(&impulse[..length]), step: thinned(&step[..length]), settles_at })
}

fn thinned(values: &[f64]) -> Vec<(usize, f64)> {
    let (width, mut kept) = (values.len().div_ceil(STRETCHES), vec![0, values.len() - 1]);
    for start in (0..values.len()).step_by(width) {
        let (stretch, order) =
            (start..values.len().min(start + width), |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]));
        kept.extend(stretch.clone().min_by(order).into_iter().chain(stretch.max_by(order)));
    }
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|at| (at, short(values[at]))).collect()
}
