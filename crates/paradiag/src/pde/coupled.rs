//! Nonlinear terms that read other fields, or derivatives.

use std::sync::OnceLock;

use nonlinear::{Level, Term};
use spatial::{Grid, Orders, Point};

use super::workspace::{sum_of, with_list};
use crate::Scalar;

/// A field or one of its derivatives. Text converts to it: `"u"`, `"u_x"`, `"v_xxy"`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Input {
    pub(super) field: String,
    pub(super) orders: Orders,
}

impl Input {
    /// The derivative of these orders along x, y and z, of the field with this name.
    pub fn new(field: impl Into<String>, orders: Orders) -> Self {
        Self { field: field.into(), orders }
    }
}

impl From<&str> for Input {
    fn from(text: &str) -> Self {
        match text.rsplit_once('_') {
            Some((field, axes)) if !axes.is_empty() && axes.chars().all(|c| "xyz".contains(c)) => {
                Self::new(field, ['x', 'y', 'z'].map(|axis| axes.matches(axis).count()))
            }
            _ => Self::new(text, [0; 3]),
        }
    }
}

/// A nonlinear term of one field, whose value at a node depends on its inputs at that node alone.
///
/// Every slice has one value for each of that field's [unknowns](Grid::unknown_points), whichever
/// field an input comes from. Derivatives take the boundary values into account.
pub trait CoupledTerm<T: Scalar>: Send + Sync {
    /// Sets `out` to the term. Outside its domain a term gives NaN.
    fn eval(&self, level: Level<'_, T>, inputs: &[&[T]], out: &mut [T]);

    /// Sets `out` to the derivative of the term at `inputs + ε·directions`, in the real number ε at
    /// 0. The default differences each input on its own scale.
    fn jacobian_action(
        &self,
        level: Level<'_, T>,
        inputs: &[&[T]],
        directions: &[&[T]],
        out: &mut [T],
    ) {
        sum_of(directions.iter().enumerate(), out, |(varied, direction), out| {
            let partial = OneInput { term: self, inputs, varied };
            partial.jacobian_action(level, inputs[varied], direction, out);
        });
    }

    /// The length of [`Level::coefficients`].
    fn coefficient_count(&self) -> usize {
        0
    }

    /// Fills `out` with the data at time `t` that do not depend on the solution. The solver computes
    /// them once for each level, and hands them back in [`Level`].
    fn coefficients(&self, t: f64, out: &mut [T]) {
        let _ = (t, out);
    }
}

/// A term as a function of one input, with the others held.
struct OneInput<'a, T, C: ?Sized> {
    term: &'a C,
    inputs: &'a [&'a [T]],
    varied: usize,
}

impl<T: Scalar, C: CoupledTerm<T> + ?Sized> Term<T> for OneInput<'_, T, C> {
    fn eval(&self, level: Level<'_, T>, u: &[T], out: &mut [T]) {
        let input = |index| if index == self.varied { u } else { self.inputs[index] };
        with_list(self.inputs.len(), input, |inputs| self.term.eval(level, inputs, out));
    }
}

/// The positions of some nodes, listed on first use: describing a problem must not allocate for them.
pub(super) struct Points {
    grid: Grid,
    side: Option<spatial::Side>,
    listed: OnceLock<Vec<Point>>,
}

impl Points {
    /// Those of a side, or else of the unknowns.
    pub fn new(grid: &Grid, side: Option<spatial::Side>) -> Self {
        Self { grid: grid.clone(), side, listed: OnceLock::new() }
    }

    pub fn get(&self) -> &[Point] {
        self.listed.get_or_init(|| match self.side {
            Some(side) => self.grid.side_points(side).collect(),
            None => self.grid.unknown_points().collect(),
        })
    }
}

/// A closure of `N` inputs, the position and the time.
pub(super) struct AtEachNode<F, const N: usize> {
    pub function: F,
    pub points: Points,
}

impl<T: Scalar, F, const N: usize> CoupledTerm<T> for AtEachNode<F, N>
where
    F: Fn([T; N], Point, f64) -> T + Send + Sync,
{
    fn eval(&self, level: Level<'_, T>, inputs: &[&[T]], out: &mut [T]) {
        let inputs: [_; N] = std::array::from_fn(|index| &inputs[index][..out.len()]);
        for (node, (out, &point)) in out.iter_mut().zip(self.points.get()).enumerate() {
            *out = (self.function)(inputs.map(|input| input[node]), point, level.t);
        }
    }
}
