//! The factor in front of a derivative.

use std::fmt;
use std::sync::Arc;

use crate::error::{check_length, reserve};
use crate::{Error, Grid, Point, Scalar};

/// A number, or a function of position that is taken at the nodes. A number converts by itself.
#[derive(Clone)]
pub struct Coefficient<T>(Source<T>);

#[derive(Clone)]
enum Source<T> {
    Constant(T),
    Function(Arc<dyn Fn(Point) -> T + Send + Sync>),
    Values(Arc<[T]>),
}

impl<T: Scalar> Coefficient<T> {
    /// A function of position. It is called at the unknowns only, and not before a plan is made.
    pub fn function(function: impl Fn(Point) -> T + Send + Sync + 'static) -> Self {
        Self(Source::Function(Arc::new(function)))
    }

    /// One value for each unknown.
    pub fn values(values: impl Into<Arc<[T]>>) -> Self {
        Self(Source::Values(values.into()))
    }

    pub(super) fn validate(&self, grid: &Grid) -> Result<(), Error> {
        match &self.0 {
            Source::Constant(value) if !value.is_finite() => {
                Err(Error::NonFinite { what: "a coefficient" })
            }
            Source::Values(values) => check_length("a coefficient", grid.unknowns(), values.len()),
            _ => Ok(()),
        }
    }

    /// Adds `factor` times this coefficient to `sum`.
    pub(super) fn add_to(&self, sum: &mut Sampled<T>, factor: T, grid: &Grid) -> Result<(), Error> {
        let value_at = |index: usize, point| match &self.0 {
            Source::Constant(value) => *value,
            Source::Function(function) => function(point),
            Source::Values(values) => values[index],
        };
        if let (Source::Constant(value), Sampled::Constant(sum)) = (&self.0, &mut *sum) {
            *sum += factor * *value;
            return Ok(());
        }
        let mut values = reserve("a coefficient", grid.unknowns())?;
        for (index, point) in grid.unknown_points().enumerate() {
            let value = sum.at(index) + factor * value_at(index, point);
            if !value.is_finite() {
                return Err(Error::NonFiniteCoefficient { point });
            }
            values.push(value);
        }
        let is_constant = values.iter().all(|&value| value == values[0]);
        *sum = if is_constant { Sampled::Constant(values[0]) } else { Sampled::Varying(values) };
        Ok(())
    }
}

impl<T: Scalar> From<T> for Coefficient<T> {
    fn from(value: T) -> Self {
        Self(Source::Constant(value))
    }
}

impl<T: fmt::Debug> fmt::Debug for Coefficient<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Source::Constant(value) => value.fmt(formatter),
            _ => formatter.write_str("varying"),
        }
    }
}

/// A coefficient at the unknowns.
#[derive(Clone, Debug)]
pub(crate) enum Sampled<T> {
    Constant(T),
    Varying(Vec<T>),
}

impl<T: Copy> Sampled<T> {
    pub fn at(&self, unknown: usize) -> T {
        match self {
            Self::Constant(value) => *value,
            Self::Varying(values) => values[unknown],
        }
    }

    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Sampled<U> {
        match self {
            Self::Constant(value) => Sampled::Constant(convert(value)),
            Self::Varying(values) => Sampled::Varying(values.into_iter().map(convert).collect()),
        }
    }
}
