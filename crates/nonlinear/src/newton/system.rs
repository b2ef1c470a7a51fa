//! The equations that Newton's method solves.

use std::fmt;

use crate::difference::difference_slices;
use crate::{Scalar, Vector};

/// Equations `F(u) = 0`, with the action of their Jacobian `J`. A method that fails gives NaN.
pub trait System<V: Vector> {
    /// `out ← F(u)`.
    fn residual(&mut self, u: &V, out: &mut V);

    /// Fixes the point at which `J` is taken. It is always the point of the latest residual.
    fn linearise(&mut self, u: &V);

    /// `out ← J·v`.
    fn jacobian_action(&mut self, v: &V, out: &mut V);

    /// `out ← M⁻¹v` for some `M ≈ J`, used from the right. The default copies.
    fn precondition(&mut self, v: &V, out: &mut V) {
        out.copy_from(v);
    }
}

/// The [`System`] of a closure, with a differenced Jacobian.
pub struct Equations<T, F> {
    f: F,
    point: Vec<T>,
}

impl<T: Scalar, F: FnMut(&[T], &mut [T])> Equations<T, F> {
    /// `f(u, out)` writes `F(u)` to `out`.
    pub fn new(f: F) -> Self {
        Self { f, point: Vec::new() }
    }
}

impl<T: Scalar, F: FnMut(&[T], &mut [T])> System<Vec<T>> for Equations<T, F> {
    fn residual(&mut self, u: &Vec<T>, out: &mut Vec<T>) {
        (self.f)(u, out);
    }

    fn linearise(&mut self, u: &Vec<T>) {
        self.point.clone_from(u);
    }

    fn jacobian_action(&mut self, v: &Vec<T>, out: &mut Vec<T>) {
        difference_slices(&mut self.f, &self.point, v, out);
    }
}

impl<T, F> fmt::Debug for Equations<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Equations").finish_non_exhaustive()
    }
}
