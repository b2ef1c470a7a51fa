//! Small dense matrices, as operators and as the independent reference.

use krylov::{BiCgStab, Gmres, Operator, Options, Preconditioner, Richardson, Scalar, Solver};
use krylov::{Statistics, Vector};

#[derive(Clone, Debug)]
pub struct Matrix<T>(pub Vec<Vec<T>>);

impl<T: Scalar> Matrix<T> {
    pub fn new<const N: usize>(rows: [[T; N]; N]) -> Self {
        Self(rows.map(Vec::from).into())
    }

    pub fn from_fn(n: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        Self((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect())
    }

    pub fn diagonal(n: usize, entry: impl Fn(usize) -> T) -> Self {
        Self::from_fn(n, |i, j| if i == j { entry(i) } else { T::zero() })
    }

    pub fn times(&self, x: &[T]) -> Vec<T> {
        let product = |row: &Vec<T>| row.iter().zip(x).fold(T::zero(), |s, (&a, &x)| s + a * x);
        self.0.iter().map(product).collect()
    }

    pub fn residual(&self, b: &[T], x: &[T]) -> f64 {
        distance(&self.times(x), b)
    }

    /// Gauss–Jordan elimination with partial pivoting.
    pub fn eliminate(&self, b: &[T]) -> Vec<T> {
        let n = b.len();
        let mut rows: Vec<_> = self.0.iter().zip(b).map(|(a, &b)| [a, &[b][..]].concat()).collect();
        for k in 0..n {
            let best = (k..n).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs()));
            rows.swap(k, best.unwrap());
            let pivot: Vec<T> = rows[k].iter().map(|&a| a / rows[k][k]).collect();
            for row in &mut rows {
                *row = row.iter().zip(&pivot).map(|(&a, &p)| a - row[k] * p).collect();
            }
            rows[k] = pivot;
        }
        rows.iter().map(|row| row[n]).collect()
    }
}

impl<T: Scalar> Operator<Vec<T>> for Matrix<T> {
    fn apply(&mut self, x: &Vec<T>, y: &mut Vec<T>) {
        *y = self.times(x);
    }
}

impl<T: Scalar> Preconditioner<Vec<T>> for Matrix<T> {
    fn apply(&mut self, x: &Vec<T>, y: &mut Vec<T>) {
        *y = self.times(x);
    }
}

/// The tridiagonal matrix with rows (−2, 4, −1).
pub fn convection(n: usize) -> Matrix<f64> {
    Matrix::from_fn(n, |i, j| *[-2.0, 4.0, -1.0].get((j + 1).wrapping_sub(i)).unwrap_or(&0.0))
}

/// The inverse of the diagonal of [`convection`].
pub fn jacobi(n: usize) -> Matrix<f64> {
    Matrix::diagonal(n, |_| 0.25)
}

pub fn distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    x.iter().zip(y).fold(0.0, |length, (&x, &y)| (x - y).abs().hypot(length))
}

#[track_caller]
pub fn assert_close<T: Scalar>(x: &[T], expected: &[T], tolerance: f64) {
    let size = distance(expected, &vec![T::zero(); x.len()]);
    assert!(distance(x, expected) <= tolerance * size, "{x:?} is not {expected:?}");
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Gmres,
    BiCgStab,
    Richardson,
}

pub const METHODS: [Method; 3] = [Method::Gmres, Method::BiCgStab, Method::Richardson];

impl Method {
    pub fn with<V: Vector + 'static>(self, set: impl Fn(&mut Options)) -> Box<dyn Solver<V>> {
        let (mut gmres, mut bicgstab, mut richardson) =
            (Gmres::new(), BiCgStab::new(), Richardson::new());
        for options in [&mut gmres.options, &mut bicgstab.options, &mut richardson.options] {
            set(options);
        }
        match self {
            Self::Gmres => Box::new(gmres),
            Self::BiCgStab => Box::new(bicgstab),
            Self::Richardson => Box::new(richardson),
        }
    }

    /// Solves from zero.
    pub fn solve<T: Scalar>(
        self,
        a: &Matrix<T>,
        m: Option<Matrix<T>>,
        b: &[T],
        set: impl Fn(&mut Options),
    ) -> (Vec<T>, Statistics) {
        let (b, mut m) = (b.to_vec(), m);
        let mut x = b.zeros_like();
        let m = m.as_mut().map(|m| m as &mut dyn Preconditioner<_>);
        let statistics = self.with(set).solve(&mut a.clone(), m, &b, &mut x).unwrap().clone();
        (x, statistics)
    }
}
