//! Linear differential operators.

mod coefficient;
mod lifting;
mod stencil;
mod triplets;

use std::collections::BTreeMap;

pub use coefficient::Coefficient;
pub(crate) use coefficient::Sampled;
pub use lifting::Lifting;
pub use stencil::Stencil;

use crate::scalar::real;
use crate::{Error, Grid, Orders, Scalar};

/// A sum of terms coefficient × derivative on a grid.
///
/// This is only a description, and costs nothing to build. It is checked when it is turned into a
/// [`stencil`](Self::stencil), [`triplets`](Self::triplets) or an [`eigenbasis`](Self::eigenbasis).
/// Those are the matrix L for boundary values of zero; the [`lifting`](Self::lifting) adds the rest.
#[derive(Clone, Debug)]
pub struct Operator<T> {
    grid: Grid,
    terms: Vec<Term<T>>,
}

#[derive(Clone, Debug)]
struct Term<T> {
    factor: f64,
    coefficient: Coefficient<T>,
    orders: Orders,
}

impl<T: Scalar> Operator<T> {
    /// The operator zero, to add terms to.
    pub fn new(grid: &Grid) -> Self {
        Self { grid: grid.clone(), terms: Vec::new() }
    }

    /// Adds `coefficient` × the derivative of these orders.
    #[must_use]
    pub fn term(self, coefficient: impl Into<Coefficient<T>>, orders: Orders) -> Self {
        self.with(1.0, coefficient.into(), orders)
    }

    /// Adds a·Δu.
    #[must_use]
    pub fn diffusion(self, a: impl Into<Coefficient<T>>) -> Self {
        let a = a.into();
        (0..self.grid.dimension()).fold(self, |sum, axis| sum.term(a.clone(), along(axis, 2)))
    }

    /// Adds −v·∇u, which carries u along the velocity v. Components left out are zero.
    #[must_use]
    pub fn advection<C: Into<Coefficient<T>>, const N: usize>(self, velocity: [C; N]) -> Self {
        const { assert!(N <= 3, "a velocity has at most three components") };
        let components = velocity.into_iter().enumerate();
        components.fold(self, |sum, (axis, speed)| sum.with(-1.0, speed.into(), along(axis, 1)))
    }

    /// Adds c·u.
    #[must_use]
    pub fn reaction(self, c: impl Into<Coefficient<T>>) -> Self {
        self.term(c, [0; 3])
    }

    /// Adds b·Δ²u, which damps if b is negative.
    #[must_use]
    pub fn biharmonic(mut self, b: impl Into<Coefficient<T>>) -> Self {
        let b = b.into();
        for first in 0..self.grid.dimension() {
            for second in 0..=first {
                let mut orders = along(first, 2);
                orders[second] += 2;
                self = self.with(if first == second { 1.0 } else { 2.0 }, b.clone(), orders);
            }
        }
        self
    }

    /// The grid that the operator acts on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Checks all that can be checked without visiting the nodes.
    ///
    /// # Errors
    /// If the grid has no unknown; if an order is above 4, is along a missing axis, or is 3 between
    /// walls; or if a constant is not finite or an array of coefficients has the wrong length.
    pub fn validate(&self) -> Result<(), Error> {
        self.grid.check_unknowns()?;
        self.terms.iter().try_for_each(|term| {
            self.grid.check_orders(term.orders)?;
            term.coefficient.validate(&self.grid)
        })
    }

    fn with(mut self, factor: f64, coefficient: Coefficient<T>, orders: Orders) -> Self {
        self.terms.push(Term { factor, coefficient, orders });
        self
    }

    /// The whole coefficient of each derivative, unless it is zero.
    pub(crate) fn sample(&self) -> Result<Vec<(Orders, Sampled<T>)>, Error> {
        self.validate()?;
        let mut sums = BTreeMap::new();
        for Term { factor, coefficient, orders } in &self.terms {
            let sum = sums.entry(*orders).or_insert(Sampled::Constant(T::zero()));
            coefficient.add_to(sum, real(*factor), &self.grid)?;
        }
        sums.retain(|_, sum| !matches!(sum, Sampled::Constant(value) if value.is_zero()));
        Ok(sums.into_iter().collect())
    }
}

fn along(axis: usize, order: usize) -> Orders {
    std::array::from_fn(|other| if other == axis { order } else { 0 })
}
