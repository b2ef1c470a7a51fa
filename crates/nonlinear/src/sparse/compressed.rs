//! LU on a pattern that is fixed beforehand: with all its fill, or with none as a preconditioner.
//!
//! The pivots stay on the diagonal, where a shift makes them large. So a minimum-degree order keeps
//! its small fill, and a new factorisation does no symbolic work at all.

use std::ops::Range;

use crate::{Pattern, Scalar};

/// Factors whose elimination changed a pivot by more than this multiple have lost half their digits.
const LARGEST_GROWTH: f64 = 1e8;

/// The pattern that column k of L shares with row k of U. Values lie in one slice: the diagonal,
/// then L, then U.
#[derive(Clone, Debug)]
pub(super) struct Compressed {
    starts: Vec<usize>,
    later: Vec<u32>,
}

impl Compressed {
    /// From the entries above the diagonal of a symmetric pattern.
    pub fn without_fill(upper: &Pattern) -> Self {
        let later = upper.columns.iter().map(|&column| column as u32).collect();
        Self { starts: upper.starts.clone(), later }
    }

    /// Eliminating an unknown joins its later neighbours, all of which pass to the first of them.
    pub fn with_fill(upper: &Pattern) -> Self {
        let size = upper.size();
        let mut filled = Self { starts: vec![0], later: Vec::new() };
        let (mut children, mut seen_by) = (Lists::new(size), vec![usize::MAX; size]);
        let mut row = Vec::new();
        for k in 0..size {
            row.clear();
            let mut join = |j: usize| {
                if std::mem::replace(&mut seen_by[j], k) != k {
                    row.push(j as u32);
                }
            };
            while let Some(child) = children.pop(k) {
                filled.later[filled.span(child)][1..].iter().for_each(|&j| join(j as usize));
            }
            upper.row(k).iter().for_each(|&j| join(j));
            row.sort();
            if let Some(&parent) = row.first() {
                children.push(parent as usize, k);
            }
            filled.later.extend(&row);
            filled.starts.push(filled.later.len());
        }
        filled
    }

    fn size(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn span(&self, k: usize) -> Range<usize> {
        self.starts[k]..self.starts[k + 1]
    }

    pub fn len(&self) -> usize {
        self.size() + 2 * self.later.len()
    }

    pub fn slot(&self, row: usize, column: usize) -> usize {
        if row == column {
            return row;
        }
        let (span, later) = (self.span(row.min(column)), row.max(column) as u32);
        let entry = span.start + self.later[span].partition_point(|&other| other < later);
        self.size() + entry + if row < column { self.later.len() } else { 0 }
    }

    /// Crout's method. Overwrites `a` with the reciprocal pivots, L with its unit diagonal left out,
    /// and U. Returns whether the factors are accurate.
    pub fn factorise<T: Scalar>(&self, a: &mut [T]) -> bool {
        let size = self.size();
        let (pivots, rest) = a.split_at_mut(size);
        let (lower, upper) = rest.split_at_mut(self.later.len());
        // Column j of L and row j of U, spread out. What falls outside the pattern is never read.
        let mut spread = vec![[T::zero(); 2]; size];
        // Each finished k waits in the list of the next j that it changes, which is at `next[k]`.
        let (mut waiting, mut next) = (Lists::new(size), self.starts.clone());
        let mut accurate = true;
        for (j, diagonal) in pivots.iter_mut().enumerate() {
            for p in self.span(j) {
                spread[self.later[p] as usize] = [lower[p], upper[p]];
            }
            let (mut pivot, mut change) = (*diagonal, 0.0);
            while let Some(k) = waiting.pop(j) {
                let (l_jk, u_kj) = (lower[next[k]], upper[next[k]]);
                pivot -= l_jk * u_kj;
                change += (l_jk * u_kj).l1_norm();
                next[k] += 1;
                let rest = next[k]..self.starts[k + 1];
                let later = &self.later[rest.clone()];
                for ((&i, &l_ik), &u_ki) in later.iter().zip(&lower[rest.clone()]).zip(&upper[rest])
                {
                    let [l_ij, u_ji] = &mut spread[i as usize];
                    (*l_ij, *u_ji) = (*l_ij - l_ik * u_kj, *u_ji - u_ki * l_jk);
                }
                if let Some(&i) = later.first() {
                    waiting.push(i as usize, k);
                }
            }
            accurate &= change <= LARGEST_GROWTH * diagonal.l1_norm();
            *diagonal = pivot.recip();
            for p in self.span(j) {
                let [l, u] = spread[self.later[p] as usize];
                (lower[p], upper[p]) = (l * *diagonal, u);
            }
            if let Some(&i) = self.later[self.span(j)].first() {
                waiting.push(i as usize, j);
            }
        }
        accurate
    }

    /// The reciprocal pivots.
    pub fn pivots<'a, T>(&self, factors: &'a [T]) -> &'a [T] {
        &factors[..self.size()]
    }

    /// `x` ← U⁻¹·L⁻¹·`x`.
    pub fn solve<T: Scalar>(&self, factors: &[T], x: &mut [T]) {
        let (pivots, rest) = factors.split_at(self.size());
        let (lower, upper) = rest.split_at(self.later.len());
        for k in 0..self.size() {
            let known = x[k];
            for (&i, &l) in self.later[self.span(k)].iter().zip(&lower[self.span(k)]) {
                x[i as usize] -= l * known;
            }
        }
        for k in (0..self.size()).rev() {
            let (columns, last_columns) = self.later[self.span(k)].as_chunks::<4>();
            let (entries, last_entries) = upper[self.span(k)].as_chunks::<4>();
            // Separate sums do not wait for each other.
            let mut sums = [T::zero(); 4];
            for (j, u) in columns.iter().zip(entries) {
                (0..4).for_each(|lane| sums[lane] += u[lane] * x[j[lane] as usize]);
            }
            let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
            let last = last_columns.iter().zip(last_entries);
            x[k] = (x[k] - last.fold(sum, |sum, (&j, &u)| sum + u * x[j as usize])) * pivots[k];
        }
    }
}

/// Stacks of indices, each of which is in at most one stack.
struct Lists {
    top: Vec<Option<u32>>,
    below: Vec<Option<u32>>,
}

impl Lists {
    fn new(size: usize) -> Self {
        Self { top: vec![None; size], below: vec![None; size] }
    }

    #[inline]
    fn push(&mut self, list: usize, index: usize) {
        self.below[index] = self.top[list].replace(index as u32);
    }

    #[inline]
    fn pop(&mut self, list: usize) -> Option<usize> {
        let index = self.top[list]? as usize;
        self.top[list] = self.below[index];
        Some(index)
    }
}
