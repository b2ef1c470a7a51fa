//! The stopping test of an iteration that converges geometrically.

use super::{Goal, Monitor, Trouble};

/// The rates of these iterations wander, and their error gathers at the end of the window.
const SAFETY: f64 = 4.0;

/// A change this small, relative to the solution, may be round-off, and so tells nothing of the rate.
const NOISE: f64 = 1e-9;

/// The iterations in which a trial must promise to arrive.
const HORIZON: usize = 40;

pub(super) struct Contraction {
    /// The round-off in a residual, relative to the solution.
    rounding: f64,
    /// Whether to give up on a poor rate, for another method.
    trial: bool,
    /// The last two changes, newest first.
    changes: [f64; 2],
    stalls: usize,
}

impl Contraction {
    pub fn new(rounding: f64, trial: bool) -> Self {
        Self { rounding, trial, changes: [f64::NAN; 2], stalls: 0 }
    }

    /// Counts an iteration that made a `change` to `u`, now of norm `size`. Tells whether `u` is done.
    pub fn has_converged(
        &mut self,
        monitor: &mut Monitor,
        [change, size]: [f64; 2],
        u: &[f64],
    ) -> Result<bool, Trouble> {
        let (goal, [last, earlier]) = (monitor.goal, self.changes);
        // At the worse of the last two rates, rate/(1 − rate) changes are still to come.
        let rate = (change / last).max(last / earlier);
        let to_come = if rate < 0.99 { rate / (1.0 - rate) } else { 100.0 };
        // However good the rate, the last change may belong to a part that diverges from round-off.
        let estimate = Goal::relative((SAFETY * to_come).max(1.0) * change, size);
        monitor.record(estimate, Some(u))?;
        if estimate <= goal.tolerance || change <= self.rounding * size {
            return Ok(true);
        }
        let relative = Goal::relative(change, size);
        // The terms may carry round-off from a time when the solution was larger.
        let round_off = 100.0 * self.rounding;
        let noise = (NOISE * size).max(round_off * goal.peak);
        self.stalls += usize::from(change >= last && change <= noise);
        if self.stalls == 3 && self.trial && relative > round_off {
            // It may be slow divergence from a good guess, which the next method can tell.
            return Err(Trouble::NoConvergence(relative));
        } else if self.stalls == 3 {
            return goal.at_a_standstill(change, size).map(|()| true);
        }
        if self.trial
            && relative > NOISE
            && is_hopeless(monitor, [change / last, last / earlier], relative)
        {
            return Err(Trouble::NoConvergence(relative));
        }
        monitor.proceed(relative)?;
        self.changes = [change, last];
        Ok(false)
    }
}

/// Over a long window the rate falls as 1/k, and the changes may grow at first. For a stiff term it
/// does not fall. The changes are followed to the horizon by whichever law the last rates show.
fn is_hopeless(monitor: &Monitor, [rate, rate_before]: [f64; 2], change: f64) -> bool {
    let (k, falls) = (monitor.iterations, rate < 0.95 * rate_before);
    let rates = (k + 1..=HORIZON).map(|j| if falls { rate * k as f64 / j as f64 } else { rate });
    rate > 4.0 || (k >= 4 && change * rates.product::<f64>() > monitor.goal.tolerance)
}
