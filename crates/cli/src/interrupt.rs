//! Ctrl-C and other signals, turned into a request that the solve sees after each iteration.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use paradiag::{Observer, Progress};

use crate::{console, quit};

/// A launcher may pass one signal on twice, which must not count as a second Ctrl-C.
const ECHO: Duration = Duration::from_millis(500);

#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// The set-up cannot be asked to stop, and has nothing to keep, so a signal ends it at once.
    /// Where a handler cannot be set, the signal kills the process, which loses no earlier result.
    pub fn listen(aloud: bool) -> Self {
        let interrupt = Self::default();
        let (requested, mut first) = (Arc::clone(&interrupt.0), None);
        on_signal(move |by_hand| {
            if quit::is_setting_up() {
                quit::now(1, aloud.then_some("the solve was cancelled during the set-up"));
            }
            if by_hand && first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                quit::now(1, None::<&str>);
            }
            if !requested.swap(true, Ordering::Relaxed) && by_hand && aloud {
                console::note("note", "stopping; press Ctrl-C again to quit without saving");
            }
        });
        interrupt
    }

    pub fn flow(&self) -> ControlFlow<()> {
        if self.0.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Calls `handle` on a thread of its own, with whether the signal is Ctrl-C. Batch systems send
/// SIGTERM at the time limit, and a terminal that closes sends SIGHUP.
#[cfg(unix)]
fn on_signal(mut handle: impl FnMut(bool) + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // Once this is caught, a write past the file-size limit fails as on a full disk.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    let wanted = [SIGINT, SIGTERM].into_iter().chain((!is_ignored(SIGHUP)).then_some(SIGHUP));
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) {
        let listen = move || signals.forever().for_each(|signal| handle(signal == SIGINT));
        let _ = std::thread::Builder::new().spawn(listen);
    }
}

#[cfg(not(unix))]
fn on_signal(mut handle: impl FnMut(bool) + Send + 'static) {
    let _ = ctrlc::set_handler(move || handle(true));
}

/// As SIGHUP is under `nohup`, whose user wants the run to go on.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The whole observer of a rank that writes nothing.
impl<T> Observer<T> for Interrupt {
    fn progress(&mut self, _: &Progress) -> ControlFlow<()> {
        quit::set_up_is_over();
        self.flow()
    }
}
