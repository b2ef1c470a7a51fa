//! Batched transforms along time, and block solves between them.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, AsArray, Ix2, s};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::error::expect;
use crate::lanes::{Lane, for_each_tile, gather, lane_stride, lanes_per_tile, scatter};
use crate::scalar::{Scalar, is_complex, words, words_mut};
use crate::{Error, Plan, Scratch};

impl Plan {
    /// Transforms each column of `values`, whose rows are the levels. Row k of the result is
    /// Σ_j λ_k^j · (row j), for the first [`frequencies`](Self::frequencies) values of k.
    ///
    /// # Errors
    /// If the number of rows is not the plan's.
    pub fn forward<'a, T: Scalar>(
        &self,
        values: impl AsArray<'a, T, Ix2>,
    ) -> Result<Array2<Complex64>, Error> {
        let values: ArrayView2<T> = values.into();
        let mut spectrum = Array2::zeros((self.frequencies::<T>(), values.ncols()));
        self.forward_into(
            values.as_standard_layout().view(),
            spectrum.view_mut(),
            &Scratch::default(),
        )?;
        Ok(spectrum)
    }

    /// The inverse of [`forward`](Self::forward).
    ///
    /// # Errors
    /// If the number of rows is not the number of frequencies.
    pub fn inverse<'a, T: Scalar>(
        &self,
        spectrum: impl AsArray<'a, Complex64, Ix2>,
    ) -> Result<Array2<T>, Error> {
        let spectrum: ArrayView2<Complex64> = spectrum.into();
        let mut values = Array2::from_elem((self.levels(), spectrum.ncols()), T::zeroed());
        self.inverse_into(
            spectrum.as_standard_layout().view(),
            values.view_mut(),
            &Scratch::default(),
        )?;
        Ok(values)
    }

    /// [`forward`](Self::forward) without allocation.
    ///
    /// # Errors
    /// If the shapes disagree, or an array is not in C order.
    pub fn forward_into<T: Scalar>(
        &self,
        values: ArrayView2<T>,
        spectrum: ArrayViewMut2<Complex64>,
        scratch: &Scratch,
    ) -> Result<(), Error> {
        self.check_shapes::<T>(values.dim(), spectrum.dim())?;
        self.forward_words(words(values)?, words_mut(spectrum)?, !is_complex::<T>(), scratch);
        Ok(())
    }

    /// [`inverse`](Self::inverse) without allocation.
    ///
    /// # Errors
    /// If the shapes disagree, or an array is not in C order.
    pub fn inverse_into<T: Scalar>(
        &self,
        spectrum: ArrayView2<Complex64>,
        values: ArrayViewMut2<T>,
        scratch: &Scratch,
    ) -> Result<(), Error> {
        self.check_shapes::<T>(values.dim(), spectrum.dim())?;
        self.inverse_words(words(spectrum)?, words_mut(values)?, !is_complex::<T>(), scratch);
        Ok(())
    }

    /// Solves the block system Σ_j C^j ⊗ B_j, whose unknowns are the rows of the result.
    ///
    /// `solve_block(λ, x)` overwrites x with (Σ_j λ^j B_j)⁻¹ x. It is called in parallel, once for
    /// each frequency. With real `T` the blocks must be real, and half the frequencies suffice.
    ///
    /// # Errors
    /// If the number of rows is not the plan's, a block solve fails, or the result is not finite.
    pub fn solve_blocks<'a, T: Scalar, E: From<Error> + Send>(
        &self,
        rhs: impl AsArray<'a, T, Ix2>,
        solve_block: impl Fn(Complex64, &mut [Complex64]) -> Result<(), E> + Sync,
    ) -> Result<Array2<T>, E> {
        let rhs: ArrayView2<T> = rhs.into();
        let mut spectrum = self.forward(rhs)?;
        let blocks =
            spectrum.as_slice_mut().ok_or(Error::Layout)?.par_chunks_mut(rhs.ncols().max(1));
        blocks.zip(&self.shifts).try_for_each(|(block, &shift)| solve_block(shift, block))?;
        let solution = self.inverse::<T>(spectrum.view())?;
        if !solution.iter().all(|x| x.is_finite()) {
            return Err(Error::NonFinite("solution").into());
        }
        Ok(solution)
    }

    fn check_shapes<T: Scalar>(
        &self,
        values: (usize, usize),
        spectrum: (usize, usize),
    ) -> Result<(), Error> {
        expect("rows of the values", self.levels(), values.0)?;
        expect("rows of the spectrum", self.frequencies::<T>(), spectrum.0)?;
        expect("columns of the spectrum", values.1, spectrum.1)
    }

    /// One lane for each column of the spectrum. Real columns k and k + 1 share the FFT of lane k.
    fn forward_words(
        &self,
        values: ArrayView2<f64>,
        spectrum: ArrayViewMut2<f64>,
        real: bool,
        scratch: &Scratch,
    ) {
        let (lanes, stride, share) = self.tiling(real);
        let work = |first: usize, tile: ArrayViewMut2<f64>| {
            scratch.lend([lanes * stride, self.fft_scratch_len()], |[buffer, fft]| {
                let source = values.slice(s![.., first / share..(first + tile.ncols()) / share]);
                gather(source, buffer, share * stride);
                for group in buffer.chunks_mut(share * stride).take(source.ncols().div_ceil(2)) {
                    let (lane, twin) = group.split_at_mut(stride);
                    lane.iter_mut().zip(&self.weights).for_each(|(z, w)| *z *= w);
                    self.forward_weighted(lane, fft);
                    if real {
                        self.separate(lane, twin);
                    }
                }
                scatter(buffer, stride, tile);
            });
        };
        for_each_tile((0, spectrum), 2 * lanes, &work, |(), ()| ());
    }

    fn inverse_words(
        &self,
        spectrum: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        real: bool,
        scratch: &Scratch,
    ) {
        let (lanes, stride, share) = self.tiling(real);
        let work = |first: usize, tile: ArrayViewMut2<f64>| {
            scratch.lend([lanes * stride, self.fft_scratch_len()], |[buffer, fft]| {
                let source = spectrum.slice(s![.., first * share..(first + tile.ncols()) * share]);
                let used = tile.ncols().div_ceil(2) * share * stride;
                buffer[source.ncols() / 2 * stride..used].fill(Complex64::ZERO);
                gather(source, buffer, stride);
                for group in buffer[..used].chunks_mut(share * stride) {
                    let (lane, twin) = group.split_at_mut(stride);
                    if real {
                        self.combine(lane, twin);
                    }
                    self.inverse_weighted(lane, fft);
                    lane.iter_mut().zip(&self.inverse_weights).for_each(|(z, w)| *z *= w);
                }
                scatter(buffer, share * stride, tile);
            });
        };
        for_each_tile((0, values), 2 * lanes / share, &work, |(), ()| ());
    }

    /// Lanes in a tile, their stride, and how many share an FFT.
    fn tiling(&self, real: bool) -> (usize, usize, usize) {
        (lanes_per_tile(self), lane_stride(self.period()), if real { 2 } else { 1 })
    }

    /// Splits the transform of x + iy into the half spectra of x and y.
    fn separate(&self, x: &mut Lane, y: &mut Lane) {
        for k in 0..self.frequencies::<f64>() {
            let mirrored = x[(self.mirror_sum() - k) % self.period()].conj();
            (x[k], y[k]) = (0.5 * (x[k] + mirrored), Complex64::new(0.0, -0.5) * (x[k] - mirrored));
        }
    }

    /// The reverse of [`separate`](Self::separate).
    fn combine(&self, x: &mut Lane, y: &Lane) {
        for k in 0..self.frequencies::<f64>() {
            let mirror = (self.mirror_sum() - k) % self.period();
            let (a, b) = (x[k], Complex64::I * y[k]);
            x[mirror] = (a - b).conj();
            x[k] = if mirror == k { Complex64::new(a.re, b.im) } else { a + b };
        }
    }
}
