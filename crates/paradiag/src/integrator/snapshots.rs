//! A thinned copy of the saved levels, for a second solve to be compared with.

use std::ops::Range;

use crate::archive::Archive;

/// Beyond these, every other level is dropped, or two of every three reals.
const MOST_LEVELS: usize = 256;
const MOST_REALS: usize = 1 << 18;

pub(super) struct Snapshots {
    /// The time of each level, and every `spacing`-th of its reals.
    pub levels: Vec<(f64, Vec<f64>)>,
    pub spacing: usize,
    /// Of the levels that are offered, each `stride`-th is kept.
    stride: usize,
    offered: usize,
}

impl Snapshots {
    pub fn new() -> Self {
        Self { levels: Vec::new(), spacing: 1, stride: 1, offered: 0 }
    }

    /// Where those of the `reals` of a whole level that are kept lie in a thinned one.
    pub fn kept(&self, reals: Range<usize>) -> Range<usize> {
        reals.start.div_ceil(self.spacing)..reals.end.div_ceil(self.spacing)
    }

    /// A resumed solve must be compared at the earlier levels too. A whole level has `reals` entries.
    pub fn archive(&mut self, archive: &mut Archive, reals: usize) {
        for (name, count) in [("spacing", &mut self.spacing), ("stride", &mut self.stride)] {
            archive.count(&format!("snapshots.{name}"), count);
            *count = (*count).max(1);
        }
        archive.count("snapshots.offered", &mut self.offered);
        let rows = self.levels.iter().flat_map(|(time, kept)| [time].into_iter().chain(kept));
        let mut rows = rows.copied().collect();
        archive.list("snapshots.levels", &mut rows);
        let rows = rows.chunks_exact(1 + reals.div_ceil(self.spacing));
        self.levels = rows.map(|row| (row[0], row[1..].to_vec())).collect();
    }

    pub fn offer(&mut self, time: f64, u: &[f64], is_last: bool) {
        self.offered += 1;
        if !(is_last || (self.offered - 1).is_multiple_of(self.stride)) {
            return;
        }
        while (self.levels.len() + 1) * (u.len() / self.spacing) > MOST_REALS {
            self.spacing *= 3;
            self.levels
                .iter_mut()
                .for_each(|(_, kept)| *kept = kept.iter().step_by(3).copied().collect());
        }
        self.levels.push((time, u.iter().step_by(self.spacing).copied().collect()));
        if self.levels.len() > MOST_LEVELS && !is_last {
            self.stride *= 2;
            self.levels = std::mem::take(&mut self.levels).into_iter().step_by(2).collect();
        }
    }
}
