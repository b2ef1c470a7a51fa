//! Arrays that depend on space and time but not on the inputs, kept for each time level.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The arrays of the latest times seen.
///
/// A solver sweeps over a window many times and then moves on. Dropping the earliest time, rather
/// than the least recently used, still gives hits when the window is longer than the cache.
pub(super) struct LevelCache {
    length: usize,
    capacity: usize,
    /// In order of time.
    levels: Mutex<VecDeque<(f64, Arc<[f64]>)>>,
}

impl LevelCache {
    /// A cache for up to `capacity` levels of `length` numbers.
    pub(super) fn new(length: usize, capacity: usize) -> Self {
        Self { length, capacity, levels: Mutex::default() }
    }

    fn levels(&self) -> MutexGuard<'_, VecDeque<(f64, Arc<[f64]>)>> {
        self.levels.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The level at `time`, which `fill` computes if it is new; `None` if there is no room for it.
    pub(super) fn get(&self, time: f64, fill: impl FnOnce(&mut [f64])) -> Option<Arc<[f64]>> {
        let search =
            |levels: &VecDeque<(f64, _)>| levels.binary_search_by(|l| l.0.total_cmp(&time));
        let mut levels = self.levels();
        let evicted = match search(&levels) {
            Ok(found) => return Some(Arc::clone(&levels[found].1)),
            Err(_) if levels.len() < self.capacity => None,
            Err(0) => return None,
            Err(_) => levels.pop_front(),
        };
        drop(levels);

        let mut level = evicted.map_or_else(|| vec![0.0; self.length].into(), |(_, level)| level);
        fill(Arc::make_mut(&mut level));
        let mut levels = self.levels();
        if let Err(place) = search(&levels) {
            levels.insert(place, (time, Arc::clone(&level)));
        }
        Some(level)
    }
}

#[cfg(test)]
mod tests {
    use super::LevelCache;

    /// The numbers of levels computed and turned away in a sweep over `times`.
    fn sweep(cache: &LevelCache, times: std::ops::Range<u8>) -> (usize, usize) {
        let (mut computed, mut refused) = (0, 0);
        for time in times.map(f64::from) {
            let level = cache.get(time, |level| {
                computed += 1;
                level.fill(time);
            });
            match level {
                Some(level) => assert_eq!(*level, [time; 3]),
                None => refused += 1,
            }
        }
        (computed, refused)
    }

    #[test]
    fn each_level_of_a_window_is_computed_once() {
        let cache = LevelCache::new(3, 10);
        assert_eq!([sweep(&cache, 0..8), sweep(&cache, 0..8)], [(8, 0), (0, 0)]);
        assert_eq!([sweep(&cache, 8..16), sweep(&cache, 8..16)], [(8, 0), (0, 0)]);
        assert_eq!(cache.levels().len(), 10);
    }

    #[test]
    fn a_long_window_does_not_thrash() {
        let cache = LevelCache::new(3, 10);
        assert_eq!([sweep(&cache, 0..14), sweep(&cache, 0..14)], [(14, 0), (0, 4)]);
    }
}
