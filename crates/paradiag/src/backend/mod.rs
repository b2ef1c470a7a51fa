//! Back ends: the ways to apply functions of Z = Δt·L, with A = exp(Z), to many levels at once.
//!
//! A back end has coordinates of its own, in which the solver keeps all its vectors. Everything is
//! `f64` words: a complex number takes two.

mod balance;
mod choose;
mod dense;
mod eigen;
mod function;
mod levels;
mod matrix;
mod modal;
mod sparse;

use std::sync::Arc;

use alpha_circulant::Factors;
use expm::Pade;
use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use crate::{BackendKind, Error};
pub(crate) use choose::choose;
pub(crate) use function::Function;
pub(crate) use levels::Levels;

/// The most functions in a combination: for f, for u_n, and for the scheme's other levels of u and N.
pub(crate) const MAX_INPUTS: usize = 3 + crate::scheme::MAX_ORDER;

/// What a back end is built for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// Δt.
    pub step: f64,
    /// No function will hold a higher φ than this; 0 if none holds any.
    pub highest_phi: usize,
    /// An approximant r, which stands for A. Then φ_1 is (r(Z) − 1)/Z, which keeps steady states exact.
    pub approximant: Option<Pade>,
}

/// One field's linear operator at one step size.
pub(crate) trait Backend: Send + Sync {
    fn kind(&self) -> BackendKind;

    /// The words of one level in the back end's coordinates.
    fn width(&self) -> usize;

    /// The spectral radius of A, or an estimate from above.
    fn growth(&self) -> f64;

    /// How many levels are best handled in one call.
    fn batch(&self) -> usize;

    /// From the unknowns to the back end's coordinates, for whole levels, on the calling thread.
    fn forward(&self, values: &[f64], own: &mut [f64]);

    /// The inverse of `forward`.
    fn inverse(&self, own: &[f64], values: &mut [f64]);

    /// Removes from one level whatever `inverse` ignores.
    fn project(&self, _own: &mut [f64]) {}

    /// The longest window that `auto` should take, if longer ones cost more for each step.
    fn longest_window(&self) -> Option<usize> {
        None
    }

    /// Gets these functions ready for use.
    fn prepare(self: Arc<Self>, functions: &[Function]) -> Result<Box<dyn Combination>, Error>;

    /// How the block of each frequency is solved.
    fn blocks(&self) -> Blocks<'_>;
}

/// Prepared functions f_i of Z.
pub(crate) trait Combination: Send + Sync {
    /// Row n of `out` ← Σ_i f_i(Z)·(level n of input i), on the calling thread. Rows are contiguous.
    ///
    /// Absent levels are common, whole inputs too, and so are multiples of the identity: neither
    /// should cost a product with A. Input that is not finite must give output that is not, or an error.
    ///
    /// The inputs and `out` hold the words from `first` on. That is all of them, unless A is diagonal.
    fn apply(
        &self,
        inputs: &[Levels<'_>],
        first: usize,
        out: ArrayViewMut2<'_, f64>,
    ) -> Result<(), Error>;
}

/// The blocks ρ(λ_k·A) into which the transform in time splits the preconditioner.
pub(crate) enum Blocks<'a> {
    /// A is diagonal, with these entries.
    Diagonal(Factors<'a>),
    /// A couples the coordinates.
    Coupled(&'a dyn CoupledBlocks),
}

pub(crate) trait CoupledBlocks {
    /// Row k of `blocks` ← ρ(`shifts[k]`·A)⁻¹·(row k), on rayon's threads.
    ///
    /// `rho` holds the coefficients of ρ, from the constant 1 up. A row has one complex entry for
    /// each coordinate, whether the problem is real or complex. An iterative solve may stop at the
    /// relative error `accuracy`. A singular block is [`Error::Singular`].
    fn solve(
        &self,
        rho: &[f64],
        shifts: &[Complex64],
        accuracy: f64,
        blocks: ArrayViewMut2<'_, Complex64>,
    ) -> Result<(), Error>;
}
