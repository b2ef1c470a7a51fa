//! Classical reaction terms.

use crate::{Level, OneSidedLipschitz, Term};

/// A real pointwise term with an exact derivative and a known one-sided Lipschitz constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reaction {
    /// `u − u³`.
    AllenCahn,
    /// `−uᵖ`, for the given `p`.
    Power(u16),
    /// `−exp(u)`.
    Exponential,
    /// `u − u²`.
    Fisher,
}

impl Reaction {
    /// The sharp constant `M = inf −N′(u)`, and the range of `u` that it is taken over.
    pub fn one_sided_lipschitz(self) -> OneSidedLipschitz {
        let (constant, lowest) = match self {
            Self::AllenCahn => (-1.0, f64::NEG_INFINITY),
            Self::Fisher => (-1.0, 0.0),
            Self::Power(1) => (1.0, f64::NEG_INFINITY),
            Self::Power(p) if p > 0 && p % 2 == 0 => (0.0, 0.0),
            Self::Power(_) | Self::Exponential => (0.0, f64::NEG_INFINITY),
        };
        OneSidedLipschitz { constant, range: lowest..=f64::INFINITY }
    }
}

/// `outᵢ ← f(uᵢ)`, in a loop that is compiled for each `f`.
fn map(u: &[f64], out: &mut [f64], f: impl Fn(f64) -> f64) {
    out.iter_mut().zip(u).for_each(|(out, &u)| *out = f(u));
}

impl Term<f64> for Reaction {
    fn eval(&self, _: Level<'_, f64>, u: &[f64], out: &mut [f64]) {
        match *self {
            Self::AllenCahn => map(u, out, |u| u - u * u * u),
            Self::Power(p) => map(u, out, |u| -u.powi(p.into())),
            Self::Exponential => map(u, out, |u| -u.exp()),
            Self::Fisher => map(u, out, |u| u - u * u),
        }
    }

    fn jacobian_action(&self, _: Level<'_, f64>, u: &[f64], v: &[f64], out: &mut [f64]) {
        match *self {
            Self::AllenCahn => map(u, out, |u| 1.0 - 3.0 * u * u),
            Self::Power(0) => out.fill(0.0),
            Self::Power(p) => map(u, out, |u| -f64::from(p) * u.powi(i32::from(p) - 1)),
            Self::Exponential => map(u, out, |u| -u.exp()),
            Self::Fisher => map(u, out, |u| 1.0 - 2.0 * u),
        }
        out.iter_mut().zip(v).for_each(|(out, v)| *out *= v);
    }

    fn is_diagonal(&self) -> bool {
        true
    }
}
