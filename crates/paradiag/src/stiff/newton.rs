//! One step: Newton's method on M·u′_n = K·u_n + M·(g + N(u_n)), with factors that are reused.
//!
//! The BDF formula gives u′_n = p′ + σ·(u_n − p), where p is the history's polynomial at t_n and
//! σ = (1 + 1/2 + … + 1/s)/Δt. So the Newton matrix is σM − K − M·J.

use std::ops::Range;

use nonlinear::sparse::{Factors, Linearisation};

use super::differences::leading_weight;
use super::{Bdf, Setback, Tolerance};
use crate::parallel::{all_finite, largest};
use crate::scheme::noise::{noise, shake};

/// The corrections with one set of factors, and the factorisations in one step: where a shorter step
/// would be cheaper than more, and where the step is fixed.
const BRISK: (usize, usize) = (4, 2);
const PATIENT: (usize, usize) = (12, 6);

/// Factors serve while their shift is within this ratio of σ, and they contract this fast.
const SHIFT_RATIO: f64 = 1.5;
const SLOWEST_RATE: f64 = 0.3;

/// A contraction is measured again after this many steps. A Jacobian that has become far too large
/// would give corrections so small that they pass for convergence.
const TRUSTED_STEPS: usize = 4;

/// The relative residual of an iterative linear solve.
const LINEAR_TOLERANCE: f64 = 0.02;

#[derive(Default)]
pub(super) struct Newton {
    factors: Factors<f64>,
    /// Whether the factors may be used again.
    serves: bool,
    /// The last contraction that was measured with them, and the steps since.
    rate: Option<(f64, usize)>,
    change: Vec<f64>,
    slope: Vec<f64>,
}

impl Newton {
    pub fn new(width: usize) -> Self {
        Self { change: vec![0.0; width], slope: vec![0.0; width], ..Self::default() }
    }

    pub fn distrust(&mut self) {
        self.serves = false;
    }

    /// The factors, if they are of about this `shift`.
    pub fn factors_near(&mut self, shift: f64) -> Option<&mut Factors<f64>> {
        let ratio = self.factors.shift()? / shift;
        (1.0 / SHIFT_RATIO..=SHIFT_RATIO).contains(&ratio).then_some(&mut self.factors)
    }
}

impl Tolerance<'_> {
    fn patience(&self) -> (usize, usize) {
        if self.may_shorten { BRISK } else { PATIENT }
    }
}

impl Bdf<'_> {
    pub(super) fn shift(&self) -> f64 {
        leading_weight(self.history.order) / self.history.step
    }

    /// Finds the proposed level, from the predicted one.
    pub(super) fn iterate(&mut self, tolerance: Tolerance) -> Result<(), Setback> {
        self.newton.serves &=
            self.newton.factors_near(self.shift()).is_some() && self.wary_for == 0;
        let (mut factorisations, mut starts_over) = (0, true);
        loop {
            if starts_over {
                self.proposed.copy_from_slice(&self.predicted);
                self.floors.clip(&mut self.proposed);
            }
            let fresh = !self.newton.serves;
            factorisations += usize::from(fresh);
            let failure = match self.correct(tolerance) {
                Ok(()) => return Ok(()),
                Err(failure) => failure,
            };
            self.newton.distrust();
            starts_over = !failure.progressed;
            if factorisations == tolerance.patience().1 || starts_over && (fresh || failure.at_once)
            {
                return Err(failure.setback);
            }
        }
    }

    /// Corrects the proposed level with one set of factors, which are made first unless they serve.
    fn correct(&mut self, tolerance: Tolerance) -> Result<(), Failure> {
        let (shift, fresh) = (self.shift(), !self.newton.serves);
        let (goal, mut previous) = (tolerance.iteration, None);
        let most = tolerance.patience().0;
        for count in 1..=most {
            let Newton { change, slope, .. } = &mut self.newton;
            let predicted = self.predicted.iter().zip(&self.predicted_slope);
            for ((slope, u), (p, p_slope)) in slope.iter_mut().zip(&self.proposed).zip(predicted) {
                *slope = p_slope + shift * (u - p);
            }
            self.system.residual(&self.instant, &self.proposed, slope, change);
            self.work.evaluations += 1;
            if !all_finite(change) {
                let place = change.iter().position(|value| !value.is_finite()).unwrap_or(0);
                return Err(Failure { at_once: count == 1, ..Setback::Domain(place).into() });
            }
            if !self.newton.serves {
                self.linearise(tolerance)?;
                if count == 1 && self.lift(tolerance) {
                    continue;
                }
            }
            let mismatch = self.solve_for_change(tolerance)?;
            self.proposed.iter_mut().zip(&self.newton.change).for_each(|(u, change)| *u += change);
            self.floors.clip_step(&mut self.proposed, &mut self.newton.change);

            let sizes = self.iteration_sizes(tolerance, &self.proposed);
            let size = self.relative(&self.newton.change, &sizes);
            let measured = previous.replace(size).map(|previous| size / previous);
            let remembered = self.newton.rate.filter(|&(_, age)| age < TRUSTED_STEPS);
            let rate = measured.or(remembered.map(|(rate, _)| (2.0 * rate).max(mismatch)));
            // The corrections to come sum to rate/(1 − rate) times this one. With a new Jacobian
            // a small one is the error itself, even if round-off keeps it from contracting.
            let contracted =
                rate.is_some_and(|rate| rate < 1.0 && size * rate <= goal * (1.0 - rate));
            if contracted || fresh && size <= goal || size <= f64::EPSILON {
                self.newton.rate = match measured {
                    Some(rate) => Some((rate.max(0.01), 0)),
                    None => self.newton.rate.map(|(rate, age)| (rate, age + 1)),
                };
                self.newton.serves =
                    measured.is_none_or(|rate| rate <= SLOWEST_RATE || size <= f64::EPSILON);
                return Ok(());
            }
            let remaining = (most - count + 1) as i32;
            let hopeless =
                |rate: f64| rate >= 1.0 || size * rate.powi(remaining) > goal * (1.0 - rate);
            if !size.is_finite() || measured.is_some_and(hopeless) {
                let setback = Setback::NoConvergence(self.worst(&self.newton.change, &sizes));
                return Err(Failure {
                    progressed: measured.is_some_and(|rate| rate < 0.9),
                    ..setback.into()
                });
            }
        }
        Err(Setback::NoConvergence(self.worst(&self.newton.change, tolerance.sizes)).into())
    }

    /// What round-off in the newest level puts into each field's error estimate, by way of the
    /// right-hand side. A field that consists of nothing else could pass no relative test.
    pub fn noise(&mut self) -> Vec<f64> {
        let (system, u) = (&self.system, self.history.newest());
        let mut shaken = u.to_vec();
        system.fields.iter().for_each(|field| shake(&mut shaken[field.clone()]));
        let [mut change, still] = [&shaken[..], u].map(|u| {
            let mut out = vec![0.0; u.len()];
            system.residual(&self.instant, u, &mut vec![0.0; u.len()], &mut out);
            out
        });
        self.work.evaluations += 2;
        change.iter_mut().zip(still).for_each(|(change, still)| *change -= still);
        let factors = &mut self.newton.factors;
        let solve =
            |known: &Linearisation| known.solve(&system.term, factors, &mut change, 0.1).is_ok();
        if !self.linearisation.as_ref().is_some_and(solve) {
            change.iter_mut().for_each(|change| *change *= self.history.step);
        }
        let of_field =
            |field: &Range<usize>| noise(self.history.order, largest(&change[field.clone()]));
        system.fields.iter().map(of_field).collect()
    }

    /// Takes the Jacobian at the proposed level.
    fn linearise(&mut self, tolerance: Tolerance) -> Result<(), Setback> {
        let (u, sizes) = (&self.proposed, self.sizes(tolerance, &self.proposed));
        self.frequencies.distrust();
        self.work.jacobians += 1;
        self.system
            .linearise(&mut self.linearisation, &self.instant, u, &sizes)
            .map_err(Setback::Fault)
    }

    /// Turns the residual into a correction. Returns the contraction that a stale shift allows.
    fn solve_for_change(&mut self, tolerance: Tolerance) -> Result<f64, Setback> {
        let shift = self.shift();
        let (Some(linearisation), newton) = (&self.linearisation, &mut self.newton) else {
            unreachable!("factors serve only after a linearisation");
        };
        let mut solved = Ok(());
        if !newton.serves {
            self.work.factorisations += 1;
            solved = linearisation.factorise(shift, &mut newton.factors);
            (newton.serves, newton.rate) = (true, None);
        }
        let (term, change) = (&self.system.term, &mut newton.change);
        if solved
            .and_then(|()| linearisation.solve(term, &mut newton.factors, change, LINEAR_TOLERANCE))
            .is_err()
        {
            return Err(Setback::NoConvergence(self.worst(&self.newton.change, tolerance.sizes)));
        }
        // A stale shift is wrong for the slow modes and harmless for the stiff ones: meet halfway.
        let stale = newton.factors.shift().unwrap_or(shift);
        if stale != shift {
            let factor = 2.0 * stale / (stale + shift);
            change.iter_mut().for_each(|change| *change *= factor);
        }
        Ok((stale - shift).abs() / (stale + shift))
    }
}

/// How one set of factors failed.
struct Failure {
    setback: Setback,
    /// Whether the iterate is better than the first.
    progressed: bool,
    /// Whether the factors played no part.
    at_once: bool,
}

impl From<Setback> for Failure {
    fn from(setback: Setback) -> Self {
        Self { at_once: matches!(setback, Setback::Fault(_)), setback, progressed: false }
    }
}
