//! Sparse Jacobians and shifted solves, against the matrices that the terms were made from.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nonlinear::sparse::{Factors, Jacobian, LinearSolver, Linearisation, Matrix, Shift, Unsolved};
use nonlinear::{Complex64, Error, Level, Pattern, Pointwise, Slicewise, Term};

type Entries = Vec<(usize, usize, f64)>;

fn wavy(size: usize, phase: f64) -> Vec<f64> {
    (0..size).map(|i| (phase * (i + 1) as f64).sin()).collect()
}

/// Diffusion with a drift on a grid of this shape.
fn transport(shape: &[usize], periodic: bool) -> Entries {
    let (mut entries, mut stride) = (Vec::new(), 1);
    for &length in shape {
        for i in 0..shape.iter().product() {
            let k = i / stride % length;
            entries.push((i, i, -2.0));
            if periodic || k + 1 < length {
                let j = i - k * stride + (k + 1) % length * stride;
                entries.extend([(i, j, 1.3), (j, i, 0.7)]);
            }
        }
        stride *= length;
    }
    entries
}

/// N = A·(u²/2), whose Jacobian is A·diag(u).
fn quadratic(entries: &Entries) -> Slicewise<'_, f64> {
    let action = |_: f64, u: &[f64], v: &[f64], out: &mut [f64]| {
        out.fill(0.0);
        entries.iter().for_each(|&(i, j, a)| out[i] += a * u[j] * v[j]);
    };
    let eval = move |t: f64, u: &[f64], out: &mut [f64]| {
        action(t, u, u, out);
        out.iter_mut().for_each(|out| *out /= 2.0);
    };
    Slicewise::new(eval).with_action(action)
}

#[test]
fn probing_finds_a_stencil_in_few_actions() {
    let (entries, size, actions) = (transport(&[40, 50], true), 2000, AtomicUsize::new(0));
    let exact = quadratic(&entries);
    let counted = Slicewise::new(|_, _: &[f64], _| unreachable!()).with_action(|t, u, v, out| {
        actions.fetch_add(1, Relaxed);
        exact.jacobian_action(Level::at(t), u, v, out);
    });
    let differenced = Slicewise::new(|t, u: &[f64], out| exact.eval(Level::at(t), u, out));
    let (u, scales) = (wavy(size, 0.9), vec![1.0; size]);
    let scaled: Entries = entries.iter().map(|&(i, j, a)| (i, j, a * u[j])).collect();
    let expected = Matrix::new(size, &scaled).unwrap();
    for (term, tolerance) in [(&counted, 1e-14), (&differenced, 1e-9)] {
        // At 0 the whole Jacobian vanishes.
        let mut jacobian = Jacobian::new(term, Level::at(0.0), &vec![0.0; size], &scales).unwrap();
        assert!(!jacobian.update(term, Level::at(0.0), &u, &scales));
        assert_eq!(jacobian.matrix().pattern(), expected.pattern());
        let mut pairs = jacobian.matrix().entries().zip(expected.entries());
        assert!(pairs.all(|(found, expected)| (found.2 - expected.2).abs() < tolerance));
    }
    assert!(actions.load(Relaxed) < 200, "{actions:?}");
}

#[test]
fn a_probed_pattern_grows_when_a_coupling_sets_in() {
    let term = Slicewise::new(|_, u: &[f64], out| {
        (0..9).for_each(|i| out[i] = -u[i] + 3.0 * (u[8 - i] - 1.0).max(0.0));
    });
    let mut jacobian = Jacobian::new(&term, Level::at(0.0), &[0.5; 9], &[1.0; 9]).unwrap();
    assert_eq!(*jacobian.matrix().pattern(), Pattern::diagonal(9));
    assert!(jacobian.update(&term, Level::at(0.0), &[2.0; 9], &[1.0; 9]));
    let row: Vec<_> = jacobian.matrix().row(1).map(|(j, value)| (j, value.round())).collect();
    assert_eq!(row, [(1, -1.0), (7, 3.0)]);
}

#[test]
fn an_infinite_derivative_becomes_a_large_one() {
    let root = Pointwise::new(f64::sqrt).with_derivative(|u| 0.5 / u.sqrt());
    let jacobian = Jacobian::new(&root, Level::at(0.0), &[0.0, 4.0], &[1.0; 2]).unwrap();
    let values: Vec<f64> = jacobian.matrix().entries().map(|entry| entry.2).collect();
    assert!((1e4..1e8).contains(&values[0]) && values[1] == 0.25, "{values:?}");
}

/// Solves for a known x with a real and a complex shift, and returns the solver that ran.
fn solves(
    size: usize,
    k: &Entries,
    mass: Option<&Entries>,
    term: &dyn Term<f64>,
    bytes: f64,
) -> LinearSolver {
    let u: Vec<f64> = wavy(size, 0.3).iter().map(|x| 1.5 + x).collect();
    let matrices = (Matrix::new(size, k).unwrap(), mass.map(|m| Matrix::new(size, m).unwrap()));
    let at = (&u[..], &vec![1.0; size][..]);
    let system = Linearisation::new(matrices, term, Level::at(0.0), at, bytes).unwrap();

    let x = wavy(size, 1.7);
    let times = |entries: &Entries, x: &[f64]| {
        let mut y = vec![0.0; size];
        entries.iter().for_each(|&(i, j, a)| y[i] += a * x[j]);
        y
    };
    let times_mass = |x: &[f64]| mass.map_or(x.to_vec(), |mass| times(mass, x));
    let mut jx = vec![0.0; size];
    term.jacobian_action(Level::at(0.0), &u, &x, &mut jx);
    let ax: Vec<f64> = times(k, &x).iter().zip(times_mass(&jx)).map(|(a, b)| a + b).collect();
    let known = [x.clone(), times_mass(&x), ax];
    recovers(&system, term, 0.5, &known);
    recovers(&system, term, Complex64::new(0.2, -0.7), &known);
    assert_eq!(system.factorisations(), 2);
    assert_eq!(system.iterations() > 0, system.solver() == LinearSolver::Krylov);
    system.solver()
}

fn recovers<T: Shift + Default>(
    system: &Linearisation,
    term: &dyn Term<f64>,
    shift: T,
    [x, mx, ax]: &[Vec<f64>; 3],
) {
    let mut b: Vec<T> = mx.iter().zip(ax).map(|(&m, &a)| shift * m.into() - a.into()).collect();
    let mut factors = Factors::default();
    system.factorise(shift, &mut factors).unwrap();
    system.solve(term, &mut factors, &mut b, 1e-11).unwrap();
    let error = b.iter().zip(x).map(|(&b, &x)| (b - x.into()).abs()).sum::<f64>() / x.len() as f64;
    assert!(error < 1e-9, "{error:e}");
}

#[test]
fn each_kind_of_grid_gets_its_solver() {
    use LinearSolver::{Banded, Krylov, Sparse};
    for (shape, periodic, bytes, expected) in [
        (&[1][..], false, 1e9, Banded),
        (&[300], false, 1e9, Banded),
        (&[300], true, 1e9, Banded),
        (&[100, 3], false, 1e9, Banded),
        (&[100, 3], true, 1e9, Banded),
        (&[50, 40], true, 1e9, Sparse),
        (&[50, 40], false, 1e5, Krylov),
        (&[20, 20, 20], false, 1e9, Krylov),
    ] {
        let (entries, size) = (transport(shape, periodic), shape.iter().product());
        assert_eq!(
            solves(size, &entries, None, &quadratic(&entries), bytes),
            expected,
            "{shape:?}"
        );
    }
}

#[test]
fn a_pivot_is_negative_once_a_mode_outgrows_the_shift() {
    let none = Slicewise::new(|_, _: &[f64], out: &mut [f64]| out.fill(0.0));
    for shape in [[200, 1], [50, 40]] {
        // The constant is the fastest mode of an insulated plate, and grows at the rate 1.
        let size = shape[0] * shape[1];
        let along = (0..size).filter(|i| i % shape[1] > 0).map(|i| (i, i - 1));
        let links = along.chain((shape[1]..size).map(|i| (i, i - shape[1])));
        let link = |(i, j)| [(i, j, 50.0), (j, i, 50.0), (i, i, -50.0), (j, j, -50.0)];
        let entries = Vec::from_iter(links.flat_map(link).chain((0..size).map(|i| (i, i, 1.0))));
        let (matrices, ones) = ((Matrix::new(size, &entries).unwrap(), None), vec![1.0; size]);
        let system =
            Linearisation::new(matrices, &none, Level::at(0.0), (&ones, &ones), 1e9).unwrap();
        let mut factors = Factors::default();
        for shift in [0.999, 1.001] {
            system.factorise(shift, &mut factors).unwrap();
            assert_eq!(system.has_negative_pivot(&factors), shift < 1.0, "{shape:?}");
        }
    }
}

#[test]
fn the_mass_matrix_multiplies_the_jacobian() {
    let k = transport(&[30, 30], false);
    let mass =
        k.iter().map(|&(i, j, a)| (i, j, a.abs() / if i == j { 4.0 } else { 8.0 })).collect();
    let term = Pointwise::new(|u: f64| -u.powi(3)).with_derivative(|u| -3.0 * u * u);
    assert_eq!(solves(900, &k, Some(&mass), &term, 1e9), LinearSolver::Sparse);
}

#[test]
fn rows_are_exchanged_where_the_diagonal_vanishes() {
    let pairs =
        (0..39).flat_map(|i| [(i, i + 1, 1.0 + (i % 2 == 0) as u8 as f64), (i + 1, i, -3.0)]);
    let k = pairs.chain((0..40).map(|i| (i, i, 0.5))).collect();
    let none = Pointwise::new(|_: f64| 0.0);
    assert_eq!(solves(40, &k, None, &none, 1e9), LinearSolver::Banded);
}

#[test]
fn an_integral_is_stored_whole_if_small_and_else_applied() {
    for (size, expected) in [(150, LinearSolver::Banded), (900, LinearSolver::Krylov)] {
        let mean =
            |v: &[f64], out: &mut [f64]| out.fill(-5.0 * v.iter().sum::<f64>() / size as f64);
        let term =
            Slicewise::new(|_, u, out| mean(u, out)).with_action(|_, _, v, out| mean(v, out));
        assert_eq!(solves(size, &transport(&[size], false), None, &term, 1e9), expected);
    }
}

#[test]
fn misuse_is_an_error() {
    assert_eq!(Matrix::new(2, &[(0, 2, 1.0)]), Err(Error::Entry { row: 0, column: 2, size: 2 }));
    let term = Pointwise::new(|u: f64| u).with_derivative(|_| 1.0);
    let linearise = |size| {
        let matrices = (Matrix::new(size, &[]).unwrap(), None);
        Linearisation::new(matrices, &term, Level::at(0.0), (&[1.0; 2], &[1.0; 2]), 1e9)
    };
    assert_eq!(linearise(3).unwrap_err(), Error::Shape { expected: 3, found: 2 });
    let (system, mut factors) = (linearise(2).unwrap(), Factors::default());
    assert_eq!(system.factorise(1.0, &mut factors), Err(Unsolved::Singular));
    assert_eq!(system.solve(&term, &mut factors, &mut [1.0; 2], 0.1), Err(Unsolved::Mismatch));
}
