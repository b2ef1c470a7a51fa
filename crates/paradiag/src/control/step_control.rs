//! The step and the order that keep the local error at its share of the accuracy.

use super::timetable::Timetable;
use super::{Survey, tiny_step};
use crate::archive::Archive;
use crate::scheme::{Clock, MAX_IMPLICIT_ORDER, MAX_ORDER};
use crate::window::{ErrorTest, LocalErrors, Outcome, Trouble};
use crate::{Scheme, Time};

/// The largest Δt·‖N′‖ to which each order grows. One correction is stable on the real axis up to
/// 1, 2, 1.7, 1.3, 0.95 and 0.7.
const STABLE: [f64; MAX_ORDER] = [0.6, 1.2, 1.3, 1.1, 0.85, 0.62];

/// The most by which each order lengthens its step at once. Resampling extrapolates that far back.
const GROWTH: [f64; MAX_ORDER] = [100.0, 10.0, 10.0, 4.0, 4.0, 3.0];

/// Implicit steps need no tables, and their factors serve for several rungs of this finer ladder.
const IMPLICIT_RUNGS: f64 = 6.0;

/// Data that cannot be inspected are sampled at least this often over the span.
const FEWEST_STEPS: f64 = 20.0;

/// Data may agree at two breaks and differ between them, as a half sine does. So the first step
/// after a break covers at most this share of the way to the next.
const FIRST_SHARE: f64 = 0.4;

/// Off the modes, the series for one long step of a wave would cost more than these many short ones.
const COUPLED_EXACT_STEPS: usize = 100;

/// Levels of fewer reals are worth longer runs between two decisions.
const LONG_LEVEL: usize = 8192;

/// One step of the ladder. It is irrational, so that no period of the data is a multiple of a step.
const ANCHOR: f64 = std::f64::consts::LN_2;

/// A run is given up if at its pace it would take more steps than this, or more steps times reals.
const MOST_STEPS: f64 = 1e9;
const MOST_WORK: f64 = 1e13;

/// Some equal steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stride {
    pub scheme: Scheme,
    pub clock: Clock,
    pub levels: usize,
    pub restart: bool,
    pub test: Option<ErrorTest>,
}

pub(super) struct StepControl {
    time: Time,
    accuracy: f64,
    pub timetable: Timetable,
    /// The order to rise to and keep, if one was given.
    given_order: Option<usize>,
    forced: bool,
    /// Whether any step is exact.
    exact: bool,
    /// Steps are taken from a ladder with this many rungs to an octave, so that tables are reused.
    rungs: f64,
    /// The steps to take if any is exact.
    exact_steps: usize,
    tiny_step: f64,
    width: usize,

    implicit: bool,
    order: usize,
    /// The step that the error allows, and the one last taken, which a landing may have shortened.
    step: f64,
    taken: f64,
    /// The longest step that the back end can serve.
    ceiling: f64,
    /// The steps since the step or the order changed.
    steady: usize,
    /// Whether the step has stopped growing by leaps.
    settled: bool,
    /// The failures since the last step that was kept.
    failures: usize,
    restart: bool,
    /// ‖N′‖, as far as L does not damp it.
    stiffness: f64,
    /// [`STABLE`], lowered where this problem has shown less. Advection does, above all at order 6.
    stable: [f64; MAX_ORDER],
    noisy: bool,
    plans: usize,
    /// The step at which the pace is next looked at, and the times of the last two looks.
    next_look: usize,
    looks: [f64; 2],
}

impl StepControl {
    pub fn new(time: Time, accuracy: f64, given: Option<Scheme>, survey: &Survey) -> Self {
        let span = time.end() - time.start();
        let implicit = survey.starts_implicit(given);
        let exact = survey.has_exact_steps(given);
        let mut control = Self {
            implicit,
            time,
            accuracy,
            timetable: Timetable::new(time, survey),
            given_order: given.map(Scheme::order),
            forced: survey.is_forced(),
            exact,
            rungs: if survey.modal { 3.0 } else { 1.0 },
            exact_steps: if survey.modal { 1 } else { COUPLED_EXACT_STEPS },
            tiny_step: tiny_step(span, survey.time_scale),
            width: survey.width,
            order: 1,
            step: span,
            taken: 0.0,
            ceiling: f64::INFINITY,
            steady: 0,
            settled: exact,
            failures: 0,
            restart: false,
            stiffness: 0.0,
            stable: STABLE,
            noisy: survey.has_unborn_field,
            plans: 0,
            next_look: ((1 << 26) / survey.width.max(1)).clamp(1 << 12, 1 << 17),
            looks: [time.start(); 2],
        };
        // A step of order 1 errs by about (Δt/τ)²/2.
        let first = match (survey.nonlinear, survey.has_unborn_field || survey.may_lie_dormant) {
            (true, true) => control.tiny_step,
            (true, false) => control.aim(0).sqrt() * survey.time_scale.min(span),
            (false, _) => span / 1000.0,
        };
        if !exact {
            control.step = control.rung(first.min(span / 1000.0).max(4.0 * shortest(time.start())));
        }
        control
    }

    /// The local error to aim at after `steps` steps. The errors add up, so later ones get less.
    pub fn aim(&self, steps: usize) -> f64 {
        (self.accuracy / (20.0 + 0.4 * steps as f64)).max(f64::EPSILON)
    }

    /// The highest rung that is not above `step`.
    fn rung(&self, step: f64) -> f64 {
        let rungs = if self.implicit { IMPLICIT_RUNGS } else { self.rungs };
        ANCHOR * (((step / ANCHOR).log2() * rungs + 1e-9).floor() / rungs).exp2()
    }

    /// The next steps from level `step` at time `now`, for windows of up to `window` levels.
    pub fn stride(&self, (step, now): (usize, f64), window: usize) -> Stride {
        // The orders can be compared once all their levels lie a true step apart.
        let hold = self.order + 1;
        let probes = self.restart && !self.exact;
        let levels = match (window, self.settled) {
            _ if probes => 1,
            (1, _) if self.exact => self.exact_steps,
            (1, _) => {
                if self.steady >= 2 * hold && self.width < LONG_LEVEL {
                    2 * hold
                } else {
                    hold
                }
            }
            (_, false) => window.min(hold),
            (usize::MAX, _) => (2 * self.steady).max(8),
            (_, true) => window,
        };
        let (span, stop) = (self.time.end() - self.time.start(), self.timetable.stop_after(now));
        let rest = stop - now;
        let probes = probes && rest > 16.0 * shortest(stop.abs().max(now.abs()));
        let longest = span / if self.exact { levels as f64 } else { FEWEST_STEPS };
        let longest = if probes { longest.min(FIRST_SHARE * rest) } else { longest };
        let allowed = self.timetable.longest_step(now, self.step.min(self.ceiling).min(longest));
        let mut length =
            if !self.exact || allowed < longest { self.rung(allowed) } else { allowed };

        // Land by equal steps, and leave no sliver.
        let needed = (rest / length * (1.0 - 1e-12)).ceil().max(1.0);
        let lands = needed <= levels as f64 + 2.0 && !probes;
        if lands {
            let fits =
                (needed * self.taken - rest).abs() <= shortest(stop.abs().max(now.abs())) / 2.0;
            length = if fits { self.taken } else { rest / needed };
        }
        let levels = match (lands, window) {
            (true, 1) => needed as usize,
            (true, _) => levels.min(needed as usize),
            (false, _) => levels,
        };
        let scheme = if self.implicit { Scheme::ImplicitBdf } else { Scheme::Etd }(self.order);
        Stride {
            scheme: scheme.effective(self.forced),
            clock: Clock {
                landing: lands.then(|| (step + needed as usize, stop)),
                smooth: self.timetable.smooth_around(now),
                ..Clock::new((step, now), length)
            },
            levels: self.timetable.fitting_levels(now, length, levels),
            restart: self.restart,
            test: Some(ErrorTest {
                limit: ErrorTest::MARGIN * self.aim(step),
                excuses_newborn: length <= self.tiny_step.max(64.0 * shortest(now)),
                measures_noise: self.noisy || self.failures > 0 || self.plans % 64 == 63,
                contraction: self.stiffness * scheme.implicit_weight() * length,
            }),
        }
    }

    /// Learns from steps of `length`, which reached level `step` at time `now`.
    pub fn review(
        &mut self,
        length: f64,
        (step, now): (usize, f64),
        Outcome { levels, trouble, errors, .. }: Outcome,
    ) -> Result<(), Trouble> {
        self.steady = if length == self.taken { self.steady + levels } else { levels };
        (self.taken, self.noisy, self.plans) = (length, errors.noisy, self.plans + 1);
        self.timetable.pass(now);
        if levels > 0 {
            (self.failures, self.restart) = (0, false);
        }
        if let Some(contraction) = errors.contraction {
            let weight = Scheme::Etd(self.order).implicit_weight();
            // A correction shows the stiffest direction only when that is about to grow.
            self.stiffness = (contraction / (weight * length)).max(0.5 * self.stiffness);
        }
        let is_unstable = levels > 0 && self.learn_stability(length, self.aim(step), &errors);
        if trouble.is_some() || errors.excess.is_some() {
            self.shorten(length, errors.excess.map(|error| error / self.aim(step)));
            if matches!(trouble, Some(Trouble::Fault(_))) {
                self.ceiling = self.step;
            }
            if self.step < shortest(now).max(1e-30 * self.tiny_step) {
                return Err(trouble.unwrap_or(Trouble::Collapse(length)));
            }
        } else if self.timetable.is_break(now) {
            (self.order, self.restart, self.steady) = (1, true, 0);
            self.settled = self.exact;
        } else if !is_unstable
            && !self.exact
            && (self.steady > self.order || errors.current > self.aim(step))
        {
            self.adapt(length, self.aim(step), errors);
        }
        self.watch_pace(step, now)
    }

    /// ‖N′‖, as far as the exponential steps have shown it.
    pub fn stiffness(&self) -> f64 {
        self.stiffness
    }

    /// Implicit steps go on from the last levels. Exponential ones need N at them, so they start afresh.
    pub fn change_family(&mut self, implicit: bool) {
        (self.implicit, self.stiffness, self.ceiling) = (implicit, 0.0, f64::INFINITY);
        (self.steady, self.settled, self.failures) = (0, false, 0);
        (self.order, self.restart) =
            if implicit { (self.order.min(3), self.restart) } else { (1, true) };
    }

    /// Starts implicit steps at time `now`, where the exponential ones may have collapsed.
    pub fn start_implicit(&mut self, now: f64) {
        self.change_family(true);
        (self.order, self.restart) = (1, true);
        self.step = self.step.max(self.tiny_step).max(64.0 * shortest(now));
    }

    /// After a step that failed, by an `excess` over the aim if that is known.
    fn shorten(&mut self, length: f64, excess: Option<f64>) {
        self.failures += 1;
        let least = if self.order == 1 { 0.01 } else { 0.2 };
        let factor = excess.map_or(0.25, |excess| excess.powf(-1.0 / (self.order + 1) as f64));
        (self.step, self.steady) = (self.rung(length * factor.clamp(least, 0.9)), 0);
        // If shortening does not help, the polynomial through the history is at fault.
        match self.failures {
            2 => self.order = (self.order - 1).max(1),
            3.. => (self.order, self.restart, self.settled) = (1, true, self.exact),
            _ => {}
        }
    }

    /// Lowers the order, and remembers the limit, if the steps have begun to oscillate. The
    /// differences of N then grow with their order, where those of a smooth solution shrink.
    fn learn_stability(&mut self, length: f64, aim: f64, errors: &LocalErrors) -> bool {
        self.stable.iter_mut().zip(STABLE).for_each(|(own, most)| *own = most.min(1.01 * *own));
        let reach = self.stiffness * length;
        let is_unstable = self.given_order.is_none()
            && self.order > 2
            && reach > 0.3 * STABLE[self.order - 1]
            && errors.current > 0.1 * aim
            && errors.lower.is_some_and(|lower| lower < errors.current);
        if is_unstable {
            self.stable[self.order - 1] = self.stable[self.order - 1].min(0.75 * reach);
            (self.order, self.steady) = (self.order - 1, 0);
        }
        is_unstable
    }

    /// Takes the order that allows the longest step.
    fn adapt(&mut self, length: f64, aim: f64, errors: LocalErrors) {
        let growth = |order: usize, error: f64| {
            let by_error = (aim / error).powf(1.0 / (order + 1) as f64);
            let by_stability = self.stable[order - 1] / (self.stiffness * length);
            // The error will tell if the present step is unstable.
            let by_stability =
                if order > self.order { by_stability } else { by_stability.max(1.0) };
            by_error.min(by_stability)
        };
        let (own, may_change) = (self.order, self.steady > self.order);
        let mut best = (own, growth(own, errors.current));
        if let Some(given) = self.given_order {
            best.0 = given.min(own + usize::from(may_change));
        } else if may_change {
            for (order, error, margin) in
                [(own - 1, errors.lower, 1.1), (own + 1, errors.higher, 1.0)]
            {
                match error.map(|error| growth(order, error)) {
                    Some(factor) if factor > margin * best.1 => best = (order, factor),
                    _ => {}
                }
            }
        }
        let by_bend = errors.bend.map_or(f64::INFINITY, |bend| bend.sqrt().recip());
        let factor = best.1.min(by_bend).clamp(0.2, GROWTH[best.0 - 1]);
        let is_near = (0.92..=1.0).contains(&factor);
        self.step = self.rung(if is_near { length } else { length * factor });
        self.settled = self.step < 3.0 * length && (self.settled || best.0 <= own);
        if best.0 != own {
            (self.order, self.steady) = (best.0, 0);
        }
    }

    /// Gives up if the pace is hopeless, and has not picked up since the steps were half as many.
    fn watch_pace(&mut self, step: usize, now: f64) -> Result<(), Trouble> {
        if step < self.next_look / 4 {
            self.looks = [now; 2];
        } else if step < self.next_look / 2 {
            self.looks[1] = now;
        } else if step >= self.next_look {
            let [earlier, later] = [self.looks[1] - self.looks[0], now - self.looks[1]];
            let to_come = (self.time.end() - now) / later * (step / 2) as f64;
            if to_come > MOST_STEPS.min(MOST_WORK / self.width as f64) && later < 3.0 * earlier {
                return Err(Trouble::TooManySteps(to_come));
            }
            (self.next_look, self.looks) = (2 * step, [self.looks[1], now]);
        }
        Ok(())
    }

    pub fn archive(&mut self, archive: &mut Archive, implicit: bool) {
        archive.flag("steps.implicit", &mut self.implicit);
        archive.count("steps.order", &mut self.order);
        archive.real("steps.step", &mut self.step);
        archive.real("steps.taken", &mut self.taken);
        archive.real("steps.ceiling", &mut self.ceiling);
        archive.count("steps.steady", &mut self.steady);
        archive.flag("steps.settled", &mut self.settled);
        archive.count("steps.failures", &mut self.failures);
        archive.flag("steps.restart", &mut self.restart);
        archive.real("steps.stiffness", &mut self.stiffness);
        for (order, stable) in (1..).zip(&mut self.stable) {
            archive.real(&format!("steps.stable.{order}"), stable);
        }
        archive.flag("steps.noisy", &mut self.noisy);
        archive.count("steps.plans", &mut self.plans);
        archive.count("steps.next_look", &mut self.next_look);
        archive.real("steps.earlier_look", &mut self.looks[0]);
        archive.real("steps.later_look", &mut self.looks[1]);
        let highest = if implicit { MAX_IMPLICIT_ORDER } else { MAX_ORDER };
        self.order = self.order.clamp(1, self.given_order.unwrap_or(highest));
        if self.implicit != implicit {
            self.change_family(implicit);
        }
    }

    /// Goes on at `now`, where the span of the stored run may have ended on a break.
    pub fn resume_at(&mut self, now: f64) {
        if self.timetable.is_break(now) {
            (self.order, self.restart) = (1, true);
        }
        if self.exact {
            self.step = self.time.end() - self.time.start();
        }
    }
}

/// The shortest step that the time `now` can resolve.
fn shortest(now: f64) -> f64 {
    16.0 * f64::EPSILON * now.abs()
}
