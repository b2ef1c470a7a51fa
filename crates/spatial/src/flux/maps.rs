//! The weights of each map. This file defines the discretisation in flux form.

use super::{GridMap, Sites};
use crate::derivative::{Factor, Series};
use crate::grid::Line;
use crate::{Boundary, Coordinates, Grid, Side};

/// The weight that fills up a short row.
const NONE: (usize, f64) = (0, 0.0);

/// How a function goes on beyond a wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parity {
    /// As its mirror image, so its slope at the wall is 0.
    Even,
    /// As the negative of that, so its value at the wall is 0.
    Odd,
}

/// The node from which a face takes its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Upwind {
    /// The one below, for a flow towards larger coordinates.
    Below,
    /// The one above.
    Above,
}

impl GridMap {
    /// The slope along an axis, from nodes to faces. On each wall that is `one_sided` it is a
    /// difference of second order; on the others it is 0, so that a known slope can be added.
    pub fn gradient(grid: &Grid, axis: usize, one_sided: [bool; 2]) -> Self {
        let row = |face| match beside(grid, axis, face) {
            Err(end) if one_sided[end] => wall_slope(grid, axis, end),
            Err(_) => [NONE; 3],
            Ok([below, above]) => {
                let weight = grid.gap(axis, face).recip();
                [(below, -weight), (above, weight), NONE]
            }
        };
        Self::along(axis, Sites::nodes(grid), Sites::faces(grid, axis), row)
    }

    /// The slope along the axis of a side, from all nodes to those on the side.
    pub fn slope_on(grid: &Grid, side: Side) -> Self {
        let row = |_| wall_slope(grid, side.axis(), side.end());
        Self::along(side.axis(), Sites::nodes(grid), Sites::side(grid, side), row)
    }

    /// The flow out of each node's volume through the faces across an axis, over that volume. The
    /// flux on a wall that is `closed` is left out. For theta the result is still to be divided by r.
    pub fn divergence(grid: &Grid, axis: usize, closed: [bool; 2]) -> Self {
        Self::balance(grid, axis, closed, true)
    }

    /// The plain derivative from faces to nodes: a [`divergence`](Self::divergence) whose faces all
    /// have one area.
    pub fn difference(grid: &Grid, axis: usize, closed: [bool; 2]) -> Self {
        Self::balance(grid, axis, closed, false)
    }

    fn balance(grid: &Grid, axis: usize, closed: [bool; 2], curved: bool) -> Self {
        let row = |node| {
            let volume = grid.measure(axis, node, curved);
            let faces = around(grid, axis, node).into_iter().zip([-1.0, 1.0]);
            let open = faces
                .filter(move |&(face, _)| !beside(grid, axis, face).is_err_and(|end| closed[end]));
            open.map(move |(face, sign)| (face, sign * grid.area(axis, face, curved) / volume))
        };
        Self::along(axis, Sites::faces(grid, axis), Sites::nodes(grid), row)
    }

    /// Linear interpolation from nodes to faces, or from faces to nodes; or a copy between two sets
    /// of nodes. What the source lacks counts as 0.
    ///
    /// # Panics
    /// If both are faces.
    pub fn transfer(grid: &Grid, source: &Sites, target: &Sites) -> Self {
        let axis = source.across.or(target.across).unwrap_or(0);
        let row = |site| match (source.across, target.across) {
            (None, None) => [(site, 1.0), NONE],
            (None, Some(_)) => match beside(grid, axis, site) {
                Ok(nodes) => nodes.map(|node| (node, 0.5)),
                Err(end) => [(grid.lines[axis].inside(end, 0), 1.0), NONE],
            },
            (Some(_), None) => {
                let faces = around(grid, axis, site);
                let [below, above] = faces.map(|face| grid.gap(axis, face));
                [(faces[0], above / (below + above)), (faces[1], below / (below + above))]
            }
            (Some(_), Some(_)) => panic!("a transfer between faces goes by way of the nodes"),
        };
        Self::along(axis, source.clone(), target.clone(), row)
    }

    /// From the nodes on a side to the faces that lie on it. All other faces get 0.
    pub fn onto_wall(grid: &Grid, side: Side) -> Self {
        let (axis, end) = (side.axis(), side.end());
        let node = grid.lines[axis].inside(end, 0);
        let row = |face| (face == node + end).then_some((node, 1.0));
        Self::along(axis, Sites::side(grid, side), Sites::faces(grid, axis), row)
    }

    /// Gives each face the value of one node beside it. On a wall that is the wall's node.
    pub fn upwind(grid: &Grid, axis: usize, from: Upwind) -> Self {
        let row = |face| match beside(grid, axis, face) {
            Ok(nodes) => [(nodes[from as usize], 1.0)],
            Err(end) => [(grid.lines[axis].inside(end, 0), 1.0)],
        };
        Self::along(axis, Sites::nodes(grid), Sites::faces(grid, axis), row)
    }

    /// From a slope at the nodes to what it adds to [`upwind`](Self::upwind) on the way to the face.
    pub fn upwind_rise(grid: &Grid, axis: usize, from: Upwind) -> Self {
        let row = |face| {
            let distance = [0.5, -0.5][from as usize] * grid.gap(axis, face);
            beside(grid, axis, face).map(|nodes| (nodes[from as usize], distance))
        };
        Self::along(axis, Sites::nodes(grid), Sites::faces(grid, axis), row)
    }

    /// Gives each node the value of its face on one side.
    pub fn upwind_face(grid: &Grid, axis: usize, from: Upwind) -> Self {
        let row = |node| [(around(grid, axis, node)[from as usize], 1.0)];
        Self::along(axis, Sites::faces(grid, axis), Sites::nodes(grid), row)
    }

    /// On a whole disc the nodes at r = 0 are one point. This gives each their mean, and leaves the
    /// other `sites` as they are. It is `None` if the sites hold no such nodes.
    pub fn join_centre(grid: &Grid, sites: &Sites) -> Option<Self> {
        let is_disc = grid.coordinates() == Coordinates::Polar
            && grid.is_centre(Side::XMin)
            && grid.lines[1].axis.is_periodic();
        (is_disc && sites.across.is_none() && sites.ranges[0].start == 0).then(|| Self {
            merged: sites.ranges[1].len(),
            ..Self::new(sites.clone(), sites.clone(), |_| None)
        })
    }

    /// A spectral derivative of any order, from nodes to nodes, of a function with this `parity` at
    /// each wall. The axis must have equal cells.
    pub fn series(grid: &Grid, axis: usize, order: usize, parity: [Parity; 2]) -> Self {
        Self::spectral(grid, axis, parity, |line| Series::on_nodes(line, order))
    }

    /// Removes the upper third of the waves along an axis, after which a product of two functions
    /// has no alias among the others.
    pub fn dealias(grid: &Grid, axis: usize, parity: [Parity; 2]) -> Self {
        Self::spectral(grid, axis, parity, |line| Series::on_nodes(line, 0).dealiased())
    }

    fn spectral(
        grid: &Grid,
        axis: usize,
        parity: [Parity; 2],
        series: impl Fn(&Line) -> Series,
    ) -> Self {
        let ends = parity.map(|parity| match parity {
            Parity::Even => Boundary::Neumann,
            Parity::Odd => Boundary::Dirichlet,
        });
        let line = Line { ends, spectral: true, ..grid.lines[axis] };
        let factor = |other| (other == axis).then(|| Factor::Series(series(&line)));
        Self::new(Sites::nodes(grid), Sites::nodes(grid), factor)
    }
}

/// The nodes below and above a face, or else the end on which the face lies.
fn beside(grid: &Grid, axis: usize, face: usize) -> Result<[usize; 2], usize> {
    let line = grid.lines[axis].axis;
    match face {
        0 if line.is_periodic() => Ok([line.cells() - 1, 0]),
        0 => Err(0),
        _ if face > line.cells() => Err(1),
        _ => Ok([face - 1, face]),
    }
}

/// The faces below and above a node.
fn around(grid: &Grid, axis: usize, node: usize) -> [usize; 2] {
    let line = grid.lines[axis].axis;
    [node, if line.is_periodic() { (node + 1) % line.cells() } else { node + 1 }]
}

/// The slope, at an end, of the parabola through the three nearest nodes.
fn wall_slope(grid: &Grid, axis: usize, end: usize) -> [(usize, f64); 3] {
    let line = &grid.lines[axis];
    let node = |depth| line.inside(end, depth);
    let gap = |depth| [1.0, -1.0][end] * grid.gap(axis, node(depth) + end);
    let a = gap(1);
    if line.axis.cells() < 2 {
        return [(node(0), -1.0 / a), (node(1), 1.0 / a), NONE];
    }
    let b = a + gap(2);
    let (first, second) = (b / (a * (b - a)), -a / (b * (b - a)));
    [(node(0), -first - second), (node(1), first), (node(2), second)]
}
