//! Measures errors in the largest modulus, each field against its own size.

use std::ops::Range;

use super::Semidiscrete;
use crate::archive::Archive;
use crate::parallel::{Ranks, largest, largest_gap};

/// A newborn field may err by this many times what its first step did.
const NEWBORN_MARGIN: f64 = 100.0;

/// The noise is a generous bound, of which round-off seldom reaches this share.
const LIKELY_NOISE: f64 = 0.125;

/// A field that is followed down is held against this many times its modulus, as far as this
/// fraction of its peak.
pub(crate) const HEADROOM: f64 = 10.0;
pub(crate) const DEEPEST: f64 = 1e-20;

/// All its lists have an entry for each field.
#[derive(Clone)]
pub(crate) struct Gauge {
    reals: Vec<Range<usize>>,
    scales: Vec<f64>,
    /// The largest modulus so far.
    peaks: Vec<f64>,
    /// The largest modulus in the last level.
    latest: Vec<f64>,
    /// The fraction of its peak that a field is held against, and 1 while that follows its modulus.
    depths: Vec<f64>,
    followed: Vec<f64>,
    /// A field that grows from zero, like t², has no size yet to be accurate against. This one
    /// stands in until it stops growing.
    floors: Vec<f64>,
    /// The peaks when the floors were last looked at.
    earlier_peaks: Vec<f64>,
    /// What round-off in N alone puts into a correction. No shorter step would remove it.
    pub noise: Vec<f64>,
    /// The relative error that the steps aimed at when that was measured.
    pub aim: f64,
}

impl Gauge {
    pub fn new(system: &Semidiscrete) -> Self {
        let zeros = || vec![0.0; system.fields.len()];
        let mut gauge = Self {
            reals: system.fields.iter().map(|field| system.reals_of(field)).collect(),
            scales: system.fields.iter().map(|field| field.scale).collect(),
            peaks: zeros(),
            latest: zeros(),
            depths: vec![1.0; system.fields.len()],
            followed: zeros(),
            floors: zeros(),
            earlier_peaks: zeros(),
            noise: zeros(),
            aim: 0.0,
        };
        gauge.observe(&system.initial);
        gauge
    }

    pub fn fields(&self) -> usize {
        self.reals.len()
    }

    /// What accuracy is relative to: each field's largest modulus so far, or its scale.
    pub fn sizes(&self) -> Vec<f64> {
        self.peaks.iter().zip(&self.scales).map(|(peak, scale)| peak.max(*scale)).collect()
    }

    /// The size that a step's error is held against.
    pub fn size(&self, field: usize) -> f64 {
        let held = self.depths[field] * self.peaks[field];
        held.max(self.scales[field]).max(self.floors[field]).max(1e-280)
    }

    /// The modulus of a field in the last level, and the same as a fraction of its peak.
    pub fn latest(&self, field: usize) -> (f64, f64) {
        (self.latest[field], (self.latest[field] / self.peaks[field]).min(1.0))
    }

    /// Has a field held against its modulus as that falls, or no longer.
    pub fn follow(&mut self, field: usize, is_followed: bool) {
        self.followed[field] = f64::from(is_followed);
    }

    /// Has a field held against its peak again.
    pub fn leave_trough(&mut self, field: usize) {
        (self.depths[field], self.followed[field]) = (1.0, 0.0);
    }

    /// The fraction of its peak that a field is held against, if it is being followed.
    pub fn depth(&self, field: usize) -> Option<f64> {
        (self.followed[field] > 0.0).then_some(self.depths[field])
    }

    /// Takes the likely part of the noise from each field's error, and scales the rest so that the
    /// noise adds to what a step aims at. Taking it all would make the step leap and fail by turns.
    pub fn discount_noise(&self, errors: &mut [f64]) {
        for (field, error) in
            errors.iter_mut().enumerate().filter(|&(field, _)| self.noise[field] > 0.0)
        {
            let allowed = self.aim * self.size(field);
            let rest = (*error - LIKELY_NOISE * self.noise[field]).max(0.0);
            *error = rest / (allowed + self.noise[field]) * allowed;
        }
    }

    /// Takes note of a level in physical space.
    pub fn observe(&mut self, u: &[f64]) {
        for (peak, reals) in self.peaks.iter_mut().zip(&self.reals) {
            *peak = peak.max(largest(&u[reals.clone()]));
        }
    }

    /// Takes note of each field's largest modulus in the newest level.
    pub fn observe_moduli(&mut self, moduli: &[f64]) {
        for (field, &modulus) in moduli.iter().enumerate() {
            (self.peaks[field], self.latest[field]) = (self.peaks[field].max(modulus), modulus);
            let least = if self.followed[field] > 0.0 { DEEPEST } else { self.depths[field] };
            self.depths[field] = (HEADROOM * self.latest(field).1).max(least).min(1.0);
        }
    }

    /// Takes note of the peaks that `other` has seen.
    pub fn inherit(&mut self, other: &Self) {
        self.peaks.iter_mut().zip(&other.peaks).for_each(|(peak, other)| *peak = peak.max(*other));
    }

    /// The largest modulus of each field in a vector in physical space.
    pub fn moduli(&self, x: &[f64]) -> Vec<f64> {
        self.reals.iter().map(|reals| largest(&x[reals.clone()])).collect()
    }

    /// The same for a vector in the back ends' coordinates.
    pub fn moduli_of_own(&self, system: &Semidiscrete, x: &[f64]) -> Vec<f64> {
        system.space.with_scratch(system.space.reals(), |physical| {
            system.space.sketch(x, physical);
            self.moduli(physical)
        })
    }

    /// For each field, `gaps` ← the largest |a − b| and `moduli` ← the largest |b|, or infinity.
    pub fn compare(&self, [a, b]: [&[f64]; 2], gaps: &mut [f64], moduli: &mut [f64]) {
        for (reals, (gap, modulus)) in self.reals.iter().zip(gaps.iter_mut().zip(moduli)) {
            [*gap, *modulus] = largest_gap(&a[reals.clone()], &b[reals.clone()]);
        }
    }

    /// The largest of the fields' `errors`, each relative to its size.
    pub fn relative(&self, errors: &[f64]) -> f64 {
        errors.iter().enumerate().map(|(field, error)| error / self.size(field)).fold(0.0, f64::max)
    }

    /// A norm of a vector in the back ends' coordinates, good for ratios. It weighs the fields by
    /// their sizes, and needs no transform unless a back end mixes them.
    pub fn rough_norm(&self, system: &Semidiscrete, x: &[f64]) -> f64 {
        let parts = &system.space.parts;
        if parts.len() != self.fields() {
            return self.relative(&self.moduli_of_own(system, x));
        }
        let norm =
            |field: usize| Ranks::default().norm(&x[parts[field].own.clone()]) / self.size(field);
        (0..parts.len()).map(norm).fold(0.0, f64::hypot)
    }

    /// Lets `field` be held against at least this size, while it grows.
    pub fn raise_floor(&mut self, field: usize, floor: f64) {
        self.floors[field] = self.floors[field].max(floor);
    }

    /// Excuses the errors of the fields that more than double in a tiny step, to these `moduli`.
    pub fn excuse_newborn(&mut self, errors: &[f64], moduli: &[f64], limit: f64) {
        for field in 0..self.fields() {
            if errors[field] > limit * self.size(field) && moduli[field] >= 2.0 * self.peaks[field]
            {
                self.raise_floor(field, NEWBORN_MARGIN * errors[field] / limit);
            }
        }
    }

    /// Drops the floors of the fields that have stopped growing.
    pub fn drop_floors(&mut self) {
        for (field, &peak) in self.peaks.iter().enumerate() {
            if peak > 0.0 && peak == self.earlier_peaks[field] {
                self.floors[field] = 0.0;
            }
            self.earlier_peaks[field] = peak;
        }
    }

    /// Returns whether the stored lists have an entry for each field.
    pub fn archive(&mut self, archive: &mut Archive) -> bool {
        let lists = [
            ("gauge.peaks", &mut self.peaks),
            ("gauge.depths", &mut self.depths),
            ("gauge.followed", &mut self.followed),
            ("gauge.floors", &mut self.floors),
            ("gauge.earlier_peaks", &mut self.earlier_peaks),
            ("gauge.noise", &mut self.noise),
        ];
        lists.into_iter().all(|(name, list)| {
            archive.list(name, list);
            list.len() == self.reals.len()
        })
    }
}
