//! What is known of a field at every time: its boundary values and its sources.

use std::ops::Range;

use spatial::{Boundary, Grid, Lifting, Operator, Side};

use super::workspace::{sum_of, with_workspace};
use crate::problem::Signal;
use crate::{Error, Scalar};

pub(super) struct FieldData<T> {
    pub name: String,
    pub grid: Grid,
    /// The field's place among the unknowns of all fields.
    pub range: Range<usize>,
    /// Along each axis, the share of the grid's waves that the equations act on: 0 if no
    /// derivative is taken, so that any values are exact, and 2/3 if the rest are dealiased away.
    pub bandwidth: [f64; 3],
    sides: Vec<(Side, Signal<T>)>,
    sources: Vec<Signal<T>>,
    lifting: Option<Lifting<T>>,
    derived: Option<Derived<T>>,
}

/// Writes a field on all nodes, from the time and a whole level.
type Derived<T> = Box<dyn Fn(f64, &[T], &mut [T]) + Send + Sync>;

impl<T: Scalar> FieldData<T> {
    pub fn new(
        name: String,
        operator: &Operator<T>,
        start: usize,
        sides: Vec<(Side, Signal<T>)>,
        sources: Vec<Signal<T>>,
    ) -> Result<Self, Error> {
        let grid = operator.grid().clone();
        for &(side, _) in &sides {
            // A side takes values if it takes a condition.
            grid.clone().with_boundary(side, Boundary::Dirichlet)?;
        }
        let lifting = (!sides.is_empty()).then(|| operator.lifting()).transpose()?;
        Ok(Self {
            name,
            range: start..start + grid.unknowns(),
            bandwidth: [f64::from(operator.max_nonzeros() > grid.unknowns()); 3],
            grid,
            sides,
            sources,
            lifting,
            derived: None,
        })
    }

    /// A field whose values on all nodes `derived` gives.
    pub fn derived(
        name: String,
        grid: Grid,
        range: Range<usize>,
        derived: impl Fn(f64, &[T], &mut [T]) + Send + Sync + 'static,
    ) -> Self {
        Self { derived: Some(Box::new(derived)), ..Self::plain(name, grid, range, Vec::new()) }
    }

    /// A field that is its unknowns, and on the other nodes the values of its `sides`, or 0.
    pub fn plain(
        name: String,
        grid: Grid,
        range: Range<usize>,
        sides: Vec<(Side, Signal<T>)>,
    ) -> Self {
        let (sources, lifting, derived) = Default::default();
        Self { name, grid, range, bandwidth: [1.0; 3], sides, sources, lifting, derived }
    }

    pub fn has_boundary_values(&self) -> bool {
        !self.sides.is_empty()
    }

    pub fn is_forced(&self) -> bool {
        self.has_boundary_values() || !self.sources.is_empty()
    }

    pub fn boundary_values(&self, t: f64, values: &mut [T]) {
        values.fill(T::zero());
        for (side, signal) in &self.sides {
            signal(t, &mut values[self.grid.side_range(*side)]);
        }
    }

    /// The sources, and what the boundary values add to L·u.
    pub fn forcing(&self, t: f64, out: &mut [T]) {
        sum_of(&self.sources, out, |source, out| source(t, out));
        if let Some(lifting) = &self.lifting {
            with_workspace(self.grid.boundary_len(), |values, _| {
                self.boundary_values(t, values);
                lifting.add_to(values, out).expect("the lifting is of this grid");
            });
        }
    }

    /// Fills all nodes from a whole level and the Dirichlet values.
    pub fn extend(&self, t: f64, level: &[T], nodes: &mut [T]) -> Result<(), Error> {
        if let Some(derived) = &self.derived {
            Error::expect_size("the number of nodes", self.grid.nodes(), nodes.len())?;
            derived(t, level, nodes);
            let fault = || Error::NonFinite(format!("a value of `{}` at t = {t}", self.name));
            return nodes.iter().all(|value| value.is_finite()).then_some(()).ok_or_else(fault);
        }
        let unknowns = &level[self.range.clone()];
        if !self.has_boundary_values() {
            return Ok(self.grid.extend(unknowns, None, nodes)?);
        }
        with_workspace(self.grid.boundary_len(), |values, _| {
            self.boundary_values(t, values);
            // The solver never reads the values at the corners, so it has not checked them.
            for (side, _) in self.grid.sides().filter(|side| side.1 == Boundary::Dirichlet) {
                if !values[self.grid.side_range(side)].iter().all(|value| value.is_finite()) {
                    let what = format!("the value of `{}` on {side} at t = {t}", self.name);
                    return Err(Error::NonFinite(what));
                }
            }
            Ok(self.grid.extend(unknowns, Some(values), nodes)?)
        })
    }
}

/// A point as text, such as "r = 0.25, z = 1".
pub(super) fn describe(grid: &Grid, point: spatial::Point) -> String {
    let axes = grid.axis_names().iter().zip(point);
    let short = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
    axes.map(|(name, value)| format!("{name} = {}", short(value))).collect::<Vec<_>>().join(", ")
}
