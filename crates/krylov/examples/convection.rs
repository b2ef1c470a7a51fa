//! Solves −u″ + 40u′ = 1 on (0, 1) by three methods, with a Gauss–Seidel preconditioner.

use std::ops::ControlFlow::Continue;

use krylov::{BiCgStab, Gmres, Richardson, Solver};

const UNKNOWNS: usize = 49;

fn main() -> Result<(), krylov::Error> {
    let h = 1.0 / (UNKNOWNS + 1) as f64;
    let (lower, upper) = (-1.0 - 40.0 * h, -1.0);
    let diagonal = -(lower + upper);

    let mut matrix = |u: &Vec<f64>, out: &mut Vec<f64>| {
        let at = |i: usize| u.get(i).unwrap_or(&0.0);
        for (i, out) in out.iter_mut().enumerate() {
            *out = lower * at(i.wrapping_sub(1)) + diagonal * at(i) + upper * at(i + 1);
        }
    };
    let mut sweep = |r: &Vec<f64>, z: &mut Vec<f64>| {
        let mut upwind = 0.0;
        for (z, r) in z.iter_mut().zip(r) {
            upwind = (r - lower * upwind) / diagonal;
            *z = upwind;
        }
    };

    let b = vec![h * h; UNKNOWNS];
    let solvers: [(&str, &mut dyn Solver<Vec<f64>>); 3] = [
        ("GMRES", &mut Gmres::new()),
        ("BiCGStab", &mut BiCgStab::new()),
        ("Richardson", &mut Richardson::new()),
    ];
    for (name, solver) in solvers {
        let mut u = vec![0.0; UNKNOWNS];
        let report =
            solver.solve_observed(&mut matrix, Some(&mut sweep), &b, &mut u, &mut |at| {
                if at.iteration == 5 && !at.half_step {
                    println!(
                        "{name} has u(½) = {:.8} after 5 iterations",
                        at.iterate()[UNKNOWNS / 2]
                    );
                }
                Continue(())
            })?;
        let (outcome, products) = (report.outcome, report.operator_applications);
        println!("{name} {outcome} at u(½) = {:.8}, by {products} products", u[UNKNOWNS / 2]);
    }
    Ok(())
}
