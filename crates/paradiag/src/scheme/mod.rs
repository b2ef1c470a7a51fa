//! The schemes, as data: ρ(λ, Z)·u = Δt·σ(λ, Z)·N, where λ shifts back in time and Z = Δt·L.

mod band;
mod clock;
mod coefficients;
mod frozen;
mod gauge;
mod history;
mod model;
pub(crate) mod noise;
mod polynomial;
mod semidiscrete;
mod terms;
mod track;

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::error::parse_name;
use crate::operator::{Function, MAX_DEGREE};
pub(crate) use band::{Band, Edge, Timed, Watched};
pub(crate) use clock::Clock;
pub(crate) use coefficients::{Operands, SchemeCoefficients};
pub(crate) use frozen::Frozen;
pub(crate) use gauge::{DEEPEST, Gauge, HEADROOM};
pub(crate) use history::{History, Recent};
pub(crate) use model::{Model, Models, request};
pub(crate) use polynomial::{MAX_NODES, evenly_spaced, extrapolate};
pub(crate) use semidiscrete::{FieldInfo, Semidiscrete};
pub(crate) use terms::{Entries, GridCheck, GridSample, ModalTerm, ProjectedSource, Terms};
use track::Track;

/// The highest order of the exponential families.
pub(crate) const MAX_ORDER: usize = MAX_DEGREE;

/// With L = 0, BDF6 is stable only within 18° of the negative axis.
pub(crate) const MAX_IMPLICIT_ORDER: usize = 5;

/// An implicit multistep scheme. The exponential ones use A = exp(Δt·L), and are exact without a
/// source or a nonlinear term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
pub enum Scheme {
    /// The integrating-factor scheme u_n = Σ a_j A^j u_{n−j} + βΔt·N_n of this order, 1 to 6.
    /// It falls to first order where N does not vanish at a Dirichlet boundary.
    Bdf(usize),
    /// The exponential Adams scheme u_n = A·u_{n−1} + Δt Σ w_j(Z)·N_{n−j} of this order, 1 to 6.
    Etd(usize),
    /// The classical BDF scheme of this order, 1 to 5: [`Bdf`](Self::Bdf) with L counted as part of
    /// N. It is stable however stiff N is, and solves with the sparse Jacobian.
    ImplicitBdf(usize),
}

impl Default for Scheme {
    fn default() -> Self {
        Self::Etd(4)
    }
}

/// The denominator d, then d·β, then d·a_1, d·a_2, …
const BDF: [&[f64]; MAX_ORDER] = [
    &[1.0, 1.0, 1.0],
    &[3.0, 2.0, 4.0, -1.0],
    &[11.0, 6.0, 18.0, -9.0, 2.0],
    &[25.0, 12.0, 48.0, -36.0, 16.0, -3.0],
    &[137.0, 60.0, 300.0, -300.0, 200.0, -75.0, 12.0],
    &[147.0, 60.0, 360.0, -450.0, 400.0, -225.0, 72.0, -10.0],
];

impl Scheme {
    /// The order of accuracy.
    pub fn order(self) -> usize {
        match self {
            Self::Bdf(order) | Self::Etd(order) | Self::ImplicitBdf(order) => order,
        }
    }

    pub(crate) fn is_implicit(self) -> bool {
        matches!(self, Self::ImplicitBdf(_))
    }

    pub(crate) fn validate(self) -> Result<(), Error> {
        let highest = if self.is_implicit() { MAX_IMPLICIT_ORDER } else { MAX_ORDER };
        if (1..=highest).contains(&self.order()) {
            return Ok(());
        }
        Err(Error::invalid(
            "scheme",
            format!("the order must be from 1 to {highest}, but is {}", self.order()),
        ))
    }

    /// The scheme that runs: unforced, every ETD scheme is BDF1.
    pub(crate) fn effective(self, forced: bool) -> Self {
        if !forced && matches!(self, Self::Etd(_)) { Self::Bdf(1) } else { self }
    }

    /// The coefficients of ρ as a polynomial in λA.
    pub(crate) fn rho(self) -> Vec<f64> {
        let row = match self {
            Self::Bdf(order) | Self::ImplicitBdf(order) => BDF[order - 1],
            Self::Etd(_) => BDF[0],
        };
        std::iter::once(1.0).chain(row[2..].iter().map(|a| -a / row[0])).collect()
    }

    /// The weight of Δt·N_n where L = 0.
    pub(crate) fn implicit_weight(self) -> f64 {
        const ADAMS_MOULTON: [f64; MAX_ORDER] =
            [1.0, 1.0 / 2.0, 5.0 / 12.0, 3.0 / 8.0, 251.0 / 720.0, 95.0 / 288.0];
        match self {
            Self::Bdf(order) | Self::ImplicitBdf(order) => BDF[order - 1][1] / BDF[order - 1][0],
            Self::Etd(order) => ADAMS_MOULTON[order - 1],
        }
    }

    /// The local error of the ETD scheme of `order`, as a multiple of Δt·w₀·∇^`order` N, where w₀
    /// is this scheme's weight of N_n. The constants are those of Adams and Moulton, for L = 0.
    pub(crate) fn error_constant(self, order: usize) -> f64 {
        const ADAMS_MOULTON: [f64; MAX_ORDER] =
            [1.0 / 2.0, 1.0 / 12.0, 1.0 / 24.0, 19.0 / 720.0, 3.0 / 160.0, 863.0 / 60480.0];
        ADAMS_MOULTON[order - 1] / self.implicit_weight()
    }

    /// The weights of N_n, N_{n−1}, …, each with its factor Δt.
    pub(crate) fn sigma(self, step: f64) -> Vec<Function> {
        match self {
            Self::Bdf(order) | Self::ImplicitBdf(order) => {
                vec![Function::power(0, step * BDF[order - 1][1] / BDF[order - 1][0])]
            }
            Self::Etd(order) => {
                (0..order).map(|lag| Function::phis(&quadrature(order, 0, lag), step)).collect()
            }
        }
    }
}

/// The weight, in ∫₀¹ e^{(1−θ)Z} p(θ) dθ, of one value of the interpolant p, as multiples of φ_1, φ_2, …
///
/// The `order` nodes are θ_j = 1 + `ahead` − j, and the value is that at node `lag`. Each power θ^k
/// of its Lagrange polynomial integrates to k!·φ_{k+1}(Z).
pub(crate) fn quadrature(order: usize, ahead: usize, lag: usize) -> [f64; MAX_ORDER] {
    let node = |j: usize| (1 + ahead) as f64 - j as f64;
    let (mut coefficients, mut denominator) = ([0.0; MAX_ORDER], 1.0);
    coefficients[0] = 1.0;
    for j in (0..order).filter(|&j| j != lag) {
        for k in (0..order).rev() {
            coefficients[k] =
                if k > 0 { coefficients[k - 1] } else { 0.0 } - node(j) * coefficients[k];
        }
        denominator *= node(lag) - node(j);
    }
    std::array::from_fn(|k| coefficients[k] * (1..=k).product::<usize>() as f64 / denominator)
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let family = match self {
            Self::Bdf(_) => "bdf",
            Self::Etd(_) => "etd",
            Self::ImplicitBdf(_) => "implicit-bdf",
        };
        f.pad(&format!("{family}{}", self.order()))
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let all = (1..=MAX_ORDER).map(Self::Etd).chain((1..=MAX_ORDER).map(Self::Bdf));
        parse_name("scheme", name, all.chain((1..=MAX_IMPLICIT_ORDER).map(Self::ImplicitBdf)))
    }
}
