//! Fields that fall far below their peak, and may grow back.
//!
//! An error that is small beside the peak can wipe out a population in its trough. So a field that
//! only its own remains can revive is followed down: its errors are held against its present modulus.

use std::sync::Arc;

use super::engine::Engine;
use crate::Scheme;
use crate::archive::Archive;
use crate::error::rounded;
use crate::operator::Levels;
use crate::parallel::all_finite;
use crate::scheme::{DEEPEST, HEADROOM, Model, Operands, Semidiscrete};

/// A field is fed by the others if in one step N brings it this fraction of its modulus, or L the
/// second. What comes through L may be the round-off of a basis that mixes the fields.
const FED: [f64; 2] = [0.1, 1e-9];

/// Below this fraction of its peak a field has no correct digit left.
const LOST: f64 = 1e-3 * DEEPEST;

/// Steps that fall to this fraction of the time gone by are closing in on an extinction in finite
/// time, which no step could follow to its end.
const CLOSING_IN: f64 = 1e-7;

/// A field that falls no faster than this power of the time is running out, and is in no trough.
const RUNNING_OUT: f64 = 2.5;

/// All its lists have an entry for each field.
pub(super) struct Troughs<'a> {
    /// The fraction of its peak at which a field was last looked at.
    looked_at: Vec<f64>,
    /// The time that had then gone by.
    looked_after: f64,
    /// When it was lost; NaN if it has not been.
    lost_at: Vec<f64>,
    /// Any one step, to see what L passes between fields.
    step: Option<Arc<Model<'a>>>,
    has_given_up: bool,
    pub warning: String,
}

impl Troughs<'_> {
    pub fn new(fields: usize) -> Self {
        let (looked_at, lost_at) = (vec![1.0; fields], vec![f64::NAN; fields]);
        Self {
            looked_at,
            looked_after: 0.0,
            lost_at,
            step: None,
            has_given_up: false,
            warning: String::new(),
        }
    }

    /// Returns whether the stored lists have an entry for each field.
    pub fn archive(&mut self, system: &Semidiscrete, archive: &mut Archive) -> bool {
        archive.flag("troughs.has_given_up", &mut self.has_given_up);
        archive.text("troughs.warning", &mut self.warning);
        archive.real("troughs.looked_after", &mut self.looked_after);
        archive.list("troughs.looked_at", &mut self.looked_at);
        archive.list("troughs.lost_at", &mut self.lost_at);
        [self.looked_at.len(), self.lost_at.len()] == [system.fields.len(); 2]
    }
}

impl Engine<'_> {
    /// Decides which fields to follow, each time that one has changed tenfold.
    pub(super) fn watch_troughs(&mut self) {
        if self.time.target().is_none()
            || !self.system.terms.is_nonlinear()
            || self.troughs.has_given_up
        {
            return;
        }
        let (fields, troughs) = (0..self.gauge.fields(), &mut self.troughs);
        let share = |field: usize| self.gauge.latest(field).1;
        let mut has_changed = false;
        for field in fields.clone() {
            let (ratio, lost_at) =
                (share(field).max(LOST) / troughs.looked_at[field], &mut troughs.lost_at[field]);
            has_changed |= !(1.0 / HEADROOM..HEADROOM).contains(&ratio);
            match share(field) {
                _ if self.gauge.depth(field).is_none() => *lost_at = f64::NAN,
                ..LOST => *lost_at = lost_at.min(self.history.time()),
                0.01.. if !lost_at.is_nan() => {
                    troughs.warning = format!(
                        "`{}` falls so low near t = {} that round-off decides when it grows back; \
                         solve for its logarithm, or end earlier",
                        self.system.fields[field].name,
                        rounded(*lost_at)
                    );
                }
                _ => {}
            }
        }
        if !has_changed {
            return;
        }
        let elapsed = self.history.time() - self.time.start();
        let is_closing_in = self.history.clock.step < CLOSING_IN * elapsed;
        if is_closing_in && fields.clone().any(|field| self.gauge.depth(field).is_some()) {
            troughs.has_given_up = true;
            return fields.for_each(|field| self.gauge.leave_trough(field));
        }
        let ageing = elapsed / std::mem::replace(&mut troughs.looked_after, elapsed);
        // Fields may fall together and feed only each other, as the stages of an infection do.
        let mut group = Vec::new();
        for (field, looked_at) in troughs.looked_at.iter_mut().enumerate() {
            let share = self.gauge.latest(field).1.max(LOST);
            let fall = std::mem::replace(looked_at, share) / share;
            if ageing.is_finite() && (0.5 * HEADROOM..ageing.powf(RUNNING_OUT)).contains(&fall) {
                self.gauge.leave_trough(field);
            } else if HEADROOM * share < 1.0 {
                group.push(field);
            }
        }
        while !group.is_empty() {
            let unfed = self.unfed(&group);
            if std::mem::replace(&mut group, unfed) == group {
                break;
            }
        }
        fields.for_each(|field| self.gauge.follow(field, group.contains(&field)));
    }

    /// The fields of the `group` that would stay at zero, if all of it were there.
    fn unfed(&mut self, group: &[usize]) -> Vec<usize> {
        let (system, length) = (self.system.clone(), self.history.clock.step);
        let space = &system.space;
        let mut u = self.history.values();
        group.iter().for_each(|&field| u[system.reals_of(&system.fields[field])].fill(0.0));
        let (mut own, mut image) = (vec![0.0; space.width()], vec![0.0; space.width()]);
        system.forcing(self.sampled_now(), Some(&u), &mut image);
        if !all_finite(&image) {
            return Vec::new();
        }
        let by_term = self.gauge.moduli_of_own(&system, &image);

        let mut by_linear = vec![0.0; self.gauge.fields()];
        if space.parts.len() < system.fields.len() {
            let step = self.troughs.step.take();
            self.troughs.step = step.or_else(|| self.models.get(Scheme::Etd(1), length, None).ok());
            let Some(model) = &self.troughs.step else { return Vec::new() };
            space.forward(&u, &mut own);
            let operands =
                Operands { past: Levels::new(&own, &[], own.len()), ..Operands::default() };
            if model.coefficients.apply(operands, 1, &mut image).is_err() {
                return Vec::new();
            }
            by_linear = self.gauge.moduli_of_own(&system, &image);
        }
        let inflow = |field: usize| length * by_term[field] / FED[0] + by_linear[field] / FED[1];
        group.iter().copied().filter(|&field| inflow(field) <= self.gauge.latest(field).0).collect()
    }
}
