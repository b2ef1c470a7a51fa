//! Ctrl-C and other signals, turned into a request that the solve sees after each iteration.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use paradiag::{Observer, Progress};

use crate::console;
use crate::output::Leftovers;

/// A launcher may pass one signal on twice, which must not count as a second Ctrl-C.
const ECHO: Duration = Duration::from_millis(500);

pub struct Interrupt {
    requested: Arc<AtomicBool>,
    /// What to remove before quitting, for as long as there is nothing to keep.
    set_up: Arc<Mutex<Option<Leftovers>>>,
}

impl Interrupt {
    /// The set-up cannot be asked to stop, so with `leftovers` to remove, Ctrl-C ends it at once.
    /// Where a handler cannot be set, the signal kills the process, which loses no earlier result.
    pub fn listen(silently: bool, leftovers: Option<Leftovers>) -> Self {
        let (requested, set_up) =
            (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(leftovers)));
        let (flag, pending, mut first) = (Arc::clone(&requested), Arc::clone(&set_up), None);
        let _ = ctrlc::set_handler(move || {
            if let Ok(Some(leftovers)) = pending.lock().as_deref() {
                leftovers.remove();
                console::note("error", "the solve was cancelled during the set-up");
                std::process::exit(1);
            }
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                std::process::exit(1);
            }
            if !flag.swap(true, Ordering::Relaxed) && !silently {
                console::note("note", "stopping; press Ctrl-C again to quit without saving");
            }
        });
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGTERM, SIGXFSZ};
            // Batch systems send this at the time limit.
            let _ = signal_hook::flag::register(SIGTERM, Arc::clone(&requested));
            // Once this is caught, a write past the file-size limit fails as on a full disk.
            let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
        }
        Self { requested, set_up }
    }

    pub fn set_up_is_over(&self) {
        if let Ok(mut leftovers) = self.set_up.lock() {
            *leftovers = None;
        }
    }

    pub fn requested(&self) -> bool {
        self.requested.load(Ordering::Relaxed)
    }
}

/// The whole observer of a rank that writes nothing.
impl<T> Observer<T> for Interrupt {
    fn progress(&mut self, _: &Progress) -> ControlFlow<()> {
        if self.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
