//! Elementwise work on long slices, threaded and vectorised.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use crate::Scalar;
use crate::parallel::{ignore, over_rows, vectorised};

/// Words for one task: even, and long enough to pay for handing it to a thread.
const GRAIN: usize = 1 << 13;

fn update(y: &mut [f64], work: impl Fn(Range<usize>, &mut [f64]) + Sync) {
    over_rows(0..y.len(), GRAIN, [y, &mut []], &|words, [y, _]| work(words, y), ignore);
}

fn reduce<R: Send>(
    words: usize,
    work: impl Fn(Range<usize>) -> R + Sync,
    merge: fn(R, R) -> R,
) -> R {
    over_rows(0..words, GRAIN, [&mut [], &mut []], &|words, _| work(words), merge)
}

pub(crate) fn copy(x: &[f64], y: &mut [f64]) {
    update(y, |words, y| y.copy_from_slice(&x[words]));
}

pub(crate) fn set_zero(y: &mut [f64]) {
    update(y, |_, y| y.fill(0.0));
}

/// Maps the pages of `y`, and spoils its values. Threads that share `y` by columns would otherwise
/// all fault on each page, and each clear a copy of it.
pub(crate) fn touch(y: &mut [f64]) {
    let work = |_, [y, _]: [&mut [f64]; 2]| y.iter_mut().step_by(512).for_each(|word| *word = 0.0);
    over_rows(0..y.len(), 1 << 19, [y, &mut []], &work, ignore);
}

/// Every level of `y` ← `level`.
pub(crate) fn fill_levels(level: &[f64], y: &mut [f64]) {
    let fill = |_, [y, _]: [&mut [f64]; 2]| {
        y.chunks_exact_mut(level.len()).for_each(|y| y.copy_from_slice(level))
    };
    over_rows(0..y.len() / level.len(), GRAIN.div_ceil(level.len()), [y, &mut []], &fill, ignore);
}

pub(super) fn scale<S: Scalar>(a: S, y: &mut [f64]) {
    update(y, |_, y| {
        vectorised(
            #[inline(always)]
            || {
                for y in cast_slice_mut::<_, S>(y) {
                    *y *= a;
                }
            },
        );
    });
}

/// y ← y + a·x
pub(crate) fn axpy<S: Scalar>(a: S, x: &[f64], y: &mut [f64]) {
    update(y, |words, y| {
        vectorised(
            #[inline(always)]
            || {
                for (y, &x) in cast_slice_mut::<_, S>(y).iter_mut().zip(cast_slice(&x[words])) {
                    *y += a * x;
                }
            },
        );
    });
}

/// Σ conj(x)·y
pub(super) fn dot<S: Scalar>(x: &[f64], y: &[f64]) -> S {
    const LANES: usize = 16;
    let part = |words: Range<usize>| {
        let (x, x_rest) = cast_slice::<_, S>(&x[words.clone()]).as_chunks::<LANES>();
        let (y, y_rest) = cast_slice::<_, S>(&y[words]).as_chunks::<LANES>();
        let sums = vectorised(
            #[inline(always)]
            || {
                let mut sums = [S::zero(); LANES];
                for (x, y) in x.iter().zip(y) {
                    for lane in 0..LANES {
                        sums[lane] += x[lane].conj() * y[lane];
                    }
                }
                sums
            },
        );
        sums.into_iter().fold(krylov::dot(x_rest, y_rest), |total, sum| total + sum)
    };
    reduce(x.len(), part, |a, b| a + b)
}

/// The largest modulus of a word. NaN is passed over.
pub(crate) fn largest(x: &[f64]) -> f64 {
    reduce(
        x.len(),
        |words| x[words].iter().fold(0.0, |most, x| if x.abs() > most { x.abs() } else { most }),
        f64::max,
    )
}

/// On the calling thread.
pub(crate) fn all_finite(x: &[f64]) -> bool {
    vectorised(
        #[inline(always)]
        || {
            let mut finite = true;
            for x in x {
                finite &= x.is_finite();
            }
            finite
        },
    )
}
