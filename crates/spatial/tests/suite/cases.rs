//! Random grids and data, and comparisons.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use spatial::{Axis, Boundary, Complex64, Grid, Scalar, Side};

pub const KINDS: [Boundary; 3] = [Boundary::Dirichlet, Boundary::Neumann, Boundary::Robin(1.5)];

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(2);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Grids of every dimension and every mix of sides, with up to `most[d − 1]` cells on an axis.
pub fn grids(most: [usize; 3]) -> impl Strategy<Value = Grid> {
    let axes = (1..=3_usize).prop_flat_map(move |dimension| {
        let axis =
            (2..=most[dimension - 1], 0.5..3.0, prop::bool::weighted(0.35), [0..3_usize, 0..3]);
        prop::collection::vec(axis, dimension)
    });
    (axes, prop::bool::weighted(0.3)).prop_map(|(specs, spectral)| {
        let axes = specs.iter().map(|&(cells, upper, periodic, _)| {
            (if periodic { Axis::periodic } else { Axis::new })(-0.25, upper, cells)
        });
        let mut grid = Grid::new(axes.collect::<Vec<_>>()).unwrap();
        for (side, _) in grid.sides() {
            let kind = specs[side.axis()].3[side as usize % 2] % if spectral { 2 } else { 3 };
            grid = grid.with_boundary(side, KINDS[kind]).unwrap();
        }
        if spectral { grid.spectral().unwrap() } else { grid }
    })
}

pub fn boundary_of(grid: &Grid, side: Side) -> Option<Boundary> {
    grid.sides().find(|found| found.0 == side).map(|found| found.1)
}

/// Values without a pattern, in [−1, 1].
pub fn noise<T: Scalar>(length: usize) -> Vec<T> {
    let mut values = vec![T::zero(); length];
    for (index, word) in bytemuck::cast_slice_mut::<T, f64>(&mut values).iter_mut().enumerate() {
        *word = (1.7 * (index as f64 + 1.0).powi(2)).sin();
    }
    values
}

pub fn complex<T: Scalar>(value: T) -> Complex64 {
    Complex64::new(value.re(), value.im())
}

pub fn largest<T: Scalar>(values: &[T]) -> f64 {
    assert!(values.iter().all(|value| value.is_finite()));
    values.iter().map(|value| value.abs()).fold(0.0, f64::max)
}

pub fn distance<T: Scalar>(found: &[T], expected: &[T]) -> f64 {
    assert_eq!(found.len(), expected.len());
    largest(&found.iter().zip(expected).map(|(&a, &b)| a - b).collect::<Vec<_>>())
}

#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64) {
    let (error, size) = (distance(found, expected), largest(expected).max(1.0));
    assert!(error <= tolerance * size, "error {error:e} in values of size {size:e}");
}
