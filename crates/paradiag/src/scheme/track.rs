//! Levels that are written at one end and forgotten at the other, and seldom moved.

use std::ops::{Deref, DerefMut, Range};

use crate::memory;

/// Up to this many reals of room are spent on moving the levels more rarely.
const SLACK: usize = 1 << 13;

/// The reals of a cache line. A vector load that straddles two costs double.
const LINE: usize = 8;

fn aligned(storage: &[f64]) -> usize {
    (storage.as_ptr().addr() / size_of::<f64>()).wrapping_neg() % LINE
}

/// Whole levels, oldest first.
#[derive(Default)]
pub(crate) struct Track {
    storage: Vec<f64>,
    kept: Range<usize>,
}

impl Track {
    /// Makes room for `reals` more. New storage holds at least `capacity`.
    pub fn reserve(&mut self, reals: usize, capacity: usize) {
        if self.kept.end + reals <= self.storage.len() {
            return;
        }
        let length = self.kept.len();
        let mut start = aligned(&self.storage);
        if start + length + reals <= self.storage.len() {
            self.storage.copy_within(self.kept.clone(), start);
        } else {
            let room = capacity.max(length + reals) + SLACK.min(2 * reals);
            let mut storage = memory::zeros(LINE + room);
            start = aligned(&storage);
            storage[start..][..length].copy_from_slice(self);
            self.storage = storage;
        }
        self.kept = start..start + length;
    }

    /// Grows by `reals` arbitrary values. Returns the old part and the new.
    pub fn grow(&mut self, reals: usize) -> (&[f64], &mut [f64]) {
        self.reserve(reals, 0);
        let old = self.kept.len();
        self.kept.end += reals;
        let (old, new) = self.split_at_mut(old);
        (old, new)
    }

    pub fn append(&mut self, reals: &[f64]) {
        self.grow(reals.len()).1.copy_from_slice(reals);
    }

    /// Drops the newest `reals`.
    pub fn take_back(&mut self, reals: usize) {
        self.kept.end -= reals;
    }

    /// Forgets all but the newest `reals`.
    pub fn keep(&mut self, reals: usize) {
        self.kept.start = self.kept.end - reals.min(self.kept.len());
    }
}

impl From<Vec<f64>> for Track {
    fn from(storage: Vec<f64>) -> Self {
        Self { kept: 0..storage.len(), storage }
    }
}

impl Clone for Track {
    fn clone(&self) -> Self {
        Self::from(self.to_vec())
    }
}

impl Deref for Track {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.kept.clone()]
    }
}

impl DerefMut for Track {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.kept.clone()]
    }
}
