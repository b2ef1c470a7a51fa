//! The φ-functions of a matrix, by scaling and modified squaring.

use ndarray::{Array2, ArrayView2, AsArray, Ix2};

use crate::exponential::{Excess, Structure};
use crate::matrix::{checked_copy, combine, halvings, one_norm, product, rescale, tidy};
use crate::phi::inverse_factorial;
use crate::{Error, Scalar, expm};

/// The Taylor polynomial has `BLOCKS` groups of four terms. At size 1 it omits less than 1/20!.
const BLOCKS: usize = 5;

/// The matrices exp(A), φ₁(A), …, φₚ(A), in that order.
///
/// A is never inverted, so it may be singular, defective or stiff. The cost is about
/// (p + 1)·log₂‖A‖ products of order n; no augmented matrix is formed.
///
/// ```
/// // u′ = Au + b gives u(1) = exp(A)·u(0) + φ₁(A)·b, even for a singular A.
/// let phi = expm::phi_matrices(ndarray::array![[0.0, 1.0], [0.0, 0.0]].view(), 1)?;
/// assert_eq!(phi[1], ndarray::array![[1.0, 0.5], [0.0, 1.0]]);
/// # Ok::<(), expm::Error>(())
/// ```
///
/// # Errors
///
/// As for [`expm`].
pub fn phi_matrices<'a, T: Scalar>(
    a: impl AsArray<'a, T, Ix2>,
    p: usize,
) -> Result<Vec<Array2<T>>, Error> {
    let a: ArrayView2<T> = a.into();
    if p == 0 {
        return Ok(vec![expm(a)?]);
    }
    let a = checked_copy(a, p.saturating_add(7))?;
    if a.is_empty() {
        return Ok(vec![a; p + 1]);
    }
    let (powers, doublings) = scaled_powers(a)?;
    let mut spare = Array2::zeros(powers[0].dim());
    let mut phis = vec![taylor(&powers, p, &mut spare)];
    for k in (1..p).rev() {
        let mut lower = product(&powers[0], &phis[phis.len() - 1]);
        combine(&mut lower, 1.0, inverse_factorial(k), &[]);
        phis.push(lower);
    }
    let mut exponential = product(&powers[0], &phis[p - 1]);
    let mut excess = Excess::add_identity(&mut exponential);
    phis.push(exponential);
    phis.reverse();
    phis.iter_mut().try_for_each(tidy)?;
    for _ in 0..doublings {
        double(&mut phis, &mut spare)?;
        excess.square(&mut phis[0], &mut spare, Structure::General)?;
    }
    Ok(phis)
}

/// B, B², B³, B⁴ and s, where B = A/2ˢ has ‖Bᵏ‖ ≤ 1 for all k ≥ 6.
fn scaled_powers<T: Scalar>(mut a: Array2<T>) -> Result<([Array2<T>; 4], i32), Error> {
    let norm = one_norm(&a);
    if !norm.is_finite() {
        return Err(Error::Overflow);
    }
    let a2 = product(&a, &a);
    let (a3, a4) = (product(&a2, &a), product(&a2, &a2));
    let size = one_norm(&a3).cbrt().max(one_norm(&a4).powf(0.25));
    if !size.is_finite() {
        let first = halvings(norm, 1e60);
        rescale(&mut a, -first);
        return scaled_powers(a).map(|(powers, more)| (powers, first + more));
    }
    let doublings = halvings(size, 1.0);
    let mut powers = [a, a2, a3, a4];
    for (power, k) in powers.iter_mut().zip(1..) {
        rescale(power, -k * doublings);
    }
    Ok((powers, doublings))
}

/// φₚ(B) by Horner's rule in B⁴ (Paterson and Stockmeyer).
fn taylor<T: Scalar>(
    [b, b2, b3, b4]: &[Array2<T>; 4],
    p: usize,
    spare: &mut Array2<T>,
) -> Array2<T> {
    let mut sum = Array2::zeros(b.dim());
    for block in (0..BLOCKS).rev() {
        let c = |j| inverse_factorial(p + 4 * block + j);
        combine(&mut sum, 1.0, c(0), &[(c(1), b), (c(2), b2), (c(3), b3)]);
        if block > 0 {
            T::expm_kernels().multiply(spare, b4, &sum);
            std::mem::swap(&mut sum, spare);
        }
    }
    sum
}

/// φₖ(2B) = 2⁻ᵏ·(exp(B)·φₖ(B) + Σ_{1 ≤ j ≤ k} φⱼ(B)/(k − j)!), from the highest k down to 1.
fn double<T: Scalar>(phis: &mut [Array2<T>], spare: &mut Array2<T>) -> Result<(), Error> {
    for k in (1..phis.len()).rev() {
        let scale = (-(k as f64)).exp2();
        T::expm_kernels().multiply(spare, &phis[0], &phis[k]);
        let terms: Vec<_> = (1..=k).map(|j| (scale * inverse_factorial(k - j), &phis[j])).collect();
        combine(spare, scale, 0.0, &terms);
        tidy(spare)?;
        std::mem::swap(&mut phis[k], spare);
    }
    Ok(())
}
