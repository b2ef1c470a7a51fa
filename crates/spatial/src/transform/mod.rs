//! Real transforms along one axis of an array.

mod fft;
mod matrix;
mod panel;
mod product;
mod waves;

use fft::FftTransform;
pub(crate) use matrix::MatrixTransform;
pub(crate) use panel::{LineKernel, Panel};
pub(crate) use waves::{Family, Waves, symbol};

use crate::scratch::LineScratch;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    /// From nodes to modes.
    Forward,
    /// From modes to nodes.
    Inverse,
}

/// How a transform to waves is computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Algorithm {
    Matrix,
    /// Two products of half the size, for the even and the odd part of a line.
    FoldedMatrix,
    Fft,
}

impl Algorithm {
    /// The fastest for these waves, on a processor with this many `f64` lanes.
    pub fn choose(waves: &Waves, lanes: usize) -> Self {
        let size = waves.len();
        let folds = matches!(waves.family, Family::Sine | Family::Cosine) && size > 2 * lanes;
        // Costs are in cycles for each value.
        let multiplications = if folds { size / 2 } else { size };
        let product = multiplications as f64 / (1.6 * lanes as f64);
        let length = waves.fft_length();
        let stretch = length as f64 / size as f64;
        let fft = 1.5 + 0.25 * stretch * (length as f64).log2() * awkwardness(length);
        match (product < fft, folds) {
            (true, true) => Self::FoldedMatrix,
            (true, false) => Self::Matrix,
            (false, _) => Self::Fft,
        }
    }
}

/// How much slower an FFT of this length is than one of a power of two.
fn awkwardness(length: usize) -> f64 {
    let without = |mut rest: usize, prime: &usize| {
        while rest.is_multiple_of(*prime) {
            rest /= prime;
        }
        rest
    };
    match ([2, 3].iter().fold(length, without), [2, 3, 5, 7, 11].iter().fold(length, without)) {
        (1, _) => 1.0,
        (_, 1) => 1.3,
        _ => 4.0,
    }
}

/// A change of basis on the middle index of an array of shape (any, size, inner).
pub(crate) enum Transform {
    Matrix(MatrixTransform),
    Fft(FftTransform),
}

impl Transform {
    /// The transform to waves, and the wave that it puts at each position.
    pub fn to_waves(waves: &Waves, algorithm: Algorithm, inner: usize) -> (Self, Vec<usize>) {
        let size = waves.len();
        let forward = |wave, at| waves.value(wave, at) * waves.weight(at);
        let inverse = |at, wave| waves.value(wave, at);
        match algorithm {
            Algorithm::Fft => (Self::Fft(FftTransform::new(waves, inner)), (0..size).collect()),
            Algorithm::Matrix => {
                let transform = MatrixTransform::new(size, inner, forward, inverse);
                (Self::Matrix(transform), (0..size).collect())
            }
            Algorithm::FoldedMatrix => {
                let transform = MatrixTransform::folded(size, inner, forward, inverse);
                (
                    Self::Matrix(transform),
                    (0..size).step_by(2).chain((1..size).step_by(2)).collect(),
                )
            }
        }
    }

    pub fn apply(
        &self,
        direction: Direction,
        source: &[f64],
        target: &mut [f64],
        scratch: &mut LineScratch,
    ) {
        match self {
            Self::Matrix(matrix) => matrix.apply(direction, source, target, &mut scratch.real),
            Self::Fft(fft) => fft.apply(direction, source, target, scratch),
        }
    }
}

/// The number of `f64` lanes in this processor's widest vectors.
pub(crate) fn lanes() -> usize {
    struct Lanes;
    impl pulp::WithSimd for Lanes {
        type Output = usize;
        fn with_simd<S: pulp::Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    pulp::Arch::new().dispatch(Lanes)
}

#[cfg(test)]
mod tests;
