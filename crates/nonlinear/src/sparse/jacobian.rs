//! The Jacobian of a term, as a sparse matrix.

use super::probing::{irregular, probe};
use super::{Matrix, colour_columns};
use crate::{Error, Level, Pattern, Sparsity, Term};

/// A dense Jacobian of up to this size is stored whole.
const LARGEST_DENSE: usize = 400;

/// Differences are too noisy to check a pattern by, once this many checks have found nothing new.
const FALSE_ALARMS: usize = 3;

/// The Jacobian of a real term: its own if it gives one, and else from one action for each group
/// of columns that share no row.
///
/// A pattern that was found by probing is checked at each update, and grows if the term has begun
/// to read other unknowns.
#[derive(Clone, Debug)]
pub struct Jacobian {
    matrix: Matrix,
    origin: Origin,
    /// That of each column, once they are needed.
    colours: Vec<usize>,
}

/// Where the pattern came from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    Given {
        exact: bool,
    },
    Probed {
        false_alarms: usize,
    },
    /// It is full, and the Jacobian is dense.
    Full,
    /// It is the diagonal, which holds the row sums of a dense Jacobian.
    Lumped,
}

impl Jacobian {
    /// The Jacobian at `u`. `scales` holds a typical size of each unknown, which must be positive.
    ///
    /// # Errors
    /// If `u` is empty, or differs in size from `scales`, the term or its pattern.
    pub fn new(
        term: &dyn Term<f64>,
        level: Level<'_, f64>,
        u: &[f64],
        scales: &[f64],
    ) -> Result<Self, Error> {
        let size = u.len();
        if size == 0 {
            return Err(Error::Empty);
        }
        let expect = |expected| match expected == size {
            true => Ok(()),
            false => Err(Error::Shape { expected, found: size }),
        };
        expect(scales.len()).and(expect(term.unknowns().unwrap_or(size)))?;
        let mut jacobian = match term.sparsity(size) {
            Sparsity::Exact(pattern) => Self::on(pattern, Origin::Given { exact: true }),
            Sparsity::Approximate(_) if size <= LARGEST_DENSE => Self::dense(size),
            Sparsity::Approximate(pattern) => Self::on(pattern, Origin::Given { exact: false }),
            Sparsity::Unknown => {
                // Off `u`, where entries often vanish by accident, as those of u·v do at 0.
                let nearby = nudged(u, scales, 1e-3);
                match probe(scales, |v, out| term.jacobian_action(level, &nearby, v, out)) {
                    Some(pattern) => Self::on(pattern, Origin::Probed { false_alarms: 0 }),
                    None => Self::dense(size),
                }
            }
        };
        expect(jacobian.matrix.pattern.size())?;
        jacobian.update(term, level, u, scales);
        Ok(jacobian)
    }

    fn on(pattern: Pattern, origin: Origin) -> Self {
        Self { matrix: Matrix::zeros(pattern), origin, colours: Vec::new() }
    }

    fn dense(size: usize) -> Self {
        match size {
            ..=LARGEST_DENSE => Self::on(Pattern::pointwise(size, 1), Origin::Full),
            _ => Self::on(Pattern::diagonal(size), Origin::Lumped),
        }
    }

    /// The entries.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// Whether the matrix is the whole Jacobian, and not just a sparse part of a dense one.
    pub fn is_exact(&self) -> bool {
        !matches!(self.origin, Origin::Given { exact: false } | Origin::Lumped)
    }

    /// Moves to another state of the same size. Returns whether the pattern has changed.
    ///
    /// An entry that is not finite, such as that of √u at 0, is taken from a state close by, or is 0.
    pub fn update(
        &mut self,
        term: &dyn Term<f64>,
        level: Level<'_, f64>,
        u: &[f64],
        scales: &[f64],
    ) -> bool {
        self.fill(term, level, u, scales);
        let changed = self.widen(term, level, u, scales);
        if changed {
            self.fill(term, level, u, scales);
        }
        for nudge in [1e-12, -1e-12] {
            if self.matrix.values.iter().all(|value| value.is_finite()) {
                return changed;
            }
            let at_u = self.matrix.values.clone();
            self.fill(term, level, &nudged(u, scales, nudge), scales);
            let pairs = self.matrix.values.iter_mut().zip(at_u);
            pairs.filter(|(_, old)| old.is_finite()).for_each(|(value, old)| *value = old);
        }
        self.matrix.values.iter_mut().filter(|value| !value.is_finite()).for_each(|v| *v = 0.0);
        changed
    }

    fn fill(&mut self, term: &dyn Term<f64>, level: Level<'_, f64>, u: &[f64], scales: &[f64]) {
        let Matrix { pattern, values } = &mut self.matrix;
        values.fill(0.0);
        if matches!(self.origin, Origin::Given { .. }) && term.jacobian(level, u, pattern, values) {
            return;
        }
        let size = u.len();
        if self.colours.is_empty() {
            self.colours = colour_columns(size, pattern.entries());
        }
        let colours = &self.colours;
        let (mut v, mut response) = (vec![0.0; size], vec![0.0; size]);
        for colour in 0..=colours.iter().copied().max().unwrap_or(0) {
            for ((v, &own), &scale) in v.iter_mut().zip(colours).zip(scales) {
                *v = if own == colour { scale } else { 0.0 };
            }
            term.jacobian_action(level, u, &v, &mut response);
            for (row, response) in response.iter().enumerate() {
                let columns = pattern.row(row);
                let is_probed = |&column: &usize| colours[column] == colour;
                // In a full row the colours are the columns.
                let full = (columns.len() == size).then_some(colour);
                if let Some(k) = full.or_else(|| columns.iter().position(is_probed)) {
                    values[pattern.starts[row] + k] = response / scales[columns[k]];
                }
            }
        }
    }

    /// Probes again if the matrix disagrees with the term's action. Returns whether that found more.
    fn widen(
        &mut self,
        term: &dyn Term<f64>,
        level: Level<'_, f64>,
        u: &[f64],
        scales: &[f64],
    ) -> bool {
        let Origin::Probed { false_alarms: false_alarms @ ..FALSE_ALARMS } = self.origin else {
            return false;
        };
        let size = u.len();
        let action = |v: &[f64], out: &mut [f64]| term.jacobian_action(level, u, v, out);
        let v: Vec<f64> = (0..size).map(|j| irregular(size + j) * scales[j]).collect();
        let mut response = vec![0.0; size];
        action(&v, &mut response);
        let disagrees = |row: usize| {
            let terms = self.matrix.row(row).map(|(column, value)| value * v[column]);
            let gap = terms.clone().sum::<f64>() - response[row];
            gap.abs() > 1e-3 * terms.map(f64::abs).sum::<f64>()
        };
        if !(0..size).any(disagrees) {
            return false;
        }
        let known = &self.matrix.pattern;
        let all = probe(scales, action)
            .map(|found| Pattern::gather(size, known.entries().chain(found.entries())));
        if all.as_ref() == Some(known) {
            self.origin = Origin::Probed { false_alarms: false_alarms + 1 };
            return false;
        }
        *self = all.map_or_else(|| Self::dense(size), |pattern| Self::on(pattern, self.origin));
        true
    }
}

fn nudged(u: &[f64], scales: &[f64], by: f64) -> Vec<f64> {
    u.iter().zip(scales).enumerate().map(|(j, (u, scale))| u + by * irregular(j) * scale).collect()
}
