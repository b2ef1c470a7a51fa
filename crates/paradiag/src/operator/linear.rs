//! Linear operators, as the solver sees them.

use std::ops::Range;
use std::sync::Arc;

use expm::SparseMatrix;
use ndarray::Array2;
use spatial::{Eigenbasis, Eigenvalues, Scratch};

use crate::parallel::Pool;
use crate::{Error, Scalar, require_memory};

/// `product(u, out)` writes L·u over the zeros in `out`.
pub type Product<T> = Arc<dyn Fn(&[T], &mut [T]) + Send + Sync>;

/// The linear part L = M⁻¹K of one field. Implement it to bring an operator of your own.
///
/// [`spatial::Operator`], [`SparseMatrix`], [`Pencil`] and `Array2` are linear operators.
pub trait LinearOperator<T: Scalar>: Send + Sync {
    /// The number of unknowns.
    fn unknowns(&self) -> usize;

    /// The matrix K. It is asked for only if there are no [`modes`](Self::modes) to use.
    ///
    /// # Errors
    /// If the matrix cannot be formed.
    fn matrix(&self) -> Result<SparseMatrix<T>, Error>;

    /// About how many entries K has, if that is known without forming it.
    fn nonzeros(&self) -> Option<usize> {
        None
    }

    /// The mass matrix M, unless it is the identity.
    fn mass(&self) -> Option<&SparseMatrix<T>> {
        None
    }

    /// L as a closure, if its matrix is dear to form. A large operator is then applied by this alone.
    fn product(&self) -> Option<Product<T>> {
        None
    }

    /// K·1, if it is known better than the rounded entries of K tell. A weak loss beside a strong
    /// diffusion is then kept to full precision.
    fn row_sums(&self) -> Option<Vec<T>> {
        None
    }

    /// The sums of the rows of K over some `columns`, which are those of one field. They show how fast
    /// a flat field grows. The default serves every operator on one field.
    fn sums_over(&self, columns: Range<usize>) -> Option<Vec<T>> {
        (columns.len() == self.unknowns()).then_some(())?;
        self.row_sums().or_else(|| {
            let (ones, mut sums) = (vec![T::one(); columns.len()], vec![T::zero(); columns.len()]);
            match self.product() {
                Some(product) => product(&ones, &mut sums),
                None if self.modes().ok()?.is_some() => return None,
                None => self.matrix().ok()?.apply(&ones, &mut sums).ok()?,
            }
            Some(sums)
        })
    }

    /// A fast, well-conditioned eigenbasis of L, if there is one.
    ///
    /// # Errors
    /// If the operator is invalid.
    fn modes(&self) -> Result<Option<Box<dyn Modes<T>>>, Error> {
        Ok(None)
    }

    /// For an operator on several fields that has no [`modes`](Self::modes): a basis in which it
    /// couples only like modes of the fields, if there is one.
    fn coupled_modes(&self) -> Option<CoupledModes<T>> {
        None
    }

    /// The volume h^d that each unknown stands for, which weights the errors in a report.
    fn cell_volume(&self) -> f64 {
        1.0
    }
}

/// An eigenbasis, with transforms of whole levels. They are called from many threads at once.
///
/// Modal coordinates are `f64` reals. [`Eigenvalues::Real`] has an eigenvalue for each real, and
/// [`Eigenvalues::Complex`] one for each pair of reals. The transforms should be near isometries,
/// since tolerances are measured on the modes.
pub trait Modes<T>: Send + Sync {
    /// The eigenvalues of L.
    fn eigenvalues(&self) -> &Eigenvalues;

    /// From the unknowns to the modes, for one or more consecutive levels.
    fn forward(&self, values: &[T], modes: &mut [f64]);

    /// The inverse of [`forward`](Self::forward).
    fn inverse(&self, modes: &[f64], values: &mut [T]);

    /// Removes from whole levels whatever [`inverse`](Self::inverse) ignores, such as the imaginary
    /// part of a real mode. Round-off would otherwise grow there unseen.
    fn project(&self, modes: &mut [f64]) {
        let _ = modes;
    }

    /// The fewest levels that make a transform efficient.
    fn batch(&self) -> usize {
        1
    }
}

/// An operator on m fields that is an m × m matrix for each mode of a basis that they share.
pub struct CoupledModes<T> {
    /// The basis of one field. Its own eigenvalues only give the layout.
    pub modes: Box<dyn Modes<T>>,
    /// The eigenvalues of each of the operator's m² blocks, row by row.
    pub blocks: Vec<Eigenvalues>,
}

impl<T> std::fmt::Debug for CoupledModes<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CoupledModes").field("blocks", &self.blocks.len()).finish_non_exhaustive()
    }
}

impl<T: Scalar> LinearOperator<T> for SparseMatrix<T> {
    fn unknowns(&self) -> usize {
        self.shape().0
    }

    fn matrix(&self) -> Result<Self, Error> {
        Ok(self.clone())
    }
}

impl<T: Scalar> LinearOperator<T> for Array2<T> {
    fn unknowns(&self) -> usize {
        self.nrows()
    }

    fn matrix(&self) -> Result<SparseMatrix<T>, Error> {
        Ok(SparseMatrix::from_dense(self.view())?)
    }
}

/// The operator of M·u′ = K·u, as finite elements give it.
#[derive(Clone, Debug)]
pub struct Pencil<T = f64> {
    matrix: SparseMatrix<T>,
    mass: SparseMatrix<T>,
}

impl<T> Pencil<T> {
    /// The pencil of the matrix K and the mass matrix M.
    pub fn new(matrix: SparseMatrix<T>, mass: SparseMatrix<T>) -> Self {
        Self { matrix, mass }
    }
}

impl<T: Scalar> LinearOperator<T> for Pencil<T> {
    fn unknowns(&self) -> usize {
        self.matrix.unknowns()
    }

    fn matrix(&self) -> Result<SparseMatrix<T>, Error> {
        self.matrix.matrix()
    }

    fn mass(&self) -> Option<&SparseMatrix<T>> {
        Some(&self.mass)
    }
}

impl<T: Scalar> LinearOperator<T> for spatial::Operator<T> {
    fn unknowns(&self) -> usize {
        self.grid().unknowns()
    }

    fn matrix(&self) -> Result<SparseMatrix<T>, Error> {
        // As measured for the matrix, its scaled copies and the shortest window, without factors.
        let bytes = 770.0 * self.unknowns() as f64 + 100.0 * self.max_nonzeros() as f64;
        require_memory("the operator's matrix and its work arrays", bytes)?;
        Ok(SparseMatrix::from_triplets(self.unknowns(), self.unknowns(), self.triplets()?)?)
    }

    fn row_sums(&self) -> Option<Vec<T>> {
        self.image_of_one().ok()
    }

    fn nonzeros(&self) -> Option<usize> {
        Some(self.max_nonzeros())
    }

    fn modes(&self) -> Result<Option<Box<dyn Modes<T>>>, Error> {
        match self.eigenbasis() {
            Ok(basis) => Ok(Some(grid_modes(basis))),
            Err(error) if error.rules_out_eigenbasis() => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    fn cell_volume(&self) -> f64 {
        self.grid().cell_volume()
    }
}

pub(crate) fn grid_modes<T: Scalar>(basis: Eigenbasis<T>) -> Box<dyn Modes<T>> {
    Box::new(GridModes { basis, scratch: Pool::default() })
}

struct GridModes<T> {
    basis: Eigenbasis<T>,
    scratch: Pool<Option<Scratch>>,
}

impl<T> GridModes<T> {
    fn with_scratch(&self, transform: impl FnOnce(&mut Scratch) -> Result<(), spatial::Error>) {
        let done = self.scratch.lend(|own| transform(own.get_or_insert_with(Scratch::threaded)));
        done.expect("the solver passes whole levels");
    }
}

impl<T: Scalar> Modes<T> for GridModes<T> {
    fn eigenvalues(&self) -> &Eigenvalues {
        self.basis.eigenvalues()
    }

    fn forward(&self, values: &[T], modes: &mut [f64]) {
        self.with_scratch(|scratch| self.basis.forward(values, modes, scratch));
    }

    fn inverse(&self, modes: &[f64], values: &mut [T]) {
        self.with_scratch(|scratch| self.basis.inverse(modes, values, scratch));
    }

    fn project(&self, modes: &mut [f64]) {
        self.basis.project(modes);
    }
}
