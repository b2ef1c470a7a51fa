//! Keeps a field from crossing 0 where the equation itself would not.
//!
//! An implicit step for u′ = −u/(K + u) has a second root below −K, which continues the solution
//! so smoothly that no error estimate sees it. And √u has no value below 0 at all. In both cases u′
//! is not negative at u = 0, so the true solution stays above. A field that shows either sign gets a
//! floor: Newton's iterates are clipped at 0, and what is clipped counts as error. The floor goes
//! when the equation pushes through it. Any other edge of N's domain gets one in the same way, as
//! u = 1 does for √(1 − u).

use std::ops::Range;

use super::{Bdf, Setback, Tolerance};
use crate::scheme::Edge;

/// A field counts as above its floor down to this many tolerances below.
const UNDERSHOOT: f64 = 10.0;

/// A fall of less than this share of the tolerance in one step means nothing.
const SLIGHT: f64 = 1e-3;

pub(super) struct Floors(Vec<Floor>);

struct Floor {
    edge: Edge,
    reals: Range<usize>,
    state: State,
    /// The most that the last clipping took.
    clipped: f64,
    /// The sum of the slight falls that it has stopped.
    stopped: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Free,
    Floored,
    /// Free, and to stay so in this step.
    Released,
}

impl Floors {
    /// One at 0 for each of the `fields`, and one for each of the `edges`.
    pub fn new(fields: &[Range<usize>], edges: &[Edge]) -> Self {
        let zeros = (0..fields.len()).map(|field| Edge { field, value: 0.0, inward: 1.0 });
        let others = edges.iter().copied().filter(|edge| (edge.value, edge.inward) != (0.0, 1.0));
        let floor = |edge: Edge| {
            let reals = fields[edge.field].clone();
            Floor { edge, reals, state: State::Free, clipped: 0.0, stopped: 0.0 }
        };
        Self(zeros.chain(others).map(floor).collect())
    }

    pub fn begin_step(&mut self) {
        for floor in &mut self.0 {
            floor.clipped = 0.0;
            if floor.state == State::Released {
                floor.state = State::Free;
            }
        }
    }

    /// The most that the last clipping took from a field.
    pub fn clipped(&self, field: usize) -> f64 {
        let own = self.0.iter().filter(|floor| floor.edge.field == field);
        own.map(|floor| floor.clipped).fold(0.0, f64::max)
    }

    /// The edges of a real's field, each with whether the field is held there.
    pub fn edges_of(&self, real: usize) -> impl Iterator<Item = (Edge, bool)> {
        let own = self.0.iter().filter(move |floor| floor.reals.contains(&real));
        own.map(|floor| (floor.edge, floor.state == State::Floored))
    }

    pub fn clip(&self, u: &mut [f64]) {
        self.0.iter().filter(|floor| floor.state == State::Floored).for_each(|floor| floor.clip(u));
    }

    /// Clips `u`, and with it the `change` that led there.
    pub fn clip_step(&mut self, u: &mut [f64], change: &mut [f64]) {
        for Floor { edge, reals, state, clipped, .. } in &mut self.0 {
            *clipped = 0.0;
            for i in reals.clone().take_while(|_| *state == State::Floored) {
                if edge.height(u[i]) < 0.0 {
                    *clipped = clipped.max(-edge.height(u[i]));
                    (change[i], u[i]) = (change[i] + (edge.value - u[i]), edge.value);
                }
            }
        }
    }
}

impl Floor {
    fn clip(&self, u: &mut [f64]) {
        let below = u[self.reals.clone()].iter_mut().filter(|u| self.edge.height(**u) < 0.0);
        below.for_each(|u| *u = self.edge.value);
    }

    /// The error that a step may make in its field.
    fn allowed(&self, tolerance: Tolerance) -> f64 {
        tolerance.step * tolerance.sizes[self.edge.field]
    }
}

impl Bdf<'_> {
    /// Sets or lifts floors after an attempt. Returns whether any changed, so that it must be repeated.
    pub(super) fn revise_floors(
        &mut self,
        solved: &Result<(), Setback>,
        tolerance: Tolerance,
    ) -> bool {
        let mut changed = false;
        for index in 0..self.floors.0.len() {
            let allowed = self.floors.0[index].allowed(tolerance);
            let revised = match (self.floors.0[index].state, solved) {
                (State::Free, Ok(())) if self.has_fallen_through(index, allowed) => State::Floored,
                (State::Free, Err(Setback::Domain(_)))
                    if self.newly_below(index, allowed).is_some() =>
                {
                    State::Floored
                }
                (State::Floored, Ok(())) if self.pushes_through(index, allowed) => State::Released,
                _ => continue,
            };
            (self.floors.0[index].state, changed) = (revised, true);
        }
        changed
    }

    /// Whether the proposed level is as it would be with floors.
    pub(super) fn clears_floors(&mut self, tolerance: Tolerance) -> bool {
        (0..self.floors.0.len())
            .all(|index| !self.has_fallen_through(index, self.floors.0[index].allowed(tolerance)))
    }

    /// Where a field is lowest, if it was not below this floor before the step and is now.
    fn newly_below(&self, index: usize, allowed: f64) -> Option<usize> {
        let Floor { edge, reals, .. } = &self.floors.0[index];
        let is_below = |u: &[f64], bound: f64| {
            u[reals.clone()].iter().fold(false, |any, &u| any | (edge.height(u) < bound))
        };
        if self.system.complex
            || !is_below(&self.proposed, 0.0)
            || is_below(self.newest(), -UNDERSHOOT * allowed)
        {
            return None;
        }
        let height = |i: usize| edge.height(self.proposed[i]);
        reals.clone().min_by(|&i, &j| height(i).total_cmp(&height(j)))
    }

    /// Whether the field goes on falling below the floor, though it would not fall there.
    fn has_fallen_through(&mut self, index: usize, allowed: f64) -> bool {
        let Some(i) = self.newly_below(index, allowed) else { return false };
        let (edge, shift, slight) = (self.floors.0[index].edge, self.shift(), SLIGHT * allowed);
        let fall =
            edge.inward * (self.predicted[i] - self.proposed[i] - self.predicted_slope[i] / shift);
        let depth = -edge.height(self.proposed[i]);
        if depth <= slight || fall <= slight && depth <= UNDERSHOOT * allowed {
            return false;
        }
        self.falls_at_floor(index).all(|fall| fall <= slight)
    }

    /// Whether the field would fall at the floor: clearly, or slightly in so many steps that it adds up.
    fn pushes_through(&mut self, index: usize, allowed: f64) -> bool {
        let (clipped, slight) = (self.floors.0[index].clipped, SLIGHT * allowed);
        if clipped <= f64::EPSILON * slight {
            return false;
        }
        let fall = self.falls_at_floor(index).fold(0.0, f64::max).min(clipped);
        self.floors.0[index].stopped += fall.min(slight);
        fall > slight || fall > 0.0 && self.floors.0[index].stopped > allowed
    }

    /// How far the field would fall in a step, at each real where it is clipped.
    fn falls_at_floor(&mut self, index: usize) -> impl Iterator<Item = f64> {
        let (floor, shift, mut clipped) =
            (&self.floors.0[index], self.shift(), self.proposed.clone());
        floor.clip(&mut clipped);
        let (edge, slope) = (floor.edge, self.system.rough_slope(&self.instant, &clipped));
        self.work.evaluations += 1;
        let reals = floor.reals.clone().filter(move |&i| clipped[i] == edge.value);
        reals.map(move |i| -edge.inward * slope[i] / shift)
    }
}
