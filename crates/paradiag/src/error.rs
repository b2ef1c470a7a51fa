//! Why a problem was refused, or a solve ended early.

use std::fmt;

use crate::Scheme;

/// Why a problem was refused, or a solve ended early.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range.
    #[error("invalid {name}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The setting.
        name: &'static str,
        /// What it must be, and what it is.
        reason: String,
    },
    /// The equation of a field, or its sides, cannot be solved as they stand.
    #[error("the {part} of `{field}`: {reason}")]
    #[non_exhaustive]
    Equation {
        /// The field's name.
        field: String,
        /// `"equation"`, `"boundary"` or `"initial_rate"`.
        part: &'static str,
        /// What is wrong, and what would do.
        reason: String,
    },
    /// Two sizes disagree.
    #[error("{what}: expected {expected}, found {found}")]
    #[non_exhaustive]
    Shape {
        /// The size at fault.
        what: String,
        /// What it should be.
        expected: usize,
        /// What it is.
        found: usize,
    },
    /// The data hold a NaN or an infinity. The text names them.
    #[error("{0} is not finite")]
    NonFinite(String),
    /// The steps do not reach past the scheme's starting values.
    #[error("{scheme} needs at least {} steps, but there are {steps}; take more steps or a lower order", scheme.order())]
    #[non_exhaustive]
    TooFewSteps {
        /// The scheme.
        scheme: Scheme,
        /// The steps asked for.
        steps: usize,
    },
    /// α·exp(TL) has the eigenvalue 1, for the length T of a window.
    #[error(
        "the preconditioner is singular: a mode comes back unchanged after one window and a \
         factor alpha; choose a smaller |alpha|, or \"auto\""
    )]
    Singular,
    /// A Padé approximant would make a decaying mode grow, by this factor in each step.
    #[error(
        "the Padé approximant is unstable here: it amplifies a decaying mode {0:.3} times in each \
         step; use the L-stable \"pade-1-2\", the exponential \"auto\", or a shorter step"
    )]
    Unstable(f64),
    /// The combination is not supported. The text gives the nearest that is.
    #[error("{0}")]
    Unsupported(String),
    /// The memory would not suffice.
    #[error("too large: {what} would need {} GB of memory, and the limit is {} GB", gigabytes(*bytes), gigabytes(*limit))]
    #[non_exhaustive]
    TooLarge {
        /// What would not fit.
        what: String,
        /// The bytes it needs.
        bytes: f64,
        /// The bytes there are.
        limit: f64,
    },
    /// The grid or its operator was refused.
    #[error(transparent)]
    Spatial(#[from] spatial::Error),
    /// A matrix, or a function of it, was refused.
    #[error(transparent)]
    Matrix(#[from] expm::Error),
    /// The solve could not go on. The levels up to `time` solve the scheme.
    #[error("the solve stopped at t = {}: {cause}{}. {advice}", rounded(*time), place.as_ref().map_or(String::new(), |place| format!(", {place}")))]
    #[non_exhaustive]
    Failed {
        /// The time reached.
        time: f64,
        /// The likely cause.
        cause: Cause,
        /// The field and the place where it showed most, if that is known.
        place: Option<String>,
        /// What to change.
        advice: &'static str,
    },
    /// The observer ended the solve. All levels up to `time` are right.
    #[error("the solve was cancelled at t = {}", rounded(*time))]
    #[non_exhaustive]
    Cancelled {
        /// The time reached.
        time: f64,
    },
    /// Another rank met an error.
    #[error("{message} (on rank {rank})")]
    #[non_exhaustive]
    OtherRank {
        /// That rank.
        rank: usize,
        /// Its error's message.
        message: String,
        /// Whether its error is a refusal.
        refusal: bool,
    },
}

impl Error {
    /// Whether the input was refused, as opposed to a solve that started and did not finish.
    pub fn is_refusal(&self) -> bool {
        match self {
            Self::Failed { .. } | Self::Cancelled { .. } => false,
            Self::OtherRank { refusal, .. } => *refusal,
            _ => true,
        }
    }

    pub(crate) fn invalid(name: &'static str, reason: impl Into<String>) -> Self {
        Self::Invalid { name, reason: reason.into() }
    }

    pub(crate) fn expect_size(what: &str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found {
            Ok(())
        } else {
            Err(Self::Shape { what: what.into(), expected, found })
        }
    }
}

impl From<alpha_circulant::Error> for Error {
    fn from(error: alpha_circulant::Error) -> Self {
        Self::invalid("alpha-circulant system", error.to_string())
    }
}

/// The likely cause of [`Error::Failed`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// The solution grows without bound. Its largest modulus had reached this value.
    BlowUp(f64),
    /// The source or the nonlinear term gave a NaN or an infinity.
    Domain,
    /// The iteration diverged or ran out, at this estimate of the relative error.
    NoConvergence(f64),
    /// Round-off stalled the iteration at this estimate of the relative error.
    RoundOff(f64),
    /// The nonlinear term grows too fast for one step to follow.
    StepTooLong,
    /// The nonlinear term is too stiff for the scheme, whose levels have begun to oscillate.
    Unstable,
    /// The accuracy has shortened the step to this length, which the time can hardly resolve.
    StepCollapse(f64),
    /// At the recent pace, the rest would take this many steps.
    TooManySteps(f64),
    /// Round-off has seeded an unstable state, and has grown to the size of the solution.
    AmplifiedRoundOff,
    /// The levels solve the scheme, but lie far outside the range of a second solve, whose steps adapt.
    Spurious,
    /// The back end could not apply a function of the operator, for this reason.
    Backend(String),
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BlowUp(size) => {
                write!(f, "the solution seems to blow up (it has grown to {size:.3e})")
            }
            Self::Domain => f.write_str(
                "the source or nonlinear term is not finite, so a function has left its domain",
            ),
            Self::NoConvergence(error) if error.is_finite() => {
                write!(f, "the iteration did not converge (relative error about {error:.1e})")
            }
            Self::NoConvergence(_) => f.write_str("the iteration did not converge"),
            Self::RoundOff(error) => {
                write!(
                    f,
                    "round-off stalls the iteration at a relative error of {error:.1e}, so it did not converge"
                )
            }
            Self::StepTooLong => f.write_str(
                "the nonlinear term grows too fast for one step, as it does near a blow-up",
            ),
            Self::Unstable => f.write_str("the scheme is unstable for a nonlinear term this stiff, and the last levels oscillate"),
            Self::StepCollapse(step) => write!(f, "the step has collapsed to {step:.1e}"),
            Self::TooManySteps(steps) => write!(f, "at this pace the rest would take {steps:.0e} steps"),
            Self::AmplifiedRoundOff => f.write_str("round-off has seeded the unstable state ahead of a front, and has grown from there"),
            Self::Spurious => f.write_str("the steps are unstable or have jumped to another root, since a solve with steps that adapt stays far from these values"),
            Self::Backend(reason) => f.write_str(reason),
        }
    }
}

/// Six significant digits, without trailing zeros.
pub(crate) fn rounded(time: f64) -> f64 {
    format!("{time:.5e}").parse().unwrap_or(time)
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

/// To three significant digits.
fn gigabytes(bytes: f64) -> String {
    let rounded = format!("{:.2e}", bytes / 1e9);
    rounded.parse().ok().filter(|size: &f64| *size < 1e6).map_or(rounded, |size| size.to_string())
}
