//! Algebra on square matrices, for setting up.
//!
//! Set-up is done in complex numbers whatever the caller's type, so it is compiled once. The
//! factorisations and kernels look at the values, and use real arithmetic for real ones.

use num_complex::Complex64;

use super::SparseMatrix;
use crate::{Error, Scalar};

pub(super) type Square = SparseMatrix<Complex64>;

impl Square {
    pub(super) fn widen<T: Scalar>(matrix: &SparseMatrix<T>) -> Result<Self, Error> {
        let (rows, columns) = matrix.shape();
        if rows != columns {
            return Err(Error::NotSquare { rows, columns });
        }
        Ok(matrix.map(|_, _, value| crate::scalar::widen(value)))
    }

    pub(super) fn identity(n: usize) -> Self {
        Self::assemble(n, n, (0..n).map(|i| (i, i, Complex64::ONE)).collect())
    }

    pub(super) fn size(&self) -> usize {
        self.shape().0
    }

    pub(super) fn is_real(&self) -> bool {
        self.values.iter().all(|value| value.im == 0.0)
    }

    pub(super) fn is_diagonal(&self) -> bool {
        self.triplets().all(|(i, j, _)| i == j)
    }

    /// a·self + b·other.
    pub(super) fn blend(&self, a: Complex64, other: &Self, b: Complex64) -> Self {
        let first = self.triplets().map(|(i, j, value)| (i, j, a * value));
        let second = other.triplets().map(|(i, j, value)| (i, j, b * value));
        Self::assemble(self.size(), self.size(), first.chain(second).collect())
    }

    /// The Hermitian part of `phase`·self.
    pub(super) fn hermitian_part(&self, phase: Complex64) -> Self {
        let adjoint = self.transpose().map(|_, _, value| value.conj());
        self.blend(0.5 * phase, &adjoint, 0.5 * phase.conj())
    }

    /// S⁻¹·self·S with S = diag(`scale`).
    pub(super) fn similar(&self, scale: &[f64]) -> Self {
        self.map(|i, j, value| value * (scale[j] / scale[i]))
    }

    /// The largest sum of magnitudes in a row.
    pub(super) fn norm(&self) -> f64 {
        (0..self.size()).map(|i| self.row(i).map(|(_, v)| v.norm()).sum()).fold(0.0, f64::max)
    }
}

pub(crate) fn inverse_permutation(order: &[usize]) -> Vec<usize> {
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(p, &i)| position[i] = p);
    position
}
