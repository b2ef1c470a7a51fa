//! Substitution with a unit triangular factor, a few pivots at a time.
//!
//! Each pivot has a line: its column of a lower factor, or its row of an upper one. Neighbouring
//! lines have nearly the same pattern, so a group of them shares each index and each visit to the
//! vectors, which is what substitution spends its time on.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::lanes::{add_multiple, times_i};
use super::rows::Rows;

/// A group may store this many times its entries, with zeros for the gaps.
const MAX_PADDING: f64 = 1.4;

#[derive(Debug, Default)]
pub(super) struct Triangle {
    groups: Vec<Group>,
    /// For each group: its pivots but the first, then the later positions that its lines reach.
    indices: Vec<u32>,
    /// For each index, the entry of each line of its group.
    real: Vec<f64>,
    /// The same, or nothing for a real factor.
    imaginary: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    pivot: u32,
    width: u32,
    length: u32,
    first_index: u32,
    first_value: u32,
}

impl Triangle {
    /// From the off-diagonal entries, as (pivot, later position, value).
    pub(super) fn new(
        n: usize,
        entries: impl Iterator<Item = (usize, usize, Complex64)> + Clone,
    ) -> Self {
        Self::from_lines(n, &Rows::new(n, entries))
    }

    fn from_lines(n: usize, lines: &Rows) -> Self {
        let mut triangle = Self::default();
        let (mut pattern, mut slot) = (Vec::new(), vec![usize::MAX; n]);
        let mut pivot = 0;
        while pivot < n {
            // Gathers the pattern of a group, and tells whether it is full enough.
            let mut is_dense = |width: usize| {
                pattern.drain(..).for_each(|index: usize| slot[index] = usize::MAX);
                let mut entries = 0;
                let reached = (pivot..pivot + width).flat_map(|line| lines.row(line));
                (pivot + 1..pivot + width).chain(reached.map(|entry| entry.0)).for_each(|index| {
                    entries += 1;
                    if std::mem::replace(&mut slot[index], 0) == usize::MAX {
                        pattern.push(index);
                    }
                });
                (width * pattern.len()) as f64 <= MAX_PADDING * f64::from(entries)
            };
            let width = [4, 2, 1].into_iter().find(|&w| pivot + w <= n && is_dense(w)).unwrap_or(1);
            pattern.sort_unstable();
            pattern.iter().enumerate().for_each(|(place, &index)| slot[index] = place);

            let first_value = triangle.real.len();
            triangle.groups.push(Group {
                pivot: pivot as u32,
                width: width as u32,
                length: pattern.len() as u32,
                first_index: triangle.indices.len() as u32,
                first_value: first_value as u32,
            });
            triangle.indices.extend(pattern.iter().map(|&index| index as u32));
            triangle.real.resize(first_value + width * pattern.len(), 0.0);
            if lines.is_complex() {
                triangle.imaginary.resize(triangle.real.len(), 0.0);
            }
            for line in 0..width {
                for (index, value) in lines.row(pivot + line) {
                    let place = first_value + width * slot[index] + line;
                    triangle.real[place] = value.re;
                    if lines.is_complex() {
                        triangle.imaginary[place] = value.im;
                    }
                }
            }
            pivot += width;
        }
        triangle
    }

    pub(super) fn is_complex(&self) -> bool {
        !self.imaginary.is_empty()
    }

    /// y ← (I + L)⁻¹y, where the lines are the columns of L.
    #[inline(always)]
    pub(super) fn forward<const LANES: usize>(&self, simd: impl Simd, y: &mut [[f64; LANES]]) {
        for group in &self.groups {
            match group.width {
                1 => self.lines::<1>(group).forward(simd, y),
                2 => self.lines::<2>(group).forward(simd, y),
                _ => self.lines::<4>(group).forward(simd, y),
            }
        }
    }

    /// y ← (I + U)⁻¹y, where the lines are the rows of U.
    #[inline(always)]
    pub(super) fn backward<const LANES: usize>(&self, simd: impl Simd, y: &mut [[f64; LANES]]) {
        for group in self.groups.iter().rev() {
            match group.width {
                1 => self.lines::<1>(group).backward(simd, y),
                2 => self.lines::<2>(group).backward(simd, y),
                _ => self.lines::<4>(group).backward(simd, y),
            }
        }
    }

    #[inline(always)]
    fn lines<const WIDTH: usize>(&self, group: &Group) -> Lines<'_, WIDTH> {
        let (first, length) = (group.first_value as usize, group.length as usize);
        let values = first..first + WIDTH * length;
        Lines {
            pivot: group.pivot as usize,
            indices: &self.indices[group.first_index as usize..][..length],
            real: self.real[values.clone()].as_chunks().0,
            imaginary: self.imaginary.get(values).map(|values| values.as_chunks().0),
        }
    }
}

/// A view of one group.
struct Lines<'a, const WIDTH: usize> {
    pivot: usize,
    indices: &'a [u32],
    real: &'a [[f64; WIDTH]],
    imaginary: Option<&'a [[f64; WIDTH]]>,
}

impl<const WIDTH: usize> Lines<'_, WIDTH> {
    #[inline(always)]
    fn forward<const LANES: usize>(&self, simd: impl Simd, y: &mut [[f64; LANES]]) {
        // Each of the group's own pivots must be final before the next is.
        for own in 0..WIDTH - 1 {
            self.spread(simd, own..own + 1, y);
        }
        self.spread(simd, WIDTH - 1..self.indices.len(), y);
    }

    #[inline(always)]
    fn backward<const LANES: usize>(&self, simd: impl Simd, y: &mut [[f64; LANES]]) {
        self.collect(simd, WIDTH - 1..self.indices.len(), y);
        for own in (0..WIDTH - 1).rev() {
            self.collect(simd, own..own + 1, y);
        }
    }

    /// Takes the pivots' share from the positions in this `part` of the pattern.
    #[inline(always)]
    fn spread<const LANES: usize>(
        &self,
        simd: impl Simd,
        part: Range<usize>,
        y: &mut [[f64; LANES]],
    ) {
        let indices = &self.indices[part.clone()];
        let mut pivots = [[0.0; LANES]; WIDTH];
        pivots.copy_from_slice(&y[self.pivot..self.pivot + WIDTH]);
        subtract_products(simd, indices, &self.real[part.clone()], &pivots, y);
        if let Some(imaginary) = self.imaginary.filter(|_| LANES > 1) {
            for pivot in &mut pivots {
                *pivot = times_i(pivot);
            }
            subtract_products(simd, indices, &imaginary[part], &pivots, y);
        }
    }

    /// Takes the share of the positions in this `part` of the pattern from the pivots.
    #[inline(always)]
    fn collect<const LANES: usize>(
        &self,
        simd: impl Simd,
        part: Range<usize>,
        y: &mut [[f64; LANES]],
    ) {
        let indices = &self.indices[part.clone()];
        let sums = sum_products(simd, indices, &self.real[part.clone()], y);
        for (y, sum) in y[self.pivot..self.pivot + WIDTH].iter_mut().zip(&sums) {
            add_multiple(simd, y, -1.0, sum);
        }
        if let Some(imaginary) = self.imaginary.filter(|_| LANES > 1) {
            let sums = sum_products(simd, indices, &imaginary[part], y);
            for (y, sum) in y[self.pivot..self.pivot + WIDTH].iter_mut().zip(&sums) {
                add_multiple(simd, y, -1.0, &times_i(sum));
            }
        }
    }
}

#[inline(always)]
fn subtract_products<const WIDTH: usize, const LANES: usize>(
    simd: impl Simd,
    indices: &[u32],
    values: &[[f64; WIDTH]],
    pivots: &[[f64; LANES]; WIDTH],
    y: &mut [[f64; LANES]],
) {
    for (&index, &values) in indices.iter().zip(values) {
        let mut target = y[index as usize];
        for line in 0..WIDTH {
            add_multiple(simd, &mut target, -values[line], &pivots[line]);
        }
        y[index as usize] = target;
    }
}

#[inline(always)]
fn sum_products<const WIDTH: usize, const LANES: usize>(
    simd: impl Simd,
    indices: &[u32],
    values: &[[f64; WIDTH]],
    y: &[[f64; LANES]],
) -> [[f64; LANES]; WIDTH] {
    let mut sums = [[0.0; LANES]; WIDTH];
    for (&index, values) in indices.iter().zip(values) {
        let source = y[index as usize];
        for line in 0..WIDTH {
            add_multiple(simd, &mut sums[line], values[line], &source);
        }
    }
    sums
}
