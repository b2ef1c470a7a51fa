//! An FFT along time with one series in each vector lane.
//!
//! Levels are rows, so this layout needs no transposition and no shuffles, which a library's
//! transform of one series does. Lengths with a prime factor above 5 go to RustFFT, lane by lane.

use std::f64::consts::TAU;

use bytemuck::cast_slice_mut;
use num_complex::Complex64;
use pulp::Simd;

use super::cell::{Cell, Lanes, WIDEST};
use crate::Plan;

/// Splits each block of `radix`·`part` cells into `radix` parts, by frequency modulo `radix`. This is
/// decimation in frequency, in place, so the spectrum is left in digit-reversed order.
pub(super) struct Stage {
    radix: usize,
    pub part: usize,
    /// e^{−2πi·jt/(radix·part)} for each j, and within it for t = 1, 2, …
    twiddles: Vec<Complex64>,
}

/// The stages for `length` cells, unless it has a prime factor above 5.
pub(super) fn stages(mut length: usize) -> Option<Vec<Stage>> {
    let mut stages = Vec::new();
    while length > 1 {
        // Two fours beat an eight and a two.
        let radix = [5, 3, if length == 16 { 4 } else { 8 }, 4, 2]
            .into_iter()
            .find(|&radix| length.is_multiple_of(radix))?;
        let turn = |j: usize| {
            (1..radix).map(move |t| Complex64::cis(-TAU * (j * t) as f64 / length as f64))
        };
        stages.push(Stage {
            radix,
            part: length / radix,
            twiddles: (0..length / radix).flat_map(turn).collect(),
        });
        length /= radix;
    }
    Some(stages)
}

/// The frequency that `stages` leave in each cell.
pub(super) fn frequencies(stages: &[Stage]) -> Vec<usize> {
    stages.iter().rev().fold(vec![0], |inner, &Stage { radix, .. }| {
        (0..radix).flat_map(|t| inner.iter().map(move |k| t + radix * k)).collect()
    })
}

impl Stage {
    /// The unscaled stage, or its inverse, on whole blocks.
    #[inline(always)]
    pub fn apply<S: Simd, const INVERSE: bool>(&self, lanes: Lanes<S>, cells: &mut [Cell<S>]) {
        match self.radix {
            2 => self.run::<S, 2, INVERSE>(lanes, cells),
            3 => self.run::<S, 3, INVERSE>(lanes, cells),
            4 => self.run::<S, 4, INVERSE>(lanes, cells),
            5 => self.run::<S, 5, INVERSE>(lanes, cells),
            _ => self.run::<S, 8, INVERSE>(lanes, cells),
        }
    }

    /// Exchanging the real and imaginary parts on both sides turns a forward transform, twiddles
    /// included, into its conjugate.
    #[inline(always)]
    fn run<S: Simd, const RADIX: usize, const INVERSE: bool>(
        &self,
        lanes: Lanes<S>,
        cells: &mut [Cell<S>],
    ) {
        let (re, im) = if INVERSE { (1, 0) } else { (0, 1) };
        for block in cells.chunks_exact_mut(RADIX * self.part) {
            for (j, twiddles) in self.twiddles.chunks_exact(RADIX - 1).enumerate() {
                let mut x = [lanes.splat(0.0, 0.0); RADIX];
                for (t, x) in x.iter_mut().enumerate() {
                    let cell = block[j + t * self.part];
                    *x = [cell[re], cell[im]];
                }
                if !INVERSE {
                    lanes.dft(&mut x);
                }
                if j > 0 {
                    for t in 1..RADIX {
                        x[t] = lanes.rotate(twiddles[t - 1], x[t]);
                    }
                }
                if INVERSE {
                    lanes.dft(&mut x);
                }
                for (t, x) in x.iter().enumerate() {
                    block[j + t * self.part] = [x[re], x[im]];
                }
            }
        }
    }
}

/// The complex numbers of scratch that [`lane_by_lane`] needs, if `plan` needs that.
pub(super) fn scratch_len(plan: &Plan) -> usize {
    if is_awkward(plan) { WIDEST / 2 * plan.period() + plan.fft_scratch_len() } else { 0 }
}

pub(super) fn is_awkward(plan: &Plan) -> bool {
    plan.period() > 1 && plan.schedule().stages.is_empty()
}

/// The unscaled transform by RustFFT, in natural order.
pub(super) fn lane_by_lane<S: Simd>(
    plan: &Plan,
    inverse: bool,
    cells: &mut [Cell<S>],
    scratch: &mut [Complex64],
) {
    let (period, lanes) = (plan.period(), Lanes::<S>::WORDS / 2);
    let words: &mut [f64] = cast_slice_mut(cells);
    let (series, scratch) = scratch.split_at_mut(lanes * period);
    for (j, cell) in words.chunks_exact(2 * lanes).enumerate() {
        (0..lanes).for_each(|lane| {
            series[lane * period + j] = Complex64::new(cell[lane], cell[lanes + lane])
        });
    }
    plan.single()[usize::from(inverse)].process_with_scratch(series, scratch);
    for (j, cell) in words.chunks_exact_mut(2 * lanes).enumerate() {
        for lane in 0..lanes {
            Complex64 { re: cell[lane], im: cell[lanes + lane] } = series[lane * period + j];
        }
    }
}
