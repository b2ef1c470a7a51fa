//! Solves Bratu's problem, −u″ = λ·exp(u) on (0, 1) with u = 0 at both ends.

use nonlinear::newton::Decision;
use nonlinear::{Newton, System};

const UNKNOWNS: usize = 999;
const LAMBDA: f64 = 3.0;
const WEIGHT: f64 = LAMBDA / ((UNKNOWNS + 1) * (UNKNOWNS + 1)) as f64;

/// The equations `Ku − h²λ·exp(u) = 0`, where `K` has the rows (−1, 2, −1).
struct Bratu {
    exp_u: Vec<f64>,
}

fn stiffness(u: &[f64], i: usize) -> f64 {
    let neighbours: f64 = [i.wrapping_sub(1), i + 1].iter().filter_map(|&j| u.get(j)).sum();
    2.0 * u[i] - neighbours
}

impl System<Vec<f64>> for Bratu {
    fn residual(&mut self, u: &Vec<f64>, out: &mut Vec<f64>) {
        (0..UNKNOWNS).for_each(|i| out[i] = stiffness(u, i) - WEIGHT * u[i].exp());
    }

    fn linearise(&mut self, u: &Vec<f64>) {
        self.exp_u = u.iter().map(|u| u.exp()).collect();
    }

    fn jacobian_action(&mut self, v: &Vec<f64>, out: &mut Vec<f64>) {
        (0..UNKNOWNS).for_each(|i| out[i] = stiffness(v, i) - WEIGHT * self.exp_u[i] * v[i]);
    }

    /// `K⁻¹v`, by elimination, whose pivots are `(i + 2)/(i + 1)`.
    fn precondition(&mut self, v: &Vec<f64>, out: &mut Vec<f64>) {
        let inverse_pivot = |i: usize| (i + 1) as f64 / (i + 2) as f64;
        let mut last = 0.0;
        for (i, out) in out.iter_mut().enumerate() {
            last = (v[i] + last) * inverse_pivot(i);
            *out = last;
        }
        for i in (0..UNKNOWNS - 1).rev() {
            out[i] += inverse_pivot(i) * out[i + 1];
        }
    }
}

fn main() -> Result<(), nonlinear::Error> {
    let (mut newton, mut u) = (Newton::new(), vec![0.0; UNKNOWNS]);
    let report = newton.solve_observed(&mut Bratu { exp_u: Vec::new() }, &mut u, &mut |at| {
        let inner = at.step.map_or(0, |step| step.linear_iterations);
        println!("step {}: residual {:.1e}, {inner} GMRES iterations", at.iteration, at.residual);
        Decision::Continue
    })?;
    println!("Newton {}, with u(½) = {:.6}", report.outcome, u[UNKNOWNS / 2]);
    Ok(())
}
