//! Tells the solver what it could step over: where the data jump, turn or pulse in time, and the
//! values of a field at which they peak, have a pole, or end.

use std::ops::{Range, RangeInclusive};

use paradiag::pde::Grid;
use paradiag_formula::{Formula, Timeline};

use crate::document::Entry;
use crate::names::TIME;
use crate::quantities::{self, QUANTITY};
use crate::refusal::{At, Place, Result};
use crate::scope::{Scope, Written};
use crate::setup::{Number, Setup, System};

/// Where in their ranges the variables are held that move a peak about, and the values of fields.
const SHARES: [f64; 2] = [0.382, 0.713];
const ARBITRARY: [f64; 2] = [0.83, 1.21];

/// Some values, and the largest change in a step among them.
type Band = (Range<f64>, f64);

#[derive(Default)]
pub(crate) struct Events {
    timeline: Timeline,
    /// Each with the name of its field.
    bands: Vec<(String, Band)>,
    /// Those of other quantities: formulas of the fields, the position and the time.
    other_bands: Vec<(Formula, Vec<Band>)>,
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
    let given = time.optional("breaks", |entry| entry.list("a list of times, such as [1, 2.5]"))?;
    for entry in given.unwrap_or_default() {
        events.timeline.breaks.push(scope.real(entry)?);
    }
    for Written { formula, place } in scope.data.borrow().iter() {
        let named = scope.axes.iter().copied().zip(axes);
        let axes: Vec<_> = named.map(|(name, nodes)| (name, reach(place, name, nodes))).collect();
        let found = formula.timeline(TIME, span.clone(), &axes).at(place)?;
        events.timeline.breaks.extend(found.breaks);
        events.timeline.longest_steps.extend(found.longest_steps);
        events.varies |= formula.variables().any(|name| name == TIME);
        let samples = |name: &str| match axes.iter().find(|axis| axis.0 == name) {
            Some((_, nodes)) => {
                Some(SHARES.map(|share| nodes[(share * nodes.len() as f64) as usize]))
            }
            None if name == TIME => {
                Some(SHARES.map(|share| span.start + share * (span.end - span.start)))
            }
            None => (name == QUANTITY || scope.fields.iter().any(|field| field == name))
                .then_some(ARBITRARY),
        };
        events.search_values(formula, scope, &samples);
    }
    Ok(events)
}

impl Events {
    /// Adds what `formula` does as the fields change. `samples` is as for [`Formula::moving_bands`].
    fn search_values(
        &mut self,
        formula: &Formula,
        scope: &Scope,
        samples: &dyn Fn(&str) -> Option<[f64; 2]>,
    ) {
        let is_unknown = |name: &str| name != TIME && !scope.axes.contains(&name);
        self.has_threshold |= formula.has_threshold(is_unknown);
        let is_read = |field: &&String| formula.variables().any(|name| name == *field);
        for field in scope.fields.iter().filter(is_read).filter(|_| !scope.is_complex()) {
            let bands =
                formula.bands(field).into_iter().chain(formula.joint_thresholds(field, is_unknown));
            self.bands.extend(bands.map(|band| (field.clone(), band)));
            self.poles.extend(formula.poles(field).into_iter().map(|pole| (field.clone(), pole)));
            let domains = formula.domains(field).into_iter();
            self.domains.extend(domains.map(|values| (field.clone(), values)));
            for (quantity, values, change) in formula.moving_bands(field, samples) {
                self.add_band(quantity, (values, change));
            }
        }
        for (part, rest) in quantities::parts(formula, scope) {
            rest.bands(QUANTITY).into_iter().for_each(|band| self.add_band(part.clone(), band));
            for (moved, values, change) in rest.moving_bands(QUANTITY, samples) {
                let quantity = moved.substitute(|name| (name == QUANTITY).then(|| part.clone()));
                self.add_band(quantity, (values, change));
            }
        }
    }

    /// Each variable of a `quantity` finds its bands again, and they are kept once.
    fn add_band(&mut self, quantity: Formula, band: Band) {
        let middle = band.0.start.midpoint(band.0.end);
        let is_same = |old: &Band| old.0.contains(&middle) && old.1 < 2.0 * band.1;
        match self.other_bands.iter_mut().find(|known| known.0.nodes() == quantity.nodes()) {
            Some((_, bands)) if bands.iter().any(is_same) => {}
            Some((_, bands)) => bands.push(band),
            None => self.other_bands.push((quantity, vec![band])),
        }
    }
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

impl<T: Number> Setup<T> {
    pub(crate) fn with_events(
        self,
        events: Events,
        fields: &[String],
        grid: Option<&Grid>,
    ) -> Self {
        let Events { timeline, bands, other_bands, poles, domains, has_threshold, varies } = events;
        let unknowns = self.problem().unknowns() / fields.len();
        // A `Pde` and a `Problem` take them by the same names.
        macro_rules! told {
            ($system:ident) => {{
                let mut system = $system.breaks(timeline.breaks);
                for (span, step) in timeline.longest_steps {
                    system = system.longest_step(span, step);
                }
                for (field, (values, change)) in bands {
                    system = system.largest_change(&field, values, change);
                }
                for (formula, bands) in other_bands {
                    let compiled = quantities::compile::<T>(&formula, fields, grid, unknowns);
                    for (quantity, (values, change)) in compiled.into_iter().cycle().zip(bands) {
                        let quantity = move |t, all: &[T]| quantity(t, all);
                        system = system.largest_change_of(quantity, values, change);
                    }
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
