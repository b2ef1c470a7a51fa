//! Many steps at once, by the paper's iteration with the averaged Jacobian J̄:
//!
//! U ← U + (δ(C_α)/Δt ⊗ M − I ⊗ (K + M·J̄))⁻¹·r(U), where δ(z) = Σ_{j=1…s} (1 − z)^j / j.
//!
//! The transform in time leaves one shifted solve for each frequency, with σ_k = δ(λ_k)/Δt.

use alpha_circulant::Plan;
use nonlinear::sparse::{Factors, Linearisation};
use num_complex::Complex64;
use rayon::prelude::*;

use super::differences::newton_weights;
use super::system::Instant;
use super::{Bdf, Setback, Tolerance};
use crate::Error;
use crate::parallel::{Ranks, Spectra};
use crate::scheme::MAX_IMPLICIT_ORDER;

/// J̄ is averaged afresh when an iteration gains less than this, at most so many times.
const SLOWEST_RATE: f64 = 0.4;
const MOST_AVERAGES: usize = 3;

/// How to solve a window.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request<'a> {
    /// The time of each level.
    pub times: &'a [f64],
    pub alpha: f64,
    /// The error that the iteration may leave.
    pub tolerance: Tolerance<'a>,
    pub max_iterations: usize,
}

/// The α-circulant matrix, with factors for this rank's frequencies.
#[derive(Default)]
pub(super) struct Frequencies {
    /// The transform, and the step and the order that the factors are for, if they serve.
    ready: Option<(Plan, f64, usize)>,
    factors: Vec<Factors<Complex64>>,
    spectra: Spectra,
}

impl Frequencies {
    pub fn distrust(&mut self) {
        self.ready = None;
    }
}

/// The weights of u_n, u_{n−1}, … in Δt·u′_n: the coefficients of δ.
fn slope_weights(order: usize) -> [f64; MAX_IMPLICIT_ORDER + 1] {
    let mut weights = [0.0; MAX_IMPLICIT_ORDER + 1];
    for j in 1..=order {
        let mut binomial = 1.0;
        for (k, weight) in weights.iter_mut().enumerate().take(j + 1) {
            *weight += binomial / j as f64;
            binomial *= -((j - k) as f64) / (k + 1) as f64;
        }
    }
    weights
}

impl Bdf<'_> {
    /// Solves the next levels together, and gives all of them to every rank. Collective.
    /// `watch` sees each iterate's slab with its relative error, and says whether to go on.
    pub fn solve_window(
        &mut self,
        ranks: Ranks,
        request: Request,
        watch: &mut dyn FnMut(f64, &[f64]) -> bool,
    ) -> Result<Vec<f64>, Setback> {
        let (levels, width) = (request.times.len(), self.system.width());
        let mut instants = vec![Instant::default(); ranks.slab(levels).len()];
        let times = &request.times[ranks.slab(levels)];
        instants
            .par_iter_mut()
            .zip(times)
            .for_each(|(instant, &t)| self.system.move_to(t, instant));
        let (mut u, past) = (self.extrapolate(ranks, request), self.past_levels());
        let mut change = vec![0.0; u.len()];

        let key = (levels, request.alpha, self.history.step, self.history.order);
        let frequencies = &mut self.frequencies;
        frequencies.ready.take_if(|(plan, step, order)| {
            (plan.levels(), plan.alpha(), *step, *order) != key || self.wary_for > 0
        });
        let (mut averages, mut previous) = (0, f64::INFINITY);
        let mut sizes = request.tolerance.sizes.to_vec();
        for _ in 0..request.max_iterations {
            self.residuals(ranks, levels, &instants, [&past, &u], &mut change);
            if ranks.max(self.relative(&change, &vec![1.0; sizes.len()])).is_infinite() {
                self.frequencies.distrust();
                return Err(Setback::Domain(self.worst(&change, &sizes)));
            }
            if self.frequencies.ready.is_none() {
                self.average(ranks, request, &u, &sizes)?;
                (averages, previous) = (averages + 1, f64::INFINITY);
            }
            let solved = self.solve_circulant(ranks, &mut change);
            u.iter_mut().zip(&change).for_each(|(u, change)| *u += change);

            sizes =
                self.sizes(request.tolerance, &u).into_iter().map(|size| ranks.max(size)).collect();
            let held_against = if request.tolerance.excuses_newborn {
                self.iteration_sizes(request.tolerance, &u)
            } else {
                sizes.clone()
            };
            let size = ranks.max(if solved {
                self.relative(&change, &held_against)
            } else {
                f64::INFINITY
            });
            let rate = size / std::mem::replace(&mut previous, size);
            // The wrap alone leaves about α of a correction, and a first rate is often too kind.
            let remaining = size * (2.0 * rate).max(request.alpha.abs()) / (1.0 - rate);
            let at_round_off = size <= 8.0 * f64::EPSILON * levels as f64;
            let error = if rate > 0.0 && rate < 1.0 { remaining } else { size };
            if !watch(error, &u) {
                return Err(Setback::Cancelled);
            } else if at_round_off
                || error <= request.tolerance.iteration
                    && (rate < 1.0 && rate > 0.0 || averages > 0)
            {
                let mut all = Vec::new();
                ranks.fetch(&u, (levels, width), |_| 0..levels, &mut all);
                return Ok(all);
            }
            if !size.is_finite() || rate > SLOWEST_RATE {
                self.frequencies.distrust();
                if !size.is_finite() || averages == MOST_AVERAGES || averages > 0 && rate >= 1.0 {
                    break;
                }
            }
        }
        self.frequencies.distrust();
        Err(Setback::NoConvergence(self.worst(&change, &sizes)))
    }

    /// The same levels by one step after another, to compare with. Nothing is moved on.
    pub fn step_through(&mut self, request: Request) -> Option<Vec<f64>> {
        let (history, work, mut levels) = (self.history.clone(), self.work, Vec::new());
        let iteration = (0.01 * request.tolerance.iteration).max(1e-14);
        let tolerance = Tolerance { iteration, may_shorten: false, ..request.tolerance };
        let stepped = request.times.iter().try_for_each(|&t| {
            self.step(t, tolerance).ok()?;
            self.accept();
            levels.extend(self.newest());
            Some(())
        });
        (self.history, self.work) = (history, work);
        stepped.map(|()| levels)
    }

    /// The most levels whose vectors and factors fit in these `bytes`.
    pub fn longest_window(&self, bytes: f64) -> usize {
        let factors = self.linearisation.as_ref().map_or(0, Linearisation::factor_size);
        ((bytes / (8 * (factors + 10 * self.system.width())) as f64) as usize).max(1)
    }

    /// This rank's levels of the history's polynomial, cut where its terms stop shrinking.
    fn extrapolate(&self, ranks: Ranks, Request { times, tolerance, .. }: Request) -> Vec<f64> {
        let (levels, width) = (times.len(), self.system.width());
        let weights = newton_weights(levels as f64);
        let term = |j: usize| weights[j] * self.relative(&self.history.rows[j], tolerance.sizes);
        let first_dropped =
            (1..=self.history.order + 1).min_by(|&i, &j| term(i).total_cmp(&term(j)));
        let degree = first_dropped.filter(|_| term(1) <= 1.0).map_or(0, |j| j - 1);
        let mut u = vec![0.0; ranks.slab(levels).len() * width];
        for (k, level) in ranks.slab(levels).zip(u.chunks_exact_mut(width)) {
            self.history.sample((k + 1) as f64, degree, level);
        }
        u
    }

    /// The levels that the first step reads, oldest first.
    fn past_levels(&self) -> Vec<f64> {
        let (order, width) = (self.history.order, self.system.width());
        let mut past = vec![0.0; order * width];
        for (back, level) in past.rchunks_exact_mut(width).enumerate() {
            self.history.sample(-(back as f64), order, level);
        }
        past
    }

    /// `out` ← r(U) at this rank's levels.
    fn residuals(
        &mut self,
        ranks: Ranks,
        levels: usize,
        instants: &[Instant],
        [past, u]: [&[f64]; 2],
        out: &mut [f64],
    ) {
        let (order, step, width) = (self.history.order, self.history.step, self.system.width());
        let before = |rank: usize| {
            let first = ranks.partition(levels).part(rank).start;
            first.saturating_sub(order)..first
        };
        let mut halo = Vec::new();
        ranks.fetch(u, (levels, width), before, &mut halo);
        let known =
            past.chunks_exact(width).skip(halo.len() / width).chain(halo.chunks_exact(width));
        let all: Vec<&[f64]> = known.chain(u.chunks_exact(width)).collect();

        let (weights, system) = (slope_weights(order), &self.system);
        let residual = |slope: &mut Vec<f64>, (k, (out, at)): (usize, (&mut [f64], &Instant))| {
            let own = all[order + k];
            // In differences, so that a steady level has the slope 0 exactly.
            slope.fill(0.0);
            for (lag, weight) in weights.iter().enumerate().take(order + 1).skip(1) {
                let (gaps, weight) = (all[order + k - lag].iter().zip(own), weight / step);
                slope
                    .iter_mut()
                    .zip(gaps)
                    .for_each(|(slope, (old, new))| *slope += weight * (old - new));
            }
            system.residual(at, own, slope, out);
        };
        let tasks = out.par_chunks_exact_mut(width).zip(instants).enumerate();
        tasks.with_min_len(grain(width)).for_each_init(|| vec![0.0; width], residual);
        self.work.evaluations += levels;
    }

    /// Linearises at the mean of the levels, and factorises this rank's frequencies.
    fn average(
        &mut self,
        ranks: Ranks,
        request: Request,
        u: &[f64],
        sizes: &[f64],
    ) -> Result<(), Setback> {
        let (levels, width) = (request.times.len(), self.system.width());
        let mut mean = vec![0.0; width];
        for level in u.chunks_exact(width) {
            mean.iter_mut().zip(level).for_each(|(mean, u)| *mean += u / levels as f64);
        }
        ranks.sum(&mut mean);
        self.system.move_to(request.times[levels / 2], &mut self.instant);
        let linearised =
            self.system.linearise(&mut self.linearisation, &self.instant, &mean, sizes);
        self.newton.distrust();
        self.work.jacobians += 1;
        let plan = linearised.and_then(|()| Ok(Plan::new(levels, request.alpha)?));
        let plan = ranks.agree::<Plan>(plan).map_err(Setback::Fault)?;
        if ranks.any(!self.stuck(&mean, sizes).is_empty()) {
            return Err(Setback::NoConvergence(0));
        }

        let (order, step) = (self.history.order, self.history.step);
        let delta = |z: Complex64| {
            (1..=order).map(|j| (1.0 - z).powu(j as u32) / j as f64).sum::<Complex64>()
        };
        let mine = ranks.slab(plan.frequencies::<f64>());
        let shifts: Vec<_> = plan.shift_eigenvalues().map(|z| delta(z) / step).collect();
        let (factors, linearisation) = (&mut self.frequencies.factors, self.linearisation.as_ref());
        factors.resize_with(mine.len(), Factors::default);
        // A singular block leaves its factors empty, and its solve then fails.
        let factorise = |(factors, &shift)| {
            linearisation.and_then(|system| system.factorise(shift, factors).ok());
        };
        factors.par_iter_mut().zip(&shifts[mine]).with_min_len(grain(width)).for_each(factorise);
        self.work.factorisations += plan.frequencies::<f64>();
        self.frequencies.ready = Some((plan, step, order));
        Ok(())
    }

    /// `x` ← the inverse of the α-circulant matrix times `x`. Returns whether this rank succeeded.
    fn solve_circulant(&mut self, ranks: Ranks, x: &mut [f64]) -> bool {
        let Frequencies { ready, factors, spectra } = &mut self.frequencies;
        let (Some((plan, ..)), Some(system)) = (ready, &self.linearisation) else { return false };
        let (term, width) = (&self.system.term, self.system.width());
        // The scaling in time amplifies the error of a block by 1/α.
        let accuracy = (0.02 * plan.alpha().abs()).max(1e-10);
        let solve = |(block, factors): (&mut [_], &mut Factors<_>)| {
            system.solve(term, factors, block, accuracy)
        };
        let solve_blocks = |blocks: &mut [Complex64]| {
            let blocks = blocks.par_chunks_exact_mut(width).zip(factors).with_min_len(grain(width));
            blocks.try_for_each(solve).or(Err(Error::Singular))
        };
        spectra.solve::<f64>((plan, ranks), 0..width, (None, x), solve_blocks).is_ok()
    }
}

/// The levels or frequencies that are worth a task.
fn grain(width: usize) -> usize {
    (2048 / width).max(1)
}
