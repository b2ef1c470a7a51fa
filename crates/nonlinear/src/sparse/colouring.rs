//! Groups of columns that share no row, so that one product shows all their entries.

/// A colour for each of the `width` columns of a matrix with these `(row, column)` entries, such that two
/// columns of one colour share no row. Each in turn gets the lowest that it can (Curtis, Powell and Reid).
///
/// ```
/// let tridiagonal = (1..6).flat_map(|i| [(i, i - 1), (i, i), (i - 1, i)]);
/// assert_eq!(nonlinear::sparse::colour_columns(6, tridiagonal), [0, 1, 2, 0, 1, 2]);
/// ```
///
/// # Panics
/// If an entry lies beyond the last column.
pub fn colour_columns(
    width: usize,
    entries: impl Iterator<Item = (usize, usize)> + Clone,
) -> Vec<usize> {
    let height = entries.clone().map(|(row, _)| row + 1).max().unwrap_or(0);
    let mut ends = vec![0; width + 1];
    entries.clone().for_each(|(_, column)| ends[column + 1] += 1);
    (0..width).for_each(|column| ends[column + 1] += ends[column]);
    let (starts, mut by_column) = (ends.clone(), vec![0; ends[width]]);
    entries.for_each(|(row, column)| {
        by_column[ends[column]] = row;
        ends[column] += 1;
    });
    // For each 64 colours and each row, a bit for each colour that already reaches the row.
    let mut taken = Vec::<Vec<u64>>::new();
    let colour = |span: &[usize]| {
        let rows = &by_column[span[0]..span[1]];
        let words = taken.iter().map(|bits| rows.iter().fold(0, |all, &row| all | bits[row]));
        let free = words.enumerate().find(|&(_, bits)| bits != u64::MAX);
        let (word, bit) =
            free.map_or((taken.len(), 0), |(word, bits)| (word, bits.trailing_ones()));
        taken.resize_with(taken.len().max(word + 1), || vec![0; height]);
        rows.iter().for_each(|&row| taken[word][row] |= 1 << bit);
        64 * word + bit as usize
    };
    starts.windows(2).map(colour).collect()
}
