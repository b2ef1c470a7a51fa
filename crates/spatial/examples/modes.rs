//! Diffuses a blob that drifts round a channel, exactly in time: each mode grows by exp(λt).

use spatial::{Axis, Boundary, Complex64, Eigenvalues, Error, Grid, Operator, Scratch};

fn main() -> Result<(), Error> {
    let grid = Grid::new([Axis::periodic(0.0, 4.0, 128), Axis::new(0.0, 1.0, 32)])?
        .with_boundaries(Boundary::Neumann)?;
    let basis = Operator::new(&grid).diffusion(0.01).advection([1.0]).eigenbasis()?;
    let Eigenvalues::Complex(eigenvalues) = basis.eigenvalues() else {
        unreachable!("advection makes the spectrum complex")
    };

    let blob = |[x, y, _]: [f64; 3]| (-20.0 * ((x - 1.0).powi(2) + (y - 0.5).powi(2))).exp();
    let mut u: Vec<f64> = grid.unknown_points().map(blob).collect();
    let mut modes = vec![0.0; basis.width()];
    let mut scratch = Scratch::default();
    basis.forward(&u, &mut modes, &mut scratch)?;

    let step = 0.5;
    for level in 1..=4 {
        for ([re, im], eigenvalue) in modes.as_chunks_mut().0.iter_mut().zip(eigenvalues) {
            let mode = Complex64::new(*re, *im) * (eigenvalue * step).exp();
            (*re, *im) = (mode.re, mode.im);
        }
        basis.inverse(&modes, &mut u, &mut scratch)?;
        let peak = u.iter().zip(grid.unknown_points()).max_by(|a, b| a.0.total_cmp(b.0));
        if let Some((height, [x, ..])) = peak {
            println!("t = {:.1}: the peak is {height:.3}, at x = {x:.2}", level as f64 * step);
        }
    }
    Ok(())
}
