//! Warns where a BDF scheme loses accuracy at a boundary.
//!
//! The integrating factor applies exp(ΔtL) to the forcing, which is smooth in time only if the
//! forcing meets L's boundary conditions. ETD schemes integrate that product exactly.

use ndarray::{ArrayViewD, Axis, Zip};
use nonlinear::Level;
use spatial::{Boundary, Grid, Side};

use super::data::FieldData;
use super::workspace::with_workspace;
use crate::{Problem, Scalar, Scheme, Time};

/// Boundary values are looked at on up to this many levels.
const BOUNDARY_SAMPLES: usize = 1000;

/// The forcing is looked at after these fractions of the span, which no common period divides.
const FORCING_SAMPLES: [f64; 4] = [0.0, 0.2361, 0.618, 1.0];

pub(super) fn warnings<T: Scalar>(
    fields: &[FieldData<T>],
    problem: &Problem<T>,
    scheme: Scheme,
    time: Time,
) -> Vec<String> {
    let Scheme::Bdf(order) = scheme else { return Vec::new() };
    let may_lose_order = order > 1 && (problem.has_source() || !problem.is_linear());
    let forcings: Vec<_> = if may_lose_order {
        FORCING_SAMPLES.iter().map(|fraction| forcing(problem, fraction, time)).collect()
    } else {
        Vec::new()
    };
    let warn = |field: &FieldData<T>| {
        let name = &field.name;
        if let Some(side) = side_with_values(field, time) {
            return Some(format!(
                "{scheme} is inaccurate near {side}, where the boundary value of `{name}` is not \
                 zero, unless the step is far below h²; etd{order} has no such limit"
            ));
        }
        let side =
            forcings.iter().find_map(|f| forced_side(&field.grid, &f[field.range.clone()]))?;
        Some(format!(
            "{scheme} falls to first order, because the source or nonlinear term of `{name}` does not \
             vanish on the Dirichlet side {side}; etd{order} keeps its order"
        ))
    };
    fields.iter().filter_map(warn).collect()
}

fn side_with_values<T: Scalar>(field: &FieldData<T>, time: Time) -> Option<Side> {
    if !field.has_boundary_values() {
        return None;
    }
    let mut steps = (0..=time.steps()).step_by(1 + time.steps() / BOUNDARY_SAMPLES);
    with_workspace(field.grid.boundary_len(), |values, _| {
        steps.find_map(|step| {
            field.boundary_values(time.at(step), values);
            let is_given =
                |&side: &Side| !values[field.grid.side_range(side)].iter().all(T::is_zero);
            Side::ALL.into_iter().find(is_given)
        })
    })
}

/// The source plus the nonlinear term of the initial values, after a fraction of the span.
fn forcing<T: Scalar>(problem: &Problem<T>, fraction: &f64, time: Time) -> Vec<T> {
    let t = time.at((fraction * time.steps() as f64) as usize);
    let mut sum = vec![T::zero(); problem.unknowns()];
    if let Some(source) = &problem.source {
        source(t, &mut sum);
    }
    if let Some(term) = &problem.nonlinear {
        let (mut values, mut coefficients) =
            (sum.clone(), vec![T::zero(); term.coefficient_count()]);
        term.coefficients(t, &mut coefficients);
        term.eval(Level::new(t, &coefficients), &problem.initial.concat(), &mut values);
        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
    }
    sum
}

/// A Dirichlet side on which the forcing, extrapolated from the unknowns, is clearly not zero.
fn forced_side<T: Scalar>(grid: &Grid, forcing: &[T]) -> Option<Side> {
    let negligible = 1e-3 * forcing.iter().map(|value| value.abs()).fold(0.0, f64::max);
    let mut nodes = vec![T::zero(); grid.nodes()];
    grid.extend(forcing, None, &mut nodes).ok()?;
    let nodes = ArrayViewD::from_shape(grid.shape(), &nodes).ok()?;
    let is_forced = |&side: &Side| {
        let last = nodes.len_of(Axis(side.axis())) - 1;
        let layer = |depth: usize| {
            nodes.index_axis(Axis(side.axis()), [depth, last - depth][side as usize % 2])
        };
        last > 3
            && Zip::from(layer(1)).and(layer(2)).and(layer(3)).any(|&first, &second, &third| {
                // The second difference is what separates the linear from the quadratic extrapolation.
                let uncertainty = first - second - second + third;
                let on_side = first + first - second + uncertainty;
                on_side.abs() > negligible.max(2.0 * uncertainty.abs())
            })
    };
    grid.sides().filter(|side| side.1 == Boundary::Dirichlet).map(|side| side.0).find(is_forced)
}
