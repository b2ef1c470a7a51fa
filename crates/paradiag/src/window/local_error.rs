//! The error of one ETD step, from the gap between the quadratures of two orders.

use super::LocalErrors;
use crate::parallel::axpy;
use crate::scheme::noise::{noise, shake, shake_tails};
use crate::scheme::{Gauge, History, MAX_ORDER, Model, Recent};

/// Lends Δt·w₀(Z)·∇^`order` N at the newest level of `recent`, unless that is zero. Gives `None` if
/// the levels are too few.
fn with_difference<R: Default>(
    model: &Model,
    recent: Recent,
    order: usize,
    work: impl FnOnce(&[f64]) -> R,
) -> Option<R> {
    let width = model.space.width();
    model.space.with_scratch(2 * width, |scratch| {
        let (difference, image) = scratch.split_at_mut(width);
        recent.forcing_difference(order, difference).then_some(())?;
        if difference.iter().all(|&x| x == 0.0) {
            return Some(R::default());
        }
        model.coefficients.implicit_part(&[], difference, image).ok()?;
        Some(work(image))
    })
}

/// Each field's error in the step to the newest level of `recent`.
pub(crate) fn local_error(model: &Model, recent: Recent, gauge: &Gauge) -> Vec<f64> {
    let order = model.scheme.order();
    let moduli = |image: &[f64]| gauge.moduli_of_own(model, image);
    let mut errors = with_difference(model, recent, order, moduli).unwrap_or_default();
    errors.resize(gauge.fields(), 0.0);
    gauge.discount_noise(&mut errors);
    errors.iter().map(|error| model.scheme.error_constant(order) * error).collect()
}

/// Enters the errors that the neighbouring orders would have made in the last step.
pub(crate) fn neighbouring_errors(
    model: &Model,
    recent: Recent,
    gauge: &Gauge,
    errors: &mut LocalErrors,
) {
    let order = model.scheme.order();
    let size = |order: usize| {
        (1..=MAX_ORDER).contains(&order).then_some(())?;
        let norm = with_difference(model, recent, order, |image| gauge.rough_norm(model, image))?;
        Some(model.scheme.error_constant(order) * norm)
    };
    let own = size(order).filter(|&own| own > 0.0);
    let scaled = |order| Some(errors.current * size(order)? / own.unwrap_or(f64::INFINITY));
    (errors.lower, errors.higher) = (scaled(order - 1), scaled(order + 1));
}

/// Measures what round-off in the newest level puts into a correction, by way of N. A field that
/// consists of nothing else could pass no test that is relative to its size.
pub(crate) fn measure_noise(model: &Model, history: &History, gauge: &mut Gauge) {
    let (space, t) = (&model.space, history.clock.sampled_at(history.step));
    let (u, mut still) = (history.values(), vec![0.0; space.width()]);
    model.forcing(t, Some(&u), &mut still);
    let (mut shaken, mut tails, mut factor) = (u.clone(), u, None);
    for reals in model.fields.iter().map(|field| model.reals_of(field)) {
        shake(&mut shaken[reals.clone()]);
        // A transform leaves nothing but round-off where a field has not arrived.
        let mut parts = space.parts.iter().filter(|part| part.values.contains(&reals.start));
        if !parts.any(|part| part.keeps_small_values()) {
            factor = shake_tails(&mut tails[reals]).or(factor);
        }
    }
    let (mut change, mut image) = (still.clone(), still.clone());
    for (u, factor) in [(shaken, 1.0)].into_iter().chain(factor.map(|factor| (tails, factor))) {
        model.forcing(t, Some(&u), &mut change);
        axpy(-1.0, &still, &mut change);
        if model.coefficients.implicit_part(&[], &change, &mut image).is_ok() {
            for (field, response) in gauge.moduli_of_own(model, &image).into_iter().enumerate() {
                gauge.noise[field] =
                    gauge.noise[field].max(noise(model.scheme.order(), factor * response));
            }
        }
    }
}
