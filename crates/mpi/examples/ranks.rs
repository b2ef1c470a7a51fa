//! The Allen–Cahn equation on all ranks of the job.

use std::ops::ControlFlow;

use paradiag::pde::{Axis, Field, Grid, Operator, Pde};
use paradiag::{Error, Every, Saved, Solver, Time};
use paradiag_mpi::{Ranks, mpi};

fn main() -> Result<(), Error> {
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
    let ranks = Ranks::new(&universe.world());

    let grid = Grid::new([Axis::new(0.0, 1.0, 64), Axis::new(0.0, 1.0, 64)])?;
    let phase = Field::new("u", Operator::new(&grid).diffusion(1e-3))
        .initial(|[x, y, _]| 0.1 * (9.0 * x).sin() * (6.0 * y).sin())
        .nonlinear(|u| u - u * u * u);
    let mut print = |saved: Saved<f64>| {
        for (t, level) in saved.times.iter().zip(saved.values.rows()) {
            println!("t = {t}: max u = {:.6}", level.iter().copied().fold(0.0, f64::max));
        }
        ControlFlow::Continue(())
    };
    let solver = Solver::new().every(Every::Steps(100));
    solver.stream_across(
        &ranks,
        Pde::new([phase])?.problem(),
        Time::new(0.0..5.0, 500),
        &mut print,
    )?;
    Ok(())
}
