//! Structure that all functions of a matrix share with it, and how the exponential uses it.

use ndarray::Array2;

use crate::matrix::{entries, entries_mut};
use crate::scalar::{real, times};
use crate::{Scalar, phi};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Structure {
    General,
    Hermitian,
    Lower,
    Upper,
}

impl Structure {
    pub fn of<T: Scalar>(a: &Array2<T>) -> Self {
        let (n, a) = (a.nrows(), entries(a));
        let all_pairs = |holds: fn(T, T) -> bool| {
            (0..n).all(|i| (0..i).all(|j| holds(a[i * n + j], a[j * n + i])))
        };
        if all_pairs(|_, above| above.is_zero()) {
            Self::Lower
        } else if all_pairs(|below, _| below.is_zero()) {
            Self::Upper
        } else if a.iter().step_by(n + 1).all(|x| x.im() == 0.0)
            && all_pairs(|below, above| below == above.conj())
        {
            Self::Hermitian
        } else {
            Self::General
        }
    }

    /// out ← a·b for two real functions of one matrix.
    pub fn multiply<T: Scalar>(self, out: &mut Array2<T>, a: &Array2<T>, b: &Array2<T>) {
        if self == Self::Hermitian {
            T::expm_kernels().multiply_upper(out, a, b);
        } else {
            T::expm_kernels().multiply(out, a, b);
        }
        self.restore(out);
    }

    pub fn product<T: Scalar>(self, a: &Array2<T>, b: &Array2<T>) -> Array2<T> {
        let mut out = Array2::zeros(a.dim());
        self.multiply(&mut out, a, b);
        out
    }

    /// Completes a Hermitian matrix from its upper triangle.
    pub fn restore<T: Scalar>(self, a: &mut Array2<T>) {
        const TILE: usize = 16;
        if self != Self::Hermitian {
            return;
        }
        let (n, a) = (a.nrows(), entries_mut(a));
        for first in (0..n).step_by(TILE) {
            for i in first..n {
                for j in first..i.min(first + TILE) {
                    a[i * n + j] = a[j * n + i].conj();
                }
            }
        }
        a.iter_mut().step_by(n + 1).for_each(|x| *x = real(x.re()));
    }
}

/// The diagonal and subdiagonal of a lower triangular matrix, whose exponentials have closed forms.
pub(super) struct Band<T> {
    diagonal: Vec<T>,
    below: Vec<T>,
}

impl<T: Scalar> Band<T> {
    pub fn of(a: &Array2<T>) -> Self {
        Self { diagonal: a.diag().to_vec(), below: (1..a.nrows()).map(|i| a[(i, i - 1)]).collect() }
    }

    /// Overwrites the band of `out` with that of exp(A/2^`halvings`).
    pub fn write_exponential(&self, out: &mut Array2<T>, halvings: i32) {
        let scale = 0.5_f64.powi(halvings);
        for (i, &z) in self.diagonal.iter().enumerate() {
            out[(i, i)] = times(z, scale).exp();
        }
        for (i, (pair, &coupling)) in self.diagonal.windows(2).zip(&self.below).enumerate() {
            let (x, y) = (times(pair[0], scale), times(pair[1], scale));
            let (high, low) = if x.re() >= y.re() { (x, y) } else { (y, x) };
            // The divided difference (eˣ − eʸ)/(x − y), free of cancellation. With the exponential
            // in halves, a large coupling can make up for its underflow.
            let half = times(high, 0.5).exp();
            out[(i + 1, i)] = times(coupling, scale) * phi(1, low - high) * half * half;
        }
    }
}
