//! The all-to-all exchange between slabs of rows and whole columns.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, s};

use super::Team;
use super::team::cut;
use crate::parallel::first_words;

/// An array of `rows` × `words`, held either as a slab of rows on each rank, or as a share of the
/// columns with all their rows. Shares are cut at multiples of `unit` words.
#[derive(Clone, Copy)]
pub(crate) struct Transposition<'a> {
    pub team: Team<'a>,
    pub rows: usize,
    pub words: usize,
    pub unit: usize,
}

impl Team<'_> {
    /// Runs of columns to transpose one after another, so that the buffers stay small, and in cache.
    /// A run still gives each thread some tiles, and each message a length that hides its latency.
    pub fn rounds(self, rows: usize, words: usize) -> impl Iterator<Item = Range<usize>> {
        const COLUMNS_PER_THREAD: usize = 256;
        const MESSAGE_WORDS: usize = 1 << 14;
        let by_messages = (MESSAGE_WORDS * self.size()).div_ceil(rows) * self.size();
        let length = by_messages.max(COLUMNS_PER_THREAD * self.threads()).next_multiple_of(64);
        (0..words).step_by(length).map(move |first| first..words.min(first + length))
    }
}

impl Transposition<'_> {
    /// The columns of this rank.
    pub fn columns(&self) -> Range<usize> {
        self.share(self.team.rank())
    }

    fn share(&self, rank: usize) -> Range<usize> {
        let units = self.team.partition(self.words.div_ceil(self.unit)).part(rank);
        (units.start * self.unit).min(self.words)..(units.end * self.unit).min(self.words)
    }

    /// The words of the slab that belong to each other rank's columns.
    fn slab_lengths(&self) -> impl Iterator<Item = usize> {
        let (me, rows) = (self.team.rank(), self.team.slab(self.rows).len());
        (0..self.team.size())
            .map(move |rank| if rank == me { 0 } else { rows * self.share(rank).len() })
    }

    /// The words of the columns that lie in each rank's slab.
    fn column_lengths(&self) -> impl Iterator<Item = usize> {
        let (partition, width) = (self.team.partition(self.rows), self.columns().len());
        (0..partition.parts).map(move |rank| partition.part(rank).len() * width)
    }

    /// From `slab` to `columns`, which is in C order.
    pub fn gather(&self, slab: ArrayView2<f64>, columns: &mut [f64], packing: &mut Vec<f64>) {
        let me = self.team.rank();
        let mut send = cut(first_words(packing, self.slab_lengths().sum()), self.slab_lengths());
        let mut receive = cut(columns, self.column_lengths());
        // This rank's own part goes straight to its place.
        let own = std::mem::take(&mut receive[me]);
        let others =
            send.iter_mut().map(|part| &mut **part).enumerate().filter(|(rank, _)| *rank != me);
        for (rank, part) in others.chain([(me, own)]) {
            let source = slab.slice(s![.., self.share(rank)]);
            for (row, part) in source.outer_iter().zip(part.chunks_exact_mut(source.ncols().max(1)))
            {
                part.copy_from_slice(row.to_slice().unwrap_or_default());
            }
        }
        self.team.exchange(&send.iter().map(|part| &**part).collect::<Vec<_>>(), &mut receive);
    }

    /// The reverse of [`gather`](Self::gather).
    pub fn scatter(
        &self,
        columns: &mut [f64],
        mut slab: ArrayViewMut2<f64>,
        packing: &mut Vec<f64>,
    ) {
        let me = self.team.rank();
        let mut send: Vec<&[f64]> =
            cut(columns, self.column_lengths()).into_iter().map(|part| &*part).collect();
        let mut receive = cut(first_words(packing, self.slab_lengths().sum()), self.slab_lengths());
        let own = std::mem::take(&mut send[me]);
        self.team.exchange(&send, &mut receive);
        for (rank, part) in receive.iter().enumerate() {
            let mut target = slab.slice_mut(s![.., self.share(rank)]);
            let parts = if rank == me { own } else { part }.chunks_exact(target.ncols().max(1));
            for (row, part) in target.outer_iter_mut().zip(parts) {
                row.into_slice().unwrap_or_default().copy_from_slice(part);
            }
        }
    }
}
