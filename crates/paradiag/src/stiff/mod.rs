//! Steps for a stiff N: the paper's BDF schemes with L = 0, so that the whole right-hand side is
//! implicit. A window of one step is Newton's method with reused factors. A longer one is solved by
//! the α-circulant matrix of the averaged Jacobian.
//!
//! Nothing here chooses a step, an order or a window.

mod difference_form;
mod differences;
mod floor;
mod growth;
mod lift;
mod measure;
mod newton;
mod radius;
mod system;
mod window;

use nonlinear::Term;
use nonlinear::sparse::{LinearSolver, Linearisation};

use crate::Error;
use crate::scheme::Semidiscrete;
use differences::Differences;
use floor::Floors;
pub(crate) use measure::{Estimate, Tolerance};
use newton::Newton;
pub(crate) use radius::spectral_radius;
use system::{Instant, System};
use window::Frequencies;
pub(crate) use window::Request;

/// Why a step or a window has no solution. A shorter one may.
#[derive(Debug)]
pub(crate) enum Setback {
    /// The right-hand side is not finite at this real.
    Domain(usize),
    /// The iteration did not converge. Its last correction was largest at this real.
    NoConvergence(usize),
    /// No shorter step would help.
    Fault(Error),
    Cancelled,
}

/// What the steps have cost so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub evaluations: usize,
    pub jacobians: usize,
    pub factorisations: usize,
    pub krylov_iterations: usize,
    pub solver: Option<LinearSolver>,
}

/// Proposes the next level, and moves on to it when told to.
pub(crate) struct Bdf<'p> {
    system: System<'p>,
    history: Differences,
    linearisation: Option<Linearisation>,
    newton: Newton,
    frequencies: Frequencies,
    floors: Floors,
    /// The Jacobians that are yet to be taken afresh, since a value was stuck at an edge.
    wary_for: usize,
    was_ever_stuck: bool,
    /// The time of the proposed level.
    instant: Instant,
    proposed: Vec<f64>,
    /// The history's polynomial at that time, and its slope.
    predicted: Vec<f64>,
    predicted_slope: Vec<f64>,
    /// Proposed less predicted.
    correction: Vec<f64>,
    work: Work,
}

impl<'p> Bdf<'p> {
    /// Call [`start`](Self::start) before the first step.
    pub fn new(system: &Semidiscrete<'p>) -> Result<Self, Error> {
        let (edges, system) = (system.edges, System::new(system)?);
        let level = || vec![0.0; system.width()];
        Ok(Self {
            history: Differences::new(Vec::new(), Vec::new()),
            linearisation: None,
            newton: Newton::new(system.width()),
            frequencies: Frequencies::default(),
            floors: Floors::new(&system.fields, edges),
            wary_for: 0,
            was_ever_stuck: false,
            instant: Instant::default(),
            proposed: level(),
            predicted: level(),
            predicted_slope: level(),
            correction: level(),
            work: Work::default(),
            system,
        })
    }

    /// Forgets the past, and starts from `u` at time `t` with order 1.
    pub fn start(&mut self, t: f64, u: Vec<f64>) {
        self.system.move_to(t, &mut self.instant);
        let mut slope = self.system.rough_slope(&self.instant, &u);
        // The data may be singular at the start alone, as 1/√t is.
        slope.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        self.work.evaluations += 1;
        self.history = Differences::new(u, slope);
        self.newton.distrust();
    }

    /// Forgets the past, and goes on from `levels` at time `t` and before, a `step` apart, newest first.
    pub fn start_from(&mut self, t: f64, levels: Vec<Vec<f64>>, step: f64) {
        self.system.move_to(t, &mut self.instant);
        self.history = Differences::of_levels(levels, step);
        self.newton.distrust();
    }

    /// Sets the step and the order of what follows. The order rises by at most 1 after a step.
    pub fn resample(&mut self, step: f64, order: usize) {
        self.history.resample(step, order);
    }

    /// Solves for the level at time `t`, one step on.
    pub fn step(&mut self, t: f64, tolerance: Tolerance) -> Result<Estimate, Setback> {
        self.predict(t);
        loop {
            let solved = self.iterate(tolerance);
            if !self.revise_floors(&solved, tolerance) {
                return solved.map(|()| self.estimate());
            }
            // An undershoot that earlier steps were allowed is no error of this one.
            self.floors.clip(&mut self.history.rows[0]);
            self.history.predict(&mut self.predicted, &mut self.predicted_slope);
        }
    }

    /// Proposes a level of a window. `None` if it must be stepped to, to stay on the physical root.
    pub fn propose(&mut self, t: f64, level: &[f64], tolerance: Tolerance) -> Option<Estimate> {
        self.predict(t);
        self.proposed.copy_from_slice(level);
        self.clears_floors(tolerance).then(|| self.estimate())
    }

    fn predict(&mut self, t: f64) {
        self.system.move_to(t, &mut self.instant);
        self.history.predict(&mut self.predicted, &mut self.predicted_slope);
        self.floors.begin_step();
    }

    /// Makes the proposed level the newest.
    pub fn accept(&mut self) {
        self.history.push(&mut self.proposed, &mut self.correction);
    }

    pub fn proposed(&self) -> &[f64] {
        &self.proposed
    }

    pub fn newest(&self) -> &[f64] {
        self.history.newest()
    }

    /// The spectral radius of N′ at the newest level, roughly.
    pub fn stiffness(&self) -> f64 {
        let (level, u) = (self.instant.level(), self.newest());
        spectral_radius(u.len(), |v, out| self.system.term.jacobian_action(level, u, v, out))
    }

    /// The cost of a step near `u`, in exponential steps on modes. It grows with the factors.
    pub fn price(&mut self, t: f64, u: &[f64], sizes: &[f64]) -> Result<f64, Error> {
        self.system.move_to(t, &mut self.instant);
        self.system.linearise(&mut self.linearisation, &self.instant, u, sizes)?;
        self.work.jacobians += 1;
        self.newton.distrust();
        self.frequencies.distrust();
        Ok(self.linearisation.as_ref().map_or(f64::INFINITY, |known| {
            let solves = if known.solver() == LinearSolver::Krylov { 8.0 } else { 1.0 };
            1.0 + solves * known.factor_size() as f64 / (12 * u.len()) as f64
        }))
    }

    pub fn work(&self) -> Work {
        let linearisation = self.linearisation.as_ref();
        Work {
            krylov_iterations: linearisation.map_or(0, Linearisation::iterations),
            solver: linearisation.map(Linearisation::solver),
            ..self.work
        }
    }
}
