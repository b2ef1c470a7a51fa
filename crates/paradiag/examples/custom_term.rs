//! A nonlinear term from outside the library: Allen–Cahn with its mean removed, which conserves mass.

use paradiag::nonlinear::{Level, Term};
use paradiag::spatial::{Axis, Grid, Operator};
use paradiag::{Error, Problem, Solver, Time};

struct ConservedAllenCahn;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn remove_mean(values: &mut [f64]) {
    let mean = mean(values);
    values.iter_mut().for_each(|value| *value -= mean);
}

impl Term<f64> for ConservedAllenCahn {
    fn eval(&self, _: Level<f64>, u: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(u).for_each(|(out, u)| *out = u - u * u * u);
        remove_mean(out);
    }

    /// Optional: without it the derivative is differenced.
    fn jacobian_action(&self, _: Level<f64>, u: &[f64], v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(u).zip(v).for_each(|((out, u), v)| *out = (1.0 - 3.0 * u * u) * v);
        remove_mean(out);
    }
}

fn main() -> Result<(), Error> {
    let grid = Grid::new([Axis::periodic(0.0, 1.0, 128)])?;
    let initial: Vec<_> = grid.unknown_points().map(|[x, ..]| x * (1.0 - x)).collect();
    let before = mean(&initial);
    let problem =
        Problem::new(Operator::new(&grid).diffusion(1e-3), initial).nonlinear(ConservedAllenCahn);
    let after = mean(&Solver::new().solve(&problem, Time::new(0.0..10.0, 200))?.last().to_vec());
    println!("the mean goes from {before:.12} to {after:.12}");
    assert!((after - before).abs() < 1e-9);
    Ok(())
}
