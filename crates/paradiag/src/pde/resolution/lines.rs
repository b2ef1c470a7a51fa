//! What the values along one axis tell of the grid's error, in the units of the field.

use std::cell::RefCell;

use num_complex::Complex64;
use rustfft::FftPlanner;
use spatial::{Boundary, Grid};

use crate::Scalar;
use crate::parallel::vectorised;
use crate::pde::data::FieldData;

/// On a large grid about this many lines along each axis are looked at.
const MOST_LINES: usize = 50;

/// Lines this near a wall are left out. Where sides meet or their values jump, the solution is
/// singular, and the error at the next few nodes is the same on any grid.
const MARGIN: usize = 3;

/// The top of the spectrum, whose sum stands for the sum of the modes that the grid lacks.
const TAIL: f64 = 1.0 / 8.0;

thread_local! {
    /// It keeps its plans, which cost more to make than a look at the grid does.
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The largest of each sign of trouble over the lines.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Roughness {
    /// h²·|u″|/12, which is the error of second differences in a steady state. On a spectral grid,
    /// the sum of the highest modes.
    pub inside: f64,
    /// The error of a layer that lies within the first cells at a wall.
    pub at_wall: f64,
    /// The amplitude of a zigzag from node to node.
    pub wiggles: f64,
    /// The total variation.
    pub variation: f64,
}

impl Roughness {
    pub fn of<T: Scalar>(field: &FieldData<T>, axis: usize, nodes: &[T]) -> Self {
        let (grid, mut found) = (&field.grid, Self::default());
        let along = grid.axes().nth(axis).expect("the grid has this axis");
        if grid.is_spectral() {
            let walls = grid.sides().filter(|side| side.0.axis() == axis && !along.is_periodic());
            let parity = |boundary| if boundary == Boundary::Dirichlet { -1.0 } else { 1.0 };
            let parities: Vec<f64> = walls.map(|side| parity(side.1)).collect();
            let (mut fft, mut period, mut scratch) = (None, Vec::new(), Vec::new());
            for_each_line(grid, axis, nodes, |line| {
                continue_periodically(line, &parities, &mut period);
                let plan =
                    || PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(period.len()));
                let fft = fft.get_or_insert_with(plan);
                scratch.resize(fft.get_inplace_scratch_len(), Complex64::ZERO);
                fft.process_with_scratch(&mut period, &mut scratch);
                found.inside = found.inside.max(tail(&period, field.bandwidth[axis]));
            });
        } else {
            let x = grid.node_coordinates(axis);
            let shares: Vec<f64> = x.windows(3).map(|x| (x[1] - x[0]) / (x[2] - x[0])).collect();
            let mut bends = Vec::new();
            for_each_line(grid, axis, nodes, |line| {
                vectorised(
                    #[inline(always)]
                    || found.add_differences(line, &shares, along.is_periodic(), &mut bends),
                );
            });
        }
        found
    }

    /// `shares` tell how far each inner node lies from the one before to the one after.
    #[inline(always)]
    fn add_differences<T: Scalar>(
        &mut self,
        line: &[T],
        shares: &[f64],
        periodic: bool,
        bends: &mut Vec<T>,
    ) {
        // Twice the distance from the chord: on even nodes, the second difference.
        let bend = |u: &[T], share: f64| (u[0] - u[1] + (u[2] - u[0]) * share.into()) * 2.0.into();
        bends.clear();
        bends.extend(line.windows(3).zip(shares).map(|(u, &share)| bend(u, share)));
        match (periodic, line, &bends[..]) {
            (true, &[a, b, .., y, z], _) => {
                bends.extend([bend(&[y, z, a], 0.5), bend(&[z, a, b], 0.5)]);
                bends.extend_from_within(..3);
            }
            // For exp(−x/δ) and h from δ to 5δ the error is 1.4% to 4%, which this matches.
            (false, _, &[first, .., last]) => {
                self.at_wall = self.at_wall.max(first.abs().max(last.abs()) / 24.0);
            }
            _ => {}
        }
        // A bend at one node alone is a kink between two materials, which fluxes take exactly.
        let shared = |a: T, b: T| a.abs().to_bits().min(b.abs().to_bits());
        let turns = |a: T, b: T| (a * b.conj()).re() < 0.0;
        // Sizes are in the order of their bits, whose maximum vectorises.
        let inside = bends.windows(2).map(|b| shared(b[0], b[1])).fold(0, u64::max);
        let zigzags = bends.windows(4).map(|b| {
            let zigzags = turns(b[0], b[1]) & turns(b[1], b[2]) & turns(b[2], b[3]);
            if zigzags { shared(b[1], b[2]) } else { 0 }
        });
        self.inside = self.inside.max(f64::from_bits(inside) / 12.0);
        self.wiggles = self.wiggles.max(f64::from_bits(zigzags.fold(0, u64::max)) / 4.0);
        self.variation = self.variation.max(line.windows(2).map(|u| (u[1] - u[0]).abs()).sum());
    }
}

fn for_each_line<T: Copy>(grid: &Grid, axis: usize, nodes: &[T], mut visit: impl FnMut(&[T])) {
    let shape = grid.shape();
    let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
    let per_axis = if shape.len() == 3 { MOST_LINES.isqrt() } else { MOST_LINES };
    let mut starts = vec![0];
    for (other, across) in grid.axes().enumerate().filter(|&(other, _)| other != axis) {
        let count = across.nodes();
        let margin = if across.is_periodic() { 0 } else { MARGIN.min((count - 1) / 2) };
        // An odd gap does not keep to the zeros of a mode.
        let kept = (margin..count - margin).step_by((count / per_axis) | 1);
        let offsets = kept.map(|node| node * stride(other));
        starts = starts.iter().flat_map(|start| offsets.clone().map(move |k| start + k)).collect();
    }
    let (mut line, gap) = (Vec::with_capacity(shape[axis]), stride(axis));
    for start in starts {
        line.clear();
        line.extend((0..shape[axis]).map(|node| nodes[start + node * gap]));
        visit(&line);
    }
}

/// One period of `line`, which is mirrored at each wall with the sign in `parities`.
fn continue_periodically<T: Scalar>(line: &[T], parities: &[f64], period: &mut Vec<Complex64>) {
    let values = line.iter().map(|value| Complex64::new(value.re(), value.im()));
    period.clear();
    period.extend(values.clone());
    if let &[lower, upper] = parities {
        period.extend(values.rev().skip(1).take(line.len() - 2).map(|value| upper * value));
        if lower != upper {
            let half = period.len();
            period.extend_from_within(..);
            period[half..].iter_mut().for_each(|value| *value = -*value);
        }
    }
}

/// The sum of the amplitudes from the top of a `spectrum`'s `bandwidth` up to its middle.
fn tail(spectrum: &[Complex64], bandwidth: f64) -> f64 {
    let count = spectrum.len();
    // At least two modes, since symmetry often removes every other one; but never the longest waves.
    let lowest = (((1.0 - TAIL) * bandwidth * (count / 2) as f64) as usize).max(3);
    let top = spectrum.get(lowest..=count.saturating_sub(lowest)).unwrap_or_default();
    top.iter().map(|mode| mode.norm_sqr().sqrt()).sum::<f64>() / count as f64
}
