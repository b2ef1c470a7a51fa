//! The small problem inside GMRES: minimise `‖βe₁ − Hy‖` as the Hessenberg matrix `H` grows.

use crate::scalar::{Scalar, over, over_real};

/// A QR factorisation of `H` by Givens rotations.
#[derive(Debug)]
pub(crate) struct LeastSquares<T> {
    /// The triangle `R`, column after column, then the entries of the unfinished column.
    triangle: Vec<T>,
    /// Each rotation `[conj(c) s; −s c]`, as `(c, s)`.
    rotations: Vec<(T, f64)>,
    /// `Q*·βe₁`. Its last entry is the residual.
    rhs: Vec<T>,
    solution: Vec<T>,
}

impl<T> Default for LeastSquares<T> {
    fn default() -> Self {
        Self { triangle: Vec::new(), rotations: Vec::new(), rhs: Vec::new(), solution: Vec::new() }
    }
}

const fn column_start(column: usize) -> usize {
    column * (column + 1) / 2
}

impl<T: Scalar> LeastSquares<T> {
    pub fn reset(&mut self, beta: f64) {
        self.triangle.clear();
        self.rotations.clear();
        self.rhs.clear();
        self.rhs.push(beta.into());
    }

    pub fn columns(&self) -> usize {
        self.rotations.len()
    }

    pub fn residual(&self) -> f64 {
        self.rhs[self.columns()].abs()
    }

    /// Appends an entry, on or above the diagonal, to the unfinished column.
    pub fn push(&mut self, entry: T) {
        self.triangle.push(entry);
    }

    /// The norm of the unfinished column, given its entry below the diagonal.
    pub fn column_norm(&self, below: f64) -> f64 {
        crate::norm(&self.triangle[column_start(self.columns())..]).hypot(below)
    }

    /// Finishes the column. Refuses it, returning `false`, if it lies within `noise` of the span
    /// of the others.
    pub fn finish_column(&mut self, below: f64, noise: f64) -> bool {
        let k = self.columns();
        let column = &mut self.triangle[column_start(k)..];
        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[i], column[i + 1]);
            column[i] = c.conj() * upper + lower * s.into();
            column[i + 1] = c * lower - upper * s.into();
        }
        let pivot = column[k].abs().hypot(below);
        if pivot <= noise {
            return false;
        }
        let (c, s) = (over_real(column[k], pivot), below / pivot);
        column[k] = pivot.into();
        self.rotations.push((c, s));
        let last = self.rhs[k];
        self.rhs[k] = c.conj() * last;
        self.rhs.push(-last * s.into());
        true
    }

    /// The minimiser `y`, by back substitution.
    pub fn solve(&mut self) -> &[T] {
        let columns = self.columns();
        let y = &mut self.solution;
        y.clear();
        y.extend_from_slice(&self.rhs[..columns]);
        for j in (0..columns).rev() {
            let column = &self.triangle[column_start(j)..][..=j];
            let y_j = over(y[j], column[j]);
            y[j] = y_j;
            y.iter_mut().zip(&column[..j]).for_each(|(y_i, &r_ij)| *y_i -= r_ij * y_j);
        }
        y
    }
}
