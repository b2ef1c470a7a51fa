//! The saved levels, on their way back to physical space and out of the solver.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::engine::Engine;
use super::recorder::Audience;
use super::sink::Sink;
use super::snapshots::Snapshots;
use crate::archive::Archive;
use crate::output::Schedule;
use crate::parallel::Ranks;
use crate::scheme::{Clock, Semidiscrete};
use crate::window::Trouble;
use crate::{Error, Progress, Time, memory, require_memory};

/// Reals handed to the observer at once, unless a few levels are more.
const BATCH: usize = 1 << 19;

/// Where the saved levels go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delivery {
    Collect,
    Stream,
}

impl Delivery {
    /// Whether a window can be solved where its levels will be saved, which spares a copy of them.
    /// Newton's method would swap that storage away.
    pub fn is_in_place(self, schedule: &Schedule, time: Time, system: &Semidiscrete) -> bool {
        self == Self::Collect
            && matches!((schedule, time.target()), (Schedule::Stride(1), None))
            && system.space.width() == system.space.reals()
            && !system.terms.is_nonlinear()
    }
}

pub(super) struct Saver<'a, 'o> {
    system: Arc<Semidiscrete<'a>>,
    ranks: Ranks<'a>,
    schedule: Schedule,
    /// The index of the schedule's next time.
    next_time: usize,
    delivery: Delivery,
    in_place: bool,
    pub sink: &'o mut dyn Sink,
    /// When collecting, room for all saved levels, of which those of `times` are filled. Else scratch.
    pub values: Vec<f64>,
    pub times: Vec<f64>,
    /// The time of the last level that was saved.
    last_saved: f64,
    pub snapshots: Option<Snapshots>,
    /// Whether this rank's observer has asked to stop.
    cancelled: bool,
    pub observer_seconds: f64,
}

impl<'a, 'o> Saver<'a, 'o> {
    pub fn new(
        engine: &mut Engine<'a>,
        schedule: Schedule,
        delivery: Delivery,
        sink: &'o mut dyn Sink,
    ) -> Result<Self, Error> {
        let (system, now) = (engine.system.clone(), engine.history.time());
        let is_fresh = engine.history.step == 0;
        let mut saver = Self {
            in_place: is_fresh && delivery.is_in_place(&schedule, engine.time, &system),
            ranks: engine.ranks,
            next_time: (0..)
                .take_while(|&index| schedule.time(index).is_some_and(|t| t <= now))
                .count(),
            delivery,
            sink,
            values: Vec::new(),
            times: Vec::new(),
            last_saved: if is_fresh { f64::NEG_INFINITY } else { now },
            snapshots: engine.may_need_second_opinion().then(Snapshots::new),
            cancelled: false,
            observer_seconds: 0.0,
            schedule,
            system,
        };
        engine.carried.is_saving = true;
        saver.make_room(saver.schedule.levels(engine.time))?;
        Ok(saver)
    }

    /// Makes room to collect `levels` levels in all.
    fn make_room(&mut self, levels: usize) -> Result<(), Error> {
        let reals = self.system.space.reals();
        if self.delivery == Delivery::Collect && levels > self.values.len() / reals {
            let levels = levels.max(3 * self.times.len() / 2);
            let what = format!("{levels} saved levels (save fewer, or stream them)");
            require_memory(&what, 8.0 * (levels + self.times.len()) as f64 * (reals + 1) as f64)?;
            let kept = std::mem::replace(&mut self.values, memory::zeros(levels * reals));
            self.values[..kept.len()].copy_from_slice(&kept);
        }
        Ok(())
    }

    /// Saves the initial level, unless the solve is a resumed one. Collective.
    pub fn save_initial(&mut self, engine: &mut Engine) -> Result<(), Trouble> {
        if engine.history.step == 0 {
            let system = self.system.clone();
            self.deliver(engine, &[0], &[engine.time.start()], |_, out| {
                out.copy_from_slice(&system.initial)
            });
        }
        self.verdict()
    }

    /// Saves the last finished level, if it has not been.
    pub fn save_newest(&mut self, engine: &mut Engine) {
        let (step, time) = (engine.history.step, engine.history.time());
        if time > self.last_saved && self.make_room(self.times.len() + 1).is_ok() {
            engine.carried.note_saved(false);
            self.deliver(engine, &[step], &[time], |engine, out| {
                engine.history.space.inverse(engine.history.newest(), out)
            });
        }
    }

    /// Saves what is wanted of the last window. Collective.
    pub fn save_window(&mut self, engine: &mut Engine) -> Result<(), Trouble> {
        engine.estimating(Engine::look_at_grid);
        let (new, saved_before) =
            (engine.last.origin + 1..engine.history.step + 1, self.last_saved);
        match self.schedule {
            _ if self.in_place && engine.last.slab.is_some() => self.save_in_place(engine, new),
            Schedule::Stride(stride) => {
                let wanted = (new.end - 1) / stride - (new.start - 1) / stride;
                self.make_room(self.times.len() + wanted)?;
                self.save_steps(engine, new, stride);
            }
            _ => self.save_times(engine)?,
        }
        if self.last_saved > saved_before {
            engine.carried.note_saved(true);
        }
        if engine.is_finished() {
            self.save_newest(engine);
        }
        self.verdict()
    }

    /// Saves the levels `new`, which lie in the lent storage.
    fn save_in_place(&mut self, engine: &mut Engine, new: Range<usize>) {
        let Some((_, mut slab)) = engine.last.slab.take() else { return };
        self.system.space.inverse_in_place(&mut slab.u);
        self.values = slab.u.into_storage();
        let steps: Vec<_> = new.collect();
        let times: Vec<_> = steps.iter().map(|&step| engine.history.clock.at(step)).collect();
        self.deliver(engine, &steps, &times, |_, _| {});
    }

    /// Saves the multiples of `stride` among the levels `new`.
    fn save_steps(&mut self, engine: &mut Engine, new: Range<usize>, stride: usize) {
        let (space, clock) = (engine.history.space.clone(), engine.history.clock);
        let shared = engine.last.slab.as_ref().map(|(_, slab)| slab.levels);
        // Levels that are in the history are on every rank.
        let ranks = if shared.is_some() { self.ranks } else { Ranks::default() };
        let partition = ranks.partition(shared.unwrap_or(new.len()));
        let wanted = |rank: usize| -> Vec<usize> {
            let held = partition.part(rank).map(|level| new.start + level);
            held.filter(|step| step % stride == 0 && new.contains(step)).collect()
        };
        let transform = |engine: &Engine, steps: &[usize], out: &mut [f64]| {
            let u = engine
                .last
                .slab
                .as_ref()
                .map_or_else(|| engine.history.last(new.len()), |(_, slab)| &slab.u);
            let first = new.start + partition.part(ranks.rank()).start;
            space.inverse_picked(u, |k| steps[k] - first, out);
        };
        // All ranks transform at once, and then send to rank 0 in turn.
        let mut values = Vec::new();
        if ranks.rank() > 0 {
            let mine = wanted(ranks.rank());
            values = memory::zeros(mine.len() * space.reals());
            transform(engine, &mine, &mut values);
        }
        let mut rest = &values[..];
        for owner in 0..ranks.size() {
            for steps in wanted(owner).chunks(self.batch()) {
                let mut send = vec![&[][..]; ranks.size()];
                if owner > 0 && ranks.rank() == owner {
                    (send[0], rest) = rest.split_at(steps.len() * space.reals());
                }
                let fill = |engine: &Engine, out: &mut [f64]| {
                    if owner == 0 {
                        return transform(engine, steps, out);
                    }
                    let mut receive: Vec<&mut [f64]> =
                        (0..ranks.size()).map(|_| &mut [][..]).collect();
                    receive[owner] = out;
                    ranks.exchange(&send, &mut receive);
                };
                if self.ranks.rank() > 0 && owner > 0 {
                    fill(engine, &mut []);
                }
                let times: Vec<_> = steps.iter().map(|&step| clock.at(step)).collect();
                self.deliver(engine, steps, &times, fill);
            }
        }
    }

    /// Saves the schedule's times up to the end of the last window.
    fn save_times(&mut self, engine: &mut Engine) -> Result<(), Error> {
        let (now, width) = (engine.history.time(), engine.history.space.width());
        loop {
            let due = (self.next_time..)
                .map_while(|index| self.schedule.time(index).filter(|&t| t <= now));
            let times: Vec<_> = due.take(self.batch()).collect();
            if times.is_empty() {
                return Ok(());
            }
            let mut own = vec![0.0; times.len() * width];
            let levels = times.iter().zip(own.chunks_exact_mut(width));
            let steps: Vec<_> =
                levels.map(|(&time, out)| engine.state_at(time, out)).collect::<Result<_, _>>()?;
            self.deliver(engine, &steps, &times, |engine, out| {
                engine.history.space.inverse_picked(&own, |k| k, out)
            });
            self.next_time += times.len();
        }
    }

    fn batch(&self) -> usize {
        (BATCH / self.system.space.reals()).max(4)
    }

    /// Saves the levels at `times`, which `fill` writes. Only rank 0 does.
    fn deliver(
        &mut self,
        engine: &mut Engine,
        steps: &[usize],
        times: &[f64],
        fill: impl FnOnce(&Engine, &mut [f64]),
    ) {
        self.last_saved = times[times.len() - 1];
        if self.ranks.rank() != 0 {
            return;
        }
        let reals = self.system.space.reals();
        if self.delivery == Delivery::Stream {
            self.times.clear();
            self.values.resize(times.len() * reals, 0.0);
        }
        let values = &mut self.values[self.times.len() * reals..][..times.len() * reals];
        fill(engine, values);
        self.times.extend(times);
        engine.estimating(|Engine { journal, gauge, time, .. }| {
            for (&t, level) in
                times.iter().zip(values.chunks_exact(reals)).filter(|(t, _)| **t > time.start())
            {
                journal.grid.offer(&self.system, gauge, *time, (t, level));
                self.snapshots.iter_mut().for_each(|kept| kept.offer(t, level, t == time.end()));
            }
        });
        if self.delivery == Delivery::Stream {
            let began = Instant::now();
            self.cancelled |= self.sink.levels(steps, times, values).is_break();
            self.observer_seconds += began.elapsed().as_secs_f64();
        }
    }

    /// Hands the observer a checkpoint, if it wants one.
    pub fn offer_checkpoint(&mut self, engine: &mut Engine, last: bool) {
        if self.ranks.rank() == 0 && self.sink.wants_checkpoint(last) {
            let began = Instant::now();
            let mut checkpoint = engine.checkpoint();
            self.archive(&mut Archive::Storing(&mut checkpoint.entries));
            self.cancelled |= self.sink.checkpoint(checkpoint).is_break();
            self.observer_seconds += began.elapsed().as_secs_f64();
        }
    }

    pub fn archive(&mut self, archive: &mut Archive) {
        let reals = self.system.space.reals();
        self.snapshots.iter_mut().for_each(|kept| kept.archive(archive, reals));
    }

    /// Stops all ranks if any observer has asked to.
    fn verdict(&self) -> Result<(), Trouble> {
        if self.ranks.any(self.cancelled) { Err(Trouble::Cancelled) } else { Ok(()) }
    }
}

impl Audience for Saver<'_, '_> {
    fn progress(&mut self, progress: &Progress) -> Result<(), Trouble> {
        self.cancelled |= self.sink.progress(progress).is_break();
        self.verdict()
    }

    fn wants_iterates(&self) -> bool {
        self.sink.wants_iterates()
    }

    fn iterate(&mut self, progress: &Progress, clock: Clock, slab: &[f64]) {
        let (began, space) = (Instant::now(), &self.system.space);
        let steps: Vec<_> =
            self.ranks.slab(progress.window.len()).map(|n| progress.window.start + n).collect();
        let times: Vec<_> = steps.iter().map(|&step| clock.at(step)).collect();
        let mut values = vec![0.0; steps.len() * space.reals()];
        space.inverse_picked(slab, |k| k, &mut values);
        if !steps.is_empty() {
            self.sink.iterate(progress, &steps, &times, &values);
        }
        self.observer_seconds += began.elapsed().as_secs_f64();
    }

    fn lend(&mut self) -> Option<Vec<f64>> {
        self.in_place.then(|| std::mem::take(&mut self.values))
    }

    fn take_back(&mut self, values: Vec<f64>) {
        self.values = values;
    }
}
