//! Arithmetic on the lanes of one unknown.
//!
//! The vector instructions are explicit, since the compiler would vectorise across unknowns instead.

use pulp::Simd;

/// y ← y + a·x. It is rounded alike for any number of lanes, so that a vector's result does not
/// depend on its neighbours.
#[inline(always)]
pub(super) fn add_multiple<S: Simd, const LANES: usize>(
    simd: S,
    y: &mut [f64; LANES],
    a: f64,
    x: &[f64; LANES],
) {
    if LANES < size_of::<S::f64s>() / size_of::<f64>() {
        for lane in 0..LANES {
            y[lane] += a * x[lane];
        }
    } else {
        let a = simd.splat_f64s(a);
        for (y, &x) in S::as_mut_simd_f64s(y).0.iter_mut().zip(S::as_simd_f64s(x).0) {
            *y = simd.add_f64s(*y, simd.mul_f64s(a, x));
        }
    }
}

/// i·x, for lanes that are pairs of real and imaginary parts.
#[inline(always)]
pub(super) fn times_i<const LANES: usize>(x: &[f64; LANES]) -> [f64; LANES] {
    let mut turned = [0.0; LANES];
    for pair in 0..LANES / 2 {
        (turned[2 * pair], turned[2 * pair + 1]) = (-x[2 * pair + 1], x[2 * pair]);
    }
    turned
}
