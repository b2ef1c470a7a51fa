//! The ways to compute the exponential.

use std::fmt;
use std::str::FromStr;

use expm::Pade;

use crate::Error;

/// How exp(Δt·L) is computed, which decides the back end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
pub enum Exponential {
    /// The operator's own eigenbasis if it has one; else whichever of the others should cost
    /// least, from the matrix and the number of steps.
    #[default]
    Auto,
    /// An eigenbasis, which is refused if it is ill-conditioned.
    Eigen,
    /// A dense matrix, by Padé scaling and squaring to full precision.
    Pade,
    /// One Padé approximant, without scaling. It is refused if it amplifies a decaying mode.
    Approximant(#[cfg_attr(feature = "serde", serde(with = "degrees"))] Pade),
    /// Sparse solves; the exponential is never formed.
    Sparse,
    /// One small Krylov space for the whole trajectory. The problem must be linear, with one operator.
    Krylov,
}

/// An approximant is stored as its two degrees.
#[cfg(feature = "serde")]
mod degrees {
    use expm::Pade;
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

    pub fn serialize<S: Serializer>(pade: &Pade, serializer: S) -> Result<S::Ok, S::Error> {
        pade.degrees().serialize(serializer)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Pade, D::Error> {
        let (numerator, denominator) = Deserialize::deserialize(deserializer)?;
        Pade::new(numerator, denominator).map_err(de::Error::custom)
    }
}

impl FromStr for Exponential {
    type Err = Error;

    /// `auto`, `eigen`, `pade`, `sparse`, `krylov`, or `pade-M-N` for the degrees of an approximant.
    fn from_str(name: &str) -> Result<Self, Error> {
        let degrees =
            |rest: &str| rest.split_once('-').and_then(|(m, n)| m.parse().ok().zip(n.parse().ok()));
        Ok(match (name, name.strip_prefix("pade-").and_then(degrees)) {
            ("auto", _) => Self::Auto,
            ("eigen", _) => Self::Eigen,
            ("pade", _) => Self::Pade,
            ("sparse", _) => Self::Sparse,
            ("krylov", _) => Self::Krylov,
            (_, Some((m, n))) => Self::Approximant(Pade::new(m, n)?),
            _ => {
                let known = "auto, eigen, pade, pade-1-1, pade-2-1, pade-1-2, sparse, krylov";
                return Err(Error::invalid(
                    "exponential",
                    format!("`{name}` is not one of {known}"),
                ));
            }
        })
    }
}

/// How functions of a field's operator are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
pub enum BackendKind {
    /// In a fast or a well-conditioned dense eigenbasis.
    Modal,
    /// As dense matrices.
    Dense,
    /// By sparse solves.
    Sparse,
    /// In a small space that holds the whole trajectory.
    Krylov,
}

/// The space in which the Krylov back end solved a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Projection {
    /// Its dimension.
    pub vectors: usize,
    /// An estimate of the error that it causes, relative to the largest value of each field.
    pub error: f64,
}

impl fmt::Display for BackendKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Modal => "modal",
            Self::Dense => "dense",
            Self::Sparse => "sparse",
            Self::Krylov => "krylov",
        })
    }
}
