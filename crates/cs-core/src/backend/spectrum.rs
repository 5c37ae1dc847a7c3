//! A real circulant matrix, held as its eigenvalues.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::{Direction, Histogram};
use crate::support::fft::HostFft;
use crate::support::memory::{collect, filled};
use crate::{Error, Result, Shape};

/// The eigenvalues of a real circulant matrix H on a grid. Clones share their storage.
///
/// With `X[k] = Σ_j x[j]·exp(−2πi·jk/n)` on each axis, the transform of `Hx` is `at(k)·X[k]`.
#[derive(Clone)]
pub struct Spectrum {
    fft: Arc<HostFft>,
    /// Frequencies `0..=len / 2` of the last axis; the others follow by symmetry.
    values: Arc<Vec<Complex64>>,
}

impl Spectrum {
    /// The circulant whose first column, its response to an impulse at 0, is `response`.
    pub fn from_response(shape: &Shape, response: Vec<f64>) -> Result<Self> {
        Error::check_length("the impulse response", shape.len(), response.len())?;
        let fft = HostFft::new(*shape);
        Ok(Self { values: Arc::new(fft.forward(response)?), fft })
    }

    pub(crate) fn from_half(fft: Arc<HostFft>, values: Vec<Complex64>) -> Self {
        Self { fft, values: Arc::new(values) }
    }

    /// The grid.
    pub fn shape(&self) -> &Shape {
        self.fft.shape()
    }

    /// The real and imaginary parts of the eigenvalue at a frequency on the three [padded axes](Shape::dims).
    ///
    /// # Panics
    /// May panic if the frequency is not on the grid.
    #[inline]
    pub fn at(&self, frequency: [usize; 3]) -> [f64; 2] {
        let dims = self.shape().dims();
        let half = dims[2] / 2 + 1;
        let mirrored = frequency[2] >= half;
        let k = |axis: usize| {
            if mirrored && frequency[axis] > 0 { dims[axis] - frequency[axis] } else { frequency[axis] }
        };
        let value = self.values[(k(0) * dims[1] + k(1)) * half + k(2)];
        [value.re, if mirrored { -value.im } else { value.im }]
    }

    /// Whether every eigenvalue is exactly real, so that a backend need not store the imaginary parts.
    pub fn is_real(&self) -> bool {
        self.values.iter().all(|v| v.im == 0.0)
    }

    /// The first column of the matrix.
    pub fn response(&self) -> Result<Vec<f64>> {
        self.fft.inverse(collect(self.values.iter().copied())?)
    }

    /// A circulant on a larger grid whose top left corner is this matrix.
    ///
    /// This is how a backend serves an awkward length: pad the signal with zeros at the end of each axis, multiply on the
    /// larger grid, and crop. The period stays exact, and transposing commutes with it. Each axis of `larger` has either
    /// the same length n as here, or at least 2n − 1.
    pub fn embedded(&self, larger: &Shape) -> Result<Self> {
        if larger == self.shape() {
            return Ok(self.clone());
        }
        let (small, large) = (self.shape().dims(), larger.dims());
        if (0..3).any(|a| large[a] != small[a] && large[a] < 2 * small[a] - 1) {
            return Err(Error::invalid("embedding", format!("{large:?} cannot hold a circulant on {small:?}")));
        }
        // Offsets 0..n stay where they are, and offsets −(n − 1)..0 go to the far end.
        let source = |axis: usize, at: usize| {
            let (n, len) = (small[axis], large[axis]);
            if at < n { Some(at) } else { (len - at < n).then(|| n - (len - at)) }
        };
        let response = self.response()?;
        let mut padded = filled(larger.len(), 0.0)?;
        for (line, out) in padded.chunks_mut(large[2]).enumerate() {
            if let (Some(plane), Some(row)) = (source(0, line / large[1]), source(1, line % large[1])) {
                let from = &response[(plane * small[1] + row) * small[2]..][..small[2]];
                out[large[2] - (small[2] - 1)..].copy_from_slice(&from[1..]);
                out[..small[2]].copy_from_slice(from);
            }
        }
        drop(response);
        let fft = HostFft::new(*larger);
        let mut values = fft.forward(padded)?;
        if self.is_real() {
            values.iter_mut().for_each(|v| v.im = 0.0);
        }
        Ok(Self::from_half(fft, values))
    }

    /// The product with `signal`, computed on the host.
    pub fn apply(&self, direction: Direction, signal: Vec<f64>) -> Result<Vec<f64>> {
        Error::check_length("the signal", self.shape().len(), signal.len())?;
        let mut transformed = self.fft.forward(signal)?;
        for (x, h) in transformed.iter_mut().zip(self.half()) {
            *x *= if direction == Direction::Forward { *h } else { h.conj() };
        }
        self.fft.inverse(transformed)
    }

    /// The first row of the matrix, which is the first column of its transpose.
    pub(crate) fn first_row(&self) -> Result<Vec<f64>> {
        self.map(|_, h| h.conj())?.response()
    }

    pub(crate) fn half(&self) -> &[Complex64] {
        &self.values
    }

    /// The circulant with eigenvalues `f(position in the stored half, eigenvalue)`.
    pub(crate) fn map(&self, f: impl Fn(usize, Complex64) -> Complex64) -> Result<Self> {
        let values = collect(self.values.iter().enumerate().map(|(k, &h)| f(k, h)))?;
        Ok(Self::from_half(self.fft.clone(), values))
    }

    /// The matrix divided by `divisor`, in place if the storage is not shared.
    pub(crate) fn divided(mut self, divisor: f64) -> Result<Self> {
        match Arc::get_mut(&mut self.values) {
            Some(values) => values.iter_mut().for_each(|h| *h /= divisor),
            None => return self.map(|_, h| h / divisor),
        }
        Ok(self)
    }

    /// The squared gain at every frequency.
    pub(crate) fn histogram(&self) -> Histogram {
        let (columns, mut gains) = (self.shape().dims()[2], Histogram::default());
        for (k, h) in self.values.chunks(self.fft.half()).flat_map(|row| row.iter().enumerate()) {
            gains.add(h.norm_sqr(), if k == 0 || 2 * k == columns { 1.0 } else { 2.0 });
        }
        gains
    }

    /// The largest gain over all frequencies, and the root mean square gain.
    pub(crate) fn gains(&self) -> (f64, f64) {
        let scale = self.values.iter().fold(f64::MIN_POSITIVE, |peak, h| peak.max(h.re.abs()).max(h.im.abs()));
        let columns = self.shape().dims()[2];
        let (mut peak, mut sum) = (0.0f64, 0.0);
        for row in self.values.chunks(self.fft.half()) {
            for (k, h) in row.iter().enumerate() {
                let power = (h * scale.recip()).norm_sqr();
                peak = peak.max(power);
                sum += if k == 0 || 2 * k == columns { power } else { 2.0 * power };
            }
        }
        (scale * peak.sqrt(), scale * (sum / self.shape().len() as f64).sqrt())
    }
}
