//! Many scalar systems at once, one for each column, solved a cache-sized tile at a time.

mod divide;
mod passes;

use ndarray::{ArrayView2, ArrayViewMut2, s};
use num_complex::Complex64;

use crate::error::expect;
use crate::lanes::{
    LINE, Lane, for_each_tile, gather, lane_stride, lanes_per_tile, require_contiguous_rows,
    scatter,
};
use crate::{Error, Plan, Scratch};

/// The most coefficients that a polynomial may have.
const TERMS: usize = 7;

/// Zeros before each lane, which stand for the levels before the first.
const LEAD: usize = 2 * LINE;

/// The factor a of each column's system.
#[derive(Clone, Copy, Debug)]
pub enum Factors<'a> {
    /// One for each real column.
    Real(&'a [f64]),
    /// One for each complex column, which is stored as two adjacent real columns.
    Complex(&'a [Complex64]),
}

/// What a series of sweeps starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Zero: the array is not read.
    Zero,
    /// The array's contents.
    Given,
}

/// Euclidean norms, over all columns, from `N` sweeps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepNorms<const N: usize> {
    /// The norm of each sweep's correction.
    pub corrections: [f64; N],
    /// The norm of the last iterate.
    pub solution: f64,
}

/// The systems p(a·C)·x = b, with one real polynomial p and a factor a for each column.
///
/// Two real columns share one complex FFT, so each carries round-off relative to the larger.
/// The calls do not scan their data: a singular system or a non-finite input gives non-finite
/// output, which shows in the norms of [`sweep`](Self::sweep).
#[derive(Clone, Copy, Debug)]
pub struct Columns<'a> {
    plan: &'a Plan,
    polynomial: &'a [f64],
    factors: Factors<'a>,
}

/// The coefficients p_j·a^j of one lane: one complex system, or a real one in each part.
struct Band {
    coefficients: [Complex64; TERMS],
    terms: usize,
    complex: bool,
}

impl<'a> Columns<'a> {
    /// The systems with p(z) = Σ_j `polynomial[j]`·z^j.
    ///
    /// # Errors
    /// Unless the degree is from 1 to 6.
    pub fn new(plan: &'a Plan, polynomial: &'a [f64], factors: Factors<'a>) -> Result<Self, Error> {
        if !(2..=TERMS).contains(&polynomial.len()) {
            return Err(Error::Degree(polynomial.len()));
        }
        Ok(Self { plan, polynomial, factors })
    }

    /// Writes p(a·C)⁻¹·b to `x`, column by column. With no `b`, solves in place.
    ///
    /// # Errors
    /// If the shapes disagree, or the rows are not contiguous.
    pub fn solve(
        &self,
        b: Option<ArrayView2<f64>>,
        x: ArrayViewMut2<f64>,
        scratch: &Scratch,
    ) -> Result<(), Error> {
        self.check(&x.view())?;
        b.map_or(Ok(()), |b| self.check(&b))?;
        let plan = self.plan;
        let (lanes, stride) = (lanes_per_tile(plan), lane_stride(plan.period()));
        let work = |first: usize, tile: ArrayViewMut2<f64>| {
            scratch.lend([lanes * stride, plan.fft_scratch_len()], |[buffer, fft]| {
                match &b {
                    Some(b) => gather(b.slice(s![.., first..first + tile.ncols()]), buffer, stride),
                    None => gather(tile.view(), buffer, stride),
                }
                for (p, lane) in
                    buffer.chunks_mut(stride).take(tile.ncols().div_ceil(2)).enumerate()
                {
                    passes::weigh(&plan.weights, lane);
                    self.solve_weighted(&self.band(first / 2 + p), lane, fft);
                    passes::weigh(&plan.inverse_weights, lane);
                }
                scatter(buffer, stride, tile);
            });
        };
        for_each_tile((0, x), 2 * lanes, &work, |(), ()| ());
        Ok(())
    }

    /// Takes `N` Richardson sweeps x ← x + p(a·C)⁻¹·(b − p(a·C₀)·x) towards the solution of the
    /// lower triangular Toeplitz system, where C₀ is the shift with α = 0.
    ///
    /// A column takes all its sweeps while it is in cache. `b` may stop short: its missing rows
    /// are zero. Squares are summed in units of `magnitude`, a rough size of the entries of x, so
    /// that they neither overflow nor underflow.
    ///
    /// # Errors
    /// If the shapes disagree, or the rows are not contiguous.
    pub fn sweep<const N: usize>(
        &self,
        b: ArrayView2<f64>,
        x: ArrayViewMut2<f64>,
        start: Start,
        magnitude: f64,
        scratch: &Scratch,
    ) -> Result<SweepNorms<N>, Error> {
        let plan = self.plan;
        self.check(&x.view())?;
        require_contiguous_rows(&b)?;
        expect("columns of the right-hand side", x.ncols(), b.ncols())?;
        expect("rows of the right-hand side", b.nrows().min(plan.levels()), b.nrows())?;

        let unit = magnitude.abs().clamp(1e-300, 1e300);
        let (rows, b_rows) = (plan.weights.len(), b.nrows().next_multiple_of(LINE));
        let (lanes, stride, b_stride) =
            (lanes_per_tile(plan), lane_stride(LEAD + rows), lane_stride(b_rows));
        let lengths = [lanes * stride, lanes * b_stride, plan.period(), plan.fft_scratch_len()];
        let work = |first: usize, tile: ArrayViewMut2<f64>| {
            scratch.lend(lengths, |[xs, bs, lane, fft]| {
                gather(b.slice(s![.., first..first + tile.ncols()]), bs, b_stride);
                if start == Start::Given {
                    gather(tile.view(), &mut xs[LEAD..], stride);
                }
                let mut squares = SweepNorms { corrections: [0.0; N], solution: 0.0 };
                let pairs = xs
                    .chunks_mut(stride)
                    .zip(bs.chunks_mut(b_stride))
                    .take(tile.ncols().div_ceil(2));
                for (p, (x, rhs)) in pairs.enumerate() {
                    let (x, rhs) = (&mut x[..LEAD + rows], &mut rhs[..b_rows]);
                    x[..LEAD].fill(Complex64::ZERO);
                    x[LEAD + if start == Start::Given { plan.levels() } else { 0 }..]
                        .fill(Complex64::ZERO);
                    rhs[b.nrows()..].fill(Complex64::ZERO);
                    let band = self.band(first / 2 + p);
                    let mut solution = 0.0;
                    for correction in &mut squares.corrections {
                        passes::weighted_residual(&band, &plan.weights, rhs, x, lane);
                        self.solve_weighted(&band, lane, fft);
                        let sums = passes::update(
                            &plan.inverse_weights,
                            lane,
                            &mut x[LEAD..],
                            unit.recip(),
                        );
                        *correction += sums.0;
                        solution = sums.1;
                    }
                    squares.solution += solution;
                }
                scatter(&xs[LEAD..], stride, tile);
                squares
            })
        };
        let squares = for_each_tile((0, x), 2 * lanes, &work, |a, b| SweepNorms {
            corrections: std::array::from_fn(|k| a.corrections[k] + b.corrections[k]),
            solution: a.solution + b.solution,
        });
        let norm = |square: f64| unit * square.sqrt();
        Ok(SweepNorms {
            corrections: squares.corrections.map(norm),
            solution: norm(squares.solution),
        })
    }

    fn solve_weighted(&self, band: &Band, lane: &mut Lane, fft: &mut Lane) {
        self.plan.forward_weighted(lane, fft);
        divide::by_eigenvalues(self.plan, band, lane);
        self.plan.inverse_weighted(lane, fft);
    }

    fn band(&self, lane: usize) -> Band {
        let mut coefficients = [Complex64::ZERO; TERMS];
        let complex = matches!(self.factors, Factors::Complex(_));
        let mut power = Complex64::new(1.0, if complex { 0.0 } else { 1.0 });
        for (coefficient, p) in coefficients.iter_mut().zip(self.polynomial) {
            *coefficient = p * power;
            power = match self.factors {
                Factors::Complex(a) => power * a[lane],
                Factors::Real(a) => Complex64::new(
                    power.re * a[2 * lane],
                    power.im * a[(2 * lane + 1).min(a.len() - 1)],
                ),
            };
        }
        Band { coefficients, terms: self.polynomial.len(), complex }
    }

    fn check(&self, x: &ArrayView2<f64>) -> Result<(), Error> {
        let columns = match self.factors {
            Factors::Real(a) => a.len(),
            Factors::Complex(a) => 2 * a.len(),
        };
        expect("rows", self.plan.levels(), x.nrows())?;
        expect("real columns", columns, x.ncols())?;
        require_contiguous_rows(x)
    }
}
