//! A job solved again, on the same grid or on another.

use paradiag::Error;

use crate::document::{Entry, Value};
use crate::solution::Watch;
use crate::{Job, Solution};

/// Why a difference was not measured.
pub(crate) enum Unmeasured {
    Cancelled(Error),
    Because(String),
}

pub(crate) type Measured<T> = Result<T, Unmeasured>;

/// The cells of another grid along each axis, beside those of the job's.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Density {
    Half,
    Times(usize),
}

impl Job {
    /// Solves the problem of `file`, after a `change`, and saves the levels at `times`.
    pub(crate) fn solved_again(
        &self,
        file: Entry,
        times: &[f64],
        change: impl FnOnce(&mut Self),
        watch: Watch,
    ) -> Measured<Solution> {
        let job = crate::interpret(file, &self.path, &[]);
        let mut job = job.map_err(|refusal| Unmeasured::Because(refusal.to_string()))?;
        (job.times, job.checks_grid) = (Some(times.to_vec()), false);
        change(&mut job);
        job.solve_watched(watch).map_err(|failed| match failed.error {
            error @ Error::Cancelled { .. } => Unmeasured::Cancelled(error),
            error => Unmeasured::Because(error.to_string()),
        })
    }

    /// The job's file with another grid.
    pub(crate) fn regridded(&self, density: Density) -> Entry {
        let mut file = self.file.clone();
        let axes =
            members(&mut file).filter(|(key, _)| key == "grid").flat_map(|g| members(&mut g.1));
        for (name, axis) in axes {
            let index = self.coordinates.axis_names().iter().position(|known| known == name);
            index.into_iter().for_each(|index| density.apply(axis, &self.axes[index]));
        }
        file
    }

    pub(crate) fn periodic_axes(&self) -> Vec<bool> {
        let axis = |name: &&str| self.file.get("grid")?.get(name);
        self.coordinates.axis_names().iter().filter_map(axis).map(is_periodic).collect()
    }
}

/// Has the field of this name start from the `content` of a data file.
pub(crate) fn start_from(file: &mut Entry, name: &str, content: Vec<u8>) {
    let initial = ["fields", name, "initial"].into_iter().try_fold(file, |table, key| {
        members(table).find(|member| member.0 == key).map(|member| &mut member.1)
    });
    if let Some(Entry { place, value }) = initial {
        let content = Entry { place: place.clone(), value: Value::Content(content.into()) };
        *value = Value::Table(vec![("file".into(), content)]);
    }
}

impl Density {
    /// The cells in place of those `before`.
    pub fn cells(self, before: usize) -> usize {
        match self {
            // An axis of so few cells is there for its sides, and has none to spare.
            Self::Half if before < 8 => before,
            Self::Half => before.div_ceil(2),
            Self::Times(factor) => factor * before,
        }
    }

    /// Changes an `axis` of the file, which has these `nodes`.
    fn apply(self, axis: &mut Entry, nodes: &[f64]) {
        let before = nodes.len() - usize::from(!is_periodic(axis));
        let cells = self.cells(before);
        for (key, entry) in members(axis) {
            if key == "cells" {
                entry.value = Value::Number(cells as f64);
            } else if key == "nodes" {
                let node = |k: usize| {
                    let (cell, share) =
                        (k * before / cells, (k * before % cells) as f64 / cells as f64);
                    let x = nodes[cell] + share * (nodes[before.min(cell + 1)] - nodes[cell]);
                    Entry { place: entry.place.clone(), value: Value::Number(x) }
                };
                entry.value = Value::List((0..=cells).map(node).collect());
            }
        }
    }
}

fn is_periodic(axis: &Entry) -> bool {
    axis.get("periodic").is_some_and(|flag| flag.flag().unwrap_or(false))
}

fn members(table: &mut Entry) -> std::slice::IterMut<'_, (String, Entry)> {
    match &mut table.value {
        Value::Table(members) => members.iter_mut(),
        _ => [].iter_mut(),
    }
}
