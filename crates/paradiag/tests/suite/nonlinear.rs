//! The nonlinear iterations: their answers, their counts and their windows.

use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use paradiag::nonlinear::{Level, Pointwise, Reaction, Slicewise, Term};
use paradiag::spatial::{Axis, Boundary, Grid, Operator};
use paradiag::{Complex64, Every, Guess, Method, Problem, Scheme, Solver, Time, Window};

use crate::fixtures::{all_schemes, every_level, fisher, gap, heat, line, points};

const METHODS: [Method; 4] =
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
fn a_window_that_fails_is_shortened_and_later_ones_lengthen() {
    // The term is stiff at first, and then dies away.
    let term = Slicewise::new(|t, u: &[f64], out: &mut [f64]| {
        out.iter_mut().zip(u).for_each(|(n, u)| *n = 90.0 * (-4.0 * t).exp() * (0.5 - u * u * u))
    });
    let problem = heat(&line([0.0, 1.0], 8, Boundary::Neumann), 0.1, 0.0, |x| x).nonlinear(term);
    let report = Solver::new()
        .method(Method::Lagged)
        .solve(&problem, Time::new(0.0..8.0, 2000))
        .unwrap()
        .report;
    let lengths: Vec<_> = report.windows.iter().map(|window| window.steps).collect();
    assert!(
        report.retries > 0 && lengths[1] <= 16 && lengths[lengths.len() - 1] > 100,
        "{lengths:?}"
    );
}

#[test]
fn auto_takes_newton_while_the_term_is_stiff_and_the_lagged_iteration_afterwards() {
    let term = Slicewise::new(|t, u: &[f64], out: &mut [f64]| {
        out.iter_mut().zip(u).for_each(|(n, u)| *n = 2e3 * (-4.0 * t).exp() * (0.5 - u * u * u))
    });
    let problem =
        heat(&line([0.0, 1.0], 8, Boundary::Neumann), 0.1, 0.0, |x| 1.0 + x).nonlinear(term);
    let (solver, time) = (every_level().scheme(Scheme::Etd(1)), Time::new(0.0..8.0, 1000));
    let solution = solver.window(Window::Steps(10)).solve(&problem, time).unwrap();
    let expected = solver.method(Method::Sequential).tolerance(1e-13).solve(&problem, time);
    assert!(gap(&solution.values, &expected.unwrap().values) < 1e-10);

    let report = solution.report;
    let methods: Vec<_> = report.windows.iter().map(|window| window.method).collect();
    assert!(methods[..5] == [Method::NewtonKrylov; 5] && methods[60..] == [Method::Lagged; 40]);
    assert_eq!(report.method, Method::NewtonKrylov);
    assert!(report.windows.iter().all(|window| window.residuals.len() == window.iterations));
}

#[test]
fn extrapolation_saves_iterations() {
    let iterations = |problem: Problem| -> usize {
        let solver = Solver::new().window(Window::Steps(8));
        let report = solver.solve(&problem, Time::new(0.0..2.0, 200)).unwrap().report;
        assert_eq!(report.method, Method::Lagged);
        report.windows.iter().map(|window| window.iterations).sum()
    };
    let zero = iterations(fisher(0.01, 32).guess(|_, u| u.fill(0.0)));
    assert!(3 * iterations(fisher(0.01, 32)) < 2 * zero);
}

#[test]
fn a_guess_that_overshoots_the_domain_of_the_term_is_taken_back() {
    // u = 1 − t until 0.4, where it stops. The term is not defined just beyond.
    let term = Slicewise::new(|t, u: &[f64], out: &mut [f64]| {
        let slope = if t < 0.4001 { -1.0 } else { 0.0 };
        out.iter_mut().zip(u).for_each(|(n, u)| *n = slope + 0.0 * (u - 0.59).sqrt())
    });
    let problem = heat(&line([0.0, 1.0], 4, Boundary::Neumann), 1.0, 0.0, |_| 1.0).nonlinear(term);
    for method in METHODS.into_iter().chain([Method::Auto]) {
        let solver = Solver::new().scheme(Scheme::Etd(1)).method(method).window(Window::Steps(10));
        let solution = solver.solve(&problem, Time::new(0.0..1.0, 100)).unwrap();
        assert!(solution.last().iter().all(|u| (u - 0.6).abs() < 1e-10), "{method}");
    }
}

#[test]
fn nonlinear_windows_are_short_for_few_threads_and_give_many_a_level_each() {
    let grid = Grid::new([Axis::periodic(0.0, 1.0, 256); 2]).unwrap();
    let problem = Problem::new(Operator::new(&grid).diffusion(1e-3), vec![0.5; grid.unknowns()])
        .nonlinear(Reaction::AllenCahn);
    for (threads, expected) in [(1, 8), (8, 8), (24, 24)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let solver = Solver::new().scheme(Scheme::Etd(1)).every(Every::Last).tolerance(1e-4);
        let solved = pool.install(|| solver.solve(&problem, Time::new(0.0..0.01, 48)));
        let windows = solved.unwrap().report.windows;
        assert!(windows.iter().all(|window| window.steps == expected), "{threads} threads");
    }
}

#[test]
fn windows_fit_the_memory_budget() {
    let problem = heat(&line([0.0, 1.0], 101, Boundary::Dirichlet), 0.1, 0.0, |x| x);
    let report =
        Solver::new().memory(80_000).solve(&problem, Time::new(0.0..1.0, 1000)).unwrap().report;
    assert!(report.windows.iter().all(|window| window.steps == 100));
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
