//! The settings of Newton's method.

use crate::Error;

/// How to solve, and when to stop.
///
/// A solve has converged when `‖F(u)‖ ≤ max(tolerance·‖F(u₀)‖, absolute_tolerance)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The residual to reach, relative to that of the guess. Default `1e-10`.
    pub tolerance: f64,
    /// A residual that is small enough whatever the guess was. Default 0.
    pub absolute_tolerance: f64,
    /// The limit on Newton steps. Default 50.
    pub max_iterations: usize,
    /// The loosest relative residual asked of a linear solve, and the first. Default 0.1.
    pub largest_forcing: f64,
    /// The tightest relative residual asked of a linear solve. Default `1e-8`.
    pub smallest_forcing: f64,
    /// The limit on GMRES iterations in one step, after which the step is tried as it is.
    /// Default 200.
    pub max_linear_iterations: usize,
    /// The iterations after which GMRES restarts. Default 30.
    pub restart: usize,
    /// How often one step may be shortened. Default 20.
    pub max_backtracks: usize,
    /// Use flexible GMRES, which allows a preconditioner that varies, and saves one application of
    /// it in each step, for twice the memory. Default `false`.
    pub flexible: bool,
    /// Whether a complex Jacobian is taken to be linear over the reals only, as that of |u|²u is.
    /// For a holomorphic system, `false` saves linear iterations. Default `true`.
    pub real_linear: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            absolute_tolerance: 0.0,
            max_iterations: 50,
            largest_forcing: 0.1,
            smallest_forcing: 1e-8,
            max_linear_iterations: 200,
            restart: 30,
            max_backtracks: 20,
            flexible: false,
            real_linear: true,
        }
    }
}

impl Options {
    pub(super) fn validate(&self) -> Result<(), Error> {
        let require = |name, value: f64, range: std::ops::Range<f64>, expected| {
            if range.contains(&value) {
                Ok(())
            } else {
                Err(Error::Invalid { name, expected, value })
            }
        };
        for (name, value) in
            [("tolerance", self.tolerance), ("absolute_tolerance", self.absolute_tolerance)]
        {
            require(name, value, 0.0..f64::INFINITY, "finite and not negative")?;
        }
        for (name, count) in
            [("max_linear_iterations", self.max_linear_iterations), ("restart", self.restart)]
        {
            require(name, count as f64, 1.0..f64::INFINITY, "at least 1")?;
        }
        require("largest_forcing", self.largest_forcing, 0.0..1.0, "at least 0 and below 1")?;
        let allowed = 0.0..self.largest_forcing.next_up();
        require("smallest_forcing", self.smallest_forcing, allowed, "from 0 to `largest_forcing`")
    }
}
