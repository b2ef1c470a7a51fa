//! One test for each kind of operator.

use std::f64::consts::PI;

use expm::{Function, SparseExponential, SparseMatrix, expm_multiply};
use ndarray::{Array2, array, s};
use num_complex::Complex64;

use super::operators::{block, check, largest, swirl, tridiagonal};

const N: usize = 41;

fn laplacian() -> SparseMatrix<f64> {
    tridiagonal(N, |_| [1.0, -2.0, 1.0])
}

fn mass() -> SparseMatrix<f64> {
    let length = |i: usize| 1.0 + 0.5 * (i as f64).sin();
    tridiagonal(N, |i| [length(i), 2.0 * (length(i) + length(i + 1)), length(i + 1)])
}

fn times(matrix: &SparseMatrix<f64>, factor: Complex64) -> SparseMatrix<Complex64> {
    let (rows, columns) = matrix.shape();
    let entries = matrix.triplets().map(|(i, j, value)| (i, j, factor * value));
    SparseMatrix::from_triplets(rows, columns, entries).unwrap()
}

#[test]
fn diffusion_from_mild_to_stiff() {
    for t in [0.0, 1e-9, 0.3, 20.0, 1e3, 1e8] {
        check(&laplacian(), None, t);
        check(&laplacian(), Some(&mass()), t);
    }
}

#[test]
fn lumped_mass_of_wide_range() {
    let lumped = tridiagonal(N, |i| [0.0, 10_f64.powi(i as i32 / 5 - 4), 0.0]);
    check(&laplacian(), Some(&lumped), 1.0);
}

#[test]
fn neumann_sides_and_a_varying_coefficient_keep_constants() {
    let k = tridiagonal(N, |i| {
        let a = 2.0 + (i as f64).cos();
        [if i == N - 1 { 2.0 * a } else { a }, -2.0 * a, if i == 0 { 2.0 * a } else { a }]
    });
    for t in [0.5, 300.0] {
        let plan = check(&k, None, t);
        assert_eq!(plan.growth_rate(), 0.0);
        assert!(largest(&(plan.exp(Array2::ones((N, 1)).view()).unwrap() - 1.0)) < 1e-12);
    }
}

#[test]
fn boundary_values_imposed_by_a_huge_penalty() {
    let penalty = [(0, 0, -1e30), (N - 1, N - 1, -1e30)];
    let k = SparseMatrix::from_triplets(N, N, laplacian().triplets().chain(penalty)).unwrap();
    let plan = SparseExponential::new(&k, None, 30.0).unwrap();
    let inner = tridiagonal(N - 2, |_| [30.0, -60.0, 30.0]).to_dense().unwrap();
    let v = block::<f64>(N, 1, 0);
    let exact = expm::expm(inner.view()).unwrap().dot(&v.slice(s![1..N - 1, ..]));
    assert!(largest(&(exact - plan.exp(v.view()).unwrap().slice(s![1..N - 1, ..]))) < 1e-13);
    assert!(plan.growth_rate() == 0.0 && plan.shifted_cost(0.97.into()) < 5.0);
}

#[test]
fn growing_modes_are_found() {
    for (t, rate) in [(1.0, 0.02), (500.0, 0.02), (500.0, 3.0), (50.0, 40.0)] {
        let slowest = 2.0 - 2.0 * (PI / (N + 1) as f64).cos();
        let k = tridiagonal(N, |_| [1.0, -2.0 + slowest + rate / t, 1.0]);
        let found = check(&k, None, t).growth_rate();
        assert!(found >= rate * (1.0 - 1e-9) && found <= 1.1 * rate, "{found} for {rate}");
    }
}

#[test]
fn growing_modes_of_an_unsymmetric_matrix() {
    let reaction = (0..49).map(|i| (i, i, 0.31));
    let k = SparseMatrix::from_triplets(49, 49, swirl(7, 0.3).triplets().chain(reaction)).unwrap();
    for t in [3.0, 300.0, 2000.0] {
        assert!(check(&k, None, t).growth_rate() > 0.0);
    }
}

#[test]
fn growth_too_slow_for_the_probes_is_still_covered() {
    let row = |i| [(i, (i + N - 1) % N, 1.2), (i, i, -1.9999), (i, (i + 1) % N, 0.8)];
    let k = SparseMatrix::from_triplets(N, N, (0..N).flat_map(row)).unwrap();
    for t in [1.0, 30.0, 300.0] {
        assert!(check(&k, None, t).growth_rate() >= 0.99e-4 * t);
    }
}

#[test]
fn negative_times() {
    check(&laplacian(), None, -3.0);
    check(&laplacian(), Some(&mass()), -3.0);
    check(&swirl(6, 1.0), None, -1.0);
}

#[test]
fn convection_from_weak_to_dominant() {
    for peclet in [0.01, 0.5, 3.0, 40.0] {
        for t in [0.2, 8.0, 1e4] {
            check(&swirl(6, peclet), None, t);
        }
    }
    for peclet in [0.1, 0.9, 1.0, 5.0] {
        let k = tridiagonal(N, |_| [1.0 + peclet, -2.0, 1.0 - peclet]);
        for t in [1.0, 15.0, 2000.0] {
            check(&k, None, t);
            check(&k, Some(&mass()), t);
        }
    }
}

#[test]
fn pure_advection() {
    check(&tridiagonal(N, |_| [1.0, 0.0, -1.0]), None, 25.0);
}

#[test]
fn schrodinger_and_ginzburg_landau() {
    for t in [0.5, -40.0, 600.0] {
        check(&times(&laplacian(), Complex64::I), None, t);
    }
    check(&times(&laplacian(), Complex64::I), Some(&times(&mass(), Complex64::ONE)), 30.0);
    check(&times(&laplacian(), Complex64::ONE), Some(&times(&mass(), Complex64::I)), 30.0);
    // These are complex symmetric, which Cholesky must not be given.
    for dispersion in [0.2, 1.0, -3.0] {
        for t in [2.0, 3e3] {
            check(&times(&laplacian(), Complex64::new(1.0, dispersion)), None, t);
        }
    }
}

#[test]
fn complex_hermitian() {
    let hop = Complex64::from_polar(1.0, 0.7);
    let k = tridiagonal(N, |_| [hop, (-2.0).into(), hop.conj()]);
    check(&k, Some(&times(&mass(), Complex64::ONE)), 400.0);
}

#[test]
fn mass_that_is_unsymmetric_or_indefinite() {
    for t in [0.5, 400.0] {
        check(&laplacian(), Some(&tridiagonal(N, |_| [1.2, 4.0, 0.8])), t);
    }
    let swap = SparseMatrix::from_dense(array![[0.0, 1.0], [1.0, 0.0]].view()).unwrap();
    let k = SparseMatrix::from_dense(array![[-4.0, 0.0], [0.0, 9.0]].view()).unwrap();
    check(&k, Some(&swap), 2.0);
}

#[test]
fn defective_and_far_from_normal() {
    check(&tridiagonal(N, |_| [0.0, -1.0, 10.0]), None, 1.0);
    check(&tridiagonal(7, |i| [0.0, 0.0, 2.0 + i as f64]), None, 1.0);
}

#[test]
fn a_fast_undamped_oscillation_is_not_taken_for_a_stiff_decay() {
    let spring = [(N, N + 1, 3.0), (N + 1, N, -3.0)];
    let k =
        SparseMatrix::from_triplets(N + 2, N + 2, laplacian().triplets().chain(spring)).unwrap();
    let t = 1e4;
    let u =
        SparseExponential::new(&k, None, t).unwrap().exp(Array2::ones((N + 2, 1)).view()).unwrap();
    let (sin, cos) = (3.0 * t).sin_cos();
    assert!((u[[N, 0]] - cos - sin).abs() < 1e-9 && (u[[N + 1, 0]] - cos + sin).abs() < 1e-9);
}

#[test]
fn long_decay_is_accurate_relative_to_the_result() {
    let angle = PI / (N + 1) as f64;
    let mode = Array2::from_shape_fn((N, 1), |(i, _)| ((i + 1) as f64 * angle).sin());
    let t = 2e4;
    let factor = (-4.0 * t * (0.5 * angle).sin().powi(2)).exp();
    let u = expm_multiply(&laplacian(), None, t, mode.view()).unwrap();
    assert!(factor < 1e-48 && largest(&(u / factor - mode)) < 1e-10);
}

#[test]
fn results_do_not_depend_on_the_block_or_the_scale() {
    let plan = SparseExponential::new(&laplacian(), Some(&mass()), 50.0).unwrap();
    let v = block::<f64>(N, 37, 0);
    let whole = plan.exp(v.view()).unwrap();
    for columns in [0..1, 3..5, 7..14, 20..37] {
        let part = plan.exp(v.slice(s![.., columns.clone()])).unwrap();
        assert_eq!(part, whole.slice(s![.., columns]));
    }
    for scale in [2_f64.powi(-800), 2_f64.powi(800)] {
        assert_eq!(plan.exp((&v * scale).view()).unwrap() / scale, whole);
    }
}

#[test]
fn absent_inputs_count_as_zero() {
    let plan = SparseExponential::new(&laplacian(), None, 5.0).unwrap();
    let v = block::<f64>(N, 2, 0);
    let combination = plan.combination(&[Function::phi(1), Function::power(2)], 1e-14).unwrap();
    let mut out = Array2::ones((N, 2));
    combination.apply_with(|i, c| (i == 0 && c == 1).then(|| v.column(1)), out.view_mut()).unwrap();
    assert!(out.column(0).iter().all(|&x| x == 0.0));
    assert_eq!(out.column(1), plan.phi(1, v.view()).unwrap().column(1));
}

#[test]
fn shifts_of_modulus_one_serve_where_every_mode_decays() {
    let plan = SparseExponential::new(&laplacian(), None, 100.0).unwrap();
    let a = expm::expm((laplacian().to_dense().unwrap() * 100.0).view()).unwrap();
    let shifts: Vec<_> = (0..11).map(|k| Complex64::cis(2.0 * PI * f64::from(k) / 11.0)).collect();
    let b = block::<Complex64>(N, 11, 0);
    let mut x = b.clone();
    plan.solve_shifted(&[1.0, -1.0], &shifts, 1e-10, x.view_mut()).unwrap();
    let residual = &x - a.mapv(Complex64::from).dot(&x) * ndarray::aview1(&shifts) - b;
    assert!(largest(&residual) < 1e-9);
}
