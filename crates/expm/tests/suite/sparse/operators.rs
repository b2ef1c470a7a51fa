//! Test operators, and their comparison with dense matrix functions.

use expm::{Function, Scalar, SparseExponential, SparseLu, SparseMatrix, phi_matrices};
use ndarray::Array2;
use num_complex::Complex64;

pub fn real<T: Scalar>(x: f64) -> T {
    x.into()
}

/// The matrix whose row i is `row(i)` = [left, middle, right].
pub fn tridiagonal<T: Scalar>(n: usize, row: impl Fn(usize) -> [T; 3]) -> SparseMatrix<T> {
    let entries = (0..n).flat_map(|i| (i..).zip(row(i)).map(move |(j, value)| (i, j, value)));
    let inside = entries.filter(|entry| (1..=n).contains(&entry.1));
    SparseMatrix::from_triplets(n, n, inside.map(|(i, j, value)| (i, j - 1, value))).unwrap()
}

/// h²·(Δu − v·∇u) on a square of `side`² unknowns, where v = `peclet`·2/h·(y − ½, ½ − x).
pub fn swirl(side: usize, peclet: f64) -> SparseMatrix<f64> {
    let speed = |i: usize| peclet * ((i + 1) as f64 / (side + 1) as f64 - 0.5);
    let mut entries = Vec::new();
    for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
        let here = i * side + j;
        entries.push((here, here, -4.0));
        for (index, stride, drift) in [(i, side, speed(j)), (j, 1, -speed(i))] {
            entries.extend((index > 0).then(|| (here, here - stride, 1.0 + drift)));
            entries.extend((index + 1 < side).then(|| (here, here + stride, 1.0 - drift)));
        }
    }
    SparseMatrix::from_triplets(side * side, side * side, entries).unwrap()
}

/// Rough vectors.
pub fn block<T: Scalar>(rows: usize, columns: usize, seed: usize) -> Array2<T> {
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        let angle = ((i + 3) * (i + 7 * j + seed) + j) as f64;
        let parts = [angle.sin(), (1.7 * angle).cos()];
        bytemuck::cast_slice(&parts)[0]
    })
}

pub fn largest<T: Scalar>(a: &Array2<T>) -> f64 {
    assert!(a.iter().all(|x| x.is_finite()));
    a.iter().fold(0.0, |most, x| x.abs().max(most))
}

/// t·M⁻¹K in full.
pub fn dense<T: Scalar>(k: &SparseMatrix<T>, m: Option<&SparseMatrix<T>>, t: f64) -> Array2<T> {
    let mut z = k.to_dense().unwrap().mapv(|value| value * real(t));
    if let Some(m) = m {
        let (lu, right) = (SparseLu::new(m).unwrap(), z.clone());
        for mut column in z.columns_mut() {
            let mut x = column.to_vec();
            lu.solve(&mut x).unwrap();
            column.assign(&ndarray::aview1(&x));
        }
        assert!(largest(&(m.to_dense().unwrap().dot(&z) - &right)) <= 1e-13 * largest(&right));
    }
    z
}

/// Checks exp, φ₁ to φ₄, a sum of mixed functions and shifted solves. Returns the plan.
#[track_caller]
pub fn check<T: Scalar>(
    k: &SparseMatrix<T>,
    m: Option<&SparseMatrix<T>>,
    t: f64,
) -> SparseExponential<T> {
    let (n, z) = (k.shape().0, dense(k, m, t));
    let plan = SparseExponential::new(k, m, t).unwrap();
    let phi = phi_matrices(z.view(), 4).unwrap();
    // Rounding the entries of Z moves the answer by ε·‖Z‖, in the dense computation too.
    let tolerance = 2e-13 + 8.0 * f64::EPSILON * largest(&z);
    // Errors are relative to the norm of the leading function, for vectors of size 1.
    let agree = |found: &Array2<T>, exact: &Array2<T>, leading: &Array2<T>, what: &str| {
        let row_sums = leading.rows().into_iter().map(|row| row.iter().map(|x| x.abs()).sum());
        let error = largest(&(found - exact)) / row_sums.fold(1.0, f64::max);
        assert!(error <= tolerance, "{what}: error {error:.1e} above {tolerance:.1e}");
    };

    for (order, columns) in [(0, 1), (1, 2), (4, 1)] {
        let v = block(n, columns, order);
        let found = plan.phi(order, v.view()).unwrap();
        agree(&found, &phi[order].dot(&v), &phi[order], &format!("phi {order}"));
    }

    let (u, v) = (block(n, 3, 5), block(n, 3, 6));
    let functions = [
        Function::power(3) * 0.5 + Function::power(0) * -1.0 + Function::phi(2),
        Function::power(1) + Function::phi(3) * -2.0,
    ];
    let mut sum = Array2::zeros((n, 3));
    let combination = plan.combination(&functions, 1e-14).unwrap();
    combination.apply(&[u.view(), v.view()], sum.view_mut()).unwrap();
    let cubed = phi[0].dot(&phi[0]).dot(&phi[0]).mapv(|x| x * real(0.5));
    let exact =
        cubed.dot(&u) - &u + phi[2].dot(&u) + phi[0].dot(&v) - phi[3].dot(&v).mapv(|x| x + x);
    agree(&sum, &exact, &(cubed + &phi[0]), "combination");

    let a = phi[0].mapv(|x| Complex64::new(x.re(), x.im()));
    let radius = 0.4 / plan.growth_rate().max(0.0).exp();
    let shifts = [0.0, 1.0, -2.5].map(|angle| Complex64::from_polar(radius, angle));
    let b = block::<Complex64>(n, 3, 7);
    let mut x = b.clone();
    plan.solve_shifted(&[1.0, -4.0 / 3.0, 1.0 / 3.0], &shifts, 1e-9, x.view_mut()).unwrap();
    let step = |x: &Array2<Complex64>| a.dot(x) * ndarray::aview1(&shifts);
    let residual = &x - step(&x) * (4.0 / 3.0) + step(&step(&x)) / 3.0 - &b;
    let error = largest(&residual) / largest(&x).max(1.0);
    assert!(error < 2e-8, "shifted solve: residual {error:.1e}");
    plan
}
