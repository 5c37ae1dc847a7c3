//! Real transforms on the host, in `f64`, for setting problems up and for the reference backend.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner};

use crate::support::memory::filled;
use crate::{Error, Result, Shape};

/// Lines of a strided axis that are gathered together, to use whole cache lines.
const LINES: usize = 8;

/// The transforms of one grid. The spectrum keeps frequencies `0..=len / 2` of the last axis.
pub(crate) struct HostFft {
    shape: Shape,
    forward: std::sync::OnceLock<Passes<dyn RealToComplex<f64>>>,
    inverse: std::sync::OnceLock<Passes<dyn ComplexToReal<f64>>>,
}

struct Passes<R: ?Sized> {
    last: Arc<R>,
    outer: [Arc<dyn Fft<f64>>; 2],
}

impl HostFft {
    pub fn new(shape: Shape) -> Arc<Self> {
        Arc::new(Self { shape, forward: Default::default(), inverse: Default::default() })
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The stored length of the last axis.
    pub fn half(&self) -> usize {
        self.shape.dims()[2] / 2 + 1
    }

    pub fn spectrum_len(&self) -> usize {
        self.shape.len() / self.shape.dims()[2] * self.half()
    }

    pub fn forward(&self, mut signal: Vec<f64>) -> Result<Vec<Complex64>> {
        let columns = self.shape.dims()[2];
        let passes = self
            .forward
            .get_or_init(|| self.passes(RealFftPlanner::new().plan_fft_forward(columns), FftDirection::Forward));
        let mut spectrum = filled(self.spectrum_len(), Complex64::ZERO)?;
        let mut scratch = filled(passes.last.get_scratch_len(), Complex64::ZERO)?;
        for (row, out) in signal.chunks_mut(columns).zip(spectrum.chunks_mut(self.half())) {
            // Most rows of an embedded PSF are empty.
            if row.iter().any(|&v| v != 0.0) {
                passes.last.process_with_scratch(row, out, &mut scratch).map_err(misuse)?;
            }
        }
        drop(signal);
        self.outer_axes(&passes.outer, &mut spectrum)?;
        Ok(spectrum)
    }

    /// The exact inverse of [`forward`](Self::forward), scaling included.
    pub fn inverse(&self, mut spectrum: Vec<Complex64>) -> Result<Vec<f64>> {
        let columns = self.shape.dims()[2];
        let passes = self
            .inverse
            .get_or_init(|| self.passes(RealFftPlanner::new().plan_fft_inverse(columns), FftDirection::Inverse));
        self.outer_axes(&passes.outer, &mut spectrum)?;
        let mut signal = filled(self.shape.len(), 0.0)?;
        let mut scratch = filled(passes.last.get_scratch_len(), Complex64::ZERO)?;
        let scale = 1.0 / signal.len() as f64;
        for (row, out) in spectrum.chunks_mut(self.half()).zip(signal.chunks_mut(columns)) {
            // These are real but for rounding, which realfft reports as an error.
            row[0].im = 0.0;
            if columns.is_multiple_of(2) {
                row[columns / 2].im = 0.0;
            }
            passes.last.process_with_scratch(row, out, &mut scratch).map_err(misuse)?;
            out.iter_mut().for_each(|v| *v *= scale);
        }
        Ok(signal)
    }

    fn passes<R: ?Sized>(&self, last: Arc<R>, direction: FftDirection) -> Passes<R> {
        let mut planner = FftPlanner::new();
        Passes { last, outer: [0, 1].map(|axis| planner.plan_fft(self.shape.dims()[axis], direction)) }
    }

    fn outer_axes(&self, ffts: &[Arc<dyn Fft<f64>>; 2], spectrum: &mut [Complex64]) -> Result<()> {
        let strides = [self.shape.dims()[1] * self.half(), self.half()];
        for (fft, stride) in ffts.iter().zip(strides).filter(|(fft, _)| fft.len() > 1) {
            let len = fft.len();
            let mut lines = filled(LINES.min(stride) * len, Complex64::ZERO)?;
            let mut scratch = filled(fft.get_inplace_scratch_len(), Complex64::ZERO)?;
            for slab in spectrum.chunks_mut(len * stride) {
                for first in (0..stride).step_by(LINES) {
                    let count = LINES.min(stride - first);
                    for (i, row) in slab.chunks(stride).enumerate() {
                        (0..count).for_each(|line| lines[line * len + i] = row[first + line]);
                    }
                    fft.process_with_scratch(&mut lines[..count * len], &mut scratch);
                    for (i, row) in slab.chunks_mut(stride).enumerate() {
                        (0..count).for_each(|line| row[first + line] = lines[line * len + i]);
                    }
                }
            }
        }
        Ok(())
    }
}

fn misuse(error: realfft::FftError) -> Error {
    Error::invalid("transform", error.to_string())
}
