//! The dense exponential.

use benches::Result;
use benches::timing::median;
use ndarray::Array2;

use super::page::{Aim, HEADER, row};
use super::peers::{Peers, fastest};
use super::require_agreement;

pub fn beside_peers(peers: &Peers) -> Result<String> {
    let mut table = HEADER.to_owned();
    for n in [100, 500, 1000] {
        // Full, not symmetric, and of spectral radius about 10 at every size.
        let entry = |(i, j)| {
            14.0 * (((i * n + j) as f64).powi(2) * 0.618_033_988_7).sin() / (n as f64).sqrt()
        };
        let matrix = Array2::from_shape_fn((n, n), entry);
        let (ours, exponential) = median(|| Ok(expm::expm(matrix.view())?))?;
        let runs = peers.run(
            exponential.iter().copied(),
            &["expm", &peers.share("matrix", matrix.iter().copied())?],
        )?;
        let theirs = fastest(&runs)?;
        require_agreement(&theirs.label, theirs.error, 1e-11)?;
        table += &row(&format!("n = {n}"), &theirs.label, ours, theirs.seconds, Aim::Faster(1.0));
    }
    Ok(table)
}
