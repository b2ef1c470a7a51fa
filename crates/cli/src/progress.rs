//! The progress bar, which shows only when standard error is a terminal, or is passed on to one.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use paradiag::Progress;

use crate::launcher;

/// Clears itself when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(steps: usize, ranks: usize, quiet: bool) -> Self {
        const TEMPLATE: &str = "{spinner} {elapsed:>3} [{bar:24}] step {pos}/{len}  {wide_msg}";
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let target = match (quiet, ranks > 1 && launcher::has_terminal()) {
            (true, _) => ProgressDrawTarget::hidden(),
            (false, true) => ProgressDrawTarget::term_like_with_hz(
                Box::new(console::Term::buffered_stderr()),
                10,
            ),
            (false, false) => ProgressDrawTarget::stderr(),
        };
        let bar = ProgressBar::with_draw_target(Some(steps as u64), target);
        let bar = bar.with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.set_message("setting up");
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self(bar)
    }

    pub fn show(&self, progress: &Progress) {
        if self.0.is_hidden() {
            return;
        }
        let Progress { steps, window, iteration, residual, .. } = progress;
        self.0.set_position(*steps as u64);
        self.0.set_message(match iteration {
            0 => String::new(),
            _ => format!("window of {}, iteration {iteration}, error {residual:.0e}", window.len()),
        });
    }
}
