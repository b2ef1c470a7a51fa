//! Random matrices, and slow computations that are plainly right.

use expm::Scalar;
use ndarray::Array2;
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub type Matrix = Array2<Complex64>;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2009),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Entries in the unit square, at small odd, prime and even orders.
pub fn matrices() -> impl Strategy<Value = Matrix> {
    prop::sample::select(vec![1, 2, 3, 4, 5, 7, 9, 12, 17]).prop_flat_map(|n| {
        prop::collection::vec(
            (-1.0..1.0, -1.0..1.0).prop_map(|(re, im)| Complex64::new(re, im)),
            n * n,
        )
        .prop_map(move |entries| Array2::from_shape_vec((n, n), entries).unwrap())
    })
}

/// A fixed matrix of any order, with no structure and a spectral radius near 1.
pub fn scrambled(n: usize) -> Matrix {
    Array2::from_shape_fn((n, n), |(i, j)| {
        Complex64::cis(((i * n + j) as f64).powi(2)) / (n as f64).sqrt()
    })
}

pub fn tridiagonal(n: usize, [below, on, above]: [f64; 3]) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| {
        *[below, on, above].get((j + 1).wrapping_sub(i)).unwrap_or(&0.0)
    })
}

pub fn complex<T: Scalar>(a: &Array2<T>) -> Matrix {
    a.mapv(|x| Complex64::new(x.re(), x.im()))
}

pub fn real(a: &Matrix) -> Array2<f64> {
    a.mapv(|x| x.re)
}

pub fn adjoint(a: &Matrix) -> Matrix {
    a.t().mapv(|x| x.conj())
}

pub fn norm<T: Scalar>(a: &Array2<T>) -> f64 {
    a.fold(0.0, |sum, x| x.abs().hypot(sum))
}

#[track_caller]
pub fn assert_close<T: Scalar, U: Scalar>(found: &Array2<T>, expected: &Array2<U>, tolerance: f64) {
    let error = norm(&(complex(found) - complex(expected)));
    assert!(
        error <= tolerance * norm(expected),
        "relative error {:e} > {tolerance:e}",
        error / norm(expected)
    );
}

/// Many short Taylor steps, with no squaring.
pub fn exponential<T: Scalar>(a: &Array2<T>) -> Matrix {
    let steps = norm(a).ceil().max(1.0);
    let (step, identity) = (complex(a) / steps, Matrix::eye(a.nrows()));
    let factor =
        (1..22).rev().fold(identity.clone(), |sum, j| step.dot(&sum) / f64::from(j) + &identity);
    (0..steps as usize).fold(identity, |power, _| power.dot(&factor))
}
