//! The modal back end in a dense eigenbasis.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use expm::Eigen;
use ndarray::{Array2, Axis, concatenate};
use num_complex::Complex64;
use spatial::Eigenvalues;

use super::matrix::{
    BATCH, Matrices, Matrix, largest_modulus, require_matrices, row_rates, slowest_rate,
};
use super::slow::SlowModes;
use super::vectors::{dot, norm};
use super::{Basis, Request, modal};
use crate::scalar::is_complex;
use crate::{Error, Modes, Scalar};

/// Tolerances are met in the modes, and the basis can magnify what is left by its condition number.
pub(super) const WELL_CONDITIONED: f64 = 100.0;

/// The back end for M·u′ = K·u in its eigenbasis, or an error if that would lose digits.
pub(super) fn build<T: Scalar>(
    matrices: Matrices<'_, T>,
    slow: Option<&SlowModes<T>>,
    request: Request,
) -> Result<Arc<dyn Basis>, Error> {
    let refusal = |reason: &dyn std::fmt::Display| {
        Error::Unsupported(format!(
            "{reason}; use the exponential \"pade\" or \"auto\", which need no eigenbasis"
        ))
    };
    let basis = decompose(matrices).and_then(|eigen| {
        if drowns_slow_modes(&eigen, matrices, request.step) {
            return Err(refusal(
                &"the rows of the operator differ so much in size that an eigenbasis would lose its slow modes",
            ));
        }
        from_eigen(&eigen, slow)
    });
    basis.map_err(|error| match error {
        Error::Matrix(
            error @ (expm::Error::IllConditioned { .. } | expm::Error::EigenvaluesNotFound),
        ) => refusal(&error),
        error => error,
    })
}

/// The eigenbasis, if it is as accurate as the other back ends.
pub(super) fn build_if_accurate<T: Scalar>(
    matrices: Matrices<'_, T>,
    slow: Option<&SlowModes<T>>,
    request: Request,
) -> Option<Arc<dyn Basis>> {
    let accurate = |eigen: &Eigen<T>| {
        eigen.condition() <= WELL_CONDITIONED && !drowns_slow_modes(eigen, matrices, request.step)
    };
    from_eigen(&decompose(matrices).ok().filter(accurate)?, slow).ok()
}

pub(super) fn from_eigen<T: Scalar>(
    eigen: &Eigen<T>,
    slow: Option<&SlowModes<T>>,
) -> Result<Arc<dyn Basis>, Error> {
    let mut pairs = Eigenpairs {
        values: eigen.eigenvalues().to_vec(),
        vectors: eigen.vectors().to_owned(),
        inverse: eigen.inverse().to_owned(),
    };
    slow.iter().try_for_each(|slow| pairs.replace_slow_modes(slow))?;
    Ok(modal::build::<T>(Box::new(DenseModes::new(&pairs))))
}

fn decompose<T: Scalar>((k, m): Matrices<'_, T>) -> Result<Eigen<T>, Error> {
    require_matrices::<T>(k.shape().0, if m.is_some() { 14 } else { 11 })?;
    Ok(match m {
        Some(m) => Eigen::pencil(k.to_dense()?.view(), m.to_dense()?.view())?,
        None => Eigen::new(k.to_dense()?.view())?,
    })
}

/// Every eigenvalue is uncertain by ε times the largest. That is no more than the entries' own
/// rounding, unless some rows are far smaller than others, as they are beside a penalty.
fn drowns_slow_modes<T: Scalar>(eigen: &Eigen<T>, (k, m): Matrices<'_, T>, step: f64) -> bool {
    let slowest_row = slowest_rate(&row_rates(k, m));
    largest_modulus(eigen.eigenvalues()) > 1e4 * slowest_row.max(10.0 / step)
}

/// Λ, V and V⁻¹, laid out as in [`Eigen`].
struct Eigenpairs<T> {
    values: Vec<Complex64>,
    vectors: Array2<T>,
    inverse: Array2<T>,
}

impl<T: Scalar> Eigenpairs<T> {
    /// Puts the `slow` modes in the place of those that lie in their span, and clears the others of them.
    fn replace_slow_modes(&mut self, slow: &SlowModes<T>) -> Result<(), Error> {
        let (n, count) = (self.values.len(), slow.right.len());
        let right = Array2::from_shape_fn((n, count), |(i, a)| slow.right[a][i]);
        let left = Array2::from_shape_fn((count, n), |(a, i)| slow.left[a][i]);
        let (shares, overlaps) = (product(&left, &self.vectors), product(&self.inverse, &right));
        // The projector on the slow modes has the eigenvalue 1 on them, and 0 on the rest.
        let weight = |j: usize| dot(&overlaps.row(j).to_vec(), &shares.column(j).to_vec());
        let is_slow: Vec<bool> = (0..n).map(|j| weight(j).re() > 0.5).collect();
        let is_clear = (0..n).all(|j| (weight(j) - f64::from(is_slow[j]).into()).abs() < 1e-6);
        if !is_clear {
            return Err(expm::Error::EigenvaluesNotFound.into());
        }
        let others: Vec<usize> = (0..n).filter(|&j| !is_slow[j]).collect();
        let small = Eigen::new(&slow.generator)?;
        // The modes keep the size that the others have, which is that of the mass matrix's norm.
        let size: T = (norm(&self.vectors.column(0).to_vec())).into();
        let vectors = (&self.vectors - &product(&right, &shares)).select(Axis(1), &others);
        let inverse = (&self.inverse - &product(&overlaps, &left)).select(Axis(0), &others);
        let slow_vectors = product(&right, &small.vectors().mapv(|x| x * size));
        let slow_inverse = product(&small.inverse().mapv(|x| x / size), &left);
        self.vectors = concatenate![Axis(1), vectors, slow_vectors];
        self.inverse = concatenate![Axis(0), inverse, slow_inverse];
        let values = others.iter().map(|&j| self.values[j]);
        self.values = values.chain(small.eigenvalues().iter().copied()).collect();
        Ok(())
    }
}

/// For factors of which one is thin.
fn product<T: Scalar>(a: &Array2<T>, b: &Array2<T>) -> Array2<T> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    for ((i, k), &factor) in a.indexed_iter() {
        out.row_mut(i).zip_mut_with(&b.row(k), |sum, &entry| *sum += factor * entry);
    }
    out
}

struct DenseModes {
    spectrum: Eigenvalues,
    forward: Matrix,
    inverse: Matrix,
    /// Reals that are the imaginary parts of real modes, and so always zero.
    padding: Vec<usize>,
}

impl DenseModes {
    fn new<T: Scalar>(eigen: &Eigenpairs<T>) -> Self {
        let values = &eigen.values;
        let spectrum = if is_complex::<T>() {
            Eigenvalues::Complex(values.to_vec())
        } else if values.iter().all(|value| value.im == 0.0) {
            Eigenvalues::Real(values.iter().map(|value| value.re).collect())
        } else {
            return Self::with_pairs(eigen);
        };
        Self {
            spectrum,
            forward: Matrix::new(eigen.inverse.view()),
            inverse: Matrix::new(eigen.vectors.view()),
            padding: Vec::new(),
        }
    }

    /// A conjugate pair of a real matrix is one complex mode, and a real eigenvalue is padded to one.
    fn with_pairs<T: Scalar>(eigen: &Eigenpairs<T>) -> Self {
        let (mut modes, mut columns) = (Vec::new(), Vec::new());
        let mut values = eigen.values.iter().enumerate();
        while let Some((j, &value)) = values.next() {
            modes.push(value);
            columns.extend([
                Some(j),
                if value.im == 0.0 { None } else { values.next().map(|(j, _)| j) },
            ]);
        }
        let (v, v_inverse, shape) =
            (eigen.vectors.view(), eigen.inverse.view(), (columns.len(), eigen.values.len()));
        let forward = Array2::from_shape_fn(shape, |(real, i)| {
            columns[real].map_or(T::zero(), |j| v_inverse[(j, i)])
        });
        let inverse = Array2::from_shape_fn(shape, |(real, i)| {
            columns[real].map_or(T::zero(), |j| v[(i, j)])
        });
        Self {
            spectrum: Eigenvalues::Complex(modes),
            forward: Matrix::new(forward.view()),
            inverse: Matrix::new(inverse.t()),
            padding: (0..columns.len()).filter(|&real| columns[real].is_none()).collect(),
        }
    }
}

impl<T: Scalar> Modes<T> for DenseModes {
    fn eigenvalues(&self) -> &Eigenvalues {
        &self.spectrum
    }

    fn batch(&self) -> usize {
        BATCH
    }

    fn forward(&self, values: &[T], modes: &mut [f64]) {
        self.forward.apply(cast_slice(values), modes);
    }

    fn inverse(&self, modes: &[f64], values: &mut [T]) {
        self.inverse.apply(modes, cast_slice_mut(values));
    }

    fn project(&self, modes: &mut [f64]) {
        if let Eigenvalues::Complex(values) = &self.spectrum {
            for level in modes.chunks_exact_mut(2 * values.len()) {
                self.padding.iter().for_each(|&real| level[real] = 0.0);
            }
        }
    }
}
