//! The loop over windows.

use std::time::Instant;

use alpha_circulant::Start;
use krylov::Gmres;

use super::comparison::Comparison;
use super::health::require_stable;
use super::lengths::Lengths;
use super::recorder::Recorder;
use super::{Halt, March};
use crate::parallel::first_words;
use crate::space_time::{SpaceTime, fill_levels, set_zero};
use crate::window::{
    Circulant, Equations, Evaluator, Goal, Linear, Monitor, NewtonKrylov, Simplified, System,
    Trouble, Tuning,
};
use crate::{Error, Guess, Method, WindowReport};

/// What is kept from one window to the next.
struct Workspace<'a> {
    circulant: Circulant<'a>,
    evaluator: Evaluator<'a>,
    newton: NewtonKrylov<'a>,
    gmres: Gmres<SpaceTime<'a>>,
    forcing: Vec<f64>,
    comparison: Option<Comparison<'a>>,
}

impl<'a> March<'a, '_> {
    pub(super) fn solve_windows(&mut self, mut lengths: Lengths) -> Result<(), Halt> {
        let (model, team, width) = (self.model, self.team, self.model.space.width());
        let mut workspace = Workspace {
            circulant: Circulant::new(model, team),
            evaluator: Evaluator::new(model),
            newton: NewtonKrylov::new(),
            gmres: Gmres::new(),
            forcing: Vec::new(),
            comparison: self
                .solver
                .compare
                .then(|| Comparison::new(self.solver, model, &self.history)),
        };
        let (mut storage, mut reported) = (Vec::new(), 0);
        while self.history.step < model.time.steps() {
            let (first, levels) = (self.history.step + 1, lengths.next(model, self.history.step));
            let lent = self.output.lend();
            let in_place = lent.is_some();
            let mut u = match lent {
                Some(saved) => SpaceTime::within(saved, first * width, team, levels, width),
                None => SpaceTime::reusing(storage, team, levels, width),
            };
            let mut equations = Equations::new(model, &model.stencil, team, &self.history, levels);
            let mut window =
                WindowReport { steps: first + levels - 1 - reported, ..WindowReport::default() };
            let solved =
                self.solve_window(&mut workspace, &lengths, &mut equations, &mut u, &mut window);
            self.report.seconds.circulant = workspace.circulant.seconds;

            let mut saved = Ok(());
            if solved.is_ok() {
                let tail = equations.tail(&u, self.history.depth());
                self.history.advance_evaluating(model, levels, &tail);
                workspace.comparison.iter_mut().for_each(Comparison::accept);
                lengths.succeeded(window.solves);
                reported = self.history.step;
                if in_place {
                    self.output.save_in_place(&mut u);
                } else {
                    saved = self.output.save(first, levels, &u);
                }
            }
            storage = u.into_storage();
            if in_place {
                self.output.take_back(std::mem::take(&mut storage));
            }
            match solved {
                Err(trouble)
                    if lengths.can_shorten(levels)
                        && !matches!(
                            trouble,
                            Trouble::Cancelled | Trouble::Fault(Error::Singular)
                        ) =>
                {
                    lengths.failed(levels);
                    self.report.retries += 1;
                }
                solved => {
                    self.report.windows.push(window);
                    solved
                        .and(saved)
                        .and_then(|()| require_stable(model, &self.history))
                        .map_err(|trouble| (trouble, levels))?;
                }
            }
        }
        Ok(())
    }

    fn solve_window(
        &mut self,
        workspace: &mut Workspace<'a>,
        lengths: &Lengths,
        equations: &mut Equations<'a>,
        u: &mut SpaceTime<'a>,
        window: &mut WindowReport,
    ) -> Result<(), Trouble> {
        let Workspace { circulant, evaluator, newton, gmres, forcing, comparison } = workspace;
        let (solver, model, method, levels) =
            (self.solver, self.model, self.report.method, equations.levels);
        let tuning = Tuning::new(solver, model, levels)?;
        window.alpha = tuning.alpha;
        self.team.agree(circulant.tune(tuning))?;
        if let Some(comparison) = comparison {
            let began = Instant::now();
            comparison.prepare(levels, equations.slab.clone());
            self.comparing += began.elapsed().as_secs_f64();
        }
        let start = self.guess(equations, u);

        // A window that can still be shortened is not worth many iterations.
        let hasty = lengths.can_shorten(levels) && model.terms.is_nonlinear();
        let patience = match (hasty, method) {
            (false, _) => usize::MAX,
            (true, Method::NewtonKrylov) => 12,
            (true, _) => 40,
        };
        let goal = Goal::new(
            solver.tolerance,
            solver.max_iterations.min(patience),
            &self.history,
            levels,
            model.time.steps(),
        );
        let mut recorder = Recorder {
            output: &mut self.output,
            comparison: comparison.as_ref().map(|comparison| (comparison, &mut self.comparing)),
            steps: equations.first_step..equations.first_step + levels,
            window,
        };
        let (monitor, restart) = (Monitor::new(goal, &mut recorder), lengths.restart(levels));
        let solved = if model.terms.is_nonlinear() {
            evaluator.prepare(equations);
            let (forcing, wrap) = (
                first_words(forcing, u.len()),
                if method == Method::NewtonKrylov { 0.0 } else { tuning.alpha },
            );
            let mut system = System {
                equations,
                evaluator,
                circulant: Some(circulant),
                forcing,
                wrap,
                means: Vec::new(),
            };
            if method == Method::NewtonKrylov {
                newton.solve(&mut system, monitor, (restart, hasty), u)
            } else {
                Simplified { method, monitor, initial: self.history.newest(), restart, gmres }
                    .solve(&mut system, u)
            }
        } else {
            Linear { equations, circulant, monitor, restart }.solve(method, u, start)
        };
        window.solves = circulant.solves;
        solved
    }

    /// Writes the first iterate, unless it is zero and the method is linear.
    fn guess(&self, equations: &Equations, u: &mut [f64]) -> Start {
        let (model, first) = (self.model, equations.first_step + equations.slab.start);
        match (model.terms.is_nonlinear(), self.solver.guess) {
            _ if model.terms.has_guess() => {
                model.space.sample(u, |n, out| model.terms.guess(model.time.at(first + n), out))
            }
            (true, Guess::Auto) => fill_levels(self.history.newest(), u),
            (true, Guess::Zero) => set_zero(u),
            (false, _) => return Start::Zero,
        }
        Start::Given
    }
}
