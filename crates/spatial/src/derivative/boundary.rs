//! The part of a finite difference that falls on boundary values.

use super::Orders;
use super::difference::{Column, MARGIN, difference, outward_derivative};
use crate::grid::{Block, Grid, Line, Side};

/// The weights (node of `target`, boundary value, weight) of a derivative.
pub(crate) fn boundary_weights(
    grid: &Grid,
    orders: Orders,
    target: &Block,
) -> Vec<(usize, usize, f64)> {
    let mut weights = Vec::new();
    if grid.boundary_len() == 0 {
        return weights;
    }
    let reaching = [0, 1, 2].map(|axis| reaching_an_end(&grid.lines[axis], orders[axis]));
    let sides = Side::ALL.map(|side| (grid.side_range(side).start, grid.side_block(side)));
    for (index, node) in target.nodes().enumerate() {
        if !(0..3).any(|axis| reaching[axis].contains(&node[axis])) {
            continue;
        }
        let [xs, ys, zs] = [0, 1, 2].map(|at| difference(&grid.lines[at], orders[at], node[at]));
        for &(x, along_x) in &xs {
            for &(y, along_y) in &ys {
                for &(z, along_z) in &zs {
                    resolve(grid, [x, y, z], |side, node, weight| {
                        let (start, block) = &sides[side as usize];
                        let weight = weight * along_x * along_y * along_z;
                        weights.push((index, start + block.index(node), weight));
                    });
                }
            }
        }
    }
    weights
}

/// The nodes at which a difference reads a boundary value.
fn reaching_an_end(line: &Line, order: usize) -> Vec<usize> {
    let depths = 0..MARGIN.min(line.axis.nodes());
    let near_ends = depths.flat_map(|depth| [0, 1].map(|end| line.inside(end, depth)));
    let is_end = |entry: &(Column, f64)| matches!(entry.0, Column::End(_));
    near_ends.filter(|&node| difference(line, order, node).iter().any(is_end)).collect()
}

/// Writes a product of columns in terms of boundary values; nothing, if it is an unknown.
///
/// A mixed derivative reaches edges, where it needs the conditions of two sides applied one after
/// the other. The first gives its values g, and the second acts on those. Taking a flux side first
/// spares a one-sided difference; sides with an equal claim share the weight.
fn resolve(grid: &Grid, columns: [Column; 3], mut emit: impl FnMut(Side, [usize; 3], f64)) {
    let ends = (0..3).filter_map(|axis| match columns[axis] {
        Column::End(end) => Some(Side::of(axis, end)),
        Column::Node(_) => None,
    });
    let is_flux = |side: Side| !grid.lines[side.axis()].is_dirichlet(side.end());
    let any_flux = ends.clone().any(is_flux);
    let firsts = ends.filter(|&side| is_flux(side) == any_flux);
    let share = 1.0 / firsts.clone().count() as f64;
    for first in firsts {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let line = &grid.lines[axis];
            match columns[axis] {
                Column::Node(node) => vec![(node, 1.0)],
                Column::End(end) if axis == first.axis() || line.is_dirichlet(end) => {
                    vec![(line.inside(end, 0), 1.0)]
                }
                Column::End(end) => outward_derivative(line, end)
                    .chain([(line.inside(end, 0), line.robin_coefficient(end))])
                    .collect(),
            }
        });
        for &(x, along_x) in &xs {
            for &(y, along_y) in &ys {
                for &(z, along_z) in &zs {
                    emit(first, [x, y, z], share * along_x * along_y * along_z);
                }
            }
        }
    }
}
