//! Derivatives of a field at the nodes.

mod band;
mod boundary;
mod difference;
mod series;

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

pub(crate) use band::{Band, Weights};
pub(crate) use boundary::boundary_weights;
use difference::{Column, difference};
pub(crate) use series::Series;

use crate::error::{check_length, reserve};
use crate::grid::{Block, Line};
use crate::scalar::{real, words};
use crate::scratch::PassScratch;
use crate::{Error, Grid, Scalar, Scratch};

/// The order of a derivative along x, y and z: `[2, 0, 0]` is ∂²/∂x², and `[1, 1, 0]` is ∂²/∂x∂y.
pub type Orders = [usize; 3];

/// A plan for one derivative of a field, from [`Grid::derivative`].
#[derive(Clone)]
pub struct Derivative {
    grid: Grid,
    orders: Orders,
    target: Block,
    passes: Vec<Pass>,
    boundary_weights: OnceLock<Vec<(usize, usize, f64)>>,
}

/// The factor of a derivative along one axis.
#[derive(Clone)]
pub(crate) struct Pass {
    pub factor: Factor,
    /// The distance between neighbours along the axis.
    pub inner: usize,
    /// The length of the result.
    pub length: usize,
}

#[derive(Clone)]
pub(crate) enum Factor {
    Band(Band),
    Series(Series),
}

impl Factor {
    fn new(line: &Line, order: usize, target: Range<usize>) -> Self {
        if line.spectral && order > 0 {
            Self::Series(Series::new(line, order, target))
        } else {
            Self::Band(Band::new(line, order, target))
        }
    }

    /// The rows and the columns.
    pub fn shape(&self) -> [usize; 2] {
        match self {
            Self::Band(band) => band.shape(),
            Self::Series(series) => series.shape(),
        }
    }

    /// Visits the columns in which a row has a weight.
    pub fn reach(&self, row: usize, visit: impl FnMut(usize)) {
        match self {
            Self::Band(band) => band.reach(row).for_each(visit),
            Self::Series(series) => (0..series.shape()[1]).for_each(visit),
        }
    }
}

/// The passes that take an array of this `shape` through one factor for each axis; `None` is the identity.
pub(crate) fn plan_passes(
    mut shape: [usize; 3],
    factor: impl Fn(usize) -> Option<Factor>,
) -> Vec<Pass> {
    let mut passes = Vec::new();
    for axis in 0..3 {
        if let Some(factor) = factor(axis) {
            shape[axis] = factor.shape()[0];
            let (inner, length) = (shape[axis + 1..].iter().product(), shape.iter().product());
            passes.push(Pass { factor, inner, length });
        }
    }
    passes
}

/// The matrix of a derivative along one axis, on its unknowns.
pub(crate) fn axis_matrix(line: &Line, order: usize) -> Vec<Weights> {
    match Factor::new(line, order, line.unknowns()) {
        Factor::Band(band) => band.rows(),
        Factor::Series(series) => series.rows(),
    }
}

/// The row sums of [`axis_matrix`], free of the cancellation among its entries. A constant has no
/// derivative, so each sum is what the constant's own boundary values would add, negated.
pub(crate) fn axis_row_sums(line: &Line, order: usize) -> Vec<f64> {
    let is_walled = (0..2).any(|end| line.is_dirichlet(end));
    if order == 0 || (line.spectral && is_walled) {
        return axis_matrix(line, order)
            .iter()
            .map(|row| row.iter().map(|entry| entry.1).sum())
            .collect();
    }
    let leak = |&(column, weight): &(Column, f64)| match column {
        Column::End(end) if line.is_dirichlet(end) => -weight,
        Column::End(end) => -weight * line.robin_coefficient(end),
        Column::Node(_) => 0.0,
    };
    line.unknowns().map(|node| difference(line, order, node).iter().map(leak).sum()).collect()
}

impl Grid {
    /// Plans a derivative, to be evaluated at the unknowns.
    ///
    /// # Errors
    /// If an order is above 4, is along a missing axis, or is 3 between walls; or if the grid has no
    /// unknown or is too large.
    pub fn derivative(&self, orders: Orders) -> Result<Derivative, Error> {
        self.derivative_at(orders, self)
    }

    /// Plans a derivative, to be evaluated at the unknowns of `target`, which has the same axes and
    /// may have other boundaries. Differences on a Dirichlet side are one-sided. With orders of zero
    /// this carries the field itself across.
    ///
    /// # Errors
    /// As for [`derivative`](Self::derivative), or if the axes differ.
    pub fn derivative_at(&self, orders: Orders, target: &Self) -> Result<Derivative, Error> {
        self.check_orders(orders)?;
        self.check_unknowns()?;
        target.check_unknowns()?;
        if !self.has_same_axes(target) {
            return Err(Error::DifferentAxes);
        }
        reserve::<f64>("a field", self.nodes())?;
        let target = target.unknown_block();
        let passes = plan_passes(self.unknown_block().shape(), |axis| {
            let (line, order, nodes) = (&self.lines[axis], orders[axis], target.0[axis].clone());
            (order > 0 || nodes != line.unknowns()).then(|| Factor::new(line, order, nodes))
        });
        let boundary_weights = OnceLock::new();
        Ok(Derivative { grid: self.clone(), orders, target, passes, boundary_weights })
    }

    pub(crate) fn check_orders(&self, orders: Orders) -> Result<(), Error> {
        for (axis, (line, order)) in self.lines.iter().zip(orders).enumerate() {
            match order {
                0 => {}
                _ if axis >= self.dimension() => return Err(Error::MissingAxis { axis }),
                _ if !self.is_uniform() => {
                    return Err(Error::NotUniform { what: "the derivatives of an `Operator`" });
                }
                3 if !line.axis.is_periodic() => {
                    return Err(Error::ThirdOrderBetweenWalls { axis });
                }
                5.. => return Err(Error::OrderTooHigh { axis, order }),
                _ if !(4.0 / line.axis.spacing()).powi(order as i32).is_finite() => {
                    return Err(Error::NonFinite { what: "a derivative at so small a spacing" });
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Derivative {
    /// Differentiates one field, given its unknowns and its boundary values, which are zero if `None`.
    ///
    /// # Errors
    /// If a length is wrong, or a spectral derivative is given a boundary value that is not zero.
    pub fn apply<T: Scalar>(
        &self,
        unknowns: &[T],
        boundary_values: Option<&[T]>,
        result: &mut [T],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        check_length("the array of unknowns", self.grid.unknowns(), unknowns.len())?;
        check_length("the result", self.target.len(), result.len())?;
        let (source, target) = (bytemuck::cast_slice(unknowns), bytemuck::cast_slice_mut(result));
        self.apply_to_words(source, target, words::<T>(), &mut scratch.passes);

        let Some(values) = boundary_values else { return Ok(()) };
        check_length("the array of boundary values", self.grid.boundary_len(), values.len())?;
        if self.grid.is_spectral() {
            let all_zero = values.iter().all(T::is_zero);
            return if all_zero { Ok(()) } else { Err(Error::SpectralBoundaryValues) };
        }
        let plan = || boundary_weights(&self.grid, self.orders, &self.target);
        for &(node, value, weight) in self.boundary_weights.get_or_init(plan) {
            result[node] += values[value] * real(weight);
        }
        Ok(())
    }

    pub(crate) fn apply_to_words(
        &self,
        source: &[f64],
        target: &mut [f64],
        words: usize,
        scratch: &mut PassScratch,
    ) {
        apply_passes(&self.passes, source, target, words, scratch);
    }
}

/// Applies one pass after another, to values of `words` words each.
pub(crate) fn apply_passes(
    passes: &[Pass],
    source: &[f64],
    target: &mut [f64],
    words: usize,
    scratch: &mut PassScratch,
) {
    if passes.is_empty() {
        return target.copy_from_slice(source);
    }
    let length = |index: usize| passes[index].length * words;
    scratch.chain(passes.len(), length, source, target, |index, source, target, scratch| {
        let Pass { factor, inner, .. } = &passes[index];
        match factor {
            Factor::Band(band) => band.apply(source, target, inner * words),
            Factor::Series(series) => series.apply(source, target, inner * words, scratch),
        }
    });
}

impl fmt::Debug for Derivative {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Derivative").field("orders", &self.orders).finish_non_exhaustive()
    }
}
