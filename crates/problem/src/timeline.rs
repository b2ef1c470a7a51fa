//! Tells the solver what it could step over: where the data jump, turn or pulse in time, and the
//! values of a field at which they peak, have a pole, or end.

use std::ops::{Range, RangeInclusive};

use paradiag::pde::Grid;
use paradiag_formula::{Calculus, Evaluator, Formula, Graph, Node, Timeline};

use crate::document::Entry;
use crate::names::TIME;
use crate::refusal::{At, Place, Result};
use crate::scope::{Scope, Written};
use crate::setup::{Number, Setup, System};
use crate::terms::Points;

/// Where in their ranges the variables are held that move a peak about, and the values of fields.
const SHARES: [f64; 2] = [0.382, 0.713];
const ARBITRARY: [f64; 2] = [0.83, 1.21];

#[derive(Default)]
pub(crate) struct Events {
    timeline: Timeline,
    /// A field, some of its values, and the largest change in a step among them.
    bands: Vec<(String, Range<f64>, f64)>,
    /// The same for a formula of the fields, the position and the time.
    moving_bands: Vec<(Formula, Range<f64>, f64)>,
    /// The same for the `mean` or the `integral` of such a formula.
    bands_of_totals: Vec<(Calculus, Formula, Range<f64>, f64)>,
    poles: Vec<(String, f64)>,
    domains: Vec<(String, RangeInclusive<f64>)>,
    has_threshold: bool,
    /// Whether any formula holds the time.
    varies: bool,
}

/// What `time.breaks` gives, and what the formulas that `scope` has read do during `span` on the
/// nodes of these `axes`.
pub(crate) fn read(
    time: &Entry,
    span: Range<f64>,
    scope: &Scope,
    axes: &[Vec<f64>],
) -> Result<Events> {
    let mut events = Events::default();
    let all = &mut events.timeline;
    let given = time.optional("breaks", |entry| entry.list("a list of times, such as [1, 2.5]"))?;
    for entry in given.unwrap_or_default() {
        all.breaks.push(scope.real(entry)?);
    }
    for Written { formula, place } in scope.data.borrow().iter() {
        let named = scope.axes.iter().copied().zip(axes);
        let axes: Vec<_> = named.map(|(name, nodes)| (name, reach(place, name, nodes))).collect();
        let found = formula.timeline(TIME, span.clone(), &axes).at(place)?;
        all.breaks.extend(found.breaks);
        all.longest_steps.extend(found.longest_steps);
        let is_unknown = |name: &str| name != TIME && !scope.axes.contains(&name);
        events.has_threshold |= formula.has_threshold(is_unknown);
        if !scope.is_complex() {
            events.bands_of_totals.extend(bands_of_totals(formula));
        }
        events.varies |= formula.variables().any(|name| name == TIME);
        for field in scope.fields.iter().filter(|_| !scope.is_complex()) {
            let bands =
                formula.bands(field).into_iter().chain(formula.joint_thresholds(field, is_unknown));
            events.bands.extend(bands.map(|(values, change)| (field.clone(), values, change)));
            events.poles.extend(formula.poles(field).into_iter().map(|pole| (field.clone(), pole)));
            let domains = formula.domains(field).into_iter();
            events.domains.extend(domains.map(|values| (field.clone(), values)));
            let samples = |name: &str| match axes.iter().find(|axis| axis.0 == name) {
                Some((_, nodes)) => {
                    Some(SHARES.map(|share| nodes[(share * nodes.len() as f64) as usize]))
                }
                None if name == TIME => {
                    Some(SHARES.map(|share| span.start + share * (span.end - span.start)))
                }
                None => scope.fields.iter().any(|field| field == name).then_some(ARBITRARY),
            };
            let mut bands = formula.moving_bands(field, samples);
            // Each field of a quantity finds its bands again.
            bands.retain(|new| {
                events.moving_bands.iter().all(|old| {
                    old.0.nodes() != new.0.nodes()
                        || !old.1.contains(&new.1.start.midpoint(new.1.end))
                })
            });
            events.moving_bands.extend(bands);
        }
    }
    Ok(events)
}

/// The bands of each `mean` and `integral` in `formula`, with what that is taken of.
fn bands_of_totals(formula: &Formula) -> Vec<(Calculus, Formula, Range<f64>, f64)> {
    let (mut graph, mut images, mut totals) = (Graph::new(), Vec::new(), Vec::new());
    for node in formula.nodes().iter().filter(|_| formula.has_calculus()) {
        images.push(match node.map(|argument| images[argument]) {
            Node::Calculus(op @ (Calculus::Mean | Calculus::Integral), of) => {
                totals.push((format!("#{}", totals.len()), op, graph.formula(of[0])));
                graph.variable(&totals[totals.len() - 1].0)
            }
            other => graph.push(other),
        });
    }
    let of_total = |(name, op, integrand): (String, Calculus, Formula)| {
        let bands = graph.formula(images[images.len() - 1]).bands(&name).into_iter();
        bands.map(move |(values, change)| (op, integrand.clone(), values, change))
    };
    totals.into_iter().flat_map(of_total).collect()
}

/// The `nodes` of an axis at which the formula at `place` is read: one, for a value on its side.
pub(crate) fn reach<'a>(place: &Place, axis: &str, nodes: &'a [f64]) -> &'a [f64] {
    let is_on = |end| place.key.contains(&format!(".boundary.{axis}_{end}"));
    match nodes {
        [first, ..] if is_on("min") => std::slice::from_ref(first),
        [.., last] if is_on("max") => std::slice::from_ref(last),
        _ => nodes,
    }
}

/// The values of `formula` from the time and the `fields`, one after another on all nodes.
fn quantity<T: Number>(
    formula: &Formula,
    fields: &[String],
    nodes: &Points,
) -> Option<impl Fn(f64, &[T]) -> Vec<f64> + Send + Sync + use<T>> {
    let variables = nodes.variables().inputs(fields.iter().map(String::as_str));
    let (evaluator, fields) = (Evaluator::<T>::new(formula, &variables).ok()?, fields.len());
    Some(move |t, all: &[T]| {
        let mut values = vec![T::zero(); all.len() / fields];
        evaluator.eval_with(
            t,
            |field| &all[field * all.len() / fields..][..all.len() / fields],
            &mut values,
        );
        values.into_iter().map(T::ordered).collect()
    })
}

impl<T: Number> Setup<T> {
    pub(crate) fn with_events(
        self,
        events: Events,
        fields: &[String],
        grid: Option<&Grid>,
    ) -> Self {
        let Events {
            timeline,
            bands,
            moving_bands,
            bands_of_totals,
            poles,
            domains,
            has_threshold,
            varies,
        } = events;
        let unknowns = self.problem().unknowns() / fields.len();
        let nodes = || match grid {
            Some(grid) => Points::new(grid.node_points(), grid.axis_names()),
            None => Points::unplaced(unknowns),
        };
        // A `Pde` and a `Problem` take them by the same names.
        macro_rules! told {
            ($system:ident) => {{
                let mut system = $system.breaks(timeline.breaks);
                for (span, step) in timeline.longest_steps {
                    system = system.longest_step(span, step);
                }
                for (field, values, change) in bands {
                    system = system.largest_change(&field, values, change);
                }
                for (formula, values, change) in moving_bands {
                    if let Some(quantity) = quantity(&formula, fields, &nodes()) {
                        system = system.largest_change_of(quantity, values, change);
                    }
                }
                for (op, integrand, values, change) in bands_of_totals {
                    let Some(integrand) = quantity(&integrand, fields, &nodes()) else { continue };
                    let weights = grid.map_or(Vec::new(), Grid::volumes);
                    let whole = if op == Calculus::Mean { weights.iter().sum() } else { 1.0 };
                    let total = move |t, all: &[T]| {
                        vec![
                            integrand(t, all)
                                .iter()
                                .zip(&weights)
                                .map(|(u, w)| u * w / whole)
                                .sum(),
                        ]
                    };
                    system = system.largest_change_of(total, values, change);
                }
                for (field, value) in poles {
                    system = system.pole(&field, value);
                }
                for (field, values) in domains {
                    system = system.domain(&field, values);
                }
                if has_threshold {
                    system = system.maybe_dormant();
                }
                if varies { system } else { system.steady_source() }
            }};
        }
        let system = match self.system {
            System::Grid(pde) => System::Grid(told!(pde)),
            System::Matrices(problem) => System::Matrices(told!(problem)),
        };
        Self { system, ..self }
    }
}
