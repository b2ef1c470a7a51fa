//! From a solve to a checkpoint, and back.

use super::engine::Engine;
use crate::archive::{Archive, Entries};
use crate::{Checkpoint, Error};

impl Engine<'_> {
    pub(super) fn checkpoint(&mut self) -> Checkpoint {
        let mut entries =
            Entries::from(self.identity().map(|(name, value)| (name.into(), vec![value])));
        self.archive(&mut Archive::Storing(&mut entries));
        Checkpoint { entries }
    }

    /// What must be the same for a checkpoint to serve.
    fn identity(&self) -> [(&'static str, f64); 5] {
        let is_equal = self.time.target().is_none();
        let clock = self.controller.next_steps().1;
        let scheme = self.solver.scheme.unwrap_or_default().effective(self.system.is_forced());
        [
            ("number of unknowns", self.system.space.unknowns() as f64),
            ("number of fields", self.gauge.fields() as f64),
            ("start", self.time.start()),
            ("equal step", if is_equal { clock.step } else { 0.0 }),
            ("order of equal steps", if is_equal { scheme.order() as f64 } else { 0.0 }),
        ]
    }

    pub(super) fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        let refuse = |reason: String| Err(Error::invalid("checkpoint", reason));
        for (name, own) in self.identity() {
            let stored = checkpoint.number(name).unwrap_or(f64::NAN);
            // A step that is the quotient of a longer span may differ by round-off.
            let is_same = (stored - own).abs() <= 8.0 * f64::EPSILON * own.abs();
            if !is_same {
                let shown = |value: f64| {
                    if value == 0.0 && name.contains("step") {
                        "none".into()
                    } else {
                        value.to_string()
                    }
                };
                return refuse(format!(
                    "its {name} is {}, and that of this solve is {}",
                    shown(stored),
                    shown(own)
                ));
            }
        }
        let (time, end) = (checkpoint.time(), self.time.end());
        let is_within = match self.time.target() {
            Some(_) => (self.time.start()..=end).contains(&time),
            None => checkpoint.steps() <= self.time.steps(),
        };
        if !is_within {
            return refuse(format!("it lies at t = {time}, after the end, {end}"));
        } else if !self.archive(&mut Archive::Restoring(&checkpoint.entries)) {
            return refuse("its levels do not fit this problem".into());
        }
        if self.time.target().is_none() {
            self.history.clock = self.time.clock();
        }
        (self.last.origin, self.journal.covered) = (self.history.step, self.history.step);
        Ok(())
    }

    /// Returns whether what was restored fits the problem.
    fn archive(&mut self, archive: &mut Archive) -> bool {
        self.controller.archive(archive);
        archive.real("error.iteration", &mut self.journal.iteration_error);
        archive.real("output.trusted_step", &mut self.interpolation.trusted_step);
        self.journal.grid.archive(archive);
        self.front.iter_mut().for_each(|front| front.archive(archive));
        self.history.archive(&self.system, archive)
            && self.gauge.archive(archive)
            && self.troughs.archive(&self.system, archive)
            && self.unstable.archive(archive)
            && self.carried.archive(archive)
    }
}
