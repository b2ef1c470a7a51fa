//! Linear maps between nodes and faces, from which any operator in flux form is composed.

mod maps;
mod sites;

use std::fmt;

pub use maps::{Parity, Upwind};
pub use sites::Sites;

use crate::derivative::{Band, Factor, Pass, apply_passes, plan_passes};
use crate::error::check_length;
use crate::scalar::words;
use crate::{Error, Scalar, Scratch};

/// A linear map from the values at some [`Sites`] to those at others.
///
/// A [`gradient`](Self::gradient) takes nodes to faces, and a [`divergence`](Self::divergence) takes
/// them back. Whatever is done to the flux in between, the total changes through the walls alone.
///
/// ```
/// use spatial::{Axis, Grid, GridMap, Scratch, Sites};
///
/// // (k·u′)′ in a wall of two materials, whose sides let nothing through.
/// let grid = Grid::new([Axis::new(0.0, 1.0, 10)])?;
/// let u: Vec<f64> = grid.node_points().map(|[x, ..]| x * x).collect();
/// let mut flux = GridMap::gradient(&grid, 0, [false; 2]).image(&u)?;
/// for (flux, [x, ..]) in flux.iter_mut().zip(Sites::faces(&grid, 0).points(&grid)) {
///     *flux *= if x < 0.4 { 1.0 } else { 0.05 };
/// }
/// let change = GridMap::divergence(&grid, 0, [true; 2]).image(&flux)?;
/// let total: f64 = change.iter().zip(grid.volumes()).map(|(change, volume)| change * volume).sum();
/// assert!(total.abs() < 1e-15);
/// # Ok::<(), spatial::Error>(())
/// ```
///
/// # Panics
/// The constructors panic on an axis above 2.
#[derive(Clone)]
pub struct GridMap {
    source: Sites,
    target: Sites,
    passes: Vec<Pass>,
    /// How many leading values are then replaced by their mean.
    merged: usize,
}

impl GridMap {
    /// The product of one factor for each axis; `None` is the identity.
    fn new(source: Sites, target: Sites, factor: impl Fn(usize) -> Option<Factor>) -> Self {
        Self { passes: plan_passes(source.shape(), factor), source, target, merged: 0 }
    }

    /// A map that has the weights `row(i)` along one axis, and copies along the others.
    fn along<R: IntoIterator<Item = (usize, f64)>>(
        axis: usize,
        source: Sites,
        target: Sites,
        row: impl Fn(usize) -> R,
    ) -> Self {
        let (columns, rows) = (source.ranges.clone(), target.ranges.clone());
        Self::new(source, target, |other| {
            let (columns, rows) = (columns[other].clone(), rows[other].clone());
            if other == axis {
                Some(Factor::Band(Band::from_rows(columns, rows.map(&row))))
            } else {
                let copy = rows.clone().map(|site| [(site, 1.0)]);
                (columns != rows).then(|| Factor::Band(Band::from_rows(columns, copy)))
            }
        })
    }

    /// Where its argument lies.
    pub fn source(&self) -> &Sites {
        &self.source
    }

    /// Where its result lies.
    pub fn target(&self) -> &Sites {
        &self.target
    }

    /// Sets `result` to the image of `values`.
    ///
    /// # Errors
    /// If a length is wrong.
    pub fn apply<T: Scalar>(
        &self,
        values: &[T],
        result: &mut [T],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        check_length("the array of values", self.source.count(), values.len())?;
        check_length("the result", self.target.count(), result.len())?;
        let (source, target) = (bytemuck::cast_slice(values), bytemuck::cast_slice_mut(result));
        apply_passes(&self.passes, source, target, words::<T>(), &mut scratch.passes);
        if let [first, rest @ ..] = &result[..self.merged] {
            // Differences from the first leave equal values exactly as they are.
            let spread = rest.iter().fold(T::zero(), |sum, &value| sum + (value - *first));
            let mean = *first + spread / <T as From<f64>>::from(self.merged as f64);
            result[..self.merged].fill(mean);
        }
        Ok(())
    }

    /// The image of `values`, in a new vector.
    ///
    /// # Errors
    /// If the length is wrong.
    pub fn image<T: Scalar>(&self, values: &[T]) -> Result<Vec<T>, Error> {
        let mut result = vec![T::zero(); self.target.count()];
        self.apply(values, &mut result, &mut Scratch::default())?;
        Ok(result)
    }

    /// Sets `sources` to the indices of the values on which entry `index` of the result depends.
    pub fn reach(&self, index: usize, sources: &mut Vec<usize>) {
        sources.clear();
        // A map along one line needs no divisions.
        if let [Pass { factor, inner: 1, .. }] = &self.passes[..]
            && (self.merged..factor.shape()[0]).contains(&index)
        {
            return factor.reach(index, |column| sources.push(column));
        }
        sources.extend(if index < self.merged { 0..self.merged } else { index..index + 1 });
        for Pass { factor, inner, .. } in self.passes.iter().rev() {
            let ([rows, columns], known) = (factor.shape(), sources.len());
            for k in 0..known {
                let (line, offset) = (sources[k] / inner, sources[k] % inner);
                let start = line / rows * columns;
                factor.reach(line % rows, |column| sources.push((start + column) * inner + offset));
            }
            sources.drain(..known);
        }
    }
}

impl fmt::Debug for GridMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { source, target, .. } = self;
        f.debug_struct("GridMap").field("source", source).field("target", target).finish()
    }
}
