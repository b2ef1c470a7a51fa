//! LU of a band matrix, with row exchanges only where they are needed.

use super::ordering::in_order;
use crate::Scalar;

/// Rows are exchanged if the diagonal is this much smaller than another candidate. Newton's method
/// makes up for the digits that such a pivot loses.
const PIVOT_THRESHOLD: f64 = 1e-3;

/// The shape of a matrix with `width` diagonals on either side of the main one. Row i holds the
/// columns from i − `width` to i + 2·`width`, which leaves room for what exchanges bring.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    pub size: usize,
    pub width: usize,
}

impl Band {
    pub fn len(self) -> usize {
        self.size * (3 * self.width + 1)
    }

    #[inline]
    pub fn slot(self, row: usize, column: usize) -> usize {
        row * 3 * self.width + self.width + column
    }

    /// Overwrites `a` with L below the diagonal, the reciprocal pivots on it, and above it U with
    /// each row divided by its pivot. Pivots are compared after scaling each row by its weight.
    pub fn factorise<T: Scalar>(
        self,
        a: &mut [T],
        weights: &mut [f64],
        exchanges: &mut Vec<(usize, usize)>,
    ) {
        exchanges.clear();
        let done = match self.width {
            1 => eliminate_narrow::<T, 1>(a, weights),
            2 => eliminate_narrow::<T, 2>(a, weights),
            3 => eliminate_narrow::<T, 3>(a, weights),
            4 => eliminate_narrow::<T, 4>(a, weights),
            _ => 0,
        };
        let mut last_column = 0;
        for k in done..self.size {
            let rows = k + 1..self.size.min(k + self.width + 1);
            let merit = |row: usize| a[self.slot(row, k)].l1_norm() * weights[row];
            let to_beat = (k, merit(k) / PIVOT_THRESHOLD);
            let better = |best: (usize, f64), row| {
                if merit(row) > best.1 { (row, merit(row)) } else { best }
            };
            let (pivot, _) = rows.clone().fold(to_beat, better);
            last_column = last_column.max(pivot + self.width).min(self.size - 1);
            if pivot != k {
                (k..=last_column).for_each(|j| a.swap(self.slot(k, j), self.slot(pivot, j)));
                weights.swap(k, pivot);
                exchanges.push((k, pivot));
            }
            let (length, diagonal) = (last_column - k, self.slot(k, k));
            let reciprocal = a[diagonal].recip();
            a[diagonal] = reciprocal;
            let (done, below) = a.split_at_mut(diagonal + 1 + length);
            let (before, upper) = (done.len(), &mut done[diagonal + 1..]);
            for row in rows {
                let row = &mut below[self.slot(row, k) - before..][..=length];
                let factor = row[0] * reciprocal;
                row[0] = factor;
                row[1..].iter_mut().zip(&*upper).for_each(|(entry, &u)| *entry -= factor * u);
            }
            upper.iter_mut().for_each(|u| *u *= reciprocal);
        }
        match (self.width, &exchanges[..]) {
            (1, []) => self.pack::<T, 1>(a),
            (2, []) => self.pack::<T, 2>(a),
            (3, []) => self.pack::<T, 3>(a),
            (4, []) => self.pack::<T, 4>(a),
            _ => {}
        }
    }

    /// Brings narrow factors without exchanges into the layout of [`solve_narrow`]: the rows of U, those
    /// of L, and the pivots. A sweep then reads no more memory than it needs.
    fn pack<T: Scalar, const W: usize>(self, a: &mut [T]) {
        let mut rest = vec![T::zero(); (W + 1) * self.size];
        let (lower, pivots) = rest.split_at_mut(W * self.size);
        for (k, (lower, pivot)) in lower.as_chunks_mut::<W>().0.iter_mut().zip(pivots).enumerate() {
            let row = &a[k * (3 * W + 1)..][..=2 * W];
            let upper: [T; W] = std::array::from_fn(|j| row[W + 1 + j]);
            (*lower, *pivot) = (std::array::from_fn(|j| row[j]), row[W]);
            a[k * W..][..W].copy_from_slice(&upper);
        }
        a[W * self.size..][..rest.len()].copy_from_slice(&rest);
    }

    fn is_packed(self, exchanges: &[(usize, usize)]) -> bool {
        (1..=4).contains(&self.width) && exchanges.is_empty()
    }

    /// The reciprocal pivots.
    pub fn pivots<'a, T>(
        self,
        (factors, exchanges): (&'a [T], &[(usize, usize)]),
    ) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let (first, gap) = match self.is_packed(exchanges) {
            true => (2 * self.width * self.size, 1),
            false => (self.width, 3 * self.width + 1),
        };
        factors[first..].iter().step_by(gap).take(self.size)
    }

    /// `x` ← A⁻¹·`x`, where `order` lists the unknown of each row.
    pub fn solve<T: Scalar>(
        self,
        (factors, exchanges): (&[T], &[(usize, usize)]),
        order: &[usize],
        x: &mut [T],
        work: &mut [T],
    ) {
        match (self.width, exchanges) {
            (1, []) => solve_narrow::<T, 1>(factors, order, x, work),
            (2, []) => solve_narrow::<T, 2>(factors, order, x, work),
            (3, []) => solve_narrow::<T, 3>(factors, order, x, work),
            (4, []) => solve_narrow::<T, 4>(factors, order, x, work),
            _ => in_order(order, x, work, |x| self.solve_any(factors, exchanges, x)),
        }
    }

    fn solve_any<T: Scalar>(self, factors: &[T], exchanges: &[(usize, usize)], x: &mut [T]) {
        let reach = if exchanges.is_empty() { self.width } else { 2 * self.width };
        let mut exchanges = exchanges.iter().peekable();
        for k in 0..self.size {
            if let Some(&(_, other)) = exchanges.next_if(|exchange| exchange.0 == k) {
                x.swap(k, other);
            }
            let known = x[k];
            for row in k + 1..self.size.min(k + self.width + 1) {
                x[row] -= factors[self.slot(row, k)] * known;
            }
        }
        for k in (0..self.size).rev() {
            let (row, known) =
                (&factors[self.slot(k, k)..], &x[k + 1..self.size.min(k + reach + 1)]);
            let terms = row[1..].iter().zip(known).rev();
            x[k] = terms.fold(x[k] * row[0], |sum, (&u, &x)| sum - u * x);
        }
    }
}

/// Eliminates the columns that have `W` rows below them, in loops that unroll, up to the first that
/// needs an exchange. Returns how many those are.
fn eliminate_narrow<T: Scalar, const W: usize>(a: &mut [T], weights: &[f64]) -> usize {
    let at = |row: usize, column: usize| Band { size: W + 1, width: W }.slot(row, column);
    for (k, weights) in weights.windows(W + 1).enumerate() {
        let rows = &mut a[k * (3 * W + 1)..][..(W + 1) * (3 * W + 1)];
        let merit = |row: usize| rows[at(row, 0)].l1_norm() * weights[row];
        if (1..W + 1).any(|row| PIVOT_THRESHOLD * merit(row) > merit(0)) {
            return k;
        }
        let reciprocal = rows[at(0, 0)].recip();
        let upper: [T; W] = std::array::from_fn(|j| rows[at(0, j + 1)]);
        for row in 1..W + 1 {
            let factor = rows[at(row, 0)] * reciprocal;
            rows[at(row, 0)] = factor;
            (0..W).for_each(|j| rows[at(row, j + 1)] -= factor * upper[j]);
        }
        rows[at(0, 0)] = reciprocal;
        (0..W).for_each(|j| rows[at(0, j + 1)] = upper[j] * reciprocal);
    }
    weights.len().saturating_sub(W)
}

/// The solve without exchanges. Each value waits for the one before, so the last `W` stay in
/// registers, the newest enters its sum last, and the reordering fills the wait.
fn solve_narrow<T: Scalar, const W: usize>(
    factors: &[T],
    order: &[usize],
    x: &mut [T],
    work: &mut [T],
) {
    // One rounding for a product and a sum nearly halves that wait, where the processor offers it.
    let fused = |sum: T, a: T, b: T| (-a.re()).mul_add(b.re(), sum.re()).into();
    // A closure that consumes these needs no shim to be called once. A shim may not be inlined.
    let vectors = [x, work];
    match pulp::Arch::new() {
        arch if size_of::<T>() == size_of::<f64>() && !matches!(arch, pulp::Arch::Scalar) => arch
            .dispatch(
                #[inline(always)]
                || sweep::<T, W>(factors, order, vectors, fused),
            ),
        _ => sweep::<T, W>(factors, order, vectors, |sum, a, b| sum - a * b),
    }
}

#[inline(always)]
fn sweep<T: Scalar, const W: usize>(
    factors: &[T],
    order: &[usize],
    [x, work]: [&mut [T]; 2],
    less_product: impl Fn(T, T, T) -> T,
) {
    let push =
        |recent: [T; W], new| std::array::from_fn(|k| if k + 1 < W { recent[k + 1] } else { new });
    let (size, rows) = (order.len(), factors.as_chunks::<W>().0);
    let (upper, lower) = (&rows[..size], &rows[size..][..size]);
    let (pivots, work) = (&factors[2 * W * size..][..size], &mut work[..size]);
    let mut recent = [T::zero(); W];
    for i in 0..size {
        let mut value = x[order[i]];
        for k in 0..W {
            value = less_product(value, lower[i][k], recent[k]);
        }
        (work[i], recent) = (value * pivots[i], push(recent, value));
    }
    recent = [T::zero(); W];
    for i in (0..size).rev() {
        let mut value = work[i];
        for k in 0..W {
            value = less_product(value, upper[i][W - 1 - k], recent[k]);
        }
        (x[order[i]], recent) = (value, push(recent, value));
    }
}
