//! Runs a real map on the lines of an array, two at a time as one complex line.

use std::ops::Range;

use num_complex::Complex64;

use crate::scratch::{LineScratch, aligned};

/// A map with a real matrix, so that it acts on the real and the imaginary part separately.
pub(crate) trait LineKernel {
    /// Works in place. Outside the panel's `input`, `values` holds rubbish on entry.
    fn process(&self, values: &mut [Complex64], fft_scratch: &mut [Complex64]);
}

/// Where a kernel finds and leaves a line in its buffer.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub length: usize,
    pub input: Range<usize>,
    pub output: Range<usize>,
    pub fft_scratch: usize,
}

/// The complex lines that are gathered together from a strided axis: one cache line of each row.
const PAIRS: usize = 4;

impl Panel {
    /// Acts on the middle index of an array of shape (any, input, `inner`).
    pub fn run(
        &self,
        kernel: &impl LineKernel,
        source: &[f64],
        target: &mut [f64],
        inner: usize,
        scratch: &mut LineScratch,
    ) {
        let lines = if inner < 2 * PAIRS { 1 } else { PAIRS };
        let buffer = aligned(&mut scratch.panel, lines * self.length);
        let fft = aligned(&mut scratch.fft, self.fft_scratch);
        crate::transform::vectorised(
            #[inline(always)]
            || {
                if inner == 1 {
                    return self.contiguous(kernel, source, target, buffer, fft);
                }
                let sources = source.chunks_exact(self.input.len() * inner);
                let targets = target.chunks_exact_mut(self.output.len() * inner);
                for (source, target) in sources.zip(targets) {
                    let wide = inner - inner % (2 * PAIRS);
                    for start in (0..wide).step_by(2 * PAIRS) {
                        self.gather::<PAIRS>(source, inner, start, buffer);
                        for line in buffer.chunks_exact_mut(self.length) {
                            kernel.process(line, fft);
                        }
                        self.scatter::<PAIRS>(buffer, inner, start, target);
                    }
                    // An odd last column is paired with its neighbour, which is thus done twice.
                    for start in (wide..inner).step_by(2).map(|start| start.min(inner - 2)) {
                        self.gather::<1>(source, inner, start, buffer);
                        kernel.process(&mut buffer[..self.length], fft);
                        self.scatter::<1>(buffer, inner, start, target);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn contiguous(
        &self,
        kernel: &impl LineKernel,
        source: &[f64],
        target: &mut [f64],
        buffer: &mut [Complex64],
        fft: &mut [Complex64],
    ) {
        let (inputs, outputs) = (self.input.len(), self.output.len());
        for (source, target) in source.chunks(2 * inputs).zip(target.chunks_mut(2 * outputs)) {
            let (first, second) = source.split_at(inputs);
            // A last line without a partner is paired with itself.
            let second = if second.is_empty() { first } else { second };
            for ((value, &re), &im) in buffer[self.input.clone()].iter_mut().zip(first).zip(second)
            {
                *value = Complex64::new(re, im);
            }
            kernel.process(buffer, fft);
            let (first, second) = target.split_at_mut(outputs);
            for (word, value) in first.iter_mut().zip(&buffer[self.output.clone()]) {
                *word = value.re;
            }
            for (word, value) in second.iter_mut().zip(&buffer[self.output.clone()]) {
                *word = value.im;
            }
        }
    }

    #[inline(always)]
    fn gather<const N: usize>(
        &self,
        source: &[f64],
        inner: usize,
        start: usize,
        buffer: &mut [Complex64],
    ) {
        let mut lines = buffer.chunks_exact_mut(self.length);
        let count = self.input.len();
        let mut lines: [_; N] = std::array::from_fn(|_| {
            &mut lines.next().unwrap_or_default()[self.input.start..][..count]
        });
        for at in 0..count {
            let row: &[Complex64] = bytemuck::cast_slice(&source[at * inner + start..][..2 * N]);
            for (line, &value) in lines.iter_mut().zip(row) {
                line[at] = value;
            }
        }
    }

    #[inline(always)]
    fn scatter<const N: usize>(
        &self,
        buffer: &[Complex64],
        inner: usize,
        start: usize,
        target: &mut [f64],
    ) {
        let count = self.output.len();
        let lines: [_; N] =
            std::array::from_fn(|line| &buffer[line * self.length + self.output.start..][..count]);
        for at in 0..count {
            let row = &mut target[at * inner + start..][..2 * N];
            for (value, line) in bytemuck::cast_slice_mut(row).iter_mut().zip(&lines) {
                *value = line[at];
            }
        }
    }
}
