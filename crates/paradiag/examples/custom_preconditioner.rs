//! A preconditioner from outside the library: the mean of the α-circulant ones for α and −α, whose
//! errors of first order in α cancel.

use paradiag::krylov::{Gmres, Preconditioner, Solver as _};
use paradiag::ndarray::{Array2, ArrayView2};
use paradiag::spatial::{Axis, Grid, Operator};
use paradiag::{AllAtOnce, Error, Problem, Solver, Time};

/// The mean of Q_α⁻¹ over these systems.
struct Mean<'a>(&'a [AllAtOnce<'a, f64>]);

/// Runs `map` on flat vectors. An error gives NaN, which ends the Krylov solve.
fn on_vectors(
    system: &AllAtOnce<f64>,
    x: &[f64],
    map: impl Fn(ArrayView2<f64>) -> Result<Array2<f64>, Error>,
) -> Vec<f64> {
    let image = ArrayView2::from_shape(system.rhs().dim(), x).ok().and_then(|x| map(x).ok());
    image.map_or(vec![f64::NAN; x.len()], |image| image.into_iter().collect())
}

impl Preconditioner<Vec<f64>> for Mean<'_> {
    fn apply(&mut self, r: &Vec<f64>, out: &mut Vec<f64>) {
        out.fill(0.0);
        for system in self.0 {
            let solved = on_vectors(system, r, |r| system.precondition(r));
            out.iter_mut().zip(solved).for_each(|(out, x)| *out += x / self.0.len() as f64);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grid = Grid::new([Axis::new(0.0, 1.0, 64)])?;
    let problem =
        Problem::new(Operator::new(&grid).diffusion(1e-3), grid.unknown_points().map(|[x, ..]| x));
    let system = |alpha: f64| {
        AllAtOnce::new(&Solver::new().alpha(alpha), &problem, Time::new(0.0..1.0, 100))
    };
    let systems = [system(0.05)?, system(-0.05)?];

    let rhs: Vec<_> = systems[0].rhs().iter().copied().collect();
    let mut matrix = |u: &Vec<f64>, out: &mut Vec<f64>| {
        *out = on_vectors(&systems[0], u, |u| systems[0].apply(u))
    };
    let mut iterations = Vec::new();
    for mut preconditioner in [Mean(&systems[..1]), Mean(&systems)] {
        let mut gmres = Gmres::new();
        let statistics =
            gmres.solve(&mut matrix, Some(&mut preconditioner), &rhs, &mut vec![0.0; rhs.len()])?;
        println!(
            "with {} value(s) of α, GMRES {} in {} iterations",
            preconditioner.0.len(),
            statistics.outcome,
            statistics.iterations
        );
        iterations.push(statistics.iterations);
    }
    assert!(iterations[1] < iterations[0]);
    Ok(())
}
