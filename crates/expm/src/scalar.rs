//! The two number types.

use std::fmt::Debug;

use num_complex::{Complex64, ComplexFloat};
use num_traits::NumAssign;

/// `f64` or [`Complex64`]. The trait is sealed.
pub trait Scalar:
    ComplexFloat<Real = f64>
    + NumAssign
    + From<f64>
    + bytemuck::Pod
    + Debug
    + Send
    + Sync
    + crate::kernels::Sealed
{
}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

pub(crate) const fn is_complex<T: Scalar>() -> bool {
    size_of::<T>() == size_of::<Complex64>()
}

/// `T::from` is ambiguous with `NumCast::from`.
#[inline(always)]
pub(crate) fn real<T: Scalar>(x: f64) -> T {
    x.into()
}

#[inline(always)]
pub(crate) fn widen<T: Scalar>(z: T) -> Complex64 {
    Complex64::new(z.re(), z.im())
}

/// Drops the imaginary part if `T` is real.
#[inline(always)]
pub(crate) fn narrow<T: Scalar>(z: Complex64) -> T {
    bytemuck::pod_read_unaligned(&bytemuck::bytes_of(&z)[..size_of::<T>()])
}

/// The product with a real number, without the cross terms of a complex product.
#[inline(always)]
pub(crate) fn times<T: Scalar>(z: T, factor: f64) -> T {
    narrow(widen(z) * factor)
}
