//! Finding the pattern of a Jacobian from its action.

use super::colour_columns;
use crate::Pattern;

/// The parts into which each round cuts a block of columns.
const PARTS: usize = 4;

/// A row that reads more blocks than this makes the Jacobian count as dense.
const LONGEST_ROW: usize = 128;

/// A number in [1, 2) that follows no rule by which a stencil's terms could cancel.
pub(super) fn irregular(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    f64::from_bits(1.0_f64.to_bits() | mixed >> 12)
}

/// The nonzeros of the matrix that `action` applies, or `None` if it is dense.
///
/// Each row starts with one block of all columns. A round cuts the blocks, colours the parts, and
/// keeps those that the row responds to. So a stencil of k points takes O(k·log n) actions.
pub(super) fn probe(scales: &[f64], action: impl Fn(&[f64], &mut [f64])) -> Option<Pattern> {
    let size = scales.len();
    let (mut v, mut response) = (vec![0.0; size], vec![0.0; size]);
    let mut read = Pattern { starts: (0..=size).collect(), columns: vec![0; size] };
    let mut width = PARTS.pow(size.max(1).ilog(PARTS) + 1);
    while width > 1 {
        width /= PARTS;
        let blocks = size.div_ceil(width);
        let parts = |(row, block)| {
            (PARTS * block..blocks.min(PARTS * (block + 1))).map(move |part| (row, part))
        };
        let candidates = Pattern::gather(size, read.entries().flat_map(parts));
        let colours = colour_columns(blocks, candidates.entries());
        let mut found = Vec::new();
        for colour in 0..=colours.iter().copied().max().unwrap_or(0) {
            for (j, v) in v.iter_mut().enumerate() {
                let is_probed = colours[j / width] == colour;
                *v = if is_probed { irregular(j) * scales[j] } else { 0.0 };
            }
            action(&v, &mut response);
            for row in (0..size).filter(|&row| response[row].abs() > 0.0) {
                let mut blocks = candidates.row(row).iter();
                let block = blocks.find(|&&block| colours[block] == colour);
                found.extend(block.map(|&block| (row, block)));
            }
        }
        read = Pattern::gather(size, found.iter().copied());
        let too_long = (0..size).any(|row| read.row(row).len() > LONGEST_ROW);
        let all_read = blocks >= 32 && read.nonzeros() == size * blocks;
        if too_long || all_read {
            return None;
        }
    }
    Some(read)
}
