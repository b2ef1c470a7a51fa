//! The largest input that the readers accept.

/// Bytes in a data file, before and after gzip decompression: 2 GiB.
pub const DATA_BYTES: u64 = 1 << 31;

/// Bytes in a file read as plain text, such as a problem file: 4 MiB.
pub const TEXT_BYTES: u64 = 1 << 22;

/// Rows or columns of a matrix.
pub const DIMENSION: usize = 100_000_000;

/// Values in a dense array, or stored entries in a sparse matrix: 2²⁷.
pub const VALUES: usize = 1 << 27;
