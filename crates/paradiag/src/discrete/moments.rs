//! The polynomial through the first levels of N, as the starting equations need it.

use crate::backend::Levels;
use crate::parallel::vectorised;
use crate::scheme::{MAX_ORDER, quadrature};

/// Words of each level that stay in the fastest cache together.
const STRIP: usize = 512;

/// `out` ← for each k, the `nodes` − 1 vectors that φ_{k+1} multiplies in the starting equations.
/// The nodes are the levels of `forcing` from −1 on.
pub(super) fn starting_moments(nodes: usize, forcing: Levels, out: &mut [f64]) {
    let levels = nodes - 1;
    let width = out.len() / (nodes * levels);
    let weights: [[_; MAX_ORDER]; MAX_ORDER] = std::array::from_fn(|n| {
        std::array::from_fn(|lag| {
            if n < levels && lag < nodes {
                quadrature(nodes, levels - 1 - n, lag)
            } else {
                [0.0; MAX_ORDER]
            }
        })
    });
    let zeros = [0.0; STRIP];
    for first in (0..width).step_by(STRIP) {
        let length = STRIP.min(width - first);
        let values: [_; MAX_ORDER] = std::array::from_fn(|lag| {
            forcing
                .lagged(lag)
                .level(levels - 1)
                .filter(|_| lag < nodes)
                .map_or(&zeros[..], |level| &level[first..])
        });
        for (index, moment) in out.chunks_exact_mut(width).enumerate() {
            let weights = weights[index % levels].map(|weights| weights[index / levels]);
            vectorised(
                #[inline(always)]
                || {
                    let [a, b, c, d, e, f] = values;
                    let (a, b, c, d, e, f) = (
                        &a[..length],
                        &b[..length],
                        &c[..length],
                        &d[..length],
                        &e[..length],
                        &f[..length],
                    );
                    let moment = &mut moment[first..][..length];
                    for j in 0..length {
                        moment[j] = weights[0] * a[j]
                            + weights[1] * b[j]
                            + weights[2] * c[j]
                            + weights[3] * d[j]
                            + weights[4] * e[j]
                            + weights[5] * f[j];
                    }
                },
            );
        }
    }
}
