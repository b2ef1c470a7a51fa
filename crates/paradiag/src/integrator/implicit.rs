//! Carries out the plans of the implicit family. Its levels join the same history as the
//! exponential ones, but in physical space, so saving, checkpoints and changes of family need nothing else.

use std::time::Instant;

use super::carried_error::Sample;
use super::engine::Engine;
use super::recorder::Audience;
use crate::stiff::{Bdf, Estimate, Request, Setback, Tolerance};
use crate::window::{ErrorTest, Facts, Iteration, Kernel, Outcome, Trouble, WindowPlan};
use crate::{Cause, Error, ImplicitReport, Method, Progress, Report, Scheme, Time, WindowReport};

/// An equal step that errs by more than this has crossed something that it cannot resolve.
const EQUAL_STEP_TEST: ErrorTest =
    ErrorTest { limit: 1e-2, excuses_newborn: false, measures_noise: false, contraction: 0.0 };

/// The share of the limit on a step's error that Newton's method may leave.
const NEWTON_SHARE: f64 = 0.1;

/// The errors of this many last steps stand for the run, since one alone may pass through zero.
const RECENT_STEPS: usize = 2;

/// The implicit family's part of a solve.
#[derive(Default)]
pub(super) struct Implicit<'a> {
    /// Made when it is first needed.
    pub bdf: Option<Bdf<'a>>,
    /// The level of the history that `bdf` stands at.
    level: Option<usize>,
    /// The real at which the last step failed.
    pub culprit: Option<usize>,
    /// The fields that exponential steps have not yet taken below 0, once they have been looked at.
    pub non_negative: Option<Vec<usize>>,
    pub steps: usize,
    start: f64,
    highest_order: usize,
}

impl Implicit<'_> {
    pub fn enter(&self, report: &mut Report) {
        let Some(work) = self.bdf.as_ref().map(Bdf::work).filter(|_| self.steps > 0) else {
            return;
        };
        report.implicit = Some(ImplicitReport {
            steps: self.steps,
            start: self.start,
            evaluations: work.evaluations,
            jacobians: work.jacobians,
            factorisations: work.factorisations,
            linear_solver: work.solver,
            linear_iterations: work.krylov_iterations,
        });
        if 2 * self.steps >= report.windows.iter().map(|window| window.steps).sum() {
            report.scheme = Scheme::ImplicitBdf(self.highest_order);
            if report.method != Method::Sequential {
                report.method = Method::AveragedJacobian;
            }
        }
    }
}

/// The levels of one plan, as they are kept.
#[derive(Default)]
struct Progression {
    outcome: Outcome,
    /// Each field's sum of local errors.
    sums: Vec<f64>,
    recent: [f64; RECENT_STEPS],
}

impl<'a> Engine<'a> {
    fn take_bdf(&mut self) -> Result<Bdf<'a>, Error> {
        self.implicit.bdf.take().map_or_else(|| self.ranks.agree(Bdf::new(&self.system)), Ok)
    }

    fn sizes(&self) -> Vec<f64> {
        (0..self.gauge.fields()).map(|field| self.gauge.size(field)).collect()
    }

    /// Tells the controller what an implicit step costs. One that cannot be made is priceless.
    pub(super) fn price_implicit(&mut self) {
        let price = self.take_bdf().and_then(|mut bdf| {
            let price = bdf.price(self.sampled_now(), &self.history.values(), &self.sizes());
            self.implicit.bdf = Some(bdf);
            price
        });
        self.controller.learn_price(self.ranks.max(price.unwrap_or(f64::INFINITY)));
    }

    /// One turn of the loop. Collective.
    pub(super) fn attempt_implicit(&mut self, audience: &mut dyn Audience) -> Result<(), Trouble> {
        let mut bdf = self.take_bdf()?;
        let memory = (0.25 * crate::memory::limit()).min(self.solver.memory as f64);
        let plan = self
            .controller
            .plan_implicit(self.ranks.min(bdf.longest_window(memory) as f64) as usize);
        self.history.clock = plan.clock;
        self.history.reserve(plan.levels);
        (self.last.order, self.last.is_implicit) = (plan.scheme.order(), true);
        self.last.is_covered = plan.kernel == Kernel::Start;
        self.comparison.iter_mut().for_each(|comparison| comparison.begin_anew());

        let mut window = WindowReport { method: Method::Sequential, ..WindowReport::default() };
        let evaluations = bdf.work().evaluations;
        let mut run =
            Progression { sums: vec![0.0; self.gauge.fields()], ..Progression::default() };
        let mut failure = None;
        if plan.kernel == Kernel::Start {
            self.implicit.bdf = Some(bdf);
            failure = self.cover_steps(&plan, audience, &mut run).err();
            bdf = self.take_bdf()?;
        } else {
            self.prepare(&mut bdf, &plan);
            let solved = match &plan.kernel {
                Kernel::AllAtOnce(iteration) => self.solve_together(
                    &mut bdf,
                    (&plan, iteration),
                    audience,
                    &mut window,
                    &mut run,
                ),
                _ => self.solve_in_turn(&mut bdf, &plan, &mut run),
            };
            run.outcome.trouble = solved.err().map(|setback| self.trouble_of(setback));
            self.implicit.level = Some(self.history.step);
        }
        if window.method == Method::Sequential {
            window.iterations = bdf.work().evaluations - evaluations;
        }
        let outcome = self.conclude(&bdf, &plan, run);
        self.implicit.bdf = Some(bdf);

        let solved = outcome.levels;
        let reviewed = self.controller.review(&plan, &Facts::default(), outcome);
        if solved > 0 {
            let kernel = if plan.kernel == Kernel::Start { Kernel::Steps } else { plan.kernel };
            self.journal.enter(&WindowPlan { kernel, ..plan }, window, solved, self.history.step);
        }
        failure.map_or(reviewed, |error| Err(Trouble::Explained(error)))?;
        self.show_steps(&plan, audience)
    }

    /// Brings `bdf` to the newest level of the history, and to the step and the order of `plan`.
    fn prepare(&mut self, bdf: &mut Bdf, plan: &WindowPlan) {
        let (recent, step) = (self.history.recent(), plan.clock.step);
        let t = plan.clock.sampled_at(self.history.step);
        let nodes = recent.nodes().min(plan.scheme.order() + 1);
        if plan.restart || nodes == 1 {
            bdf.start(t, recent.level(0).to_vec());
        } else if self.implicit.level != Some(self.history.step) {
            let level = |back: usize| {
                let mut u = vec![0.0; self.system.space.reals()];
                recent.combine(&recent.weights(nodes, -(back as f64)), &mut u);
                u
            };
            bdf.start_from(t, (0..nodes).map(level).collect(), step);
        }
        bdf.resample(step, plan.scheme.order());
        self.gauge.noise.fill(0.0);
        if let Some(test) = plan.test.filter(|test| test.measures_noise) {
            (self.gauge.noise, self.gauge.aim) = (bdf.noise(), test.aim());
        }
    }

    /// The fields' sizes, raised where round-off alone would fail the iteration.
    fn iteration_sizes(&self, plan: &WindowPlan) -> Vec<f64> {
        let limit = plan.test.unwrap_or(EQUAL_STEP_TEST).limit;
        self.sizes()
            .iter()
            .zip(&self.gauge.noise)
            .map(|(size, noise)| size.max(noise / limit))
            .collect()
    }

    fn tolerance<'s>(&self, plan: &WindowPlan, sizes: &'s [f64]) -> Tolerance<'s> {
        let test = plan.test.unwrap_or(EQUAL_STEP_TEST);
        let iteration = match (plan.test, plan.kernel) {
            (Some(_), Kernel::Steps) => {
                (NEWTON_SHARE * test.limit).min(self.solver.tolerance.unwrap_or(1.0))
            }
            (Some(_), _) => plan.stopping.tolerance,
            (None, _) => plan.stopping.share(plan.levels_at_once()),
        };
        let (excuses_newborn, may_shorten) = (test.excuses_newborn, plan.test.is_some());
        Tolerance { step: test.aim(), iteration, sizes, excuses_newborn, may_shorten }
    }

    fn solve_in_turn(
        &mut self,
        bdf: &mut Bdf,
        plan: &WindowPlan,
        run: &mut Progression,
    ) -> Result<(), Setback> {
        for _ in 0..plan.levels {
            let sizes = self.iteration_sizes(plan);
            let solved = bdf
                .step(plan.clock.sampled_at(self.history.step + 1), self.tolerance(plan, &sizes));
            // Only the user's own terms, or unlike processors, could make the ranks differ.
            if self.ranks.any(solved.is_err()) {
                return solved.and(Err(Setback::NoConvergence(0)));
            } else if !self.keep(bdf, plan, solved?, run) {
                break;
            }
        }
        Ok(())
    }

    fn solve_together(
        &mut self,
        bdf: &mut Bdf,
        (plan, iteration): (&WindowPlan, &Iteration),
        audience: &mut dyn Audience,
        window: &mut WindowReport,
        run: &mut Progression,
    ) -> Result<(), Setback> {
        let (ranks, origin, sizes) = (self.ranks, self.history.step, self.iteration_sizes(plan));
        let steps = origin + 1..origin + 1 + plan.levels;
        let times: Vec<_> = steps.clone().map(|step| plan.clock.sampled_at(step)).collect();
        let (alpha, tolerance) = (iteration.alpha.alpha, self.tolerance(plan, &sizes));
        let request = Request {
            times: &times,
            alpha,
            tolerance,
            max_iterations: plan.stopping.max_iterations,
        };
        (window.method, window.alpha) = (iteration.method, alpha);

        let (width, weight) = (self.system.space.reals(), self.system.space.cell_volume.sqrt());
        let reference = self.comparison.as_mut().and_then(|comparison| {
            let began = Instant::now();
            let levels = bdf.step_through(request);
            comparison.seconds += began.elapsed().as_secs_f64();
            levels
        });
        let compares = !ranks.any(reference.is_none());
        let mut watch = |residual: f64, slab: &[f64]| {
            (window.iterations, window.solves) = (window.iterations + 1, window.solves + 1);
            window.residuals.push(residual);
            if let Some(reference) = reference.as_ref().filter(|_| compares) {
                let reference = &reference[ranks.slab(plan.levels).start * width..];
                let gaps: Vec<_> =
                    slab.iter().zip(reference).map(|(u, reference)| u - reference).collect();
                window.errors.push(
                    weight * ranks.max(gaps.chunks(width).map(krylov::norm).fold(0.0, f64::max)),
                );
            }
            let time = plan.clock.at(origin);
            audience
                .progress(&Progress {
                    steps: origin,
                    window: steps.clone(),
                    iteration: window.iterations,
                    residual,
                    time,
                })
                .is_ok()
        };
        let levels = bdf.solve_window(ranks, request, &mut watch)?;
        run.outcome.solves = window.solves;
        for (&t, level) in times.iter().zip(levels.chunks_exact(width)) {
            let estimate = bdf.propose(t, level, tolerance);
            run.outcome.doubtful = ranks.any(estimate.is_none());
            if run.outcome.doubtful
                || !estimate.is_some_and(|estimate| self.keep(bdf, plan, estimate, run))
            {
                break;
            }
        }
        Ok(())
    }

    /// Adds the level that `bdf` proposes to the history, if it passes the test. Collective.
    fn keep(
        &mut self,
        bdf: &mut Bdf,
        plan: &WindowPlan,
        mut estimate: Estimate,
        run: &mut Progression,
    ) -> bool {
        let Self { gauge, history, system, .. } = self;
        gauge.discount_noise(&mut estimate.errors);
        let test = plan.test.unwrap_or(EQUAL_STEP_TEST);
        let [then, now] = [0, 1].map(|ahead| plan.clock.at(history.step + ahead));
        let levels = [(then, bdf.newest()), (now, bdf.proposed())];
        let leap = test.leap(system, gauge, (plan.scheme.order(), &estimate.errors), levels);
        let error =
            self.ranks.max(test.measure(gauge, &estimate.errors, &estimate.moduli).max(leap));
        let Outcome { levels, errors, .. } = &mut run.outcome;
        if error > test.limit {
            errors.excess = Some(error);
            self.implicit.culprit = Some(bdf.least_accurate(&self.sizes()));
            return false;
        }
        gauge.observe_moduli(&estimate.moduli);
        (run.recent[*levels % RECENT_STEPS], *levels) = (error, *levels + 1);
        run.sums.iter_mut().zip(&estimate.errors).for_each(|(sum, error)| *sum += error);
        errors.current = run.recent.into_iter().fold(0.0, f64::max);
        if *levels == plan.levels {
            [errors.lower, errors.higher] = bdf.neighbouring_errors().map(|errors| {
                let mut errors = errors?;
                gauge.discount_noise(&mut errors);
                Some(gauge.relative(&errors))
            });
        }
        bdf.accept();
        history.u.append(bdf.newest());
        history.accept(1);
        true
    }

    fn trouble_of(&mut self, setback: Setback) -> Trouble {
        let (trouble, culprit) = match setback {
            Setback::Domain(real) => (Trouble::Domain, real),
            Setback::NoConvergence(real) => (Trouble::NoConvergence(f64::INFINITY), real),
            Setback::Cancelled => return Trouble::Cancelled,
            Setback::Fault(error) => return Trouble::Fault(error),
        };
        self.implicit.culprit = Some(culprit);
        trouble
    }

    /// Carries the errors of the levels that were kept, and makes all ranks agree on the outcome.
    fn conclude(
        &mut self,
        bdf: &Bdf,
        plan: &WindowPlan,
        Progression { mut outcome, sums, .. }: Progression,
    ) -> Outcome {
        let (levels, step) = (outcome.levels, self.history.step);
        if levels > 0 {
            let last = self.history.last(2).split_at(self.system.space.reals());
            let (mut changes, mut moduli) = (sums.clone(), sums.clone());
            self.gauge.compare(last.into(), &mut changes, &mut moduli);
            let errors = sums.iter().map(|sum| sum / levels as f64).collect();
            let sample = Sample { step, steps: levels, errors, moduli: Vec::new(), changes };
            self.carried.add(&sample, plan.clock.step, None, &self.gauge);
            self.history.settle(1);
            self.gauge.drop_floors();
            if self.implicit.steps == 0 {
                self.implicit.start = plan.clock.at(step - levels);
            }
            self.implicit.steps += levels;
            self.implicit.highest_order = self.implicit.highest_order.max(plan.scheme.order());
        }
        outcome.errors.noisy = plan.test.unwrap_or(EQUAL_STEP_TEST).is_noisy(&self.gauge);
        outcome.errors.agree(self.ranks);
        if self.controller.wants_stiffness(plan, &outcome) {
            outcome.stiffness = Some(self.ranks.max(plan.clock.step * bdf.stiffness()));
        }
        outcome
    }

    /// Finds the equal steps of `plan` by steps that adapt, which resolve a layer or a sudden turn.
    fn cover_steps(
        &mut self,
        plan: &WindowPlan,
        audience: &mut dyn Audience,
        run: &mut Progression,
    ) -> Result<(), Error> {
        let (origin, width) = (self.history.step, self.system.space.reals());
        let times: Vec<_> =
            (origin..=origin + plan.levels).map(|step| plan.clock.at(step)).collect();
        let (mut levels, first) = (Vec::new(), self.history.newest().to_vec());
        // These steps may be many. Ranks need not take the same, so only a lone one can listen.
        let (is_alone, window) = (self.ranks.size() == 1, origin + 1..origin + 1 + plan.levels);
        let progress =
            Progress { steps: origin, window, iteration: 1, residual: 0.0, time: times[0] };
        let mut goes_on = || !is_alone || audience.progress(&progress).is_ok();
        let solved = self.solve_finely(&first, &times, &mut goes_on, &mut levels);
        let found = self.ranks.min((levels.len() / width) as f64) as usize;
        self.history.u.append(&levels[..found * width]);
        self.history.accept(found);
        run.outcome.levels = found;
        run.sums = self.gauge.sizes().iter().map(|size| size * self.fine_accuracy()).collect();
        solved
    }

    /// Well below the error of the equal steps, unless that is near round-off.
    fn fine_accuracy(&self) -> f64 {
        (0.1 * (self.time.steps() as f64).powi(-4)).clamp(1e-10, 1e-6)
    }

    /// Appends to `levels` the solution at all but the first of `times`, where it is `first`. Collective.
    fn solve_finely(
        &mut self,
        first: &[f64],
        times: &[f64],
        goes_on: &mut dyn FnMut() -> bool,
        levels: &mut Vec<f64>,
    ) -> Result<(), Error> {
        let time = Time::span(times[0]..times[times.len() - 1]).accuracy(self.fine_accuracy());
        let mut fine = Engine::aside(self.system.clone(), time);
        fine.gauge.inherit(&self.gauge);
        fine.implicit.bdf = self.implicit.bdf.take();
        fine.controller.go_implicit();
        fine.match_family();
        fine.history.space.forward(first, &mut fine.history.u);
        let solved = times[1..].iter().try_for_each(|&t| {
            while fine.history.time() < t {
                fine.advance(&mut ())?;
                goes_on().then_some(()).ok_or(Error::Cancelled { time: times[0] })?;
            }
            levels.extend(fine.values_at(t)?);
            Ok(())
        });
        self.gauge.inherit(&fine.gauge);
        (self.implicit.bdf, self.implicit.level) = (fine.implicit.bdf, None);
        let advice = "Take more steps, or give an accuracy in their place; if the failure stays, check for a singularity there";
        self.ranks.agree(solved.map_err(|error| match error {
            Error::Failed { time, cause: cause @ Cause::StepCollapse(_), place, .. } => {
                Error::Failed { time, cause, place, advice }
            }
            other => other,
        }))
    }

    /// `out` ← u at `time`, within the implicit step that ends at `level`. Collective.
    pub(super) fn implicit_state_at(
        &mut self,
        time: f64,
        level: usize,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let (recent, clock) = (self.history.at(level), self.history.clock);
        if self.last.is_covered {
            let (first, mut state) = (recent.level(1).to_vec(), Vec::new());
            self.solve_finely(&first, &[clock.at(level - 1), time], &mut || true, &mut state)?;
            out.copy_from_slice(&state);
        } else {
            let nodes = recent.nodes().min(self.last.order + 1);
            recent.combine(&recent.weights(nodes, (time - clock.at(level)) / clock.step), out);
        }
        Ok(())
    }
}
