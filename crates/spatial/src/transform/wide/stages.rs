//! An in-place FFT by decimation in frequency, which leaves its result in digit-reversed order.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use pulp::Simd;

use super::lanes::{Lanes, Wide};

const RADICES: [usize; 4] = [3, 5, 4, 2];

pub(super) struct Stages {
    stages: Vec<Stage>,
    /// Where each frequency ends up.
    pub positions: Vec<usize>,
}

/// Splits each block of `radix` × `stride` values into `radix` blocks.
struct Stage {
    radix: usize,
    stride: usize,
    /// exp(−2πi·jq/block) for each j < stride and q < radix.
    twiddles: Vec<[f64; 2]>,
}

/// The radix of each stage, if the length has no other factor.
pub(super) fn radices(mut length: usize) -> Option<Vec<usize>> {
    let mut radices = Vec::new();
    while length > 1 {
        // The last stage has no twiddles, and so registers to spare for eight values.
        let last = (length == 8).then_some(8);
        let radix = last.or(RADICES.into_iter().find(|&radix| length.is_multiple_of(radix)))?;
        radices.push(radix);
        length /= radix;
    }
    Some(radices)
}

impl Stages {
    pub fn new(length: usize) -> Option<Self> {
        let mut block = length;
        let mut stages = Vec::new();
        for radix in radices(length)? {
            let turns = (0..block).map(|at| ((at / radix) * (at % radix)) as f64 / block as f64);
            let twiddles = turns.map(|turn| [(TAU * turn).cos(), -(TAU * turn).sin()]).collect();
            block /= radix;
            stages.push(Stage { radix, stride: block, twiddles });
        }
        let position = |frequency: usize| {
            let digit = |(rest, at), stage: &Stage| {
                (rest / stage.radix, at + rest % stage.radix * stage.stride)
            };
            stages.iter().fold((frequency, 0), digit).1
        };
        Some(Self { positions: (0..length).map(position).collect(), stages })
    }

    #[inline(always)]
    pub fn run<S: Simd>(&self, simd: S, values: &mut [Wide<S>]) {
        // Once a block fits in the first-level cache, it goes through all its remaining stages.
        const CACHED: usize = 16 << 10;
        let large =
            self.stages.partition_point(|stage| stage.block() * size_of::<Wide<S>>() > CACHED);
        for stages in [&self.stages[..large], &self.stages[large..]] {
            let Some(first) = stages.first() else { continue };
            for block in values.chunks_exact_mut(first.block()) {
                for stage in stages {
                    match stage.radix {
                        2 => stage.run::<S, 2>(simd, block),
                        3 => stage.run::<S, 3>(simd, block),
                        4 => stage.run::<S, 4>(simd, block),
                        5 => stage.run::<S, 5>(simd, block),
                        _ => stage.run::<S, 8>(simd, block),
                    }
                }
            }
        }
    }
}

impl Stage {
    fn block(&self) -> usize {
        self.radix * self.stride
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "the loops unroll into registers")]
    fn run<S: Simd, const RADIX: usize>(&self, simd: S, values: &mut [Wide<S>]) {
        let stride = self.stride;
        if stride == 1 {
            for block in values.as_chunks_mut::<RADIX>().0 {
                butterfly(simd, block);
            }
            return;
        }
        for block in values.chunks_exact_mut(RADIX * stride) {
            for (j, twiddles) in self.twiddles.as_chunks::<RADIX>().0.iter().enumerate() {
                let mut x = [block[j]; RADIX];
                for q in 1..RADIX {
                    x[q] = block[j + q * stride];
                }
                butterfly(simd, &mut x);
                block[j] = x[0];
                for q in 1..RADIX {
                    block[j + q * stride] = simd.turned(twiddles[q], x[q]);
                }
            }
        }
    }
}

/// The discrete Fourier transform of two to five values, or eight.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, x: &mut [Wide<S>]) {
    match x {
        [a, b] => (*a, *b) = (simd.plus(*a, *b), simd.minus(*a, *b)),
        [a, b, c] => {
            let sum = simd.plus(*b, *c);
            let sines = simd.scaled(0.75_f64.sqrt(), simd.minus(*b, *c));
            (*b, *c) = simd.cross(simd.scaled_plus(-0.5, sum, *a), sines);
            *a = simd.plus(*a, sum);
        }
        [a, b, c, d] => [*a, *b, *c, *d] = four(simd, [*a, *b, *c, *d]),
        [a, b, c, d, e] => {
            // The cosines and sines of 72° and 144°.
            let root = 5_f64.sqrt();
            let (cos1, cos2) = ((root - 1.0) / 4.0, -(root + 1.0) / 4.0);
            let (sin1, sin2) = (((5.0 + root) / 8.0).sqrt(), ((5.0 - root) / 8.0).sqrt());
            let (sum1, sum2) = (simd.plus(*b, *e), simd.plus(*c, *d));
            let (gap1, gap2) = (simd.minus(*b, *e), simd.minus(*c, *d));
            (*b, *e) = simd.cross(
                simd.scaled_plus(cos1, sum1, simd.scaled_plus(cos2, sum2, *a)),
                simd.scaled_plus(sin1, gap1, simd.scaled(sin2, gap2)),
            );
            (*c, *d) = simd.cross(
                simd.scaled_plus(cos2, sum1, simd.scaled_plus(cos1, sum2, *a)),
                simd.scaled_plus(sin2, gap1, simd.scaled(-sin1, gap2)),
            );
            *a = simd.plus(*a, simd.plus(sum1, sum2));
        }
        [a, b, c, d, e, f, g, h] => {
            // X_k = E_k + wᵏ·O_k with w = (1 − i)/√2, and X_{k+4} has the other sign.
            let (even, odd) = (four(simd, [*a, *c, *e, *g]), four(simd, [*b, *d, *f, *h]));
            let first = simd.scaled(FRAC_1_SQRT_2, simd.cross(odd[1], odd[1]).0);
            let third = simd.scaled(FRAC_1_SQRT_2, simd.cross(odd[3], odd[3]).0);
            (*a, *e) = (simd.plus(even[0], odd[0]), simd.minus(even[0], odd[0]));
            (*b, *f) = (simd.plus(even[1], first), simd.minus(even[1], first));
            (*c, *g) = simd.cross(even[2], odd[2]);
            (*d, *h) = simd.cross(even[3], third);
        }
        _ => unreachable!("no stage has another radix"),
    }
}

#[inline(always)]
fn four<S: Simd>(simd: S, [a, b, c, d]: [Wide<S>; 4]) -> [Wide<S>; 4] {
    let (even, odd) = (simd.plus(a, c), simd.plus(b, d));
    let (first, third) = simd.cross(simd.minus(a, c), simd.minus(b, d));
    [simd.plus(even, odd), first, simd.minus(even, odd), third]
}
