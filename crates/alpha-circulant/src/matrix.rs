//! One α-circulant matrix, given by its first column.

use std::marker::PhantomData;

use ndarray::{Array1, ArrayView1, AsArray, Axis, Ix1};
use num_complex::Complex64;

use crate::{Error, Plan, Scalar};

/// The matrix Σ_j c_j C^j: entry (i, j) is c_{i−j} on and below the diagonal, and α·c_{m+i−j} above.
#[derive(Debug)]
pub struct AlphaCirculant<T> {
    plan: Plan,
    eigenvalues: Array1<Complex64>,
    entries: PhantomData<T>,
}

impl<T: Scalar> AlphaCirculant<T> {
    /// Diagonalises the matrix with this first column.
    ///
    /// # Errors
    /// If the column is empty or not finite, or α is not in 0 < |α| ≤ 1.
    pub fn new<'a>(first_column: impl AsArray<'a, T, Ix1>, alpha: f64) -> Result<Self, Error> {
        let first_column: ArrayView1<T> = first_column.into();
        let plan = Plan::new(first_column.len(), alpha)?;
        let column = first_column.mapv(|c| Complex64::new(c.re(), c.im())).insert_axis(Axis(1));
        let eigenvalues =
            finite("first column", plan.forward(column.view())?.remove_axis(Axis(1)))?;
        Ok(Self { plan, eigenvalues, entries: PhantomData })
    }

    /// Σ_j c_j λ_k^j, in the order of [`Plan::shift_eigenvalues`].
    pub fn eigenvalues(&self) -> ArrayView1<'_, Complex64> {
        self.eigenvalues.view()
    }

    /// The product with `x`.
    ///
    /// # Errors
    /// If `x` has the wrong length or is not finite, or the product overflows.
    pub fn apply<'a>(&self, x: impl AsArray<'a, T, Ix1>) -> Result<Array1<T>, Error> {
        let x: ArrayView1<T> = x.into();
        self.filter(x, |entry, eigenvalue| entry * eigenvalue)
    }

    /// The solution for the right-hand side `b`.
    ///
    /// # Errors
    /// If the matrix is singular to working precision, or as for [`apply`](Self::apply).
    pub fn solve<'a>(&self, b: impl AsArray<'a, T, Ix1>) -> Result<Array1<T>, Error> {
        let b: ArrayView1<T> = b.into();
        let largest = self.eigenvalues.iter().map(|z| z.norm()).fold(0.0, f64::max);
        match self.eigenvalues.iter().position(|z| z.norm() <= 8.0 * f64::EPSILON * largest) {
            Some(frequency) => Err(Error::Singular(frequency)),
            None => self.filter(b, |entry, eigenvalue| entry.fdiv(eigenvalue)),
        }
    }

    fn filter(
        &self,
        x: ArrayView1<T>,
        apply: fn(Complex64, Complex64) -> Complex64,
    ) -> Result<Array1<T>, Error> {
        let mut spectrum =
            finite("vector", self.plan.forward(x.insert_axis(Axis(1)))?.remove_axis(Axis(1)))?;
        spectrum
            .iter_mut()
            .zip(&self.eigenvalues)
            .for_each(|(z, &eigenvalue)| *z = apply(*z, eigenvalue));
        finite(
            "result",
            self.plan.inverse(spectrum.view().insert_axis(Axis(1)))?.remove_axis(Axis(1)),
        )
    }
}

fn finite<T: Scalar>(what: &'static str, x: Array1<T>) -> Result<Array1<T>, Error> {
    if x.iter().all(|z| z.is_finite()) { Ok(x) } else { Err(Error::NonFinite(what)) }
}
