//! The α-circulant solve: transform in time, solve the block of each frequency, transform back.

use std::time::Instant;

use alpha_circulant::{Columns, Factors, Plan, Scratch, Start};
use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, ArrayViewMut2, s};
use num_complex::Complex64;

use super::Tuning;
use crate::backend::{Blocks, CoupledBlocks};
use crate::discrete::{Field, Model};
use crate::parallel::first_words;
use crate::scalar::words_per;
use crate::scheme::MAX_ORDER;
use crate::space_time::{Team, Transposition, largest};
use crate::{Error, Scalar};

/// Solves with ρ(g·C_α, Z), where the gain g of each field stands for its mean Jacobian.
pub(crate) struct Circulant<'a> {
    model: &'a Model<'a>,
    team: Team<'a>,
    tuned: Option<(Tuning, Plan)>,
    gains: Vec<f64>,
    scratch: Scratch,
    buffers: Buffers,
    pub solves: usize,
    pub seconds: f64,
}

#[derive(Default)]
struct Buffers {
    columns: Vec<f64>,
    spectrum: Vec<f64>,
    blocks: Vec<f64>,
    packing: Vec<f64>,
    shifts: Vec<Complex64>,
}

fn rows<T>(entries: &[T], count: usize, width: usize) -> ArrayView2<'_, T> {
    ArrayView2::from_shape((count, width), entries).expect("whole rows")
}

fn rows_mut<T>(entries: &mut [T], count: usize, width: usize) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape((count, width), entries).expect("whole rows")
}

impl<'a> Circulant<'a> {
    pub fn new(model: &'a Model<'a>, team: Team<'a>) -> Self {
        let gains = vec![1.0; model.space.fields.len()];
        let (scratch, buffers) = Default::default();
        Self { model, team, tuned: None, gains, scratch, buffers, solves: 0, seconds: 0.0 }
    }

    /// Gets ready for a window.
    pub fn tune(&mut self, tuning: Tuning) -> Result<(), Error> {
        if self.tuned.as_ref().is_none_or(|(current, _)| *current != tuning) {
            let plan = if tuning.padded { Plan::padded } else { Plan::new };
            self.tuned = Some((tuning, plan(tuning.levels, tuning.alpha)?));
        }
        self.gains.fill(1.0);
        self.solves = 0;
        Ok(())
    }

    pub fn tuning(&self) -> Tuning {
        self.tuned.as_ref().expect("tuned before use").0
    }

    /// Preconditions for L + μ in place of L, with one μ for each field. That keeps the blocks as
    /// they are, and multiplies λ by the growth that μ causes in a step.
    pub fn shift(&mut self, means: &[f64]) {
        let (Model { space, time, scheme, .. }, Some((tuning, plan))) = (self.model, &self.tuned)
        else {
            return;
        };
        for ((gain, mean), field) in self.gains.iter_mut().zip(means).zip(&space.fields) {
            let z = if mean.is_finite() { (mean * time.step()).min(0.5) } else { 0.0 };
            let natural = if scheme.order() == 1 || z < -0.5 { 1.0 / (1.0 - z) } else { z.exp() };
            // The wrap α·(g·ρ(A))^m must stay well short of 1, where a block is singular.
            let safe = (0.1 / tuning.alpha.abs()).powf(1.0 / plan.period() as f64)
                / field.backend.growth();
            *gain = natural.min(safe.max(1.0));
        }
    }

    /// `x` ← Q_α⁻¹·b, or in place if there is no `b`. Every rank takes part, even after an error.
    pub fn solve(&mut self, b: Option<&[f64]>, x: &mut [f64]) -> Result<(), Error> {
        let began = Instant::now();
        let (model, width) = (self.model, self.model.space.width());
        let levels = x.len() / width;
        let mut result = Ok(());
        for (index, field) in model.space.fields.iter().enumerate() {
            let b = b.map(|b| rows(b, levels, width).slice_move(s![.., field.own.clone()]));
            let x = rows_mut(x, levels, width).slice_move(s![.., field.own.clone()]);
            let gain = self.gains[index];
            result = result.and(match field.backend.blocks() {
                Blocks::Diagonal(factors) => self.solve_diagonal(gain, factors, b, x),
                Blocks::Coupled(blocks) if model.space.complex => {
                    self.solve_coupled::<Complex64>(gain, blocks, b, x)
                }
                Blocks::Coupled(blocks) => self.solve_coupled::<f64>(gain, blocks, b, x),
            });
        }
        self.solves += 1;
        self.seconds += began.elapsed().as_secs_f64();
        result
    }

    /// Whether [`sweep`](Self::sweep) applies: each mode's whole series is here, and stands alone.
    pub fn can_fuse(&self) -> bool {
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
            let norms = Columns::new(plan, &self.model.stencil.rho, factors)?.sweep::<N>(
                f,
                u,
                start,
                magnitude,
                &self.scratch,
            )?;
            corrections = std::array::from_fn(|k| norms.corrections[k].hypot(corrections[k]));
            solution = norms.solution.hypot(solution);
        }
        self.solves += N;
        self.seconds += began.elapsed().as_secs_f64();
        Ok((corrections, solution))
    }

    /// A mode needs only its own series, so one transposition each way serves all three stages.
    fn solve_diagonal(
        &mut self,
        gain: f64,
        factors: Factors,
        b: Option<ArrayView2<f64>>,
        mut x: ArrayViewMut2<f64>,
    ) -> Result<(), Error> {
        let (_, plan) = self.tuned.as_ref().expect("tuned before use");
        let rho = &self.model.stencil.rho;
        let scaled: [f64; MAX_ORDER + 1] =
            std::array::from_fn(|j| rho.get(j).map_or(0.0, |c| c * gain.powi(j as i32)));
        let rho = &scaled[..rho.len()];
        if self.team.is_alone() {
            return Ok(Columns::new(plan, rho, factors)?.solve(b, x, &self.scratch)?);
        }
        let Buffers { columns, packing, .. } = &mut self.buffers;
        let mut result = Ok(());
        for words in self.team.rounds(plan.levels(), x.ncols()) {
            let mut x = x.slice_mut(s![.., words.clone()]);
            let source = b.as_ref().map_or(x.view(), |b| b.slice(s![.., words.clone()]));
            let transposition =
                Transposition { team: self.team, rows: plan.levels(), words: words.len(), unit: 2 };
            let mine = transposition.columns();
            let (first, end) = (words.start + mine.start, words.start + mine.end);
            let columns = first_words(columns, plan.levels() * mine.len());
            transposition.gather(source, columns, packing);
            let factors = match factors {
                Factors::Real(all) => Factors::Real(&all[first..end]),
                Factors::Complex(all) => Factors::Complex(&all[first / 2..end / 2]),
            };
            let series = rows_mut(columns, plan.levels(), mine.len());
            result = result.and(
                Columns::new(plan, rho, factors)
                    .and_then(|systems| systems.solve(None, series, &self.scratch)),
            );
            transposition.scatter(columns, x.view_mut(), packing);
        }
        Ok(result?)
    }

    /// A block needs all coordinates of its frequency, so the spectrum is transposed as well.
    fn solve_coupled<T: Scalar>(
        &mut self,
        gain: f64,
        coupled: &dyn CoupledBlocks,
        b: Option<ArrayView2<f64>>,
        x: ArrayViewMut2<f64>,
    ) -> Result<(), Error> {
        let (tuning, plan) = self.tuned.as_ref().expect("tuned before use");
        let (team, levels, frequencies, unit) =
            (self.team, plan.levels(), plan.frequencies::<T>(), words_per::<T>());
        let entries = x.ncols() / unit;
        let in_time = Transposition { team, rows: levels, words: x.ncols(), unit };
        let in_frequency = Transposition { team, rows: frequencies, words: 2 * entries, unit: 2 };
        let (share, mine) = (in_time.columns().len() / unit, team.slab(frequencies));

        let Buffers { columns, spectrum, blocks, packing, shifts } = &mut self.buffers;
        let columns = first_words(columns, levels * share * unit);
        let spectrum = first_words(spectrum, frequencies * 2 * share);
        shifts.clear();
        shifts.extend(
            plan.shift_eigenvalues().skip(mine.start).take(mine.len()).map(|shift| gain * shift),
        );
        let solve = |blocks: &mut [f64]| match mine.len() {
            0 => Ok(()),
            count => coupled.solve(
                &self.model.stencil.rho,
                shifts,
                tuning.accuracy,
                rows_mut(cast_slice_mut(blocks), count, entries),
            ),
        };

        in_time.gather(b.as_ref().map_or(x.view(), |b| b.view()), columns, packing);
        let series = rows::<T>(cast_slice(columns), levels, share);
        let forward = plan.forward_into(
            series,
            rows_mut(cast_slice_mut(spectrum), frequencies, share),
            &self.scratch,
        );
        let solved = if team.is_alone() {
            solve(spectrum)
        } else {
            let blocks = first_words(blocks, mine.len() * 2 * entries);
            in_frequency.scatter(spectrum, rows_mut(blocks, mine.len(), 2 * entries), packing);
            let solved = solve(blocks);
            in_frequency.gather(rows(blocks, mine.len(), 2 * entries), spectrum, packing);
            solved
        };
        let series = rows_mut::<T>(cast_slice_mut(columns), levels, share);
        let inverse = plan.inverse_into(
            rows(cast_slice(spectrum), frequencies, share),
            series,
            &self.scratch,
        );
        in_time.scatter(columns, x, packing);
        solved.and(forward.and(inverse).map_err(Error::from))
    }
}
