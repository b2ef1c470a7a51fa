//! A problem's source, nonlinear term and guess, on reals in physical space.

use std::ops::Range;

use nonlinear::{Level, Pattern, Sparsity};

use crate::Error;

/// The (row, column, value) entries of a matrix.
pub(crate) type Entries = Vec<(usize, usize, f64)>;

/// What one level tells of its grid: the relative error, and a warning if that is too large.
#[derive(Clone, Debug, Default)]
pub(crate) struct GridCheck {
    pub error: f64,
    pub warning: Option<String>,
}

/// Writes the modes of N, from the time and a level at the nodes and in its modes.
pub(crate) type ModalTerm = dyn Fn(f64, &[f64], &[f64], &mut [f64]) + Send + Sync;

/// A level by which to judge the grid.
pub(crate) struct GridSample<'a> {
    pub span: Range<f64>,
    /// The time, and the unknowns in physical space.
    pub now: (f64, &'a [f64]),
    /// The same a little before, if it is at hand.
    pub earlier: Option<(f64, &'a [f64])>,
    /// Each field's size over the run.
    pub sizes: &'a [f64],
}

/// Hides the number type, so that the solver is compiled once.
pub(crate) trait Terms: Sync {
    fn has_source(&self) -> bool;
    fn has_steady_source(&self) -> bool;
    fn is_nonlinear(&self) -> bool;
    fn has_guess(&self) -> bool;
    fn is_diagonal(&self) -> bool;
    fn coefficient_reals(&self) -> usize;

    /// `out` ← g(t).
    fn source(&self, t: f64, out: &mut [f64]);
    fn guess(&self, t: f64, out: &mut [f64]);
    fn coefficients(&self, t: f64, out: &mut [f64]);

    /// `out` ← N(u), without the source.
    fn eval(&self, level: Level<f64>, u: &[f64], out: &mut [f64]);
    fn jacobian_action(&self, level: Level<f64>, u: &[f64], v: &[f64], out: &mut [f64]);

    /// N in the modes of the operators, if that is faster.
    fn modal_term(&self) -> Option<&ModalTerm> {
        None
    }

    /// K and M of all fields together. M has no entries if it is the identity.
    fn matrices(&self) -> Result<[Entries; 2], Error>;
    /// L times the level that is 1 on the field of these `reals`, and 0 elsewhere, with a lumped mass.
    fn linear_sums(&self, reals: Range<usize>) -> Vec<f64>;
    /// The entries of K, as far as they are known without forming it.
    fn nonzeros(&self) -> usize;
    fn sparsity(&self) -> Sparsity;
    /// Writes N′, if the term gives it.
    fn jacobian(&self, level: Level<f64>, u: &[f64], pattern: &Pattern, values: &mut [f64])
    -> bool;
    /// Whether equal steps may leave the default scheme for one that is stable.
    fn chooses_scheme(&self) -> bool;

    /// Whether [`check_grid`](Self::check_grid) can tell anything.
    fn has_grid(&self) -> bool;
    fn check_grid(&self, sample: &GridSample) -> GridCheck;
    /// Where an unknown lies, as in "x = 0.25".
    fn locate(&self, unknown: usize) -> String;
}

/// The source of a linear problem, in the coordinates of a Krylov space that was built for it.
pub(crate) trait ProjectedSource: Send + Sync {
    /// `own` ← g(t).
    fn write(&self, t: f64, own: &mut [f64]);

    /// `values` ← the source whose projection is `own`. It does not lie in the space itself.
    fn lift(&self, own: &[f64], values: &mut [f64]);

    /// Whether some g(t) was not among those that the space was built for.
    fn has_missed(&self) -> bool;
}
