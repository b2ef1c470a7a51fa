//! The solution between two steps, at the order of the scheme.
//!
//! A partial step of the ETD formula is right for any L, but needs the functions of a new step. So
//! where the levels of u are smooth enough, the polynomial through them serves.

use std::sync::Arc;

use super::engine::Engine;
use crate::operator::Levels;
use crate::parallel::axpy;
use crate::scheme::{Gauge, Models, Operands, Recent, Semidiscrete, evenly_spaced, extrapolate};
use crate::{Error, Scheme};

/// The polynomial may err by this fraction of the accuracy.
const SHARE: f64 = 0.2;

pub(super) struct Interpolation<'a> {
    pub models: Models<'a>,
    chain: Option<Chain>,
    /// The last level up to which the polynomial was judged, and whether it was good enough.
    judged: Option<(usize, bool)>,
    /// The step for which it has agreed with a partial step. A fast wave can look slow at the levels.
    pub trusted_step: f64,
}

/// Equal partial steps within one step, so that evenly spaced times share their functions.
struct Chain {
    /// The level that ends the whole step.
    level: usize,
    /// `u` lies `links` steps of `length` after `origin`.
    origin: f64,
    length: f64,
    links: f64,
    u: Vec<f64>,
}

/// A time within the step that ends at `level`.
#[derive(Clone, Copy)]
struct Place {
    time: f64,
    level: usize,
    /// The time of the level before, and the length of the step.
    start: f64,
    step: f64,
    /// The levels by which the given history is ahead of `level`. Starting values share their nodes.
    ahead: usize,
    order: usize,
}

impl<'a> Interpolation<'a> {
    pub fn new(system: Arc<Semidiscrete<'a>>) -> Self {
        Self { models: Models::new(system), chain: None, judged: None, trusted_step: 0.0 }
    }

    pub fn forget(&mut self) {
        (self.chain, self.judged) = (None, None);
    }

    /// `out` ← u at `place`, by the polynomial if that errs by less than `limit`.
    fn evaluate(
        &mut self,
        (system, gauge, limit): (&Semidiscrete, &Gauge, Option<f64>),
        recent: Recent,
        place: Place,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let nodes = recent.nodes();
        let Some(limit) = limit.filter(|_| nodes > 2) else {
            return self.partial_step(recent, place, out);
        };
        let is_small = |error: &[f64]| gauge.relative(&gauge.moduli_of_own(system, error)) <= limit;
        if self.judged.is_none_or(|(level, _)| level != place.level) {
            recent.combine(&recent.last_term(nodes, -0.4), out);
            self.judged = Some((place.level, is_small(out)));
        }
        if self.judged == Some((place.level, false)) {
            return self.partial_step(recent, place, out);
        }
        let weights = recent.weights(nodes, (place.time - place.start) / place.step - 1.0);
        if self.trusted_step == place.step {
            recent.combine(&weights, out);
            return Ok(());
        }
        self.partial_step(recent, place, out)?;
        let mut gap = vec![0.0; out.len()];
        recent.combine(&weights, &mut gap);
        axpy(-1.0, out, &mut gap);
        let is_inside = (0.05..0.95).contains(&((place.time - place.start) / place.step));
        if is_inside && is_small(&gap) {
            self.trusted_step = place.step;
        }
        Ok(())
    }

    /// `out` ← u at `place`, by an ETD step on the polynomial through the forcing.
    fn partial_step(&mut self, recent: Recent, place: Place, out: &mut [f64]) -> Result<(), Error> {
        let Place { time, level, start, step, ahead, order } = place;
        let reached = |chain: &Chain, more: f64| chain.origin + (chain.links + more) * chain.length;
        let mut chain = self
            .chain
            .take()
            .filter(|chain| chain.level == level && reached(chain, 0.0) < time)
            .unwrap_or_else(|| Chain {
                level,
                origin: start,
                length: 0.0,
                links: 0.0,
                u: recent.level(ahead + 1).to_vec(),
            });
        if (reached(&chain, 1.0) - time).abs() > 8.0 * f64::EPSILON * time.abs().max(start.abs()) {
            let origin = reached(&chain, 0.0);
            (chain.origin, chain.length, chain.links) = (origin, time - origin, 0.0);
        }

        let (width, forced) = (out.len(), !recent.forcing.is_empty());
        let model = self.models.get(Scheme::Etd(order).effective(forced), chain.length, None)?;
        let mut resampled = vec![0.0; if forced { order * width } else { 0 }];
        for (back, values) in resampled.rchunks_exact_mut(width).enumerate() {
            let position = (time - start - back as f64 * chain.length) / step - (ahead + 1) as f64;
            extrapolate(recent.forcing, &evenly_spaced(order, position)[..order], values);
        }
        let (past_forcing, forcing) = resampled.split_at(resampled.len().saturating_sub(width));
        let operands = Operands {
            past: Levels::new(&chain.u, &[], width),
            forcing: Levels::new(past_forcing, forcing, width),
            ..Operands::default()
        };
        model.coefficients.apply(operands, 1, out)?;
        chain.u.copy_from_slice(out);
        self.chain = Some(Chain { links: chain.links + 1.0, ..chain });
        Ok(())
    }
}

impl Engine<'_> {
    /// u at `time` in the last window, in physical space. Collective.
    pub(super) fn values_at(&mut self, time: f64) -> Result<Vec<f64>, Error> {
        let mut own = vec![0.0; self.history.space.width()];
        self.state_at(time, &mut own)?;
        Ok(self.history.space.physical(&own))
    }

    /// `out` ← u at `time` in the last window, in the history's coordinates. Returns the first
    /// level that is not before it. Collective.
    pub(super) fn state_at(&mut self, time: f64, out: &mut [f64]) -> Result<usize, Error> {
        let Self { history, last, system, gauge, interpolation, .. } = self;
        let (level, is_there) = history.clock.level_after(time);
        let is_there = is_there || level <= last.origin || level > history.step;
        let level = level.clamp(last.origin, history.step);
        if is_there {
            Self::with_recent(history, last, level, |recent| out.copy_from_slice(recent.level(0)));
            return Ok(level);
        }
        if last.is_implicit {
            return self.implicit_state_at(time, level, out).map(|()| level);
        }
        let (accuracy, order) = (self.time.target(), last.order);
        let ahead = if accuracy.is_none() { (order - 1).saturating_sub(level) } else { 0 };
        let (start, step) = (history.clock.at(level - 1), history.clock.step);
        let place = Place { time, level, start, step, ahead, order };
        let measure = (&**system, &*gauge, accuracy.map(|accuracy| SHARE * accuracy));
        let evaluate = |recent: Recent| interpolation.evaluate(measure, recent, place, out);
        self.ranks.agree(Self::with_recent(history, last, level + ahead, evaluate))?;
        Ok(level)
    }
}
