//! Counts of transforms and allocations, which stand in for times.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use paradiag::spatial::{Boundary, Eigenvalues};
use paradiag::{
    Error, Every, LinearOperator, Method, Modes, Problem, Solver, SparseMatrix, Time, Window,
};

use crate::fixtures::{fisher, heat, line};

/// A diagonal operator on three unknowns, which counts the levels that go forward and back.
#[derive(Clone)]
struct Counting(Eigenvalues, Arc<[AtomicUsize; 2]>);

impl LinearOperator<f64> for Counting {
    fn unknowns(&self) -> usize {
        3
    }

    fn matrix(&self) -> Result<SparseMatrix<f64>, Error> {
        unreachable!("there are modes")
    }

    fn modes(&self) -> Result<Option<Box<dyn Modes<f64>>>, Error> {
        Ok(Some(Box::new(self.clone())))
    }
}

impl Modes<f64> for Counting {
    fn eigenvalues(&self) -> &Eigenvalues {
        &self.0
    }

    fn forward(&self, values: &[f64], modes: &mut [f64]) {
        self.1[0].fetch_add(values.len() / 3, Relaxed);
        modes.copy_from_slice(values);
    }

    fn inverse(&self, modes: &[f64], values: &mut [f64]) {
        self.1[1].fetch_add(values.len() / 3, Relaxed);
        values.copy_from_slice(modes);
    }
}

#[test]
fn a_linear_problem_goes_to_modes_once_and_back_for_the_saved_levels() {
    for method in
        [Method::Richardson, Method::Waveform, Method::Gmres, Method::BiCgStab, Method::Sequential]
    {
        let operator = Counting(Eigenvalues::Real(vec![0.0, -1.0, -2.0]), Arc::default());
        let counts = operator.1.clone();
        let solver =
            Solver::new().method(method).window(Window::Steps(300)).every(Every::Steps(100));
        let solution =
            solver.solve(&Problem::new(operator, [1.0; 3]), Time::new(0.0..1.0, 1000)).unwrap();
        assert!((solution.last()[2] - (-2f64).exp()).abs() < 1e-10);
        assert_eq!(counts.each_ref().map(|count| count.load(Relaxed)), [1, 10], "{method}");
    }
}

#[test]
fn further_iterations_allocate_nothing() {
    let linear = heat(&line([0.0, 1.0], 16, Boundary::Dirichlet), 1e-3, 0.0, |x| x);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (problem, solver) in [
        (&linear, Solver::new().method(Method::Richardson).alpha(0.4)),
        (&fisher(0.01, 16), Solver::new().method(Method::Lagged)),
    ] {
        // The history of residuals has the same capacity for both counts.
        let allocations = [9, 16].map(|iterations| {
            let solver = solver.window(Window::All).max_iterations(iterations);
            let solve = || assert!(solver.solve(problem, Time::new(0.0..4.0, 100)).is_err());
            pool.install(|| allocation_counter::measure(solve).count_total)
        });
        assert!(allocations[1] <= allocations[0], "{allocations:?}");
    }
}
