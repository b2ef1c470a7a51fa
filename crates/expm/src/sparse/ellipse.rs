//! Faber series on an ellipse, in Z or in (I − γZ)⁻¹.
//!
//! The ellipse is W = c + r·(ζ + q/ζ) with |ζ| = 1. With Y = (W − c)/r, its Faber polynomials are
//! F₀ = 2, F₁ = Y and Fₖ₊₁ = Y·Fₖ − q·Fₖ₋₁: Chebyshev's for a segment (q = ±1), and powers for a
//! disc (q = 0). If the ellipse holds W's field of values, then ‖Fₖ‖ ≤ 2.

use std::cell::RefCell;
use std::f64::consts::PI;

use num_complex::Complex64;
use rustfft::FftPlanner;

/// Coefficients that stay level below this, relative to the function, are rounding errors.
const NOISE: f64 = 3e-14;

/// Short series are found in one transform.
const LEAST_SAMPLES: usize = 128;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The matrix W in which functions are expanded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variable {
    /// Z − i·height.
    Direct { height: f64 },
    /// (I − γ(Z − edge))⁻¹, which takes the stiffest modes to near 0, and z = edge to 1.
    Inverted { gamma: f64 },
}

/// An ellipse centred on W's real axis, whose right end is the image of Re z = `edge`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ellipse {
    pub variable: Variable,
    pub edge: f64,
    left: f64,
    half_width: f64,
    half_height: f64,
}

impl Ellipse {
    /// The ellipse that meets the axis where Re z is `low` and `edge`.
    pub(super) fn new(variable: Variable, low: f64, edge: f64, half_height: f64) -> Self {
        // A point would have no recurrence.
        let length = (edge - low).max(1e-6 * (1.0 + edge.abs()));
        let (left, half_width) = match variable {
            Variable::Direct { .. } => (edge - length, 0.5 * length),
            Variable::Inverted { gamma } => {
                let left = (1.0 / (1.0 + gamma * length)).max(1e-12);
                (left, 0.5 * (1.0 - left))
            }
        };
        Self { variable, edge, left, half_width, half_height }
    }

    /// Whether its preimage is symmetric about z's real axis.
    pub(super) fn is_symmetric(&self) -> bool {
        !matches!(self.variable, Variable::Direct { height } if height != 0.0)
    }

    /// (α, β, q) of the recurrence, with Y = α·W + β.
    pub(super) fn recurrence(&self) -> (f64, f64, f64) {
        let (a, b) = (self.half_width, self.half_height);
        let alpha = 2.0 / (a + b);
        (alpha, -alpha * (self.left + a), (a - b) / (a + b))
    }

    /// The eigenvalue of Z that belongs to the eigenvalue `w` of W.
    pub(super) fn preimage(&self, w: Complex64) -> Complex64 {
        match self.variable {
            Variable::Direct { height } => w + Complex64::new(0.0, height),
            Variable::Inverted { gamma } => self.edge + (1.0 - w.finv()) / gamma,
        }
    }

    /// z at ζ = exp(2πi·`turns`), with no cancellation near either end.
    fn boundary(&self, turns: f64) -> Complex64 {
        let (sin, cos) = (PI * turns).sin_cos();
        let up = 2.0 * self.half_height * sin * cos;
        let from_right = Complex64::new(-2.0 * self.half_width * sin * sin, up);
        match self.variable {
            Variable::Direct { height } => from_right + Complex64::new(self.edge, height),
            Variable::Inverted { gamma } => {
                let w = Complex64::new(self.left + 2.0 * self.half_width * cos * cos, up);
                self.edge + from_right / (gamma * w)
            }
        }
    }

    /// The cₖ of f(z) ≈ c₀ + Σ cₖ·Fₖ, to `tolerance` times the largest value of f.
    ///
    /// There are none if f overflows, has a pole inside, or needs more than about `max_degree`.
    pub(super) fn series(
        &self,
        f: &dyn Fn(Complex64) -> Complex64,
        tolerance: f64,
        max_degree: usize,
    ) -> Option<Vec<Complex64>> {
        let q = self.recurrence().2;
        let mut samples = LEAST_SAMPLES;
        while samples <= 4 * max_degree {
            let turns = |j: usize| j as f64 / samples as f64 - f64::from(2 * j > samples);
            let mut c: Vec<_> = (0..samples).map(|j| f(self.boundary(turns(j)))).collect();
            if !c.iter().all(|value| value.is_finite()) {
                return None;
            }
            let (size, at_edge) = (largest(&c), c[0]);
            if size < f64::MIN_POSITIVE / f64::EPSILON {
                return Some(vec![Complex64::ZERO]);
            }
            c.iter_mut().for_each(|value| *value = *value / size / samples as f64);
            PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(samples)).process(&mut c);

            let eighth = samples / 8;
            let (before, tail) =
                (largest(&c[2 * eighth..3 * eighth]), largest(&c[3 * eighth..4 * eighth]));
            let is_noise = tail <= NOISE && before <= 4.0 * tail;
            if !is_noise && tail * eighth as f64 > tolerance {
                samples *= 2;
                continue;
            }
            // Fₖ = ζᵏ + (q/ζ)ᵏ, so any other negative frequency comes from a pole inside.
            let mismatch = |k: usize| (c[samples - k] - c[k] * q.powi(k as i32)).norm();
            if (1..samples / 2).any(|k| mismatch(k) > 10.0 * tolerance.max(NOISE)) {
                return None;
            }
            c.truncate(samples / 2);
            shorten(&mut c, tolerance, if is_noise { 2.0 * tail } else { 0.0 });

            // The slowest modes add up their errors over many steps, so be exact for them.
            let rest = (1..c.len()).rev().map(|k| c[k] * (1.0 + q.powi(k as i32)));
            c[0] = at_edge / size - rest.sum::<Complex64>();
            return Some(c.into_iter().map(|c| c * size).collect());
        }
        None
    }
}

fn largest(values: &[Complex64]) -> f64 {
    values.iter().map(|value| value.re.abs().max(value.im.abs())).fold(0.0, f64::max)
}

/// Drops the last terms while, beyond their `noise`, they add up to less than `tolerance`.
fn shorten(series: &mut Vec<Complex64>, tolerance: f64, noise: f64) {
    let mut dropped = 0.0;
    while let [_, .., last] = series[..] {
        dropped += 2.0 * (last.norm() - noise).max(0.0);
        if dropped > tolerance {
            break;
        }
        series.pop();
    }
}
