//! The observer of a solve. It writes levels and checkpoints, shows progress, and stops when asked.

use std::ops::ControlFlow;

use paradiag::{Checkpoint, Observer, Progress, Saved};
use paradiag_problem::{Number, Tally};

use crate::cadence::Cadence;
use crate::console;
use crate::error::Error;
use crate::interrupt::Interrupt;
use crate::output::Output;
use crate::progress::Bar;

pub struct Recorder<'a, T: Number> {
    record: Record<'a, T>,
    write_error: Option<Error>,
    cadence: Cadence,
    /// Whether the solve has reached its end, or has been cancelled.
    has_ended: bool,
    bar: Bar,
    interrupt: Interrupt,
}

/// What was recorded.
pub struct Record<'a, T: Number> {
    pub output: Output<'a, T>,
    pub tally: Tally<'a, T>,
    /// The time of the checkpoint that the run began from.
    pub resumed_from: Option<f64>,
    /// Why a level could not be put on the nodes, if that ended the solve.
    pub failure: Option<paradiag::Error>,
}

impl<'a, T: Number> Recorder<'a, T> {
    pub fn new(record: Record<'a, T>, bar: Bar, interrupt: Interrupt) -> Self {
        // The scheme's history and the levels kept for the estimates come to about this many.
        let values = 24 * record.output.layout.fields.len() * record.output.layout.nodes();
        let cadence = Cadence::new(values * size_of::<T>());
        Self { record, write_error: None, cadence, has_ended: false, bar, interrupt }
    }

    /// After a failed write the files are unusable, so only the last checkpoint is kept.
    pub fn finish(mut self, error: Option<&paradiag::Error>) -> Result<Record<'a, T>, Error> {
        // A result that the solver has rejected as a whole must not pass by being resumed.
        if self.has_ended && !matches!(error, None | Some(paradiag::Error::Cancelled { .. })) {
            self.record.output.defer_checkpoint(None);
        }
        if self.write_error.is_some() && self.record.output.has_checkpoint() {
            console::note("note", "a checkpoint is kept; once there is room, go on with --resume");
        }
        self.write_error.map_or(Ok(self.record), Err)
    }

    fn save(&mut self, time: f64, unknowns: &[T]) -> Result<(), Error> {
        self.record.output.push(time, self.record.tally.add(time, unknowns)?)
    }

    fn flow(&self) -> ControlFlow<()> {
        let failed = self.write_error.is_some() || self.record.failure.is_some();
        if failed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl<T: Number> Observer<T> for Recorder<'_, T> {
    fn levels(&mut self, saved: Saved<'_, T>) -> ControlFlow<()> {
        crate::quit::set_up_is_over();
        for (&time, level) in saved.times.iter().zip(saved.values.rows()) {
            self.flow()?;
            match self.save(time, level.as_slice().expect("saved levels are in C order")) {
                Ok(()) => {}
                Err(Error::Solver(error)) => self.record.failure = Some(error),
                Err(error) => self.write_error = Some(error),
            }
        }
        self.flow()
    }

    fn wants_checkpoint(&mut self, last: bool) -> bool {
        self.has_ended = last;
        self.flow().is_continue() && (last || self.cadence.begin_if_due())
    }

    fn checkpoint(&mut self, checkpoint: Checkpoint) -> ControlFlow<()> {
        // The solver has yet to judge the run, and a resumed run that has no steps left would not.
        if self.has_ended {
            self.record.output.defer_checkpoint(Some(checkpoint.to_bytes()));
            return self.flow();
        }
        self.write_error = self.record.output.checkpoint(checkpoint.to_bytes()).err();
        self.cadence.was_written();
        self.flow()
    }

    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        crate::quit::set_up_is_over();
        self.bar.show(progress);
        self.interrupt.flow()?;
        self.flow()
    }
}
