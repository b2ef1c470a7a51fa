//! A spatial operator from outside the library: the fractional Laplacian −(−Δ)^s on (0, 1).

use std::f64::consts::PI;

use paradiag::ndarray::{Array2, ArrayView1};
use paradiag::spatial::Eigenvalues;
use paradiag::{Error, LinearOperator, Modes, Problem, Solver, SparseMatrix, Time};

/// S·diag(λ)·S, where the sine matrix S is its own inverse.
#[derive(Clone)]
struct Fractional {
    sines: Array2<f64>,
    eigenvalues: Eigenvalues,
}

impl Fractional {
    fn new(unknowns: usize, power: f64) -> Self {
        let h = 1.0 / (unknowns + 1) as f64;
        let sine =
            |(j, k): (usize, usize)| (2.0 * h).sqrt() * (PI * h * ((j + 1) * (k + 1)) as f64).sin();
        let eigenvalues = (1..=unknowns).map(|k| -(PI * k as f64).powf(2.0 * power)).collect();
        Self {
            sines: Array2::from_shape_fn((unknowns, unknowns), sine),
            eigenvalues: Eigenvalues::Real(eigenvalues),
        }
    }
}

impl LinearOperator<f64> for Fractional {
    fn unknowns(&self) -> usize {
        self.sines.nrows()
    }

    /// Enough by itself: the solver would then take its dense or sparse back end.
    fn matrix(&self) -> Result<SparseMatrix<f64>, Error> {
        let Eigenvalues::Real(eigenvalues) = &self.eigenvalues else { unreachable!() };
        (&self.sines * &ArrayView1::from(eigenvalues)).dot(&self.sines).matrix()
    }

    fn modes(&self) -> Result<Option<Box<dyn Modes<f64>>>, Error> {
        Ok(Some(Box::new(self.clone())))
    }
}

impl Modes<f64> for Fractional {
    fn eigenvalues(&self) -> &Eigenvalues {
        &self.eigenvalues
    }

    fn forward(&self, values: &[f64], modes: &mut [f64]) {
        for (values, modes) in values.chunks(self.unknowns()).zip(modes.chunks_mut(self.unknowns()))
        {
            modes
                .iter_mut()
                .zip(self.sines.rows())
                .for_each(|(mode, sine)| *mode = sine.dot(&ArrayView1::from(values)));
        }
    }

    fn inverse(&self, modes: &[f64], values: &mut [f64]) {
        self.forward(modes, values);
    }
}

fn main() -> Result<(), Error> {
    let initial = (1..64).map(|j| (PI * f64::from(j) / 64.0).sin());
    let problem = Problem::new(Fractional::new(63, 0.5), initial);
    let middle = Solver::new().solve(&problem, Time::new(0.0..1.0, 100))?.last()[31];
    println!("u(0.5, 1) = {middle:.12}, and exactly {:.12}", (-PI).exp());
    assert!((middle - (-PI).exp()).abs() < 1e-12);
    Ok(())
}
