//! An operator's action, without its matrix.

use super::{Operator, Sampled};
use crate::error::check_length;
use crate::scalar::words;
use crate::scratch::aligned;
use crate::{Derivative, Error, Scalar, Scratch};

/// A plan for the product L·u, from [`Operator::stencil`].
#[derive(Clone, Debug)]
pub struct Stencil<T> {
    unknowns: usize,
    terms: Vec<(Derivative, Sampled<T>)>,
}

impl<T: Scalar> Operator<T> {
    /// Plans the operator's action on the unknowns.
    ///
    /// # Errors
    /// As for [`validate`](Self::validate), or if a coefficient is not finite at a node or the grid
    /// is too large.
    pub fn stencil(&self) -> Result<Stencil<T>, Error> {
        let plan = |(orders, coefficient)| Ok((self.grid.derivative(orders)?, coefficient));
        let terms = self.sample()?.into_iter().map(plan).collect::<Result<_, Error>>()?;
        Ok(Stencil { unknowns: self.grid.unknowns(), terms })
    }
}

impl<T: Scalar> Stencil<T> {
    /// Sets `result` to L·u.
    ///
    /// # Errors
    /// If a length is not the number of unknowns.
    pub fn apply(&self, u: &[T], result: &mut [T], scratch: &mut Scratch) -> Result<(), Error> {
        check_length("the array of unknowns", self.unknowns, u.len())?;
        check_length("the result", self.unknowns, result.len())?;
        result.fill(T::zero());
        let source = bytemuck::cast_slice(u);
        let term = aligned(&mut scratch.levels, source.len());
        for (derivative, coefficient) in &self.terms {
            derivative.apply_to_words(source, term, words::<T>(), &mut scratch.passes);
            let pairs = result.iter_mut().zip(bytemuck::cast_slice::<f64, T>(term));
            match coefficient {
                Sampled::Constant(c) => pairs.for_each(|(sum, &value)| *sum += *c * value),
                Sampled::Varying(c) => {
                    pairs.zip(c).for_each(|((sum, &value), &c)| *sum += c * value)
                }
            }
        }
        Ok(())
    }
}
