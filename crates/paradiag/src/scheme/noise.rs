//! Probes what round-off in a level puts into an error estimate.

use crate::parallel::largest;

/// Round-off is probed this much magnified, so that neither a jump in N passes for it, nor N's own
/// rounding hides it.
const MAGNIFIED: f64 = 1e6;

/// Signs without a pattern.
pub(crate) fn scattered_sign(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    if (mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 63 == 0 { 1.0 } else { -1.0 }
}

/// Adds magnified round-off to one field. An exact zero stays, since it may be the edge of N's domain.
pub(crate) fn shake(field: &mut [f64]) {
    let unit = MAGNIFIED * 2.0 * f64::EPSILON * largest(field);
    for (index, value) in field.iter_mut().enumerate() {
        *value += scattered_sign(index) * unit.min(0.5 * value.abs());
    }
}

/// Adds round-off to the values that [`shake`] cannot magnify it in, away from zero, and returns
/// the factor that makes up for that; `None` if there are no such values.
pub(crate) fn shake_tails(field: &mut [f64]) -> Option<f64> {
    let unit = 2.0 * f64::EPSILON * largest(field);
    let tails = field.iter_mut().filter(|value| **value != 0.0 && value.abs() < MAGNIFIED * unit);
    tails.fold(None, |_, value| {
        *value += unit.copysign(*value);
        Some(MAGNIFIED)
    })
}

/// The noise in an estimate of `order`, from one step's `response` to being shaken. A difference of
/// order s multiplies noise by up to 2^s, and a longer step resamples it larger still.
pub(crate) fn noise(order: usize, response: f64) -> f64 {
    if response.is_finite() { f64::from(8 << order) / MAGNIFIED * response } else { 0.0 }
}
