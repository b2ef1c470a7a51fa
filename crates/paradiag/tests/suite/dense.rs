//! The dense and eigenbasis back ends, against naive stepping.

use ndarray::{Array1, Array2, array, s};
use num_complex::Complex64;
use paradiag::nonlinear::Pointwise;
use paradiag::{
    BackendKind, Error, Every, Exponential, Method, Pade, Pencil, Problem, Scalar, Scheme,
    Solution, Solver, SparseMatrix, Time, Window,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const METHODS: [Method; 5] =
    [Method::Waveform, Method::Richardson, Method::Gmres, Method::BiCgStab, Method::Sequential];

fn real<T: Scalar>(x: f64) -> T {
    x.into()
}

fn banded(n: usize, stencil: [f64; 3]) -> Array2<f64> {
    Array2::from_shape_fn(
        (n, n),
        |(i, j)| if i.abs_diff(j) <= 1 { stencil[j + 1 - i] } else { 0.0 },
    )
}

fn wave<T: Scalar>(n: usize, phase: f64) -> Array1<T> {
    Array1::from_shape_fn(n, |i| real((phase + (i * i) as f64).cos()))
}

/// A step of u′ = L·u + p(t), for the polynomial p through `values` at `nodes`, by Taylor series on short pieces.
fn flow<T: Scalar>(
    l: &Array2<T>,
    u: &Array1<T>,
    span: f64,
    nodes: &[f64],
    values: &[Array1<T>],
) -> Array1<T> {
    let pieces = (span * l.fold(0.0_f64, |most, x| most.max(x.abs())) * l.nrows().min(6) as f64)
        .ceil()
        .max(1.0);
    let h = span / pieces;
    (0..pieces as usize).fold(u.clone(), |u, piece| {
        // The coefficients of p in powers of the fraction of this piece.
        let mut p = vec![Array1::<T>::zeros(u.len()); 24];
        for (node, value) in nodes.iter().zip(values) {
            let mut lagrange = vec![1.0];
            for other in nodes.iter().filter(|other| *other != node) {
                let (constant, slope) =
                    ((piece as f64 * h - other) / (node - other), h / (node - other));
                let (low, high) = (lagrange.iter().chain(&[0.0]), [0.0].iter().chain(&lagrange));
                lagrange = low.zip(high).map(|(low, high)| constant * low + slope * high).collect();
            }
            p.iter_mut().zip(lagrange).for_each(|(p, weight)| p.scaled_add(real(weight), value));
        }
        let (mut sum, mut term) = (u.clone(), u);
        for (p, k) in p.iter().zip(1..) {
            term = (l.dot(&term) + p).mapv(|x| x * real(h / f64::from(k)));
            sum += &term;
        }
        sum
    })
}

/// The scheme's levels for the source [`wave`], from the starting values in `found`.
fn stepped<T: Scalar>(l: &Array2<T>, scheme: Scheme, time: Time, found: &Array2<T>) -> Array2<T> {
    let (order, step, mut levels) = (scheme.order(), time.step(), found.clone());
    let source = |n: usize| wave::<T>(l.nrows(), 3.0 * time.at(n));
    for n in order..=time.steps() {
        let past = |lag: usize| levels.row(n - lag).to_owned();
        let next = if matches!(scheme, Scheme::Etd(_)) {
            let (nodes, values): (Vec<_>, Vec<_>) =
                (0..order).map(|lag| (step * (1.0 - lag as f64), source(n - lag))).unzip();
            flow(l, &past(1), step, &nodes, &values)
        } else {
            // The weight of lag j in the derivative of the interpolant is (−1)ʲ·C(s, j)/j.
            let lead: f64 = (1..=order).map(|j| 1.0 / j as f64).sum();
            let weight = |j: usize| {
                (0..j).map(|i| (i as f64 - order as f64) / (i + 1) as f64).product::<f64>()
                    / j as f64
            };
            let term = |j| {
                flow(l, &past(j), j as f64 * step, &[], &[]).mapv(|x| x * real(-weight(j) / lead))
            };
            (1..=order).fold(source(n).mapv(|x| x * real(step / lead)), |sum, j| sum + term(j))
        };
        levels.row_mut(n).assign(&next);
    }
    levels
}

fn forced<T: Scalar>(problem: Problem<T>) -> Problem<T> {
    problem.source(|t, out| out.copy_from_slice(&wave(out.len(), 3.0 * t).to_vec()))
}

fn solve<T: Scalar>(solver: Solver, problem: &Problem<T>, time: Time) -> Solution<T> {
    solver.every(Every::Steps(1)).solve(problem, time).unwrap()
}

#[track_caller]
fn assert_close<T: Scalar>(found: &Array2<T>, expected: &Array2<T>, tolerance: f64) {
    let norm = |a: &Array2<T>| a.fold(0.0, |sum, x| x.abs().hypot(sum));
    let error = norm(&(found - expected)) / norm(expected);
    assert!(error <= tolerance, "relative error {error:e}");
}

/// Checks every scheme and linear method on a problem whose operator amounts to `l`.
fn assert_all_schemes<T: Scalar>(
    problem: Problem<T>,
    l: &Array2<T>,
    exponential: Exponential,
    backend: BackendKind,
) {
    let (problem, time) = (forced(problem), Time::new(0.0..1.0, 13));
    for scheme in (1..=6).flat_map(|order| [Scheme::Bdf(order), Scheme::Etd(order)]) {
        let solutions = METHODS.map(|method| {
            solve(
                Solver::new().scheme(scheme).method(method).exponential(exponential),
                &problem,
                time,
            )
        });
        let expected = stepped(l, scheme, time, &solutions[0].values);
        for solution in solutions {
            assert_eq!(solution.report.backends, [backend]);
            assert_close(&solution.values, &expected, 3e-10);
        }
    }
}

fn assert_matrix<T: Scalar>(l: &Array2<T>, exponential: Exponential, backend: BackendKind) {
    assert_all_schemes(Problem::new(l.clone(), wave(l.nrows(), 1.0)), l, exponential, backend);
}

fn complex(l: &Array2<f64>, factor: Complex64) -> Array2<Complex64> {
    l.mapv(|x| factor * x)
}

#[test]
fn defective_and_far_from_normal_matrices_go_to_the_dense_back_end() {
    for l in [banded(7, [4.0, -3.0, 0.0]), banded(13, [9.5, -10.0, 0.5])] {
        assert_matrix(&l, Exponential::Auto, BackendKind::Dense);
        assert_matrix(
            &complex(&l, Complex64::new(1.0, 0.5)),
            Exponential::Auto,
            BackendKind::Dense,
        );
        let problem = Problem::new(l.clone(), wave(l.nrows(), 1.0));
        let refusal = Solver::new()
            .exponential(Exponential::Eigen)
            .solve(&problem, Time::new(0.0..1.0, 8))
            .unwrap_err();
        assert!(
            refusal.error.is_refusal() && refusal.to_string().contains("condition number"),
            "{refusal}"
        );
    }
}

#[test]
fn well_conditioned_matrices_go_to_their_eigenbasis() {
    // A real spectrum, then conjugate pairs beside one real eigenvalue.
    for l in [banded(5, [3.0, -6.0, 3.0]), banded(5, [3.0, -1.0, -2.0])] {
        assert_matrix(&l, Exponential::Auto, BackendKind::Modal);
    }
    for factor in [Complex64::ONE, Complex64::I, Complex64::new(0.6, 0.8)] {
        assert_matrix(
            &complex(&banded(5, [3.0, -6.0, 3.0]), factor),
            Exponential::Auto,
            BackendKind::Modal,
        );
    }
}

#[test]
fn a_mass_matrix_is_divided_out() {
    // The first L commutes with M, so that its pencil is symmetric.
    let mass = banded(5, [0.25, 1.0, 0.25]);
    for l in [banded(5, [4.0, -8.0, 4.0]), banded(5, [3.0, -4.0, -2.0])] {
        for (exponential, backend) in
            [(Exponential::Eigen, BackendKind::Modal), (Exponential::Pade, BackendKind::Dense)]
        {
            let [k, m] = [&mass.dot(&l), &mass]
                .map(|matrix| SparseMatrix::from_dense(matrix.view()).unwrap());
            assert_all_schemes(
                Problem::new(Pencil::new(k, m), wave(5, 1.0)),
                &l,
                exponential,
                backend,
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_matrices_agree_across_windows_and_batches(
        (n, entries) in (1_usize..8, prop::collection::vec(-2.0..2.0, 49)),
        (order, etd, method) in (1_usize..=6, any::<bool>(), prop::sample::select(&METHODS[1..])),
        (steps, window, dense) in (6_usize..80, 7_usize..90, any::<bool>()),
    ) {
        let l = Array2::from_shape_fn((n, n), |(i, j)| entries[i * n + j]);
        let (scheme, time) = (if etd { Scheme::Etd(order) } else { Scheme::Bdf(order) }, Time::new(0.0..1.0, steps));
        let solver = Solver::new().scheme(scheme).method(method).window(Window::Steps(window));
        let solver = solver.exponential(if dense { Exponential::Pade } else { Exponential::Auto });
        let found = solve(solver, &forced(Problem::new(l.clone(), wave(n, 1.0))), time).values;
        assert_close(&found, &stepped(&l, scheme, time, &found), 1e-9);
    }
}

#[test]
fn a_long_convection_problem_takes_few_iterations() {
    let (l, time) = (banded(61, [58.0, -60.0, 2.0]), Time::new(0.0..0.5, 150));
    let solution = solve(Solver::new(), &Problem::new(l.clone(), wave(61, 1.0)), time);
    assert_eq!(solution.report.backends, [BackendKind::Dense]);
    assert!(solution.report.windows.iter().map(|window| window.iterations).sum::<usize>() <= 3);
    let expected = flow(&l, &wave(61, 1.0), 0.5, &[], &[]).insert_axis(ndarray::Axis(0));
    assert_close(&solution.values.slice_move(s![150.., ..]), &expected, 1e-10);
}

#[test]
fn approximants_stand_for_the_exponential_unless_they_amplify() {
    let approximant = |m, n| {
        Solver::new()
            .scheme(Scheme::Bdf(1))
            .exponential(Exponential::Approximant(Pade::new(m, n).unwrap()))
    };
    for l in [banded(6, [20.0, -40.0, 20.0]), banded(6, [40.0, -40.0, 0.0])] {
        let (problem, time) = (Problem::new(l.clone(), wave(6, 1.0)), Time::new(0.0..0.5, 10));
        let (z, identity) = (&l * time.step(), Array2::<f64>::eye(6));
        let polynomial = |[first, second]: [f64; 2]| &identity + &z * first + z.dot(&z) * second;
        for (m, n, p, q) in [
            (1, 1, [0.5, 0.0], [-0.5, 0.0]),
            (2, 1, [2.0 / 3.0, 1.0 / 6.0], [-1.0 / 3.0, 0.0]),
            (1, 2, [1.0 / 3.0, 0.0], [-2.0 / 3.0, 1.0 / 6.0]),
        ] {
            let u = solve(approximant(m, n), &problem, time).values;
            assert_close(
                &u.slice(s![1.., ..]).dot(&polynomial(q).t()),
                &u.slice(s![..-1, ..]).dot(&polynomial(p).t()),
                1e-9,
            );
        }
        let long_steps = Time::new(0.0..5.0, 10);
        assert!(matches!(
            approximant(2, 1).solve(&problem, long_steps).unwrap_err().error,
            Error::Unstable(_)
        ));

        // The steady state u = −L⁻¹g stays, however poor the approximant.
        let load = -l.dot(&wave::<f64>(6, 1.0));
        let steady = problem.source(move |_, out| out.copy_from_slice(&load.to_vec()));
        let u = solve(approximant(1, 2).scheme(Scheme::Etd(3)), &steady, long_steps).values;
        assert_close(&u, &wave(6, 1.0).broadcast(u.dim()).unwrap().to_owned(), 1e-9);
    }
}

#[test]
fn penalty_rows_do_not_drown_the_slow_modes() {
    let (mut l, time) = (banded(9, [5.0, -10.0, 5.0]), Time::new(0.0..1.0, 10));
    (l[(0, 0)], l[(8, 8)]) = (-1e30, -1e30);
    let problem = Problem::new(l, wave(9, 1.0));
    let expected =
        flow(&banded(7, [5.0, -10.0, 5.0]), &wave(9, 1.0).slice_move(s![1..8]), 1.0, &[], &[]);
    let found = solve(Solver::new(), &problem, time).values.slice_move(s![10.., 1..8]);
    assert_close(&found, &expected.insert_axis(ndarray::Axis(0)), 1e-9);
    assert!(matches!(
        Solver::new().exponential(Exponential::Eigen).solve(&problem, time).unwrap_err().error,
        Error::Unsupported(_)
    ));
}

#[test]
fn the_units_of_the_unknowns_do_not_matter() {
    // A wave equation, as displacements and then velocities.
    let mut l = Array2::zeros((10, 10));
    l.slice_mut(s![..5, 5..]).assign(&(Array2::<f64>::eye(5) * 3.0));
    l.slice_mut(s![5.., ..5]).assign(&banded(5, [2.0, -4.0, 2.0]));
    let time = Time::new(0.0..2.0, 20);
    for unit in [1e-12, 1e6, 1e12] {
        let units = Array1::from_shape_fn(10, |i| if i < 5 { 1.0 } else { unit });
        let rescaled = Array2::from_shape_fn((10, 10), |(i, j)| l[(i, j)] * units[i] / units[j]);
        let source_units = units.clone();
        let problem =
            Problem::new(rescaled, wave::<f64>(10, 1.0) * &units).source(move |t, out| {
                out.copy_from_slice(&(wave::<f64>(10, 3.0 * t) * &source_units).to_vec());
            });
        let found = solve(Solver::new(), &problem, time).values / &units;
        assert_close(&found, &stepped(&l, Scheme::Etd(4), time, &found), 1e-9);
    }
}

#[test]
fn an_unstable_real_mode_beside_a_pair_saturates() {
    // The first unknown would grow by e^1000 if the cubic term did not hold it at √5.
    let l = array![[5.0, 0.0, 0.0], [0.0, -1.0, 2.0], [0.0, -2.0, -1.0]];
    let problem = Problem::new(l, [2.0, 1.0, 0.0]).nonlinear(Pointwise::new(|u: f64| -u * u * u));
    for exponential in [Exponential::Eigen, Exponential::Pade] {
        let solution = Solver::new()
            .scheme(Scheme::Etd(2))
            .exponential(exponential)
            .solve(&problem, Time::new(0.0..200.0, 2000));
        assert!((solution.unwrap().last()[0] - 5.0_f64.sqrt()).abs() < 1e-8);
    }
}

#[test]
fn singular_and_overflowing_problems_are_refused() {
    let conserving = array![[-1.0, 1.0, 0.0], [0.5, -1.0, 0.5], [0.0, 3.0, -3.0]];
    let singular = SparseMatrix::from_dense(Array2::<f64>::ones((3, 3)).view()).unwrap();
    for exponential in [Exponential::Eigen, Exponential::Pade] {
        let solver = Solver::new().exponential(exponential).method(Method::Gmres);
        let refusal = |solver: Solver, problem: Problem| {
            solver.solve(&problem, Time::new(0.0..1.0, 8)).unwrap_err().error
        };
        let error = refusal(solver.alpha(1.0), Problem::new(conserving.clone(), wave(3, 1.0)));
        assert!(matches!(error, Error::Singular), "{error}");
        let error = refusal(solver, Problem::new(&conserving * -1e4, wave(3, 1.0)));
        assert!(matches!(error, Error::NonFinite(_)), "{error}");
        let pencil =
            Pencil::new(SparseMatrix::from_dense(conserving.view()).unwrap(), singular.clone());
        let error = refusal(solver, Problem::new(pencil, wave(3, 1.0)));
        assert!(error.is_refusal() && error.to_string().contains("singular"), "{error}");
    }
}
