//! The sensing operator `A = P·C·B`.

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

use rustfft::num_complex::Complex64;

use crate::backend::{Direction, Spectrum};
use crate::support::fft::HostFft;
use crate::support::memory::{self, collect, filled, reserved};
use crate::support::random::{KERNEL_STREAM, ROW_STREAM};
use crate::support::real::{peak, sums};
use crate::{Error, KernelKind, Psf, Random, Result, Shape};

/// Blur B, then a circulant C, then the rows P that were measured. Clones are cheap.
///
/// The kernel is the first row of C: `(Cx)[i] = Σ_j kernel[(j − i) mod n]·x[j]` on each axis.
/// Signals are flat and row-major, and have any number of axes of which at most three are longer than 1.
#[derive(Clone)]
pub struct Operator {
    shape: Vec<usize>,
    grid: Shape,
    kernel: Kernel,
    psf: Option<Psf>,
    /// `None` keeps every row, in order.
    rows: Option<Arc<Vec<u32>>>,
    /// Filled by the first product on the host. Solving leaves it empty, to save memory.
    cached: Arc<OnceLock<Spectrum>>,
    sums: Arc<OnceLock<KernelSums>>,
}

/// What a pass over the kernel tells of C.
#[derive(Clone, Copy)]
pub(crate) struct KernelSums {
    /// The sum of the entries, which is the gain for a constant.
    pub total: f64,
    /// Their Euclidean length, which is the gain for white noise.
    pub length: f64,
    /// `(Σh²)² / Σh⁴`: about how many of them matter.
    pub breadth: f64,
}

#[derive(Clone)]
enum Kernel {
    Identity,
    Given(Arc<Vec<f64>>),
    Seeded { kind: KernelKind, seed: u64, rows: usize },
}

impl Operator {
    /// A partial circulant from its first row and the indices of the measured rows, in the order of the measurements.
    pub fn new(shape: &[usize], kernel: &[f64], indices: &[usize]) -> Result<Self> {
        let identity = Self::identity(shape)?;
        Error::check_length("the kernel", identity.columns(), kernel.len())?;
        Error::check_finite("the kernel", kernel)?;
        if kernel.iter().all(|&v| v == 0.0) {
            return Err(Error::invalid(
                "kernel",
                "it is zero everywhere, so nothing was measured; give the first row of the sensing matrix",
            ));
        }
        Self { kernel: Kernel::Given(Arc::new(collect(kernel.iter().copied())?)), ..identity }.with_rows(indices)
    }

    /// A random partial circulant that keeps `rows` rows. A seed gives the same operator everywhere, in every release.
    pub fn seeded(shape: &[usize], kind: KernelKind, seed: u64, rows: usize) -> Result<Self> {
        let identity = Self::identity(shape)?;
        if rows == 0 {
            return Err(no_rows());
        }
        // Drawing the rows takes a while, so first see that the operator could be used at all.
        memory::ensure("a signal of this shape", 24 * identity.columns() as u64, memory::SMALLER)?;
        let kept = Random::stream(seed, ROW_STREAM).subset_as(identity.columns(), rows, |i| i as u32)?;
        Ok(Self { kernel: Kernel::Seeded { kind, seed, rows }, rows: Some(Arc::new(kept)), ..identity })
    }

    /// The operator that measures every value as it is. Add a PSF for plain periodic blur.
    pub fn identity(shape: &[usize]) -> Result<Self> {
        Ok(Self {
            shape: shape.to_vec(),
            grid: Shape::new(shape)?,
            kernel: Kernel::Identity,
            psf: None,
            rows: None,
            cached: Arc::default(),
            sums: Arc::default(),
        })
    }

    /// Blurs the signal periodically before it is sensed, in place of any earlier PSF.
    pub fn with_psf(self, psf: Psf) -> Result<Self> {
        psf.extent(&self.shape)?;
        Ok(Self { psf: Some(psf), cached: Arc::default(), ..self })
    }

    /// Keeps these rows of `C·B`, in this order, in place of the earlier choice.
    pub fn with_rows(self, indices: &[usize]) -> Result<Self> {
        if indices.is_empty() {
            return Err(no_rows());
        }
        let len = self.columns();
        if let Some(&index) = indices.iter().max().filter(|&&index| index >= len) {
            return Err(Error::RowOutOfRange { index, len });
        }
        let (mut seen, mut rows) = (filled(len.div_ceil(64), 0u64)?, reserved(indices.len())?);
        for &index in indices {
            if seen[index / 64] >> (index % 64) & 1 == 1 {
                return Err(Error::RepeatedRow { index });
            }
            seen[index / 64] |= 1 << (index % 64);
            rows.push(index as u32);
        }
        Ok(Self { rows: Some(Arc::new(rows)), ..self })
    }

    /// The signal's shape, as given.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// n, the number of unknowns.
    pub fn columns(&self) -> usize {
        self.grid.len()
    }

    /// m, the number of measurements.
    pub fn rows(&self) -> usize {
        self.rows.as_ref().map_or(self.columns(), |rows| rows.len())
    }

    /// The flat index of each measured row, in the order of the measurements.
    pub fn indices(&self) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        (0..self.rows()).map(|i| self.rows.as_ref().map_or(i, |rows| rows[i] as usize))
    }

    /// The blur, if there is one.
    pub fn psf(&self) -> Option<&Psf> {
        self.psf.as_ref()
    }

    /// The first row of C, without the blur.
    pub fn kernel(&self) -> Result<Vec<f64>> {
        let n = self.columns();
        match self.kernel {
            Kernel::Identity => collect((0..n).map(|i| f64::from(i == 0))),
            Kernel::Given(ref values) => collect(values.iter().copied()),
            Kernel::Seeded { kind: KernelKind::Phase, .. } => {
                let fft = HostFft::new(self.grid);
                fft.inverse(self.kernel_transform(&fft)?)
            }
            Kernel::Seeded { kind, seed, rows } => draw(kind, seed, rows, n),
        }
    }

    /// `A·x`, computed on the host in `f64`.
    pub fn apply(&self, x: &[f64]) -> Result<Vec<f64>> {
        Error::check_length("the signal", self.columns(), x.len())?;
        Error::check_finite("the signal", x)?;
        let full = self.cached_spectrum()?.apply(Direction::Forward, collect(x.iter().copied())?)?;
        if self.rows.is_none() { Ok(full) } else { collect(self.indices().map(|i| full[i])) }
    }

    /// `Aᵀ·r`, computed on the host in `f64`.
    pub fn apply_transpose(&self, r: &[f64]) -> Result<Vec<f64>> {
        Error::check_length("the measurement vector", self.rows(), r.len())?;
        Error::check_finite("the measurement vector", r)?;
        let mut full = filled(self.columns(), 0.0)?;
        self.indices().zip(r).for_each(|(i, &value)| full[i] = value);
        self.cached_spectrum()?.apply(Direction::Transposed, full)
    }

    /// `‖C·B‖₂`, which is `‖A‖₂` if every row is kept and otherwise bounds it.
    pub fn norm_bound(&self) -> Result<f64> {
        Ok(self.cached_spectrum()?.gains().0)
    }

    pub(crate) fn grid(&self) -> &Shape {
        &self.grid
    }

    pub(crate) fn kernel_sums(&self) -> Result<KernelSums> {
        match (&self.kernel, self.sums.get()) {
            (_, Some(&sums)) => Ok(sums),
            (Kernel::Identity, _) => Ok(self.sums_of(&[1.0])),
            _ => Ok(self.sums_of(&self.kernel()?)),
        }
    }

    /// [`kernel_sums`](Self::kernel_sums), for a caller that has the kernel at hand.
    pub(crate) fn sums_of(&self, kernel: &[f64]) -> KernelSums {
        *self.sums.get_or_init(|| {
            let peak = peak(kernel).max(f64::MIN_POSITIVE);
            let unit = peak.recip();
            let [total, squares, fourths] = sums(kernel, |v| [v * unit, (v * unit).powi(2), (v * unit).powi(4)]);
            KernelSums { total: total * peak, length: squares.sqrt() * peak, breadth: squares * squares / fourths }
        })
    }

    /// The first row of `H = C·B`, if it can be had with no transform.
    pub(crate) fn plain_first_row(&self) -> Result<Option<Cow<'_, [f64]>>> {
        Ok(match &self.kernel {
            _ if self.psf.is_some() => None,
            Kernel::Identity | Kernel::Seeded { kind: KernelKind::Phase, .. } => None,
            Kernel::Given(values) => Some(values[..].into()),
            Kernel::Seeded { .. } => Some(self.kernel()?.into()),
        })
    }

    /// The eigenvalues of `H = C·B`.
    pub(crate) fn spectrum(&self) -> Result<Spectrum> {
        if let Some(spectrum) = self.cached.get() {
            return Ok(spectrum.clone());
        }
        let fft = HostFft::new(self.grid);
        let mut values = self.kernel_transform(&fft)?;
        // The kernel is a row, and eigenvalues are the transform of a column.
        values.iter_mut().for_each(|c| *c = c.conj());
        if let Some(psf) = &self.psf {
            values.iter_mut().zip(fft.forward(psf.response(&self.shape)?)?).for_each(|(c, b)| *c *= b);
        }
        Ok(Spectrum::from_half(fft, values))
    }

    fn cached_spectrum(&self) -> Result<&Spectrum> {
        let spectrum = self.spectrum()?;
        Ok(self.cached.get_or_init(|| spectrum))
    }

    fn kernel_transform(&self, fft: &HostFft) -> Result<Vec<Complex64>> {
        match self.kernel {
            Kernel::Identity => filled(fft.spectrum_len(), Complex64::ONE),
            // The phases of the Gaussian kernel of the same seed, at one gain.
            Kernel::Seeded { kind: KernelKind::Phase, seed, rows } => {
                let mut values = fft.forward(draw(KernelKind::Gaussian, seed, rows, self.columns())?)?;
                let gain = (self.columns() as f64 / rows as f64).sqrt();
                for value in &mut values {
                    let length = value.norm_sqr().sqrt();
                    *value = if length > 0.0 { *value * (gain / length) } else { gain.into() };
                }
                Ok(values)
            }
            _ => fft.forward(self.kernel()?),
        }
    }
}

/// `len` independent entries in row-major order, each a normal or a sign divided by `√rows`.
fn draw(kind: KernelKind, seed: u64, rows: usize, len: usize) -> Result<Vec<f64>> {
    let (mut random, root) = (Random::stream(seed, KERNEL_STREAM), (rows as f64).sqrt());
    collect((0..len).map(|_| if kind == KernelKind::Bernoulli { random.sign() } else { random.normal() } / root))
}

fn no_rows() -> Error {
    Error::invalid("rows", "there are none; at least one measurement is needed")
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operator")
            .field("shape", &self.shape)
            .field("rows", &self.rows())
            .field("psf", &self.psf().map(Psf::shape))
            .finish_non_exhaustive()
    }
}
