//! The all-to-all exchange between slabs of rows and whole columns.

use std::ops::Range;

use super::ranks::cut;
use super::{Ranks, first_reals};

/// These `reals` of an array of `rows` rows, held either as a slab of rows on each rank, or as a
/// share of the columns with all their rows. Shares are cut at multiples of `unit` reals.
pub(crate) struct Transposition<'a> {
    pub ranks: Ranks<'a>,
    pub rows: usize,
    pub reals: Range<usize>,
    pub unit: usize,
}

impl<'a> Transposition<'a> {
    /// The same as runs of columns, one after another, so that the buffers stay small, and in cache.
    /// A run still gives each thread some tiles, and each message a length that hides its latency.
    pub fn rounds(self) -> impl Iterator<Item = Transposition<'a>> {
        const COLUMNS_PER_THREAD: usize = 256;
        const MESSAGE_REALS: usize = 1 << 14;
        let (ranks, end) = (self.ranks, self.reals.end);
        let by_messages = (MESSAGE_REALS * ranks.size()).div_ceil(self.rows) * ranks.size();
        let length = by_messages.max(COLUMNS_PER_THREAD * ranks.threads()).next_multiple_of(64);
        let round = move |first| Self { reals: first..end.min(first + length), ..self };
        self.reals.step_by(length).map(round)
    }

    /// The columns of this rank.
    pub fn columns(&self) -> Range<usize> {
        self.share(self.ranks.rank())
    }

    fn share(&self, rank: usize) -> Range<usize> {
        let units = self.ranks.partition(self.reals.len().div_ceil(self.unit)).part(rank);
        let real = |units: usize| (self.reals.start + units * self.unit).min(self.reals.end);
        real(units.start)..real(units.end)
    }

    /// The reals of the slab that belong to each other rank's columns.
    fn slab_lengths(&self) -> impl Iterator<Item = usize> {
        let (me, rows) = (self.ranks.rank(), self.ranks.slab(self.rows).len());
        (0..self.ranks.size())
            .map(move |rank| if rank == me { 0 } else { rows * self.share(rank).len() })
    }

    /// The reals of the columns that lie in each rank's slab.
    fn column_lengths(&self) -> impl Iterator<Item = usize> {
        let (partition, width) = (self.ranks.partition(self.rows), self.columns().len());
        (0..partition.parts).map(move |rank| partition.part(rank).len() * width)
    }

    /// From the slab to `columns`. `read(reals, part)` writes these reals of each row of the slab.
    /// All is in C order, and no part is empty.
    pub fn gather(
        &self,
        mut read: impl FnMut(Range<usize>, &mut [f64]),
        columns: &mut [f64],
        packing: &mut Vec<f64>,
    ) {
        let me = self.ranks.rank();
        let mut send = cut(first_reals(packing, self.slab_lengths().sum()), self.slab_lengths());
        let mut receive = cut(columns, self.column_lengths());
        // This rank's own part goes straight to its place.
        let own = std::mem::take(&mut receive[me]);
        let parts = send.iter_mut().map(|part| &mut **part).enumerate().chain([(me, own)]);
        for (rank, part) in parts.filter(|(_, part)| !part.is_empty()) {
            read(self.share(rank), part);
        }
        self.ranks.exchange(&send.iter().map(|part| &**part).collect::<Vec<_>>(), &mut receive);
    }

    /// The reverse of [`gather`](Self::gather), where `write(reals, part)` takes each part.
    pub fn scatter(
        &self,
        columns: &mut [f64],
        mut write: impl FnMut(Range<usize>, &[f64]),
        packing: &mut Vec<f64>,
    ) {
        let me = self.ranks.rank();
        let mut send: Vec<&[f64]> =
            cut(columns, self.column_lengths()).into_iter().map(|part| &*part).collect();
        let mut receive = cut(first_reals(packing, self.slab_lengths().sum()), self.slab_lengths());
        let own = std::mem::take(&mut send[me]);
        self.ranks.exchange(&send, &mut receive);
        let parts = receive.iter().map(|part| &**part).enumerate().chain([(me, own)]);
        for (rank, part) in parts.filter(|(_, part)| !part.is_empty()) {
            write(self.share(rank), part);
        }
    }
}
