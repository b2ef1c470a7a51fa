//! How far a field differs between two grids of the same axes.

use paradiag::Complex64;
use paradiag_formats::Array;
use paradiag_formats::ndarray::{ArrayD, ArrayViewD, Axis, Slice};

use crate::setup::Number;
use crate::{Job, Solution};

/// In a plane or a volume, nodes this near a wall are left out. Where sides meet or their values
/// jump, the solution is singular, and the error at the next few nodes is the same on any grid.
const MARGIN: usize = 2;

/// A time, and the job's fields on all nodes.
pub(crate) type Level<T> = (f64, Vec<T>);

/// One field of a solve on another grid.
pub(crate) struct Other<'a> {
    job: &'a Job,
    field: usize,
    times: &'a [f64],
    values: ArrayD<Complex64>,
}

impl<'a> Other<'a> {
    pub fn new(job: &'a Job, field: usize, solution: &'a Solution) -> Self {
        let values = match &solution.fields[field].1 {
            Array::Real(values) => values.mapv(Into::into),
            Array::Complex(values) => values.clone(),
        };
        Self { job, field, times: &solution.times, values }
    }

    fn level_at(&self, time: f64) -> usize {
        self.times.partition_point(|&own| own < time).min(self.times.len() - 1)
    }

    /// Its largest modulus from `time` on.
    pub fn size_from(&self, time: f64) -> f64 {
        largest(self.values.slice_axis(Axis(0), Slice::from(self.level_at(time)..)))
    }

    /// Its largest difference from the job's `levels`, at the coarser grid's nodes.
    pub fn gap<T: Number>(&self, levels: &[Level<T>]) -> f64 {
        let (job, periodic) = (self.job, self.job.periodic_axes());
        let at_level = |(time, level): &Level<T>| {
            let ours = field_of(job, level, self.field).expect("a whole level");
            let mut pair = [ours, self.values.index_axis(Axis(0), self.level_at(*time)).to_owned()];
            pair.sort_by_key(ArrayD::len);
            let [coarse, fine] = pair;
            let gap = (0..coarse.ndim()).fold(fine, |fine, axis| {
                resampled(&fine, Axis(axis), coarse.shape()[axis], periodic[axis])
            }) - &coarse;
            largest(gap.slice_each_axis(|of| {
                let has_margin = job.shape.len() > 1 && !periodic[of.axis.0] && of.len > 3 * MARGIN;
                if has_margin { Slice::from(MARGIN..of.len - MARGIN) } else { Slice::from(..) }
            }))
        };
        levels.iter().map(at_level).fold(0.0, f64::max)
    }
}

fn largest(values: ArrayViewD<Complex64>) -> f64 {
    values.fold(0.0, |most, z| z.norm_sqr().max(most)).sqrt()
}

/// One field of a `level` on all nodes.
pub(crate) fn field_of<T: Number>(
    job: &Job,
    level: &[T],
    field: usize,
) -> Option<ArrayD<Complex64>> {
    let values = level.chunks_exact(job.shape.iter().product()).nth(field)?;
    let values = values.iter().map(|z| Complex64::new(z.re(), z.im())).collect();
    ArrayD::from_shape_vec(&*job.shape, values).ok()
}

/// The `values` at `count` nodes that span an `axis` as its own do, by cubics in the node's number.
pub(crate) fn resampled(
    values: &ArrayD<Complex64>,
    axis: Axis,
    count: usize,
    periodic: bool,
) -> ArrayD<Complex64> {
    let (nodes, mut shape) = (values.len_of(axis), values.raw_dim());
    shape[axis.0] = count;
    let cells = [nodes, count].map(|nodes| (nodes - usize::from(!periodic)) as f64);
    let mut result = ArrayD::zeros(shape);
    for (node, mut sum) in result.axis_iter_mut(axis).enumerate() {
        let position = node as f64 * cells[0] / cells[1];
        let first = (position as usize).saturating_sub(1).min(nodes.saturating_sub(4));
        let near = first..nodes.min(first + 4);
        for k in near.clone() {
            let factors = near
                .clone()
                .filter(|&j| j != k)
                .map(|j| (position - j as f64) / (k as f64 - j as f64));
            let weight: f64 = factors.product();
            if weight != 0.0 {
                sum.scaled_add(weight.into(), &values.index_axis(axis, k));
            }
        }
    }
    result
}
