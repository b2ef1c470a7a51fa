use ndarray::{ArrayD, Dimension, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use num_complex::Complex64;

use super::MAGIC;
use crate::data::dense_length;
use crate::error::{Fault, quoted};
use crate::{Array, Scalar};

/// NumPy's own limit.
const HEADER_BYTES: usize = 10_000;

pub(crate) fn parse(bytes: &[u8]) -> Result<Array, Fault> {
    let (header, data) = split_header(bytes).map_err(Fault::new)?;
    let descriptor = header.type_descriptor.as_string().map_or("", String::as_str);
    let element = Element::parse(descriptor).ok_or_else(|| {
        let found = quoted(descriptor);
        Fault::new(format!("the type {found} is not supported; save the array as float64"))
    })?;

    let length = dense_length(&header.shape).map_err(Fault::new)?;
    let width = element.part_bytes * if element.complex { 2 } else { 1 };
    if length.checked_mul(width) != Some(data.len()) {
        return Err(Fault::new(format!(
            "the header gives shape {:?} of {width} bytes each, but the file holds {} bytes of data",
            header.shape,
            data.len()
        )));
    }

    let values = data.chunks_exact(width);
    if element.complex {
        let values = values.map(|value| value.split_at(element.part_bytes));
        let values = values.map(|(re, im)| Complex64::new(element.read(re), element.read(im)));
        arrange(&header, values.collect()).map(Array::Complex)
    } else {
        arrange(&header, values.map(|value| element.read(value)).collect()).map(Array::Real)
    }
}

/// The header's parser allocates what the length field says and backtracks over nested brackets,
/// so it is only shown a header that is present, short and flat.
fn split_header(bytes: &[u8]) -> Result<(Header, &[u8]), String> {
    let (length, rest) = match bytes.strip_prefix(MAGIC) {
        Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        Some([2 | 3, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err("this does not begin as a .npy file of version 1, 2 or 3 does".into()),
    };
    let (text, data) = rest
        .split_at_checked(length as usize)
        .ok_or_else(|| format!("the header claims {length} bytes, more than the file holds"))?;
    if text.len() > HEADER_BYTES {
        return Err(format!("the header is past the limit of {HEADER_BYTES} bytes"));
    }
    if text.iter().filter(|byte| b"{[(".contains(byte)).count() > 2 {
        return Err("records and dates are not supported; save a plain array of numbers".into());
    }
    let header = Header::from_reader(&mut &*bytes).map_err(|_| {
        format!("the header is damaged: {}", quoted(String::from_utf8_lossy(text).trim()))
    })?;
    Ok((header, data))
}

fn arrange<S: Scalar>(header: &Header, values: Vec<S>) -> Result<ArrayD<S>, Fault> {
    let shape = IxDyn(&header.shape).set_f(header.layout.is_fortran());
    let array = ArrayD::from_shape_vec(shape, values).map_err(|e| Fault::new(e.to_string()))?;
    if !array.iter().all(|value| value.is_finite())
        && let Some((index, _)) = array.indexed_iter().find(|(_, value)| !value.is_finite())
    {
        return Err(Fault::new(format!("the value at index {:?} is not finite", index.slice())));
    }
    Ok(if array.is_standard_layout() { array } else { array.as_standard_layout().into_owned() })
}

/// A NumPy type such as `<f8`. A complex one has two parts, and any other has one.
struct Element {
    big_endian: bool,
    complex: bool,
    part_bytes: usize,
    from_bits: fn(u64) -> f64,
}

impl Element {
    fn parse(descriptor: &str) -> Option<Self> {
        let code = descriptor.trim_start_matches(['<', '>', '|', '=']);
        let (part_bytes, from_bits): (_, fn(u64) -> f64) = match code {
            "f8" | "c16" => (8, f64::from_bits),
            "f4" | "c8" => (4, |bits| f32::from_bits(bits as u32).into()),
            "f2" => (2, half_precision),
            "i8" => (8, |bits| bits as i64 as f64),
            "i4" => (4, |bits| (bits as i32).into()),
            "i2" => (2, |bits| (bits as i16).into()),
            "i1" => (1, |bits| (bits as i8).into()),
            "u8" | "u4" | "u2" | "u1" | "b1" => (code[1..].parse().ok()?, |bits| bits as f64),
            _ => return None,
        };
        let (big_endian, complex) = (descriptor.starts_with('>'), code.starts_with('c'));
        Some(Self { big_endian, complex, part_bytes, from_bits })
    }

    fn read(&self, part: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bytes = part.iter();
        (self.from_bits)(if self.big_endian {
            bytes.fold(0, append)
        } else {
            bytes.rfold(0, append)
        })
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half_precision(bits: u64) -> f64 {
    let fraction = (bits & 0x3ff) as f64;
    let size = match (bits >> 10 & 0x1f) as i32 {
        0 => fraction * 2_f64.powi(-24),
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}
