//! Looks at some levels of a window, for their local errors and their pace.

use super::carried_error::Sample;
use super::engine::Engine;
use crate::Scheme;
use crate::operator::Levels;
use crate::parallel::axpy;
use crate::scheme::{Gauge, HEADROOM, Model, Operands, Recent};
use crate::window::{ErrorTest, Outcome, Slab, local_error};

/// Equal steps are sampled at least this far apart after the start, which keeps the cost to a few
/// percent. A nonlinear problem may do anything at any time, so its gaps at most double.
const GAP: usize = 16;

/// A linear problem is sampled about this often, on the modal back end and on the others.
const LINEAR_SAMPLES: [usize; 2] = [64, 16];

/// Where N may lie dormant, a peak of a field between two levels may stand out by this share of the
/// field. One that is still rising to its first peak, like a power of the time, may by the second.
const HIDDEN_PEAK: [f64; 2] = [3e-3, 3e-2];

/// A field that has fallen is held against no less than this share of its size.
const FALLEN: f64 = 1e-2;

impl<'a> Engine<'a> {
    /// How far u departs from its chord within the last step, as a multiple of what is allowed.
    pub(super) fn bend(&self) -> Option<f64> {
        let recent = Some(self.history.recent()).filter(|recent| recent.nodes() >= 3)?;
        let departures = self.system.space.with_scratch(self.system.space.width(), |departure| {
            recent.combine(&recent.last_term(3, -0.5), departure);
            self.gauge.moduli_of_own(&self.system, departure)
        });
        let of_field = |(field, departure): (usize, f64)| {
            let share = self.gauge.latest(field).1;
            let size = self.gauge.size(field);
            (departure - self.gauge.noise[field])
                / (HIDDEN_PEAK[usize::from(share == 1.0)]
                    * size
                    * (HEADROOM * share).clamp(FALLEN, 1.0))
        };
        Some(departures.into_iter().enumerate().map(of_field).fold(0.0, f64::max))
    }

    /// Samples the equal steps up to level `last`, which lie in `slab` or else in the history.
    /// Levels that Newton's method found are all covered, since it may jump to another root.
    pub(super) fn sample_equal_steps(
        &mut self,
        model: &Model<'a>,
        slab: Option<&Slab>,
        last: usize,
        used_newton: bool,
    ) -> Vec<Sample> {
        let (order, total) = (model.scheme.order(), self.time.steps());
        let is_etd = matches!(model.scheme, Scheme::Etd(_)) || !model.is_forced();
        let is_exact_etd = is_etd && self.solver.approximant().is_none();
        let is_steady =
            !model.is_forced() || model.terms.has_steady_source() && !model.terms.is_nonlinear();
        if is_exact_etd && is_steady || self.time.target().is_some() {
            return Vec::new();
        }
        let Ok(etd) =
            self.models.get(Scheme::Etd(order).effective(model.is_forced()), model.step, None)
        else {
            return Vec::new();
        };
        let widest = match (used_newton, model.terms.is_nonlinear()) {
            (true, _) => order,
            (_, true) => (total / 32).clamp(GAP, 2 * GAP),
            _ => GAP.max(total / LINEAR_SAMPLES[usize::from(!model.space.is_modal())]),
        };
        let (mut samples, mut previous) = (Vec::new(), self.carried.step);
        while previous < total {
            // The gaps double from the start, where the solution changes fastest.
            let step =
                (previous + previous.min(widest).max(order)).min(total).max(self.last.origin + 1);
            if step > last {
                break;
            }
            let measure = |recent: Recent| {
                let mut sample = sample(&etd, recent, &self.gauge, step, step - previous);
                if !is_exact_etd {
                    axpy(1.0, &departure(&etd, recent, &self.gauge), &mut sample.errors);
                }
                sample
            };
            samples.push(match slab {
                Some(slab) => {
                    measure(slab.history(&self.history, step - self.last.origin).recent())
                }
                None => measure(self.history.at(step)),
            });
            previous = step;
        }
        samples
    }

    /// Keeps the levels of a window up to the last sample before one that fails `test`. Collective.
    pub(super) fn test_window(
        &mut self,
        model: &Model,
        slab: &Slab,
        test: ErrorTest,
        outcome: &mut Outcome,
    ) -> Vec<Sample> {
        // A flaw in one level of N shows in the differences at the next `order` levels.
        let (gap, mut samples) = (model.scheme.order().div_ceil(2), Vec::new());
        outcome.levels = if model.is_forced() { 0 } else { slab.levels };
        let start = || (self.history.time(), self.history.values());
        let mut before = (!model.bands.is_empty()).then(start);
        while outcome.levels < slab.levels {
            let levels = slab.levels.min(outcome.levels + gap);
            let history = slab.history(&self.history, levels);
            let sample =
                sample(model, history.recent(), &self.gauge, history.step, levels - outcome.levels);
            let mut error = test.measure(&mut self.gauge, &sample.errors, &sample.moduli);
            for back in (0..sample.steps).rev() {
                let Some(before) = &mut before else { break };
                let t = history.clock.at(history.step - back);
                let after = (t, model.space.physical(history.recent().level(back)));
                let levels = [&*before, &after].map(|(t, u)| (*t, &u[..]));
                error = error.max(test.leap(
                    model,
                    &self.gauge,
                    (model.scheme.order(), &sample.errors),
                    levels,
                ));
                *before = after;
            }
            let error = self.ranks.max(error);
            if error > test.limit {
                outcome.errors.excess = Some(error);
                break;
            }
            self.gauge.observe_moduli(&sample.moduli);
            if 2 * levels > slab.levels {
                outcome.errors.current = outcome.errors.current.max(error);
            }
            outcome.levels = levels;
            samples.push(sample);
        }
        samples
    }

    /// Carries the errors of the last `levels` steps, which the predictor has added up in `sums`.
    pub(super) fn carry_run(&mut self, model: &Model, levels: usize, sums: &[f64]) {
        let (recent, step) = (self.history.recent(), self.history.step);
        let sample = Sample {
            step,
            steps: levels,
            errors: sums.iter().map(|sum| sum / levels as f64).collect(),
            moduli: Vec::new(),
            changes: changes(model, recent, &self.gauge),
        };
        self.carry(model, vec![sample]);
    }

    pub(super) fn carry(&mut self, model: &Model, samples: Vec<Sample>) {
        let growth = (!model.terms.is_nonlinear()).then(|| model.growth());
        for sample in samples {
            self.gauge.observe_moduli(&sample.moduli);
            self.carried.add(&sample, model.step, growth, &self.gauge);
        }
    }
}

/// The newest level of `recent`, which is level `step` and stands for `steps` steps.
fn sample(model: &Model, recent: Recent, gauge: &Gauge, step: usize, steps: usize) -> Sample {
    Sample {
        step,
        steps,
        errors: local_error(model, recent, gauge),
        moduli: gauge.moduli_of_own(model, recent.level(0)),
        changes: changes(model, recent, gauge),
    }
}

/// Each field's change in the last step. That of a linear problem tells nothing of its errors.
fn changes(model: &Model, recent: Recent, gauge: &Gauge) -> Vec<f64> {
    if !model.terms.is_nonlinear() {
        return Vec::new();
    }
    model.space.with_scratch(model.space.width(), |change| {
        recent.combine(&[1.0, -1.0], change);
        gauge.moduli_of_own(model, change)
    })
}

/// How far each field's last step departs from that of `etd`, whose own error is known.
fn departure(etd: &Model, recent: Recent, gauge: &Gauge) -> Vec<f64> {
    let width = etd.space.width();
    let (past_forcing, forcing) =
        recent.forcing.split_at(recent.forcing.len().saturating_sub(width));
    let operands = Operands {
        current: Levels::new(&[], recent.level(0), width),
        past: Levels::new(recent.level(1), &[], width),
        forcing: Levels::new(past_forcing, forcing, width),
        ..Operands::default()
    };
    etd.space.with_scratch(width, |residual| match etd.coefficients.apply(operands, 1, residual) {
        Ok(()) => gauge.moduli_of_own(etd, residual),
        Err(_) => vec![f64::INFINITY; gauge.fields()],
    })
}
