//! Problems and measures that several test modules share.

use paradiag::ndarray::Array2;
use paradiag::nonlinear::{Located, Reaction};
use paradiag::spatial::{Axis, Boundary, Grid, Operator};
use paradiag::{Every, Problem, Scalar, Scheme, Solver};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

pub fn all_schemes() -> impl Iterator<Item = Scheme> {
    (1..=6).map(Scheme::Bdf).chain((1..=6).map(Scheme::Etd))
}

pub fn every_level() -> Solver {
    Solver::new().every(Every::Steps(1))
}

pub fn line(range: [f64; 2], cells: usize, boundary: Boundary) -> Grid {
    Grid::new([Axis::new(range[0], range[1], cells)]).unwrap().with_boundaries(boundary).unwrap()
}

pub fn points(grid: &Grid) -> Vec<f64> {
    grid.unknown_points().map(|[x, ..]| x).collect()
}

/// u_t = a·u_xx + c·u on `grid`.
pub fn heat(grid: &Grid, a: f64, c: f64, initial: impl Fn(f64) -> f64) -> Problem {
    Problem::new(
        Operator::new(grid).diffusion(a).reaction(c),
        points(grid).into_iter().map(initial),
    )
}

/// The paper's Fisher problem.
pub fn fisher(a: f64, cells: usize) -> Problem {
    heat(&line([-1.0, 1.0], cells, Boundary::Dirichlet), a, 0.0, |x| (10.0 * x).cosh().powi(-2))
        .nonlinear(Reaction::Fisher)
}

/// u_t = u_xx + 1/(1 + u²) + f on (0, 1), where f makes `shape`·eᵗ exact, given that the discrete
/// u_xx takes `shape` to `curvature`.
pub fn hochbruck_ostermann(
    grid: &Grid,
    shape: fn(f64) -> f64,
    curvature: impl Fn(f64) -> f64 + Send + Sync + 'static,
) -> Problem {
    let term = move |u: f64, x: f64, t: f64| {
        let exact = shape(x) * t.exp();
        1.0 / (1.0 + u * u) - 1.0 / (1.0 + exact * exact) + exact - curvature(x) * t.exp()
    };
    heat(grid, 1.0, 0.0, shape).nonlinear(Located::new(points(grid), term))
}

/// The largest difference, relative to the largest entry of `expected`.
pub fn gap<T: Scalar>(got: &Array2<T>, expected: &Array2<T>) -> f64 {
    assert_eq!(got.dim(), expected.dim());
    assert!(got.iter().all(|value| value.is_finite()));
    let largest =
        |values: &mut dyn Iterator<Item = T>| values.map(|value| value.abs()).fold(0.0, f64::max);
    largest(&mut got.iter().zip(expected).map(|(&a, &b)| a - b))
        / largest(&mut expected.iter().copied())
}
