//! Panels of interleaved vectors, and the vector work of a three-term recurrence on them.
//!
//! A panel holds 1, 2, 8 or 16 lanes for each unknown. A complex vector takes two adjacent lanes.

use std::ops::{Deref, DerefMut};

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::lanes::add_multiple;

/// Two cache lines: the most lanes, and the unit of the elementwise work.
pub(super) const BLOCK: usize = 16;

/// The narrowest panel with at least `needed` lanes.
pub(super) fn lanes_for(needed: usize) -> usize {
    [1, 2, 8].into_iter().find(|&lanes| needed <= lanes).unwrap_or(BLOCK)
}

/// Whole blocks that start on a cache line.
#[derive(Debug, Default)]
pub(super) struct Panel {
    store: Vec<f64>,
    start: usize,
    end: usize,
}

impl Panel {
    /// Makes room for `values` zeros.
    pub(super) fn reset(&mut self, values: usize) {
        let length = values.next_multiple_of(BLOCK);
        self.store.clear();
        self.store.resize(length + BLOCK, 0.0);
        self.start = self.store.as_ptr().align_offset(size_of::<[f64; BLOCK]>()).min(BLOCK);
        self.end = self.start + length;
    }
}

impl Deref for Panel {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.store[self.start..self.end]
    }
}

impl DerefMut for Panel {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.store[self.start..self.end]
    }
}

/// Multipliers for the vectors of a panel.
#[derive(Clone, Copy, Debug)]
pub(super) enum Weight {
    Real(f64),
    /// One for each pair of lanes in a block.
    Complex([Complex64; BLOCK / 2]),
}

impl Weight {
    /// The same multiplier for all. It must be real if the vectors are.
    pub(super) fn uniform(c: Complex64) -> Self {
        if c.im == 0.0 { Self::Real(c.re) } else { Self::Complex([c; BLOCK / 2]) }
    }

    /// `c(v)` for complex vector v of a panel with that many `lanes`.
    pub(super) fn each(lanes: usize, c: impl Fn(usize) -> Complex64) -> Self {
        Self::Complex(std::array::from_fn(|pair| c(pair % (lanes / 2))))
    }
}

/// y ← keep·y + a₁·x₁ + a₂·x₂ + Σ weight·input, over the inputs that have a weight.
pub(super) struct Update<'a> {
    pub y: &'a mut [f64],
    pub keep: f64,
    pub x: [(f64, &'a [f64]); 2],
    pub inputs: &'a [Panel],
    pub weights: &'a [(usize, Weight)],
}

impl Update<'_> {
    pub(super) fn run(self) {
        Arch::new().dispatch(self);
    }
}

impl<'a> WithSimd for Update<'a> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { y, keep, x: [(a1, x1), (a2, x2)], inputs, weights } = self;
        // A tile of y stays in the first-level cache while the inputs stream past it.
        const TILE: usize = 16;
        for (tile, y) in y.as_chunks_mut::<BLOCK>().0.chunks_mut(TILE).enumerate() {
            let blocks = |x: &'a [f64]| &x.as_chunks::<BLOCK>().0[tile * TILE..];
            for ((y, x1), x2) in y.iter_mut().zip(blocks(x1)).zip(blocks(x2)) {
                let mut sum = [0.0; BLOCK];
                add_multiple(simd, &mut sum, a1, x1);
                add_multiple(simd, &mut sum, a2, x2);
                add_multiple(simd, &mut sum, keep, y);
                *y = sum;
            }
            for (input, weight) in weights {
                for (y, x) in y.iter_mut().zip(blocks(&inputs[*input])) {
                    match weight {
                        Weight::Real(weight) => add_multiple(simd, y, *weight, x),
                        Weight::Complex(weights) => add_products(simd, y, weights, x),
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add_products<S: Simd>(
    simd: S,
    y: &mut [f64; BLOCK],
    c: &[Complex64; BLOCK / 2],
    x: &[f64; BLOCK],
) {
    let (y, x) = (bytemuck::cast_slice_mut(y), bytemuck::cast_slice(x));
    let factors = S::as_simd_c64s(c).0.iter().zip(S::as_simd_c64s(x).0);
    for (y, (&c, &x)) in S::as_mut_simd_c64s(y).0.iter_mut().zip(factors) {
        *y = simd.mul_add_e_c64s(c, x, *y);
    }
}

/// The 2-norms of the `VECTORS` vectors, of moderate size, that share `LANES` lanes.
pub(super) fn lane_norms<const LANES: usize, const VECTORS: usize>(x: &[f64]) -> [f64; VECTORS] {
    let mut squares = [0.0; VECTORS];
    for row in x.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            squares[lane * VECTORS / LANES] += row[lane] * row[lane];
        }
    }
    squares.map(f64::sqrt)
}

/// The same numbers each time, spread evenly over (−1, 1) with no pattern that a mesh could share.
pub(super) fn noise() -> impl Iterator<Item = f64> {
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    std::iter::repeat_with(move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        state as i64 as f64 / i64::MAX as f64
    })
}
