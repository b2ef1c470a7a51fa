//! Derivatives as dense matrices, written straight from their definitions.

use std::f64::consts::PI;

use spatial::{Axis, Boundary, Complex64, Grid, Orders, Side};

use crate::cases::boundary_of;

type Matrix = Vec<Vec<f64>>;

fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    matrix(a.len(), |i, j| (0..a.len()).map(|k| a[i][k] * b[k][j]).sum())
}

/// The unknown nodes of an axis.
fn unknown_nodes(axis: Axis, ends: [Option<Boundary>; 2]) -> Vec<usize> {
    let fixed =
        |node, end: usize| ends[end] == Some(Boundary::Dirichlet) && node == end * axis.cells();
    (0..axis.nodes()).filter(|&node| !fixed(node, 0) && !fixed(node, 1)).collect()
}

fn differences(axis: Axis, ends: [Option<Boundary>; 2], order: usize) -> Matrix {
    let (nodes, n, h) = (unknown_nodes(axis, ends), axis.cells(), axis.spacing());
    let central = |[left, centre, right]: [f64; 3]| {
        matrix(nodes.len(), |i, j| {
            let u = |node| f64::from(node == nodes[j]);
            let ghost = |end: usize, on, mirror| match ends[end] {
                Some(Boundary::Robin(k)) => u(mirror) - 2.0 * h * k * u(on),
                _ => u(mirror),
            };
            let at = nodes[i];
            let (before, after) = if axis.is_periodic() {
                (u((at + n - 1) % n), u((at + 1) % n))
            } else {
                let before = if at == 0 { ghost(0, 0, 1) } else { u(at - 1) };
                (before, if at == n { ghost(1, n, n - 1) } else { u(at + 1) })
            };
            left * before + centre * u(at) + right * after
        })
    };
    let (first, second) =
        (central([-0.5 / h, 0.0, 0.5 / h]), central([1.0, -2.0, 1.0].map(|w| w / h / h)));
    match order {
        0 => central([0.0, 1.0, 0.0]),
        1 => first,
        2 => second,
        3 => product(&first, &second),
        _ => product(&second, &second),
    }
}

/// Expands in the functions cos(κx + φ) that meet the conditions, and differentiates those.
fn series(axis: Axis, ends: [Option<Boundary>; 2], order: usize) -> Matrix {
    let (nodes, n) = (unknown_nodes(axis, ends), axis.cells());
    let sine = -PI / 2.0;
    let half_turns_and_phases: Vec<(f64, f64)> = match ends
        .map(|end| end == Some(Boundary::Dirichlet))
    {
        _ if axis.is_periodic() => (0..n)
            .map(|k| ((k + k % 2) as f64, if k % 2 == 0 && k > 0 { sine } else { 0.0 }))
            .collect(),
        [true, true] => (1..n).map(|k| (k as f64, sine)).collect(),
        [false, false] => (0..=n).map(|k| (k as f64, 0.0)).collect(),
        [lower, _] => (0..n).map(|k| (k as f64 + 0.5, if lower { sine } else { 0.0 })).collect(),
    };
    let weight = |node| if !axis.is_periodic() && node % n == 0 { 0.5 } else { 1.0 };
    let mut sum = matrix(nodes.len(), |_, _| 0.0);
    for (half_turns, phase) in half_turns_and_phases {
        let angle = half_turns * PI / n as f64;
        let wave = |node: usize, order: usize| {
            let shifted = angle * node as f64 + phase + order as f64 * PI / 2.0;
            (angle / axis.spacing()).powi(order as i32) * shifted.cos()
        };
        let square: f64 = nodes.iter().map(|&node| weight(node) * wave(node, 0).powi(2)).sum();
        let dual: Vec<_> =
            nodes.iter().map(|&node| weight(node) * wave(node, 0) / square).collect();
        for (row, &node) in sum.iter_mut().zip(&nodes) {
            let derivative = wave(node, order);
            row.iter_mut().zip(&dual).for_each(|(entry, dual)| *entry += derivative * dual);
        }
    }
    sum
}

/// The derivative of a field with boundary values of zero.
pub fn derivative(grid: &Grid, orders: Orders, u: &[Complex64]) -> Vec<Complex64> {
    let mut u = u.to_vec();
    let mut stride = u.len();
    for (index, axis) in grid.axes().enumerate() {
        let ends = [0, 1].map(|end| boundary_of(grid, Side::ALL[2 * index + end]));
        let matrix =
            (if grid.is_spectral() { series } else { differences })(axis, ends, orders[index]);
        stride /= matrix.len();
        let entry = |at: usize| {
            let row = at / stride % matrix.len();
            let line = u[at - row * stride..].iter().step_by(stride);
            line.zip(&matrix[row]).map(|(value, weight)| value * weight).sum()
        };
        u = (0..u.len()).map(entry).collect();
    }
    u
}
