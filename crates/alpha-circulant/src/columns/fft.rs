//! An FFT along time with one series in each vector lane.
//!
//! Levels are rows, so this layout needs no transposition and no shuffles, which a library's
//! transform of one series does. Lengths with a prime factor above 5 go to RustFFT, lane by lane.

use std::f64::consts::TAU;
use std::ops::Range;

use bytemuck::cast_slice_mut;
use num_complex::Complex64;
use pulp::Simd;

use super::cell::{Cell, Lanes, WIDEST};
use crate::Plan;

/// Cells that stay in the fastest cache while all the remaining stages run on them.
const CACHED: usize = 256;

/// In place, by decimation in frequency. The spectrum is left in digit-reversed order, from which
/// the inverse starts.
pub(crate) struct WideFft {
    /// `None` if RustFFT takes this length.
    stages: Option<Vec<Stage>>,
    /// The stage and the cells of each pass, depth first, so that most passes run in cache.
    passes: Vec<(usize, Range<usize>)>,
    pub(super) pairs: Vec<Pair>,
}

/// Splits each block of `radix`·`part` cells into `radix` parts, by frequency modulo `radix`.
struct Stage {
    radix: usize,
    part: usize,
    /// e^{−2πi·jt/(radix·part)} for each j, and within it for t = 1, 2, …
    twiddles: Vec<Complex64>,
}

/// Where the frequencies with the eigenvalues `shift` and its conjugate lie. They may be one.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub at: usize,
    pub mirror: usize,
    pub shift: Complex64,
}

fn stages(mut length: usize) -> Option<Vec<Stage>> {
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

fn schedule(
    stages: &[Stage],
    depth: usize,
    cells: Range<usize>,
    passes: &mut Vec<(usize, Range<usize>)>,
) {
    if cells.len() <= CACHED {
        return passes.extend((depth..stages.len()).map(|stage| (stage, cells.clone())));
    }
    passes.push((depth, cells.clone()));
    let part = stages[depth].part;
    cells.step_by(part).for_each(|first| schedule(stages, depth + 1, first..first + part, passes));
}

impl WideFft {
    pub fn new(plan: &Plan) -> Self {
        let (period, mut passes) = (plan.period(), Vec::new());
        let stages = stages(period);
        let mut frequencies = vec![0];
        match &stages {
            Some(stages) => {
                schedule(stages, 0, 0..period, &mut passes);
                for &Stage { radix, .. } in stages.iter().rev() {
                    frequencies = (0..radix)
                        .flat_map(|t| frequencies.iter().map(move |k| t + radix * k))
                        .collect();
                }
            }
            None => frequencies = (0..period).collect(),
        }
        let mut places = vec![0; period];
        frequencies.iter().enumerate().for_each(|(place, &k)| places[k] = place);
        let pair = |(at, &k): (usize, &usize)| Pair {
            at,
            mirror: places[(plan.mirror_sum() - k) % period],
            shift: plan.shifts[k],
        };
        let pairs = frequencies
            .iter()
            .enumerate()
            .map(pair)
            .filter(|pair| pair.at <= pair.mirror)
            .collect();
        Self { stages, passes, pairs }
    }

    /// The complex numbers of scratch that a transform needs.
    pub(super) fn scratch_len(&self, plan: &Plan) -> usize {
        if self.stages.is_some() { 0 } else { WIDEST / 2 * plan.period() + plan.fft_scratch_len() }
    }

    /// The unscaled transform of `plan.period()` cells.
    #[inline(never)]
    pub(super) fn transform<S: Simd, const INVERSE: bool>(
        &self,
        plan: &Plan,
        simd: S,
        cells: &mut [Cell<S>],
        scratch: &mut [Complex64],
    ) {
        let Some(stages) = &self.stages else {
            return lane_by_lane(
                plan,
                INVERSE,
                Lanes::<S>::WORDS / 2,
                cast_slice_mut(cells),
                scratch,
            );
        };
        with_instructions(
            simd,
            #[inline(always)]
            || {
                for index in 0..self.passes.len() {
                    let (stage, range) =
                        &self.passes[if INVERSE { self.passes.len() - 1 - index } else { index }];
                    let (stage, lanes, cells) =
                        (&stages[*stage], Lanes(simd), &mut cells[range.clone()]);
                    match stage.radix {
                        2 => stage.run::<S, 2, INVERSE>(lanes, cells),
                        3 => stage.run::<S, 3, INVERSE>(lanes, cells),
                        4 => stage.run::<S, 4, INVERSE>(lanes, cells),
                        5 => stage.run::<S, 5, INVERSE>(lanes, cells),
                        _ => stage.run::<S, 8, INVERSE>(lanes, cells),
                    }
                }
            },
        );
    }
}

/// The bound makes the closure's own body the call, which can then be inlined.
#[inline(always)]
fn with_instructions<S: Simd>(simd: S, kernel: impl FnOnce()) {
    simd.vectorize(kernel);
}

impl Stage {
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

fn lane_by_lane(
    plan: &Plan,
    inverse: bool,
    lanes: usize,
    words: &mut [f64],
    scratch: &mut [Complex64],
) {
    let period = plan.period();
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
