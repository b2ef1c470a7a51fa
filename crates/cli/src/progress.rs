//! The progress bar, which shows only when standard error is a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use paradiag::Progress;

/// Clears itself when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(steps: usize, quiet: bool) -> Self {
        const TEMPLATE: &str = "{spinner} {elapsed:>3} [{bar:24}] step {pos}/{len}  {wide_msg}";
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(steps as u64) };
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
