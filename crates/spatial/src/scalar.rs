//! The two number types.

use std::fmt::Debug;

use bytemuck::Pod;
use num_complex::{Complex64, ComplexFloat};
use num_traits::NumAssign;

/// `f64` or [`Complex64`].
pub trait Scalar:
    ComplexFloat<Real = f64> + NumAssign + From<f64> + Pod + Debug + Send + Sync + sealed::Sealed
{
}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}

/// The number of `f64` words in one value.
pub(crate) const fn words<T: Scalar>() -> usize {
    size_of::<T>() / size_of::<f64>()
}

pub(crate) fn real<T: Scalar>(value: f64) -> T {
    value.into()
}

pub(crate) fn complex<T: Scalar>(value: T) -> Complex64 {
    Complex64::new(value.re(), value.im())
}
