//! A problem made ready to solve: its back ends, its scheme's functions and its terms, all on words.

mod history;
mod polynomial;
mod space;
mod stencil;
mod terms;

use bytemuck::cast_slice;

use crate::backend::Request;
use crate::scalar::words_per;
use crate::{Error, Exponential, Method, Problem, Scalar, Scheme, Solver, Time, require_memory};
pub(crate) use history::History;
pub(crate) use polynomial::extrapolate;
pub(crate) use space::{Field, Space};
pub(crate) use stencil::{Operands, Stencil};
pub(crate) use terms::Terms;

/// The plan of a solve. It is immutable, and shared by all threads.
pub(crate) struct Model<'p> {
    pub space: Space,
    pub terms: &'p dyn Terms,
    pub scheme: Scheme,
    pub stencil: Stencil,
    pub time: Time,
    /// The initial values, in physical space.
    pub initial: Vec<f64>,
    /// The weight of N_n in its own equation, for the fastest-growing mode.
    pub implicit_weight: f64,
}

impl<'p> Model<'p> {
    pub fn new<T: Scalar>(
        solver: &Solver,
        problem: &'p Problem<T>,
        time: Time,
    ) -> Result<Self, Error> {
        solver.validate()?;
        time.validate()?;
        // The scheme's tables and history, and the shortest window, come to about this many levels.
        require_memory(
            "the problem",
            40.0 * 8.0 * words_per::<T>() as f64 * problem.unknowns() as f64,
        )?;
        problem.validate()?;
        let linear_methods =
            [Method::Waveform, Method::Richardson, Method::Gmres, Method::BiCgStab];
        if !problem.is_linear() && linear_methods.contains(&solver.method) {
            return Err(Error::Unsupported(format!(
                "the method {} is for linear problems, and this one has a nonlinear term; use newton-krylov or auto",
                solver.method
            )));
        }

        let forced = problem.has_source() || !problem.is_linear();
        let scheme = solver.scheme.effective(forced);
        if time.steps() < scheme.order() {
            return Err(Error::TooFewSteps { scheme, steps: time.steps() });
        }
        if time.steps().checked_mul(problem.unknowns()).is_none() {
            return Err(Error::invalid(
                "time",
                "the steps times the unknowns are too large to count",
            ));
        }
        let request = Request {
            step: time.step(),
            highest_phi: if forced && scheme != Scheme::Bdf(1) { scheme.order() } else { 0 },
            approximant: if let Exponential::Approximant(pade) = solver.exponential {
                Some(pade)
            } else {
                None
            },
        };
        let space = Space::new(problem, solver.exponential, request)?;
        let stencil = Stencil::new(&space, scheme, time.step(), forced)?;
        let initial =
            problem.initial.iter().flat_map(|values| cast_slice(values)).copied().collect();
        let growth = if matches!(scheme, Scheme::Etd(_)) { space.growth().max(1.0) } else { 1.0 };
        let implicit_weight = scheme.implicit_weight() * time.step() * growth;
        Ok(Self { space, terms: problem, scheme, stencil, time, initial, implicit_weight })
    }

    pub fn is_forced(&self) -> bool {
        self.terms.has_source() || self.terms.is_nonlinear()
    }
}
