//! One field's equation and data.

use std::fmt;

use nonlinear::{Pointwise, Term};
use spatial::{Grid, Operator, Point, Side};

use super::coupled::{AtEachNode, CoupledTerm, Input, Points};
use crate::problem::Signal;
use crate::{Error, Scalar};

pub(super) enum Initial<T> {
    Function(Box<dyn Fn(Point) -> T>),
    Values(Vec<T>),
}

pub(super) enum Nonlinearity<T, I> {
    /// Of the field's own unknowns.
    Own(Box<dyn Term<T>>),
    Coupled(Vec<I>, Box<dyn CoupledTerm<T>>),
}

/// A field u with u_t = L·u + f(x, t) + N, its initial values and its boundary values.
///
/// The operator L brings the grid, and with it the kind of each boundary. All else is zero until it is
/// given. Sources and nonlinear terms add up, and the rest replace what was given before.
#[must_use]
pub struct Field<T = f64> {
    pub(super) name: String,
    pub(super) operator: Operator<T>,
    pub(super) initial: Initial<T>,
    pub(super) sides: Vec<(Side, Signal<T>)>,
    pub(super) sources: Vec<Signal<T>>,
    pub(super) nonlinearities: Vec<Nonlinearity<T, Input>>,
}

impl<T: Scalar> Field<T> {
    /// The field of this name, with the linear part `operator`.
    pub fn new(name: impl Into<String>, operator: Operator<T>) -> Self {
        Self {
            name: name.into(),
            operator,
            initial: Initial::Function(Box::new(|_| T::zero())),
            sides: Vec::new(),
            sources: Vec::new(),
            nonlinearities: Vec::new(),
        }
    }

    /// Sets the initial values from a function of position, which is called at the unknowns.
    pub fn initial(self, function: impl Fn(Point) -> T + 'static) -> Self {
        Self { initial: Initial::Function(Box::new(function)), ..self }
    }

    /// Sets the initial values from an array in C order, on all nodes or on the unknowns alone.
    pub fn initial_values(self, values: impl IntoIterator<Item = T>) -> Self {
        Self { initial: Initial::Values(values.into_iter().collect()), ..self }
    }

    /// Sets the value g(x, t) of the condition on a side.
    pub fn boundary(self, side: Side, g: impl Fn(Point, f64) -> T + Send + Sync + 'static) -> Self {
        let signal = at_points(Points::new(self.grid(), Some(side)), g);
        self.boundary_slice(side, signal)
    }

    /// Sets the value of the condition on a side: `g(t, out)` writes it at [`Grid::side_points`].
    pub fn boundary_slice(
        mut self,
        side: Side,
        g: impl Fn(f64, &mut [T]) + Send + Sync + 'static,
    ) -> Self {
        self.sides.retain(|given| given.0 != side);
        self.sides.push((side, Box::new(g)));
        self
    }

    /// Adds a source f(x, t).
    pub fn source(self, f: impl Fn(Point, f64) -> T + Send + Sync + 'static) -> Self {
        let signal = at_points(Points::new(self.grid(), None), f);
        self.source_slice(signal)
    }

    /// Adds a source: `f(t, out)` writes it at [`Grid::unknown_points`].
    pub fn source_slice(mut self, f: impl Fn(f64, &mut [T]) + Send + Sync + 'static) -> Self {
        self.sources.push(Box::new(f));
        self
    }

    /// Adds a term N(u) of this field's value, with a differenced derivative.
    pub fn nonlinear(self, function: impl Fn(T) -> T + Send + Sync + 'static) -> Self {
        self.nonlinear_term(Pointwise::new(function))
    }

    /// Adds a term of this field's unknowns, which may bring its exact derivative.
    pub fn nonlinear_term(mut self, term: impl Term<T> + 'static) -> Self {
        self.nonlinearities.push(Nonlinearity::Own(Box::new(term)));
        self
    }

    /// Adds a term of fields and their derivatives, the position and the time, with a differenced
    /// Jacobian. That of Burgers is `coupled(["u", "u_x"], |[u, u_x], _, _| -u * u_x)`.
    pub fn coupled<const N: usize>(
        self,
        inputs: [impl Into<Input>; N],
        function: impl Fn([T; N], Point, f64) -> T + Send + Sync + 'static,
    ) -> Self {
        let points = Points::new(self.grid(), None);
        self.coupled_term(inputs, AtEachNode { function, points })
    }

    /// Adds a term that works on whole slices of these inputs, and may bring its exact Jacobian.
    pub fn coupled_term(
        mut self,
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        term: impl CoupledTerm<T> + 'static,
    ) -> Self {
        let inputs = inputs.into_iter().map(Into::into).collect();
        self.nonlinearities.push(Nonlinearity::Coupled(inputs, Box::new(term)));
        self
    }

    /// The grid of the field's operator.
    pub fn grid(&self) -> &Grid {
        self.operator.grid()
    }
}

impl<T: Scalar> Initial<T> {
    /// The values at the unknowns of the field `name`.
    pub fn unknowns(&self, grid: &Grid, name: &str) -> Result<Vec<T>, Error> {
        let unknowns = match self {
            Self::Function(function) => grid.unknown_points().map(function).collect(),
            Self::Values(values) if values.len() == grid.unknowns() => values.clone(),
            Self::Values(values) => {
                let what = format!("the number of initial values of `{name}`");
                Error::expect_size(&what, grid.nodes(), values.len())?;
                let mut unknowns = vec![T::zero(); grid.unknowns()];
                grid.restrict(values, &mut unknowns)?;
                unknowns
            }
        };
        let bad = unknowns.iter().position(|value| !value.is_finite());
        match bad.and_then(|index| grid.unknown_points().nth(index)) {
            Some(point) => Err(Error::NonFinite(format!(
                "the initial value of `{name}` at {:?}",
                &point[..grid.dimension()]
            ))),
            None => Ok(unknowns),
        }
    }
}

fn at_points<T>(points: Points, function: impl Fn(Point, f64) -> T) -> impl Fn(f64, &mut [T]) {
    move |t, out| {
        out.iter_mut().zip(points.get()).for_each(|(out, &point)| *out = function(point, t))
    }
}

impl<T> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field").field("name", &self.name).finish_non_exhaustive()
    }
}
