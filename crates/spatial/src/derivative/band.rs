//! Finite differences applied along one axis of an array.

use std::ops::Range;

use super::difference::{MARGIN, difference, on_nodes};
use crate::grid::Line;

/// Indices of unknowns along the axis, with their weights.
pub(crate) type Weights = Vec<(usize, f64)>;

/// A banded matrix, as runs of rows that share their weights.
#[derive(Clone, Debug)]
pub(crate) struct Band {
    columns: usize,
    rows: usize,
    /// The weights are those of the run's first row, and shift by one column with each further row.
    runs: Vec<(Range<usize>, Weights)>,
}

impl Band {
    /// From the unknowns of a line to the derivative at the nodes `target`.
    pub fn new(line: &Line, order: usize, target: Range<usize>) -> Self {
        let unknowns = line.unknowns();
        let mut runs = Vec::new();
        let mut node = target.start;
        while node < target.end {
            let interior = MARGIN..line.axis.nodes().saturating_sub(MARGIN);
            let end = if interior.contains(&node) { interior.end } else { node + 1 };
            let row = difference(line, order, node);
            let weights = on_nodes(&row).map(|(node, weight)| (node - unknowns.start, weight));
            runs.push((node - target.start..end - target.start, weights.collect()));
            node = end;
        }
        Self { columns: unknowns.len(), rows: target.len(), runs }
    }

    pub fn rows(&self) -> Vec<Weights> {
        let shifted = |weights: &Weights, by| weights.iter().map(|&(at, w)| (at + by, w)).collect();
        let runs = self.runs.iter();
        runs.flat_map(|(rows, weights)| (0..rows.len()).map(move |by| shifted(weights, by)))
            .collect()
    }

    /// Acts on the middle index of an array of shape (any, columns, `inner`).
    pub fn apply(&self, source: &[f64], target: &mut [f64], inner: usize) {
        crate::transform::vectorised(
            #[inline(always)]
            || {
                let sources = source.chunks_exact(self.columns * inner);
                for (source, target) in sources.zip(target.chunks_exact_mut(self.rows * inner)) {
                    for (rows, weights) in &self.runs {
                        let target = &mut target[rows.start * inner..rows.end * inner];
                        weighted_sum(weights, source, inner, target);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn weighted_sum(weights: &[(usize, f64)], source: &[f64], inner: usize, target: &mut [f64]) {
    let length = target.len();
    let from = |column: usize| &source[column * inner..][..length];
    let rest = match *weights {
        [(i, a), (j, b), ref rest @ ..] => {
            for ((sum, x), y) in target.iter_mut().zip(from(i)).zip(from(j)) {
                *sum = a * x + b * y;
            }
            rest
        }
        _ => {
            target.fill(0.0);
            weights
        }
    };
    for &(column, weight) in rest {
        for (sum, x) in target.iter_mut().zip(from(column)) {
            *sum += weight * x;
        }
    }
}
