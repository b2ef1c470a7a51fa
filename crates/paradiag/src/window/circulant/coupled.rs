//! The solve where A couples the coordinates. A block needs all those of its frequency, so the
//! spectrum is transposed as well.

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Buffers, Circulant, rows, rows_mut};
use crate::backend::CoupledBlocks;
use crate::parallel::first_words;
use crate::scalar::words_per;
use crate::space_time::{Transposition, read_columns, write_columns};
use crate::{Error, Scalar};

impl Circulant<'_> {
    pub(super) fn solve_coupled<T: Scalar>(
        &mut self,
        field: usize,
        coupled: &dyn CoupledBlocks,
        b: Option<&[f64]>,
        x: &mut [f64],
    ) -> Result<(), Error> {
        let (tuning, plan) = self.tuned.as_ref().expect("tuned before use");
        let (team, levels, frequencies, unit) =
            (self.team, plan.levels(), plan.frequencies::<T>(), words_per::<T>());
        let (words, gain) = (self.model.space.fields[field].own.clone(), self.gains[field]);
        let entries = words.len() / unit;
        let in_time = Transposition { team, rows: levels, words, unit };
        let in_frequency =
            Transposition { team, rows: frequencies, words: 0..2 * entries, unit: 2 };
        let (share, mine) = (in_time.columns().len() / unit, team.slab(frequencies));

        let Buffers { columns, spectrum, blocks, packing, shifts } = &mut self.buffers;
        let columns = first_words(columns, levels * share * unit);
        let spectrum = first_words(spectrum, frequencies * 2 * share);
        shifts.clear();
        shifts.extend(
            plan.shift_eigenvalues().skip(mine.start).take(mine.len()).map(|shift| gain * shift),
        );
        let solve = |blocks: &mut [f64]| match mine.len() {
            0 => Ok(()),
            count => coupled.solve(
                &self.model.stencil.rho,
                shifts,
                tuning.accuracy,
                rows_mut(cast_slice_mut(blocks), count, entries),
            ),
        };

        in_time.gather(|words, part| read_columns(b.unwrap_or(x), words, part), columns, packing);
        let forward = plan.forward_into(
            rows::<T>(cast_slice(columns), levels, share),
            rows_mut(cast_slice_mut(spectrum), frequencies, share),
            &self.scratch,
        );
        let solved = if team.is_alone() {
            solve(spectrum)
        } else {
            let blocks = first_words(blocks, mine.len() * 2 * entries);
            in_frequency.scatter(
                spectrum,
                |words, part| write_columns(part, words, blocks),
                packing,
            );
            let solved = solve(blocks);
            in_frequency.gather(|words, part| read_columns(blocks, words, part), spectrum, packing);
            solved
        };
        let inverse = plan.inverse_into(
            rows(cast_slice(spectrum), frequencies, share),
            rows_mut::<T>(cast_slice_mut(columns), levels, share),
            &self.scratch,
        );
        in_time.scatter(columns, |words, part| write_columns(part, words, x), packing);
        solved.and(forward.and(inverse).map_err(Error::from))
    }
}
