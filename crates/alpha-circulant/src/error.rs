/// Why a plan, a product or a solve was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// α is zero, not finite, or larger than 1 in modulus.
    #[error("alpha must satisfy 1e-300 <= |alpha| <= 1, but is {0}")]
    Alpha(f64),
    /// The matrix would have no rows.
    #[error("an alpha-circulant matrix needs at least one row")]
    Empty,
    /// The tables for this length do not fit in memory.
    #[error("a transform of length {0} is too large for the memory")]
    TooLarge(usize),
    /// An array has the wrong size.
    #[error("{what}: expected {expected}, found {found}")]
    Shape {
        /// The size at fault.
        what: &'static str,
        /// What it should be.
        expected: usize,
        /// What it is.
        found: usize,
    },
    /// The entries of a row are not adjacent in memory.
    #[error("the rows must be contiguous in memory (C order)")]
    Layout,
    /// The polynomial is constant or of too high a degree.
    #[error("the polynomial must have 2 to 7 coefficients, but has {0}")]
    Degree(usize),
    /// The input holds a NaN or an infinity, or the result overflows.
    #[error("the {0} is not finite")]
    NonFinite(&'static str),
    /// An eigenvalue is zero to working precision.
    #[error("the matrix is singular: its eigenvalue at frequency {0} vanishes")]
    Singular(usize),
}

pub(crate) fn expect(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Shape { what, expected, found }) }
}
