//! From a problem and its settings to a semidiscrete system, and to what the controller must know.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::front::Front;
use crate::control::{Survey, tiny_step};
use crate::operator::{Levels, Space, Workload};
use crate::output::Schedule;
use crate::parallel::{Ranks, axpy, largest, largest_gap};
use crate::problem::Demand;
use crate::scalar::reals_per;
use crate::scheme::{Gauge, History, MAX_ORDER, Model, Models, Operands, Semidiscrete, request};
use crate::stiff::spectral_radius;
use crate::{
    Checkpoint, Error, Exponential, Method, Problem, Scalar, Scheme, Solver, Time, Window, memory,
    require_memory,
};

/// The back end of steps that adapt is chosen for this many equal ones.
const TYPICAL_STEPS: f64 = 64.0;

/// A matrix with more entries in a row than this is not that of a difference stencil.
const WIDEST_STENCIL: usize = 30;

/// A front fares worse from the round-off of taking slow modes out than from this much drift.
const FRONT_DRIFT: f64 = 1e-5;

/// Fields are unequal if their sizes differ by more than this factor.
pub(super) const UNEQUAL: f64 = 1e6;

/// Checks everything, and chooses the back ends. Also finds where round-off may threaten a front.
/// Without a `demand`, the back ends must serve all vectors, and not only one trajectory.
pub(super) fn discretise<'p, T: Scalar>(
    solver: &Solver,
    problem: &'p Problem<T>,
    time: Time,
    demand: Option<Demand>,
) -> Result<(Arc<Semidiscrete<'p>>, Option<Front>), Error> {
    validate(solver, problem, time)?;
    let forced = problem.has_source() || !problem.is_linear();
    let typical = match time.target() {
        None => {
            request(equal_step_scheme(solver, forced), time.step(), forced, solver.approximant())
        }
        Some(_) => request(Scheme::Etd(MAX_ORDER), time.step() / TYPICAL_STEPS, forced, None),
    };
    let workload = Workload {
        span: time.end() - time.start(),
        steps: time.target().is_none().then(|| time.steps()),
        // Implicit steps, like N, would leave a basis that was made for the linear trajectory.
        is_nonlinear: !problem.is_linear() || solver.scheme.is_some_and(Scheme::is_implicit),
        may_be_implicit: time.target().is_some()
            && (!problem.is_linear() || problem.has_source() && !problem.has_steady_source)
            && matches!(
                (solver.scheme, solver.method, solver.window),
                (None, Method::Auto | Method::Sequential, Window::Auto)
            ),
        has_large_alpha: solver.has_large_alpha(),
        tolerance: time.target().map_or(solver.equal_step_tolerance(), |accuracy| 0.1 * accuracy),
    };
    let build = |exponential, workload| {
        let (space, projected_source) =
            problem.space(exponential, (typical, workload), demand.as_ref())?;
        Result::<_, Error>::Ok(Semidiscrete {
            space: space.into(),
            projected_source,
            terms: problem,
            initial: problem
                .initial
                .iter()
                .flat_map(|values| cast_slice(values))
                .copied()
                .collect(),
            fields: &problem.fields,
            breaks: &problem.breaks,
            step_limits: &problem.step_limits,
            bands: &problem.bands,
            edges: &problem.edges,
            may_lie_dormant: !problem.is_linear()
                && (problem.is_maybe_dormant
                    || problem.bands.iter().any(|band| !band.is_barrier())),
        })
    };
    let system = build(solver.exponential, workload)?;
    let front = Front::find(&system, time);
    // Sparse solves keep small values to their own precision, where a transform spreads round-off.
    let are_stencils = || {
        problem.operators.iter().all(|operator| {
            operator.matrix().is_ok_and(|k| k.nonzeros() <= WIDEST_STENCIL * operator.unknowns())
        })
    };
    // The tail that pulls a front is below any error test, and only exponential steps get it right.
    if front.as_ref().is_some_and(|front| {
        front.is_foreseen && (front.is_seeded(&system) || system.space.prefers_implicit_steps())
    }) && matches!(solver.exponential, Exponential::Auto | Exponential::Sparse)
        && are_stencils()
        && let Ok(sparse) =
            build(Exponential::Sparse, Workload { tolerance: FRONT_DRIFT, ..workload })
    {
        return Ok((sparse.into(), front));
    }
    Ok((system.into(), front))
}

/// When the solution must be accurate. Without a `schedule`, the caller may ask for any time.
pub(super) fn demand(time: Time, schedule: Option<&Schedule>) -> Demand {
    let times = schedule.filter(|schedule| !matches!(schedule, Schedule::Stride(..usize::MAX)));
    Demand {
        span: time.start()..time.end(),
        steps: time.target().is_none().then(|| time.steps()),
        times: times.map(|schedule| (0..).map_while(|index| schedule.time(index)).collect()),
    }
}

/// Whether `space` holds the levels of `checkpoint`. A Krylov space is built for the problem from its
/// start, so it does unless the problem has changed, or the levels follow closely on a jump.
pub(super) fn holds(space: &Space, checkpoint: &Checkpoint, time: Time) -> bool {
    let levels = space.projection().and(checkpoint.entries.get("history.u"));
    let allowed = time.target().unwrap_or(1e-9);
    levels.into_iter().flat_map(|levels| levels.chunks_exact(space.reals())).all(|level| {
        let (mut own, mut kept) = (vec![0.0; space.width()], level.to_vec());
        space.forward(level, &mut own);
        space.inverse(&own, &mut kept);
        let [gap, size] = largest_gap(&kept, level);
        gap <= allowed * size
    })
}

fn equal_step_scheme(solver: &Solver, forced: bool) -> Scheme {
    solver.scheme.unwrap_or_default().effective(forced)
}

fn validate<T: Scalar>(solver: &Solver, problem: &Problem<T>, time: Time) -> Result<(), Error> {
    solver.validate()?;
    time.validate()?;
    // The scheme's tables and history, and the shortest window, come to about this many levels.
    let levels = if time.target().is_some() && !problem.is_linear() { 80.0 } else { 40.0 };
    require_memory(
        "the problem",
        levels * 8.0 * reals_per::<T>() as f64 * problem.unknowns() as f64,
    )?;
    problem.validate()?;
    let linear_methods = [Method::Waveform, Method::Richardson, Method::Gmres, Method::BiCgStab];
    if !problem.is_linear() && linear_methods.contains(&solver.method) {
        return Err(Error::Unsupported(format!(
            "the method {} is for linear problems, and this one has a nonlinear term; use newton-krylov or auto",
            solver.method
        )));
    }
    let scheme = equal_step_scheme(solver, problem.has_source() || !problem.is_linear());
    match (time.target(), solver.scheme) {
        _ if scheme.is_implicit() && !solver.method.serves_implicit_steps() => Err(Error::Unsupported(format!(
            "the scheme {scheme} is not solved by the method {}; use auto, averaged-jacobian or sequential",
            solver.method
        ))),
        (Some(_), Some(scheme @ Scheme::Bdf(_))) => Err(Error::Unsupported(format!(
            "the scheme {scheme} needs equal steps; give steps, or an etd scheme or none with an accuracy"
        ))),
        (Some(_), _) if solver.approximant().is_some() => Err(Error::Unsupported(
            "a Padé approximant needs equal steps; give steps, or the exponential \"auto\" with an accuracy".into(),
        )),
        (None, _) if time.steps() < scheme.order() => Err(Error::TooFewSteps { scheme, steps: time.steps() }),
        _ if time.steps().checked_mul(problem.unknowns()).is_none() => {
            Err(Error::invalid("time", "the steps times the unknowns are too large to count"))
        }
        _ => Ok(()),
    }
}

/// The one model of a solve with equal steps.
pub(crate) fn equal_step_model<'p, T: Scalar>(
    solver: &Solver,
    problem: &'p Problem<T>,
    time: Time,
) -> Result<Arc<Model<'p>>, Error> {
    if time.target().is_some() {
        return Err(Error::Unsupported("one system over all steps needs equal steps".into()));
    } else if solver.scheme.is_some_and(Scheme::is_implicit) {
        return Err(Error::Unsupported(
            "one system over all steps needs an exponential scheme".into(),
        ));
    }
    let (system, _) = discretise(solver, problem, time, None)?;
    let scheme = equal_step_scheme(solver, system.is_forced());
    Models::new(system).get(scheme, time.step(), solver.approximant())
}

/// What can be told without evaluating anything. Collective.
pub(super) fn survey(system: &Semidiscrete, gauge: &Gauge, ranks: Ranks, in_place: bool) -> Survey {
    let (space, terms, sizes) = (&system.space, system.terms, gauge.sizes());
    Survey {
        width: space.width(),
        coefficient_reals: terms.coefficient_reals(),
        nonlinear: terms.is_nonlinear(),
        has_source: terms.has_source(),
        has_steady_source: terms.has_steady_source(),
        row_length: system.terms.nonzeros().div_ceil(space.unknowns()),
        chooses_scheme: system.terms.chooses_scheme(),
        modal: space.is_modal(),
        prefers_implicit: space.prefers_implicit_steps(),
        batch: space.parts.iter().map(|part| part.basis.batch()).max().unwrap_or(1),
        in_place,
        threads: ranks.threads(),
        ranks: ranks.size(),
        memory: ranks.min(memory::limit()) * ranks.size() as f64,
        breaks: system.breaks.to_vec(),
        step_limits: system.step_limits.to_vec(),
        time_scale: f64::INFINITY,
        has_unborn_field: sizes.contains(&0.0),
        may_lie_dormant: system.may_lie_dormant,
        has_unequal_fields: disparity(&sizes) > UNEQUAL,
    }
}

/// The ratio of the largest size to the smallest that is not zero.
pub(super) fn disparity(sizes: &[f64]) -> f64 {
    let sizes = || sizes.iter().copied().filter(|&size| size > 0.0);
    sizes().fold(0.0, f64::max) / sizes().fold(f64::INFINITY, f64::min)
}

/// The time in which the initial forcing would change some field by its size.
pub(super) fn time_scale(system: &Semidiscrete, history: &History, gauge: &Gauge) -> f64 {
    if !system.terms.is_nonlinear() {
        return f64::INFINITY;
    }
    let rates = gauge.moduli_of_own(system, &history.forcing);
    let times = gauge.sizes().into_iter().zip(rates).map(|(size, rate)| size / rate);
    times.filter(|&time| time > 0.0).fold(f64::INFINITY, f64::min)
}

/// A thousand times the time in which N would relax a field that the forcing has raised for a `step`,
/// at some times of the span. A field that starts from zero has no other time scale to tell.
pub(super) fn relaxation_time_scale(system: &Semidiscrete, time: Time, step: f64) -> f64 {
    let Semidiscrete { terms, initial, .. } = system;
    let radius = |share: f64| {
        let t = time.start() + share * (time.end() - time.start());
        let (mut u, mut rate) = (initial.clone(), initial.clone());
        system.with_level(t, |level| {
            terms.eval(level, initial, &mut rate);
            axpy(step, &rate, &mut u);
            terms.source(t, &mut rate);
            axpy(step, &rate, &mut u);
            spectral_radius(u.len(), |v, out| terms.jacobian_action(level, &u, v, out))
        })
    };
    let shares = [0.0, 0.236, 0.618, 0.979].into_iter().filter(|_| terms.is_nonlinear());
    1e3 / shares.map(radius).filter(|radius| radius.is_finite()).fold(0.0, f64::max)
}

/// The time in which L would change some field by its size. It may be L that raises a field from
/// zero, as a reaction of the first order does, and the span may be far longer than that takes.
pub(super) fn linear_time_scale(
    models: &mut Models,
    step: f64,
    history: &History,
    gauge: &Gauge,
) -> f64 {
    let Ok(model) = models.get(Scheme::Etd(1), step, None) else { return f64::INFINITY };
    let (u, mut change) = (history.newest(), vec![0.0; model.space.width()]);
    let operands = Operands { past: Levels::new(u, &[], u.len()), ..Operands::default() };
    if !model.terms.is_nonlinear() || model.coefficients.apply(operands, 1, &mut change).is_err() {
        return f64::INFINITY;
    }
    change.iter_mut().zip(u).for_each(|(change, u)| *change -= u);
    let changes = gauge.moduli_of_own(&model, &change);
    let times = gauge.sizes().into_iter().zip(changes).map(|(size, change)| step * size / change);
    times.filter(|&time| time > 0.0).fold(f64::INFINITY, f64::min)
}

/// Gives the fields that start from zero a floor: the most that the forcing, at some times of the
/// span, would raise them in a tiny step, as far as N lets it. The far tail of a pulse is then not worth following.
pub(super) fn raise_floors(models: &mut Models, time: Time, time_scale: f64, gauge: &mut Gauge) {
    let span = time.end() - time.start();
    let Ok(model) = models.get(Scheme::Etd(1), tiny_step(span, time_scale), None) else { return };
    let spread = (1..=8).map(|k| time.start() + span * (f64::from(k) * 0.618_034).fract());
    let limits = model.step_limits;
    let pulses =
        limits.iter().step_by(1 + limits.len() / 16).map(|(span, _)| span.start.midpoint(span.end));
    let (width, sizes) = (model.space.width(), gauge.sizes());
    let (mut forcing, mut response) = (vec![0.0; width], vec![0.0; width]);
    for t in spread.chain(pulses).filter(|t| (time.start()..time.end()).contains(t)) {
        model.forcing(t, Some(&model.initial), &mut forcing);
        let operands =
            Operands { forcing: Levels::new(&[], &forcing, width), ..Operands::default() };
        if model.coefficients.apply(operands, 1, &mut response).is_err() {
            continue;
        }
        let rise = model.space.physical(&response);
        for (field, (rise, rate)) in
            gauge.moduli(&rise).into_iter().zip(rates(&model, gauge, t, rise)).enumerate()
        {
            // A diode's current is vast at first, and yet shuts itself off after a small rise.
            let floor = rise / (1.0 + model.step * rate);
            if sizes[field] == 0.0 && floor.is_finite() {
                gauge.raise_floor(field, floor);
            }
        }
    }
}

/// How fast N answers a small `change` of the initial values at time `t`, in each field.
fn rates(system: &Semidiscrete, gauge: &Gauge, t: f64, mut change: Vec<f64>) -> Vec<f64> {
    let (terms, size) = (system.terms, largest(&change));
    let mut answer = vec![0.0; change.len()];
    if terms.is_nonlinear() && size.is_normal() {
        change.iter_mut().for_each(|change| *change /= size);
        system.with_level(t, |level| {
            terms.jacobian_action(level, &system.initial, &change, &mut answer)
        });
    }
    let moduli = gauge.moduli(&answer).into_iter().zip(gauge.moduli(&change));
    moduli.map(|(answer, change)| (answer / change).max(0.0)).collect()
}
