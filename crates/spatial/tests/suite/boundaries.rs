//! Boundary values: the lifting, derivatives at the nodes, and filling all nodes.

use std::f64::consts::PI;

use spatial::{Axis, Boundary, Grid, Operator, Orders, Point, Scratch, Side};

use crate::cases::{KINDS, assert_close, distance, noise};
use crate::operators::action;

/// A field that knows its derivatives.
type Field = fn(Point, Orders) -> f64;

fn quadratic(point: Point, orders: Orders) -> f64 {
    let factor = |axis: usize| {
        let (x, b) = (point[axis], 3.0 - axis as f64);
        [x * x + b * x + 1.0, 2.0 * x + b, 2.0, 0.0, 0.0][orders[axis]]
    };
    (0..3).map(factor).product()
}

fn smooth([x, y, _]: Point, [p, q, _]: Orders) -> f64 {
    0.7_f64.powi(q as i32) * (x + 0.7 * y + 0.3 + (p + q) as f64 * PI / 2.0).sin()
}

fn sample(grid: &Grid, field: Field, orders: Orders) -> Vec<f64> {
    grid.unknown_points().map(|point| field(point, orders)).collect()
}

fn boundary_values(grid: &Grid, field: Field) -> Vec<f64> {
    let on_side = |(side, boundary): (Side, Boundary)| {
        let normal = std::array::from_fn(|axis| usize::from(axis == side.axis()));
        let outward = [-1.0, 1.0][side as usize % 2];
        grid.side_points(side).map(move |point| match boundary {
            Boundary::Dirichlet => field(point, [0; 3]),
            Boundary::Robin(k) => k * field(point, [0; 3]) + outward * field(point, normal),
            _ => outward * field(point, normal),
        })
    };
    grid.sides().flat_map(on_side).collect()
}

fn differentiate(grid: &Grid, field: Field, orders: Orders, target: &Grid) -> Vec<f64> {
    let (u, g) = (sample(grid, field, [0; 3]), boundary_values(grid, field));
    let mut result = noise(target.unknowns());
    let derivative = grid.derivative_at(orders, target).unwrap();
    derivative.apply(&u, Some(&g), &mut result, &mut Scratch::default()).unwrap();
    result
}

/// The grid whose sides have the kinds that the ternary digits of `code` name.
fn with_sides(axes: &[Axis], code: usize) -> Grid {
    let grid = Grid::new(axes).unwrap();
    grid.sides().enumerate().fold(grid, |grid, (digit, (side, _))| {
        grid.with_boundary(side, KINDS[code / 3_usize.pow(digit as u32) % 3]).unwrap()
    })
}

fn all_nodes(grid: &Grid) -> Grid {
    grid.clone().with_boundaries(Boundary::Neumann).unwrap()
}

#[test]
fn fluxes_point_outwards() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 4)]).unwrap();
    let grid = all_nodes(&grid).with_boundary(Side::XMax, Boundary::Robin(2.0)).unwrap();
    let operator = Operator::new(&grid).diffusion(1.0);
    let mut image = action(&operator, &[1.0, 1.8125, 2.75, 3.8125, 5.0]);
    operator.lifting().unwrap().add_to(&[-3.0, 15.0], &mut image).unwrap();
    assert_eq!(image, [2.0; 5]);
}

#[test]
fn differences_are_exact_for_quadratics_up_to_every_edge_and_corner() {
    let axes = [Axis::new(0.0, 1.0, 4), Axis::new(-1.0, 1.0, 3), Axis::new(0.5, 2.0, 7)];
    let plane = (0..81).map(|code| with_sides(&axes[..2], code));
    for grid in plane.chain((0..729).step_by(61).map(|code| with_sides(&axes, code))) {
        let z = grid.dimension() - 2;
        for orders in [[0; 3], [1, 0, 0], [0, 2, 0], [1, 1, 0], [2, 1, z], [2, 2, 2 * z]] {
            // Round-off grows with the weights, by about 1/h for each order.
            let tolerance = 1e-14 * 8_f64.powi(orders.iter().sum::<usize>() as i32);
            let everywhere = all_nodes(&grid);
            let found = differentiate(&grid, quadratic, orders, &everywhere);
            assert_close(&found, &sample(&everywhere, quadratic, orders), tolerance);

            let operator = Operator::new(&grid).term(1.0, orders);
            let mut image = action(&operator, &sample(&grid, quadratic, [0; 3]));
            operator
                .lifting()
                .unwrap()
                .add_to(&boundary_values(&grid, quadratic), &mut image)
                .unwrap();
            assert_close(&image, &sample(&grid, quadratic, orders), tolerance);
        }
    }
}

#[test]
fn first_and_mixed_derivatives_are_second_order_at_all_nodes() {
    for code in (0..81).step_by(4) {
        for orders in [[1, 0, 0], [0, 1, 0], [1, 1, 0]] {
            let [coarse, fine] = [1, 2].map(|scale| {
                let axes = [Axis::new(0.0, 1.0, 12 * scale), Axis::new(0.0, 2.0, 17 * scale)];
                let grid = with_sides(&axes, code);
                let everywhere = all_nodes(&grid);
                let found = differentiate(&grid, smooth, orders, &everywhere);
                distance(&found, &sample(&everywhere, smooth, orders))
            });
            assert!(coarse / fine > 3.5, "sides {code}, {orders:?}: {coarse:e}, then {fine:e}");
        }
    }
}

#[test]
fn a_fourth_derivative_leaves_a_straight_line_between_its_boundary_values_alone() {
    let line: Field = |[x, ..], [order, ..]| [2.0 + 3.0 * x, 3.0][order];
    for code in 0..9 {
        let grid = with_sides(&[Axis::new(0.0, 1.0, 8)], code);
        let found = differentiate(&grid, line, [4, 0, 0], &grid);
        assert_close(&found, &vec![0.0; grid.unknowns()], 1e-10);
    }
}

#[test]
fn a_sine_series_has_its_slope_on_the_walls() {
    let grid = Grid::new([Axis::new(0.0, PI, 32)]).unwrap().spectral().unwrap();
    let u: Vec<_> = grid.unknown_points().map(|[x, ..]| x.sin().sinh()).collect();
    let slope: Vec<_> = grid.node_points().map(|[x, ..]| x.cos() * x.sin().cosh()).collect();
    let mut found = noise(grid.nodes());
    let derivative = grid.derivative_at([1, 0, 0], &all_nodes(&grid)).unwrap();
    derivative.apply(&u, None, &mut found, &mut Scratch::default()).unwrap();
    assert_close(&found, &slope, 1e-13);
}

#[test]
fn extending_undoes_restricting() {
    let axes = [Axis::new(0.0, 1.0, 3), Axis::new(0.0, 1.0, 5), Axis::new(0.0, 1.0, 2)];
    for (dimension, code) in (1..=3).flat_map(|d| (0..729).step_by(28).map(move |code| (d, code))) {
        let grid = with_sides(&axes[..dimension], code);
        let nodes = sample(&all_nodes(&grid), quadratic, [0; 3]);
        let (mut unknowns, mut extended) = (noise(grid.unknowns()), noise(grid.nodes()));
        grid.restrict(&nodes, &mut unknowns).unwrap();
        assert_eq!(unknowns, sample(&grid, quadratic, [0; 3]));
        grid.extend(&unknowns, Some(&boundary_values(&grid, quadratic)), &mut extended).unwrap();
        assert_close(&extended, &nodes, 1e-15);
    }
}

#[test]
fn dirichlet_sides_that_disagree_meet_halfway() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 2); 2]).unwrap();
    let mut values = vec![0.0; grid.boundary_len()];
    values[grid.side_range(Side::XMin)].fill(4.0);
    let mut nodes = noise(9);
    grid.extend(&[7.0], Some(&values), &mut nodes).unwrap();
    assert_eq!(nodes, [2.0, 4.0, 2.0, 0.0, 7.0, 0.0, 0.0, 0.0, 0.0]);
}
