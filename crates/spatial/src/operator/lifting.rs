//! What boundary values add to an operator's action.

use super::Operator;
use super::triplets::{check_finite, merge};
use crate::derivative::boundary_weights;
use crate::error::{check_length, reserve};
use crate::scalar::real;
use crate::{Error, Scalar};

/// The sparse matrix B for which the operator, with boundary values g, is L·u + B·g.
#[derive(Clone, Debug)]
pub struct Lifting<T> {
    unknowns: usize,
    boundary_len: usize,
    entries: Vec<(usize, usize, T)>,
}

impl<T: Scalar> Operator<T> {
    /// Plans the contribution of boundary values.
    ///
    /// # Errors
    /// As for [`stencil`](Self::stencil), or if derivatives between walls are spectral.
    pub fn lifting(&self) -> Result<Lifting<T>, Error> {
        let grid = &self.grid;
        if grid.is_spectral() && grid.boundary_len() > 0 {
            return Err(Error::SpectralBoundaryValues);
        }
        reserve::<T>("a field", grid.unknowns())?;
        let mut entries = Vec::new();
        for (orders, coefficient) in self.sample()? {
            let weights = boundary_weights(grid, orders, &grid.unknown_block()).into_iter();
            entries.extend(weights.map(|(row, at, w)| (row, at, coefficient.at(row) * real(w))));
        }
        merge(&mut entries);
        check_finite(&entries)?;
        Ok(Lifting { unknowns: grid.unknowns(), boundary_len: grid.boundary_len(), entries })
    }
}

impl<T: Scalar> Lifting<T> {
    /// Adds B·g to `result`, at a cost in proportion to the boundary's size. The boundary values g
    /// are laid out as [`Grid::side_range`](crate::Grid::side_range) says.
    ///
    /// # Errors
    /// If a length is wrong.
    pub fn add_to(&self, boundary_values: &[T], result: &mut [T]) -> Result<(), Error> {
        check_length("the array of boundary values", self.boundary_len, boundary_values.len())?;
        check_length("the result", self.unknowns, result.len())?;
        for &(row, column, weight) in &self.entries {
            result[row] += weight * boundary_values[column];
        }
        Ok(())
    }
}
