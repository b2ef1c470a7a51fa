//! The last finished levels, which the next steps start from.

use std::sync::Arc;

use super::polynomial::{MAX_NODES, lagrange, resample};
use super::{Clock, Model, Semidiscrete, Track};
use crate::archive::Archive;
use crate::operator::Space;
use crate::parallel::{Ranks, largest, mix};

/// Every rank holds the same history, oldest level first.
#[derive(Clone)]
pub(crate) struct History {
    /// The coordinates of the levels: the back ends' for exponential steps, and else the values.
    pub space: Arc<Space>,
    /// The step of the newest level.
    pub step: usize,
    pub clock: Clock,
    pub u: Track,
    /// N + g at the newest level, and at whole steps of the clock before it. It is empty if
    /// there is none, and after implicit steps.
    pub forcing: Track,
    /// The length of the step into each level of `u`.
    lengths: Vec<f64>,
    /// The largest norm of any level that has ended a window.
    pub peak: f64,
    width: usize,
    /// The levels that outlast a window.
    pub depth: usize,
}

/// The history as it stood at one of its levels.
#[derive(Clone, Copy)]
pub(crate) struct Recent<'a> {
    pub u: &'a [f64],
    pub forcing: &'a [f64],
    lengths: &'a [f64],
    /// The step of the clock.
    step: f64,
    width: usize,
}

impl History {
    /// The initial level, at the origin of `clock`.
    pub fn new(system: &Semidiscrete, clock: Clock, depth: usize) -> Self {
        let (space, width) = (system.space.clone(), system.space.width());
        let ((u, forcing), lengths) = (Default::default(), vec![clock.step]);
        let mut history =
            Self { space, step: 0, clock, u, forcing, lengths, peak: 0.0, width, depth };
        system.space.forward(&system.initial, history.u.grow(width).1);
        if system.is_forced() {
            system.forcing(
                clock.sampled_at(0),
                Some(&system.initial),
                history.forcing.grow(width).1,
            );
        }
        history.settle(1);
        history
    }

    /// Takes u to the coordinates of another `space`, and forgets the forcing.
    pub fn convert(&mut self, space: Arc<Space>) {
        let mut values = vec![0.0; self.lengths.len() * space.reals()];
        self.space.inverse(&self.u, &mut values);
        self.u.keep(0);
        self.forcing.keep(0);
        space.forward(&values, self.u.grow(self.lengths.len() * space.width()).1);
        (self.width, self.space) = (space.width(), space);
    }

    /// The newest level in physical space.
    pub fn values(&self) -> Vec<f64> {
        self.space.physical(self.newest())
    }

    pub fn time(&self) -> f64 {
        self.clock.at(self.step)
    }

    pub fn newest(&self) -> &[f64] {
        self.last(1)
    }

    /// The newest `levels` levels of u.
    pub fn last(&self, levels: usize) -> &[f64] {
        &self.u[self.u.len() - levels * self.width..]
    }

    /// The history as it stood at `step`, which must lie in the last window or just before it.
    pub fn at(&self, step: usize) -> Recent<'_> {
        let back = self.step - step;
        let cut = |track: &Track| track.len().saturating_sub(back * self.width);
        Recent {
            u: &self.u[..cut(&self.u)],
            forcing: &self.forcing[..cut(&self.forcing)],
            lengths: &self.lengths[..self.lengths.len() - back],
            step: self.clock.step,
            width: self.width,
        }
    }

    pub fn recent(&self) -> Recent<'_> {
        self.at(self.step)
    }

    /// Forgets what only the last window needed.
    pub fn forget(&mut self) {
        self.u.keep(self.depth * self.width);
        self.forcing.keep(self.depth * self.width);
        self.lengths.drain(..self.lengths.len().saturating_sub(self.depth));
    }

    /// Makes room for `levels` more levels.
    pub fn reserve(&mut self, levels: usize) {
        // Room for a full history spares growing the storage again and again at the start.
        let most = (self.depth + levels.max(self.depth)) * self.width;
        self.u.reserve(levels * self.width, most);
        if !self.forcing.is_empty() {
            self.forcing.reserve(levels * self.width, most);
        }
    }

    /// Counts the `levels` levels that `u` and `forcing` have grown by.
    pub fn accept(&mut self, levels: usize) {
        self.step += levels;
        self.lengths.resize(self.u.len() / self.width, self.clock.step);
    }

    /// The history `steps` steps later, of which `u` and `forcing` hold the last levels.
    pub fn followed_by(&self, steps: usize, u: Vec<f64>, forcing: Vec<f64>) -> Self {
        let older = if u.len() < steps * self.width { 0 } else { self.depth.saturating_sub(steps) };
        let join = |old: &[f64], new: Vec<f64>| match older {
            0 => Track::from(new),
            _ => Track::from([&old[old.len().saturating_sub(older * self.width)..], &new].concat()),
        };
        let mut history = Self {
            space: self.space.clone(),
            u: join(&self.u, u),
            forcing: join(&self.forcing, forcing),
            lengths: self.lengths[self.lengths.len().saturating_sub(older)..].to_vec(),
            ..*self
        };
        history.accept(steps);
        history
    }

    /// Moves on by the levels `u`, and evaluates their forcing.
    pub fn advance_evaluating(&mut self, model: &Model, u: &[f64]) {
        let levels = u.len() / self.width;
        self.u.append(u);
        self.accept(levels);
        self.evaluate_forcing(&model.system, levels);
    }

    /// Appends N + g at the newest `levels` levels of u.
    fn evaluate_forcing(&mut self, system: &Semidiscrete, levels: usize) {
        if !system.is_forced() {
            return;
        }
        let u = &self.u[self.u.len() - levels * self.width..];
        let forcing = self.forcing.grow(u.len()).1;
        let levels_of = u.chunks_exact(self.width).zip(forcing.chunks_exact_mut(self.width));
        for (step, (u, forcing)) in (self.step + 1 - levels..).zip(levels_of) {
            system.forcing_at(self.clock.sampled_at(step), u, forcing);
        }
    }

    /// Goes on by `clock`, with the scheme of `model`. The forcing is a polynomial through its last
    /// levels, so a new step only resamples it. A `restart` keeps the newest level alone.
    pub fn follow(&mut self, model: &Model, clock: Clock, restart: bool) {
        let ratio = clock.step / std::mem::replace(&mut self.clock, clock).step;
        if restart {
            self.u.keep(self.width);
            self.lengths = vec![clock.step];
            self.forcing.keep(0);
            self.evaluate_forcing(model, 1);
        } else if self.forcing.is_empty() {
            self.evaluate_forcing(model, self.lengths.len());
        } else if ratio != 1.0 {
            self.forcing.keep(model.scheme.order() * self.width);
            resample(&mut self.forcing, self.width, ratio);
        }
    }

    /// Drops the newest `levels` levels.
    pub fn take_back(&mut self, levels: usize) {
        self.u.take_back(levels * self.width);
        self.forcing.take_back(self.forcing.len().min(levels * self.width));
        self.lengths.truncate(self.lengths.len() - levels);
        self.step -= levels;
    }

    /// Cleans the newest `levels` levels, from which the next window will start.
    pub fn settle(&mut self, levels: usize) {
        let first = self.u.len().saturating_sub(levels * self.width);
        // A mode that has died away would linger among the subnormal numbers, which are slow.
        let negligible = (1e-100 * largest(self.newest())).max(f64::MIN_POSITIVE);
        let u = &mut self.u[first..];
        self.space.project(u);
        u.iter_mut().for_each(|x| *x = if x.abs() < negligible { 0.0 } else { *x });
        self.peak = self.peak.max(Ranks::default().norm(self.newest()));
    }

    /// The levels are stored in physical space, so that any back end can go on from them.
    /// Returns whether they fit `system`.
    pub fn archive(&mut self, system: &Semidiscrete, archive: &mut Archive) -> bool {
        let space = &self.space;
        let (width, reals) = (self.width, space.reals());
        let (mut time, mut step, mut fits) = (self.time(), self.clock.step, true);
        for (name, track) in [("history.u", &mut self.u), ("history.forcing", &mut self.forcing)] {
            let kept = &track[track.len().saturating_sub(self.depth * width)..];
            let mut values = vec![0.0; kept.len() / width * reals];
            match name {
                _ if kept.is_empty() => {}
                "history.u" => space.inverse(kept, &mut values),
                _ => system.inverse_forcing(kept, &mut values),
            }
            archive.list(name, &mut values);
            fits &= values.len() % reals == 0 && (values.is_empty() || !kept.is_empty());
            if matches!(archive, Archive::Restoring(_)) && fits {
                track.keep(0);
                if !values.is_empty() {
                    space.forward(&values, track.grow(values.len() / reals * width).1);
                }
            }
        }
        let mut lengths = self.lengths[self.lengths.len().saturating_sub(self.depth)..].to_vec();
        archive.list("history.lengths", &mut lengths);
        archive.count("step", &mut self.step);
        archive.real("time", &mut time);
        archive.real("history.step", &mut step);
        archive.real("history.peak", &mut self.peak);
        if let Archive::Restoring(_) = archive {
            fits &= !lengths.is_empty() && lengths.len() * width == self.u.len();
            (self.lengths, self.clock) = (lengths, Clock::new((self.step, time), step));
        }
        fits
    }
}

impl<'a> Recent<'a> {
    /// The level of u that lies `back` levels before the newest.
    pub fn level(&self, back: usize) -> &'a [f64] {
        &self.u[self.u.len() - (back + 1) * self.width..][..self.width]
    }

    /// The length of the step into the newest level.
    pub fn last_length(&self) -> f64 {
        self.lengths.last().copied().unwrap_or(self.step)
    }

    /// The levels of u that a polynomial may pass through.
    pub fn nodes(&self) -> usize {
        self.lengths.len().min(MAX_NODES)
    }

    /// The weights, newest level first, of the polynomial through the last `nodes` levels of u, at
    /// `ahead` steps of the clock after the newest.
    pub fn weights(&self, nodes: usize, ahead: f64) -> [f64; MAX_NODES] {
        let mut positions = [0.0; MAX_NODES];
        for (back, length) in (1..nodes).zip(self.lengths.iter().rev()) {
            positions[back] = positions[back - 1] - length / self.step;
        }
        lagrange(&positions[..nodes], ahead)
    }

    /// The weights of what the last of `nodes` levels adds to that polynomial.
    pub fn last_term(&self, nodes: usize, ahead: f64) -> [f64; MAX_NODES] {
        let [with, without] = [nodes, nodes - 1].map(|nodes| self.weights(nodes, ahead));
        std::array::from_fn(|back| with[back] - without[back])
    }

    /// `out` ← Σ weight·u, newest level first.
    pub fn combine(&self, weights: &[f64], out: &mut [f64]) {
        let terms = weights.iter().copied().zip(self.u.rchunks_exact(self.width));
        mix(terms.filter(|(weight, _)| *weight != 0.0), out);
    }

    /// `out` ← the backward difference ∇^`order` of the forcing, if there are levels enough.
    pub fn forcing_difference(&self, order: usize, out: &mut [f64]) -> bool {
        let levels = self.forcing.rchunks_exact(self.width);
        let signed_binomials = (0..=order).scan(1.0, |c, j| {
            Some(std::mem::replace(c, -*c * (order - j) as f64 / (j + 1) as f64))
        });
        // The weights sum to zero, but their products with a constant would not.
        let is_constant =
            || levels.clone().take(order + 1).all(|level| self.forcing.ends_with(level));
        match levels.len() > order {
            true if is_constant() => out.fill(0.0),
            true => mix(signed_binomials.zip(levels), out),
            false => return false,
        }
        true
    }
}
