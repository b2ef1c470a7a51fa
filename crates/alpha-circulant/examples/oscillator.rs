//! Solves all steps of u_n = R·u_{n−1}, for a plane rotation R, with two block α-circulant solves.

use alpha_circulant::{Error, Plan};
use ndarray::Array2;

fn main() -> Result<(), Error> {
    let (steps, angle) = (1000, 0.01_f64);
    let (sin, cos) = angle.sin_cos();
    let plan = Plan::new(steps, 1e-7)?;
    let mut u = Array2::zeros((steps, 2));
    for sweep in 1..=2 {
        let residual = Array2::from_shape_fn((steps, 2), |(n, i)| {
            let (x, y) = if n == 0 { (1.0, 0.0) } else { (u[[n - 1, 0]], u[[n - 1, 1]]) };
            [cos * x - sin * y, sin * x + cos * y][i] - u[[n, i]]
        });
        u += &plan.solve_blocks(residual.view(), |shift, v| {
            // Cramer's rule for I − λR.
            let (a, b) = (1.0 - shift * cos, shift * sin);
            let determinant = a * a + b * b;
            (v[0], v[1]) =
                ((a * v[0] - b * v[1]) / determinant, (b * v[0] + a * v[1]) / determinant);
            Ok::<(), Error>(())
        })?;
        let error: f64 = u[[steps - 1, 0]] - (angle * steps as f64).cos();
        println!("sweep {sweep}: error {:.1e} at the last step", error.abs());
    }
    Ok(())
}
