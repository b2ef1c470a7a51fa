//! The lagged iteration u ← u + Q_α⁻¹·(f − Q·u + Δt·σ·N(u)), which needs no Jacobian.

use alpha_circulant::Start;

use super::contraction::Contraction;
use super::{Monitor, System, Trouble};
use crate::backend::Levels;
use crate::parallel::first_words;

/// Keeps its one vector from one window to the next.
#[derive(Default)]
pub(crate) struct Lagged(Vec<f64>);

impl Lagged {
    /// A `trial` gives up as soon as the rate is poor.
    pub fn solve(
        &mut self,
        system: &mut System,
        mut monitor: Monitor,
        trial: bool,
        u: &mut [f64],
    ) -> Result<(), Trouble> {
        let mut contraction = Contraction::new(system.equations.stencil.rounding(), trial);
        let mut size = None;
        let outcome = loop {
            let done = self.step(system, u, size).and_then(|norms| {
                size = Some(norms[1]);
                contraction.has_converged(&mut monitor, norms, u)
            });
            if !matches!(done, Ok(false)) {
                break done;
            }
        };
        // This iteration cannot converge past a fold, so a solution needs no test for one.
        match outcome {
            Ok(_) => system.equations.conclude(Ok(())),
            Err(trouble) => system.conclude(Err(trouble)),
        }
    }

    /// Returns the norms of the correction and of the new `u`. `size` is that of the old one.
    fn step(
        &mut self,
        System { equations, evaluator, circulant, forcing, .. }: &mut System,
        u: &mut [f64],
        size: Option<f64>,
    ) -> Result<[f64; 2], Trouble> {
        evaluator.evaluate_only(u, forcing);
        let copies = if circulant.is_some() { 1 } else { 2 };
        let (r, spare) = first_words(&mut self.0, copies * u.len()).split_at_mut(u.len());
        let (solved, correction) = match circulant {
            Some(circulant) if circulant.can_fuse() => {
                equations.forced_rhs(forcing, r);
                let ([change], size) = circulant.sweep(r, u, Start::Given, size)?;
                return Ok([change, size]);
            }
            Some(circulant) => {
                equations.residual(u, Some(forcing), r);
                (circulant.solve(None, r), r)
            }
            None => {
                equations.residual(u, Some(forcing), r);
                let known = Levels::new(&[], r, equations.model.space.width());
                (equations.stencil.substitute(&[], known, Levels::default(), spare), spare)
            }
        };
        equations.note(solved, correction);
        Ok(equations.team.correct(correction, u))
    }
}
