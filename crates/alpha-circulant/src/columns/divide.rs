//! Division of a transformed lane by the eigenvalues Σ_j c_j λ_k^j.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::{Band, TERMS};
use crate::Plan;
use crate::lanes::Lane;

pub(super) fn by_eigenvalues(plan: &Plan, band: &Band, lane: &mut Lane) {
    Arch::new().dispatch(Division { plan, band, lane: &mut lane[..plan.period()] });
}

struct Division<'a> {
    plan: &'a Plan,
    band: &'a Band,
    lane: &'a mut Lane,
}

impl WithSimd for Division<'_> {
    type Output = ();

    /// A degree known at compile time lets the compiler vectorise over the frequencies.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        match self.band.terms {
            2 => self.run::<2>(),
            3 => self.run::<3>(),
            4 | 5 => self.run::<5>(),
            _ => self.run::<TERMS>(),
        }
    }
}

impl Division<'_> {
    #[inline(always)]
    fn run<const N: usize>(self) {
        let Self { plan, band, lane } = self;
        let c = band.coefficients;
        if band.complex {
            for ((z, &re), &im) in lane.iter_mut().zip(&plan.shift_re).zip(&plan.shift_im) {
                let shift = Complex64::new(re, im);
                let mut eigenvalue = c[N - 1];
                for j in (0..N - 1).rev() {
                    eigenvalue = eigenvalue * shift + c[j];
                }
                *z = *z * eigenvalue.conj() * eigenvalue.norm_sqr().recip();
            }
            return;
        }
        let bands = (c.map(|c| c.re), c.map(|c| c.im));
        // A real λ_k is its own mirror image: the first for α > 0, and perhaps the middle one.
        let first = plan.mirror_sum() + 1 - lane.len();
        let half = (lane.len() - first) / 2;
        for k in (0..first).chain(first + half..lane.len() - half) {
            let shift = Complex64::from(plan.shift_re[k]);
            lane[k] = divide_pair::<N>(&bands, shift, lane[k], lane[k]).0;
        }
        let (low, high) = lane[first..].split_at_mut(half);
        let middle = high.len() - half;
        let (high, re, im) = (
            &mut high[middle..][..half],
            &plan.shift_re[first..][..half],
            &plan.shift_im[first..][..half],
        );
        for k in 0..half {
            let mirror = half - 1 - k;
            (low[k], high[mirror]) =
                divide_pair::<N>(&bands, Complex64::new(re[k], im[k]), low[k], high[mirror]);
        }
    }
}

/// The lane holds Z = X + iY for real series x and y, so 2X = Z + conj Z′ and 2iY = Z − conj Z′,
/// where ′ marks the mirrored frequency. Divides each by its own eigenvalue and returns (Z, Z′).
#[inline(always)]
fn divide_pair<const N: usize>(
    (first, second): &([f64; TERMS], [f64; TERMS]),
    shift: Complex64,
    z: Complex64,
    mirrored: Complex64,
) -> (Complex64, Complex64) {
    let x = (z + mirrored.conj()) * half_reciprocal::<N>(first, shift);
    let iy = (z - mirrored.conj()) * half_reciprocal::<N>(second, shift);
    (x + iy, (x - iy).conj())
}

#[inline(always)]
fn half_reciprocal<const N: usize>(c: &[f64; TERMS], shift: Complex64) -> Complex64 {
    let mut eigenvalue = shift * c[N - 1] + c[N - 2];
    for j in (0..N - 2).rev() {
        eigenvalue = eigenvalue * shift + c[j];
    }
    eigenvalue.conj() * (0.5 / eigenvalue.norm_sqr())
}
