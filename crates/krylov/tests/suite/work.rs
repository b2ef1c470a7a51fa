//! Allocations and copies.

use std::cell::Cell;
use std::ops::ControlFlow::Break;

use krylov::{Gmres, Side, Solver, Vector};

use crate::dense::METHODS;

#[expect(clippy::ptr_arg, reason = "the signature of an operator on `Vec`")]
fn bidiagonal(x: &Vec<f64>, y: &mut Vec<f64>) {
    for (i, y) in y.iter_mut().enumerate() {
        *y = x[i] + 0.5 * x.get(i + 1).unwrap_or(&0.0);
    }
}

#[test]
fn a_reused_workspace_allocates_nothing() {
    let (b, mut x) = (vec![1.0; 50], vec![0.0; 50]);
    for method in METHODS {
        for side in [Side::Left, Side::Right, Side::Flexible] {
            let mut solver = method.with(|o| (o.side, o.restart, o.zero_guess) = (side, 7, true));
            let mut m = |r: &Vec<f64>, z: &mut Vec<f64>| z.copy_from(r);
            let mut solve = || {
                let report = solver.solve(&mut bidiagonal, Some(&mut m), &b, &mut x).unwrap();
                assert!(report.converged() && report.iterations > 7);
            };
            assert!(allocation_counter::measure(&mut solve).count_total > 0);
            assert_eq!(allocation_counter::measure(&mut solve).count_total, 0);
        }
    }
}

#[test]
fn a_workspace_follows_a_change_of_size() {
    for method in METHODS {
        let mut solver = method.with(|_| ());
        for n in [5, 31, 0, 2] {
            let mut x = vec![0.0; n];
            assert!(
                solver.solve(&mut bidiagonal, None, &vec![1.0; n], &mut x).unwrap().converged()
            );
            assert_eq!(x.len(), n);
        }
    }
}

thread_local! {
    static CREATED: Cell<usize> = const { Cell::new(0) };
    static COPIED: Cell<usize> = const { Cell::new(0) };
}

/// A vector that is not `Clone`, and counts what is costly for a large one.
struct Counted(Vec<f64>);

impl Vector for Counted {
    type Scalar = f64;

    fn zeros_like(&self) -> Self {
        CREATED.set(CREATED.get() + 1);
        Self(self.0.zeros_like())
    }

    fn copy_from(&mut self, source: &Self) {
        COPIED.set(COPIED.get() + 1);
        self.0.copy_from(&source.0);
    }

    fn same_shape(&self, other: &Self) -> bool {
        self.0.same_shape(&other.0)
    }

    fn set_zero(&mut self) {
        self.0.set_zero();
    }

    fn scale(&mut self, factor: f64) {
        self.0.scale(factor);
    }

    fn axpy(&mut self, factor: f64, other: &Self) {
        self.0.axpy(factor, &other.0);
    }

    fn dot(&self, other: &Self) -> f64 {
        self.0.dot(&other.0)
    }

    fn norm(&self) -> f64 {
        self.0.norm()
    }
}

#[test]
fn one_gmres_iteration_takes_two_vectors_and_one_copy() {
    let mut gmres = Gmres::new();
    gmres.options.restart = usize::MAX;
    gmres.options.zero_guess = true;
    let mut a = |x: &Counted, y: &mut Counted| bidiagonal(&x.0, &mut y.0);
    let (b, mut x) = (Counted(vec![1.0; 9]), Counted(vec![0.0; 9]));
    gmres.solve_observed(&mut a, None, &b, &mut x, &mut |_| Break(())).unwrap();
    assert_eq!((CREATED.get(), COPIED.get()), (2, 1));
}
