//! Estimates the grid's error from a level, and warns of a grid that is too coarse.
//!
//! The estimate reads the solution alone, so it holds for any equation, and is good to a factor of
//! a few. Only a second solve on a finer grid measures the error.

mod lines;

use std::cell::LazyCell;

use bytemuck::cast_slice;
use nonlinear::Level;

use self::lines::Roughness;
use super::data::FieldData;
use crate::problem::{GridCheck, GridSample};
use crate::{Problem, Scalar};

/// The estimates that are warned of. That for differences is the rougher one, and is given room.
const COARSE_SPECTRUM: f64 = 0.01;
const COARSE_DIFFERENCES: f64 = 0.02;

/// The error at which the advice on the number of cells aims.
const AIM: f64 = 0.005;

/// For this share of the span, what a jump in the data leaves behind may still be smoothing out.
const YOUNG: f64 = 0.2;

#[derive(Clone, Copy)]
enum Cause {
    Spectrum,
    Wiggles,
    Layer,
    Curvature,
    Drift,
}

/// The worst that the `sample` shows in any of the `fields`.
pub(super) fn check<T: Scalar>(
    fields: &[FieldData<T>],
    problem: &Problem<T>,
    sample: &GridSample,
) -> GridCheck {
    let (mut worst, driven) = (GridCheck::default(), LazyCell::new(|| is_driven(problem, sample)));
    for field in fields {
        let Some(view) = View::new(field, problem, sample) else { continue };
        let coarse = if field.grid.is_spectral() { COARSE_SPECTRUM } else { COARSE_DIFFERENCES };
        for axis in (0..field.grid.dimension()).filter(|&axis| field.bandwidth[axis] > 0.0) {
            let roughness = Roughness::of(field, axis, &view.nodes);
            let (error, cause) = view.error(axis, roughness, || *driven);
            if error > worst.error && !(error > coarse && view.is_left_from_start(axis, roughness))
            {
                let warning =
                    (error > coarse).then(|| warning(field, axis, sample.now.0, error, cause));
                worst = GridCheck { error, warning };
            }
        }
    }
    worst
}

/// One field of a sample, on all nodes.
struct View<'a, T: Scalar> {
    field: &'a FieldData<T>,
    problem: &'a Problem<T>,
    sample: &'a GridSample<'a>,
    nodes: Vec<T>,
    size: f64,
    /// How far the field would have moved since the start, at its present rate.
    motion: Option<Vec<T>>,
}

impl<'a, T: Scalar> View<'a, T> {
    /// `None` for a field that is zero or not finite.
    fn new(
        field: &'a FieldData<T>,
        problem: &'a Problem<T>,
        sample: &'a GridSample,
    ) -> Option<Self> {
        let (t, level) = sample.now;
        let nodes = on_nodes(field, t, cast_slice(level))?;
        // A field that follows from the others is left out: it has no size over the run.
        let index = problem.fields.iter().position(|info| info.name == field.name)?;
        let size = nodes.iter().fold(sample.sizes[index], |size, value| size.max(value.abs()));
        let earlier = sample.earlier.filter(|earlier| earlier.0 < t && !field.grid.is_spectral());
        let motion = earlier.and_then(|(before, level)| {
            let factor = <T as From<f64>>::from((t - sample.span.start) / (t - before));
            let mut motion = on_nodes(field, before, cast_slice(level))?;
            motion.iter_mut().zip(&nodes).for_each(|(then, &now)| *then = factor * (now - *then));
            Some(motion)
        });
        (size > 0.0).then_some(Self { field, problem, sample, nodes, size, motion })
    }

    /// The relative error that the `roughness` along `axis` suggests.
    fn error(
        &self,
        axis: usize,
        roughness: Roughness,
        is_driven: impl Fn() -> bool,
    ) -> (f64, Cause) {
        let Roughness { inside, at_wall, wiggles, variation } = roughness;
        if self.field.grid.is_spectral() {
            return ((inside / self.size).min(1.0), Cause::Spectrum);
        }
        // Differences get the rate of change wrong by its own h²·u″/12, and a wave or a front keeps
        // that error. If it is driven, it keeps it only while it crosses the grid.
        let crossing = inside * (variation / self.size).max(1.0);
        let drift = match self.motion.as_ref().map(|m| Roughness::of(self.field, axis, m).inside) {
            Some(drift) if drift > crossing && is_driven() => crossing,
            drift => drift.unwrap_or(0.0),
        };
        let mut jumps = self.problem.breaks.iter().chain([&self.sample.span.start]);
        let at_wall = if jumps.any(|&jump| self.is_soon_after(jump)) { 0.0 } else { at_wall };
        let largest = inside.max(drift).max(at_wall).max(wiggles);
        let cause = match largest {
            _ if wiggles > 0.1 * largest => Cause::Wiggles,
            _ if largest == at_wall => Cause::Layer,
            _ if largest == drift => Cause::Drift,
            _ => Cause::Curvature,
        };
        ((largest / self.size).min(1.0), cause)
    }

    fn is_soon_after(&self, time: f64) -> bool {
        let (t, span) = (self.sample.now.0, &self.sample.span);
        t < span.end && (0.0..YOUNG * (span.end - span.start)).contains(&(t - time))
    }

    /// Whether the field is only as rough as a start from noise or from a step has left it.
    fn is_left_from_start(&self, axis: usize, roughness: Roughness) -> bool {
        let start = self.sample.span.start;
        self.is_soon_after(start)
            && on_nodes(self.field, start, &self.problem.initial.concat()).is_some_and(|nodes| {
                Roughness::of(self.field, axis, &nodes).inside >= roughness.inside
            })
    }
}

fn on_nodes<T: Scalar>(field: &FieldData<T>, t: f64, level: &[T]) -> Option<Vec<T>> {
    let mut nodes = vec![T::zero(); field.grid.nodes()];
    field.extend(t, level, &mut nodes).ok().map(|()| nodes)
}

/// Whether the sources or the nonlinear term change with time, and so set the solution's pace.
fn is_driven<T: Scalar>(problem: &Problem<T>, sample: &GridSample) -> bool {
    let (t, u, span): (_, &[T], _) = (sample.now.0, cast_slice(sample.now.1), &sample.span);
    let forcing = |t: f64| {
        let [mut source, mut term] = [0; 2].map(|_| vec![T::zero(); u.len()]);
        problem.source.iter().for_each(|write| write(t, &mut source));
        if let Some(nonlinear) = &problem.nonlinear {
            let mut coefficients = vec![T::zero(); nonlinear.coefficient_count()];
            nonlinear.coefficients(t, &mut coefficients);
            nonlinear.eval(Level::new(t, &coefficients), u, &mut term);
        }
        (source, term)
    };
    // No common period divides this share of the time.
    let varies = || forcing(t) != forcing(t - 0.381_966 * (t - span.start));
    !problem.breaks.is_empty() || (problem.has_source() || !problem.is_linear()) && varies()
}

fn warning<T>(field: &FieldData<T>, axis: usize, t: f64, error: f64, cause: Cause) -> String {
    let (name, along) = (&field.name, field.grid.axis_names()[axis]);
    let cells = field.grid.axes().nth(axis).map_or(0, |axis| axis.cells());
    let enough = two_digits(cells as f64 * (error / AIM).sqrt());
    let (sign, remedy) = match cause {
        Cause::Spectrum => ("its spectrum does not decay", format!("try {} cells", 2 * cells)),
        Cause::Wiggles => (
            "it wiggles from node to node",
            "use more cells, so that the cell Péclet number |v|·h/D is below 2, or upwinding"
                .into(),
        ),
        Cause::Layer => {
            ("a layer at a wall is about one cell thick", "use more cells near the wall".into())
        }
        Cause::Curvature => ("it bends within a few cells", format!("try {enough} cells")),
        Cause::Drift => ("its motion drifts out of step", format!("try {enough} cells")),
    };
    let t: f64 = format!("{t:.3e}").parse().unwrap_or(t);
    format!(
        "the grid is too coarse along {along} for `{name}`: at t = {t} {sign}, which suggests an \
         error of {}%; {remedy}",
        two_digits(100.0 * error)
    )
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
