//! Unstable states that the solution stays on, though it should leave them.
//!
//! No error shows there. A field that has settled to all its digits has nothing left to grow from,
//! and an implicit step that is longer than the time of growth damps what it should amplify. So where
//! either may be the case, a disturbance of the state is followed, to measure how fast it grows.

use std::time::Instant;

use super::engine::Engine;
use super::grid_watch::parts;
use crate::Time;
use crate::archive::Archive;
use crate::error::rounded;
use crate::parallel::{largest, largest_gap};
use crate::scheme::noise::scattered_sign;
use crate::scheme::{FieldInfo, Frozen, Semidiscrete};

/// A field is at rest if a step changes it by less than this share of its size.
const REST: f64 = 1e-12;

/// Growth by e to these powers would show: that of round-off, and that of what an error test passes.
const SHOWS_FROM_REST: f64 = 30.0;
const SHOWS_FROM_ERROR: f64 = 10.0;

/// An implicit step follows growth up to this rate times its length.
const FOLLOWED: f64 = 0.7;

/// A look costs a linear solve for each field, so looks lie this many steps for each field apart.
const GAP: std::ops::Range<usize> = 4..50;

/// The growth is measured again once N′ has changed by this share.
const CHANGED: f64 = 0.1;

/// A disturbance that grows or falls by this factor has shown more than a transient.
const DECISIVE: f64 = 1e6;

/// It is followed to this accuracy, down to this share of its first size, for at most these steps.
const ACCURACY: f64 = 0.03;
const SCALE: f64 = 1e-3;
const MOST_STEPS: usize = 500;

#[derive(Default)]
pub(super) struct UnstableStates {
    /// When each field came to rest; NaN while it moves.
    resting_since: Vec<f64>,
    /// The step and the time of the last look.
    looked_at: (usize, f64),
    /// N′ times a fixed vector, when the growth was last measured or a field came to rest.
    slopes: Vec<f64>,
    /// The field in which a disturbance grew most, and its rate, if that has been measured since.
    growth: Option<(usize, f64)>,
    /// The logarithm of the growth that the steps have missed.
    missed: f64,
    pub warning: String,
}

impl UnstableStates {
    pub fn new(fields: usize, time: Time) -> Self {
        let (resting_since, looked_at) = (vec![f64::NAN; fields], (0, time.start()));
        Self { resting_since, looked_at, ..Self::default() }
    }

    /// Returns whether the stored list has an entry for each field.
    pub fn archive(&mut self, archive: &mut Archive) -> bool {
        let fields = self.resting_since.len();
        archive.list("unstable.resting_since", &mut self.resting_since);
        archive.count("unstable.looked_at_step", &mut self.looked_at.0);
        archive.real("unstable.looked_at_time", &mut self.looked_at.1);
        archive.real("unstable.missed", &mut self.missed);
        archive.text("unstable.warning", &mut self.warning);
        self.resting_since.len() == fields
    }
}

impl Engine<'_> {
    /// Adds up the growth that the steps miss, and warns once it would show.
    pub(super) fn watch_for_unstable_states(&mut self) {
        let is_wanted = self.solver.second_opinion && self.system.terms.is_nonlinear();
        if !is_wanted || !self.unstable.warning.is_empty() {
            return;
        }
        self.note_rest();
        let (step, now, fields) = (self.history.step, self.history.time(), self.gauge.fields());
        let (then_step, then) = self.unstable.looked_at;
        let is_new_part = parts(self.time, now) > parts(self.time, then);
        let gap = fields * if is_new_part { GAP.start } else { GAP.end };
        if step < then_step + gap && !self.is_finished() {
            return;
        }
        self.unstable.looked_at = (step, now);

        let may_damp = self.last.is_implicit && self.may_damp_growth();
        let since = self.unstable.resting_since.clone();
        let watched = Vec::from_iter((0..fields).filter(|&k| may_damp || !since[k].is_nan()));
        let (field, rate) = self.growth(&watched, may_damp).unwrap_or_default();
        let (lasted, shows) = if may_damp && rate * self.history.clock.step > FOLLOWED {
            ((now - then).min(self.carried.pace.recip()), SHOWS_FROM_ERROR)
        } else if rate > 0.0 && !since[field].is_nan() {
            (now - then.max(since[field]), SHOWS_FROM_REST)
        } else {
            self.unstable.missed = 0.0;
            return;
        };
        self.unstable.missed += rate * lasted;
        if self.unstable.missed > shows {
            self.unstable.warning = format!(
                "`{}` is on an unstable state at t = {}, which the least disturbance, even \
                 round-off, would make it leave; solve for its distance from that state, or for its \
                 logarithm if that state is 0",
                self.system.fields[field].name,
                rounded(now)
            );
        }
    }

    /// A field that comes to rest shows thereby that its state is stable for now.
    fn note_rest(&mut self) {
        let mut has_arrived = false;
        for (field, since) in self.unstable.resting_since.iter_mut().enumerate() {
            let is_at_rest = self.carried.last_change(field) <= REST * self.gauge.size(field);
            has_arrived |= is_at_rest && since.is_nan();
            *since = if is_at_rest { since.min(self.history.time()) } else { f64::NAN };
        }
        if has_arrived {
            (self.unstable.slopes, self.unstable.growth) = (self.slopes(), None);
        }
    }

    fn may_damp_growth(&mut self) -> bool {
        self.implicit.bdf.as_mut().is_some_and(|bdf| bdf.may_damp_growth())
    }

    /// The field in which a disturbance of the `watched` ones grows most, and its rate. It is measured
    /// if N′ has changed, or if it `must_be_known` and is not.
    fn growth(&mut self, watched: &[usize], must_be_known: bool) -> Option<(usize, f64)> {
        let slopes = (!watched.is_empty()).then(|| self.slopes())?;
        let (known, system) = (&self.unstable.slopes, &self.system);
        let has_changed = |&field: &usize| {
            let reals = system.reals_of(&system.fields[field]);
            let [gap, size] = largest_gap(&slopes[reals.clone()], &known[reals]);
            gap > CHANGED * size
        };
        let is_unknown = known.is_empty() || must_be_known && self.unstable.growth.is_none();
        if is_unknown || watched.iter().any(has_changed) {
            let began = Instant::now();
            let growth = self.follow_disturbance(watched).unwrap_or_default();
            (self.unstable.slopes, self.unstable.growth) = (slopes, Some(growth));
            self.journal.report.seconds.second_opinion += began.elapsed().as_secs_f64();
        }
        self.unstable.growth
    }

    /// N′ at the newest level, times each field's size.
    fn slopes(&self) -> Vec<f64> {
        let (system, u) = (&self.system, self.history.values());
        let (mut sizes, mut slopes) = (u.clone(), u.clone());
        for (field, info) in system.fields.iter().enumerate() {
            sizes[system.reals_of(info)].fill(self.gauge.size(field));
        }
        system.with_level(self.sampled_now(), |level| {
            system.terms.jacobian_action(level, &u, &sizes, &mut slopes);
        });
        slopes
    }

    /// Solves v′ = (L + N′)·v at the newest level. The `watched` fields start as rough copies of the
    /// way that they have come, so that what has never moved stays undisturbed. `None` unless they grow.
    fn follow_disturbance(&self, watched: &[usize]) -> Option<(usize, f64)> {
        let (system, u, sizes) = (&self.system, self.history.values(), self.gauge.sizes());
        let mut initial = vec![0.0; u.len()];
        for &field in watched {
            let reals = system.reals_of(&system.fields[field]);
            let way = |i: usize| (system.initial[i] - u[i]) * (1.0 + 0.1 * scattered_sign(i));
            let way = Vec::from_iter(reals.clone().map(way));
            let longest = largest(&way).max(f64::MIN_POSITIVE);
            reals.zip(way).for_each(|(i, way)| initial[i] = way / longest * sizes[field]);
        }
        (largest(&initial) > 0.0).then_some(())?;
        let scaled = |(info, size): (&FieldInfo, &f64)| FieldInfo {
            scale: SCALE * size.max(1e-250),
            ..info.clone()
        };
        let fields = Vec::from_iter(system.fields.iter().zip(&sizes).map(scaled));
        let span = Time::span(0.0..self.time.end() - self.time.start()).accuracy(ACCURACY);

        system.with_level(self.sampled_now(), |level| {
            let terms = &Frozen { terms: system.terms, level, u: &u };
            let linear = Semidiscrete::plain(system.space.clone(), terms, &fields, initial);
            let mut probe = Engine::aside(linear.into(), span);
            let (mut lowest, mut before) = (1.0_f64, (0.0, 1.0));
            while !probe.is_finished() && probe.history.step < MOST_STEPS && DECISIVE * lowest > 1.0
            {
                probe.advance(&mut ()).ok()?;
                let moved = watched.iter().filter(|&&field| sizes[field] > 0.0);
                let heights =
                    moved.map(|&field| (field, probe.gauge.latest(field).0 / sizes[field]));
                let (field, height) = heights.max_by(|a, b| a.1.total_cmp(&b.1))?;
                let (t, earlier) = std::mem::replace(&mut before, (probe.history.time(), height));
                if height > DECISIVE * lowest.max(SCALE) {
                    return Some((field, (height / earlier).ln() / (before.0 - t)));
                }
                lowest = lowest.min(height);
            }
            None
        })
    }
}
