//! Building matrices, and solving with them.

use expm::{Error, SparseLu, SparseMatrix};
use ndarray::array;
use num_complex::Complex64;

use super::operators::tridiagonal;

#[test]
fn all_constructors_agree() {
    let dense = array![[0.0, 3.0, -1.0], [2.0, 0.0, 0.0]];
    let matrix = SparseMatrix::from_dense(dense.view()).unwrap();
    let triplets = [(1, 0, 2.0), (0, 2, -1.0), (0, 1, 1.0), (1, 1, 5.0), (0, 1, 2.0), (1, 1, -5.0)];
    assert_eq!(SparseMatrix::from_triplets(2, 3, triplets).unwrap(), matrix);
    let rows = SparseMatrix::from_compressed_rows(2, 3, &[0, 2, 3], &[2, 1, 0], &[-1.0, 3.0, 2.0]);
    assert_eq!(rows.unwrap(), matrix);
    assert_eq!((matrix.shape(), matrix.nonzeros()), ((2, 3), 3));
    assert_eq!(matrix.to_dense().unwrap(), dense);
}

#[test]
fn bad_matrices_are_refused() {
    let build =
        |rows, entries: &[_]| SparseMatrix::from_triplets(rows, 2, entries.to_vec()).unwrap_err();
    assert!(matches!(build(2, &[(0, 2, 1.0)]), Error::EntryOutside { row: 0, column: 2, .. }));
    assert_eq!(build(2, &[(1, 0, f64::NAN)]), Error::NonFiniteEntry { row: 1, column: 0 });
    assert_eq!(build(2, &[(1, 1, f64::MAX); 2]), Error::NonFiniteEntry { row: 1, column: 1 });
    assert!(matches!(build(usize::MAX, &[]), Error::TooLarge { .. }));
    for starts in [&[][..], &[0, 1], &[1, 1, 1], &[0, 2, 1], &[0, 1, 2]] {
        let outcome = SparseMatrix::from_compressed_rows(2, 2, starts, &[0], &[1.0]);
        assert!(matches!(outcome, Err(Error::Invalid(_))), "{starts:?}");
    }
}

#[test]
fn complex_symmetric_is_not_hermitian() {
    let c = Complex64::new(1.0, 2.0);
    assert!(tridiagonal(4, |_| [c, Complex64::ONE, c.conj()]).is_hermitian());
    assert!(!tridiagonal(4, |_| [c, Complex64::ONE, c]).is_hermitian());
    assert!(!tridiagonal(4, |_| [1e-30, 1e-30, 2e-30]).is_hermitian());
}

#[test]
fn lu_pivots_and_ignores_the_units_of_equations() {
    let a = array![[0.0, 2e-30, 1e-30], [3.0, 0.0, 1.0], [1e20, 1e20, 0.0]];
    let a = SparseMatrix::from_dense(a.view()).unwrap();
    let mut x = [0.0_f64; 3];
    a.apply(&[1.0, 2.0, 3.0], &mut x).unwrap();
    SparseLu::new(&a).unwrap().solve(&mut x).unwrap();
    assert!(x.iter().zip([1.0, 2.0, 3.0]).all(|(x, exact)| (x - exact).abs() < 1e-14), "{x:?}");
}

#[test]
fn singular_matrices_are_refused() {
    for dense in [
        array![[0.1, 0.3], [0.3, 0.9]],
        array![[1.0, 2.0], [0.0, 0.0]],
        array![[0.0, 0.0], [0.0, 0.0]],
    ] {
        let matrix = SparseMatrix::from_dense(dense.view()).unwrap();
        assert_eq!(SparseLu::new(&matrix).unwrap_err(), Error::Singular);
    }
}
