//! Squaring that does not lose the slow modes of a stiff matrix.
//!
//! After scaling, a slow mode's diagonal entry is 1 + δ with a tiny δ. Rounding that sum drops the
//! digits of δ, and each squaring doubles the loss. So δ is kept apart for as long as it is small.

use ndarray::Array2;

use super::Structure;
use crate::matrix::{entries, entries_mut, tidy, vectorised};
use crate::scalar::times;
use crate::{Error, Scalar};

/// The diagonal of a matrix X, less 1, to more digits than X holds.
pub(crate) struct Excess<T>(Vec<T>);

impl<T: Scalar> Excess<T> {
    /// Turns X − I into X.
    pub fn add_identity(x: &mut Array2<T>) -> Self {
        let excess = Self(x.diag().to_vec());
        x.diag_mut().mapv_inplace(|entry| entry + T::one());
        excess
    }

    /// X ← X² = D + DF + FD + F², where X = D + F and the diagonal D is 1 where X is near 1, else 0.
    pub fn square(
        &mut self,
        x: &mut Array2<T>,
        spare: &mut Array2<T>,
        structure: Structure,
    ) -> Result<(), Error> {
        let d: Vec<f64> = self.0.iter().map(|excess| f64::from(excess.l1_norm() < 0.5)).collect();
        for (i, _) in d.iter().enumerate().filter(|(_, d)| **d == 1.0) {
            x[(i, i)] = self.0[i];
        }
        structure.multiply(spare, x, x);
        if d.contains(&1.0) {
            add_cross_terms(entries_mut(spare), entries(x), &d);
        }
        for ((entry, excess), &d) in spare.diag_mut().iter_mut().zip(&mut self.0).zip(&d) {
            *excess = *entry + (d - 1.0).into();
            *entry += d.into();
        }
        std::mem::swap(x, spare);
        tidy(x)
    }
}

/// out ← out + DF + FD.
fn add_cross_terms<T: Scalar>(out: &mut [T], f: &[T], d: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for ((out, f), left) in
                out.chunks_exact_mut(d.len()).zip(f.chunks_exact(d.len())).zip(d)
            {
                for ((out, &f), right) in out.iter_mut().zip(f).zip(d) {
                    *out += times(f, left + right);
                }
            }
        },
    );
}
