//! The passes over a lane on either side of its FFTs. Lengths are whole cache lines.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::{Band, LEAD, TERMS};
use crate::lanes::Lane;

/// lane ← weights ∘ lane
pub(super) fn weigh(weights: &Lane, lane: &mut Lane) {
    struct Weigh<'a>(&'a [f64], &'a mut [f64]);
    impl WithSimd for Weigh<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            for (x, w) in self.1.iter_mut().zip(self.0) {
                *x *= w;
            }
        }
    }
    Arch::new().dispatch(Weigh(cast_slice(weights), cast_slice_mut(lane)));
}

/// out_j = weights_j · (b_j − Σ_i c_i x_{j−i}), where x starts `LEAD` entries early and b may be short.
pub(super) fn weighted_residual(band: &Band, weights: &Lane, b: &Lane, x: &Lane, out: &mut Lane) {
    Arch::new().dispatch(Residual { band, weights, b, x, out });
}

struct Residual<'a> {
    band: &'a Band,
    weights: &'a Lane,
    b: &'a Lane,
    x: &'a Lane,
    out: &'a mut Lane,
}

impl WithSimd for Residual<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.band.terms {
            2 => self.run::<S, 2>(simd),
            3 => self.run::<S, 3>(simd),
            _ => self.run::<S, TERMS>(simd),
        }
    }
}

impl Residual<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(self, simd: S) {
        let rows = self.weights.len();
        let (weights, b) = (S::as_simd_c64s(self.weights).0, S::as_simd_c64s(self.b).0);
        let out = S::as_mut_simd_c64s(&mut self.out[..rows]).0;
        let zero = simd.splat_c64s(Complex64::ZERO);
        let (mut c, mut lagged) = ([zero; N], [weights; N]);
        for i in 0..N {
            c[i] = simd.splat_c64s(-self.band.coefficients[i]);
            lagged[i] = &S::as_simd_c64s(&self.x[LEAD - i..][..rows]).0[..out.len()];
        }
        for (j, (out, &weight)) in out.iter_mut().zip(weights).enumerate() {
            let mut sum = b.get(j).copied().unwrap_or(zero);
            for i in 0..N {
                sum = if self.band.complex {
                    simd.mul_add_e_c64s(c[i], lagged[i][j], sum)
                } else {
                    add_product_by_parts(simd, c[i], lagged[i][j], sum)
                };
            }
            *out = add_product_by_parts(simd, weight, sum, zero);
        }
    }
}

/// a·b + c in the real parts, and again in the imaginary parts.
#[inline(always)]
fn add_product_by_parts<S: Simd>(simd: S, a: S::c64s, b: S::c64s, c: S::c64s) -> S::c64s {
    if size_of::<S::c64s>() == size_of::<S::f64s>() {
        bytemuck::cast(simd.mul_add_e_f64s(bytemuck::cast(a), bytemuck::cast(b), bytemuck::cast(c)))
    } else {
        let [a, b, c]: [Complex64; 3] = [bytemuck::cast(a), bytemuck::cast(b), bytemuck::cast(c)];
        bytemuck::cast(Complex64::new(a.re * b.re + c.re, a.im * b.im + c.im))
    }
}

/// x ← x + s with s = weights ∘ lane. Returns ‖scale·s‖² and ‖scale·x‖².
pub(super) fn update(weights: &Lane, lane: &Lane, x: &mut Lane, scale: f64) -> (f64, f64) {
    Arch::new().dispatch(Update {
        weights: cast_slice(weights),
        lane: cast_slice(lane),
        x: cast_slice_mut(x),
        scale,
    })
}

struct Update<'a> {
    weights: &'a [f64],
    lane: &'a [f64],
    x: &'a mut [f64],
    scale: f64,
}

impl WithSimd for Update<'_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let (weights, lane) = (S::as_simd_f64s(self.weights).0, S::as_simd_f64s(self.lane).0);
        let scale = simd.splat_f64s(self.scale);
        let [mut corrections, mut values] = [simd.splat_f64s(0.0); 2];
        for ((x, &weight), &entry) in
            S::as_mut_simd_f64s(self.x).0.iter_mut().zip(weights).zip(lane)
        {
            let correction = simd.mul_f64s(weight, entry);
            *x = simd.add_f64s(*x, correction);
            let (correction, value) = (simd.mul_f64s(scale, correction), simd.mul_f64s(scale, *x));
            corrections = simd.mul_add_e_f64s(correction, correction, corrections);
            values = simd.mul_add_e_f64s(value, value, values);
        }
        (simd.reduce_sum_f64s(corrections), simd.reduce_sum_f64s(values))
    }
}
