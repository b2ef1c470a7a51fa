//! The vector that Krylov and Newton methods see.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use krylov::Vector;

use super::{Ranks, aligned_reals, kernels};
use crate::Scalar;

/// This rank's levels of a window, one after another, as a vector over the field `S`.
///
/// Nonlinear problems use `S = f64` even when complex, since their Jacobians are only real-linear.
pub(crate) struct SpaceTime<'a, S = f64> {
    storage: Vec<f64>,
    reals: Range<usize>,
    /// The levels of all ranks together.
    levels: usize,
    ranks: Ranks<'a>,
    field: PhantomData<S>,
}

impl<'a, S> SpaceTime<'a, S> {
    pub fn zeros(ranks: Ranks<'a>, levels: usize, width: usize) -> Self {
        Self::reusing(Vec::new(), ranks, levels, width)
    }

    /// A vector with arbitrary values, in `storage` if that is large enough; else zero.
    pub fn reusing(mut storage: Vec<f64>, ranks: Ranks<'a>, levels: usize, width: usize) -> Self {
        let first = aligned_reals(&mut storage, ranks.slab(levels).len() * width).start;
        Self::within(storage, first, ranks, levels, width)
    }

    /// The vector that lies in `storage` from real `first` on.
    pub fn within(
        storage: Vec<f64>,
        first: usize,
        ranks: Ranks<'a>,
        levels: usize,
        width: usize,
    ) -> Self {
        let reals = first..first + ranks.slab(levels).len() * width;
        Self { storage, reals, levels, ranks, field: PhantomData }
    }

    pub fn into_storage(self) -> Vec<f64> {
        self.storage
    }
}

impl<S> Deref for SpaceTime<'_, S> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.reals.clone()]
    }
}

impl<S> DerefMut for SpaceTime<'_, S> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.reals.clone()]
    }
}

impl<S: Scalar> Vector for SpaceTime<'_, S> {
    type Scalar = S;

    fn zeros_like(&self) -> Self {
        let mut storage = Vec::new();
        Self { reals: aligned_reals(&mut storage, self.len()), storage, ..*self }
    }

    fn same_shape(&self, other: &Self) -> bool {
        self.levels == other.levels
    }

    fn copy_from(&mut self, x: &Self) {
        kernels::copy(x, self);
    }

    fn set_zero(&mut self) {
        kernels::set_zero(self);
    }

    fn scale(&mut self, a: S) {
        kernels::scale(a, self);
    }

    fn axpy(&mut self, a: S, x: &Self) {
        kernels::axpy(a, x, self);
    }

    fn dot(&self, x: &Self) -> S {
        let mut sum = [kernels::dot::<S>(self, x)];
        self.ranks.sum(bytemuck::cast_slice_mut(&mut sum));
        sum[0]
    }

    fn norm(&self) -> f64 {
        self.ranks.norm(self)
    }
}
