//! The φ-functions of a number.
//!
//! The recurrence φₖ(z) = 1/k! + z·φₖ₊₁(z) is stable upwards while k ≤ |z|, and downwards while
//! k > |z|. So the low orders come from eᶻ, and the high ones from the series of the highest.

use num_complex::Complex64;

use crate::Scalar;
use crate::scalar::{is_complex, narrow, real, times, widen};

/// 1/k! up to the last factorial that is finite.
const INVERSE_FACTORIALS: [f64; 171] = {
    let (mut table, mut factorial, mut k) = ([1.0; 171], 1.0, 1);
    while k < table.len() {
        factorial *= k as f64;
        table[k] = 1.0 / factorial;
        k += 1;
    }
    table
};

/// eᶻ overflows a little beyond this real part.
const LARGEST_EXPONENT: f64 = 709.0;

#[inline]
pub(crate) fn inverse_factorial(k: usize) -> f64 {
    INVERSE_FACTORIALS.get(k).copied().unwrap_or(0.0)
}

/// φₖ(z) = Σⱼ zʲ/(j + k)!, so that φ₀(z) = eᶻ and φ₁(z) = (eᶻ − 1)/z.
///
/// Accurate to a few rounding units, near zero too. As with [`f64::exp`], NaN gives NaN and a value
/// out of range is infinite.
///
/// ```
/// assert_eq!(expm::phi(2, 1e-20), 0.5);
/// ```
pub fn phi<T: Scalar>(k: usize, z: T) -> T {
    if k == 0 {
        z.exp()
    } else if k > stable_orders(z) {
        series(k, z)
    } else {
        let mut last = T::zero();
        upwards(z, z.exp(), k, |_, value| last = value);
        last
    }
}

/// Sets `out[k]` to [`phi`]`(k, z)` for every k, at little more than the cost of one.
pub fn phis<T: Scalar>(z: T, out: &mut [T]) {
    let Some(highest) = out.len().checked_sub(1) else { return };
    out[0] = z.exp();
    let stable = stable_orders(z).min(highest);
    if stable > 0 {
        upwards(z, out[0], stable, |k, value| out[k] = value);
    }
    if stable < highest {
        out[highest] = series(highest, z);
        for k in (stable + 1..highest).rev() {
            out[k] = z * out[k + 1] + real(inverse_factorial(k));
        }
    }
}

/// ⌊|z|⌋, saturating.
#[inline]
fn stable_orders<T: Scalar>(z: T) -> usize {
    (if is_complex::<T>() { widen(z).norm_sqr().sqrt() } else { z.abs() }) as usize
}

/// Emits φ₁(z) to φ_`highest`(z), for |z| ≥ `highest` ≥ 1.
#[inline]
fn upwards<T: Scalar>(z: T, exponential: T, highest: usize, mut emit: impl FnMut(usize, T)) {
    let reciprocal = if z.is_infinite() { T::zero() } else { z.recip() };
    if z.re() > LARGEST_EXPONENT {
        // φₖ = eᶻ/zᵏ + a polynomial in 1/z, and the quotient may be finite where eᶻ is not.
        let mut polynomial = T::zero();
        for k in 1..=highest {
            polynomial = (polynomial - real(inverse_factorial(k - 1))) * reciprocal;
            let exponent = if z.is_infinite() { z } else { z - times(z.ln(), k as f64) };
            emit(k, exponent.exp() + polynomial);
        }
        return;
    }
    let mut value = exp_minus_one(z, exponential) * reciprocal;
    emit(1, value);
    for k in 1..highest {
        value = (value - real(inverse_factorial(k))) * reciprocal;
        emit(k + 1, value);
    }
}

/// eᶻ − 1 for |z| ≥ 1, where it cancels only near the multiples of 2πi.
#[inline]
fn exp_minus_one<T: Scalar>(z: T, exponential: T) -> T {
    let difference = exponential - T::one();
    if !is_complex::<T>() || difference.l1_norm() > 0.5 {
        return difference;
    }
    let versine = 2.0 * (0.5 * z.im()).sin().powi(2);
    narrow(Complex64::new(z.re().exp_m1() * (1.0 - versine) - versine, exponential.im()))
}

/// The Taylor series of φₖ, for |z| < k: its terms fall from the first.
#[inline]
fn series<T: Scalar>(k: usize, z: T) -> T {
    let (mut term, mut tail, mut index) = (T::one(), T::zero(), k as f64);
    while term.l1_norm() > 0.125 * f64::EPSILON {
        index += 1.0;
        term *= times(z, index.recip());
        tail += term;
    }
    times(tail + T::one(), inverse_factorial(k))
}
