//! Small matrix products, on the caller's arrays and without packing.

use pulp::{Simd, WithSimd};

/// The rows of a result that are kept in registers together.
const TILE_ROWS: usize = 4;

/// C = A·B. Each matrix is a slice that starts at its first entry, and the distance between its rows.
pub(super) struct Product<'a> {
    pub rows: usize,
    pub depth: usize,
    pub columns: usize,
    pub a: (&'a [f64], usize),
    pub b: (&'a [f64], usize),
    pub c: (&'a mut [f64], usize),
}

impl Product<'_> {
    pub fn compute(self) {
        match pulp::Arch::new() {
            arch if self.columns >= super::lanes() => arch.dispatch(self),
            _ => self.with_simd(pulp::Scalar::new()),
        }
    }

    /// The columns `start..start + width`, which fill `VECTORS` vectors if the last two may overlap.
    #[inline(always)]
    fn strip<S: Simd, const VECTORS: usize>(&mut self, simd: S, start: usize, width: usize) {
        if self.rows < TILE_ROWS {
            for row in 0..self.rows {
                self.tile::<S, 1, VECTORS>(simd, row, start, width);
            }
        } else {
            for row in (0..self.rows).step_by(TILE_ROWS) {
                let row = row.min(self.rows - TILE_ROWS);
                self.tile::<S, TILE_ROWS, VECTORS>(simd, row, start, width);
            }
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "the loops unroll into registers")]
    fn tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        row: usize,
        start: usize,
        width: usize,
    ) {
        let lanes = S::F64_LANES;
        assert!(width >= lanes && width >= (VECTORS - 1) * lanes);
        let offset = |vector| if vector + 1 < VECTORS { vector * lanes } else { width - lanes };
        let mut a = [&self.a.0[..self.depth]; ROWS];
        for i in 0..ROWS {
            a[i] = &self.a.0[(row + i) * self.a.1..][..self.depth];
        }
        let zero = simd.splat_f64s(0.0);
        let mut sums = [[zero; VECTORS]; ROWS];
        for k in 0..self.depth {
            let words = &self.b.0[k * self.b.1 + start..][..width];
            let mut b = [zero; VECTORS];
            for j in 0..VECTORS {
                b[j] = S::as_simd_f64s(&words[offset(j)..][..lanes]).0[0];
            }
            for i in 0..ROWS {
                let factor = simd.splat_f64s(a[i][k]);
                for j in 0..VECTORS {
                    sums[i][j] = simd.mul_add_e_f64s(factor, b[j], sums[i][j]);
                }
            }
        }
        for i in 0..ROWS {
            let words = &mut self.c.0[(row + i) * self.c.1 + start..][..width];
            for j in 0..VECTORS {
                S::as_mut_simd_f64s(&mut words[offset(j)..][..lanes]).0[0] = sums[i][j];
            }
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let lanes = S::F64_LANES;
        let widest = if S::REGISTER_COUNT >= 32 { 5 } else { 3 };
        let mut done = 0;
        while done < self.columns {
            // Strips of even width, since a narrow one cannot keep the multipliers busy.
            let left = (self.columns - done).div_ceil(lanes);
            let vectors = left.div_ceil(left.div_ceil(widest));
            let end = self.columns.min(done + vectors * lanes);
            let start = done.min(end - lanes);
            match vectors {
                1 => self.strip::<S, 1>(simd, start, end - start),
                2 => self.strip::<S, 2>(simd, start, end - start),
                3 => self.strip::<S, 3>(simd, start, end - start),
                4 => self.strip::<S, 4>(simd, start, end - start),
                _ => self.strip::<S, 5>(simd, start, end - start),
            }
            done = end;
        }
    }
}
