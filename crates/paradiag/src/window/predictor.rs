//! The window of one step when steps adapt: predict, evaluate, correct, evaluate.
//!
//! The ETD formula with N_n extrapolated predicts uᵖ. With N_n = N(uᵖ) it gives u = uᵖ + c, where
//! c = Δt·w₀(Z)·∇ˢN. So the correction is also the measure of the local error.

use std::ops::Range;

use super::{ErrorTest, Outcome, Trouble};
use crate::operator::Levels;
use crate::parallel::{all_finite, first_reals, mix, over_rows};
use crate::scheme::{Gauge, History, Model, Operands, evenly_spaced};

/// The errors of this many last steps stand for the run, since one alone may pass through zero.
const RECENT_STEPS: usize = 3;

/// The reals of a level that one task takes.
const STRIP: usize = 4096;

#[derive(Default)]
pub(crate) struct PredictorCorrector {
    scratch: Vec<f64>,
    pub evaluations: usize,
}

/// The vectors of one step.
struct Room<'r> {
    /// The extrapolated forcing, and then what the evaluated one differs by.
    gap: &'r mut [f64],
    predicted: &'r mut [f64],
    /// uᵖ and u in physical space.
    physical: [&'r mut [f64]; 2],
    values: &'r mut [f64],
    data: &'r mut [f64],
    /// Each field's error, and its largest modulus.
    errors: &'r mut [f64],
    moduli: &'r mut [f64],
}

impl<'r> Room<'r> {
    fn new(scratch: &'r mut Vec<f64>, model: &Model) -> Self {
        let (width, reals, fields) = (model.space.width(), model.space.reals(), model.fields.len());
        let lengths = [width, width, reals, reals, reals, model.data_reals(), fields, fields];
        let padded = lengths.map(|length| length.next_multiple_of(8));
        let mut rest = first_reals(scratch, padded.iter().sum());
        let [gap, predicted, before, after, values, data, errors, moduli] =
            std::array::from_fn(|k| {
                &mut rest.split_off_mut(..padded[k]).unwrap_or_default()[..lengths[k]]
            });
        Self { gap, predicted, physical: [before, after], values, data, errors, moduli }
    }
}

impl PredictorCorrector {
    /// Moves `history` on by `levels` steps, or up to the first that fails `test`. Each field's
    /// local errors are added to `sums`.
    pub fn advance(
        &mut self,
        model: &Model,
        (levels, test): (usize, ErrorTest),
        history: &mut History,
        gauge: &mut Gauge,
        sums: &mut [f64],
    ) -> Outcome {
        let (order, width) = (model.scheme.order(), model.space.width());
        let room = &mut Room::new(&mut self.scratch, model);
        let weights = &evenly_spaced(order, 1.0)[..order];
        // A second correction is not made. The test counts it as error, but it seldom adds up.
        let constant = model.scheme.error_constant(order) + test.contraction.min(1.0);
        let lasting = model.scheme.error_constant(order) / constant;

        history.reserve(levels);
        let (mut outcome, mut recent) = (Outcome::default(), [0.0; RECENT_STEPS]);
        let watches = model.terms.is_nonlinear() && !model.bands.is_empty();
        let mut before = watches.then(|| history.values());
        while outcome.levels < levels {
            let t = history.clock.sampled_at(history.step + 1);
            let verdict = correct(model, t, weights, history, room).and_then(|()| {
                measure(model, history, gauge, room)?;
                gauge.discount_noise(room.errors);
                room.errors.iter_mut().for_each(|error| *error *= constant);
                let mut error = test.measure(gauge, room.errors, room.moduli);
                if let Some(before) = &mut before {
                    let after = &*room.physical[1];
                    let levels = [(history.time(), &before[..]), (t, after)];
                    error = error.max(test.leap(model, gauge, (order, room.errors), levels));
                    before.copy_from_slice(after);
                }
                if error <= test.limit && model.terms.is_nonlinear() {
                    // Round-off would pass for a contraction.
                    let measures = outcome.levels + 1 == levels && error > 10.0 * f64::EPSILON;
                    let contraction = evaluate_again(model, t, history, gauge, room, measures)?;
                    outcome.errors.contraction = contraction;
                }
                Ok(error)
            });
            self.evaluations += 1;
            match verdict {
                Ok(error) if error <= test.limit => {
                    self.evaluations += usize::from(model.terms.is_nonlinear());
                    recent[outcome.levels % RECENT_STEPS] = error;
                    sums.iter_mut()
                        .zip(&*room.errors)
                        .for_each(|(sum, error)| *sum += lasting * error);
                    gauge.observe_moduli(room.moduli);
                    history.accept(1);
                    outcome.levels += 1;
                    continue;
                }
                Ok(error) => outcome.errors.excess = Some(error),
                Err(trouble) => outcome.trouble = Some(trouble),
            }
            history.u.take_back(width);
            history.forcing.take_back(width);
            break;
        }
        outcome.errors.current = recent.into_iter().fold(0.0, f64::max);
        outcome
    }
}

/// Grows `history` by the corrected level.
fn correct(
    model: &Model,
    t: f64,
    weights: &[f64],
    history: &mut History,
    Room { gap, predicted, physical: [before, _], values, data, .. }: &mut Room,
) -> Result<(), Trouble> {
    let (space, coefficients, width) = (&model.space, &model.coefficients, model.space.width());
    let ((past, u), (past_forcing, forcing)) = (history.u.grow(width), history.forcing.grow(width));
    // Threads share modes by strips, and a strip of the history serves both sums while in cache.
    let strip = if space.is_modal() { STRIP } else { width };
    let earlier = Operands {
        past: Levels::new(past, &[], width),
        forcing: Levels::new(past_forcing, &[], width),
        ..Operands::default()
    };
    let predict = |reals: Range<usize>, [gap, predicted]: [&mut [f64]; 2]| {
        let levels = past_forcing.rchunks_exact(width).map(|level| &level[reals.clone()]);
        mix(weights.iter().copied().zip(levels), gap);
        coefficients.apply_to_strip(reals, earlier, gap, predicted)
    };
    over_rows(0..width, strip, [gap, predicted], &predict, Result::and)?;
    to_values(model, predicted, before);
    if model.terms.is_nonlinear() {
        model.sample_data(t, data);
        model.forcing_with(t, data, [before, predicted], values, forcing);
    } else {
        model.forcing(t, None, forcing);
    }
    let right_hand_side = Levels::new(&[], predicted, width);
    let correct = |reals: Range<usize>, [gap, u]: [&mut [f64]; 2]| {
        gap.iter_mut().zip(&forcing[reals.clone()]).for_each(|(gap, value)| *gap = value - *gap);
        coefficients.apply_to_strip(
            reals,
            Operands { right_hand_side, ..Operands::default() },
            gap,
            u,
        )
    };
    Ok(over_rows(0..width, strip, [gap, u], &correct, Result::and)?)
}

/// To physical space. A linear problem needs the values only for their sizes.
fn to_values(model: &Model, own: &[f64], values: &mut [f64]) {
    if model.terms.is_nonlinear() {
        model.space.inverse(own, values)
    } else {
        model.space.sketch(own, values)
    }
}

/// Leaves each field's largest correction in `room`, with the corrected level in physical space.
fn measure(
    model: &Model,
    history: &History,
    gauge: &Gauge,
    Room { gap, physical: [before, after], errors, moduli, .. }: &mut Room,
) -> Result<(), Trouble> {
    to_values(model, history.newest(), after);
    gauge.compare([before, after], errors, moduli);
    match errors.iter().all(|error| error.is_finite()) {
        true => Ok(()),
        false if !all_finite(gap) && before.iter().all(|u| u.abs() < 1e30) => Err(Trouble::Domain),
        false => Err(Trouble::Overflow),
    }
}

/// Evaluates the forcing at the corrected level. If it `measures`, it returns the contraction.
fn evaluate_again(
    model: &Model,
    t: f64,
    history: &mut History,
    gauge: &Gauge,
    Room { gap, predicted, physical: [_, after], values, data, .. }: &mut Room,
    measures: bool,
) -> Result<Option<f64>, Trouble> {
    let first = history.forcing.len() - gap.len();
    let forcing = &mut history.forcing[first..];
    if measures {
        gap.copy_from_slice(forcing);
    }
    model.forcing_with(
        t,
        data,
        [after, &history.u[history.u.len() - gap.len()..]],
        values,
        forcing,
    );
    if !all_finite(forcing) {
        return Err(Trouble::Domain);
    } else if !measures {
        return Ok(None);
    }
    gap.iter_mut().zip(&*forcing).for_each(|(gap, value)| *gap -= value);
    model.space.with_scratch(gap.len(), |correction| {
        mix([(1.0, history.newest()), (-1.0, &**predicted)].into_iter(), correction);
        let first = gauge.rough_norm(model, correction);
        model.coefficients.implicit_part(&[], gap, correction)?;
        Ok(Some(gauge.rough_norm(model, correction) / first).filter(|ratio| ratio.is_finite()))
    })
}
