//! One step of residual correction: u ← u + Q_α⁻¹·(f − Q·u + Δt·σ·N).

use alpha_circulant::Start;

use super::{Circulant, Equations};
use crate::Error;
use crate::operator::Levels;
use crate::parallel::{add_columns, first_reals};

/// Keeps its room from one step to the next.
#[derive(Default)]
pub(crate) struct Correction {
    room: Vec<f64>,
}

impl Correction {
    /// Returns the norms of the correction and of the new `u`. `forcing` is N, if there is any.
    /// With no `circulant`, Q itself is inverted.
    pub fn apply(
        &mut self,
        equations: &mut Equations,
        circulant: Option<&mut Circulant>,
        forcing: Option<&[f64]>,
        u: &mut [f64],
    ) -> Result<[f64; 2], Error> {
        let (ranks, space) = (equations.ranks, &equations.model.clone().space);
        let (solved, correction) = match circulant {
            Some(circulant) if circulant.can_sweep() => {
                let Some(forcing) = forcing else {
                    let ([change], size) =
                        circulant.sweep(equations.right_hand_side(), u, Start::Given)?;
                    return Ok([change, size]);
                };
                return circulant.sweep_in_runs(equations.forced_rhs(forcing), u);
            }
            Some(circulant) if space.is_modal() => {
                equations.fetch_halos(u, forcing);
                let residual = |u: &[f64], reals, out: &mut [f64]| {
                    equations.residual_part(reals, u, forcing, out)
                };
                let norms = circulant.correct_in_transit(residual, u);
                let mut parts = *norms.as_ref().unwrap_or(&[0.0; 2]);
                equations.note(norms.map(drop), &mut parts);
                return Ok(ranks.norms(parts));
            }
            Some(circulant) => {
                let r = first_reals(&mut self.room, u.len());
                equations.residual(u, forcing, r);
                (circulant.solve(None, r), r)
            }
            None => {
                let (r, correction) =
                    first_reals(&mut self.room, 2 * u.len()).split_at_mut(u.len());
                equations.residual(u, forcing, r);
                let (right_hand_side, nothing) =
                    (Levels::new(&[], r, space.width()), Levels::default());
                (
                    equations.coefficients.substitute(&[], right_hand_side, nothing, correction),
                    correction,
                )
            }
        };
        equations.note(solved, correction);
        Ok(ranks.norms(add_columns(correction, 0..space.width(), u)))
    }
}
