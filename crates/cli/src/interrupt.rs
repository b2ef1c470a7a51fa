//! Ctrl-C and other signals, turned into a request that the solve sees after each iteration.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use paradiag::{Observer, Progress};

use crate::console;

/// A launcher may pass one signal on twice, which must not count as a second Ctrl-C.
const ECHO: Duration = Duration::from_millis(500);

pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Where a handler cannot be set, the signal kills the process, which loses no earlier result.
    pub fn listen(silently: bool) -> Self {
        let requested = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&requested);
        let mut first = None;
        let _ = ctrlc::set_handler(move || {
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
        Self(requested)
    }

    pub fn requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The whole observer of a rank that writes nothing.
impl<T> Observer<T> for Interrupt {
    fn progress(&mut self, _: &Progress) -> ControlFlow<()> {
        if self.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
