//! Opening a file, and choosing its parser.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::Fault;
use crate::{Array, Error, Matrix, csv, limits, matrix_market, npy, text};

/// Reads a text file as an editor may have saved it.
///
/// The encoding is UTF-8, UTF-16 or UTF-32 with or without a byte-order mark (UTF-32 needs one),
/// and otherwise Latin-1. Every line of the result ends in `\n` alone.
///
/// # Errors
///
/// If the file cannot be read, is not text, or is longer than [`limits::TEXT_BYTES`].
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let path = path.as_ref();
    text::decode(read_bytes(path, limits::TEXT_BYTES)?).map_err(|fault| fault.in_file(path))
}

/// Reads a `.npy`, CSV or Matrix Market file, gzipped or not, as a dense array.
///
/// CSV and Matrix Market files always give two axes; a Matrix Market vector is one column.
///
/// # Errors
///
/// If the file cannot be read, is malformed or ambiguous, holds a number that is not finite, or
/// passes one of the [`limits`].
pub fn read_array(path: impl AsRef<Path>) -> Result<Array, Error> {
    read_data(path.as_ref(), Ok, Matrix::into_dense)
}

/// Reads a Matrix Market, `.npy` or CSV file, gzipped or not, as a sparse matrix.
///
/// # Errors
///
/// As [`read_array`], and if an array has more than two axes.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<Matrix, Error> {
    read_data(path.as_ref(), Array::into_sparse, Ok)
}

/// Content decides the format. The name only settles what a file without a mark was meant to be.
fn read_data<T>(
    path: &Path,
    from_dense: fn(Array) -> Result<T, Fault>,
    from_sparse: fn(Matrix) -> Result<T, Fault>,
) -> Result<T, Error> {
    let bytes = read_bytes(path, limits::DATA_BYTES)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let named = |extension| name.trim_end_matches(".gz").ends_with(extension);
    let data = if bytes.starts_with(npy::MAGIC) || named(".npy") {
        npy::parse(&bytes).and_then(from_dense)
    } else {
        text::decode(bytes).and_then(|text| {
            if matrix_market::has_banner(&text) || named(".mtx") || named(".mm") {
                matrix_market::parse(&text).and_then(from_sparse)
            } else {
                csv::parse(&text).and_then(from_dense)
            }
        })
    };
    data.map_err(|fault| fault.in_file(path))
}

fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let unreadable = |cause| Error::Io { path: path.to_owned(), cause };
    let within_limit = |length: u64| {
        let cause = format!("the content is larger than the limit of {} MiB", limit >> 20);
        if length > limit { Err(Fault::new(cause).in_file(path)) } else { Ok(()) }
    };

    let file = File::open(path).map_err(unreadable)?;
    within_limit(file.metadata().map_err(unreadable)?.len())?;
    // A pipe or a device has no length to check beforehand.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    within_limit(bytes.len() as u64)?;
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }

    // The length that gzip states may be false, so measure it before allocating.
    let unpacked = || MultiGzDecoder::new(bytes.as_slice()).take(limit + 1);
    let length = io::copy(&mut unpacked(), &mut io::sink()).map_err(|cause| {
        Fault::new(format!("the gzip data is damaged or cut short: {cause}")).in_file(path)
    })?;
    within_limit(length)?;
    let mut content = Vec::with_capacity(length as usize);
    unpacked().read_to_end(&mut content).map_err(unreadable)?;
    Ok(content)
}
