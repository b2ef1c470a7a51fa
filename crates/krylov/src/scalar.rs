//! The two number types, and arithmetic on them that survives extreme scales.

use std::fmt::Debug;

use num_complex::{Complex64, ComplexFloat};
use num_traits::NumAssign;

/// `f64` or [`Complex64`]. The trait is sealed.
pub trait Scalar:
    ComplexFloat<Real = f64> + NumAssign + From<f64> + Debug + Send + Sync + 'static + sealed::Sealed
{
}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for super::Complex64 {}
}

/// Two finite factors whose product is `1 / x`, even where that overflows.
pub(crate) fn reciprocal_factors(x: f64) -> (f64, Option<f64>) {
    const LIFT: f64 = (1u64 << 60) as f64;
    if x.is_subnormal() { ((x * LIFT).recip(), Some(LIFT)) } else { (x.recip(), None) }
}

/// `a / x` for a real `x`.
pub(crate) fn over_real<T: Scalar>(a: T, x: f64) -> T {
    let (factor, lift) = reciprocal_factors(x);
    a * factor.into() * lift.unwrap_or(1.0).into()
}

/// `a / b`. The complex `/` squares `b`, which halves the range of exponents.
pub(crate) fn over<T: Scalar>(a: T, b: T) -> T {
    let size = b.abs();
    over_real(a, size) * over_real(b, size).conj()
}
