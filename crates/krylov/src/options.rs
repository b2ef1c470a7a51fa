//! Settings shared by the three methods.

use crate::Error;

/// Where the preconditioner enters. Richardson iteration is the same for all three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// Solve `M⁻¹A·x = M⁻¹b`. The history holds `‖M⁻¹(b − Ax)‖`, but convergence is still judged
    /// on `‖b − Ax‖`.
    Left,
    /// Solve `AM⁻¹·y = b`, then `x = M⁻¹y`.
    #[default]
    Right,
    /// As `Right`, but `M` may change from one application to the next. GMRES then keeps two
    /// vectors for each iteration, and saves the last application of `M⁻¹`.
    Flexible,
}

/// How to solve, and when to stop.
///
/// A solve has converged when `‖b − Ax‖ ≤ max(tolerance·‖b‖, absolute_tolerance)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The residual to reach, relative to `‖b‖`. Default `1e-10`.
    pub tolerance: f64,
    /// A residual that is small enough whatever `‖b‖` is. Default 0.
    pub absolute_tolerance: f64,
    /// The limit on iterations, over all restarts. Default 1000.
    pub max_iterations: usize,
    /// The iterations after which GMRES restarts. Default 30.
    pub restart: usize,
    /// Where the preconditioner enters. Default [`Side::Right`].
    pub side: Side,
    /// Start from zero, whatever `x` holds, which saves one application of `A`. Default `false`.
    pub zero_guess: bool,
    /// Combine vectors with real coefficients only, for a complex operator that is linear over the
    /// reals alone, such as `v ↦ av + b·conj(v)`. Default `false`.
    pub real_linear: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            absolute_tolerance: 0.0,
            max_iterations: 1000,
            restart: 30,
            side: Side::default(),
            zero_guess: false,
            real_linear: false,
        }
    }
}

impl Options {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        for (name, value) in
            [("tolerance", self.tolerance), ("absolute_tolerance", self.absolute_tolerance)]
        {
            if !(0.0..f64::INFINITY).contains(&value) {
                return Err(Error::Invalid { name, expected: "finite and not negative", value });
            }
        }
        if self.restart == 0 {
            Err(Error::Invalid { name: "restart", expected: "at least 1", value: 0.0 })
        } else {
            Ok(())
        }
    }
}
