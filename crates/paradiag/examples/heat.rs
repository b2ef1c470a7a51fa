//! A plate that is heated on one side, insulated on another, and held at zero on the other two.

use paradiag::pde::{Axis, Boundary, Field, Grid, Operator, Pde, Side};
use paradiag::{Error, Solver, Time};

fn main() -> Result<(), Error> {
    let grid = Grid::new([Axis::new(0.0, 2.0, 80), Axis::new(0.0, 1.0, 40)])?
        .with_boundary(Side::XMax, Boundary::Neumann)?;
    let temperature = Field::new("u", Operator::new(&grid).diffusion(0.1))
        .boundary(Side::XMin, |[_, y, _], t| 4.0 * y * (1.0 - y) * t.tanh());
    let solution = Solver::new().solve(&Pde::new([temperature])?, Time::new(0.0..5.0, 200))?;

    for (t, level) in solution.times.iter().zip(solution["u"].outer_iter()).step_by(40) {
        println!("t = {t:.0}: u(0.5, 0.5) = {:.5}", level[[20, 20]]);
    }
    Ok(())
}
