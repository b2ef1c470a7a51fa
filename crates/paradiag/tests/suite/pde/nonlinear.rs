//! Nonlinear equations with derivatives, and systems.

use std::f64::consts::{PI, TAU};

use paradiag::nonlinear::Level;
use paradiag::pde::{
    Axis, Boundary, Coefficient, CoupledTerm, Field, Grid, Operator, Orders, Pde, Point, Side,
};
use paradiag::{Complex64, Method, Scheme, Solver, Time};

use super::{assert_order, error, following, solve, values};

fn ring(lower: f64, upper: f64, cells: usize) -> Grid {
    Grid::new([Axis::periodic(lower, upper, cells)]).unwrap().spectral().unwrap()
}

#[test]
fn a_burgers_front_leaves_through_a_wall() {
    fn front([x, ..]: Point, t: f64, [order, ..]: Orders) -> f64 {
        let tanh = ((x - t) / 0.4).tanh();
        [1.0 - tanh, (tanh * tanh - 1.0) / 0.4][order]
    }
    for outflow in [Boundary::Dirichlet, Boundary::Neumann] {
        let errors = [30, 60].map(|cells| {
            let grid = Grid::new([Axis::new(-0.5, 0.7, cells)]).unwrap();
            let grid = grid.with_boundary(Side::XMax, outflow).unwrap();
            let field = following("u", Operator::new(&grid).diffusion(0.2), front)
                .coupled(["u", "u_x"], |[u, u_x], _, _| -u * u_x);
            error(&solve(field, 1.0, 100), "u", &grid, values(front))
        });
        assert_order(errors, 2.0, outflow);
    }
}

#[test]
fn a_sine_series_converges_faster_than_any_order() {
    // The Cole–Hopf transform of two decaying cosines on a constant.
    let exact = |[x, ..]: Point, t: f64| {
        let (angle, first) = (PI * x, (-0.1 * PI * PI * t).exp());
        let second = 0.5 * first.powi(4);
        let slope = first * angle.sin() + 2.0 * second * (2.0 * angle).sin();
        0.2 * PI * slope / (3.0 + first * angle.cos() + second * (2.0 * angle).cos())
    };
    let [coarse, fine] = [10, 20].map(|cells| {
        let grid = Grid::new([Axis::new(0.0, 1.0, cells)]).unwrap().spectral().unwrap();
        let field = Field::new("u", Operator::new(&grid).diffusion(0.1))
            .initial(move |point| exact(point, 0.0))
            .coupled(["u", "u_x"], |[u, u_x], _, _| -u * u_x);
        error(&solve(field, 0.1, 100), "u", &grid, exact)
    });
    assert!(fine < 1e-8 && fine < 1e-3 * coarse, "{coarse:e}, then {fine:e}");
}

#[test]
fn a_kdv_soliton_keeps_its_shape() {
    let soliton = |[x, ..]: Point, t: f64| 0.5 / (0.5 * (x - t)).cosh().powi(2);
    let grid = ring(-20.0, 20.0, 160);
    let field = Field::new("u", Operator::new(&grid).term(-1.0, [3, 0, 0]))
        .initial(move |point| soliton(point, 0.0))
        .coupled(["u", "u_x"], |[u, u_x], _, _| -6.0 * u * u_x);
    let error = error(&solve(field, 1.0, 100), "u", &grid, soliton);
    assert!(error < 1e-7, "{error:e}");
}

#[test]
fn a_kuramoto_sivashinsky_wave_travels() {
    // The second and fourth derivatives cancel on this wave, and the source balances the rest.
    let exact = |[x, ..]: Point, t: f64| (x - t).sin();
    let grid = ring(0.0, 2.0 * TAU, 24);
    let field = Field::new("u", Operator::new(&grid).diffusion(-1.0).biharmonic(-1.0))
        .initial(move |point| exact(point, 0.0))
        .coupled(["u", "u_x"], |[u, u_x], [x, ..], t| {
            (x - t).cos() * ((x - t).sin() - 1.0) - u * u_x
        });
    let error = error(&solve(field, 2.0, 100), "u", &grid, exact);
    assert!(error < 1e-8, "{error:e}");
}

#[test]
fn a_schrodinger_soliton_turns_its_phase() {
    let soliton = |[x, ..]: Point, t: f64| Complex64::cis(t / 2.0) / x.cosh();
    let grid = ring(-20.0, 20.0, 160);
    let field = Field::new("u", Operator::new(&grid).diffusion(0.5 * Complex64::I))
        .initial(move |point| soliton(point, 0.0))
        .nonlinear(|u| Complex64::I * u.norm_sqr() * u);
    let error = error(&solve(field, 1.0, 50), "u", &grid, soliton);
    assert!(error < 1e-7, "{error:e}");
}

/// t·u·v_x, with its exact Jacobian and the time as a coefficient.
struct Product;

impl CoupledTerm<f64> for Product {
    fn eval(&self, level: Level<'_, f64>, inputs: &[&[f64]], out: &mut [f64]) {
        for (node, out) in out.iter_mut().enumerate() {
            *out = level.coefficients[0] * inputs[0][node] * inputs[1][node];
        }
    }

    fn jacobian_action(
        &self,
        level: Level<'_, f64>,
        at: &[&[f64]],
        along: &[&[f64]],
        out: &mut [f64],
    ) {
        for (node, out) in out.iter_mut().enumerate() {
            *out = level.coefficients[0]
                * (at[0][node] * along[1][node] + along[0][node] * at[1][node]);
        }
    }

    fn coefficient_count(&self) -> usize {
        1
    }

    fn coefficients(&self, t: f64, out: &mut [f64]) {
        out[0] = t;
    }
}

#[test]
fn fields_with_different_boundaries_read_each_other_on_the_walls() {
    // Quadratic in space and linear in time, so that only the iteration leaves an error.
    fn u([x, y, _]: Point, t: f64, [p, q, _]: Orders) -> f64 {
        [x * x + 1.0, 2.0 * x][p] * [y + 0.5, 1.0][q] * (1.0 + t)
    }
    fn v([x, y, _]: Point, t: f64, [p, q, _]: Orders) -> f64 {
        [x - 2.0, 1.0][p] * [y * y + t, 2.0 * y][q]
    }
    const VALUE: Orders = [0; 3];
    let walled = Grid::new([Axis::new(0.0, 1.0, 5), Axis::new(0.0, 1.0, 7)]).unwrap();
    let open = walled.clone().with_boundaries(Boundary::Neumann).unwrap();
    let walled = walled.with_boundary(Side::YMax, Boundary::Robin(1.0)).unwrap();
    let open = open.with_boundary(Side::YMax, Boundary::Dirichlet).unwrap();

    let first = following("u", Operator::new(&walled).diffusion(1.0), u)
        .coupled_term(["u", "v_x"], Product)
        .nonlinear(|u| -u * u)
        .source(|point @ [_, y, _], t| {
            let value = u(point, t, VALUE);
            let linear = u(point, 0.0, VALUE) - 2.0 * (y + 0.5) * (1.0 + t);
            linear - t * value * v(point, t, [1, 0, 0]) + value * value
        });
    let second = following("v", Operator::new(&open).diffusion(0.25), v)
        .coupled(["u", "u_xy", "v"], |[u, u_xy, v], _, _| u_xy - u * v)
        .source(|point @ [x, ..], t| {
            0.5 * (x - 2.0) - u(point, t, [1, 1, 0]) + u(point, t, VALUE) * v(point, t, VALUE)
        });
    let pde = Pde::new([first, second]).unwrap();
    for method in [Method::Auto, Method::NewtonKrylov, Method::Sequential] {
        let solution = Solver::new().method(method).solve(&pde, Time::new(0.0..0.5, 20)).unwrap();
        let errors =
            [error(&solution, "u", &walled, values(u)), error(&solution, "v", &open, values(v))];
        assert!(errors.iter().all(|&error| error < 1e-8), "{method:?}: {errors:?}");
    }
}

/// The solution eᵗ converges at once, while the lagged iteration amplifies the round-off in the
/// short waves, for which Δt·u/h is over 3.
#[test]
fn a_part_that_diverges_does_not_hide_behind_one_that_converges() {
    let grid = Grid::new([Axis::periodic(0.0, 1.0, 64)]).unwrap();
    let diffusivity = Coefficient::function(|[x, ..]| 0.01 * (1.0 + x));
    let field = Field::new("u", Operator::new(&grid).diffusion(diffusivity).reaction(1.0))
        .initial(|_| 1.0)
        .coupled(["u", "u_x"], |[u, u_x], _, _| -u * u_x);
    let (pde, time) = (Pde::new([field]).unwrap(), Time::new(0.0..1.0, 50));
    let solution = Solver::new().scheme(Scheme::Etd(2)).tolerance(1e-12).solve(&pde, time).unwrap();
    for (level, t) in solution["u"].outer_iter().zip(&solution.times) {
        assert!(level.iter().all(|u| (u / t.exp() - 1.0).abs() < 3e-12), "at t = {t}");
    }
}
