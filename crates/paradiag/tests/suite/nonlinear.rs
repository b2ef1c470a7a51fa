//! The nonlinear iterations: their answers and their counts.

use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use paradiag::nonlinear::{Level, Pointwise, Reaction, Term};
use paradiag::spatial::{Axis, Boundary, Grid, Operator};
use paradiag::{Complex64, Guess, Method, Problem, Scheme, Solver, Time, Window};

use crate::fixtures::{all_schemes, every_level, fisher, gap, heat, line, points};

pub const METHODS: [Method; 4] =
    [Method::Lagged, Method::AveragedJacobian, Method::InitialJacobian, Method::NewtonKrylov];

#[test]
fn every_method_scheme_and_window_solves_the_sequential_equations() {
    let (problem, time) =
        (fisher(0.1, 23).source(|t, g| g.fill(0.1 * t.cos())), Time::new(0.0..1.0, 41));
    for scheme in all_schemes() {
        let expected = every_level()
            .scheme(scheme)
            .method(Method::Sequential)
            .tolerance(1e-13)
            .solve(&problem, time)
            .unwrap()
            .values;
        for method in METHODS.into_iter().chain([Method::Auto, Method::Sequential]) {
            for window in [Window::Auto, Window::All, Window::Steps(3)] {
                let solution = every_level()
                    .scheme(scheme)
                    .method(method)
                    .window(window)
                    .solve(&problem, time)
                    .unwrap();
                let error = gap(&solution.values, &expected);
                assert!(error < 1e-10, "{scheme} {method} {window:?}: {error:e}");
            }
        }
    }
}

/// Iterations and α-circulant solves to an error of 1e-10 in one window, if it gets there.
fn counts(
    problem: &Problem,
    method: Method,
    alpha: f64,
    end: f64,
    steps: usize,
) -> Option<(usize, usize)> {
    let guess = if method == Method::NewtonKrylov { Guess::Auto } else { Guess::Zero };
    let solver = Solver::new()
        .scheme(Scheme::Bdf(1))
        .method(method)
        .alpha(alpha)
        .window(Window::All)
        .guess(guess);
    let window = solver
        .max_iterations(60)
        .compare(true)
        .solve(problem, Time::new(0.0..end, steps))
        .ok()?
        .report
        .windows
        .remove(0);
    Some((window.errors.iter().position(|&error| error < 1e-10)? + 1, window.solves))
}

/// The expected iterations come from an independent NumPy implementation; 0 stands for failure.
#[test]
fn iteration_counts_are_near_those_of_an_independent_implementation() {
    let ripple = |term| {
        heat(&line([0.0, 1.0], 64, Boundary::Neumann), 1.0, 0.0, |x| 0.1 * (2.0 * PI * x).cos())
            .nonlinear(term)
    };
    let cases = [
        (ripple(Reaction::Power(3)), 0.005, 0.5, 500, [3, 3, 3, 2]),
        (ripple(Reaction::Exponential), 5e-5, 1.0, 500, [11, 7, 9, 4]),
        (fisher(0.1, 64), 5e-4, 1.0, 500, [12, 6, 10, 4]),
        (fisher(0.01, 64), 5e-4, 4.0, 400, [27, 0, 0, 7]),
    ];
    for (problem, alpha, end, steps, expected) in cases {
        let got = METHODS.map(|method| counts(&problem, method, alpha, end, steps));
        println!("{got:?} for {expected:?}");
        for (got, expected) in got.into_iter().zip(expected) {
            let iterations = got.map_or(0, |(iterations, _)| iterations);
            assert!(iterations.abs_diff(expected) <= 1 + expected / 10, "{got:?}, not {expected}");
        }
    }
}

#[test]
fn defaults_solve_what_one_window_of_the_papers_methods_cannot() {
    let stiff =
        heat(&line([-1.0, 1.0], 64, Boundary::Dirichlet), 1e-3, 0.0, |x| x * x * (PI * x).cos())
            .nonlinear(Pointwise::new(|u: f64| 5.0 * (u - u * u * u)));
    for (problem, time) in
        [(fisher(0.01, 64), Time::new(0.0..30.0, 600)), (stiff, Time::new(0.0..4.0, 400))]
    {
        assert!(
            Solver::new().method(Method::Lagged).window(Window::All).solve(&problem, time).is_err()
        );
        let expected = Solver::new()
            .method(Method::Sequential)
            .tolerance(1e-13)
            .solve(&problem, time)
            .unwrap()
            .values;
        for method in METHODS {
            let solution = Solver::new().method(method).solve(&problem, time).unwrap();
            assert!(gap(&solution.values, &expected) < 1e-8, "{method}");
        }
    }
}

#[test]
fn a_stiff_term_is_solved_in_steps_and_in_windows() {
    let problem = heat(&line([0.0, 1.0], 9, Boundary::Neumann), 0.1, 0.0, |x| 1.0 + x)
        .nonlinear(Pointwise::new(|u: f64| 1e4 * (1.0 - u * u * u)));
    for method in [Method::Auto, Method::Sequential] {
        let solution = Solver::new()
            .scheme(Scheme::Etd(1))
            .method(method)
            .solve(&problem, Time::new(0.0..1.0, 50))
            .unwrap();
        assert!(solution.last().iter().all(|u| (u - 1.0).abs() < 1e-10), "{method}");
    }
}

#[test]
fn a_term_that_is_not_holomorphic_turns_a_plane_wave() {
    let grid = Grid::new([Axis::periodic(0.0, 2.0 * PI, 9)]).unwrap().spectral().unwrap();
    let wave = |t: f64| {
        points(&grid).into_iter().map(move |x| Complex64::from_polar(1.5, x + (2.25 - 1.0) * t))
    };
    let problem = Problem::new(Operator::new(&grid).diffusion(Complex64::I), wave(0.0))
        .nonlinear(Pointwise::new(|u: Complex64| Complex64::I * u.norm_sqr() * u));
    for method in METHODS.into_iter().chain([Method::Auto, Method::Sequential]) {
        let solution = Solver::new()
            .scheme(Scheme::Etd(6))
            .method(method)
            .solve(&problem, Time::new(0.0..1.0, 100))
            .unwrap();
        assert!(
            solution.last().iter().zip(wave(1.0)).all(|(u, exact)| (u - exact).norm() < 1e-9),
            "{method}"
        );
    }
}

#[test]
fn a_steady_state_is_seen_at_once() {
    let problem = heat(&line([0.0, 1.0], 16, Boundary::Neumann), 1.0, 0.0, |_| 1.0)
        .nonlinear(Reaction::AllenCahn);
    for (method, iterations) in [(Method::NewtonKrylov, 0), (Method::Auto, 1)] {
        let solution =
            Solver::new().method(method).solve(&problem, Time::new(0.0..1.0, 20)).unwrap();
        assert!(solution.last().iter().all(|u| (u - 1.0).abs() < 1e-14));
        assert_eq!(solution.report.windows[0].iterations, iterations);
    }
}

#[test]
fn a_term_whose_round_off_outlives_the_solution_still_converges() {
    let problem = heat(&line([0.0, 1.0], 8, Boundary::Dirichlet), 1.0, 0.0, |x| x)
        .nonlinear(Pointwise::new(|u: f64| 1.0 - u.exp()));
    for method in METHODS.into_iter().chain([Method::Auto, Method::Sequential]) {
        let solution =
            Solver::new().method(method).solve(&problem, Time::new(0.0..6.0, 600)).unwrap();
        assert!(solution.last().iter().all(|u| u.abs() < 1e-14), "{method}");
    }
}

/// −c(t)·u², which counts the evaluations of c.
struct Counted(Arc<AtomicUsize>);

impl Term<f64> for Counted {
    fn eval(&self, level: Level<'_, f64>, u: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(u).for_each(|(n, u)| *n = -level.coefficients[0] * u * u);
    }

    fn coefficient_count(&self) -> usize {
        1
    }

    fn coefficients(&self, t: f64, out: &mut [f64]) {
        self.0.fetch_add(1, Relaxed);
        out[0] = 2.0 * t;
    }
}

#[test]
fn what_does_not_depend_on_the_solution_is_evaluated_once_a_level() {
    let (coefficients, sources) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let counter = sources.clone();
    let problem = heat(&line([0.0, 1.0], 3, Boundary::Neumann), 1.0, 0.0, |_| 1.0)
        .nonlinear(Counted(coefficients.clone()))
        .source(move |_, _| _ = counter.fetch_add(1, Relaxed));
    let solution =
        Solver::new().window(Window::All).solve(&problem, Time::new(0.0..1.0, 200)).unwrap();
    assert!((solution.last()[0] - 0.5).abs() < 1e-9 && solution.report.windows[0].iterations > 2);
    // The history evaluates its few levels again.
    assert!([coefficients, sources].iter().all(|count| (200..=210).contains(&count.load(Relaxed))));
}
