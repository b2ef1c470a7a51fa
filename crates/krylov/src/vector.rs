//! What a solver needs from a vector.

use ndarray::Array1;

use crate::scalar::{Scalar, over_real, reciprocal_factors};

/// An element of an inner-product space, in any layout, on any number of machines.
///
/// Methods that take two vectors may assume that they have the same shape.
pub trait Vector {
    /// The type of the entries.
    type Scalar: Scalar;

    /// A new zero vector of the same shape.
    fn zeros_like(&self) -> Self;

    /// Whether the two vectors belong to the same space.
    fn same_shape(&self, other: &Self) -> bool;

    /// `self ← x`.
    fn copy_from(&mut self, x: &Self);

    /// `self ← 0`, whatever it held.
    fn set_zero(&mut self);

    /// `self ← a·self`.
    fn scale(&mut self, a: Self::Scalar);

    /// `self ← self + a·x`.
    fn axpy(&mut self, a: Self::Scalar, x: &Self);

    /// The inner product `Σ conj(selfᵢ)·xᵢ`.
    fn dot(&self, x: &Self) -> Self::Scalar;

    /// The norm of that inner product, safe from overflow and underflow. It must not be finite if
    /// an entry is not.
    fn norm(&self) -> f64;
}

/// `v ← v / length`.
pub(crate) fn normalise<V: Vector>(v: &mut V, length: f64) {
    let (factor, lift) = reciprocal_factors(length);
    v.scale(factor.into());
    if let Some(lift) = lift {
        v.scale(lift.into());
    }
}

/// Independent partial sums, which let the compiler use vector instructions.
const LANES: usize = 8;

/// `Σ conj(xᵢ)·yᵢ` over two slices of one length, for implementations of [`Vector::dot`].
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    let (x_chunks, x_rest) = x.as_chunks::<LANES>();
    let (y_chunks, y_rest) = y.as_chunks::<LANES>();
    let mut sums = [T::zero(); LANES];
    for (x, y) in x_chunks.iter().zip(y_chunks) {
        for lane in 0..LANES {
            sums[lane] += x[lane].conj() * y[lane];
        }
    }
    let rest = x_rest.iter().zip(y_rest).map(|(x, &y)| x.conj() * y);
    sums.into_iter().chain(rest).fold(T::zero(), |sum, term| sum + term)
}

/// The Euclidean norm of a slice at any scale, for implementations of [`Vector::norm`].
pub fn norm<T: Scalar>(x: &[T]) -> f64 {
    // Above this, the squares lost to underflow are below the rounding error of the sum.
    const SMALLEST_SAFE_SUM: f64 = 1e-270;
    let sum = dot(x, x).re();
    if sum.is_nan() || (SMALLEST_SAFE_SUM..f64::INFINITY).contains(&sum) {
        return sum.sqrt();
    }
    let largest = x.iter().map(|x| x.re().abs().max(x.im().abs())).fold(0.0, f64::max);
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    let scaled = x.iter().map(|&x| over_real(x, largest));
    largest * scaled.map(|x| (x.conj() * x).re()).sum::<f64>().sqrt()
}

impl<T: Scalar> Vector for Vec<T> {
    type Scalar = T;

    fn zeros_like(&self) -> Self {
        vec![T::zero(); self.len()]
    }

    fn same_shape(&self, other: &Self) -> bool {
        self.len() == other.len()
    }

    fn copy_from(&mut self, x: &Self) {
        self.copy_from_slice(x);
    }

    fn set_zero(&mut self) {
        self.fill(T::zero());
    }

    fn scale(&mut self, a: T) {
        self.iter_mut().for_each(|y| *y *= a);
    }

    fn axpy(&mut self, a: T, x: &Self) {
        self.iter_mut().zip(x).for_each(|(y, &x)| *y += a * x);
    }

    fn dot(&self, x: &Self) -> T {
        dot(self, x)
    }

    fn norm(&self) -> f64 {
        norm(self)
    }
}

impl<T: Scalar> Vector for Array1<T> {
    type Scalar = T;

    fn zeros_like(&self) -> Self {
        Self::zeros(self.len())
    }

    fn same_shape(&self, other: &Self) -> bool {
        self.len() == other.len()
    }

    fn copy_from(&mut self, x: &Self) {
        self.assign(x);
    }

    fn set_zero(&mut self) {
        self.fill(T::zero());
    }

    fn scale(&mut self, a: T) {
        self.mapv_inplace(|y| a * y);
    }

    fn axpy(&mut self, a: T, x: &Self) {
        self.scaled_add(a, x);
    }

    fn dot(&self, x: &Self) -> T {
        match (self.as_slice(), x.as_slice()) {
            (Some(y), Some(x)) => dot(y, x),
            _ => self.iter().zip(x).fold(T::zero(), |sum, (y, &x)| sum + y.conj() * x),
        }
    }

    fn norm(&self) -> f64 {
        match self.as_slice_memory_order() {
            Some(entries) => norm(entries),
            None => self.fold(0.0, |length, x| x.abs().hypot(length)),
        }
    }
}
