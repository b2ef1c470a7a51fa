//! How accurately to solve for each step: Eisenstat and Walker's second choice.

use super::Options;

const GAMMA: f64 = 0.9;

pub(super) struct Forcing {
    smallest: f64,
    largest: f64,
    /// The residual at which the iteration is expected to stop.
    target: f64,
    /// The last residual, and the forcing term that went with it.
    previous: Option<(f64, f64)>,
}

impl Forcing {
    pub fn new(options: &Options, target: f64) -> Self {
        let (smallest, largest) = (options.smallest_forcing, options.largest_forcing);
        Self { smallest, largest, target, previous: None }
    }

    pub fn aim(&mut self, target: f64) {
        self.target = target;
    }

    /// `η = γ(‖Fₖ‖/‖Fₖ₋₁‖)²`, with its safeguards.
    pub fn next(&mut self, residual: f64) -> f64 {
        let wanted = self.previous.map_or(self.largest, |(last_residual, last_forcing)| {
            let from_progress = GAMMA * (residual / last_residual).powi(2);
            // One lucky step, far from the root, does not justify a much tighter solve.
            let from_last = GAMMA * last_forcing.powi(2);
            if from_last > 0.1 { from_progress.max(from_last) } else { from_progress }
        });
        // The last step need go only a little past the target.
        let enough = 0.5 * self.target / residual;
        let forcing = wanted.max(enough).clamp(self.smallest, self.largest);
        self.previous = Some((residual, forcing));
        forcing
    }
}
