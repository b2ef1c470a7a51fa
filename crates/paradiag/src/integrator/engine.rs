//! The loop of a solve: plan a window, solve it, review the outcome.

use std::sync::Arc;
use std::time::Instant;

use super::carried_error::CarriedError;
use super::comparison::Comparison;
use super::front::Front;
use super::implicit::Implicit;
use super::interpolation::Interpolation;
use super::journal::Journal;
use super::recorder::Audience;
use super::set_up::{
    UNEQUAL, demand, discretise, disparity, holds, linear_time_scale, raise_floors,
    relaxation_time_scale, survey, time_scale,
};
use super::stability::require_stable;
use super::trough::Troughs;
use super::unstable_state::UnstableStates;
use crate::control::{Controller, tiny_step};
use crate::output::Schedule;
use crate::parallel::Ranks;
use crate::scheme::{Gauge, History, MAX_NODES, Model, Models, Recent, Semidiscrete};
use crate::window::{Facts, PredictorCorrector, Slab, Stepper, Trouble, WindowSolver};
use crate::{
    Checkpoint, Error, Exponential, Method, Problem, Report, Scalar, Scheme, Solver, Time,
};

/// A solve in progress, on reals.
pub(super) struct Engine<'a> {
    pub solver: Solver,
    pub time: Time,
    pub ranks: Ranks<'a>,
    pub system: Arc<Semidiscrete<'a>>,
    pub models: Models<'a>,
    pub controller: Controller,
    pub history: History,
    pub last: LastWindow<'a>,

    pub window_solver: Option<WindowSolver<'a>>,
    pub stepper: Stepper,
    pub predictor: PredictorCorrector,
    pub interpolation: Interpolation<'a>,
    pub implicit: Implicit<'a>,

    pub gauge: Gauge,
    pub carried: CarriedError,
    pub front: Option<Front>,
    pub troughs: Troughs<'a>,
    pub unstable: UnstableStates,
    pub comparison: Option<Comparison>,
    pub journal: Journal,
    /// The facts of the scheme and the step that were last planned with.
    facts: Option<(Scheme, f64, Facts)>,
}

/// The levels that the last call of [`Engine::advance`] added.
#[derive(Default)]
pub(super) struct LastWindow<'a> {
    /// The level before them.
    pub origin: usize,
    pub order: usize,
    /// Whether they are implicit, and whether they are equal steps that adapting ones have found.
    pub is_implicit: bool,
    pub is_covered: bool,
    /// If they were solved all at once, the history before them and this rank's share of them.
    /// Otherwise they are all in the history.
    pub slab: Option<(History, Slab<'a>)>,
}

impl<'a> Engine<'a> {
    /// `in_place` tells whether windows of this system can lie in the saved levels. Collective.
    pub fn new<T: Scalar>(
        solver: &Solver,
        problem: &'a Problem<T>,
        time: Time,
        ranks: Ranks<'a>,
        (schedule, checkpoint): (Option<&Schedule>, Option<&Checkpoint>),
        in_place: impl Fn(&Semidiscrete) -> bool,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let mut found = discretise(solver, problem, time, Some(demand(time, schedule)));
        if let (Ok((system, _)), Some(checkpoint)) = (&found, checkpoint)
            && !holds(&system.space, checkpoint, time)
        {
            let is_asked_for = solver.exponential == Exponential::Krylov;
            let solver = if is_asked_for { solver.exponential(Exponential::Auto) } else { *solver };
            found = discretise(&solver, problem, time, None);
        }
        let (system, front) = ranks.agree(found)?;
        let in_place = in_place(&system);
        let mut engine = Self { front, ..Self::of_system(solver, system, time, ranks, in_place) };
        let restored = checkpoint.map_or(Ok(()), |checkpoint| engine.restore(checkpoint));
        ranks.agree(restored.and_then(|()| engine.foresee()))?;
        engine.comparison = solver.compare.then(Comparison::new);
        let scheme = engine.controller.next_steps().0;
        let warnings = problem.warnings.iter().flat_map(|find| find(problem, scheme, time));
        engine.journal.report.warnings.extend(warnings);
        engine.journal.report.seconds.setup = began.elapsed().as_secs_f64();
        Ok(engine)
    }

    /// Another solve of a system whose settings have been checked. Collective.
    pub fn of_system(
        solver: &Solver,
        system: Arc<Semidiscrete<'a>>,
        time: Time,
        ranks: Ranks<'a>,
        in_place: bool,
    ) -> Self {
        let (mut gauge, mut models) = (Gauge::new(&system), Models::new(system.clone()));
        let mut survey = survey(&system, &gauge, ranks, in_place);
        let (scheme, clock) = Controller::new(solver, time, survey.clone()).next_steps();
        // An error estimate takes a level more than the scheme, and a sawtooth shows in four.
        let depth = match (time.target(), scheme) {
            (Some(_), _) if system.is_forced() || scheme.is_implicit() => MAX_NODES,
            (_, Scheme::Etd(3..)) => (scheme.order() + 1).max(4),
            _ => scheme.order() + 1,
        };
        let history = History::new(&system, clock, depth);
        if time.target().is_some() && system.is_forced() && !survey.has_exact_steps(solver.scheme) {
            survey.time_scale = ranks.min(time_scale(&system, &history, &gauge));
            if survey.has_unborn_field {
                let step = tiny_step(time.end() - time.start(), survey.time_scale);
                let by_linear = linear_time_scale(&mut models, step, &history, &gauge);
                let by_term = relaxation_time_scale(&system, time, step);
                survey.time_scale = survey.time_scale.min(ranks.min(by_linear.min(by_term)));
                raise_floors(&mut models, time, survey.time_scale, &mut gauge);
            }
        }
        Self {
            solver: *solver,
            time,
            ranks,
            models,
            controller: Controller::new(solver, time, survey),
            history,
            last: LastWindow::default(),
            window_solver: None,
            stepper: Stepper::new(),
            predictor: PredictorCorrector::default(),
            interpolation: Interpolation::new(system.clone()),
            implicit: Implicit::default(),
            carried: CarriedError::new(gauge.fields()),
            troughs: Troughs::new(gauge.fields()),
            unstable: UnstableStates::new(gauge.fields(), time),
            gauge,
            front: None,
            comparison: None,
            journal: Journal::new(&system, scheme),
            facts: None,
            system,
        }
    }

    /// A solve on this rank alone, that serves another and is not checked itself.
    pub fn aside(system: Arc<Semidiscrete<'a>>, time: Time) -> Self {
        let solver = Solver::new().method(Method::Sequential).second_opinion(false);
        Self::of_system(&solver, system, time, Ranks::default(), false)
    }

    /// Counts the time of `work` as that of the estimates, apart from any further solve in it.
    pub fn estimating<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let (began, solving) = (Instant::now(), self.journal.report.seconds.second_opinion);
        let result = work(self);
        let seconds = &mut self.journal.report.seconds;
        seconds.estimates += began.elapsed().as_secs_f64() - (seconds.second_opinion - solving);
        result
    }

    /// Whether round-off has shown ahead of a front.
    pub fn is_front_overtaken(&self) -> bool {
        self.front.as_ref().is_some_and(|front| !front.warning.is_empty())
    }

    /// The time at which the data of the newest level are read.
    pub fn sampled_now(&self) -> f64 {
        self.history.clock.sampled_at(self.history.step)
    }

    /// Refuses now what the first window of equal steps would fail on.
    pub fn foresee(&mut self) -> Result<(), Error> {
        if self.time.target().is_none() && !self.controller.is_implicit() {
            let (model, facts) = self.next_model()?;
            if self.controller.foresee(&facts)?.is_some_and(|alpha| alpha.is_singular(&model)) {
                return Err(Error::Singular);
            }
        }
        Ok(())
    }

    fn next_model(&mut self) -> Result<(Arc<Model<'a>>, Facts), Error> {
        let (scheme, clock) = self.controller.next_steps();
        let model = self.models.get(scheme, clock.step, self.solver.approximant())?;
        let facts = match self.facts {
            Some((known, step, facts)) if (known, step) == (scheme, clock.step) => facts,
            _ => Facts::of(&model, self.controller.sizes_windows()),
        };
        self.facts = Some((scheme, clock.step, facts));
        Ok((model, facts))
    }

    pub fn is_finished(&self) -> bool {
        self.controller.is_finished()
    }

    /// Adds at least one level, unless it fails. Even then it may have added some. Collective.
    pub fn advance(&mut self, audience: &mut dyn Audience) -> Result<(), Error> {
        self.leave_last_window();
        while self.history.step == self.last.origin {
            let mut levels = 1;
            let attempted = self.attempt(audience, &mut levels);
            attempted.map_err(|trouble| self.explain(trouble, levels))?;
        }
        self.watch_troughs();
        self.estimating(|engine| {
            let Self { front, system, time, history, gauge, .. } = engine;
            front.iter_mut().for_each(|front| front.look(system, *time, history, gauge));
            engine.watch_for_unstable_states();
        });
        Ok(())
    }

    /// One turn of the loop. `at_once` ← the levels that it tried to solve together.
    fn attempt(&mut self, audience: &mut dyn Audience, at_once: &mut usize) -> Result<(), Trouble> {
        if self.controller.wants_price() {
            self.price_implicit();
        }
        self.match_family();
        if self.controller.is_implicit() {
            return self.attempt_implicit(audience);
        }
        let (model, facts) = match self.ranks.agree(self.next_model()) {
            Ok(found) => found,
            Err(error) => {
                return self.controller.review_tables(self.controller.next_steps().1.step, error);
            }
        };
        let plan = self.controller.plan(&facts);
        *at_once = plan.levels_at_once();
        let Some((outcome, window)) = self.solve_unless_stiff(&model, &plan, audience) else {
            return Ok(());
        };
        let solved = outcome.levels;
        let reviewed = self.controller.review(&plan, &facts, outcome);
        if solved > 0 || reviewed.is_err() {
            self.journal.enter(&plan, window, solved, self.history.step);
        }
        reviewed?;
        if solved > 0 && plan.test.is_none() {
            require_stable(&model, &self.history)?;
        }
        self.show_steps(&plan, audience)
    }

    /// Brings the history into the coordinates that the family of the next steps works in.
    pub fn match_family(&mut self) {
        let space = &self.system.space;
        match (self.controller.is_implicit(), Arc::ptr_eq(space, &self.history.space)) {
            (true, true) => self.history.convert(space.nodal().into()),
            (false, false) => self.history.convert(space.clone()),
            _ => {}
        }
    }

    fn leave_last_window(&mut self) {
        if let (Some((_, slab)), Some(solver)) = (self.last.slab.take(), &mut self.window_solver) {
            solver.recycle(slab);
        }
        self.history.forget();
        self.last.origin = self.history.step;
        self.interpolation.forget();
        self.carried.open_window();
    }

    /// Lends the history as it stood at `step`, in the last window or at its origin. Collective.
    pub fn with_recent<R>(
        history: &History,
        last: &LastWindow,
        step: usize,
        work: impl FnOnce(Recent) -> R,
    ) -> R {
        match &last.slab {
            Some((before, slab)) if step < history.step => {
                work(slab.history(before, step - last.origin).recent())
            }
            _ => work(history.at(step)),
        }
    }

    /// The report so far, with the errors as estimated from the local ones.
    pub fn report(&self) -> Report {
        let mut report = self.journal.report.clone();
        let (sizes, steps) = (self.gauge.sizes(), self.history.step);
        let all_lagged = report.windows.iter().all(|window| window.method == Method::Lagged);
        report.converged = self.is_finished();
        report.method = if report.converged && all_lagged && !report.windows.is_empty() {
            Method::Lagged
        } else {
            self.controller.method
        };
        self.implicit.enter(&mut report);
        report.steps = steps;
        report.unknowns = self.system.space.unknowns().saturating_mul(steps.max(self.time.steps()));
        (report.retries, report.rejected_steps) =
            (self.controller.retries, self.controller.rejected_steps);
        report.tables = self.models.built + self.interpolation.models.built;
        report.estimates.iteration = Some(self.journal.iteration_error);
        report.estimates.time = Some(self.carried.estimate(&sizes));
        report.projection = self.system.space.projection();
        if self.system.projected_source.as_ref().is_some_and(|source| source.has_missed()) {
            let warning = "the source took a shape between its samples that the Krylov space was not built for, \
                           so the answer may be wrong; use the exponential \"sparse\"";
            report.warnings.push(warning.into());
        }
        self.journal.grid.enter(&mut report);
        report.seconds.circulant =
            self.window_solver.as_ref().map_or(0.0, |solver| solver.circulant.seconds);
        report.warnings.extend(self.unequal_fields(report.method));
        let front = self.front.iter().map(|front| &front.warning);
        let lost = front.chain([&self.troughs.warning, &self.unstable.warning]);
        report.warnings.extend(lost.filter(|text| !text.is_empty()).take(1).cloned());
        report.warnings.extend(self.comparison.iter().filter_map(Comparison::warning));
        report
    }

    /// A warning if some field is so small beside another that the iteration says little about it.
    fn unequal_fields(&self, method: Method) -> Option<String> {
        let is_direct = match method {
            Method::Richardson => true,
            // The implicit family holds each field against its own size.
            _ if 2 * self.implicit.steps > self.history.step => true,
            Method::Sequential => !self.system.terms.is_nonlinear() || self.time.target().is_some(),
            _ => false,
        };
        let ratio = disparity(&self.gauge.sizes());
        (ratio > UNEQUAL && !is_direct).then(|| {
            format!(
                "one field is {ratio:.0e} times the size of another, and the iteration's tolerance is relative to the \
                 largest; rescale the fields to like sizes, or give an accuracy and leave the window and the method on \"auto\""
            )
        })
    }
}
