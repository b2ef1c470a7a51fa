use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::{Complex64, ComplexFloat};

use crate::Error;

/// `f64` or [`Complex64`].
pub trait Scalar: ComplexFloat<Real = f64> + bytemuck::Pod + Send + Sync + sealed::Sealed {}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}

pub(crate) const fn is_complex<T>() -> bool {
    size_of::<T>() == size_of::<Complex64>()
}

fn shape_in_words<T>((rows, columns): (usize, usize)) -> (usize, usize) {
    (rows, columns * size_of::<T>() / size_of::<f64>())
}

/// A C-order array as real words, a complex entry taking two.
pub(crate) fn words<T: Scalar>(a: ArrayView2<'_, T>) -> Result<ArrayView2<'_, f64>, Error> {
    let entries = a.to_slice().ok_or(Error::Layout)?;
    ArrayView2::from_shape(shape_in_words::<T>(a.dim()), bytemuck::cast_slice(entries))
        .map_err(|_| Error::Layout)
}

pub(crate) fn words_mut<T: Scalar>(
    a: ArrayViewMut2<'_, T>,
) -> Result<ArrayViewMut2<'_, f64>, Error> {
    let shape = shape_in_words::<T>(a.dim());
    let entries = a.into_slice().ok_or(Error::Layout)?;
    ArrayViewMut2::from_shape(shape, bytemuck::cast_slice_mut(entries)).map_err(|_| Error::Layout)
}
