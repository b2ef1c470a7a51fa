//! What the solver chooses for each window: its length, its first iterate and its method.

use paradiag::nonlinear::{Reaction, Slicewise};
use paradiag::spatial::{Axis, Boundary, Grid, Operator};
use paradiag::{Every, Method, Problem, Scheme, Solver, Time, Window};

use crate::fixtures::{every_level, fisher, gap, heat, line};
use crate::nonlinear::METHODS;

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
