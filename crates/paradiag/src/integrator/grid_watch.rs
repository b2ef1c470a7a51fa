//! Has the grid judged at a few levels, and keeps the worst verdict.

use super::engine::Engine;
use crate::archive::Archive;
use crate::scheme::{Gauge, GridCheck, GridSample, Semidiscrete};
use crate::{BackendKind, Report, Time};

/// The grid is judged once in each of this many parts of the span, and at the end.
const PARTS: f64 = 8.0;

/// A step longer than this share of the span may hide the motion within it.
const LONG_STEP: f64 = 0.01;

/// The motion is then taken over this share of the span.
const INSTANT: f64 = 1e-4;

/// A window of this many steps shows a wave's size at its levels, which need no partial step.
const ENOUGH_STEPS: usize = 10;

#[derive(Default)]
pub(super) struct GridWatch {
    /// The parts of the span in which a saved level has been judged. Only rank 0 knows them.
    saved_parts: f64,
    /// Those in which the end of a window has.
    window_parts: f64,
    looks: usize,
    error: f64,
    warning: String,
}

impl Engine<'_> {
    /// Whether the grid has been found too coarse, or is so for the newest level `u`.
    pub fn is_grid_coarse(&self, u: &[f64]) -> bool {
        let (span, now) = (self.time.start()..self.history.time(), (self.history.time(), u));
        let sample = GridSample { span, now, earlier: None, sizes: &self.gauge.sizes() };
        !self.journal.grid.warning.is_empty()
            || self.history.step > 0 && self.system.terms.check_grid(&sample).warning.is_some()
    }

    /// Has the grid judged at the newest level, if that is due. Collective.
    pub fn look_at_grid(&mut self) {
        let (system, time, t) = (self.system.clone(), self.time, self.history.time());
        let watch = &mut self.journal.grid;
        // What a coarse grid does to a nonlinear problem outlasts the levels that show it.
        let is_due = parts(time, t) > watch.window_parts && system.terms.is_nonlinear();
        let has_moved = self.history.step > self.last.origin;
        if !(system.terms.has_grid() && has_moved && (is_due || t == time.end())) {
            return;
        }
        watch.window_parts = parts(time, t);

        // Only on modes do the functions of a partial step cost next to nothing.
        let is_modal = self.journal.report.backends.iter().all(|&kind| kind == BackendKind::Modal);
        let (span, mut before) =
            (time.end() - time.start(), self.history.clock.at(self.history.step - 1));
        if is_modal && t == time.end() && t - before > LONG_STEP * span {
            before = t - INSTANT * span;
        }
        let (earlier, now) = (self.values_at(before).ok(), self.history.values());
        let (now, earlier) = ((t, &now[..]), earlier.as_deref().map(|level| (before, level)));
        let mut check = judge(&system, &mut self.gauge, time, now, earlier);
        // A wave may pass through zero now, and exact steps are too long to have shown its size.
        if self.ranks.any(check.warning.is_some()) && !system.terms.is_nonlinear() {
            let (clock, origin) = (self.history.clock, self.last.origin);
            let (start, steps) = (clock.at(origin), self.history.step - origin);
            for share in [0.146, 0.382, 0.618, 0.91] {
                let on_step = clock.at(origin + (share * steps as f64).ceil() as usize);
                let time =
                    if steps >= ENOUGH_STEPS { on_step } else { start + share * (t - start) };
                if let Ok(values) = self.values_at(time) {
                    self.gauge.observe(&values);
                }
            }
            check = judge(&system, &mut self.gauge, time, now, earlier);
        }
        self.journal.grid.keep(check);
    }
}

fn judge(
    system: &Semidiscrete,
    gauge: &mut Gauge,
    time: Time,
    now: (f64, &[f64]),
    earlier: Option<(f64, &[f64])>,
) -> GridCheck {
    gauge.observe(now.1);
    let (span, sizes) = (time.start()..time.end(), &gauge.sizes());
    system.terms.check_grid(&GridSample { span, now, earlier, sizes })
}

impl GridWatch {
    /// Has a saved level judged, which is in physical space, if that is due.
    pub fn offer(
        &mut self,
        system: &Semidiscrete,
        gauge: &mut Gauge,
        time: Time,
        now: (f64, &[f64]),
    ) {
        if system.terms.has_grid() && now.0 < time.end() && parts(time, now.0) > self.saved_parts {
            self.saved_parts = parts(time, now.0);
            self.keep(judge(system, gauge, time, now, None));
        }
    }

    fn keep(&mut self, check: GridCheck) {
        if let Some(warning) =
            check.warning.filter(|_| self.warning.is_empty() || check.error > self.error)
        {
            self.warning = warning;
        }
        self.looks += 1;
        self.error = self.error.max(check.error);
    }

    pub fn enter(&self, report: &mut Report) {
        report.estimates.grid = (self.looks > 0).then_some(self.error);
        report.warnings.extend(Some(self.warning.clone()).filter(|warning| !warning.is_empty()));
    }

    pub fn archive(&mut self, archive: &mut Archive) {
        archive.count("grid.looks", &mut self.looks);
        archive.real("grid.error", &mut self.error);
        archive.text("grid.warning", &mut self.warning);
    }
}

/// The whole parts of the span that lie before `t`.
pub(super) fn parts(time: Time, t: f64) -> f64 {
    (PARTS * (t - time.start()) / (time.end() - time.start())).floor()
}
