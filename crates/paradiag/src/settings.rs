//! The choices that a [`Solver`](crate::Solver) offers. Each defaults to `Auto`.

use std::fmt;
use std::str::FromStr;

use expm::Pade;

use crate::Error;

/// How the all-at-once equations of a window are solved.
///
/// On a linear problem the nonlinear methods reduce to Richardson iteration, and Newton–Krylov to
/// GMRES. The linear methods refuse a nonlinear problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Richardson for a linear problem, or GMRES if α is large. For a nonlinear one, the lagged
    /// iteration in each window where it contracts well, and Newton–Krylov in the others.
    #[default]
    Auto,
    /// The waveform iteration u^k(0) = α·u^k(T) − α·u^{k−1}(T) + u_0. It stalls near ε/α.
    Waveform,
    /// Residual correction with the α-circulant preconditioner.
    Richardson,
    /// GMRES, preconditioned from the left.
    Gmres,
    /// BiCGStab, preconditioned from the left.
    BiCgStab,
    /// Inexact Newton with the exact Jacobian and α-circulant preconditioning.
    NewtonKrylov,
    /// Simplified Newton with the Jacobian averaged over the window. A term whose Jacobian is not
    /// diagonal is linearised at the average of the solution.
    AveragedJacobian,
    /// Simplified Newton with the Jacobian at the start of the window.
    InitialJacobian,
    /// The nonlinear term is taken from the last iterate.
    Lagged,
    /// One step after another, on the same discrete equations.
    Sequential,
}

const METHODS: [(Method, &str); 10] = [
    (Method::Auto, "auto"),
    (Method::Waveform, "waveform"),
    (Method::Richardson, "richardson"),
    (Method::Gmres, "gmres"),
    (Method::BiCgStab, "bicgstab"),
    (Method::NewtonKrylov, "newton-krylov"),
    (Method::AveragedJacobian, "averaged-jacobian"),
    (Method::InitialJacobian, "initial-jacobian"),
    (Method::Lagged, "lagged"),
    (Method::Sequential, "sequential"),
];

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(METHODS.iter().find(|(method, _)| method == self).map_or("", |(_, name)| name))
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        parse_name("method", name, METHODS.into_iter().map(|(method, _)| method))
    }
}

/// The corner entry α of the preconditioner.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Alpha {
    /// Balances the contraction, about α, against the round-off, about ε/α, for the method and
    /// for growing modes. The transform may be padded to a faster length.
    #[default]
    Auto,
    /// This value, with 0 < |α| ≤ 1, in the exact α-circulant matrix.
    Given(f64),
}

impl Alpha {
    /// The value that Garai and Chamakuri use, 0.0001953125.
    pub const PAPER: Self = Self::Given(0.000_195_312_5);
}

impl From<f64> for Alpha {
    fn from(alpha: f64) -> Self {
        Self::Given(alpha)
    }
}

/// How many steps are solved at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Window {
    /// As many as converge well and fit the memory budget. A window that fails is halved and tried
    /// again, and later ones lengthen.
    #[default]
    Auto,
    /// All steps.
    All,
    /// This many.
    Steps(usize),
}

/// The first iterate of each window, unless the problem brings its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guess {
    /// Zero for a linear problem. For a nonlinear one, the polynomial through as many of the last
    /// levels as it can be trusted with over the window.
    #[default]
    Auto,
    /// Zero.
    Zero,
}

/// How exp(Δt·L) is computed, which decides the back end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Exponential {
    /// The operator's own eigenbasis if it has one; else a dense method if it is small, and the
    /// sparse one if not.
    #[default]
    Auto,
    /// An eigenbasis, which is refused if it is ill-conditioned.
    Eigen,
    /// A dense matrix, by Padé scaling and squaring to full precision.
    Pade,
    /// One Padé approximant, without scaling. It is refused if it amplifies a decaying mode.
    Approximant(Pade),
    /// Sparse solves; the exponential is never formed.
    Sparse,
}

impl FromStr for Exponential {
    type Err = Error;

    /// `auto`, `eigen`, `pade`, `sparse`, or `pade-M-N` for the degrees of an approximant.
    fn from_str(name: &str) -> Result<Self, Error> {
        let degrees =
            |rest: &str| rest.split_once('-').and_then(|(m, n)| m.parse().ok().zip(n.parse().ok()));
        Ok(match (name, name.strip_prefix("pade-").and_then(degrees)) {
            ("auto", _) => Self::Auto,
            ("eigen", _) => Self::Eigen,
            ("pade", _) => Self::Pade,
            ("sparse", _) => Self::Sparse,
            (_, Some((m, n))) => Self::Approximant(Pade::new(m, n)?),
            _ => {
                let known = "auto, eigen, pade, pade-1-1, pade-2-1, pade-1-2, sparse";
                return Err(Error::invalid(
                    "exponential",
                    format!("`{name}` is not one of {known}"),
                ));
            }
        })
    }
}

/// Which levels are saved. The first and the last always are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Every {
    /// Evenly spaced ones, at most 200 after the first.
    #[default]
    Auto,
    /// Those whose step is a multiple of this.
    Steps(usize),
    /// No others.
    Last,
}

impl Every {
    /// The steps from one saved level to the next, in a solve of `steps` steps.
    pub fn stride(self, steps: usize) -> usize {
        match self {
            Self::Auto => steps.div_ceil(200),
            Self::Steps(stride) => stride.min(steps),
            Self::Last => steps,
        }
        .max(1)
    }
}

/// The one of `all` that is displayed as `name`.
pub(crate) fn parse_name<T: fmt::Display>(
    setting: &'static str,
    name: &str,
    all: impl Iterator<Item = T> + Clone,
) -> Result<T, Error> {
    all.clone().find(|value| value.to_string() == name).ok_or_else(|| {
        let known: Vec<_> = all.map(|value| value.to_string()).collect();
        Error::invalid(setting, format!("`{name}` is not one of {}", known.join(", ")))
    })
}
