//! The finite differences along one axis. This file defines the discretisation.

use crate::grid::Line;

/// What a weight multiplies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Column {
    /// The unknown at this node.
    Node(usize),
    /// The boundary value at this end.
    End(usize),
}

/// A linear combination, with each column at most once.
pub(crate) type Row = Vec<(Column, f64)>;

/// Nodes at least this far from both ends share one stencil, which reaches no boundary value.
pub(crate) const MARGIN: usize = 3;

/// The derivative of the given order at a node.
pub(crate) fn difference(line: &Line, order: usize, node: usize) -> Row {
    let h = line.axis.spacing();
    let near = |offset| value(line, node as isize + offset);
    match (order, line.end_at(node).filter(|&end| line.is_dirichlet(end))) {
        (0, _) => near(0),
        (_, Some(end)) => on_dirichlet_end(line, order, end),
        (1, None) => combine([(-0.5 / h, near(-1)), (0.5 / h, near(1))]),
        (2, None) => combine([(-1, 1.0), (0, -2.0), (1, 1.0)].map(|(j, w)| (w / h / h, near(j)))),
        // D1·D2 and D2·D2, where the second derivative meets the condition with g = 0.
        _ => combine(
            on_nodes(&difference(line, order - 2, node))
                .map(|(node, weight)| (weight, difference(line, 2, node))),
        ),
    }
}

/// The entries of a row that multiply unknowns.
pub(crate) fn on_nodes(row: &Row) -> impl Iterator<Item = (usize, f64)> {
    row.iter().filter_map(|&(column, weight)| match column {
        Column::Node(node) => Some((node, weight)),
        Column::End(_) => None,
    })
}

/// The weights of ∂/∂n on the nodes from an end inwards: second-order, if there are three nodes.
pub(crate) fn outward_derivative(line: &Line, end: usize) -> impl Iterator<Item = (usize, f64)> {
    let weights: &[f64] = if line.axis.cells() > 1 { &[1.5, -2.0, 0.5] } else { &[1.0, -1.0] };
    let h = line.axis.spacing();
    weights.iter().enumerate().map(move |(depth, weight)| (line.inside(end, depth), weight / h))
}

/// The value at a node, or at the ghost node beyond an end.
fn value(line: &Line, node: isize) -> Row {
    let cells = line.axis.cells() as isize;
    if line.axis.is_periodic() {
        return vec![(Column::Node(node.rem_euclid(cells) as usize), 1.0)];
    }
    if !(0..=cells).contains(&node) {
        // k·u + (ghost − mirror)/2h = g
        let end = usize::from(node > 0);
        let inside = |depth| value(line, line.inside(end, depth) as isize);
        let (two_h, k) = (2.0 * line.axis.spacing(), line.robin_coefficient(end));
        let given = vec![(Column::End(end), 1.0)];
        return combine([(1.0, inside(1)), (two_h, given), (-two_h * k, inside(0))]);
    }
    match line.end_at(node as usize) {
        Some(end) if line.is_dirichlet(end) => vec![(Column::End(end), 1.0)],
        _ => vec![(Column::Node(node as usize), 1.0)],
    }
}

/// One-sided differences, for a second field that has an unknown on this one's Dirichlet side.
fn on_dirichlet_end(line: &Line, order: usize, end: usize) -> Row {
    let inside = |depth| difference(line, order, line.inside(end, depth));
    if order == 1 {
        let sign = [-1.0, 1.0][end];
        combine(outward_derivative(line, end).map(|(at, w)| (sign * w, value(line, at as isize))))
    } else if line.unknowns().len() > 1 {
        combine([(2.0, inside(1)), (-1.0, inside(2))])
    } else {
        inside(1)
    }
}

fn combine(rows: impl IntoIterator<Item = (f64, Row)>) -> Row {
    let mut sum = Row::new();
    for (factor, row) in rows {
        for (column, weight) in row {
            match sum.iter_mut().find(|entry| entry.0 == column) {
                Some(entry) => entry.1 += factor * weight,
                None => sum.push((column, factor * weight)),
            }
        }
    }
    sum.retain(|entry| entry.1 != 0.0);
    sum
}
