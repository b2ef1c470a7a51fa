//! Every algorithm at every size, whichever this processor would choose.

use super::{Algorithm, Direction, Family, Transform, Waves};
use crate::grid::Line;
use crate::scratch::LineScratch;
use crate::{Axis, Boundary};

/// One line for each family.
fn families(cells: usize) -> [Waves; 5] {
    use Boundary::{Dirichlet, Neumann};
    let (ring, rod) = (Axis::periodic(0.0, 1.0, cells), Axis::new(0.0, 1.0, cells));
    let lines = [
        (ring, [Dirichlet; 2]),
        (rod, [Dirichlet; 2]),
        (rod, [Neumann; 2]),
        (rod, [Neumann, Dirichlet]),
        (rod, [Dirichlet, Neumann]),
    ];
    lines.map(|(axis, ends)| Waves::of(&Line { axis, ends, spectral: false }))
}

fn check(
    waves: &Waves,
    algorithm: Algorithm,
    outer: usize,
    inner: usize,
    scratch: &mut LineScratch,
) {
    let size = waves.len();
    let (transform, numbers) = Transform::to_waves(waves, algorithm, inner);
    let values: Vec<_> = (0..outer * size * inner).map(|i| ((i * i) as f64 + 0.5).sin()).collect();
    let (mut modes, mut back) = (vec![f64::NAN; values.len()], vec![f64::NAN; values.len()]);
    transform.apply(Direction::Forward, &values, &mut modes, scratch);
    transform.apply(Direction::Inverse, &modes, &mut back, scratch);
    for (position, &wave) in numbers.iter().enumerate() {
        let row: Vec<_> = (0..size).map(|at| waves.weight(at) * waves.value(wave, at)).collect();
        for start in (0..outer * inner).map(|line| line / inner * size * inner + line % inner) {
            let line = values[start..].iter().step_by(inner);
            let expected: f64 = line.zip(&row).map(|(value, weight)| value * weight).sum();
            let at = start + position * inner;
            let error = (modes[at] - expected).abs() + (back[at] - values[at]).abs();
            assert!(error < 2e-14, "{waves:?} by {algorithm:?}, {outer} × {inner}: {error:e}");
        }
    }
}

#[test]
fn every_algorithm_matches_the_plain_sum() {
    let scratch = &mut LineScratch::default();
    for waves in (3..=20).chain([31, 37, 45, 48, 64, 100, 160]).flat_map(families) {
        for (outer, inner) in [(1, 1), (7, 1), (19, 1), (2, 3), (2, 8), (2, 43)] {
            check(&waves, Algorithm::Matrix, outer, inner, scratch);
            check(&waves, Algorithm::Fft, outer, inner, scratch);
            if matches!(waves.family, Family::Sine | Family::Cosine) {
                check(&waves, Algorithm::FoldedMatrix, outer, inner, scratch);
            }
        }
    }
}

#[test]
fn short_and_awkward_axes_use_products_and_long_ones_the_fft() {
    use Algorithm::{Fft, FoldedMatrix, Matrix};
    let choices = |cells, inner| families(cells).map(|waves| Algorithm::choose(&waves, inner, 8));
    assert_eq!(choices(6, 1), [Matrix; 5]);
    assert_eq!(choices(40, 1), [Fft, Matrix, Matrix, Matrix, Matrix]);
    assert_eq!(choices(40, 39), [Fft, FoldedMatrix, FoldedMatrix, Matrix, Matrix]);
    assert_eq!(choices(101, 1), [Matrix, FoldedMatrix, FoldedMatrix, Matrix, Matrix]);
    assert_eq!(choices(256, 255), [Fft; 5]);
    assert_eq!(choices(4099, 1), [Fft; 5]);
}
