//! The stages of a solve or a sweep, on the series of one strip of columns.

use bytemuck::cast_slice;
use num_complex::Complex64;
use pulp::Simd;

use super::cell::{Cell, Lanes, WIDEST};
use super::fft::Pair;
use super::{Columns, Factors, TERMS};
use crate::Plan;

/// The systems of one strip: a complex one in each lane, or a real one in each part of each lane.
pub(super) struct Strip<'a, S: Simd> {
    lanes: Lanes<S>,
    plan: &'a Plan,
    /// p_j·a^j.
    coefficients: [Cell<S>; TERMS],
    terms: usize,
    complex: bool,
}

impl<'a, S: Simd> Strip<'a, S> {
    #[inline(always)]
    pub fn new(lanes: Lanes<S>, columns: &Columns<'a>, first: usize) -> Self {
        let (factors, complex) = match columns.factors {
            Factors::Real(factors) => (factors, false),
            Factors::Complex(factors) => (cast_slice(factors), true),
        };
        // Spare lanes repeat the last system, so that they are no more singular than it.
        let (mut words, last) = ([0.0; WIDEST], factors.len() - 1);
        for (column, word) in (first..).zip(&mut words) {
            *word = factors[if column <= last {
                column
            } else {
                last - usize::from(complex && column % 2 == 0)
            }];
        }
        let (factor, zero) =
            (lanes.load(&words[..Lanes::<S>::WORDS], complex), lanes.splat(0.0, 0.0));
        let (mut coefficients, mut power) = ([zero; TERMS], lanes.splat(1.0, f64::from(!complex)));
        for (coefficient, &p) in coefficients.iter_mut().zip(columns.polynomial) {
            *coefficient = lanes.scale(p, power);
            power = if complex {
                lanes.mul(power, factor)
            } else {
                lanes.mul_add_parts(power, factor, zero)
            };
        }
        Self { lanes, plan: columns.plan, coefficients, terms: columns.polynomial.len(), complex }
    }

    /// out_j ← w_j·(b_j − Σ_i c_i·x_{j−i}), where b may be short, and x empty for zero.
    #[inline(always)]
    pub fn weighted_residual(&self, b: &[Cell<S>], x: &[Cell<S>], out: &mut [Cell<S>]) {
        let (lanes, zero) = (self.lanes, self.lanes.splat(0.0, 0.0));
        for (j, (out, &weight)) in out.iter_mut().zip(&self.plan.weights).enumerate() {
            let mut product = zero;
            for (&c, &x) in self.coefficients[..self.terms]
                .iter()
                .zip(x.get(..=j).unwrap_or_default().iter().rev())
            {
                product = if self.complex {
                    lanes.add(lanes.mul(c, x), product)
                } else {
                    lanes.mul_add_parts(c, x, product)
                };
            }
            *out = lanes.scale(weight, lanes.sub(b.get(j).copied().unwrap_or(zero), product));
        }
    }

    /// Transforms, divides by the eigenvalues, and transforms back. The caller applies the weights.
    #[inline(always)]
    pub fn solve_weighted(&self, cells: &mut [Cell<S>], scratch: &mut [Complex64]) {
        let Self { lanes, plan, .. } = *self;
        cells[plan.levels()..].fill(lanes.splat(0.0, 0.0));
        for (cell, &phase) in cells.iter_mut().zip(&plan.twist) {
            *cell = lanes.rotate(phase, *cell);
        }
        plan.wide().transform::<S, false>(plan, lanes.0, cells, scratch);
        for &Pair { at, mirror, shift } in &plan.wide().pairs {
            (cells[at], cells[mirror]) = self.divide(shift, cells[at], cells[mirror]);
        }
        self.transform_back(cells, scratch);
    }

    /// The same for a right-hand side `b` that is zero after its first few levels, and has no
    /// weights: its transform Σ_j b_j·λ^j is cheaper summed than by an FFT.
    #[inline(always)]
    pub fn solve_short(&self, b: &[Cell<S>], cells: &mut [Cell<S>], scratch: &mut [Complex64]) {
        let lanes = self.lanes;
        for &Pair { at, mirror, shift } in &self.plan.wide().pairs {
            let [mut z, mut mirrored] = [b[b.len() - 1]; 2];
            for &b in b.iter().rev().skip(1) {
                z = lanes.add(lanes.rotate(shift, z), b);
                mirrored = lanes.add(lanes.rotate(shift.conj(), mirrored), b);
            }
            (cells[at], cells[mirror]) = self.divide(shift, z, mirrored);
        }
        self.transform_back(cells, scratch);
    }

    #[inline(always)]
    fn transform_back(&self, cells: &mut [Cell<S>], scratch: &mut [Complex64]) {
        let Self { lanes, plan, .. } = *self;
        plan.wide().transform::<S, true>(plan, lanes.0, cells, scratch);
        for (cell, phase) in cells.iter_mut().zip(&plan.twist) {
            *cell = lanes.rotate(phase.conj(), *cell);
        }
    }

    /// Divides the transform at the eigenvalue `shift`, and at its conjugate, by Σ_j c_j·λ^j.
    #[inline(always)]
    fn divide(&self, shift: Complex64, z: Cell<S>, mirrored: Cell<S>) -> (Cell<S>, Cell<S>) {
        // By Horner's rule: the polynomials of the coefficients' real parts, and of their imaginary parts.
        let (lanes, zero) = (self.lanes, self.lanes.0.splat_f64s(0.0));
        let [highest, next] =
            [self.coefficients[self.terms - 1], self.coefficients[self.terms - 2]];
        let mut first =
            lanes.mul_add_parts(lanes.splat(shift.re, shift.im), [highest[0]; 2], [next[0], zero]);
        let mut second =
            lanes.mul_add_parts(lanes.splat(shift.re, shift.im), [highest[1]; 2], [next[1], zero]);
        for c in self.coefficients[..self.terms - 2].iter().rev() {
            first = lanes.add(lanes.rotate(shift, first), [c[0], zero]);
            second = lanes.add(lanes.rotate(shift, second), [c[1], zero]);
        }
        if self.complex {
            let (there, here) = lanes.turn_both_ways(first, second);
            return (
                lanes.mul(z, lanes.over(1.0, here)),
                lanes.mul(mirrored, lanes.over(1.0, lanes.conj(there))),
            );
        }
        // Z = X + iY for the real series x and y, so 2X = Z + conj Z′ and 2iY = Z − conj Z′.
        let x = lanes.mul(lanes.add(z, lanes.conj(mirrored)), lanes.over(0.5, first));
        let iy = lanes.mul(lanes.sub(z, lanes.conj(mirrored)), lanes.over(0.5, second));
        (lanes.add(x, iy), lanes.conj(lanes.sub(x, iy)))
    }

    /// x ← x + s, for the solved `cells` s with their inverse weights. Returns ‖scale·s‖² and ‖scale·x‖².
    #[inline(always)]
    pub fn update(
        &self,
        cells: &[Cell<S>],
        x: &mut [Cell<S>],
        from_zero: bool,
        scale: f64,
    ) -> (f64, f64) {
        let lanes = self.lanes;
        let [mut corrections, mut values] = [lanes.splat(0.0, 0.0); 2];
        for ((x, &cell), &weight) in x.iter_mut().zip(cells).zip(&self.plan.inverse_weights) {
            let correction = lanes.scale(weight, cell);
            *x = if from_zero { correction } else { lanes.add(*x, correction) };
            let (correction, value) = (lanes.scale(scale, correction), lanes.scale(scale, *x));
            corrections = lanes.mul_add_parts(correction, correction, corrections);
            values = lanes.mul_add_parts(value, value, values);
        }
        (lanes.sum(corrections), lanes.sum(values))
    }
}
