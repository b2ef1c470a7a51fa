//! What can go wrong.

/// Why a matrix function or a decomposition was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix is not square.
    #[error("the matrix is {rows} × {columns}, but must be square")]
    NotSquare {
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        columns: usize,
    },
    /// A vector or a second matrix does not match the matrix.
    #[error("sizes disagree: expected {expected}, found {found}")]
    Shape {
        /// The size that the matrix calls for.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// The input holds a NaN or an infinity.
    #[error("the input holds a NaN or an infinity")]
    NonFinite,
    /// The input is finite, but its norm or the result is not.
    #[error("the norm of the matrix, or the result, overflows double precision")]
    Overflow,
    /// The work arrays cannot be allocated.
    #[error("the work arrays for a matrix of order {order} do not fit in memory")]
    TooLarge {
        /// The order of the matrix.
        order: usize,
    },
    /// A matrix that must be inverted is singular.
    #[error("a matrix that must be inverted is singular to working precision")]
    Singular,
    /// There is no Padé approximant of these degrees here.
    #[error(
        "Padé degrees ({numerator}, {denominator}) are out of range: each is at most {}, and one must be positive",
        crate::Pade::MAX_DEGREE
    )]
    PadeDegrees {
        /// The degree of the numerator.
        numerator: usize,
        /// The degree of the denominator.
        denominator: usize,
    },
    /// The eigenvectors are too nearly dependent to serve as a basis.
    #[error(
        "the eigenbasis has condition number {condition:.1e}: the matrix is defective or far from normal"
    )]
    IllConditioned {
        /// An estimate of the condition number in the 2-norm; infinite if the basis is singular.
        condition: f64,
    },
    /// The eigenvalue iteration failed, or its result did not pass the residual check.
    #[error("the eigenvalue iteration did not converge")]
    EigenvaluesNotFound,
    /// An entry of a sparse matrix lies outside it.
    #[error("entry ({row}, {column}), counted from 0, is outside the {rows} × {columns} matrix")]
    EntryOutside {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// The matrix's number of rows.
        rows: usize,
        /// The matrix's number of columns.
        columns: usize,
    },
    /// An entry of a sparse matrix is a NaN or an infinity.
    #[error("entry ({row}, {column}), counted from 0, is not finite")]
    NonFiniteEntry {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// An argument breaks the rule that the text states.
    #[error("{0}")]
    Invalid(&'static str),
    /// No series of bearable length gives the action of a sparse matrix's exponential.
    #[error(
        "the sparse exponential cannot reach full precision: time × matrix has a norm of about \
         {norm:.1e}, and oscillates, grows or is far from normal on that scale; take a shorter time step"
    )]
    OutOfReach {
        /// About the norm of t·M⁻¹K.
        norm: f64,
    },
}
