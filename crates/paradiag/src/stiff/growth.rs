//! Signs of a mode that grows faster than the shift σ. A step damps such a mode.

use nonlinear::sparse::Factors;

use super::Bdf;
use crate::parallel::largest;

/// A response against the push counts from this share of the largest on.
const CLEARLY: f64 = 0.1;

impl Bdf<'_> {
    /// Whether σM − K − M·J has a negative pivot, or answers a push on some field the wrong way. The
    /// first shows a growing mode of any shape. The second shows a smooth one that oscillates, and
    /// needs no complete factors. A stable state may show either.
    pub fn may_damp_growth(&mut self) -> bool {
        // Values that leave an edge show both signs, and are lifted, not damped.
        if self.was_ever_stuck {
            return false;
        }
        let (Some(linearisation), shift) = (&self.linearisation, self.shift()) else {
            return false;
        };
        let (system, mut own) = (&self.system, Factors::default());
        let factors = match self.newton.factors_near(shift) {
            Some(factors) => factors,
            None => {
                self.work.factorisations += 1;
                if linearisation.factorise(shift, &mut own).is_err() {
                    return false;
                }
                &mut own
            }
        };
        linearisation.has_negative_pivot(factors)
            || system.fields.iter().any(|field| {
                let mut response = system.push_on(field.clone());
                let solved = linearisation.solve(&system.term, factors, &mut response, 0.01);
                let (own, parts) = (&response[field.clone()], 1 + usize::from(system.complex));
                let bound = -CLEARLY * largest(own);
                solved.is_ok() && own.chunks(parts).any(|value| value.iter().sum::<f64>() < bound)
            })
    }
}
