//! The solve where A is diagonal, so that each mode needs only its own series.

use std::ops::Range;
use std::time::Instant;

use alpha_circulant::{Columns, Factors, Start};
use ndarray::s;

use super::{Buffers, Circulant, rows, rows_mut};
use crate::Error;
use crate::backend::Blocks;
use crate::discrete::Field;
use crate::parallel::first_words;
use crate::scheme::MAX_ORDER;
use crate::space_time::{
    Transposition, add_columns, join_norms, largest, read_columns, write_columns,
};

impl Circulant<'_> {
    /// Whether [`sweep`](Self::sweep) applies: each mode's whole series is here, and stands alone.
    pub fn can_sweep(&self) -> bool {
        self.team.is_alone() && self.model.space.is_modal()
    }

    /// `N` Richardson sweeps on Q·u = f, where `f` may stop short. Returns the norms of the
    /// corrections, and of u. A rough `size` of u spares a look at `f`.
    pub fn sweep<const N: usize>(
        &mut self,
        f: &[f64],
        u: &mut [f64],
        start: Start,
        size: Option<f64>,
    ) -> Result<([f64; N], f64), Error> {
        let began = Instant::now();
        let (width, (tuning, plan)) =
            (self.model.space.width(), self.tuned.as_ref().expect("tuned before use"));
        let last = if start == Start::Given { &u[u.len() - width..] } else { &[] };
        let magnitude =
            size.filter(|&size| size > 0.0).unwrap_or_else(|| largest(f).max(largest(last)));
        let (mut corrections, mut solution) = ([0.0; N], 0.0);
        for Field { backend, own, .. } in &self.model.space.fields {
            let Blocks::Diagonal(factors) = backend.blocks() else { continue };
            let f = rows(f, f.len() / width, width).slice_move(s![.., own.clone()]);
            let u = rows_mut(u, tuning.levels, width).slice_move(s![.., own.clone()]);
            let systems = Columns::new(plan, &self.model.stencil.rho, factors)?;
            let norms = systems.sweep::<N>(f, u, start, magnitude, &self.scratch)?;
            corrections = std::array::from_fn(|k| norms.corrections[k].hypot(corrections[k]));
            solution = norms.solution.hypot(solution);
        }
        self.solves += N;
        self.seconds += began.elapsed().as_secs_f64();
        Ok((corrections, solution))
    }

    /// u ← u + Q_α⁻¹·r on modes, with r never stored: `residual(u, words, part)` writes these words
    /// of it as they are sent. Returns this rank's norms of the correction and of u.
    pub fn correct_in_transit(
        &mut self,
        residual: impl Fn(&[f64], Range<usize>, &mut [f64]),
        u: &mut [f64],
    ) -> Result<[f64; 2], Error> {
        let (began, mut norms, mut result) = (Instant::now(), [0.0; 2], Ok(()));
        for (index, field) in self.model.space.fields.iter().enumerate() {
            let Blocks::Diagonal(factors) = field.backend.blocks() else { continue };
            let add = |part: &[f64], words, u: &mut [f64]| {
                norms = join_norms(norms, add_columns(part, words, u));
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
        if !self.team.is_alone() {
            let read =
                |x: &[f64], words, part: &mut [f64]| read_columns(b.unwrap_or(x), words, part);
            return self.solve_transposed(field, factors, read, write_columns, x);
        }
        let (space, (_, plan)) =
            (&self.model.space, self.tuned.as_ref().expect("tuned before use"));
        let own = s![.., space.fields[field].own.clone()];
        let b = b.map(|b| rows(b, plan.levels(), space.width()).slice_move(own));
        let x = rows_mut(x, plan.levels(), space.width()).slice_move(own);
        let (rho, terms) = self.polynomial(field);
        Ok(Columns::new(plan, &rho[..terms], factors)?.solve(b, x, &self.scratch)?)
    }

    /// One transposition each way serves all three stages. `read` and `write` go between some words
    /// of each level of `x` and a part that holds just those.
    fn solve_transposed(
        &mut self,
        field: usize,
        factors: Factors,
        read: impl Fn(&[f64], Range<usize>, &mut [f64]),
        mut write: impl FnMut(&[f64], Range<usize>, &mut [f64]),
        x: &mut [f64],
    ) -> Result<(), Error> {
        let ((rho, terms), own) = (self.polynomial(field), &self.model.space.fields[field].own);
        let (_, plan) = self.tuned.as_ref().expect("tuned before use");
        let Buffers { columns, packing, .. } = &mut self.buffers;
        let all =
            Transposition { team: self.team, rows: plan.levels(), words: own.clone(), unit: 2 };
        let mut result = Ok(());
        for round in all.rounds() {
            let mine = round.columns().start - own.start..round.columns().end - own.start;
            let columns = first_words(columns, plan.levels() * mine.len());
            round.gather(|words, part| read(x, words, part), columns, packing);
            let series = rows_mut(columns, plan.levels(), mine.len());
            let factors = match factors {
                Factors::Real(all) => Factors::Real(&all[mine]),
                Factors::Complex(all) => Factors::Complex(&all[mine.start / 2..mine.end / 2]),
            };
            let systems = Columns::new(plan, &rho[..terms], factors);
            result = result.and(systems.and_then(|all| all.solve(None, series, &self.scratch)));
            round.scatter(columns, |words, part| write(part, words, x), packing);
        }
        Ok(result?)
    }

    /// The coefficients of ρ(g·λ) for the gain g of `field`, and their number.
    fn polynomial(&self, field: usize) -> ([f64; MAX_ORDER + 1], usize) {
        let (rho, gain) = (&self.model.stencil.rho, self.gains[field]);
        (std::array::from_fn(|j| rho.get(j).map_or(0.0, |c| c * gain.powi(j as i32))), rho.len())
    }
}
