//! Compressed rows as the kernels read them, and their product with interleaved vectors.

use num_complex::Complex64;
use pulp::Simd;

use super::lanes::{add_multiple, times_i};

/// A matrix with 32-bit indices, and no imaginary parts unless it has some.
#[derive(Debug)]
pub(super) struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
    real: Vec<f64>,
    imaginary: Vec<f64>,
}

impl Rows {
    /// Sorts `entries` into rows, keeping their order within each row.
    pub(super) fn new(
        n: usize,
        entries: impl Iterator<Item = (usize, usize, Complex64)> + Clone,
    ) -> Self {
        let mut starts = vec![0; n + 1];
        let mut complex = false;
        entries.clone().for_each(|(i, _, value)| {
            starts[i + 1] += 1;
            complex |= value.im != 0.0;
        });
        (0..n).for_each(|i| starts[i + 1] += starts[i]);

        let mut columns = vec![0; starts[n]];
        let mut real = vec![0.0; starts[n]];
        let mut imaginary = vec![0.0; if complex { starts[n] } else { 0 }];
        let mut next = starts.clone();
        entries.for_each(|(i, j, value)| {
            (columns[next[i]], real[next[i]]) = (j as u32, value.re);
            if complex {
                imaginary[next[i]] = value.im;
            }
            next[i] += 1;
        });
        Self { starts, columns, real, imaginary }
    }

    pub(super) fn is_complex(&self) -> bool {
        !self.imaginary.is_empty()
    }

    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, Complex64)> {
        (self.starts[i]..self.starts[i + 1]).map(|p| {
            let imaginary = self.imaginary.get(p).copied().unwrap_or(0.0);
            (self.columns[p] as usize, Complex64::new(self.real[p], imaginary))
        })
    }

    /// Row `i` times `x`. For a complex matrix, the lanes are pairs of real and imaginary parts.
    #[inline(always)]
    pub(super) fn dot<const LANES: usize>(
        &self,
        simd: impl Simd,
        i: usize,
        x: &[[f64; LANES]],
    ) -> [f64; LANES] {
        let range = self.starts[i]..self.starts[i + 1];
        let columns = &self.columns[range.clone()];
        let mut sum = real_dot(simd, columns, &self.real[range.clone()], x);
        if LANES > 1 && self.is_complex() {
            add_multiple(
                simd,
                &mut sum,
                1.0,
                &times_i(&real_dot(simd, columns, &self.imaginary[range], x)),
            );
        }
        sum
    }
}

/// Two running sums hide the latency of the additions.
#[inline(always)]
fn real_dot<const LANES: usize>(
    simd: impl Simd,
    columns: &[u32],
    values: &[f64],
    x: &[[f64; LANES]],
) -> [f64; LANES] {
    let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
    let (column_pairs, last_column) = columns.as_chunks::<2>();
    let (value_pairs, last_value) = values.as_chunks::<2>();
    for (j, value) in column_pairs.iter().zip(value_pairs) {
        add_multiple(simd, &mut even, value[0], &x[j[0] as usize]);
        add_multiple(simd, &mut odd, value[1], &x[j[1] as usize]);
    }
    if let ([j], [value]) = (last_column, last_value) {
        add_multiple(simd, &mut even, *value, &x[*j as usize]);
    }
    add_multiple(simd, &mut even, 1.0, &odd);
    even
}
