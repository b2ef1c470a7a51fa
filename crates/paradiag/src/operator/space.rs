//! The coordinates of one level: those of each part's back end, side by side.

use std::ops::Range;
use std::sync::Arc;

use super::choose::choose;
use super::{Basis, Projection, Request, Sampler, Tables, Workload};
use crate::parallel::{Pool, first_reals, ignore, join, over_rows};
use crate::scalar::{is_complex, reals_per};
use crate::{BackendKind, Error, Exponential, LinearOperator, Scalar};

/// The unknowns of one operator.
pub(crate) struct Part {
    pub basis: Arc<dyn Basis>,
    /// The part's reals within a level, in the back end's coordinates.
    pub own: Range<usize>,
    /// The same in physical space.
    pub values: Range<usize>,
}

impl Part {
    /// Whether round-off in large values stays away from small ones. Transforms spread it, and so does
    /// taking out slow modes.
    pub fn keeps_small_values(&self) -> bool {
        self.basis.kind() == BackendKind::Sparse && self.own.len() == self.values.len()
    }
}

pub(crate) struct Space {
    pub parts: Vec<Part>,
    pub complex: bool,
    /// Whether each part is in the modes that its operator gives, if it gives any.
    pub is_in_given_modes: bool,
    pub cell_volume: f64,
    /// What the user should know about the back ends.
    pub warnings: Vec<String>,
    scratch: Pool<Vec<f64>>,
}

impl Space {
    /// A linear problem with one operator brings a `sampler` of its trajectory.
    pub fn new<T: Scalar>(
        operators: &[Box<dyn LinearOperator<T>>],
        exponential: Exponential,
        request: Request,
        workload: Workload,
        sampler: Option<Sampler<'_, T>>,
    ) -> Result<Self, Error> {
        let cell_volume = operators[0].cell_volume();
        let mut space = Self {
            parts: Vec::new(),
            complex: is_complex::<T>(),
            is_in_given_modes: matches!(exponential, Exponential::Auto | Exponential::Eigen),
            cell_volume,
            warnings: Vec::new(),
            scratch: Pool::default(),
        };
        for operator in operators {
            let basis = choose(
                operator.as_ref(),
                exponential,
                (request, workload),
                sampler,
                &mut space.warnings,
            )?;
            let own = space.width()..space.width() + basis.width();
            let values = space.reals()..space.reals() + operator.unknowns() * reals_per::<T>();
            if own.len() < values.len() && basis.projection().is_none() {
                return Err(Error::Shape {
                    what: "reals of the operator's modes".into(),
                    expected: values.len(),
                    found: own.len(),
                });
            }
            space.parts.push(Part { basis, own, values });
        }
        Ok(space)
    }

    /// The coordinates that are the values themselves. They have no tables.
    pub fn nodal(&self) -> Self {
        let reals = self.reals();
        Self {
            parts: vec![Part { basis: Arc::new(Nodal(reals)), own: 0..reals, values: 0..reals }],
            is_in_given_modes: false,
            warnings: Vec::new(),
            scratch: Pool::default(),
            ..*self
        }
    }

    /// The reals of a level in the back ends' coordinates.
    pub fn width(&self) -> usize {
        self.parts.last().map_or(0, |part| part.own.end)
    }

    /// The reals of a level in physical space.
    pub fn reals(&self) -> usize {
        self.parts.last().map_or(0, |part| part.values.end)
    }

    pub fn unknowns(&self) -> usize {
        self.reals() / self.reals_per_unknown()
    }

    pub fn reals_per_unknown(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// The tables of each part.
    pub fn tables(&self, request: Request) -> Result<Vec<Arc<dyn Tables>>, Error> {
        self.parts.iter().map(|part| part.basis.clone().tables(request)).collect()
    }

    pub fn is_modal(&self) -> bool {
        self.parts.iter().all(|part| part.basis.is_diagonal())
    }

    pub fn prefers_implicit_steps(&self) -> bool {
        let mut others = self.parts.iter().filter(|part| !part.basis.prefers_implicit_steps());
        others.clone().count() < self.parts.len() && others.all(|part| part.basis.is_diagonal())
    }

    /// The Krylov space, if that is the only part.
    pub fn projection(&self) -> Option<Projection> {
        self.parts[0].basis.projection()
    }

    /// The levels that are best handled in one call: what the back ends ask for, or a cache's worth.
    pub fn batch(&self) -> usize {
        let asked = self.parts.iter().map(|part| part.basis.batch());
        asked.fold((16_384 / self.width()).max(1), usize::max)
    }

    /// The levels for one task, out of `levels`: a batch, unless that would idle a thread.
    pub fn grain(&self, levels: usize) -> usize {
        let share = levels.div_ceil(rayon::current_num_threads());
        self.batch().min(share).max(2048 / self.width()).max(1)
    }

    /// The same for a scheme, which reuses its weights and its lagged levels within a task.
    pub fn scheme_grain(&self, levels: usize) -> usize {
        self.grain(levels).max(levels.div_ceil(rayon::current_num_threads()).min(8))
    }

    /// From physical space, for whole levels.
    pub fn forward(&self, values: &[f64], own: &mut [f64]) {
        if let [part] = &self.parts[..] {
            return part.basis.forward(values, own);
        }
        for (values, own) in
            values.chunks_exact(self.reals()).zip(own.chunks_exact_mut(self.width()))
        {
            let work = |part: &Part, own: &mut [f64]| {
                part.basis.forward(&values[part.values.clone()], own)
            };
            over_parts(&self.parts, |part| part.own.len(), own, &work);
        }
    }

    /// To physical space, for whole levels.
    pub fn inverse(&self, own: &[f64], values: &mut [f64]) {
        if let [part] = &self.parts[..] {
            return part.basis.inverse(own, values);
        }
        for (own, values) in
            own.chunks_exact(self.width()).zip(values.chunks_exact_mut(self.reals()))
        {
            let work = |part: &Part, values: &mut [f64]| {
                part.basis.inverse(&own[part.own.clone()], values)
            };
            over_parts(&self.parts, |part| part.values.len(), values, &work);
        }
    }

    /// One level in physical space, in a new vector.
    pub fn physical(&self, own: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.reals()];
        self.inverse(own, &mut values);
        values
    }

    /// As [`Basis::sketch`].
    pub fn sketch(&self, own: &[f64], values: &mut [f64]) {
        for part in &self.parts {
            part.basis.sketch(&own[part.own.clone()], &mut values[part.values.clone()]);
        }
    }

    pub fn project(&self, own: &mut [f64]) {
        for level in own.chunks_exact_mut(self.width()) {
            self.parts.iter().for_each(|part| part.basis.project(&mut level[part.own.clone()]));
        }
    }

    /// Lends `reals` reals of scratch to the calling thread.
    pub fn with_scratch<R>(&self, reals: usize, work: impl FnOnce(&mut [f64]) -> R) -> R {
        self.scratch.lend(|buffer| work(first_reals(buffer, reals)))
    }

    /// Level n of `own` ← the transform of what `values(n, out)` writes, on all threads.
    pub fn sample(&self, own: &mut [f64], values: impl Fn(usize, &mut [f64]) + Sync) {
        let levels = own.len() / self.width();
        let work = |rows: Range<usize>, [own, _]: [&mut [f64]; 2]| {
            self.with_scratch(rows.len() * self.reals(), |physical| {
                rows.zip(physical.chunks_exact_mut(self.reals()))
                    .for_each(|(n, out)| values(n, out));
                self.forward(physical, own);
            });
        };
        if levels > 0 {
            over_rows(0..levels, self.grain(levels), [own, &mut []], &work, ignore);
        }
    }

    /// Level k of `values` ← level `picked(k)` of `own` in physical space, on all threads.
    /// `picked` must increase.
    pub fn inverse_picked(
        &self,
        own: &[f64],
        picked: impl Fn(usize) -> usize + Sync,
        values: &mut [f64],
    ) {
        let (width, levels) = (self.width(), values.len() / self.reals());
        let work = |rows: Range<usize>, [values, _]: [&mut [f64]; 2]| {
            let (first, last) = (picked(rows.start), picked(rows.end - 1));
            if last - first + 1 == rows.len() {
                return self.inverse(&own[first * width..(last + 1) * width], values);
            }
            self.with_scratch(rows.len() * width, |gathered| {
                for (k, level) in rows.zip(gathered.chunks_exact_mut(width)) {
                    level.copy_from_slice(&own[picked(k) * width..][..width]);
                }
                self.inverse(gathered, values);
            });
        };
        if levels > 0 {
            over_rows(0..levels, self.grain(levels), [values, &mut []], &work, ignore);
        }
    }

    /// To physical space in place, on all threads. Both kinds of level must be of one length.
    pub fn inverse_in_place(&self, levels: &mut [f64]) {
        let count = levels.len() / self.width();
        let work = |_, [values, _]: [&mut [f64]; 2]| {
            self.with_scratch(values.len(), |own| {
                own.copy_from_slice(values);
                self.inverse(own, values);
            });
        };
        over_rows(0..count, self.grain(count), [levels, &mut []], &work, ignore);
    }
}

/// The identity on this many reals.
struct Nodal(usize);

impl Basis for Nodal {
    fn kind(&self) -> BackendKind {
        BackendKind::Sparse
    }

    fn width(&self) -> usize {
        self.0
    }

    fn batch(&self) -> usize {
        1
    }

    fn forward(&self, values: &[f64], own: &mut [f64]) {
        own.copy_from_slice(values);
    }

    fn inverse(&self, own: &[f64], values: &mut [f64]) {
        values.copy_from_slice(own);
    }

    fn tables(self: Arc<Self>, _: Request) -> Result<Arc<dyn Tables>, Error> {
        Err(Error::Unsupported("exponential steps need the coordinates of a back end".into()))
    }
}

/// Runs `work` on each part with its `length` of `level`. Threads that are idle take long parts over.
fn over_parts(
    parts: &[Part],
    length: fn(&Part) -> usize,
    level: &mut [f64],
    work: &(impl Fn(&Part, &mut [f64]) + Sync),
) {
    const LONG: usize = 16_384;
    let ([_, _, ..], is_long) = (parts, level.len() >= LONG) else { return work(&parts[0], level) };
    let (left, right) = parts.split_at(parts.len() / 2);
    let (first, second) = level.split_at_mut(left.iter().map(length).sum());
    let (mut left, mut right) =
        (|| over_parts(left, length, first, work), || over_parts(right, length, second, work));
    if is_long {
        join(left, right)
    } else {
        (left(), right())
    };
}
