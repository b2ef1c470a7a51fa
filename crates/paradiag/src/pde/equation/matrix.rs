//! The matrix of a program that is linear in one of its arrays: first its pattern, and then its
//! entries, from one run for each group of columns that share no row.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::{cast_slice, cast_slice_mut};
use nonlinear::sparse::colour_columns;

use super::network::{Given, Op, Source};
use super::program::{Program, Slot, Store, Work};
use crate::{Error, Scalar, require_memory};

/// For each row, its columns in rising order.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    starts: Vec<usize>,
    columns: Vec<usize>,
}

impl Rows {
    fn new() -> Self {
        Self { starts: vec![0], columns: Vec::new() }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn row(&self, row: usize) -> &[usize] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    fn push(&mut self, columns: impl IntoIterator<Item = usize>) {
        self.columns.extend(columns);
        self.starts.push(self.columns.len());
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.len()).flat_map(|row| self.row(row).iter().map(move |&column| (row, column)))
    }

    /// Groups of the entries whose columns can be found from one run, as (row, column).
    pub fn groups(&self) -> Vec<Vec<(usize, usize)>> {
        let width = self.columns.iter().max().map_or(0, |last| last + 1);
        let colours = colour_columns(width, self.entries());
        let mut groups = vec![Vec::new(); colours.iter().max().map_or(0, |last| last + 1)];
        self.entries().for_each(|entry| groups[colours[entry.1]].push(entry));
        groups
    }
}

impl Work {
    /// The pattern of its `count` results, from those of the `inputs` that have one.
    fn pattern(&self, inputs: &[&Rc<Rows>], count: usize, most: usize) -> Option<Rc<Rows>> {
        let is_pointwise = matches!(
            self,
            Self::Real(_) | Self::Complex(_) | Self::Op(Op::Closure(_) | Op::Symbol(_))
        );
        match inputs {
            [] => return Some(Rows { starts: vec![0; count + 1], columns: Vec::new() }.into()),
            [only] if is_pointwise => return Some(Rc::clone(only)),
            _ => {}
        }
        let (mut rows, mut sites, mut row) = (Rows::new(), Vec::new(), Vec::new());
        rows.starts.reserve(count);
        for site in 0..count {
            sites.clear();
            match self {
                _ if is_pointwise => sites.push(site),
                Self::Op(Op::Map(map, _)) => map.reach(site, &mut sites),
                // All else reads everything, so one row serves for all.
                _ if site == 0 => sites.extend(0..inputs[0].len()),
                _ => {
                    rows.push(row.iter().copied());
                    (rows.columns.len() <= most).then_some(())?;
                    continue;
                }
            }
            row.clear();
            for input in inputs {
                // Rows are too short to be worth a call of memcpy.
                sites.iter().flat_map(|&site| input.row(site)).for_each(|&column| row.push(column));
            }
            if !row.is_sorted() {
                row.sort_unstable();
            }
            row.dedup();
            rows.push(row.iter().copied());
            (rows.columns.len() <= most).then_some(())?;
        }
        Some(rows.into())
    }
}

impl Program {
    /// The values of `source` on which each result depends; `None` if some array on the way has more
    /// than `most` such entries.
    pub fn pattern(&self, source: Source, most: usize) -> Option<Rows> {
        let mut known: HashMap<Slot, Rc<Rows>> = HashMap::new();
        let mut results = Rows::new();
        let values = |reals: &Range<usize>| reals.start / self.unit..reals.end / self.unit;
        for (index, step) in self.steps.iter().enumerate() {
            for slot in step.inputs.iter().filter(|slot| slot.store == Store::Given(source)) {
                let (starts, columns) = (0..=values(&slot.reals).len(), values(&slot.reals));
                let own = || Rows { starts: starts.collect(), columns: columns.collect() };
                known.entry(slot.clone()).or_insert_with(|| own().into());
            }
            let mut inputs: Vec<_> =
                step.inputs.iter().filter_map(|slot| known.get(slot)).collect();
            inputs.dedup_by(|a, b| Rc::ptr_eq(a, b));
            let rows = step.work.pattern(&inputs, values(&step.output.reals).len(), most)?;
            if step.output.store == Store::Result {
                (0..rows.len()).for_each(|site| results.push(rows.row(site).iter().copied()));
            } else if !rows.columns.is_empty() {
                known.insert(step.output.clone(), rows);
            }
            known.retain(|slot, _| {
                self.steps[index + 1..].iter().any(|step| step.inputs.contains(slot))
            });
        }
        Some(results)
    }

    /// The [`Rows::groups`] of the whole pattern, if that fits in memory.
    pub fn groups(&self, source: Source) -> Result<Vec<Vec<(usize, usize)>>, Error> {
        const BYTES_PER_ENTRY: f64 = 96.0;
        let mut most = 32 * self.length;
        loop {
            require_memory("the operator's matrix", BYTES_PER_ENTRY * most as f64 / 8.0)?;
            match self.pattern(source, most) {
                Some(rows) => {
                    require_memory(
                        "the operator's matrix",
                        BYTES_PER_ENTRY * rows.columns.len() as f64,
                    )?;
                    return Ok(rows.groups());
                }
                None => most *= 4,
            }
        }
    }

    /// The entries (row, column, value) that `groups` list, for a `source` of `width` values.
    pub fn entries<T: Scalar>(
        &self,
        given: Given,
        (source, width): (Source, usize),
        groups: &[Vec<(usize, usize)>],
    ) -> Vec<(usize, usize, T)> {
        let (mut probe, mut image) =
            (vec![T::zero(); width], vec![T::zero(); self.length / self.unit]);
        let mut entries = Vec::new();
        for group in groups {
            group.iter().for_each(|&(_, column)| probe[column] = T::one());
            self.run(given.with(source, cast_slice(&probe)), cast_slice_mut(&mut image));
            entries.extend(group.iter().map(|&(row, column)| (row, column, image[row])));
            probe.fill(T::zero());
        }
        entries
    }
}
