//! Watches exponential steps for a stiff N.

use std::sync::Arc;

use super::engine::Engine;
use super::recorder::Audience;
use super::stability::require_stable;
use crate::WindowReport;
use crate::scheme::Model;
use crate::stiff::spectral_radius;
use crate::window::{Kernel, Outcome, WindowPlan};

impl<'a> Engine<'a> {
    /// Carries out `plan`, and measures the stiffness if the controller asks for it. `None` if the
    /// levels have been taken back, for the implicit family to make again. Collective.
    pub(super) fn solve_unless_stiff(
        &mut self,
        model: &Arc<Model<'a>>,
        plan: &WindowPlan,
        audience: &mut dyn Audience,
    ) -> Option<(Outcome, WindowReport)> {
        let may_take_back = self.controller.may_take_back();
        // The starting values of a stiff problem may take longer to fail than the implicit solve takes.
        if may_take_back && plan.kernel == Kernel::Start {
            let stiffness = Some(self.ranks.max(self.contraction(model)));
            if self.controller.takes_back(&Outcome { stiffness, ..Outcome::default() }) {
                return None;
            }
        }
        let before = may_take_back.then(|| (self.gauge.clone(), self.carried.clone()));
        let (mut outcome, window) = self.solve_window(model, plan, audience);
        let Some(before) = before else { return Some((outcome, window)) };
        outcome.pace = self.ranks.max(self.carried.pace);
        let span = outcome.levels as f64 * plan.clock.step;
        outcome.crossed_pole = outcome.levels > 0 && self.ranks.any(self.has_crossed_pole(span));
        if self.controller.wants_stiffness(plan, &outcome) {
            outcome.stiffness = Some(self.ranks.max(self.contraction(model)));
        }
        if outcome.levels > 0
            && plan.test.is_none()
            && require_stable(model, &self.history).is_err()
        {
            outcome.stiffness = Some(f64::INFINITY);
        }
        if !self.controller.takes_back(&outcome) {
            return Some((outcome, window));
        }
        match self.last.slab.take() {
            Some((history, _)) => self.history = history,
            None => self.history.take_back(outcome.levels),
        }
        (self.gauge, self.carried) = before;
        None
    }

    /// Whether N has taken a field below 0 in the last `span` of time, though it would not at 0, and
    /// turns abruptly in between. Past its pole, −u/(K + u) goes on so smoothly that no error shows.
    fn has_crossed_pole(&mut self, span: f64) -> bool {
        let (system, t) = (self.system.clone(), self.sampled_now());
        let watched = self.implicit.non_negative.get_or_insert_with(|| {
            let starts_so = |&field: &usize| {
                system.initial[system.reals_of(&system.fields[field])].iter().all(|&u| u >= 0.0)
            };
            (0..system.fields.len()).filter(|_| !system.space.complex).filter(starts_so).collect()
        });
        if watched.is_empty() {
            return false;
        }
        let u = self.history.values();
        let undershoot = self.time.target().unwrap_or(1e-6);
        let mut has_crossed = false;
        watched.retain(|&field| {
            let (reals, bound) =
                (system.reals_of(&system.fields[field]), -undershoot * self.gauge.size(field));
            if !u[reals.clone()].iter().fold(false, |any, &u| any | (u < bound)) {
                return true;
            }
            let lowest = reals.clone().min_by(|&i, &j| u[i].total_cmp(&u[j])).unwrap_or(0);
            let [at_zero, nearby, below] = [0.0, 0.1, 1.0].map(|share| {
                let (mut v, mut out) = (u.clone(), vec![0.0; u.len()]);
                v[reals.clone()].iter_mut().filter(|v| **v < 0.0).for_each(|v| *v *= share);
                system.with_level(t, |level| system.terms.eval(level, &v, &mut out));
                out[lowest]
            });
            let fall = at_zero - below;
            has_crossed |= span * fall > -0.3 * u[lowest]
                && (nearby - at_zero).abs() > 0.25 * fall
                && fall > 0.5 * below.abs();
            false
        });
        has_crossed
    }

    /// The spectral radius of Δt·w₀(Z)·N′ at the newest level, roughly.
    fn contraction(&self, model: &Model) -> f64 {
        let (space, u) = (&model.space, self.history.values());
        let [mut forcing, mut image] = [(); 2].map(|()| vec![0.0; space.width()]);
        model.with_level(self.sampled_now(), |level| {
            spectral_radius(u.len(), |v, out| {
                model.terms.jacobian_action(level, &u, v, out);
                out.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
                space.forward(out, &mut forcing);
                match model.coefficients.implicit_part(&[], &forcing, &mut image) {
                    Ok(()) => space.inverse(&image, out),
                    Err(_) => out.fill(0.0),
                }
            })
        })
    }
}
