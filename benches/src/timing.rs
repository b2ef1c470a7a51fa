//! Medians, threads and peak memory.

use std::time::Instant;

use crate::Result;

/// The median seconds of `work`, and its last result. It runs at least 3 times, and then until a
/// second has passed or it has run 101 times. Dropping a result is not timed.
pub fn median<T>(mut work: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let mut seconds = Vec::new();
    loop {
        let (taken, result) = once(&mut work)?;
        seconds.push(taken);
        if seconds.len() >= 3 && (seconds.iter().sum::<f64>() > 1.0 || seconds.len() > 100) {
            seconds.sort_by(f64::total_cmp);
            return Ok((seconds[seconds.len() / 2], result));
        }
    }
}

/// The seconds of one call, and its result.
pub fn once<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let began = Instant::now();
    let result = work()?;
    Ok((began.elapsed().as_secs_f64(), result))
}

/// The median of the seconds that each of `timers` returns. They take turns, so that all meet the
/// same changes in a shared machine's load.
pub fn in_turn<const N: usize>(
    rounds: usize,
    mut timers: [&mut dyn FnMut() -> Result<f64>; N],
) -> Result<[f64; N]> {
    let mut seconds = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for (seconds, timer) in seconds.iter_mut().zip(&mut timers) {
            seconds.push(timer()?);
        }
    }
    Ok(seconds.map(|mut seconds| *seconds.select_nth_unstable_by(rounds / 2, f64::total_cmp).1))
}

/// Runs `work` twice at once.
pub fn side_by_side<T: Send>(work: impl Fn() -> Result<T> + Sync) -> Result<[T; 2]> {
    std::thread::scope(|scope| {
        let other = scope.spawn(&work);
        Ok([work()?, other.join().map_err(|_| "a thread panicked")??])
    })
}

/// A pool of this many threads.
pub fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(threads).build()?)
}

/// The most memory that this process has held, in bytes. Linux only.
pub fn peak_bytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
    Ok(1024.0 * line.trim().trim_end_matches("kB").trim().parse::<f64>()?)
}
