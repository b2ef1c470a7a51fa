//! Dense matrices that act on many levels at once, stored as reals so that one code serves both number types.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use expm::{SparseLu, SparseMatrix};
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

use crate::parallel::{all_finite, first_reals, ignore, over_rows};
use crate::scalar::{is_complex, reals_per};
use crate::{Error, Scalar};

/// Enough levels for a product to run near the processor's peak.
pub(super) const BATCH: usize = 64;

/// The memory that building a sparse factor takes at its peak, for each of its entries.
pub(super) const FACTOR_BYTES: f64 = 64.0;

/// K and M.
pub(super) type Matrices<'a, T> = (&'a SparseMatrix<T>, Option<&'a SparseMatrix<T>>);

/// A linear map F from levels to levels.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    /// The columns of F, one after another.
    reals: Vec<f64>,
    /// The entries of a level that F takes, and of one that it gives.
    inputs: usize,
    outputs: usize,
    complex: bool,
}

impl Matrix {
    pub fn new<T: Scalar>(f: ArrayView2<'_, T>) -> Self {
        let mut reals = vec![0.0; f.len() * reals_per::<T>()];
        cast_slice_mut(&mut reals).iter_mut().zip(f.t()).for_each(|(entry, &value)| *entry = value);
        Self { reals, inputs: f.ncols(), outputs: f.nrows(), complex: is_complex::<T>() }
    }

    pub fn view<T: Scalar>(&self) -> ArrayView2<'_, T> {
        let columns = ArrayView2::from_shape((self.inputs, self.outputs), cast_slice(&self.reals));
        columns.expect("an entry for each pair").reversed_axes()
    }

    /// `out` ← F·`levels`, level by level, on the calling thread.
    pub fn apply(&self, levels: &[f64], out: &mut [f64]) {
        self.multiply(levels, out, Accum::Replace);
    }

    /// `out` ← `out` + F·`levels`.
    pub fn accumulate(&self, levels: &[f64], out: &mut [f64]) {
        self.multiply(levels, out, Accum::Add);
    }

    /// Each row ← F·row, for a square F. A real F takes real and imaginary parts as two levels.
    pub fn apply_to_complex_rows(
        &self,
        mut rows: ArrayViewMut2<'_, Complex64>,
        scratch: &mut Vec<f64>,
    ) {
        let (n, reals) = (self.inputs, 2 * rows.len());
        let (stride, imaginary) = if self.complex { (2, 1) } else { (1, n) };
        let (before, after) = first_reals(scratch, 2 * reals).split_at_mut(reals);
        for (row, level) in rows.outer_iter().zip(before.chunks_exact_mut(2 * n)) {
            for (i, entry) in row.iter().enumerate() {
                (level[stride * i], level[stride * i + imaginary]) = (entry.re, entry.im);
            }
        }
        self.apply(before, after);
        for (mut row, level) in rows.outer_iter_mut().zip(after.chunks_exact(2 * n)) {
            for (i, entry) in row.iter_mut().enumerate() {
                *entry = Complex64::new(level[stride * i], level[stride * i + imaginary]);
            }
        }
    }

    /// F·`first`, for square matrices, on rayon's threads.
    pub fn after(&self, first: &Self) -> Self {
        let (mut product, width) = (first.clone(), first.reals.len() / first.inputs);
        let work = |columns: std::ops::Range<usize>, [out, _]: [&mut [f64]; 2]| {
            self.apply(&first.reals[columns.start * width..columns.end * width], out);
        };
        over_rows(0..first.inputs, 2 * BATCH, [&mut product.reals, &mut []], &work, ignore);
        product
    }

    /// `weight`·I, of the order of this square matrix.
    pub fn identity_like(&self, weight: f64) -> Self {
        let mut reals = vec![0.0; self.reals.len()];
        let diagonal = (self.outputs + 1) * if self.complex { 2 } else { 1 };
        reals.iter_mut().step_by(diagonal).for_each(|real| *real = weight);
        Self { reals, ..*self }
    }

    pub fn add(&mut self, weight: f64, other: &Self) {
        self.reals.iter_mut().zip(&other.reals).for_each(|(sum, real)| *sum += weight * real);
    }

    pub fn bytes(&self) -> f64 {
        size_of_val(&*self.reals) as f64
    }

    pub fn is_finite(&self) -> bool {
        all_finite(&self.reals)
    }

    fn multiply(&self, levels: &[f64], out: &mut [f64], accumulate: Accum) {
        if self.complex {
            self.multiply_as(Complex64::ONE, levels, out, accumulate);
        } else {
            self.multiply_as(1.0, levels, out, accumulate);
        }
    }

    fn multiply_as<T: faer::traits::ComplexField + Pod>(
        &self,
        one: T,
        levels: &[f64],
        out: &mut [f64],
        accumulate: Accum,
    ) {
        let levels: &[T] = cast_slice(levels);
        let count = levels.len() / self.inputs;
        faer::linalg::matmul::matmul(
            MatMut::<T>::from_column_major_slice_mut(cast_slice_mut(out), self.outputs, count),
            accumulate,
            MatRef::<T>::from_column_major_slice(
                cast_slice(&self.reals),
                self.outputs,
                self.inputs,
            ),
            MatRef::from_column_major_slice(levels, self.inputs, count),
            one,
            Par::Seq,
        );
    }
}

pub(super) fn largest_modulus(values: &[Complex64]) -> f64 {
    values.iter().map(|value| value.norm()).fold(0.0, f64::max)
}

/// For each row of M·u′ = K·u, the sum of the magnitudes in K over that in M. The largest is near ‖L‖.
pub(super) fn row_rates<T: Scalar>(k: &SparseMatrix<T>, m: Option<&SparseMatrix<T>>) -> Vec<f64> {
    let sizes = |matrix: &SparseMatrix<T>| {
        let mut sums = vec![0.0; matrix.shape().0];
        matrix.triplets().for_each(|(row, _, value)| sums[row] += value.l1_norm());
        sums
    };
    let mut rates = sizes(k);
    if let Some(m) = m {
        rates.iter_mut().zip(sizes(m)).for_each(|(rate, mass)| *rate /= mass);
    }
    rates
}

/// The least of the [`row_rates`] that is not zero.
pub(super) fn slowest_rate(rates: &[f64]) -> f64 {
    rates.iter().copied().filter(|&rate| rate > 0.0).fold(f64::INFINITY, f64::min)
}

pub(super) fn are_hermitian<T: Scalar>((k, m): Matrices<'_, T>) -> bool {
    k.is_hermitian() && m.is_none_or(SparseMatrix::is_hermitian)
}

/// Refuses an order at which `count` dense matrices would not fit.
pub(super) fn require_matrices<T>(order: usize, count: usize) -> Result<(), Error> {
    let bytes = (order as f64).powi(2) * (count * size_of::<T>()) as f64;
    crate::require_memory(
        &format!("dense matrices of order {order} (the exponential \"sparse\" needs none)"),
        bytes,
    )
}

/// L = M⁻¹K, as a dense matrix.
pub(super) fn generator<T: Scalar>(
    k: &SparseMatrix<T>,
    m: Option<&SparseMatrix<T>>,
) -> Result<Array2<T>, Error> {
    let mut l = k.to_dense()?;
    if let Some(m) = m {
        let (factors, mut solved) = (SparseLu::new(m)?, vec![T::zero(); l.nrows()]);
        for mut column in l.columns_mut() {
            solved.iter_mut().zip(&column).for_each(|(entry, &value)| *entry = value);
            factors.solve(&mut solved)?;
            column.assign(&ndarray::aview1(&solved));
        }
    }
    Ok(l)
}
