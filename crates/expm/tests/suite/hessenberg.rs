//! Hessenberg reduction and shifted solves.

use expm::{Error, Hessenberg, HessenbergScratch, Scalar};
use ndarray::{Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;

use crate::naive::{
    Matrix, adjoint, assert_close, complex, matrices, norm, real, scrambled, seeded, tridiagonal,
};

fn assert_solves<T: Scalar>(a: &Array2<T>, c: Complex64, scratch: &mut HessenbergScratch) {
    let (n, reduced) = (a.nrows(), Hessenberg::new(a.view()).unwrap());
    let (q, h) = (complex(&reduced.q().to_owned()), complex(&reduced.h().to_owned()));
    assert!(h.indexed_iter().all(|((i, j), &x)| i <= j + 1 || x == Complex64::ZERO));
    assert_close(&q.dot(&adjoint(&q)), &Matrix::eye(n), 1e-14);
    assert_close(&q.dot(&h).dot(&adjoint(&q)), a, 1e-14);

    let b = Matrix::from_shape_fn((n, 1), |(i, _)| Complex64::cis(i as f64));
    let mut x = b.clone();
    reduced.solve(c, x.as_slice_mut().unwrap(), scratch).unwrap();
    let shifted = Matrix::eye(n) - h * c;
    assert!(norm(&(shifted.dot(&x) - b)) <= 1e-15 * (1.0 + norm(&shifted)) * norm(&x));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn solves_are_backward_stable(a in matrices(), size in -3.0..3.0, angle in 0.0..6.3) {
        let (c, scratch) = (Complex64::from_polar(10.0_f64.powf(size), angle), &mut HessenbergScratch::default());
        assert_solves(&scrambled(6), c, scratch);
        assert_solves(&a, c, scratch);
        assert_solves(&real(&a), c, scratch);
    }
}

#[test]
fn blocked_sizes_zero_pivots_and_extreme_scales() {
    let scratch = &mut HessenbergScratch::default();
    assert_solves(&real(&scrambled(263)), Complex64::new(0.3, 2.0), scratch);
    assert_solves(&tridiagonal(4, [1.0, 1.0, 1.0]), Complex64::ONE, scratch);
    for scale in [1e-250, 1e250] {
        assert_solves(&(scrambled(7) * scale), (2.0 / scale).into(), scratch);
        assert_solves(&(scrambled(7) * scale), Complex64::I, scratch);
    }
}

#[test]
fn singular_shifts_and_bad_input_are_reported() {
    let solve = |a: Array2<f64>, c: f64, x: &mut [Complex64]| {
        Hessenberg::new(a.view()).unwrap().solve(c.into(), x, &mut HessenbergScratch::default())
    };
    let stochastic = array![[0.2, 0.3, 0.5], [0.6, 0.1, 0.3], [0.1, 0.7, 0.2]];
    assert_eq!(solve(stochastic, 1.0, &mut [Complex64::ONE; 3]), Err(Error::Singular));
    assert_eq!(solve(array![[4.0]], 0.25, &mut [Complex64::ONE]), Err(Error::Singular));
    assert_eq!(solve(array![[4.0]], f64::NAN, &mut [Complex64::ONE]), Err(Error::NonFinite));
    assert_eq!(solve(array![[0.9]], 1.0, &mut [1e308.into()]), Err(Error::Overflow));
    assert_eq!(solve(array![[4.0]], 1.0, &mut []), Err(Error::Shape { expected: 1, found: 0 }));
    assert_eq!(solve(Array2::zeros((0, 0)), 1.0, &mut []), Ok(()));
}
