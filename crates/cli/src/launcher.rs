//! What can be seen of the MPI launcher that started this process.

use std::fs;

const NAMES: [&str; 5] = ["mpiexec", "mpirun", "orterun", "prterun", "srun"];

/// Whether the launcher passes standard error on to a terminal: a rank itself has only a pipe.
/// False unless the launcher is an ancestor of this process, on Linux.
pub fn has_terminal() -> bool {
    let status = |process: &str, key: &str| {
        let text = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        Some(text.lines().find_map(|line| line.strip_prefix(key))?.trim().to_owned())
    };
    let is_launcher = |process: &String| {
        status(process, "Name:")
            .is_some_and(|name| NAMES.iter().any(|known| name.starts_with(known)))
    };
    std::iter::successors(status("self", "PPid:"), |process| status(process, "PPid:"))
        .find(is_launcher)
        .and_then(|launcher| fs::read_link(format!("/proc/{launcher}/fd/2")).ok())
        .is_some_and(|device| {
            device.starts_with("/dev/pts") || device.to_string_lossy().starts_with("/dev/tty")
        })
}
