//! Carries out one plan. Nothing is decided or tried again here.

use std::sync::Arc;
use std::time::Instant;

use super::engine::Engine;
use super::recorder::{Audience, Recorder};
use crate::parallel::SpaceTime;
use crate::scheme::Model;
use crate::window::{
    Iteration, Kernel, Outcome, Trouble, WindowPlan, WindowSolver, measure_noise,
    neighbouring_errors, starting_values,
};
use crate::{Method, Progress, WindowReport};

impl<'a> Engine<'a> {
    /// Moves the history on by the levels that are kept. All ranks get the same outcome.
    pub(super) fn solve_window(
        &mut self,
        model: &Arc<Model<'a>>,
        plan: &WindowPlan,
        audience: &mut dyn Audience,
    ) -> (Outcome, WindowReport) {
        self.history.follow(model, plan.clock, plan.restart);
        (self.last.order, self.last.is_implicit) = (plan.scheme.order(), false);
        self.gauge.noise.fill(0.0);
        if let Some(test) =
            plan.test.filter(|test| test.measures_noise && model.terms.is_nonlinear())
        {
            self.gauge.aim = test.aim();
            measure_noise(model, &self.history, &mut self.gauge);
        }

        let mut window = WindowReport { method: Method::Sequential, ..WindowReport::default() };
        let mut outcome = match &plan.kernel {
            Kernel::AllAtOnce(iteration) => {
                self.solve_at_once(model, (plan, iteration), audience, &mut window)
            }
            _ => self.step(model, plan, &mut window),
        };
        if outcome.levels > 0 {
            self.history.settle(model.coefficients.depth());
        }
        if let Some(test) = plan.test {
            let errors = &mut outcome.errors;
            if outcome.levels > 0 {
                neighbouring_errors(model, self.history.recent(), &self.gauge, errors);
                errors.bend = model.may_lie_dormant.then(|| self.bend()).flatten();
            }
            errors.noisy = test.is_noisy(&self.gauge);
            errors.agree(self.ranks);
            if outcome.levels > 0 {
                self.gauge.drop_floors();
            }
        }
        (outcome, window)
    }

    /// The kernels that each rank runs for itself.
    fn step(
        &mut self,
        model: &Arc<Model<'a>>,
        plan: &WindowPlan,
        window: &mut WindowReport,
    ) -> Outcome {
        let Self { history, stepper, predictor, gauge, .. } = self;
        let (origin, newton_steps) = (history.step, stepper.newton_steps);
        let evaluations = stepper.evaluations + predictor.evaluations;
        let mut sums = vec![0.0; gauge.fields()];
        let mut outcome = Outcome::default();
        match (plan.kernel, plan.test) {
            (Kernel::PredictCorrect, Some(test)) => {
                outcome = predictor.advance(model, (plan.levels, test), history, gauge, &mut sums);
            }
            (Kernel::Start, _) => match starting_values(model, plan.stopping, history) {
                Ok(values) => history.advance_evaluating(model, &values),
                Err(trouble) => outcome.trouble = Some(trouble),
            },
            _ => {
                outcome.trouble = stepper.advance(model, plan.stopping, history, plan.levels).err()
            }
        }
        window.iterations = stepper.evaluations + predictor.evaluations - evaluations;
        let used_newton = stepper.newton_steps > newton_steps;

        // Only the user's own terms, or unlike processors, could make the ranks differ.
        outcome.levels = self.ranks.min((history.step - origin) as f64) as usize;
        history.take_back(history.step - origin - outcome.levels);
        if self.ranks.any(outcome.trouble.is_some()) {
            outcome.trouble.get_or_insert(Trouble::NoConvergence(f64::INFINITY));
        }
        match plan.kernel {
            _ if outcome.levels == 0 => {}
            Kernel::PredictCorrect => {
                self.estimating(|engine| engine.carry_run(model, outcome.levels, &sums))
            }
            Kernel::Start => {}
            _ => {
                if model.terms.is_nonlinear() {
                    self.journal.iteration_error += plan.stopping.share(outcome.levels);
                }
                let last = self.history.step;
                let samples = self
                    .estimating(|engine| engine.sample_equal_steps(model, None, last, used_newton));
                self.carry(model, samples);
                self.comparison
                    .iter_mut()
                    .for_each(|comparison| comparison.skip(model, plan, outcome.levels));
            }
        }
        outcome
    }

    fn solve_at_once(
        &mut self,
        model: &Arc<Model<'a>>,
        (plan, iteration): (&WindowPlan, &Iteration),
        audience: &mut dyn Audience,
        window: &mut WindowReport,
    ) -> Outcome {
        let (ranks, width, origin) = (self.ranks, model.space.width(), self.history.step);
        (window.method, window.alpha) = (iteration.method, iteration.alpha.alpha);
        if let Some(comparison) = &mut self.comparison {
            let began = Instant::now();
            comparison.prepare(model, plan, &self.history, ranks.slab(plan.levels));
            comparison.seconds += began.elapsed().as_secs_f64();
        }
        let place = audience
            .lend()
            .map(|saved| SpaceTime::within(saved, (origin + 1) * width, ranks, plan.levels, width));
        let is_lent = place.is_some();
        let mut recorder = Recorder {
            audience,
            comparison: self.comparison.as_mut(),
            model,
            ranks,
            clock: plan.clock,
            steps: origin + 1..origin + 1 + plan.levels,
            window,
        };
        let solver = self.window_solver.get_or_insert_with(|| WindowSolver::new(model, ranks));
        let (slab, mut outcome) =
            solver.solve(model, (plan, iteration), &self.history, place, &mut recorder);
        window.solves = outcome.solves + std::mem::take(&mut self.journal.wasted_solves);

        let samples = match plan.test {
            _ if outcome.levels == 0 => Vec::new(),
            Some(test) => self.test_window(model, &slab, test, &mut outcome),
            None => {
                let used_newton = model.terms.is_nonlinear() && iteration.method != Method::Lagged;
                let last = origin + plan.levels;
                self.estimating(|engine| {
                    engine.sample_equal_steps(model, Some(&slab), last, used_newton)
                })
            }
        };
        if iteration.doubts_jumps
            && ranks.any(samples.iter().any(|sample| sample.jumps(&self.gauge)))
        {
            (outcome.levels, outcome.doubtful) = (0, true);
        }
        if outcome.levels == 0 {
            if iteration.trial {
                self.journal.wasted_solves = window.solves;
            }
            match &mut self.window_solver {
                Some(solver) if !is_lent => solver.recycle(slab),
                _ => audience.take_back(slab.u.into_storage()),
            }
            return outcome;
        }
        outcome.solves = window.solves;
        let after = slab.history(&self.history, outcome.levels);
        self.last.slab = Some((std::mem::replace(&mut self.history, after), slab));
        self.carry(model, samples);
        if let Some(comparison) = &mut self.comparison {
            comparison.accept(model, plan, outcome.levels, (&self.history, window));
        }
        outcome
    }

    /// Tells the audience of a run of sequential steps. The iterations of a window tell of themselves.
    pub(super) fn show_steps(
        &self,
        plan: &WindowPlan,
        audience: &mut dyn Audience,
    ) -> Result<(), Trouble> {
        if !matches!(plan.kernel, Kernel::Steps | Kernel::PredictCorrect) {
            return Ok(());
        }
        let (steps, time) = (self.history.step, self.history.time());
        let window = self.last.origin + 1..steps + 1;
        audience.progress(&Progress { steps, window, iteration: 1, residual: 0.0, time })
    }
}
