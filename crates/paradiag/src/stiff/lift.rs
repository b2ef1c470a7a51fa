//! Values that grow away from an edge faster than the step follows, as u′ = √u does from 10⁻¹², or
//! a field whose capacity has no bound at 0. Newton's method would take them the wrong way, in
//! corrections so small that they pass for convergence. So they start from beyond their root.

use super::{Bdf, Tolerance};
use crate::scheme::Edge;

/// The root is looked for from this share of a field's size up, by this many halvings of its logarithm.
const LOWEST: f64 = 1e-30;
const HALVINGS: usize = 8;

/// Only a new Jacobian shows a value that is stuck. After one was, none is reused for this many steps.
const WARY: usize = 30;

/// A real, and two heights above its edge between which its root lies.
pub(super) struct Stuck {
    real: usize,
    edge: Edge,
    bracket: [f64; 2],
}

impl Bdf<'_> {
    /// The reals of `u`, where the last linearisation is, that speed up their own growth beyond the shift,
    /// and that one step would take to more than twice their height.
    pub(super) fn stuck(&mut self, u: &[f64], sizes: &[f64]) -> Vec<Stuck> {
        let Some(known) = self.linearisation.as_ref().filter(|_| !self.system.complex) else {
            return Vec::new();
        };
        let (shift, jacobian) = (self.shift(), known.jacobian().matrix());
        let is_fast = |&real: &usize| {
            jacobian.row(real).any(|(column, slope)| {
                column == real && slope > shift && slope + self.system.own_rate(real) > shift
            })
        };
        let at_edges = (0..u.len()).filter(is_fast).flat_map(|real| {
            self.floors.edges_of(real).map(move |(edge, is_floored)| {
                // What was never clipped may lie on the edge by right, and stay there.
                let (size, height) = (sizes[edge.field], edge.height(u[real]).abs());
                let lowest = if is_floored { height.max(LOWEST * size) } else { height };
                Stuck { real, edge, bracket: [lowest, size] }
            })
        });
        let mut stuck = Vec::from_iter(at_edges);
        let lowest = Vec::from_iter(stuck.iter().map(|stuck| stuck.bracket[0]));
        let mut doubles = self.would_double(&stuck, &lowest, u).into_iter();
        stuck.retain(|_| doubles.next() == Some(true));
        self.was_ever_stuck |= !stuck.is_empty();
        self.wary_for = if stuck.is_empty() { self.wary_for.saturating_sub(1) } else { WARY };
        stuck
    }

    /// Moves the stuck reals of the proposed level. Returns whether there were any.
    pub(super) fn lift(&mut self, tolerance: Tolerance) -> bool {
        let mut u = std::mem::take(&mut self.proposed);
        let mut stuck = self.stuck(&u, &self.sizes(tolerance, &u));
        for _ in 0..HALVINGS {
            let middle = |&Stuck { bracket: [low, high], .. }| {
                f64::max(low, LOWEST * high).sqrt() * f64::sqrt(high)
            };
            let middles = Vec::from_iter(stuck.iter().map(middle));
            let doubles = self.would_double(&stuck, &middles, &u);
            for ((stuck, middle), doubles) in stuck.iter_mut().zip(middles).zip(doubles) {
                stuck.bracket[usize::from(!doubles)] = middle;
            }
        }
        stuck.iter().for_each(|stuck| u[stuck.real] = stuck.edge.at(stuck.bracket[1]));
        self.proposed = u;
        !stuck.is_empty()
    }

    /// Whether a step would more than double each of the `heights`, with the rest of `u` as it is.
    fn would_double(&mut self, stuck: &[Stuck], heights: &[f64], u: &[f64]) -> Vec<bool> {
        if stuck.is_empty() {
            return Vec::new();
        }
        let (mut u, shift) = (u.to_vec(), self.shift());
        stuck
            .iter()
            .zip(heights)
            .for_each(|(stuck, &height)| u[stuck.real] = stuck.edge.at(height));
        let slope = self.system.rough_slope(&self.instant, &u);
        self.work.evaluations += 1;
        let doubles = |(stuck, height): (&Stuck, &f64)| {
            stuck.edge.inward * slope[stuck.real] > shift * height
        };
        stuck.iter().zip(heights).map(doubles).collect()
    }
}
