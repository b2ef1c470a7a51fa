//! What is to be solved next, and what came of it. Both are plain numbers.

use super::{AlphaChoice, Stopping, Trouble};
use crate::parallel::{Ranks, largest};
use crate::scheme::{Clock, Gauge, Semidiscrete, Timed, Watched};
use crate::{Guess, Method, Scheme};

/// A step that touches a band may err by this share of the change that the band allows.
const BAND_SHARE: f64 = 2e-3;

/// One window, with every choice made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WindowPlan {
    pub scheme: Scheme,
    pub clock: Clock,
    pub levels: usize,
    /// Whether the levels before the newest are to be forgotten first.
    pub restart: bool,
    pub kernel: Kernel,
    pub stopping: Stopping,
    /// With steps that adapt, the test that a level must pass to be kept.
    pub test: Option<ErrorTest>,
}

impl WindowPlan {
    /// The levels that are solved together.
    pub fn levels_at_once(&self) -> usize {
        if matches!(self.kernel, Kernel::AllAtOnce(_)) { self.levels } else { 1 }
    }
}

/// How the levels are found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kernel {
    /// The starting values of equal steps, which share one interpolant.
    Start,
    /// One implicit step after another, each solved to the tolerance.
    Steps,
    /// One step after another, each predicted and corrected once.
    PredictCorrect,
    /// All levels at once, with the α-circulant preconditioner.
    AllAtOnce(Iteration),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Iteration {
    pub method: Method,
    pub alpha: AlphaChoice,
    pub guess: Guess,
    /// Whether the first iterate may follow the trend of the last levels.
    pub may_extrapolate: bool,
    /// The longest basis that GMRES may keep.
    pub basis: usize,
    /// Whether another method is next, if this one is slow.
    pub trial: bool,
    /// Whether a shorter window is.
    pub may_shorten: bool,
    /// Whether levels with a large local error are given up, since another root would have one.
    pub doubts_jumps: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ErrorTest {
    /// The largest relative error of one step.
    pub limit: f64,
    /// Whether the step is so short that a field which is only now leaving zero is excused.
    pub excuses_newborn: bool,
    /// Whether to measure the round-off in N first, and to discount it.
    pub measures_noise: bool,
    /// The contraction that was last seen, scaled to this step.
    pub contraction: f64,
}

impl ErrorTest {
    /// A step fails at this multiple of the error that is aimed at.
    pub const MARGIN: f64 = 4.0;

    pub fn aim(&self) -> f64 {
        self.limit / Self::MARGIN
    }

    /// The relative error of a step with these `errors`, after which the fields have these `moduli`.
    pub fn measure(&self, gauge: &mut Gauge, errors: &[f64], moduli: &[f64]) -> f64 {
        if self.excuses_newborn {
            gauge.excuse_newborn(errors, moduli, self.limit);
        }
        let relative = |field: usize| errors[field] / gauge.size(field).max(moduli[field]);
        (0..errors.len()).map(relative).fold(0.0, f64::max)
    }

    /// Whether the round-off that `gauge` has been told of could fail the next step, which may be a
    /// hundred times as long.
    pub fn is_noisy(&self, gauge: &Gauge) -> bool {
        100.0 * gauge.relative(&gauge.noise) > self.limit
    }

    /// What stands for the error of a step of `order` between two levels in physical space, if it
    /// leaps into or over a band. N may be the same on both sides, so that no error shows. And within
    /// a band the fields' `errors` count against its width, since a latent heat magnifies them.
    pub fn leap(
        &self,
        system: &Semidiscrete,
        gauge: &Gauge,
        (order, errors): (usize, &[f64]),
        levels: [Timed; 2],
    ) -> f64 {
        // The errors of the steps alone would carry a field back and forth across a narrower band.
        let narrowest = (10.0 * self.limit).clamp(1e-7, 1e-4);
        let excesses = system.bands.iter().map(|band| {
            let (size, leap, error) = match &band.watched {
                &Watched::Field(field) => {
                    let reals = system.reals_of(&system.fields[field]);
                    let [before, after] = levels.map(|(_, u)| &u[reals.clone()]);
                    (gauge.size(field), band.leap(before, after), errors[field])
                }
                Watched::Quantity(quantity) => {
                    let [before, after] = levels.map(&**quantity);
                    (
                        largest(&after),
                        band.leap(&before, &after),
                        gauge.relative(errors) * largest(&after),
                    )
                }
            };
            let counts = leap > 0.0 && (band.is_barrier() || band.change > narrowest * size);
            let excess = leap
                .min(1e6)
                .powi(order as i32 + 1)
                .max((error / (BAND_SHARE * band.change)).min(1e6));
            if counts { excess } else { 0.0 }
        });
        self.limit * excesses.fold(0.0, f64::max)
    }
}

/// What came of a plan.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    /// The levels that were solved and kept.
    pub levels: usize,
    /// What kept the others from being solved.
    pub trouble: Option<Trouble>,
    /// The α-circulant solves.
    pub solves: usize,
    /// Whether the first iterate followed the trend of the last levels.
    pub extrapolated: bool,
    /// Whether the levels were given up for a jump.
    pub doubtful: bool,
    pub errors: LocalErrors,
    /// The spectral radius of Δt·w₀(Z)·N′, or of Δt·N′ after implicit steps, if it was asked for.
    pub stiffness: Option<f64>,
    /// Whether a field has fallen below 0 across a pole of N.
    pub crossed_pole: bool,
    /// The rate of change of the fastest field, relative to its size.
    pub pace: f64,
}

/// Relative errors of single steps, as far as they were measured.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LocalErrors {
    /// That of the last steps that were kept.
    pub current: f64,
    /// What it would have been with the order below, and with the one above.
    pub lower: Option<f64>,
    pub higher: Option<f64>,
    /// That of the step which failed the test.
    pub excess: Option<f64>,
    /// ρ = ‖Δt·w₀(Z)·N′‖ along the last correction: the factor by which a second one would be smaller.
    pub contraction: Option<f64>,
    /// How far u bends between two levels, as a multiple of what a dormant N allows.
    pub bend: Option<f64>,
    /// Whether round-off in N came near the limit.
    pub noisy: bool,
}

impl LocalErrors {
    /// Takes the worst of all ranks, so that they decide alike. Collective.
    pub fn agree(&mut self, ranks: Ranks) {
        let Self { lower, higher, excess, contraction, bend, .. } = self;
        for error in [lower, higher, excess, contraction, bend] {
            *error = Some(ranks.max(error.unwrap_or(-1.0))).filter(|&worst| worst >= 0.0);
        }
        (self.current, self.noisy) = (ranks.max(self.current), ranks.any(self.noisy));
    }
}
