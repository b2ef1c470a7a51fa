//! Two reacting species form Turing stripes, because the inhibitor v diffuses faster than u.

use paradiag::pde::{Axis, Boundary, Field, Grid, Operator, Pde};
use paradiag::{Error, Every, Solver, Time};

const A: f64 = 2.0;
const B: f64 = 4.0;

fn main() -> Result<(), Error> {
    let grid = Grid::new([Axis::new(0.0, 30.0, 72)])?.with_boundaries(Boundary::Neumann)?;
    let u = Field::new("u", Operator::new(&grid).diffusion(1.0).reaction(-(B + 1.0)))
        .initial(|[x, ..]| A + 0.2 * (-x * x).exp())
        .coupled(["u", "v"], |[u, v], _, _| A + u * u * v);
    let v = Field::new("v", Operator::new(&grid).diffusion(8.0))
        .initial(|_| B / A)
        .coupled(["u", "v"], |[u, v], _, _| B * u - u * u * v);
    let solver = Solver::new().every(Every::Steps(50));
    let solution = solver.solve(&Pde::new([u, v])?, Time::new(0.0..30.0, 600))?;

    for (t, level) in solution.times.iter().zip(solution["u"].outer_iter()) {
        let shade = |u: &f64| [' ', '.', ':', '+', '#'][((1.2 * u) as usize).min(4)];
        println!("t = {t:4.1} |{}|", level.iter().map(shade).collect::<String>());
    }
    Ok(())
}
