//! Every fast routine against products with the assembled matrix.

use alpha_circulant::{AlphaCirculant, Columns, Error, Factors, Plan, Scratch, Start};
use ndarray::{Array1, Array2, array, s};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn noise(seed: u64, i: usize) -> f64 {
    let x = (seed ^ i as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((x ^ (x >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

fn real_noise(seed: u64, shape: (usize, usize)) -> Array2<f64> {
    Array2::from_shape_fn(shape, |(i, j)| noise(seed, i * shape.1 + j))
}

fn complex_noise(seed: u64, n: usize) -> Array1<Complex64> {
    (0..n).map(|i| Complex64::new(noise(seed, 2 * i), noise(seed, 2 * i + 1))).collect()
}

/// Σ_j c_j C^j x, by repeated shifts.
fn naive_product(c: &[Complex64], alpha: f64, x: &Array1<Complex64>) -> Array1<Complex64> {
    let (mut shifted, mut sum) = (x.to_vec(), Array1::zeros(x.len()));
    for &coefficient in c {
        sum = sum + Array1::from(shifted.clone()) * coefficient;
        shifted.rotate_right(1);
        shifted[0] *= alpha;
    }
    sum
}

fn gap(a: &Array1<Complex64>, b: &Array1<Complex64>) -> f64 {
    (a - b).iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt()
}

/// Column `j` of the systems: one real column, or two as a complex one.
fn column(a: &Array2<f64>, j: usize, complex: bool) -> Array1<Complex64> {
    let entry = |row: ndarray::ArrayView1<f64>| {
        if complex { Complex64::new(row[2 * j], row[2 * j + 1]) } else { row[j].into() }
    };
    a.outer_iter().map(entry).collect()
}

fn band(polynomial: &[f64], factor: Complex64) -> Vec<Complex64> {
    polynomial.iter().zip(0..).map(|(p, j)| p * factor.powi(j)).collect()
}

/// A polynomial with no root in the unit disc, and factors inside it.
fn systems(
    seed: u64,
    terms: usize,
    count: usize,
    complex: bool,
) -> (Vec<f64>, Vec<f64>, Vec<Complex64>) {
    let polynomial = (0..terms)
        .map(|j| if j == 0 { 1.0 } else { noise(seed, j) / (terms as f64 - 0.9) })
        .collect();
    let factors =
        complex_noise(seed + 1, count).mapv(|z| if complex { 0.7 * z } else { z.re.into() });
    (polynomial, factors.iter().map(|z| z.re).collect(), factors.to_vec())
}

fn alphas() -> impl Strategy<Value = f64> {
    prop_oneof![Just(1.0), Just(-1.0), 0.01..1.0, -1.0..-0.01]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn products_and_solves_match_the_matrix(m in 1..140usize, alpha in alphas(), seed: u64) {
        let (mut c, x) = (complex_noise(seed, m) / m as f64, complex_noise(!seed, m));
        c[0] += 3.0;
        let matrix = AlphaCirculant::new(c.view(), alpha)?;
        let b = naive_product(&c.to_vec(), alpha, &x);
        prop_assert!(gap(&matrix.apply(x.view())?, &b) < 1e-12);
        prop_assert!(gap(&matrix.solve(b.view())?, &x) < 1e-12);

        let (c, x) = (c.mapv(|z| z.re), x.mapv(|z| z.re));
        let matrix = AlphaCirculant::new(c.view(), alpha)?;
        let b = naive_product(&c.mapv(Complex64::from).to_vec(), alpha, &x.mapv(Complex64::from));
        prop_assert!(gap(&matrix.apply(x.view())?.mapv(Complex64::from), &b) < 1e-12);
        prop_assert!(gap(&matrix.solve(b.mapv(|z| z.re).view())?.mapv(Complex64::from), &x.mapv(Complex64::from)) < 1e-12);
    }

    #[test]
    fn eigenvalues_belong_to_their_vectors(m in 1..40usize, alpha in alphas(), seed: u64) {
        let c = complex_noise(seed, m);
        let matrix = AlphaCirculant::new(c.view(), alpha)?;
        for (shift, &eigenvalue) in Plan::new(m, alpha)?.shift_eigenvalues().zip(matrix.eigenvalues()) {
            let vector = (0..m as i32).map(|j| alpha * shift.powi(-j)).collect();
            prop_assert!(gap(&naive_product(&c.to_vec(), alpha, &vector), &(&vector * eigenvalue)) < 1e-11);
        }
    }

    #[test]
    fn batched_transforms_match_the_sum(m in 1..60usize, width in 0..300usize, alpha in alphas(), seed: u64) {
        let (plan, x) = (Plan::new(m, alpha)?, real_noise(seed, (m, width)));
        let spectrum = plan.forward(x.view())?;
        let full = plan.forward(x.mapv(|x| Complex64::new(0.0, x)).view())?;
        for (k, shift) in plan.shift_eigenvalues().enumerate() {
            let sum = (0..m).rev().fold(Array1::zeros(width), |sum, j| sum * shift + x.row(j).mapv(Complex64::from));
            prop_assert!(gap(&full.row(k).to_owned(), &(&sum * Complex64::I)) < 1e-11);
            prop_assert!(k >= spectrum.nrows() || gap(&spectrum.row(k).to_owned(), &sum) < 1e-11);
        }
        prop_assert!((plan.inverse::<f64>(spectrum.view())? - &x).iter().all(|gap| gap.abs() < 1e-13));
    }

    #[test]
    fn column_solves_invert_their_bands(
        m in 1..90usize, count in 1..280usize, terms in 2..8usize, complex: bool, alpha in alphas(), seed in 0..u64::MAX / 2,
    ) {
        let (polynomial, real, factors) = systems(seed, terms, count, complex);
        let plan = Plan::new(m, alpha)?;
        let columns = Columns::new(&plan, &polynomial, if complex { Factors::Complex(&factors) } else { Factors::Real(&real) })?;
        let b = real_noise(seed, (m, count * (1 + usize::from(complex))));
        let (scratch, mut x, mut in_place) = (Scratch::default(), &b * f64::NAN, b.clone());
        columns.solve(None, x.view_mut(), &scratch)?; // leaves NaN in the scratch
        columns.solve(Some(b.view()), x.view_mut(), &scratch)?;
        columns.solve(None, in_place.view_mut(), &scratch)?;
        prop_assert_eq!(&x, &in_place);
        for (j, &factor) in factors.iter().enumerate() {
            let product = naive_product(&band(&polynomial, factor), alpha, &column(&x, j, complex));
            prop_assert!(gap(&product, &column(&b, j, complex)) < 1e-12);
        }
    }

    #[test]
    fn sweeps_reach_the_triangular_solution(
        m in 1..140usize, given in prop_oneof![0..8usize, 0..140usize], count in 1..70usize, terms in 2..8usize, complex: bool,
        alpha in prop_oneof![Just(1e-7), Just(-1e-7)], scale in prop_oneof![Just(1.0), Just(1e-200), Just(1e200)], seed in 0..u64::MAX / 2,
    ) {
        let (polynomial, real, factors) = systems(seed, terms, count, complex);
        let plan = Plan::padded(m, alpha)?;
        let columns = Columns::new(&plan, &polynomial, if complex { Factors::Complex(&factors) } else { Factors::Real(&real) })?;
        let mut b = real_noise(seed, (m, count * (1 + usize::from(complex))));
        b.slice_mut(s![given.min(m).., ..]).fill(0.0);
        let head = &b.slice(s![..given.min(m), ..]) * scale;
        let (scratch, mut x) = (Scratch::default(), &b * f64::NAN);
        columns.sweep::<1>(head.view(), x.view_mut(), Start::Given, scale, &scratch)?;
        let first = columns.sweep::<1>(head.view(), x.view_mut(), Start::Zero, scale, &scratch)?;
        let norms = columns.sweep::<2>(head.view(), x.view_mut(), Start::Given, scale, &scratch)?;
        x /= scale;
        let size = x.iter().map(|x| x * x).sum::<f64>().sqrt();
        prop_assert!((norms.solution / scale - size).abs() <= 1e-13 * size);
        prop_assert!((first.corrections[0] / scale - size).abs() <= 1e-6 * size);
        prop_assert!(norms.corrections[0] <= 1e-6 * norms.solution);
        for (j, &factor) in factors.iter().enumerate() {
            let product = naive_product(&band(&polynomial, factor), 0.0, &column(&x, j, complex));
            prop_assert!(gap(&product, &column(&b, j, complex)) < 1e-13);
        }
    }

    #[test]
    fn block_solves_invert_coupled_blocks(m in 1..50usize, alpha in alphas(), seed: u64) {
        // I − C ⊗ B with the Jordan block B = [0.5 1; 0 0.5].
        let b = real_noise(seed, (m, 2));
        let x = Plan::new(m, alpha)?.solve_blocks(b.view(), |shift, v| {
            v[1] /= 1.0 - 0.5 * shift;
            v[0] = (v[0] + shift * v[1]) / (1.0 - 0.5 * shift);
            Ok::<(), Error>(())
        })?;
        for n in 0..m {
            let before = if n == 0 { &x.row(m - 1) * alpha } else { x.row(n - 1).to_owned() };
            prop_assert!((x[[n, 0]] - 0.5 * before[0] - before[1] - b[[n, 0]]).abs() < 1e-12);
            prop_assert!((x[[n, 1]] - 0.5 * before[1] - b[[n, 1]]).abs() < 1e-12);
        }
    }
}

/// These are solved block by block, each with the block of its conjugate frequencies.
#[test]
fn long_columns_invert_their_bands() {
    for m in [129, 135, 256, 375, 640, 1024, 2187, 3000, 4096] {
        for (alpha, complex) in [(0.3, false), (-0.3, false), (0.3, true), (-0.3, true)] {
            let (polynomial, real, factors) = systems(m as u64, 3, 9, complex);
            let all = if complex { Factors::Complex(&factors) } else { Factors::Real(&real) };
            let plan = Plan::new(m, alpha).unwrap();
            let b = real_noise(7, (m, 9 * (1 + usize::from(complex))));
            let mut x = b.clone();
            let columns = Columns::new(&plan, &polynomial, all).unwrap();
            columns.solve(None, x.view_mut(), &Scratch::default()).unwrap();
            for (j, &factor) in factors.iter().enumerate() {
                let product =
                    naive_product(&band(&polynomial, factor), alpha, &column(&x, j, complex));
                assert!(gap(&product, &column(&b, j, complex)) < 1e-12, "{m} {alpha} {complex}");
            }
        }
    }
}

#[test]
fn bad_input_is_named() {
    for alpha in [0.0, 1.5, f64::INFINITY, f64::NAN] {
        assert!(matches!(Plan::new(4, alpha), Err(Error::Alpha(_))));
    }
    assert!(matches!(Plan::new(0, 0.5), Err(Error::Empty)));
    assert!(matches!(Plan::padded(usize::MAX, 0.5), Err(Error::TooLarge(_))));
    assert!(matches!(
        AlphaCirculant::new(array![1.0, f64::NAN].view(), 0.5),
        Err(Error::NonFinite(_))
    ));

    let difference = AlphaCirculant::new(array![1.0, -1.0, 0.0].view(), 1.0).unwrap();
    assert_eq!(difference.solve(array![1.0, 2.0, 3.0].view()), Err(Error::Singular(0)));
    assert!(matches!(difference.apply(array![1.0, 2.0].view()), Err(Error::Shape { .. })));
    assert_eq!(
        difference.apply(array![1.0, f64::INFINITY, 0.0].view()),
        Err(Error::NonFinite("vector"))
    );

    let plan = Plan::new(3, 0.5).unwrap();
    assert!(matches!(Columns::new(&plan, &[1.0], Factors::Real(&[])), Err(Error::Degree(1))));
    let columns = Columns::new(&plan, &[1.0, -1.0], Factors::Real(&[0.5; 3])).unwrap();
    let mut transposed = Array2::zeros((3, 3)).reversed_axes();
    assert_eq!(columns.solve(None, transposed.view_mut(), &Scratch::default()), Err(Error::Layout));
}
