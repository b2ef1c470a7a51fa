//! Time series of pairs of columns, gathered a tile at a time from arrays whose rows are levels.

use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex64;

use crate::{Error, Plan};

/// Two adjacent columns of words along time: two real series, or one complex series.
pub(crate) type Lane = [Complex64];

/// Lane entries in a cache line.
const LINE: usize = 4;

/// Below this many words, waking another thread costs more than it saves.
const PARALLEL_WORDS: usize = 1 << 12;

/// Buffers for the threads of a batched call. Reuse it, and calls after the first allocate nothing.
#[derive(Debug, Default)]
pub struct Scratch(Mutex<Vec<Vec<Complex64>>>);

impl Scratch {
    /// Lends one dirty buffer for each length, each starting on a cache line.
    pub(crate) fn lend<const N: usize, R>(
        &self,
        lengths: [usize; N],
        work: impl FnOnce([&mut Lane; N]) -> R,
    ) -> R {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = spare().pop().unwrap_or_default();
        let total = lengths.iter().map(|n| n.next_multiple_of(LINE)).sum::<usize>() + LINE;
        if buffer.len() < total {
            buffer = bytemuck::zeroed_vec(total);
        }
        let skip = buffer.as_ptr().addr().wrapping_neg() % 64 / size_of::<Complex64>();
        let mut rest = &mut buffer[skip..];
        let result = work(lengths.map(|n| {
            let (part, tail) = std::mem::take(&mut rest).split_at_mut(n.next_multiple_of(LINE));
            rest = tail;
            part
        }));
        spare().push(buffer);
        result
    }
}

/// How many lanes to move together: enough for long runs in each row, few enough to stay in cache.
pub(crate) fn lanes_per_tile(plan: &Plan) -> usize {
    (2048 / plan.period()).next_multiple_of(LINE).clamp(16, 128)
}

/// The distance between lanes of at least `length` entries. An odd number of cache lines spreads
/// the lanes over the cache's sets.
pub(crate) fn lane_stride(length: usize) -> usize {
    (length.div_ceil(LINE) | 1) * LINE
}

/// Runs `work(first_column, tile)` on tiles of `width` columns, in parallel, and merges the results
/// in a fixed order.
pub(crate) fn for_each_tile<R: Send>(
    (first, columns): (usize, ArrayViewMut2<f64>),
    width: usize,
    work: &(impl Fn(usize, ArrayViewMut2<f64>) -> R + Sync),
    merge: fn(R, R) -> R,
) -> R {
    if columns.ncols() <= width {
        return work(first, columns);
    }
    let parallel = columns.len() >= PARALLEL_WORDS && rayon::current_num_threads() > 1;
    let middle = columns.ncols().div_ceil(width) / 2 * width;
    let (left, right) = columns.split_at(Axis(1), middle);
    let left = || for_each_tile((first, left), width, work, merge);
    let right = || for_each_tile((first + middle, right), width, work, merge);
    let (a, b) = if parallel { rayon::join(left, right) } else { (left(), right()) };
    merge(a, b)
}

pub(crate) fn require_contiguous_rows(a: &ArrayView2<f64>) -> Result<(), Error> {
    if a.ncols() <= 1 || a.is_empty() || a.strides()[1] == 1 { Ok(()) } else { Err(Error::Layout) }
}

/// Copies row j of the tile to entry j of each lane. An odd last column is paired with zeros.
pub(crate) fn gather(tile: ArrayView2<f64>, lanes: &mut Lane, stride: usize) {
    for (j, row) in tile.outer_iter().enumerate() {
        let (pairs, odd) = row.to_slice().unwrap_or_default().as_chunks();
        for (p, &[re, im]) in pairs.iter().enumerate() {
            lanes[p * stride + j] = Complex64::new(re, im);
        }
        if let [last] = odd {
            lanes[pairs.len() * stride + j] = last.into();
        }
    }
}

/// The reverse of [`gather`].
pub(crate) fn scatter(lanes: &Lane, stride: usize, mut tile: ArrayViewMut2<f64>) {
    for (j, row) in tile.outer_iter_mut().enumerate() {
        let (pairs, odd) = row.into_slice().unwrap_or_default().as_chunks_mut();
        for (p, pair) in pairs.iter_mut().enumerate() {
            let z = lanes[p * stride + j];
            *pair = [z.re, z.im];
        }
        if let [last] = odd {
            *last = lanes[pairs.len() * stride + j].re;
        }
    }
}
