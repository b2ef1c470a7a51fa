//! The sequential solution that iterates are compared with.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use crate::WindowReport;
use crate::operator::Space;
use crate::parallel::{Ranks, axpy, over_rows};
use crate::scheme::{History, Model};
use crate::window::{Stepper, WindowPlan};

/// The answers differ if they do so by this much, relative, and by a thousand times the tolerance.
const DIFFERENT: f64 = 1e-6;

/// Takes the same steps from the same starting values, and never from a window's result.
pub(super) struct Comparison {
    stepper: Stepper,
    /// The sequential history before the current window, and after it. `None` until the first
    /// window, and once stepping has failed.
    before: Option<History>,
    after: Option<History>,
    has_begun: bool,
    /// The sequential levels of this rank's slab.
    reference: Vec<f64>,
    /// The largest relative difference that was too large.
    difference: f64,
    pub seconds: f64,
}

impl Comparison {
    pub fn new() -> Self {
        let (before, after, has_begun, reference, difference, seconds) = Default::default();
        Self { stepper: Stepper::new(), before, after, has_begun, reference, difference, seconds }
    }

    /// Starts from the solve's own history at the next window, after steps that it has not followed.
    pub fn begin_anew(&mut self) {
        self.has_begun &= self.before.is_none();
    }

    /// Steps through the window of `plan`, which follows `history`, and keeps the levels of `slab`.
    pub fn prepare(
        &mut self,
        model: &Arc<Model>,
        plan: &WindowPlan,
        history: &History,
        slab: Range<usize>,
    ) {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.before = Some(history.clone());
        }
        self.before.iter_mut().for_each(|before| before.follow(model, plan.clock, plan.restart));
        self.step_through(model, plan, plan.levels, slab);
    }

    fn step_through(
        &mut self,
        model: &Arc<Model>,
        plan: &WindowPlan,
        levels: usize,
        slab: Range<usize>,
    ) {
        let width = model.space.width();
        self.reference.clear();
        self.reference.reserve_exact(slab.len() * width);
        self.after = self.before.clone().and_then(|mut history| {
            for first in (0..levels).step_by(Stepper::run_length(width)) {
                let end = levels.min(first + Stepper::run_length(width));
                self.stepper.advance(model, plan.stopping, &mut history, end - first).ok()?;
                let real = |level: usize| (level.clamp(first, end) - first) * width;
                self.reference.extend_from_slice(
                    &history.last(end - first)[real(slab.start)..real(slab.end)],
                );
                history.settle(model.coefficients.depth());
                history.forget();
            }
            Some(history)
        });
    }

    /// Moves past the first `levels` levels of the `window` that was prepared, which led to `history`.
    pub fn accept(
        &mut self,
        model: &Arc<Model>,
        plan: &WindowPlan,
        levels: usize,
        (history, window): (&History, &WindowReport),
    ) {
        if levels < plan.levels {
            return self.skip(model, plan, levels);
        }
        self.before = self.after.take();
        let size = history.peak * model.space.cell_volume.sqrt();
        let difference = window.errors.last().map_or(0.0, |error| error / size);
        if difference > DIFFERENT.max(1e3 * plan.stopping.tolerance) {
            self.difference = self.difference.max(difference);
        }
    }

    /// Moves past `levels` levels of `plan`, with nothing to compare.
    pub fn skip(&mut self, model: &Arc<Model>, plan: &WindowPlan, levels: usize) {
        let began = Instant::now();
        self.step_through(model, plan, levels, 0..0);
        self.before = self.after.take();
        self.seconds += began.elapsed().as_secs_f64();
    }

    pub fn warning(&self) -> Option<String> {
        let what = match self.difference {
            _ if self.has_begun && self.before.is_none() => {
                "sequential stepping fails where the windows did not".into()
            }
            0.0 => return None,
            difference => format!(
                "the windows and sequential stepping differ by {difference:.1e} of the solution"
            ),
        };
        Some(format!(
            "{what}, so the equation amplifies errors or a step has several roots; take shorter steps, or end earlier"
        ))
    }

    /// max_n h^{d/2}·‖u_n − reference_n‖₂, if stepping succeeded. Collective.
    pub fn error(&self, space: &Space, ranks: Ranks, u: &[f64]) -> Option<f64> {
        let reference = &self.reference;
        if ranks.any(self.after.is_none()) {
            return None;
        }
        let (width, levels) = (space.width(), u.len() / space.width());
        let worst = |rows: Range<usize>, _: [&mut [f64]; 2]| {
            let reals = rows.start * width..rows.end * width;
            space.with_scratch(reals.len() + rows.len() * space.reals(), |scratch| {
                let (gap, values) = scratch.split_at_mut(reals.len());
                gap.copy_from_slice(&u[reals.clone()]);
                axpy(-1.0, &reference[reals], gap);
                space.inverse(gap, values);
                values.chunks(space.reals()).map(krylov::norm).fold(0.0, f64::max)
            })
        };
        let largest = if levels == 0 {
            0.0
        } else {
            over_rows(0..levels, space.grain(levels), [&mut [], &mut []], &worst, f64::max)
        };
        Some(ranks.max(largest) * space.cell_volume.sqrt())
    }
}
