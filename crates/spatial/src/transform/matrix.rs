//! Transforms as matrix products.

use super::Direction;
use super::product::Product;
use crate::scratch::aligned;

pub(crate) struct MatrixTransform {
    size: usize,
    inner: usize,
    /// The whole matrix, or the block for the even part of a line and that for the odd part.
    blocks: Vec<DiagonalBlock>,
}

struct DiagonalBlock {
    start: usize,
    size: usize,
    /// By rows; or by columns along a contiguous axis, where they multiply from the right.
    forward: Vec<f64>,
    inverse: Vec<f64>,
}

impl DiagonalBlock {
    fn new(
        start: usize,
        size: usize,
        inner: usize,
        forward: impl Fn(usize, usize) -> f64,
        inverse: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let positions = (0..size * size).map(|index| (index / size, index % size));
        let positions = positions.map(|(i, j)| if inner == 1 { (j, i) } else { (i, j) });
        let (forward, inverse) = positions.map(|(i, j)| (forward(i, j), inverse(i, j))).unzip();
        Self { start, size, forward, inverse }
    }
}

impl MatrixTransform {
    /// From the entries (row, column) of the two matrices.
    pub fn new(
        size: usize,
        inner: usize,
        forward: impl Fn(usize, usize) -> f64,
        inverse: impl Fn(usize, usize) -> f64,
    ) -> Self {
        Self { size, inner, blocks: vec![DiagonalBlock::new(0, size, inner, forward, inverse)] }
    }

    /// For two or more modes that are in turn even and odd about the middle of the line. The result
    /// holds all the even modes and then all the odd ones.
    pub fn folded(
        size: usize,
        inner: usize,
        forward: impl Fn(usize, usize) -> f64,
        inverse: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let even = size.div_ceil(2);
        let block = |start, size, parity| {
            let forward = |mode, at| forward(2 * mode + parity, at);
            DiagonalBlock::new(start, size, inner, forward, |at, mode| {
                inverse(at, 2 * mode + parity)
            })
        };
        Self { size, inner, blocks: vec![block(0, even, 0), block(even, size - even, 1)] }
    }

    pub fn apply(
        &self,
        direction: Direction,
        source: &[f64],
        target: &mut [f64],
        scratch: &mut Vec<f64>,
    ) {
        if self.blocks.len() == 1 {
            return self.multiply(direction, source, target);
        }
        // A piece is multiplied while its folded copy is still in the first-level cache.
        const PIECE: usize = 2048;
        let slab = self.size * self.inner;
        let piece = slab * (PIECE / slab).max(if self.inner == 1 { 16 } else { 1 });
        for (source, target) in source.chunks(piece).zip(target.chunks_mut(piece)) {
            let folded = aligned(scratch, source.len());
            match direction {
                Direction::Forward => {
                    self.fold(source, folded);
                    self.multiply(direction, folded, target);
                }
                Direction::Inverse => {
                    self.multiply(direction, source, folded);
                    self.unfold(folded, target);
                }
            }
        }
    }

    fn multiply(&self, direction: Direction, source: &[f64], target: &mut [f64]) {
        let Self { size: line, inner, .. } = *self;
        for &DiagonalBlock { start, size, ref forward, ref inverse } in &self.blocks {
            let matrix =
                (if direction == Direction::Forward { &forward[..] } else { inverse }, size);
            if inner == 1 {
                let (a, c) = ((&source[start..], line), (&mut target[start..], line));
                let rows = source.len() / line;
                Product { rows, depth: size, columns: size, a, b: matrix, c }.compute();
                continue;
            }
            for (from, to) in source.chunks(line * inner).zip(target.chunks_mut(line * inner)) {
                let (b, c) = ((&from[start * inner..], inner), (&mut to[start * inner..], inner));
                Product { rows: size, depth: size, columns: inner, a: matrix, b, c }.compute();
            }
        }
    }

    /// Takes x to the sums x_j + x_{n−1−j}, the middle value if there is one, and the differences.
    fn fold(&self, source: &[f64], folded: &mut [f64]) {
        let (inner, slab, half) = (self.inner, self.size * self.inner, self.size / 2 * self.inner);
        crate::transform::vectorised(
            #[inline(always)]
            || {
                for (source, folded) in source.chunks_exact(slab).zip(folded.chunks_exact_mut(slab))
                {
                    let (low, high) = source.split_at(slab - half);
                    let (even, odd) = folded.split_at_mut(slab - half);
                    even[half..].copy_from_slice(&low[half..]);
                    if inner == 1 {
                        butterflies(low, high.iter().rev(), even, odd.iter_mut());
                        continue;
                    }
                    for (row, high) in high.rchunks_exact(inner).enumerate() {
                        let at = row * inner;
                        butterflies(&low[at..], high.iter(), &mut even[at..], odd[at..].iter_mut());
                    }
                }
            },
        );
    }

    /// The transpose of `fold`.
    fn unfold(&self, folded: &[f64], target: &mut [f64]) {
        let (inner, slab, half) = (self.inner, self.size * self.inner, self.size / 2 * self.inner);
        crate::transform::vectorised(
            #[inline(always)]
            || {
                for (folded, target) in folded.chunks_exact(slab).zip(target.chunks_exact_mut(slab))
                {
                    let (even, odd) = folded.split_at(slab - half);
                    let (low, high) = target.split_at_mut(slab - half);
                    low[half..].copy_from_slice(&even[half..]);
                    if inner == 1 {
                        butterflies(even, odd.iter(), low, high.iter_mut().rev());
                        continue;
                    }
                    for (row, high) in high.rchunks_exact_mut(inner).enumerate() {
                        let at = row * inner;
                        butterflies(&even[at..], odd[at..].iter(), &mut low[at..], high.iter_mut());
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn butterflies<'a>(
    a: &[f64],
    b: impl Iterator<Item = &'a f64>,
    sums: &mut [f64],
    differences: impl Iterator<Item = &'a mut f64>,
) {
    for (((a, b), sum), difference) in a.iter().zip(b).zip(sums).zip(differences) {
        (*sum, *difference) = (a + b, a - b);
    }
}
