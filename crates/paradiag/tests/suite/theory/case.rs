//! Random problems with a known spectrum, and what the solver makes of them.

use std::ops::{Range, RangeInclusive};

use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;
use paradiag::theory::Bounds;
use paradiag::{
    AllAtOnce, Every, Exponential, Method, Observer, Problem, Progress, Saved, Scheme, Solver,
    Time, Window,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// What round-off may add to an error or a residual of size 1.
pub const ROUND_OFF: f64 = 1e-11;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Default::default()
    }
}

/// u′ = L·u with Δt = 1, for a real normal L.
#[derive(Clone, Debug)]
pub struct Case {
    /// The eigenvalues of L. One that is not real stands for a conjugate pair.
    pub modes: Vec<Complex64>,
    pub order: usize,
    pub levels: usize,
    pub alpha: f64,
    pub exponential: Exponential,
    /// Decides the eigenvectors, the initial values and the guess.
    pub seed: f64,
}

/// Cases of these BDF orders. Each mode's exponent over the whole window lies in `exponents`.
pub fn cases(orders: RangeInclusive<usize>, exponents: Range<f64>) -> impl Strategy<Value = Case> {
    let modes = prop::collection::vec((exponents, prop_oneof![Just(0.0), 0.1..3.0]), 1..=3);
    let alpha = prop_oneof![2 => 0.02..0.3, 1 => -0.3..-0.02];
    let exponential = prop_oneof![Just(Exponential::Eigen), Just(Exponential::Pade)];
    (modes, orders, 0_usize..18, alpha, exponential, 1.0..2.0).prop_map(
        |(modes, order, more, alpha, exponential, seed)| {
            let levels = order + more;
            let modes =
                modes.into_iter().map(|(re, im)| Complex64::new(re / levels as f64, im)).collect();
            Case { modes, order, levels, alpha, exponential, seed }
        },
    )
}

/// Cases in the paper's setting: L is symmetric and negative definite, and α is positive.
pub fn symmetric_cases(orders: RangeInclusive<usize>) -> impl Strategy<Value = Case> {
    cases(orders, -2.0..-0.001).prop_map(|case| Case {
        modes: case.modes.iter().map(|mode| mode.re.into()).collect(),
        alpha: case.alpha.abs(),
        ..case
    })
}

impl Case {
    /// One unknown, which each step multiplies by `factor`.
    pub fn scalar(order: usize, factor: f64, levels: usize, alpha: f64) -> Self {
        Self {
            modes: vec![factor.ln().into()],
            order,
            levels,
            alpha,
            exponential: Exponential::Eigen,
            seed: 1.0,
        }
    }

    /// The eigenvalues of A, one for each unknown.
    pub fn factors(&self) -> Vec<Complex64> {
        let with_conjugate =
            |mode: &Complex64| [Some(mode.exp()), (mode.im != 0.0).then(|| mode.conj().exp())];
        self.modes.iter().flat_map(with_conjugate).flatten().collect()
    }

    pub fn unknowns(&self) -> usize {
        self.factors().len()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::new(largest(self.factors().iter().map(|factor| factor.norm())), self.levels)
            .unwrap()
    }

    /// Values in [−1, 1] with no pattern.
    pub fn noise(&self, rows: usize) -> Array2<f64> {
        Array2::from_shape_fn((rows, self.unknowns()), |(i, j)| {
            (self.seed * ((7 * i + j + rows) as f64).powi(2)).sin()
        })
    }

    /// f(L), from the eigenvalues and a reflection as the basis.
    pub fn function(&self, f: impl Fn(Complex64) -> Complex64) -> Array2<f64> {
        let (n, mut j) = (self.unknowns(), 0);
        let mut blocks = Array2::zeros((n, n));
        for &mode in &self.modes {
            let value = f(mode);
            blocks[(j, j)] = value.re;
            if mode.im != 0.0 {
                (blocks[(j + 1, j + 1)], blocks[(j + 1, j)], blocks[(j, j + 1)]) =
                    (value.re, value.im, -value.im);
                j += 1;
            }
            j += 1;
        }
        let normal = self.noise(1);
        let reflection =
            Array2::<f64>::eye(n) - normal.t().dot(&normal) * (2.0 / length(&normal).powi(2));
        reflection.dot(&blocks).dot(&reflection)
    }

    pub fn initial(&self) -> Array1<f64> {
        self.noise(2).row(1).to_owned()
    }

    /// The exact solution at the unknown levels.
    pub fn exact(&self) -> Array2<f64> {
        let level = |n: usize| {
            self.function(|mode| (mode * (n + self.order) as f64).exp()).dot(&self.initial())
        };
        Array2::from_shape_vec(
            (self.levels, self.unknowns()),
            (0..self.levels).flat_map(level).collect(),
        )
        .unwrap()
    }

    pub fn problem(&self) -> Problem {
        Problem::new(self.function(|mode| mode), self.initial())
    }

    pub fn time(&self) -> Time {
        let steps = self.levels + self.order - 1;
        Time::new(0.0..steps as f64, steps)
    }

    pub fn solver(&self) -> Solver {
        let solver = Solver::new()
            .scheme(Scheme::Bdf(self.order))
            .alpha(self.alpha)
            .exponential(self.exponential);
        solver.window(Window::All).every(Every::Last)
    }

    /// P = Q_α⁻¹Q, as the solver applies it.
    pub fn preconditioned(&self) -> Array2<f64> {
        preconditioned(&self.solver(), &self.problem(), self.time())
    }

    /// The errors of the guess and of the solver's iterates, for a guess that is off by `error`.
    /// There are fewer than `iterations` iterates only if the last is exact.
    pub fn errors(
        &self,
        method: Method,
        error: &Array2<f64>,
        iterations: usize,
    ) -> Vec<Array2<f64>> {
        self.errors_of(self.problem(), &self.exact(), method, error, iterations)
    }

    /// The same for another problem on these levels.
    pub fn errors_of(
        &self,
        problem: Problem,
        exact: &Array2<f64>,
        method: Method,
        error: &Array2<f64>,
        iterations: usize,
    ) -> Vec<Array2<f64>> {
        let (guess, first) = (exact + error, self.order);
        let problem = problem.guess(move |t, out| {
            out.copy_from_slice(&guess.row((t.round() as usize).saturating_sub(first)).to_vec());
        });
        let (solver, mut iterates) =
            (self.solver().method(method).tolerance(1e-13), Iterates(Vec::new()));
        let outcome =
            solver.max_iterations(iterations).stream(&problem, self.time(), &mut iterates);
        let errors: Vec<_> = [error.clone()]
            .into_iter()
            .chain(iterates.0.iter().map(|iterate| iterate - exact))
            .collect();
        assert!(
            errors.len() > iterations || length(&errors[errors.len() - 1]) < ROUND_OFF,
            "{outcome:?}"
        );
        errors
    }

    /// ‖r_k‖/‖r_0‖ for the preconditioned residuals r_k = P·e_k of [`errors`](Self::errors).
    pub fn residuals(&self, method: Method, error: &Array2<f64>, iterations: usize) -> Vec<f64> {
        let p = self.preconditioned();
        let residual = |error: &Array2<f64>| length(&p.dot(&error.flatten()));
        self.errors(method, error, iterations)
            .iter()
            .map(|later| residual(later) / residual(error))
            .collect()
    }
}

struct Iterates(Vec<Array2<f64>>);

impl Observer<f64> for Iterates {
    fn wants_iterates(&self) -> bool {
        true
    }

    fn iterate(&mut self, _: &Progress, levels: Saved<'_, f64>) {
        self.0.push(levels.values.to_owned());
    }
}

/// The matrix of a linear map on trajectories of this shape.
pub fn assemble(shape: (usize, usize), map: impl Fn(Array2<f64>) -> Array2<f64>) -> Array2<f64> {
    let mut matrix = Array2::eye(shape.0 * shape.1);
    for mut column in matrix.columns_mut() {
        let image = map(column.to_owned().into_shape_with_order(shape).unwrap());
        column.assign(&image.flatten());
    }
    matrix
}

pub fn preconditioned(solver: &Solver, problem: &Problem, time: Time) -> Array2<f64> {
    let system = AllAtOnce::new(solver, problem, time).unwrap();
    assemble(system.rhs().dim(), |u| {
        system.precondition(system.apply(u.view()).unwrap().view()).unwrap()
    })
}

pub fn length<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().max_by(f64::total_cmp).unwrap()
}

pub fn largest_level(trajectory: &Array2<f64>) -> f64 {
    largest(trajectory.outer_iter().map(length))
}

pub fn last_level(trajectory: &Array2<f64>) -> ArrayView1<'_, f64> {
    trajectory.index_axis(Axis(0), trajectory.nrows() - 1)
}

pub fn minus_identity(matrix: &Array2<f64>) -> Array2<f64> {
    matrix - Array2::<f64>::eye(matrix.nrows())
}

/// The eigenvalues of the symmetric part, ascending.
pub fn symmetric_spectrum(matrix: &Array2<f64>) -> Vec<f64> {
    let eigen = expm::Eigen::new(((matrix + &matrix.t()) / 2.0).view()).unwrap();
    eigen.eigenvalues().iter().map(|value| value.re).collect()
}

pub fn two_norm(matrix: &Array2<f64>) -> f64 {
    largest(symmetric_spectrum(&matrix.t().dot(matrix))).sqrt()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}
