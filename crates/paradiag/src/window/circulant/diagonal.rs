//! The solve where A is diagonal, so that each mode needs only its own series.

use std::ops::Range;
use std::time::Instant;

use alpha_circulant::{Columns, Factors, Start};
use ndarray::{ArrayViewMut2, s};

use super::Circulant;
use crate::Error;
use crate::operator::{Blocks, Part};
use crate::parallel::{
    Spectra, Transposition, add_columns, first_reals, join_norms, largest, over_columns,
    read_columns, rows, rows_mut, write_columns,
};
use crate::scheme::MAX_ORDER;

/// Reals of a right-hand side that stay in one core's cache.
const RUN_REALS: usize = 1 << 14;

/// The factors of these reals of a level.
fn factors_of(all: Factors, reals: Range<usize>) -> Factors {
    match all {
        Factors::Real(all) => Factors::Real(&all[reals]),
        Factors::Complex(all) => Factors::Complex(&all[reals.start / 2..reals.end / 2]),
    }
}

impl Circulant<'_> {
    /// Whether [`sweep`](Self::sweep) applies: each mode's whole series is here, and stands alone.
    pub fn can_sweep(&self) -> bool {
        self.ranks.is_alone() && self.model.space.is_modal()
    }

    /// `N` Richardson sweeps on Q·u = f, where `f` may stop short. Returns the norms of the
    /// corrections, and of u.
    pub fn sweep<const N: usize>(
        &mut self,
        f: &[f64],
        u: &mut [f64],
        start: Start,
    ) -> Result<([f64; N], f64), Error> {
        let began = Instant::now();
        let (width, (choice, plan)) =
            (self.model.space.width(), self.tuned.as_ref().expect("tuned before use"));
        let last = if start == Start::Given { &u[u.len() - width..] } else { &[] };
        let magnitude = largest(f).max(largest(last));
        let (mut corrections, mut solution) = ([0.0; N], 0.0);
        for (Part { own, .. }, tables) in self.model.space.parts.iter().zip(&self.model.tables) {
            let Blocks::Diagonal(factors) = tables.blocks() else { continue };
            let f = rows(f, f.len() / width, width).slice_move(s![.., own.clone()]);
            let u = rows_mut(u, choice.levels, width).slice_move(s![.., own.clone()]);
            let systems = Columns::new(plan, &self.model.coefficients.rho, factors)?;
            let norms = systems.sweep::<N>(f, u, start, magnitude, &self.spectra.scratch)?;
            corrections = std::array::from_fn(|k| norms.corrections[k].hypot(corrections[k]));
            solution = norms.solution.hypot(solution);
        }
        self.solves += N;
        self.seconds += began.elapsed().as_secs_f64();
        Ok((corrections, solution))
    }

    /// One sweep on Q·u = f, with f never stored: `rhs(reals, part)` writes these reals of it while
    /// they are in cache. Returns the norms of the correction and of u.
    pub fn sweep_in_runs(
        &mut self,
        rhs: impl Fn(Range<usize>, &mut [f64]) + Sync,
        u: &mut [f64],
    ) -> Result<[f64; 2], Error> {
        let (began, mut norms) = (Instant::now(), [0.0; 2]);
        let (space, coefficients, scratch) =
            (&self.model.space, &self.model.coefficients, &self.spectra.scratch);
        let (_, plan) = self.tuned.as_ref().expect("tuned before use");
        let (levels, magnitude) = (plan.levels(), largest(&u[u.len() - space.width()..]));
        for (Part { own, .. }, tables) in space.parts.iter().zip(&self.model.tables) {
            let Blocks::Diagonal(factors) = tables.blocks() else { continue };
            let work = |reals: Range<usize>, u: ArrayViewMut2<f64>| {
                space.with_scratch(u.len(), |f| {
                    rhs(own.start + reals.start..own.start + reals.end, f);
                    let (magnitude, f) = (magnitude.max(largest(f)), rows(f, levels, reals.len()));
                    let systems =
                        Columns::new(plan, &coefficients.rho, factors_of(factors, reals))?;
                    let norms = systems.sweep::<1>(f, u, Start::Given, magnitude, scratch)?;
                    Result::<_, Error>::Ok([norms.corrections[0], norms.solution])
                })
            };
            let u = rows_mut(u, levels, space.width()).slice_move(s![.., own.clone()]);
            let run = (RUN_REALS / levels).next_multiple_of(256).clamp(256, 2048);
            let more = over_columns((0, u), run, &work, |a, b| Ok(join_norms(a?, b?)));
            norms = join_norms(norms, more?);
        }
        self.solves += 1;
        self.seconds += began.elapsed().as_secs_f64();
        Ok(norms)
    }

    /// u ← u + Q_α⁻¹·r on modes, with r never stored: `residual(u, reals, part)` writes these reals
    /// of it as they are sent. Returns this rank's norms of the correction and of u.
    pub fn correct_in_transit(
        &mut self,
        residual: impl Fn(&[f64], Range<usize>, &mut [f64]),
        u: &mut [f64],
    ) -> Result<[f64; 2], Error> {
        let (began, mut norms, mut result) = (Instant::now(), [0.0; 2], Ok(()));
        for (index, tables) in self.model.clone().tables.iter().enumerate() {
            let Blocks::Diagonal(factors) = tables.blocks() else { continue };
            let add = |part: &[f64], reals, u: &mut [f64]| {
                norms = join_norms(norms, add_columns(part, reals, u));
            };
            result = result.and(self.solve_transposed(index, factors, &residual, add, u));
        }
        self.solves += 1;
        self.seconds += began.elapsed().as_secs_f64();
        result.map(|()| norms)
    }

    pub(super) fn solve_diagonal(
        &mut self,
        field: usize,
        factors: Factors,
        b: Option<&[f64]>,
        x: &mut [f64],
    ) -> Result<(), Error> {
        if !self.ranks.is_alone() {
            let read =
                |x: &[f64], reals, part: &mut [f64]| read_columns(b.unwrap_or(x), reals, part);
            return self.solve_transposed(field, factors, read, write_columns, x);
        }
        let (space, (_, plan)) =
            (&self.model.space, self.tuned.as_ref().expect("tuned before use"));
        let own = s![.., space.parts[field].own.clone()];
        let b = b.map(|b| rows(b, plan.levels(), space.width()).slice_move(own));
        let x = rows_mut(x, plan.levels(), space.width()).slice_move(own);
        let (rho, terms) = self.polynomial(field);
        Ok(Columns::new(plan, &rho[..terms], factors)?.solve(b, x, &self.spectra.scratch)?)
    }

    /// One transposition each way serves all three stages. `read` and `write` go between some reals
    /// of each level of `x` and a part that holds just those.
    fn solve_transposed(
        &mut self,
        field: usize,
        factors: Factors,
        read: impl Fn(&[f64], Range<usize>, &mut [f64]),
        mut write: impl FnMut(&[f64], Range<usize>, &mut [f64]),
        x: &mut [f64],
    ) -> Result<(), Error> {
        let ((rho, terms), own) = (self.polynomial(field), &self.model.space.parts[field].own);
        let (_, plan) = self.tuned.as_ref().expect("tuned before use");
        let Spectra { columns, packing, scratch, .. } = &mut self.spectra;
        let all =
            Transposition { ranks: self.ranks, rows: plan.levels(), reals: own.clone(), unit: 2 };
        let mut result = Ok(());
        for round in all.rounds() {
            let mine = round.columns().start - own.start..round.columns().end - own.start;
            let columns = first_reals(columns, plan.levels() * mine.len());
            round.gather(|reals, part| read(x, reals, part), columns, packing);
            let series = rows_mut(columns, plan.levels(), mine.len());
            let systems = Columns::new(plan, &rho[..terms], factors_of(factors, mine));
            result = result.and(systems.and_then(|all| all.solve(None, series, scratch)));
            round.scatter(columns, |reals, part| write(part, reals, x), packing);
        }
        Ok(result?)
    }

    /// The coefficients of ρ(g·λ) for the gain g of `field`, and their number.
    fn polynomial(&self, field: usize) -> ([f64; MAX_ORDER + 1], usize) {
        let (rho, gain) = (&self.model.coefficients.rho, self.gains[field]);
        (std::array::from_fn(|j| rho.get(j).map_or(0.0, |c| c * gain.powi(j as i32))), rho.len())
    }
}
