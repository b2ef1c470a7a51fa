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

    /// The matrix with these rows, less their weights that are 0 or fall outside the `columns`.
    pub fn from_rows(
        columns: Range<usize>,
        rows: impl Iterator<Item: IntoIterator<Item = (usize, f64)>>,
    ) -> Self {
        let mut band = Self { columns: columns.len(), rows: 0, runs: Vec::new() };
        let mut row = Weights::new();
        for weights in rows {
            row.clear();
            let kept = weights.into_iter().filter(|(at, w)| columns.contains(at) && *w != 0.0);
            row.extend(kept.map(|(column, weight)| (column - columns.start, weight)));
            match band.runs.last_mut() {
                Some((run, first))
                    if first.iter().map(|&(at, w)| (at + run.len(), w)).eq(row.iter().copied()) =>
                {
                    run.end += 1;
                }
                _ => band.runs.push((band.rows..band.rows + 1, row.clone())),
            }
            band.rows += 1;
        }
        band
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.rows, self.columns]
    }

    /// The columns in which a row has a weight.
    pub fn reach(&self, row: usize) -> impl Iterator<Item = usize> {
        let (rows, weights) = &self.runs[self.runs.partition_point(|run| run.0.end <= row)];
        weights.iter().map(move |&(column, _)| column + row - rows.start)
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
                        match &mut target[rows.start * inner..rows.end * inner] {
                            // Along an uneven axis every row is a run of its own.
                            [sum] => *sum = weights.iter().map(|&(at, w)| w * source[at]).sum(),
                            target => weighted_sum(weights, source, inner, target),
                        }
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
        [(i, a)] => {
            target.iter_mut().zip(from(i)).for_each(|(sum, x)| *sum = a * x);
            &[]
        }
        [] => {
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
