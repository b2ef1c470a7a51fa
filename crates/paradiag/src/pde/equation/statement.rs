//! An equation with its sides and its start, as the user states them.

use std::fmt;

use spatial::{Point, Side};

use super::Expr;
use crate::Scalar;
use crate::pde::field::Initial;

/// What holds on a side. ∂/∂n is the outward derivative. Slopes and fluxes may depend on position,
/// time and the fields; values on position and time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Condition {
    /// u = g.
    Dirichlet(Expr),
    /// ∂u/∂n = g.
    Neumann(Expr),
    /// k·u + ∂u/∂n = g, for this k and g.
    Robin(Expr, Expr),
    /// F·n = g for c·u_t = div F + …, so a positive g flows in. In an equation of fourth order
    /// ∂u/∂n = 0 as well.
    Flux(Expr),
    /// u = g and ∂u/∂n = h, in an equation of fourth order.
    Clamped(Expr, Expr),
    /// u = g and ∂²u/∂n² = 0, in an equation of fourth order.
    SimplySupported(Expr),
    /// u_xx = u_xxx = 0, in an equation of fourth order on one axis.
    Free,
    /// Nothing, where the flow leaves in an equation of first order.
    Outflow,
}

impl Condition {
    /// Nothing passes the side.
    pub fn no_flux() -> Self {
        Self::Flux(0.0.into())
    }
}

/// The equation of one field u, in one of four forms.
///
/// | form | meaning |
/// | --- | --- |
/// | `u_t = …` | any terms, of any fields |
/// | `c·u_t = …` | with a capacity c, of position and the fields |
/// | `u_tt = …` | a wave; `u_t` may stand on the right |
/// | no time derivative | u follows from the other fields at each time, and the equation is linear in it |
///
/// Terms may stand on either side. A side that is given no condition has u = 0 if it needs one.
#[must_use]
pub struct Equation<T = f64> {
    pub(super) statement: Statement,
    /// Of the field, and of its rate.
    pub(super) initial: [Option<Initial<T>>; 2],
}

/// The part of an equation that is the same for real and complex fields.
#[derive(Debug)]
pub(super) struct Statement {
    pub name: String,
    pub left: Expr,
    pub right: Expr,
    pub sides: [Option<Condition>; 6],
    pub other_sides: Option<Condition>,
}

impl<T: Scalar> Equation<T> {
    /// The equation `left` = `right` for the field of this name, which starts from 0.
    pub fn new(name: impl Into<String>, left: impl Into<Expr>, right: impl Into<Expr>) -> Self {
        let (name, left, right) = (name.into(), left.into(), right.into());
        let (sides, other_sides) = Default::default();
        Self {
            statement: Statement { name, left, right, sides, other_sides },
            initial: [None, None],
        }
    }

    /// Sets the condition on one side.
    pub fn side(mut self, side: Side, condition: Condition) -> Self {
        self.statement.sides[side as usize] = Some(condition);
        self
    }

    /// Sets the condition on all sides that have none of their own.
    pub fn sides(mut self, condition: Condition) -> Self {
        self.statement.other_sides = Some(condition);
        self
    }

    /// Sets the initial values from a function of position.
    pub fn initial(mut self, function: impl Fn(Point) -> T + 'static) -> Self {
        self.initial[0] = Some(Initial::Function(Box::new(function)));
        self
    }

    /// Sets the initial values from an array on all nodes, in C order.
    pub fn initial_values(mut self, values: impl IntoIterator<Item = T>) -> Self {
        self.initial[0] = Some(Initial::Values(values.into_iter().collect()));
        self
    }

    /// Sets u_t at the start of a wave, from a function of position.
    pub fn initial_rate(mut self, function: impl Fn(Point) -> T + 'static) -> Self {
        self.initial[1] = Some(Initial::Function(Box::new(function)));
        self
    }

    /// Sets u_t at the start of a wave, from an array on all nodes.
    pub fn initial_rate_values(mut self, values: impl IntoIterator<Item = T>) -> Self {
        self.initial[1] = Some(Initial::Values(values.into_iter().collect()));
        self
    }
}

impl<T> fmt::Debug for Equation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.statement.fmt(f)
    }
}

/// Choices in the discretisation of [`Equation`]s.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Discretisation {
    pub(super) upwind: bool,
    pub(super) dealias: bool,
    pub(super) start: f64,
    end: Option<f64>,
}

impl Discretisation {
    /// Central differences, or plain series, for a solve that starts at t = 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes advection from upstream, with limited slopes: of second order where the solution is
    /// smooth, and without overshoot where it is not. It needs real fields and finite differences.
    pub fn upwind(self, upwind: bool) -> Self {
        Self { upwind, ..self }
    }

    /// Removes the upper third of the waves before and after the nonlinear term, on a spectral grid.
    pub fn dealias(self, dealias: bool) -> Self {
        Self { dealias, ..self }
    }

    /// The time of the initial values, at which the equations are checked.
    pub fn start(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// The time up to which the direction of a flow through the sides is looked at, if it changes.
    pub fn end(self, end: f64) -> Self {
        Self { end: Some(end), ..self }
    }

    /// The start, and times up to the end that no period divides.
    pub(super) fn times(self) -> Vec<f64> {
        let shares = (1..32).map(|k| (f64::from(k) * 0.618_034).fract()).chain([1.0]);
        let later = shares.filter_map(|share| Some(self.start + share * (self.end? - self.start)));
        std::iter::once(self.start).chain(later).collect()
    }
}

/// How an equation was split, as text. A part that is absent is `0`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// The time derivative that the parts add up to, such as `u_t`.
    pub rate: String,
    /// L·u, which is integrated exactly.
    pub linear: String,
    /// The terms without a field.
    pub source: String,
    /// N, which is all the rest.
    pub nonlinear: String,
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: L = {}", self.rate, self.linear)?;
        let rest = [("N", &self.nonlinear), ("source", &self.source)];
        let mut present = rest.into_iter().filter(|(_, text)| *text != "0");
        present.try_for_each(|(name, text)| write!(f, "; {name} = {text}"))
    }
}

/// Reads a name such as `u`, `u_t` or `u_rrt`: the number of the field, its order in time, and its
/// order along each axis. The letters may come in any order.
pub fn parse_derivative(
    name: &str,
    fields: &[impl AsRef<str>],
    axes: &[&str],
) -> Option<(usize, usize, spatial::Orders)> {
    let index = |name: &str| fields.iter().position(|field| field.as_ref() == name);
    let (mut in_time, mut orders) = (0, [0; 3]);
    if let Some(field) = index(name) {
        return Some((field, in_time, orders));
    }
    let (stem, mut letters) = name.rsplit_once('_').filter(|(_, letters)| !letters.is_empty())?;
    while !letters.is_empty() {
        let (order, letter) = match axes.iter().take(3).position(|axis| letters.starts_with(axis)) {
            Some(axis) => (&mut orders[axis], axes[axis]),
            None => (&mut in_time, super::expr::TIME),
        };
        *order += 1;
        letters = letters.strip_prefix(letter).filter(|_| !letter.is_empty())?;
    }
    Some((index(stem)?, in_time, orders))
}

impl Statement {
    /// The conditions that are given.
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.sides.iter().chain([&self.other_sides]).flatten()
    }
}

pub(super) fn refusal(field: &str, part: &'static str, reason: impl Into<String>) -> crate::Error {
    crate::Error::Equation { field: field.to_owned(), part, reason: reason.into() }
}
